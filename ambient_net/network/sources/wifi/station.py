"""A WiFi radio under the distributed coordination function (IEEE 802.11-2020, 10.3)."""

from collections import defaultdict
from collections.abc import Iterator
from heapq import merge
from itertools import cycle, repeat
from operator import itemgetter
from typing import NamedTuple

from ambient_net.devices.radios.traffic import Traffic
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.network.clock import SECOND, ticks
from ambient_net.network.context import Process, SimulationContext
from ambient_net.network.sources.source import Source
from ambient_net.network.sources.wifi import packets as wifi_packets
from ambient_net.network.sources.wifi.backoff import Backoff
from ambient_net.network.sources.wifi.gains import RadioChannel
from ambient_net.network.sources.wifi.medium import Medium, PacketOnAir
from ambient_net.network.sources.wifi.stream import ExcitationStream
from ambient_net.network.sources.wifi.timing import DcfTiming
from ambient_net.phy import wifi_frame
from ambient_net.schemes.excitation import PacketFormat
from ambient_net.schemes.wifi.link import CHANNEL_WIDTH

_ATTEMPTS = 7  # dot11ShortRetryLimit

_Streams = dict[PacketFormat, ExcitationStream | None]
"""The formats that a station sends, each with the stream through which it excites tags."""


class _Ack(NamedTuple):
    """What an addressed packet needs in order to be acknowledged."""

    sender: "Station"
    length: int
    timeout: int
    least_sinr: float
    data_margin: float
    """The interference margin of the packet's receiver, in watts. Negative if noise alone is too much."""
    margin: float
    """The same for the ACK."""


class _Packet(NamedTuple):
    kind: str
    stream: ExcitationStream | None
    length: int
    signal_extension: int
    least_sinr: float
    ack: _Ack | None
    """None for a broadcast."""


