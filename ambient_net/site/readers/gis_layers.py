"""The layers of GeoPackages and Shapefiles, which GDAL reads through pyogrio."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pyogrio
import pyproj
import shapely

from ambient_net.errors import InputError, library_errors, located
from ambient_net.runtime.files import require_file
from ambient_net.site import limits
from ambient_net.site.interpretation.clutter_kinds import kind_in_names
from ambient_net.site.interpretation.material_names import IGNORE, MaterialLibrary
from ambient_net.site.interpretation.properties import HEIGHT_KEYS
from ambient_net.site.interpretation.roles import Role, folded, role_of
from ambient_net.site.model.feature import Feature, key_name
from ambient_net.site.model.projection import lonlat_from
from ambient_net.site.options import SiteOptions
from ambient_net.site.wording import listed, warn

_EXPORT_AGAIN = "Export it again, as QGIS can."
# GDAL goes by a file's content, and some of its other formats name further files or servers.
_SIGNATURES = {".gpkg": ("GeoPackage", b"SQLite format 3\0"), ".shp": ("Shapefile", b"\0\0\x27\x0a")}
_BUILDINGS = re.compile(
    "building|bldg|footprint|geba[e]?ude|batiment|edifici|gebouw|pand|rakennu|byggnad|bygning|budyn|здани|建筑|建物|건물"
)
_FULL_NAMES = {  # a Shapefile cuts the names of its columns to ten letters
    name[:10]: name
    for name in ("building_levels", "building_part", "building_height", "building_id", "bldg_height", "measuredheight")
}
_PLAN_PARTS = (Role.WALL, Role.DOOR, Role.WINDOW, Role.PILLAR, Role.ROOM, Role.FITTING, Role.OUTLINE)


class LayerContents(NamedTuple):
    """`system` is "degrees" if the files name their coordinate systems, and None if the coordinates are as stored."""

    features: list[Feature]
    system: str | None
    notes: list[str]


class _Layer(NamedTuple):
    file: Path
    name: str
    geometry_type: str


def read_layers(files: list[Path], options: SiteOptions, library: MaterialLibrary) -> LayerContents:
    """The features of the layers that hold buildings or a floor plan, or that the user gave a material."""
    layers = [layer for file in files for layer in _layers_in(file)]
    library.note_layers(layer.name for layer in layers)
    chosen = _chosen(layers, options, library)
    features: list[Feature] = []
    systems: set[str | None] = set()
    corners = 0
    for layer in chosen:
        is_named = len(layers) > 1 or library.for_layer(layer.name) or role_of([layer.name]) is Role.WALL
        own, system = _read(layer, {"feature_type": layer.name} if is_named else {}, options)
        corners += shapely.get_num_coordinates([feature.geometry for feature in own]).sum()
        limits.require_at_most(corners, limits.MAP_CORNERS, "corners")
        features += own
        systems |= {system} if own else set()
    if None in systems and len(systems) > 1:
        raise InputError("only some of its layers name a coordinate system", "Give each its own, as QGIS can.")
    named = sorted(filter(None, systems))
    notes = [
        f"Read the layers {listed(layer.name for layer in chosen)}" + (f", from {listed(named)}." if named else ".")
    ]
    if unused := [layer.name for layer in layers if layer not in chosen]:
        notes.append(f"Left out the layers {listed(unused, 30)}; `layers` gives one a material.")
    return LayerContents(features, "degrees" if named else None, notes)


@contextlib.contextmanager
def _reading(file: Path) -> Iterator[None]:
    cause = f"this {_SIGNATURES[file.suffix.lower()][0]} is damaged or cut short"
    with library_errors(["pyogrio", "pyproj", "shapely"], cause, _EXPORT_AGAIN, file), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")  # of rings, dates and measures, which do not matter here
        yield


def _layers_in(file: Path) -> list[_Layer]:
    require_file(file, limits.GIS_FILE_MB, limits.CUT_DOWN)
    what, signature = _SIGNATURES[file.suffix.lower()]
    with file.open("rb") as stream:
        if stream.read(len(signature)) != signature:
            raise InputError(f"this is not a {what}", _EXPORT_AGAIN, file)
    if what == "Shapefile" and not (file.with_suffix(".shx").exists() or file.with_suffix(".SHX").exists()):
        raise InputError("its .shx file is missing", "Put the .shx, .dbf and .prj files beside it.", file)
    with _reading(file):
        return [_Layer(file, name, kind) for name, kind in pyogrio.list_layers(file.resolve()) if kind]


def _chosen(layers: list[_Layer], options: SiteOptions, library: MaterialLibrary) -> list[_Layer]:
    """By the user's choice and the layers' names, or else by their heights, or else all that hold areas."""
    layers = [layer for layer in layers if library.for_layer(layer.name) != IGNORE]
    if not layers:
        raise InputError("it has no layer of shapes to read", "Check what was exported, and `layers`.")
    stated = [layer for layer in layers if library.for_layer(layer.name)]
    named = [layer for layer in layers if _BUILDINGS.search(folded(layer.name)) or role_of([layer.name]) in _PLAN_PARTS]
    clutter = [layer for layer in layers if kind_in_names([layer.name])]
    if stated or named:
        return [layer for layer in layers if layer in stated + named + clutter]
    areas = [layer for layer in layers if "Polygon" in layer.geometry_type and layer not in clutter] or layers
    likely = [layer for layer in areas if _has_heights(layer, options)] or areas
    if len(areas) > 1:
        cure = f'Name the right ones in [site], as in layers = {{ "{likely[0].name[:60]}" = "concrete" }}.'
        read = listed(layer.name for layer in likely)
        warn(options.map, f"no layer's name says that it holds buildings, so these are built: {read}. {cure}")
    return [layer for layer in layers if layer in likely + clutter]


def _has_heights(layer: _Layer, options: SiteOptions) -> bool:
    with _reading(layer.file):
        fields = set(map(key_name, pyogrio.read_info(layer.file.resolve(), layer.name)["fields"]))
    return bool(fields & {*HEIGHT_KEYS, "building", key_name(options.height_property or "height")})


def _read(layer: _Layer, common: dict[str, str], options: SiteOptions) -> tuple[list[Feature], str | None]:
    """The layer's features, and the name of the coordinate system from which they were converted to degrees."""
    with _reading(layer.file):
        meta, _, shapes, columns = pyogrio.raw.read(
            layer.file.resolve(),
            layer.name,
            force_2d=True,
            datetime_as_string=True,
            max_features=limits.MAP_CORNERS + 1,
        )
        if shapes is None:
            raise InputError(f'its layer "{layer.name[:40]}" has lost its shapes', _EXPORT_AGAIN, layer.file)
        limits.require_at_most(len(shapes), limits.MAP_CORNERS, "features")
        geometries = shapely.from_wkb(shapes, on_invalid="fix")
        crs = pyproj.CRS(meta["crs"]).to_2d() if meta["crs"] and not options.units else None
    geometries[shapely.is_missing(geometries)] = shapely.GeometryCollection()
    with located(layer.file):
        limits.require_finite(shapely.get_coordinates(geometries), _EXPORT_AGAIN)
    if crs and not ((crs.is_projected or crs.is_geographic) and not crs.name.lower().startswith("undefined")):
        crs = None
    keys = [key_name(_as_unicode(field)) for field in meta["fields"]]
    keys = [_FULL_NAMES.get(key, key) for key in keys]
    if crs:
        geometries = shapely.transform(geometries, lambda points: lonlat_from(crs.to_wkt(), points))
        if "foot" in crs.axis_info[0].unit_name and not options.height_units and set(keys) & set(HEIGHT_KEYS):
            cure = 'Set height_units = "ft" or "m" in [site].'
            warn(options.map, f"its coordinates are in feet, but its heights are read as metres. {cure}")
    features = []
    for number, (geometry, *values) in enumerate(zip(geometries, *(one.tolist() for one in columns), strict=True), 1):
        properties = common | dict(zip(keys, map(_as_unicode, values), strict=True))
        features.append(Feature(geometry, properties, f"feature {number} of {layer.name[:40]}"))
    return features, crs.name if crs else None


def _as_unicode(value: Any) -> Any:
    """A Shapefile that names no encoding is read as Latin-1. Text that is also valid as UTF-8 was written so."""
    if isinstance(value, str) and not value.isascii():
        with contextlib.suppress(UnicodeError):
            return value.encode("latin-1").decode()
    return value
