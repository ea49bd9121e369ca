"""Fallback spots: where the installer tries next when a tag's test read fails."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.planning.candidates.configurations import LinkConfiguration
from ambient_net.planning.candidates.spots import TracedSpots
from ambient_net.planning.constraints.spacing import TakenSpots, spread
from ambient_net.planning.planned import Placement
from ambient_net.planning.task import Task
from ambient_net.runtime.parallel import in_threads

MOST_FALLBACKS = 3

DECORRELATION = 0.383
"""Wavelengths between two spots that fade independently: the first zero of J₀(2π·d/λ), which is the correlation of a
field that arrives from all azimuths (Clarke's model)."""

# These are assumptions.
_TAGS_PER_CHUNK = 256
_SPOTS_AROUND = 32  # of a tag without an asset


def fallback_spots(task: Task, placements: Sequence[Placement]) -> list[FloatArray]:
    """For each tag, up to three (f, 3) spots in the order in which to try them.

    Each is the spot that works in most of the draws in which all the earlier ones fail. It is decorrelated from those,
    obeys the plan's constraints, and keeps `min_spacing` from the other tags' first spots. Where no draw fails, a plan
    of more than a few tags takes the best spots of the screening instead.
    """
    taken = TakenSpots(task.table.min_spacing)
    for placement in placements:
        taken.take(placement.point)
    found: dict[Placement, FloatArray] = {}
    by_configuration: dict[LinkConfiguration, list[Placement]] = defaultdict(list)
    for placement in placements:
        never_fails = placement.reliability == 1 and placement.demand.asset is not None
        if never_fails and placement.ranked_spots is not None and not task.effort.few_tags:
            found[placement] = _best_screened(placement, placement.ranked_spots, taken)
        else:
            by_configuration[placement.configuration].append(placement)
    chunks = [
        alike[start : start + _TAGS_PER_CHUNK]
        for alike in by_configuration.values()
        for start in range(0, len(alike), _TAGS_PER_CHUNK)
    ]
    for chunk, spots in zip(chunks, in_threads(lambda chunk: _of_chunk(task, chunk, taken), chunks), strict=True):
        found.update(zip(chunk, spots, strict=True))
    return [found[placement] for placement in placements]


def _decorrelation_distance(configuration: LinkConfiguration) -> float:
    return DECORRELATION * max(source.wavelength for source in configuration.link.sources)


def _best_screened(placement: Placement, ranked: FloatArray, taken: TakenSpots) -> FloatArray:
    """The first of the (n, 3) spots that are free, and decorrelated from the tag's own and from each other."""
    own = TakenSpots(_decorrelation_distance(placement.configuration))
    own.take(placement.point)
    free = (point for point in ranked if taken.is_free(point, but_for=placement.point))
    chosen = list(islice(filter(own.take_if_free, free), MOST_FALLBACKS))
    return np.reshape(chosen, (-1, 3))


def _of_chunk(task: Task, placements: Sequence[Placement], taken: TakenSpots) -> list[FloatArray]:
    configuration = placements[0].configuration
    distance = _decorrelation_distance(configuration)
    points = [np.vstack([each.point, _alternatives(task, each, distance, taken)]) for each in placements]
    spots = TracedSpots.of(task.scenario, [each.demand for each in placements], points)
    meets_target = spots.reads(task.selection, configuration).meets_target
    return [_in_order(own, meets_target[spots.rows(index)], distance) for index, own in enumerate(points)]


def _alternatives(task: Task, placement: Placement, distance: float, taken: TakenSpots) -> FloatArray:
    """(n, 3) free spots that cover the tag's reach evenly, and are decorrelated from its first."""
    if placement.demand.asset is None:
        around = replace(placement.demand, asset=placement.point, radius=max(task.table.radius, 2 * distance))
        points = task.rules.spots(around, _SPOTS_AROUND)
        points = points[task.rules.admits(placement.demand, points)]
    else:
        points = task.spots(placement.demand)
    gaps = np.linalg.norm(points - placement.point, axis=1)
    points = points[np.argsort(gaps)][np.sort(gaps) >= distance]
    points = points[spread(points, distance / 2, len(points))]
    points = points[np.array([taken.is_free(point, but_for=placement.point) for point in points], bool)]
    count = min(2 * task.effort.finalists, len(points))
    return points[np.linspace(0, len(points) - 1, count).round().astype(int)]


def _in_order(points: FloatArray, meets_target: BoolArray, distance: float) -> FloatArray:
    """Choose greedily among the (n, 3) points, of which the first is the tag's own, by their (n, s) outcomes."""
    reliability = meets_target.mean(axis=1)
    failing = ~meets_target[0]
    offered = reliability > 0
    chosen = [0]
    while len(chosen) <= MOST_FALLBACKS:
        offered &= np.linalg.norm(points - points[chosen[-1]], axis=1) >= distance
        if not offered.any():
            break
        rescued = meets_target[:, failing].sum(axis=1)
        chosen.append(int(np.argmax(np.where(offered, rescued + reliability, -1))))
        failing &= ~meets_target[chosen[-1]]
    return points[chosen[1:]]
