"""Polarisation through each model of the channel, against closed forms and Sionna's PathSolver."""

import itertools
import json

import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.paths import LATE
from ambient_net.channel.receiving import further_elements, received
from ambient_net.channel.reference import PathSolverField, field_error_db
from ambient_net.channel.statistical import Statistical
from ambient_net.devices.antenna import Antenna
from ambient_net.link.channel.propagation import propagation_of

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")

CARRIER = 2.437e9
WAVELENGTH = 299_792_458.0 / CARRIER
SLANTS = {"vertical": 0, "horizontal": 90, "+45": 45, "-45": -45}
POLARIZATIONS = [*SLANTS, "rhcp", "lhcp"]


def scenario(position, antenna, **tables):
    radio = {"name": "a", "kind": "sdr", "position": list(position), "frequency": CARRIER, "antenna": antenna}
    return an.load({"radios": [radio], **tables})


def paths(loaded, points, sent, heard):
    radio = loaded.radios["a"].model_copy(update={"antenna": Antenna(polarization=sent)})
    return received(propagation_of(loaded).paths(radio, CARRIER, np.array(points, float)), Antenna(polarization=heard))


def loss_factor(one, other):
    """Between antennas that face each other, each of which sees the other's slant mirrored."""
    if one in SLANTS and other in SLANTS:
        return np.cos(np.radians(SLANTS[one] + SLANTS[other])) ** 2
    return 0.5 if one in SLANTS or other in SLANTS else float(one == other)


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    outline = {"type": "LineString", "coordinates": [[0, 0], [6, 0], [7, 4], [0, 5], [0, 0]]}
    screen = {"type": "LineString", "coordinates": [[3, 0], [3.5, 2.5]]}
    features = [
        {"type": "Feature", "properties": {"type": "wall", "material": material}, "geometry": line}
        for material, line in (("concrete", outline), ("plasterboard", screen))
    ]
    file = tmp_path_factory.mktemp("room") / "room.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": features}))
    return {"map": file}


@pytest.mark.parametrize("place", [(3, 4, 2), (-2, 1, 7), (0, 0, 9), (0, 0, -1)])
def test_free_space_has_the_polarisation_loss_factor(place):
    for one, other in itertools.product(POLARIZATIONS, repeat=2):
        radios = [
            {"name": name, "kind": "sdr", "position": position, "antenna": {"polarization": polarization}}
            for name, position, polarization in (("a", (0, 0, 2), one), ("b", place, other))
        ]
        loaded = an.load({"radios": radios})
        friis = (WAVELENGTH / (4 * np.pi * np.linalg.norm(np.subtract(place, (0, 0, 2))))) ** 2
        gain = propagation_of(loaded).between(*loaded.radios.values(), CARRIER).power
        assert gain / friis == pytest.approx(loss_factor(one, other), abs=1e-6), (one, other)


def test_a_right_hand_wave_turns_clockwise_as_it_leaves():
    # Toward the east, θ̂ is down and φ̂ is north. Seen from behind, clockwise from down is to the left, which is north.
    field = Antenna(polarization="rhcp").field(np.array([[1.0, 0, 0]]))[0]
    now, a_quarter_period_later = field.real, (1j * field).real
    assert now == pytest.approx([0.5**0.5, 0])
    assert a_quarter_period_later == pytest.approx([0, 0.5**0.5])


def test_a_reflection_reverses_the_hand(tmp_path):
    file = tmp_path / "floor.xml"
    file.write_text(
        '<scene version="2.1.0"><bsdf type="itu-radio-material" id="m"><string name="type" value="metal"/></bsdf>'
        '<shape type="rectangle" id="s"><transform name="to_world"><scale value="50"/></transform>'
        '<ref id="m"/></shape></scene>'
    )
    loaded = scenario((0, 0, 2), "isotropic", site={"map": file}, channel={"max_depth": 1, "diffraction": False})
    for point in ([3, 1, 1], [0, 0, 1]):
        for heard, expected in (("rhcp", [1, 0]), ("lhcp", [0, 1])):
            taps = paths(loaded, [point], "rhcp", heard).taps(0)
            order = np.argsort(taps.delays)
            of_friis = np.abs(taps.gains * 4 * np.pi * taps.delays * CARRIER)[order]
            assert of_friis == pytest.approx(expected, abs=0.01)


