"""Warnings about input that is valid, but probably comes from a wrong unit or origin, or lies beyond the models."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.devices.placed import Placed
from ambient_net.devices.radios.reader import Transceiver
from ambient_net.devices.radios.region import REGIONS
from ambient_net.errors import InputWarning
from ambient_net.scenario.cells import sounding_warnings
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.scenario import Scenario
from ambient_net.site import Site
from ambient_net.units import metres, show, to_db, to_dbm

_ON_MASTS = ("lte-bs", "fm-station")  # these may serve a site from outside its map
_WITHOUT_SAMPLES = ("wifi", "fm-receiver")  # these hand out packets or audio, and no IQ samples

# The thresholds of the warnings are assumptions. They change no result.
_INDOOR_MARGIN = 2.0  # metres that a device may lie outside a floor plan
_OUTDOOR_MARGIN = 1000.0  # metres that it may lie outside any other map
_WALL_CLEARANCE = 0.002  # metres from a wall's plane
_MAX_PLAUSIBLE_WATTS = 1e3
_ROUNDING_DB = 0.05  # by which a power may pass its limit
_NOTABLE_OFFSET_DB = 3.0  # of a surveyed radio
_ANTENNA_BAND = 1.3  # ratio of frequencies over which a measured pattern may hold


def warn_of_likely_mistakes(scenario: Scenario) -> None:
    """Give one warning for each kind of likely mistake in the radios, tags, assets and coverage area."""
    for message in (
        *_power_warnings(scenario),
        *_antenna_warnings(scenario),
        *_hardware_warnings(scenario),
        *_survey_warnings(scenario),
        *_placement_warnings(scenario),
        *sounding_warnings(scenario.cells, scenario.links),
    ):
        warnings.warn(f"{scenario.file}: {message}" if scenario.file else message, InputWarning, stacklevel=4)


def _power_warnings(scenario: Scenario) -> Iterator[str]:
    for radio in scenario.radios.values():
        if radio.kind not in _ON_MASTS and radio.power > _MAX_PLAUSIBLE_WATTS:
            written = f"{to_dbm(radio.power):.4g}"
            yield f'radios: "{radio.name}" sends {written} dBm, which is over a kilowatt. Do you mean "{written} mW"?'
        if isinstance(radio, Transceiver) and radio.region:
            region = REGIONS[radio.region]
            excess_db = to_db(radio.power / region.max_eirp) + radio.antenna.net_gain_db
            if excess_db > _ROUNDING_DB:
                allowed_dbm = to_dbm(radio.power) - excess_db
                yield (
                    f'radios: "{radio.name}" radiates {excess_db:.1f} dB over the limit of {region.limit} in the '
                    f'region "{radio.region}". Write power = "{region.limit}", or {allowed_dbm:.1f} dBm at its port.'
                )


def _antenna_warnings(scenario: Scenario) -> Iterator[str]:
    for link in scenario.links.values():
        tags = [tag for tag in scenario.tags if tag.link == link.name]
        near = link.near_antenna(np.reshape([tag.point for tag in tags], (-1, 3)))
        if near.any():
            others = f", like {near.sum() - 1:,} more," * bool(near.sum() > 1)
            yield (
                f'tags: "{tags[near.argmax()].name}"{others} is within a quarter wavelength of an antenna of '
                f'"{link.name}". Far-field gains do not hold there, so its results mean little. Move it further off.'
            )
    uses = {
        (antenna.label, antenna.measured.frequency, source.carrier): None
        for link in scenario.links.values()
        for source, receiver in link.pairs
        for antenna in (source.antenna, receiver.antenna, link.tag.antenna)
        if antenna and antenna.measured
    }
    for file, measured_at, carrier in uses:
        if measured_at and not 1 / _ANTENNA_BAND < carrier / measured_at < _ANTENNA_BAND:
            yield f"{file} is a pattern at {show(measured_at, 'Hz')}, but is used at {show(carrier, 'Hz')}."


def _hardware_warnings(scenario: Scenario) -> Iterator[str]:
    """Receivers and tag clocks that would do worse than their link's model."""
    for link in scenario.links.values():
        scheme = link.scheme
        ordinary = [radio for radio in link.receivers if radio.kind in _WITHOUT_SAMPLES]
        if scheme.needs_samples and ordinary:
            yield (
                f'links: "{link.name}" is read from IQ samples, which an ordinary radio of the kind '
                f'"{ordinary[0].kind}" does not give. The results take "{ordinary[0].name}" to give them. '
                'Make it an "sdr", or choose another scheme.'
            )
        greatest_ppm = min(scheme.greatest_clock_ppm(source) for source in link.sources)
        if link.tag.clock_ppm > greatest_ppm:
            yield (
                f'links: the tags of "{link.name}" have a clock_ppm of {link.tag.clock_ppm:,g}. Over '
                f"{greatest_ppm:,.0f}, the {scheme.name} receiver may do worse than maps and plans say. Give the tags "
                'a better clock, or simulate them with fidelity = "waveform".'
            )


