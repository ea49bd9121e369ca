"""Which files are maps, by their names, and what to do with one in a format that is not read."""

from pathlib import Path

from ambient_net.errors import InputError

GEOJSON_SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons", ".geojsonseq")
LAYERED_SUFFIXES = (".gpkg", ".shp")
SHAPEFILE_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
ARCHIVE_SUFFIXES = (".zip", ".imdf")
MAP_SUFFIXES = (*GEOJSON_SUFFIXES, *LAYERED_SUFFIXES, *ARCHIVE_SUFFIXES, ".osm", ".pbf", ".dxf", ".xml")
READ_FORMATS = (
    "Maps are read from GeoJSON, GeoPackage, Shapefile, OpenStreetMap (.osm, .osm.pbf), IMDF, DXF and Sionna's .xml."
)

_UNREAD = {
    suffix: (what, cure)
    for what, suffixes, cure in (
        ("a DWG drawing", ".dwg", "Save it as DXF in the program that drew it."),
        ("a building model", ".ifc .ifczip .rvt .pln .nwd .gbxml", "Export each storey's plan as DXF."),
        ("a drawing of this kind", ".svg .eps .ai .dgn .dwf .dwfx .vsd .vsdx", "Convert it to DXF."),
        ("a picture", ".png .jpg .jpeg .pdf", "Open it with `ambient-net edit`, which traces its walls."),
        ("a picture", ".tif .tiff .bmp .gif .webp .heic", "Save it as PNG, and open that with `ambient-net edit`."),
        (
            "a 3D model by itself",
            ".obj .ply .stl .glb .gltf .fbx .dae .3ds .blend .skp .3dm .usd .usdz .step .stp",
            "Export it as a Mitsuba scene with radio materials, as Blender can.",
        ),
        (
            "a GIS file of this kind",
            ".kml .kmz .gml .citygml .gdb .fgb .parquet .geoparquet .topojson .tab .mif .mbtiles .sqlite .o5m",
            "Export it as GeoPackage or GeoJSON, as QGIS can.",
        ),
        ("one part of a Shapefile", " ".join(SHAPEFILE_SIDECARS), "Name the .shp file beside it."),
        ("an archive of this kind", ".gz .bz2 .xz .7z .rar .tar", "Unpack it."),
    )
    for suffix in suffixes.split()
}


def is_built_in_scene(name: str) -> bool:
    """Whether a map's name is that of a scene that comes with Sionna, such as "sionna:munich", and so of no file."""
    return name.lower().startswith("sionna:")


def is_map(path: Path) -> bool:
    """Whether the path names a map that can be read: by its suffix, or as the folder of an IMDF venue."""
    return path.suffix.lower() in MAP_SUFFIXES or is_venue(path)


def is_venue(path: Path) -> bool:
    """Whether this is a folder that holds the levels of an IMDF venue."""
    try:
        return (path / "level.geojson").is_file()
    except OSError:  # a name that no file could have
        return False


def refuse_unread_format(path: Path) -> None:
    """Refuse a file whose suffix is that of a map in a format that is not read."""
    if known := _UNREAD.get(path.suffix.lower()):
        what, cure = known
        raise InputError(f"{what} cannot be read", f"{cure} {READ_FORMATS}", path)
