"""Tags' antennas and receivers' elements, through maps, simulations and plans."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

import ambient_net as an
from ambient_net.channel.traced import tracer
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.reliability import Trials
from ambient_net.link.uncertainty import Draws
from ambient_net.mapping.probe import Probe
from ambient_net.mapping.tile import link_layers
from ambient_net.schemes.front_end import predict

FRIIS_AT_1_M_DB = 20 * np.log10(299_792_458.0 / 915e6 / (4 * np.pi))


def reader(tag, antenna="isotropic", **tables):
    radio = {"name": "r", "kind": "reader", "position": [0, 0, 1.5], "frequency": "915 MHz", "antenna": antenna}
    link = {"name": "l", "scheme": "monostatic", "source": "r", "tag": tag}
    return {"radios": [radio], "links": [link], "coverage": {"tolerance": 0}} | tables


def layers(document, *points):
    scenario = an.load(document)
    return link_layers(scenario.links["l"], TracedPoints(scenario, np.array(points, float)))


def dipole_gain(cos):
    return 1.6406 * np.cos(np.pi / 2 * cos) ** 2 / (1 - cos**2)


@pytest.mark.parametrize(
    ("tag", "antenna", "one_way_db"),
    [
        ({"antenna": "dipole"}, {}, 2.15),
        ({"antenna": "dipole", "orientation": [3**0.5, 0, 1]}, {}, 2.15 - 6.02),
        ({"antenna": "dipole", "orientation": [0, 1, 1]}, {}, 10 * np.log10(dipole_gain(0.5**0.5))),
        ({"antenna": "dipole", "orientation": [1, 0, 0]}, {"polarization": "horizontal"}, 2.15),
        ({"antenna": "dipole", "orientation": [1, 0, 2]}, {"gain": "9 dBic", "cable_loss": 1.5}, 2.15 + 7.5 - 3.01),
        ({"antenna": {"gain": "5 dBic", "beamwidth": 90}, "orientation": [0, -1, 0]}, {"polarization": "rhcp"}, 5),
        ({"mounting_loss": "4 dB"}, {}, -4),
    ],
)
def test_both_hops_of_a_monostatic_link_have_the_closed_form_gain(tag, antenna, one_way_db):
    found = layers(reader(tag, antenna), [0, 1, 1.5])
    assert found["incident_dbm"] == pytest.approx(20 + FRIIS_AT_1_M_DB + one_way_db, abs=0.01)
    assert found["backscatter_dbm"] == pytest.approx(20 + 2 * (FRIIS_AT_1_M_DB + one_way_db), abs=0.02)


@pytest.mark.parametrize("polarization", ["vertical", "rhcp"])
def test_reliability_is_the_share_of_orientations_that_power_the_tag(polarization, rng):
    axes = rng.normal(size=(3, 100_000))
    east, north, up = axes / np.linalg.norm(axes, axis=0)
    gain = dipole_gain(north) * (up**2 / (east**2 + up**2) if polarization == "vertical" else 0.5)
    distances = np.array([0.2, 0.5, 1.0, 2.0, 3.0, 4.0])
    needed = 10 ** ((-20 - 20 - FRIIS_AT_1_M_DB) / 10) * distances**2
    tag = {"antenna": "dipole", "orientation": "random", "sensitivity": "-20 dBm"}
    found = layers(reader(tag, {"polarization": polarization}), *([0, y, 1.5] for y in distances))
    assert found["reliability"] == pytest.approx((gain > needed[:, None]).mean(axis=1), abs=0.05)


def test_retraced_and_extrapolated_draws_turn_a_tag_alike():
    tag = {"antenna": "dipole", "orientation": "random"}
    scenario = an.load(reader(tag, {"elements": 2}, coverage={"tolerance": "5 cm"}))
    link = scenario.links["l"]
    traced = TracedPoints(scenario, np.array([[0, 6, 1.5], [5, 1, 3]]))
    draws = Draws.of(scenario, 8).with_nominal()
    quick = Trials(traced, link, *link.pairs[0]).run(draws).snr
    exact = np.empty_like(quick)
    for column, draw in enumerate(draws):
        retraced = Trials(TracedPoints(scenario, draw.positions(traced.points)), link, *link.pairs[0])
        exact[:, column] = retraced.run(replace(draw, displacements=np.zeros((1, 2)))).snr[:, 0]
    assert np.sqrt(quick) == pytest.approx(np.sqrt(exact), abs=0.03 * exact.max() ** 0.5)
    assert exact.min() < exact.max() / 10


def test_a_simulation_gives_each_tag_its_own_orientation_and_mounting():
    stated = [{}, {"orientation": [3**0.5, 0, 1]}, {"mounting_loss": 5}, *[{"orientation": "random"}] * 60]
    tags = [{"name": f"t{index}", "position": [0, 1, 1.5], "report_every": 9} | own for index, own in enumerate(stated)]
    run = an.simulate(reader({"antenna": "dipole", "mounting_loss": 1}, tags=tags, simulation={"duration": 0.01}))
    gain_db = run.tags.incident_dbm.to_numpy() - 20 - FRIIS_AT_1_M_DB + 1
    assert gain_db[:3] == pytest.approx([2.15, 2.15 - 6.02, 2.15 - 4], abs=0.02)
    assert len(set(gain_db[3:].round(3))) > 50
    assert np.mean(10 ** (gain_db[3:] / 10)) == pytest.approx(0.5, abs=0.2)  # any lossless antenna, turned every way


def test_a_plan_follows_each_asset_s_orientation():
    assets = [
        {"name": "upright", "position": [0, 1.5]},
        {"name": "flat", "position": [0, -1.5], "orientation": [1, 0, 0]},
        {"name": "tossed", "position": [1, 0], "orientation": "random", "mounting_loss": "1 dB"},
    ]
    tag = {"antenna": "dipole", "sensitivity": "-20 dBm"}
    plan = an.plan(reader(tag, plan={"targets": assets, "radius": 0, "min_reliability": 0.3}))
    found = plan.tags.set_index("name").reliability
    assert list(plan.unserved.asset) == ["flat"]
    assert found["upright"] == 1
    assert 0.5 < found["tossed"] < 0.8
    planned = next(tag for tag in plan.scenario.tags if tag.name == "tossed")
    assert (planned.orientation, planned.mounting_loss_db) == ("random", 1)


def test_compression_halves_the_slope_of_the_radar_equation():
    points = [[0, y, 1.5] for y in (0.2, 2, 20, 200)]
    plain = layers(reader({}), *points)
    found = layers(reader({"compression_above": "-25 dBm"}), *points)
    assert np.diff(found["backscatter_dbm"])[[0, 2]] == pytest.approx([-20, -40])
    assert found["incident_dbm"] == pytest.approx(plain["incident_dbm"])
    assert plain["snr_db"] - found["snr_db"] == pytest.approx(np.maximum(plain["incident_dbm"] + 25, 0), abs=0.5)


def test_a_tag_on_a_radio_is_warned_of_and_gets_no_more_than_was_sent():
    tags = [{"name": f"at {x}", "position": [x, 0, 1.5]} for x in (0, 0.001, 0.02)]
    with pytest.warns(an.InputWarning, match='"at 0", like 2 more, is within a quarter wavelength'):
        run = an.simulate(reader({"antenna_gain": 6}, {"gain": 9}, tags=tags, simulation={"duration": 0.01}))
    assert run.tags.incident_dbm.max() <= 20 + 1e-6


@pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")
def test_turning_an_antenna_or_a_tag_traces_nothing_again(root, monkeypatch):
    tables = {
        "site": {"map": root / "maps" / "office.geojson"},
        "coverage": {"area": [[2, 9], [4, 11]], "resolution": 1},
    }

    def incident(tag, antenna):
        document = reader(tag, antenna, **tables)
        document["radios"][0]["position"] = [3, 11, 2.6]
        return an.coverage(document).sel(link="l").incident_dbm.values

    before = incident({}, "isotropic")
    for step in ("search", "solve", "Gatherer"):
        monkeypatch.setattr(tracer, step, None)
    panel = {"pattern": "panel", "azimuth": 200, "tilt": 30, "polarization": "lhcp", "elements": 2}
    turned = [incident({}, panel), incident({"antenna": "dipole", "orientation": [1, 0, 0]}, "isotropic")]
    assert all(np.abs(after - before).max() > 3 for after in turned)


def uplink(elements, snr_db, **options):
    """The phone is near enough for the tag's phase against the direct path to differ from element to element."""
    antenna = {"elements": elements, "spacing": 1.3, "azimuth": 90} if elements > 1 else {}
    radios = [
        {"name": "ue", "kind": "lte-ue", "position": [8, 0, 1.5], "frequency": "782 MHz"},
        {"name": "bs", "kind": "lte-bs", "position": [0, 0, 1.5], "antenna": antenna},
    ]
    link = {"name": "l", "scheme": "lte-srs", "source": "ue", "receiver": "bs", "snr": snr_db, "bandwidth": "1.4 MHz"}
    return an.load({"radios": radios, "links": [link | options], "coverage": {"tolerance": 0}})