def _survey_warnings(scenario: Scenario) -> Iterator[str]:
    """Radios that a calibration has no offset for, where those that it has are too large for the uncertainty."""
    surveyed = scenario.calibration.radios if scenario.calibration else {}
    offsets_db = [abs(radio.offset_db) for radio in surveyed.values()]
    radios = (radio for link in scenario.links.values() for radio in link.radios)
    others = list(dict.fromkeys(f'"{radio.name}"' for radio in radios if radio.name not in surveyed))
    if others and offsets_db and max(offsets_db) > max(scenario.uncertainty.level_db, _NOTABLE_OFFSET_DB):
        yield (
            f"calibration: the surveyed radios were up to {max(offsets_db):.0f} dB off the model, and "
            f"{', '.join(others)} may be as far off. Survey them too, or raise uncertainty.level."
        )


def _placement_warnings(scenario: Scenario) -> list[str]:
    if (site := scenario.site) is None:
        return []
    radios = [radio for radio in scenario.radios.values() if not is_distant(radio)]
    plan = scenario.plan
    return [
        *_position_warnings(site, "radios", [radio for radio in radios if radio.kind not in _ON_MASTS]),
        *_position_warnings(site, "radios", [radio for radio in radios if radio.kind in _ON_MASTS], anywhere=True),
        *_position_warnings(site, "tags", scenario.tags),
        *_position_warnings(site, "plan.targets", plan.targets if plan else (), has_antenna=False),
        *_position_warnings(site, "plan.candidates", plan.candidates if plan else (), anywhere=True),
        *_coverage_warnings(scenario, site),
        *_model_warnings(scenario, site),
    ]


def misplaced(thing: Placed, site: Site | None) -> Iterator[str]:
    """The warnings about the position of one device."""
    return _position_warnings(site, None, [thing]) if site else iter(())


def look_like_degrees(xy: FloatArray, site: Site) -> BoolArray:
    """Which of (n, 2) points would be on the site, or near it, if they were longitudes and latitudes."""
    possible: BoolArray = (np.abs(xy[:, 0]) <= 180) & (np.abs(xy[:, 1]) <= 90)
    if site.projection is not None and possible.any():
        local = np.column_stack(site.projection.to_local(*xy[possible].T))
        possible[possible] = _distance_outside(local, site) < _OUTDOOR_MARGIN
    return possible & (site.projection is not None)


