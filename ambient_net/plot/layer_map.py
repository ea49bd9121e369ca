"""One layer of a map, drawn with its colour scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize, to_hex, to_rgb
from matplotlib.ticker import PercentFormatter

from ambient_net.arrays import BoolArray, Extent, FloatArray
from ambient_net.mapping.context import extent_of
from ambient_net.mapping.reads import most_read_link
from ambient_net.mapping.summary import best_link
from ambient_net.plot.canvas import COLOURS, INK, literal, rasterize_if_heavy
from ambient_net.plot.site_map import SOLID
from ambient_net.schemes.two_way import STAGES

VEIL = 0.7
"""Opacity of the white over the cells outside the building."""


@dataclass(frozen=True)
class Scale:
    """How a layer's values become colours."""

    colours: Colormap
    low: float
    high: float
    logarithmic: bool = False

    @property
    def norm(self) -> Normalize:
        return (LogNorm if self.logarithmic else Normalize)(self.low, self.high)

    def clipped(self, values: FloatArray) -> FloatArray:
        return np.clip(values, self.low, self.high)


def scale_of(name: str, values: FloatArray, target_ber: float) -> Scale:
    """The colour scale of the layer of that name. On every layer, brighter is better."""

    def colours(which: str) -> Colormap:
        return colormaps[which].with_extremes(bad=SOLID)

    finite = values[np.isfinite(values)]
    if name in ("ber", "median_ber"):
        return Scale(colours("viridis_r"), min(1e-6, target_ber / 100), 0.5, logarithmic=True)
    if name == "reads_per_hour":
        high = float(np.percentile(finite, 99.5)) if len(finite) else 0.0
        top = float(10 ** (np.ceil(2 * np.log10(max(high, 0.1))) / 2))
        return Scale(colours("viridis"), top / 1e3, top, logarithmic=True)
    if name == "throughput_bps":
        top = max(float(finite.max(initial=0)), 1.0)
        return Scale(colours("cividis"), top / 1e3, top, logarithmic=True)
    if name in ("over_rooftops", "indoor_estimate"):
        return Scale(ListedColormap(["white", COLOURS[1]]).with_extremes(bad=SOLID), 0.0, 1.0)
    if name == "first_failure":
        return Scale(ListedColormap(["white", *COLOURS[:3]]).with_extremes(bad=SOLID), -0.5, len(STAGES) - 0.5)
    if not name.endswith(("_db", "_dbm")) and np.all((finite >= 0) & (finite <= 1)):
        return Scale(colours("viridis"), 0.0, 1.0)
    low, high = np.percentile(finite, [2, 99.9]) if len(finite) else (0.0, 1.0)
    low = 5 * np.floor(max(low, high - 100) / 5)
    high = 5 * np.ceil(high / 5)
    return Scale(colours("magma"), float(low), float(max(high, low + 5)))


def caption_of(layer: xr.DataArray) -> str:
    return layer.attrs.get("long_name", str(layer.name)) + (
        f" ({layer.attrs['units']})" if "units" in layer.attrs else ""
    )


def best_link_classes(maps: xr.Dataset) -> tuple[FloatArray, list[tuple[str, str]]]:
    """The fastest link that is reliable in each cell. Failing one, the link that crowds read most often, and daily.

    Returns:
        Each cell's (y, x) index among the classes, or NaN where nothing is mapped, and each class's name and colour.
        The first is no link. The links follow, and then, in pale, the same by crowds if they decide any cell.
    """
    links = maps.link.values.tolist()
    reliable = best_link(maps)
    most_read = most_read_link(maps)
    by_crowds = (reliable < 0) & (most_read >= 0)
    indices = 1.0 + np.where(by_crowds, len(links) + most_read, reliable)
    indices[np.isnan(maps.ber.values).all(axis=0)] = np.nan
    classes = list(zip(links, cycle(COLOURS)))
    if by_crowds.any():
        classes += [(f"{name}, by crowds", to_hex((np.array(to_rgb(colour)) + 1) / 2)) for name, colour in classes]
    return indices, [("none", "#ffffff"), *classes]


def veil_outside(axes: Axes, outside: BoolArray, extent: Extent) -> None:
    """Pale the (y, x) cells outside the building, which count in no share of area."""
    if outside.any():
        west, south, east, north = extent
        veil = np.ones((*outside.shape, 4))
        veil[..., 3] = VEIL * outside
        axes.imshow(veil, origin="lower", extent=(west, east, south, north), zorder=2.5)


def draw_layer(
    axes: Axes, layers: xr.Dataset, name: str, levels: Sequence[float] = (), limits: tuple[float, float] | None = None
) -> None:
    """A layer of one link, with contour lines at `levels`. The first level is drawn boldest.

    `limits` are the ends of the colour scale, in place of the layer's usual ones.
    """
    values = layers[name].values.astype(float)
    west, south, east, north = extent_of(layers)
    usual = scale_of(name, values, layers.attrs["target_ber"])
    scale = replace(usual, low=limits[0], high=limits[1]) if limits is not None else usual
    image = axes.imshow(
        scale.clipped(values),
        cmap=scale.colours,
        norm=scale.norm,
        origin="lower",
        extent=(west, east, south, north),
        interpolation_stage="rgba",
    )
    axes.grid(False)
    if "on_floor" in layers:
        veil_outside(axes, layers.on_floor.values == 0, extent_of(layers))
    share = (usual.low, usual.high) == (0, 1)
    bar = axes.figure.colorbar(image, ax=axes, pad=0.02, aspect=25, format=PercentFormatter(1) if share else None)
    bar.set_label(literal(caption_of(layers[name])))
    if name == "reads_per_hour":
        bar.ax.yaxis.set_major_formatter("{x:g}")
    if scale.colours.N == 2:
        bar.set_ticks([0.25, 0.75], labels=["no", "yes"])
    if name == "first_failure":
        bar.set_ticks(range(len(STAGES)), labels=STAGES)
        bar.set_label("")
    if min(values.shape) < 2 or not np.isfinite(values).any():
        return
    transform = np.log10 if scale.logarithmic else np.asarray  # so that lines fall where the eye interpolates them
    heights = transform(np.clip(values, min(usual.low, scale.low), max(usual.high, scale.high)))
    for index, level in enumerate(levels):
        colour, width = ("white", 0.8) if index == 0 else (INK, 0.3)
        if np.nanmin(heights) < transform(level) < np.nanmax(heights):
            lines = axes.contour(
                layers.x, layers.y, heights, [transform(level)], colors=colour, linewidths=width, linestyles="-"
            )
            rasterize_if_heavy([lines])
        bar.ax.axhline(level, color=colour, linewidth=2 * width)
