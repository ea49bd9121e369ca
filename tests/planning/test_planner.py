from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import special
from scipy.spatial.distance import pdist

import ambient_net as an
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.reliability import Trials
from ambient_net.link.uncertainty import Draws
from ambient_net.network import simulate
from ambient_net.report.results.plan import describe_plan
from ambient_net.scenario.io.saving import save
from ambient_net.scenario.tables import link as link_module
from ambient_net.schemes import Band, Performance, Scheme

REACH = 10.0
"""Metres at which a Beep tag misses the target. Its SNR falls with the fourth power of the distance."""


class Beep(Scheme):
    """Somebody else's scheme, with no options and no frequencies."""

    name: ClassVar[str] = "beep"
    sources = receivers = ("reader",)

    def band(self, source):
        return Band(1e3)

    def bit_rate(self, source):
        return 800.0

    def performance(self, ends, hops, interference=0.0):
        gain = np.abs(hops.to_tag[:, 0]) ** 2
        incident = ends.source.power * gain
        snr = special.ndtri(0.01) ** 2 * (gain / (ends.source.wavelength / (4 * np.pi * REACH)) ** 2) ** 2
        ber = np.where(incident >= ends.tag.sensitivity, special.ndtr(-np.sqrt(snr / (1 + interference))), 0.5)
        return Performance(ber, 10 * np.log10(snr), incident, 800 * (1 - ber))

    def curve(self, *_):
        pytest.fail("a plan needs only the link model")

    trial = exchange = curve


@pytest.fixture
def beep(monkeypatch):
    monkeypatch.setattr(link_module, "scheme_class", lambda name: Beep)

    def scenario(assets, link=(), **plan):
        targets = [{"name": name, "position": place} for name, place in assets.items()]
        return {
            "radios": [{"name": "gate", "kind": "reader", "position": [0, 0], "frequency": "900 MHz"}],
            "links": [{"scheme": "beep", "source": "gate"} | dict(link)],
            "plan": {"targets": targets} | plan,
        }

    return scenario


@pytest.fixture
def desk(root):
    return an.load(root / "scenarios" / "tags_around_phone.toml").document


def causes(plan):
    return dict(zip(plan.unserved.asset, plan.unserved.cause, strict=True))


def test_a_third_party_scheme_is_planned_and_what_fails_is_left_out_with_its_cause(beep):
    assets = {"near": [3, 0], "edge": [0, 10.2], "beyond": [-10.4, 0], "far": [80, 0], "fenced": [5, 5]}
    plan = an.plan(beep(assets, forbidden=[[[4, 4], [6, 6]]], min_reliability=0.5))
    assert list(plan.tags.name) == [tag.name for tag in plan.scenario.tags] == ["near", "edge"]
    assert np.hypot(plan.tags.x, plan.tags.y).max() < REACH
    assert plan.tags.switch_frequency_hz.isna().all()
    assert causes(plan) == {"beyond": "no source near", "far": "no source near", "fenced": "no place to mount"}
    assert "radius to 0.5 m" in plan.unserved.cure[0]
    assert "80 m away" in plan.unserved.cure[1]
    assert (plan.summary["served"], plan.summary["wanted"]) == (2, 5)
    assert "plan" not in plan.scenario.document


@pytest.mark.parametrize(("x", "cure"), [(310, 'source near it: the nearest, "gate"'), (-300, "receiver near it")])
def test_the_cure_names_the_end_of_the_link_that_is_further_off(beep, x, cure):
    scenario = beep({"far": [x, 0]}, {"receiver": "ear"})
    scenario["radios"].append({"name": "ear", "kind": "reader", "position": [300, 0]})
    assert cure in an.plan(scenario).unserved.cure[0]


