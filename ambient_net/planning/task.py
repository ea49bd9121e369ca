"""A scenario's `[plan]`, with the tools that every step of planning shares."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError
from ambient_net.link.crowds.reads import has_crowd
from ambient_net.link.reliability import RELIABLE
from ambient_net.planning.candidates.configurations import LinkConfiguration, configurations_of, longest_symbol
from ambient_net.planning.candidates.demand import Demand, demands_of
from ambient_net.planning.candidates.position_samples import arrangements
from ambient_net.planning.candidates.stage import Stage
from ambient_net.planning.constraints.mounting import MountingRules
from ambient_net.scenario import Scenario
from ambient_net.scenario.tables.plan import PlanTable

WEAK = 0.5
"""A tag that is more likely to fail than to work is told its cause and its cure."""

FEW_TAGS = 12
"""A plan of up to so many tags gives each the most care."""
_MANY_TAGS = 100

# Without a `min_reliability`, a tag that reaches either of these is placed. Both are assumptions.
_LEAST_RELIABILITY = 0.02
_LEAST_DELIVERY = 0.05


class SearchEffort(NamedTuple):
    """How hard the planner tries. The figures are assumptions that trade quality for time."""

    spots: int
    """Spots that are screened for each demand."""
    screening_draws: int
    finalists: int
    """Spots of each demand that are tried again."""
    selection_draws: int
    """In which spots, symbol times, fallbacks and subcarriers are chosen."""
    validation_draws: int
    """From which the plan's figures come. No choice is made in them."""
    few_tags: bool = False
    screens_every_pair: bool = True

    @classmethod
    def for_demands(cls, demands: list[Demand], uncertain_site: bool) -> "SearchEffort":
        """A few tags can have far more care each than hundreds. Draws of a whole site cost more than those of a tag."""
        tags = sum(len(demand.names) for demand in demands)
        spots = max(4000, 20 * tags) if demands[0].asset is None else int(np.clip(2400 / tags, 20, 400))
        if tags <= FEW_TAGS and uncertain_site:
            return cls(spots, 32, 16, 384, 320, few_tags=True)
        if tags <= FEW_TAGS:
            return cls(spots, 32, 12, 256, 1024, few_tags=True)
        if tags <= _MANY_TAGS:
            return cls(spots, 24, 6, 128, 256)
        return cls(spots, 12, 3, 64, 128, screens_every_pair=demands[0].asset is None)


@dataclass(frozen=True, eq=False)
class Task:
    """The scenario, with any added radios but without the new tags, and what is to be planned in it."""

    scenario: Scenario
    table: PlanTable
    _spots: dict[tuple[Demand, int], FloatArray] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def demands(self) -> list[Demand]:
        return demands_of(self.table, {tag.name for tag in self.scenario.tags})

    @cached_property
    def by_reads(self) -> bool:
        """Whether the tags go where crowds read them most often, rather than where fixed radios do most reliably."""
        links = self.scenario.links
        without = [
            name for demand in self.demands for name in demand.links if not has_crowd(self.scenario, links[name])
        ]
        if self.table.objective is None:
            return not (without or self.table.key_of_reliability)
        if self.table.objective == "reads_per_hour" and without:
            cure = "Add a [[crowds]] table whose `like` is one of its sources, or name another link."
            raise InputError(f'no crowd takes part in "{without[0]}"', cure, place="plan.objective")
        return self.table.objective == "reads_per_hour"

    @cached_property
    def wanted(self) -> int:
        """The number of tags asked for."""
        return sum(len(demand.names) for demand in self.demands)

    @cached_property
    def effort(self) -> SearchEffort:
        return SearchEffort.for_demands(self.demands, not self.scenario.uncertainty.is_zero)

    @cached_property
    def rules(self) -> MountingRules:
        return MountingRules(self.scenario, self.table)

    def spots(self, demand: Demand, count: int | None = None) -> FloatArray:
        """(n, 3) the spots to try for a demand. Default: as many as the effort allows."""
        key = (demand, count or self.effort.spots)
        if key not in self._spots:
            self._spots[key] = self.rules.spots(*key)
        return self._spots[key]

    @cached_property
    def configurations(self) -> dict[str, list[LinkConfiguration]]:
        """Of each link that some tag may use, by rising symbol time."""
        scenario = self.scenario
        names = dict.fromkeys(name for demand in self.demands for name in demand.links)
        limit = self.table.max_symbol_time
        return {name: configurations_of(scenario, name, longest_symbol(scenario.links[name], limit)) for name in names}

    def is_worth_placing(self, reliability: FloatArray, delivery: FloatArray) -> BoolArray:
        """Whether tags with those figures go into the plan. By default any does that is of some use."""
        if self.table.min_reliability is None:
            return (reliability >= _LEAST_RELIABILITY) | (delivery >= _LEAST_DELIVERY)
        return reliability >= self.table.min_reliability

    @cached_property
    def least_with_margin(self) -> float:
        """`min_reliability`, or else zero, plus two standard errors of the search, so that the validation agrees."""
        least = self.table.min_reliability or 0.0
        return min(least + 2 * math.sqrt(least * (1 - least) / self.effort.selection_draws), 1.0)

    @property
    def target_reliability(self) -> float:
        """The reliability from which a tag needs neither a longer symbol nor a further radio."""
        return max(
            RELIABLE + math.sqrt(RELIABLE * (1 - RELIABLE) / self.effort.selection_draws), self.least_with_margin
        )

    @cached_property
    def screening(self) -> Stage:
        return self._stage(self._searched_arrangements, self.effort.screening_draws, number=1)

    @cached_property
    def selection(self) -> Stage:
        return self._stage(self._searched_arrangements, self.effort.selection_draws, number=2)

    @cached_property
    def validation(self) -> Stage:
        """With other draws, and other places of the roaming radios, than the search has seen."""
        unseen = arrangements(self.scenario, self.table.roaming, 2, self.rng("validation"))
        return self._stage(unseen, self.effort.validation_draws, number=3)

    def _stage(self, arranged: Sequence[Mapping[str, Radio]], draws: int, number: int) -> Stage:
        turns_tags = any(target.orientation == "random" for target in self.table.targets)
        return Stage.of(self.scenario, arranged, draws, number, turns_tags)

    def rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.scenario.seed, *purpose.encode()])

    @cached_property
    def _searched_arrangements(self) -> list[dict[str, Radio]]:
        return arrangements(self.scenario, self.table.roaming, 1, self.rng("search"))
