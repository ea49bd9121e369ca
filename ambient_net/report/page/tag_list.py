"""The report's list of tags, and each tag's own figures for the panel beside the map."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from ambient_net.report.page.section import MOST_ROWS
from ambient_net.report.page.tag_results import Status, TagResult, worst_first
from ambient_net.scenario import Scenario
from ambient_net.scenario.storeys import floor_under, storeys_at
from ambient_net.units import show
from ambient_net.wording import counted

_MARKS = {Status.LEFT_OUT: "failing", Status.UNREAD: "failing", Status.DOUBTFUL: "doubtful"}


def mark_of(result: TagResult) -> str:
    """The class of its marker: failing, doubtful or plain."""
    return _MARKS.get(result.status, "plain")


def mapped_link(result: TagResult, links: Collection[str]) -> str | None:
    """The link on whose map a tag shows. A plan names a link with longer symbols after the one that it lengthens."""
    own = f"{result.tag.link}-" if result.tag else ""
    return max((name for name in links if own.startswith(f"{name}-")), key=len, default=None)


def _status_counts(results: list[TagResult]) -> str:
    """How many tags have each status, such as "4 tags: 1 not read, 3 read."."""
    counts = Counter(result.status for result in results)
    parts = [f"{counts[status]:,} {status.lower()}" for status in Status if counts[status]]
    return f"{counted(len(results), 'tag')}: {', '.join(parts)}."


def tag_list(scenario: Scenario, results: list[TagResult], links: Collection[str]) -> dict[str, Any]:
    """The tags from the worst to the best, as assets/tags.html and assets/tags.js take them."""
    tags = [_entry(scenario, result, links) for result in worst_first(results)]
    headings = ["No.", "Tag", "Result", "Why, and what to do", "Chance as built", "Frames arrived", "Link", "Storey"]
    kept = [column for column in range(len(headings)) if column < 3 or any(tag["cells"][column] for tag in tags)]
    for tag in tags:
        tag["cells"] = [tag["cells"][column] for column in kept]
    return {
        "counts": _status_counts(results),
        "headings": [headings[column] for column in kept],
        "tags": tags,
        "most": MOST_ROWS,
    }


def _entry(scenario: Scenario, result: TagResult, links: Collection[str]) -> dict[str, Any]:
    storey = None if result.point is None else storeys_at(scenario.site, result.point)[0]
    link = result.tag.link if result.tag else ""
    why = f"{result.reason} {result.cure}".strip()
    number = "" if result.number is None else str(result.number)
    return {
        "name": result.name,
        "link": link,
        "mappedLink": mapped_link(result, links),
        "storey": storey and storey.number,
        "at": None if result.point is None else result.point[:2].round(4).tolist(),
        "mark": mark_of(result),
        "status": str(result.status),
        "why": why,
        "facts": list(_facts(scenario, result)),
        "cells": [
            number,
            result.name,
            str(result.status),
            why,
            _share(result.chance),
            _frames(result),
            link,
            storey.name if storey else "",
        ],
    }


def _facts(scenario: Scenario, result: TagResult) -> Iterator[tuple[str, str]]:
    if not math.isnan(result.chance):
        yield "Chance as built", _share(result.chance)
    if len(result.fallbacks):
        yield "With fallback spots", _share(result.chance_after_tries)
    if result.simulated:
        yield "Frames arrived", _frames(result)
    figures = {**result.planned, **result.simulated}
    if math.isfinite(snr_db := figures.get("snr_db", math.nan)):
        yield "SNR as drawn", f"{snr_db:z.1f} dB".replace("-", "−")
    if "source" in figures:
        yield "Served by", " → ".join(dict.fromkeys([figures["source"], figures.get("receiver", figures["source"])]))
    if result.point is not None:
        height = result.point[2] - floor_under(scenario.site, result.point)[0]
        yield "Height", f"{height:z.2f} m"
    if result.tag and result.tag.route:
        yield "Moves from here at", show(result.tag.route.speed, "m/s")


def _share(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.1%}"


def _frames(result: TagResult) -> str:
    row = result.simulated
    return f"{row['frames_delivered']:,} of {row['frames_sent']:,}" if row else ""
