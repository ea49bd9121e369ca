"""Equalises a packet's symbols while following its carrier phase, its sample clock and its channel.

Two Kalman filters follow phase and timing. The pilots place each symbol roughly; decisions on all subcarriers then
refine both filters and the channel estimate.
"""

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.phy.wifi_ofdm.modes import FFT_SIZE, PILOTS, SUBCARRIERS, SYMBOL
from ambient_net.runtime.compiling import compiled

_PHASE_NOISE = 0.03  # radians a symbol (1.7°), assumed for an ordinary synthesiser
_TIMING_NOISE = 1e-3  # samples a symbol, an assumption
_CLOCK_ERROR = 40e-6 * SYMBOL  # samples a symbol, between two radios at opposite ends of the standard's tolerance
_SLOPES = 2 * np.pi * SUBCARRIERS / FFT_SIZE  # radians for each sample of delay
_POOLED = 16  # weight, in symbols, of the prior that all subcarriers have the same noise; a design choice


@compiled(fastmath=True)
def _predict(state: FloatArray, noise: float) -> None:
    """The Kalman prediction for a value that changes at a constant rate, with process noise of that deviation.

    `state` is [value, rate, variance of the value, covariance, variance of the rate], and is updated in place.
    """
    state[0] += state[1]
    state[2] += 2 * state[3] + state[4] + noise**2
    state[3] += state[4]


@compiled(fastmath=True)
def _correct(state: FloatArray, error: float, variance: float) -> float:
    """The Kalman update for a measured error of that variance. Returns the change of the value."""
    value_gain = state[2] / (state[2] + variance)
    rate_gain = state[3] / (state[2] + variance)
    state[0] += value_gain * error
    state[1] += rate_gain * error
    state[4] -= rate_gain * state[3]
    state[2] *= 1 - value_gain
    state[3] *= 1 - value_gain
    return value_gain * error


@compiled(fastmath=True)
def _derotate(spectrum: ComplexArray, phase: float, delay: float) -> None:
    """Remove a common phase, and the phase slope of a delay in samples, from a spectrum in place."""
    phasor = np.exp(1j * (_SLOPES[0] * delay - phase))
    step = np.exp(2j * np.pi * delay / FFT_SIZE)
    for k in range(FFT_SIZE):
        spectrum[k] *= phasor
        phasor *= step


@compiled(fastmath=True)
def _nearest(value: float, largest: float, spacing: float) -> float:
    return min(max((np.floor(value / spacing) + 0.5) * spacing, -largest), largest)


@compiled(fastmath=True)
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@compiled(fastmath=True)
def equalise(
    spectra: ComplexArray,
    channel: ComplexArray,
    trainings: float,
    noise: float,
    pilots: FloatArray,
    data: IntArray,
    axis: FloatArray,
    quadrature: bool,
) -> tuple[ComplexArray, FloatArray, FloatArray]:
    """Zero-forcing equalisation of one packet, Y[k] / Ĥ[k], with decision-directed tracking of Ĥ, phase and timing.

    Args:
        spectra: (symbols, 64) received subcarriers Y.
        channel: (64,) first estimate of the channel, with unit mean power.
        trainings: The weight of that estimate, in training symbols.
        noise: Noise power on one subcarrier.
        pilots: (symbols, 4) values of the pilots.
        data: Indices of the data subcarriers.
        axis: The constellation's amplitudes on one axis.
        quadrature: Whether Q carries those amplitudes too, as it does for all but BPSK.

    Returns:
        (symbols, data subcarriers) equalised values, their linear SNRs, and (symbols,) delays in samples.
    """
    count = len(spectra)
    largest = axis.max()
    spacing = 2 * np.abs(axis).min()
    used = np.concatenate((PILOTS, data))
    spectra = spectra.astype(np.complex128)
    sums = trainings * channel.astype(np.complex128)
    weights = np.full(FFT_SIZE, trainings)
    frequency_error = noise / 32 + 0.02**2  # assumed variance of the residual carrier offset, in (radians a symbol)²
    phase = np.array([0, 0, frequency_error, 0, frequency_error])
    timing = np.array([0, 0, 0, 0, _CLOCK_ERROR**2])
    decided = np.zeros((count, FFT_SIZE), np.complex128)
    delays = np.empty(count)
    for i in range(count):
        spectrum = spectra[i]
        decision = decided[i]
        _predict(phase, _PHASE_NOISE)
        _predict(timing, _TIMING_NOISE)
        _derotate(spectrum, phase[0], timing[0])

        # The pilots give a first estimate of the common phase.
        correlation = 0j
        energy = 1e-9
        for p, k in enumerate(PILOTS):
            decision[k] = pilots[i, p]
            correlation += spectrum[k] * np.conj(sums[k]) * pilots[i, p] / weights[k]
            energy += _power(sums[k] / weights[k])
        pilot_variance = noise * (1 + 1 / weights[PILOTS[0]]) / (2 * energy)
        pilot_correction = np.exp(-1j * _correct(phase, np.angle(correlation), pilot_variance))

        # Hard decisions on the data subcarriers.
        for k in data:
            value = spectrum[k] * pilot_correction * np.conj(sums[k]) * (weights[k] / (_power(sums[k]) + 1e-12))
            imaginary = _nearest(value.imag, largest, spacing) if quadrature else 0.0
            decision[k] = complex(_nearest(value.real, largest, spacing), imaginary)

        # Pilots and decisions together refine the phase and, from the phase slope, the timing.
        correlation = 0j
        energy = 1e-9
        slope_error = 0.0
        slope_energy = 1e-9
        for k in used:
            expected = sums[k] * decision[k] * (1 / weights[k])
            product = spectrum[k] * pilot_correction * np.conj(expected)
            correlation += product
            energy += _power(expected)
            slope_error -= _SLOPES[k] * product.imag
            slope_energy += _SLOPES[k] ** 2 * _power(expected)
        phase_update = _correct(phase, np.angle(correlation), noise / (2 * energy))
        timing_update = _correct(timing, slope_error / slope_energy, noise / (2 * slope_energy))
        _derotate(spectrum, phase_update - np.angle(pilot_correction), timing_update)
        delays[i] = timing[0]

        # The least-squares channel estimate, sums / weights, takes in this symbol.
        for k in used:
            sums[k] += spectrum[k] * np.conj(decision[k])
            weights[k] += _power(decision[k])

    values = np.empty((count, len(data)), np.complex64)
    gains = np.empty((count, len(data)), np.float32)
    residuals = np.zeros(len(data))
    for i in range(count):
        for d, k in enumerate(data):
            # A symbol's own decision stays out of its channel estimate, or a wrong one would confirm itself.
            gain = (sums[k] - spectra[i, k] * np.conj(decided[i, k])) * (1 / (weights[k] - _power(decided[i, k])))
            values[i, d] = spectra[i, k] * np.conj(gain) * (1 / (_power(gain) + 1e-12))
            gains[i, d] = _power(gain)
            residuals[d] += _power(spectra[i, k] - gain * decided[i, k])
    noises = (residuals + _POOLED * residuals.mean() / count) / (count + _POOLED) + 1e-6
    return values, gains / noises.astype(np.float32), delays
