import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ambient_net as an
from ambient_net.channel.paths import LATE, LINE_OF_SIGHT
from ambient_net.link.channel.propagation import TracedPoints, in_draw, propagation_of
from ambient_net.link.reliability import Trials, reliability
from ambient_net.link.uncertainty import Draws

C = 299_792_458.0
CARRIER = 2.437e9
CERTAIN = {"geometry": 0, "radios": 0, "level": 0}
RADIOS = [
    {"name": "ap", "kind": "wifi", "position": [1, 1.5, 2.2], "frequency": CARRIER},
    {"name": "rx", "kind": "wifi", "position": [6, 3, 1]},
]
LINKS = [{"name": "l", "scheme": "wifi-codeword", "source": "ap", "receiver": "rx"}]
AP = np.array(RADIOS[0]["position"], float)


def friis(distance):
    return C / CARRIER / (4 * np.pi * distance) * np.exp(-2j * np.pi * distance * CARRIER / C)


def walls_map(file, material, *lines):
    properties = {"type": "wall", "material": material, "height": 3}
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": line}}
        for line in lines
    ]
    file.write_text(json.dumps({"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": features}))
    return str(file)


@pytest.fixture(scope="module")
def rooms(tmp_path_factory):
    file = tmp_path_factory.mktemp("rooms") / "rooms.geojson"
    shell = [[0, 0], [9, 0], [9, 4], [0, 4], [0, 0]]
    return {"site": {"map": walls_map(file, "brick", shell, [[4, 0], [4, 4]])}, "radios": RADIOS, "links": LINKS}


@pytest.fixture(scope="module")
def uncertain(rooms):
    return an.load(rooms)


@pytest.fixture
def points(rng):
    return rng.uniform([0.3, 0.3, 1], [8.7, 3.7, 1.5], (60, 3))


def trials_at(scenario, points):
    link = scenario.links["l"]
    return Trials(TracedPoints(scenario, points), link, *link.pairs[0])


def test_the_defaults_hold_on_a_mapped_site_only(rooms, uncertain):
    assert uncertain.uncertainty.model_dump() == {"geometry": 0.05, "radios": 0.05, "level_db": 4}
    assert an.load({"radios": RADIOS}).uncertainty.is_zero
    assert an.load(rooms | {"channel": {"model": "free-space"}}).uncertainty.is_zero
    stated = an.load({"radios": RADIOS, "uncertainty": {"radios": "2 cm"}}).uncertainty
    assert stated.model_dump() == {"geometry": 0, "radios": 0.02, "level_db": 0}


@pytest.mark.parametrize("table", [{"level": "-1 dB"}, {"geometry": 5}, {"radios": "-2 cm"}])
def test_an_impossible_uncertainty_is_refused(table):
    with pytest.raises(an.InputError, match=f"uncertainty.{next(iter(table))}"):
        an.load({"uncertainty": table})


def test_in_empty_space_every_hop_is_friis_between_the_displaced_ends():
    scenario = an.load({"radios": RADIOS, "links": LINKS, "uncertainty": {"radios": 0.1, "level": 6}})
    ap, rx = scenario.radios.values()
    near = np.array([[1.4, 1.5, 2.1], [6, 3.3, 1], [20, 0, 1]])
    for draw in Draws.of(scenario, 6):
        ap_at, rx_at = (radio.point + draw.deviations(radio, near).start[:, 0] for radio in (ap, rx))
        propagation = propagation_of(in_draw(scenario, draw))
        to_tags = friis(np.linalg.norm(draw.positions(near) - ap_at, axis=1))
        assert propagation.paths(ap, CARRIER, near).field() == pytest.approx(to_tags, rel=1e-3)
        direct = friis(np.linalg.norm(ap_at - rx_at))
        assert propagation.between(rx, ap, CARRIER).gains.sum() == pytest.approx(direct, rel=1e-3)


def test_radios_are_displaced_normally_and_independently(uncertain):
    draws = Draws.of(uncertain, 400)
    errors = np.vstack([draws.deviations(radio, AP[None]).start for radio in uncertain.radios.values()])
    assert all(stats.kstest(row, "norm", (0, 0.05)).pvalue > 0.5 for row in errors)
    assert np.abs(np.corrcoef(errors) - np.eye(6)).max() < 0.2