class Station(Source):
    """It sends only once `start` has been called. Until then it can acknowledge the packets of others."""

    radio: WifiRadio

    def __init__(self, context: SimulationContext, radio: WifiRadio, medium: Medium) -> None:
        super().__init__(context, radio)
        self._medium = medium
        self._sent_for = 0
        self._sending_until = 0
        self._acknowledged_at = 0
        """The end of the last ACK to it. That may lie ahead of the clock, if the station did not wait for it."""
        self._backoff: Backoff | None = None
        self._counts: dict[str, int] = defaultdict(int)

    def start(
        self,
        traffic: Traffic,
        centre: float,
        streams: _Streams,
        to: "Station | None",
        timing: DcfTiming,
    ) -> None:
        """Send that traffic, in packets of each format in turn."""
        self._timing = timing
        self._channel = RadioChannel(self.radio.name, centre)
        self._peer_channel = RadioChannel((to or self).radio.name, centre)
        self._backoff = Backoff(self._channel, timing, self.radio.noise_power(CHANNEL_WIDTH))
        self._medium.contenders.append(self._backoff)
        self.context.env.process(self._run(self._queue(traffic, streams, to), self._backoff, timing))

    def ticks_on_air(self) -> int:
        return self._sent_for - max(self._sending_until - self.context.env.now, 0)

    def counts(self) -> dict[str, float]:
        counts = self._counts
        lost = counts["lost"] + counts["lost_to_tags"]
        return {
            "transmissions": counts[""] + counts["delivered"] + lost + counts["acks"],
            "packets_delivered": counts["delivered"],
            "packets_lost": lost,
            "packets_dropped": counts["dropped"],
            "throughput_bps": 8 * self.radio.packet_bytes * counts["delivered"] * SECOND / self.context.end,
            "lost_to_tags": counts["lost_to_tags"],
            "held_by_tags_s": self._backoff.held_by_tags / SECOND if self._backoff else 0,
            "query_s": counts["query"] / SECOND,
        }

    def _queue(self, traffic: Traffic, streams: _Streams, to: "Station | None") -> Iterator[tuple[int, _Packet]]:
        """Its packets in the order of sending, each with the tick at which it joins the queue."""
        env = self.context.env
        rng = self.context.random("traffic", self.radio.name)
        only_beacons = traffic.pattern == "beacons"
        kind = "beacon" if only_beacons else "packet"
        packets = [self._packet(kind, packet_format, stream, to) for packet_format, stream in streams.items()]
        if traffic.pattern == "saturated":  # equal airtimes, or else one slow format would take nearly all the air
            longest = max(packet.length for packet in packets)
            packets = [packet for packet in packets for _ in range(round(longest / packet.length))]
        data = cycle(packets)
        plain_beacon = self._packet("beacon", wifi_packets.beacon(next(iter(streams))), None, None)
        beacon_packets = data if only_beacons and any(streams.values()) else repeat(plain_beacon)
        beacons = zip(map(ticks, traffic.beacons(rng)), beacon_packets, strict=False)
        if traffic.pattern != "saturated":
            arrivals = map(ticks, traffic.arrivals(self.radio.packet_bytes, rng))
            yield from merge(beacons, zip(arrivals, data, strict=False), key=itemgetter(0))
            return
        for due, beacon in beacons:
            while (now := max(env.now, self._acknowledged_at)) < due:
                yield now, next(data)
            yield due, beacon
        for packet in data:
            yield max(env.now, self._acknowledged_at), packet

    def _packet(self, kind: str, data: PacketFormat, stream: ExcitationStream | None, to: "Station | None") -> _Packet:
        extension = ticks(wifi_frame.access(data.standard, self._channel.centre).signal_extension)
        ack = self._ack(data, to) if to else None
        return _Packet(kind, stream, ticks(data.airtime), extension, wifi_packets.least_sinr(data), ack)

    def _ack(self, data: PacketFormat, to: "Station") -> _Ack:
        data_level = self._medium.gains.from_radio(self._channel, self._peer_channel)
        ack_level = self._medium.gains.from_radio(self._peer_channel, self._channel)
        least_sinr = wifi_packets.least_sinr(data.ack)
        return _Ack(
            sender=to,
            length=ticks(data.ack.airtime),
            timeout=self._timing.ack_timeout(data.ack),
            least_sinr=least_sinr,
            data_margin=data_level / wifi_packets.least_sinr(data) - to.radio.noise_power(CHANNEL_WIDTH),
            margin=ack_level / least_sinr - self.radio.noise_power(CHANNEL_WIDTH),
        )

    def _run(self, queue: Iterator[tuple[int, _Packet]], backoff: Backoff, timing: DcfTiming) -> Process:
        """For each packet: back off, send, await the ACK, and retry with twice the contention window.

        This loop takes most of a WiFi simulation's time, so it is one function and keeps its state in locals.
        An ACK that nothing can disturb needs no event of its own, and `now` is then ahead of the clock.
        """
        env = self.context.env
        timeout = env.timeout
        log = self.context.log
        medium = self._medium
        counts = self._counts
        random = self.context.random("backoff", self.radio.name).random
        is_alone = len(medium.contenders) == 1
        is_undisturbed = is_alone and not self.radio.schedule
        run_end = self.context.end
        overlapping: list[PacketOnAir] = []
        now = 0
        reserved = 0  # the end of its last exchange
        for due, (kind, stream, length, signal_extension, least_sinr, ack) in queue:
            if due > now:
                yield timeout(due - env.now)
                now = due
            if not self.on:
                yield self.comes_on
                now = env.now
            if due < self.since:  # it came while the radio was off
                continue
            window = timing.cw_min
            for _ in range(_ATTEMPTS):
                backoff.begin(now if now > reserved else reserved, int(random() * (window + 1)))
                while (backoff_end := backoff.due) > now:
                    yield timeout(backoff_end - env.now)
                    now = backoff_end
                if not self.on:
                    break
                if stream and stream.has_downlink and (query_time := stream.take_downlink_time()):
                    yield from self._query(query_time)
                    now = env.now

                start = now
                end = now + length
                ack_start = end + signal_extension + timing.sifs
                reserved = (ack_start + ack.length if ack else end) + signal_extension
                tags = stream.start_packet(now) if stream else ()
                backoff.sending_until = end
                if not is_alone:
                    overlapping = medium.send(self._channel, tags, now, start, end, reserved)
                self._sent_for += length
                self._sending_until = end
                yield timeout(length)
                now = end
                if stream:
                    if overlapping:
                        medium.disturb(tags, overlapping)
                    stream.end_packet(now)

                outcome = ""  # of a broadcast
                logged = start < log.closes and reserved > log.opens
                if ack:
                    to = ack.sender
                    outcome = self._reception(overlapping, self._peer_channel, ack.data_margin) if to.on else "lost"
                if not is_alone:
                    ended = PacketOnAir(self._channel, (), start, end + signal_extension)
                    medium.finish(
                        ended, least_sinr, overlapping, self._peer_channel if outcome == "delivered" else None
                    )
                if ack and outcome == "delivered":
                    now = self._acknowledged_at = ack_start + ack.length
                    if to._backoff:
                        to._backoff.sending_until = now
                    if not is_alone:
                        overlapping = medium.send(self._peer_channel, (), end, ack_start, now, reserved)
                    to._sent_for += ack.length
                    to._sending_until = now
                    to._counts["acks"] += 1
                    if not is_undisturbed or logged or now >= run_end:
                        yield timeout(now - end)
                    if not is_alone:
                        ended = PacketOnAir(self._peer_channel, (), ack_start, reserved)
                        medium.finish(ended, ack.least_sinr, overlapping)
                    outcome = self._reception(overlapping, self._channel, ack.margin)
                    if logged:
                        log.add("ack", to.radio.name, ack_start, now, outcome)
                elif ack:
                    reserved = end + signal_extension + ack.timeout
                counts[outcome] += 1
                if logged:
                    log.add(kind, self.radio.name, start, end, outcome)
                if not ack or outcome == "delivered":
                    break
                window = min(2 * window + 1, timing.cw_max)
            else:
                counts["dropped"] += 1

    def _query(self, length: int) -> Process:
        """Occupy the medium with queries and acknowledgements to tags."""
        start = self.context.env.now
        end = start + length
        self._medium.send(self._channel, (), start, start, end, end)
        self._sent_for += length
        self._sending_until = end
        self._counts["query"] += length
        self.context.log.add("query", self.radio.name, start, end)
        yield self.context.env.timeout(length)

    def _reception(self, overlapping: list[PacketOnAir], listener: RadioChannel, margin: float) -> str:
        """The outcome of a packet or an ACK whose receiver has an interference margin of so many watts."""
        from_radios, from_tags = self._medium.interference(overlapping, listener) if overlapping else (0.0, 0.0)
        if from_radios > margin:
            return "lost"
        return "lost_to_tags" if from_radios + from_tags > margin else "delivered"
