import pickle
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest
from scipy import special, stats

import ambient_net as an
from ambient_net.channel.free_space import FreeSpace
from ambient_net.channel.statistical import Statistical
from ambient_net.channel.statistical.environments import ENVIRONMENTS
from ambient_net.channel.statistical.path_loss import LinkGeometry
from ambient_net.channel.statistical.random_field import LinkField
from ambient_net.devices.radios.reader import Sdr
from ambient_net.runtime import engines
from ambient_net.scenario.tables.channel import Environment
from ambient_net.units import SPEED_OF_LIGHT, to_db

CARRIER = 2e9
WAVELENGTH = SPEED_OF_LIGHT / CARRIER
SCENARIO = {
    "channel": {"model": "38.901"},
    "radios": [
        {"name": "ue", "kind": "lte-ue", "position": [0, 0, 1.5], "frequency": "782 MHz"},
        {"name": "bs", "kind": "lte-bs", "position": [60, 0, 10]},
    ],
    "links": [{"scheme": "lte-srs", "source": "ue", "receiver": "bs"}],
    "coverage": {"area": [[-1, -1], [1, 1]], "resolution": 0.08},
}


def radio(position, **keys):
    return Sdr.parse({"name": "radio", "position": list(position)} | keys)


def ring(radius, count, height=1.5):
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(count, height)])


def losses(name, horizontal, high, low, frequency=CARRIER):
    return ENVIRONMENTS[name].losses(
        LinkGeometry(*np.broadcast_arrays(np.atleast_1d(horizontal), high, low)), frequency
    )


@pytest.mark.parametrize(("name", "height", "frequency"), [("urban-macro", 25, 782e6), ("urban-micro", 10, 2.6e9)])
def test_urban_losses_and_parameters_are_sionnas(name, height, frequency, monkeypatch):
    model = engines.physical_layer().channel.tr38901
    antenna = model.Antenna("single", "V", "omni", frequency)
    kind = model.UMaScenario if name == "urban-macro" else model.UMiScenario
    # Sionna 1.2.2 works the 3D distance out, but its property of that name returns the 2D one.
    monkeypatch.setattr(kind, "distance_3d", property(lambda self: self._distance_3d))
    theirs = kind(frequency, "low", antenna, antenna, "uplink")
    across, low = np.geomspace(10, 5000, 40), np.resize([1.5, 4, 9], 40)
    terminals, station = np.float32([np.column_stack([across, 0 * low, low])]), np.float32([[[0, 0, height]]])
    ours = losses(name, across, height, low, frequency)
    for los in (True, False):
        theirs.set_topology(terminals, station, 0 * terminals, 0 * station, 0 * terminals, np.zeros((1, 40), bool), los)
        assert (ours.los_db if los else ours.nlos_db) == pytest.approx(theirs.basic_pathloss[0, 0].numpy(), abs=1e-3)
        mean, deviation = theirs.lsp_log_mean[0, 0, 0].numpy(), theirs.lsp_log_std[0, 0, 0].numpy()
        assert ENVIRONMENTS[name].spreads(los, frequency).delay == pytest.approx((mean[0], deviation[0]), abs=1e-5)
        assert (ours.los_shadowing_db if los else ours.nlos_shadowing_db) == pytest.approx(10 * deviation[3])
    assert ours.los_probability == pytest.approx(theirs.los_probability[0, 0].numpy(), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "high", "los_db", "nlos_db", "shadowing_db", "sight"),
    [  # tables 7.4.1-1 and 7.4.2-1 worked out for 10 GHz, 10 m and a terminal 1.5 m high
        ("indoor-office", 1.5, 69.7, 80.5, 8.03, 0.32 * np.exp(-3.5 / 32.6)),
        ("indoor-office-open", 1.5, 69.7, 80.5, 8.03, np.exp(-5 / 70.8)),
        ("indoor-factory", 1.5, 72.34, 78.5, 5.7, np.exp(-10 / (-10 / np.log(0.8)))),
        ("indoor-factory", 7.5, 72.34, 75.4, 5.9, np.exp(-8 / (-10 / np.log(0.8) * 6 / 0.5))),
        ("indoor-factory-dense", 1.5, 72.34, 78.5, 7.2, np.exp(-10 / (-2 / np.log(0.4)))),
        ("indoor-factory-dense", 7.5, 72.34, 75.53, 4.0, np.exp(-8 / (-2 / np.log(0.4) * 6 / 4.5))),
    ],
)
def test_indoor_losses(name, high, los_db, nlos_db, shadowing_db, sight):
    found = losses(name, np.sqrt(100 - (high - 1.5) ** 2), high, 1.5, 10e9)
    figures = found.los_db, found.nlos_db, found.nlos_shadowing_db, found.los_probability
    assert np.hstack(figures) == pytest.approx([los_db, nlos_db, shadowing_db, sight])


def test_two_ends_above_the_clutter_see_each_other():
    assert losses("indoor-factory-dense", 100.0, 8, 7).los_probability == 1


def test_the_field_is_normal_and_decorrelates_exponentially(rng):
    others = np.array([[300.0, 0], [302, 0], [300, 10], [330, 0], [0.5, 0]])
    values = np.array([LinkField(rng)(np.zeros(2), others, 10.0) for _ in range(1500)])
    assert np.corrcoef(values.T)[0, 1:4] == pytest.approx(np.exp([-0.2, -1, -3]), abs=3.5 / np.sqrt(1500))
    assert min(stats.kstest(values[:, index], "norm").pvalue for index in (0, 4)) > 1e-3


