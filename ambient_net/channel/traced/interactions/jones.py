"""Jones matrices: the field of a ray for each of two launched polarisations.

A ray's field is written in a basis (e₁, e₂) across its direction k, with e₂ = e₁ × k. So one unit vector, e₁, names
the basis. At an antenna the basis is (θ̂, φ̂), the unit vectors of the zenith and azimuth angles of the direction in
which that antenna looks. This is the convention of Sionna and of 3GPP TR 38.901.
"""

import math

from ambient_net.channel.traced.geometry.vectors import Vector, cross, dot
from ambient_net.runtime.compiling import inline

Jones = tuple[complex, complex, complex, complex]
"""A 2 × 2 matrix, row by row. Rows are the components along e₁ and e₂, and columns the launched θ̂ and φ̂."""

IDENTITY: Jones = (1 + 0j, 0j, 0j, 1 + 0j)
LAUNCHED: Jones = (1 + 0j, 0j, 0j, -1 + 0j)
"""The field of a ray that leaves a radio, with e₁ = θ̂. Its e₂ is then −φ̂."""


@inline
def zenith_vector(direction: Vector) -> Vector:
    """θ̂ of a direction, which is the polarisation of a vertical antenna. The opposite direction has the same."""
    x, y, z = direction
    horizontal = math.sqrt(x * x + y * y)
    return (z * x / horizontal, z * y / horizontal, -horizontal) if horizontal > 1e-12 else (z, 0.0, 0.0)


@inline
def rebased(field: Jones, direction: Vector, old: Vector, new: Vector) -> Jones:
    """The same field, in the basis whose e₁ is `new` in place of `old`."""
    cos = dot(old, new)
    sin = dot(cross(old, direction), new)
    return (
        _mixed(cos, field[0], sin, field[2]),
        _mixed(cos, field[1], sin, field[3]),
        _mixed(cos, field[2], -sin, field[0]),
        _mixed(cos, field[3], -sin, field[1]),
    )


@inline
def _mixed(a: float, one: complex, b: float, other: complex) -> complex:
    return complex(a * one.real + b * other.real, a * one.imag + b * other.imag)


@inline
def weighted(field: Jones, first: complex, second: complex) -> Jones:
    """The field with its components along e₁ and e₂ multiplied by two coefficients."""
    return first * field[0], first * field[1], second * field[2], second * field[3]


@inline
def added(total: Jones, factor: complex, field: Jones) -> Jones:
    """`total + factor · field`."""
    return (
        total[0] + factor * field[0],
        total[1] + factor * field[1],
        total[2] + factor * field[2],
        total[3] + factor * field[3],
    )


@inline
def mean_power(field: Jones) -> float:
    """The ray's power, averaged over the two launched polarisations."""
    total = 0.0
    for value in field:
        total += value.real**2 + value.imag**2
    return total / 2
