import math

import numpy as np
import pytest

import ambient_net as an

FAST = {"tari": "6.25 us", "blf": "640 kHz", "encoding": "fm0"}
READER = {"name": "r", "kind": "reader", "position": [0, 0, 1], "frequency": "915 MHz", "power": "30 dBm"}
READER |= {"sensitivity": "-85 dBm"}


def ring(count, radius=3.0, prefix="t", centre=0.0):
    """Tags that are all equally strong, so that none captures a slot."""
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return [
        {"name": f"{prefix}{index}", "position": [centre + radius * math.cos(angle), radius * math.sin(angle), 1]}
        for index, angle in enumerate(angles)
    ]


def simulate(tags, duration, radios=(READER,), events=False, **link):
    link = {"scheme": "gen2", "source": [radio["name"] for radio in radios]} | link
    document = {"radios": list(radios), "links": [link], "tags": tags, "simulation": {"duration": duration}}
    return an.simulate(document, events=events)


@pytest.mark.parametrize(
    ("link", "best_aloha"),
    [
        (FAST, 1438),
        (FAST | {"encoding": "miller2"}, 998),
        ({}, 228),
        ({"blf": "160 kHz", "encoding": "miller8"}, 93),
        ({"tari": "24 us", "blf": "40 kHz", "encoding": "fm0"}, 147),
    ],
)
def test_the_q_algorithm_comes_near_the_best_aloha(link, best_aloha):
    run = simulate(ring(500), 1.3 * 500 / best_aloha, **link)
    inventory = run.summary["inventory"]
    assert run.summary["access"] == "gen2"
    assert inventory["tags_read"] == run.summary["frames_delivered"] == 500
    assert 0.8 * best_aloha < inventory["reads_per_s"] < 1.02 * best_aloha
    assert inventory["time_to_90_s"] == np.sort(run.tags.first_read_s)[449]
    assert inventory["time_to_99_s"] == np.sort(run.tags.first_read_s)[494]


def test_a_fixed_frame_has_the_successes_of_slotted_aloha():
    """In a first frame of N slots, n tags give n·(1 − 1/N)^(n − 1) successes, and each replies once."""
    frames = simulate(ring(1024), 1, q=10, adapt_q=False, events=True, **FAST).events.query("kind == 'frame'")
    first = frames.drop_duplicates("name")
    assert first.index[-1] == frames.index[1023]
    assert (first.outcome == "delivered").sum() == pytest.approx(1024 * (1 - 1 / 1024) ** 1023, abs=45)


def test_a_lone_tag_is_read_after_a_query_an_rn16_and_an_ack():
    # 1.5 ms of carrier; a Query of 12.5 + 24 + 72 + 200 + 20·24 + 2·48 µs, with two ones; T1 = 250 µs;
    # 23 bits of 25 µs; T2 = 75 µs; an ACK of 12.5 + 24 + 72 + 9·72 µs; T1; and 135 bits.
    run = simulate(ring(1), 0.02, tari="24 us", blf="40 kHz", encoding="fm0", q=0, session=0)
    assert run.tags.first_read_s[0] * 1e6 == pytest.approx(1500 + 884.5 + 250 + 575 + 75 + 756.5 + 250 + 3375)


def test_a_strong_tag_captures_the_only_slot():
    options = {"q": 0, "adapt_q": False}
    assert simulate(ring(2), 0.02, **options).summary["inventory"]["tags_read"] == 0
    near, far = simulate(ring(1, 1.5, "near") + ring(1, 4, "far"), 0.02, **options).tags.first_read_s
    assert near < far


@pytest.mark.parametrize(("session", "off", "reads"), [(0, None, {1}), (0, 0.1, {2}), (2, 1.5, {1}), (3, 2.5, {2})])
def test_flags_persist_by_their_session(session, off, reads):
    reader = READER | ({"schedule": {"on": 0.3, "off": off}} if off else {})
    run = simulate(ring(10), 0.55 + (off or 0), [reader], session=session)
    assert set(run.tags.frames_delivered) == reads


def test_session_1_forgets_even_with_power():
    frames = simulate(ring(20), 5.5, session=1, events=True).events.query("outcome == 'delivered'")
    gaps = frames.groupby("name", observed=True).time_s.diff().dropna()
    assert frames.name.value_counts()[lambda counts: counts > 1].size == 20
    assert 0.5 < gaps.min() < 1.5 < 4 < gaps.max() < 5.1


def test_an_alternating_target_reads_tags_again_and_select_leaves_some_out():
    run = simulate(ring(5, prefix="box") + ring(5, 2, "cart"), 0.5, target="alternate", select="box")
    assert (run.tags.frames_delivered[:5] > 3).all()
    assert set(run.tags.main_loss[5:]) == {"not_selected"}
    assert run.summary["inventory"]["time_to_99_s"] < 0.1


