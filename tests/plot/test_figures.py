"""`an.plot`, `an.save`, and what a notebook shows."""

import io
import json
import pickle
import shutil
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

import ambient_net as an

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")

NAME = "<script>$x^$</script>"
TOML = f"""
name = "{NAME}"
site = {{ map = "room.geojson" }}
channel = {{ model = "free-space" }}
radios = [{{ name = "{NAME}", kind = "reader", position = [1, 1, 1], frequency = "915 MHz", power = "10 dBm" }}]
links = [{{ name = "rfid", scheme = "monostatic", source = "{NAME}" }}]
coverage = {{ resolution = 0.2, close_up = {{ around = "{NAME}", radius = 0.5, resolution = 0.1 }} }}
plan = {{ targets = [{{ name = "{NAME}", position = [1.6, 1, 1] }}], report_every = "0.1 s" }}
simulation = {{ duration = "1 s" }}
"""


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    outline = {"type": "Polygon", "coordinates": [[[0, 0], [6, 0], [6, 4], [0, 4], [0, 0]]]}
    features = [{"type": "Feature", "properties": {"building": "yes"}, "geometry": outline}]
    plan = {"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": features}
    (folder / "room.geojson").write_text(json.dumps(plan))
    (folder / "room.toml").write_text(TOML)
    return an.load(folder / "room.toml")


@pytest.fixture(scope="module")
def maps(scenario):
    return an.coverage(scenario.file)


@pytest.fixture(scope="module")
def plan(scenario):
    return an.plan(scenario, proof=True)


@pytest.fixture(scope="module")
def run(plan):
    return an.simulate(plan.scenario)


def axes():
    return Figure((5, 4)).subplots()


def corners(ax):
    walls = next(each for each in ax.collections if isinstance(each, LineCollection))
    return {tuple(point) for line in walls.get_segments() for point in line.tolist()}


def test_a_map_is_drawn_with_its_walls_and_radios_even_from_a_file(maps, tmp_path):
    maps.to_netcdf(tmp_path / "coverage.nc")
    for given in (maps, xr.load_dataset(tmp_path / "coverage.nc"), maps.sel(link="rfid").sortby("y", ascending=False)):
        ax = an.plot.coverage(given, "reliability", ax=axes())
        assert corners(ax) == {(0, 0), (6, 0), (6, 4), (0, 4)}
        assert [line.get_xydata().tolist() for line in ax.lines] == [[[1, 1]]]
        np.testing.assert_array_equal(ax.images[0].get_array().filled(np.nan), maps.reliability.values[0])


def test_a_contour_of_ones_own_layer_lies_at_its_level(maps):
    own = maps.assign(range_m=np.hypot(maps.x - 3, maps.y - 2).transpose("y", "x"))
    ax = an.plot.coverage(own, "range_m", contours=[1.5], limits=(0, 3), ax=axes())
    (lines,) = (each for each in ax.collections if isinstance(each, ContourSet))
    assert np.hypot(*(lines.get_paths()[0].vertices - [3, 2]).T) == pytest.approx(1.5, abs=0.01)
    assert ax.images[0].get_clim() == (0, 3)


def test_a_map_of_the_first_release_is_drawn_without_walls(root):
    old = xr.load_dataset(root / "tests/release/format1/coverage.nc")
    with pytest.warns(an.InputWarning, match="no walls"):
        assert an.plot.coverage(old, "ber", link="wifi", ax=axes()).images


def test_each_storey_has_its_own_walls(tower):
    scenario = an.load(tower() | {"coverage": {"resolution": 1}})
    maps = an.coverage(scenario)
    for storey, width in ((0, 10), (2, 4)):
        assert max(corners(an.plot.coverage(maps, storey=storey, ax=axes())))[0] == width
        assert max(corners(an.plot.coverage(maps.sel(storey=storey), ax=axes())))[0] == width
        assert max(corners(an.plot.site(scenario, storey=storey, ax=axes())))[0] == width
    with pytest.raises(an.InputError, match=r"several storeys.*0, 1, 2"):
        an.plot.coverage(maps)


@pytest.mark.parametrize("kind", ["pdf", "svg"])
def test_figures_go_on_the_callers_axes_and_make_small_vector_files(scenario, maps, plan, run, kind):
    results = {"site": scenario, "coverage": maps, "plan": plan, "timeline": run, "spectrum": run}
    results["curve"] = an.ber_curve("monostatic", range(10))
    with matplotlib.rc_context({"font.size": 13}):
        settings = dict.copy(matplotlib.rcParams)  # this copy does not choose a backend
        figure = Figure((12, 8))
        for (name, result), ax in zip(results.items(), figure.subplots(2, 3).flat, strict=True):
            assert getattr(an.plot, name)(result, ax=ax) is ax
            assert ax.has_data()
            assert ax.xaxis.label.get_fontsize() == 13
        figure.savefig(file := io.BytesIO(), format=kind)
        assert dict.copy(matplotlib.rcParams) == settings
    assert len(file.getvalue()) < 300_000


def test_a_speckled_map_stays_small(maps, rng):
    cells = np.arange(400) / 100
    speckled = maps.reindex(x=cells, y=cells).assign_attrs(resolution_m=0.01)
    speckled.reliability[:] = rng.random((400, 400))
    ax = an.plot.coverage(speckled, ax=axes())
    ax.figure.savefig(file := io.BytesIO(), format="svg")
    assert len(file.getvalue()) < 1_000_000


