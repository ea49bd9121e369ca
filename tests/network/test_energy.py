import math

import numpy as np
import pytest

from ambient_net.devices.energy_store import EnergyStore
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError
from ambient_net.network import simulate
from ambient_net.network.tags.energy import Capacitor
from ambient_net.units import from_dbm

NEAR = [1, 0.5, 1.5]


def random_store(rng):
    brown_out, turn_on, full = np.cumsum(rng.uniform(0.1, 2, 3))
    return {
        "capacitance": 10 ** rng.uniform(-9, -3),
        "brown_out": brown_out,
        "turn_on": turn_on,
        "full": full,
        "initial": rng.uniform(0, full),
        "light": f"{rng.choice([0, 10 ** rng.uniform(-6, -2)])} W",
        "battery": f"{rng.choice([0, 10 ** rng.uniform(-6, -2)])} J",
    }


def test_energy_is_conserved(rng):
    for _ in range(300):
        store, outages = EnergyStore.parse(random_store(rng)), []
        capacitor = Capacitor(store, 10 ** rng.uniform(-7, -3), lambda *spell, into=outages: into.append(spell))
        now = offered = 0.0
        for span in rng.exponential(1, 20):
            capacitor.set_draw(now, 10 ** rng.uniform(-6, -1))
            capacitor.harvest = store.light * rng.choice([0, 0.5, 1])
            now, offered = now + span, offered + capacitor.harvest * span
            capacitor.advance(now)
            assert store.joules(store.brown_out) * capacitor.on <= capacitor.energy <= store.joules(store.highest)
            assert 0 <= capacitor.battery <= store.battery
        capacitor.close(now)
        before = store.capacitance * store.initial**2 / 2 + store.battery
        after = capacitor.energy + capacitor.battery + capacitor.consumed + capacitor.spilled
        assert before + offered == pytest.approx(after, rel=1e-7, abs=0)
        assert capacitor.time_off <= sum(end - start for start, end in outages) + 1e-9 <= now + 1e-6


def test_in_a_run_each_tag_spends_what_its_events_say_and_no_more_than_it_has(carrier, rng):
    stores = [random_store(rng) | {"capacitance": 10 ** rng.uniform(-5, -3)} for _ in range(20)]
    tags = [{"position": NEAR, "energy": store, "report_every": rng.uniform(0.05, 2)} for store in stores]
    run = simulate(carrier(tags, {"tag": {"active_power": "2 mW", "sleep_power": "20 uW"}}, duration=20, events=True))
    sending = run.events[run.events.kind == "frame"].groupby("name", observed=False).duration_s.sum()
    assert run.tags.lost_brown_out.any()
    for tag, store in zip(run.tags.itertuples(), (tag.energy for tag in run.scenario.tags), strict=True):
        spent = 20e-6 * (20 - tag.time_without_energy_s) + (2e-3 - 20e-6) * sending.get(tag.name, 0)
        assert spent - 1e-9 <= tag.consumed_j <= spent + 2e-3 * 0.09  # a frame may be under way at the end
        assert tag.consumed_j <= store.joules(store.initial) + store.battery + store.light * 20 + 1e-12


def test_subscatter_charges_for_22_s_and_works_for_a_fifth_of_a_second(wifi):
    """Yuan and Gong give the store, the draw and the two times. The harvest and the upper voltage follow from them."""
    harvest = 25.4e-3 * 0.21 / 22.21
    turn_on = math.sqrt(3.3**2 + 2 * harvest * 22 / 1e-3)
    assert (round(harvest * 1e6), round(turn_on, 2)) == (240, 4.63)
    store = {"capacitance": "1000 uF", "turn_on": turn_on, "brown_out": "3.3 V", "light": f"{harvest} W"}
    link = {"tag": {"preset": "yuan", "sleep_power": "25.4 mW"}}
    source = {"packet_bytes": 700, "schedule": [[0, 0.3], [22.1, 22.5], [44.3, 44.7]]}  # on around each burst
    run = simulate(wifi([NEAR], link, source, duration=45, energy=store, events=True))
    outages = run.events[run.events.kind == "outage"]
    np.testing.assert_allclose(outages.duration_s[:2], 22, rtol=1e-6)
    np.testing.assert_allclose(outages.time_s, 0.21 + 22.21 * np.arange(3), rtol=1e-6)
    assert run.tags.frames_delivered[0] / 3 == pytest.approx(0.21 / (192e-6 + 5600 / 11e6 + 360e-6), rel=0.03)


