"""Turns a mask of walls into straight centre lines that meet at their corners. Lengths are in pixels."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage
from skimage.morphology import skeletonize

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.site.build.walls import cross

_SQUARE = np.radians(2)  # a wall this close to the building's axes is taken to follow them
_LEAST_CORNER = np.sin(np.radians(15))


@dataclass(frozen=True)
class Stroke:
    """A straight centre line: its (2, 2) ends as (column, row), and the width of the mask along it."""

    ends: FloatArray
    width: float

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.ends[1] - self.ends[0]))

    @property
    def direction(self) -> FloatArray:
        return (self.ends[1] - self.ends[0]) / self.length


def strokes_of(mask: BoolArray, tolerance: float, shortest: float) -> list[Stroke]:
    """The centre lines of a mask.

    Args:
        mask: (h, w) pixels that walls cover.
        tolerance: How far a straight line may stray from a curved wall.
        shortest: Length of the shortest stub that is kept.
    """
    mask = np.pad(mask, 1)
    widths = 2 * ndimage.distance_transform_edt(mask) - 0.5
    branches = _without_spurs(_branches(skeletonize(mask)), widths, shortest)
    runs = [run for branch in branches for run in _straight_runs(branch, tolerance)]
    strokes = [stroke for stroke in _merged(runs, widths, tolerance) if stroke.length > max(stroke.width, shortest / 2)]
    if not strokes:
        return []
    # Less the padding, and from a pixel's index to its centre
    return [Stroke(stroke.ends - 0.5, stroke.width) for stroke in _joined(_squared(strokes, tolerance), tolerance)]


def _branches(skeleton: BoolArray) -> np.ndarray:
    """The skeleton as lines that run from one junction or free end to the next."""
    rows, columns = np.nonzero(skeleton)
    points = np.column_stack([columns, rows])
    steps = []
    for right, down in [(1, 0), (0, 1), (1, 1), (-1, 1)]:
        linked = skeleton[rows + down, columns + right]
        if right and down:  # a diagonal step beside two square ones would close a triangle
            linked &= ~skeleton[rows + down, columns] & ~skeleton[rows, columns + right]
        steps.append(np.stack([points[linked], points[linked] + np.array([right, down])], axis=1))
    return _chained(shapely.linestrings(np.concatenate(steps)))


def _chained(lines: np.ndarray) -> np.ndarray:
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))) if len(lines) else lines


def _without_spurs(branches: np.ndarray, widths: FloatArray, shortest: float) -> np.ndarray:
    """Remove the short branches with a free end, which corners and blots leave on a skeleton."""
    if not len(branches):
        return branches
    ends = np.array([shapely.get_coordinates(branch)[[0, -1]] for branch in branches], int)
    _, node, degree = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True, return_counts=True)
    free = (degree[node].reshape(-1, 2) == 1).any(axis=1)
    radius = widths[ends[..., 1], ends[..., 0]].max(axis=1) / 2
    return _chained(branches[~free | (shapely.length(branches) > radius + shortest)])


def _straight_runs(branch: shapely.LineString, tolerance: float) -> list[FloatArray]:
    """Split a branch's pixels at the corners that Douglas and Peucker's simplification keeps."""
    points = shapely.get_coordinates(branch)
    corners = shapely.get_coordinates(branch.simplify(tolerance))
    is_corner = np.isin(points @ [1, 1j], corners @ [1, 1j])
    at = np.flatnonzero(is_corner)
    return [points[start : stop + 1] for start, stop in pairwise(at)]


def _fitted(points: FloatArray, widths: FloatArray) -> Stroke:
    """The total least-squares line through (n, 2) pixels. Its ends bend into junctions, and are left out."""
    width = float(np.median(widths[points[:, 1].astype(int), points[:, 0].astype(int)]))
    along = points @ _principal_axis(points)
    margin = min(width, np.ptp(along) / 5)
    middle = points[(along >= along.min() + margin) & (along <= along.max() - margin)]
    middle = middle if len(middle) > 1 else points
    centre = middle.mean(axis=0)
    direction = _principal_axis(middle)
    along = (points - centre) @ direction
    return Stroke(centre + np.outer([along.min(), along.max()], direction), width)


def _principal_axis(points: FloatArray) -> FloatArray:
    offsets = (points - points.mean(axis=0)) @ [1, 1j]
    angle = np.angle((offsets**2).sum()) / 2
    return np.array([np.cos(angle), np.sin(angle)])


def _merged(runs: list[FloatArray], widths: FloatArray, tolerance: float) -> list[Stroke]:
    """From the longest down, let each run absorb those that continue it, so that a wall passes its junctions whole."""
    strokes = [_fitted(run, widths) for run in runs]
    tree = shapely.STRtree([shapely.linestrings(run) for run in runs])
    taken = np.zeros(len(runs), bool)
    merged = []
    for seed in np.argsort([-len(run) for run in runs]):
        if taken[seed]:
            continue
        taken[seed] = True
        points = runs[seed]
        stroke = strokes[seed]
        while continuing := [
            index
            for index in tree.query(shapely.linestrings(stroke.ends), "dwithin", stroke.width / 2 + tolerance)
            if not taken[index] and _continues(strokes[index], stroke, tolerance)
        ]:
            taken[continuing] = True
            points = np.concatenate([points, *(runs[index] for index in continuing)])
            stroke = _fitted(points, widths)
        merged.append(stroke)
    return merged


def _continues(other: Stroke, stroke: Stroke, tolerance: float) -> bool:
    offset = abs(cross(stroke.direction, other.ends - stroke.ends[0])).max()
    if other.length < 2 * max(stroke.width, other.width):  # part of a junction
        return bool(offset < max(tolerance, stroke.width / 2))
    return bool(offset < tolerance and abs(other.width - stroke.width) < max(tolerance, 0.3 * stroke.width))


def _squared(strokes: list[Stroke], tolerance: float) -> list[Stroke]:
    """Turn the strokes that nearly follow the building's two main axes onto them. A scan's axes may be skewed."""
    angles = np.array([np.arctan2(*stroke.direction[::-1]) for stroke in strokes])
    lengths = np.array([stroke.length for stroke in strokes])

    def off(axis: float) -> FloatArray:
        return (angles - axis + np.pi / 4) % (np.pi / 2) - np.pi / 4

    axis = max(angles[np.argsort(-lengths)[:20]], key=lambda angle: lengths[abs(off(angle)) < _SQUARE].sum())
    near = abs(off(axis)) < _SQUARE
    axis += np.average(off(axis)[near], weights=lengths[near] ** 2)
    squared = []
    for stroke, angle, error in zip(strokes, angles, off(axis), strict=True):
        if abs(error) * stroke.length < tolerance:
            half = stroke.length / 2 * np.array([np.cos(angle - error), np.sin(angle - error)])
            stroke = Stroke(stroke.ends.mean(axis=0) + np.outer([-1, 1], half), stroke.width)
        squared.append(stroke)
    return squared


def _joined(strokes: list[Stroke], tolerance: float) -> list[Stroke]:
    """Move each end to its crossing with the wall that it meets. A free end reaches out to the end of the ink."""
    tree = shapely.STRtree([shapely.linestrings(stroke.ends) for stroke in strokes])
    widest = max(stroke.width for stroke in strokes)
    joined = []
    for stroke in strokes:
        ends = []
        for end, outward in zip(stroke.ends, (-stroke.direction, stroke.direction), strict=True):
            moves = []
            for index in tree.query(shapely.points(end), "dwithin", 1.5 * widest + 2 * tolerance):
                other = strokes[index]
                reach = 1.5 * max(stroke.width, other.width) + 2 * tolerance
                sine = cross(outward, other.direction)
                if abs(sine) > _LEAST_CORNER and tree.geometries[index].distance(shapely.points(end)) < reach:
                    move = float(cross(other.ends[0] - end, other.direction) / sine)
                    if -min(reach, stroke.length / 3) < move < reach:
                        moves.append(move)
            ends.append(end + min(moves, key=abs, default=stroke.width / 2) * outward)
        joined.append(Stroke(np.array(ends), stroke.width))
    return joined
