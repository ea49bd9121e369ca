"""The places where an antenna could go, and the ways to aim it there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ambient_net.arrays import FloatArray
from ambient_net.devices.antenna import Antenna
from ambient_net.devices.radios.radio import Radio
from ambient_net.options import plain
from ambient_net.planning.candidates.radio_sites import overhead
from ambient_net.planning.constraints.exposure import safe_distance
from ambient_net.planning.documents import changed, radio_table, unused
from ambient_net.scenario import Scenario
from ambient_net.scenario.placing import place
from ambient_net.scenario.tables.plan import Candidate, PlanTable
from ambient_net.site import Site

# These constants are assumptions.
_AIMS = [(0, 90), *((azimuth, tilt) for tilt in (60, 30, 0) for azimuth in range(0, 360, 45))]
_SITES_PER_ANTENNA = 2.5  # proposed, for each that may be added
_SITES_RANGE = (16, 150)  # overhead, and as many again on racks
_LEAST_SPACING = 1.5  # metres between proposed sites
_BESIDE_TAGS = 2.0  # metres in plan within which a site has a tag
_ENOUGH_ROOM = 1.5  # metres from walls and racks
_FINEST_STEP = 0.25  # metres between the places that are looked at
_RACKS = ("racks", "shelves")  # the kinds of clutter that can carry an antenna
_OFF_RACK = 0.2  # metres from a rack's face to an antenna on it
_OVER_HEADS = 2.2  # least metres from the floor to an antenna on a rack


@dataclass(frozen=True, eq=False)
class AntennaSite:
    """A place for one antenna, and each way to aim it there."""

    candidates: list[Candidate]
    radios: list[Radio]
    """The radio that each candidate would be."""


def antenna_sites(scenario: Scenario, candidates: Sequence[Candidate]) -> list[AntennaSite]:
    """A site for each candidate. A directional antenna gets every aim, unless the candidate states its own."""
    aims_of: dict[Antenna, list[tuple[dict[str, Any], Antenna]]] = {}
    sites = []
    for candidate in candidates:
        own = changed(candidate.model_extra or {}, {})
        table = radio_table(scenario, candidate)
        radio = place(type(scenario.radios[candidate.like]).parse(table, scenario.folder), scenario.site)
        written: Any = table.get("antenna", {})
        antenna = {"pattern": written} if isinstance(written, str) else changed(written, {})
        is_aimed = "antenna" in own and any(plain(key).startswith(("azimuth", "tilt")) for key in antenna)
        if is_aimed or not radio.antenna.is_directional:
            sites.append(AntennaSite([candidate], [radio]))
            continue
        if radio.antenna not in aims_of:
            unaimed = {"azimuth_deg": None, "tilt_deg": None}
            tables = [changed(antenna, unaimed | {"azimuth": azimuth, "tilt": tilt}) for azimuth, tilt in _AIMS]
            aims_of[radio.antenna] = [(each, Antenna.parse(each, scenario.folder)) for each in tables]
        aims = aims_of[radio.antenna]
        aimed_candidates = [candidate.model_copy(update={"antenna": each}) for each, _ in aims]
        sites.append(AntennaSite(aimed_candidates, [radio.model_copy(update={"antenna": each}) for _, each in aims]))
    return sites


def proposed_sites(scenario: Scenario, table: PlanTable, template: Radio, tags: FloatArray) -> list[Candidate]:
    """Places overhead and on the faces of racks, near the (n, 3) tags of each storey."""
    site = scenario.site
    wanted = np.clip(_SITES_PER_ANTENNA * (table.max_radios or 0), *_SITES_RANGE)
    storeys = site.storey_of(tags[:, 2]) if site and site.storeys else np.zeros(len(tags), int)
    clearance = safe_distance(template, template.carrier)
    taken = np.array([radio.point for radio in scenario.radios.values() if radio.position])
    names = set(scenario.radios)
    candidates: list[Candidate] = []
    for storey in np.unique(storeys):
        own = tags[storeys == storey]
        count = wanted * len(own) / len(tags)
        above = [overhead(site, np.append(xy, own[:, 2].max())) for xy in _spaced(_in_aisles(own, site), count)]
        for point in np.round([*above, *_spaced(_on_racks(own, site), count)], 2):
            is_clear = np.linalg.norm(tags - point, axis=1).min() > clearance
            is_clear &= np.linalg.norm(taken - point, axis=1).min() > _LEAST_SPACING / 2
            if is_clear and not (site and site.inside_solid(point)[0]):
                name = unused(f"{template.name} {len(candidates) + 2}", names)
                candidates.append(Candidate.parse({"name": name, "like": template.name, "position": point.tolist()}))
    return candidates


def _in_aisles(tags: FloatArray, site: Site | None) -> FloatArray:
    """(m, 2) places near the (n, 3) tags. Those in the middle of aisles come first."""
    low = tags[:, :2].min(axis=0) - _BESIDE_TAGS
    high = tags[:, :2].max(axis=0) + _BESIDE_TAGS
    step = max(_FINEST_STEP, np.max(high - low) / 400)
    axes = (np.arange(first, last + step / 2, step) for first, last in zip(low, high, strict=True))
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    points = points[KDTree(tags[:, :2]).query(points)[0] <= _BESIDE_TAGS + step]
    if site:
        height = float(np.median(tags[:, 2]))
        racks = [each.outline for each in site.clutter if each.bottom <= height <= each.top]
        walls = site.walls(height - float(np.median(site.ground_height(tags))))
        obstacles = shapely.union_all([walls, *racks])
        room = np.fmin(shapely.distance(obstacles, shapely.points(points)), _ENOUGH_ROOM)
        order = np.argsort(-room, kind="stable")
        points = points[order[room[order] > 0] if room.any() else order]
    return points


def _on_racks(tags: FloatArray, site: Site | None) -> FloatArray:
    """(m, 3) places on the racks near the (n, 3) tags. They are low, for the tags that are furthest from the roof."""
    if not site:
        return np.zeros((0, 3))
    floor = float(site.storeys[int(site.storey_of(tags[0, 2]))].elevation) if site.storeys else site.ground_level
    height = max(float(np.quantile(tags[:, 2], 0.25)), floor + _OVER_HEADS)
    racks = [each.outline for each in site.clutter if each.name in _RACKS and each.bottom <= height <= each.top]
    faces = shapely.union_all(racks).buffer(_OFF_RACK, join_style="mitre").boundary
    xy = shapely.get_coordinates(shapely.segmentize(faces, _FINEST_STEP))
    xy = xy[KDTree(tags[:, :2]).query(xy)[0] <= _BESIDE_TAGS]
    return np.column_stack([xy, np.full(len(xy), height)])


def _spaced(points: FloatArray, wanted: float) -> FloatArray:
    """Up to `wanted` of the points, evenly spaced. Earlier ones are preferred."""
    tree = KDTree(points)
    spacing = _LEAST_SPACING
    while True:
        is_free = np.ones(len(points), bool)
        chosen: list[int] = []
        while is_free.any() and len(chosen) <= max(wanted, 4):
            chosen.append(int(is_free.argmax()))
            is_free[tree.query_ball_point(points[chosen[-1]], spacing)] = False
        if len(chosen) <= max(wanted, 4):
            return points[chosen]
        spacing *= 1.05