def test_a_battery_lasts_its_energy_over_the_draw(carrier):
    store = {"capacitance": "1 nF", "battery": "10 mJ"}
    run = simulate(carrier([NEAR], {"tag": {"active_power": "1 mW", "sleep_power": "1 mW"}}, duration=30, energy=store))
    assert run.tags.time_without_energy_s[0] == pytest.approx(20, rel=1e-5)
    assert run.tags.frames_delivered[0] == pytest.approx(10 / 0.09, abs=2)


@pytest.mark.parametrize(
    ("schedule", "threshold", "share"), [(None, -20, 1), ({"on": 1, "off": 3}, -20, 0.25), (None, -5, 0)]
)
def test_harvest_from_the_air_follows_friis_and_the_sources_airtime(carrier, schedule, threshold, share):
    store = {"rf_efficiency": 0.4, "rf_threshold": f"{threshold} dBm", "initial": 0, "capacitance": "10 uF"}
    link = {"tag": {"active_power": "100 uW"}}
    tag = simulate(carrier([[0, 1, 1.5]], link, {"schedule": schedule}, duration=40, energy=store)).tags.iloc[0]
    assert tag.harvested_j == pytest.approx(0.4 * 0.1 * (0.32764 / (4 * np.pi)) ** 2 * 40 * share, rel=0.005)
    assert (tag.frames_delivered > 0) == (share > 0)


def test_reports_from_before_a_brown_out_are_gone(carrier):
    store = {"light": "20 uW", "capacitance": "100 uF"}
    link = {"tag": {"active_power": "1 mW"}}
    tag = simulate(carrier([{"position": NEAR, "report_every": 1}], link, duration=100, energy=store)).tags.iloc[0]
    assert tag.latency_s == pytest.approx(0.09)
    assert tag.reports == 100
    assert tag.reports_dropped == pytest.approx(100 - tag.frames_sent, abs=1)
    assert tag.main_loss == "no_energy"


def test_device_1_has_the_published_harvester():
    """(P + 41) % up to −10 dBm and (11 − 2P) % above, so 12.6 nW at −36 dBm."""
    store = TagHardware.parse("ambient-iot-1").energy
    assert store.efficiency_at(from_dbm(np.array([-45, -36, -10, -4]))) == pytest.approx([0, 0.05, 0.31, 0.19])
    assert store.incident_to_harvest(12.56e-9) == pytest.approx(from_dbm(-36), rel=0.003)
    assert [store.joules(store.turn_on), store.joules(store.brown_out)] == pytest.approx([5e-6, 2.5e-6], rel=1e-4)


def test_a_links_tag_changes_single_keys_of_its_presets_store():
    tag = TagHardware.parse({"preset": "ambient-iot-2a", "energy": {"Capacitance": "5 uF", "rf_efficiency": 0.2}})
    assert (tag.energy.capacitance, tag.energy.turn_on) == pytest.approx((5e-6, 1))
    assert tag.energy.efficiency_at(1e-4) == 0.2
    assert tag.reflection**2 == pytest.approx(10**0.4)


@pytest.mark.parametrize(
    "keys",
    [
        {"rf_efficiency_curve": [["-10 dBm", 0.3], ["-20 dBm", 0.1]]},
        {"rf_efficiency_curve": [["0 W", 0.3]]},
        {"rf_efficiency_curve": [["-10 dBm", 0.3]], "rf_efficiency": 0.2},
    ],
)
def test_an_unclear_efficiency_is_refused(keys):
    with pytest.raises(InputError, match="rf_efficiency"):
        EnergyStore.parse(keys)


def test_tags_in_the_steady_state_are_on_for_the_share_that_their_harvest_pays(carrier, ring):
    """At any moment, and so in a run of a hundredth of their cycle. They harvest 0.4 of 68 µW, and draw 100 µW."""
    link = {"tag": {"active_power": "100 uW", "sleep_power": "100 uW"}}
    store = {"rf_efficiency": 0.4, "steady_start": True}
    tags = simulate(carrier(ring(300, 1), link, duration=0.09, energy=store, access="tdma")).tags
    assert 1 - tags.time_without_energy_s.mean() / 0.09 == pytest.approx(0.272, abs=0.06)
