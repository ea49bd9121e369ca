"""The compiled core of a reader's receiver: the two sidebands of a frequency shift, integrated over a device's bits.

Times are in nominal bits, and frequencies in cycles for each nominal bit.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.runtime.compiling import compiled

# All are design choices.
_LEAST_RESOLUTION = 20  # points in a bit at which a sideband is kept
_TUNING_STEP = 0.25  # between the filters of the bank
_LEAST_TUNINGS = 9
_GAIN_ITERATIONS = 2
_LEAST_NOISE = 0.05  # share of a sideband's power, since the grid of hypotheses is no more exact than that

_ONE = np.float32(1)


class SidebandBank(NamedTuple):
    """Running integrals of both sidebands, for each frequency that a device's clock may give them."""

    integrals: ComplexArray
    """(tunings, points, 2) of the upper sideband, and of the lower one's conjugate, which then turns the same way."""
    clocks: FloatArray
    """(tunings,) the evenly spaced clock ratios that they are tuned to."""
    shift: float
    """The factor R."""
    resolution: float
    """Points in a nominal bit."""

    @classmethod
    def of(
        cls, samples: ComplexArray, samples_per_bit: float, shift: int, tolerance: float, clock: float = 1.0
    ) -> "SidebandBank":
        """The bank for clock ratios within `tolerance` of `clock`. The carrier itself is taken out."""
        steady = samples - samples.mean()
        scale = np.abs(steady).max() or 1.0
        # The padding keeps the end of the samples from wrapping round to their start.
        size = fft.next_fast_len(len(samples) + int(4 * samples_per_bit))
        spectrum = fft.fft((steady / scale).astype(np.complex64), size)
        span = size / samples_per_bit
        points = fft.next_fast_len(int(span * (_LEAST_RESOLUTION + 2 * tolerance * shift)))
        centre = round(shift * clock * span)
        offsets = np.rint(fft.fftfreq(points, 1 / points)).astype(int)
        bins = centre + offsets
        # What lies near the band's edge would be interpolated badly, so it is faded out.
        taper = np.clip((points / 2 - np.abs(offsets)) / (span * _LEAST_RESOLUTION / 4), 0, 1)[:, None] ** 2
        sidebands = fft.ifft(np.stack([spectrum[bins % size], spectrum[-bins % size].conj()], axis=1) * taper, axis=0)
        tunings = max(int(2 * tolerance * shift / _TUNING_STEP) + 2, _LEAST_TUNINGS)
        clocks = clock + tolerance * np.linspace(-1, 1, tunings)
        turns = (shift * clocks * span - centre) / points
        return cls(_running_integrals(sidebands, turns), clocks, float(shift), points / span)


@compiled(fastmath=True)
def _running_integrals(sidebands: ComplexArray, turns: FloatArray) -> ComplexArray:
    """(tunings, points, 2) by the trapezoidal rule, after mixing down by each of `turns` cycles a point."""
    integrals = np.empty((len(turns), len(sidebands), 2), np.complex64)
    for tuning in range(len(turns)):
        step = np.exp(-2j * np.pi * turns[tuning])
        for side in range(2):
            oscillator = 1 + 0j
            total = 0j
            for point in range(len(sidebands)):
                mixed = sidebands[point, side] * oscillator
                integrals[tuning, point, side] = total + mixed / 2
                total += mixed
                oscillator *= step
    return integrals


@compiled(fastmath=True)
def log_likelihoods(bank: SidebandBank, known: FloatArray, starts: FloatArray, clocks: FloatArray) -> FloatArray:
    """(h,) the log-likelihood, against noise alone, of a frame with each of h starts and clock ratios.

    With y_k the pair of sidebands in bit k, g the pair of their gains and σ² the noise, r_k = 2·Re(gᴴ·y_k)/σ². A known
    bit a_k adds a_k·r_k, and any other ln cosh r_k. Both g and σ² are estimated from the known bits, and then from all
    N by expectation maximisation.

    Args:
        bank: The received sidebands.
        known: (N,) the signs of the frame's first N bits, with 0 for those that are not known.
        starts: (h,) times of its first chip.
        clocks: (h,) ratios of the device's clock rate to the nominal one.
    """
    scores = np.empty(len(starts))
    bits = np.empty((4, len(known)), np.float32)
    soft = np.empty(len(known), np.float32)
    signs = known.astype(np.float32)
    for index in range(len(starts)):
        _integrate_bits(bank, starts[index], clocks[index], bits)
        scores[index] = _fit(bits, signs, soft)
    return scores


