"""The installer's document: for each storey a plan, and where and how to mount each radio and each tag."""

import math
from collections.abc import Iterator
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.reader import Transceiver
from ambient_net.planning import Plan
from ambient_net.report.handover.directions import (
    TapeMeasure,
    mounting_in_words,
    offset_in_words,
    orientation_in_words,
    room_at,
)
from ambient_net.report.handover.materials import is_added, is_mounted, kind_in_words, reader_of
from ambient_net.report.outline import antenna_in_words
from ambient_net.report.page.site_plan import Label, SitePlan, extent_around, name_rooms, round_below, site_plan
from ambient_net.report.page.still_maps import marker_of
from ambient_net.report.page.tag_list import mark_of
from ambient_net.report.page.tag_results import TagResult, worst_first
from ambient_net.report.page.templates import render
from ambient_net.report.presets import presets_for_installer
from ambient_net.report.records import write_text
from ambient_net.scenario import Scenario
from ambient_net.scenario.presets import preset_uses
from ambient_net.scenario.storeys import floor_under, several_storeys, storey_title, storeys_at
from ambient_net.site import Storey
from ambient_net.units import metres, show, to_dbm

_FEW_TAGS = 4
_ENLARGEMENT = 3  # more tags than that get a plan of their own if it is this many times larger
_FEWEST_SQUARES = 6  # along the longer side of a plan. There are at most 2.5 times as many.


def write_installer_sheets(scenario: Scenario, plan: Plan | None, results: list[TagResult], path: Path) -> Path:
    """Write the sheets as one self-contained HTML file, and return its path.

    Args:
        scenario: With the planned tags and radios, if there is a plan.
        plan: Tells which radios are new.
        results: The tags.
        path: The file to write.
    """
    site = scenario.site
    tape = TapeMeasure(site)
    sheets = []
    for storey in (*several_storeys(site), None):
        radios = [
            each for each in scenario.radios.values() if is_mounted(each) and storeys_at(site, each.point)[0] is storey
        ]
        tags = [each for each in results if each.tag and storeys_at(site, each.tag.point)[0] is storey]
        if radios or tags:
            sheets.append(_StoreySheet(scenario, storey, radios, tags, tape).values(plan))
    page = render(
        "installer.html",
        scenario,
        sheets=sheets,
        tolerance=show(scenario.coverage.tolerance, "m") if scenario.coverage.tolerance else "",
        rotation_deg=round(site.rotation_deg % 360) if site else 0,
        presets=presets_for_installer(preset_uses(scenario.links.values())),
        has_fallbacks=any(len(result.fallbacks) for result in results),
        left_out=[result for result in results if result.tag is None],
    )
    return write_text(page, path)


