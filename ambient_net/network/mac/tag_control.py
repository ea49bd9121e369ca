"""A tag as a MAC sees it: something that waits for a report, sends a frame, and learns the frame's outcome."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import simpy

from ambient_net.devices.radios.radio import Radio
from ambient_net.link.framing import ack_time
from ambient_net.network.clock import SECOND, ticks
from ambient_net.network.context import Process
from ambient_net.network.frames import Outcome
from ambient_net.network.reception.model import ReceptionModel
from ambient_net.network.sources.wifi.stream import ExcitationStream, FrameRequest
from ambient_net.network.tags.energy import Capacitor
from ambient_net.network.tags.node import TagNode
from ambient_net.scenario import Link
from ambient_net.schemes.excitation import PacketFormat

Transmission = Generator[simpy.Event, Any, bool]
"""Part of a process. It lasts until the frame has ended, and returns whether the tag sent one."""


@dataclass(eq=False)
class TagControl(ABC):
    """The operations that a MAC has on one tag. Call those that take time with `yield from`.

    Frames and slots are measured in ticks under a continuous or periodic source, and in packets under a WiFi source.
    """

    name: str
    link: Link
    frame_length: int
    """Of one frame at the nominal clock rate, in ticks or in packets."""
    _env: Any
    _node: TagNode
    _reception: ReceptionModel

    @property
    def source(self) -> Radio:
        """The radio that excites the tag."""
        return self._node.source.radio

    @property
    def capacitor(self) -> Capacitor | None:
        """Its energy store, for a MAC that decides its own slots and so must spend the energy itself."""
        return self._node.capacitor

    @property
    @abstractmethod
    def frame_time(self) -> float:
        """Seconds that one of its frames lasts. Under WiFi, that is while packets come back to back."""

    @property
    def clock_tolerance_ppm(self) -> float | None:
        """The largest error of the clock by which it keeps to its slots. None for a tag that counts packets."""
        return None

    def wait_until_ready(self) -> Process:
        """Wait until the tag has energy and a report."""
        while delay := self._node.time_until_ready(self._env.now):
            yield self._env.timeout(delay)

    @abstractmethod
    def transmit(self, retransmit: bool = False) -> Transmission:
        """Send one frame: at once, or under a WiFi source from its next packet.

        Args:
            retransmit: Repeat the report of the last frame, in place of taking the next from the queue. Latency then
                counts from when that report was made, and goodput counts it once.

        Returns:
            False if nothing was sent, because the tag had no energy or no report. A brown-out erases its last report.
        """

    @abstractmethod
    def transmit_in_slots(self, next_slot: Callable[[int], int]) -> Process:
        """Send every report once, without feedback, for the rest of the run.

        Args:
            next_slot: Takes the tick or packet from which the tag is ready, and returns the one at which it starts.
        """

    @abstractmethod
    def transmit_in_slot(self, next_slot: Callable[[int], int], retransmit: bool = False) -> Transmission:
        """`transmit` in the tag's next slot. `next_slot` is as in `transmit_in_slots`."""

    @property
    @abstractmethod
    def ack_length(self) -> int:
        """What an acknowledgement adds to the tag's slot, in the unit of `frame_length`."""

    @abstractmethod
    def wait_for_ack(self) -> Process:
        """Spend the airtime in which the source says whether the last frame arrived."""

    def outcome(self) -> Outcome:
        """The outcome of the last frame that the tag finished, decided now if it is still pending.

        This is what the receiver knows. The time and the losses of an acknowledgement are the MAC's to add.
        """
        return self._reception.last_outcome(self._node.index)

    def delivered(self) -> bool:
        """Whether the last frame that the tag finished was decoded."""
        return self.outcome() is Outcome.DELIVERED


@dataclass(eq=False)
class TimedTagControl(TagControl):
    """A tag that times its frames by its own clock. It cannot tell whether its source is on."""

    frame_ticks: int
    """Ticks that a frame really lasts, with the error of the tag's clock."""

    @property
    def frame_time(self) -> float:
        return self.frame_ticks / SECOND

    @property
    def clock_tolerance_ppm(self) -> float:
        return self.link.tag.clock_ppm

    def transmit(self, retransmit: bool = False) -> Transmission:
        node = self._node
        if not node.begin_frame(self._env.now, retransmit):
            return False
        yield self._env.timeout(self.frame_ticks)
        node.noise_density = node.source.noise_since(node.frame_start, node.receiver.radio)
        node.end_frame(self._env.now)
        return True

    def transmit_in_slots(self, next_slot: Callable[[int], int]) -> Process:
        env = self._env
        can_be_idle = self._node.capacitor or self._node.reports
        while True:
            if can_be_idle:
                yield from self.wait_until_ready()
            now = env.now
            if delay := next_slot(now) - now:
                yield env.timeout(delay)
            yield from self.transmit()

    def transmit_in_slot(self, next_slot: Callable[[int], int], retransmit: bool = False) -> Transmission:
        yield self._env.timeout(next_slot(self._env.now) - self._env.now)
        return (yield from self.transmit(retransmit))

    @cached_property
    def ack_length(self) -> int:
        return ticks(ack_time(self.link, self.source))

    def wait_for_ack(self) -> Process:
        yield self._env.timeout(self.ack_length)


@dataclass(eq=False)
class PacketTagControl(TagControl):
    """A tag whose frames start and end with the packets of a WiFi source."""

    stream: ExcitationStream
    packet_format: PacketFormat

    @property
    def frame_time(self) -> float:
        return self.frame_length * self.link.scheme.packet_period(self.source)

    def transmit(self, retransmit: bool = False) -> Transmission:
        return self.transmit_in_slot(lambda packet: packet, retransmit)

    def transmit_in_slot(self, next_slot: Callable[[int], int], retransmit: bool = False) -> Transmission:
        request = FrameRequest(self._node, self.frame_length, self._env.event(), retransmit)
        self.stream.request(next_slot(self.stream.next_packet), request)
        return bool((yield request.done))

    @property
    def ack_length(self) -> int:
        """None of the slot's packets: the source sends it between two of them."""
        return 0

    def wait_for_ack(self) -> Process:
        self.stream.acknowledge(ticks(ack_time(self.link, self.source)))
        yield from ()

    def transmit_in_slots(self, next_slot: Callable[[int], int]) -> Process:
        while True:
            yield from self.wait_until_ready()
            request = FrameRequest(self._node, self.frame_length, self._env.event(), next_slot=next_slot)
            self.stream.request(next_slot(self.stream.next_packet), request)
            yield request.done
