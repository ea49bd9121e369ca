"""Bounding volume hierarchies (BVH), and the steps of a walk through one.

A node has up to `LANES` children, whose boxes are tested all at once in single precision. The boxes are padded, so the
test passes every face that the exact test in `queries` could accept.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils, types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.geometry.vectors import Vector, minus
from ambient_net.runtime.compiling import compiled, inline
from ambient_net.runtime.lanes import LANES, Lanes, at_most, load, maximum, minimum

_LEAF = 4  # most triangles in a leaf
_BINS = 12  # splits that are tried on each axis
_PADDING = 1e-3  # metres, so that no box is flat
_ROUNDING = 1e-6  # relative error that is allowed for in single precision
_NOWHERE = 1e12  # metres; a box from here back to its negative is met by nothing
_STACK = 2048  # nodes that may wait in a walk: enough for a hierarchy over a hundred levels deep


class Bvh(NamedTuple):
    """One tree for each group of triangles. Node g is the root of group g."""

    centre: Vector
    """From which the boxes are measured, since single precision is finest near zero."""
    boxes: FloatArray
    """(nodes, 6 · LANES) lowest x, y and z of each child's box, and then the highest."""
    children: IntArray
    """(nodes, LANES) a node's number, or for a leaf a negative number that `leaf_faces` decodes."""
    faces: FloatArray
    """(t, 12) three affine functions of a point: its distance from the plane, and two barycentric coordinates."""
    triangle: IntArray
    """(t,) the mesh's index of each face."""


def build_bvh(triangles: FloatArray, group: IntArray) -> Bvh:
    """From (t, 3, 3) triangles and the (t,) group of each."""
    order = np.argsort(group, kind="stable")
    starts = np.searchsorted(group[order], np.arange(group.max(initial=0) + 2))
    centre = np.median(triangles[:, 0], axis=0) if len(triangles) else np.zeros(3)
    centred = triangles - centre
    padding = _PADDING + _ROUNDING * np.abs(centred).max(axis=(1, 2), initial=0)[:, None]
    bounds = np.hstack([centred.min(axis=1) - padding, centred.max(axis=1) + padding])
    most_nodes = len(starts) + len(order) // 2
    boxes = np.empty((most_nodes, 6, LANES), np.float32)
    children = np.zeros((most_nodes, LANES), np.int32)
    nodes = _grow(bounds, order, starts, boxes, children)
    faces = _affine_functions(triangles[order])
    x, y, z = centre.tolist()
    return Bvh((x, y, z), boxes[:nodes].reshape(nodes, -1).copy(), children[:nodes].copy(), faces, order)


def _affine_functions(triangles: FloatArray) -> FloatArray:
    corner = triangles[:, 0]
    u = triangles[:, 1] - corner
    v = triangles[:, 2] - corner
    normal = np.cross(u, v)
    area2 = np.sum(normal**2, axis=1, keepdims=True)
    axes = normal / np.sqrt(area2), np.cross(v, normal) / area2, np.cross(normal, u) / area2
    return np.hstack([part for axis in axes for part in (axis, -np.sum(axis * corner, axis=1, keepdims=True))])


