"""TDMA, ALOHA and acknowledgements, what the summary says of them, and the progress of a run."""

import itertools

import numpy as np
import pytest

import ambient_net as an
from ambient_net.cli import console
from ambient_net.report.results.network import describe_simulation
from ambient_net.runtime.progress import measuring, reporting_to

NEAR = [1, 0.5, 1.5]
AIRTIME = 0.09  # of a frame on the `carrier` fixture
SLOT = 1.02 * AIRTIME  # with its guard interval


@pytest.mark.parametrize(("channels", "used"), [(None, "tdma"), (3, "fdma+tdma")])
def test_tdma_gives_each_tag_a_slot_and_latency_includes_the_wait(carrier, ring, channels, used):
    run = an.simulate(carrier(ring(6, 0.5, 1), duration=60, access="tdma", channels=channels))
    period = 6 / (channels or 1) * SLOT
    assert (run.tags.delivery_rate == 1).all()
    np.testing.assert_allclose(run.tags.goodput_bps, 64 / period, rtol=0.015)
    np.testing.assert_allclose(run.tags.latency_s, period, rtol=0.015)
    assert (run.summary["access"], run.summary["access_used"]) == ("tdma", used)
    assert not run.summary["slots_assumed"]


@pytest.mark.parametrize(("channels", "probability"), [(1, 0.3), (1, 0.05), (4, None), (4, 0.6)])
def test_aloha_follows_its_closed_form(carrier, ring, channels, probability):
    """Each of C channels with n tags delivers n·p·(1 − p)^(n − 1) frames a slot."""
    keys = {"access": "aloha", "channels": channels, "aloha_probability": probability}
    summary = an.simulate(carrier(ring(8, 0.5, 1), duration=1500 * SLOT / channels, **keys)).summary
    n = 8 // channels
    p = probability or 1 / n
    expected = n * p * (1 - p) ** (n - 1)
    assert summary["frames_delivered"] / 1500 == pytest.approx(expected, abs=3 * np.sqrt(0.25 / 1500))
    assert summary["links"]["link"]["aloha_probability"] == p


def test_channels_limit_fdma_too(carrier, ring):
    links = [an.simulate(carrier(ring(6, 0.5, 1), duration=1, channels=most)).summary["links"] for most in (None, 2)]
    used = [[each["link"][key] for key in ("access_used", "frequencies", "slots")] for each in links]
    assert used == [["fdma", 6, 1], ["fdma+tdma", 2, 3]]


def test_a_probability_needs_aloha(carrier):
    with pytest.raises(an.InputError, match=r'simulation.aloha_probability: .*access = "aloha"'):
        an.load(carrier([NEAR], aloha_probability=0.5))


def test_the_default_on_lte_is_reported_as_tdma_with_assumed_slots(lte, ring):
    run = an.simulate(lte(ring(3, 0.38), duration=10))
    assert [run.summary[key] for key in ("access", "access_used", "slots_assumed")] == ["fdma", "tdma", True]
    assert "TDMA on one frequency, with up to 3 slots. It is an assumption" in " ".join(describe_simulation(run))


def test_the_advice_on_collisions_fits_aloha(carrier, ring):
    words = " ".join(describe_simulation(an.simulate(carrier(ring(30, 0.5, 1), duration=4, access="aloha"))))
    assert 'ALOHA lets frames collide: spread the tags over more channels, or set access = "tdma"' in words
    assert "switch_frequency" not in words


@pytest.mark.parametrize("source", ["carrier", "wifi"])
def test_retries_recover_collided_reports(request, ring, source):
    """Two saturated tags at p = 1/2 lose half their frames, so three attempts deliver 7 reports in 8."""
    duration = 150 if source == "carrier" else 3
    keys = {"access": "aloha", "retries": 2, "duration": duration}
    tags = an.simulate(request.getfixturevalue(source)(ring(2, 0.5, 1), **keys)).tags
    assert tags.frames_delivered.sum() / tags.reports.sum() == pytest.approx(7 / 8, abs=0.04)
    assert tags.frames_sent.sum() / tags.reports.sum() == pytest.approx(7 / 4, abs=0.1)


