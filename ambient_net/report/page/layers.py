"""A link's map layers as the page shows them: each rounded to the digits of the read-out, with its colours."""

import re
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from ambient_net.arrays import FloatArray
from ambient_net.link.reliability import RELIABLE
from ambient_net.mapping.fringes import fringe_resolution, resolves_nulls
from ambient_net.plot.canvas import COLOURS
from ambient_net.plot.layer_map import best_link_classes, scale_of
from ambient_net.report.page.packing import pack_cells, significant
from ambient_net.scenario import Link

Layer = dict[str, Any]

# Below these, the read-out says only "under".
_DISPLAY_FLOORS = {"ber": 1e-12, "throughput_bps": 1e-4, "reads_per_hour": 1e-3}
_UNBOUNDED_DB = 3000  # a level beyond this stands for a power of zero or infinity

_NOT_READ = "#fbfaf6"
VERDICTS = [("Unlikely to be read", _NOT_READ), ("Likely to be read", "#a3cfe8"), ("Read reliably", "#0b62a4")]
LIKELY = 0.5
_AS_BUILT = ("verdict", "reliability", "reads_per_hour", "read_probability")
_TITLES = {
    "ber": "Bit error rate",
    "reliability": "Reliability",
    "read_probability": "Chance of a read",
    "snr_db": "SNR",
    "backscatter_dbm": "Signal at the receiver",
    "receiver_gain_db": "Path gain to receiver",
}


def layers_of(link: Link, maps: xr.Dataset) -> list[Layer]:
    """The layers to offer for a link: first where a tag is read, then each layer that has values for this link."""
    layers = maps.sel(link=link.name)
    apart = ("pair", "over_rooftops", "indoor_estimate", "median_ber", "on_floor")
    numeric = [str(name) for name, layer in layers.items() if name not in apart and layer.notnull().any()]
    numeric.sort(key=lambda name: name != "reliability")
    shown = [_verdict_layer(layers), *(_numeric_layer(name, layers) for name in numeric)]
    shown.sort(key=lambda layer: layer["name"] not in ("reads_per_hour", "read_probability"))
    for layer in shown:
        layer["asBuilt"] = layer["name"] in _AS_BUILT
        if "reads_per_hour" in numeric and layer["name"] in ("verdict", "reliability"):
            layer["title"] += ", without the crowd"
        if layer["name"] == "ber":
            layer["smooth"] = _smooth_ber(link, layers)
    if len(link.pairs) > 1:
        pairs = _coloured([f"{source.name} → {receiver.name}" for source, receiver in link.pairs])
        caption = "The source and the receiver that serve each cell best"
        shown.append(_class_layer("pair", "Served by", caption, pairs, layers["pair"].values))
    if np.nansum(layers.over_rooftops.values):
        methods = [("Traced", _NOT_READ), ("Estimated over rooftops", COLOURS[1])]
        caption = "Where the result rests on the knife-edge path over rooftops"
        shown.append(_class_layer("over_rooftops", "Paths", caption, methods, layers.over_rooftops.values))
    if "indoor_estimate" in layers:
        places = [("Outdoors", _NOT_READ), ("Indoors, estimated", COLOURS[1])]
        caption = "Where the result is an estimate from the building entry loss of ITU-R P.2109"
        shown.append(_class_layer("indoor_estimate", "Indoors", caption, places, layers.indoor_estimate.values))
    return shown


def best_link_layer(maps: xr.Dataset) -> Layer:
    """For each cell, the fastest link on which a tag is read reliably, or else the one that crowds read most."""
    values, (_, *classes) = best_link_classes(maps)
    caption = "The fastest link that is read reliably"
    if len(classes) > maps.sizes["link"]:
        caption += ". Failing one, in pale: the link that crowds read most often, and at least daily"
    layer = _class_layer("best_link", "Best link", caption, [("None", _NOT_READ), *classes], values)
    return layer | {"asBuilt": True}


def site_layer(shape: tuple[int, int]) -> Layer:
    """An empty layer, on which the site and its tags are drawn where there is no coverage map."""
    return _class_layer("site", "Site", "The radios and the tags", [("", "#ffffff")], np.zeros(shape))


def verdicts(layers: xr.Dataset) -> FloatArray:
    """Each cell's index into `VERDICTS`, or NaN."""
    reliability = layers.reliability.values
    return np.where(np.isnan(reliability), np.nan, np.digitize(reliability, [LIKELY, RELIABLE]))


def _verdict_layer(layers: xr.Dataset) -> Layer:
    caption = (
        f"Where a BER of {layers.attrs['target_ber']:g} or better is likely ({LIKELY:.0%} or more) "
        f"or reliable ({RELIABLE:.0%} or more)"
    )
    return _class_layer("verdict", "Coverage", caption, VERDICTS, verdicts(layers))


def _smooth_ber(link: Link, layers: xr.Dataset) -> Layer:
    """What is painted in place of `ber` while a cell or a pixel is larger than `above` metres."""
    caption = f"{layers.median_ber.attrs['long_name']}, smoothed"
    above = fringe_resolution(link) if resolves_nulls(layers.ber.values) else 0.0
    return {"above": above, "caption": caption} | pack_cells(significant(layers.median_ber.values, 2))


def _coloured(names: list[str]) -> list[tuple[str, str]]:
    return [(name, COLOURS[index % len(COLOURS)]) for index, name in enumerate(names)]


def _class_layer(name: str, title: str, caption: str, classes: list[tuple[str, str]], values: FloatArray) -> Layer:
    return {"name": name, "title": title, "caption": caption, "form": "class", "classes": classes} | pack_cells(values)


def _numeric_layer(name: str, layers: xr.Dataset) -> Layer:
    """A layer of numbers. Its `form` tells assets/words.js how to write them."""
    values = layers[name].values
    target = layers.attrs["target_ber"]
    caption = layers[name].attrs["long_name"]
    scale = scale_of(name, values, target)
    unit = layers[name].attrs.get("units", "")
    if name in _DISPLAY_FLOORS:
        form = "ber" if name == "ber" else "number"
        rounded = np.where(values < _DISPLAY_FLOORS[name], 0, significant(values, 3))
    elif name.endswith(("_db", "_dbm")):
        unit = "dBm" if name.endswith("_dbm") else "dB"
        form = "decibels"
        rounded = np.where(np.abs(values) > _UNBOUNDED_DB, np.copysign(np.inf, values), values.round(1))
    elif (scale.low, scale.high) == (0, 1):
        form = "share"
        rounded = values.round(3)
    else:
        form = "number"
        rounded = significant(values, 3)
    if name == "reliability":
        caption += ", as built"
    caption = re.sub(r" \(dBm?\)$", "", caption)
    return {
        "name": name,
        "title": _TITLES.get(name, caption),
        "caption": caption,
        "form": form,
        "unit": unit,
        "least": _DISPLAY_FLOORS.get(name),
        "low": scale.low,
        "high": scale.high,
        "logarithmic": scale.logarithmic,
        "colours": [to_hex(colour) for colour in scale.colours(np.linspace(0, 1, 33))],
        "target": {"ber": target, "reliability": RELIABLE}.get(name),
    } | pack_cells(rounded)