def test_single_draws_of_successive_variants_fill_the_disc(uncertain):
    moved = np.vstack([Draws.of(uncertain, 1, variant).displacements for variant in range(100)])
    assert stats.kstest(np.sum(moved**2, axis=1) / 0.05**2, "uniform").pvalue > 0.5


def test_a_displaced_wall_lengthens_its_reflection_as_its_image_moves(tmp_path):
    site = {"map": walls_map(tmp_path / "wall.geojson", "metal", [[-5, 0], [9, 0]]), "floor": "ignore"}
    tables = {"channel": {"max_depth": 1}, "coverage": {"tolerance": 0}, "uncertainty": CERTAIN | {"geometry": 0.01}}
    scenario = an.load({"site": site | {"ceiling": "ignore"}, "radios": RADIOS} | tables)
    point = np.array([[4, 2.5, 2.2]])
    nominal = propagation_of(scenario).paths(scenario.radios["ap"], CARRIER, point)
    reflected = nominal.kind != LINE_OF_SIGHT
    draws = Draws.of(scenario, 100)
    drawn = [propagation_of(in_draw(scenario, draw)).paths(scenario.radios["ap"], CARRIER, point) for draw in draws]
    ratios = np.array([paths.gain / nominal.gain for paths in drawn])
    assert ratios[:, ~reflected] == pytest.approx(1, abs=1e-3)
    # The image is 3 m along the wall and 4 m across it, so the path grows by 2 · 4/5 of the wall's displacement.
    assert np.std(np.angle(ratios[:, reflected])) == pytest.approx(2 * np.pi * CARRIER / C * 1.6 * 0.01, rel=0.05)


def test_the_level_spares_a_line_of_sight_and_is_shared_by_close_points(rooms):
    scenario = an.load(rooms | {"uncertainty": CERTAIN | {"level": 4}, "coverage": {"tolerance": 0}})
    ap, rx = scenario.radios.values()
    points = np.array([[2, 2, 1], [6.1, 3, 1]], float)
    nominal = propagation_of(scenario).paths(ap, CARRIER, points)
    clear = nominal.kind == LINE_OF_SIGHT
    tag_db = []
    direct_db = []
    for draw in Draws.of(scenario, 200):
        propagation = propagation_of(in_draw(scenario, draw))
        paths = propagation.paths(ap, CARRIER, points)
        assert paths.gain[clear] == pytest.approx(nominal.gain[clear], rel=1e-3)
        tag_db.append(10 * np.log10(paths.power()[1] / nominal.power()[1]))
        direct_db.append(10 * np.log10(propagation.between(ap, rx, CARRIER).power))
    assert clear.sum() == 1
    assert np.mean(tag_db) == pytest.approx(0, abs=0.1)
    assert np.std(tag_db) == pytest.approx(4, rel=0.15)
    assert np.corrcoef(tag_db, direct_db)[0, 1] > 0.95
    draws = Draws.of(scenario, 8)
    there = draws.deviations(ap, rx.point[None]).level_db
    assert draws.deviations(rx, ap.point[None]).level_db == pytest.approx(there, abs=1e-3)


def test_the_late_field_fades_as_rayleigh_about_its_local_mean(rooms, points):
    scenario = an.load(rooms | {"uncertainty": CERTAIN | {"geometry": 0.001}, "coverage": {"tolerance": 0}})
    far = points[points[:, 0] > 6][:8]
    powers = []
    for draw in Draws.of(scenario, 200):
        paths = propagation_of(in_draw(scenario, draw)).paths(scenario.radios["ap"], CARRIER, far)
        late = paths.scaled(paths.kind == LATE)
        powers.append(np.abs(late.field()) ** 2 / late.power())
    assert np.mean(powers, axis=0) == pytest.approx(1, abs=0.25)
    assert np.mean(np.less(powers, 0.1)) == pytest.approx(1 - np.exp(-0.1), abs=0.025)


def test_trials_see_the_same_building_as_the_scenario_in_that_draw(uncertain, points):
    draws = Draws.of(uncertain, 70)
    together = trials_at(uncertain, points).run(draws).snr_db
    for index in (0, 69):
        alone = trials_at(in_draw(uncertain, draws[index]), points).run(Draws.nominal()).snr_db
        assert alone[:, 0] == pytest.approx(together[:, index], abs=0.3)


