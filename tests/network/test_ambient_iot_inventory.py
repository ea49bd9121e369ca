import math
import runpy

import numpy as np
import pytest

import ambient_net as an
from ambient_net.report.results.network import describe_simulation

READER = {"name": "r", "kind": "reader", "position": [0, 0, 1], "frequency": "900 MHz", "power": "30 dBm"}
READER |= {"sensitivity": "-110 dBm"}
FIXED = {"adapt_occasions": False}
TAU_US = 400 / 3
SYMBOL_US = 1000 / 14


def distance(incident_dbm):
    """At which free space leaves so much of 30 dBm at 900 MHz."""
    return 0.33310 / (4 * math.pi) * 10 ** ((30 - incident_dbm) / 20)


def ring(count, radius=3.0, prefix="t", centre=0.0):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return [
        {"name": f"{prefix}{index}", "position": [centre + radius * math.cos(angle), radius * math.sin(angle), 1]}
        for index, angle in enumerate(angles)
    ]


def simulate(tags, duration, radios=(READER,), **link):
    link = {"scheme": "ambient-iot", "source": [radio["name"] for radio in radios], "tag": "ideal"} | link
    simulation = {"duration": duration}
    return an.simulate({"radios": list(radios), "links": [link], "tags": tags, "simulation": simulation}, events=True)


def frames(run):
    return run.events.query("kind == 'frame'")


def test_a_lone_device_is_read_after_a_page_msg1_and_msg2():
    """At 2τ with R = 8, T_offset is 5τ. Msg1 has 128 bits on the air, and a block of 96 bits has 584."""
    run = simulate(ring(1), 0.3, bit_time="266.7 us", shifts=8, occasions=1, id_bytes=10)
    page = 2 + math.ceil((2 * (176 + 16) + 8) / 6)  # OFDM symbols
    msg2 = 2 + math.ceil((2 * (56 + 16) + 8) / 6)
    wait_for_msg1 = (5 + 2 * 128) * TAU_US / 0.9 + 3 * TAU_US / 8
    expected = (page + msg2) * SYMBOL_US + wait_for_msg1 + (5 + 2 * 584) * TAU_US
    assert run.tags.first_read_s[0] * 1e6 == pytest.approx(expected)
    assert run.summary["access"] == "ambient-iot"
    assert run.summary["frames_sent"] == 1


def test_the_second_time_slot_begins_as_the_vector_says():
    run = simulate(ring(20), 0.085, bit_time="266.7 us", shifts=8, occasions=2, time_slots=2, **FIXED)
    starts = np.unique(frames(run).time_s) * 1e3 - 68 * SYMBOL_US / 1e3
    assert starts == pytest.approx([0.6667, 43.5], abs=1e-4)


@pytest.mark.parametrize(
    ("devices", "occasions", "options"),
    [(1024, 1024, {}), (1024, 512, {"time_slots": 2}), (512, 1024, {"shifts": [2, 8, 32], "msg2_window": 1})],
)
def test_a_first_round_has_the_successes_of_multichannel_slotted_aloha(devices, occasions, options):
    """In N occasions, however they are laid out, n devices give n·(1 − 1/N)^(n − 1) successes. Each tries once."""
    sent = frames(simulate(ring(devices), 16, occasions=occasions, **FIXED, **options))
    first = sent.drop_duplicates("name")
    assert first.index[-1] == sent.index[devices - 1]
    successes = devices * (1 - 1 / occasions) ** (devices - 1)
    assert (first.outcome == "delivered").sum() == pytest.approx(successes, abs=3 * math.sqrt(0.25 * devices))
    assert set(first.outcome) == {"delivered", "collision"}


def test_the_reader_fits_the_occasions_to_the_devices():
    """Empty occasions are as common as collisions at a load of G = 1.146, where an attempt succeeds with e^−G."""
    run = simulate(ring(1000), 22)
    inventory = run.summary["inventory"]
    assert inventory["tags_read"] == run.summary["frames_delivered"] == 1000
    settled = frames(run).query("time_s > 2")  # it began with 16 occasions
    assert (settled.outcome == "delivered").mean() == pytest.approx(math.exp(-1.146), abs=0.07)
    # At best, four devices take e sets of four occasions (8.8 ms each), a Msg2 (3.7 ms) and a Msg3 (36.2 ms).
    assert 0.8 < inventory["reads_per_s"] / (4 / (math.e * 8.8e-3 + 39.9e-3)) < 1


