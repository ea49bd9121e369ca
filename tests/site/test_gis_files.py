"""GeoPackages, Shapefiles, IMDF venues, and the ways of other publishers of footprints."""

import contextlib
import json
import shutil
import warnings
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from shapely import box

import ambient_net as an
from ambient_net.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::ambient_net.errors.InputWarning")

METRES = {"units": "m"}
HOUSES = [box(0, 0, 30, 20), box(50, 0, 70, 20)]


def write_layer(path, shapes, crs="EPSG:32633", layer=None, encoding=None, **columns):
    """Shapes in metres near 15° E, 45° N, where UTM's scale is 0.9996."""
    move = pyproj.Transformer.from_crs("EPSG:32633", crs or "EPSG:32633", always_xy=True).transform
    placed = (
        shapely.transform(shapes, lambda xy: np.column_stack(move(*(xy + np.array([5e5, 5e6])).T))) if crs else shapes
    )
    data = [np.array(values, object if isinstance(values[0], str) else float) for values in columns.values()]
    kind = shapes[0].geom_type
    with contextlib.nullcontext() if crs else pytest.warns(UserWarning, match="crs"):
        pyogrio.raw.write(
            path,
            shapely.to_wkb(placed),
            data,
            list(columns),
            layer=layer,
            geometry_type=kind,
            crs=crs,
            encoding=encoding,
        )


def zipped(folder, name, pattern):
    with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.glob(pattern):
            archive.write(file, f"export/{file.name}")
            archive.writestr(f"__MACOSX/export/._{file.name}", "not a map")
    return name


@pytest.mark.parametrize("crs", ["EPSG:32633", "EPSG:4326", "EPSG:3857", "+proj=tmerc +lon_0=14.7 +ellps=GRS80"])
@pytest.mark.parametrize("name", ["town.gpkg", "town.shp", "town.zip"])
def test_footprints_in_any_coordinate_system(tmp_path, load, name, crs):
    write_layer(tmp_path / name.replace("zip", "shp"), HOUSES, crs, HEIGHT=[18, 7])
    site = load(zipped(tmp_path, name, "town.[sdpc]*") if name.endswith("zip") else name)
    figures = site.summary()
    assert (figures["buildings"], figures["max_height_m"]) == (2, 18)
    assert figures["extent_m"] == pytest.approx((70 / 0.9996, 20 / 0.9996), abs=0.005)
    assert (site.projection.lon, site.projection.lat) == pytest.approx((15, 45.153), abs=0.001)


@pytest.mark.parametrize(("encoding", "stated"), [("cp1251", True), ("UTF-8", True), ("UTF-8", False)])
def test_a_shapefiles_encoding(tmp_path, load, encoding, stated):
    write_layer(tmp_path / "town.shp", HOUSES, None, encoding=encoding, type=["цех", "дом"], height=[9, 6])
    if not stated:
        (tmp_path / "town.cpg").unlink()
    site = load("town.shp", layers={"цех": "metal"})
    assert site.walls(1, "metal").length == 100
    assert {".shp", ".dbf"} <= {file.suffix for file in site.files}


def test_the_layer_of_buildings_is_found_among_several(tmp_path, load):
    write_layer(tmp_path / "a.gpkg", [box(-9, -9, 99, 99)], layer="parcels", owner=["town"])
    write_layer(tmp_path / "a.gpkg", HOUSES, layer="lod1", height=[18, 7])
    with pytest.warns(InputWarning, match="these are built: lod1"):
        assert load("a.gpkg").summary()["buildings"] == 2
    assert load("a.gpkg", layers={"lod1": "brick"}).walls(1, "brick").length == pytest.approx(180, abs=0.1)
    assert load("a.gpkg", layers={"parcels": "ignore"}).summary()["buildings"] == 2
    write_layer(tmp_path / "a.gpkg", HOUSES[:1], "EPSG:4326", layer="Gebäude", height=[5])
    assert load("a.gpkg").summary()["max_height_m"] == 5


def test_a_floor_plan_in_layers(tmp_path, load):
    write_layer(tmp_path / "a.gpkg", [shapely.LineString(HOUSES[0].exterior)], None, layer="walls", n=[1])
    write_layer(tmp_path / "a.gpkg", [shapely.LineString([(2, 0), (3, 0)])], None, layer="doors", n=[1])
    assert load("a.gpkg").walls(1, "wood").length == 1


