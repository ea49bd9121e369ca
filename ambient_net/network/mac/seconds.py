"""What a user's MAC sees of a replication: a SimPy environment and the tags, with time in seconds and not in ticks."""

from collections.abc import Generator
from typing import Any, NoReturn

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority

from ambient_net.errors import InputError
from ambient_net.network.clock import SECOND, RandomStreams, ticks
from ambient_net.network.frames import OUTCOME_NAMES
from ambient_net.network.mac.tag_control import TagControl

_MOST_EVENTS_AT_ONCE = 100_000  # and as many again for each 100 tags: an assumption, far beyond any protocol's need


class SecondsEnvironment(simpy.Environment):
    """A `simpy.Environment` in seconds, whose events go into the queue of the replication's own.

    Args:
        env: The replication's environment, whose time is in ticks.
        mac: The name of the MAC, for messages.
        tags: How many tags it drives.
    """

    def __init__(self, env: simpy.Environment, mac: str, tags: int) -> None:
        super().__init__()
        self.mac = mac
        self.has_events = False
        self._env = env
        self._most_events_at_once = _MOST_EVENTS_AT_ONCE * (1 + tags // 100)
        self._events_at_once = 0
        self._last_tick = env.now

    @property
    def now(self) -> float:
        return self._env.now / SECOND

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        self.has_events = True
        self._require_progress()
        if not event.ok:
            _raise_if_unhandled(event)
        self._env.schedule(event, priority, ticks(delay))

    def step(self) -> NoReturn:
        cure = "Leave that to the simulation, and set its length with simulation.duration."
        raise InputError("it runs the environment itself", cure, place=self.mac)

    def _require_progress(self) -> None:
        """A loop that waits for nothing would otherwise run for ever at one instant."""
        now = self._env.now
        self._events_at_once = self._events_at_once + 1 if now == self._last_tick else 0
        self._last_tick = now
        if self._events_at_once > self._most_events_at_once:
            cure = "A tag without energy or a report returns from transmit() at once: yield tag.wait_until_ready()."
            raise InputError(f"a loop lets no time pass, at {self.now:g} s", cure, place=self.mac)


def _raise_if_unhandled(event: simpy.Event) -> None:
    """Have a failed event raise its own exception if no process catches it. SimPy would raise a copy."""

    def check(event: Any) -> None:
        if not event.defused:
            raise event.value from event.value.__cause__

    callbacks = event.callbacks
    callbacks.append(lambda event: callbacks.append(check))  # so it comes after processes that start to wait later


class MacTag:
    """A tag as a user's MAC sees it. The methods that take time return a SimPy event, for a process to yield.

    Attributes:
        name: Its name in the scenario.
        link: The name of its link.
        source: The name of the radio that excites it.
        frame_time: Seconds that one of its frames lasts. Under WiFi, that is while packets come back to back.
        rng: Its own random numbers, seeded by the scenario and the replication.
    """

    def __init__(self, env: SecondsEnvironment, control: TagControl, random: RandomStreams) -> None:
        self.name = control.name
        self.link = control.link.name
        self.source = control.source.name
        self.frame_time = control.frame_time
        self.rng = np.random.default_rng(random("mac", self.name).getrandbits(128))
        self._env = env
        self._control = control
        self._is_sending = False
        self._has_sent = False

    def __repr__(self) -> str:
        return f"<tag {self.name!r}>"

    def wait_until_ready(self) -> simpy.Event:
        """Occurs when the tag has energy and a report."""
        return self._env.process(self._control.wait_until_ready())

    def transmit(self, retransmit: bool = False) -> simpy.Event:
        """Send one frame: now, or under WiFi from the source's next packet. The event occurs when the frame ends.

        Its value is False if nothing was sent, because the tag had no energy or no report.

        Args:
            retransmit: Repeat the last report, in place of taking the next. A brown-out erases that report.
        """
        if self._is_sending:
            cause = f'it starts a frame of "{self.name}" while that tag is still sending'
            raise InputError(cause, "Wait for each frame's end: yield tag.transmit().", place=self._env.mac)
        self._is_sending = True
        return self._env.process(self._transmit(retransmit))

    def wait_for_ack(self) -> simpy.Event:
        """Spend the airtime in which the source says whether the last frame arrived. Without a downlink it is zero."""
        return self._env.process(self._control.wait_for_ack())

    def outcome(self) -> str:
        """What became of the tag's last frame at the receiver: "delivered", or a cause of loss such as "collision"."""
        if not self._has_sent:
            cause = f'it asks for an outcome before "{self.name}" has finished a frame'
            raise InputError(cause, "Ask only after `yield tag.transmit()` has given True.", place=self._env.mac)
        return OUTCOME_NAMES[self._control.outcome()]

    def delivered(self) -> bool:
        """Whether the receiver decoded the tag's last frame."""
        return self.outcome() == "delivered"

    def _transmit(self, retransmit: bool) -> Generator[simpy.Event, Any, bool]:
        sent = yield from self._control.transmit(retransmit)
        self._is_sending = False
        self._has_sent |= sent
        return sent
