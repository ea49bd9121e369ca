import json
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import ambient_net as an
from ambient_net.cli import main
from ambient_net.link.channel.propagation import propagation_of
from ambient_net.scenario.io.bundle import ScenarioBundle
from ambient_net.study.calibration.regression import Covariance, Regression, Solution

AP = {"name": "ap", "kind": "wifi", "position": [1, 3, 2], "frequency": "2.4 GHz", "power": "20 dBm"}
OPEN = {"radios": [AP]}


def friis_dbm(points, source=AP["position"]):
    return 20 + 20 * np.log10(299792458 / 2.4e9 / (4 * np.pi * np.linalg.norm(np.subtract(points, source), axis=1)))


def survey_of(points, levels, radio="ap"):
    return pd.DataFrame(points, columns=list("xyz")).assign(radio=radio, level_dbm=levels)


def scattered(rng, count, east=20, north=6):
    return rng.uniform([1.5, 0.3, 1.2], [east - 0.3, north - 0.3, 1.2], (count, 3))


@pytest.fixture
def rooms(tmp_path):
    """Three walls across an open area, so that little but the straight path arrives."""
    lines = [{"type": "LineString", "coordinates": [[x, 0], [x, 6]]} for x in (5, 10, 15)]
    features = [{"type": "Feature", "properties": {"type": "wall"}, "geometry": line} for line in lines]
    area = {"type": "Polygon", "coordinates": [[[0, 0], [20, 0], [20, 6], [0, 6], [0, 0]]]}
    features.append({"type": "Feature", "properties": {"type": "area"}, "geometry": area})
    file = tmp_path / "rooms.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": features}))
    return {"site": {"map": str(file)}, "radios": [AP]}


@pytest.mark.parametrize("loss_db", [4, 22])
def test_the_walls_loss_and_the_offset_of_a_multi_wall_law_are_found(rooms, rng, loss_db):
    rooms["site"] |= {"floor": "ignore", "ceiling": "ignore"}
    rooms["channel"] = {"max_depth": 3}
    points = scattered(rng, 60)
    levels = friis_dbm(points) - 5 - loss_db * (points[:, 0] // 5) + rng.normal(0, 1, 60)
    fit = an.calibrate(rooms, survey_of(points, levels))
    assert fit.summary["walls"]["concrete"]["loss_db"] == pytest.approx(loss_db, abs=0.8)
    assert fit.summary["radios"]["ap"]["offset_db"] == pytest.approx(-5, abs=1.2)
    assert fit.summary["cross_validated_rms_db"] < 1.6 < 5 < fit.summary["uncalibrated_rms_db"]
    assert 20 + an.paths(fit.scenario, "ap", points).mean_gain_db.values == pytest.approx(
        fit.residuals.predicted_dbm.values, abs=0.01
    )


def test_the_likelihood_and_held_out_errors_are_those_of_the_dense_gaussian(rng):
    points = rng.uniform(0, 10, (24, 3))
    radio = np.repeat([0, 1], 12)
    design = rng.normal(size=(24, 3))
    values = rng.normal(size=24)
    noise = rng.uniform(0, 1, 24)
    block = rng.integers(0, 4, 24)
    solution = Solution(Regression(values, design, radio, points, noise), Covariance(1.5, 2.0, 3.0))
    shadowing = 4 * np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / 3) * (radio[:, None] == radio)
    whole = design @ design.T + shadowing + np.diag(2.25 + noise)
    assert solution.log_likelihood - 12 * np.log(2 * np.pi) == pytest.approx(
        multivariate_normal(cov=whole).logpdf(values)
    )
    for held in (block == number for number in range(4)):
        predicted = whole[held][:, ~held] @ np.linalg.solve(whole[~held][:, ~held], values[~held])
        assert solution.held_out_errors(block)[held] == pytest.approx(values[held] - predicted)


def dip_db(points):
    return 12 * np.exp(-np.sum((points[:, :2] - [12, 10]) ** 2, axis=1) / 32)


