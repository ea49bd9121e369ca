"""Interference between devices that answer at once on different frequency shifts."""

from functools import cache

import numpy as np

from ambient_net.phy.ambient_iot.formats import CLOCK_TOLERANCE

_CLOCKS = 1 + CLOCK_TOLERANCE * np.linspace(-15 / 16, 15 / 16, 16)
_OFFSETS = np.arange(-200, 200, 1 / 8) + 1 / 17  # in bit rates, and clear of the tangent's poles


@cache
def shift_coupling(wanted: int, other: int) -> float:
    """The INR in the detector for the factor R = `wanted`, for each unit of SNR of a device on `other`.

    With x = f·T_bit, a device's spectrum is S(x) = sinc²(x)·tan²(πx/2R), harmonics included. The detector integrates
    over a bit, so it takes ∫S(x)·sinc²(x − R_wanted) dx. The result is the mean over both devices' clocks. On the same
    shift it is 1, since the reader cannot tell which device it wants.

    Example:
        >>> round(10 * np.log10(shift_coupling(4, 2)).item())
        -17
    """
    if wanted == other:
        return 1.0
    frequencies = np.outer(_CLOCKS, wanted + _OFFSETS)
    window = np.sinc(_OFFSETS) ** 2
    shares = []
    for clock in _CLOCKS:
        own = frequencies / clock
        spectrum = (np.sinc(own) * np.tan(np.pi * own / (2 * other))) ** 2 / clock
        shares.append(np.trapezoid(spectrum * window, _OFFSETS))
    return float(np.mean(shares))
