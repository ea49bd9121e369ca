"""Three-vectors as tuples, which compiled code keeps in registers."""

import math

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.runtime.compiling import inline

Vector = tuple[float, float, float]


def even_spread_in_cube(count: int, first: float = 0.0) -> FloatArray:
    """(count, 3) points in the unit cube, by Roberts's R₃ sequence. It begins one step after `first` on each axis."""
    ratio = 1.2207440846  # the positive root of x⁴ = x + 1
    return (first + np.arange(1, count + 1)[:, None] * ratio ** -np.arange(1.0, 4.0)) % 1


@inline
def vector(rows: FloatArray, row: int, column: int) -> Vector:
    own = np.uint64(row)  # unsigned, so that Numba does not test for an index from the end
    return rows[own, column], rows[own, column + 1], rows[own, column + 2]


@inline
def put(rows: FloatArray, row: int, a: Vector) -> None:
    own = np.uint64(row)
    rows[own, 0], rows[own, 1], rows[own, 2] = a


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def along(start: Vector, amount: float, direction: Vector) -> Vector:
    """`start + amount · direction`."""
    return start[0] + amount * direction[0], start[1] + amount * direction[1], start[2] + amount * direction[2]


@inline
def times(amount: float, a: Vector) -> Vector:
    return amount * a[0], amount * a[1], amount * a[2]


@inline
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inline
def unit(a: Vector) -> Vector:
    return times(1 / max(norm(a), 1e-30), a)


@inline
def across(a: Vector, b: Vector) -> Vector:
    """A unit vector normal to two unit vectors, even if they are parallel."""
    normal = cross(a, b)
    if dot(normal, normal) < 1e-20:
        normal = cross(a, (0.0, 1.0, 0.0) if abs(a[0]) > 0.5 else (1.0, 0.0, 0.0))
    return unit(normal)


@inline
def affine(rows: FloatArray, row: int, column: int, point: Vector) -> float:
    """`a · point + b`, for the four numbers (a, b) from that column on: for a plane, the signed distance."""
    return dot(vector(rows, row, column), point) + rows[np.uint64(row), column + 3]


@inline
def mirrored(direction: Vector, normal: Vector) -> Vector:
    """A direction after its specular reflection from a plane with that unit normal."""
    return along(direction, -2 * dot(direction, normal), normal)


@inline
def image_in(planes: FloatArray, plane: int, point: Vector) -> Vector:
    """The mirror image of a point in one of the (p, 4) planes."""
    return along(point, -2 * affine(planes, plane, 0, point), vector(planes, plane, 0))


@inline
def clipped(start: float, rate: float, size: float, low: float, high: float) -> tuple[float, float]:
    """The part of the range [low, high] of t in which `start + t · rate` lies between 0 and `size`."""
    rate = rate if abs(rate) > 1e-15 else 1e-15
    one = -start / rate
    other = (size - start) / rate
    return max(low, min(one, other)), min(high, max(one, other))


@inline
def stirred(key: np.uint64, value: int) -> np.uint64:
    """A hash of a key and a number. The factor is 2⁶⁴ over the golden ratio."""
    product = (key ^ np.uint64(value)) * np.uint64(0x9E3779B97F4A7C15)
    return product ^ (product >> np.uint64(29))
