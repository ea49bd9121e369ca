"""`check` and `probe`: a look at a scenario, and at one spot of it."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ambient_net.cli.arguments import OUT, Json, Output, ScenarioFile, count
from ambient_net.cli.console import finish, note, require_folder, showing_progress
from ambient_net.errors import InputError, located, refuse_misspelt
from ambient_net.runtime.files import require_file
from ambient_net.runtime.writing import all_or_nothing

_LEAST_BER = 1e-12


def check(
    file: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario, or a map alone.", show_default=False)],
    output: Output = OUT,
    as_json: Json = False,
) -> None:
    """Validate a scenario, describe it, and draw its site."""
    from ambient_net.mapping.grid import check_grids, grid_of, warn_if_coarse
    from ambient_net.network.sources.radios import Radios
    from ambient_net.report.outline import outline
    from ambient_net.scenario import load
    from ambient_net.scenario.presets import preset_uses
    from ambient_net.site import formats

    is_map = formats.is_map(file) or formats.is_built_in_scene(str(file))
    if is_map and file.suffix and not formats.is_venue(file):
        refuse_misspelt(file)
        require_file(file, math.inf, "")
    scenario = load({"name": file.name, "site": {"map": str(file)}} if is_map else file)
    sections = outline(scenario)
    Radios(scenario)  # checks the keys that tie one radio to another in time
    if scenario.links:
        check_grids(scenario)
    if scenario.links and "coverage" in scenario.asks_for:
        warn_if_coarse(scenario, grid_of(scenario))
    files = []
    if scenario.site:
        from ambient_net.plot.site_map import write_site_figure

        require_folder(output)
        files.append(write_site_figure(scenario, output / "site.png"))
    site = scenario.site.summary() if scenario.site else None
    lines = [text for heading, items in sections.items() for text in ("", heading, *(f"  {item}" for item in items))]
    facts = {"site": site, "outline": sections, "presets": preset_uses(scenario.links.values())}
    finish(scenario.provenance() | facts, [f"{file} is valid.", *lines], files, as_json)


def probe(
    file: ScenarioFile,
    x: Annotated[float, typer.Argument(help="Metres east.", show_default=False)],
    y: Annotated[float, typer.Argument(help="Metres north.", show_default=False)],
    z: Annotated[float | None, typer.Argument(help="Default: the height of the maps.", show_default=False)] = None,
    link: Annotated[str | None, typer.Option(metavar="NAME", help="Only this link.")] = None,
    bits: Annotated[
        int | None, typer.Option(parser=count, metavar="N", help="Bits to send as a waveform; 0 for none.")
    ] = None,
    storey: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="The storey, by number or name. Default: the lowest.")
    ] = None,
    output: Output = OUT,
    as_json: Json = False,
) -> None:
    """Tell why a spot works or fails.

    It gives the link budget, the paths, and the model's BER beside a waveform's.
    """
    import numpy as np

    from ambient_net.devices.placed import Placed
    from ambient_net.mapping.probe import Probe
    from ambient_net.options import choose
    from ambient_net.report.audio import write_recordings
    from ambient_net.report.presets import describe_presets
    from ambient_net.report.records import file_names
    from ambient_net.scenario import load
    from ambient_net.scenario.checks import misplaced
    from ambient_net.scenario.placing import place
    from ambient_net.scenario.presets import preset_uses
    from ambient_net.scenario.storeys import storey_of, storey_title
    from ambient_net.units import metres

    scenario = load(file)
    if not scenario.links:
        raise InputError("there is no link to probe", "Add a [[links]] table.", file, "links")
    written = {"position": [x, y], "height": scenario.coverage.height} if z is None else {"position": [x, y, z]}
    try:
        placed = place(Placed.parse({"name": "the spot", "storey": storey, **written}), scenario.site)
    except InputError as error:
        raise InputError(error.cause.replace('"the spot"', "the spot"), error.cure, file) from None
    for warning in misplaced(placed, scenario.site):
        note(f"Warning: {warning}")
    point = placed.point
    with located(file, "--link"):
        names = [choose(link, scenario.links, "link")] if link else list(scenario.links)
    require_folder(output)
    results = []
    files = []
    with showing_progress(), all_or_nothing(output):
        for spot in [Probe.at(scenario, scenario.links[name], point) for name in names]:
            rng = np.random.default_rng(scenario.seed)
            results.append(spot.facts() | ({} if bits == 0 else {"waveform": spot.waveform(bits, rng)}))
            files += [] if bits == 0 else write_recordings(spot, file_names(names)[spot.link.name], output)
    own = storey_of(scenario.site, placed)
    where = {"position": point} | ({"storey": own.number} if own else {})
    heading = f"At [{metres(*point)}]" + (f", on {storey_title(own)}" if own else "")
    lines = [heading, *(line for one in results for line in _describe_probe(one))]
    presets = preset_uses(scenario.links[name] for name in names)
    lines += ["", *describe_presets(presets)]
    finish(scenario.provenance() | where | {"links": results, "presets": presets}, lines, files, as_json)


def _describe_probe(facts: dict[str, Any]) -> Iterator[str]:
    """The lines that give one link's budget, BER and strongest paths."""
    budget = facts["budget"]
    yield ""
    yield f"{facts['link']} ({facts['scheme']}), from {facts['source']} to {facts['receiver']}"
    yield f"  {facts['verdict']}"
    needs = f"dBm; it needs {budget['sensitivity_dbm']:.1f}" if budget["sensitivity_dbm"] > -300 else "dBm"
    rows = [
        ("Forward link", budget["to_tag_db"], "dB"),
        ("Reflection", budget["reflection_db"] + 0.0, "dB"),
        ("Backscatter link", budget["from_tag_db"], "dB"),
        ("Cascaded channel", budget["tag_path_db"], "dB"),
        ("Direct channel", budget["direct_db"], f"dB, {budget['phase_to_direct_deg']:+.0f}° from the cascaded channel"),
        ("Incident power", facts["incident_dbm"], needs),
        ("Backscatter level", facts["backscatter_dbm"], "dBm at the receiver, as a local mean"),
        ("SNR of the tag", facts["snr_db"], "dB"),
    ]
    yield from (f"  {name:<17}{value:8.1f} {unit}" for name, value, unit in rows if value > -1e3)
    yield f"  {'Reliability':<17}{facts['reliability']:8.0%}"
    ber = f"{facts['ber']:.2g}" if facts["ber"] >= _LEAST_BER else f"< {_LEAST_BER:g}"
    yield f"  {'BER, model':<17}{ber:>8}"
    if counted := facts.get("waveform"):
        interval = f"95% interval {counted['ber_low']:.2g} to {counted['ber_high']:.2g}"
        errors = f"{counted['errors']} of {counted['bits']:,} bits"
        yield f"  {'BER, waveform':<17}{counted['ber']:8.2g} ({errors}; {interval})"
    for key, hop in (("to_tag", "to the tag"), ("from_tag", "from the tag"), ("direct", "direct")):
        paths = facts["paths"][key]
        strongest = "; ".join(f"{one['gain_db']:.1f} dB over {one['length_m']:.4g} m" for one in paths["strongest"][:3])
        yield f"  Paths {hop}: {paths['count']}" + (f". Strongest: {strongest}" if strongest else "")
    if facts.get("indoor_estimate"):
        yield "  The spot is inside a building, so its levels are estimates from a building entry loss."
    if facts["over_rooftops"]:
        yield "  A hop rests on the knife-edge path over the rooftops, which is an estimate."
