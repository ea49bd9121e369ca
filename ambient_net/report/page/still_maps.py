"""Every link's map on every storey and close-up, as still pictures for paper."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgb

from ambient_net.arrays import FloatArray
from ambient_net.link.crowds.reads import has_crowd
from ambient_net.mapping.context import extent_of
from ambient_net.mapping.result import CoverageResult
from ambient_net.mapping.storeys import storey_of_map
from ambient_net.plot.layer_map import VEIL
from ambient_net.plot.site_map import SOLID
from ambient_net.report.page.layers import VERDICTS, verdicts
from ambient_net.report.page.maps import View, site_views, views_of
from ambient_net.report.page.site_plan import Marker, SitePlan, png_of, site_plan
from ambient_net.report.page.tag_list import mapped_link, mark_of
from ambient_net.report.page.tag_results import TagResult, worst_first
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.storeys import datum_name, shows_on, storey_title
from ambient_net.site import Storey

_MOST_CELLS = 400  # along a side of a picture
_MOST_NAMES = 12  # tags on one map; of more, only those that need attention are named
_HOW_OFTEN = ("Read less than once a day", "Read every day", "Read every hour")


class StillMap(NamedTuple):
    caption: str
    plan: SitePlan
    classes: list[tuple[str, str]]
    """What each colour means."""


def still_maps(scenario: Scenario, coverage: CoverageResult | None, results: list[TagResult]) -> Iterator[StillMap]:
    """The maps of `coverage`, and a bare plan for any tags beyond them, with the radios of `scenario`."""
    for view in views_of(coverage) if coverage else ():
        for link in view.links:
            yield _still_map(scenario, view, link, results)
    for storey, extent in site_views(scenario, coverage, results):
        plan = site_plan(scenario, storey, extent, scenario.radios.values(), _markers(scenario, storey, results))
        yield StillMap("The radios and the tags" + (f": {storey_title(storey)}" if storey else ""), plan, [])


def _markers(scenario: Scenario, storey: Storey | None, results: list[TagResult]) -> list[Marker]:
    own = [each for each in results if each.point is not None and shows_on(storey, scenario.site, each.point)[0]]
    named = own if len(own) <= _MOST_NAMES else [each for each in worst_first(own) if each.status.needs_attention]
    return [marker_of(each, each.name if each in named[:_MOST_NAMES] else "") for each in worst_first(own)]


def _still_map(scenario: Scenario, view: View, link: Link, results: list[TagResult]) -> StillMap:
    layers = view.maps.sel(link=link.name)
    storey = storey_of_map(scenario, view.maps)
    links = view.maps.link.values.tolist()
    tags = _markers(scenario, storey, [each for each in results if mapped_link(each, links) in (link.name, None)])
    plan = site_plan(scenario, storey, extent_of(layers), link.radios, tags)
    classes = VERDICTS
    values = verdicts(layers)
    if "reads_per_hour" in layers and has_crowd(scenario, link) and not view.is_close_up:
        classes = [(text, colour) for text, (_, colour) in zip(_HOW_OFTEN, VERDICTS, strict=True)]
        values = np.where(np.isnan(values), np.nan, np.digitize(layers.reads_per_hour.values, [1 / 24, 1]))
    plan.picture = _picture(layers, values, classes)
    where = [view.title.lower()[0] + view.title[1:]] * view.is_close_up + ([storey_title(storey)] if storey else [])
    height = f"{layers.attrs['height_m']:g} m above the {datum_name(scenario.site)}"
    return StillMap(f"{link.name}: {', '.join([*where, height])}", plan, classes)


def marker_of(result: TagResult, text: str) -> Marker:
    assert result.point is not None
    return Marker(result.point[0], result.point[1], mark_of(result), text)


def _picture(layers: xr.Dataset, values: FloatArray, classes: list[tuple[str, str]]) -> str:
    palette = 255 * np.array([*(to_rgb(colour) for _, colour in classes), to_rgb(SOLID)])
    kept = np.ix_(*(np.linspace(0, count - 1, min(count, _MOST_CELLS)).round().astype(int) for count in values.shape))
    colours = palette[np.nan_to_num(values[kept], nan=len(classes)).astype(int)]
    outside = layers.on_floor.values[kept] == 0
    colours[outside] += VEIL * (255 - colours[outside])
    return png_of(colours)
