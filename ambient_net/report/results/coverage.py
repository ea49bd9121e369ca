"""Coverage maps as files, and in plain words."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from ambient_net.link.crowds.reads import has_crowd
from ambient_net.link.reliability import RELIABLE
from ambient_net.mapping.result import CoverageResult
from ambient_net.mapping.storeys import by_storey, storey_of_map
from ambient_net.plot import coverage_figures
from ambient_net.report.gis import write_gis
from ambient_net.report.outline import uncertainty_in_words
from ambient_net.report.records import file_names, write_netcdf
from ambient_net.report.results.ranges import Ranges
from ambient_net.report.results.reads import describe_reads
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.storeys import several_storeys, storey_title
from ambient_net.site import Storey
from ambient_net.units import show
from ambient_net.wording import bit_rate, percent

_NOTABLE_SHARE = 0.1  # of a map's area: an assumption


def write_coverage(coverage: CoverageResult, folder: Path) -> Iterator[Path]:
    """Write the layers and their figures, yielding each file as it is done."""
    scenario = coverage.scenario
    maps = coverage.maps
    stems = file_names(list(scenario.links))
    yield write_netcdf(maps, folder / "coverage.nc")
    if "storey" in maps.dims:
        for link in scenario.links.values():
            yield coverage_figures.write_storeys(scenario, maps, link, folder / f"{stems[link.name]}_reliability.png")
    for one in by_storey(maps):
        yield from _write_storey(scenario, one, folder)
    for name, stem in file_names(list(coverage.close_ups)).items():
        close_up = coverage.close_ups[name]
        radio = scenario.radios[name]
        yield write_netcdf(close_up, folder / f"close_up_{stem}.nc")
        yield from write_gis(scenario, close_up, folder, f"close_up_{stem}_")
        for link in coverage.links_around(name):
            path = folder / f"close_up_{stem}_{stems[link.name]}.png"
            yield coverage_figures.write_close_up(scenario, close_up, link, radio, path)


def _write_storey(scenario: Scenario, maps: xr.Dataset, folder: Path) -> Iterator[Path]:
    """The GIS files and the figures of one storey. Where there are several, their names start with `storey_N_`."""
    storey = storey_of_map(scenario, maps)
    prefix = f"storey_{storey.number}_" if storey else ""
    yield from write_gis(scenario, maps, folder, prefix)
    for name, stem in file_names(list(scenario.links)).items():
        link = scenario.links[name]
        for layer in ("reads_per_hour", "read_probability") if has_crowd(scenario, link) else ():
            yield coverage_figures.write_reads(scenario, maps, link, layer, folder / f"{prefix}{stem}_{layer}.png")
        for layer in ("reliability", "ber"):
            yield coverage_figures.write_layer(scenario, maps, link, layer, folder / f"{prefix}{stem}_{layer}.png")
        yield coverage_figures.write_budget(scenario, maps, link, folder / f"{prefix}{stem}_budget.png")
    if len(scenario.links) > 1:
        yield coverage_figures.write_best_link(scenario, maps, folder / f"{prefix}best_link.png")


def describe_coverage(coverage: CoverageResult) -> list[str]:
    """How often any crowd reads a tag. Then a sentence or two for each link, its storeys, and each close-up."""
    scenario = coverage.scenario
    summary = coverage.summary
    reads = describe_reads(coverage)
    subject = "With the radios that stay in place, a tag" if reads else "A tag"
    lines = [
        *reads,
        f"{subject} is read reliably where its BER is {summary['target_ber']:g} or better with a probability of "
        f"{RELIABLE:.0%} or more, given {uncertainty_in_words(scenario)}.",
    ]
    for name, link in scenario.links.items():
        if "reads" in summary["links"][name] and not summary["links"][name]["reliable_area_m2"]:
            continue  # the crowd's figures are the answer
        lines.append(f"{name}: {_describe(link, summary, Ranges(coverage, link).of_area)}")
        if (over_rooftops := summary["links"][name]["over_rooftops_share"]) >= _NOTABLE_SHARE:
            lines.append(
                f"On {percent(over_rooftops)} of the mapped area, {name} rests on the path over the rooftops. That is "
                "an estimate, so measure the level there."
            )
        if storeys := several_storeys(scenario.site):
            shares = [
                _storey_share(storey, summary["storeys"][str(storey.number)]["links"][name]) for storey in storeys
            ]
            lines.append(f"{name} is read reliably on {', '.join(shares)}.")
    if scenario.site and scenario.site.entry_loss:
        lines.append(
            "Inside buildings, where the maps are hatched, levels are estimates from a median building entry loss. "
            "One building can differ from it by 10 dB or more, which reliability leaves out, so measure there."
        )
    for radio, close_up in summary.get("close_ups", {}).items():
        for link in coverage.links_around(radio):
            reach = partial(Ranges(coverage, link).of_close_up, radio)
            lines.append(f"{link.name}, around {radio}: {_describe(link, close_up, reach, 'the close-up')}")
    return lines


def _storey_share(storey: Storey, totals: dict[str, Any]) -> str:
    share = percent(totals["reliable_share"]) if totals["mapped_area_m2"] else "no mapped cell"
    return f"{share} of {storey_title(storey)}"


def _describe(link: Link, summary: dict[str, Any], reach: Callable[[bool], str], whole: str = "the mapped area") -> str:
    """Where a link's tags are read on one map. `reach` words the range, of reliable reads or of those as drawn."""
    totals = summary["links"][link.name]
    cell = summary["resolution_m"]
    if not totals["mapped_area_m2"]:
        return (
            "every cell is outside the building, inside a solid or against an antenna. Check the area and the height."
        )
    if not totals["covered_area_m2"] and not totals["reliable_area_m2"]:
        why = "The probe command tells why at any spot."
        if cell > link.sources[0].wavelength:
            why += f" Cells of {show(cell, 'm')} can miss the ground beside a radio, which a close-up maps finely."
        return f"read in no cell of this map. {why}"

    def extent(how: str, kind: str) -> str:
        if not (area := totals[f"{kind}_area_m2"]):
            return f"{how} in no cell"
        return f"{how} on {_area(area)} ({percent(totals[f'{kind}_share'])} of {whole}), {reach(kind == 'reliable')}"

    rate = f" Typical throughput: {bit_rate(totals['median_throughput_bps'])}." if totals["covered_area_m2"] else ""
    edge = " It reaches the map's edge." if totals["reaches_edge"] and whole == "the mapped area" else ""
    return f"{extent('read reliably', 'reliable')}; {extent('exactly as drawn, read', 'covered')}.{rate}{edge}"


def _area(area: float) -> str:
    return f"{area:,.0f} m²" if area >= 100 else f"{area:.3g} m²"
