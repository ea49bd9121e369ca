"""Separates a plan's ink from its paper, and its lettering from the rest of the ink."""

import numpy as np
import shapely
from scipy import ndimage
from skimage.filters import apply_hysteresis_threshold, threshold_otsu

from ambient_net.arrays import BoolArray, FloatArray, IntArray

# These thresholds are assumptions about how floor plans are drawn. Lengths are in metres.
_WIDEST_STROKE = 1.5  # anything dark and wider is a tinted room or a shadow on the paper
_LEAST_CONTRAST = 0.1
_LARGEST_SYMBOL = 1.2  # ink that touches nothing else and is smaller than this is a letter, a symbol or dirt
_TALLEST_TITLE = 5.0
_NARROWEST_DOOR = 0.7


def darkness(grey: FloatArray, pixel: float) -> FloatArray:
    """How much darker than the paper around it each pixel is, from 0 to 1. A blueprint is inverted first.

    Args:
        grey: (h, w) brightness from 0 to 1.
        pixel: Side of a pixel in metres.
    """
    low, middle, high = np.percentile(grey[::3, ::3], [0.2, 50, 99.8])
    if high - middle > middle - low:
        grey = 1 - grey
    if _noise(grey) > 0.015:
        grey = ndimage.gaussian_filter(grey, 0.7)
    paper = ndimage.grey_closing(ndimage.uniform_filter(grey, 5), size=max(round(_WIDEST_STROKE / pixel), 9))
    return np.clip(1 - grey / np.maximum(paper, 0.05), 0, 1)


def _noise(grey: FloatArray) -> float:
    """Standard deviation of the paper's grain, from the median difference between pixels three apart."""
    return float(np.median(abs(np.diff(grey[::3, ::3]))) / 0.954)


def split_ink(dark: FloatArray) -> tuple[BoolArray, BoolArray]:
    """The ink at its true width, and the ink with the faint lines that a fine pen leaves."""
    sample = dark[::2, ::2]
    level = max(float(threshold_otsu(sample)), _LEAST_CONTRAST)
    grain = float(np.median(sample)) + 3 * _noise(dark)
    faint = min(max(level / 2, grain), level)
    return dark > level, apply_hysteresis_threshold(dark, faint, (faint + level) / 2)


def pieces(mask: BoolArray) -> tuple[IntArray, FloatArray]:
    """Label the connected pieces of a mask from 1, and give their (n, 4) bounds: left, top, right and bottom."""
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    bounds = [(columns.start, rows.start, columns.stop, rows.stop) for rows, columns in ndimage.find_objects(labels)]
    return labels, np.array(bounds, float).reshape(-1, 4)


def extents(bounds: FloatArray) -> FloatArray:
    """The longer side of each of (n, 4) bounds."""
    return (bounds[:, 2:] - bounds[:, :2]).max(axis=1)


def select(labels: IntArray, keep: BoolArray) -> BoolArray:
    """The mask of the labelled pieces for which `keep` is true."""
    return np.concatenate([[False], keep])[labels]


def without_lettering(ink: BoolArray, pixel: float) -> BoolArray:
    """Remove small symbols, and larger letters, which stand closer to others of their size than a door is wide."""
    labels, bounds = pieces(ink)
    size = extents(bounds) * pixel
    keep = size > _LARGEST_SYMBOL
    narrower_side = (bounds[:, 2:] - bounds[:, :2]).min(axis=1) * pixel
    shaped = np.flatnonzero(
        (size > _LARGEST_SYMBOL / 2) & (narrower_side < _TALLEST_TITLE) & (size < 2 * _TALLEST_TITLE)
    )
    boxes = shapely.box(*(bounds[shaped] * pixel).T)
    spacing = np.minimum(0.4 * size[shaped], _NARROWEST_DOOR)
    first, second = shapely.STRtree(boxes).query(boxes, "dwithin", spacing)
    alike = abs(np.log(size[shaped[first]] / size[shaped[second]])) < np.log(2)
    overlap = shapely.area(shapely.intersection(boxes[first], boxes[second])) / shapely.area(boxes[first])
    keep[shaped[first[alike & (overlap < 0.3)]]] = False
    return select(labels, keep)
