"""Cleans the walls' topology, so that a ray meets each wall once: overlaps are merged, and gaps are closed."""

from collections.abc import Callable
from itertools import groupby, pairwise

import numpy as np
import shapely

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.site.model.layout import Rank, Solid, Wall, edges

# These tolerances are assumptions about how floor plans are drawn. Lengths are in metres.
_PARALLEL = np.sin(np.radians(5))
_SNAP_TOLERANCE = 0.03  # how far apart lines may be and still be meant as one; seven decimals of a degree are 1 cm
_GAP_TOLERANCE = 0.04  # the widest gap between two slabs that is closed
_OPENING_TOLERANCE = 0.2  # how far a door or a window may lie beside its wall
_ROOM_EDGE_TOLERANCE = 0.35  # rooms are often drawn to the faces of the wall between them


def cross(a: FloatArray, b: FloatArray) -> FloatArray:
    """The z component of the cross product of (..., 2) vectors."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _half_width(wall: Wall) -> float:
    """How far to either side a parallel line still lies within this wall."""
    least = {Rank.DRAWN: _SNAP_TOLERANCE, Rank.OPENING: _OPENING_TOLERANCE, Rank.LINTEL: _OPENING_TOLERANCE}.get(
        wall.rank, _ROOM_EDGE_TOLERANCE
    )
    return max(least, wall.material.thickness / 2 if wall.material else 0)


def clean_walls(walls: list[Wall], solids: list[Solid]) -> list[Wall]:
    """Merge coincident walls, close the gaps at their ends, and merge the overlaps that closing has made."""
    merged = _merged(walls, _half_width)
    closed = _closed(merged, solids)
    return _merged(closed, lambda _: 1e-6)


def _merged(walls: list[Wall], half_width_of: Callable[[Wall], float]) -> list[Wall]:
    """The same walls without overlaps. Each joins the line of the longest drawn wall that it lies along."""
    walls = [wall for wall in walls if np.hypot(*np.subtract(wall.end, wall.start)) > 1e-4 and wall.top > wall.bottom]
    if not walls:
        return []
    ends = np.array([(wall.start, wall.end) for wall in walls])
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    directions = (ends[:, 1] - ends[:, 0]) / lengths[:, None]
    half_widths = np.array([half_width_of(wall) for wall in walls])
    lines = shapely.linestrings(ends)
    tree = shapely.STRtree(lines)
    unmerged = np.ones(len(walls), bool)
    widest = half_widths.max()
    opening = np.array([wall.rank is Rank.OPENING for wall in walls])
    merged = []
    for reference in np.lexsort((-lengths, [wall.rank != Rank.DRAWN for wall in walls])):
        if not unmerged[reference]:
            continue
        origin = ends[reference, 0]
        direction = directions[reference]
        members = [reference]
        unmerged[reference] = False
        for member in members:  # grows as it goes
            near = tree.query(lines[member], "dwithin", widest)
            near = near[unmerged[near] & (abs(cross(directions[near], direction)) < _PARALLEL)]
            offset = abs(cross(ends[near] - origin, direction)).max(axis=1)
            along = (ends[near] - origin) @ direction
            own = (ends[member] - origin) @ direction
            overlap = np.minimum(along.max(axis=1), own.max()) - np.maximum(along.min(axis=1), own.min())
            # A wall that only continues this one keeps its own line, or curves would be flattened
            fitted = opening[near] | opening[member]
            allowed = np.maximum(half_widths[near], half_widths[member])
            allowed = np.where(fitted | (overlap > _SNAP_TOLERANCE), allowed, allowed.clip(max=1e-3))
            near = near[(offset <= allowed) & (overlap > -allowed.clip(max=_SNAP_TOLERANCE))]
            unmerged[near] = False
            members.extend(near)
        members.sort()
        spans = np.sort((ends[members] - origin) @ direction, axis=1).round(9)
        merged += _overlay([walls[member] for member in members], spans, origin, direction)
    return merged


def _overlay(walls: list[Wall], spans: FloatArray, origin: FloatArray, direction: FloatArray) -> list[Wall]:
    """Overlay coplanar walls, higher rank over lower and shorter over longer, and cut the result into rectangles."""
    stations = np.unique(spans)
    levels = np.unique([(wall.bottom, wall.top) for wall in walls])
    painted = np.full((len(stations) - 1, len(levels) - 1), -1)
    for number in np.lexsort((spans[:, 0] - spans[:, 1], np.array([wall.rank for wall in walls]))):
        wall = walls[number]
        along = np.searchsorted(stations, spans[number])
        up = np.searchsorted(levels, (wall.bottom, wall.top))
        painted[slice(*along), slice(*up)] = number
    materials = [wall.material for wall in walls] + [None]
    pieces: list[Wall] = []
    last: dict[tuple[object, ...], int] = {}
    for column, (start, end) in zip(painted, pairwise(origin + stations[:, None] * direction), strict=True):
        current: dict[tuple[object, ...], int] = {}
        for material, run in groupby(range(len(column)), [materials[number] for number in column].__getitem__):
            if material:
                rows = list(run)
                key = (float(levels[rows[0]]), float(levels[rows[-1] + 1]), material)
                current[key] = last.get(key, len(pieces))
                if key in last:
                    pieces[last[key]] = pieces[last[key]]._replace(end=(end[0], end[1]))
                else:
                    rank = walls[column[rows[0]]].rank
                    pieces.append(Wall((start[0], start[1]), (end[0], end[1]), *key, rank))
        last = current
    return pieces


def _closed(walls: list[Wall], solids: list[Solid]) -> list[Wall]:
    """Close the undershoots that centre lines leave, where a wall stops at the face of another or just short of it.

    The wall is lengthened as far as the other's line. If that does not bring them together, a short piece does.
    """
    if not walls:
        return []
    sides = np.array([edge for solid in solids for edge in edges(solid.outline)]).reshape(-1, 2, 2)
    ends = np.array([(wall.start, wall.end) for wall in walls])
    half_widths = np.array([_half_width(wall) for wall in walls] + [0.0] * len(sides))
    endpoints = ends.reshape(-1, 2)
    outward = _directions(np.stack([ends[:, ::-1], ends], axis=2).reshape(-1, 2, 2))

    lines = np.concatenate([ends, sides])
    endpoint, other = _dangles(endpoints, outward, lines, half_widths)
    direction = _directions(lines[other])
    sine = cross(outward[endpoint], direction)
    sine[abs(sine) < 0.25] = np.nan
    ahead = cross(lines[other, 0] - endpoints[endpoint], direction) / sine
    along = cross(lines[other, 0] - endpoints[endpoint], outward[endpoint]) / sine
    meets = (ahead > 0) & (ahead * abs(sine) <= half_widths[other] + half_widths[endpoint // 2] + _GAP_TOLERANCE)
    hits = meets & (along >= 0) & (along <= np.linalg.norm(lines[other, 1] - lines[other, 0], axis=1))
    meets &= hits | ~np.isin(endpoint, endpoint[hits])
    extension = np.full(len(endpoints), np.inf)
    np.minimum.at(extension, endpoint[meets], ahead[meets])
    endpoints = endpoints + np.where(np.isfinite(extension), extension, 0)[:, None] * outward
    walls = [
        w._replace(start=tuple(a), end=tuple(b)) for w, (a, b) in zip(walls, endpoints.reshape(-1, 2, 2), strict=True)
    ]

    lines = np.concatenate([endpoints.reshape(-1, 2, 2), sides])
    endpoint, other = _dangles(endpoints, outward, lines, half_widths)
    connectors = shapely.shortest_line(shapely.points(endpoints[endpoint]), shapely.linestrings(lines[other]))
    shortest = {endpoint[number]: connectors[number] for number in np.argsort(-shapely.length(connectors))}
    return walls + [walls[n // 2]._replace(start=link.coords[0], end=link.coords[1]) for n, link in shortest.items()]


def _directions(lines: FloatArray) -> FloatArray:
    steps = lines[:, 1] - lines[:, 0]
    return steps / np.linalg.norm(steps, axis=1)[:, None]


def _dangles(
    endpoints: FloatArray, outward: FloatArray, lines: FloatArray, half_widths: FloatArray
) -> tuple[IntArray, IntArray]:
    """Dangling endpoints, which touch no other line, each paired with the lines whose slabs it reaches.

    Line n has the endpoints 2n and 2n + 1.
    """
    segments = shapely.linestrings(lines)
    points = shapely.points(endpoints)
    endpoint, other = shapely.STRtree(segments).query(points, "dwithin", 2 * half_widths.max() + _GAP_TOLERANCE)
    distance = shapely.distance(points[endpoint], segments[other])
    # Pieces of the same wall, such as the lintel over a door, count only if they go further
    relative = lines[other] - endpoints[endpoint, None]
    in_line = abs(cross(relative, outward[endpoint, None])).max(axis=1) < 1e-6
    other_wall = ~in_line | (np.einsum("pec,pc->pe", relative, outward[endpoint]).max(axis=1) > 1e-6)
    connected = np.isin(endpoint, endpoint[other_wall & (distance < 1e-6)])
    joined = shapely.dwithin(segments[endpoint // 2], segments[other], 1e-6)
    near = (
        other_wall
        & ~connected
        & ~joined
        & (distance <= half_widths[other] + half_widths[endpoint // 2] + _GAP_TOLERANCE)
    )
    return endpoint[near], other[near]


def count_runs(walls: list[Wall]) -> int:
    """How many straight runs these pieces make, so that a wall counts once with its doors and windows."""
    ends = np.array([(wall.start, wall.end) for wall in walls]).reshape(-1, 2, 2)
    lines = shapely.linestrings(ends)
    first, second = shapely.STRtree(lines).query(lines, "dwithin", 1e-4)
    in_line = abs(cross(ends[second] - ends[first, :1], _directions(ends)[first, None])).max(axis=1) < 1e-4
    # Sweeping across the plan on a slant, every piece but the first of its run touches one that came before
    turn = np.argsort(np.argsort((ends @ (1, np.e)).min(axis=1)))
    return len(walls) - len(np.unique(first[in_line & (turn[second] < turn[first])]))