def test_msg3_carries_up_to_one_device_on_each_shift():
    delivered = frames(simulate(ring(100), 3, shifts=[2, 4, 8])).query("outcome == 'delivered'")
    assert delivered.groupby("time_ns").size().max() == 3


def test_a_strong_device_captures_the_only_occasion():
    options = FIXED | {"occasions": 1}
    assert set(simulate(ring(2), 0.2, **options).tags.main_loss) == {"collision"}
    pair = ring(1, 3, "near") + ring(1, 4.5, "far")  # 7 dB apart
    near, far = simulate(pair, 0.2, **options).tags.first_read_s
    assert near < far
    assert simulate(pair, 0.2, capture="8 dB", **options).summary["frames_delivered"] == 0


def test_a_near_device_drowns_a_far_one_on_the_next_shift():
    run = simulate(ring(8, 1, "near") + ring(8, 20, "far"), 2)
    assert run.tags.lost_interference[:8].sum() == 0 < run.tags.lost_interference[8:].sum()
    assert run.tags.frames_delivered.tolist() == [1] * 16


def test_a_nack_brings_back_a_device_whose_msg3_was_lost():
    """Uncoded blocks of 1,000 bits at a BER of 0.001 arrive 36 % of the time. The ring returns −52.15 dBm."""
    reader = READER | {"sensitivity": "-52.15 dBm"}
    run = simulate(ring(60), 20, [reader], code="none", id_bytes=123, shifts=4)
    long_frames = frames(run).query("duration_s > 0.05")
    assert (long_frames.outcome == "delivered").mean() == pytest.approx(0.36, abs=0.12)
    assert run.tags.frames_delivered.tolist() == [1] * 60


def test_an_empty_device_is_read_once_it_has_charged_and_again_after_each_brown_out():
    """At −25 dBm device 1 harvests 16 %, or 0.506 µW. It starts at 5 µJ, and stops at 2.5 µJ under a draw of 1 µW."""
    tag = {"preset": "ambient-iot-1", "energy": {"initial": 0}}
    run = simulate(ring(1, distance(-25)), 32, tag=tag)
    cycle = 2.5 / 0.506 + 2.5 / (1 - 0.506)
    assert frames(run).time_s.tolist() == pytest.approx(0.1 + 5 / 0.506 + cycle * np.arange(3), abs=0.06)
    assert run.tags.time_without_energy_s[0] == pytest.approx(0.1 + 10 / 0.506, abs=0.02)


def test_in_the_steady_state_the_last_device_takes_one_time_of_charging():
    """At −33 dBm device 1 harvests 8 %, or 40.1 nW, and so charges for 62.3 s."""
    run = simulate(ring(200, distance(-33)), 64, tag="ambient-iot-1")
    assert run.summary["inventory"]["tags_read"] == 200
    assert run.summary["inventory"]["time_to_90_s"] == pytest.approx(0.9 * 62.3, abs=4)


def test_device_2a_cannot_pay_for_a_slow_msg3():
    """Its 12.5 µJ last 62.5 ms at 200 µW. Msg3 takes 32 ms by default, and 170 ms at the longest bit."""
    tags = ring(1, distance(-20))
    assert simulate(tags, 13, tag="ambient-iot-2a").tags.frames_delivered[0] >= 1
    slow = simulate(tags, 13, tag="ambient-iot-2a", bit_time="266.7 us", occasions=4)
    assert slow.tags.main_loss[0] == "brown_out"
    assert "shorter bit_time" in " ".join(describe_simulation(slow))


def test_each_unread_device_has_its_cause():
    """With 6 dB of loss, a device at P dBm returns 2P − 36 dBm."""
    tags = [ring(1, distance(level), str(level))[0] for level in (-10, -25, -31, -35, -37)]
    tag = {"preset": "ambient-iot-1", "command_sensitivity": "-34 dBm", "energy": {"initial": 0}}
    run = simulate(tags, 1, [READER | {"sensitivity": "-90 dBm"}], tag=tag)
    assert run.tags.first_read_s.notna().tolist() == [True, False, False, False, False]
    assert run.tags.main_loss[1:].tolist() == ["no_energy", "weak_signal", "command_not_decoded", "below_threshold"]
    assert set(simulate(ring(3), 0.004).tags.main_loss) == {"no_turn"}
    assert set(simulate(ring(3), 1, [READER | {"schedule": {"start": 2}}]).tags.main_loss) == {"radio_off"}


