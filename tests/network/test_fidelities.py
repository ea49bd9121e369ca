"""Waveform fidelity: many tags at once, and agreement with the link models. `pytest -rP` shows the figures."""

import warnings

import numpy as np
import pytest
from scipy import special

import ambient_net as an
from ambient_net.link.framing import crc_holds, with_crc
from ambient_net.network import simulate

NARROW = {"bandwidth": "1.4 MHz"}  # an eighth of the samples


def on_a_circle(count, radius):
    return [[radius * np.cos(angle), radius * np.sin(angle), 1.5] for angle in 2 * np.pi * np.arange(count) / count]


def on_frequencies(places, frequencies):
    return [{"position": at, "switch_frequency": tone} for at, tone in zip(places, frequencies, strict=True)]


def loss_db(together, alone):
    """For a BER of Q(√(2·SNR))."""
    return 20 * np.log10(special.ndtri(np.asarray(alone)) / special.ndtri(np.asarray(together)))


def test_the_crc_is_ccitt_false_and_finds_every_burst_of_16_bits(rng):
    bits = with_crc(b"123456789")
    assert np.packbits(bits)[-2:].tobytes() == b"\x29\xb1"  # the catalogue's check value
    assert crc_holds(bits)
    assert not any(crc_holds(bits, address) for address in range(1, 300))
    for _ in range(200):
        burst = np.roll(np.r_[1, rng.integers(0, 2, 15), np.zeros(len(bits) - 16)], rng.integers(len(bits) - 16))
        assert not crc_holds(bits ^ burst.astype(np.uint8))


def test_four_tags_on_one_phone_are_read_at_once(lte, ring):
    link, places = NARROW | {"symbol_time": "80 ms", "snr": 9.5, "tag": "liao"}, ring(4, 0.77)
    run = simulate(lte(places, link, duration=250, fidelity="waveform", events=True))
    tags = on_frequencies(places, run.tags.switch_frequency_hz)
    alone = [simulate(lte([tag], link, duration=250, fidelity="waveform")).tags.ber[0] for tag in tags]
    print("BER", run.tags.ber.round(4).tolist(), "loss in dB", loss_db(run.tags.ber, alone).round(2))
    starts = run.events[run.events.kind == "frame"].groupby("name", observed=True).time_s.min()
    assert (starts % 0.08).is_unique
    assert (run.tags.frames_sent >= 29).all()
    assert 0.003 < np.mean(alone) < 0.03
    assert (loss_db(run.tags.ber, alone) < 1.5).all()

    strong = link | {"snr": 16}
    assert simulate(lte(places, strong, duration=40, fidelity="waveform")).summary["delivery_rate"] == 1
    forced = simulate(lte(on_frequencies(places, [175] * 4), strong, duration=60, fidelity="waveform"))
    assert forced.summary["frames_lost"]["collision"] > 0.8 * forced.summary["frames_sent"]


def test_sixteen_tags_on_one_fm_station_are_read_at_once(fm):
    """Their powers are equal, so the tags on the two outer frequencies stand for all when alone."""
    link, places = {"snr": 22.5}, on_a_circle(16, 6)
    tags = simulate(fm(places, link, duration=2.5, fidelity="waveform")).tags
    outer = on_frequencies(places[:2], [tags.switch_frequency_hz.min(), tags.switch_frequency_hz.max()])
    alone = np.mean([simulate(fm([tag], link, duration=2.5, fidelity="waveform")).tags.ber[0] for tag in outer])
    print("BER alone", alone, "loss in dB", loss_db(tags.ber, alone).round(2))
    assert np.ptp(tags.snr_db) < 0.1
    assert (tags.frames_sent >= 26).all()
    assert 0.003 < alone < 0.03
    assert (loss_db(tags.ber, alone) < 1.5).all()

    assert simulate(fm(places, {"snr": 32}, duration=0.3, fidelity="waveform")).summary["delivery_rate"] == 1
    forced = simulate(fm(on_frequencies(places, [500e3] * 16), {"snr": 32}, duration=0.3, fidelity="waveform"))
    assert forced.summary["frames_lost"]["collision"] == forced.summary["frames_sent"] > 30


def agreement(scenario, longer=10):
    """Both runs' tags. The model runs so many times `longer`, so that most of the scatter is the waveform's."""
    table = scenario["simulation"]
    waveform = simulate(scenario | {"simulation": table | {"fidelity": "waveform"}}).tags
    model = simulate(scenario | {"simulation": table | {"duration": longer * table["duration"]}}).tags
    print("model", model.delivery_rate.round(2).tolist(), "waveform", waveform.delivery_rate.round(2).tolist())
    print("frames", waveform.frames_sent.tolist(), model.main_loss.tolist(), model.snr_db.round(1).tolist())
    np.testing.assert_allclose(waveform.delivery_rate, model.delivery_rate, atol=0.1)
    assert model.delivery_rate.between(0.2, 0.8).any()
    return model


