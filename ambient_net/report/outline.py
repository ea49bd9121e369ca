"""What a scenario holds and assumes, in plain words."""

from collections.abc import Iterable
from typing import Any

from ambient_net.devices.radio import Radio
from ambient_net.mapping.grid import grid_of
from ambient_net.report.presets import describe_presets
from ambient_net.report.wording import bit_rate, counted, listed
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.presets import preset_uses
from ambient_net.scenario.storeys import several_storeys, storey_of, storey_title
from ambient_net.scenario.tables.plan import PlanTable
from ambient_net.site import Site
from ambient_net.units import metres, show, to_dbm


def outline(scenario: Scenario) -> dict[str, list[str]]:
    """Describe a scenario under the headings Site, Channel, Uncertainty, Radios, Links and Coverage.

    Tags, Plan and Simulation follow. A heading with nothing to say is left out.
    """
    sections = {
        "Site": _site(scenario.site) if scenario.site else ["Empty space."],
        "Channel": [_channel(scenario)],
        "Uncertainty": [f"Reliability is a probability over {uncertainty_in_words(scenario)}."]
        if scenario.links
        else [],
        "Radios": [_radio(scenario, radio) for radio in scenario.radios.values()],
        "Links": [_link(link) for link in scenario.links.values()],
        "Tag presets": describe_presets(preset_uses(scenario.links.values())),
        "Coverage": [_coverage(scenario)] if scenario.links else [],
        "Tags": [
            f"{count} on {name}."
            for name in scenario.links
            if (count := sum(tag.link == name for tag in scenario.tags))
        ],
        "Plan": _plan(scenario.plan) if scenario.plan else [],
        "Simulation": [_simulation(scenario)] if "simulation" in scenario.asks_for else [],
    }
    return {heading: lines for heading, lines in sections.items() if lines}


def _site(site: Site) -> list[str]:
    facts: dict[str, Any] = site.summary()
    west, south, east, north = (round(edge, 2) for edge in site.bounds)
    built = f"{facts['buildings']:,} buildings" if site.kind == "outdoor" else f"{facts['walls']:,} walls"
    size = (
        f"{site.kind.capitalize()}, {east - west:,.4g} × {north - south:,.4g} m and up to {facts['max_height_m']:.3g}"
        f" m high: {built}, {facts['triangles']:,} triangles. x runs from {metres(west)} to {metres(east)} m and y "
        f"from {metres(south)} to {metres(north)} m."
    )
    storeys = [
        f"Floor of {storey_title(storey)}: {storey.outline.area:,.0f} m² at z = {metres(storey.elevation)} m."
        for storey in several_storeys(site)
    ]
    return [size, *storeys, *site.notes]


def _channel(scenario: Scenario) -> str:
    table = scenario.channel
    site = scenario.site
    model = table.model_for(site)
    if not table.traces_on(site) or site is None:
        return f"{model.capitalize()}." if model == "free-space" else f"The statistical model of 3GPP TR {model}."
    outdoor = site.kind == "outdoor"
    mechanisms = ["reflection", *([] if outdoor else ["transmission through walls"])]
    if table.diffracts_on(site):
        mechanisms += ["diffraction", *(["the path over the rooftops"] if outdoor and model != "sionna" else [])]
    depth = "until the power converges" if table.depth is None else f"to depth {table.depth}"
    solver = " by Sionna's PathSolver" if model == "sionna" else ""
    return f"Ray traced{solver} {depth}: {', '.join(mechanisms)}."


def uncertainty_in_words(scenario: Scenario) -> str:
    """What `reliability` is a probability over, as a noun phrase."""
    table = scenario.uncertainty
    tolerance = scenario.coverage.tolerance
    errors = [
        *([f"{show(table.geometry, 'm')} in the walls"] if table.geometry else []),
        *([f"{show(table.radios, 'm')} in the radios' positions"] if table.radios else []),
        *([f"{table.level_db:.3g} dB in the mean levels"] if table.level_db else []),
    ]
    mounting = f"a tag within {show(tolerance, 'm')} of its spot" if tolerance else "a tag exactly on its spot"
    if not errors:
        return f"{mounting}, with all else exactly as drawn"
    all_errors = " and ".join(filter(None, [", ".join(errors[:-1]), errors[-1]]))
    return f"{mounting}, and errors (standard deviations) of {all_errors}"


def _radio(scenario: Scenario, radio: Radio) -> str:
    facts = [radio.kind, "far away" if is_distant(radio) else f"at [{metres(*radio.point)}]"]
    if storey := storey_of(scenario.site, radio):
        facts.append(f"on {storey_title(storey)}")
    if radio.frequency:
        facts.append(show(radio.frequency, "Hz"))
        if radio.transmits and not is_distant(radio):
            facts.append(f"{to_dbm(radio.power):.3g} dBm")
    return f"{radio.name}: {', '.join(facts)}, {radio.antenna.label} antenna."


def _link(link: Link) -> str:
    sources, receivers = (" or ".join(radio.name for radio in radios) for radios in (link.sources, link.receivers))
    rate = bit_rate(link.scheme.bit_rate(link.sources[0]))
    pinned = "" if link.snr_db is None else f", its SNR pinned at {link.snr_db:g} dB"
    return f"{link.name}: {link.scheme.name} at {rate} from {sources} to {receivers}, {link.tag.preset} tag{pinned}."


def _coverage(scenario: Scenario) -> str:
    grid = grid_of(scenario)
    table = scenario.coverage
    datum = f"the floor of each of {len(grid.storeys)} storeys" if len(grid.storeys) > 1 else "the ground"
    return (
        f"{len(grid.x):,} × {len(grid.y):,} cells of {show(grid.resolution, 'm')}, {table.height:g} m above "
        f"{datum}, for a BER of {table.target_ber:g} and a tolerance of {show(table.tolerance, 'm')}."
    )


def _plan(table: PlanTable) -> list[str]:
    if not (table.targets or table.tags):
        return [f"Readers for the scenario's own tags, until {table.read_share:.1%} of them are read."]
    if not table.targets:
        return [f"{counted(table.tags or 0, 'tag')}, anywhere in the coverage area."]
    assets = table.targets
    x, y, z = (_range_of(asset.point[axis] for asset in assets) for axis in range(3))
    radii = _range_of(asset.radius or 0 for asset in assets)
    return [
        f"A tag within {radii} m of each of {counted(len(assets), 'asset')}: {listed(asset.name for asset in assets)}.",
        f"The assets lie at x = {x} m, y = {y} m and z = {z} m.",
        *([f"Further radios may go to {counted(len(table.candidates), 'place')}."] if table.candidates else []),
    ]


def _range_of(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys((metres(ordered[0]), metres(ordered[-1]))))


def _simulation(scenario: Scenario) -> str:
    table = scenario.simulation
    runs = f"{counted(table.replications, 'run')} of {table.duration:g} s"
    return f"{runs} at {table.fidelity} fidelity, with {table.access} access."
