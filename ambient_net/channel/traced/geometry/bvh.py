"""Bounding volume hierarchies (BVH): what a ray hits, what a segment crosses, and which triangle holds a point.

Nodes lie in depth-first order and each knows where its subtree ends, so a walk in that order needs no stack.
"""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.geometry.vectors import Vector, affine, along, dot, minus, vector
from ambient_net.runtime.compiling import compiled, inline

_LEAF = 4  # most triangles in a leaf
_BINS = 12  # splits that are tried on each axis
_PADDING = 1e-3  # metres, so that no box is flat
MISSED = 1e30
STACK = 256
"""Length of the scratch array of `first_hit`: more than the depth of any hierarchy."""


class Bvh(NamedTuple):
    """One tree for each group of triangles."""

    roots: IntArray
    """(groups + 1,) The nodes of group g run from `roots[g]` to `roots[g + 1]`."""
    boxes: FloatArray
    """(nodes, 6) lowest and highest corner."""
    links: IntArray
    """(nodes, 3) the node after its subtree, then the range of a leaf's faces."""
    faces: FloatArray
    """(t, 12) three affine functions of a point: its distance from the plane, and two barycentric coordinates."""
    triangle: IntArray
    """(t,) the mesh's index of each face."""


def build_bvh(triangles: FloatArray, group: IntArray) -> Bvh:
    order = np.argsort(group, kind="stable")
    starts = np.searchsorted(group[order], np.arange(group.max(initial=0) + 2))
    bounds = np.hstack([triangles.min(axis=1) - _PADDING, triangles.max(axis=1) + _PADDING])
    boxes = np.empty((2 * len(order), 6))
    links = np.zeros((2 * len(order), 3), np.int32)
    roots = _grow(bounds, order, starts, boxes, links)
    corner = triangles[order, 0]
    u, v = triangles[order, 1] - corner, triangles[order, 2] - corner
    normal = np.cross(u, v)
    area2 = np.sum(normal**2, axis=1, keepdims=True)
    axes = normal / np.sqrt(area2), np.cross(v, normal) / area2, np.cross(normal, u) / area2
    faces = np.hstack([part for axis in axes for part in (axis, -np.sum(axis * corner, axis=1, keepdims=True))])
    return Bvh(roots, boxes[: roots[-1]].copy(), links[: roots[-1]].copy(), faces, order)


@compiled()
def _grow(bounds: FloatArray, order: IntArray, starts: IntArray, boxes: FloatArray, links: IntArray) -> IntArray:
    """Fill `boxes` and `links`, sorting `order` into leaves, and return the roots."""
    roots = np.zeros(len(starts), np.int64)
    nodes = 0
    bins = np.empty((_BINS, 7))
    areas = np.empty(_BINS)
    box = np.empty(7)
    for group in range(len(starts) - 1):
        waiting = [(starts[group], starts[group + 1])]
        while waiting and starts[group] < starts[group + 1]:
            start, end = waiting.pop()
            _empty(box)
            for i in range(start, end):
                _cover(box, bounds[order[i]], 1.0)
            for k in range(6):
                boxes[nodes, k] = box[k]
            if end - start <= _LEAF:
                links[nodes, 1], links[nodes, 2] = start, end
            else:
                cut = _split(bounds, order, start, end, boxes[nodes], bins, areas, box)
                waiting.append((cut, end))
                waiting.append((start, cut))
            nodes += 1
        roots[group + 1] = nodes
    for node in range(nodes - 1, -1, -1):
        links[node, 0] = node + 1 if links[node, 2] else links[links[node + 1, 0], 0]
    return roots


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


@inline
def reciprocal(span: Vector) -> Vector:
    x, y, z = span
    return (
        1 / (x if abs(x) > 1e-20 else 1e-20),
        1 / (y if abs(y) > 1e-20 else 1e-20),
        1 / (z if abs(z) > 1e-20 else 1e-20),
    )


@inline
def overlap(boxes: FloatArray, node: int, axis: int, start: Vector, inverse: Vector) -> tuple[float, float]:
    """The shares of a segment at which it enters and leaves a box's extent on one axis."""
    one, other = (
        (boxes[node, axis] - start[axis]) * inverse[axis],
        (boxes[node, axis + 3] - start[axis]) * inverse[axis],
    )
    return min(one, other), max(one, other)


@inline
def holds(faces: FloatArray, face: int, point: Vector) -> bool:
    u, v = affine(faces, face, 4, point), affine(faces, face, 8, point)
    return (u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9)


@inline
def crossings(tree: Bvh, start: Vector, end: Vector, found: IntArray, shares: FloatArray, at: int, most: int) -> int:
    """How many surfaces the segment crosses, or `most + 1` if more than `most`.

    Their faces go into `found` from index `at`, nearest first, and the share of the way to each into `shares`.
    """
    boxes, links, faces = tree.boxes, tree.links, tree.faces
    span = minus(end, start)
    inverse = reciprocal(span)
    count = node = 0
    while node < len(links):
        if box_entry(boxes, node, start, inverse) > 1.0:
            node = links[node, 0]
            continue
        for face in range(links[node, 1], links[node, 2]):
            before, after = affine(faces, face, 0, start), affine(faces, face, 0, end)
            if before * after >= 0:
                continue
            share = before / (before - after)
            if not holds(faces, face, along(start, share, span)):
                continue
            # Two triangles in one place are one surface. Two walls met at their very corner are two.
            repeated = False
            for i in range(at, at + count):
                if abs(shares[i] - share) * abs(before - after) < 1e-4:
                    repeated |= abs(dot(vector(faces, found[i], 0), vector(faces, face, 0))) > 0.999
            if repeated:
                continue
            if count == most:
                return most + 1
            slot = at + count
            while slot > at and shares[slot - 1] > share:
                found[slot], shares[slot] = found[slot - 1], shares[slot - 1]
                slot -= 1
            found[slot], shares[slot] = face, share
            count += 1
        node += 1
    return count


