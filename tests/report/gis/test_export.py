"""The exports are judged by a conversion through Earth-centred coordinates, which shares nothing with PROJ."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import rasterio.warp
import shapely
from shapely.geometry import shape

import ambient_net as an
from ambient_net.report.gis import write_gis

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning", "error::PendingDeprecationWarning")

KML = {"": "http://www.opengis.net/kml/2.2"}
CENTRE, RADIUS, HOLE = np.array([1510.0, -795.0]), 12.0, 3.0
ORIGINS = {"Helsinki": (24.94, 60.17), "Santiago": (-70.65, -33.44), "across 180°": (179.98583, -16.8)}


def earth_centred(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    e2 = 6.69437999014e-3  # WGS 84
    normal = 6378137.0 / np.sqrt(1 - e2 * np.sin(lat) ** 2)
    return (normal * np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - e2) * np.sin(lat)])).T


def east_north(lonlat, origin):
    """On the tangent plane, which 2 km out differs from the distance along the ground by under 0.1 mm."""
    lon, lat = np.radians(origin)
    axes = [[-np.sin(lon), np.cos(lon), 0], [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]]
    return (earth_centred(*np.asarray(lonlat)[:, :2].T) - earth_centred(*origin)) @ np.transpose(axes)


def scenario_at(root, origin, area=((1490, -815), (1540, -780)), resolution=0.5):
    return an.load(
        {
            "site": {"map": str(root / "maps/street.geojson")} | ({"origin": origin} if origin else {}),
            "channel": {"model": "free-space"},
            "radios": [
                {"name": "ue", "kind": "lte-ue", "position": [1500, -800, 1.5], "frequency": "782 MHz"},
                {"name": "bs", "kind": "lte-bs", "position": [1300, -700, 25]},
            ],
            "links": [{"name": "srs", "scheme": "lte-srs", "source": "ue", "receiver": "bs"}],
            "tags": [{"name": "pump", "position": [1501, -799, 1]}],
            "coverage": {"area": area, "resolution": resolution, "tolerance": 0},
        }
    )


@pytest.fixture(scope="module", params=ORIGINS)
def export(request, root, tmp_path_factory):
    """A map, far from the origin, whose BER meets the target on a ring."""
    origin, folder = ORIGINS[request.param], tmp_path_factory.mktemp("gis")
    scenario = scenario_at(root, origin)
    maps = an.coverage(scenario)
    distance = np.hypot(maps.x.values - CENTRE[0], maps.y.values[:, None] - CENTRE[1])
    maps.ber.values[0] = np.where(distance < HOLE, np.nan, np.minimum(0.01 * 2 ** (distance - RADIUS), 0.5))
    maps.reliability.values[0] = np.where(distance < HOLE, np.nan, np.clip(1.5 - distance / 10, 0, 1))
    files = write_gis(scenario, maps, folder, "x_")
    assert sorted(folder.iterdir()) == sorted(files)
    return origin, maps, {file.suffix: file for file in files}


def features_in(file):
    return {each["properties"]["name"]: each for each in json.loads(file.read_text("utf-8"))["features"]}


def placemarks_in(file):
    def points(parent):
        return [tuple(map(float, point.split(","))) for point in parent.findtext(".//coordinates", None, KML).split()]

    def geometry(mark):
        polygons = [
            (points(each.find("outerBoundaryIs", KML)), [points(hole) for hole in each.findall("innerBoundaryIs", KML)])
            for each in mark.findall(".//Polygon", KML)
        ]
        return shapely.MultiPolygon(polygons) if polygons else shapely.Point(points(mark)[0])

    marks = ElementTree.parse(file).findall(".//Placemark", KML)
    return {mark.findtext("name", None, KML): geometry(mark) for mark in marks}


def test_the_geotiff_holds_every_layer_and_its_provenance(export):
    _, maps, files = export
    with rasterio.open(files[".tif"]) as raster:
        assert raster.descriptions == tuple(maps.data_vars)
        assert np.isnan(raster.nodata)
        assert raster.units[raster.descriptions.index("incident_dbm")] == "dBm"
        assert {key: raster.tags()[key] for key in maps.attrs} == {key: str(v) for key, v in maps.attrs.items()}
        for name, band in zip(raster.descriptions, raster.read(), strict=True):
            np.testing.assert_array_equal(band[::-1], maps[name].values[0].astype("f4"))


def test_the_geotiffs_cells_lie_within_a_millimetre_of_their_places(export):
    origin, maps, files = export
    with rasterio.open(files[".tif"]) as raster:
        rows, columns = np.indices(raster.shape).reshape(2, -1)
        lonlat = rasterio.warp.transform(raster.crs, "EPSG:4326", *raster.xy(rows, columns))
    expected = np.column_stack([maps.x.values[columns], maps.y.values[::-1][rows]])
    assert east_north(np.transpose(lonlat), origin) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "radius"),
    [("BER 0.01 or better", RADIUS), ("reliability 90% or more", 6.0), ("reliability 50% or more", 10.0)],
)
def test_contours_lie_within_a_cell_of_their_ring(export, name, radius):
    origin, _, files = export
    feature = features_in(files[".geojson"])[f"srs: {name}"]
    on_earth = shape(feature["geometry"])
    assert on_earth.is_valid
    assert np.abs(on_earth.bounds).max() <= 180
    assert len(on_earth.geoms) == (2 if origin[0] > 179 else 1)
    assert all(part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors) for part in on_earth.geoms)
    parts = shapely.transform(shapely.get_parts(on_earth), lambda points: east_north(points, origin))
    local = shapely.union_all(shapely.buffer(parts, 1e-4))
    ring = shapely.Point(CENTRE).buffer(radius, 64) - shapely.Point(CENTRE).buffer(HOLE, 64)
    assert local.exterior.hausdorff_distance(ring.exterior) < 0.05
    assert local.boundary.hausdorff_distance(ring.boundary) < 0.5
    assert feature["properties"]["area_m2"] == pytest.approx(local.area, rel=1e-3)
    assert placemarks_in(files[".kml"])[f"srs: {name}"].equals_exact(on_earth, 1e-12)


def test_radios_and_tags_are_points(export):
    origin, _, files = export
    features, placemarks = features_in(files[".geojson"]), placemarks_in(files[".kml"])
    for name, (x, y, z) in {"ue": (1500, -800, 1.5), "bs": (1300, -700, 25), "pump": (1501, -799, 1)}.items():
        points = [features[name]["geometry"]["coordinates"], placemarks[name].coords[0][:2]]
        assert east_north(points, origin) == pytest.approx(np.array([[x, y]] * 2), abs=1e-3)
        assert features[name]["properties"]["height_m"] == placemarks[name].z == z


def test_speckle_in_fine_cells_stays_valid_once_rounded(root, tmp_path, rng):
    scenario = scenario_at(root, (15.6, 78.2), ((1502, -800), (1502.06, -799.94)), 0.001)
    maps = an.coverage(scenario)
    maps.ber.values[0] = rng.choice([0, 1e-4, 0.01, 0.0100001, 0.1, 0.5, np.nan], maps.ber.shape[1:])
    write_gis(scenario, maps, tmp_path)
    contours = [each for each in features_in(tmp_path / "contours.geojson").values() if "level" in each["properties"]]
    assert [each["properties"]["level"] for each in contours[:4]] == [0.1, 0.01, 0.001, 0.0001]
    x, y = np.meshgrid(maps.x, maps.y)
    for contour in contours[:4]:
        assert shape(contour["geometry"]).is_valid
        local = shapely.transform(shape(contour["geometry"]), lambda points: east_north(points, (15.6, 78.2)))
        agree = shapely.contains_xy(local, x, y) == (maps.ber.values[0] <= contour["properties"]["level"])
        assert agree.all()


def test_a_site_with_no_place_on_earth_gives_no_files(root, tmp_path):
    scenario = scenario_at(root, None, resolution=5)
    assert write_gis(scenario, an.coverage(scenario), tmp_path) == []
    assert not any(tmp_path.iterdir())
