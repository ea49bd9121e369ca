"""The link model of P-FSK and S-BPSK.

Every SNR ρ here is that of one sideband at the output of its correlator. `fading_order` is the number of independent
Rayleigh factors (the illuminator, the forward link, the backscatter link) that change from one symbol to the next.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.channel.fading import rayleigh
from ambient_net.devices.radios.fm import CHANNEL
from ambient_net.schemes.error_rates import GRID, GRID_DB, ErrorTable, opposition_probability, q_function
from ambient_net.schemes.switching.coding import decoded
from ambient_net.schemes.switching.illuminators import Illuminator
from ambient_net.schemes.switching.parameters import PFSK, LinkParameters, Modulation

_DRAWS = 8192  # of the training's noise, over which the conditional error rate is averaged
_STRIDE = 4  # that mean is smooth, so it is taken at every fourth point of the grid
_PHASE_ERRORS = np.linspace(0, np.pi, 49)


def detector_gain(
    parameters: LinkParameters, direct: FloatArray | float, others: list[tuple[Illuminator, float, float]]
) -> FloatArray:
    """The detector's SNR relative to what an unmodulated carrier would give in thermal noise alone.

    g = c / (1 + Σᵢ Eᵢ·Lᵢ). c is the share of the sideband that the correlator collects, or `reference_quality` for a
    receiver that despreads. Eᵢ is E/N₀ of the direct signal or an adjacent source, and Lᵢ its leakage into the
    correlators.

    Args:
        parameters: The link.
        direct: The direct signal's energy in a symbol over the noise density, of any shape.
        others: Adjacent sources, each with its offset in hertz and that same ratio.
    """
    own = parameters.illuminator
    time = parameters.symbol_time
    sidebands = np.array([1, -1]) * parameters.switch_frequency
    reference = own if parameters.despreads else None
    noise = 1 + sum(level * other.leakage(sidebands - at, time, reference).mean() for other, at, level in others)
    if own.modulated:  # a bare carrier is taken out with the mean
        noise = noise + direct * own.leakage(sidebands, time, reference).mean()
    if parameters.despreads:
        return reference_quality(np.asarray(direct) / (time * CHANNEL), own.constant_envelope) / noise
    return np.asarray(own.captured(time) / noise)


def reference_quality(snr: FloatArray, limited: bool) -> FloatArray:
    """The squared correlation between a signal and a reference that is made from its noisy copy.

    It is γ/(1 + γ) for the copy as it is, and (π/4)·γ·exp(−γ)·(I₀(γ/2) + I₁(γ/2))² after a hard limiter, which is
    the squared mean cosine of the phase error of a phasor in Gaussian noise.

    Args:
        snr: Linear SNR γ of the copy.
        limited: Whether only the copy's phase is kept.

    Example:
        >>> float(reference_quality(1.0, limited=False))
        0.5
    """
    if limited:
        return np.pi / 4 * snr * (special.i0e(snr / 2) + special.i1e(snr / 2)) ** 2
    return snr / (1 + snr)


def error_table(parameters: LinkParameters, fading_order: int) -> ErrorTable:
    """The BER over the mean SNR within a packet, with the losses of training and the gain of the code."""
    return _error_table(replace(parameters, switch_frequency=0), fading_order)


@lru_cache(maxsize=64)
def _error_table(parameters: LinkParameters, fading_order: int) -> ErrorTable:
    modulation = parameters.modulation
    coherent = parameters.coherent
    no_carrier = (
        fading_order > 0 and modulation == PFSK and parameters.detector != "informed"
    )  # it expects a carrier that is not there
    excess = np.zeros_like(GRID) if no_carrier or not fading_order else _lattice_excess(parameters)
    if parameters.training:
        rng = np.random.default_rng(0)
        draws = (
            _trained_coherent(modulation, parameters.training, fading_order, rng)
            if coherent
            else _trained_agnostic(parameters.training, fading_order, rng)
        )
        raw = draws + excess[::_STRIDE, None]
        at = GRID_DB[::_STRIDE]
    elif no_carrier:
        raw = (q_function(GRID**0.5) + q_function(-((GRID / (1 + 2 * GRID)) ** 0.5)))[:, None] / 2
        at = GRID_DB
    else:
        raw = (known_channel_table(modulation, coherent, fading_order).ber + excess)[:, None]
        at = GRID_DB
    mean = np.mean(decoded(raw, coherent, 0 if no_carrier else fading_order) if parameters.coded else raw, axis=1)
    return ErrorTable(np.exp(np.interp(GRID_DB, at, np.log(np.maximum(mean, 1e-300)))))


def _lattice_excess(parameters: LinkParameters) -> FloatArray:
    """Errors beyond those of a Gaussian illuminator. Sums of QPSK or MSK symbols lie on a lattice, and hit its zero."""
    if parameters.illuminator.kind not in ("psk", "msk"):
        return np.zeros_like(GRID)
    steady = known_channel_table(parameters.modulation, parameters.coherent, 0)
    powers, weights = parameters.illuminator.sum_powers(parameters.symbol_time)
    return np.maximum(steady(np.outer(GRID, powers)) @ weights - steady.faded().ber, 0)


def known_channel_table(modulation: Modulation, coherent: bool, fading_order: int) -> ErrorTable:
    """The uncoded BER with nothing to estimate, averaged over `fading_order` Rayleigh factors.

    Without fading it is Q(√ρ) for P-FSK. For S-BPSK it is Q(√(2ρ)) if `coherent`, and ½·exp(−ρ) with the
    illuminator-agnostic detector.

    Example:
        P-FSK over a Rayleigh forward link and a Rayleigh backscatter link at 10 dB, which is eq. (23):

        >>> round(float(known_channel_table(PFSK, True, 2)(np.array(10.0))), 3)
        0.09
    """
    distance = np.sum(np.abs(np.diff(modulation.symbols, axis=0)) ** 2)
    return ErrorTable(q_function(np.sqrt(GRID * distance / 2)) if coherent else np.exp(-GRID) / 2).faded(fading_order)


def _trained_coherent(modulation: Modulation, training: int, fading_order: int, rng: np.random.Generator) -> FloatArray:
    """(SNR, draw) BER given each draw of the least-squares estimate. A varying illuminator has no mean to find."""
    zero, one = modulation.symbols
    error = _paired(rayleigh((_DRAWS // 2, 2), rng)) / np.sqrt(training)
    excitation = _paired(rayleigh((_DRAWS // 2, 1), rng)) / np.sqrt(training) if fading_order else 1.0
    rows = []
    for amplitude in np.sqrt(GRID[::_STRIDE]):
        estimate = amplitude * excitation + error
        step = estimate * (one - zero)
        direction = (step / np.linalg.norm(step, axis=1, keepdims=True)).conj()
        threshold = np.sum(direction * estimate * (one + zero) / 2, axis=1).real
        chances = []
        for sign, symbol in ((-1, zero), (1, one)):
            signal = amplitude * direction @ symbol
            mean, power = (0, 1 + np.abs(signal) ** 2) if fading_order else (signal.real, 1)
            chances.append(q_function(sign * (mean - threshold) * np.sqrt(2 / power)))
        rows.append(np.mean(chances, axis=0))
    return np.array(rows)


def _trained_agnostic(training: int, fading_order: int, rng: np.random.Generator) -> FloatArray:
    """(SNR, draw) BER given each draw of the estimate of the tag's phase."""
    snr = GRID[:, None]
    if fading_order:
        spread = np.sqrt((1 + snr) ** 2 - (snr * np.sin(_PHASE_ERRORS)) ** 2)
        given = (1 - snr * np.cos(_PHASE_ERRORS) / spread) / 2
        half = [ErrorTable(column).faded(fading_order - 1).ber for column in given.T[: len(_PHASE_ERRORS) // 2 + 1]]
        given = np.array(half + [1 - column for column in half[-2::-1]]).T[::_STRIDE]
    else:
        given = opposition_probability(snr[::_STRIDE], snr[::_STRIDE], _PHASE_ERRORS)
    excitation = np.prod(rayleigh((fading_order, _DRAWS, training), rng), axis=0)
    upper, lower = rayleigh((2, _DRAWS, training), rng)
    signal, mixed, noise = (
        np.sum(terms, axis=1)
        for terms in (
            np.abs(excitation) ** 2,
            excitation * lower.conj() + upper * excitation.conj(),
            upper * lower.conj(),
        )
    )
    errors = np.abs(np.angle(snr[::_STRIDE] * signal + np.sqrt(snr[::_STRIDE]) * mixed + noise))
    logarithms = np.log(np.maximum(given, 1e-300))
    return np.exp([np.interp(error, _PHASE_ERRORS, row) for error, row in zip(errors, logarithms, strict=True)])


def _paired(draws: ComplexArray) -> ComplexArray:
    """The draws and their negatives, which cancels the first-order error of a mean."""
    return np.concatenate([draws, -draws])


def overlap(parameters: LinkParameters, offsets: FloatArray) -> FloatArray:
    """The share of an interferer's keyed spectral line that a correlator collects, at `offsets` hertz from it.

    On a steady illuminator, with x = offset × symbol time, it is v·(1 − sinc 2x)/(πx)² + (1 − 2v/3)·sinc²x. v is the
    variance of the tag's phasors, and the first term is averaged over the interferer's symbol timing.
    """
    own = parameters.illuminator
    time = parameters.symbol_time
    if own.modulated and not parameters.despreads:
        return own.leakage(offsets, time) / own.captured(time)
    cycles = np.maximum(np.abs(offsets) * time, 1e-3)
    keyed = float(np.var(parameters.modulation.phasors))  # the power that the data move away from the subcarrier
    # Single precision is several times faster, and enough once whole cycles are taken off and nothing cancels.
    angle = np.pi * cycles.astype(np.float32)
    reduced = np.pi * (cycles - np.rint(cycles)).astype(np.float32)
    unaligned = (1 - np.sin(2 * reduced) / (2 * angle)) / angle**2
    near = cycles < 1
    unaligned[near] = (1 - np.sinc(2 * cycles[near])) / (np.pi * cycles[near]) ** 2  # 2/3 at no offset
    aligned = (np.sin(reduced) / angle) ** 2
    ripple = own.leakage(offsets, time, own) if own.kind in ("gaussian", "psk") else 0  # at most, from |m|²
    return np.asarray(keyed * unaligned + (1 - 2 / 3 * keyed) * aligned + ripple, float)
