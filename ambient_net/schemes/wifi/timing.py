"""Error rates averaged over a tag's timing offsets, and the measured tables from which they start."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.runtime.compiling import compiled, inline
from ambient_net.units import from_db

SNR_DB = np.arange(-25, 45.1, 0.25)
"""The SNR axis of every table here. Nothing is decoded below it."""
MARGINS_DB = np.arange(0, 31, 3.0)
"""Incident power over the tag's sensitivity. More than the last is assumed to help no further."""
MULTIPATH_OFFSETS = np.linspace(0, 150e-9, 31)
"""Timing offsets, in seconds, that stand for multipath on the forward link."""
TABLES = Path(__file__).with_name("tables.json")

_LEAST_BER = 1e-30  # keeps logarithms finite
_DRIFT_STEPS = 4  # clock errors, and positions along a packet, over which the drift is averaged


@cache
def tables() -> dict[str, Any]:
    """What `scripts/tables/wifi_tags.py` measured on the waveforms."""
    return json.loads(TABLES.read_text(encoding="utf-8"))


def offset_quantiles(sync: str) -> FloatArray:
    """(margins, quantiles) equally likely timing offsets of a synchronisation method, in seconds, over MARGINS_DB."""
    if sync == "ideal":
        return np.zeros((len(MARGINS_DB), 1))
    return np.array(tables()["timing_offset_ns"][sync]) / 1e9


def measured_curve(snr_db: list[float], ber: list[float]) -> FloatArray:
    """BER over SNR_DB through measured points, with ln BER linear in the SNR between them.

    Beyond the last point the curve keeps that slope, as a Gaussian tail does. If the BER fell by less than a factor of
    three over the last three points, it is assumed to have reached an error floor, and stays there.
    """
    log_ber = np.log(np.minimum.accumulate(ber))
    snr = from_db(np.array(snr_db))
    grid = from_db(SNR_DB)
    still_falling = ber[-1] < ber[-3] / 3
    slope = (log_ber[-1] - log_ber[-3]) / (snr[-1] - snr[-3]) if still_falling else 0.0
    interpolated = np.interp(grid, snr, log_ber, left=np.log(0.5))
    return np.clip(np.exp(interpolated + slope * np.maximum(grid - snr[-1], 0)), _LEAST_BER, 0.5)


@dataclass(frozen=True)
class ErrorRates:
    """A link's error rates on a flat channel, at each fixed timing offset of its tag."""

    timing_offsets: FloatArray
    """(offsets,) seconds, evenly spaced. Those at the two ends stand for all beyond."""
    ber: FloatArray
    """(offsets, SNR_DB)."""
    error_events: FloatArray
    """(offsets, SNR_DB) mean number of error events in a packet, −ln(1 − PER)."""


@dataclass(frozen=True)
class AveragedRates:
    """A link's error rates with the tag's random timing averaged out, over (MARGINS_DB, MULTIPATH_OFFSETS, SNR_DB)."""

    log_ber: FloatArray
    packet_success: FloatArray
    """1 − PER: the share of packets that arrive without a wrong bit."""

    @classmethod
    def of(cls, rates: ErrorRates, sync: str, fixed_offset: float, drift: float) -> "AveragedRates":
        """Average over packets, over tags' clock errors, and along each packet.

        At the share x of a packet the tag is late by τ = τ_sync + τ_fixed + τ_multipath + u·x·drift, where u is
        uniform in ±1, and multipath is assumed to add to the fixed offset, not to cancel it. Then
        BER = E[BER(τ)], and 1 − PER = E[exp(−mean over x of error_events(τ))].

        Args:
            rates: The rates at each fixed τ.
            sync: The synchronisation method, whose measured quantiles give τ_sync.
            fixed_offset: τ_fixed, in seconds.
            drift: Seconds that the fastest clock gains in one packet.
        """
        positions = (np.arange(_DRIFT_STEPS) + 0.5) / _DRIFT_STEPS if drift else np.zeros(1)
        drifts = drift * np.outer(2 * positions - 1, positions)  # (clock errors, positions)
        drifted = _nearest(rates.timing_offsets[:, None, None] + drifts, rates.timing_offsets)
        ber = rates.ber[drifted].mean(axis=(1, 2))
        success = np.exp(-rates.error_events[drifted].mean(axis=2)).mean(axis=1)

        multipath = np.copysign(MULTIPATH_OFFSETS, fixed_offset)[:, None]
        initial_offsets = offset_quantiles(sync)[:, None] + fixed_offset + multipath  # (margins, multipath, quantiles)
        rows = _nearest(initial_offsets, rates.timing_offsets)
        return cls(np.log(np.maximum(ber[rows].mean(axis=2), _LEAST_BER)), success[rows].mean(axis=2))

    def at(
        self, margin_db: FloatArray | float, multipath_offset: FloatArray | float, snr_db: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The BER and the packet success rate of a tag that is excited, interpolated. The arguments broadcast."""
        margin_db, multipath_offset, snr_db = np.broadcast_arrays(margin_db, multipath_offset, snr_db)
        where = [_index(margin_db, MARGINS_DB), _index(multipath_offset, MULTIPATH_OFFSETS), _index(snr_db, SNR_DB)]
        log_ber, success = _trilinear(self.log_ber, self.packet_success, *where).reshape(2, *snr_db.shape)
        decodable = snr_db > SNR_DB[0]
        return np.where(decodable, np.minimum(np.exp(log_ber), 0.5), 0.5), np.where(decodable, success, 0.0)


@compiled()
def _trilinear(one: FloatArray, other: FloatArray, x: FloatArray, y: FloatArray, z: FloatArray) -> FloatArray:
    """(2, n) values of two tables at the same n fractional indices."""
    values = np.zeros((2, len(x)))
    for row in range(len(x)):
        k, past_k = _cell(z[row], one.shape[2])
        i, past_i = _cell(x[row], one.shape[0])
        j, past_j = _cell(y[row], one.shape[1])
        for step_i in range(2):
            for step_j in range(2):
                weight = (past_i if step_i else 1 - past_i) * (past_j if step_j else 1 - past_j)
                if weight:
                    values[0, row] += weight * _linear(one[i + step_i, j + step_j], k, past_k)
                    values[1, row] += weight * _linear(other[i + step_i, j + step_j], k, past_k)
    return values


@inline
def _cell(index: float, size: int) -> tuple[int, float]:
    """The grid point below a fractional index, and the way from it to the next."""
    below = max(min(int(index), size - 2), 0)
    return below, index - below


@inline
def _linear(values: FloatArray, below: int, past: float) -> float:
    return float(values[below] * (1 - past) + values[below + 1] * past)


def _index(values: FloatArray, grid: FloatArray) -> FloatArray:
    """The fractional index of each value on an even grid, flattened."""
    inside = np.fmin(np.fmax(values.ravel(), grid[0]), grid[-1])
    return np.asarray((inside - grid[0]) / (grid[1] - grid[0]))


def _nearest(values: FloatArray, grid: FloatArray) -> IntArray:
    return np.rint(_index(values, grid)).astype(int).reshape(values.shape)
