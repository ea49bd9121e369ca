"""The WiFi medium: what is on the air, who senses it, and what it overlaps."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from ambient_net.network.sources.wifi.backoff import Backoff
from ambient_net.network.sources.wifi.gains import RadioChannel, WifiGains
from ambient_net.network.tags.node import TagNode
from ambient_net.schemes.wifi.link import CHANNEL_WIDTH
from ambient_net.units import from_dbm

# IEEE 802.11-2020, 17.3.10.6: a channel is busy from these levels of a packet in it, and of any other signal.
_PREAMBLE_LEVEL = from_dbm(-82)
_ENERGY_LEVEL = from_dbm(-62)


class PacketOnAir(NamedTuple):
    """A packet on the air. Times are in ticks."""

    sender: RadioChannel
    tags: Sequence[TagNode]
    """Those that backscatter it."""
    start: int
    end: int


class _Listener(NamedTuple):
    station: Backoff
    margin: float
    """The watts of interference under which it still decodes a packet. Negative if noise alone is too much."""


class Medium:
    """Carrier sense and interference between all WiFi radios, and between them and the tags on their packets."""

    def __init__(self, gains: WifiGains) -> None:
        self.gains = gains
        self.contenders: list[Backoff] = []
        self._on_air: list[tuple[PacketOnAir, list[PacketOnAir]]] = []
        """Each packet, with those that overlap it."""
        self._sensing_radio = cache(self._who_senses_radio)
        self._decoding = cache(self._who_tries_to_decode)
        self._sensing_tag = cache(self._who_senses_tag)
        self._receive_channel = cache(gains.receive_channel)

    def send(
        self, sender: RadioChannel, tags: Sequence[TagNode], now: int, start: int, end: int, reserved: int
    ) -> list[PacketOnAir]:
        """Put a packet on the air from `start` to `end`. Stations that receive it defer until `reserved`.

        Returns a list that collects the packets that overlap it, and is complete once the packet has ended.
        """
        overlapping: list[PacketOnAir] = []
        packet = PacketOnAir(sender, tags, start, end)
        on_air = [(packet, overlapping)]
        for other, overlapping_other in self._on_air:
            if other.end > now:
                on_air.append((other, overlapping_other))
                if other.end > start and other.start < end:
                    overlapping.append(other)
                    overlapping_other.append(packet)
        self._on_air = on_air
        by_preamble, by_energy = self._sensing_radio(sender)
        for station in by_preamble:
            station.defer_to_packet(start, end, reserved)
        for station in by_energy:
            station.defer(start, end)
        for tag in tags:
            for station in self._sensing_tag(sender, tag.index):
                station.defer_to_tag(start, end)
        return overlapping

    def finish(
        self,
        packet: PacketOnAir,
        least_sinr: float,
        overlapping: list[PacketOnAir],
        answered_by: RadioChannel | None = None,
    ) -> None:
        """A packet has ended, with its signal extension. Stations that could not decode it wait an EIFS.

        For those that receive the ACK which follows from `answered_by`, that ACK decides.
        """
        everyone, too_far = self._decoding(packet.sender, least_sinr)
        for station, margin in everyone if overlapping else too_far:
            if station.sending_until > packet.start or sum(self.interference(overlapping, station.channel)) <= margin:
                continue
            if not answered_by or self.gains.from_radio(answered_by, station.channel) < _PREAMBLE_LEVEL:
                station.defer_after_error(packet.end)

    def interference(self, packets: list[PacketOnAir], listener: RadioChannel) -> tuple[float, float]:
        """Watts that those packets put into a receiver: from their senders, and from the tags on them."""
        from_radios = 0.0
        from_tags = 0.0
        for packet in packets:
            from_radios += self.gains.from_radio(packet.sender, listener)
            for tag in packet.tags:
                from_tags += self.gains.from_tags(packet.sender.name, listener)[tag.index]
        return from_radios, from_tags

    def disturb(self, tags: Sequence[TagNode], packets: list[PacketOnAir]) -> None:
        """Note the noise density that those packets put on the current frames of the tags."""
        for tag in tags:
            watts = sum(self.interference(packets, self._receive_channel(tag.index)))
            tag.noise_density = max(tag.noise_density, watts / CHANNEL_WIDTH)

    def _who_senses_radio(self, sender: RadioChannel) -> tuple[list[Backoff], list[Backoff]]:
        """The stations that detect its preamble, and those on other channels that only sense its energy."""
        sensing = [
            station
            for station in self.contenders
            if self.gains.from_radio(sender, station.channel) >= _busy_level(station.channel, sender.centre)
        ]
        by_preamble = [station for station in sensing if _busy_level(station.channel, sender.centre) == _PREAMBLE_LEVEL]
        return by_preamble, [station for station in sensing if station not in by_preamble]

    def _who_tries_to_decode(self, sender: RadioChannel, least_sinr: float) -> tuple[list[_Listener], list[_Listener]]:
        """The other stations that detect its preamble, and those of them that fail even without interference."""
        listeners = [
            _Listener(station, self.gains.from_radio(sender, station.channel) / least_sinr - station.noise)
            for station in self._sensing_radio(sender)[0]
            if station.channel != sender
        ]
        return listeners, [listener for listener in listeners if listener.margin < 0]

    def _who_senses_tag(self, sender: RadioChannel, tag: int) -> list[Backoff]:
        shift = self._receive_channel(tag).centre - sender.centre
        return [
            station
            for station in self.contenders
            if station.channel != sender
            and self.gains.from_tags(sender.name, station.channel)[tag]
            >= min(_busy_level(station.channel, sender.centre + side * shift) for side in (1, -1))
        ]


def _busy_level(listener: RadioChannel, centre: float) -> float:
    """Watts from which clear channel assessment reports a signal with that centre frequency as busy."""
    return _PREAMBLE_LEVEL if abs(listener.centre - centre) < 1e6 else _ENERGY_LEVEL
