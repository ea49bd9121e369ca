"""What a map carries beside its layers, so that it can be drawn and saved without its scenario at hand.

The walls, radios and tags are JSON in an attribute of the `x` coordinate. There they outlast a selection and a round
trip through NetCDF, and stay out of the GIS files, which copy the attributes of the whole map.
"""

import json
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ambient_net.arrays import Extent, FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.mapping.backdrop import CrossSection, RadioMark, SiteView, radio_marks, site_view, tag_places, within
from ambient_net.mapping.fringes import fringe_resolution
from ambient_net.mapping.storeys import by_storey, storey_of_map
from ambient_net.scenario import Link, Scenario

_DECIMALS = 4  # of a metre


class Backdrop(NamedTuple):
    """All that the figure of one link on one storey needs beside the layers."""

    site: SiteView
    radios: list[RadioMark]
    tags: FloatArray
    """(n, 2) places."""
    fringe_resolution: float
    """The largest cell or pixel, in metres, that resolves the fringes of the BER."""


@dataclass(frozen=True)
class _Origin:
    """Holds a map's scenario. Copies of the map share it, and a pickle leaves it out."""

    scenario: Scenario | None = None

    def __deepcopy__(self, memo: object) -> "_Origin":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _Origin, ()


def attach_context(maps: xr.Dataset, scenario: Scenario, close_up: str | None) -> None:
    """Make a new map carry its backdrops and its scenario."""
    storeys = {_storey_key(one): _describe(scenario, one, close_up) for one in by_storey(maps)}
    maps.x.attrs["backdrop"] = json.dumps(storeys, ensure_ascii=False, separators=(",", ":"))
    if close_up:
        maps.attrs["close_up"] = close_up
    # On a copy of the site, so that the map does not keep alive what was traced there.
    maps.encoding["origin"] = _Origin(replace(scenario, site=scenario.site and replace(scenario.site)))


def scenario_of(maps: xr.Dataset) -> Scenario | None:
    """The scenario of a map that this process computed. A map from a file has none."""
    return maps.encoding.get("origin", _Origin()).scenario


def backdrop_of(layers: xr.Dataset) -> Backdrop | None:
    """The backdrop of a map of one link and one storey. A file from the first release has none."""
    storey = json.loads(layers.x.attrs.get("backdrop", "{}")).get(_storey_key(layers))
    if not (link := storey and storey["links"].get(layers.link.item())):
        return None
    section = CrossSection(**{name: list(map(np.array, lines)) for name, lines in storey["site"]["section"].items()})
    return Backdrop(
        site=SiteView(**storey["site"] | {"section": section}),
        radios=[RadioMark(**mark) for mark in link["radios"]],
        tags=np.reshape(link["tags"], (-1, 2)),
        fringe_resolution=link["fringe_resolution"],
    )


def extent_of(maps: xr.Dataset) -> Extent:
    """The outer edges of the cells: west, south, east and north."""
    half = maps.attrs["resolution_m"] / 2
    x = maps.x.values
    y = maps.y.values
    return x[0] - half, y[0] - half, x[-1] + half, y[-1] + half


def _storey_key(maps: xr.Dataset) -> str:
    return str(maps.storey.item()) if "storey" in maps.coords else ""


def _describe(scenario: Scenario, maps: xr.Dataset, close_up: str | None) -> dict[str, Any]:
    """The backdrops of all links on one storey, in JSON's types."""
    storey = storey_of_map(scenario, maps)
    view = site_view(scenario, storey)
    section = within(view.section, extent_of(maps))
    lines = {name: [line.round(_DECIMALS).tolist() for line in part] for name, part in section._asdict().items()}
    links = {
        name: {
            "radios": [mark._asdict() for mark in radio_marks(scenario, _radios(link, close_up), storey)],
            "tags": tag_places(scenario, name, storey).round(_DECIMALS).tolist(),
            "fringe_resolution": fringe_resolution(link),
        }
        for name, link in scenario.links.items()
    }
    return {"site": view._asdict() | {"section": lines}, "links": links}


def _radios(link: Link, close_up: str | None) -> list[Radio]:
    """A link's radios. A close-up has only its own radio and those that it works with."""
    pairs = [pair for pair in link.pairs if any(radio.name == close_up for radio in pair)] or link.pairs
    return list({radio.name: radio for pair in pairs for radio in pair}.values())
