"""Arrays as compact text, which assets/unpack.js reads."""

import base64
import zlib
from typing import Any

import numpy as np
import xarray as xr

from ambient_net.arrays import FloatArray
from ambient_net.mapping.backdrop import CrossSection


def pack(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 4)).decode()


def pack_cells(values: FloatArray) -> dict[str, Any]:
    """Encode a layer as the list of its distinct values, at most 65,536, and each cell's index into that list.

    Neighbouring cells differ little, so the indices are delta-coded. The low and the high bytes of the deltas are
    stored apart, which compresses better.
    """
    levels, indices = np.unique(values.astype("<f4").ravel(), return_inverse=True)
    steps = np.diff(indices, prepend=0).astype("<u2")
    return {"levels": pack(levels.tobytes()), "steps": pack(steps.view(np.uint8).reshape(-1, 2).T.tobytes())}


def _pack_lines(lines: list[FloatArray], origin: FloatArray) -> str:
    """Lines of (n, 2) points measured from `origin`, each ended by a point of NaN."""
    end = np.full((1, 2), np.nan)
    points = np.concatenate([end, *(part for line in lines for part in (line[:, :2] - origin, end))])
    return pack((np.round(points * 1024) / 1024).astype("<f4").tobytes())


def significant(values: FloatArray, digits: int) -> FloatArray:
    """Values rounded to that many significant digits. Those below 1e-20 in size become 0."""
    with np.errstate(all="ignore"):
        unit = 10 ** (np.floor(np.log10(np.abs(values))) - digits + 1)
        rounded = np.round(values / unit) * unit
    return np.where(np.abs(values) < 1e-20, 0.0, np.where(np.isfinite(values), rounded, values))


def pack_section(section: CrossSection, origin: FloatArray) -> dict[str, Any]:
    """The site's outlines. They are measured from a nearby origin, since a canvas works in single precision."""
    return {"origin": origin.tolist()} | {name: _pack_lines(part, origin) for name, part in section._asdict().items()}


def pack_grid(maps: xr.Dataset, stride: int) -> dict[str, Any]:
    """Where the cells lie, and which are outside the building, in a map that is thinned to one cell in `stride`."""
    outside = (maps.on_floor.values == 0).any(axis=0)
    return {
        "first": [float(maps.x[0]), float(maps.y[0])],
        "columns": maps.sizes["x"],
        "rows": maps.sizes["y"],
        "cell": maps.attrs["resolution_m"] * stride,
        "outside": pack_cells(outside.astype(float)) if outside.any() else None,
    }
