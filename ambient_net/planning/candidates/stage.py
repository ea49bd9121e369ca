"""Tries a tag at many spots, over the link layer's draws and the roaming radios' positions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.reliability import Trials
from ambient_net.link.uncertainty import Draws
from ambient_net.planning.candidates import needs
from ambient_net.planning.candidates.configurations import LinkConfiguration
from ambient_net.scenario import Scenario

_LEAST_DRAWS = 4  # for each arrangement of the roaming radios: an assumption
_LOWEST_SNR_DB = -200.0  # stands for no signal, so that means stay finite
_VARIANTS_PER_STAGE = 10_000  # more than there can be arrangements, so that no two stages share a draw


class RadioSample(NamedTuple):
    """One of the equally likely arrangements of the roaming radios, with its share of the draws."""

    moved: Mapping[str, Radio]
    draws: Draws

    def of(self, radio: Radio) -> Radio:
        """The radio, at its place in this arrangement."""
        return self.moved.get(radio.name, radio)


class Reads(NamedTuple):
    """How a lone tag does at each of n spots in s draws, through the best of its link's pairs in each draw."""

    meets_target: BoolArray
    """(n, s)"""
    snr_db: FloatArray
    """(n, s)"""
    delivery: FloatArray
    """(n, s) share of frames that arrive."""

    @classmethod
    def none(cls, spots: int, draws: int) -> "Reads":
        """Before any pair has been tried."""
        shape = (spots, draws)
        return cls(np.zeros(shape, bool), np.full(shape, _LOWEST_SNR_DB), np.zeros(shape))

    @property
    def reliability(self) -> FloatArray:
        """(n,)"""
        return np.asarray(self.meets_target.mean(axis=1))

    def at(self, rows: IntArray) -> "Reads":
        return Reads(self.meets_target[rows], self.snr_db[rows], self.delivery[rows])

    def improve(self, rows: IntArray | slice, other: "Reads") -> None:
        """Keep, at those spots and in each draw, the better of these reads and those through a further pair."""
        self.meets_target[rows] |= other.meets_target
        self.snr_db[rows] = np.maximum(self.snr_db[rows], other.snr_db)
        self.delivery[rows] = np.maximum(self.delivery[rows], other.delivery)


@dataclass(frozen=True, eq=False)
class Stage:
    """The draws of one stage of planning. Every spot meets the same ones, so that differences are less noisy."""

    scenario: Scenario
    samples: list[RadioSample]

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        arrangements: Sequence[Mapping[str, Radio]],
        count: int,
        number: int,
        turns_tags: bool = False,
    ) -> "Stage":
        """About `count` draws, shared among the arrangements. Each `number` has draws that no other has.

        `turns_tags` says that some asset's tag has a random orientation.
        """
        each = max(count // len(arrangements), _LEAST_DRAWS)
        numbered = enumerate(arrangements, number * _VARIANTS_PER_STAGE)
        return cls(
            scenario, [RadioSample(moved, Draws.of(scenario, each, variant, turns_tags)) for variant, moved in numbered]
        )

    @classmethod
    def nominal(cls, scenario: Scenario) -> "Stage":
        """The drawing alone, with every radio at its `position`."""
        return cls(scenario, [RadioSample({}, Draws.nominal())])

    @property
    def size(self) -> int:
        """The number of its draws."""
        return sum(len(sample.draws) for sample in self.samples)

    def reads(self, configuration: LinkConfiguration, traced: TracedPoints, periods: Sequence[float | None]) -> Reads:
        """Try a tag at each traced point. `periods` holds each one's `report_every`, which sets the power it needs."""
        parts = []
        for sample in self.samples:
            best = Reads.none(len(traced.points), len(sample.draws))
            for (source, receiver), link in zip(configuration.link.pairs, configuration.tuned, strict=True):
                required = needs.required_powers(self.scenario, link, source, periods)
                trials = Trials(traced, link, sample.of(source), sample.of(receiver))
                outcomes = trials.run(sample.draws, required_power=required, frame_bits=needs.FRAME_BITS)
                best.improve(slice(None), Reads(outcomes.meets_target, outcomes.snr_db, outcomes.delivery))
            parts.append(best)
        return Reads(*(np.hstack(column) for column in zip(*parts, strict=True)))
