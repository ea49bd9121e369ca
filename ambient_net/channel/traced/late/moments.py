"""The statistics of the late field that each voxel keeps, as the columns of one row of numbers.

Every column is a sum over the rays that cross the voxel, weighted by each ray's power and its track length there.
"""

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.channel.traced.geometry.vectors import Vector
from ambient_net.channel.traced.interactions.jones import Jones, mean_power
from ambient_net.runtime.compiling import inline, kernel

POWER = 0
LENGTH = 1
"""The path's length, less a reference length that keeps the numbers small."""
LENGTH_SQUARED = 2
ARRIVAL = 3
DEPARTURE = 6
DEPARTURE_PRODUCTS = 9
"""xx, yy, zz, xy, yz and zx of the direction of departure."""
COHERENCY = 16
"""The Hermitian 4 × 4 matrix of products of the Jones matrix's entries: real parts on and above its diagonal, and
imaginary parts below."""
COLUMNS = 32


@inline
def describe_ray(terms: FloatArray, field: Jones, arrival: Vector, departure: Vector) -> None:
    """Fill the (3, COLUMNS) terms in 1, L and L² of the row for one metre of a ray that has travelled the length L."""
    power = mean_power(field)
    terms[1, LENGTH] = terms[2, LENGTH_SQUARED] = power
    row = terms[0]
    row[POWER] = power
    for axis in range(3):
        row[ARRIVAL + axis] = power * arrival[axis]
        row[DEPARTURE + axis] = power * departure[axis]
        row[DEPARTURE_PRODUCTS + axis] = power * departure[axis] ** 2
        row[DEPARTURE_PRODUCTS + 3 + axis] = power * departure[axis] * departure[(axis + 1) % 3]
    for a in range(4):
        for b in range(a, 4):
            product = field[a] * field[b].conjugate()
            row[COHERENCY + 4 * b + a] = product.imag
            row[COHERENCY + 4 * a + b] = product.real


def received_coherency(rows: FloatArray, launched: ComplexArray) -> ComplexArray:
    """(n, 2, 2) mean of J·C·Jᴴ, for the Jones matrices J of (n, COLUMNS) rows and an antenna's products C.

    These are (n, 2, 2), or (1, 2, 2) for all rows.
    """
    received = np.zeros((len(rows), 2, 2), complex)
    _apply(rows, launched, received)
    return received


@kernel
def _apply(rows: FloatArray, launched: ComplexArray, received: ComplexArray) -> None:
    for p in range(len(rows)):
        own = min(p, len(launched) - 1)
        for a in range(4):
            for b in range(4):
                low, high = min(a, b), max(a, b)
                imaginary = rows[p, COHERENCY + 4 * high + low] * np.sign(b - a)
                product = complex(rows[p, COHERENCY + 4 * low + high], imaginary)
                received[p, a // 2, b // 2] += product * launched[own, a % 2, b % 2]
