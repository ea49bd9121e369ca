"""The link model of FM remodulation. `snr` is that of the tag's sideband in the receiver's 200 kHz channel."""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.fm import CHANNEL
from ambient_net.phy.fm.spectrum import BIN, LAGS, autocorrelation, mean_square_deviation, sound_deviation
from ambient_net.phy.fm.standard import AUDIO_BANDWIDTH, Broadcast, channel_filter
from ambient_net.schemes.error_rates import GRID, ErrorTable
from ambient_net.schemes.fm_remodulation.tag import Sensor

_CAPTURE_DB = 0.5  # scale of the transition as an interferer becomes stronger than the tag: an assumption
_COMPLETED = special.zeta(1.5) / (4 * np.sqrt(np.pi))  # from the phase diffusion of noise with a Gaussian spectrum


def click_rate(snr: FloatArray, deviation: float, programme: float, bandwidth: float) -> FloatArray:
    """Clicks (phase slips of a whole turn) a second: Rice, "Noise in FM Receivers".

    At a carrier offset f the rate is √(r² + f²)·erfc(√(γ·(1 + f²/r²))) + f·exp(−γ)·erf(f·√γ/r), with r = B/√12. It
    is averaged over f, which is the tag's tone plus a Gaussian programme. Rice counts every pass through 180°. Far
    below the threshold many of those turn back, so the count is brought down to the share that noise alone
    completes. The form of that transition, exp(−√γ), is a heuristic.

    Args:
        snr: Linear SNR γ in the IF band, of any shape.
        deviation: Peak deviation of the tone in hertz.
        programme: Mean square deviation of the station's multiplex in Hz².
        bandwidth: IF bandwidth B in hertz.
    """
    normal = special.ndtri((np.arange(16) + 0.5) / 16) * np.sqrt(programme)
    offsets = np.abs(np.add.outer(normal, deviation * np.cos(np.pi * (np.arange(8) + 0.5) / 8))).ravel()
    gyration = bandwidth / np.sqrt(12)
    root = np.sqrt(snr)[..., None]
    spread = np.hypot(gyration, offsets)
    either_way = spread * special.erfc(root * spread / gyration)
    crossings = either_way + offsets * np.exp(-(root**2)) * special.erf(root * offsets / gyration)
    return np.mean(crossings * (1 - (1 - _COMPLETED) * np.exp(-root)), axis=-1)


def output_sinr(
    snr: FloatArray,
    deviation: float,
    station: Broadcast | None,
    audio_bandwidth: float = AUDIO_BANDWIDTH,
    bandwidth: float = CHANNEL,
) -> FloatArray:
    """The SINR of the tone at the discriminator's output, before de-emphasis: eq. (58).

    SINR = a·Δf²/2 / (a·(S + W³/(3·B·γ)) + 2·W·N), where S is the programme's mean square deviation within the audio
    band and N is `click_rate`. Clicks suppress all modulation by a = (1 − exp(−γ))². The printed click term is in
    (rad/s)² where the others are in Hz², and so 4π² too large.

    Args:
        snr: Linear SNR γ in the IF band, of any shape.
        deviation: Peak deviation Δf of the tone in hertz.
        station: What the source broadcasts, or None for a bare carrier.
        audio_bandwidth: W in hertz.
        bandwidth: IF bandwidth B in hertz.

    Example:
        Above the threshold, on a bare carrier, this is the FM improvement 3·Δf²·B/(2·W³) = 80.

        >>> round(float(output_sinr(np.array(100.0), 30e3, None)) / 100)
        80
    """
    kept = np.expm1(-snr) ** 2
    sound = _sound_between(station, 0, audio_bandwidth) + audio_bandwidth**3 / (3 * bandwidth * snr)
    clicks = 2 * audio_bandwidth * click_rate(snr, deviation, _whole_multiplex(station), bandwidth)
    return kept * deviation**2 / 2 / (kept * sound + clicks)


@lru_cache(maxsize=32)
def sinr_table(deviation: float, station: Broadcast | None) -> FloatArray:
    """`output_sinr` of an ordinary receiver at each SNR of the grid."""
    return output_sinr(GRID, deviation, station)


