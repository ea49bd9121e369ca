"""Reads a tag from channel estimates that a base station has recorded, whose scale and noise are not known."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError
from ambient_net.options import Options
from ambient_net.schemes.lte_srs.detectors import Detector
from ambient_net.schemes.lte_srs.receiver import Receiver
from ambient_net.schemes.lte_srs.tag import HEADER, PAYLOAD_BITS, Keying
from ambient_net.units import Frequency

# A real receiver's gain varies, which passes a threshold set by thermal noise. Gaussian noise of any power reaches
# this correlation coefficient over the 21 symbols of the header at 6 in 10⁷ timings.
_LEAST_MATCH = 0.85
_HIGHEST_SNR = 1e6  # per resource element, taken for estimates that have no noise


class Request(Options):
    """The arguments of `LteSrs.read_estimates`."""

    bits: int = Field(default=PAYLOAD_BITS, gt=0)
    switch_frequency: Frequency | None = None
    clock_ppm: float = Field(ge=0, le=1e5)


def read_frames(
    estimates: ArrayLike, keying: Keying, detector: Detector, period: float, request: Request
) -> pd.DataFrame:
    """The frames in those estimates, which are `period` seconds apart. See `LteSrs.read_estimates`."""
    powers = _powers(estimates)
    needed = (len(HEADER) + keying.symbols_for(request.bits)) * keying.soundings
    if powers.shape[1] < needed:
        cause = f"they hold {powers.shape[1]} soundings, and a frame of {request.bits} bits takes {needed}"
        cure = "Record for longer, or check that the axes are (antennas, soundings, subcarriers)."
        raise InputError(cause, cure, place="estimates")
    receiver = Receiver(keying, powers.shape[2], detector, request.clock_ppm)
    energies = np.array([_energies(own) for own in powers])
    found = receiver.frames(energies, request.bits, overlap=keying.soundings)
    frames = [frame for frame in found if frame.header_match >= _LEAST_MATCH]
    return pd.DataFrame(
        {
            "start_s": np.array([frame.start * period for frame in frames]),
            "bits": pd.Series([frame.bits for frame in frames], dtype=object),
            "header_match": np.array([frame.header_match for frame in frames]),
        }
    )


def _powers(estimates: ArrayLike) -> FloatArray:
    """(antennas, soundings, subcarriers) |Ĥ|², without the antennas that recorded nothing."""
    cure = "Give complex numbers of shape (soundings, subcarriers) or (antennas, soundings, subcarriers)."
    try:
        powers = np.abs(np.asarray(estimates, complex)) ** 2
    except (TypeError, ValueError):
        raise InputError("they are not an array of numbers", cure, place="estimates") from None
    if powers.ndim not in (2, 3) or powers.shape[-1] < 2:
        raise InputError(f"their shape is {powers.shape}", cure, place="estimates")
    powers = powers if powers.ndim == 3 else powers[None]
    has_signal = _is_recorded(powers).any(axis=1)
    if not has_signal.any():
        raise InputError(
            "every sounding is zero or holds NaN", "Leave out the unsounded subcarriers.", place="estimates"
        )
    return powers[has_signal]


def _is_recorded(powers: FloatArray) -> np.ndarray:
    totals = powers.sum(axis=-1)
    return np.asarray(np.isfinite(totals) & (totals > 0))


def _energies(powers: FloatArray) -> FloatArray:
    """Each sounding's energy in units of the noise σ² in one estimate. A missed sounding gets the mean.

    With a signal power P, an estimate's power has the mean m = σ² + P and the variance v = σ⁴ + 2σ²·P, so
    σ² = m − √(m² − v). v is measured on the difference between neighbouring subcarriers, in which the tags and any
    change of gain cancel.
    """
    is_recorded = _is_recorded(powers)
    recorded = powers[is_recorded] / powers[is_recorded].mean()
    pairs = recorded.shape[1] // 2
    differences = recorded[:, : 2 * pairs : 2] - recorded[:, 1 : 2 * pairs : 2]
    variance = float(differences.var(axis=0).mean()) / 2
    noise = max(1 - np.sqrt(max(1 - variance, 0)), 1 / _HIGHEST_SNR)
    energies = np.full(len(powers), recorded.shape[1] / noise)
    energies[is_recorded] = recorded.sum(axis=1) / noise
    return energies
