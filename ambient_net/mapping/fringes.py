"""The fringes of the BER, and a smooth statistic that stands in for them where a picture cannot resolve them.

A tag that moves by d lengthens both hops by up to d, so the phase of its signal turns once in λ/2. The BER goes through
a null twice in each turn, so its fringes lie as close as λ/4. Samples that are too far apart alias them into moiré.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.link.channel.cascade import CascadedPaths
from ambient_net.link.uncertainty import Draws
from ambient_net.scenario import Link
from ambient_net.schemes import Scheme
from ambient_net.schemes.front_end import predict

_SAMPLES_PER_FRINGE = 4  # twice the Nyquist rate, since a fringe of the BER is far from a sine wave

# The next three are assumptions, which tests/mapping/test_fringes.py checks against a fine grid.
_POSITIONS = 15  # around each cell
_PATTERNS = 16  # of those positions. One pattern for all cells would leave a faint moiré of its own.
_BLUR_CELLS = 1.0  # standard deviation of the filter that removes the noise of so few positions

# Assumptions: a null is thin where the BER climbs from the one level to the other and back within a cell.
_CLEAR_BER = 1e-6
_NULL_BER = 1e-3
_MOST_THIN = 0.25  # of the cells in nulls

_FADING_DB = 3.0  # a hop with Rayleigh fading is this far above its mean at 14 % of all positions: too few for a median
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_LEAST_BER = 1e-12


def fringe_resolution(link: Link) -> float:
    """The largest cell or pixel, in metres, that resolves the fringes of a link's BER: λ/16."""
    return min(source.wavelength for source in link.sources) / 4 / _SAMPLES_PER_FRINGE


def shows_fringes(resolution: float, link: Link) -> bool:
    """Whether cells or pixels of this size resolve the fringes of a link's BER."""
    return resolution <= fringe_resolution(link)


def resolves_nulls(ber: FloatArray) -> bool:
    """Whether the nulls in a (y, x) layer of `ber` are mostly wider than a cell.

    The higher the SNR, the thinner the nulls. Cells that hit them only now and then draw beads, a kind of moiré.
    """
    in_null = ber > _NULL_BER
    clear = np.pad(ber < _CLEAR_BER, 1)
    between_clear = (clear[:-2, 1:-1] & clear[2:, 1:-1]) | (clear[1:-1, :-2] & clear[1:-1, 2:])
    return bool((in_null & between_clear).sum() <= _MOST_THIN * in_null.sum())


def median_ber(scheme: Scheme, cascades: Sequence[CascadedPaths], points: FloatArray, cell: float) -> FloatArray:
    """(n,) median of the BER over positions around each point, on the site as drawn, each through its best pair.

    The positions follow a Gaussian window with a standard deviation of half a cell, or of λ/8 if that is more. The
    window is the anti-aliasing filter. No position is traced: the paths at the point are extrapolated to it.

    Args:
        scheme: The link's scheme.
        cascades: The paths through the points, for each of the link's radio pairs.
        points: (n, 3) the centres of the cells.
        cell: Their spacing in metres.
    """
    spread = max(cell / 2, *(cascade.pair.source.wavelength / 8 for cascade in cascades))
    pattern_of = _scrambled(points) % _PATTERNS
    ber = np.full((len(points), _POSITIONS), 0.5)
    for cascade in cascades:
        # Where even a peak of the fading gives no better than guessing, the positions need not be tried.
        hopeful = cascade.least_ber(scheme, spread, _FADING_DB) < 0.45
        for pattern in np.unique(pattern_of[hopeful]):
            places = np.flatnonzero(hopeful & (pattern_of == pattern))
            positions = _positions(spread, pattern)
            channel = cascade.channel_in(positions, places, points[places])
            found = predict(scheme, cascade.pair, channel).ber.reshape(_POSITIONS, -1).T
            ber[places] = np.minimum(ber[places], found)
    return np.median(ber, axis=1)


def smoothed_ber(median: FloatArray, cells_per_pixel: float = 1.0) -> FloatArray:
    """The (y, x) layer `median_ber` as pictures show it: its logarithm, low-pass filtered over a cell or a pixel."""
    mapped = np.isfinite(median)
    width = _BLUR_CELLS * max(cells_per_pixel, 1.0)
    logarithm = np.log(np.maximum(np.where(mapped, median, 1.0), _LEAST_BER))
    weight = gaussian_filter(mapped.astype(float), width)
    mean = gaussian_filter(logarithm, width) / np.where(mapped, weight, 1.0)
    return np.where(mapped, np.exp(mean), np.nan)


@lru_cache(maxsize=4 * _PATTERNS)
def _positions(spread: float, pattern: int) -> Draws:
    return Draws.on_the_drawing(spread * _gaussian_spiral(pattern))


def _gaussian_spiral(pattern: int) -> FloatArray:
    """(s, 2) points on Vogel's spiral that sample a standard normal distribution evenly. Patterns differ."""
    index = np.arange(_POSITIONS)
    quantile = (index + (pattern + 0.5) / _PATTERNS) / _POSITIONS
    radius = np.sqrt(-2 * np.log(1 - quantile))
    angle = _GOLDEN_ANGLE * (index + _POSITIONS * pattern)
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _scrambled(points: FloatArray) -> IntArray:
    """(n,) a pseudo-random number for each position, which does not depend on how a map is split into tiles."""
    east, north = np.round(points[:, :2] * 1e5).astype(np.int64).view(np.uint64).T
    mixed = east * np.uint64(0x9E3779B97F4A7C15) + north
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # those of the SplitMix64 generator
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(multiplier)
    return np.asarray(mixed >> np.uint64(40), np.int64)
