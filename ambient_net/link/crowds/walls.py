"""What walls and floors take from the line of sight between a crowd's member and a tag, on maps and in simulations."""

import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.scenario import Scenario
from ambient_net.site import Material, Site

geometry_lock = threading.Lock()
"""GEOS builds a geometry's index on first use, and crashes in a race."""


class _Walls(NamedTuple):
    """The w straight pieces of wall in a horizontal section."""

    tree: shapely.STRtree
    normals: FloatArray
    """(w, 2) of unit length."""
    material: IntArray
    """(w,) indices into `materials`."""
    materials: list[Material]


def transmission(scenario: Scenario, radio: Radio, tags: FloatArray, members: FloatArray) -> FloatArray:
    """(n,) the factor on the amplitude of each line of sight: the product of |T| over the walls that it crosses.

    T is the TE transmission coefficient of the wall's slab at the line's angle, as in the ray tracer. An opaque wall or
    a floor lets nothing through.

    Args:
        scenario: Gives the site. A free-space channel has no walls.
        radio: The radio that the members copy. Walls are cut at its height.
        tags: (n, 3) positions.
        members: (n, 3) positions.
    """
    site = scenario.site
    if site is None or scenario.channel.model_for(site) == "free-space" or not len(tags):
        return np.ones(len(tags))
    from ambient_net.channel.traced.interactions.slab import TRANSMITTED, slab_coefficients

    datum = site.ground_height(radio.point)[0] if len(site.terrain) else site.ground_level
    with geometry_lock:
        walls = _walls(site, round(float(radio.point[2] - datum), 2))
        line, wall = _crossings(walls.tree, tags[:, :2], members[:, :2])
    spans = members[line] - tags[line]
    cosine = abs(np.vecdot(spans[:, :2], walls.normals[wall])) / np.linalg.norm(spans, axis=1)
    through_wall = np.zeros(len(wall))
    for index in np.unique(walls.material[wall]).tolist():
        material = walls.materials[index]
        if not material.opaque:
            own = walls.material[wall] == index
            permittivity = material.permittivity(radio.carrier)
            coefficients = slab_coefficients(permittivity, material.thickness, radio.wavelength, cosine[own])
            through_wall[own] = abs(coefficients[:, TRANSMITTED])
    factors = (site.storey_of(tags[:, 2]) == site.storey_of(members[:, 2])).astype(float)
    np.multiply.at(factors, line, through_wall)
    return factors


def _crossings(walls: shapely.STRtree, starts: FloatArray, ends: FloatArray) -> tuple[IntArray, IntArray]:
    """Pairs of a line and a wall that it meets. Many lines share a start, and most end short of its nearest wall."""
    distinct, start_of = np.unique(starts @ [1, 1j], return_inverse=True)
    points = shapely.points(distinct.real, distinct.imag)
    (found, _), distances = walls.query_nearest(points, return_distance=True, all_matches=False)
    clearance = np.full(len(distinct), np.inf)
    clearance[found] = distances
    long_enough = np.flatnonzero(np.linalg.norm(ends - starts, axis=1) > clearance[start_of])
    lines = shapely.linestrings(np.stack([starts[long_enough], ends[long_enough]], axis=1))
    line, wall = walls.query(lines, "intersects")
    return long_enough[line], wall


@lru_cache(maxsize=8)
def _walls(site: Site, height: float) -> _Walls:
    materials = list({material.name: material for material in site.mesh.materials}.values())
    pieces = []
    for material in materials:
        corners, line_of = shapely.get_coordinates(site.walls(height, material.name).geoms, return_index=True)
        pieces.append(np.stack([corners[:-1], corners[1:]], axis=1)[line_of[:-1] == line_of[1:]])
    segments = np.concatenate([np.zeros((0, 2, 2)), *pieces])
    spans = segments[:, 1] - segments[:, 0]
    normals = spans[:, ::-1] * [-1, 1] / np.linalg.norm(spans, axis=1, keepdims=True)
    material_of = np.repeat(np.arange(len(pieces)), [len(own) for own in pieces])
    return _Walls(shapely.STRtree(shapely.linestrings(segments)), normals, material_of, materials)
