"""The ground that a crowd can walk on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ambient_net.arrays import BoolArray, Extent, FloatArray, IntArray
from ambient_net.site import Site, Storey
from ambient_net.site.floor import floor_of
from ambient_net.site.interpretation.clutter_kinds import FOLIAGE

# All four are assumptions.
CLEARANCE = 0.25  # metres that a person's radio stays from walls and solids
_KNEE = 0.5  # metres: what stands this high is in the way
_CHEST = 1.5
_SMALLEST_PATCH = 1.0  # square metres; nobody stands in a smaller gap

_HAIR = 1e-7  # metres
_LATTICE_PERIOD = 64  # squares after which a lattice's random pattern repeats
_LATTICE_TRIES = 6  # places in a square, of which the first on open ground stands for it


@dataclass(frozen=True, eq=False)
class OpenGround:
    """The part of an area that is clear of buildings, walls, furniture and racks. It may fall into several patches."""

    region: shapely.MultiPolygon

    @classmethod
    def of(cls, site: Site | None, area: Extent, storey: Storey | None) -> "OpenGround":
        """The open ground within (west, south, east, north): on a storey's floor, or outdoors if `storey` is None."""
        region = shapely.box(*area)
        if site is not None:
            if storey is None:
                region -= shapely.union_all([each.outline for each in site.storeys])
            elif (floor := floor_of(site, site.storeys.index(storey))).area:
                region &= floor
            region -= _obstacles(site, storey, region.envelope.buffer(CLEARANCE, join_style="mitre"))
        return cls(shapely.MultiPolygon([part for part in shapely.get_parts(region) if part.area >= _SMALLEST_PATCH]))

    @property
    def area(self) -> float:
        """In square metres."""
        return float(self.region.area)

    def contains(self, points: FloatArray) -> BoolArray:
        """Whether each of (..., 2) or (..., 3) points is over open ground."""
        shapely.prepare(self.region)
        return np.asarray(shapely.contains_xy(self.region, points[..., 0], points[..., 1]))

    def scatter(self, count: int, rng: np.random.Generator) -> FloatArray:
        """(count, 2) uniformly random places.

        Nobody leaves a closed room or a courtyard. So the patches are filled by systematic sampling, which gives each
        its share of the places to within one.
        """
        corners, areas, patch_of = self._triangles
        cumulative = np.cumsum(areas)
        patch_ends = np.cumsum(np.bincount(patch_of, areas))
        patch_starts = np.concatenate([[0.0], patch_ends[:-1]])
        evenly = (np.arange(count) + rng.random()) / count * patch_ends[-1]
        patches = rng.permutation(np.searchsorted(patch_ends, evenly))
        drawn = rng.uniform(patch_starts[patches], patch_ends[patches])
        triangles = corners[np.searchsorted(cumulative, drawn).clip(max=len(areas) - 1)]
        return np.asarray(np.einsum("nc,ncd->nd", rng.dirichlet(np.ones(3), count), triangles))

    def lattice(self, xy: FloatArray, spacing: float) -> tuple[FloatArray, IntArray]:
        """One open place in each square of a lattice that holds any of (..., 2) points.

        It lies at random in its square, so that it cannot keep step with a standing wave. It does not depend on which
        points are asked for.

        Returns:
            The (m, 2) places, and each point's (...) index among them. That is −1 where a square is all but closed.
        """
        squares, square_of = np.unique(np.floor(xy / spacing) @ [1, 1j], return_inverse=True)
        corners = np.column_stack([squares.real, squares.imag])
        column, row = corners.astype(int).T % _LATTICE_PERIOD
        places = np.zeros_like(corners)
        is_open = np.zeros(len(corners), bool)
        for shifts in np.random.default_rng(0).random((_LATTICE_TRIES, _LATTICE_PERIOD, _LATTICE_PERIOD, 2)):
            left = np.flatnonzero(~is_open)
            places[left] = spacing * (corners[left] + shifts[column[left], row[left]])
            is_open[left] = self.contains(places[left])
        index = np.where(is_open, np.cumsum(is_open) - 1, -1)
        return places[is_open], index[square_of].reshape(xy.shape[:-1])

    def first_edge(self, start: FloatArray, heading: FloatArray, reach: float) -> tuple[float, FloatArray | None]:
        """How far one can walk from `start` along a unit `heading`, up to `reach`, and the inward normal of the edge
        that is in the way, if one is."""
        origins, spans, normals, tree = self._edges
        near = tree.query(shapely.linestrings([start - _HAIR * heading, start + reach * heading]))
        near = near[normals[near] @ heading < 0]  # an edge stops only those who are leaving
        distances = np.einsum("ed,ed->e", origins[near] - start, normals[near]) / (normals[near] @ heading)
        hits = start + distances[:, None] * heading
        along = np.einsum("ed,ed->e", hits - origins[near], spans[near]) / np.sum(spans[near] ** 2, axis=1)
        is_hit = (distances > -_HAIR) & (distances < reach) & (abs(along - 0.5) <= 0.5 + 1e-9)
        if not is_hit.any():
            return reach, None
        first = np.where(is_hit, distances, np.inf).argmin()
        return max(float(distances[first]), 0.0), normals[near[first]]

    @cached_property
    def _triangles(self) -> tuple[FloatArray, FloatArray, IntArray]:
        """The corners, the area and the patch of each triangle of the region, patch by patch."""
        by_patch = shapely.constrained_delaunay_triangles(shapely.get_parts(self.region))
        triangles, patch_of = shapely.get_parts(by_patch, return_index=True)
        return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3], shapely.area(triangles), patch_of

    @cached_property
    def _edges(self) -> tuple[FloatArray, FloatArray, FloatArray, shapely.STRtree]:
        """The start, the span and the inward normal of each edge of the region, and an index of the edges."""
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(self.region)))
        corners, ring_of = shapely.get_coordinates(rings, return_index=True)
        spans = np.diff(corners, axis=0)
        is_edge = (ring_of[:-1] == ring_of[1:]) & spans.any(axis=1)
        origins = corners[:-1][is_edge]
        spans = spans[is_edge]
        normals = np.column_stack([-spans[:, 1], spans[:, 0]]) / np.linalg.norm(spans, axis=1)[:, None]
        tree = shapely.STRtree(shapely.linestrings(np.stack([origins, origins + spans], axis=1)))
        return origins, spans, normals, tree


def _obstacles(site: Site, storey: Storey | None, within: shapely.Geometry) -> shapely.Geometry:
    """All that stands on a storey's floor or on the ground, widened by the clearance."""
    floor = storey.elevation if storey else site.street_level if site.surroundings else site.ground_level
    parts = []
    for height in (_KNEE, _CHEST) if storey else (_CHEST,):
        section = floor - site.ground_level + height
        parts += [site.solids(section), site.walls(section)]
    parts += [
        clutter.outline
        for clutter in site.clutter
        if clutter.name != FOLIAGE.name and clutter.bottom < floor + _CHEST and clutter.top > floor
    ]
    pieces = shapely.get_parts(parts)
    pieces = pieces[shapely.intersects(pieces, within)]
    return shapely.union_all(shapely.buffer(pieces, CLEARANCE, cap_style="square", join_style="mitre", mitre_limit=2))
