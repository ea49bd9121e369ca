import numpy as np
import pytest

import ambient_net as an
from ambient_net.devices.route import Route
from ambient_net.link.channel.propagation import TracedPoints, propagation_of
from ambient_net.link.trajectory import TrajectorySamples
from ambient_net.network import simulate


def test_a_route_pauses_at_each_corner_and_returns():
    route = Route.parse({"waypoints": [[3, 0], [3, 4, 1]], "speed": 1, "pause": 1})
    places = route.positions(np.array([0, 0, 1.0]), np.array([0.5, 2, 4.5, 7, 12.5, 17]))
    np.testing.assert_allclose(places[:, :2], [[0, 0], [1, 0], [3, 0], [3, 2], [1.5, 2], [1, 0]])


def test_paths_by_reciprocity_equal_those_from_each_trajectory_sample(lte):
    antenna = {"pattern": "sector", "azimuth": 70}
    scenario = an.load(lte([], source={"route": [[1, 0], [1, 1]], "antenna": antenna}))
    stops, points = TrajectorySamples.of(scenario.radios["source"]), np.array([[2, 3, 1.0], [-1, 0.5, 2]])
    assert len(stops) == 34
    for radio, paths in zip(stops.radios(), stops.paths(TracedPoints(scenario, points), 782e6), strict=True):
        np.testing.assert_allclose(paths.field(), propagation_of(scenario).paths(radio, 782e6, points).field())


def test_a_long_route_has_a_bounded_number_of_samples(lte):
    assert 100 < len(TrajectorySamples.of(an.load(lte([], source={"route": [[5000, 0]]})).radios["source"])) < 132


def test_a_reader_that_moves_takes_its_receiver_along(carrier):
    link = {"receiver": "source", "tag": {"sensitivity": "-20 dBm"}}
    scenario = carrier([[30, 1, 1.5]], link, {"route": {"waypoints": [[30, 0]], "speed": 3}}, duration=20)
    with pytest.warns(an.InputWarning, match="quarter of a cycle"):
        tag = simulate(scenario).tags.iloc[0]
    reach = np.sqrt((0.3276 / (4 * np.pi) * 100) ** 2 - 1)  # where Friis leaves −20 of the reader's 20 dBm
    assert tag.delivery_rate == pytest.approx(reach / 30, abs=0.015)
    assert tag.main_loss == "below_threshold"