def test_a_tag_that_would_be_heard_but_cannot_run_lacks_energy(beep):
    assets = {"near": [1, 0], "far": [8, 0]}  # by Friis, these get −11.5 and −29.6 dBm
    deaf = an.plan(beep(assets, link={"tag": {"sensitivity": "-20 dBm"}}))
    hungry = beep(assets, link={"tag": {"sleep_power": "3 uW", "active_power": "3 uW"}})
    hungry = an.plan(hungry | {"simulation": {"energy": {"rf_efficiency": 0.3}}})
    for plan in (deaf, hungry):
        assert causes(plan) == {"far": "too little energy"}
        assert "needs -20 dBm and gets 10 dB less" in plan.unserved.cure[0]


def test_by_default_a_weak_tag_is_placed_with_advice_since_it_delivers_some_frames(beep):
    plan = an.plan(beep({"near": [3, 0], "beyond": [-10.4, 0], "far": [80, 0]}), proof=True)
    assert list(plan.tags.name) == ["near", "beyond"]
    assert plan.tags.advice[0] == ""
    assert "radius to 0.5 m" in plan.tags.advice[1]
    assert plan.tags.predicted_delivery[1] == pytest.approx((1 - special.ndtr(-2.326 / 1.015**2)) ** 80, abs=0.03)
    assert plan.proof.predicted_delivery[0] >= plan.proof.predicted_delivery[1:].max() - 0.002


def test_tags_share_in_time_and_none_is_left_out_for_want_of_it(beep):
    scenario = beep({f"tag {at}": [3, at] for at in range(6)}, report_every="0.45 s")  # frames of 0.1 s
    plan = an.plan(scenario)
    assert list(plan.tags.turns) == [6] * 6
    assert list(plan.tags.airtime_load) == pytest.approx([6 * 0.102 / 0.45] * 6, abs=0.001)
    assert "1.36 times less often" in " ".join(describe_plan(plan))


def test_longer_symbols_are_given_only_while_every_report_has_time():
    reader = {"name": "gate", "kind": "reader", "position": [0, 0], "frequency": "915 MHz", "power": "-10 dBm"}
    link = {"scheme": "monostatic", "source": "gate", "symbol_time": "10 us"}
    targets = [{"name": f"at {x}", "position": [x, 0]} for x in np.geomspace(2, 60, 12)]
    table = {"targets": targets, "max_symbol_time": "640 us", "radius": 0}
    free = an.plan({"radios": [reader], "links": [link], "plan": table | {"report_every": "10 s"}}).tags
    period = 10 * free.airtime_load.max() / 2
    tight = an.plan({"radios": [reader], "links": [link], "plan": table | {"report_every": period}}).tags
    assert tight.airtime_load.max() <= 1
    assert 10e-6 < tight.symbol_time_s.max() < free.symbol_time_s.max()


def test_each_tag_says_whether_its_harvest_pays(beep):
    assets = {"near": [1, 0], "far": [8, 0]}  # by Friis, these get 70 µW and 1.1 µW
    scenario = beep(assets, link={"tag": {"sleep_power": "1 uW", "active_power": "21 uW"}}, report_every=1, radius=0)
    unchecked = an.plan(scenario)
    assert list(unchecked.tags.energy_balance) == ["not checked"] * 2
    assert list(unchecked.tags.draw_w) == pytest.approx([3e-6] * 2)  # sending for a tenth of the time
    assert "not checked" in " ".join(describe_plan(unchecked))
    tags = an.plan(scenario | {"simulation": {"energy": {"rf_efficiency": 0.3, "battery": "1 Wh"}}}).tags
    assert list(tags.energy_balance) == ["harvest pays", "needs its battery"]
    assert list(tags.harvest_w) == pytest.approx([21e-6, 0], rel=0.01)


def test_no_tag_is_within_the_exposure_limit_of_a_strong_antenna(beep):
    scenario = beep({"close": [0.6, 0], "under": [0.1, 0]}, radius=0.6)
    scenario["radios"][0]["power"] = "75.4 W"  # 6 W/m², the limit at 900 MHz, at 1 m
    plan = an.plan(scenario)
    assert causes(plan) == {"under": "no place to mount"}
    assert 1.05 <= np.hypot(plan.tags.x, plan.tags.y)[0] < 1.1


