"""Names that look like code, formulas or mathematics stay text in every file. page/test_viewer.py tests the report."""

import csv
import json
from xml.etree import ElementTree

import pandas as pd
import pytest
import rasterio
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.patheffects import PathEffectRenderer

import ambient_net as an
from ambient_net.mapping.result import CoverageResult
from ambient_net.plot.coverage_figures import write_best_link, write_close_up, write_layer
from ambient_net.plot.site_map import write_site_figure
from ambient_net.report.gis import write_gis
from ambient_net.report.records import write_csv

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")

NAMES = ["<script>alert(1)</script>", "</script>", "=1+1", "$x^", "$x^$", r"\$y_$", "]]>&amp;", "../Töölö"]
ALL = " ".join(NAMES)


@pytest.fixture(scope="module")
def coverage(root):
    link = {"scheme": "lte-srs", "source": f"ue {ALL}", "receiver": "$x^", "snr": "20 dB"}
    scenario = an.load(
        {
            "name": f"site {ALL}",
            "site": {"map": str(root / "maps/office.geojson"), "origin": [24.9, 60.2]},
            "channel": {"model": "free-space"},
            "radios": [
                {"name": f"ue {ALL}", "kind": "lte-ue", "position": [6, 4, 1.5], "frequency": "782 MHz"},
                {"name": "$x^", "kind": "lte-bs", "position": [60, 20, 10]},
            ],
            "links": [link | {"name": ALL}, link | {"name": "_$x^"}],
            "tags": [
                {"name": name, "position": [7, 3 + index / 4], "link": ALL}
                for index, name in enumerate([*NAMES, "bell\a"])
            ],
            "coverage": {"area": [[4, 2], [8, 6]], "resolution": 0.25},
        }
    )
    return CoverageResult(scenario, an.coverage(scenario), {})


def test_in_gis_files(coverage, tmp_path):
    first, _, geojson, kml = files = write_gis(coverage.scenario, coverage.maps, tmp_path)
    assert {file.parent for file in files} == {tmp_path}
    wanted = {*NAMES, f"ue {ALL}", f"{ALL}: BER 0.01 or better"}
    assert wanted < {each["properties"]["name"] for each in json.loads(geojson.read_text("utf-8"))["features"]}
    tree = ElementTree.parse(kml)
    assert wanted | {f"site {ALL}", "bell\ufffd"} < {name.text for name in tree.findall(".//{*}name")}
    assert not any("script" in (each.text or "") for each in tree.iter() if not each.tag.endswith("}name"))
    with rasterio.open(first) as raster:
        assert (raster.tags()["link"], raster.tags()["name"]) == (ALL, f"site {ALL}")


def test_in_csv_files(tmp_path):
    formulas = ["=1+1", "+1", "-A1", "@SUM(A1)"]
    table = pd.DataFrame({"name": [*NAMES[:2], "$x^", *formulas], "=A1": -1.5})
    with write_csv(table, tmp_path / "tags.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["name", "'=A1"]
    assert rows == [[name, "-1.5"] for name in (*NAMES[:2], "$x^", *(f"'{each}" for each in formulas))]


def test_in_figures(coverage, tmp_path, monkeypatch):
    drawn = set()

    def record(self, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        if not ismath:
            drawn.add(text.lstrip("\N{ZERO WIDTH SPACE}"))

    for renderer in (RendererAgg, PathEffectRenderer):
        monkeypatch.setattr(renderer, "draw_text", record)
    scenario, maps, path = coverage.scenario, coverage.maps, tmp_path / "figure.png"
    write_site_figure(scenario, path)
    write_layer(scenario, maps, scenario.links[ALL], "reliability", path)
    write_close_up(scenario, maps, scenario.links["_$x^"], scenario.radios[f"ue {ALL}"], path)
    write_best_link(scenario, maps, path)
    for start in (f"site {ALL}, cut", f"site {ALL}: {ALL}", f"site {ALL}: _$x^", f"ue {ALL}", "_$x^: "):
        assert any(text.startswith(start) for text in drawn), start
    assert "$x^" in drawn
