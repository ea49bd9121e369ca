"""Starts a process for each radio of a scenario, by its kind."""

from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from ambient_net.devices.radios.traffic import Traffic
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.errors import InputError, located
from ambient_net.network.context import SimulationContext
from ambient_net.network.sources.phone import soundings, start_phones
from ambient_net.network.sources.source import Source
from ambient_net.network.sources.wifi.gains import WifiGains
from ambient_net.network.sources.wifi.medium import Medium
from ambient_net.network.sources.wifi.station import Station
from ambient_net.network.sources.wifi.stream import ExcitationStream
from ambient_net.network.sources.wifi.timing import DcfTiming
from ambient_net.options import choose
from ambient_net.scenario import Scenario
from ambient_net.schemes.excitation import PacketFormat, default_packet_format


class _WifiTraffic(NamedTuple):
    """What one WiFi radio sends."""

    traffic: Traffic
    centre: float
    """The centre frequency of its channel."""
    formats: list[PacketFormat]
    destination: str | None
    """The radio that acknowledges its packets. None for broadcasts."""


def _dcf_timings(traffic: dict[str, _WifiTraffic]) -> dict[str, DcfTiming]:
    """Each sender's timing. Radios that are joined by `traffic.to` form a BSS."""
    members = DisjointSet([*traffic, *(sent.destination for sent in traffic.values() if sent.destination)])
    for name, sent in traffic.items():
        members.merge(name, sent.destination or name)
    standards = {name: {packet.standard for packet in sent.formats} for name, sent in traffic.items()}
    timings = {}
    for name, sent in traffic.items():
        in_bss = {standard for member in members.subset(name) for standard in standards.get(member, ())}
        timings[name] = DcfTiming.of(standards[name], in_bss, sent.centre)
    return timings


class Radios:
    """What each radio sends. Making one checks the keys that tie radios to each other."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._soundings = soundings(scenario)
        exciting = {source.name for link in scenario.links.values() for source in link.sources}
        self._traffic: dict[str, _WifiTraffic] = {}
        for index, radio in enumerate(scenario.radios.values()):
            if isinstance(radio, WifiRadio):
                traffic = radio.traffic or Traffic(pattern="saturated" if radio.name in exciting else "none")
                if traffic.pattern != "none" or traffic.beacon_interval:
                    with located(scenario.file, f"radios[{index}]"):
                        self._traffic[radio.name] = self._plan_traffic(radio, traffic)
        self._timings = _dcf_timings(self._traffic)
        acknowledging = {sent.destination for sent in self._traffic.values()}
        continuous = {radio.name for radio in scenario.radios.values() if radio.kind in ("fm-station", "reader")}
        sending = exciting | continuous | acknowledging | set(self._traffic) | set(self._soundings)
        self.senders = [name for name in scenario.radios if name in sending]
        """The radios that have a row in the table of sources."""

    def start(
        self, context: SimulationContext, gains: WifiGains
    ) -> tuple[dict[str, Source], dict[tuple[str, PacketFormat], ExcitationStream]]:
        """Start the radios. Returns them by name, and the excitation streams by source and packet format."""
        medium = Medium(gains)
        radios = self._scenario.radios
        stations = {
            name: Station(context, radio, medium) for name, radio in radios.items() if isinstance(radio, WifiRadio)
        }
        phones = start_phones(context, self._scenario)
        streams = {
            (name, packet_format): ExcitationStream()
            for name in stations
            for packet_format in self._formats(stations[name].radio)
        }
        for name, sent in self._traffic.items():
            own = {packet_format: streams.get((name, packet_format)) for packet_format in sent.formats}
            to = stations[sent.destination] if sent.destination else None
            stations[name].start(sent.traffic, sent.centre, own, to, self._timings[name])
        sources = {name: stations.get(name) or phones.get(name) or Source(context, radios[name]) for name in radios}
        return sources, streams

    def _formats(self, radio: WifiRadio) -> list[PacketFormat]:
        """The packet formats that its links need. Links without tags count only if none has any."""
        links = [link for link in self._scenario.links.values() if radio in link.sources]
        tagged = {tag.link for tag in self._scenario.tags}
        links = [link for link in links if link.name in tagged] or links
        return list(dict.fromkeys(link.scheme.packet_format(radio) for link in links))

    def _plan_traffic(self, radio: WifiRadio, traffic: Traffic) -> _WifiTraffic:
        others = {
            name: other for name, other in self._scenario.radios.items() if other.kind == "wifi" and other != radio
        }
        with located(place="traffic.to"):
            to = others[choose(traffic.to, others, "other WiFi radio")] if traffic.to else None
            if to and to.frequency and radio.frequency and to.frequency != radio.frequency:
                raise InputError(f'"{to.name}" is on another channel', "Give both radios the same frequency.")
        if not (centre := radio.frequency or (to and to.frequency)):
            raise InputError(f'"{radio.name}" has traffic but no frequency', 'Add one, such as frequency = "2412 MHz".')
        with located(place="rate"):
            formats = self._formats(radio) or [default_packet_format(radio)]
        return _WifiTraffic(traffic, centre, formats, to.name if to else None)
