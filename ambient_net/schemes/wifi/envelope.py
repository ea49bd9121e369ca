"""How a tag synchronises to an 802.11b packet from its envelope.

The two circuits are those of Yuan and Gong, "SubScatter: Sub-symbol WiFi Backscatter for High Throughput", sections
IV-B (least Hamming distance) and VI-D (rising edge). The rectifier follows a square law. The tag's sensitivity is the
level of the comparator's fixed reference, and its margin is the incident power over that level.
"""

from functools import cache

import numpy as np
import scipy  # its subpackage `signal` is slow to import, and so loads on first use

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.channel.samples import propagate
from ambient_net.channel.taps import Taps
from ambient_net.phy.wifi_dsss.spreading import CHIP_RATE
from ambient_net.phy.wifi_dsss.transmitter import LONGEST_RAMP, power_ramp, transmit

SAMPLES_PER_CHIP = 8
SAMPLE_RATE = SAMPLES_PER_CHIP * CHIP_RATE
RECTIFIER_POLE = np.exp(-25e6 / SAMPLE_RATE)
"""Pole of the rectifier's RC filter. The paper defines its bandwidth of 25 MHz as 1/RC (section IV-B)."""
AVERAGER_POLE = np.exp(-2e6 / SAMPLE_RATE)
"""Pole of the averaging filter, of 2 MHz, against which the comparator slices the envelope."""
CLOCK_RATE = 55e6
"""Rate at which the tag samples the comparator (footnote 3)."""
TEMPLATE_BITS = 1650
"""30 µs of the preamble's digital envelope (footnote 3)."""
RECTIFIER_NOISE = 1 / 5
"""Standard deviation of the rectifier's noise, over the comparator's fixed reference. An assumption."""

_SAMPLES_BEFORE = round(10e-6 * SAMPLE_RATE)  # of silence, simulated before the packet
_SAMPLES_AFTER = round(50e-6 * SAMPLE_RATE)  # of the preamble
_MEAN_RAMP = LONGEST_RAMP / 2


def draw_timing_offset(method: str, to_tag: Taps, margin: float, rng: np.random.Generator) -> float | None:
    """Simulate the tag's synchronisation to one packet.

    Each packet has its own power ramp, uniform up to the standard's limit. The circuit's fixed delay is calibrated
    out, as in the paper: it is what the same circuit shows without noise and with the mean ramp.

    Args:
        method: "hamming", "rising-edge" or "ideal".
        to_tag: The forward link. Its level does not matter.
        margin: Incident power over the tag's sensitivity, as a ratio.
        rng: Draws the ramp, the noise and the phase of the tag's clock.

    Returns:
        Seconds by which the tag is late, or None if it misses the packet.

    Example:
        >>> offset = draw_timing_offset("hamming", Taps.flat(1), 100, np.random.default_rng(1))
        >>> bool(abs(offset) < 1 / CLOCK_RATE)
        True
    """
    if method == "ideal":
        return 0.0
    voltage = noisy_envelope(to_tag, rng.uniform(0, LONGEST_RAMP), margin, rng)
    clock_phase = rng.random()
    if method == "hamming":
        distances = hamming_distances(comparator(voltage, clock_phase))
        return (np.argmin(distances) + clock_phase) / CLOCK_RATE - _SAMPLES_BEFORE / SAMPLE_RATE
    edge = _rising_edge(voltage, margin, clock_phase)
    calibration = _rising_edge(_envelope(to_tag, _MEAN_RAMP), margin, clock_phase=0.5)
    return None if edge is None or calibration is None else edge - calibration


def noisy_envelope(to_tag: Taps, ramp: float, margin: float, rng: np.random.Generator) -> FloatArray:
    """The rectifier's output with its noise, for a packet that starts after 10 µs with a ramp of `ramp` seconds."""
    voltage = _envelope(to_tag, ramp)
    return voltage + rng.normal(0, RECTIFIER_NOISE / margin, len(voltage))


def comparator(voltage: FloatArray, clock_phase: float = 0.0) -> FloatArray:
    """The digital envelope: at each edge of the tag's clock, +1 if the voltage is above its own average, else −1."""
    return np.where(_sampled(voltage - _low_pass(voltage, AVERAGER_POLE), clock_phase) > 0, 1.0, -1.0)


def hamming_distances(bits: FloatArray) -> FloatArray:
    """Distance between the template t and each window of the digital envelope b: d[n] = (N − Σ b[n + i]·t[i]) / 2."""
    return np.rint((TEMPLATE_BITS - scipy.signal.correlate(bits, _template(), "valid", "fft")) / 2)


@cache
def _preamble() -> ComplexArray:
    return transmit(bytes(1), 1e6, samples_per_chip=SAMPLES_PER_CHIP, ramp=0)[:_SAMPLES_AFTER]


@cache
def _template() -> FloatArray:
    bits = comparator(_envelope(Taps.flat(1), _MEAN_RAMP))
    first = round(_SAMPLES_BEFORE / SAMPLE_RATE * CLOCK_RATE)
    return bits[first : first + TEMPLATE_BITS]


def _envelope(to_tag: Taps, ramp: float) -> FloatArray:
    """The rectifier's output without noise, in units of its mean during the packet."""
    sent = np.pad(_preamble() * power_ramp(_SAMPLES_AFTER, SAMPLES_PER_CHIP, ramp), (_SAMPLES_BEFORE, 0))
    power = np.abs(propagate(sent, to_tag, SAMPLE_RATE)) ** 2
    return _low_pass(power / power[-_SAMPLES_AFTER // 2 :].mean(), RECTIFIER_POLE)


def _low_pass(voltage: FloatArray, pole: float) -> FloatArray:
    return scipy.signal.lfilter([1 - pole], [1, -pole], voltage)


def _sampled(voltage: FloatArray, clock_phase: float) -> FloatArray:
    """The voltage at the edges of the tag's clock. The first comes `clock_phase` of a period after the start."""
    edges = np.arange(int(len(voltage) * CLOCK_RATE / SAMPLE_RATE) - 1) + clock_phase
    return np.interp(edges * SAMPLE_RATE / CLOCK_RATE, np.arange(len(voltage)), voltage)


def _rising_edge(voltage: FloatArray, margin: float, clock_phase: float) -> float | None:
    """The time of the first clock edge at which the voltage exceeds the fixed reference."""
    above = np.flatnonzero(_sampled(voltage, clock_phase) > 1 / margin)
    return (above[0] + clock_phase) / CLOCK_RATE if len(above) else None
