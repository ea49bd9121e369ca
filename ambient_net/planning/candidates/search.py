"""Finds each demand's best spots, link and symbol time.

All the spots in reach are screened in a few draws, and the best are tried in many others. Nothing here looks for
fringes: a spot that is bright on the drawing wins only if it is also bright in most draws of the building.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.planning.candidates import needs
from ambient_net.planning.candidates.configurations import LinkConfiguration
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.spacing import spread
from ambient_net.planning.candidates.survey import Reads, Survey
from ambient_net.planning.task import Task
from ambient_net.runtime.parallel import in_threads
from ambient_net.runtime.progress import track

# These constants are assumptions. The weights are in units of reliability.
_SPOTS_PER_CHUNK = 4096
_SCREENING_WEIGHT_PER_DB = 0.05  # in few draws, the mean SNR ranks spots better than the count of successes does
_DELIVERY_WEIGHT = 0.4  # of the share of frames that arrive, against the rest for reliability
_MARGIN_WEIGHT = 0.02  # the most that a spot can lose by a weaker signal
_MARGIN_SCALE_DB = 10.0  # at which it loses half of that
_DOUBLING_COST = 0.01
_NEAR_ENOUGH = 0.03  # a longer symbol must gain more than this
_QUICK_SEEDS = 12


class TagCandidate(NamedTuple):
    """A spot and a link configuration that a demand's tag could take."""

    demand: Demand
    point: FloatArray
    configuration: LinkConfiguration
    reliability: float
    """Without interference, as the search estimates it."""
    objective: float
    """A mean of reliability and delivery, with small terms for margin and airtime. Under zero for a reserve."""
    usable: bool
    """Whether the plan's `min_reliability` allows it."""


@dataclass(frozen=True, eq=False)
class Spots:
    """The spots of several demands, one demand after another, traced together."""

    demands: Sequence[Demand]
    owner: IntArray
    """For each spot, the index of its demand."""
    traced: TracedPoints

    @classmethod
    def of(cls, task: Task, demands: Sequence[Demand], points: Sequence[FloatArray]) -> "Spots":
        """From the (n, 3) points of each demand."""
        owner = np.repeat(np.arange(len(demands)), [len(each) for each in points])
        mountings = [demands[index].mounting for index in owner.tolist()]
        return cls(demands, owner, TracedPoints(task.scenario, np.vstack(points), mountings=mountings))

    def rows(self, index: int) -> IntArray:
        """The spots of one demand."""
        return np.arange(*np.searchsorted(self.owner, [index, index + 1]))

    def subset(self, rows: IntArray) -> "Spots":
        """Some of the spots, given in rising order."""
        return Spots(self.demands, self.owner[rows], self.traced.subset(rows))

    def allowing(self, link: str) -> IntArray:
        """The spots whose demands may use that link."""
        return np.flatnonzero(np.array([link in demand.links for demand in self.demands])[self.owner])

    def each_demand(self) -> Iterator[tuple[Demand, IntArray]]:
        """Each demand that has spots here, with their rows."""
        return ((self.demands[index], self.rows(index)) for index in np.unique(self.owner))

    def reads(self, survey: Survey, configuration: LinkConfiguration) -> Reads:
        periods = [self.demands[index].report_every for index in self.owner.tolist()]
        return survey.reads(configuration, self.traced, periods)


