"""The channel between two antennas, as a list of paths."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.runtime.lazy import unlocked_property

_MOST_CACHED_OFFSETS = 1024  # longer responses are not kept, which bounds the memory


@dataclass(frozen=True)
class Taps:
    """A tapped delay line at complex baseband, with the impulse response h(τ) = Σ a_i·δ(τ − τ_i).

    Example:
        Two equal paths 100 ns apart add at the carrier, and cancel 5 MHz from it:

        >>> taps = Taps(gains=np.array([0.5, 0.5]), delays=np.array([0, 100e-9]))
        >>> abs(taps.response(np.array([0, 5e6]))).round(6).tolist()
        [1.0, 0.0]
        >>> taps.power
        0.5
    """

    gains: ComplexArray
    """(paths,) amplitude gains a_i at the carrier f_c. They include the phase exp(−j2π·f_c·τ_i)."""
    delays: FloatArray
    """(paths,) delays τ_i in seconds, from the sending antenna and not from the first arrival."""
    variation: Callable[[FloatArray], ComplexArray] | None = field(default=None, repr=False, compare=False)
    """For a channel that changes: gives the (t, paths) factors on the gains at (t,) seconds of a waveform run."""
    _responses: dict[bytes, ComplexArray] = field(default_factory=dict, init=False, repr=False, compare=False)
    _mean_gains: dict[bytes, float] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def flat(cls, gain: complex) -> "Taps":
        """One path without delay."""
        return cls(np.array([gain], dtype=complex), np.zeros(1))

    def response(self, offsets: FloatArray) -> ComplexArray:
        """The frequency response H(f) = Σ a_i·exp(−j2π·f·τ_i).

        Args:
            offsets: Frequencies f in hertz from the carrier. The result has their shape.
        """
        offsets = np.asarray(offsets, dtype=float)
        if offsets.ndim != 1 or len(offsets) > _MOST_CACHED_OFFSETS:
            return self._sum(offsets)
        key = offsets.tobytes()
        if key not in self._responses:  # a map asks again for every batch of cells
            self._responses[key] = self._sum(offsets)
        return self._responses[key].copy()

    def mean_gain(self, offsets: FloatArray) -> float:
        """The mean of |H(f)|² over these (k,) hertz from the carrier. It is kept, since a map asks in every tile."""
        if (key := offsets.tobytes()) not in self._mean_gains:
            response = self._sum(np.asarray(offsets, float))
            self._mean_gains[key] = float(np.vdot(response, response).real) / len(offsets)
        return self._mean_gains[key]

    def _sum(self, offsets: FloatArray) -> ComplexArray:
        if offsets.ndim == 1 and len(offsets) > 2 and not np.diff(offsets, 2).any():
            # On an even grid, each phasor is the last one times a fixed turn. That is far quicker than an exponential.
            terms = np.tile(np.exp(-2j * np.pi * (offsets[1] - offsets[0]) * self.delays), (len(offsets), 1))
            terms[0] = np.exp(-2j * np.pi * offsets[0] * self.delays) * self.gains
            return np.asarray(np.cumprod(terms, axis=0).sum(axis=1))
        cycles = np.multiply.outer(offsets, self.delays)
        return np.sum(np.exp(-2j * np.pi * cycles) * self.gains, axis=-1)

    def scaled(self, factor: complex) -> "Taps":
        """The same paths, with every amplitude multiplied by `factor`."""
        return Taps(self.gains * factor, self.delays, self.variation)

    def gains_at(self, times: FloatArray) -> ComplexArray:
        """(t, paths) the gains at those seconds of a waveform run."""
        return self.gains * (self.variation(times) if self.variation else np.ones((len(times), 1)))

    @unlocked_property
    def power(self) -> float:
        """The local mean power gain Σ |a_i|², in which the paths' phases play no part."""
        return float(np.sum(np.abs(self.gains) ** 2))
