"""The primary and secondary synchronisation signals (PSS and SSS): TS 36.211 clause 6.11.

A cell's identity is 3·group + sector. The standard calls those N_ID⁽¹⁾ and N_ID⁽²⁾.
"""

from functools import cache

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray

LENGTH = 62
SECTORS = 3
GROUPS = 168
PRIMARY_SYMBOL = 6
SECONDARY_SYMBOL = 5
"""In each half of a frame."""

_ROOTS = (25, 29, 34)
_PERIOD = 31


def primary(sector: int) -> ComplexArray:
    """(62,) the Zadoff-Chu sequence exp(−jπ·u·n·(n + 1)/63), without its middle value."""
    n = np.delete(np.arange(LENGTH + 1), _PERIOD)
    return np.exp(-1j * np.pi * _ROOTS[sector] * n * (n + 1) / (LENGTH + 1))


@cache
def secondaries(sector: int) -> FloatArray:
    """(168, 2, 62) signs, for each group and each half of the frame: two scrambled m-sequences, interleaved."""
    group = np.arange(GROUPS)
    p = group // 30
    q = (group + p * (p + 1) // 2) // 30
    w = group + q * (q + 1) // 2
    m0 = w % _PERIOD
    m1 = (m0 + w // _PERIOD + 1) % _PERIOD
    first = np.column_stack([m0, m1])
    second = np.column_stack([m1, m0])
    even = _m_sequence((0, 2), first) * _m_sequence((0, 3), sector)
    odd = _m_sequence((0, 2), second) * _m_sequence((0, 3), sector + 3) * _m_sequence((0, 1, 2, 4), first % 8)
    return np.stack([even, odd], axis=-1).reshape(GROUPS, 2, LENGTH)


def _m_sequence(taps: tuple[int, ...], shifts: np.ndarray | int) -> FloatArray:
    """(..., 31) signs of x(i + 5) = Σ x(i + tap) modulo 2, which starts 00001, at each cyclic shift."""
    bits = [0, 0, 0, 0, 1]
    for i in range(_PERIOD - len(bits)):
        bits.append(sum(bits[i + tap] for tap in taps) % 2)
    return (1 - 2.0 * np.array(bits)).take(np.add.outer(shifts, np.arange(_PERIOD)), mode="wrap")
