"""The interference that each frame of a simulation gets from the frames that overlap it in time.

There are two ways to the same sum. Adding it up for each pair of frames is quicker while few are on the air at once.
With many, the interference in each detector is integrated over time, at a cost that does not grow with the pairs.
"""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.link.interference import SAME_FREQUENCY, Couplings
from ambient_net.runtime.compiling import compiled

PARTS = 8
"""A frame is received in so many equal parts, each under its own mean interference. An assumption."""

_NEGLIGIBLE_INR = 1e-4  # it raises the noise by 0.0004 dB
_FEW_ON_AIR = 32  # frames at once, up to which the sum over pairs is always the quicker
_STEPS_PER_PAIR = 8  # steps that are integrated in about the time that one pair takes


class FramesOnAir(NamedTuple):
    """n frames in order of start. Each array is (n,)."""

    start: IntArray
    """The tick at which each begins."""
    end: IntArray
    tag: IntArray
    """The sender, as an index into its group."""
    receiver: IntArray
    """The row of the SNR table that holds at the frame's receiver."""


class FrameInr(NamedTuple):
    """The INR from other tags in each of n frames."""

    total: FloatArray
    """(n, PARTS) in each part of the frame."""
    co_channel: FloatArray
    """(n,) the mean over the frame of what comes from tags on the same frequency."""


def overlaps(frames: FramesOnAir, wanted: BoolArray, snr: FloatArray, couplings: Couplings) -> FrameInr:
    """The INR of each wanted frame.

    In part p of frame i, INR = Σ_j c_ij·γ_ij·o_jp, where o_jp is the share of that part which frame j overlaps.

    Args:
        frames: All that are on the air.
        wanted: (frames,) whether a result is needed. The other frames only interfere.
        snr: (receivers, tags) as `LinkTables.snr`.
        couplings: Between the tags.
    """
    row = couplings.row[frames.tag]
    column = couplings.column[frames.tag]
    if _is_crowded(frames, row[wanted]):
        total, co_channel = _integrate_over_time(frames, wanted, snr, couplings.shares, row, column)
    else:
        total, co_channel = _sum_over_pairs(*frames, wanted, snr, couplings.shares, row, column)
    return FrameInr(total[wanted], co_channel[wanted])


def _is_crowded(frames: FramesOnAir, wanted_rows: IntArray) -> bool:
    count = len(frames.start)
    if count <= 2 * _FEW_ON_AIR:
        return False
    starts_within = np.searchsorted(frames.start, frames.end) - np.arange(count)
    on_air = starts_within.mean()
    return bool(on_air > _FEW_ON_AIR and on_air * _STEPS_PER_PAIR > len(np.unique(wanted_rows)))


