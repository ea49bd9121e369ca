"""The link model: echoes and a noisy reference become noise, and a table from the waveforms turns SNR into BER.

Qin et al. give no model of errors. This one is our own, and docs/schemes/wifi-ofdm.md says how close it comes to the
waveforms.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.phy.wifi_ofdm.modes import GUARD, SAMPLE_RATE, SYMBOL
from ambient_net.schemes.records import CascadedChannel
from ambient_net.schemes.wifi.ofdm.frame import MAX_CLOCK_ERROR, SINGLE_MAX_DELAY, OfdmFrameFormat
from ambient_net.units import to_db

TABLE = Path(__file__).with_name("error_rates.csv")
"""Errors counted in white noise by scripts/tables/wifi_ofdm.py."""
FLOOR_SNR_DB = 30
"""The table's errors at this SNR are the error floor that the channel filter causes."""
MIN_REFERENCE_SNR = 1.0
"""Below this SNR of the direct signal a dual radio misses many packets, and is assumed to miss all."""
_LEAST_BER = 1e-15  # where a curve without a measured floor ends
_TINY = 1e-200  # keeps 0/0 out


class Mismatch(NamedTuple):
    """How n frequency responses differ from the best scaled and delayed copy of a reference."""

    residual: FloatArray
    """(n,) share of their power that is no such copy."""
    phase_ripple: FloatArray
    """(n,) white noise, over the copy's power, that would disturb the phase of a long correlation as much."""


def bit_error_rate(frame: OfdmFrameFormat, snr: FloatArray, clock_ppm: float) -> FloatArray:
    """BER = p + (½ − p)·m at each `effective_snr`, for the `white_noise_ber` p and the `mistimed_share` m."""
    ber = white_noise_ber(frame, snr)
    return ber + (0.5 - ber) * mistimed_share(frame, clock_ppm * 1e-6)


def effective_snr(
    frame: OfdmFrameFormat, snr: FloatArray, channel: CascadedChannel, direct: ComplexArray, reference_snr: float
) -> FloatArray:
    """The SNR in white noise that gives the same BER as a multipath channel and a noisy reference do.

    One radio has γ/(1 + γ·I), where I is the `intersymbol_interference`. Two radios have
    γ·(1 − u)/(1 + γ·max(e, I) + (1 + γ)/γ_d), where u is the residual of the `mismatch` between the cascaded and the
    direct channel, and e the part of that mismatch which acts as noise.

    Args:
        frame: The tag's symbols, and the kind of receiver.
        snr: (n,) SNR γ of the tag's sideband in 20 MHz.
        channel: The cascaded channel at n positions and k frequencies.
        direct: (k,) frequency response of the direct channel.
        reference_snr: SNR γ_d of the direct signal.
    """
    cascaded = channel.to_tag * channel.from_tag
    flat = np.ones(len(direct), complex)
    samples = frame.symbol_samples
    if frame.single:
        isi = intersymbol_interference(mismatch(cascaded, flat).residual, channel.delay_spread, samples)
        return snr / (1 + snr * isi)
    if reference_snr < MIN_REFERENCE_SNR:
        return np.zeros_like(snr)
    residual, phase_ripple = mismatch(cascaded, direct)
    # Within a tag symbol only ripple in phase does harm. Near its edges an echo brings other samples, and is noise.
    edge_share = np.minimum((1 + channel.delay_spread * SAMPLE_RATE) / samples, 1)
    echo_noise = edge_share * residual + (1 - edge_share) * (1 - residual) * phase_ripple
    isi = intersymbol_interference(mismatch(channel.from_tag, flat).residual, channel.delay_spread, samples)
    return snr * (1 - residual) / (1 + snr * np.maximum(echo_noise, isi) + (1 + snr) / reference_snr)


def white_noise_ber(frame: OfdmFrameFormat, snr: FloatArray) -> FloatArray:
    """The tabulated BER at each SNR in 20 MHz. Between tabulated lengths it is interpolated at equal Es/N0."""
    curves = _curves(frame.single, frame.order)
    snr_db = to_db(snr)
    samples = frame.symbol_samples

    def log_ber(tabulated: int) -> FloatArray:
        return np.interp(snr_db + to_db(samples / tabulated), *curves[tabulated])

    if samples in curves:
        return np.minimum(10 ** log_ber(samples), 0.5)
    below = max(length for length in curves if length < samples)
    above = min(length for length in curves if length > samples)
    weight = np.log(samples / below) / np.log(above / below)
    return np.minimum(10 ** ((1 - weight) * log_ber(below) + weight * log_ber(above)), 0.5)


