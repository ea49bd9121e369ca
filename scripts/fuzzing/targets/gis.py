"""GeoPackages, each file of a Shapefile, zip files and IMDF venues."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import shapely

from fuzzing.targets import Case
from fuzzing.targets.maps import WORDS, map_case

DICTIONARY = [*WORDS, "GEOGCS", "LOCAL_CS", "Foot_US", "Mercator", "Orthographic", "TEXT", "BLOB", "DATETIME", "1251"]
DICTIONARY += ["walkway", "column", "concrete", "open", "ordinal"]

_SHAPEFILE = ("shp", "shx", "dbf", "prj", "cpg")


def cases(folder: Path) -> list[Case]:
    found = []
    for suffix in _SHAPEFILE:  # each case changes one file of a Shapefile of its own
        _write_town(folder / f"{suffix}.shp")
        seed = (folder / f"{suffix}.{suffix}").read_bytes()
        found.append(map_case(f"{suffix}.shp", [seed])._replace(file_name=f"{suffix}.{suffix}"))
    shapefile = {f"town.{suffix}": (folder / f"shp.{suffix}").read_bytes() for suffix in _SHAPEFILE}
    venue = _venue()
    for changed, seed in venue.items():
        (home := folder / Path(changed).stem).mkdir(exist_ok=True)
        for name, data in venue.items():
            (home / name).write_bytes(data)
        found.append(map_case(changed, [seed], storeys="all")._replace(file_name=f"{home.name}/{changed}"))
    found.append(map_case("town.gpkg", [_geopackage(folder / "seed.gpkg")]))
    found.append(map_case("town.zip", [_zipped(shapefile, zipfile.ZIP_STORED), _zipped(venue, zipfile.ZIP_DEFLATED)]))
    return found


def _write_town(path: Path, **options: object) -> None:
    path.unlink(missing_ok=True)
    houses = shapely.to_wkb([shapely.box(5e5 + x, 5e6, 5e5 + x + 20, 5e6 + 15) for x in (0, 50)])
    columns = [np.array([18.0, 7.0]), np.array(["brick", "wood"], object)]
    pyogrio.raw.write(
        path, houses, columns, ["height", "material"], geometry_type="Polygon", crs="EPSG:32633", **options
    )


def _geopackage(path: Path) -> bytes:
    """With small pages and no triggers, so that a change is likely to hit something that is read."""
    _write_town(path, layer="buildings", layer_options={"SPATIAL_INDEX": "NO"})
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        database.executescript("PRAGMA page_size = 512; VACUUM")
    return path.read_bytes()


def _venue() -> dict[str, bytes]:
    room = shapely.box(0, 0, 1e-4, 1e-4)
    rows = {
        "level": (room, {"ordinal": 0, "outdoor": False}),
        "unit": (room, {"category": "room", "level_id": "level"}),
        "opening": (shapely.LineString([(1e-5, 0), (2e-5, 0)]), {"level_id": "level", "door": {"type": "swinging"}}),
    }
    files = {}
    for kind, (shape, properties) in rows.items():
        feature = {"id": kind, "feature_type": kind, "geometry": shape.__geo_interface__, "properties": properties}
        files[f"{kind}.geojson"] = json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()
    return files


def _zipped(files: dict[str, bytes], compression: int) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", compression) as archive:
        for name, data in files.items():
            archive.writestr(f"export/{name}", data)
    return stream.getvalue()
