"""Crowds keep to open ground, with the density and the shares of time that their table states."""

import numpy as np
import pytest
import shapely

import ambient_net as an
from ambient_net.link.crowds.mobility import populations


def scenario_with(crowd, **tables):
    phone = {"name": "phone", "kind": "lte-ue", "position": [3, 3, 1.2], "frequency": "782 MHz"}
    mast = {"name": "mast", "kind": "lte-bs", "position": [8, 4, 2.5]}
    link = {"scheme": "lte-srs", "source": "phone", "receiver": "mast"}
    crowd = {"name": "staff", "like": "phone"} | crowd
    return an.load({"radios": [phone, mast], "links": [link], "crowds": [crowd]} | tables)


def test_members_cross_no_wall_and_stay_uniform():
    scenario = scenario_with({"count": 300, "walk": "10 s", "pause": "5 s"}, site={"map": "maps/office.geojson"})
    (staff,) = populations(scenario)
    members = list(staff.members(60))
    routes = [shapely.LineString(member.points[:, :2]) for member in members]
    assert shapely.distance(routes, scenario.site.walls(1.2)).min() > 0.2
    ends = np.array([member.points[-1] for member in members])
    assert np.all(ends[:, 2] == 1.2)
    by_the_walls = staff.ground.region - staff.ground.region.buffer(-0.5)
    share = shapely.intersects_xy(by_the_walls, ends[:, 0], ends[:, 1]).mean()
    assert share == pytest.approx(by_the_walls.area / staff.ground.area, abs=0.08)


@pytest.mark.parametrize(("walk", "pause", "standing"), [(30, 10, 0.25), (0, 10, 1), (10, 0, 0)])
def test_shares_of_time_hold_from_the_start(walk, pause, standing):
    crowd = {"density": 0.2, "area": [[0, 0], [50, 40]], "walk": walk, "pause": pause, "active": 0.3, "speed": 2}
    members = list(populations(scenario_with(crowd))[0].members(40))
    times = np.array([0.0, 39.0])
    speeds = (
        np.linalg.norm([member.positions(times + 1e-5) - member.positions(times) for member in members], axis=2) / 1e-5
    )
    assert len(members) == 400
    assert np.allclose(speeds[speeds > 0], 2)
    assert (speeds == 0).mean(axis=0) == pytest.approx(standing, abs=0.07)
    connected = [[any(start <= time < end for start, end in member.connected) for time in times] for member in members]
    assert np.mean(connected, axis=0) == pytest.approx(0.3, abs=0.07)


def test_a_longer_run_continues_a_shorter_one_and_replications_differ():
    (staff,) = populations(scenario_with({"count": 3, "pause": 5}))
    times = np.linspace(0, 100, 21)
    short, long, other = (next(staff.members(*run)).positions(times) for run in ((100, 0), (500, 0), (100, 1)))
    assert np.allclose(short, long)
    assert not np.allclose(short, other)


@pytest.mark.parametrize(
    ("crowd", "message"),
    [
        ({}, r"crowds\[0\].count: it does not state one size"),
        ({"count": 1, "like": "phon"}, 'Did you mean "phone"'),
        ({"count": 1, "like": "mast"}, "is the source of no link"),
        ({"count": 1, "area": [[0, 0], [0, 5]]}, "the area is empty"),
        ({"count": 1, "area": [[0, 0], [0.5, 0.5]]}, "no open ground"),
        ({"count": 1, "walk": 0, "pause": 0}, "neither walk nor stand"),
    ],
)
def test_a_wrong_crowd_is_refused(crowd, message):
    with pytest.raises(an.InputError, match=message):
        populations(scenario_with(crowd))