def test_the_fidelities_agree_on_weak_lte_tags_that_disturb_each_other(lte):
    tags = on_frequencies([[0, 1.15, 1.5], [0, -1.15, 1.5]], [218.75, 93.75])
    drifting = {"tag": {"clock_ppm": 300}}  # through all relative timings, over which the model averages
    model = agreement(lte(tags, NARROW | drifting | {"symbol_time": "32 ms", "snr": 18}, duration=520), 5)
    assert model.lost_interference[1] > 0.05 * model.frames_sent[1]


def test_the_fidelities_agree_on_weak_tags_and_crowded_frequencies(carrier, ring):
    tags = on_frequencies([*ring(4, 1, 1), [1, 1.3, 1.5]], [50e3, 51.5e3, 53e3, 54.5e3, 90e3])
    model = agreement(carrier(tags, {"snr": 19.6, "tag": {"clock_ppm": 100}}, duration=50))
    assert {"interference", "weak_signal"} <= set(model.main_loss)


@pytest.mark.parametrize(("seed", "clock_ppm"), [(0, 0), (2, 0), (0, 100)])
def test_the_fidelities_agree_under_one_strong_neighbour(carrier, seed, clock_ppm):
    """It is 15 dB stronger and 2.5 symbol rates away. The seed sets the lag between the two tags' symbols."""
    tags = on_frequencies([[1, 1, 1.5], [1, 3.2, 1.5]], [50e3, 52.5e3])
    agreement(carrier(tags, {"snr": 47, "tag": {"clock_ppm": clock_ppm}}, duration=40) | {"seed": seed})


def test_the_fidelities_agree_under_one_strong_lte_neighbour(lte):
    tags = on_frequencies([[0, 0.38, 1.5], [0, -0.77, 1.5]], [218.75, 93.75])
    agreement(lte(tags, NARROW | {"symbol_time": "32 ms", "snr": 22, "tag": {"clock_ppm": 300}}, duration=400), 3)


@pytest.mark.parametrize(("system", "snr", "duration"), [("carrier", 30, 40), ("reader", 40, 0.15)])
def test_the_stronger_of_two_colliding_tags_is_read_and_not_taken_for_the_other(request, system, snr, duration):
    build = request.getfixturevalue(system)
    scenario = build([[1, 1, 1.5], [1, 1.6, 1.5]], {"snr": snr}, duration=duration, access="aloha")
    near, far = agreement(scenario).delivery_rate
    assert near > 0.9
    assert far == pytest.approx(1 / 2, abs=0.05)  # the chance that the other leaves a slot free


@pytest.mark.parametrize(
    ("link", "packet_bytes", "duration"),
    [
        ({"scheme": "wifi-ofdm-dual", "symbol_time": "0.8 us"}, 600, 0.02),
        ({"scheme": "wifi-codeword", "variant": "syncscatter", "sync": "ideal"}, 40, 0.09),
    ],
    ids=["ofdm", "codeword"],
)
def test_despreading_does_not_separate_two_tags_on_one_packet(wifi, link, packet_bytes, duration):
    """One is 4 dB the stronger, which is enough for two phases and not for four."""
    tags = [[1, 0.5, 1.5], [1, 1.3, 1.5]]
    scenario = wifi(tags, link | {"tag": "ideal"}, {"packet_bytes": packet_bytes}, duration=duration, access="aloha")
    near, far = agreement(scenario).delivery_rate
    assert [near, far] == pytest.approx([1 if "variant" in link else 1 / 2, 1 / 2], abs=0.06)


def test_an_fm_receiver_follows_a_tag_that_is_half_a_decibel_the_stronger(carrier):
    tags = [{"position": [1, y, 1.5], "payload_bytes": 1} for y in (1, 1.06)]
    link = {"scheme": "fm-remodulation", "switch_frequency": "500 kHz", "reading_time": "20 ms", "snr": 50}
    assert agreement(carrier(tags, link, duration=8, access="aloha"), 1).delivery_rate[0] > 0.9


@pytest.mark.parametrize(("apart", "y", "delivery"), [(100e3, 1.25, 0), (50e3, 0.95, 1), (150e3, 4.4, 0)])
def test_a_neighbour_on_the_slope_of_an_fm_receivers_filter_captures_it_at_its_peaks(carrier, apart, y, delivery):
    """By its mean share through the filter, the first and the last would be the weaker, and the second as strong."""
    tags = [tag | {"payload_bytes": 1} for tag in on_frequencies([[1, y, 1.5], [1, 1, 1.5]], [600e3, 600e3 + apart])]
    link = {"scheme": "fm-remodulation", "switch_frequency": "600 kHz", "reading_time": "20 ms", "snr": 60}
    for fidelity, duration in (("model", 3), ("waveform", 0.7)):
        run = simulate(carrier(tags, link, duration=duration, fidelity=fidelity))
        assert run.tags.delivery_rate[0] == pytest.approx(delivery, abs=0.2)


