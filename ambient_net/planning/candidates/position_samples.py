"""Position samples: the places at which a roaming radio is tried."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
import shapely
from scipy.stats import qmc

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError
from ambient_net.scenario import Scenario
from ambient_net.scenario.tables.plan import Roaming, outline

_MOST_COMBINATIONS = 96  # of several radios' places: an assumption
_TRIES = 200  # draws for each place wanted, since a region may be thin or mostly built on


def arrangements(
    scenario: Scenario, roaming: Sequence[Roaming], density: int, rng: np.random.Generator
) -> list[dict[str, Radio]]:
    """Equally likely arrangements of the radios that roam or have a route: in each, a moved copy of every such radio.

    They are all the combinations of the radios' places or, of too many, an even choice. If no radio moves there is one,
    which is empty. `density` multiplies the places taken on a route or in a region.
    """
    walking = [
        Roaming(radio=radio.name, route=tuple(map(tuple, corners)))
        for radio in scenario.radios.values()
        if radio.route and np.ptp(corners := radio.route.corners(radio.point), axis=0)[:2].any()
    ]
    copies = []
    for each in {each.radio: each for each in (*walking, *roaming)}.values():
        points = _places(scenario, each, density * each.samples, rng).tolist()
        copies.append([scenario.radios[each.radio].model_copy(update={"position": tuple(at)}) for at in points])
    counts = [len(own) for own in copies]
    most = max([_MOST_COMBINATIONS, *counts])
    if math.prod(counts) <= most:
        return [{radio.name: radio for radio in radios} for radios in product(*copies)]
    choices = (qmc.Halton(len(copies), scramble=False).random(most) * counts).astype(int)
    return [{own[0].name: own[index] for own, index in zip(copies, row, strict=True)} for row in choices]


def _places(scenario: Scenario, roaming: Roaming, count: int, rng: np.random.Generator) -> FloatArray:
    if roaming.positions:
        return np.array(roaming.positions)
    site = scenario.site
    if roaming.region:
        region = outline(roaming.region)
        radio = scenario.radios[roaming.radio]
        low, high = np.reshape(region.bounds, (2, 2))
        xy = low + (high - low) * qmc.Halton(2, seed=rng).random(_TRIES * count)
        xy = xy[shapely.intersects_xy(region, *xy.T)]
        rise = site.ground_height(xy) - site.ground_height(radio.point) if site else np.zeros(len(xy))
        points = np.column_stack([xy, radio.point[2] + rise])
    else:
        corners = np.array(roaming.route)
        along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))])
        # One random place in each equal stretch: even steps could fall in with the fringes.
        stations = along[-1] * (np.arange(count) + rng.random(count)) / count
        points = np.column_stack([np.interp(stations, along, coordinate) for coordinate in corners.T])
    points = points[~site.inside_solid(points)] if site else points
    if not len(points):
        cause = f'all the places of "{roaming.radio}" are inside solids'
        raise InputError(cause, "Move its route or region into the open.", place="plan.roaming")
    return points[:count]
