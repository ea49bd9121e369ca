"""Assembles the HTML report: the answer, the maps, the sections and the assumptions."""

from pathlib import Path
from typing import Any

from ambient_net.mapping.result import CoverageResult
from ambient_net.mapping.summary import best_link, counted_cells
from ambient_net.report.outline import outline
from ambient_net.report.page.maps import viewer_data
from ambient_net.report.page.section import Section, lay_out
from ambient_net.report.page.settings import settings_of
from ambient_net.report.page.still_maps import still_maps
from ambient_net.report.page.tag_list import tag_list
from ambient_net.report.page.tag_results import TagResult, tag_results
from ambient_net.report.page.templates import asset, render
from ambient_net.report.records import write_text
from ambient_net.report.results.coverage import describe_coverage
from ambient_net.report.results.reads import describe_reads
from ambient_net.scenario import Scenario
from ambient_net.scenario.tables.plan import PlanTable
from ambient_net.wording import counted, percent

_SCRIPTS = ("unpack", "words", "colours", "viewport", "gestures", "drawing", "panels", "tags", "viewer")


def write_report(
    scenario: Scenario,
    coverage: CoverageResult | None,
    sections: list[Section],
    path: Path,
    results: list[TagResult] | None = None,
    request: PlanTable | None = None,
) -> Path:
    """Write the report as one self-contained HTML file, and return its path.

    Args:
        scenario: Gives the assumptions, and the radios on the maps. It may be a planned scenario.
        coverage: The maps, or None for a report without them.
        sections: What follows the maps.
        path: The file to write.
        results: The tags. Default: those of the scenario, with no figures.
        request: What was asked of the plan that made the scenario.
    """
    results = tag_results(scenario) if results is None else results
    tags = tag_list(scenario, results, coverage.scenario.links if coverage else ())
    has_map = coverage or any(result.point is not None for result in results)
    troubled = sum(result.status.needs_attention for result in results)
    page = render(
        "report.html",
        scenario,
        coverage=_coverage_context(coverage) if coverage else None,
        viewer=viewer_data(scenario, coverage, results) | {"tagList": tags} if has_map else None,
        still_maps=still_maps(scenario, coverage, results),
        tag_list=tags,
        troubled=troubled and f"{counted(troubled, 'tag')} {'needs' if troubled == 1 else 'need'} attention.",
        sections=[lay_out(section) for section in sections],
        outline=outline(scenario, request),
        settings={name: settings_of(link) for name, link in scenario.links.items()},
        printing=asset("printing.js"),
        script="\n".join(asset(f"{name}.js") for name in _SCRIPTS),
    )
    return write_text(page, path)


def _coverage_context(coverage: CoverageResult) -> dict[str, Any]:
    reads = describe_reads(coverage)
    return {
        "headline": headline(coverage),
        "findings": reads[1:],
        "sentences": describe_coverage(coverage)[len(reads) :],
        "links": [
            {
                "name": name,
                "reliable": totals["reliable_share"],
                "covered": totals["covered_share"],
                "reliable_text": percent(totals["reliable_share"]),
                "covered_text": percent(totals["covered_share"]),
            }
            for name, totals in coverage.summary["links"].items()
            if "reads" not in totals
        ],
    }


def headline(coverage: CoverageResult) -> str:
    """The answer in one sentence, over all the links."""
    if reads := describe_reads(coverage):
        return reads[0]
    maps = coverage.maps
    ber = coverage.maps.ber.values
    counts = counted_cells(maps)
    mapped = max(counts.sum(), 1)
    qualifier = ", by the best link for each place" if len(ber) > 1 else ""
    if reliable := (best_link(maps) >= 0)[counts].sum():
        return f"A tag is read reliably on {percent(reliable / mapped)} of the mapped area{qualifier}."
    close_ups = [
        link for close_up in coverage.summary.get("close_ups", {}).values() for link in close_up["links"].values()
    ]
    if reach := max((link["reliable_reach_m"] for link in close_ups), default=0.0):
        return f"A tag is read reliably only close to a radio, up to {reach:.2g} m away."
    if covered := (ber <= maps.attrs["target_ber"]).any(axis=0)[counts].sum():
        return f"A tag is read on {percent(covered / mapped)} of the mapped area{qualifier}, but nowhere reliably."
    if any(link["covered_area_m2"] for link in close_ups):
        return "A tag is read only close to a radio, and nowhere reliably."
    return "A tag is read in no cell of this map."
