"""Spatially correlated Gaussian fields over the two ends of a link, by the sum-of-sinusoids method."""

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.runtime.compiling import compiled
from ambient_net.runtime.lanes import LANES, broadcast, load, padded, phasor, store

# Sinusoids in a field, each with its twin. They are assumed enough for the sum to be Gaussian, and fill whole `Lanes`.
_WAVES = 48


def cycles_to_radians(cycles: FloatArray) -> FloatArray:
    """Phases wrapped to ±π, where single precision is exact enough and its sines are far faster."""
    return (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)


class LinkField:
    """A standard normal value for every pair of places, the same whichever is named first.

    As one end moves Δ, the value's correlation falls as exp(−Δ / distance): TR 38.901, eq. 7.4-5. The wave vectors that
    give it have a two-dimensional Cauchy distribution. Each wave has one for either end, and a twin that swaps them.
    """

    MODES = 2 * _WAVES

    def __init__(self, rng: np.random.Generator) -> None:
        quantiles = rng.permuted((np.arange(_WAVES) + rng.random((2, _WAVES))) / _WAVES, axis=1)
        wavenumber = np.sqrt(1 / (1 - quantiles) ** 2 - 1) / (2 * np.pi)
        waves = wavenumber * np.exp(2j * np.pi * rng.random((2, _WAVES)))
        self._first = waves.ravel()
        self._second = waves[::-1].ravel()
        self._phase = np.tile(rng.random(_WAVES), 2)

    def __call__(self, one: FloatArray, others: FloatArray, distance: float) -> FloatArray:
        """(n,) values between one place and (n, 2 or 3) others. Heights do not count."""
        # Twins add in phase where the ends are close.
        variance = _WAVES * (1 + np.exp(-2 * np.hypot(*(others[:, :2] - one[:2]).T) / distance))
        return np.cos(self._phases(one, others, distance)).sum(axis=1, dtype=float) / np.sqrt(variance)

    def realisations(self, one: FloatArray, others: FloatArray, distance: float, weights: FloatArray) -> FloatArray:
        """(n, s) values of s further fields like this one, each made from a column of (MODES, s) normal weights.

        The modes are the cosine and the sine of each wave plus its twin. The fields have the weights' variance.
        """
        start, waves = self._from(one, distance)
        east, north = (np.array(values, float) for values in (waves.real, waves.imag))
        fields = _weighted_modes(start, east, north, np.array(others[:, :2], float, order="C"), padded(weights))
        return fields[:, : weights.shape[1]]

    def _from(self, one: FloatArray, distance: float) -> tuple[FloatArray, ComplexArray]:
        """With one end in place: each wave's phase in cycles at the origin, and its cycles a metre, east + j·north."""
        first = self._first / distance
        return self._phase + one[0] * first.real + one[1] * first.imag, self._second / distance

    def _phases(self, one: FloatArray, others: FloatArray, distance: float) -> FloatArray:
        start, waves = self._from(one, distance)
        return cycles_to_radians(start + others[:, :1] * waves.real + others[:, 1:2] * waves.imag)


@compiled(fastmath=True, error_model="numpy")
def _weighted_modes(
    start: FloatArray, east: FloatArray, north: FloatArray, places: FloatArray, weights: FloatArray
) -> FloatArray:
    fields = np.empty((len(places), weights.shape[1]), np.float32)
    lags = np.empty((1, 2 * _WAVES), np.float32)
    modes = np.empty((2, _WAVES), np.float32)
    for place in range(len(places)):
        for wave in range(2 * _WAVES):
            cycles = start[wave] + places[place, 0] * east[wave] + places[place, 1] * north[wave]
            lags[0, wave] = np.rint(cycles) - cycles
        for first in range(0, _WAVES, LANES):
            cos, sin = phasor(load(lags, 0, first))
            twin_cos, twin_sin = phasor(load(lags, 0, first + _WAVES))
            store(modes, 0, first, cos + twin_cos)
            store(modes, 1, first, sin + twin_sin)
        power = np.float32(0)
        for wave in range(_WAVES):
            power += modes[0, wave] ** 2 + modes[1, wave] ** 2
        for first in range(0, weights.shape[1], LANES):
            cosines = sines = broadcast(0)
            for wave in range(_WAVES):
                cosines += modes[0, wave] * load(weights, wave, first)
                sines += modes[1, wave] * load(weights, wave + _WAVES, first)
            store(fields, place, first, (cosines + sines) / np.sqrt(power))
    return fields
