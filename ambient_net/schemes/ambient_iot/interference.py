"""Interference between devices that answer at once on different frequency shifts."""

from functools import cache

import numpy as np

from ambient_net.phy.ambient_iot.formats import CLOCK_TOLERANCE
from ambient_net.units import from_db

_LOCKING_SIR = from_db(3.5)  # fitted to the waveform, for two devices
_CLOCKS = 1 + CLOCK_TOLERANCE * np.linspace(-15 / 16, 15 / 16, 16)
_OFFSETS = np.arange(-200, 200, 1 / 8) + 1 / 17  # in bit rates, and clear of the tangent's poles


def shift_coupling(wanted: int, other: int, needed_snr: float) -> float:
    """The INR in the detector for the factor R = `wanted`, for each unit of SNR of a device on `other`.

    Leakage carries the other device's ambles, so the reader locks on to it unless the wanted signal is the stronger.
    Where a format's `needed_snr` is lower than that takes, leakage counts for more than noise of its power. On the same
    shift the coupling is 1, since the reader cannot tell which device it wants.
    """
    return 1.0 if wanted == other else leakage(wanted, other) * max(_LOCKING_SIR / needed_snr, 1)


@cache
def leakage(wanted: int, other: int) -> float:
    """The share of the power of a device on the shift `other` that enters the detector for `wanted`.

    With x = f·T_bit, a device's spectrum is S(x) = sinc²(x)·tan²(πx/2R), harmonics included. The detector integrates
    over a bit, so it takes ∫S(x)·sinc²(x − R_wanted) dx. The result is the mean over both devices' clocks.

    Example:
        >>> round(10 * np.log10(leakage(4, 2)).item())
        -22
    """
    frequencies = np.outer(_CLOCKS, wanted + _OFFSETS)
    window = np.sinc(_OFFSETS) ** 2
    shares = []
    for clock in _CLOCKS:
        own = frequencies / clock
        spectrum = (np.sinc(own) * np.tan(np.pi * own / (2 * other))) ** 2 / clock
        shares.append(np.trapezoid(spectrum * window, _OFFSETS))
    return float(np.mean(shares))
