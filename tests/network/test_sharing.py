"""The frequency plan, interference and the three access methods."""

import numpy as np
import pytest

import ambient_net as an
from ambient_net.link.allocation.frequency_plan import plan_frequencies
from ambient_net.link.interference import Couplings
from ambient_net.link.overlaps import PARTS, FramesOnAir, overlaps
from ambient_net.network import simulate


@pytest.mark.parametrize(("count", "span"), [(60, 300), (300, 20), (300, 90)], ids=["sparse", "crowded", "between"])
def test_overlaps_equal_a_sum_over_every_tick(rng, count, span):
    start = np.sort(rng.integers(0, span, count)) + 10**15
    end, tag, view = start + PARTS * rng.integers(1, 6, count), rng.integers(0, 5, count), rng.integers(0, 2, count)
    snr, shares, tones = rng.uniform(1, 9, (2, 5)), rng.uniform(0.1, 1, (3, 3)), rng.integers(0, 3, 5)
    wanted = rng.random(count) < 0.8
    found = overlaps(FramesOnAir(start, end, tag, view), wanted, snr, Couplings(shares, tones, tones))
    for frame, total, same in zip(np.flatnonzero(wanted), *found, strict=True):
        ticks, coupling = np.arange(start[frame], end[frame])[:, None], shares[tones[tag[frame]], tones[tag]]
        levels = ((start <= ticks) & (ticks < end) & (np.arange(count) != frame)) * coupling * snr[view[frame], tag]
        np.testing.assert_allclose(total, levels.sum(axis=1).reshape(PARTS, -1).mean(axis=1), atol=1e-9)
        assert same == pytest.approx(levels[:, coupling >= 0.5].sum(axis=1).mean())


def test_tags_that_send_frame_after_frame_add_up_over_a_wide_range_of_levels(rng):
    tags = 100
    start = (rng.integers(0, 10**8, tags) + 10**8 * np.arange(30)[:, None]).ravel()
    order = np.argsort(start)
    start, tag = start[order], order % tags
    snr, shares = 10 ** rng.uniform(0, 9, (1, tags)), 10 ** rng.uniform(-9, -5, (tags, tags))
    np.fill_diagonal(shares, 1)
    wanted = (start > 10**8) & (start < 28 * 10**8)
    frames = FramesOnAir(start, start + 10**8, tag, np.zeros_like(tag))
    total, same = overlaps(frames, wanted, snr, Couplings(shares, np.arange(tags), np.arange(tags)))
    expected = (shares - np.eye(tags)) @ snr[0]
    np.testing.assert_allclose(total, np.tile(expected[tag[wanted], None], PARTS), rtol=1e-4)
    assert same.max() < 1e-4


def test_four_lte_tags_get_frequencies_below_250_hz_and_send_at_once(lte, ring):
    plan = plan_frequencies(an.load(lte(ring(4, 0.77), {"symbol_time": "80 ms"})))
    assert len(set(plan.frequencies)) == 4
    assert plan.frequencies.max() < 250
    assert plan.tdma_frames == []


def test_tags_use_tdma_where_frequencies_are_too_few(lte, ring):
    run = simulate(lte(ring(5, 0.38), duration=100, events=True))
    frames = run.events[run.events.kind == "frame"]
    assert (run.tags.slots_in_round == 5).all()
    assert (frames.time_s.to_numpy()[1:] >= (frames.time_s + frames.duration_s).to_numpy()[:-1]).all()
    assert run.summary["frames_delivered"] == pytest.approx(100 / (101 * 8e-3), rel=0.04)
    assert run.summary["fairness"] > 0.999


@pytest.mark.parametrize(("takes_turns", "loss"), [(None, "collision"), (True, "")])
def test_tags_on_one_frequency_collide_unless_they_get_tdma_slots(carrier, ring, takes_turns, loss):
    tags = [{"position": at, "switch_frequency": "60 kHz", "takes_turns": takes_turns} for at in ring(2, 1)]
    assert simulate(carrier(tags, duration=5)).tags.main_loss.tolist() == [loss, loss]


def test_a_third_harmonic_puts_a_ninth_of_the_power_into_another_detector(carrier, ring):
    tags = [{"position": at, "switch_frequency": tone} for at, tone in zip(ring(2, 1), (50e3, 150e3), strict=True)]
    plan = plan_frequencies(an.load(carrier(tags)))
    shares = plan.interference() / plan.serving_links[0].snr[0]
    assert shares[1, 0] == pytest.approx(1 / 9, rel=0.02)
    assert shares[0, 1] < 1e-4


def test_an_alias_jams_a_tag_on_the_soundings(lte):
    """Sampled at 500 Hz, 375 Hz looks like 125 Hz, and 325 Hz like 175 Hz. The second tag is the stronger."""

    def delivery(tone):
        tags = [{"position": [0, y, 1.5], "switch_frequency": own} for y, own in ((0.77, 125), (-0.38, tone))]
        return simulate(lte(tags, {"symbol_time": "80 ms"}, duration=100)).tags.delivery_rate[0]

    assert delivery(375) < 0.1
    assert delivery(325) > 0.9


