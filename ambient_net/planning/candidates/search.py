"""Finds each demand's best spots, link and symbol time.

All the spots in reach are screened in a few draws, and the best are tried in many others. Nothing here looks for
fringes: a spot that is bright on the drawing wins only if it is also bright in most draws of the building.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.planning.candidates import needs
from ambient_net.planning.candidates.configurations import LinkConfiguration
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.screening import Screened, screen
from ambient_net.planning.candidates.spots import TracedSpots, chunks_of
from ambient_net.planning.candidates.stage import Reads
from ambient_net.planning.constraints.spacing import spread
from ambient_net.planning.task import Task
from ambient_net.runtime.parallel import in_threads
from ambient_net.runtime.progress import track

# These constants are assumptions. The weights are in units of reliability.
_DELIVERY_WEIGHT = 0.4  # of the share of frames that arrive, against the rest for reliability
_MARGIN_WEIGHT = 0.02  # the most that a spot can lose by a weaker signal
_MARGIN_SCALE_DB = 10.0  # at which it loses half of that
_DOUBLING_COST = 0.01
_NEAR_ENOUGH = 0.03  # a longer symbol must gain more than this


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
    ranked_spots: FloatArray | None = None
    """(n, 3) the demand's spots at which screening read a tag on this link, the best first."""


def search(task: Task) -> dict[Demand, list[TagCandidate]]:
    """Each demand's candidates, the best first."""
    chunks = chunks_of(task.demands, task.effort.spots)
    found: dict[Demand, list[TagCandidate]] = {demand: [] for demand in task.demands}
    for candidates in track(in_threads(lambda chunk: _search(task, chunk), chunks), "Searching for spots", len(chunks)):
        for candidate in candidates:
            found[candidate.demand].append(candidate)
    return {demand: sorted(own, key=lambda each: -each.objective) for demand, own in found.items()}


def _search(task: Task, demands: Sequence[Demand]) -> list[TagCandidate]:
    everywhere = TracedSpots.of(task.scenario, demands, [task.spots(demand) for demand in demands])
    candidates: list[TagCandidate] = []
    for name, by_symbol_time in task.configurations.items():
        if not len(allowed := everywhere.allowing(name)):
            continue
        spots = everywhere.subset(allowed)
        screened = screen(task, spots, by_symbol_time[0])
        is_finalist = np.zeros(len(spots), bool)
        for demand, rows in spots.each_demand():
            is_finalist[_finalists(task, demand, spots.points, rows, screened)] = True
        tried = _with_symbol_times(task, spots.traced_apart(np.flatnonzero(is_finalist)), by_symbol_time)
        for demand, rows in spots.each_demand():
            ranked = rows[np.argsort(-screened.score[rows], kind="stable")]
            ranked_spots = spots.points[ranked[screened.ever_read[ranked]]]
            candidates += [each._replace(ranked_spots=ranked_spots) for each in tried[demand]]
            if demand.asset is not None and demand.competitors > 1:
                candidates += _reserves(tried[demand], spots.points[ranked[~is_finalist[ranked]]])
    return candidates


def _finalists(task: Task, demand: Demand, points: FloatArray, rows: IntArray, screened: Screened) -> IntArray:
    """Of the demand's rows: the best, enough of them far enough apart for the tags nearby, and the naive plans'."""
    count = task.effort.finalists
    spacing = task.table.min_spacing
    tags = len(demand.names)
    best = rows[np.argsort(-screened.score[rows], kind="stable")]
    brightest = rows[np.argsort(-screened.drawn_snr_db[rows], kind="stable")]
    chosen = [best[:count], brightest[spread(points[brightest], spacing, tags)], rows[:1]]
    if demand.competitors > 1:
        chosen.append(best[spread(points[best], spacing, min(demand.competitors, count // 2) + 2 * (tags - 1))])
    if demand.competitors > 1 and task.effort.few_tags:
        chosen.append(best[spread(points[best], spacing / 8, 4 * count)])
    return np.concatenate(chosen)


class _Attempt(NamedTuple):
    """A demand's finalists at one symbol time."""

    candidates: list[TagCandidate]
    reliability: float
    """Of the demand's worst tag, were the demand alone on the site."""


def _with_symbol_times(
    task: Task, spots: TracedSpots, by_symbol_time: Sequence[LinkConfiguration]
) -> dict[Demand, list[TagCandidate]]:
    """Each demand's spots at the symbol time that it needs. Longer symbols are tried only while its tags are weak."""
    attempts: dict[Demand, list[_Attempt]] = {demand: [] for demand, _ in spots.each_demand()}
    for configuration in by_symbol_time:
        weak = [rows for demand, rows in spots.each_demand() if _tries(task, demand, configuration, attempts[demand])]
        if not weak:
            break
        spots = spots.subset(np.concatenate(weak))
        reads = spots.reads(task.selection, configuration)
        for demand, rows in spots.each_demand():
            attempts[demand].append(_attempt(task, demand, configuration, spots.points[rows], reads.at(rows)))
    return {demand: _shortest_adequate(task, demand, own).candidates for demand, own in attempts.items()}


def _tries(task: Task, demand: Demand, configuration: LinkConfiguration, earlier: list[_Attempt]) -> bool:
    """Whether a demand should try this configuration, after its attempts with shorter symbols."""
    if not earlier:
        return True
    is_weak = earlier[-1].reliability < task.target_reliability
    return is_weak and needs.has_time(configuration.link, demand.report_every)


def _shortest_adequate(task: Task, demand: Demand, attempts: list[_Attempt]) -> _Attempt:
    """The first that reaches the target reliability, or comes near to the best that any does. Or else the last."""
    best = max(attempt.reliability for attempt in attempts)
    enough = min(task.target_reliability, max(best - _NEAR_ENOUGH, task.least_with_margin))
    for attempt in attempts:
        if attempt.reliability >= enough and sum(each.usable for each in attempt.candidates) >= len(demand.names):
            return attempt
    return attempts[-1]


def _attempt(
    task: Task, demand: Demand, configuration: LinkConfiguration, points: FloatArray, reads: Reads
) -> _Attempt:
    reliability = reads.reliability
    delivery = reads.delivery.mean(axis=1)
    worst_quarter_db = np.sort(reads.snr_db, axis=1)[:, : max(reads.snr_db.shape[1] // 4, 1)].mean(axis=1)
    weaker_db = worst_quarter_db.max() - worst_quarter_db
    margin_term = _MARGIN_WEIGHT * _MARGIN_SCALE_DB / (_MARGIN_SCALE_DB + weaker_db)
    airtime_term = 1 - _DOUBLING_COST * configuration.doublings
    objective = (1 - _DELIVERY_WEIGHT) * reliability + _DELIVERY_WEIGHT * delivery + margin_term + airtime_term
    usable = task.is_worth_placing(reliability, delivery)
    columns = zip(points, reliability.tolist(), objective.tolist(), usable.tolist(), strict=True)
    candidates = [TagCandidate(demand, point, configuration, *figures) for point, *figures in columns]
    order = np.argsort(-reliability, kind="stable")
    taken = order[spread(points[order], task.table.min_spacing, len(demand.names))]
    return _Attempt(candidates, float(reliability[taken[-1]]))


def _reserves(tried: Sequence[TagCandidate], points: FloatArray) -> list[TagCandidate]:
    """Spots for a tag whose finalists are all taken by its neighbours. Each counts as the weakest of those."""
    weakest = min(tried, key=lambda each: (not each.usable, each.objective))
    return [weakest._replace(point=point, objective=-1.0 - rank) for rank, point in enumerate(points)]
