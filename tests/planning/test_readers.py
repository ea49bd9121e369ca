import json

import numpy as np
import pandas as pd
import pytest
import tomli_w
from shapely.geometry import LineString, Point, box, mapping
from typer.testing import CliRunner

import ambient_net as an
from ambient_net import InputError
from ambient_net.cli import app
from ambient_net.planning.readers.sites import proposed_sites
from ambient_net.report.results.plan import describe_plan

PANEL = {"pattern": "panel", "gain": "9 dBic", "beamwidth": 60, "tilt": 90}
READER = {"name": "r", "kind": "reader", "region": "etsi", "power": "2 W ERP", "preset": "r700", "antenna": PANEL}


def cluster(x, y, count=6):
    return [{"name": f"{x},{y}/{index}", "position": [x + 0.2 * index, y, 1]} for index in range(count)]


def scenario(tags, plan, orientation=(0, 0, 1)):
    link = {"scheme": "gen2", "source": "r", "tag": {"preset": "ucode-9", "orientation": orientation}}
    return {
        "radios": [READER | {"position": [-100, 0, 4]}],
        "links": [link],
        "tags": tags,
        "plan": plan,
        "simulation": {"duration": 1},
    }


def test_panels_are_aimed_at_their_tags():
    """From 12 m a panel reads only within its beam, and no site reaches the last cluster."""
    sites = [("a", [0, 0, 1]), ("b", [50, 0, 1]), ("idle", [0, 90, 1])]
    candidates = [{"name": name, "like": "r", "position": position} for name, position in sites]
    tags = cluster(12, 0) + cluster(50, -12) + cluster(200, 0, 1)
    plan = an.plan(scenario(tags, {"candidates": candidates, "ports": 2}))
    antennas = plan.antennas.set_index("name")
    assert sorted(antennas.index) == ["a", "b", "r"]
    assert antennas.loc[["a", "b"], ["azimuth_deg", "tilt_deg"]].to_numpy().tolist() == [[90, 0], [180, 0]]
    assert plan.summary["readers"] == 2
    assert plan.unserved[["asset", "cause"]].to_numpy().tolist() == [["200,0/0", "not powered"]]
    assert an.simulate(plan.scenario).summary["inventory"]["tags_read"] == len(plan.tags) == 12


def test_the_promised_share_of_turned_tags_is_read():
    tags = [tag for x in range(0, 30, 5) for y in range(0, 20, 5) for tag in cluster(x, y, 12)]
    plan = an.plan(scenario(tags, {"max_radios": 3, "ports": 8}, "random"))
    assert len(plan.antennas) == 4
    assert np.all(np.diff(plan.siting.read_share) > 0)
    run = an.simulate(plan.scenario.document | {"simulation": {"duration": 6}})
    assert run.summary["inventory"]["tags_read"] / len(tags) == pytest.approx(
        plan.summary["mean_reliability"], abs=0.07
    )


def test_assets_with_no_radius_are_fixed_tags_and_the_command_writes_their_antennas(tmp_path):
    document = scenario([], {"targets": cluster(3, 3), "radius": 0, "max_radios": 2}, "random")
    (tmp_path / "s.toml").write_text(tomli_w.dumps(document))
    assert CliRunner().invoke(app, ["run", str(tmp_path / "s.toml"), "-o", str(tmp_path / "out")]).exit_code == 0
    assert pd.read_csv(tmp_path / "out" / "antennas.csv").added.any()
    assert pd.read_csv(tmp_path / "out" / "tags.csv").first_read_s.notna().all()
    assert len(an.load(tmp_path / "out" / "planned.toml").tags) == 6


def test_tags_that_may_move_are_placed_by_the_usual_planner():
    plan = an.plan(scenario([], {"targets": cluster(-98, 0, 3)}))
    assert plan.antennas is None
    assert an.simulate(plan.scenario).summary["inventory"]["tags_read"] == 3


def test_readers_need_tags():
    with pytest.raises(InputError, match="nothing to place"):
        an.plan(scenario([], {"max_radios": 2}))


def with_site(document, tmp_path, *features):
    features = [{"type": "Feature", "properties": own, "geometry": mapping(shape)} for own, shape in features]
    site = {"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": features}
    (tmp_path / "site.geojson").write_text(json.dumps(site))
    return document | {"site": {"map": str(tmp_path / "site.geojson")}}


SHELL = ({"type": "wall", "material": "concrete", "height": 7}, LineString(box(0, 0, 12, 8).exterior.coords))


def test_sites_are_proposed_overhead_and_on_racks_but_never_low_in_an_aisle(tmp_path):
    rack = box(2, 3, 10, 5)
    tags = [{"name": f"{x}/{z}", "position": [x, 3.05, z]} for x in range(3, 10) for z in (0.6, 1.8, 3, 4.2)]
    document = scenario(tags, {"max_radios": 4}) | {"radios": [READER | {"position": [1, 1, 6]}]}
    loaded = an.load(with_site(document, tmp_path, SHELL, ({"type": "rack", "height": 6}, rack)))
    sites = proposed_sites(loaded, loaded.plan, loaded.radios["r"], np.array([tag["position"] for tag in tags]))
    low = [site.point for site in sites if site.point[2] < 6]
    assert 0 < len(low) < len(sites)
    assert all(0 < rack.distance(Point(point[:2])) < 0.3 and point[2] > 2 for point in low)


def test_a_near_site_behind_a_metal_wall_loses_to_a_far_one_in_view(tmp_path):
    """The straight rays, which screen the sites, know nothing of the wall."""
    sites = [("behind", [7.5, 4, 1]), ("in view", [1, 4, 1])]
    plan = {"candidates": [{"name": name, "like": "r", "position": at} for name, at in sites], "max_radios": 1}
    document = scenario(cluster(5, 4), plan) | {"radios": [READER | {"position": [11, 1, 6]}]}
    wall = ({"type": "wall", "material": "metal", "height": 7}, LineString([(7, 0), (7, 8)]))
    document = with_site(document, tmp_path, SHELL, wall) | {"channel": {"max_depth": 1}}
    assert an.plan(document).summary["siting"]["radios"] == ["in view"]


def test_antennas_are_added_until_the_reported_share_is_reached_and_no_further():
    tags = [tag for x in range(0, 15, 5) for tag in cluster(x, 0)]
    plan = an.plan(scenario(tags, {"max_radios": 12, "read_share": 0.99}, "random"))
    assert plan.siting.read_share.iloc[-2] < 0.99 <= plan.summary["mean_reliability"]
    assert plan.antennas.name.tolist() == ["r", *(f"r {number}" for number in range(2, len(plan.antennas) + 1))]


def test_a_handful_of_tags_gets_antennas_until_the_share_is_reached():
    plan = an.plan(scenario(cluster(3, 3, 2), {"max_radios": 8}, "random"))
    assert plan.summary["mean_reliability"] >= 0.995
    assert "read_share" not in " ".join(describe_plan(plan))


@pytest.mark.parametrize(("most", "cure"), [(1, "raise max_radios"), (5, "No further site")])
def test_more_radios_are_advised_only_if_they_were_the_limit(most, cure):
    candidates = [{"name": f"c{x}", "like": "r", "position": [x, -2, 1]} for x in (0, 50)]
    tags = cluster(0, 0, 2) + cluster(50, 0, 2) + cluster(200, 0, 1)
    assert cure in " ".join(describe_plan(an.plan(scenario(tags, {"candidates": candidates, "max_radios": most}))))
