"""The parts of a site that are traced at a resolution of their own: a building, and the outdoors."""

from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.early.candidates import Tiling
from ambient_net.site import Site

Bounds = tuple[float, float, float, float]

_NEIGHBOURHOOD = 50.0  # metres around a building, from which most of the reflections that enter it come
_APRON = 1.0  # metres outside a building's bounds that still belong to its zone


@dataclass(frozen=True)
class Zone:
    """Points in a zone share its tiles of path candidates and its voxels of the late field."""

    bounds: Bounds
    heights: tuple[float, float]
    outdoors: bool
    surroundings: "Zone | None" = None

    @property
    def tiling(self) -> Tiling:
        return Tiling.over(self.bounds)

    def box(self, margin: float) -> FloatArray:
        """(2, 3) lowest and highest corner, widened by the margin on all sides."""
        west, south, east, north = self.bounds
        return np.array([[west, south, self.heights[0]], [east, north, self.heights[1]]]) + np.array(
            [[-margin], [margin]]
        )

    def targets(self, own: FloatArray) -> list[FloatArray]:
        """Ever larger (2, 3) boxes at which rays are aimed, starting with one around the zone itself.

        A far radio reaches a building mostly through a narrow window of directions, but also by way of its neighbours.
        """
        if self.surroundings is None:
            return [own]
        city = self.surroundings.box(_APRON)
        near = self.box(_NEIGHBOURHOOD)
        near[:, 2] = city[:, 2]
        return [own, _around(own, near), _around(own, _around(near, city))]


def _around(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.array([np.minimum(one[0], other[0]), np.maximum(one[1], other[1])])


def zones_of(site: Site) -> list[Zone]:
    """The site's own zone, and then that of its surroundings if it has any."""
    z = site.mesh.triangles[..., 2]
    everything = (float(z.min()), float(z.max()))
    if site.surroundings is None:
        return [Zone(site.bounds, everything, site.kind == "outdoor")]
    low = np.minimum(site.bounds[:2], site.surroundings[:2]).tolist()
    high = np.maximum(site.bounds[2:], site.surroundings[2:]).tolist()
    city = Zone((low[0], low[1], high[0], high[1]), everything, True)
    return [Zone(site.bounds, (site.storeys[0].elevation, site.storeys[-1].ceiling), False, city), city]


def zone_of(zones: list[Zone], points: FloatArray) -> IntArray:
    """(n,) index of the zone of each of the (n, 3) points."""
    if len(zones) == 1:
        return np.zeros(len(points), int)
    low, high = zones[0].box(_APRON)
    high[2] = zones[0].heights[1] + 1e-3
    return np.where(np.all((low <= points) & (points <= high), axis=1), 0, len(zones) - 1)
