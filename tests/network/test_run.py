import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ambient_net as an
from ambient_net.network import simulate
from ambient_net.network.reception import model as reception

NEAR = [1, 0.5, 1.5]
WEAK = {"snr": 14.5}


def test_the_keys_of_the_design_are_enough(lte):
    run = an.simulate(lte([{"position": [0.45, 0, 1.5], "report_every": "10 s"}]))
    columns = {"name", "x", "y", "z", "link", "switch_frequency_hz", "frames_sent", "frames_delivered", "ber"}
    assert columns | {"goodput_bps"} <= set(run.tags)
    assert run.tags.frames_delivered[0] in (5, 6)
    assert run.summary.items() >= run.scenario.provenance().items()
    assert run.events.empty
    assert list(run.events) == ["time_s", "duration_s", "kind", "name", "outcome", "time_ns"]


def test_latency_age_and_goodput_of_periodic_reports(carrier):
    """The age is a sawtooth from the latency up by one period."""
    tag = simulate(carrier([{"position": NEAR, "report_every": 2, "payload_bytes": 5}], duration=2000)).tags.iloc[0]
    assert tag.latency_s == pytest.approx(0.066)
    assert tag.age_s == pytest.approx(1 + 0.066, rel=2e-3)
    assert tag.goodput_bps == pytest.approx(20, rel=2e-3)


def test_random_reports_queue_as_in_m_d_1(carrier):
    tags = [{"position": NEAR, "report_every": 0.18, "report_timing": "random", "queue": 1000}]
    tag = simulate(carrier(tags, duration=3000)).tags.iloc[0]
    assert tag.latency_s == pytest.approx(0.09 * (1 + 0.5 / (2 * (1 - 0.5))), rel=0.04)  # Pollaczek and Khinchine


def test_a_full_queue_drops_its_oldest_report(carrier):
    tag = simulate(carrier([{"position": NEAR, "report_every": 0.01, "queue": 2}], duration=9)).tags.iloc[0]
    assert tag.reports_dropped == pytest.approx(800, abs=12)
    assert 0.10 <= tag.latency_s <= 0.11
    assert tag.main_loss == "no_turn"


def test_a_fast_clock_shortens_frames_and_periods_alike(carrier):
    link = {"tag": {"clock_ppm": 1000}}
    frames = simulate(carrier([{"position": NEAR, "report_every": 1}], link, duration=5), events=True).events
    frames = frames[frames.kind == "frame"]
    error = frames.duration_s.iloc[0] / 0.09 - 1
    assert 0 < abs(error) <= 1e-3
    np.testing.assert_allclose(np.diff(frames.time_s), 1 + error, rtol=1e-7)


def test_errors_follow_the_link_model(carrier):
    run = simulate(carrier([NEAR], WEAK, duration=1000))
    ber, tag = run.frequency_plan.serving_links[0].performance[0].ber[0], run.tags.iloc[0]
    assert 0.002 < ber < 0.03
    assert stats.binomtest(round(tag.ber * 80 * tag.frames_sent), 80 * tag.frames_sent, ber).pvalue > 1e-3
    assert stats.binomtest(tag.frames_delivered, tag.frames_sent, (1 - ber) ** 80).pvalue > 1e-3


def test_confidence_intervals_have_the_binomial_width(carrier):
    run = simulate(carrier([NEAR], WEAK, duration=9, replications=40))
    tag = run.tags.iloc[0]
    width = 2.02 * np.sqrt(tag.delivery_rate * (1 - tag.delivery_rate) / tag.frames_sent)
    assert 40 * 98 <= tag.frames_sent <= 40 * 99
    assert run.summary["delivery_rate_ci"] == pytest.approx(tag.delivery_rate_ci) == pytest.approx(width, rel=0.35)


def test_the_seed_decides_all_and_keeping_events_changes_nothing(carrier, ring):
    scenario = carrier(ring(3, 0.5, 1), WEAK, {"schedule": {"on": 2, "off": 1, "random": True}}, access="aloha")
    pd.testing.assert_frame_equal(simulate(scenario).tags, simulate(scenario, events=True).tags)
    assert not simulate(scenario).tags.equals(simulate(scenario | {"seed": 2}).tags)


