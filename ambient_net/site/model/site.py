"""A site: its surfaces, its solids and its place on Earth."""

import threading
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.site.model.clutter import Clutter
from ambient_net.site.model.mesh import Mesh, area_vectors
from ambient_net.site.model.projection import Projection
from ambient_net.site.model.storey import Storey
from ambient_net.site.options import BuildingClass, Kind

if TYPE_CHECKING:
    from ambient_net.site.model.surface import Surface

_lock = threading.Lock()  # GEOS builds a prepared geometry's index on first use, and crashes in a race


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """The geometry and materials of a map, in metres: x east, y north and z up.

    Attributes:
        kind: "indoor", where walls transmit, or "outdoor", where buildings are opaque.
        mesh: Every surface that a ray can meet.
        bounds: (xmin, ymin, xmax, ymax) of what is built, without the ground.
        roofs: (r, 3, 3) the top faces of solids. A solid is the column under such a triangle.
        bottoms: (r,) the z at which each of those columns starts.
        figures: What the reader counted and measured, for `summary`.
        notes: Sentences that tell the user what was read, skipped and assumed.
        files: The files that it was read from.
        projection: Its georeference, or None for a map that has none.
        ground_level: The z of the ground wherever there is no terrain.
        terrain: (g, 3, 3) the triangles of uneven ground.
        storeys: The storeys from the lowest up: one for a plain floor plan, and none outdoors.
        clutter: The regions with a loss per metre. They are not in the mesh, and they are not solids.
        surroundings: (xmin, ymin, xmax, ymax) of the outdoor map in which the building stands, or None. The mesh then
            holds that map's buildings and ground too, while `kind` and `bounds` remain the building's.
        street_level: The z of the ground around a building that has surroundings. It is above any basement.
        rotation_deg: How far the x axis is turned anticlockwise from east, for a plan that is not drawn north up.
        entry_loss: On an outdoor map whose buildings may be entered, their class in ITU-R P.2109. Else None.
    """

    kind: Kind
    mesh: Mesh
    bounds: tuple[float, float, float, float]
    roofs: FloatArray
    bottoms: FloatArray
    figures: dict[str, Any]
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    projection: Projection | None = None
    ground_level: float = 0.0
    terrain: FloatArray = field(default_factory=lambda: np.empty((0, 3, 3)))
    storeys: tuple[Storey, ...] = ()
    clutter: tuple[Clutter, ...] = ()
    surroundings: tuple[float, float, float, float] | None = None
    street_level: float = 0.0
    rotation_deg: float = 0.0
    entry_loss: BuildingClass | None = None

    def __repr__(self) -> str:
        width, depth = self.figures["extent_m"]
        return f"<Site: {self.kind}, {width:.4g} x {depth:.4g} m, {len(self.mesh.triangles):,} triangles>"

    def summary(self) -> dict[str, Any]:
        """Counts and sizes of what was built, to check against the real site.

        Returns:
            A dict with these keys, which docs/maps.md defines in full:

            - `kind`: "indoor" or "outdoor".
            - `buildings`: the number of whole buildings; 0 indoors.
            - `buildings_closed_at_edge`: on outdoor maps, the further buildings that the export clipped.
            - `walls`: the number of straight runs of wall and facade.
            - `extent_m`: the width and depth of what is drawn.
            - `footprint_m2`: the area of the floor indoors, and of the buildings outdoors.
            - `max_height_m`: the height of the highest wall or roof.
            - `storeys`: their number, if there are several.
            - `triangles`: the size of the mesh.

        Example:
            >>> import ambient_net as an
            >>> summary = an.load({"site": {"map": "maps/office.geojson"}}).site.summary()
            >>> summary["kind"], summary["buildings"]
            ('indoor', 0)
        """
        footprint = self.figures.get("footprint_m2") or self._footprint_area
        counts = {"footprint_m2": footprint, "triangles": len(self.mesh.triangles)}
        return {"kind": self.kind} | self.figures | counts

    def to_sionna(self, frequency: float) -> Any:
        """The site's triangles as a `sionna.rt.Scene`, with one object for each material. Clutter is left out.

        Args:
            frequency: In hertz. The materials are fixed as they are there, so ask again for another band.
        """
        from ambient_net.site.sionna_scene import sionna_scene

        return sionna_scene(self.mesh, float(frequency))

    def inside_solid(self, points: ArrayLike) -> BoolArray:
        """Which of (n, 3) points no signal reaches: in a building, a cabinet or another solid, or under the ground.

        With an `entry_loss`, signals do reach into the buildings of an outdoor map.
        """
        places = np.asarray(points, float).reshape(-1, 3)
        inside = np.zeros(len(places), bool) if self.entry_loss else self.under_roof(places)
        return inside | ((places[:, 2] < self.ground_height(places)) & self.is_outdoors(places))

    def under_roof(self, points: FloatArray) -> BoolArray:
        """Which of (n, 3) points lie in a solid, such as a building of an outdoor map, whatever the `entry_loss`."""
        return points[:, 2] < self._roofs.height(points) if len(self.roofs) else np.zeros(len(points), bool)

    def is_outdoors(self, xy: FloatArray) -> BoolArray:
        """Which of (n, 2) points lie on an outdoor map: the site's own, or the surroundings beside the building."""
        if self.surroundings is None:
            return np.full(len(xy), self.kind == "outdoor")
        with _lock:
            return ~shapely.intersects_xy(self._floors, xy[:, 0], xy[:, 1])

    def ground_height(self, xy: ArrayLike) -> FloatArray:
        """The z of the ground or the lowest floor under (n, 2) points."""
        places = np.atleast_2d(np.asarray(xy, float))[:, :2]
        if self.surroundings:
            return np.where(self.is_outdoors(places), self.street_level, self.ground_level)
        return self._datum(places)

    def _datum(self, points: FloatArray) -> FloatArray:
        """The z from which the height of a section counts: that of the terrain, or else `ground_level`."""
        if not len(self.terrain):
            return np.full(len(points), self.ground_level)
        heights = self._terrain.height(np.column_stack([points[:, :2], np.zeros(len(points))]))
        return np.where(np.isfinite(heights), heights, self.ground_level)

    def storey_of(self, z: ArrayLike) -> IntArray:
        """The index in `storeys` of the storey that holds each z, or of the nearest. It is 0 outdoors.

        A point on a slab belongs to the storey above.
        """
        upper_floors = [storey.elevation for storey in self.storeys[1:]]
        return np.asarray(np.searchsorted(upper_floors, np.asarray(z, float), side="right"))

    def in_wall(self, points: FloatArray, distance: float) -> BoolArray:
        """Which of (n, 3) points are within this distance of a wall's plane, between its ends, its foot and its top."""
        upright, lines = self._upright
        point, wall = lines.query(shapely.points(points[:, :2]), "dwithin", distance)
        z = points[point, 2]
        heights = upright[wall, :, 2]
        return np.isin(np.arange(len(points)), point[(heights.min(axis=1) <= z) & (z <= heights.max(axis=1))])

    def solids(self, height: float) -> shapely.MultiPolygon:
        """The footprints of the solids in a horizontal section at this height above the ground or z = 0."""
        centres = self.roofs.mean(axis=1)
        level = self._datum(centres) + height
        return _union(self.roofs[(self.bottoms <= level) & (level < centres[:, 2])])

    def walls(self, height: float, material: str | None = None) -> shapely.MultiLineString:
        """The walls and the faces of solids, or of one material, cut at this height above the ground or z = 0.

        For a section through an upper storey, add the storey's elevation to the height.
        """
        ground = self._datum(self.mesh.triangles.reshape(-1, 3)).reshape(-1, 3)
        segments, cut = self.mesh.section(ground + height)
        wanted = np.array([material in (None, known.name) for known in self.mesh.materials])[self.mesh.material[cut]]
        segments = segments[wanted].round(6)
        lines = shapely.linestrings(segments[(segments[:, 0] != segments[:, 1]).any(axis=1)])
        merged = shapely.line_merge(shapely.multilinestrings(lines)).simplify(1e-5, preserve_topology=False)
        return cast(shapely.MultiLineString, shapely.multilinestrings(shapely.get_parts(merged)))

    @cached_property
    def _upright(self) -> tuple[FloatArray, shapely.STRtree]:
        """The triangles of walls, and their lines on the plan."""
        normals = area_vectors(self.mesh.triangles)
        upright = self.mesh.triangles[np.abs(normals[:, 2]) < 1e-6 * np.linalg.norm(normals, axis=1)]
        return upright, shapely.STRtree(shapely.linestrings(upright[:, :, :2]))

    @cached_property
    def _floors(self) -> shapely.Geometry:
        return shapely.union_all([storey.outline for storey in self.storeys])

    @cached_property
    def _footprint_area(self) -> float:
        return _union(self.roofs).area

    @cached_property
    def _roofs(self) -> "Surface":
        from ambient_net.site.model.surface import Surface  # Numba takes a moment to start

        return Surface(self.roofs, self.bottoms)

    @cached_property
    def _terrain(self) -> "Surface":
        from ambient_net.site.model.surface import Surface

        return Surface(self.terrain)


def _union(triangles: FloatArray) -> shapely.MultiPolygon:
    whole = shapely.union_all(shapely.polygons(triangles[:, :, :2]))
    return shapely.MultiPolygon([part for part in shapely.get_parts(whole) if part.area > 0])