def test_a_wifi_channel_that_another_source_keeps_busy_is_avoided():
    radios = [
        {"name": "ap", "kind": "wifi", "position": [0, 0], "frequency": "2412 MHz"},
        {"name": "card", "kind": "wifi", "position": [4, 0]},
        {"name": "busy", "kind": "wifi", "position": [9, 9], "frequency": "2437 MHz", "traffic": "saturated"},
    ]
    link = {"scheme": "wifi-codeword", "source": "ap", "receiver": "card", "leakage": -80}
    table = {"targets": [{"name": f"at {y}", "position": [1, y]} for y in (-1, 0, 1)], "radius": 0}
    with pytest.warns(an.InputWarning):
        plan = an.plan({"radios": radios, "links": [link], "plan": table})
    assert len(plan.tags) == 3
    assert (abs(2412e6 + plan.tags.switch_frequency_hz - 2437e6) >= 20e6).all()


def test_a_tag_that_takes_no_turns_is_not_jammed(beep):
    there = [{"name": "old", "position": [8, 0], "takes_turns": False}]
    plan = an.plan(beep({"loud": [1, 0]}) | {"tags": there})
    assert 'jam "old"' in plan.unserved.cure[0]


def test_without_candidates_siting_proposes_places_under_the_ceiling_or_on_walls(beep, root):
    scenario = beep({"a": [20, 3, 1], "b": [21, 5, 1], "c": [19.5, 9.5, 1], "d": [2, 7, 1]}, max_radios=2)
    scenario["radios"][0] |= {"position": [1, 7, 2], "frequency": "915 MHz"}
    plan = an.plan(scenario | {"site": {"map": root / "maps" / "office.geojson"}, "channel": {"model": "free-space"}})
    (added,) = list(plan.scenario.radios.values())[1:]
    site = plan.scenario.site
    to_wall = site.walls(added.point[2]).distance(shapely.Point(added.point[:2]))
    assert min(site.storeys[0].ceiling - added.point[2], to_wall) == pytest.approx(0.3, abs=0.01)
    assert 902e6 < added.frequency < 928e6
    assert abs(added.frequency - 915e6) > 5e6
    assert list(plan.tags.reliability) == [1] * 4


def test_assets_on_one_spot_are_too_close_for_both(beep):
    plan = an.plan(beep({"one": [2, 0], "other": [2, 0]}, radius=0))
    assert plan.tags[["x", "y"]].to_numpy().tolist() == [[2, 0]]
    assert list(plan.unserved.cause) == ["too close to other tags"]


def test_tags_of_two_readers_that_would_jam_each_other_take_turns(beep):
    scenario = beep({"by gate": [0.6, 0], "by dock": [9, 3]}, link={"source": ["gate", "dock"]})
    scenario["radios"].append(scenario["radios"][0] | {"name": "dock", "position": [2, 0]})
    plan = an.plan(scenario, proof=True)
    assert list(plan.tags.turns) == [2, 2]
    assert plan.tags.simulated_delivery.min() > 0.9


def test_siting_adds_the_fewest_radios(beep):
    assets = {f"at {x}": [x, 2] for x in (4, 22, 30, 38, 52, 60, 68, 300)}
    candidates = [{"name": f"pole {x}", "like": "gate", "position": [x, 0]} for x in (15, 30, 45, 60, 75)]
    plan = an.plan(beep(assets, candidates=candidates))
    assert list(plan.scenario.radios) == ["gate", "pole 30", "pole 60"]
    assert list(plan.siting.assets) == [1, 4, 7]
    assert causes(plan) == {"at 300": "no source near"}
    limited = an.plan(beep(assets, candidates=candidates, max_radios=1))
    assert (len(limited.scenario.radios), len(limited.tags)) == (2, 4)
    assert limited.unserved.cure.str.contains("max_radios").sum() == 3


