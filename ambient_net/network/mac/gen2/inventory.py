"""The MAC: one process for each reader, over the tags of every Gen2 link."""

from collections import defaultdict
from collections.abc import Iterator
from typing import ClassVar

from ambient_net.devices.radios.reader import Reader
from ambient_net.network.context import Process
from ambient_net.network.mac.gen2.population import TagPopulation
from ambient_net.network.mac.gen2.reader import run_reader
from ambient_net.network.mac.gen2.rounds import Port
from ambient_net.network.mac.interface import InventoryMac, MacContext


class Gen2Inventory(InventoryMac):
    """Readers take the inventory of their tags by framed slotted ALOHA, with the Q algorithm."""

    name = "gen2"
    counts_repeats = True
    cures: ClassVar[dict[str, str]] = {"collision": "Simulate for longer, or give the link a larger q"}

    def processes(self, context: MacContext) -> Iterator[Process]:
        populations = [TagPopulation(context, link) for link in context.inventory_links(self.name)]
        ports = defaultdict(list)
        for population in populations:
            for source, receiver in population.link.pairs:
                assert isinstance(source, Reader)
                context.air.sources[source.name].key(False)
                ports[source.unit].append(Port(context, population, source, receiver))
        for own in ports.values():
            yield run_reader(context, own, populations, is_alone=len(ports) == 1)
