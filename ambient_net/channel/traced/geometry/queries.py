"""What a ray hits, what a segment crosses, and which triangles lie at or near a point."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.geometry.bvh import (
    Bvh,
    box_ray,
    boxes_near,
    boxes_on_ray,
    has_room,
    leaf_faces,
    new_stack,
    push_children,
)
from ambient_net.channel.traced.geometry.vectors import Vector, affine, along, dot, minus, vector
from ambient_net.runtime.compiling import inline
from ambient_net.runtime.lanes import lane_value

FAR = 1e7
"""Metres that stand for the reach of a ray that hits nothing."""
_STEPS_PER_METRE = 1024  # in which `first_hit` keeps the distances of the boxes that wait


@inline
def holds(faces: FloatArray, face: int, point: Vector) -> bool:
    """Whether a point of a face's plane lies in the face."""
    u = affine(faces, face, 4, point)
    v = affine(faces, face, 8, point)
    return (u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9)


@inline
def lies_between(faces: FloatArray, face: int, one: Vector, other: Vector) -> bool:
    """Whether the segment between two points crosses the face."""
    before = affine(faces, face, 0, one)
    after = affine(faces, face, 0, other)
    return before * after < 0 and holds(faces, face, along(one, before / (before - after), minus(other, one)))


@inline
def separated(faces: FloatArray, listed: IntArray, first: int, stop: int, one: Vector, other: Vector) -> bool:
    """Whether any of the faces `listed[first:stop]` lies between two points."""
    for i in range(first, stop):  # noqa: SIM110, since Numba compiles no generator
        if lies_between(faces, listed[np.uint64(i)], one, other):
            return True
    return False


@inline
def distance_to(faces: FloatArray, face: int, origin: Vector, direction: Vector, reach: float) -> float:
    """How far a ray flies to a face, or `reach` if it does not meet the face before."""
    height = affine(faces, face, 0, origin)
    rate = dot(vector(faces, face, 0), direction)
    in_reach = (height * rate < 0) & (abs(height) < reach * abs(rate))
    return -height / rate if in_reach and holds(faces, face, along(origin, -height / rate, direction)) else reach


@inline
def crossings(tree: Bvh, start: Vector, end: Vector, found: IntArray, shares: FloatArray, at: int, most: int) -> int:
    """How many surfaces the segment crosses, or `most + 1` if more than `most`.

    Their faces go into `found` from index `at`, nearest first, and the share of the way to each into `shares`.
    """
    faces = tree.faces
    ray = box_ray(tree, start, minus(end, start))
    count = 0
    stack = new_stack()
    stack[0] = 0
    waiting = 1
    while waiting:
        waiting -= 1
        node = stack[waiting]
        if node >= 0:
            waiting = push_children(tree, node, boxes_on_ray(tree, node, ray, 1.0)[0], stack, waiting)
            continue
        for face in leaf_faces(node):
            if not lies_between(faces, face, start, end):
                continue
            before = affine(faces, face, 0, start)
            after = affine(faces, face, 0, end)
            share = before / (before - after)
            # Two triangles in one place are one surface. Two walls met at their very corner are two.
            repeated = False
            for i in range(at, at + count):
                if abs(shares[i] - share) * abs(before - after) < 1e-4:
                    repeated |= abs(dot(vector(faces, found[i], 0), vector(faces, face, 0))) > 0.999
            if repeated:
                continue
            slot = at + count
            while slot > at and shares[slot - 1] > share:
                found[slot] = found[slot - 1]
                shares[slot] = shares[slot - 1]
                slot -= 1
            found[slot] = face
            shares[slot] = share
            count += 1
            if count > most:
                return count
    return count


@inline
def face_at(tree: Bvh, group: int, point: Vector) -> int:
    """The face of a flat group that holds a point of its plane, or −1."""
    stack = new_stack()
    stack[0] = group
    waiting = 1
    while waiting:
        waiting -= 1
        node = stack[waiting]
        if node >= 0:
            waiting = push_children(tree, node, boxes_near(tree, node, point, (0.0, 0.0, 0.0)), stack, waiting)
            continue
        for face in leaf_faces(node):
            if holds(tree.faces, face, point):
                return face
    return -1


@inline
def first_hit(tree: Bvh, origin: Vector, direction: Vector) -> tuple[float, int]:
    """Distance to the nearest face along a ray, and that face. They are `FAR` and −1 if there is none."""
    ray = box_ray(tree, origin, direction)
    reach = FAR
    nearest = -1
    stack = new_stack()
    entries = new_stack()
    stack[0] = entries[0] = 0
    waiting = 1
    while waiting:
        waiting -= 1
        node = stack[waiting]
        if entries[waiting] > reach * _STEPS_PER_METRE:
            continue
        if node < 0:
            for face in leaf_faces(node):
                distance = distance_to(tree.faces, face, origin, direction, reach)
                if distance < reach:
                    reach = distance
                    nearest = face
            continue
        lanes, enters = boxes_on_ray(tree, node, ray, reach)
        lanes *= has_room(waiting)
        bottom = waiting
        while lanes:  # the nearest child goes on top
            lane = trailing_zeros(lanes)
            entry = int(lane_value(enters, lane) * np.float32(_STEPS_PER_METRE))
            slot = waiting
            while slot > bottom and entries[slot - 1] < entry:
                stack[slot] = stack[slot - 1]
                entries[slot] = entries[slot - 1]
                slot -= 1
            stack[slot] = tree.children[np.uint64(node), np.uint64(lane)]
            entries[slot] = entry
            waiting += 1
            lanes &= lanes - 1
    return reach, nearest


@inline
def faces_near(tree: Bvh, centre: Vector, half: Vector, found: IntArray, at: int) -> int:
    """List the faces that may cut the box `centre ± half` in `found`, from index `at`. Returns the index after them.

    Faces that do not fit into `found` are counted all the same.
    """
    faces = tree.faces
    stack = new_stack()
    stack[0] = 0
    waiting = 1
    while waiting:
        waiting -= 1
        node = stack[waiting]
        if node >= 0:
            waiting = push_children(tree, node, boxes_near(tree, node, centre, half), stack, waiting)
            continue
        for face in leaf_faces(node):
            # The ranges that the box spans in distance from the plane, and in the barycentric coordinates.
            height, height_range = _range_over(faces, face, 0, centre, half)
            u, u_range = _range_over(faces, face, 4, centre, half)
            v, v_range = _range_over(faces, face, 8, centre, half)
            if abs(height) <= height_range and min(u + u_range, v + v_range) >= 0 and u + v - u_range - v_range <= 1:
                if at < len(found):
                    found[at] = face
                at += 1
    return at


@inline
def _range_over(faces: FloatArray, face: int, column: int, centre: Vector, half: Vector) -> tuple[float, float]:
    x, y, z = vector(faces, face, column)
    return affine(faces, face, column, centre), abs(x) * half[0] + abs(y) * half[1] + abs(z) * half[2]
