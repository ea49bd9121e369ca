"""The traced field against Sionna's PathSolver, closed forms and itself."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import fresnel

import ambient_net as an
from ambient_net.channel.reference import PathSolverField, field_error_db
from ambient_net.link.channel.propagation import propagation_of

C = 299_792_458.0


def scenario(map, position, frequency=2.437e9, **channel):
    radio = {"name": "a", "kind": "wifi", "position": list(position), "frequency": frequency}
    return an.load({"site": map if isinstance(map, dict) else {"map": str(map)}, "channel": channel, "radios": [radio]})


def open_points(site, count, rng, heights=(0.8, 2.0)):
    points = rng.uniform([*site.bounds[:2], heights[0]], [*site.bounds[2:], heights[1]], (10 * count, 3))
    return points[~site.inside_solid(points)][:count]


def one_at_a_time(solver, points):
    return (np.concatenate(part) for part in zip(*(solver(point[None], rays=10**5) for point in points), strict=True))


def blocks(folder, *boxes, material="metal"):
    """An outdoor map of (west, south, east, north, height) boxes."""
    features = [
        {
            "type": "Feature",
            "properties": {"building": "yes", "height": height, "material": material},
            "geometry": {"type": "Polygon", "coordinates": [[[w, s], [e, s], [e, n], [w, n], [w, s]]]},
        }
        for w, s, e, n, height in boxes
    ]
    file = folder / "blocks.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "units": "m", "kind": "outdoor", "features": features}))
    return file


def sheet(folder, transform):
    """A Sionna scene that holds one metal rectangle, from −1 to 1 in x and y before the transform."""
    file = folder / "sheet.xml"
    file.write_text(
        '<scene version="2.1.0"><bsdf type="itu-radio-material" id="m"><string name="type" value="metal"/></bsdf>'
        f'<shape type="rectangle" id="s"><transform name="to_world">{transform}</transform>'
        '<ref id="m"/></shape></scene>'
    )
    return file


def test_the_reference_office(data):
    folder = data / "field" / "office"
    setup, reference = json.loads((folder / "setup.json").read_text()), pd.read_csv(folder / "field.csv")
    field = an.field(scenario(folder / "scene.xml", setup["source"], max_depth=3), "a", reference[["x", "y", "z"]])
    error = field_error_db(field, (reference.re + 1j * reference.im).values, reference.power_sum.values)
    assert np.median(error) < -70
    assert np.percentile(error, 90) < -50


@pytest.mark.parametrize(
    ("map", "position", "frequency"),
    [("office", (10.3, 7.1, 2.6), 2.437e9), ("warehouse", (28.2, 12.1, 5.0), 915e6), ("street", (95, 78, 12), 782e6)],
)
def test_other_sites_against_the_path_solver(root, rng, map, position, frequency):
    loaded = scenario(root / "maps" / f"{map}.geojson", position, frequency, diffraction=False, max_depth=3)
    points = open_points(loaded.site, 16, rng)
    reference, power = one_at_a_time(PathSolverField(loaded.site, position, frequency, 3), points)
    field = an.field(loaded, "a", points)
    error = field_error_db(field, reference, power)[power > 0]
    assert len(error) >= 8
    assert np.median(error) < -40
    assert np.percentile(error, 90) < -25


def test_diffraction_round_a_block_against_the_path_solver(tmp_path, rng):
    position, loaded = (-14, 3, 4), scenario(blocks(tmp_path, (0, 0, 10, 12, 9)), (-14, 3, 4), 1e9, max_depth=1)
    points = rng.uniform([1, -6, 1], [9, -0.5, 3], (12, 3))  # along the south face, in and out of the corner's shadow
    reference, power = one_at_a_time(PathSolverField(loaded.site, position, 1e9, 1, diffraction=True), points)
    paths = propagation_of(loaded).paths(loaded.radios["a"], 1e9, points)
    assert np.median(field_error_db(paths.field(), reference, power)[~paths.over_rooftops]) < -30


def test_a_metal_floor_gives_two_rays(tmp_path):
    loaded = scenario(sheet(tmp_path, '<scale value="100"/>'), (0, 0, 2), 1e9)
    x = np.linspace(1, 60, 40)
    lengths = np.hypot(x, 2 - 1), np.hypot(x, 2 + 1)  # vertical polarisation keeps its sign on a conductor
    expected = sum(C / 1e9 / (4 * np.pi * d) * np.exp(-2j * np.pi * d * 1e9 / C) for d in lengths)
    field = an.field(loaded, "a", np.column_stack([x, 0 * x, 1 + 0 * x]))
    assert np.max(np.abs(field - expected) * 4 * np.pi * lengths[0] / (C / 1e9)) < 0.01


def test_the_edge_of_a_screen_follows_the_fresnel_integral(tmp_path):
    screen = sheet(tmp_path, '<scale x="3000" y="3000"/><rotate y="1" angle="90"/><translate y="-3000"/>')
    loaded = scenario(screen, (-200, 0, 1), 3e9, diffraction=True, max_depth=1)
    y = np.linspace(-8, 8, 33)
    distance = np.hypot(400, y)
    sine, cosine = fresnel(-y / 2 * np.sqrt(2 / (C / 3e9) * 2 / 200))
    expected = np.hypot(0.5 - cosine, 0.5 - sine) / np.sqrt(2)
    field = an.field(loaded, "a", np.column_stack([200 + 0 * y, y, 1 + 0 * y]))
    assert np.abs(field) * 4 * np.pi * distance / (C / 3e9) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("depth", [0, None])
def test_the_path_over_two_rooftops_has_bullingtons_loss(tmp_path, depth):
    walls = blocks(tmp_path, (100, -400, 100.02, 400, 21.5), (200, -400, 200.02, 400, 16.5))
    loaded = scenario({"map": str(walls), "floor": "ignore"}, (0, 0, 1.5), 1e9, max_depth=depth)
    paths = propagation_of(loaded).paths(loaded.radios["a"], 1e9, np.array([[300, 0, 1.5], [50, 0, 1.5]]))
    # ITU-R P.526, 4.5.1. The horizons have slopes of 0.2 and 0.15, and meet 128.6 m out and 25.7 m up.
    nu = 25.71 * np.sqrt(2 / (C / 1e9) * (1 / 128.57 + 1 / 171.43))
    knife_edge = 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1)
    loss = knife_edge + (1 - np.exp(-knife_edge / 6)) * (10 + 0.02 * 0.3)
    assert paths.over_rooftops.tolist() == [True, False]
    assert 10 * np.log10(paths.power()[0]) == pytest.approx(20 * np.log10(C / 1e9 / (4 * np.pi * 300)) - loss, abs=0.1)


def test_a_closed_courtyard_is_dark_without_diffraction_and_lit_with_it(root):
    street, courtyard = root / "maps" / "street.geojson", [[30, 126, 1.5]]
    assert an.field(scenario(street, (95, 78, 12), 782e6, diffraction=False), "a", courtyard)[0] == 0
    assert abs(an.field(scenario(street, (95, 78, 12), 782e6), "a", courtyard)[0]) > 0


def test_the_field_is_reciprocal(root, rng):
    office = root / "maps" / "office.geojson"
    here = scenario(office, (10.3, 7.1, 2.6), max_depth=3)
    points = open_points(here.site, 3, rng)
    back = [an.field(scenario(office, point, max_depth=3), "a", [[10.3, 7.1, 2.6]])[0] for point in points]
    assert an.field(here, "a", points) == pytest.approx(back, rel=1e-3)


def test_a_point_does_not_depend_on_its_company(root, rng):
    loaded = scenario(root / "maps" / "street.geojson", (95, 78, 12), 782e6)
    points = np.vstack([open_points(loaded.site, 300, rng, heights=(1, 7)), [[900, 80, 1.5]]])
    together, order = an.field(loaded, "a", points), rng.permutation(len(points))
    apart = [an.field(pickle.loads(pickle.dumps(loaded)), "a", part) for part in np.array_split(points[order], 3)]
    assert np.array_equal(np.concatenate(apart), together[order])
    assert abs(together[-1]) > 0  # far beyond the map, down the main street


def test_round_coordinates_leak_through_no_seam(root):
    """A grid puts reflections exactly into corners and under walls, where a ray could slip through or count twice."""
    loaded = scenario(root / "maps" / "office.geojson", (2, 7, 1.5))
    points = np.array([[x, y, 1.5] for x in (1, 2, 3, 6, 10, 14) for y in (3, 5, 9, 11, 13)], float)
    radio = loaded.radios["a"]
    exact, beside = (propagation_of(loaded).paths(radio, 2.437e9, points + shift) for shift in (0, [7e-6, 11e-6, 0]))
    assert np.median(field_error_db(exact.field(), beside.field(), beside.power())) < -50


def test_a_radio_on_the_ceiling_is_inside_the_room(root):
    office, points = root / "maps" / "office.geojson", [[18, 7, 1], [22, 2, 1], [17, 12, 1]]
    on, under = (scenario(office, (19, 7, z)) for z in (3.0, 2.99))
    powers = [propagation_of(s).paths(s.radios["a"], 2.437e9, np.array(points, float)).power() for s in (on, under)]
    assert powers[0] == pytest.approx(powers[1], rel=0.1)


def test_a_sector_antenna_weighs_each_path_as_it_leaves(tmp_path):
    site = {"map": str(sheet(tmp_path, '<scale value="100"/>'))}
    radio = {"name": "a", "kind": "wifi", "position": [0, 0, 2], "frequency": 1e9}
    radio["antenna"] = {"pattern": "sector", "azimuth": 90}
    loaded = an.load({"site": site, "channel": {"max_depth": 0}, "radios": [radio]})
    ahead, behind = np.abs(an.field(loaded, "a", [[10, 0, 2], [-10, 0, 2]]))
    assert 20 * np.log10(ahead * 4 * np.pi * 10 / (C / 1e9)) == pytest.approx(8, abs=0.01)
    assert 20 * np.log10(ahead / behind) == pytest.approx(30, abs=0.01)
