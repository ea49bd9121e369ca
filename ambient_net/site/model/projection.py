"""The map projection between longitude and latitude and a site's local coordinates in metres."""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError
from ambient_net.site.options import SiteOptions

if TYPE_CHECKING:
    import pyproj


@dataclass(frozen=True)
class Projection:
    """The azimuthal equidistant projection on WGS 84 whose x = y = 0 lies at this longitude and latitude.

    The site's x axis is turned anticlockwise from east by `rotation_deg`.
    """

    lon: float
    lat: float
    rotation_deg: float = 0.0

    @classmethod
    def stated_in(cls, options: SiteOptions) -> "Projection | None":
        """The one that `origin` and `rotation` give, if any."""
        return cls(*options.lonlat, options.rotation_deg) if options.lonlat else None

    @property
    def crs(self) -> "pyproj.CRS":
        """The coordinate system whose eastings and northings are the site's x and y, once turned by `rotation_deg`."""
        return _projector(self.lon, self.lat).crs

    def to_local(self, lon: ArrayLike, lat: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The x (east) and y (north) in metres of longitudes and latitudes in degrees."""
        return turned(*self._apply(lon, lat, inverse=False), -self.rotation_deg)

    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The longitudes and latitudes in degrees of local x and y in metres."""
        return self._apply(*turned(x, y, self.rotation_deg), inverse=True)

    def _apply(self, first: ArrayLike, second: ArrayLike, inverse: bool) -> tuple[FloatArray, FloatArray]:
        a, b = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
        u, v = _convert(_projector(self.lon, self.lat), a.ravel(), b.ravel(), inverse=inverse)
        return u.reshape(a.shape)[()], v.reshape(a.shape)[()]


def turned(x: ArrayLike, y: ArrayLike, degrees: float) -> tuple[FloatArray, FloatArray]:
    """The points turned anticlockwise about x = y = 0."""
    points = (np.asarray(x, float) + 1j * np.asarray(y, float)) * np.exp(1j * np.radians(degrees))
    return points.real, points.imag


@cache
def _projector(lon: float, lat: float) -> "pyproj.Proj":
    import pyproj

    return pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, datum="WGS84", units="m")


def _convert(function: Any, a: FloatArray, b: FloatArray, **keywords: bool) -> tuple[FloatArray, FloatArray]:
    # pyproj first tries its arguments as numbers, which NumPy deprecates for an array of one
    u, v = function(*((a.tolist(), b.tolist()) if len(a) == 1 else (a, b)), **keywords)
    return np.asarray(u), np.asarray(v)


def lonlat_from(code: str, points: FloatArray) -> FloatArray:
    """The longitudes and latitudes of (n, 2) eastings and northings in the system `code`: "EPSG:3067", or WKT."""
    import pyproj

    was_online = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)  # PROJ would otherwise fetch datum grids, where PROJ_NETWORK is set
    try:
        transformer = pyproj.Transformer.from_crs(code, "OGC:CRS84", always_xy=True)
        return np.column_stack(_convert(transformer.transform, points[:, 0], points[:, 1]))
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"the coordinate system {code[:60]} is not known", "Export the map in longitude and latitude (EPSG:4326)."
        ) from None
    finally:
        pyproj.network.set_network_enabled(was_online)