def test_each_unread_tag_has_its_cause():
    """In free space at 30 dBm: the reply reaches −65 dBm out to 5.6 m, commands to 10.6 m, and power to 13.1 m."""
    tags = [ring(1, radius, str(radius))[0] for radius in (5, 10.4, 12, 14)]
    tag = {"preset": "ucode-9", "command_sensitivity": "-20 dBm"}
    run = simulate(tags, 0.2, [READER | {"sensitivity": "-65 dBm"}], tag=tag)
    assert run.tags.main_loss[1:].tolist() == ["weak_signal", "command_not_decoded", "below_threshold"]
    assert run.tags.first_read_s.notna().tolist() == [True, False, False, False]
    assert math.isnan(run.summary["inventory"]["time_to_90_s"])


def test_two_readers_jam_a_tag_between_them_and_two_ports_do_not():
    other = READER | {"name": "o", "position": [8, 0, 1], "frequency": "920 MHz"}
    tags = [{"name": name, "position": [x, 0, 1]} for name, x in (("west", -1), ("middle", 4), ("east", 9))]
    jammed = simulate(tags, 0.5, [READER, other]).tags
    assert jammed.frames_delivered.tolist() == [1, 0, 1]
    assert jammed.main_loss[1] == "reader_interference"
    assert simulate(tags, 0.5, [READER, other | {"port_of": "r"}]).tags.frames_delivered.tolist() == [1, 1, 1]


def test_ports_take_turns():
    other = READER | {"name": "o", "position": [100, 0, 1], "port_of": "r"}
    first_read = simulate(ring(3) + ring(3, 3, "o", 100), 0.3, [READER, other], dwell=0.1).tags.first_read_s
    assert first_read[:3].max() < 0.1 < first_read[3:].min() < first_read[3:].max() < 0.2


def test_a_european_reader_pauses_after_four_seconds_on_one_channel():
    reader = READER | {"region": "etsi", "frequency": "866.3 MHz"}
    times = simulate(ring(2), 4.3, [reader], events=True, target="alternate").events.query("kind == 'frame'").time_s
    assert not times.between(4.01, 4.1).any()
    assert times.between(3.9, 4).any() and times.between(4.1, 4.2).any()


def test_hopping_reads_tags_in_the_fades_of_one_channel(root):
    tags = [{"name": f"t{index}", "position": [14 + 0.13 * index, 12.25, 1.2]} for index in range(150)]
    reader = {"name": "r", "kind": "reader", "position": [3, 12.25, 3], "power": "30 dBm", "preset": "r700"}

    def read(**keys):
        link = {"scheme": "gen2", "source": "r", "dwell": 0.05}
        site = {"site": {"map": str(root / "maps/warehouse.geojson")}, "channel": {"max_depth": 2}}
        run = an.simulate(
            site | {"radios": [reader | keys], "links": [link], "tags": tags, "simulation": {"duration": 2}}
        )
        return run.summary["inventory"]["tags_read"]

    assert read(region="fcc") > read(frequency="915 MHz") + 5


def test_other_links_keep_their_own_access():
    other = {"name": "o", "kind": "reader", "position": [0, 9, 1], "frequency": "2450 MHz"}
    links = [{"scheme": "gen2", "source": "r"}, {"scheme": "monostatic", "source": "o"}]
    sensor = {"name": "s", "link": "monostatic", "position": [1, 9, 1], "report_every": 0.02}
    tags = [sensor, *(tag | {"link": "gen2"} for tag in ring(4))]
    run = an.simulate({"radios": [READER, other], "links": links, "tags": tags, "simulation": {"duration": 0.2}})
    assert run.tags.frames_delivered.tolist() == [10, 1, 1, 1, 1]
    assert run.tags.reports.tolist()[1:] == run.tags.frames_sent.tolist()[1:]
    assert run.summary["inventory"]["tags_read"] == 4


@pytest.mark.parametrize("mover", ["tag", "reader"])
def test_a_passing_tag_is_read_when_it_comes_into_range(mover):
    """At 30 dBm a tag of −24 dBm wakes within 13.07 m, which at 10 m/s from 20 m takes 0.693 s."""
    route = {"route": {"waypoints": [[10, 0]], "speed": 10}}
    tag = {"name": "t", "position": [20, 0, 1]} | (route if mover == "tag" else {})
    run = simulate([tag], 0.8, [READER | (route if mover == "reader" else {})])
    assert run.tags.first_read_s[0] == pytest.approx(0.693 + 0.005, abs=0.006)


def test_a_readers_ports_share_its_airtime():
    second = READER | {"name": "b", "position": [1, 0, 1], "port_of": "r"}
    run = simulate(ring(3), 1.0, (READER, second), events=True, dwell="125 ms")
    assert run.sources.airtime_share.tolist() == pytest.approx([0.5, 0.5], abs=0.02)
    assert run.timeline.airtime_share.sum(axis=0).max() == pytest.approx(1)
    dwells = run.events.query("kind == 'on'")
    assert dwells.name.tolist() == ["r", "b"] * 4
    assert dwells.duration_s.sum() == pytest.approx(run.sources.airtime_s.sum())
