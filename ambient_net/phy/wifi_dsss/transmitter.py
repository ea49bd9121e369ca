"""From a PSDU to the samples of an 802.11b packet."""

import numpy as np
import scipy  # its subpackage `signal` is slow to import, and so loads on first use
from scipy import special

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.errors import InputError
from ambient_net.phy.wifi_dsss import plcp
from ambient_net.phy.wifi_dsss.spreading import CHIP_RATE, SPREADINGS
from ambient_net.phy.wifi_frame import exact_rate

LEAD_CHIPS = 2
"""Chips from the first sample to the first chip's peak: half the pulse's length."""
LONGEST_RAMP = 2e-6
"""The most that the power may take to rise from 10 % to 90 % (16.3.7.7)."""
# In chips: σ = √(ln 2) / (2π·BT). BT = 0.5 is an assumption, which just meets the spectrum mask.
_GAUSSIAN_SIGMA = np.sqrt(np.log(2)) / np.pi
# The share of a raised-cosine amplitude edge in which the power rises from 10 % to 90 %.
_RAMP_SHARE = float(np.diff(np.arcsin(np.array([0.1, 0.9]) ** 0.25))[0] * 2 / np.pi)


def packet_chips(psdu: bytes, rate: float, short_preamble: bool = False) -> ComplexArray:
    """Every chip of a packet. The PSDU is sent as it is, so it should end in its FCS."""
    rate = exact_rate("802.11b", rate)
    if short_preamble and rate == 1e6:
        raise InputError("1 Mb/s has no short preamble", "Use the long one, or 2, 5.5 or 11 Mb/s.")
    preamble = plcp.SHORT if short_preamble else plcp.LONG
    bits = plcp.scrambled_packet(psdu, rate, preamble)
    fields = np.split(bits, [preamble.symbols, preamble.symbols + plcp.HEADER_BITS])
    parts = []
    phase = 0
    for field, field_rate in zip(fields, (1e6, preamble.header_rate, rate), strict=True):
        chips, phase = SPREADINGS[field_rate].chips(field, phase)
        parts.append(chips)
    return np.concatenate(parts)


def pulse(samples_per_chip: int) -> FloatArray:
    """The chip pulse, a rectangle through a Gaussian low-pass: p(t) ∝ Φ((t + ½)/σ) − Φ((t − ½)/σ), with t in chips.

    It is scaled for unit signal power. The shape is an assumption, since the standard fixes only the spectrum mask.
    """
    if samples_per_chip < 2:
        raise InputError(f"{samples_per_chip} samples a chip cannot hold a shaped pulse", "Use 2 or more.")
    time = np.arange(-LEAD_CHIPS * samples_per_chip, LEAD_CHIPS * samples_per_chip + 1) / samples_per_chip
    shape = special.ndtr((time + 0.5) / _GAUSSIAN_SIGMA) - special.ndtr((time - 0.5) / _GAUSSIAN_SIGMA)
    return shape * np.sqrt(samples_per_chip / np.sum(shape**2))


def power_ramp(count: int, samples_per_chip: int, ramp: float) -> FloatArray:
    """Amplitude of a transmitter that turns on with the first chip, and takes `ramp` from 10 % to 90 % of its power."""
    time = (np.arange(count) / samples_per_chip - LEAD_CHIPS + 0.5) / CHIP_RATE
    return np.sin(np.pi / 2 * np.clip(time * _RAMP_SHARE / ramp, 0, 1)) ** 2 if ramp else np.ones(count)


def shape(chips: ComplexArray, samples_per_chip: int) -> ComplexArray:
    """Chip k becomes a pulse that peaks at sample (LEAD_CHIPS + k) · samples_per_chip."""
    taps = pulse(samples_per_chip).astype(np.float32)
    return scipy.signal.upfirdn(taps, chips.astype(np.complex64), samples_per_chip)


def transmit(
    psdu: bytes, rate: float, *, short_preamble: bool = False, samples_per_chip: int = 2, ramp: float = 1e-6
) -> ComplexArray:
    """The complex baseband samples of one 802.11b packet (IEEE 802.11-2020, clause 16).

    The preamble, the header and the PSDU are scrambled, spread to 11 Mchip/s and shaped by `pulse`.

    Args:
        psdu: 1 to 4095 bytes. They are sent as they are, so they should end in an FCS: see `append_fcs`.
        rate: 1e6, 2e6, 5.5e6 or 11e6 bits a second.
        short_preamble: Whether to send the 96 µs preamble and header in place of the 192 µs one. Not at 1 Mb/s.
        samples_per_chip: 2 or more. The sample rate is this times 11 MS/s.
        ramp: Seconds in which the power rises from 10 % to 90 %, or 0 for no ramp.

    Returns:
        (n,) complex64 samples of unit power. The first chip peaks at sample `LEAD_CHIPS` · `samples_per_chip`.

    Example:
        >>> samples = transmit(bytes(100), 1e6)
        >>> round(len(samples) / 22)  # microseconds: 192 for the preamble and header, and 800 for the PSDU
        992
    """
    samples = shape(packet_chips(psdu, rate, short_preamble), samples_per_chip)
    rising = samples[: round((ramp / _RAMP_SHARE * CHIP_RATE + LEAD_CHIPS) * samples_per_chip)]
    rising *= power_ramp(len(rising), samples_per_chip, ramp)
    return samples
