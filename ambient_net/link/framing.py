"""A tag's frame: its bits, its CRC, and how long it is on the air."""

import binascii
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import Bits, FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.traffic import BEACON_INTERVAL
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.tables.tag import Tag
from ambient_net.schemes import Performance, Scheme
from ambient_net.schemes.excitation import EXCITATION_OF_SOURCE, Excitation, PacketFormat

CRC_BITS = 16

# The downlink's figures are assumptions.
_DOWNLINK_SOURCES = ("reader", "wifi")  # a phone or a broadcast station cannot be made to address a tag
_ACK_BITS = 8  # from a reader, at the tag's own bit rate
_WIFI_ACK_BITS = 2  # a start bit and the answer, each the presence or absence of a short packet


def frame_bits(tag: Tag) -> int:
    """Bits of payload and CRC."""
    return 8 * tag.payload_bytes + CRC_BITS


def with_crc(payload: bytes, address: int = 0) -> Bits:
    """The payload's bits and their CRC-16/CCITT-FALSE. The tag's address enters its start value, at no cost in bits."""
    crc = binascii.crc_hqx(payload, ~address & 0xFFFF)
    return np.unpackbits(np.frombuffer(payload + crc.to_bytes(2, "big"), np.uint8))


def crc_holds(bits: Bits, address: int = 0) -> bool:
    """Whether the frame is whole, and that tag's own."""
    return binascii.crc_hqx(np.packbits(bits).tobytes(), ~address & 0xFFFF) == 0


def excitation_of(source: Radio) -> Excitation:
    """The kind of signal that the source sends."""
    return EXCITATION_OF_SOURCE.get(source.kind, "continuous")


class StreamKey(NamedTuple):
    """Names an excitation stream."""

    source: str
    packet_format: PacketFormat | None


def excitation_stream(source: Radio, scheme: Scheme) -> StreamKey:
    """What excites the tags of a scheme: the source, and if that sends packets, those of one format."""
    return StreamKey(source.name, scheme.packet_format(source) if excitation_of(source) == "packets" else None)


def airtime(link: Link, source: Radio, bits: int) -> float:
    """Seconds for which a frame of so many bits occupies its channel, while the source is on the air.

    Under WiFi this is an estimate for planning: the frame's packets times their mean spacing. A simulation counts the
    packets that the source really sends.
    """
    if not isinstance(source, WifiRadio):
        return link.scheme.frame_time(source, bits)
    period = link.scheme.packet_period(source)
    traffic = source.traffic
    if traffic and traffic.to:
        period += link.scheme.packet_format(source).ack_exchange_time(source.carrier)
    if traffic and traffic.pattern in ("poisson", "bursty"):
        period = max(period, 8 * source.packet_bytes / traffic.load)
    if traffic and traffic.pattern == "beacons":
        period = traffic.beacon_interval or BEACON_INTERVAL
    return link.scheme.frame_packets(source, bits) * period


def has_downlink(source: Radio) -> bool:
    """Whether the source can send to its tags, to acknowledge frames or to mark slots."""
    return source.kind in _DOWNLINK_SOURCES


def ack_time(link: Link, source: Radio) -> float:
    """Seconds for which the source tells a tag whether its frame arrived. Zero without a downlink."""
    if excitation_of(source) == "packets":
        return _WIFI_ACK_BITS * link.scheme.packet_format(source).ack_exchange_time(source.carrier)
    return _ACK_BITS / link.scheme.bit_rate(source) if has_downlink(source) else 0.0


def usual_payload(scenario: Scenario, link: Link) -> int:
    """Bytes in a report on that link: the most that any of its tags sends, or else a tag's default."""
    default: int = Tag.model_fields["payload_bytes"].default
    return max((tag.payload_bytes for tag in scenario.tags if tag.link == link.name), default=default)


def lone_goodput(link: Link, source: Radio, performance: Performance, payload_bytes: int) -> FloatArray:
    """(n,) payload bits a second of a lone tag that sends frame after frame: 8·L·(1 − FER)/T.

    L is the payload, and T the `airtime` of its frame with header and CRC. A scheme with a MAC of its own states the
    throughput under that MAC.
    """
    if link.scheme.mac:
        return performance.throughput_bps
    bits = 8 * payload_bytes + CRC_BITS
    success = link.scheme.frame_success(source, performance, np.full(len(performance.ber), bits))
    return np.asarray(8 * payload_bytes * success / airtime(link, source, bits))