@pytest.mark.parametrize("name", ["town.gpkg", "town.shp", "town.dbf", "town.prj", "town.zip"])
def test_damaged_files_give_a_site_or_an_input_error(tmp_path, load, rng, name):
    warnings.simplefilter("ignore", InputWarning)
    write_layer(tmp_path / "town.gpkg", HOUSES, height=[18, 7])
    write_layer(tmp_path / "town.shp", HOUSES, height=[18, 7])
    zipped(tmp_path, "town.zip", "town.[sdp]*")
    whole = np.fromfile(tmp_path / name, np.uint8)
    for trial in range(12):
        data = whole.copy()
        data[rng.integers(len(data), size=4)] = rng.integers(256, size=4)
        data[: rng.integers(len(data)) if trial % 3 == 0 else None].tofile(tmp_path / name)
        try:
            assert len(load(name if name.endswith(("gpkg", "zip")) else "town.shp").mesh.triangles)
        except InputError as error:
            assert "town" in str(error.file) and error.cure


def test_another_format_under_a_gis_name_is_refused(tmp_path, load):
    (tmp_path / "town.gpkg").write_text("<OGRVRTDataSource/>")
    with pytest.raises(InputError, match="not a GeoPackage"):
        load("town.gpkg")


@pytest.mark.parametrize(
    ("properties", "options", "height"),
    [
        ({"Hauteur": "17,5"}, {}, 17.5),
        ({"GEBÄUDEHÖHE": 17.5, "ground_height": 300}, {}, 17.5),
        ({"height_ft": 50}, {}, 15.24),
        ({"HEIGHTROOF": 50}, {"height_units": "ft"}, 15.24),
        ({"height": 50}, {"height_units": "ft"}, 15.24),
        ({"Z Top": 50, "height": 3}, {"height_property": "z top", "height_units": "ft"}, 15.24),
        ({"type": "Feature", "properties": {"height": 8.25}}, {}, 8.25),
    ],
)
def test_heights_under_other_names(drawn, properties, options, height):
    assert drawn((HOUSES[0], properties), top=METRES, **options).summary()["max_height_m"] == pytest.approx(height)


def test_guessed_heights_warn_until_they_are_settled(drawn):
    with pytest.warns(InputWarning, match='height_property = "avg_ht"'):
        assert drawn((HOUSES[0], {"avg_ht": 40}), top=METRES).summary()["max_height_m"] == 12
    with pytest.warns(InputWarning, match="read in feet"):
        assert drawn((HOUSES[0], {"heightroof": 50}), top=METRES).summary()["max_height_m"] == pytest.approx(15.24)
    with pytest.warns(InputWarning, match="assumed for 1 of"):
        drawn((HOUSES[0], {}), top=METRES)
    assert drawn((HOUSES[0], {}), top=METRES, height=9).summary()["max_height_m"] == 9
    with pytest.raises(InputError, match='Did you mean "avg_ht"'):
        drawn((HOUSES[0], {"avg_ht": 40}), top=METRES, height_property="avg_hgt")


def test_leaving_out_most_of_a_map_warns(drawn):
    untagged = [(box(x, 40, x + 10, 50), {}) for x in (0, 20)]
    with pytest.warns(InputWarning, match="2 outlines are not built"):
        drawn((HOUSES[0], {"building": "yes", "height": 9}), *untagged, top=METRES)
    with pytest.warns(InputWarning, match="not known and not built: K3"):
        drawn((box(1, 1, 4, 4).boundary, {"type": "wall"}), (HOUSES[0].boundary, {"type": "K3"}), top=METRES)


@pytest.mark.parametrize("mark", [{"type": "building_part"}, {"building_id": "b"}, {"type": "BuildingPart"}])
def test_parts_replace_their_building(drawn, mark):
    whole = (HOUSES[0], {"id": "b", "height": 60, "has_parts": True})
    site = drawn(
        whole, (box(0, 0, 9, 20), mark | {"height": 60}), (box(9, 0, 30, 20), mark | {"height": 8}), top=METRES
    )
    assert site.summary()["buildings"] == 1
    assert site.inside_solid([(5, 5, 20), (20, 5, 20), (20, 5, 5)]).tolist() == [1, 0, 1]


