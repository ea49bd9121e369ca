"""The energy in a tag's capacitor over time."""

import math
from collections.abc import Callable

from ambient_net.devices.energy_store import EnergyStore

_MOST_CYCLES = 100  # of brown-out and restart that one step follows one by one; more are skipped in closed form


class Capacitor:
    """An energy store E = C·V²/2, with dE/dt = harvest − draw while the tag is on, and harvest while it is off.

    The tag browns out when E falls to the level of `brown_out` and the battery is empty, and restarts at the level of
    `turn_on`. Both powers are constant between calls, so each step is exact. Units are seconds, watts and joules.

    Args:
        store: The capacitor, its thresholds and its supplies.
        sleep_power: What the tag draws while it is on and not sending.
        outage: Called with the start and the end of each time without energy.
    """

    def __init__(self, store: EnergyStore, sleep_power: float, outage: Callable[[float, float], None]) -> None:
        self._brown_out = store.joules(store.brown_out)
        self._turn_on = store.joules(store.turn_on)
        self._full = store.joules(store.highest)
        self._sleep_power = sleep_power
        self._outage = outage
        self.energy = self._full if store.initial is None else store.joules(store.initial)
        self.battery = store.battery
        self.harvest = store.light
        self.draw = sleep_power
        self.time = 0.0
        self.since = 0.0
        """When the tag last turned on or browned out."""
        self.time_off = 0.0
        self.harvested = 0.0
        self.consumed = 0.0
        self.spilled = 0.0
        """Energy that arrived while the capacitor was full."""
        self.first_brown_out = math.inf
        """The time of the first brown-out since the last call of `set_draw`."""
        self.on_new_harvest: Callable[[], None] = lambda: None
        """For a MAC to replace, if it keeps the result of `time_to_switch`."""
        self.on = self.energy >= self._turn_on or self.energy + self.battery >= self._turn_on
        self._top_up_from_battery()

    def settle(self, phase: float) -> None:
        """Start in the steady state of the present harvest P_h, at a `phase` from 0 to 1 of its cycle.

        A tag that draws P_s > P_h asleep charges for the share 1 − P_h/P_s of the time, and then runs down.
        """
        if self.battery or self.harvest >= self._sleep_power:
            return
        charging_share = 1 - self.harvest / self._sleep_power
        self.on = phase >= charging_share
        level = (1 - phase) / (1 - charging_share) if self.on else phase / charging_share
        self.energy = self._brown_out + level * (self._turn_on - self._brown_out)

    def set_harvest(self, now: float, power: float) -> None:
        """From now on the tag harvests this."""
        self.advance(now)
        self.harvest = power
        self.on_new_harvest()

    def set_draw(self, now: float, power: float) -> None:
        """From now on the tag draws this, until it browns out."""
        self.advance(now)
        self.draw = power
        self.first_brown_out = math.inf

    def time_to_switch(self) -> float:
        """Seconds until it browns out or turns on, if harvest and draw stay as they are."""
        if self.on:
            drain = self.draw - self.harvest
            return (self.energy - self._brown_out + self.battery) / drain if drain > 0 else math.inf
        return (self._turn_on - self.energy) / self.harvest if self.harvest > 0 else math.inf

    def brown_out_time(self) -> float:
        """When the first brown-out since `set_draw` came, or will come if harvest and draw stay as they are."""
        return min(self.first_brown_out, self.time + self.time_to_switch() if self.on else self.since)

    def advance(self, now: float) -> None:
        """Bring the energy up to that time, through any brown-outs and restarts on the way."""
        while (span := self.time_to_switch()) <= now - self.time:
            self._integrate(max(span, 0))
            self._switch()
            if not self.on:
                self._skip_cycles(now)
        self._integrate(max(now - self.time, 0))

    def close(self, now: float) -> None:
        """End the run."""
        self.advance(now)
        if not self.on:
            self._outage(self.since, now)

    def _integrate(self, span: float) -> None:
        harvested = self.harvest * span
        consumed = self.draw * span * self.on
        self.time += span
        self.time_off += span * (not self.on)
        self.harvested += harvested
        self.consumed += consumed
        self.energy += harvested - consumed
        if self.energy > self._full:
            self.spilled += self.energy - self._full
            self.energy = self._full
        self._top_up_from_battery()

    def _top_up_from_battery(self) -> None:
        if self.on and self.energy < self._brown_out:
            self.battery = max(self.battery - (self._brown_out - self.energy), 0)
            self.energy = self._brown_out

    def _switch(self) -> None:
        if self.on:
            self.first_brown_out = min(self.first_brown_out, self.time)
        else:
            self._outage(self.since, self.time)
        self.on = not self.on
        self.since = self.time
        self.draw = self._sleep_power

    def _skip_cycles(self, now: float) -> None:
        """A tag that harvests less than it draws asleep goes on and off for ever. Many such cycles are one outage."""
        if not 0 < self.harvest < self._sleep_power:
            return
        swing = self._turn_on - self._brown_out
        off_time = swing / self.harvest
        cycle_time = off_time + swing / (self._sleep_power - self.harvest)
        if (cycles := (now - self.time) // cycle_time) > _MOST_CYCLES:
            energy = self.harvest * cycles * cycle_time
            self.time += cycles * cycle_time
            self.time_off += cycles * off_time
            self.harvested += energy
            self.consumed += energy