def test_acknowledgements_take_airtime(carrier, wifi, ring):
    summary = an.simulate(carrier(ring(2, 0.5, 1), duration=20, access="tdma", retries=1)).summary
    assert summary["frames_delivered"] == pytest.approx(20 / (1.02 * (AIRTIME + 8e-3)), abs=2)
    summary = an.simulate(wifi([NEAR], duration=0.2, retries=1)).summary
    assert summary["host"]["query_s"] / (2 * 258e-6) == pytest.approx(summary["frames_sent"], abs=1.01)


def test_without_a_downlink_nothing_is_repeated(lte):
    with pytest.warns(an.InputWarning, match="no downlink"):
        run = an.simulate(lte([[0, 30, 1.5]], duration=10, retries=3))
    assert run.tags.reports[0] == run.tags.frames_sent[0] > run.tags.frames_delivered[0]
    assert run.summary["links"]["link"]["retries"] == 0


@pytest.mark.parametrize(
    ("source", "place", "changes", "payload", "duration"),
    [
        ("lte", [0, 0.38, 1.5], {}, 8, 300),
        ("lte", [0, 0.38, 1.5], {"link": {"snr": 5}}, 2, 2000),
        ("fm", [1.5, 0, 1.5], {}, 8, 30),
        ("carrier", NEAR, {"link": {"snr": 14.5}}, 8, 600),
        ("reader", NEAR, {}, 20, 30),
        ("wifi", NEAR, {}, 8, 1),
        ("wifi", NEAR, {"source": {"traffic": {"to": "receiver"}}}, 400, 1),
    ],
)
@pytest.mark.filterwarnings("ignore:Cells of 1 m")
def test_a_lone_tag_has_the_maps_throughput(request, source, place, changes, payload, duration):
    tag = {"position": place, "payload_bytes": payload}
    scenario = request.getfixturevalue(source)([tag], duration=duration, **changes)
    scenario["coverage"] = {"area": [place[:2], [place[0] + 1, place[1] + 1]], "resolution": 1, "height": place[2]}
    on_map = an.coverage(scenario).throughput_bps.values[0, 0, 0]
    in_run = an.simulate(scenario).tags.iloc[0]
    print(f"{source}: {on_map:.4g} b/s on the map, {in_run.goodput_bps:.4g} in the run; {in_run.delivery_rate:.2f}")
    standard_error = np.sqrt((1 - in_run.delivery_rate) / in_run.frames_delivered)
    assert in_run.goodput_bps == pytest.approx(on_map, rel=0.015 + 3 * standard_error)


def test_all_replications_are_one_task(carrier):
    reports = []
    with reporting_to(lambda *report: reports.append(report)):
        an.simulate(carrier([NEAR], duration=0.5, replications=3))
    (task,) = {(description, total) for description, _, total in reports}
    assert task == ("Simulating the network, 3 replications", 1_500_000_000)
    assert (np.diff([done for _, done, _ in reports]) > 0).all()


def test_a_year_reports_progress_from_its_first_moments(wifi):
    def stop(description, done, total):
        if 0 < done < total:
            raise KeyboardInterrupt(done)

    with reporting_to(stop), pytest.raises(KeyboardInterrupt) as stopped:
        an.simulate(wifi([NEAR], duration="8760 h"))
    assert stopped.value.args[0] <= 1e9


def test_a_log_gives_the_time_left(monkeypatch, capsys):
    seconds = itertools.chain([0, 0, 0], itertools.repeat(60))
    monkeypatch.setattr(console, "time", type("Clock", (), {"monotonic": seconds.__next__}))
    with console.showing_progress(), measuring("Work", 1000) as report:
        report(10)
    assert capsys.readouterr().err == "Work: 1%, about 99 minutes left\n"
