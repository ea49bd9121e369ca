"""Buildings as they might have been built: a scenario whose walls, solids, ceiling and radios are really displaced.

Each is traced anew, so it is a reference that shares nothing with the extrapolation in `link.uncertainty`.
"""

import copy
from dataclasses import replace

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.scenario import Scenario
from ambient_net.scenario.loading import build
from ambient_net.scenario.placing import is_distant
from ambient_net.site import Site
from ambient_net.site.model.mesh import area_vectors

_ON_PLANE = 1e-5  # metres
_OTHER_WAYS_TO_PLACE = ("lonlat", "height", "storey")


def displaced_site(site: Site, deviation: float, rng: np.random.Generator) -> Site:
    """The site with each plane but the ground moved along its normal, by a normal variable of that many metres.

    A corner follows all the planes that it lies in, so rooms and solids stay closed. It is meant for small sites.
    """
    triangles = site.mesh.triangles
    normals = area_vectors(triangles)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    normals *= np.sign(normals @ [1.0, np.e, np.pi])[:, None]
    distances = np.vecdot(normals, triangles[:, 0])
    _, examples = np.unique(np.column_stack([normals, distances]).round(5) + 0.0, axis=0, return_index=True)
    normals = normals[examples]
    distances = distances[examples]
    centres = triangles[examples].mean(axis=1)
    is_ground = np.abs(centres[:, 2] - site.ground_height(centres)) < 1e-3
    offsets = rng.normal(0, deviation, len(examples)) * ~is_ground

    def moved(vertices: FloatArray) -> FloatArray:
        corners, corner_of = np.unique(vertices.reshape(-1, 3), axis=0, return_inverse=True)
        for corner in corners:
            on = np.abs(normals @ corner - distances) < _ON_PLANE
            corner += np.linalg.lstsq(normals[on], offsets[on], rcond=1e-3)[0]
        return corners[corner_of].reshape(vertices.shape)

    mesh = replace(site.mesh, triangles=moved(triangles))
    low, high = np.reshape(site.bounds, (2, 2))
    built = np.all((triangles[..., :2] > low - _ON_PLANE) & (triangles[..., :2] < high + _ON_PLANE), axis=2)
    west, south = mesh.triangles[built][:, :2].min(axis=0).tolist()
    east, north = mesh.triangles[built][:, :2].max(axis=0).tolist()
    return replace(site, mesh=mesh, roofs=moved(site.roofs), bounds=(west, south, east, north))


def mounting_errors(count: int, tolerance: float, rng: np.random.Generator) -> FloatArray:
    """(count, 3) horizontal displacements, uniform over a disc of that radius."""
    errors = tolerance * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    return np.column_stack([errors.real, errors.imag, np.zeros(count)])


def displaced_building(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """One building of the scenario's `geometry`, `radios` and `tolerance`, in which nothing is uncertain any more.

    `level` is not drawn, and the plan is dropped. A tag may end up in a solid, and a radio does not. With the same
    state of `rng`, two scenarios that differ only in their tags and links get the same walls and radios. Radios that
    are drawn in one place stay together.
    """
    assert scenario.site is not None
    site = displaced_site(scenario.site, scenario.uncertainty.geometry, rng)
    document = copy.deepcopy({key: value for key, value in scenario.document.items() if key not in ("tags", "plan")})
    document["uncertainty"] = {"geometry": 0, "radios": 0, "level": 0}
    document["coverage"] = document.get("coverage", {}) | {"tolerance": 0}
    as_built: dict[bytes, FloatArray] = {}
    for table, radio in zip(document["radios"], scenario.radios.values(), strict=True):
        if not is_distant(radio):
            for key in _OTHER_WAYS_TO_PLACE:
                table.pop(key, None)
            position = _displaced_position(radio, scenario.uncertainty.radios, site, rng)
            table["position"] = as_built.setdefault(radio.point.tobytes(), position).tolist()
    errors = mounting_errors(len(scenario.tags), scenario.coverage.tolerance, rng)
    tags = tuple(
        tag.model_copy(update={"position": tuple((tag.point + error).tolist())})
        for tag, error in zip(scenario.tags, errors, strict=True)
    )
    return replace(build(document, scenario.folder, scenario.file, site), tags=tags)


def _displaced_position(radio: Radio, deviation: float, site: Site, rng: np.random.Generator) -> FloatArray:
    tries = radio.point + rng.normal(0, deviation, (64, 3))
    return tries[~site.inside_solid(tries)][0]
