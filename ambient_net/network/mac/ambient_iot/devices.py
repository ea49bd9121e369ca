"""The state of all the devices of one link: their energy, and whether they have answered."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from ambient_net.arrays import BoolArray, IntArray
from ambient_net.network.clock import SECOND
from ambient_net.network.mac.interface import MacContext
from ambient_net.network.mac.obstacles import Obstacles
from ambient_net.scenario import Link

OBSTACLES = ("radio_off", "below_threshold", "command_not_decoded", "weak_signal", "no_turn")
"""What keeps a device from being read, in the order in which it meets them. At the last, its link is good."""

_IN_REACH = len(OBSTACLES) - 1


class Devices:
    """Devices are numbered within their link. Times are in seconds, as those of their capacitors are.

    A device listens whenever it is on. One that browns out forgets the round that it was in, and that it was read.
    """

    def __init__(self, context: MacContext, link: Link) -> None:
        self.link = link
        self.indices: list[int] = context.air.tags[link.name].tolist()
        """Into `scenario.tags`."""
        self.steady_time = context.air.steady_time(link)
        self._obstacles = Obstacles(context.air, link, OBSTACLES)
        self._causes = context.air.obstacles
        self._env = context.env
        self._capacitors = [tag.capacitor for tag in context.tags if tag.link.name == link.name]
        count = len(self.indices)
        self._on_since = np.zeros(count)  # infinite while a device is off
        self._answered_at = np.full(count, -math.inf)
        self._next_switch = np.full(count, math.inf)  # before this, a capacitor needs no attention
        self._lacks_energy = np.zeros(count, bool)  # whether it has been off, and not been paged since
        for device, capacitor in enumerate(self._capacitors):
            if capacitor:
                capacitor.on_new_harvest = partial(self._look_again, device)
                self._look_again(device)

    @property
    def now(self) -> float:
        return float(self._env.now / SECOND)

    def on_since(self, time: float) -> BoolArray:
        """Which devices have had energy from that time until now."""
        now = self.now
        for device in np.flatnonzero(self._next_switch <= now).tolist():
            self._follow_capacitor(device, now)
        return self._on_since <= time

    def unanswered(self) -> BoolArray:
        """Which devices do not hold that they have served the transaction."""
        return self._answered_at < self._on_since

    def set_answered(self, device: int, answered: bool) -> None:
        """A device has sent Msg3, or has learnt from a NACK that this failed."""
        self._answered_at[device] = self.now if answered else -math.inf

    def set_sending(self, devices: Iterable[int], sending: bool) -> None:
        """From now on these draw the power of sending, or else that of listening."""
        hardware = self.link.tag
        for device in devices:
            if capacitor := self._capacitors[device]:
                capacitor.set_draw(self.now, hardware.active_power if sending else hardware.sleep_power)
                self._look_again(device)

    def note_progress(self, obstacles: IntArray) -> None:
        """Each device has come as far as its obstacle among these, which are indices into `OBSTACLES`."""
        self._obstacles.note_progress(obstacles)
        for device in np.flatnonzero(self._lacks_energy).tolist():
            if self._causes[self.indices[device]] == "no_turn":
                self.note_setback(device, "no_energy")

    def note_setback(self, device: int, cause: str) -> None:
        """For a device whose link is good, what last kept it from being read counts as the cause."""
        if self._obstacles.furthest[device] == _IN_REACH:
            self._causes[self.indices[device]] = cause

    def note_paged(self, devices: BoolArray) -> None:
        """These have drawn an occasion, so they no longer wait for energy."""
        for device in np.flatnonzero(devices & self._lacks_energy).tolist():
            self.note_setback(device, "no_turn")
        self._lacks_energy &= ~devices

    def _look_again(self, device: int) -> None:
        self._next_switch[device] = 0.0

    def _follow_capacitor(self, device: int, now: float) -> None:
        capacitor = self._capacitors[device]
        assert capacitor
        capacitor.advance(now)
        self._on_since[device] = capacitor.since if capacitor.on else math.inf
        self._next_switch[device] = now + capacitor.time_to_switch()
        if not capacitor.on and self._causes[self.indices[device]] != "brown_out":
            self._lacks_energy[device] = True
            self.note_setback(device, "no_energy")
