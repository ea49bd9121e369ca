"""A device's receiver, which has only the output of an envelope detector and a clock that may be 10 % off.

It finds the start indicator by correlation, and takes M from the chips of the clock acquisition part. It decides each
bit by which of its two chips has more energy, and keeps its clock in step on the Manchester code. Two on chips in a
bit's place mark the end. The standard specifies no receiver.
"""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import Bits, FloatArray
from ambient_net.phy.ambient_iot import r2d
from ambient_net.phy.ambient_iot.crc import checked_block
from ambient_net.phy.ambient_iot.formats import (
    CLOCK_TOLERANCE,
    MAX_BLOCK_BITS,
    RESOURCE_BLOCKS,
    START_SYMBOLS,
    SYMBOL_TIME,
    R2dFormat,
)

_USEFUL_SHARE = r2d.FFT_SIZE / (SYMBOL_TIME * r2d.SAMPLE_RATE)  # of a symbol, after its cyclic prefix

# All are design choices.
_SEARCH_STEP = 1 / 32  # of a symbol, between the starts that are tried
_SEARCH_CLOCKS = 1 + CLOCK_TOLERANCE * np.linspace(-1, 1, 11)
_START_CORRELATION = 0.75  # the least for a start indicator
_BLOCK_CORRELATION = 0.82  # the least between a block's chips and their levels, since noise can pass a 6-bit CRC
_POSTAMBLE_LEVEL = 0.9  # of the mean level, over which a chip counts as on
_CANDIDATES = 4  # start indicators that are tried, since data can look like one
_REACH = 0.25  # chips by which one fit may move the timing
_GROWTH = 1.4  # of the stretch on which the timing is fitted, from one fit to the next
_MOVES = np.mgrid[-4:5, -4:5].reshape(2, -1) / 4


class _Timing(NamedTuple):
    """In samples. Either both are numbers, or both are (h,) hypotheses."""

    start: FloatArray
    """Of the first symbol's cyclic prefix."""
    symbol: FloatArray
    """The length of a symbol with its prefix."""


def receive(envelope: FloatArray, sample_rate: float) -> Bits | None:
    """The first block whose CRC holds, or None.

    Args:
        envelope: (n,) the output of a square-law detector, in any unit, with no offset.
        sample_rate: The device's nominal rate in hertz, which should give a chip four samples or more.
    """
    integral = np.append(0, np.cumsum(np.nan_to_num(envelope, posinf=0, neginf=0), dtype=float))
    for timing in _start_indicators(integral, SYMBOL_TIME * sample_rate):
        fits = [(R2dFormat(chips), *_acquire(integral, timing, R2dFormat(chips))) for chips in RESOURCE_BLOCKS]
        for r2d_format, acquired, _ in sorted(fits, key=lambda fit: -fit[2]):
            if (block := _read(integral, acquired, r2d_format)) is not None:
                return block
    return None


def _levels(integral: FloatArray, timing: _Timing, places: FloatArray, width: float) -> FloatArray:
    """(..., c) the mean envelope in chips that begin at (c,) `places` and have that `width`, both in symbols."""
    symbol = timing.symbol[..., None]
    begins = timing.start[..., None] + symbol * places

    def integral_at(times: FloatArray) -> FloatArray:
        times = np.clip(times, 0, len(integral) - 1.001)
        whole = times.astype(int)
        return np.asarray(integral[whole] + (times - whole) * (integral[whole + 1] - integral[whole]))

    return (integral_at(begins + symbol * width) - integral_at(begins)) / (symbol * width)


def _start_levels(integral: FloatArray, timing: _Timing) -> FloatArray:
    """(..., 8) the levels of the start indicator's chips."""
    symbol, chip = np.divmod(np.arange(r2d.START_INDICATOR.size), r2d.START_INDICATOR.shape[1])
    width = _USEFUL_SHARE / r2d.START_INDICATOR.shape[1]
    return _levels(integral, timing, symbol + 1 - _USEFUL_SHARE + chip * width, width)


def _chip_levels(integral: FloatArray, timing: _Timing, r2d_format: R2dFormat, count: int) -> FloatArray:
    """(..., count) the levels of the first chips after the start indicator, without prefixes and forced chips."""
    symbol, chip = np.divmod(np.arange(count), r2d_format.free_chips)
    width = _USEFUL_SHARE / r2d_format.chips_per_symbol
    return _levels(integral, timing, START_SYMBOLS + symbol + 1 - _USEFUL_SHARE + chip * width, width)