def test_collisions_do_not_depend_on_where_batches_end(carrier, ring, monkeypatch):
    sizes = {"switch_frequency": 50e3, "report_every": 1.0, "report_timing": "random"}
    scenario = carrier([{"position": at, "payload_bytes": 4 + 9 * n} | sizes for n, at in enumerate(ring(4, 1))])
    levels, overlaps = [], reception.overlaps

    def spy(*arguments):
        found = overlaps(*arguments)
        levels[-1] += found.total.sum()
        return found

    monkeypatch.setattr(reception, "overlaps", spy)
    monkeypatch.setattr(reception, "_BATCH_PER_TAG_ON_AIR", 0)
    for batch in (4096, 3):
        monkeypatch.setattr(reception, "_BATCH", batch)
        levels.append(0)
        simulate(scenario)
    assert levels[0] == pytest.approx(levels[1], rel=1e-9)
    assert levels[0] > 0


def test_memory_does_not_grow_with_duration(wifi, ring, monkeypatch):
    monkeypatch.setattr(reception, "_BATCH", 256)
    peaks = []
    for duration in (0.1, 1, 8):
        tracemalloc.start()
        simulate(wifi(ring(1, 0.5, 1), duration=duration))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 40e3  # 4300 more packets and frames


@pytest.mark.parametrize("fidelity", ["model", "waveform"])
@pytest.mark.parametrize("source", ["lte", "wifi", "fm", "carrier"])
def test_a_scheme_with_only_the_abstract_methods_runs(request, plain_scheme, source, fidelity):
    scenario = request.getfixturevalue(source)([NEAR, [1, -0.5]], duration=1, fidelity=fidelity)
    scenario["links"] = [{"name": "link", "scheme": "plain", "source": "source", "receiver": "receiver"}]
    tags = simulate(scenario).tags
    assert tags.switch_frequency_hz.isna().all()
    assert (tags.delivery_rate == 1).all()
    assert tags.frames_sent.sum() == pytest.approx(8 if source == "wifi" else 12, abs=1)


def test_a_saturated_source_gives_each_kind_of_packet_the_same_airtime(wifi):
    scenario = wifi([NEAR, {"position": NEAR, "link": "ofdm"}], duration=0.2, events=True)
    scenario["links"].append(scenario["links"][0] | {"name": "ofdm", "scheme": "wifi-ofdm-dual"})
    lengths = simulate(scenario).events.query("kind == 'packet'").duration_s
    short, long = lengths.groupby(lengths).sum()
    assert short == pytest.approx(long, rel=0.1)


def test_a_source_with_a_set_load_alternates_between_the_packets_of_its_links(wifi):
    source = {"traffic": {"pattern": "poisson", "load": "5 Mb/s"}}
    scenario = wifi([NEAR, {"position": NEAR, "link": "ofdm"}], source=source, duration=0.2)
    scenario["links"].append(scenario["links"][0] | {"name": "ofdm", "scheme": "wifi-ofdm-dual"})
    run = simulate(scenario)
    np.testing.assert_allclose(run.tags.frames_sent, run.sources.transmissions[0] / 2, atol=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"source": {"schedule": {"off": 3}}}, "how long the radio is on"),
        ({"source": {"schedule": [[3, 5], [4, 6]]}}, "overlap"),
        ({"source": {"route": []}}, "waypoints"),
        ({"source": {"traffic": "poison"}}, 'Did you mean "poisson"'),
        ({"source": {"traffic": {"load": "1 Mb/s"}}}, r"traffic.load.*pattern = .poisson"),
        ({"source": {"traffic": {"to": "reciever"}}}, r'traffic.to.*Did you mean "receiver"'),
        ({"more": [{"name": "x", "kind": "wifi", "position": [9, 9], "traffic": "saturated"}]}, "no frequency"),
        ({"energy": {"turn_on": 1}}, "stop as soon as it starts"),
        ({"energy": {"battery": "220 mAh"}}, "660 mWh"),
        ({"duration": "1 ns"}, "duration"),
    ],
)
def test_mistakes_are_explained(wifi, changes, message):
    with pytest.raises(an.InputError, match=message):
        simulate(wifi([NEAR], **changes))
