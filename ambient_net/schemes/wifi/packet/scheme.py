"""The options and declarations of `wifi-packet`."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import ClassVar

import numpy as np
from pydantic import Field

from ambient_net.arrays import Bits, FloatArray
from ambient_net.channel.band import mean_gain
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.radio import Radio, distortion
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError, InputWarning
from ambient_net.phy.wifi_frame import RATES, SHORT_GUARD_RATES, Standard
from ambient_net.schemes.interface import CurveOptions
from ambient_net.schemes.interferers import ErrorDraw
from ambient_net.schemes.records import Band, CascadedChannel, Observation, Performance, RadioPair, TagSignal
from ambient_net.schemes.wifi.link import CHANNEL_WIDTH, CURVE_SOURCE, WifiScheme
from ambient_net.schemes.wifi.packet import chain, model
from ambient_net.schemes.wifi.packet.interference import draw_errors
from ambient_net.schemes.wifi.packet.tag import FRAME_BITS, PAYLOAD_BITS
from ambient_net.units import Duration, from_db, show, to_db

_TRAINING_WIDTH = 53 * 312.5e3  # the subcarriers of the long training field, and the empty one at the centre
_OFFSETS = np.linspace(-_TRAINING_WIDTH / 2, _TRAINING_WIDTH / 2, 53)


class PacketCurveOptions(CurveOptions):
    """The conditions of a BER curve."""

    scatter_ratio: float = Field(default=0.1, ge=-1, le=10)
    """The cascaded channel through the tag over the direct one, h_s·h_b/h_d."""


class WifiPacket(PacketCurveOptions, WifiScheme):
    """One tag bit in several whole packets, read from their received power (RSSI) on the source's own channel."""

    name: ClassVar[str] = "wifi-packet"
    symbol_option = "symbol_time"
    packet_rates: ClassVar[dict[Standard, tuple[float, ...]]] = {
        "802.11g": RATES["802.11g"][::-1],
        "802.11n": RATES["802.11n"][::-1] + SHORT_GUARD_RATES,
    }
    snr_definition: ClassVar[str] = "SNR of the direct signal in 20 MHz"
    curve_snr_db: ClassVar[tuple[float, float]] = (-5.0, 12.0)

    symbol_time: Duration = Field(default=1e-3, le=1.0)
    """Length of a tag bit. At least one packet must fall into each."""

    def band(self, source: Radio) -> Band:
        return Band(_TRAINING_WIDTH)

    def bit_rate(self, source: Radio) -> float:
        return PAYLOAD_BITS / FRAME_BITS / self.symbol_time

    def bits_per_packet(self, source: Radio) -> float:
        return self.bit_rate(source) * self.packet_period(source)

    def check(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        super().check(source, receiver, radios)
        self._packets_per_bit(source)
        if isinstance(source, WifiRadio) and source.traffic and source.traffic.pattern != "saturated":
            message = (
                f'A wifi-packet tag needs packets in every bit, but "{source.name}" sends {source.traffic.pattern} '
                'traffic. Its results hold only for packets that come back to back: set traffic = "saturated".'
            )
            warnings.warn(message, InputWarning, stacklevel=2)

    def greatest_clock_ppm(self, source: Radio) -> float:
        """Over a frame of 256 bits, this moves the last by a quarter of its length."""
        return 1000.0

    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        """The received power in each of the tag's states is the band's mean of |h_d + Γ·h_s·h_b|²."""
        direct = ends.direct.response(hops.offsets)
        scattered = hops.to_tag * hops.from_tag
        on, off = (mean_gain(direct + state * scattered) for state in ends.tag.on_off)
        incident = ends.source.power * mean_gain(hops.to_tag)
        snr = model.packet_snr(on, off, *self._impairments(ends)) * ends.tag.is_excited(incident)
        sinr = snr / (1 + interference)
        packets = self._packets_per_bit(ends.source)
        ber = model.bit_error_rate(sinr, packets)
        throughput = self.throughput(ends.source, (1 - ber) ** PAYLOAD_BITS)
        return Performance(ber, to_db(sinr * packets), incident, throughput)

    def frame_time(self, source: Radio, bits: int) -> float:
        return math.ceil(bits / PAYLOAD_BITS) * FRAME_BITS * self.symbol_time

    def error_draw(self, source: Radio, tag: TagHardware) -> ErrorDraw | None:
        return partial(draw_errors, self.symbol_time, self._packets_per_bit(source))

    def curve(self, snr_db: FloatArray) -> FloatArray:
        direct = from_db(np.asarray(snr_db, float))
        snr = model.packet_snr(direct * (1 + self.scatter_ratio) ** 2, direct, noise=1.0, gain_variance=0.0)
        return model.bit_error_rate(snr, self._packets_per_bit(CURVE_SOURCE))

    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        self._packets_per_bit(CURVE_SOURCE)  # refuses a symbol that is too short
        sent = rng.integers(0, 2, bits, np.uint8)
        tag = TagSignal(sent, Taps.flat(1), Taps.flat(self.scatter_ratio), TagHardware())
        pair = RadioPair(CURVE_SOURCE, CURVE_SOURCE, tag.hardware, Taps.flat(1), snr_db)
        return int(np.count_nonzero(self.exchange(pair, [tag], rng)[0] != sent)), bits

    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        excited = [_is_excited(ends.source, tag) for tag in tags]
        decoded = chain.exchange(self._packet_link(ends), list(compress(tags, excited)), rng)
        return [
            decoded.pop(0) if on else rng.integers(0, 2, len(tag.bits), np.uint8)
            for tag, on in zip(tags, excited, strict=True)
        ]

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        tags = [tag if _is_excited(ends.source, tag) else replace(tag, from_tag=Taps.flat(0)) for tag in tags]
        return chain.observe(self._packet_link(ends), tags, rng, noise_rng)

    def _packet_link(self, ends: RadioPair) -> chain.PacketLink:
        noise, gain_variance = self._impairments(ends)
        return chain.PacketLink(ends.direct, noise, gain_variance, self.packet_period(ends.source), self.symbol_time)

    def _packets_per_bit(self, source: Radio) -> float:
        period = self.packet_period(source)
        if self.symbol_time < period:
            raise InputError(
                f'"{source.name}" sends a packet every {show(period, "s")}, so some bits would meet none',
                f"Use {show(np.ceil(period * 1e6) / 1e6, 's')} or more, or give that radio shorter or faster packets.",
                place="symbol_time",
            )
        return self.symbol_time / period

    def _impairments(self, ends: RadioPair) -> tuple[float, float]:
        """Noise over the source's power, and the variance of the radios' gain from packet to packet."""
        if ends.snr_db is not None and ends.direct.power:
            return float(np.mean(np.abs(ends.direct.response(_OFFSETS)) ** 2)) / from_db(ends.snr_db), 0.0
        noise = ends.receiver.noise_power(CHANNEL_WIDTH) / max(ends.source.power, 1e-30)
        return noise, distortion(ends.source, ends.receiver)


def _is_excited(source: Radio, tag: TagSignal) -> bool:
    return bool(tag.hardware.is_excited(source.power * np.mean(np.abs(tag.to_tag.response(_OFFSETS)) ** 2)))