def _start_indicators(integral: FloatArray, symbol: float) -> list[_Timing]:
    """The earliest few peaks of the normalised correlation."""
    starts = np.arange(-symbol / 4, len(integral) - START_SYMBOLS * symbol, _SEARCH_STEP * symbol)
    grid = _Timing(*np.meshgrid(starts, symbol * _SEARCH_CLOCKS, indexing="ij"))
    levels = _start_levels(integral, grid)
    levels -= levels.mean(axis=-1, keepdims=True)
    pattern = r2d.START_INDICATOR.ravel() - r2d.START_INDICATOR.mean()
    matched = levels @ pattern / np.linalg.norm(pattern)
    matched[matched <= _START_CORRELATION * np.linalg.norm(levels, axis=-1)] = 0
    strengths = matched.max(axis=1)
    strengths[strengths < strengths.max(initial=0) / 2] = 0  # noise alone can correlate well, but is weak
    peaks: list[_Timing] = []
    while strengths.any() and len(peaks) < _CANDIDATES:
        first = np.flatnonzero(strengths)[0]
        near = slice(first, first + round(0.5 / _SEARCH_STEP))
        row = first + strengths[near].argmax()
        column = matched[row].argmax()
        peaks.append(_Timing(grid.start[row, column], grid.symbol[row, column]))
        strengths[near] = 0
    return peaks


def _fit(
    integral: FloatArray, timing: _Timing, r2d_format: R2dFormat, count: int, reach: float
) -> tuple[_Timing, float]:
    """The timing nearby that gives the first `count` chips the most contrast, and their mean contrast.

    Both ends of that stretch may move by `reach` symbols.
    """
    span = START_SYMBOLS + count / r2d_format.free_chips
    start_moves, end_moves = _MOVES * reach * timing.symbol
    tried = _Timing(timing.start + start_moves, timing.symbol + (end_moves - start_moves) / span)
    levels = _chip_levels(integral, tried, r2d_format, count)
    contrasts = levels[:, ::2] - levels[:, 1::2]
    known = len(r2d.CLOCK_ACQUISITION) // 2
    contrasts[:, known:] = np.abs(contrasts[:, known:])
    # Each chip counts by its length, and one of the start indicator lasts M/4 of the others.
    start_contrast = _start_levels(integral, tried) @ (r2d.START_INDICATOR.ravel() - 0.5)
    best = np.argmax(contrasts.sum(axis=1) + start_contrast * r2d_format.chips_per_symbol / 2)
    return _Timing(tried.start[best], tried.symbol[best]), float(contrasts[best].mean())


def _acquire(integral: FloatArray, timing: _Timing, r2d_format: R2dFormat) -> tuple[_Timing, float]:
    """The timing for one M, and the contrast that it gives the clock acquisition part and the first bits."""
    reach = _REACH / r2d_format.chips_per_symbol
    timing, _ = _fit(integral, timing, r2d_format, len(r2d.CLOCK_ACQUISITION), max(2 * _SEARCH_STEP, reach))
    return _fit(integral, timing, r2d_format, 2 * len(r2d.CLOCK_ACQUISITION), max(_SEARCH_STEP / 2, reach))


def _read(integral: FloatArray, timing: _Timing, r2d_format: R2dFormat) -> Bits | None:
    """Fits the timing on ever more chips, until a postamble follows a CRC that holds."""
    first = len(r2d.CLOCK_ACQUISITION)
    count = 2 * first
    while True:
        symbols_left = (len(integral) - timing.start) / timing.symbol - START_SYMBOLS
        most = min(int(symbols_left * r2d_format.free_chips + 0.5), r2d_format.chips(MAX_BLOCK_BITS)) // 2 * 2
        count = min(2 * round(count * _GROWTH / 2), most)
        if count <= first + len(r2d.POSTAMBLE):
            return None
        levels = _chip_levels(integral, timing, r2d_format, count)
        if (block := _block_in(levels, r2d_format)) is not None:
            return block
        first_chips = levels[::2]
        second_chips = levels[1::2]
        # The two chips of a bit have a constant sum. In noise their sum varies as much as their difference.
        is_manchester = np.mean((first_chips - second_chips) ** 2) > np.var(first_chips + second_chips)
        if count == most or not is_manchester:
            return None
        timing, _ = _fit(integral, timing, r2d_format, count, _REACH / r2d_format.chips_per_symbol)


def _block_in(levels: FloatArray, r2d_format: R2dFormat) -> Bits | None:
    """The block that ends within these chips' levels, if there is one."""
    pairs = levels[len(r2d.CLOCK_ACQUISITION) :].reshape(-1, 2)
    bits = (pairs[:, 1] > pairs[:, 0]).astype(np.uint8)
    is_on = pairs.min(axis=1) > _POSTAMBLE_LEVEL * np.median(pairs.mean(axis=1))
    for end in np.flatnonzero(is_on[:-1] & is_on[1:]):
        if (block := checked_block(bits[:end])) is not None:
            count = r2d_format.chips(len(block))
            chips = r2d.chips(block, r2d_format)[:, : r2d_format.free_chips].ravel()[:count]
            if np.corrcoef(chips, levels[:count])[0, 1] > _BLOCK_CORRELATION:
                return block
    return None