def test_the_cure_of_a_longer_symbol_works(desk):
    scenario = desk | {"plan": {"targets": [{"name": "far", "position": [9, 0.2]}], "min_reliability": 0.5}}
    plan = an.plan(scenario, proof=True)
    assert plan.tags.empty
    longer = plan.unserved.cure[0].split('max_symbol_time = "')[1].split('"')[0]
    cured = an.plan(scenario | {"plan": scenario["plan"] | {"max_symbol_time": longer}})
    assert cured.scenario.links[cured.tags.link[0]].scheme.symbol_time == cured.tags.symbol_time_s[0] > 0.08


def test_tags_that_are_there_stay_and_are_kept_clear_of(desk):
    there = [{"name": "tag-1", "position": [0.6, 0, 1.5], "switch_frequency": "175 Hz"}]
    plan = an.plan(desk | {"tags": there, "plan": desk["plan"] | {"tags": 3}})
    old = plan.scenario.tags[0]
    assert (old.position, old.switch_frequency) == ((0.6, 0, 1.5), 175)
    assert list(plan.tags.name) == ["tag-2", "tag-3", "tag-4"]
    assert 175 not in set(plan.tags.switch_frequency_hz)
    assert pdist([tag.point for tag in plan.scenario.tags]).min() >= 0.5
    assert simulate(plan.scenario).tags.delivery_rate.min() > 0.8


def test_the_proof_agrees_with_the_prediction_and_the_same_input_gives_the_same_plan(desk):
    plan = an.plan(desk, proof=True)
    pd.testing.assert_frame_equal(plan.tags.drop(columns="simulated_delivery"), an.plan(desk).tags)
    assert np.allclose(plan.tags.predicted_delivery, plan.tags.simulated_delivery, atol=0.1)
    assert np.allclose(plan.proof.predicted_delivery, plan.proof.simulated_delivery, atol=0.1)
    assert plan.proof.reliability[0] > plan.proof.reliability[1:].max()


@pytest.mark.parametrize("seed", range(8))
def test_every_constraint_holds_and_the_saved_plan_runs_from_anywhere(seed, root, tmp_path, monkeypatch, beep):
    rng = np.random.default_rng(seed)
    corner = rng.uniform([14, 2], [17, 6])
    forbidden, allowed = np.add(corner, [[0, 0], [2, 0.5], [1, 3]]), [[13, 0], [rng.uniform(19, 23), 13]]
    assets = {f"asset {at}": [*rng.uniform([14, 1], [21, 9]), 1.0] for at in range(7)}
    spacing, radius, wall = rng.uniform(0.2, 1.5), rng.uniform(0.8, 2), seed % 2
    rules = {
        "min_spacing": spacing,
        "radius": radius,
        "forbidden": [forbidden],
        "allowed": [allowed],
        "min_reliability": 0.5,
    }
    scenario = beep(assets, heights=[0.6, 1.6], **rules, **({"mount": "wall", "standoff": 0.1} if wall else {}))
    if seed >= 4:
        scenario["plan"] |= {"targets": [], "tags": 7}
    scenario["radios"][0]["position"] = [17, 5, 1.6]
    monkeypatch.chdir(root)
    scenario |= {"site": {"map": "maps/office.geojson"}, "channel": {"model": "free-space"}}
    plan = an.plan(scenario | {"coverage": {"area": [[12, 0.5], [22, 12]]}, "simulation": {"duration": "2 s"}})
    points, site = plan.tags[["x", "y", "z"]].to_numpy(), plan.scenario.site
    spots = shapely.points(points[:, :2])
    assert len(points) >= 2
    assert len(points) + len(plan.unserved) == 7
    assert pdist(points).min() >= spacing - 1e-9
    assert set(points[:, 2]) <= {0.6, 1.6}
    assert shapely.box(*allowed[0], *allowed[1]).covers(spots).all()
    assert shapely.box(12, 0.5, 22, 12).covers(spots).all()
    assert not shapely.Polygon(forbidden).intersects(spots).any()
    assert not site.inside_solid(points).any()
    assert plan.tags.reliability.min() >= 0.5
    for name, point, spot in zip(plan.tags.name, points, spots, strict=True):
        assert not wall or site.walls(point[2]).distance(spot) == pytest.approx(0.1, abs=2e-3)
        assert site.walls(point[2]).distance(spot) >= 0.01
        if name in assets:
            assert np.linalg.norm(point - assets[name]) <= radius + 1e-9
            way = shapely.LineString([assets[name][:2], point[:2]])
            assert site.inside_solid(assets[name])[0] or not site.walls(1.0).crosses(way)
    file = save(plan.scenario, tmp_path / "deep" / "planned.toml")
    monkeypatch.chdir(tmp_path)
    run = simulate(file.rename("moved.toml"))
    pd.testing.assert_frame_equal(run.tags, simulate(plan.scenario).tags)
    assert np.array_equal(run.tags[["x", "y", "z"]], points)