def _position_warnings(
    site: Site, key: str | None, things: Sequence[Placed], anywhere: bool = False, has_antenna: bool = True
) -> Iterator[str]:
    """One message for each check that some of `things` fail. Each thing counts under its first failure only."""
    if not things:
        return
    points = np.array([thing.point for thing in things])
    xy = points[:, :2]
    z = points[:, 2]
    degrees = (look_like_degrees(xy, site) | look_like_degrees(xy[:, ::-1], site)) & xy.any(axis=1)
    cure = (
        "For those, write lonlat = [longitude, latitude]." if key else f"Give metres on the map, {_extent_text(site)}."
    )
    checks = [(degrees, f"is in metres, but looks like degrees. {cure}")]
    if not anywhere:
        enclosed = _is_roofed(site) and not site.surroundings
        off = _distance_outside(xy, site) > (_INDOOR_MARGIN if enclosed else _OUTDOOR_MARGIN)
        checks.append(
            (off, f"lies off the map, {_extent_text(site)}. Positions are in metres, from the map's own origin.")
        )
        if _is_roofed(site):
            floor = site.storeys[0].elevation
            ceiling = site.storeys[-1].ceiling
            if enclosed:  # with surroundings, a device may stand on the roof
                checks.append((z > ceiling + 1e-6, f"is above the ceiling. {_ceiling_hint(ceiling)}"))
            checks.append((z < floor - 1e-6, f"is under the floor, at z = {metres(floor)} m. Raise it."))
    if site.entry_loss:
        message = "is inside a building, so its results are an estimate: one building may lose 10 dB more or less."
        checks.append((site.under_roof(points), message))
    if has_antenna and len(site.storeys) > 1:
        slabs = np.array([storey.elevation for storey in site.storeys[1:]])
        in_slab = (abs(z[:, None] - slabs) < _WALL_CLEARANCE).any(axis=1) & ~site.is_outdoors(xy)
        checks.append((in_slab, "is in the slab between two storeys. Move it a few centimetres up or down."))
    if has_antenna and site.kind == "indoor":
        cure = "Move it a few centimetres into the room that it is for."
        checks.append((site.in_wall(points, _WALL_CLEARANCE), f"is in a wall, and may count as on either side. {cure}"))
    reported = np.zeros(len(things), bool)
    for suspect, message in checks:
        if len(unreported := np.flatnonzero(suspect & ~reported)):
            first = things[unreported[0]]
            others = f", like {len(unreported) - 1:,} more," * (len(unreported) > 1)
            who = f'{key}: "{first.name}"' if key else first.name
            yield f"{who} at [{metres(*first.point)}]{others} {message}"
        reported |= suspect


def _model_warnings(scenario: Scenario, site: Site) -> Iterator[str]:
    if scenario.channel.model_for(site) == "38.901" and (len(site.storeys) > 1 or site.surroundings):
        yield 'channel.model: "38.901" adds no loss for floors and facades. Leave `model` out, to trace through them.'
    if scenario.channel.model == "sionna" and site.clutter:
        yield 'channel.model: "sionna" adds no loss for racks and foliage. Leave `model` out, to count it.'
    if scenario.channel.model == "sionna" and site.surroundings:
        yield 'channel.model: "sionna" lets signals through the buildings around. Leave `model` out, to block them.'


def _coverage_warnings(scenario: Scenario, site: Site) -> Iterator[str]:
    corners = np.reshape(scenario.area, (2, 2))
    nearest = np.clip(np.reshape(site.bounds, (2, 2)).mean(axis=0), *corners)
    if scenario.coverage.area and look_like_degrees(corners, site).all() and np.ptp(corners, axis=0).max() < 0.1:
        yield f"coverage.area: its corners look like degrees. Give them in metres on the map, {_extent_text(site)}."
    elif _distance_outside(nearest[None], site)[0] > (
        0 if _is_roofed(site) and not site.surroundings else _OUTDOOR_MARGIN
    ):
        yield f"coverage.area: it lies off the map, {_extent_text(site)}. Give its corners in those metres."
    if not _is_roofed(site):
        return
    if len(site.storeys) > 1:
        ceiling = min(storey.ceiling - storey.elevation for storey in site.storeys)
    else:
        ceiling = site.storeys[0].ceiling
    if scenario.coverage.height + site.ground_level > ceiling + 1e-6:
        yield f"coverage.height: {scenario.coverage.height:g} m is above the ceiling. {_ceiling_hint(ceiling)}"
    if (tolerance := scenario.coverage.tolerance) >= 1:
        yield f'coverage.tolerance: {tolerance:g} m is much for mounting a tag indoors. Do you mean "{tolerance:g} cm"?'


def _is_roofed(site: Site) -> bool:
    return bool(site.storeys) and site.storeys[-1].roofed


def _distance_outside(xy: FloatArray, site: Site) -> FloatArray:
    """How far each point is from the site's bounds, or from those of its surroundings."""
    bounds = site.surroundings or site.bounds
    return np.hypot(*(xy - np.clip(xy, bounds[:2], bounds[2:])).T)


def _extent_text(site: Site) -> str:
    west, south, east, north = (metres(round(edge, 1)) for edge in site.bounds)
    return f"where x runs from {west} to {east} m and y from {south} to {north} m"


def _ceiling_hint(ceiling: float) -> str:
    return f"Lower it to under {metres(ceiling)} m, or give the walls their height."