class _StoreySheet:
    """One storey. Without several storeys it is the whole site, and beside them whatever stands outdoors."""

    def __init__(
        self, scenario: Scenario, storey: Storey | None, radios: list[Radio], tags: list[TagResult], tape: TapeMeasure
    ) -> None:
        self._scenario = scenario
        self._storey = storey
        self._radios = radios
        self._tags = tags
        self._tape = tape
        storeys = scenario.site.storeys if scenario.site else ()
        self._floor = storey or (storeys[0] if len(storeys) == 1 else None)
        points = np.array([each.point for each in radios] + [each.point for each in tags])
        extent = extent_around(points[:, :2], scenario.site)
        markers = [marker_of(tag, str(tag.number)) for tag in worst_first(tags)]
        self._plan = site_plan(scenario, storey, extent, radios, markers)
        if self._plan.is_crowded:  # a number among so many could be that of any neighbour
            self._plan = site_plan(scenario, storey, extent, radios, [each._replace(text="") for each in markers])
        detail = site_plan(scenario, storey, extent_around(points[:, :2], None), radios, markers)
        is_huddled = len(markers) > _FEW_TAGS and detail.scale > _ENLARGEMENT * self._plan.scale
        self._detail = detail if is_huddled and not detail.is_crowded else None
        self._square = round_below(max(self._plan.size) / self._plan.scale / _FEWEST_SQUARES)
        _draw_grid(self._plan, self._square)
        if self._floor:
            name_rooms(self._plan, self._floor)

    def values(self, plan: Plan | None) -> dict[str, Any]:
        """The sheet as assets/installer.html takes it."""
        whole = "Outdoors" if several_storeys(self._scenario.site) else "The site"
        numbered = sum(label.text.isdigit() for label in (self._detail or self._plan).labels)
        return {
            "title": "S" + storey_title(self._storey)[1:] if self._storey else whole,
            "plan": self._plan,
            "detail": self._detail,
            "square": show(self._square, "m"),
            "lacks_numbers": numbered < len(self._tags),
            "radios": [self._radio(radio, plan) for radio in self._radios],
            "tags": [self._tag(result) for result in self._tags],
        }

    def _place(self, point: FloatArray) -> dict[str, Any]:
        west, _, _, north = self._plan.extent
        square = f"{ascii_uppercase[int((point[0] - west) / self._square)]}{int((north - point[1]) / self._square) + 1}"
        measures = [str(reference) for reference in self._tape.references(point)]
        if len(measures) < 2:
            measures.append(f"x = {metres(round(point[0], 2))} m, y = {metres(round(point[1], 2))} m")
        return {
            "room": room_at(self._floor, point[:2]),
            "square": square,
            "measures": measures,
            "height": f"{point[2] - floor_under(self._scenario.site, point)[0]:z.2f} m",
        }

    def _radio(self, radio: Radio, plan: Plan | None) -> dict[str, Any]:
        sends = any(source.name == radio.name for link in self._scenario.links.values() for source in link.sources)
        settings = [f"Port of {reader_of(radio)}"] if reader_of(radio) != radio.name else []
        if sends:
            region = radio.region if isinstance(radio, Transceiver) else None
            settings.append(f"{region.upper()} channels" if region else show(radio.carrier, "Hz"))
            settings.append(f"{to_dbm(radio.power):.3g} dBm at its port")
        return self._place(radio.point) | {
            "name": radio.name,
            "is_new": is_added(radio, plan),
            "what": f"{kind_in_words(radio)}, {antenna_in_words(radio.antenna)}",
            "aim": mounting_in_words(radio.antenna),
            "settings": settings,
        }

    def _tag(self, result: TagResult) -> dict[str, Any]:
        tag = result.tag
        assert tag and tag.link
        return self._place(tag.point) | {
            "number": result.number,
            "name": result.name,
            "mark": mark_of(result),
            "warning": result.reason and f"{result.status}. {result.reason}",
            "moves": tag.route is not None,
            "orientation": orientation_in_words(self._scenario.links[tag.link].tag.mounted(tag)),
            "fallbacks": [offset_in_words(spot - tag.point) for spot in result.fallbacks],
            "settings": [tag.link, *_tuning(result)],
        }


def _tuning(result: TagResult) -> Iterator[str]:
    figures = {**result.simulated, **result.planned}
    if math.isfinite(frequency := figures.get("switch_frequency_hz", math.nan)):
        yield f"switching at {frequency:,.10g} Hz" if frequency % 1e3 else f"switching at {show(frequency, 'Hz')}"
    if math.isfinite(time := figures.get("symbol_time_s", math.nan)):
        yield f"symbols of {show(time, 's')}"


def _draw_grid(plan: SitePlan, square: float) -> None:
    """Squares of that side in metres, lettered from the west and numbered from the north."""
    width, height = plan.size
    step = square * plan.scale
    for letter, left in zip(ascii_uppercase, np.arange(0, width, step), strict=False):
        plan.grid_lines += f"M{left:.1f} 0V{height}"
        plan.grid_names.append(Label(round((left + min(left + step, width)) / 2, 1), -9, letter))
    for number, top in enumerate(np.arange(0, height, step), 1):
        plan.grid_lines += f"M0 {top:.1f}H{width}"
        plan.grid_names.append(Label(-9, round((top + min(top + step, height)) / 2, 1), str(number)))
