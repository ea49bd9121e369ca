"""Mean power gains across a band. A map takes them of millions of channels, so they are compiled."""

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.runtime.compiling import compiled


def mean_gain(response: ComplexArray) -> FloatArray:
    """(n,) mean of |h(f)|² over the k frequencies of an (n, k) frequency response.

    Example:
        >>> mean_gain(np.array([[1j, 3]])).tolist()
        [5.0]
    """
    return _mean_gain(np.ascontiguousarray(response, complex))


def mean_cascaded_gain(first: ComplexArray, second: ComplexArray, spectrum: FloatArray | None = None) -> FloatArray:
    """(n,) mean of |h₁(f)·h₂(f)|² over the k frequencies of two (n, k) frequency responses.

    `spectrum` is the signal's (k,) power at those frequencies, in any unit. By default it is flat.

    Example:
        >>> mean_cascaded_gain(np.array([[1j, 3]]), np.array([[2, 1]]), np.array([3, 1])).tolist()
        [5.25]
    """
    if first.shape != second.shape:
        first, second = (np.array(each) for each in np.broadcast_arrays(first, second))
    weights = np.ones(first.shape[1]) if spectrum is None else spectrum
    first = np.ascontiguousarray(first, complex)
    second = np.ascontiguousarray(second, complex)
    return _weighted_cascaded_gain(first, second, weights / weights.sum())


@compiled(fastmath={"contract"})
def _mean_gain(response: ComplexArray) -> FloatArray:
    rows, frequencies = response.shape
    means = np.empty(rows)
    for row in range(rows):
        total = 0.0
        for k in range(frequencies):
            total += response[row, k].real ** 2 + response[row, k].imag ** 2
        means[row] = total / frequencies
    return means


@compiled(fastmath={"contract"})
def _weighted_cascaded_gain(first: ComplexArray, second: ComplexArray, weights: FloatArray) -> FloatArray:
    sums = np.empty(len(first))
    for row in range(len(first)):
        total = 0.0
        for k in range(len(weights)):
            gain = first[row, k].real ** 2 + first[row, k].imag ** 2
            total += weights[k] * gain * (second[row, k].real ** 2 + second[row, k].imag ** 2)
        sums[row] = total
    return sums
