"""Live coverage and the long tasks, beside the Python functions of the same names."""

import numpy as np
import pytest

import ambient_net as an
from ambient_net.editor import tasks

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")


def test_the_last_of_many_changes_is_mapped_as_the_saved_file_is(shop, session):
    editor = session(shop, live=True)
    for power in range(10, -11, -5):
        editor.edit("set_value", address=["radios", 0, "power"], value=f"{power} dBm")
    revision = editor.shown("project")["revision"]
    shown = editor.shown("coverage", lambda maps: maps and (maps["revision"], maps["stage"]) == (revision, "full"))
    editor.workspace.save()
    reliable = int((an.coverage(shop).reliability >= 0.9).sum()) * 0.5**2
    assert 0 < shown["summary"]["links"]["labels"]["reliable_area_m2"] == reliable < 60


def test_a_long_simulation_reports_its_progress_and_can_be_cancelled(shop, session):
    editor = session(shop)
    editor.edit("add_point", kind="tag", at=[4, 3], storey=0, link=None)
    editor.edit("set_value", address=["simulation", "duration"], value="10 h")
    editor.workspace.start("simulate")
    editor.shown("job", lambda job: job.get("share") or job["state"] != "running")
    with pytest.raises(an.InputError, match="another task"):
        editor.workspace.start("simulate")
    editor.workspace.cancel()
    assert editor.finish() == {"title": "Simulating", "state": "cancelled"}


def test_a_plan_can_become_the_scenario_s_tags(shop, session):
    editor = session(shop)
    editor.edit("add_point", kind="asset", at=[4, 3], storey=0, link=None)
    editor.edit("set_value", address=["plan", "report_every"], value="5 s")
    editor.workspace.start("plan")
    assert editor.finish()["state"] == "done"
    (spot,) = editor.shown("outcome")["spots"]
    editor.workspace.adopt()
    editor.workspace.save()
    scenario = an.load(shop)
    assert scenario.plan is None
    assert list(scenario.tags[0].position[:2]) == spot["at"]
    assert "# Price labels." in shop.read_text()


def test_a_plan_among_crowds_is_rated_by_the_chance_of_a_read(shop, monkeypatch):
    scenario = an.load(shop).replace({"plan": {"targets": [{"name": "till", "position": [4, 3]}]}})
    study = tasks.Study.of(scenario, ["plan"])
    study.plan.tags["reliability"] = 0.0
    study.plan.tags["read_probability"] = 0.97
    monkeypatch.setattr(tasks.Study, "of", lambda *_: study)
    result = tasks.plan(scenario)
    assert (result.measure, result.spots[0]["share"], result.spots[0]["mark"]) == ("Chance of a read", 0.97, None)


def test_a_calibration_finds_an_offset_and_can_be_kept(shop, session):
    editor = session(shop)
    editor.edit("set_value", address=["radios", 0, "antenna"], value="isotropic")
    places = [(x, y) for x in (4, 5, 6, 7, 8, 9) for y in (1, 3, 5)]
    friis = [20 + 20 * np.log10(299.792458 / 915 / (4 * np.pi * np.hypot(x - 2, y - 3))) for x, y in places]
    rows = [f"till,{x},{y},2,{level - 6:.2f}" for (x, y), level in zip(places, friis, strict=True)]
    survey = editor.workspace.receive("survey.csv", "\n".join(["radio,x,y,z,level_dbm", *rows]).encode())
    editor.workspace.start("calibrate", survey)
    assert editor.finish()["state"] == "done"
    editor.workspace.adopt()
    editor.workspace.save()
    assert an.load(shop).calibration.radios["till"].offset_db == pytest.approx(-6, abs=0.3)
