"""Finds a scenario's map and passes it to the reader of its format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import shapely

from ambient_net.errors import InputError, located, suggest_file
from ambient_net.options import choose
from ambient_net.runtime import engines
from ambient_net.runtime.files import require_file
from ambient_net.site import formats, limits
from ambient_net.site.build.from_features import layouts_from_features
from ambient_net.site.build.from_layout import indoor_site, outdoor_site
from ambient_net.site.build.scene.site import site_from_scene
from ambient_net.site.build.storeys import stacked
from ambient_net.site.build.surroundings import in_surroundings
from ambient_net.site.formats import is_built_in_scene
from ambient_net.site.interpretation.material_names import MaterialLibrary
from ambient_net.site.model.layout import SiteGeometry
from ambient_net.site.model.site import Site
from ambient_net.site.options import METRES_PER_UNIT, SiteOptions, StoreyOptions, unit_symbol
from ambient_net.site.readers import imdf
from ambient_net.site.readers.archive import unpacked
from ambient_net.site.readers.geojson import LONLAT, read_geojson
from ambient_net.site.readers.osm import read_osm
from ambient_net.site.readers.osm_json import is_osm_json
from ambient_net.site.readers.xml import root_name
from ambient_net.site.wording import warn
from ambient_net.wording import counted

# Assumed bounds in metres, above which a number was probably meant in centimetres
_THICKEST_WALL = 3.0
_HIGHEST_HALL = 100.0
_BUILDING_KEYS = ("level", "storeys", "storey_height", "lowest_storey", "surroundings")
_ENTRY_LOSS_NOTE = (
    "Levels inside buildings are an estimate, from the median entry loss of ITU-R P.2109. "
    "A single building may lose 10 dB more or less."
)


def load_site(options: SiteOptions, folder: Path | None = None) -> Site:
    """Read a map, and build its triangle mesh and materials.

    Args:
        options: The `[site]` table. The suffix of its `map` selects the reader.
        folder: The folder that the map's path is relative to. Default: the current one.

    Raises:
        InputError: If the map is missing, damaged, too large, or holds nothing to build.

    Example:
        >>> load_site(SiteOptions(map="maps/office.geojson")).kind
        'indoor'
    """
    library = MaterialLibrary(options)
    read: Site | list[SiteGeometry]
    if isinstance(options.storeys, tuple):
        read = _listed_storeys(options, options.storeys, library, folder)
    else:
        read = _read_map(options, library, folder)
    if isinstance(read, Site):
        keys = (*_BUILDING_KEYS, "drawing", "height_property", "height_units")
        _refuse_keys(options, keys, "a Sionna scene is traced as it stands", "Remove this key.")
        site = read
    elif read[0].kind == "outdoor":
        cure = 'Remove this key or, if the map is a floor plan, set kind = "indoor".'
        _refuse_keys(options, _BUILDING_KEYS, "the map is read as an outdoor map, which has no storeys", cure)
        with _building_from(read[0].file):
            site = outdoor_site(read[0], options, library)
    else:
        site = _building(read, options, library, folder)
    if not isinstance(read, Site):
        _refuse_keys(options, ("up",), "it is for a Sionna scene", "Remove it.")
    if not any(file.suffix.lower() == ".dxf" for file in site.files):
        _refuse_keys(options, ("drawing",), "it is for a DXF drawing", "Remove it. `level` chooses a storey.")
    if site.kind == "indoor":
        cure = "Remove it. For signals from outside, give `surroundings`."
        _refuse_keys(options, ("entry_loss",), "it is for the buildings of an outdoor map", cure)
    _warn_of_large_sizes(options, site)
    notes = (*site.notes, _ENTRY_LOSS_NOTE) if options.entry_loss else site.notes
    return replace(site, rotation_deg=options.rotation_deg, entry_loss=options.entry_loss, notes=notes)


def _refuse_keys(options: SiteOptions, keys: tuple[str, ...], cause: str, cure: str) -> None:
    for key in keys:
        if getattr(options, key) is not None:
            raise InputError(cause, cure, place=key)


def _building(plans: list[SiteGeometry], options: SiteOptions, library: MaterialLibrary, folder: Path | None) -> Site:
    """The site of these floor plans, repeated and set in its surroundings as the options say."""
    if isinstance(options.storeys, int) and options.storeys > 1:
        plans = [replace(plans[0], level="")] * options.storeys
    with _building_from(None):
        site = indoor_site(stacked(plans, options), options, library)
    if not (around := options.surroundings):
        return site
    own_keys = around.model_dump(exclude={"ground"}) | {"floor": around.ground, "materials": options.materials}
    city_options = SiteOptions.parse(own_keys | {"kind": "outdoor"})
    with located(place="surroundings"):
        city = read_layouts(city_options, MaterialLibrary(city_options), folder)[0]
    with _building_from(None):
        return in_surroundings(site, any(plan.is_geographic for plan in plans), city, options, city_options)


def _listed_storeys(
    options: SiteOptions, storeys: tuple[StoreyOptions, ...], library: MaterialLibrary, folder: Path | None
) -> list[SiteGeometry]:
    plans = []
    origin = options.origin
    for index, storey in enumerate(storeys):
        own = {
            "map": storey.map or options.map,
            "level": storey.level,
            "units": storey.units or options.units,
            "drawing": storey.drawing or options.drawing,
            "kind": "indoor",
            "origin": origin,
        }
        library.more_maps_follow = index + 1 < len(storeys)
        with located(place=f"storeys[{index}]"):
            plan = read_layouts(options.model_copy(update=own), library, folder)[0]
        if plan.projection:  # all plans share the first one's
            origin = (plan.projection.lon, plan.projection.lat)
        plans.append(replace(plan, elevation=storey.elevation, level=storey.name or plan.level))
    return plans


def read_layouts(options: SiteOptions, library: MaterialLibrary, folder: Path | None) -> list[SiteGeometry]:
    """The geometry of a map that is to be joined with others."""
    read = _read_map(options, library, folder)
    if isinstance(read, Site):
        cure = "Use a .geojson, .gpkg, .shp, .osm, .osm.pbf or .dxf file."
        raise InputError("a Sionna scene cannot be joined with other maps", cure, place="map")
    return read


def _read_map(options: SiteOptions, library: MaterialLibrary, folder: Path | None) -> Site | list[SiteGeometry]:
    """A Sionna scene as a finished site, or any other map as the geometry of each level that is asked for."""
    if is_built_in_scene(options.map):
        scenes = {path.stem: path for path in sorted(engines.sionna_folder().glob("rt/scenes/*/*.xml"))}
        with located(place="map"):
            name = choose(options.map.partition(":")[2], scenes, "scene of Sionna's")
        path = scenes[name]
    else:
        path = Path(folder or "") / options.map.replace("\\", "/")
        if not os.path.exists(path):  # noqa: PTH110  (Path.exists raises for a name that no file could have)
            cure = suggest_file(path) or "A map's path starts at the scenario's folder."
            raise InputError(f"{path}: there is no such file", cure, place="map")
    with _building_from(path):
        read = _read(path, options, library)
    if isinstance(read, Site):
        return read
    return [replace(layout, file=path, companions=_companions(path)) for layout in read]


def _companions(path: Path) -> tuple[Path, ...]:
    """The further files that a map of several files is read from."""
    if venue := _venue_of(path):
        names = [venue / name for name in imdf.FILES]
    else:
        suffixes = formats.SHAPEFILE_SIDECARS if path.suffix.lower() == ".shp" else ()
        names = [path.with_suffix(case(suffix)) for suffix in suffixes for case in (str.lower, str.upper)]
    return tuple(name for name in names if name.exists())


def _venue_of(path: Path) -> Path | None:
    """The folder of the IMDF venue that this path is, or is a file of."""
    if path.is_dir():
        return path if formats.is_venue(path) else None
    is_part = path.name in (*imdf.FILES, "manifest.json", "venue.geojson") and formats.is_venue(path.parent)
    return path.parent if is_part and imdf.has_levels(path.parent) else None


@contextmanager
def _building_from(path: Path | None) -> Iterator[None]:
    """Report whatever goes wrong in the block as a mistake in this map, or in the site if there are several."""
    try:
        yield
    except InputError as error:
        raise error.within(path) from None
    except shapely.errors.GEOSException:
        cure = "Repair them with the program that drew the map, or with Fix geometries in QGIS."
        raise InputError("its outlines are too tangled to be built", cure, path) from None
    except OSError as error:
        raise InputError(f"the map cannot be read ({error.strerror})", "Check the path.", path) from None


def _warn_of_large_sizes(options: SiteOptions, site: Site) -> None:
    """Warn of a bare number that was probably meant in centimetres."""
    for key, likely in (("thickness", _THICKEST_WALL), ("height", _HIGHEST_HALL if site.kind == "indoor" else None)):
        if likely and (size := getattr(options, key) or 0) > likely:
            warn(f"site.{key}", f'{size:g} m is much for a wall. If you mean centimetres, write "{size:g} cm".')


def _read(path: Path, options: SiteOptions, library: MaterialLibrary) -> Site | list[SiteGeometry]:
    name = path.name.lower()
    if venue := _venue_of(path):
        return _from_venue(venue, options, library)
    if name.endswith(formats.LAYERED_SUFFIXES):
        return _from_layers([path], options, library)
    if name.endswith(formats.ARCHIVE_SUFFIXES):
        return _from_archive(path, options, library)
    osm_json = name.endswith(".json") and is_osm_json(path)
    if name.endswith(formats.GEOJSON_SUFFIXES) and not osm_json:
        return _from_geojson(path, options, library)
    if name.endswith(".xml"):
        require_file(path, limits.OSM_XML_MB, limits.CUT_DOWN)
    if osm_json or name.endswith((".osm", ".pbf")) or (name.endswith(".xml") and root_name(path) == "osm"):
        return _from_osm(path, options, library)
    if name.endswith(".dxf"):
        from ambient_net.site.build.drawing.layout import layout_from_drawing  # ezdxf takes half a second to import

        if options.level or options.storeys == "all":
            cure = 'List the storeys by file or by plan: storeys = [{ map = "l1.dxf" }, ...] or [{ drawing = 1 }, ...].'
            raise InputError("a drawing has no levels to choose from", cure)
        return [layout_from_drawing(path, options, library)]
    if name.endswith(".xml"):
        return site_from_scene(path, options, library)
    formats.refuse_unread_format(path)
    raise InputError("this is not a kind of map that can be read", formats.READ_FORMATS)


def _from_osm(path: Path, options: SiteOptions, library: MaterialLibrary) -> list[SiteGeometry]:
    if options.units not in (None, "degrees"):
        raise InputError("OpenStreetMap is always in longitude and latitude", "Remove `units`.")
    features, notes, rooms = read_osm(path, options.kind == "indoor")
    if rooms:
        skipped = f"{counted(rooms, 'room')} or other indoor features"
        notes.append(f'Skipped {skipped}; kind = "indoor" reads them.')
        if not options.kind and rooms >= sum(feature.says("building") for feature in features) > 0:
            warn(options.map, f'{skipped} are not built. Set kind = "indoor" in [site] to read them, or "outdoor".')
    options = options.model_copy(update={"kind": options.kind or "outdoor"})
    return layouts_from_features(features, "degrees", options, library, notes)


def _from_venue(folder: Path, options: SiteOptions, library: MaterialLibrary) -> list[SiteGeometry]:
    if options.kind == "outdoor":
        raise InputError("an IMDF venue is a floor plan", "For its buildings alone, name its footprint.geojson.")
    features, notes = imdf.read_venue(folder)
    options = options.model_copy(update={"kind": "indoor"})
    return layouts_from_features(features, options.units or "degrees", options, library, notes)


def _from_layers(files: list[Path], options: SiteOptions, library: MaterialLibrary) -> list[SiteGeometry]:
    from ambient_net.site.readers.gis_layers import read_layers  # GDAL takes a moment to load

    features, system, notes = read_layers(files, options, library)
    return layouts_from_features(features, options.units or system, options, library, notes)


def _from_archive(path: Path, options: SiteOptions, library: MaterialLibrary) -> list[SiteGeometry]:
    with unpacked(path) as folder:
        files = sorted(folder.iterdir())
        if formats.is_venue(folder):
            return _from_venue(folder, options, library)
        if layered := [file for file in files if file.suffix in formats.LAYERED_SUFFIXES]:
            return _from_layers(layered, options, library)
        if len(files) == 1 and files[0].suffix == ".geojson":
            return _from_geojson(files[0], options, library)
        raise InputError("it holds no Shapefile, GeoPackage or IMDF venue", "Unpack it, and name the map in it.")


def _from_geojson(path: Path, options: SiteOptions, library: MaterialLibrary) -> list[SiteGeometry]:
    features, members, crs = read_geojson(path)
    system: str | None = options.units
    if not system and "units" in members:
        system = choose(unit_symbol(members["units"]), [*METRES_PER_UNIT, "degrees"], "unit")
    if not system and crs:
        system = "degrees" if crs == LONLAT else crs
    if not options.kind and members.get("kind", "").lower() in ("indoor", "outdoor"):
        options = options.model_copy(update={"kind": members["kind"].lower()})
    return layouts_from_features(features, system, options, library, [])