@pytest.fixture(scope="module")
def shadowed():
    """A calibration on free space with a dip of 12 dB around [12, 10]."""
    points = scattered(np.random.default_rng(2), 150, north=20)
    return an.calibrate(OPEN, survey_of(points, friis_dbm(points) - dip_db(points)))


def correction_db(scenario, points):
    return 20 + an.paths(scenario, "ap", points).mean_gain_db.values - friis_dbm(points, scenario.radios["ap"].point)


def test_kriging_follows_a_shadow_and_vanishes_far_away_or_when_the_radio_moves(shadowed, rng):
    offset = shadowed.summary["radios"]["ap"]["offset_db"]
    others = scattered(rng, 200, north=20)
    assert np.sqrt(np.mean((correction_db(shadowed.scenario, others) + dip_db(others)) ** 2)) < 0.5
    assert correction_db(shadowed.scenario, [[200, 0, 1.2]]) == pytest.approx(offset, abs=0.05)
    moved = an.load(shadowed.scenario.document | {"radios": [AP | {"position": [-90, 0, 2]}]})
    assert correction_db(moved, [[12, 10, 1.2]]) == pytest.approx(offset, abs=0.05)


def test_a_calibration_survives_the_way_to_a_worker_and_a_second_one_replaces_it(shadowed):
    with ScenarioBundle.of(shadowed.scenario).unpacked(shadowed.scenario.document) as remote:
        assert correction_db(remote, [[12, 10, 1.2]]) == correction_db(shadowed.scenario, [[12, 10, 1.2]]) < -10
    again = an.calibrate(shadowed.scenario, shadowed.residuals[["radio", "x", "y", "z", "level_dbm"]])
    assert again.scenario.calibration == shadowed.scenario.calibration


def test_a_renamed_radio_is_warned_of(shadowed):
    with pytest.warns(an.InputWarning, match='no radio "ap"'):
        an.load(shadowed.scenario.document | {"radios": [AP | {"name": "other"}]})


def test_the_channel_between_two_radios_has_both_offsets():
    offsets = {"ap": {"offset": "-4 dB"}, "rx": {"offset": "-3 dB"}}
    receiver = AP | {"name": "rx", "position": [9, 3, 1]}
    scenario = an.load({"radios": [AP, receiver], "calibration": {"frequency": "2.4 GHz", "radios": offsets}})
    power = propagation_of(scenario).between(*scenario.radios.values(), 2.4e9).power
    assert 20 + 10 * np.log10(power) == pytest.approx(friis_dbm([[9, 3, 1]])[0] - 7, abs=0.01)


def test_level_is_the_error_of_the_local_means_without_the_fast_fading(rng):
    places = scattered(rng, 150, east=80, north=80)
    points = np.repeat(places, 4, axis=0) + rng.uniform(-0.05, 0.05, (600, 3))
    levels = friis_dbm(points) + np.repeat(rng.normal(0, 3, 150), 4) + rng.normal(0, 5, 600)
    fit = an.calibrate(OPEN | {"uncertainty": {"Level": 9, "radios": "2 cm"}}, survey_of(points, levels))
    assert fit.scenario.uncertainty.level_db == pytest.approx(3, abs=0.6)
    assert fit.scenario.uncertainty.radios == 0.02
    assert fit.summary["within_place_db"] == pytest.approx(5, abs=0.4)
    assert fit.summary["cross_validated_rms_db"] == pytest.approx(np.hypot(3, 5), abs=0.5)