@pytest.mark.parametrize(("elements", "modulation"), [(2, "bpsk"), (4, "bpsk"), (4, "fsk")])
def test_lte_combines_its_elements_alike_in_model_and_waveform(elements, modulation, rng):
    def probe(snr_db):
        scenario = uplink(elements, snr_db, modulation=modulation)
        return Probe.at(scenario, scenario.links["l"], np.array([8, 0.75, 1.5]))

    snr_db = 20.0
    for _ in range(2):  # z² is nearly in proportion to the SNR
        snr_db += 20 * np.log10(ndtri(0.04) / ndtri(probe(snr_db).layers["ber"]))
    measured = probe(snr_db).waveform(4000, rng)["ber"]
    assert probe(snr_db + 1).layers["ber"] < measured < probe(snr_db - 1).layers["ber"]


def test_two_elements_that_receive_alike_give_lte_3_db():
    def snr_db(antenna):
        document = uplink(1, 10).document
        document["radios"][0]["position"] = [900, 0, 1.5]
        document["radios"][1]["antenna"] = antenna
        scenario = an.load(document)
        return link_layers(scenario.links["l"], TracedPoints(scenario, np.array([[900.77, 0, 1.5]])))["snr_db"]

    assert snr_db({"elements": 2, "azimuth": 90}) - snr_db({}) == pytest.approx(3.01, abs=0.01)


@pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")
def test_other_schemes_select_the_best_element(rng):
    def bistatic(y, antenna):
        radios = [
            {"name": "ap", "kind": "wifi", "position": [4, 0, 1.5], "frequency": "2437 MHz"},
            {"name": "rx", "kind": "wifi", "position": [0, y, 1.5], "antenna": antenna},
        ]
        link = {"name": "l", "scheme": "wifi-packet", "source": "ap", "receiver": "rx"}
        return an.load({"radios": radios, "links": [link], "coverage": {"tolerance": 0}})

    points = np.column_stack([np.full(40, 4), np.linspace(0.3, 0.45, 40), np.full(40, 1.5)])

    def performance(scenario):
        link = scenario.links["l"]
        cascade = TracedPoints(scenario, points).cascade(link, *link.pairs[0])
        return predict(link.scheme, cascade.pair, cascade.channel())

    array = bistatic(0, {"elements": 2, "spacing": 0.3, "azimuth": 90})
    alone = [performance(bistatic(y, {})) for y in (0, 0.3)]
    best_db = np.maximum(alone[0].snr_db, alone[1].snr_db)
    assert performance(array).snr_db == pytest.approx(best_db, abs=0.2)
    null = alone[0].ber.argmax()
    for scenario, element in ((bistatic(0, {}), alone[0]), (array, alone[1])):
        measured = Probe.at(scenario, scenario.links["l"], points[null]).waveform(200, rng)
        assert measured["ber_low"] < element.ber[null] < measured["ber_high"]
    assert alone[1].ber[null] < alone[0].ber[null] / 2
