import threading
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ambient_net as an
from ambient_net.network import simulate
from ambient_net.planning import plan
from ambient_net.report.results.sweep import write_sweep
from ambient_net.runtime.parallel import in_threads
from ambient_net.runtime.progress import reporting_to
from ambient_net.study.sweeps import point as sweep_point
from ambient_net.study.sweeps.running import sweep

SCENARIO = {
    "radios": [
        {"name": "ue", "kind": "lte-ue", "position": [0, 0, 1.5], "frequency": "782 MHz"},
        {"name": "bs", "kind": "lte-bs", "position": [50, 0, 1.5]},
    ],
    "links": [{"name": "srs", "scheme": "lte-srs", "source": "ue", "receiver": "bs", "snr": "10 dB"}],
    "coverage": {"area": [[-1, -1], [1, 1]], "resolution": 0.08},
}
SHARE = "coverage_srs_covered_share"


@pytest.fixture
def maps_made(monkeypatch):
    made = []

    def counting(scenario, **keys):
        made.append(scenario)
        return an.coverage(scenario, **keys)

    monkeypatch.setattr(sweep_point, "coverage", counting)
    return made


def test_each_row_is_the_result_of_its_own_scenario(tmp_path):
    settings = {"links.srs.snr": np.array([10, 20]), "links.srs.symbol_time": ["8 ms", "16 ms", "32 ms"]}
    result = sweep(SCENARIO, settings, seeds=[7], workers=1)
    ber = an.coverage(SCENARIO | {"links": [SCENARIO["links"][0] | {"snr": 20, "symbol_time": "8 ms"}]}).ber
    assert result.table.iloc[3][[*settings, "seed", SHARE]].tolist() == [
        20,
        "8 ms",
        7,
        (ber <= 0.01).sum() / ber.count(),
    ]
    csv, netcdf, _ = write_sweep(result, tmp_path)
    assert pd.read_csv(csv)[SHARE].tolist() == pytest.approx(result.table[SHARE].tolist())
    with xr.open_dataset(netcdf) as read:
        assert read[SHARE].sel(dict(zip(settings, [20, "8 ms"], strict=True))).item() == result.table[SHARE][3]
        assert (read[SHARE].shape, read.attrs["version"]) == ((2, 3, 1), an.__version__)


def test_a_point_plans_and_then_simulates_its_plan():
    asking = SCENARIO | {"plan": {"tags": 2}, "simulation": {"duration": "5 s"}}
    row = sweep(asking, {"plan.tags": [2]}).table.iloc[0]
    planned = plan(asking)
    assert (row["plan_served"], row["plan_worst_reliability"]) == (2, planned.tags.reliability.min())
    assert row["simulation_frames_delivered"] == simulate(planned.scenario).tags.frames_delivered.sum() > 0
    assert row[SHARE] > 0


def test_a_point_with_tags_alone_makes_no_map(maps_made):
    tagged = {key: SCENARIO[key] for key in ("radios", "links")} | {"tags": [{"name": "t", "position": [0.3, 0]}]}
    table = sweep(tagged, {"simulation.duration": ["3 s", "9 s"]}, workers=1).table
    assert 0 < table["simulation_frames_sent"][0] < table["simulation_frames_sent"][1]
    assert not maps_made


def test_a_count_of_seeds_starts_at_the_scenarios_own():
    table = sweep(SCENARIO | {"seed": 5, "channel": {"model": "38.901"}}, seeds=3, workers=1).table
    assert table["seed"].tolist() == [5, 6, 7]
    assert table[SHARE].nunique() == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"radios.ue.powr": ["1 W", "2 W"]}, 'Did you mean "power"'),
        ({"links.srs.symbol": [1], "seed": [1, 2]}, 'Did you mean "symbol_time"'),
        ({"covrage.height": [1]}, 'Did you mean "coverage"'),
        ({"radios.phone.power": ["1 W"]}, 'no item "phone"'),
        ({"radios.ue.power": ["1 W"], "radios.0.Power": ["2 W"]}, "set the same value"),
        ({"radios.ue.power": "1 W"}, "not a list of values"),
        ({"seed": [1, 1]}, "listed twice"),
        ({"seed": []}, "no values"),
        ({}, "nothing to sweep"),
        ({"seed": range(10**12)}, "limit of 100,000 points"),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_work(settings, message, maps_made, tmp_path):
    with pytest.raises(an.InputError, match=message):
        sweep(SCENARIO, settings, folder=tmp_path, workers=1)
    assert not maps_made and not any(tmp_path.iterdir())