@compiled()
def _sum_over_pairs(
    start: IntArray,
    end: IntArray,
    tag: IntArray,
    receiver: IntArray,
    wanted: BoolArray,
    snr: FloatArray,
    shares: FloatArray,
    row: IntArray,
    column: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """Frames are taken in order of start, and each is paired with those that are still on the air."""
    total = np.zeros((len(start), PARTS))
    co_channel = np.zeros(len(start))
    active = np.empty(len(start), np.int64)
    count = 0
    for new in range(len(start)):
        kept = 0
        for old in active[:count]:
            if end[old] <= start[new]:
                continue
            active[kept] = old
            kept += 1
            for victim, interferer in ((old, new), (new, old)):
                if not wanted[victim]:
                    continue
                share = shares[row[victim], column[interferer]]
                inr = share * snr[receiver[victim], tag[interferer]]
                if inr < _NEGLIGIBLE_INR:
                    continue
                parts_per_tick = PARTS / (end[victim] - start[victim])
                # The overlap runs from `low` to `high`, measured in parts of the victim's frame.
                low = (start[new] - start[victim]) * parts_per_tick
                high = (min(end[old], end[new]) - start[victim]) * parts_per_tick
                for part in range(int(low), min(int(high) + 1, PARTS)):
                    total[victim, part] += inr * (min(high, part + 1) - max(low, part))
                if share >= SAME_FREQUENCY:
                    co_channel[victim] += inr * (high - low) / PARTS
        active[kept] = new
        count = kept + 1
    return total, co_channel


def _integrate_over_time(
    frames: FramesOnAir, wanted: BoolArray, snr: FloatArray, shares: FloatArray, row: IntArray, column: IntArray
) -> tuple[FloatArray, FloatArray]:
    """The level in a detector is a step function of time. A frame gets the mean of that, less its own signal."""
    start = (frames.start - frames.start[0]).astype(float)
    end = (frames.end - frames.start[0]).astype(float)
    total = np.zeros((len(start), PARTS))
    co_channel = np.zeros(len(start))
    for receiver in np.unique(frames.receiver[wanted]):
        level = snr[receiver, frames.tag]
        victims = np.flatnonzero(wanted & (frames.receiver == receiver))
        victims = victims[np.argsort(row[victims], kind="stable")]
        steps = _steps(start, end, level, column)
        mean, co_channel_mean = _mean_levels(*steps, shares, row[victims], start[victims], end[victims])
        own_share = shares[row[victims], column[victims]]
        own = own_share * level[victims]
        total[victims] = mean - own[:, None]
        co_channel[victims] = co_channel_mean - own * (own_share >= SAME_FREQUENCY)
    total[total < _NEGLIGIBLE_INR] = 0
    return total, np.clip(co_channel, 0, total.mean(axis=1))


def _steps(
    start: FloatArray, end: FloatArray, level: FloatArray, column: IntArray
) -> tuple[FloatArray, IntArray, FloatArray]:
    """When the level on a frequency changes, in order: the time, the frequency's column, and the change.

    A tag that sends frame after frame makes no step between two of them.
    """
    times = np.concatenate([start, end])
    columns = np.tile(column, 2)
    changes = np.concatenate([level, -level])
    order = np.lexsort((columns, times))
    times = times[order]
    columns = columns[order]
    first = np.flatnonzero((np.diff(times, prepend=-1) != 0) | (np.diff(columns, prepend=-1) != 0))
    changes = np.add.reduceat(changes[order], first)
    kept = first[changes != 0]
    return times[kept], columns[kept], changes[changes != 0]


@compiled()
def _mean_levels(
    times: FloatArray,
    columns: IntArray,
    changes: FloatArray,
    shares: FloatArray,
    row: IntArray,
    start: FloatArray,
    end: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The mean level in each part of n frames, which are in order of `row`, and the (n,) mean co-channel level."""
    mean = np.zeros((len(row), PARTS))
    co_channel_mean = np.zeros(len(row))
    if not len(times):
        return mean, co_channel_mean
    energy = np.zeros(len(times))  # in the detector up to each step
    co_channel_energy = np.zeros(len(times))
    for frame in range(len(row)):
        if frame == 0 or row[frame] != row[frame - 1]:
            _accumulate(times, columns, changes, shares[row[frame]], energy, co_channel_energy)
        length = end[frame] - start[frame]
        before = _interpolate(times, energy, start[frame])
        for part in range(PARTS):
            after = _interpolate(times, energy, start[frame] + length * (part + 1) / PARTS)
            mean[frame, part] = (after - before) * PARTS / length
            before = after
        before = _interpolate(times, co_channel_energy, start[frame])
        co_channel_mean[frame] = (_interpolate(times, co_channel_energy, end[frame]) - before) / length
    return mean, co_channel_mean


@compiled()
def _accumulate(
    times: FloatArray,
    columns: IntArray,
    changes: FloatArray,
    shares: FloatArray,
    energy: FloatArray,
    co_channel_energy: FloatArray,
) -> None:
    """Fill in the integrals up to each step, for the detector that has those `shares` of each column."""
    level = 0.0
    co_channel_level = 0.0
    so_far = 0.0
    co_channel_so_far = 0.0
    for step in range(len(times) - 1):
        share = shares[columns[step]]
        level += share * changes[step]
        if share >= SAME_FREQUENCY:
            co_channel_level += share * changes[step]
        lasts = times[step + 1] - times[step]
        so_far += level * lasts
        co_channel_so_far += co_channel_level * lasts
        energy[step + 1] = so_far
        co_channel_energy[step + 1] = co_channel_so_far


@compiled()
def _interpolate(times: FloatArray, values: FloatArray, time: float) -> float:
    """`np.interp` at one time, for which Numba's own would make arrays."""
    after = np.searchsorted(times, time, side="right")
    if after == 0:
        return float(values[0])
    if after == len(times):
        return float(values[-1])
    share = (time - times[after - 1]) / (times[after] - times[after - 1])
    return float(values[after - 1] + share * (values[after] - values[after - 1]))
