"""The MAC: one process for each radio pair of every link. Readers that would disturb each other use TDMA."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ambient_net.network.clock import NEVER
from ambient_net.network.context import Process
from ambient_net.network.mac.ambient_iot.access import RandomAccess
from ambient_net.network.mac.ambient_iot.devices import Devices
from ambient_net.network.mac.ambient_iot.reader_link import ReaderLink
from ambient_net.network.mac.interface import InventoryMac, MacContext
from ambient_net.units import from_db

_COMMAND_SIR = from_db(10.0)  # by which R2D must outweigh another reader's at a device; an assumption


class AmbientIotInventory(InventoryMac):
    """Readers page their devices, which answer by slotted ALOHA in time and frequency."""

    name = "ambient-iot"
    counts_repeats = False
    cures: ClassVar[dict[str, str]] = {
        "brown_out": "Use a larger capacitor or a shorter bit_time",
        "weak_signal": "Move tags nearer to a radio, or make the reader more sensitive, as a longer bit_time does",
        "collision": "Simulate for longer, or offer more shifts",
        "interference": "Simulate for longer, or offer shifts that lie further apart",
        "no_energy": "Simulate for longer, since weak devices charge for minutes, or bring a carrier nearer",
    }

    def processes(self, context: MacContext) -> Iterator[Process]:
        readers = []
        for link in context.inventory_links(self.name):
            devices = Devices(context, link)
            readers += [ReaderLink(context, devices, source, receiver) for source, receiver in link.pairs]
        round_ends: dict[ReaderLink, Any] = {}
        for reader in readers:
            rivals = [other for other in readers if _disturbs(other, reader) or _disturbs(reader, other)]
            yield _run_reader(context, reader, rivals, round_ends)


def _disturbs(one: ReaderLink, other: ReaderLink) -> bool:
    """Whether they share a radio, or one's R2D matters at a device that the other pages. In motion, it may anywhere."""
    if one is other:
        return False
    if {one.source.name, one.receiver.name} & {other.source.name, other.receiver.name}:
        return True
    if min(one.devices.steady_time, other.devices.steady_time) < NEVER:
        return True
    link = other.devices.link
    unwanted = one.command_power(link)
    is_decoded = one.scheme.command_ber(link.tag, unwanted) < 0.5
    return bool(np.any(other.is_commanded & (is_decoded | (unwanted * _COMMAND_SIR > other.command_power(link)))))


def _run_reader(
    context: MacContext, reader: ReaderLink, rivals: list[ReaderLink], round_ends: dict[ReaderLink, Any]
) -> Process:
    """Run one paging round after another, each once the rivals that asked earlier have had theirs.

    `round_ends` holds, for every reader, the event at which the latest round that it has asked for ends.
    """
    env = context.env
    access = RandomAccess(context, reader)
    while True:
        while switched_off := [radio for radio in reader.radios if not radio.on]:
            yield switched_off[0].comes_on
        earlier = [round_ends[rival] for rival in rivals if rival in round_ends]
        round_ends[reader] = own_end = env.event()
        for end in earlier:
            if not end.triggered:
                yield end
        if reader.is_on:
            yield from access.paging_round()
        own_end.succeed()
