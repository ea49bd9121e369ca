"""Maps, files, figures and the run's tables of a building with several storeys."""

import json

import numpy as np
import pytest
import rasterio
from matplotlib.figure import Figure

import ambient_net as an
from ambient_net.mapping.result import CoverageResult
from ambient_net.mapping.summary import summarise
from ambient_net.plot.site_map import draw_site
from ambient_net.report.results.coverage import describe_coverage, write_coverage
from ambient_net.report.results.network import describe_simulation

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")


def friis_db(distance):
    return 20 * np.log10(299_792_458.0 / 915e6 / (4 * np.pi * distance))


def test_each_storey_is_mapped_above_its_own_floor(tower):
    maps = an.coverage(tower())
    assert maps.ber.dims == ("link", "storey", "y", "x")
    assert maps.storey.values.tolist() == [0, 1, 2]
    x, y = np.meshgrid(maps.x, maps.y)
    for number, z in enumerate([1, 5, 9]):
        distance = np.sqrt((x - 2) ** 2 + (y - 3) ** 2 + (z - 6.5) ** 2)
        assert maps.receiver_gain_db.sel(link="rfid", storey=number).values == pytest.approx(
            friis_db(distance), abs=0.01
        )


def test_each_storey_counts_its_own_floor(tower):
    scenario = an.load(tower())
    summary = summarise(scenario, an.coverage(scenario))
    storeys = [each["links"]["rfid"] for each in summary["storeys"].values()]
    assert [each["mapped_area_m2"] for each in storeys] == [60, 60, 24]
    assert summary["links"]["rfid"]["reliable_area_m2"] == sum(each["reliable_area_m2"] for each in storeys)


def test_a_close_up_shows_the_storey_of_its_radio(tower):
    maps = an.coverage(tower(), close_up="gate")
    assert (maps.ber.dims, maps.storey.item()) == (("link", "y", "x"), 1)
    assert maps.receiver_gain_db.sel(x=2, y=3).item() == pytest.approx(friis_db(1.5), abs=0.01)


def test_files_and_words_go_storey_by_storey(tower, tmp_path):
    coverage = CoverageResult.of(an.load(tower()))
    names = {path.name for path in write_coverage(coverage, tmp_path)}
    assert {"rfid_reliability.png", "storey_0_rfid_ber.png", "storey_2_contours.kml", "close_up_gate.nc"} <= names
    with rasterio.open(tmp_path / "storey_2_rfid.tif") as raster:
        level = raster.read(raster.descriptions.index("backscatter_dbm") + 1)
    assert level[::-1] == pytest.approx(coverage.maps.backscatter_dbm.values[0, 2])
    features = json.loads((tmp_path / "storey_2_contours.geojson").read_text())["features"]
    assert [each["properties"]["name"] for each in features if each["geometry"]["type"] == "Point"] == ["high"]
    assert any("of storey 2 (Attic)" in line for line in describe_coverage(coverage))


def test_a_run_and_a_sweep_report_each_storey(tower):
    run = an.simulate(tower() | {"simulation": {"duration": "1 s"}})
    assert run.tags.storey.tolist() == [0, 2]
    assert run.sources.storey.tolist() == [1]
    assert [(key, each["tags"]) for key, each in run.summary["storeys"].items()] == [("0", 1), ("2", 1)]
    assert any(line.startswith("On storey 2 (Attic), ") for line in describe_simulation(run))
    swept = an.sweep(tower() | {"tags": []}, {"coverage.height": [1, 2]}, workers=1)
    assert swept.table.storey_2_coverage_rfid_mapped_area_m2.tolist() == [24, 24]


def test_a_figure_shows_where_an_antenna_points_and_which_storey_it_is_on(tower):
    document = tower()
    document["radios"][0]["antenna"] = {"pattern": "sector", "azimuth": 90}
    scenario = an.load(document)
    axes = Figure().subplots()
    draw_site(axes, scenario, (0, 0, 10, 6), storey=scenario.site.storeys[0])
    arrow, label = axes.texts
    assert np.array(arrow.xyann) / np.hypot(*arrow.xyann) == pytest.approx([1, 0])
    assert label.get_text() == "gate\non storey 1"
