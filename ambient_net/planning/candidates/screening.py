"""Screening: ranks all the spots in a demand's reach, in a few draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.planning.candidates.configurations import LinkConfiguration
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.spots import TracedSpots, chunks_of
from ambient_net.planning.candidates.stage import Reads, Stage
from ambient_net.planning.task import FEW_TAGS, Task
from ambient_net.runtime.parallel import in_threads

# These constants are assumptions.
_WEIGHT_PER_DB = 0.05  # in few draws, the mean SNR ranks spots better than the count of successes does
_STRONGEST_PAIRS = 2  # through which each asset of a large plan is screened
_QUICK_SPOTS = 12


class Screened(NamedTuple):
    """Each array runs over the spots."""

    score: FloatArray
    """By which they are ranked."""
    ever_read: BoolArray
    drawn_snr_db: FloatArray
    """On the drawing."""


def screen(task: Task, spots: TracedSpots, configuration: LinkConfiguration) -> Screened:
    """Try every spot in the screening draws and on the drawing."""
    nominal = Stage.nominal(task.scenario)
    reads = Reads.none(len(spots), task.screening.size)
    drawn = Reads.none(len(spots), nominal.size)
    for pair, is_tried in enumerate(_pairs_to_try(task, spots, configuration)):
        if len(rows := np.flatnonzero(is_tried)):
            some = spots.traced_apart(rows)
            reads.improve(rows, some.reads(task.screening, configuration.through(pair)))
            drawn.improve(rows, some.reads(nominal, configuration.through(pair)))
    return Screened(_score(reads), reads.reliability > 0, drawn.snr_db[:, 0])


def _pairs_to_try(task: Task, spots: TracedSpots, configuration: LinkConfiguration) -> BoolArray:
    """(pairs, n) through which of the link's radio pairs each spot is screened.

    In a large plan they are the strongest at the asset's nearest spot, so that the work does not grow with the number
    of radios. An asset that is never read there is screened through all.
    """
    pairs = range(len(configuration.link.pairs))
    if task.effort.screens_every_pair or len(pairs) <= _STRONGEST_PAIRS:
        return np.ones((len(pairs), len(spots)), bool)
    _, first_rows, demand_of_spot = np.unique(spots.owner, return_index=True, return_inverse=True)
    nearest = spots.traced_apart(first_rows)
    by_pair = [nearest.reads(task.screening, configuration.through(pair)) for pair in pairs]
    rank = np.argsort(np.argsort([-_score(reads) for reads in by_pair], axis=0, kind="stable"), axis=0)
    never_read = ~np.any([reads.reliability for reads in by_pair], axis=0)
    return np.asarray((rank < _STRONGEST_PAIRS) | never_read)[:, demand_of_spot]


def best_reliability(task: Task, demands: Sequence[Demand], configurations: Sequence[LinkConfiguration]) -> FloatArray:
    """(demands, configurations) a quick and unbiased estimate of the reliability of each one's best spot."""

    def spots_of(demand: Demand) -> FloatArray:
        return task.spots(demand, None if demand.asset is None or len(demands) <= FEW_TAGS else _QUICK_SPOTS)

    def estimate(chunk: Sequence[Demand]) -> FloatArray:
        everywhere = TracedSpots.of(task.scenario, chunk, [spots_of(demand) for demand in chunk])
        reliability = np.zeros((len(chunk), len(configurations)))
        for column, configuration in enumerate(configurations):
            if not len(allowed := everywhere.allowing(configuration.base_link)):
                continue
            spots = everywhere.subset(allowed)
            score = _score(spots.reads(task.screening, configuration))
            best = spots.subset(np.array([rows[score[rows].argmax()] for _, rows in spots.each_demand()]))
            reliability[best.owner, column] = best.reads(task.selection, configuration).reliability
        return reliability

    return np.vstack([np.zeros((0, len(configurations))), *in_threads(estimate, chunks_of(demands, 2 * _QUICK_SPOTS))])


def _score(reads: Reads) -> FloatArray:
    return np.asarray(reads.reliability + _WEIGHT_PER_DB * reads.snr_db.mean(axis=1))