def chunks_of(demands: Sequence[Demand], spots_each: int) -> list[Sequence[Demand]]:
    """The demands in runs whose spots are few enough to trace at once."""
    size = max(_SPOTS_PER_CHUNK // spots_each, 1)
    return [demands[start : start + size] for start in range(0, len(demands), size)]


def search(task: Task) -> dict[Demand, list[TagCandidate]]:
    """Each demand's candidates, the best first."""
    chunks = chunks_of(task.demands, task.effort.seeds)
    found: dict[Demand, list[TagCandidate]] = {demand: [] for demand in task.demands}
    for candidates in track(in_threads(lambda chunk: _search(task, chunk), chunks), "Searching for spots", len(chunks)):
        for candidate in candidates:
            found[candidate.demand].append(candidate)
    return {demand: sorted(own, key=lambda each: -each.objective) for demand, own in found.items()}


def reach(task: Task, demands: Sequence[Demand], configurations: Sequence[LinkConfiguration]) -> FloatArray:
    """(demands, configurations) a quick and unbiased estimate of the reliability of each one's best spot."""

    def estimate(chunk: Sequence[Demand]) -> FloatArray:
        counts = [task.effort.seeds if each.asset is None or len(demands) <= 12 else _QUICK_SEEDS for each in chunk]
        everywhere = Spots.of(task, chunk, [task.seeds(*each) for each in zip(chunk, counts, strict=True)])
        reliability = np.zeros((len(chunk), len(configurations)))
        for column, configuration in enumerate(configurations):
            if not len(allowed := everywhere.allowing(configuration.base_link)):
                continue
            spots = everywhere.subset(allowed)
            promise = _promise(spots.reads(task.screening, configuration))
            best = spots.subset(np.array([rows[promise[rows].argmax()] for _, rows in spots.each_demand()]))
            reliability[best.owner, column] = best.reads(task.selection, configuration).reliability
        return reliability

    return np.vstack([np.zeros((0, len(configurations))), *in_threads(estimate, chunks_of(demands, 2 * _QUICK_SEEDS))])


def _search(task: Task, demands: Sequence[Demand]) -> list[TagCandidate]:
    everywhere = Spots.of(task, demands, [task.seeds(demand) for demand in demands])
    candidates: list[TagCandidate] = []
    for name, by_symbol_time in task.configurations.items():
        if not len(allowed := everywhere.allowing(name)):
            continue
        spots = everywhere.subset(allowed)
        screened = spots.reads(task.screening, by_symbol_time[0])
        promise = _promise(screened)
        drawn_snr_db = spots.reads(Survey.nominal(task.scenario), by_symbol_time[0]).snr_db[:, 0]
        finalists = np.zeros(len(promise), bool)
        for demand, rows in spots.each_demand():
            finalists[rows[_finalists(task, demand, spots.traced.points[rows], promise[rows], drawn_snr_db[rows])]] = 1
        tried = _with_symbol_times(task, spots.subset(np.flatnonzero(finalists)), by_symbol_time)
        for demand, rows in spots.each_demand():
            candidates += tried[demand]
            if demand.asset is not None and demand.competitors > 1:
                rest = rows[~finalists[rows]]
                candidates += _reserves(tried[demand], spots.traced.points[rest[np.argsort(-promise[rest])]])
    return candidates


def _promise(reads: Reads) -> FloatArray:
    """(n,) the figure by which spots are screened."""
    return np.asarray(reads.reliability + _SCREENING_WEIGHT_PER_DB * reads.snr_db.mean(axis=1))


def _finalists(task: Task, demand: Demand, points: FloatArray, promise: FloatArray, drawn_db: FloatArray) -> IntArray:
    """The most promising spots, enough of them far enough apart for the tags nearby, and those of the naive plans."""
    order = np.argsort(-promise, kind="stable")
    count = task.effort.finalists
    spacing = task.table.min_spacing
    tags = len(demand.names)
    brightest = np.argsort(-drawn_db, kind="stable")
    chosen = [order[:count], brightest[spread(points[brightest], spacing, tags)], np.zeros(1, int)]
    if demand.competitors > 1:
        chosen.append(order[spread(points[order], spacing, min(demand.competitors, count // 2) + 2 * (tags - 1))])
    if demand.competitors > 1 and task.effort.few_tags:
        chosen.append(order[spread(points[order], spacing / 8, 4 * count)])
    return np.unique(np.concatenate(chosen))


def _with_symbol_times(
    task: Task, spots: Spots, by_symbol_time: Sequence[LinkConfiguration]
) -> dict[Demand, list[TagCandidate]]:
    """Each demand's spots at the shortest symbol time that reaches the aim, or comes near to the best that any does."""
    tried: dict[Demand, list[list[TagCandidate]]] = {demand: [] for demand, _ in spots.each_demand()}
    levels: dict[Demand, list[float]] = {demand: [] for demand in tried}
    for configuration in by_symbol_time:
        weak = [rows for demand, rows in spots.each_demand() if _wants(task, demand, configuration, levels[demand])]
        if not weak:
            break
        spots = spots.subset(np.concatenate(weak))
        reads = spots.reads(task.selection, configuration)
        for demand, rows in spots.each_demand():
            own = Reads(reads.meets_target[rows], reads.snr_db[rows], reads.delivery[rows])
            tried[demand].append(_candidates(task, demand, configuration, spots.traced.points[rows], own))
            levels[demand].append(_level(task, demand, spots.traced.points[rows], own.reliability))
    chosen = {}
    for demand, level in levels.items():
        enough = min(task.aim, max(max(level) - _NEAR_ENOUGH, task.least_with_reserve))
        adequate = [own for own, reached in zip(tried[demand], level, strict=True) if reached >= enough]
        usable = (own for own in adequate if sum(each.usable for each in own) >= len(demand.names))
        chosen[demand] = next(usable, tried[demand][-1])
    return chosen


def _wants(task: Task, demand: Demand, configuration: LinkConfiguration, levels: list[float]) -> bool:
    """Whether a demand that has reached those levels with shorter symbols should try this configuration too."""
    return not levels or (levels[-1] < task.aim and needs.has_time(configuration.link, demand.report_every))


def _level(task: Task, demand: Demand, points: FloatArray, reliability: FloatArray) -> float:
    """The reliability of the demand's worst tag, were the demand alone on the site."""
    order = np.argsort(-reliability, kind="stable")
    return float(reliability[order[spread(points[order], task.table.min_spacing, len(demand.names))[-1]]])


def _candidates(
    task: Task, demand: Demand, configuration: LinkConfiguration, points: FloatArray, reads: Reads
) -> list[TagCandidate]:
    reliability = reads.reliability
    delivery = reads.delivery.mean(axis=1)
    worst_quarter_db = np.sort(reads.snr_db, axis=1)[:, : max(reads.snr_db.shape[1] // 4, 1)].mean(axis=1)
    weaker_db = worst_quarter_db.max() - worst_quarter_db
    margin_term = _MARGIN_WEIGHT * _MARGIN_SCALE_DB / (_MARGIN_SCALE_DB + weaker_db)
    airtime_term = 1 - _DOUBLING_COST * configuration.doublings
    objective = (1 - _DELIVERY_WEIGHT) * reliability + _DELIVERY_WEIGHT * delivery + margin_term + airtime_term
    usable: BoolArray = task.is_worth_placing(reliability, delivery)
    columns = zip(points, reliability.tolist(), objective.tolist(), usable.tolist(), strict=True)
    return [TagCandidate(demand, point, configuration, *figures) for point, *figures in columns]


def _reserves(tried: Sequence[TagCandidate], points: FloatArray) -> list[TagCandidate]:
    """Spots for a tag whose finalists are all taken by its neighbours. Each counts as the weakest of those."""
    weakest = min(tried, key=lambda each: (not each.usable, each.objective))
    return [weakest._replace(point=point, objective=-1.0 - rank) for rank, point in enumerate(points)]