def test_the_coherent_field_is_that_of_the_path_solver(room):
    source = (1.3, 1.1, 2.2)
    loaded = scenario(source, "isotropic", site=room, channel={"max_depth": 2})
    solver = PathSolverField(loaded.site, source, CARRIER, 2)
    points = np.array([[5.1, 1.2, 0.9], [1.9, 3.8, 1.4], [5.5, 3.3, 1.8]])
    pairs = [("vertical",) * 2, ("horizontal",) * 2, ("vertical", "horizontal"), ("+45", "-45"), ("+45", "+45")]
    for sent, heard in pairs:
        solver.polarize(SLANTS[sent], SLANTS[heard])
        error = field_error_db(paths(loaded, points, sent, heard).field(), *solver(points, rays=30_000))
        assert error.max() < -70, (sent, heard)


def test_the_late_field_has_the_polarisation_of_deep_exact_paths(room, rng):
    source = (1.3, 1.1, 2.2)
    points = rng.uniform([4, 0.5, 0.8], [5.8, 3.5, 2], (12, 3))
    converged = scenario(source, "isotropic", site=room)
    deep = scenario(source, "isotropic", site=room, channel={"max_depth": 5})
    for sent, heard in itertools.product(("horizontal", "+45", "rhcp"), ("vertical", "+45", "rhcp")):
        found = paths(converged, points, sent, heard)
        late = np.sum(np.abs(found.gain[found.kind == LATE]) ** 2)
        beyond_early = paths(deep, points, sent, heard).power().sum() - (found.power().sum() - late)
        assert 10 * np.log10(late / beyond_early) == pytest.approx(0, abs=2), (sent, heard)


def test_the_statistical_channel_has_the_cross_polarisation_ratio_of_its_table():
    radio = scenario((0, 0, 25), "isotropic").radios["a"]
    channel = Statistical("urban-macro", seed=3)
    points = np.column_stack([np.linspace(300, 900, 50), np.zeros(50), np.full(50, 1.5)])
    points = points[~channel.conditions(radio.point, points, CARRIER).los]
    scattered = np.arange(33 * len(points)) % 33 > 0
    for sent, sign in (("vertical", 1), ("horizontal", -1)):
        found = channel.paths(radio.model_copy(update={"antenna": Antenna(polarization=sent)}), CARRIER, points)
        xpr_db = sign * 20 * np.log10(np.abs(found.gain[scattered] / found.cross_gain[scattered]))
        assert (xpr_db.mean(), xpr_db.std()) == pytest.approx((7, 3), abs=0.15)


def test_the_statistical_channel_is_reciprocal_in_every_polarisation():
    here, there = (0, 0, 3), (14, 5, 1)
    one, other = (scenario(at, "isotropic", channel={"environment": "indoor-office"}) for at in (here, there))
    for a, b in itertools.combinations_with_replacement(POLARIZATIONS, 2):
        assert paths(one, [there], a, b).field() == pytest.approx(paths(other, [here], b, a).field(), rel=1e-3)


def test_an_element_of_an_array_has_the_field_of_a_radio_in_its_place(room):
    array = {"elements": 3, "spacing": "6 cm", "azimuth": 90}  # facing east, its left is north
    tables = {"site": room, "channel": {"max_depth": 1}}
    loaded = scenario((1.3, 1.1, 2.2), array, **tables)
    points = np.array([[1.9, 3.8, 1.4], [0.7, 4.1, 1.0]])
    first = propagation_of(loaded).paths(loaded.radios["a"], CARRIER, points)
    third = further_elements(first, loaded.radios["a"].antenna, CARRIER)[1]
    moved = an.field(scenario((1.3, 1.22, 2.2), "isotropic", **tables), "a", points)
    assert field_error_db(third.field(), moved, first.power()).max() < -20