@compiled()
def _grow(bounds: FloatArray, order: IntArray, starts: IntArray, boxes: FloatArray, children: IntArray) -> int:
    """Fill `boxes` and `children`, sorting `order` into leaves, and return the count of nodes."""
    bins = np.empty((_BINS, 7))
    areas = np.empty(_BINS)
    scratch = np.empty(7)
    parts = np.empty((LANES, 2), np.int64)  # the range of `order` under each child of the node in hand
    part_boxes = np.empty((LANES, 7))
    ranges = [(starts[group], starts[group + 1]) for group in range(len(starts) - 1)]  # of each node
    node = 0
    while node < len(ranges):
        start, end = ranges[node]
        _set_part(bounds, order, start, end, parts[0], part_boxes[0])
        count = int(start < end)
        while count < LANES:
            costliest = _costliest(part_boxes, count)
            if costliest < 0:
                break
            start = parts[costliest, 0]
            end = parts[costliest, 1]
            cut = _split(bounds, order, start, end, part_boxes[costliest], bins, areas, scratch)
            _set_part(bounds, order, start, cut, parts[costliest], part_boxes[costliest])
            _set_part(bounds, order, cut, end, parts[count], part_boxes[count])
            count += 1
        for lane in range(LANES):
            for k in range(6):
                boxes[node, k, lane] = part_boxes[lane, k] if lane < count else _NOWHERE if k < 3 else -_NOWHERE
        for lane in range(count):
            start = parts[lane, 0]
            end = parts[lane, 1]
            if end - start <= _LEAF:
                children[node, lane] = ~(start * _LEAF + end - start - 1)
            else:
                children[node, lane] = len(ranges)
                ranges.append((start, end))
        node += 1
    return node


@inline
def _set_part(bounds: FloatArray, order: IntArray, start: int, end: int, part: IntArray, box: FloatArray) -> None:
    part[0] = start
    part[1] = end
    _empty(box)
    for i in range(start, end):
        _cover(box, bounds[order[i]], 1.0)


@inline
def _costliest(boxes: FloatArray, count: int) -> int:
    """The box that it pays most to split, or −1. Two triangles stay together, as they mostly form a rectangle."""
    costliest = -1
    for part in range(count):
        if boxes[part, 6] > 2 and (costliest < 0 or _cost(boxes[part]) > _cost(boxes[costliest])):
            costliest = part
    return costliest


@inline
def _split(
    bounds: FloatArray,
    order: IntArray,
    start: int,
    end: int,
    parent: FloatArray,
    bins: FloatArray,
    areas: FloatArray,
    box: FloatArray,
) -> int:
    """Partition a node's triangles where the surface area heuristic is lowest, and return the boundary."""
    least, best_axis, best_bin = 1e300, -1, 0
    for axis in range(3):
        for b in range(_BINS):
            _empty(bins[b])
        for i in range(start, end):
            _cover(bins[_bin(bounds[order[i]], parent, axis)], bounds[order[i]], 1.0)
        _empty(box)
        for b in range(_BINS - 1, 0, -1):
            _cover(box, bins[b], bins[b, 6])
            areas[b] = _cost(box)
        _empty(box)
        for b in range(1, _BINS):
            _cover(box, bins[b - 1], bins[b - 1, 6])
            if 0 < box[6] < end - start and _cost(box) + areas[b] < least:
                least, best_axis, best_bin = _cost(box) + areas[b], axis, b
    cut = start
    if best_axis >= 0:
        for i in range(start, end):
            if _bin(bounds[order[i]], parent, best_axis) < best_bin:
                order[i], order[cut] = order[cut], order[i]
                cut += 1
        return cut
    # All centres share one bin, so a few large triangles set the parent's size: part them from the rest.
    for i in range(start, end):
        if 4 * _area(bounds[order[i]]) > _area(parent):
            order[i], order[cut] = order[cut], order[i]
            cut += 1
    return cut if start < cut < end else (start + end) // 2


@inline
def _bin(bounds: FloatArray, parent: FloatArray, axis: int) -> int:
    centre = (bounds[axis] + bounds[axis + 3]) / 2
    return min(int(_BINS * (centre - parent[axis]) / (parent[axis + 3] - parent[axis])), _BINS - 1)


@inline
def _empty(box: FloatArray) -> None:
    for k in range(3):
        box[k], box[k + 3] = 1e30, -1e30
    box[6] = 0


@inline
def _cover(box: FloatArray, other: FloatArray, count: float) -> None:
    """Grow a box, whose seventh number counts its triangles."""
    for k in range(3):
        box[k], box[k + 3] = min(box[k], other[k]), max(box[k + 3], other[k + 3])
    box[6] += count


@inline
def _area(box: FloatArray) -> float:
    x, y, z = box[3] - box[0], box[4] - box[1], box[5] - box[2]
    return x * y + y * z + z * x


