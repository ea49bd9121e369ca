"""Where a tag may be mounted, and the first spots to try."""

import math
import threading
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.link.uncertainty import sunflower
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.constraints.exposure import safe_distance
from ambient_net.scenario import Scenario
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.storeys import floor_height, floor_under, section_height, several_storeys, storeys_at
from ambient_net.scenario.tables.plan import PlanTable, outline
from ambient_net.site import Storey
from ambient_net.site.floor import on_floor

_DECIMALS = 3  # positions are given to the millimetre
_SLACK = 1e-9
_OFF_WALL = 0.01  # nearer to a wall's line than this, it is unclear which side is meant
_AROUND_RADIO = 0.25  # of the area's spots, again for each radio: an assumption


class MountingRules:
    """The constraints of `[plan]` that concern one tag alone."""

    def __init__(self, scenario: Scenario, table: PlanTable) -> None:
        self._scenario = scenario
        self._table = table
        self._site = scenario.site
        tolerance = scenario.coverage.tolerance
        self._standoff = table.standoff or tolerance + 0.01
        self._allowed, self._forbidden = (
            shapely.union_all([outline(region) for region in regions]) for regions in (table.allowed, table.forbidden)
        )
        pairs = [pair for link in scenario.links.values() for pair in link.pairs]
        self.wavelength = min(source.wavelength for source, _ in pairs)
        # Far-field gains do not hold within λ/4 of an antenna, wherever the tolerance takes the tag.
        self._antennas: dict[str, float] = {}
        for source, receiver in sorted(pairs, key=lambda pair: pair[0].wavelength):
            self._antennas |= {
                r.name: source.wavelength / 4 + tolerance for r in (source, receiver) if not is_distant(r)
            }
        sending = {radio.name: radio.frequency for radio in scenario.radios.values() if radio.frequency}
        # A base station sends its downlink whether or not a link uses it, near the carrier of its phones.
        sending = {receiver.name: source.carrier for source, receiver in pairs if receiver.kind == "lte-bs"} | sending
        for name, frequency in sending.items():
            if not is_distant(radio := scenario.radios[name]):
                self._antennas[name] = max(self._antennas.get(name, 0), safe_distance(radio, frequency) + tolerance)
        self._off_wall = max(_OFF_WALL, tolerance)
        self._existing = KDTree(np.reshape([tag.point for tag in scenario.tags], (-1, 3)))
        self._walls: dict[float, shapely.MultiLineString] = {}
        self._standoff_lines: dict[float, shapely.STRtree] = {}
        self._lock = threading.Lock()  # GEOS builds a prepared geometry's index on first use, and crashes in a race

    def above_ground(self, points: FloatArray) -> FloatArray:
        """(n,) heights of (n, 3) points above the ground, or above their storey's floor."""
        return np.round(points[:, 2] - floor_under(self._site, points), 6)

    def spots(self, demand: Demand, count: int) -> FloatArray:
        """About `count` admitted (n, 3) points that spread over the demand's reach, from its asset outward."""
        if demand.asset is None:
            heights = self._table.heights or (self._scenario.coverage.height,)
            storeys: Sequence[Storey | None] = several_storeys(self._site) or [None]
            layers = [(self._over_area(count // len(heights)), height) for height in heights]
        else:
            storeys = storeys_at(self._site, demand.asset)
            own = float(self.above_ground(demand.asset[None])[0])
            heights = tuple(height for height in self._table.heights or (own,) if abs(height - own) <= demand.radius)
            layers = [(self._within_reach(demand, count // len(heights), h - own), h) for h in heights]
        on_storeys = [
            self.mounted(xy, np.full(len(xy), height), demand, storey)
            for storey in storeys
            for xy, height in layers
            if storey is None or storey.elevation + height < storey.ceiling
        ]
        points = np.vstack([np.empty((0, 3)), *on_storeys])
        if demand.asset is not None and self._table.mount == "anywhere" and own in heights:
            points = np.vstack([demand.asset, points])
        distinct = np.reshape(list(dict.fromkeys(map(tuple, points.tolist()))), (-1, 3))
        return distinct[self.admits(demand, distinct)]

    def mounted(self, xy: FloatArray, heights: FloatArray, demand: Demand, storey: Storey | None = None) -> FloatArray:
        """(n, 3) points at those heights above the floor, drawn in to the demand's reach and to a wall if need be."""
        xy = xy.copy()
        if demand.asset is not None:
            rise = heights - self.above_ground(demand.asset[None])
            offsets = xy - demand.asset[:2]
            reach = np.sqrt(np.maximum(demand.radius**2 - rise**2, 0)) - 10.0**-_DECIMALS
            share = np.clip(reach / np.maximum(np.linalg.norm(offsets, axis=1), _SLACK), 0, 1)
            xy = demand.asset[:2] + offsets * share[:, None]
        for height in np.unique(heights) if self._table.mount == "wall" else ():
            with self._lock:
                xy[heights == height] = self._at_standoff(xy[heights == height], self._cut(storey, height))
        xy = np.round(xy, _DECIMALS)
        return np.column_stack([xy, np.round(floor_height(self._site, np.nan_to_num(xy), storey) + heights, 6)])

    def admits(self, demand: Demand, points: FloatArray) -> BoolArray:
        """Which of the (n, 3) points, each from `mounted`, may take the demand's tag."""
        admitted = np.isfinite(points).all(axis=1)
        points = np.nan_to_num(points)
        x, y = points[:, :2].T
        if demand.asset is None or (self._scenario.coverage.area and self._in_area(demand.asset[None])[0]):
            admitted &= self._in_area(points)
        with self._lock:
            if self._table.allowed:
                admitted &= shapely.intersects_xy(self._allowed, x, y)
            if self._table.forbidden:
                admitted &= ~shapely.intersects_xy(self._forbidden, x, y)
        for name, clearance in self._antennas.items():
            admitted &= np.linalg.norm(points - self._scenario.radios[name].point, axis=1) >= clearance
        if self._scenario.tags:
            admitted &= self._existing.query(points)[0] >= self._table.min_spacing
        if self._site:
            admitted &= ~self._site.inside_solid(points)
        if demand.asset is None and (several_storeys(self._site) or not self._scenario.coverage.area):
            admitted &= on_floor(self._site, points)
        if self._site and self._table.mount == "anywhere":  # a tag that is mounted on a wall has its standoff
            with self._lock:
                in_wall = self._site.in_wall(points, self._off_wall)
            if demand.asset is not None:
                in_wall &= np.any(points != demand.asset, axis=1)  # the asset's own place is the user's candidate
            admitted &= ~in_wall
        if demand.asset is not None:
            admitted &= np.linalg.norm(points - demand.asset, axis=1) <= demand.radius + _SLACK
            with self._lock:
                admitted[admitted] = ~self._behind_wall(demand.asset, points[admitted])
        return np.asarray(admitted)

    def _cut(self, storey: Storey | None, height: float) -> float:
        assert self._site
        return section_height(self._site, storey, height)

    def _in_area(self, points: FloatArray) -> BoolArray:
        west, south, east, north = self._scenario.area
        return np.all((points[:, :2] >= (west, south)) & (points[:, :2] <= (east, north)), axis=1)

    def _within_reach(self, demand: Demand, count: int, rise: float) -> FloatArray:
        assert demand.asset is not None
        radius = math.sqrt(max(demand.radius**2 - rise**2, 0))
        count = max(min(count, math.ceil(np.pi * (16 * radius / self.wavelength) ** 2) + 12), 1)
        # The best spot is often as near to a radio as the reach allows, so its rim is tried too.
        rim = np.exp(2j * np.pi * np.linspace(0, 1, math.ceil(2 * math.sqrt(count)), endpoint=False))
        rim = radius * np.column_stack([rim.real, rim.imag])
        return demand.asset[:2] + np.vstack([sunflower(count, radius), rim])

    def _over_area(self, count: int) -> FloatArray:
        """A lattice over each allowed region, and a spiral that thins outward from each radio, where tags do best."""
        area = np.reshape(self._scenario.area, (2, 2))
        boxes = [np.reshape(outline(region).bounds, (2, 2)) for region in self._table.allowed] or [area]
        parts = [self._lattice(np.clip(box, *area), max(count // len(boxes), 16)) for box in boxes]
        count_around = max(int(_AROUND_RADIO * count), 16)
        for name, clearance in self._antennas.items():
            centre = self._scenario.radios[name].point[:2]
            folds = math.log(max(np.linalg.norm(area - centre, axis=1).max() / clearance, 2))
            radii = clearance * np.exp(folds * (np.arange(count_around) + 0.5) / count_around)
            directions = sunflower(count_around, 1.0)
            parts.append(centre + directions * (radii / np.linalg.norm(directions, axis=1))[:, None])
        return np.vstack(parts)

    def _lattice(self, box: FloatArray, count: int) -> FloatArray:
        spans = box[1] - box[0]
        gap = max(math.sqrt(spans.prod() / count), spans.max() / count, self.wavelength / 16)
        axes = (np.linspace(low, high, math.ceil((high - low) / gap) + 1) for low, high in box.T)
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)

    def _walls_at(self, height: float) -> shapely.MultiLineString:
        assert self._site
        if height not in self._walls:
            self._walls[height] = self._site.walls(height)
            shapely.prepare(self._walls[height])
        return self._walls[height]

    def _at_standoff(self, xy: FloatArray, height: float) -> FloatArray:
        """The nearest points on the lines that run along both sides of every wall at the standoff. NaN: no wall."""
        if height not in self._standoff_lines:
            rings = shapely.get_rings(shapely.get_parts(self._walls_at(height).buffer(self._standoff)))
            pieces = [np.stack([ring[:-1], ring[1:]], axis=1) for ring in map(shapely.get_coordinates, rings)]
            self._standoff_lines[height] = shapely.STRtree(
                shapely.linestrings(np.vstack([np.empty((0, 2, 2)), *pieces]))
            )
        lines = self._standoff_lines[height]
        spots = shapely.points(xy)
        if not len(lines.geometries):
            return np.full_like(xy, np.nan)
        return np.asarray(
            shapely.get_coordinates(shapely.shortest_line(lines.geometries[lines.nearest(spots)], spots))[::2]
        )

    def _behind_wall(self, asset: FloatArray, points: FloatArray) -> BoolArray:
        """A tag stays on its asset's side of every wall. The way out of a solid is no such wall."""
        if not self._site or not len(points) or self._site.inside_solid(asset)[0]:
            return np.zeros(len(points), bool)
        height = round(float(self.above_ground(asset[None])[0]), 1)
        walls = self._walls_at(self._cut(storeys_at(self._site, asset)[0], height))
        start = asset[:2] + (points[:, :2] - asset[:2]) * 1e-3  # an asset may hang on the wall itself
        ways = shapely.linestrings(np.stack([start, points[:, :2]], axis=1))
        return shapely.intersects(walls, ways) & np.any(points[:, :2] != asset[:2], axis=1)