def test_failed_points_are_reported_and_the_rest_go_on(monkeypatch, tmp_path):
    def failing(scenario, **keys):
        if scenario.radios["bs"].point[0] == 9:
            raise MemoryError("no room")
        return an.coverage(scenario, **keys)

    monkeypatch.setattr(sweep_point, "coverage", failing)
    places = [[0, 0, 1.5], [9, 0, 1.5], [50, 0, 1.5]]
    with pytest.warns(an.InputWarning, match="2 of 3 points failed.*in the same place"):
        result = sweep(SCENARIO, {"radios.bs.position": places}, folder=tmp_path, workers=1)
    assert result.table[SHARE].isna().tolist() == [True, True, False]
    assert result.summary["failed"][1] == {"radios.bs.position": "[9, 0, 1.5]", "error": "MemoryError: no room"}
    assert len(list(tmp_path.glob("points/*"))) == 1
    assert xr.load_dataset(write_sweep(result, tmp_path)[1])["error"][1] == "MemoryError: no room"


def test_an_interrupted_sweep_resumes(maps_made, tmp_path):
    def interrupt(title, done, total):
        if done == 3:
            raise KeyboardInterrupt

    settings = {"links.srs.snr": [5, 10, 15, 20, 25]}
    with pytest.raises(KeyboardInterrupt), reporting_to(interrupt):
        sweep(SCENARIO, settings, folder=tmp_path, workers=1)
    next(tmp_path.glob("points/*.json")).write_text('{"figures": {"cut sho')
    resumed = sweep(SCENARIO, settings, folder=tmp_path, workers=1)
    assert (resumed.resumed, len(maps_made)) == (2, 6)
    pd.testing.assert_frame_equal(resumed.table, sweep(SCENARIO, settings, workers=1).table, check_exact=True)
    assert sweep(SCENARIO | {"seed": 2}, settings, folder=tmp_path, workers=1).resumed == 0


def test_an_edited_map_is_not_resumed(tmp_path, root):
    text, file = (root / "maps" / "office.geojson").read_text(), tmp_path / "office.geojson"
    indoors = SCENARIO | {"site": {"map": file}, "channel": {"model": "free-space"}}
    counts = []
    for version in (text, text, text.replace("glass", "metal")):
        file.write_text(version)
        counts.append(sweep(indoors, seeds=1, folder=tmp_path).resumed)
    assert counts == [0, 1, 0]


def test_a_map_that_is_edited_after_loading_does_not_inherit_the_old_results(tmp_path, root):
    text = (root / "maps" / "office.geojson").read_text()
    file = tmp_path / "office.geojson"
    file.write_text(text)
    indoors = SCENARIO | {"site": {"map": file}, "channel": {"model": "free-space"}}
    loaded = an.load(indoors)
    file.write_text(text.replace("glass", "metal"))
    assert [sweep(each, seeds=1, folder=tmp_path).resumed for each in (loaded, indoors, loaded)] == [0, 0, 1]


def test_each_point_keeps_its_own_warnings():
    table = sweep(SCENARIO, {"coverage.resolution": [0.5, 0.02]}, workers=1).table
    assert ["too coarse" in text for text in table["warnings"]] == [True, False]
    together = threading.Barrier(2)

    def warned(text):
        with sweep_point.collecting_warnings() as messages:
            together.wait()
            warnings.warn(text, an.InputWarning, stacklevel=1)
            together.wait()
        return messages

    assert list(in_threads(warned, "ab", 2)) == [["a"], ["b"]]
