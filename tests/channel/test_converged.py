"""The default channel: its local mean against Sionna and closed forms, its continuity, and its reciprocity."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

import ambient_net as an
from ambient_net.channel.paths import LATE
from ambient_net.link.channel.propagation import propagation_of

C = 299_792_458.0

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")


def scenario(site, position, frequency=2.437e9, antenna="isotropic", **channel):
    radio = {"name": "a", "kind": "sdr", "position": list(position), "frequency": frequency, "antenna": antenna}
    return an.load({"site": site if isinstance(site, dict) else {"map": site}, "channel": channel, "radios": [radio]})


def floor_plan(folder, *walls):
    features = [
        {
            "type": "Feature",
            "properties": {"type": "wall", "material": material},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for material, line in walls
    ]
    file = folder / "plan.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": features}))
    return file


def box(width, depth):
    return [[0, 0], [width, 0], [width, depth], [0, depth], [0, 0]]


@pytest.mark.parametrize(
    ("name", "source", "frequency"), [("office", (3, 11, 2.6), 2.437e9), ("warehouse", (3, 12.25, 4), 903e6)]
)
def test_the_local_mean_is_that_of_the_radio_map_solver_at_depth_32(root, data, name, source, frequency):
    cells = pd.read_csv(data / "mean_power" / f"{name}.csv")
    found = an.paths(scenario(root / "maps" / f"{name}.geojson", source, frequency), "a", cells[["x", "y", "z"]])
    error = np.abs(found.mean_gain_db.values - cells.gain_db)
    assert np.isfinite(error).all()
    assert np.median(error) < 1
    assert np.percentile(error, 90) < 3


def test_a_metal_room_has_every_image_up_to_the_stated_depth(tmp_path, rng):
    site = {"map": floor_plan(tmp_path, ("metal", box(6, 4))), "floor": "metal", "ceiling": "metal"}
    source, size = np.array([1.3, 2.9, 0.8]), np.array([6, 4, 3])
    orders = np.array([each for each in itertools.product(range(-5, 6), repeat=3) if np.abs(each).sum() <= 5])
    images = orders * size + np.where(orders % 2, size - source, source)
    points = rng.uniform(0.05, size - 0.05, (300, 3))
    delays = an.paths(scenario(site, source, max_depth=5), "a", points).delay_s.values
    assert len(images) == 231
    assert delays * C == pytest.approx(np.sort(np.linalg.norm(points[:, None] - images, axis=2)), abs=1e-4)


@pytest.mark.parametrize("scattering", [0.0, 0.6, 1.0])
def test_rough_walls_keep_the_energy_of_a_reverberation_chamber(tmp_path, rng, scattering):
    """Rays in a closed room travel 4V/S between walls. So 64 lossless reflections give λ²/4π · 65 · 4/S in all."""
    mirror = {"permittivity": 1, "conductivity": 1e9, "scattering": scattering}
    site = {"map": floor_plan(tmp_path, ("m", box(4, 3))), "floor": "m", "ceiling": "m", "materials": {"m": mirror}}
    loaded = scenario(site, (1.1, 1.3, 1.7), 1e9)
    paths = propagation_of(loaded).paths(loaded.radios["a"], 1e9, rng.uniform(0.2, [3.8, 2.8, 2.8], (100, 3)))
    both_polarisations = np.sum(np.abs(paths.gain) ** 2 + np.abs(paths.cross_gain) ** 2) / 100
    expected = (C / 1e9) ** 2 / (4 * np.pi) * 65 * 4 / (2 * (12 + 12 + 9))
    assert 10 * np.log10(both_polarisations / expected) == pytest.approx(0, abs=0.4)


def test_no_power_is_smoothed_through_a_metal_wall(tmp_path):
    plan = floor_plan(tmp_path, ("metal", box(8, 4)), ("metal", [[3.9, 0], [4.3, 4]]))
    loaded = scenario({"map": plan, "floor": "metal", "ceiling": "metal"}, (1, 2, 2))
    before, far_before, behind = an.paths(loaded, "a", [[4.08, 2, 1], [3, 2, 1], [4.12, 2, 1]]).mean_gain_db.values
    assert before == pytest.approx(far_before, abs=1)
    assert behind < before - 100


def test_the_late_field_fades_as_rayleigh_and_follows_an_antenna(root, rng):
    office, far_room = root / "maps" / "office.geojson", rng.uniform([20, 1, 0.8], [22, 3, 2], (2000, 3))
    loaded = scenario(office, (3, 11, 2.6))
    paths = propagation_of(loaded).paths(loaded.radios["a"], 2.437e9, far_room)
    assert np.sum(np.abs(paths.gain[paths.kind == LATE]) ** 2) > 0.8 * paths.power().sum()
    assert np.mean(np.abs(paths.field()) ** 2 < 0.1 * paths.power()) == pytest.approx(1 - np.exp(-0.1), abs=0.03)
    toward, away = (
        an.paths(scenario(office, (3, 11, 2.6), antenna={"pattern": "sector", "azimuth": azimuth}), "a", far_room[:20])
        for azimuth in (115, 295)
    )
    assert np.mean(toward.mean_gain_db - away.mean_gain_db) > 6


@pytest.mark.parametrize(
    ("name", "source", "frequency"), [("warehouse", (44, 17.3, 5.2), 866e6), ("street", (120, 80, 6), 782e6)]
)
def test_the_field_has_no_step_between_layers_of_the_search(root, rng, name, source, frequency):
    loaded = scenario(root / "maps" / f"{name}.geojson", source, frequency)
    points = rng.uniform([*loaded.site.bounds[:2], 4], [*loaded.site.bounds[2:], 4], (1500, 3))
    points = points[~loaded.site.inside_solid(points)]
    below, above = (np.abs(an.field(loaded, "a", np.add(points, [0, 0, step]))) for step in (-1e-4, 1e-4))
    assert below.min() > 0
    assert np.mean(np.abs(20 * np.log10(below / above)) > 3) < 0.005


def test_swapping_the_ends_keeps_the_local_mean(root):
    ends = np.array([[3, 11, 2.6], [21, 2, 1], [12, 7, 0.5], [14, 12.5, 1.8]])
    office = root / "maps" / "office.geojson"
    gain_db = np.array([an.paths(scenario(office, end), "a", ends).mean_gain_db.values for end in ends])
    assert np.abs(gain_db - gain_db.T).max() < 2


def test_paths_lists_the_impulse_response_that_field_sums(root):
    loaded, points = scenario(root / "maps" / "office.geojson", (3, 11, 2.6)), [[2, 10, 1], [21, 2, 1]]
    found = an.paths(loaded, "a", points)
    assert found.gain.dims == found.delay_s.dims == ("point", "path")
    assert found.delay_s[0, 0] * C == pytest.approx(np.sqrt(1 + 1 + 1.6**2))
    assert found.gain.sum("path").values == pytest.approx(an.field(loaded, "a", points), rel=1e-5)


def test_clutter_takes_its_loss_per_metre_from_every_ray(tmp_path):
    plan = json.loads(floor_plan(tmp_path, ("metal", box(12, 4))).read_text())
    stock = {"type": "stock", "loss_per_metre": 2, "height": 3}
    outline = {"type": "Polygon", "coordinates": [[[4, 0], [7, 0], [7, 4], [4, 4], [4, 0]]]}
    plan["features"].append({"type": "Feature", "properties": stock, "geometry": outline})
    (tmp_path / "stocked.geojson").write_text(json.dumps(plan))
    points = np.array([[3, 2, 1.5], [5.5, 2, 1.5], [10, 2, 1.5]])
    straight = an.paths(
        scenario(tmp_path / "stocked.geojson", (1, 2, 1.5), max_depth=0), "a", points
    ).mean_gain_db.values
    friis = 20 * np.log10(C / 2.437e9 / (4 * np.pi * (points[:, 0] - 1)))
    assert friis - straight == pytest.approx([0, 3, 6], abs=0.01)
    empty, stocked = (
        an.paths(scenario(tmp_path / name, (1, 2, 1.5)), "a", points).mean_gain_db.values[2]
        for name in ("plan.geojson", "stocked.geojson")
    )
    assert stocked < empty - 6  # no ray crosses the stock in less than 3 m


def test_a_signal_over_the_rooftops_enters_a_building(tmp_path):
    """Behind a long block, and within walls of air, the level is that of the same place in the open."""
    block = {
        "type": "Feature",
        "properties": {"building": "yes", "height": 15},
        "geometry": {
            "type": "Polygon",
            "coordinates": [[[-40, -200], [-30, -200], [-30, 200], [-40, 200], [-40, -200]]],
        },
    }
    shed = block | {"geometry": {"type": "Polygon", "coordinates": [[[60, 60], [61, 60], [61, 61], [60, 60]]]}}
    city = tmp_path / "city.geojson"
    city.write_text(
        json.dumps({"type": "FeatureCollection", "units": "m", "kind": "outdoor", "features": [block, shed]})
    )
    tent = {
        "map": floor_plan(tmp_path, ("air", box(6, 6))),
        "ceiling": "air",
        "materials": {"air": {"permittivity": 1}},
    }
    points = [[2, 2, 1.5], [4, 3, 2], [3, 5, 1]]
    inside, outside = (
        an.paths(scenario(site, (-90, 3, 4), 900e6), "a", points).mean_gain_db.values
        for site in (tent | {"surroundings": str(city), "origin": [0, 0]}, city)
    )
    assert inside == pytest.approx(outside, abs=3)