@lru_cache(maxsize=32)
def noise_table(sensor: Sensor, station: Broadcast | None) -> FloatArray:
    """Hz² per hertz of sound, smooth noise and clicks among the sensor's tones, at each SNR of the grid."""
    width = sensor.highest - sensor.lowest
    middle = (sensor.highest + sensor.lowest) / 2
    smooth = _sound_between(station, sensor.lowest, sensor.highest) / width + middle**2 / (CHANNEL * GRID)
    return np.expm1(-GRID) ** 2 * smooth + 2 * click_rate(GRID, sensor.deviation, _whole_multiplex(station), CHANNEL)


@lru_cache(maxsize=32)
def error_table(sensor: Sensor, station: Broadcast | None) -> ErrorTable:
    """The BER over the sideband's SNR, which is half the probability of a bad reading.

    A reading is bad if noise peaks above the tone somewhere in the periodogram (an outlier), or if the frequency
    estimate is off by more than `Sensor.accuracy`. That error is taken as Gaussian, with the Cramér–Rao variance
    3/(2π²·T²·ρ) for a reading time T and a periodogram SNR ρ.
    """
    width = sensor.highest - sensor.lowest
    kept = np.expm1(-GRID) ** 2
    line = kept * sensor.deviation**2 / 2 * sensor.reading_time / noise_table(sensor, station)
    outlier = _outlier_probability(line, width * sensor.reading_time)
    inaccurate = special.erfc(sensor.accuracy * np.pi * sensor.reading_time * np.sqrt(line / 3))  # the Cramér–Rao bound
    return ErrorTable((outlier + inaccurate - outlier * inaccurate) / 2)


def _outlier_probability(line: FloatArray, cells: float) -> FloatArray:
    """The chance that noise, somewhere in that many cells of a periodogram, peaks above a line with that SNR."""
    edges = np.linspace(0, 12, 481)
    amplitude = (edges[1:] + edges[:-1]) / 2
    mean = np.sqrt(line)[:, None]
    density = 2 * amplitude * special.i0e(2 * amplitude * mean) * np.exp(-((amplitude - mean) ** 2))
    peak = amplitude**2 + 0.5  # the line's own peak gains from the search too
    crossings = (1 + cells * np.sqrt(np.pi * peak / 3)) * np.exp(-peak)
    return density @ -np.expm1(-crossings) * edges[1]


def capture_probability(snr: FloatArray, interference: FloatArray) -> FloatArray:
    """The probability that the receiver follows the tag's sideband, and not another FM signal in its channel.

    The capture effect is modelled as a logistic function of the SIR in decibels, whose scale is an assumption.

    Example:
        >>> capture_probability(np.array([1.0, 10.0]), np.array(1.0)).round(3)
        array([0.5, 1. ])
    """
    with np.errstate(divide="ignore"):
        margin_db = 10 * (np.log10(snr + 1e-300) - np.log10(interference))
    return special.expit(margin_db / _CAPTURE_DB)


def through_filter(station: Broadcast | None, sensor: Sensor | None, offsets: FloatArray) -> FloatArray:
    """The share of a station, or of a tag's sideband on it, that passes a receiver tuned that far away."""
    return np.interp(np.abs(offsets), *_selectivity(station, sensor), right=0)


@lru_cache(maxsize=32)
def _selectivity(station: Broadcast | None, sensor: Sensor | None) -> tuple[FloatArray, FloatArray]:
    correlation = autocorrelation(station) if station else np.ones_like(LAGS)
    if sensor:
        tone = (sensor.lowest + sensor.highest) / 2
        correlation = correlation * special.j0(2 * sensor.deviation / tone * np.sin(np.pi * tone * LAGS))
    offsets = np.arange(len(LAGS)) / (2 * LAGS[-1])
    return offsets, np.maximum(fft.dct(fft.idct(channel_filter(offsets) ** 2, type=1) * correlation, type=1), 0)


def _sound_between(station: Broadcast | None, low: float, high: float) -> float:
    if station is None:
        return 0.0
    frequencies, power = sound_deviation(station)
    below = np.interp([low, high], frequencies + BIN / 2, np.cumsum(power), left=0)
    return float(below[1] - below[0])


def _whole_multiplex(station: Broadcast | None) -> float:
    return mean_square_deviation(station) if station else 0.0