@inline
def face_at(bvh: Bvh, group: int, point: Vector) -> int:
    """The face of a flat group that holds a point of its plane, or −1."""
    boxes, links = bvh.boxes, bvh.links
    x, y, z = point
    node = bvh.roots[group]
    while node < bvh.roots[group + 1]:
        low = (boxes[node, 0] <= x) & (boxes[node, 1] <= y) & (boxes[node, 2] <= z)
        if not (low & (x <= boxes[node, 3]) & (y <= boxes[node, 4]) & (z <= boxes[node, 5])):
            node = links[node, 0]
            continue
        for face in range(links[node, 1], links[node, 2]):
            if holds(bvh.faces, face, point):
                return face
        node += 1
    return -1


@inline
def box_entry(boxes: FloatArray, node: int, origin: Vector, inverse: Vector) -> float:
    """Distance at which a ray enters a box, or `MISSED`."""
    x0, x1 = overlap(boxes, node, 0, origin, inverse)
    y0, y1 = overlap(boxes, node, 1, origin, inverse)
    z0, z1 = overlap(boxes, node, 2, origin, inverse)
    enters = max(max(x0, y0), max(z0, 0.0))
    return enters if enters <= min(min(x1, y1), z1) else MISSED


@inline
def first_hit(tree: Bvh, origin: Vector, direction: Vector, reach: float, stack: IntArray) -> tuple[float, int]:
    """Distance to the nearest face along a ray, and that face. They are `reach` and −1 if none lies within `reach`."""
    boxes, links, faces = tree.boxes, tree.links, tree.faces
    inverse = reciprocal(direction)
    nearest = -1
    stack[0] = 0
    waiting = min(len(links), 1)
    while waiting:
        waiting -= 1
        node = stack[waiting]
        if box_entry(boxes, node, origin, inverse) >= reach:
            continue
        while node >= 0 and not links[node, 2]:  # descend, the nearer child first
            left = node + 1
            right = links[left, 0]
            to_left = box_entry(boxes, left, origin, inverse)
            to_right = box_entry(boxes, right, origin, inverse)
            node = left if to_left <= to_right else right
            if max(to_left, to_right) < reach and waiting < len(stack):
                stack[waiting] = left + right - node
                waiting += 1
            if min(to_left, to_right) >= reach:
                node = -1
        if node < 0:
            continue
        for face in range(links[node, 1], links[node, 2]):
            height = affine(faces, face, 0, origin)
            rate = dot(vector(faces, face, 0), direction)
            in_reach = height * rate < 0 and abs(height) < reach * abs(rate)
            if in_reach and holds(faces, face, along(origin, -height / rate, direction)):
                reach = -height / rate
                nearest = face
    return reach, nearest


@inline
def faces_near(tree: Bvh, centre: Vector, half: Vector, found: IntArray, at: int) -> int:
    """List the faces that may cut the box `centre ± half` in `found`, from index `at`. Returns the index after them.

    Faces that do not fit into `found` are counted all the same.
    """
    boxes, links, faces = tree.boxes, tree.links, tree.faces
    node = 0
    while node < len(links):
        apart = False
        for axis in range(3):
            apart |= boxes[node, axis] > centre[axis] + half[axis]
            apart |= boxes[node, axis + 3] < centre[axis] - half[axis]
        if apart:
            node = links[node, 0]
            continue
        for face in range(links[node, 1], links[node, 2]):
            # The ranges that the box spans in distance from the plane, and in the barycentric coordinates.
            height, height_range = _range_over(faces, face, 0, centre, half)
            u, u_range = _range_over(faces, face, 4, centre, half)
            v, v_range = _range_over(faces, face, 8, centre, half)
            if abs(height) <= height_range and min(u + u_range, v + v_range) >= 0 and u + v - u_range - v_range <= 1:
                if at < len(found):
                    found[at] = face
                at += 1
        node += 1
    return at


@inline
def _range_over(faces: FloatArray, face: int, column: int, centre: Vector, half: Vector) -> tuple[float, float]:
    x, y, z = vector(faces, face, column)
    return affine(faces, face, column, centre), abs(x) * half[0] + abs(y) * half[1] + abs(z) * half[2]


@inline
def separated(faces: FloatArray, listed: IntArray, first: int, stop: int, one: Vector, other: Vector) -> bool:
    """Whether any of the faces `listed[first:stop]` lies between two points."""
    for i in range(first, stop):
        before = affine(faces, listed[i], 0, one)
        after = affine(faces, listed[i], 0, other)
        if before * after < 0 and holds(faces, listed[i], along(one, before / (before - after), minus(other, one))):
            return True
    return False