@compiled(fastmath=True)
def soft_bits(bank: SidebandBank, known: FloatArray, start: float, clock: float) -> FloatArray:
    """(N,) the values r_k of `log_likelihoods`, for one start and clock. They are positive for a 0."""
    bits = np.empty((4, len(known)), np.float32)
    soft = np.empty(len(known), np.float32)
    _integrate_bits(bank, start, clock, bits)
    _fit(bits, known.astype(np.float32), soft)
    return soft


def sideband_energy(bank: SidebandBank, count: int, start: float, clock: float) -> float:
    """Σ|y_k|² over so many bits, in the bank's own unit."""
    bits = np.empty((4, count), np.float32)
    _integrate_bits(bank, start, clock, bits)
    return float(np.sum(bits**2))


@compiled(fastmath=True, error_model="numpy")
def _integrate_bits(bank: SidebandBank, start: float, clock: float, bits: FloatArray) -> None:
    """Fill (4, N) `bits` with I and Q of both sidebands. The nearest filter's error of frequency is turned back."""
    clocks = bank.clocks
    tuning = min(max(round((clock - clocks[0]) / (clocks[1] - clocks[0])), 0), len(clocks) - 1)
    integrals = bank.integrals[tuning]
    step = np.complex64(np.exp(-2j * np.pi * bank.shift * (clock - clocks[tuning]) / clock))
    oscillator = np.complex64(1)
    length = bank.resolution / clock
    upper_before = lower_before = np.complex64(0)
    for edge in range(bits.shape[1] + 1):
        place = min(max(start * bank.resolution + edge * length, 0.0), len(integrals) - 1.001)
        point = int(place)
        share = np.float32(place - point)
        upper = integrals[point, 0] + share * (integrals[point + 1, 0] - integrals[point, 0])
        lower = integrals[point, 1] + share * (integrals[point + 1, 1] - integrals[point, 1])
        if edge:
            upper_bit = (upper - upper_before) * oscillator
            lower_bit = (lower - lower_before) * oscillator
            bits[0, edge - 1] = upper_bit.real
            bits[1, edge - 1] = upper_bit.imag
            bits[2, edge - 1] = lower_bit.real
            bits[3, edge - 1] = lower_bit.imag
            oscillator *= step
        upper_before = upper
        lower_before = lower


@compiled(fastmath=True, error_model="numpy")
def _fit(bits: FloatArray, known: FloatArray, soft: FloatArray) -> float:
    """The log-likelihood of `bits`, with r_k left in `soft`."""
    count = len(known)
    energy = np.float32(1e-30)
    for part in range(4):
        for bit in range(count):
            energy += bits[part, bit] ** 2
    power = float(energy) / (2 * count)
    known_count = np.float32(0)
    for bit in range(count):
        soft[bit] = 0
        known_count += abs(known[bit])
    noise = power
    signal = 0.0
    for iteration in range(1 + _GAIN_ITERATIONS * (known_count < count)):
        g0 = g1 = g2 = g3 = np.float32(0)
        for bit in range(count):
            sign = known[bit] + (_ONE - abs(known[bit])) * _tanh(soft[bit])
            g0 += sign * bits[0, bit]
            g1 += sign * bits[1, bit]
            g2 += sign * bits[2, bit]
            g3 += sign * bits[3, bit]
        summed = count if iteration else known_count
        signal = float(g0**2 + g1**2 + g2**2 + g3**2) / float(summed) ** 2
        noise = max(power - signal / 2, power * _LEAST_NOISE)
        scale = np.float32(2 / (summed * noise))
        for bit in range(count):
            soft[bit] = scale * (g0 * bits[0, bit] + g1 * bits[1, bit] + g2 * bits[2, bit] + g3 * bits[3, bit])
    matched = np.float32(0)
    for bit in range(count):
        matched += known[bit] * soft[bit] + (_ONE - abs(known[bit])) * _log_cosh(soft[bit])
    return float(matched + count * (2 * np.log(power / noise) + 2 - (2 * power + signal) / noise))


@compiled(inline="always")
def _tanh(value: np.float32) -> np.float32:
    """A Padé approximant, within 0.03. Unlike the library's function it can be vectorised."""
    x = min(max(value, np.float32(-3)), np.float32(3))
    return x * (np.float32(27) + x * x) / (np.float32(27) + np.float32(9) * x * x)


@compiled(inline="always")
def _log_cosh(value: np.float32) -> np.float32:
    """|x| − ln 2 + ln(1 + exp(−2|x|)), with a rational function within 0.02 for the last term."""
    x = abs(value)
    denominator = _ONE + x * (np.float32(1.4427) + x * (np.float32(1.36) + x * np.float32(1.5)))
    return x + np.float32(0.6931) * (_ONE / denominator - _ONE)