@pytest.fixture(scope="module")
def uncertain(request):
    """A weak reader in the office, so that tags work in some draws and fail in others."""
    reader = {"name": "gate", "kind": "reader", "position": [17.5, 7, 2.4], "frequency": "915 MHz", "power": "-20 dBm"}
    targets = [{"name": f"at {x} {y}", "position": [x, y, 1.2]} for x in (9, 12.5, 16.5, 20.5) for y in (3, 7, 10)]
    scenario = {
        "site": {"map": request.config.rootpath / "maps" / "office.geojson"},
        "radios": [reader],
        "links": [{"scheme": "monostatic", "source": "gate", "symbol_time": "10 us"}],
        "plan": {"targets": targets, "radius": 0.5, "report_every": "1 s"},
        "simulation": {"duration": "3 s"},
    }
    return an.plan(scenario, proof=True)


def test_under_uncertainty_the_plan_is_ahead_of_both_naive_plans_and_its_simulation_agrees(uncertain):
    proof = uncertain.proof
    assert 0.2 < proof.reliability[0] < 0.95
    assert proof.reliability[0] >= proof.reliability[1:].max()
    assert proof.predicted_delivery[0] >= proof.predicted_delivery[1:].max()
    assert np.allclose(proof.predicted_delivery, proof.simulated_delivery, atol=0.06)


def test_the_claims_hold_for_an_installer_who_tries_the_fallbacks_in_other_draws(uncertain):
    tags = uncertain.tags
    names = [["x", "y", "z"], *([f"fallback{number}_{axis}" for axis in "xyz"] for number in (1, 2, 3))]
    spots = np.stack([tags[columns].to_numpy() for columns in names], axis=1)
    assets = {target.name: target.point for target in uncertain.request.plan.targets}
    assert np.isfinite(spots).mean() > 0.8
    for name, own in zip(tags.name, spots, strict=True):
        own = own[np.isfinite(own[:, 0])]
        assert np.linalg.norm(own - assets[name], axis=1).max() <= 0.5 + 1e-9
        assert np.all(pdist(own) >= 0.38 * 0.3276)
    scenario = uncertain.scenario
    (link,) = scenario.links.values()
    points = np.where(np.isnan(spots), spots[:, :1], spots).reshape(-1, 3)
    outcomes = Trials(TracedPoints(scenario, points), link, *link.pairs[0]).run(Draws.of(scenario, 1000, variant=77))
    read = outcomes.meets_target.reshape(len(tags), 4, -1)
    assert tags.reliability.mean() == pytest.approx(read[:, 0].mean(), abs=0.025)
    assert tags.reliability_after_tries.mean() == pytest.approx(read.any(axis=1).mean(), abs=0.025)
    assert tags.reliability_after_tries.mean() > tags.reliability.mean() + 0.05


def test_a_scenario_without_a_plan_or_with_a_taken_name_is_refused(desk):
    with pytest.raises(an.InputError, match=r"Add a \[plan\] table"):
        an.plan({key: table for key, table in desk.items() if key != "plan"})
    pump = {"name": "pump", "position": [1, 1]}
    with pytest.raises(an.InputError, match=r"plan.targets\[0\].name"):
        an.plan(desk | {"tags": [pump], "plan": {"targets": [pump]}})