def test_another_radios_carrier_powers_a_device_that_the_reader_commands():
    """The reader's own 30 dBm arrive as −31 dBm, on which a device would charge for a minute."""
    far = distance(-31)
    carrier = {"name": "cw", "kind": "sdr", "position": [far + 2, 0, 1], "frequency": "900 MHz", "power": "20 dBm"}
    tag = {"preset": "ambient-iot-1", "energy": {"initial": 0}}

    def run(reader, **link):
        return simulate(ring(1, far), 2, [reader, carrier], source="cw", receiver="r", tag=tag, **link).tags

    assert simulate(ring(1, far), 2, tag=tag).tags.main_loss[0] == "no_energy"
    assert run(READER).frames_delivered[0] == 1
    assert run(READER | {"power": "20 dBm"}).main_loss[0] == "command_not_decoded"
    assert run(READER | {"power": "20 dBm"}, commands_from="source").frames_delivered[0] == 1


@pytest.mark.parametrize(("apart", "slowdown"), [(20, 2), (2000, 1)])
def test_readers_take_turns_only_if_they_share_devices(apart, slowdown):
    other = READER | {"name": "o", "position": [apart, 0, 1]}
    alone = simulate(ring(200), 6, tag="ambient-iot-1").summary["inventory"]
    both = simulate(ring(200) + ring(200, 3, "o", apart), 10, [READER, other], tag="ambient-iot-1")
    assert both.tags.frames_delivered.tolist() == [1] * 400
    assert both.summary["inventory"]["time_to_99_s"] / alone["time_to_99_s"] == pytest.approx(slowdown, rel=0.25)


def test_a_base_station_reads_too_and_a_reader_that_keeps_going_off_loses_no_device():
    station = {"name": "bs", "kind": "lte-bs", "position": [0, 0, 1], "frequency": "900 MHz", "power": "30 dBm"}
    assert simulate(ring(5), 1, [station]).summary["inventory"]["tags_read"] == 5
    run = simulate(ring(30), 10, [READER | {"schedule": {"on": 0.11, "off": 0.05}}])
    assert run.tags.lost_radio_off.sum() > 0
    assert run.summary["inventory"]["tags_read"] == 30


def test_a_passing_device_is_read_when_it_comes_into_range():
    tag = {"name": "t", "position": [distance(-20) + 2, 0, 1], "route": {"waypoints": [[1, 0]], "speed": 4}}
    run = simulate([tag], 0.7, tag={"sensitivity": "-20 dBm"})
    assert 0.5 + 0.04 < run.tags.first_read_s[0] < 0.5 + 0.08


def test_a_number_of_occasions_that_no_page_can_give_is_refused():
    with pytest.raises(an.InputError, match=r"occasions.*such as 128"):
        simulate(ring(1), 1, occasions=100)


@pytest.mark.filterwarnings("ignore:Cells of")
def test_the_factory_hall_has_its_published_coverage(root):
    study = runpy.run_path(str(root / "scripts/studies/ambient_iot_hall.py"))
    figures = study["coverage"](study["BUDGET"], study["SHADOWING_MARGIN_DB"], resolution=study["BUDGET_RESOLUTION"])
    assert [round(figure, 1) for figure in figures.values()] == [53.2, 37.2, -32.4]


def test_a_median_needs_the_statistical_channel():
    with pytest.raises(an.InputError, match=r"median.*38\.901"):
        an.load({"channel": {"median": "nlos"}, "radios": [READER]})


def test_devices_that_answer_again_do_not_count_in_the_rate():
    run = simulate(ring(5, distance(-25)), 20, tag="ambient-iot-1")
    assert run.summary["frames_delivered"] > 5
    assert run.summary["inventory"]["reads_per_s"] == pytest.approx(5 / run.tags.first_read_s.max())
    assert "new tags a second" in " ".join(describe_simulation(run))


@pytest.mark.parametrize(("level_dbm", "verdict"), [(-15, "harvest pays"), (-30, "harvest falls short")])
def test_a_plan_checks_the_presets_own_store(level_dbm, verdict):
    """The device draws 1 µW, and harvests (P + 41) % of P dBm. One that must charge first is still placed."""
    target = {"name": "asset", "position": [distance(level_dbm), 0, 1], "radius": 0.02}
    link = {"scheme": "ambient-iot", "source": "r"}
    plan = an.plan({"radios": [READER], "links": [link], "plan": {"targets": [target]}, "simulation": {"duration": 1}})
    assert plan.tags.energy_balance.tolist() == [verdict]
    assert plan.tags.harvest_w[0] == pytest.approx((level_dbm + 41) / 100 * 10 ** (level_dbm / 10 - 3), rel=0.05)
