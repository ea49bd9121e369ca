"""One layer of a coverage map, with its walls, radios, tags and contours."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ambient_net.errors import InputError, InputWarning, located
from ambient_net.link.reliability import RELIABLE
from ambient_net.mapping.backdrop import CrossSection, SiteView
from ambient_net.mapping.context import Backdrop, backdrop_of, extent_of
from ambient_net.mapping.fringes import resolves_nulls, smoothed_ber
from ambient_net.options import choose
from ambient_net.plot.canvas import axes_or_new, require_type, with_fallback_fonts
from ambient_net.plot.layer_map import draw_layer, scale_of
from ambient_net.plot.site_map import draw_backdrop, draw_tags, map_size, metres_per_pixel, require_storey

# Room around a map for its labels and its colour scale.
SIDE_INCHES = 1.7
TOP_INCHES = 0.9

_FADING_LAYERS = ("incident_dbm", "snr_db", "throughput_bps")
_NO_BACKDROP = Backdrop(SiteView(CrossSection([], [], [])), [], np.empty((0, 2)), math.inf)


@with_fallback_fonts
def coverage(
    maps: xr.Dataset,
    layer: str = "reliability",
    *,
    link: str | None = None,
    storey: int | None = None,
    contours: Sequence[float] | None = None,
    limits: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one layer of a map, with a colour bar, the walls, and the link's radios and tags.

    Where the cells or the figure's pixels are too coarse for the fringes of `ber`, its local median is drawn, and the
    title says so. The image is `ax.images[0]`, and the colour bar is that image's `colorbar`.

    Args:
        maps: What `an.coverage` returns, a part of that, or a `coverage.nc` that xarray has opened.
        layer: The name of a layer, such as `reliability`, `ber` or `snr_db`, or of one that you have added.
        link: The name of the link, if there are several.
        storey: The number of the storey, if there are several.
        contours: Levels of the contour lines. The first is white and bold. Default: a reliability of 90 %, the BER
            target and other decades, and none on other layers.
        limits: The lowest and highest values of the colour scale.
        ax: The axes to draw on. Default: those of a new figure.

    Example:
        >>> import ambient_net as an
        >>> from matplotlib.figure import Figure
        >>> reader = {"name": "gate", "kind": "reader", "position": [0, 0], "frequency": "915 MHz"}
        >>> link = {"scheme": "monostatic", "source": "gate"}
        >>> maps = an.coverage({"radios": [reader], "links": [link], "coverage": {"resolution": 0.5}})
        >>> coverage(maps, "reliability", ax=Figure().subplots()).get_xlabel()
        'East (m)'
    """
    layers = _select(maps, link, storey)
    with located(place="layer"):
        name = choose(layer, [str(key) for key, values in layers.items() if values.dims == ("y", "x")], "layer")
    _check_levels(layers, name, contours, limits)
    if (backdrop := backdrop_of(layers)) is None:
        message = "This map holds no walls or radios. Compute it again to have them drawn."
        warnings.warn(message, InputWarning, stacklevel=2)
        backdrop = _NO_BACKDROP
    extent = extent_of(layers)
    width, height = map_size(extent)
    axes = axes_or_new(ax, width + SIDE_INCHES, height + TOP_INCHES)
    cell = layers.attrs["resolution_m"]
    target = layers.attrs["target_ber"]
    levels: Sequence[float] = []
    title = ""
    if name == "ber":
        pixel = 2 * metres_per_pixel(axes, extent)  # a contour line is about two pixels wide
        cells_resolve = cell <= backdrop.fringe_resolution and resolves_nulls(layers.ber.values)
        if (cells_resolve and pixel <= backdrop.fringe_resolution) or "median_ber" not in layers:
            levels = list(dict.fromkeys([target, 1e-1, 1e-2, 1e-3, 1e-4]))
            title = "As drawn"
            key = f". Contours: BER {target:g} in white, other decades in black"
        else:
            name = "median_ber"
            layers = layers.assign({name: layers[name].copy(data=smoothed_ber(layers[name].values, pixel / cell))})
            levels = [target]
            coarse = "pixels" if cells_resolve else "cells"
            title = f"Local median, smoothed: the {coarse} are too coarse for the fringes"
            key = f"\nWhite: half the positions meet BER {target:g}"
        title += key if contours is None else ""
    elif name == "reliability":
        levels = [RELIABLE]
        title = f"Probability of BER {target:g} or better, as built"
    elif name in _FADING_LAYERS and cell > backdrop.fringe_resolution:
        title = "At each cell's centre, as drawn: fine patterns may be aliased"
    if title:
        axes.set_title(title, fontsize="medium")
    draw_layer(axes, layers, name, levels if contours is None else contours, limits)
    draw_backdrop(axes, backdrop.site, backdrop.radios, extent)
    draw_tags(axes, backdrop.tags)
    note_estimates(axes, backdrop.site)
    return axes


def note_estimates(axes: Axes, view: SiteView) -> None:
    """Say under a map what its hatching means, if it has any."""
    if view.has_estimates:
        axes.set_xlabel(f"{axes.get_xlabel()}\nHatched: estimated from a building entry loss")


def _select(maps: xr.Dataset, link: str | None, storey: int | None) -> xr.Dataset:
    """The layers of one link on one storey, over (y, x)."""
    require_type(maps, xr.Dataset, "the whole Dataset that an.coverage returns, and name the layer after it")
    if not ("link" in maps.coords and "resolution_m" in maps.attrs and maps.sizes.get("x") and maps.sizes.get("y")):
        raise InputError("this Dataset is not a coverage map", "Give what an.coverage returns, or an area of that.")
    links = np.atleast_1d(maps.link.values).tolist()
    with located(place="link"):
        if link is None and len(links) > 1:
            raise InputError("the map has several links", f"Name one of {', '.join(links)}.")
        link = links[0] if link is None else choose(link, links, "link")
    numbers = np.atleast_1d(maps.storey.values).tolist() if "storey" in maps.coords else []
    require_storey(storey, numbers)
    if "storey" in maps.dims:
        maps = maps.sel(storey=numbers[0] if storey is None else storey)
    layers = maps.sel(link=link) if "link" in maps.dims else maps
    if steps := [float(abs(layers[axis][1] - layers[axis][0])) for axis in "xy" if layers.sizes[axis] > 1]:
        # The caller may have thinned the map, or turned an axis round.
        cell = layers.attrs["resolution_m"]
        layers = layers.assign_attrs(resolution_m=cell * max(round(max(steps) / cell), 1))
    if not all(layers.indexes[axis].is_monotonic_increasing for axis in "xy"):
        layers = layers.sortby(["x", "y"])
    return layers.transpose("y", "x", ...)


def _check_levels(
    layers: xr.Dataset, name: str, contours: Sequence[float] | None, limits: tuple[float, float] | None
) -> None:
    logarithmic = scale_of(name, np.zeros(1), layers.attrs["target_ber"]).logarithmic
    for place, levels in (("contours", contours), ("limits", limits)):
        values = np.asarray([] if levels is None else levels)
        if values.ndim != 1 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
            raise InputError(f"{levels!r} is not a list of numbers", "Give one, such as [0.5, 0.9].", place=place)
        if logarithmic and (values <= 0).any():
            raise InputError(f"the scale of {name} is logarithmic", "Give values above 0.", place=place)
    if limits is not None and (len(limits) != 2 or limits[0] >= limits[1]):
        raise InputError(f"{limits!r} is not a range", "Give the lowest value, then the highest.", place="limits")
