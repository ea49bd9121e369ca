"""How results go storey by storey. Outdoors, and on a site of one storey, the storey of everything is None."""

import numpy as np
import pandas as pd

from ambient_net.arrays import FloatArray
from ambient_net.devices.placed import Placed
from ambient_net.scenario.placing import is_distant
from ambient_net.site import Site, Storey


def several_storeys(site: Site | None) -> tuple[Storey, ...]:
    """The site's storeys from the lowest up, if it has more than one."""
    return site.storeys if site and len(site.storeys) > 1 else ()


def storeys_at(site: Site | None, points: FloatArray) -> list[Storey | None]:
    """The storey of each of (n, 3) points. It is None for a point in the surroundings."""
    points = np.reshape(points, (-1, 3))
    if site is None or not several_storeys(site):
        return [None] * len(points)
    indices = site.storey_of(points[:, 2])
    outdoors = site.is_outdoors(points)
    return [None if outside else site.storeys[index] for index, outside in zip(indices, outdoors, strict=True)]


def storey_of(site: Site | None, thing: Placed) -> Storey | None:
    """The storey of a radio, a tag or an asset."""
    return None if is_distant(thing) else storeys_at(site, thing.point)[0]


def shows_on(storey: Storey | None, site: Site | None, points: FloatArray) -> list[bool]:
    """Whether each of (n, 3) points belongs in a picture of a storey: it lies on that storey, or outdoors."""
    return [storey is None or own is None or own is storey for own in storeys_at(site, points)]


def floor_height(site: Site | None, xy: FloatArray, storey: Storey | None) -> FloatArray:
    """(n,) the z from which heights count at (n, 2) places: the storey's floor, or else the ground."""
    if storey:
        return np.full(len(xy), storey.elevation)
    return site.ground_height(xy) if site and len(xy) else np.zeros(len(xy))


def floor_under(site: Site | None, points: FloatArray) -> FloatArray:
    """(n,) the z of the floor or the ground under each of (n, 3) points."""
    points = np.reshape(points, (-1, 3))
    ground = floor_height(site, points[:, :2], None)
    if site is None or not several_storeys(site):
        return ground
    elevations = np.array([storey.elevation for storey in site.storeys])
    return np.where(site.is_outdoors(points), ground, elevations[site.storey_of(points[:, 2])])


def datum_name(site: Site | None) -> str:
    """What the heights of maps are measured from: "floor" or "ground"."""
    return "floor" if site and site.storeys else "ground"


def section_height(site: Site, storey: Storey | None, height: float) -> float:
    """What `Site.walls` and `Site.solids` take for a cut at `height` above a storey's floor, or above the ground."""
    if storey:
        return height + storey.elevation - site.ground_level
    return height + site.street_level - site.ground_level if site.surroundings else height


def storey_column(site: Site | None, points: FloatArray) -> dict[str, pd.arrays.IntegerArray]:
    """A table's column `storey` for (n, 3) points, which is empty outdoors. Without several storeys there is none."""
    if not several_storeys(site):
        return {}
    return {"storey": pd.array([storey and storey.number for storey in storeys_at(site, points)], "Int64")}


def storey_title(storey: Storey) -> str:
    """What words and figures call a storey, such as "storey 2" or "storey 0 (Lobby)"."""
    return f"storey {storey.number}" + ("" if storey.name == str(storey.number) else f" ({storey.name})")
