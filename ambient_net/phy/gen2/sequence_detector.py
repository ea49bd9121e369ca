"""The compiled core of a reader's receiver: sequence detection of FM0 and Miller, and the search for a tag's clock.

Both codes are a row of *cells*, each plus or minus a short square wave. A Miller cell is half a bit. An FM0 cell spans
a bit boundary, where the level always changes. A cell has no mean, so the reader's own carrier drops out of it.
Times are in samples, and `integral` is the running sum of the samples.
"""

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray
from ambient_net.runtime.compiling import compiled

_LOOP_GAIN = 0.15  # of the timing loop, for each cell: an assumption


@compiled(inline="always")
def _at(integral: ComplexArray, time: float) -> complex:
    time = min(max(time, 0.0), len(integral) - 1.000001)
    whole = int(time)
    return complex(integral[whole] + (time - whole) * (integral[whole + 1] - integral[whole]))


@compiled(inline="always")
def _cell(integral: ComplexArray, start: float, length: float, chips: int) -> complex:
    """The correlation with a square wave of so many chips, which begins with +1."""
    total = -_at(integral, start) - _at(integral, start + length)
    weight = 2.0
    for edge in range(1, chips):
        total += weight * _at(integral, start + edge * length / chips)
        weight = -weight
    return total


@compiled()
def cells_at(integral: ComplexArray, edges: FloatArray, chips: int) -> ComplexArray:
    """(n,) matched-filter outputs of the cells between (n + 1,) edges."""
    cells = np.empty(len(edges) - 1, np.complex128)
    for index in range(len(cells)):
        cells[index] = _cell(integral, edges[index], edges[index + 1] - edges[index], chips)
    return cells


@compiled()
def detect(cells: ComplexArray, preamble: FloatArray, is_miller: bool, bits: Bits) -> float:
    """Fill `bits` with the likeliest data after the preamble, and return the correlation with that reply.

    The channel's phase is half the angle of the sum of the squared cells, and the preamble settles its sign.
    """
    known = min(len(preamble), len(cells))
    correlation = 0j
    for index in range(known):
        correlation += preamble[index] * cells[index]
    squares = correlation**2 / known
    for index in range(known, len(cells)):
        squares += cells[index] ** 2
    turn = np.conj(np.sqrt(squares)) / (np.sqrt(abs(squares)) + 1e-300)
    if (correlation * turn).real < 0:
        turn = -turn
    metric = (correlation * turn).real
    if known == len(cells):
        return float(abs(correlation))
    if is_miller:
        return float(metric + _viterbi(cells[known:], turn * preamble[-1], bits))
    previous = preamble[-1] > 0
    for index in range(known, len(cells)):
        level = (cells[index] * turn).real
        metric += abs(level)
        if len(bits):
            bits[index - known] = (level > 0) != previous
        previous = level > 0
    return float(metric)


@compiled()
def _viterbi(cells: ComplexArray, turn: complex, bits: Bits) -> float:
    """Miller's trellis. A state is the last bit and the sign at its end: 0+, 0−, 1+ and 1−. It starts in 1+."""
    zero_plus = zero_minus = one_minus = -np.inf
    one_plus = 0.0
    came_from_one = np.empty((len(bits), 4), np.bool_)
    for bit in range(len(cells) // 2):
        first = (cells[2 * bit] * turn).real
        second = (cells[2 * bit + 1] * turn).real
        if len(bits):
            came_from_one[bit, 0] = one_plus > zero_minus
            came_from_one[bit, 1] = one_minus > zero_plus
            came_from_one[bit, 2] = one_minus > zero_minus
            came_from_one[bit, 3] = one_plus > zero_plus
        zero_plus, zero_minus, one_plus, one_minus = (
            max(one_plus, zero_minus) + first + second,
            max(one_minus, zero_plus) - first - second,
            max(one_minus, zero_minus) - first + second,
            max(one_plus, zero_plus) + first - second,
        )
    if not len(bits):
        return float(max(zero_plus, zero_minus, one_plus, one_minus))
    state = 2 if one_plus > one_minus else 3  # a reply closes with a 1
    for bit in range(len(bits) - 1, -1, -1):
        bits[bit] = state >= 2
        state = (2, 3, 3, 2)[state] if came_from_one[bit, state] else (1, 0, 1, 0)[state]
    return float(max(one_plus, one_minus))


@compiled()
def likelihoods(
    integral: ComplexArray,
    starts: FloatArray,
    lengths: FloatArray,
    count: int,
    chips: int,
    preamble: FloatArray,
    is_miller: bool,
) -> FloatArray:
    """The energy that the best reply of `count` cells explains, for each pair of a start and a cell length."""
    energies = np.empty(len(starts))
    cells = np.empty(count, np.complex128)
    no_bits = np.empty(0, np.uint8)
    for trial in range(len(starts)):
        for index in range(count):
            cells[index] = _cell(integral, starts[trial] + index * lengths[trial], lengths[trial], chips)
        energies[trial] = detect(cells, preamble, is_miller, no_bits) ** 2 / (count * lengths[trial])
    return energies


@compiled()
def tracked_edges(integral: ComplexArray, start: float, length: float, count: int, chips: int) -> FloatArray:
    """(count + 1,) cell edges from a second-order early-late loop, which follows a clock that drifts."""
    edges = np.empty(count + 1)
    edges[0] = start
    mean = 0.0
    for index in range(count):
        step = length / chips / 4
        early = abs(_cell(integral, edges[index] - step, length, chips))
        late = abs(_cell(integral, edges[index] + step, length, chips))
        mean += (early + late - mean) / min(index + 1, 16)
        error = step * (late - early) / (mean + 1e-300)
        edges[index + 1] = edges[index] + length + 2 * _LOOP_GAIN * error
        length += _LOOP_GAIN**2 * error
    return edges