def test_counts_are_drawn_with_their_intervals():
    counts = {"errors": [100, 0], "bits": [1000] * 2, "ber": [0.1, 0], "ber_low": [0.08, 0], "ber_high": [0.12, 0.004]}
    waveform = xr.Dataset({name: ("snr_db", values) for name, values in counts.items()}, {"snr_db": [0, 9]})
    ax = an.plot.curve(waveform, ax=axes())
    np.testing.assert_allclose(ax.collections[0].get_segments(), [[[0, 0.08], [0, 0.12]]])
    assert ax.lines[-1].get_xydata().tolist() == [[9, 0.004]]


def test_wrong_arguments_are_named(maps, plan, run):
    for draw, message in [
        (lambda: an.plot.coverage(maps, "reliabilty"), 'layer: .*Did you mean "?reliability'),
        (lambda: an.plot.coverage(maps, link="srs"), "link: .*rfid"),
        (lambda: an.plot.coverage(maps, storey=1), "no storey 1"),
        (lambda: an.plot.coverage(maps.ber), "DataArray"),
        (lambda: an.plot.coverage(maps.isel(x=0)), "not a coverage map"),
        (lambda: an.plot.coverage(maps, contours=0.9), "contours: .*not a list"),
        (lambda: an.plot.coverage(maps, "ber", limits=(0, 1)), "logarithmic"),
        (lambda: an.plot.coverage(maps, limits=(1, 0)), "not a range"),
        (lambda: an.plot.coverage(maps, ax=Figure().subplots(2)), "one Matplotlib axes"),
        (lambda: an.plot.curve(maps), "not a BER curve"),
        (lambda: an.plot.plan(run), "an.plan"),
        (lambda: an.plot.timeline(run, "tag"), "panel: .*tags"),
        (lambda: an.plot.spectrum(run, source="x"), "source: "),
    ]:
        with pytest.raises(an.InputError, match=message):
            draw()


def test_save_writes_the_same_files_as_the_command(scenario, maps, plan, run, tmp_path):
    from ambient_net.cli import main

    with pytest.raises(SystemExit, match="0"):
        main(["run", str(scenario.file), "-o", str(tmp_path / "command")])
    files = an.save(tmp_path / "saved", run, maps, an.coverage(scenario, close_up=NAME), plan)
    assert files[0].name == "report.html"
    assert {file.name for file in files} == {file.name for file in (tmp_path / "command").iterdir()}
    for file in files:
        other = tmp_path / "command" / file.name
        if file.suffix == ".xlsx":  # a workbook holds the time at which it was written
            pd.testing.assert_frame_equal(pd.read_excel(file), pd.read_excel(other))
        else:
            assert file.read_bytes() == other.read_bytes(), file.name


def test_save_finds_the_scenario_of_a_map(scenario, maps, tmp_path, monkeypatch):
    monkeypatch.setattr("ambient_net.report.saving.write_study", lambda study, *_, **__: study)
    assert an.save(tmp_path, maps.sel(x=slice(1, 3)).copy(deep=True)).scenario.site.bounds == (0, 0, 6, 4)
    from_elsewhere = pickle.loads(pickle.dumps(maps))
    with pytest.raises(an.InputError, match=r"save\(folder, scenario, maps\)"):
        an.save(tmp_path, from_elsewhere)
    assert an.save(tmp_path, scenario, from_elsewhere, None).scenario is scenario
    monkeypatch.chdir(scenario.folder)
    assert an.save(tmp_path, from_elsewhere).scenario.name == NAME


def test_save_refuses_before_it_writes(scenario, maps, plan, run, tmp_path):
    elsewhere = an.simulate(plan.scenario.replace({"site": None}))
    for results, message in [
        ((), "no result"),
        ((maps.ber,), "DataArray"),
        ((run, run), "2 runs"),
        ((maps, elsewhere), "different sites"),
        ((maps.sel(link="rfid"),), "whole map"),
        ((maps[["ber"]],), "whole map"),
        ((an.ber_curve("monostatic", 0),), "not a coverage map"),
    ]:
        with pytest.raises(an.InputError, match=message):
            an.save(tmp_path / "out", *results)
    assert not (tmp_path / "out").exists()
    shutil.copy(scenario.folder / "room.geojson", tmp_path)
    (tmp_path / "tags.csv").write_text("name,x,y\nmine,2,1\n")
    (tmp_path / "s.toml").write_text(f'{TOML}\ntags = "tags.csv"')
    with pytest.raises(an.InputError, match="read as input"):
        an.save(tmp_path, an.simulate(an.load(tmp_path / "s.toml").replace({"seed": 2})))


def test_notebooks_show_names_as_text(scenario, plan, run, tmp_path):
    x = np.arange(2.0, 5.9, 0.3)
    fit = an.calibrate(scenario, pd.DataFrame({"radio": NAME, "x": x, "y": 3, "z": 1, "level_dbm": -30 - x}))
    sweep = an.sweep(scenario.replace({"plan": None, "coverage": None}), {"name": [NAME]}, workers=1)
    for result in (scenario, plan, run, fit, sweep):
        tags, texts = [], []
        parser = HTMLParser()
        parser.handle_starttag = lambda tag, _, tags=tags: tags.append(tag)
        parser.handle_data = texts.append
        parser.feed(result._repr_html_())
        assert "script" not in tags
        assert NAME in texts
    assert [file.name for file in an.save(tmp_path, sweep)] == ["sweep.csv", "sweep.nc", "summary.json"]
    assert an.load(an.save(tmp_path, fit)[0]).calibration
