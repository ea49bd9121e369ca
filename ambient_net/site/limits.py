"""Size limits for maps, chosen to bound time and memory. docs/limitations.md states these figures."""

import numpy as np
from numpy.typing import ArrayLike

from ambient_net.errors import InputError

TEXT_FILE_MB = 200
OSM_XML_MB = 500
OSM_PBF_MB = 100
GIS_FILE_MB = 500
MESH_FILE_MB = 500
PICTURE_FILE_MB = 100
PICTURE_MEGAPIXELS = 80
PICTURE_SECONDS = 60
PICTURE_MEMORY_GB = 4
TRIANGLES = 5_000_000
MAP_CORNERS = 1_000_000
PLAN_SEGMENTS = 200_000
DRAWING_ENTITIES = 1_000_000
SHAPES = 100_000
STOREYS = 200
NESTING = 32
CITY_WIDTH = 50_000.0
_LARGEST_COORDINATE = 1e12  # in any unit

CUT_DOWN = "Cut the map down to the area of interest, with osmium extract, QGIS or the program that drew it."


def require_at_most(count: float, limit: int, what: str, cure: str = CUT_DOWN) -> None:
    if count > limit:
        raise InputError(f"the map has more than the limit of {limit:,} {what}", cure)


def require_finite(coordinates: ArrayLike, cure: str) -> None:
    if not (np.abs(coordinates) < _LARGEST_COORDINATE).all():
        raise InputError("one of its coordinates is not a finite number", cure)
