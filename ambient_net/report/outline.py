"""What a scenario holds and assumes, in plain words."""

from collections.abc import Iterable
from typing import Any

from ambient_net.devices.antenna import Antenna
from ambient_net.devices.radios.fm import FmStation
from ambient_net.devices.radios.radio import Radio
from ambient_net.mapping.grid import grid_of
from ambient_net.report.presets import describe_presets
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.presets import preset_uses
from ambient_net.scenario.storeys import several_storeys, storey_of, storey_title
from ambient_net.scenario.tables.crowd import CrowdTable
from ambient_net.scenario.tables.plan import PlanTable
from ambient_net.site import Site
from ambient_net.units import metres, show, to_dbm
from ambient_net.wording import bit_rate, counted, joined, quoted

_POLARISATIONS = {"rhcp": "right-hand circular", "lhcp": "left-hand circular"}


def outline(scenario: Scenario, request: PlanTable | None = None) -> dict[str, list[str]]:
    """Describe a scenario under the headings Site, Channel, Uncertainty, Radios, Links, Tag presets and Coverage.

    Crowds, Tags, Plan and Simulation follow. A heading with nothing to say is left out. A planned scenario has no
    `[plan]` of its own, so `request` gives the one that made it.
    """
    request = request or scenario.plan
    sections = {
        "Site": _site(scenario.site) if scenario.site else ["Empty space."],
        "Channel": [_channel(scenario), *_calibration(scenario)],
        "Uncertainty": [f"Reliability is a probability over {uncertainty_in_words(scenario)}."]
        if scenario.links
        else [],
        "Radios": [_radio(scenario, radio) for radio in scenario.radios.values()],
        "Links": [_link(link) for link in scenario.links.values()],
        "Tag presets": describe_presets(preset_uses(scenario.links.values())),
        "Coverage": [_coverage(scenario)] if scenario.links else [],
        "Crowds": [_crowd(crowd) for crowd in scenario.crowds.values()],
        "Tags": [
            f"{count} on {name}."
            for name in scenario.links
            if (count := sum(tag.link == name for tag in scenario.tags))
        ],
        "Plan": [*_plan(request), *_plan_rules(request)] if request else [],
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


def _calibration(scenario: Scenario) -> list[str]:
    return [f"Calibrated on a survey of {quoted(scenario.calibration.radios)}."] if scenario.calibration else []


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
    return f"{mounting}, and errors (standard deviations) of {joined(errors)}"


def _radio(scenario: Scenario, radio: Radio) -> str:
    facts = [radio.kind, "far away" if is_distant(radio) else f"at [{metres(*radio.point)}]"]
    if storey := storey_of(scenario.site, radio):
        facts.append(f"on {storey_title(storey)}")
    if radio.frequency:
        facts.append(show(radio.frequency, "Hz"))
        if radio.transmits and not is_distant(radio):
            facts.append(f"{to_dbm(radio.power):.3g} dBm")
    if isinstance(radio, FmStation) and radio.level and radio.bearing_deg is not None:
        facts.append(f"arriving from a bearing of {radio.bearing_deg:g}° at a level of {to_dbm(radio.level):.3g} dBm")
    else:
        facts.append(antenna_in_words(radio.antenna))
    if radio.antenna.is_directional:
        facts.append(f"aimed at {radio.antenna.azimuth_deg:g}° and tilted down by {radio.antenna.tilt_deg:g}°")
    return f"{radio.name}: {', '.join(facts)}."


def antenna_in_words(antenna: Antenna) -> str:
    """Its pattern, with its gain and whatever else departs from a plain vertical antenna.

    Example:
        >>> antenna_in_words(Antenna.parse({"pattern": "panel", "gain": "9 dBic", "beamwidth": 65, "cable_loss": 1}))
        'panel antenna (9 dBi, 65° beam, right-hand circular, 1 dB of cable loss)'
    """
    details = [f"{antenna.peak_gain_db:.3g} dBi"]
    if antenna.pattern in ("panel", "sector"):
        details.append(f"{antenna.beamwidths_deg[0]:.0f}° beam")
    if antenna.polarization:
        details.append(_POLARISATIONS.get(antenna.polarization, f"{antenna.polarization} polarisation"))
    if antenna.elements > 1:
        details.append(f"{antenna.elements} elements")
    if antenna.cable_loss_db:
        details.append(f"{antenna.cable_loss_db:g} dB of cable loss")
    return f"{antenna.label} antenna ({', '.join(details)})"


def _crowd(crowd: CrowdTable) -> str:
    size = f"{crowd.count:,} people" if crowd.count else f"{crowd.density:g} people a square metre"
    return (
        f"{crowd.name}: {size} with a radio like {crowd.like}, which is connected {crowd.active:.0%} of the time. "
        f"They stand {crowd.standing_share:.0%} of the time, and else walk at {crowd.speed:g} m/s."
    )


def _link(link: Link) -> str:
    sources, receivers = (" or ".join(radio.name for radio in radios) for radios in (link.sources, link.receivers))
    rate = bit_rate(link.scheme.bit_rate(link.sources[0]))
    pinned = "" if link.snr_db is None else f", its SNR pinned at {link.snr_db:g} dB"
    antenna = antenna_in_words(link.tag.antenna or Antenna(gain=link.tag.antenna_gain_db))
    turned = ", turned any way" if link.tag.orientation == "random" else ""
    return (
        f"{link.name}: {link.scheme.name} at {rate} from {sources} to {receivers}, {link.tag.preset} tag{pinned}. "
        f"Each tag has {'an' if antenna[0] in 'aeiou' else 'a'} {antenna}{turned}."
    )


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
        f"A tag within {radii} m of each of {counted(len(assets), 'asset')}: {quoted(asset.name for asset in assets)}.",
        f"The assets lie at x = {x} m, y = {y} m and z = {z} m.",
        *([f"Further radios may go to {counted(len(table.candidates), 'place')}."] if table.candidates else []),
    ]


def _plan_rules(table: PlanTable) -> list[str]:
    rules = [
        table.mount == "wall" and "tags go on walls or racks",
        table.heights and f"tags go at heights of {metres(*table.heights)} m",
        (table.allowed or table.forbidden) and "tags keep to the allowed regions",
        table.report_every and f"a tag reports every {show(table.report_every, 's')}",
        table.min_reliability and f"a tag under a reliability of {table.min_reliability:.0%} is left out",
        table.max_radios is not None and f"up to {counted(table.max_radios, 'radio')} may be added",
    ]
    stated = [rule for rule in rules if isinstance(rule, str)]
    return [f"Its rules: {'; '.join(stated)}."] if stated else []


def _range_of(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys((metres(ordered[0]), metres(ordered[-1]))))


def _simulation(scenario: Scenario) -> str:
    table = scenario.simulation
    runs = f"{counted(table.replications, 'run')} of {table.duration:g} s"
    return f"{runs} at {table.fidelity} fidelity, with {table.access} access."
