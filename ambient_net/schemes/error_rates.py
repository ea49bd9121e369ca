"""Error rates as tables over SNR, and their means over fading."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.units import from_db, to_db

GRID_DB = np.arange(-40, 90.1, 0.25)
GRID = from_db(GRID_DB)


@dataclass(frozen=True)
class ErrorTable:
    """A bit error rate at each SNR of `GRID`. Calling it with linear SNRs interpolates log BER over decibels."""

    ber: FloatArray

    def __call__(self, snr: FloatArray) -> FloatArray:
        logarithm = np.log(np.clip(self.ber, 1e-300, 0.5) * 2)
        return np.exp(np.interp(to_db(snr), GRID_DB, logarithm, left=0)) / 2

    def snr_at(self, ber: FloatArray | float) -> FloatArray:
        """The inverse of a falling table: the linear SNR that gives each BER."""
        table = np.log(np.clip(self.ber, 1e-300, 0.5))
        return np.asarray(from_db(np.interp(-np.log(np.maximum(ber, 1e-300)), -table, GRID_DB)))

    def faded(self, hops: int = 1, k_factor: float = 0.0) -> "ErrorTable":
        """The mean BER over cascaded Rician fading: E[BER(γ·|h₁|²·…·|h_hops|²)], with E|h|² = 1.

        Args:
            hops: Number of independent fading links in cascade.
            k_factor: Linear Rician K-factor of each. Zero is Rayleigh fading.

        Example:
            BPSK in Rayleigh fading has the BER (1 − √(γ/(1 + γ)))/2, which is 0.0233 at γ = 10.

            >>> bpsk = ErrorTable(q_function(np.sqrt(2 * GRID)))
            >>> round(float(bpsk.faded()(np.array(10.0))), 4)
            0.0233
        """
        if not hops:
            return self
        powers, weights = _rician_powers(k_factor)
        return ErrorTable(self(np.outer(GRID, powers)) @ weights).faded(hops - 1, k_factor)


def _rician_powers(k_factor: float) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights of the trapezoid rule on a logarithmic scale."""
    variance = 1 / (2 * (k_factor + 1))
    line_of_sight = np.sqrt(1 - 2 * variance)
    reach = 8 * np.sqrt(variance)
    amplitudes = np.geomspace(max(line_of_sight - reach, 1e-5), line_of_sight + reach, 301)
    density = special.i0e(amplitudes * line_of_sight / variance) * np.exp(
        -((amplitudes - line_of_sight) ** 2) / (2 * variance)
    )
    weights = density * amplitudes**2
    return amplitudes**2, weights / weights.sum()


def q_function(x: FloatArray) -> FloatArray:
    """Q(x), the probability that a standard normal variable exceeds x."""
    return special.ndtr(-x)


def opposition_probability(first: FloatArray, second: FloatArray, angle: FloatArray | float) -> FloatArray:
    """The probability that two phasors in independent Gaussian noise lie more than 90° apart.

    P = 1 − Q₁(√b, √a) + ½·exp(−(a + b)/2)·I₀(√(a·b)), with a, b = (γ₁ + γ₂)/2 ∓ √(γ₁·γ₂)·cos θ and Marcum's Q₁.
    Stein, "Unified Analysis of Certain Coherent and Noncoherent Binary Communications Systems".

    Args:
        first: Linear SNR γ₁ of one phasor, as an array.
        second: Linear SNR γ₂ of the other.
        angle: Radians θ between their means. The three are broadcast together.

    Example:
        With equal SNRs and no angle this is the BER of DPSK, ½·exp(−γ).

        >>> opposition_probability(np.array([2.0]), np.array([2.0]), 0.0).round(4)
        array([0.0677])
    """
    middle = (first + second) / 2
    cross = np.sqrt(first * second) * np.cos(angle)
    near = np.maximum(middle - np.abs(cross), 0)
    far = middle + np.abs(cross)
    chance = q_function(np.sqrt(far) - np.sqrt(near))  # its limit, once both are large
    small = (near < 30) & (far < 1000)
    a = near[small]
    b = far[small]
    chance[small] = special.chndtr(a, 2, b) + special.i0e(np.sqrt(a * b)) * np.exp(-((b**0.5 - a**0.5) ** 2) / 2) / 2
    return np.where(cross >= 0, chance, 1 - chance)


def stratified(draws: ComplexArray, count: int, rng: np.random.Generator) -> ComplexArray:
    """`count` of a multiple of that many gains, spread evenly over their magnitudes, in random order.

    A Monte Carlo run with few packets then meets deep fades as often as it should, and its mean stays unbiased.
    """
    strata = draws[np.argsort(np.abs(draws))].reshape(count, -1)
    return rng.permutation(strata[np.arange(count), rng.integers(strata.shape[1], size=count)])
