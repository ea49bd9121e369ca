"""The interface of a medium access control (MAC) protocol."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ambient_net.errors import InputWarning
from ambient_net.network.clock import RandomStreams
from ambient_net.network.context import Process
from ambient_net.network.mac.air import AirInterface
from ambient_net.network.mac.transmitter import Transmitter
from ambient_net.scenario import Link

TdmaSlots = list[list[Transmitter]]
"""The slots of one TDMA frame, each with the tags that may send in it."""


@dataclass(frozen=True)
class MacContext:
    """What a MAC works with during one replication."""

    env: Any
    """The `simpy.Environment`. Its time is in ticks of one nanosecond."""
    tags: list[Transmitter]
    """In the order of `scenario.tags`."""
    tdma_frames: list[TdmaSlots]
    """The frequency plan's schedule. Each tag is in one TDMA frame; one that shares no slots has a frame to itself."""
    random: RandomStreams
    """`random(purpose, name)` makes a `random.Random` that is seeded by the scenario and the replication."""
    air: AirInterface
    """The levels of all tags under any carrier, for a MAC that decides its own slots."""

    def inventory_links(self, mac: str) -> list[Link]:
        """The links that have any of its tags, for a MAC of that name which decides its slots by the link model."""
        scenario = self.air.scenario
        if scenario.simulation.fidelity == "waveform":
            message = f'simulation.fidelity: the link model decides the {mac} inventory, whatever "waveform" asks.'
            warnings.warn(message, InputWarning, stacklevel=3)
        names = {tag.link.name for tag in self.tags}
        return [link for link in scenario.links.values() if link.name in names]


class Mac(ABC):
    """A protocol that decides when tags send, as SimPy processes.

    The processes can be one for each tag, as in ALOHA, or one for each reader that commands its tags, as in an
    inventory. They act through `Transmitter`, which is the same on a continuous source and on WiFi packets, and at both
    fidelities. A MAC that asks for `Transmitter.outcome` has that frame decided at once. The frames of a MAC that never
    asks are decided in batches, which is much faster. An inventory, which must decide every slot at once, does so
    with `MacContext.air` and a `ReplyDecoder`.

    One object serves all replications, so keep the state of a run in the processes.

    Example:
        Each tag repeats a frame until it is delivered:

        >>> class Persistent(Mac):
        ...     def processes(self, context):
        ...         return [self.send_reports(tag) for tag in context.tags]
        ...
        ...     def send_reports(self, tag):
        ...         while True:
        ...             yield from tag.wait_until_ready()
        ...             sent = yield from tag.transmit()
        ...             while sent and not tag.delivered():
        ...                 sent = yield from tag.transmit(retransmit=True)
        >>> Persistent().name
        'Persistent'
    """

    @property
    def name(self) -> str:
        """What a run's summary gives as its `access`."""
        return type(self).__name__

    @abstractmethod
    def processes(self, context: MacContext) -> Iterable[Process]:
        """The generators to run as SimPy processes from time zero. It is called once for each replication."""
