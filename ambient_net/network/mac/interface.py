"""The interface of a medium access control (MAC) protocol."""

import inspect
import warnings
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from ambient_net.errors import InputError, InputWarning
from ambient_net.network.clock import RandomStreams
from ambient_net.network.context import Process
from ambient_net.network.mac.air import AirInterface
from ambient_net.network.mac.seconds import MacTag, SecondsEnvironment
from ambient_net.network.mac.tag_control import TagControl
from ambient_net.scenario import Link

TdmaSlots = list[list[TagControl]]
"""The slots of one TDMA frame, each with the tags that may send in it."""


@dataclass(frozen=True)
class MacContext:
    """What a built-in MAC works with during one replication."""

    env: Any
    """The `simpy.Environment`. Its time is in ticks of one nanosecond."""
    tags: list[TagControl]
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


class Mac:
    """A medium access protocol, which decides when tags send. Define `run` in a subclass, and give one to `simulate`.

    The same MAC works with every scheme and at both fidelities. One object serves all replications, so keep the state
    of a run in its processes. docs/extending.md lists what a tag offers.

    Example:
        Each tag repeats a report until it is delivered:

        >>> class Persistent(Mac):
        ...     def run(self, env, tags):
        ...         for tag in tags:
        ...             env.process(self.send_reports(tag))
        ...
        ...     def send_reports(self, tag):
        ...         while True:
        ...             yield tag.wait_until_ready()
        ...             sent = yield tag.transmit()
        ...             while sent and not tag.delivered():
        ...                 sent = yield tag.transmit(retransmit=True)
        >>> Persistent().name
        'Persistent'
    """

    @property
    def name(self) -> str:
        """What a run's summary gives as its `access`."""
        return type(self).__name__

    def run(self, env: Any, tags: list[MacTag]) -> Process | None:
        """Start the protocol's processes with `env.process`, or be one by yielding. It is called once a replication.

        Args:
            env: A `simpy.Environment`, whose time is in seconds.
            tags: In the order of `scenario.tags`.
        """
        raise NotImplementedError

    def processes(self, context: MacContext) -> Iterable[Process]:
        """For the package's own MACs, which replace it: the generators to run as SimPy processes, in ticks.

        They act through `TagControl`. Asking for `TagControl.outcome` has that frame decided at once. The frames of
        a MAC that never asks are decided in batches, which is much faster. An inventory, which must decide every slot
        at once, does so with `MacContext.air` and a `ReplyDecoder`.
        """
        env = SecondsEnvironment(context.env, type(self).__name__, len(context.tags))
        returned = self.run(env, [MacTag(env, tag, context.random) for tag in context.tags])
        if isinstance(returned, Generator):
            env.process(returned)
        if context.tags and not env.has_events:
            cure = "Pass each of its generators to env.process(), or make run() itself yield events."
            raise InputError("it starts no process", cure, place=f"{env.mac}.run")
        return ()


class InventoryMac(Mac):
    """A MAC that a scheme's standard prescribes, in which readers take the inventory of their tags."""

    counts_repeats: ClassVar[bool]
    """Whether its readers seek each tag again and again. If not, only first reads count in `reads_per_s`."""
    cures: ClassVar[dict[str, str]]
    """By a cause of loss, what a user can do about it, where that differs from the usual advice."""


def check_mac(mac: Any) -> None:
    """Refuse what is not an instance of a `Mac` that defines its protocol."""
    if inspect.isclass(mac) and issubclass(mac, Mac):
        raise InputError("this is a class", f"Give an instance of it: mac={mac.__name__}().", place="mac")
    if not isinstance(mac, Mac):
        cure = "Derive its class from ambient_net.Mac. A built-in MAC is chosen by simulation.access."
        raise InputError(f"{mac!r} is not a Mac", cure, place="mac")
    kind = type(mac)
    if kind.processes is not Mac.processes:
        return
    cure = "Define run(self, env, tags), as docs/extending.md shows."
    if kind.run is Mac.run:
        raise InputError("it has no method run()", cure, place=kind.__name__)
    try:
        inspect.signature(mac.run).bind("env", "tags")
    except TypeError:
        raise InputError("it does not take an environment and the tags", cure, place=f"{kind.__name__}.run") from None
