"""A radio that turns on and off by its schedule."""

from array import array

import numpy as np

from ambient_net.arrays import BoolArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.network.clock import NEVER, ticks
from ambient_net.network.context import Process, SimulationContext


class Source:
    """A continuous source, such as an FM station or a reader, or a receiver. Phones and WiFi stations extend it."""

    def __init__(self, context: SimulationContext, radio: Radio) -> None:
        self.context = context
        self.radio = radio
        self.on = False
        self.since = 0
        """When it last came on or went off."""
        self.comes_on = context.env.event()
        self._past_on_air = 0
        self._sending_since: int | None = None
        self._is_keyed: bool | None = None
        """Whether its MAC has the carrier on. None unless a MAC switches it."""
        self._switches = array("q", [NEVER])
        """The ticks at which it came on and went off by turns, and then `NEVER`."""
        context.env.process(self._follow_schedule())

    def ticks_on_air(self) -> int:
        """Ticks for which it has sent so far."""
        since = self._sending_since
        return self._past_on_air + (0 if since is None else self._on_air_between(since, self.context.env.now))

    def key(self, on: bool) -> None:
        """For a MAC that switches the carrier. From the first call on, it sends only while keyed and `on`."""
        self._count_time_on_air()
        self._is_keyed = on
        self._resume()

    def close(self) -> None:
        """The run is over."""
        if self._is_keyed:
            self.key(False)

    def was_on(self, start: IntArray, end: IntArray) -> BoolArray:
        """Whether it was on for all of each past interval."""
        switches = np.frombuffer(self._switches, np.int64)
        following = np.searchsorted(switches, start, side="right")
        return np.asarray((following % 2 == 1) & (switches[following] >= end))

    def duty_cycle(self) -> float:
        """The share of the time for which a continuous or periodic source sends while it is on."""
        long_time = ticks(3200.0)  # a multiple of every sounding period
        return self._on_air_between(0, long_time) / long_time

    def counts(self) -> dict[str, float]:
        """Its further columns in the table of sources."""
        return {}

    def noise_since(self, start: int, receiver: Radio) -> float:
        """Watts per hertz that other radios have put on top of its signal at the receiver, since that time."""
        return 0.0

    def waveform_origin(self, time: int) -> int:
        """The latest tick, up to `time`, that can be time zero of this source's waveform."""
        return time

    def _on_air_between(self, start: int, end: int) -> int:
        return end - start

    def _send_until(self, end: int) -> Process:
        yield self.context.env.timeout(end - self.context.env.now)

    def _follow_schedule(self) -> Process:
        context = self.context
        env = context.env
        schedule = self.radio.schedule
        times_on = schedule.times_on(context.random("schedule", self.radio.name)) if schedule else [(0.0, None)]
        for begin, until in times_on:
            if ticks(begin) > env.now:
                self._switch(False)
                yield env.timeout(ticks(begin) - env.now)
            yield from self._stay_on_until(context.end if until is None else min(ticks(until), context.end))
        self._switch(False)

    def _stay_on_until(self, end: int) -> Process:
        self._switch(True)
        if self._is_keyed is None:
            self.context.log.add("on", self.radio.name, self.context.env.now, end)
        yield from self._send_until(end)

    def _count_time_on_air(self) -> None:
        self._past_on_air = self.ticks_on_air()
        if self._is_keyed and self._sending_since is not None:
            self.context.log.add("on", self.radio.name, self._sending_since, self.context.env.now)

    def _resume(self) -> None:
        sends = self.on and self._is_keyed is not False
        self._sending_since = self.context.env.now if sends else None

    def _switch(self, on: bool) -> None:
        if on != self.on:
            self._count_time_on_air()
            self.on = on
            self._resume()
            self.since = self.context.env.now
            self._switches.insert(-1, self.since)
            if on:
                self.comes_on.succeed()
                self.comes_on = self.context.env.event()