@inline
def _cost(box: FloatArray) -> float:
    return _area(box) * box[6]


@intrinsic
def new_stack(_: Any) -> Any:
    """Room for the nodes that wait in a walk. It lies on the processor's own stack, so nothing is allocated."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(types.int64), size=_STACK)

    return types.CPointer(types.int64)(), generate


@inline
def has_room(waiting: int) -> bool:
    """Whether a stack with so many nodes can take the children of one more."""
    return waiting <= _STACK - LANES


@inline
def push_children(tree: Bvh, node: int, lanes: int, stack: IntArray, waiting: int) -> int:
    """Put the children whose bits are set in `lanes` on the stack, and return its new height."""
    lanes *= has_room(waiting)
    while lanes:
        stack[waiting] = tree.children[np.uint64(node), np.uint64(trailing_zeros(lanes))]
        waiting += 1
        lanes &= lanes - 1
    return waiting


@inline
def leaf_faces(leaf: int) -> range:
    first, more = divmod(~leaf, _LEAF)
    return range(first, first + more + 1)


class BoxRay(NamedTuple):
    """A ray as the boxes' test takes it, in single precision."""

    origin: tuple[np.float32, ...]
    inverse: tuple[np.float32, ...]
    """The reciprocal of each component of its direction."""
    near: tuple[int, int, int]
    """On each axis, the column of `Bvh.boxes` at which the sides that it meets first begin."""


@inline
def box_ray(tree: Bvh, origin: Vector, direction: Vector) -> BoxRay:
    x, y, z = minus(origin, tree.centre)
    inverse = (_reciprocal(direction[0]), _reciprocal(direction[1]), _reciprocal(direction[2]))
    near = (LANES * 3 * (inverse[0] < 0), LANES * (1 + 3 * (inverse[1] < 0)), LANES * (2 + 3 * (inverse[2] < 0)))
    return BoxRay((np.float32(x), np.float32(y), np.float32(z)), inverse, near)


@inline
def _reciprocal(value: float) -> np.float32:
    return np.float32(1 / (value if abs(value) > 1e-20 else 1e-20))


@inline
def overlap(tree: Bvh, node: int, ray: BoxRay, axis: int) -> tuple[Lanes, Lanes]:
    """The distances at which a ray enters and leaves the extent of each child's box on one axis."""
    far = LANES * (2 * axis + 3) - ray.near[axis]
    enters = (load(tree.boxes, node, ray.near[axis]) - ray.origin[axis]) * ray.inverse[axis]
    leaves = (load(tree.boxes, node, far) - ray.origin[axis]) * ray.inverse[axis]
    return enters, leaves


@inline
def boxes_on_ray(tree: Bvh, node: int, ray: BoxRay, reach: float) -> tuple[int, Lanes]:
    """A bit for each child whose box the ray meets within `reach`, and the distance at which it enters each."""
    x0, x1 = overlap(tree, node, ray, 0)
    y0, y1 = overlap(tree, node, ray, 1)
    z0, z1 = overlap(tree, node, ray, 2)
    enters = maximum(maximum(x0, y0), maximum(z0, 0)) * (1 - _ROUNDING)
    return at_most(enters, minimum(minimum(x1, y1), minimum(z1, reach))), enters


@inline
def boxes_near(tree: Bvh, node: int, centre: Vector, half: Vector) -> int:
    """A bit for each child whose box overlaps the box `centre ± half`."""
    centre = minus(centre, tree.centre)
    lanes = -1
    for axis in range(3):
        lanes &= at_most(load(tree.boxes, node, LANES * axis), centre[axis] + half[axis])
        lanes &= at_most(centre[axis] - half[axis], load(tree.boxes, node, LANES * (axis + 3)))
    return lanes


@inline
def box_tops(tree: Bvh, node: int) -> Lanes:
    """The highest z of each child's box, from the tree's centre."""
    return load(tree.boxes, node, 5 * LANES)