def test_a_place_has_the_same_outcomes_whatever_is_asked_with_it(uncertain, points):
    draws = Draws.of(uncertain, 20)
    together = trials_at(uncertain, points).run(draws).snr_db
    assert np.array_equal(trials_at(uncertain, points[7:9]).run(draws).snr_db, together[7:9])


def test_retracing_the_tags_changes_little(uncertain, points):
    draws = Draws.of(uncertain, 12)
    outcomes = trials_at(uncertain, points).run(draws)
    retraced = [
        trials_at(uncertain, draw.positions(points)).run(replace(draw, displacements=np.zeros((1, 2)))).snr_db
        for draw in draws
    ]
    assert np.median(np.abs(np.hstack(retraced) - outcomes.snr_db)) < 0.5


@pytest.mark.parametrize("power", ["-5 dBm", "5 dBm", "20 dBm"])
def test_screening_does_not_bias_the_reliability(rooms, rng, power):
    scenario = an.load(rooms | {"radios": [RADIOS[0] | {"power": power}, RADIOS[1]]})
    trials = trials_at(scenario, rng.uniform([0.3, 0.3, 1], [8.7, 3.7, 1.5], (200, 3)))
    counted = trials.run(Draws.of(scenario, 128)).meets_target.mean(axis=1)
    assert np.abs(reliability([trials]) - counted).mean() < 0.005


def test_with_nothing_uncertain_reliability_is_whether_the_ber_meets_the_target(rooms, rng):
    weak = {"radios": [RADIOS[0] | {"power": "10 dBm"}, RADIOS[1]]}
    scenario = an.load(rooms | weak | {"uncertainty": CERTAIN, "coverage": {"tolerance": 0}})
    trials = trials_at(scenario, rng.uniform([0.3, 0.3, 1], [8.7, 3.7, 1.5], (500, 3)))
    ber = scenario.links["l"].scheme.performance(trials.cascade.pair, trials.cascade.channel()).ber
    assert 0 < np.mean(ber <= 0.01) < 1
    assert np.array_equal(reliability([trials]), ber <= 0.01)


def test_the_paths_of_the_statistical_channel_foretell_the_field_around_them(rng):
    scenario = an.load({"radios": RADIOS, "channel": {"environment": "urban-macro"}})
    points = rng.uniform([150, 150, 1.5], [250, 250, 1.5], (300, 3))
    draw = Draws.of(scenario, 1)
    foretold = propagation_of(in_draw(scenario, draw)).paths(scenario.radios["ap"], CARRIER, points)
    there = propagation_of(scenario).paths(scenario.radios["ap"], CARRIER, draw.positions(points))
    assert np.median(np.abs(foretold.field() - there.field()) / np.sqrt(there.power())) < 0.03


def test_further_replications_run_in_fresh_draws_and_trace_nothing_more(rooms, points, monkeypatch):
    tags = [{"name": f"t{n}", "position": point, "report_every": "50 ms"} for n, point in enumerate(points[:12])]
    document = rooms | {"radios": [RADIOS[0] | {"power": "10 dBm"}, RADIOS[1]], "tags": tags}
    scenario = an.load(document | {"simulation": {"duration": 0.2}})
    channel = type(propagation_of(scenario).channel)
    traces = []
    trace = channel.paths
    monkeypatch.setattr(channel, "paths", lambda *arguments: traces.append(1) or trace(*arguments))

    def simulated(replications, **changes):
        traces.clear()
        table = scenario.simulation.model_copy(update={"replications": replications})
        return an.simulate(replace(scenario, simulation=table, **changes), events=True), len(traces)

    certain, _ = simulated(2, uncertainty=scenario.uncertainty.in_empty_space())
    _, few_traces = simulated(2)
    many, many_traces = simulated(6)
    assert many_traces == few_traces
    assert many.events.equals(certain.events)
    assert many.frequency_plan.tdma_frames == certain.frequency_plan.tdma_frames
    # Some tag that the drawing never reads, or always does, fares otherwise in another building.
    clear_cut = certain.tags.delivery_rate.isin([0, 1])
    assert many.tags.delivery_rate[clear_cut].between(0.1, 0.9).any()
