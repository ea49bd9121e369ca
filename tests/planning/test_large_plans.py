"""The short cuts of a plan with many assets, radios and subcarriers."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import ambient_net as an
from ambient_net.planning.candidates.spectrum import equivalent_subcarriers

READERS = np.array([[0, 0, 3], [20, 0, 3], [0, 20, 3], [20, 20, 3]])
RADIUS = 0.5
SPACING = 0.3
WAVELENGTH = 0.332


@pytest.fixture(scope="module")
def planned():
    xy = np.random.default_rng(0).uniform(2, 18, (120, 2)).round(2)
    assets = np.column_stack([xy, np.ones(len(xy))])
    radios = [
        {"name": f"r{index}", "kind": "reader", "position": position, "frequency": f"{903 + 3 * index} MHz"}
        for index, position in enumerate(READERS.tolist())
    ]
    targets = [{"name": str(index), "position": position} for index, position in enumerate(assets.tolist())]
    scenario = {
        "radios": radios,
        "links": [{"scheme": "sbpsk", "source": [radio["name"] for radio in radios], "symbol_time": "1 ms"}],
        "plan": {"targets": targets, "radius": RADIUS, "min_spacing": SPACING, "report_every": "10 s"},
    }
    return assets, an.plan(scenario).tags


def test_each_tag_moves_toward_its_nearest_reader(planned):
    assets, tags = planned
    assert len(tags) == len(assets)
    gained = cdist(assets, READERS).min(axis=1) - cdist(tags[["x", "y", "z"]], READERS).min(axis=1)
    assert np.quantile(gained, 0.1) > 0.8 * RADIUS


def test_fallbacks_are_in_reach_decorrelated_and_clear_of_other_tags(planned):
    assets, tags = planned
    first = tags[["x", "y", "z"]].to_numpy()
    fallbacks = tags.filter(like="fallback").to_numpy().reshape(len(tags), 3, 3)
    assert np.isfinite(fallbacks).mean() > 0.95
    for index, own in enumerate(fallbacks):
        own = own[np.isfinite(own[:, 0])]
        assert np.all(np.linalg.norm(own - assets[index], axis=1) <= RADIUS + 1e-9)
        assert np.all(pdist([first[index], *own]) >= 0.38 * WAVELENGTH)
        assert np.all(cdist(own, np.delete(first, index, axis=0)) >= SPACING - 1e-6)


def test_subcarriers_share_trials_only_where_the_link_is_the_same():
    reader = {"name": "r", "kind": "reader", "position": [0, 0], "frequency": "915 MHz", "bandwidth": "16 MHz"}
    scenario = an.load({"radios": [reader], "links": [{"scheme": "sbpsk", "source": "r"}]})
    (link,) = scenario.links.values()
    subcarriers = np.array([0.5e6, 0.6e6, 0.7e6, 7.9e6, 8.1e6])
    stands_for = equivalent_subcarriers(scenario, link, *link.pairs[0], subcarriers)
    # The fourth meets other fades than the first three, and the fifth is outside the reader's band.
    assert stands_for.tolist() == [1, 1, 1, 3, 4]


def test_readers_that_hear_each_others_tags_get_subcarriers_of_their_own(root):
    """In the office's multipath, a tag that is faint at the other reader on the drawing is not so as built."""
    radios = [
        {"name": "west", "kind": "reader", "position": [14, 7, 2.4], "frequency": "903 MHz"},
        {"name": "east", "kind": "reader", "position": [20, 7, 2.4], "frequency": "909 MHz"},
    ]
    xy = np.random.default_rng(0).uniform([13, 6.2], [21, 7.8], (120, 2)).round(2)
    targets = [{"name": str(index), "position": [*place, 1.2]} for index, place in enumerate(xy.tolist())]
    scenario = {
        "site": {"map": root / "maps" / "office.geojson"},
        "radios": radios,
        "links": [{"scheme": "sbpsk", "source": ["west", "east"], "symbol_time": "1 ms"}],
        "plan": {"targets": targets, "radius": 0, "min_spacing": 0, "report_every": "3 s"},
    }
    tags = an.plan(scenario).tags
    assert tags.groupby("switch_frequency_hz").source.nunique().max() == 1
    assert tags.airtime_load.max() <= 1
    assert tags.reliability.mean() > 0.95
