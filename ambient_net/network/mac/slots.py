"""Time slots. They are measured in ticks under a continuous or periodic source, and in packets under a WiFi source."""

import math
from dataclasses import dataclass
from itertools import accumulate
from random import Random

from ambient_net.link.allocation.schedule import slot_length_ratio
from ambient_net.network.clock import RandomStreams
from ambient_net.network.mac.interface import TdmaSlots


@dataclass(frozen=True)
class SlotTiming:
    """When the slots of a TDMA frame begin, and how long they are."""

    origin: int
    """The start of the first slot."""
    lengths: list[int]

    @classmethod
    def of(cls, slots: TdmaSlots, random: RandomStreams, acknowledged: bool = False) -> "SlotTiming":
        """Each slot fits the longest frame of its tags, and its acknowledgement if there is one.

        Tags that count packets stay in step. Tags that keep time need a guard interval, and start at a random phase.
        """
        lengths = [max(tag.frame_length + (tag.ack_length if acknowledged else 0) for tag in slot) for slot in slots]
        tolerances = [tag.clock_tolerance_ppm for slot in slots for tag in slot if tag.clock_tolerance_ppm is not None]
        if not tolerances:
            return cls(0, lengths)
        total = sum(lengths)
        clock_ppm = max(tolerances)
        lengths = [round(length * slot_length_ratio(total / length, clock_ppm)) for length in lengths]
        return cls(int(random("phase", slots[0][0].name).random() * max(lengths)), lengths)

    @property
    def starts(self) -> list[int]:
        """Of each slot in the first TDMA frame."""
        return list(accumulate(self.lengths[:-1], initial=self.origin))

    @property
    def period(self) -> int:
        """The length of the TDMA frame."""
        return sum(self.lengths)


@dataclass(frozen=True, slots=True)
class PeriodicSlots:
    """Slots that begin at `first` and every `period` after it. With a period of 1, a tag may start at any time.

    Example:
        >>> [PeriodicSlots(first=3, period=10).next_start(now) for now in (0, 3, 4)]
        [3, 3, 13]
    """

    first: int
    period: int

    def next_start(self, now: int) -> int:
        """The start of the first slot that has not yet begun."""
        return now + (self.first - now) % self.period if now > self.first else self.first


@dataclass(frozen=True, slots=True)
class RandomSlots:
    """Periodic slots, each of which a tag takes with the same probability p."""

    slots: PeriodicSlots
    probability: float
    rng: Random

    def next_start(self, now: int) -> int:
        """The start of the next slot that the tag takes.

        The number of slots that it skips is geometric, and is drawn as ⌊X⌋ for X exponential with rate −ln(1 − p).
        """
        slots = self.slots
        if self.probability < 1:
            skipped = int(self.rng.expovariate(-math.log1p(-self.probability)))
            now = max(now, slots.first) + skipped * slots.period
        return slots.next_start(now)
