"""A plan keeps its tags and its radios on their own storeys."""

import numpy as np
import pytest

import ambient_net as an
from ambient_net.report.results.plan import describe_plan, write_plan

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")


def test_a_tag_takes_a_wall_of_its_own_storey(tower, tmp_path):
    # At x = 4 m the attic has a wall, and the storeys below have none.
    assets = [{"name": f"box {storey}", "position": [3.7, 3], "storey": storey} for storey in (0, 2)]
    table = {"targets": assets, "mount": "wall", "radius": 1, "heights": [1.2]}
    plan = an.plan(tower() | {"tags": [], "plan": table})
    assert plan.tags[["name", "storey", "z", "height_m"]].to_numpy().tolist() == [["box 2", 2, 9.2, 1.2]]
    assert plan.tags.x[0] == pytest.approx(4 - 0.06, abs=0.002)
    assert plan.unserved.asset.tolist() == ["box 0"]
    assert any(line.startswith("On storey 2 (Attic): 1 tag") for line in describe_plan(plan))
    assert tmp_path / "plan.png" in write_plan(plan, tmp_path)


def test_tags_without_assets_may_use_every_floor_and_none_hangs_in_the_air(tower):
    document = tower() | {"tags": [], "plan": {"tags": 16, "min_spacing": 3}}
    document["radios"][0]["power"] = "36 dBm"
    tags = an.plan(document).tags
    assert set(tags.storey) == {0, 1, 2}
    assert np.array_equal(tags.z, 1 + 4 * tags.storey.to_numpy(int))
    assert tags.x[tags.storey == 2].max() <= 4


def test_radios_are_proposed_on_the_storeys_of_their_assets(tower):
    assets = [{"name": f"box {storey}", "position": [3, 3], "storey": storey} for storey in (0, 2)]
    document = tower() | {"tags": [], "plan": {"targets": assets, "radius": 0.2, "max_radios": 2}}
    document["radios"][0] |= {"position": [9, 5, 6.5], "power": "17 dBm"}
    document["links"][0]["tag"] = {"sensitivity": "-25 dBm"}
    plan = an.plan(document)
    added = [plan.scenario.radios[name].point[2] for name in plan.summary["siting"]["radios"]]
    assert sorted(height // 4 for height in added) == [0, 2]
