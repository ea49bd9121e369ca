"""Finds the spots at which crowds read a tag most often. All are screened quickly, and the best are tried with care."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.devices.tag import TagHardware
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.crowds.reads import SCREENING, Effort, ReadRates, check_crowds, read_rates
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.search import TagCandidate
from ambient_net.planning.constraints.spacing import spread
from ambient_net.planning.task import Task
from ambient_net.runtime.parallel import in_threads
from ambient_net.runtime.progress import track

# These are assumptions.
_SPOTS_PER_CHUNK = 1024
_MOST_SPOTS_AT_AN_ASSET = 40  # reads change slowly from spot to spot
_LEAST_READS_PER_HOUR = 1e-3  # once in six weeks: a tag that is read less often is of no use

_SCREENING, _SELECTION, _VALIDATION = 1, 2, 3  # each has draws of its own


def search_by_reads(task: Task) -> dict[Demand, list[TagCandidate]]:
    """Each demand's candidates, the most often read first. Tags keep their link's own symbol time."""
    check_crowds(task.scenario)
    most_spots = task.effort.spots if task.demands[0].asset is None else min(task.effort.spots, _MOST_SPOTS_AT_AN_ASSET)
    found: dict[Demand, list[TagCandidate]] = {demand: [] for demand in task.demands}
    for name, (configuration, *_) in task.configurations.items():
        spots = {demand: task.spots(demand, most_spots) for demand in task.demands if name in demand.links}
        finalists = {}
        for demand, reads in _reads_of_each(task, name, spots, _SCREENING).items():
            ranked = spots[demand][np.argsort(-reads, kind="stable")]
            count = task.effort.finalists + 2 * demand.competitors
            finalists[demand] = ranked[spread(ranked, task.table.min_spacing, count)] if len(ranked) else ranked
        for demand, reads in _reads_of_each(task, name, finalists, _SELECTION).items():
            # The logarithm keeps a tag that is read often from taking the only good spot of one that is not.
            objectives = np.log1p(reads / _LEAST_READS_PER_HOUR) / 10
            found[demand] += [
                TagCandidate(demand, point, configuration, 0.0, objective, rate >= _LEAST_READS_PER_HOUR)
                for point, objective, rate in zip(finalists[demand], objectives.tolist(), reads.tolist(), strict=True)
            ]
    return {demand: sorted(own, key=lambda each: -each.objective) for demand, own in found.items()}


def validated_reads(task: Task, links: Sequence[str], demands: Sequence[Demand], points: FloatArray) -> ReadRates:
    """The reads of each placed tag, in draws that played no part in choosing its spot."""
    return _rates(task, links, demands, points, _VALIDATION)


def _reads_of_each(task: Task, link: str, spots: dict[Demand, FloatArray], stage: int) -> dict[Demand, FloatArray]:
    owners = [demand for demand, points in spots.items() for _ in points]
    rates = _rates(task, [link] * len(owners), owners, np.vstack(list(spots.values())), stage)
    ends = np.cumsum([len(points) for points in spots.values()])
    return dict(zip(spots, np.split(rates.per_hour, ends[:-1]), strict=True))


def _rates(task: Task, links: Sequence[str], demands: Sequence[Demand], points: FloatArray, stage: int) -> ReadRates:
    """At each of n points, for the link and the mounting that go with it."""
    scenario = task.scenario
    alike: dict[tuple[str, TagHardware], list[int]] = defaultdict(list)
    for row, (name, demand) in enumerate(zip(links, demands, strict=True)):
        alike[name, scenario.links[name].tag.mounted(demand.mounting)].append(row)
    chunks = [
        (replace(scenario.links[name], tag=tag), rows[first : first + _SPOTS_PER_CHUNK])
        for (name, tag), rows in alike.items()
        for first in range(0, len(rows), _SPOTS_PER_CHUNK)
    ]
    effort = SCREENING if stage == _SCREENING else Effort.for_places(len(points))
    parts = in_threads(lambda it: read_rates(it[0], TracedPoints(scenario, points[it[1]]), effort, stage), chunks)
    rates = np.zeros((2, len(points)))
    for part, (_, rows) in zip(track(parts, "Counting reads", len(chunks)), chunks, strict=True):
        rates[:, rows] = part
    return ReadRates(*rates)