@pytest.mark.parametrize(("name", "across", "high"), [("urban-micro", 50, 10), ("indoor-office-open", 50, 3)])
def test_the_paths_have_the_statistics_of_the_tables(name, across, high, rng):
    channel, found = Statistical(name, 1), []
    for origin in rng.uniform(-1e5, 1e5, (600, 3)) * [1, 1, 0]:  # too far apart to be correlated
        source, point = radio(origin + np.array([0, 0, high])), origin + ring(across, 1)
        paths = channel.paths(source, CARRIER, point)
        los = channel.conditions(source.point, point, CARRIER).los
        found.append(np.hstack([los, -to_db(paths.power()), np.log10(paths.delay_moments()[1]) / 2]))
    los, loss, spread = np.transpose(found)
    expected = losses(name, across, high, 1.5)
    assert stats.binomtest(int(los.sum()), len(los), expected.los_probability[0]).pvalue > 1e-3
    for state, median, deviation in (
        (True, expected.los_db[0], expected.los_shadowing_db),
        (False, expected.nlos_db[0], expected.nlos_shadowing_db),
    ):
        spreads, own = ENVIRONMENTS[name].spreads(state, CARRIER), los == state
        assert stats.kstest(loss[own], "norm", (median, deviation)).pvalue > 1e-3
        assert stats.kstest(spread[own], "norm", spreads.delay).pvalue > 1e-3
        assert np.corrcoef(-loss[own], spread[own])[0, 1] == pytest.approx(spreads.correlations[1], abs=0.17)


def test_without_a_line_of_sight_the_fading_is_rayleigh_with_clarkes_correlation():
    channel, source, points = Statistical("urban-micro", 1), radio([0, 0, 10]), ring(3000, 3000)
    points = points[~channel.conditions(source.point, points, CARRIER).los]

    def fading(step):
        paths = channel.paths(source, CARRIER, points + np.array([step, 0, 0]))
        return paths.field() / np.sqrt(paths.power())

    here = fading(0)
    assert stats.kstest(np.abs(here) ** 2, "expon").pvalue > 1e-3
    for step in np.array([0.1, 0.38, 0.6]) * WAVELENGTH:
        expected = special.j0(2 * np.pi * step / WAVELENGTH)
        assert np.mean(fading(step) * here.conj()).real == pytest.approx(expected, abs=0.07)


@pytest.mark.parametrize("name", get_args(Environment))
def test_reciprocal_and_the_same_however_it_is_asked(name, rng):
    channel, points = Statistical(name, 3), rng.uniform([-80, -80, 0], [80, 80, 30], (2100, 3))
    source = radio([5, -7, 12])
    paths = channel.paths(source, CARRIER, points)
    again = pickle.loads(pickle.dumps(channel))
    for index in (0, 17, 2099):
        alone = again.paths(source, CARRIER, points[[index]]).taps(0)
        assert np.array_equal(alone.gains, paths.taps(index).gains)
        back, offsets = channel.paths(radio(points[index]), CARRIER, source.point[None]), np.array([0, 5e6])
        assert back.response(offsets)[0] == pytest.approx(alone.response(offsets), rel=1e-3)
    other = Statistical(name, 4).paths(source, CARRIER, points[:5])
    assert not np.allclose(other.field(), paths.field()[:5], atol=0)
    assert len(channel.paths(source, CARRIER, points[:0])) == 0


@pytest.mark.parametrize("name", get_args(Environment))
def test_close_to_a_radio_it_is_never_above_free_space_and_ends_as_it(name):
    source, least = radio([3, 4, 1.5]), ENVIRONMENTS[name].least_distance
    points = source.point + np.geomspace(1e-4, 1, 200)[:, None] * ring(least, 200, 0)
    free = FreeSpace().paths(source, CARRIER, points)
    for seed in range(10):
        paths = Statistical(name, seed).paths(source, CARRIER, points)
        assert (paths.power() <= free.power() * (1 + 1e-5)).all()
        assert paths.field()[:40] == pytest.approx(free.field()[:40], rel=0.01)


def test_a_sector_keeps_its_pattern_without_a_line_of_sight():
    channel, points = Statistical("urban-macro", 1), np.array([[0, 3000, 1.5], [0, -3000, 1.5]])
    plain, sector = (channel.paths(radio([0, 0, 25], antenna=a), CARRIER, points) for a in ("isotropic", "sector"))
    # A beam of 65° (σ = 27.6°) over waves with a spread of 25.8° gives 8 − 1.4 dBi ahead, and 8 − 30 dBi behind.
    assert to_db(sector.power() / plain.power()) == pytest.approx([6.6, -22], abs=0.2)


def test_a_scenario_chooses_and_seeds_it():
    point = [[30, 5, 1.5]]
    default = an.field(SCENARIO, "ue", point)
    assert default == an.field(SCENARIO | {"channel": {"environment": "Urban Micro"}}, "ue", point)
    assert default != an.field(SCENARIO | {"channel": {"environment": "urban-macro"}}, "ue", point)
    assert default != an.field(SCENARIO | {"seed": 2}, "ue", point)
    low = [SCENARIO["radios"][0] | {"frequency": "450 MHz"}, SCENARIO["radios"][1]]
    with pytest.warns(an.InputWarning, match="holds from 500 MHz up"):
        an.load(SCENARIO | {"radios": low})


def test_a_map_needs_no_tensorflow():
    script = (
        f"import sys, ambient_net as an; maps = an.coverage({SCENARIO!r})\n"
        "assert 0 < maps.reliability.mean() < 1 and not {'tensorflow', 'sionna'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
