"""Resolves the position of a radio, a tag or an asset to x, y and z, however it was written."""

from typing import TypeVar

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.devices.placed import Placed
from ambient_net.devices.radios.fm import FmStation
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError, located
from ambient_net.options import plain
from ambient_net.site import Site, Storey
from ambient_net.site.interpretation.levels import storey_number
from ambient_net.site.wording import listed
from ambient_net.units import metres

P = TypeVar("P", bound=Placed)

_DEFAULT_HEIGHT = 1.5  # metres; assumed, as for a hand-held device

_MAX_MAP_DISTANCE = 200_000.0  # metres; assumed: farther from the map, longitude and latitude were probably swapped


def place(thing: P, site: Site | None) -> P:
    """A copy whose `position` is x, y and z in metres. A position in a solid or under the ground is an error."""
    key = "position" if thing.lonlat is None else "lonlat"
    if thing.position is not None and thing.lonlat is not None:
        raise InputError("position and lonlat are both given", "Keep one of them.", place=key)
    written = thing.position if thing.lonlat is None else _from_lonlat(thing.lonlat, site)
    if written is None:
        raise InputError(f'"{thing.name}" has no place', "Add position = [x, y, z] in metres, or lonlat.", place=key)
    if len(written) == 3 and thing.height is not None:
        raise InputError("the position already holds a height", "Keep one of them.", place="height")
    ground = float(site.ground_height(np.array([written[:2]]))[0]) if site else 0.0
    with located(place="storey"):
        storey = None if thing.storey is None else find_storey(thing.storey, site)
    floor = storey.elevation if storey else ground
    z = written[2] if len(written) == 3 else floor + (_DEFAULT_HEIGHT if thing.height is None else thing.height)
    if site and storey and not is_on(storey, z, site):
        cause = f'"{thing.name}" at z = {metres(z)} m is not on storey {storey.name}'
        span = f"That storey runs from z = {metres(storey.elevation)} to {metres(storey.ceiling)} m."
        cure = f"{span} Give [x, y] and a `height` above its floor."
        raise InputError(cause, cure, place=key if len(written) == 3 else "height")
    position = (float(written[0]), float(written[1]), float(z))
    if site and z < ground and site.is_outdoors(np.array([position]))[0]:
        raise InputError(f'"{thing.name}" is below the ground', f"Raise it above z = {ground:.4g} m.", place=key)
    if site and site.inside_solid(np.array([position]))[0]:
        cause = f'"{thing.name}" at [{metres(*position)}] is inside a solid, where no signal goes'
        cure = f"Move it into the open{_clear_height_hint(position, site)}."
        if site.kind == "outdoor" and not isinstance(thing, Radio):
            cure += ' For an estimate inside buildings, set entry_loss = "traditional" in [site].'
        raise InputError(cause, cure, place=key)
    if site and site.entry_loss and isinstance(thing, Radio) and site.under_roof(np.array([position]))[0]:
        cause = f'"{thing.name}" is inside a building, where `entry_loss` allows only tags'
        cure = "Move it outdoors, or give the building's floor plan as `map` and this map as its `surroundings`."
        raise InputError(cause, cure, place=key)
    return thing.model_copy(update={"position": position, "lonlat": None, "height": None, "storey": None})


def find_storey(written: str, site: Site | None) -> Storey:
    """The storey with this name or number, such as "2", "L2", "2nd floor" or "Ground"."""
    if site is None or not site.storeys:
        cure = "Give its height above the ground instead, or give [site] a floor plan with `storeys`."
        raise InputError(f'there is no storey "{written}", since the site is not a building', cure)
    number = storey_number(written)
    named = [storey for storey in site.storeys if plain(storey.name) == plain(written)]
    if found := named or [storey for storey in site.storeys if storey.number == number]:
        return found[0]
    names = listed((storey.name for storey in site.storeys), 30)
    cure = "Set `storeys` in [site] to build more, or `lowest_storey` to count them from another number."
    raise InputError(f'the site has no storey "{written}", only {names}', cure)


def is_on(storey: Storey, z: float, site: Site) -> bool:
    """Whether z lies between the storey's floor and its ceiling. The roof counts as part of the top storey."""
    return storey.elevation <= z and (z <= storey.ceiling or storey is site.storeys[-1])


def _from_lonlat(lonlat: tuple[float, float], site: Site | None) -> tuple[float, ...]:
    if site is None or site.projection is None:
        cure = "Give position = [x, y, z] in metres, or give [site] a map in longitude and latitude or an origin."
        raise InputError("the site has no place on Earth", cure, place="lonlat")
    x, y = (float(np.squeeze(value)) for value in site.projection.to_local(*np.array(lonlat)[:, None]))
    if not np.hypot(x - site.bounds[0], y - site.bounds[1]) < _MAX_MAP_DISTANCE:
        cause = f"{list(lonlat)} is over {_MAX_MAP_DISTANCE / 1e3:.0f} km from the map"
        raise InputError(cause, "Write the longitude first, then the latitude.", place="lonlat")
    return x, y


def _clear_height_hint(position: tuple[float, float, float], site: Site) -> str:
    """The end of a message that names a height above the solid, or nothing if there is none."""
    heights = np.ceil(position[2]) + np.arange(0, 1000, 0.5)
    clear = heights[~site.inside_solid(np.column_stack([np.tile(position[:2], (len(heights), 1)), heights]))]
    return f", or above it to z = {clear[0] + 0.5:.4g} m" if len(clear) else ""


def is_distant(thing: Placed) -> bool:
    """Whether this is an FM station given by bearing and level, whose position is only nominal."""
    return isinstance(thing, FmStation) and thing.bearing_deg is not None


def middle(site: Site | None, radios: list[Radio]) -> FloatArray:
    """(2,) the point that bearings are taken from: the centre of the site, or else the centroid of the radios."""
    if site:
        return np.reshape(site.bounds, (2, 2)).mean(axis=0)
    return np.mean([radio.point[:2] for radio in radios if not is_distant(radio)] or [np.zeros(2)], axis=0)
