"""Chooses the fewest further radios that serve all the assets that any can."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ambient_net.arrays import BoolArray
from ambient_net.link.channel.propagation import on_same_channel
from ambient_net.planning.candidates import needs
from ambient_net.planning.candidates.configurations import LinkConfiguration
from ambient_net.planning.candidates.radio_sites import proposed_radios
from ambient_net.planning.candidates.screening import best_reliability
from ambient_net.planning.optimise.max_coverage import MaxCoverage
from ambient_net.planning.optimise.programme import Deadline
from ambient_net.planning.planned import with_radios
from ambient_net.planning.task import WEAK, Task
from ambient_net.scenario import Scenario
from ambient_net.scenario.tables.plan import Candidate, PlanTable

_MOST_ROUNDS = 4  # of choosing radios and estimating again beside their noise: an assumption


@dataclass(frozen=True)
class Siting:
    """The radios that a plan adds."""

    chosen: list[Candidate]
    curve: pd.DataFrame
    """For each number of `radios`: the most `assets` that they serve, how many of them are `reliable`, and `names`."""
    proved: bool
    """Whether the solver showed, in its time, that no fewer of the candidates serve as many."""
    further_radios: dict[str, list[str]]
    """For each asset that the chosen radios leave out, further candidates that would serve it."""


def site_radios(scenario: Scenario, table: PlanTable) -> Siting:
    """Choose among the table's candidates, or else among places of the planner's own."""
    candidates = table.candidates or _proposals(Task(with_radios(scenario, ()), table))
    names = np.array([each.name for each in candidates], str)
    estimates = _Estimates(with_radios(scenario, candidates), table, names.tolist())
    deadline = Deadline(table.time_limit)
    budget = len(candidates) if table.max_radios is None else table.max_radios
    for _ in range(_MOST_ROUNDS):
        chosen, proved = estimates.cover.best(budget, deadline)
        if estimates.still_hold_with(chosen):
            break
    cover = estimates.cover
    taken = int(chosen.sum())
    most = taken if taken < budget else int(cover.best(len(candidates), deadline)[0].sum())
    rows = []
    for count in range(max(most, taken) + 1):
        best = chosen if count == taken else cover.best(count, deadline)[0]
        rows.append((count, int(cover.served(best).sum()), int(cover.served_well(best).sum()), ", ".join(names[best])))
    curve = pd.DataFrame(rows, columns=["radios", "assets", "reliable", "names"])
    further_radios = {asset: names[more].tolist() for asset, more in estimates.further_radios(chosen).items()}
    return Siting([candidates[index] for index in np.flatnonzero(chosen)], curve, proved, further_radios)


def _proposals(task: Task) -> list[Candidate]:
    weak = best_reliability(task, task.demands, _slowest(task)).max(axis=1) < task.target_reliability
    return proposed_radios(task, np.array([demand.asset for demand in task.demands])[weak])


class _Estimates:
    """The reliability that each radio pair gives each asset. At first a candidate adds no noise to other pairs."""

    def __init__(self, scenario: Scenario, table: PlanTable, names: Sequence[str]) -> None:
        self._scenario = scenario
        self._table = table
        self._names = names
        self._task = self._with_noise_of(np.zeros(len(names), bool))
        self._pairs = [each.through(index) for each in _slowest(self._task) for index in range(len(each.link.pairs))]
        used = [[radio.name for radio in each.link.pairs[0]] for each in self._pairs]
        self._radios = np.array([[name in own for name in names] for own in used], bool)
        self._reliability = best_reliability(self._task, self._task.demands, self._pairs)

    @property
    def cover(self) -> MaxCoverage:
        """With a `min_reliability`, an asset that reaches it is served well enough."""
        least = self._task.least_with_margin
        serves = self._reliability >= (least or WEAK)
        serves_well = self._reliability >= (least or self._task.target_reliability)
        return MaxCoverage(self._radios, serves, serves_well)

    def still_hold_with(self, chosen: BoolArray) -> bool:
        """Estimate the chosen radios' pairs again, each under the others' noise. True if they serve no fewer assets."""
        if not chosen.any():
            return True
        before = self.cover.objective(chosen)
        pairs = np.flatnonzero(self.cover.open(chosen))
        task = self._with_noise_of(chosen)
        self._reliability[:, pairs] = best_reliability(task, self._task.demands, [self._pairs[i] for i in pairs])
        return self.cover.objective(chosen) >= before

    def further_radios(self, chosen: BoolArray) -> dict[str, BoolArray]:
        cover = self.cover
        more = self._radios & ~chosen
        left = np.flatnonzero(~cover.served(chosen) & cover.serves.any(axis=1))
        pairs = np.argmin(np.where(cover.serves, more.sum(axis=1) - self._reliability / 2, np.inf), axis=1)
        return {self._task.demands[row].names[0]: more[pairs[row]] for row in left}

    def _with_noise_of(self, chosen: BoolArray) -> Task:
        """The task in which, of the candidates, only the chosen add to a receiver's noise."""
        silent = {name for name, taken in zip(self._names, chosen, strict=True) if not taken}
        return Task(on_same_channel(replace(self._scenario), self._scenario, silent), self._table)


def _slowest(task: Task) -> list[LinkConfiguration]:
    """Each link, with the longest symbol that leaves time for every tag's reports."""
    period = min((demand.report_every for demand in task.demands if demand.report_every), default=None)
    return [
        [each for each in by_symbol_time if not each.doublings or needs.has_time(each.link, period)][-1]
        for by_symbol_time in task.configurations.values()
    ]