def test_true_levels_beside_a_reader_may_be_positive(rng):
    points = rng.uniform([1.1, 3, 2], [1.5, 3.5, 2.3], (30, 3))
    levels = friis_dbm(points) + 26
    assert levels.min() > 0
    fit = an.calibrate({"radios": [AP | {"power": "46 dBm"}]}, survey_of(points, levels))
    assert fit.summary["radios"]["ap"]["offset_db"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: s[:3], "too few rows"),
        (lambda s: pd.concat([s[:2]] * 30), "too few rows"),
        (lambda s: s.assign(level_dbm=np.nan), "too few rows"),
        (lambda s: s.assign(radio="apx"), 'column "radio": "apx" is not a known radio. Did you mean "ap"'),
        (lambda s: s.assign(level_dbm=10 ** (s.level_dbm / 10)), "milliwatts"),
        (lambda s: s.assign(level_dbm=20 - s.level_dbm), "path loss"),
        (lambda s: s.assign(level_dbm=(2 * (s.level_dbm + 80)).clip(0, 100)), "percent"),
        (lambda s: s.assign(level_dbm="70%"), '"%" .* is not a unit of level'),
        (lambda s: s.rename(columns={"level_dbm": "level (mW)"}), '"mW" .* is not a unit of level'),
        (lambda s: s.drop(columns="level_dbm"), "no column gives the level"),
        (lambda s: s.assign(level_dbm=s.level_dbm.mask(s.index == 4, 127)), "row 4.*127 dBm cannot be"),
        (lambda s: s.assign(level_dbm=s.level_dbm.mask(s.index == 4, -999)), "row 4.*-999 dBm cannot be"),
        (lambda s: s.assign(x=s.x * 100), "off the map"),
        (lambda s: s.assign(y=s.y.mask(s.index == 7, 40)), "row 7.*off the map.*1 of 30"),
        (lambda s: s.assign(z=120), "z = 120 m lies off the map"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*without a level")
def test_a_survey_that_cannot_be_fitted_is_refused_with_its_cause(rooms, rng, spoil, message):
    points = scattered(rng, 30)
    with pytest.raises(an.InputError, match=message):
        an.calibrate(rooms, spoil(survey_of(points, friis_dbm(points))))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_survey_is_read_as_people_save_it(tmp_path, rng, suffix):
    points = scattered(rng, 12).round(2)
    table = pd.DataFrame({"AP": "AP", "X (cm)": points[:, 0] * 100, "Y": points[:, 1], "Height": 1.2})
    table["RSSI [dBm]"] = (friis_dbm(points) - 7).round(2)
    file = tmp_path / f"walk.{suffix}"
    if suffix == "csv":
        file.write_text("Survey of the hall\n" + table.to_csv(sep=";", decimal=",", index=False), "utf-16")
    else:
        table.to_excel(file, index=False, startrow=2)
    assert an.calibrate(OPEN, file).summary["radios"]["ap"]["offset_db"] == pytest.approx(-7, abs=0.02)


def test_the_command_writes_a_scenario_that_maps_from_its_own_folder(rooms, tmp_path, rng, monkeypatch, capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        return stop.value.code

    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(
        'site = { map = "rooms.geojson" }\nchannel = { max_depth = 3 }\ncoverage = { resolution = 2 }\n'
        'radios = [{ name = "r", kind = "reader", position = [1, 3, 2], frequency = "900 MHz", power = "20 dBm" }]\n'
        'links = [{ scheme = "monostatic", source = "r" }]\n'
    )
    points = scattered(rng, 20)
    survey_of(points, friis_dbm(points) + 3 - 3 * (points[:, 0] // 5), "r").to_csv("survey.csv", index=False)
    assert command("calibrate", "s.toml", "survey.csv") == 0
    assert "Walls of concrete" in capsys.readouterr().out
    assert (tmp_path / "out" / "residuals.png").exists()
    assert "level" in tomllib.loads((tmp_path / "out" / "calibrated.toml").read_text())["uncertainty"]

    monkeypatch.chdir(tmp_path / "out")
    expected = pd.read_csv("residuals.csv").predicted_dbm.values
    assert 20 + an.paths("calibrated.toml", "r", points).mean_gain_db.values == pytest.approx(expected, abs=0.01)
    assert command("coverage", "calibrated.toml") == 0

    shutil.copy("../survey.csv", "residuals.csv")
    assert command("calibrate", "../s.toml", "residuals.csv", "-o", ".") == 2
    assert "would replace it" in capsys.readouterr().err
