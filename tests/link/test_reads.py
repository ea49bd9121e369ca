"""Reads by a crowd, against the link model on a lattice of phones and against a drawn Markov chain."""

import json

import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.free_space import FreeSpace
from ambient_net.link.channel.propagation import TracedPoints, propagation_of
from ambient_net.link.crowds.mobility import populations
from ambient_net.link.crowds.reads import Effort, read_rates, reading_stops
from ambient_net.link.crowds.walls import transmission
from ambient_net.link.motion.link_model import delivery_in_passing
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
def test_the_integral_agrees_with_phones_traced_one_by_one(mast, tag, area):
    scenario = an.load(tables({"active": 1, "area": area}, mast))
    rates = read_rates(scenario.links["srs"], TracedPoints(scenario, np.array([tag], float)), Effort(8, 512))
    expected = traced_one_by_one(scenario, tag)
    assert expected > 0.2
    assert rates.per_hour[0] * FRAME_TIME / 3600 == pytest.approx(expected, rel=0.12)


def among_walls(folder, walls, crowd):
    """Walls as (material, thickness, start, end), with straight paths alone. The phone at home is out of range."""
    features = [
        {
            "type": "Feature",
            "properties": {"type": "wall", "material": material, "thickness": thickness, "height": 3},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for material, thickness, *line in [
            *walls,
            ("wood", 0.01, [-20, -20], [60, -20], [60, 20], [-20, 20], [-20, -20]),
        ]
    ]
    path = folder / "walls.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": features}))
    document = tables({"active": 1} | crowd, (50, 0, 1.5), site={"map": str(path)}, channel={"max_depth": 1})
    document["radios"][0]["position"] = [59, 19, 1.2]
    return an.load(document | {"uncertainty": {"geometry": 0, "radios": 0, "level": 0}})


def test_walls_take_from_the_short_hop_what_the_ray_tracer_says(tmp_path):
    walls = [("concrete", 0.2, [2, -9], [2, 9]), ("brick", 0.1, [-2, -9], [-2, 9]), ("metal", 0.01, [-1, 3], [1, 3])]
    scenario = among_walls(tmp_path, walls, {})
    radio = scenario.radios["phone"].model_copy(update={"position": (0.0, 0.0, 1.2)})
    tags = np.array([[1, 1, 1.2], [3, 0, 1.2], [3, 5, 1.2], [-3, -2, 1.2], [0, 4, 1.2]])
    paths = propagation_of(scenario).paths(radio, radio.carrier, tags)
    free = FreeSpace().paths(radio, radio.carrier, tags)
    is_straight = np.isclose(paths.delay, np.repeat(free.delay, np.diff(paths.first)), rtol=1e-4, atol=0)
    expected = np.sqrt(paths.scaled(is_straight).power() / free.power())
    assert expected[0] > 0.99 > expected[1] > expected[2] > expected[4]
    np.testing.assert_allclose(transmission(scenario, radio, tags, np.tile(radio.point, (5, 1))), expected, atol=0.01)


@pytest.mark.parametrize(
    "wall",
    [
        ("concrete", 0.5, [12, 1.5], [12, 15]),  # shadows members that the tag can see, and so raises their power
        ("concrete", 0.3, [-9, 0.6], [9, 0.6]),  # stands between the tag and half of the members
    ],
)
def test_a_large_map_agrees_with_the_link_model_of_a_simulation(tmp_path, wall):
    scenario = among_walls(tmp_path, [wall], {"area": [[-10, -10], [10, 15]]})
    link = scenario.links["srs"]
    traced = TracedPoints(scenario, np.array([[0, 0, 1.5], [-3, -1, 1.5]]))
    (people,) = populations(scenario)
    members = people.carried_at(people.ground.scatter(8000, np.random.default_rng(1)))
    first_tag = np.zeros(len(members), int)
    expected = delivery_in_passing(link, *link.pairs[0], traced, first_tag, members, 0 * members, 80).mean()
    effort = Effort.for_places(np.inf)
    mapped = read_rates(link, traced, effort).per_hour[0]
    assert mapped * FRAME_TIME / 3600 == pytest.approx(expected, rel=0.2)
    assert read_rates(link, traced.subset(np.array([0])), effort).per_hour[0] == pytest.approx(mapped, rel=1e-4)


def test_a_map_warns_of_a_scheme_that_reaches_across_rooms():
    document = tables({}, coverage={"area": [[0, 0], [1, 1]], "resolution": 1})
    document["links"][0]["symbol_time"] = "800 ms"
    with pytest.warns(an.InputWarning, match="far too low among walls"):
        an.coverage(document)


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
