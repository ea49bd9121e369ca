"""Reads by a crowd, against the link model on a lattice of phones and against a drawn Markov chain."""

import numpy as np
import pytest

import ambient_net as an
from ambient_net.link.crowds.mobility import populations
from ambient_net.link.crowds.reads import Effort, read_rates, reading_stops
from ambient_net.link.propagation import TracedPoints
from ambient_net.report.study import describe_study, write_study
from ambient_net.study.study import Study

FRAME_TIME = 101 * 8e-3  # 21 symbols of header, 64 bits of payload and 16 of CRC


def tables(crowd, mast=(3000, 0, 25), **more):
    phone = {"name": "phone", "kind": "lte-ue", "position": [-9000, 0, 1.2], "frequency": "782 MHz"}
    link = {"name": "srs", "scheme": "lte-srs", "source": "phone", "receiver": "mast"}
    crowd = {"name": "people", "like": "phone", "count": 1, "area": [[-8, -8], [8, 8]], "walk": 0} | crowd
    radios = [phone, {"name": "mast", "kind": "lte-bs", "position": list(mast)}]
    return {"radios": radios, "links": [link], "crowds": [crowd], "coverage": {"tolerance": 0}} | more


def traced_one_by_one(scenario, tag, count=600):
    """The mean chance of a frame, with a radio put at each of many places and nothing extrapolated."""
    link = scenario.links["srs"]
    traced = TracedPoints(scenario, np.array([tag], float))
    chances = []
    for x, y in np.random.default_rng(2).uniform(*scenario.crowds["people"].area, (count, 2)):
        phone = scenario.radios["phone"].model_copy(update={"position": (x, y, 1.2)})
        cascade = traced.cascade(link, phone, scenario.radios["mast"])
        chances.append((1 - link.scheme.performance(cascade.pair, cascade.channel()).ber[0]) ** 80)
    return np.mean(chances)


@pytest.mark.parametrize(
    ("mast", "tag", "area"),
    [
        ((3000, 0, 25), (0, 0, 1.5), [[-3, -3], [3, 3]]),
        ((3000, 0, 25), (0, 0, 1.5), [[0, 0], [3, 3]]),  # in a corner of the crowd's ground
        ((300, 0, 25), (301, 1, 24), [[-300, -300], [0, 300]]),  # beside the base station, far from every phone
    ],
)
@pytest.mark.parametrize("traces", [False, True])
def test_the_integral_agrees_with_phones_traced_one_by_one(mast, tag, area, traces):
    scenario = an.load(tables({"active": 1, "area": area}, mast))
    rates = read_rates(scenario.links["srs"], TracedPoints(scenario, np.array([tag], float)), Effort(8, 512, traces))
    expected = traced_one_by_one(scenario, tag)
    assert expected > 0.2
    assert rates.per_hour[0] * FRAME_TIME / 3600 == pytest.approx(expected, rel=0.12)


def test_reading_stops_agree_with_drawn_members():
    crowd = {"count": 1500, "walk": 20, "pause": 10, "active": 0.3, "session": 8, "speed": 0.01}
    (people,) = populations(an.load(tables(crowd)))
    rng = np.random.default_rng(1)
    times = np.arange(61.0)
    stops = 0
    for member in people.members(61):
        x = member.positions(times)[:, 0]
        session = np.searchsorted(member.connected.ravel(), times, side="right")
        is_steady = (x[1:] == x[:-1]) & (session[1:] == session[:-1]) & (session[1:] % 2 == 1)
        stops += len(set(x[1:][is_steady & (rng.random(60) < 0.2)]))
    assert reading_stops(people.table, np.array([0.2]), 1.0, 60)[0] == pytest.approx(stops / 1500, rel=0.08)


def test_a_map_with_a_crowd_leads_with_its_reads(tmp_path):
    coverage = {"area": [[0, 0], [60, 15]], "resolution": 15, "read_within": "10 min"}
    coverage["close_up"] = {"around": "phone", "radius": 0.04, "resolution": 0.02}
    study = Study.of(an.load(tables({"count": 20, "walk": 60}, coverage=coverage)), ["coverage"])
    layers = study.coverage.maps.sel(link="srs", y=0)
    assert layers.reads_per_hour.sel(x=0) > 1
    assert 0 < layers.read_probability.sel(x=0) <= 1
    assert layers.reads_per_hour.sel(x=60) == layers.read_probability.sel(x=60) == 0
    headline, chance, why, *_ = describe_study(study)
    assert headline.startswith("A tag is read once an hour or more on 10% of the open ground")
    assert "within 10 minutes" in chance
    assert "m west of" in chance
    assert why.startswith("Why:")
    write_study(study, tmp_path, with_report=True)
    assert (tmp_path / "srs_reads_per_hour.png").exists()
    assert f'<p class="headline">{headline}' in (tmp_path / "report.html").read_text()


def test_members_who_creep_read_as_those_who_stand_and_those_who_stride_do_not():
    def reads(crowd):
        scenario = an.load(tables({"active": 1} | crowd))
        return read_rates(scenario.links["srs"], TracedPoints(scenario, np.array([[0, 0, 1.5]])), Effort(1, 1024))[0][0]

    standing = reads({})
    assert reads({"walk": 60, "pause": 0, "speed": 1e-4}) == pytest.approx(standing, rel=0.15)
    assert reads({"walk": 60, "pause": 0, "speed": 1.4}) < 0.2 * standing


def test_a_plan_puts_tags_among_the_crowd_and_beside_the_base_station(tmp_path):
    assets = [
        {"name": "kerb", "position": [12, 0, 1.2], "radius": 6},
        {"name": "mast", "position": [303, 0, 25], "radius": 2.5},
        {"name": "field", "position": [150, 150, 1.2]},
    ]
    study = Study.of(an.load(tables({"active": 1}, (300, 0, 25), plan={"targets": assets})), ["plan"])
    tags = study.plan.tags.set_index("name")
    assert tags.x["kerb"] < 8
    assert np.hypot(tags.x["mast"] - 300, tags.y["mast"]) < 3
    assert tags.reads_per_hour.min() > 100
    assert study.plan.unserved[["asset", "cause"]].to_numpy().tolist() == [["field", "no source near"]]
    assert describe_study(study)[0].startswith("Placed 2 of 3 tags where the crowds read them most often")
    write_study(study, tmp_path, with_report=False)
