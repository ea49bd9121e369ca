"""When a radio is on."""

from collections.abc import Iterator, Sequence
from itertools import count, islice
from random import Random
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from ambient_net.errors import InputError
from ambient_net.options import Options
from ambient_net.units import Delay, Duration

# Both are assumptions.
_BUSY_QUANTILE = 0.999  # share of the time for which `most_on_at_once` holds under random schedules
_INTERVALS_COMPARED = 200  # of each schedule that is not random


class Schedule(Options):
    """When a radio is on: a list of `[from, until]` times, or a table of these keys."""

    on: Duration | None = Field(default=None, ge=1e-4)
    """How long it stays on. Default: to the end."""
    off: Duration | None = Field(default=None, ge=1e-4)
    """How long it then stays off, before it comes on again. Default: to the end."""
    start: Delay = 0.0
    """When it first comes on."""
    random: bool = False
    """Draw the length of each interval from an exponential distribution, whose mean is `on` or `off`."""
    spells: tuple[tuple[Delay, Delay], ...] = ()
    """The intervals `[from, until]` in which it is on, in place of the other keys."""

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, table: Any) -> Any:
        return {"spells": table} if isinstance(table, list | tuple) else table

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        if self.spells and self.model_fields_set != {"spells"}:
            raise InputError("the list of spells leaves nothing for the other keys", "Keep either it or them.")
        if not self.spells and not self.on and (self.off or self.random or not self.start):
            raise InputError("it does not say how long the radio is on", 'Write it like { on = "10 s", off = "50 s" }.')
        times = [time for spell in self.spells for time in spell]
        if times != sorted(times) or any(begin == end for begin, end in self.spells):
            cure = 'List them in order, each ending after it begins: [["0 s", "10 s"], ["30 s", "40 s"]].'
            raise InputError("the spells are empty, overlap or are out of order", cure)
        return self

    def times_on(self, rng: Random) -> Iterator[tuple[float, float | None]]:
        """The start and end of each on-interval, in seconds. An end of None means that the radio stays on."""
        if self.spells or not self.on:
            yield from self.spells or [(self.start, None)]
            return
        begin = self.start
        for cycle in count(1):
            end = begin + (rng.expovariate(1 / self.on) if self.random else self.on)
            yield begin, end
            if not self.off:
                return
            begin = end + rng.expovariate(1 / self.off) if self.random else self.start + cycle * (self.on + self.off)


def most_on_at_once(schedules: Sequence[Schedule | None]) -> int:
    """The most radios that are on together. None stands for a radio that is always on.

    Those that come and go at random count by `most_on_at_random`, at their mean duty cycle.

    Example:
        >>> most_on_at_once([None, Schedule(spells=((0, 10),)), Schedule(start=10)])
        2
    """
    duty_cycles = []
    steps = []
    for schedule in schedules:
        if schedule and schedule.random and schedule.on and schedule.off:
            duty_cycles.append(schedule.on / (schedule.on + schedule.off))
        elif schedule is None or schedule.random:
            steps.append((0.0, 1))
        else:
            for begin, end in islice(schedule.times_on(Random(0)), len(schedule.spells) or _INTERVALS_COMPARED):
                steps += [(round(begin, 9), 1), (np.inf if end is None else round(end, 9), -1)]
    most = int(np.cumsum([step for _, step in sorted(steps)]).max(initial=0))
    return most + (most_on_at_random(len(duty_cycles), float(np.mean(duty_cycles))) if duty_cycles else 0)


def most_on_at_random(radios: int, duty_cycle: float) -> int:
    """The 99.9 % quantile of the number that are on, of so many independent radios. It is at least 1."""
    at_most = special.bdtr(np.arange(radios + 1), radios, duty_cycle)
    return max(int(np.searchsorted(at_most, _BUSY_QUANTILE)), 1)
