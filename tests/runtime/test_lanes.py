"""SIMD values give what NumPy gives."""

import numpy as np
import pytest

from ambient_net.runtime.compiling import compiled
from ambient_net.runtime.lanes import LANES, broadcast, load, padded, phasor, sqrt, store


@compiled()
def _worked(values):
    given = padded(values)
    results = np.empty((3, given.shape[1]), np.float32)
    for first in range(0, given.shape[1], LANES):
        a = load(given, 0, first)
        b = load(given, 1, first)
        total = broadcast(1)
        total += (2 - a) * b / (sqrt(b * b) + 0.5)
        real, imag = phasor(a)
        store(results, 0, first, total)
        store(results, 1, first, real)
        store(results, 2, first, imag)
    return results[:, : values.shape[1]]


@pytest.mark.parametrize("count", [0, 1, LANES, 1000])
def test_arithmetic_and_phasors_equal_numpys(rng, count):
    values = rng.uniform(-30, 30, (2, count)).astype(np.float32)
    a, b = values.astype(float)
    total, real, imag = _worked(values)
    assert total == pytest.approx(1 + (2 - a) * b / (abs(b) + 0.5), abs=1e-4)
    assert real + 1j * imag == pytest.approx(np.exp(-2j * np.pi * a), abs=1e-5)