def test_a_buildings_own_number_does_not_make_it_a_part(drawn):
    houses = [(house, {"id": n, "building_id": n + 1, "height": 9}) for n, house in enumerate(HOUSES)]
    assert drawn(*houses, top=METRES).summary()["buildings"] == 2


def degrees(shape):
    """Metres near the equator, as degrees."""
    return shapely.transform(shape, lambda xy: xy / (111_319.49, 110_574.3))


@pytest.fixture
def venue(tmp_path):
    """Its ids sort otherwise than its ordinals."""
    door = {"type": "swinging"}
    files = {
        "level": [(box(0, 0, 9 + n, 8), {"ordinal": n}, name) for n, name in [(1, "a"), (-1, "b"), (0, "c")]],
        "unit": [
            (box(0, 0, 9, 5), {"category": "classroom", "level_id": "c"}, "u1"),
            (box(0, 5, 9, 8), {"category": "walkway", "level_id": "c"}, "u2"),
        ],
        "opening": [
            (shapely.LineString([(1, 5), (2, 5)]), {"category": "pedestrian", "level_id": "c", "door": None}, "o1"),
            (shapely.LineString([(4, 5), (5, 5)]), {"category": "pedestrian", "level_id": "c", "door": door}, "o2"),
        ],
    }
    (folder := tmp_path / "venue").mkdir()
    for kind, rows in files.items():
        features = [
            {"id": name, "feature_type": kind, "geometry": degrees(shape).__geo_interface__, "properties": properties}
            for shape, properties, name in rows
        ]
        (folder / f"{kind}.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    shutil.move(folder / zipped(folder, "venue.imdf", "*.geojson"), tmp_path)


@pytest.mark.parametrize("name", ["venue", "venue/unit.geojson", "venue.imdf"])
def test_an_imdf_venue(venue, load, crossed, name):
    with pytest.warns(InputWarning, match="only level 0 is built, of -1, 0, 1"):
        site = load(name, origin=[0, 0])
    assert site.bounds == pytest.approx((0, 0, 9, 8), abs=0.001)
    walls = [[wall.name for wall in crossed(site, (x, 2, 1), (x, 9, 1))] for x in (1.4, 4.4, 7)]
    assert walls == [["concrete"], ["wood", "concrete"], ["plasterboard", "concrete"]]
    assert [storey.number for storey in load(name, storeys="all").storeys] == [-1, 0, 1]


@pytest.mark.parametrize("tags", ['<tag k="indoor" v="room"/>', '<tag k="indoor" v="wall"/><tag k="level" v="0"/>'])
def test_the_rooms_of_an_osm_file_are_mentioned(tmp_path, load, tags):
    def way(number, shape, tags):
        corners = "".join(f'<nd lon="{x}" lat="{y}"/>' for x, y in degrees(shape).exterior.coords)
        return f'<way id="{number}">{corners}{tags}</way>'

    ways = way(1, HOUSES[0], '<tag k="building" v="yes"/><tag k="height" v="7"/>') + way(2, box(0, 0, 8, 8), tags)
    (tmp_path / "a.osm").write_text(f"<osm>{ways}</osm>")
    with pytest.warns(InputWarning, match='1 room .*kind = "indoor"'):
        assert load("a.osm").summary()["buildings"] == 1
    assert any('kind = "indoor"' in note for note in load("a.osm", kind="outdoor").notes)


@pytest.mark.parametrize("name", ["house.IFC", "plan.svg", "plan.pdf", "scan.jpg", "town.kml", "plan.dwg", "town.dbf"])
def test_a_format_that_is_not_read_is_named_as_such(tmp_path, name):
    (tmp_path / name).write_bytes(b"\x89 anything")
    for source in (tmp_path / name, {"site": {"map": str(tmp_path / name)}}):
        with pytest.raises(InputError, match=r"cannot be read.*GeoJSON, GeoPackage"):
            an.load(source)


def test_column_names_that_a_shapefile_cut_short(tmp_path, load):
    write_layer(tmp_path / "town.shp", HOUSES, building_l=[7, 2])
    assert load("town.shp").summary()["max_height_m"] == 21
