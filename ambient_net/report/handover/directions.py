"""Places and aims as an installer finds them: rooms, distances from walls, and bearings. North is the map's +y."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from ambient_net.arrays import FloatArray
from ambient_net.devices.antenna import Antenna
from ambient_net.devices.tag import TagHardware
from ambient_net.scenario.storeys import floor_under
from ambient_net.site import Site, Storey
from ambient_net.site.build.walls import cross
from ambient_net.wording import compass

_OVER_FURNITURE = 2.2  # metres: a cut at this height passes over cabinets and doors, which are no fixed reference
_UNDER_SILLS = 0.25  # metres
_SEARCH_RADII = (8.0, 30.0, 120.0)  # metres
_LEAST_ANGLE = math.sin(math.radians(40))  # between two walls that fix a place


class Reference(NamedTuple):
    """A distance in metres, at right angles to the face of a wall that lies on that bearing from the place."""

    distance: float
    bearing_deg: float
    what: str

    def __str__(self) -> str:
        return f"{self.distance:.2f} m from {compass(self.bearing_deg)} {self.what}"


class _Walls(NamedTuple):
    """A horizontal cut through the site."""

    segments: FloatArray
    """(n, 2, 2)"""
    half_thickness: FloatArray
    """(n,) metres from each segment to its face. A solid is modelled by its faces, so there it is 0."""
    tree: shapely.STRtree


class TapeMeasure:
    """Finds the two walls from which to measure a place."""

    def __init__(self, site: Site | None) -> None:
        self._site = site
        self._cuts: dict[float, _Walls] = {}

    def references(self, point: FloatArray) -> list[Reference]:
        """The nearest wall in plain sight of a (3,) place, and the nearest that runs across it. There may be fewer."""
        if self._site is None:
            return []
        walls = self._cut_above(self._site, point)
        outdoors = self._site.is_outdoors(point[None])[0]
        found: list[Reference] = []
        for radius in _SEARCH_RADII:
            found = _references(walls, point[:2], radius, "facade" if outdoors else "rack or pillar")
            if len(found) == 2:
                break
        return found

    def _cut_above(self, site: Site, point: FloatArray) -> _Walls:
        floor = round(float(floor_under(site, point)[0]), 1)
        z = floor + _OVER_FURNITURE
        if site.storeys and not site.is_outdoors(point[None])[0]:
            z = min(z, site.storeys[int(site.storey_of(point[2]))].ceiling - 0.05)
        if z not in self._cuts:
            self._cuts[z] = _with_window_frames(_cut(site, z), _cut(site, floor + _UNDER_SILLS))
        return self._cuts[z]


def _cut(site: Site, z: float) -> _Walls:
    segments, triangles = site.mesh.section(np.full(site.mesh.triangles.shape[:2], z))
    has_length = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) > 1e-6
    segments = segments[has_length]
    slabs = np.array([0.0 if material.opaque else material.thickness for material in site.mesh.materials])
    thickness = slabs[site.mesh.material[triangles[has_length]]]
    across = _normals(segments[:, 1] - segments[:, 0])
    for side in (-0.01, 0.01):
        beside = np.column_stack([segments.mean(axis=1) + side * across, np.full(len(segments), z)])
        thickness[site.under_roof(beside)] = 0
    return _Walls(segments, thickness / 2, shapely.STRtree(shapely.linestrings(segments)))


def _with_window_frames(walls: _Walls, low: _Walls) -> _Walls:
    """Give a window the thickness of the wall under it, since a tape is held to that wall and not to the pane."""
    upper, lower = low.tree.query(shapely.points(walls.segments.mean(axis=1)), "dwithin", 1e-3)
    np.maximum.at(walls.half_thickness, upper, low.half_thickness[lower])
    return walls


def _normals(along: FloatArray) -> FloatArray:
    return np.column_stack([along[:, 1], -along[:, 0]]) / np.linalg.norm(along, axis=1)[:, None]


def _references(walls: _Walls, xy: FloatArray, radius: float, solid: str) -> list[Reference]:
    near = walls.tree.query(shapely.points(xy), "dwithin", radius)
    starts = walls.segments[near, 0]
    along = walls.segments[near, 1] - starts
    share = np.einsum("nc,nc->n", xy - starts, along) / np.einsum("nc,nc->n", along, along)
    to_foot = starts + share[:, None] * along - xy
    distance = np.linalg.norm(to_foot, axis=1)
    across = _normals(along)
    toward = across * np.where(np.einsum("nc,nc->n", across, to_foot) < 0, -1, 1)[:, None]
    half_thickness = walls.half_thickness[near]
    to_face = np.maximum(distance - half_thickness, 0)
    facing = np.flatnonzero((share > -1e-9) & (share < 1 + 1e-9))
    found: dict[int, Reference] = {}
    for index in facing[np.argsort(to_face[facing], kind="stable")]:
        if any(abs(cross(toward[index], toward[first])) < _LEAST_ANGLE for first in found):
            continue
        tape = shapely.linestrings([xy + 1e-3 * toward[index], xy + to_foot[index] - 1e-3 * toward[index]])
        if distance[index] > 2e-3 and len(walls.tree.query(tape, "crosses")):
            continue
        bearing = math.degrees(math.atan2(*toward[index]))
        found[index] = Reference(to_face[index], bearing, "wall" if half_thickness[index] else solid)
        if len(found) == 2:
            break
    return list(found.values())


def room_at(storey: Storey | None, xy: FloatArray) -> str:
    """The name of the smallest named room that holds a place, or nothing."""
    rooms = [room for room in storey.rooms if shapely.intersects_xy(room.outline, *xy)] if storey else []
    return min(rooms, key=lambda room: room.outline.area).name if rooms else ""


def offset_in_words(offset: FloatArray) -> str:
    """A (3,) step in metres, to the centimetre.

    Example:
        >>> offset_in_words(np.array([-0.12, 0.001, 0.3]))
        '12 cm W, 30 cm up'
    """
    names = (("W", "E"), ("S", "N"), ("down", "up"))
    steps = zip(np.round(100 * offset).astype(int).tolist(), names, strict=True)
    return ", ".join(f"{abs(step)} cm {ways[step > 0]}" for step, ways in steps if step) or "the same spot"


def aim_in_words(bearing_deg: float, tilt_deg: float) -> str:
    """A direction, by its bearing and its tilt below the horizon.

    Example:
        >>> aim_in_words(270, 30), aim_in_words(0, 90)
        ('west (270°), 30° down', 'straight down')
    """
    if round(abs(tilt_deg)) == 90:
        return "straight down" if tilt_deg > 0 else "straight up"
    tilt = f"{abs(tilt_deg):.0f}° {'down' if tilt_deg > 0 else 'up'}" if round(tilt_deg) else "level"
    return f"{compass(bearing_deg)} ({round(bearing_deg) % 360}°), {tilt}"


def mounting_in_words(antenna: Antenna, axes: FloatArray | None = None) -> str:
    """How to turn an antenna: a directional one by its beam, and any other by its axis.

    Args:
        antenna: Its pattern and its aim.
        axes: (3, 3) its boresight, left and up as rows, in place of that aim.
    """
    boresight, _, axis = antenna.axes if axes is None else axes
    east, north, up = (boresight if antenna.is_directional else axis).tolist()
    aim = aim_in_words(math.degrees(math.atan2(east, north)), math.degrees(math.atan2(-up, math.hypot(east, north))))
    if antenna.is_directional:
        return f"Facing {aim}"
    if aim.startswith("straight") or (axes is None and antenna.is_uniform):
        return "Upright" if antenna.polarization in (None, "vertical") else f"Polarised {antenna.polarization}"
    return f"Long axis toward {aim}"


def orientation_in_words(tag: TagHardware) -> str:
    return "Any way" if tag.orientation == "random" else mounting_in_words(tag.mounted_antenna, tag.axes)