def test_the_fidelities_agree_on_colliding_tags_that_time_packets_near_their_sensitivity(wifi):
    tags = on_frequencies([[1, 0.5, 1.5], [1, 1.2, 1.5]], [50e6, 50e6])
    link = {"scheme": "wifi-codeword", "variant": "syncscatter", "tag": {"preset": "ideal", "sensitivity": "-30 dBm"}}
    agreement(wifi(tags, link, {"packet_bytes": 30}, duration=0.1))


@pytest.mark.parametrize(
    ("link", "y", "moves", "warns"),
    [
        ({"scheme": "wifi-ofdm-single"}, 1.25, False, True),
        ({"scheme": "wifi-ofdm-single"}, 2.5, False, False),
        ({"scheme": "wifi-ofdm-dual"}, 1.25, False, False),
        ({"scheme": "wifi-ofdm-dual"}, 1.25, True, True),
        ({"scheme": "wifi-ofdm-dual"}, 9, True, False),
        ({"scheme": "wifi-cck", "code": "hamming-7-4"}, 0.7, False, True),
    ],
)
def test_a_run_warns_where_the_model_judges_capture_roughly(wifi, link, y, moves, warns):
    tags = on_frequencies([[1, 0.5, 1.5], [1, y, 1.5]], [50e6, 50e6])
    if moves:
        tags[1]["route"] = {"waypoints": [[2, y]], "speed": 0.1}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        simulate(wifi(tags, link | {"tag": "ideal"}, {"packet_bytes": 600}, duration=0.02))
    assert any('"t0" may be far off' in str(each.message) for each in caught) == warns


def test_a_packets_strength_shows_the_stronger_of_two_tags(wifi):
    """It leads by 4.5 dB. As noise, the other would leave it a BER near 0.05."""
    link = {"scheme": "wifi-packet", "symbol_time": "0.5 ms"}
    scenario = wifi([[0.02, 0, 1.5], [0.04, 0, 1.5]], link, duration=8, access="aloha")
    del scenario["links"][0]["shift"]
    assert agreement(scenario, 1).delivery_rate[0] > 0.9


@pytest.mark.parametrize(
    ("link", "y", "duration"),
    [({"scheme": "wifi-cck"}, 1.7, 0.08), ({"scheme": "wifi-codeword", "variant": "syncscatter"}, 0.9, 0.08)],
    ids=["cck", "codeword"],
)
def test_the_fidelities_agree_where_two_tags_share_each_preamble(wifi, link, y, duration):
    tags = on_frequencies([[1, 0.5, 1.5], [1, y, 1.5]], [50e6, 50e6])
    agreement(wifi(tags, link | {"tag": "ideal"}, {"packet_bytes": 30}, duration=duration))


def test_the_fidelities_agree_on_a_weak_tag_whose_edges_fall_between_a_readers_samples(reader):
    agreement(reader([[1, 1, 1.5]], {"snr": 26.9}, duration=0.2))


def test_the_fidelities_agree_under_aloha(carrier, ring):
    assert set(agreement(carrier(ring(3, 1), duration=50, access="aloha")).main_loss) == {"collision"}


def test_the_fidelities_agree_on_weak_wifi_tags_under_other_traffic(wifi):
    traffic = {"pattern": "poisson", "load": "12 Mb/s"}
    other = {"name": "other", "kind": "wifi", "position": [200, 0, 1.5], "frequency": "2462 MHz", "traffic": traffic}
    scenario = wifi([[1, 0.5, 1.5], [-3.9, 0, 1.5]], source={"packet_bytes": 60}, more=[other], duration=0.22)
    with pytest.warns(an.InputWarning):
        model = agreement(scenario)
    assert model.lost_other_traffic.all()


def test_the_fidelities_agree_where_errors_come_in_bursts(carrier):
    agreement(carrier([[1, 1, 1.5]], {"scheme": "pfsk", "code": "bch", "snr": 12.6}, duration=60))


def test_both_fidelities_run_on_the_same_schedule(carrier, ring):
    tags = [{"position": at, "report_every": 0.4, "report_timing": "random"} for at in ring(3, 1)]
    model, waveform = (
        simulate(carrier(tags, duration=3, access="aloha", fidelity=fidelity), events=True).events
        for fidelity in ("model", "waveform")
    )
    assert len(model) > 15
    assert model.drop(columns="outcome").equals(waveform.drop(columns="outcome"))