def test_clock_errors_push_tags_into_each_others_detectors(carrier, ring):
    tags = [{"position": at, "switch_frequency": 500e3 + 4e3 * index} for index, at in enumerate(ring(12, 1))]
    exact, loose = (simulate(carrier(tags, {"tag": {"clock_ppm": ppm}}, duration=2)).summary for ppm in (0, 8000))
    assert exact["delivery_rate"] == 1
    assert loose["delivery_rate"] < 0.9


def test_the_plan_keeps_a_near_tag_from_masking_a_far_one(lte):
    places, link = [[0, 0.19, 1.5], [0, 1.53, 1.5]], {"symbol_time": "80 ms"}
    planned = simulate(lte(places, link, duration=200)).tags
    assert (planned.delivery_rate == 1).all()
    assert (planned.slots_in_round == 2).all()
    forced = [{"position": at, "switch_frequency": tone} for at, tone in zip(places, (175, 100), strict=True)]
    assert simulate(lte(forced, link, duration=200)).tags.main_loss.tolist() == ["", "interference"]


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_costs_no_tag_much_of_its_delivery(lte, seed):
    places = np.random.default_rng(seed).uniform(-1.5, 1.5, (25, 2))
    run = simulate(lte(places.tolist(), {"symbol_time": "80 ms"}, duration=2e4))
    assert (run.tags.lost_collision == 0).all()
    assert (run.tags.lost_interference < 0.2 * run.tags.frames_sent)[run.tags.snr_db > 6].all()


def test_two_phones_far_apart_use_the_same_frequency_at_once(lte):
    other = {"name": "other", "kind": "lte-ue", "position": [100, 0, 1.5], "frequency": "782 MHz"}
    run = simulate(lte([[0, 0.38], [100, 0.38]], {"source": ["source", "other"]}, more=[other], duration=20))
    assert run.tags.source.tolist() == ["source", "other"]
    assert (run.tags.slots_in_round == 1).all()
    assert (run.tags.delivery_rate == 1).all()


@pytest.mark.parametrize(
    ("receiver", "leakage", "shifts"),
    [("sdr", {"leakage": -80}, {50e6, 20e6}), ("sdr", {}, {50e6}), ("wifi", {"leakage": -80}, {50e6})],
)
def test_wifi_tags_share_a_packet_on_the_channels_that_are_clear_and_received(wifi, ring, receiver, leakage, shifts):
    scenario = wifi(ring(4, 1, 1), leakage, duration=0.5)
    scenario["radios"][1]["kind"] = receiver
    run = simulate(scenario)
    assert set(run.tags.switch_frequency_hz) == shifts
    assert run.summary["frames_delivered"] == len(shifts) * run.sources.transmissions[0]


def test_queries_call_each_tag_in_turn_and_take_airtime(wifi, ring):
    run = simulate(wifi(ring(5, 0.5, 1), duration=0.3, access="query", events=True))
    frames, queries = (run.events[run.events.kind == kind] for kind in ("frame", "query"))
    assert frames.name.tolist() == [f"t{index % 5}" for index in range(len(frames))]
    assert (frames.outcome == "delivered").all()
    np.testing.assert_allclose(queries.duration_s, 4 * (248e-6 + 10e-6))  # a start bit and three more
    np.testing.assert_allclose((queries.time_s + queries.duration_s)[: len(frames)], frames.time_s)
    assert run.summary["host"]["query_s"] == pytest.approx(queries.duration_s.sum())


@pytest.mark.parametrize("tags", [1, 3, 10])
@pytest.mark.parametrize("source", ["carrier", "wifi"])
def test_slotted_aloha_delivers_a_frame_only_when_it_is_alone(request, ring, source, tags):
    duration = 200 if source == "carrier" else 3.5
    summary = simulate(request.getfixturevalue(source)(ring(tags, 0.5, 1), duration=duration, access="aloha")).summary
    assert summary["frames_sent"] == pytest.approx(2150, rel=0.08)  # one a slot
    assert summary["delivery_rate"] == pytest.approx((1 - 1 / tags) ** (tags - 1), abs=0.04)


@pytest.mark.parametrize(("scheme", "frequency"), [("monostatic", 1e3), ("sbpsk", 0)])
@pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")
def test_a_frequency_that_a_scheme_cannot_use_is_refused(carrier, scheme, frequency):
    scenario = carrier([{"position": [1, 1], "switch_frequency": frequency}])
    scenario["links"] = [{"name": "link", "scheme": scheme, "source": "source"}]
    with pytest.raises(an.InputError, match="switch_frequency"):
        simulate(scenario)


def test_tags_on_different_packets_of_one_source_never_interfere(wifi):
    """Both shift to one channel, and each long frame spans packets of the other kind."""
    tags = [{"position": [1, side, 1.5], "payload_bytes": 2000} for side in (0.5, -0.5)]
    scenario = wifi([tags[0], tags[1] | {"link": "ofdm"}], duration=0.2)
    scenario["links"].append(scenario["links"][0] | {"name": "ofdm", "scheme": "wifi-ofdm-dual"})
    run = simulate(scenario)
    assert run.tags.switch_frequency_hz.tolist() == [50e6, 50e6]
    assert run.tags.frames_delivered.all()
    assert not run.tags.lost_collision.any()
