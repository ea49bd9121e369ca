"""The built-in MACs, one for each value of `simulation.access`, and those that a scheme's standard prescribes."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ambient_net.link.framing import has_downlink
from ambient_net.network.clock import ticks
from ambient_net.network.context import Process
from ambient_net.network.mac.ambient_iot import AmbientIotInventory
from ambient_net.network.mac.gen2 import Gen2Inventory
from ambient_net.network.mac.interface import InventoryMac, Mac, MacContext, TdmaSlots
from ambient_net.network.mac.slots import PeriodicSlots, RandomSlots, SlotTiming
from ambient_net.network.mac.tag_control import PacketTagControl, TagControl
from ambient_net.network.sources.wifi import packets as wifi_packets
from ambient_net.network.sources.wifi.stream import Polling
from ambient_net.scenario import Scenario
from ambient_net.scenario.tables.simulation import SimulationTable

INVENTORIES: dict[str, InventoryMac] = {mac.name: mac for mac in (Gen2Inventory(), AmbientIotInventory())}
"""By the name that a scheme gives as its `mac`."""

_AT_ANY_TIME = 1  # a period of one tick or packet: a tag that shares no slots sends whenever it is ready


class _SlottedMac(Mac):
    """A MAC that gives each tag slots. With `retries`, tags that have a downlink use stop-and-wait ARQ in them."""

    def __init__(self, settings: SimulationTable) -> None:
        self._settings = settings

    def _timing(self, slots: TdmaSlots, context: MacContext) -> SlotTiming:
        return SlotTiming.of(slots, context.random, acknowledged=self._settings.retries > 0)

    def _send(self, tag: TagControl, next_slot: Callable[[int], int]) -> Process:
        if self._settings.retries and has_downlink(tag.source):
            return self._stop_and_wait(tag, next_slot)
        return tag.transmit_in_slots(next_slot)

    def _stop_and_wait(self, tag: TagControl, next_slot: Callable[[int], int]) -> Process:
        """Repeat each report in the tag's following slots, until it is acknowledged or the retries are used up."""
        while True:
            yield from tag.wait_until_ready()
            for attempt in range(1 + self._settings.retries):
                if not (yield from tag.transmit_in_slot(next_slot, retransmit=attempt > 0)):
                    break
                yield from tag.wait_for_ack()
                if tag.delivered():
                    break


class Fdma(_SlottedMac):
    """FDMA on the planned subcarriers, with TDMA among the tags for which there are too few."""

    name = "fdma"

    def processes(self, context: MacContext) -> Iterator[Process]:
        for slots in context.tdma_frames:
            timing = self._timing(slots, context)
            period = timing.period if len(slots) > 1 else _AT_ANY_TIME
            for slot, start in zip(slots, timing.starts, strict=True):
                for tag in slot:
                    yield self._send(tag, PeriodicSlots(start, period).next_start)


class Tdma(Fdma):
    """TDMA. It follows the frequency plan as `Fdma` does, and that plan gives every tag a slot of its own."""

    name = "tdma"


class Query(Fdma):
    """Polling: a WiFi source sends a query ahead of each tag's slot. The tags of other sources keep to `Fdma`."""

    name = "query"

    def processes(self, context: MacContext) -> Iterator[Process]:
        for slots in context.tdma_frames:
            tag = slots[0][0]
            if isinstance(tag, PacketTagControl):
                timing = self._timing(slots, context)
                query_time = ticks(wifi_packets.query_time(tag.packet_format, tag.source.carrier, len(slots)))
                tag.stream.poll(Polling(query_time, timing.period, frozenset(timing.starts)))
        return super().processes(context)


class SlottedAloha(_SlottedMac):
    """Slotted ALOHA among the tags that share a source and a frequency. Each takes a slot with the same probability."""

    name = "aloha"

    def processes(self, context: MacContext) -> Iterator[Process]:
        for slots in context.tdma_frames:
            timing = self._timing(slots, context)
            common_slots = PeriodicSlots(timing.origin, max(timing.lengths))
            contenders = [tag for slot in slots for tag in slot]
            probability = self._settings.send_probability(len(contenders))
            for tag in contenders:
                own_slots = RandomSlots(common_slots, probability, context.random("aloha", tag.name))
                yield self._send(tag, own_slots.next_start)


class MacOfEachLink(Mac):
    """Runs several MACs side by side, each on the tags of its own links.

    Args:
        macs: The MAC of each link, by the link's name.
    """

    def __init__(self, macs: dict[str, Mac]) -> None:
        self._macs = macs

    @property
    def name(self) -> str:
        return " and ".join(dict.fromkeys(mac.name for mac in self._macs.values()))

    def processes(self, context: MacContext) -> Iterator[Process]:
        for mac in dict.fromkeys(self._macs.values()):
            tags = [tag for tag in context.tags if self._macs[tag.link.name] is mac]
            own = set(tags)
            frames = ([[tag for tag in slot if tag in own] for slot in slots] for slots in context.tdma_frames)
            tdma_frames = [list(filter(None, slots)) for slots in frames if any(slots)]
            yield from mac.processes(replace(context, tags=tags, tdma_frames=tdma_frames))


def mac_of(scenario: Scenario) -> Mac:
    """For each link with tags, the MAC that its scheme declares, or else the one that `simulation.access` names."""
    built_in = [kind(scenario.simulation) for kind in (Fdma, Tdma, Query, SlottedAloha)]
    macs: dict[str, Mac] = {mac.name: mac for mac in (*built_in, *INVENTORIES.values())}
    access = scenario.simulation.access
    links = dict.fromkeys(str(tag.link) for tag in scenario.tags)
    chosen = {link: macs[scenario.links[link].scheme.mac or access] for link in links}
    distinct = set(chosen.values()) or {macs[access]}
    return distinct.pop() if len(distinct) == 1 else MacOfEachLink(chosen)
