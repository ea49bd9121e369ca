"""The client's document: a recommendation, the coverage with its confidence, and a bill of materials."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ambient_net.link.reliability import RELIABLE
from ambient_net.mapping.result import CoverageResult
from ambient_net.mapping.storeys import by_storey, storey_of_map
from ambient_net.report.handover.materials import bill_of_materials, relied_on, signal_in_words
from ambient_net.report.handover.recommendation import confidence, recommend
from ambient_net.report.page.layers import LIKELY
from ambient_net.report.page.still_maps import still_maps
from ambient_net.report.page.tag_results import Status, TagResult, worst_first
from ambient_net.report.page.templates import render
from ambient_net.report.records import write_text
from ambient_net.scenario import Scenario
from ambient_net.scenario.storeys import storey_title
from ambient_net.study.study import Study
from ambient_net.wording import percent, quoted

_MOST_REASONS = 6
_MOST_NAMES = 30  # for one reason. The installer's sheets name them all.


def write_client_summary(scenario: Scenario, study: Study, results: list[TagResult], path: Path) -> Path:
    """Write the summary as one self-contained HTML file, and return its path.

    Args:
        scenario: With the planned tags and radios, if there is a plan.
        study: The results.
        results: Its tags.
        path: The file to write.
    """
    page = render(
        "client.html",
        scenario,
        recommendation=recommend(study, results),
        troubles=list(_troubles(results)),
        shares=list(_shares(study.coverage)) if study.coverage else [],
        reliable=percent(RELIABLE),
        likely=percent(LIKELY),
        still_maps=list(still_maps(scenario, study.coverage, results)),
        confidence=list(confidence(scenario, study)),
        bill=bill_of_materials(scenario, study.plan, results),
        has_tags=bool(results),
        is_planned=study.plan is not None,
        relied_on=relied_on(scenario, study.plan),
    )
    return write_text(page, path)


def _troubles(results: list[TagResult]) -> Iterator[dict[str, str]]:
    """The tags that need attention, by their reason. Doubtful ones with figures of their own share a line."""
    troubled = [result for result in worst_first(results) if result.status.needs_attention]
    doubtful = [result for result in troubled if result.status is Status.DOUBTFUL]
    chances = {each.name: each.chance_after_tries for each in doubtful if each.chance_after_tries < RELIABLE}
    names = defaultdict(list)
    for result in troubled:
        reason = result.reason
        if result.name in chances and len(chances) > 1:
            reason = f"Their chances of being read are {min(chances.values()):.1%} to {max(chances.values()):.1%}."
        elif result.status is Status.DOUBTFUL and len(doubtful) - len(chances) > _MOST_REASONS:
            reason = "They may be missed, or lose reports."
        names[result.status, reason].append(result.name)
    for (status, reason), own in names.items():
        yield {"status": status, "reason": reason, "count": f"{len(own):,}", "names": quoted(own, _MOST_NAMES)}


def _shares(coverage: CoverageResult) -> Iterator[dict[str, Any]]:
    """For each link that no crowd serves, and each storey: the shares of the area at two levels of confidence."""
    for name, link in coverage.scenario.links.items():
        if "reads" in coverage.summary["links"][name]:
            continue
        for maps in by_storey(coverage.maps):
            layers = maps.sel(link=name)
            chances = layers.reliability.values[layers.on_floor.values == 1]
            storey = storey_of_map(coverage.scenario, maps)
            if len(chances):
                yield {
                    "link": name + (f", {storey_title(storey)}" if storey else ""),
                    "signal": signal_in_words(link),
                    "reliable": percent(float((chances >= RELIABLE).mean())),
                    "likely": percent(float((chances >= LIKELY).mean())),
                    "area": f"{len(chances) * layers.attrs['resolution_m'] ** 2:,.0f} m²",
                }
