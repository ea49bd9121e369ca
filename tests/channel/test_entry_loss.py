import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.entry_loss import building_entry_loss_db
from ambient_net.link.channel.propagation import propagation_of


@pytest.mark.parametrize(
    ("frequency", "elevation", "building", "below", "above"),
    [
        (28e9, 0, "traditional", 19.872, 20.218),
        (28e9, 0, "thermally-efficient", 41.195, 41.732),
        (2e9, 45, "traditional", 23.270, 23.556),
        (2e9, 45, "thermally-efficient", 37.590, 37.995),
    ],
)
def test_the_median_matches_the_itus_workbook(frequency, elevation, building, below, above):
    """The values at 48.98 % and 50.12 % are those of the validation script in I. Stevanovic's implementation."""
    median = np.interp(50, [48.97788, 50.11872], [below, above])
    assert building_entry_loss_db(frequency, elevation, building) == pytest.approx(median, abs=0.01)


@pytest.fixture
def street(root):
    """The shops cover x from 72 to 100 and y from 92 to 120."""
    radios = [
        {"name": "mast", "kind": "reader", "position": [86, -908, 1.5], "frequency": "1 GHz"},
        {"name": "sdr", "kind": "sdr", "position": [86, 80, 1.5]},
    ]
    site = {"map": str(root / "maps" / "street.geojson"), "entry_loss": "traditional"}
    return {"site": site, "channel": {"model": "free-space"}, "radios": radios}


def test_a_point_indoors_has_the_level_before_the_facade_less_the_loss(street):
    scenario = an.load(street)
    points = np.array([(86, 95, 1.5), (86, 91, 1.5), (86, 95.02, 1.5)])
    channel = propagation_of(scenario).channel
    paths = channel.paths(scenario.radios["mast"], 1e9, points)
    indoors, outdoors, _ = 10 * np.log10(paths.power())
    assert outdoors == pytest.approx(-92.44, abs=0.01)  # Friis, at 1 GHz and 999 m
    assert outdoors - indoors == pytest.approx(10 * np.log10(10**1.264 + 10**0.91 + 10**-0.3), abs=0.02)
    assert np.angle(paths.field()[0] / paths.field()[2]) == pytest.approx(2 * np.pi * 0.02 / 0.2998, abs=0.01)
    assert channel.paths(scenario.radios["mast"], 1e9, points[:1]).field() == pytest.approx(paths.field()[:1])


def test_maps_mark_the_estimated_cells(street):
    street["radios"][0] = {"name": "fm", "kind": "fm-station", "frequency": "98 MHz", "bearing": 0, "level": "-40 dBm"}
    street["links"] = [{"name": "fm", "scheme": "sbpsk", "source": "fm", "receiver": "sdr"}]
    street["coverage"] = {"area": [[84, 86], [94, 96]], "resolution": 10}
    maps = an.coverage(street).sel(link="fm")
    assert maps.indoor_estimate.values.tolist() == [[0, 0], [1, 1]]
    assert maps.incident_dbm.notnull().all()