def mismatch(response: ComplexArray, reference: ComplexArray) -> Mismatch:
    """Compare (n, k) frequency responses H with the (k,) reference R, up to a gain and a delay.

    The residual is 1 − max over τ of |Σ H·R*·exp(j2πfτ)|² / (Σ|H|²·Σ|R|²), and at most 0.99.

    Example:
        An echo of 0.3 holds 0.09/1.09 of the power:

        >>> echo = 0.3 * np.exp(-2j * np.pi * 4 * np.arange(32) / 32)
        >>> mismatch((1 + echo)[None], np.ones(32)).residual.round(2).tolist()
        [0.08]
    """
    count = len(reference)
    if count == 1 or not reference.any():
        return Mismatch(np.zeros(len(response)), np.zeros(len(response)))
    cross = (response * (reference.conj() / np.linalg.norm(reference))).astype(np.complex64)
    by_delay = np.abs(fft.fft(cross, fft.next_fast_len(3 * count)))
    peak = by_delay.argmax(axis=-1)
    size = by_delay.shape[-1]
    # The top of a sinc to the power 0.4 is a parabola up to the sixth order.
    before, top, after = np.take_along_axis(by_delay, (peak[:, None] + [-1, 0, 1]) % size, -1).astype(float).T ** 0.4
    cycles_per_bin = (peak + (after - before) / (2 * (2 * top - before - after) + _TINY)) / size
    angles = np.outer(2 * np.pi * cycles_per_bin, np.arange(count)).astype(np.float32)
    aligned = cross * (np.cos(angles) - 1j * np.sin(angles))

    correlation = aligned.sum(axis=-1, dtype=complex)
    matched_power = np.abs(correlation) ** 2
    power = np.sum(np.square(np.abs(response), dtype=float), axis=-1)
    residual = np.clip(1 - matched_power / (power + _TINY), 0, 0.99)
    quadrature = (aligned * correlation.conj()[:, None]).imag
    phase_ripple = 2 * count * np.sum(quadrature**2, axis=-1) / (matched_power**2 + _TINY)
    # Echoes ripple phase and amplitude together. Agreement in phase alone is how maps ask for the best case.
    has_echoes = by_delay[:, 0] < (1 - 1e-5) * np.abs(cross).sum(axis=-1)
    return Mismatch(has_echoes * residual, has_echoes * phase_ripple)


def intersymbol_interference(echo_share: FloatArray, delay_spread: FloatArray, symbol_samples: int) -> FloatArray:
    """Power that echoes bring from one tag symbol into the next, over the signal's: I = 2·min(√p·σ/T, p).

    Echoes with the share p of the power and an rms spread σ are about σ/√p late. For that long, of a symbol's length T,
    they carry a phase that differs from the right one by a mean square of 2.

    Args:
        echo_share: (n,) p.
        delay_spread: (n,) σ in seconds.
        symbol_samples: T in samples of 50 ns.

    Example:
        >>> round(float(intersymbol_interference(0.25, 20e-9, symbol_samples=4)), 3)
        0.1
    """
    return 2 * np.minimum(np.sqrt(echo_share) * delay_spread * SAMPLE_RATE / symbol_samples, echo_share)


def mistimed_share(frame: OfdmFrameFormat, clock_error: float) -> float:
    """Share of a packet's tag bits that are lost to the detection delay, or to the relative error of the tag's clock.

    A single radio loses one tag symbol in each prefix for each symbol's length of excess delay, and with it the
    comparison with the next; a delay of one whole OFDM symbol is harmless again. A clock beyond the receiver's search
    loses the bits that have drifted by half a symbol.
    """
    samples = frame.symbol_samples
    excess_delay = max(min(frame.delay - SINGLE_MAX_DELAY, abs(frame.delay - SYMBOL)), 0) if frame.single else 0
    lost_to_delay = min((excess_delay + min(excess_delay, samples)) / GUARD, 1)
    drift = (clock_error - MAX_CLOCK_ERROR) * frame.packet_samples
    return 1 - (1 - lost_to_delay) * (samples / max(2 * drift, samples))


@cache
def _curves(single: bool, order: int) -> dict[int, tuple[FloatArray, FloatArray]]:
    """For each tabulated symbol length: SNRs in decibels, and log₁₀ BER.

    Past the last countable errors a curve keeps its slope, down to the floor, which is taken as at least one error.
    It is assumed to reach 0.5 at 6 dB below its first point.
    """
    table = np.genfromtxt(TABLE, delimiter=",", names=True)
    table = table[(table["radios"] == (1 if single else 2)) & (table["phases"] == order)]
    curves = {}
    for samples in np.unique(table["symbol_samples"]):
        rows = table[table["symbol_samples"] == samples]
        ber = np.minimum.accumulate(np.minimum(np.maximum(rows["errors"], 1) / rows["bits"], 0.5))
        falling = rows["snr_db"] < FLOOR_SNR_DB
        log_floor = np.log10(_LEAST_BER if falling[-1] else ber[-1])
        snr_db = rows["snr_db"][falling]
        log_ber = np.log10(ber[falling])
        slope = min((log_ber[-1] - log_ber[-2]) / (snr_db[-1] - snr_db[-2]), -1e-3)
        knee = snr_db[-1] + (log_floor - log_ber[-1]) / slope
        curves[int(samples)] = np.r_[snr_db[0] - 6, snr_db, knee], np.r_[np.log10(0.5), log_ber, log_floor]
    return curves
