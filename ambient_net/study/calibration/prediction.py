"""The levels that a scenario predicts for a survey's readings, as its walls' losses are varied."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.channel.paths import LINE_OF_SIGHT, sum_per_point
from ambient_net.link.channel.propagation import propagation_of
from ambient_net.mapping.radio_field import carrier_of
from ambient_net.runtime.parallel import in_threads
from ambient_net.runtime.progress import track
from ambient_net.scenario import Scenario
from ambient_net.scenario.tables.calibration import CalibrationTable
from ambient_net.site import Material
from ambient_net.site.model.mesh import area_vectors
from ambient_net.study.calibration.survey import Survey
from ambient_net.units import to_db, to_dbm

_MOST_MATERIALS = 5  # each costs traces of its own
_OPAQUE_DB = 100.0  # assumed: no survey sees through such a wall, as through metal


class Prediction(NamedTuple):
    """What the channel gives for each of n readings."""

    level_dbm: FloatArray
    """(n,) local mean; −inf where no path arrives."""
    in_sight: FloatArray
    """(n,) share of that power which the clear line of sight carries."""


def wall_materials(scenario: Scenario, frequency: float) -> list[Material]:
    """The materials whose loss can be fitted, largest wall area first, each in its commonest thickness."""
    site = scenario.site
    if site is None or not scenario.channel.traces_on(site):
        return []
    mesh = site.mesh
    areas = np.linalg.norm(area_vectors(mesh.triangles), axis=1) * mesh.is_wall
    area_of = np.bincount(mesh.material, areas, len(mesh.materials))
    total: dict[str, float] = {}
    commonest: dict[str, Material] = {}
    for number in np.argsort(-area_of):
        material = mesh.materials[number]
        if area_of[number] and not material.opaque and material.loss_db(frequency) < _OPAQUE_DB:
            total[material.name] = total.get(material.name, 0.0) + area_of[number]
            commonest.setdefault(material.name, material)
    return sorted(commonest.values(), key=lambda material: -total[material.name])[:_MOST_MATERIALS]


def predict(scenario: Scenario, survey: Survey, calibration: CalibrationTable | None) -> Prediction:
    """Trace each surveyed radio once, under this calibration."""
    propagation = propagation_of(replace(scenario, calibration=calibration))
    prediction = Prediction(np.zeros(len(survey.radio)), np.zeros(len(survey.radio)))

    def trace(index: int) -> None:
        radio = survey.radios[index]
        own = survey.radio == index
        points, repeated = np.unique(survey.points[own], axis=0, return_inverse=True)
        paths = propagation.paths(radio, carrier_of(scenario, radio), points)
        power = paths.power()
        direct = sum_per_point(paths.first, np.abs(paths.gain) ** 2 * (paths.kind == LINE_OF_SIGHT))
        prediction.level_dbm[own] = to_dbm(radio.power) + to_db(power)[repeated]
        prediction.in_sight[own] = (direct / np.maximum(power, np.finfo(float).tiny))[repeated]

    count = len(survey.radios)
    list(track(in_threads(trace, range(count)), "Tracing the survey", count))
    return prediction
