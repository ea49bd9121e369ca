import numpy as np
import pytest

from ambient_net.devices.antenna import Antenna
from ambient_net.devices.antenna.orientation import uniform_axes
from ambient_net.devices.radios.reader import Reader
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError, InputWarning


def gain_db(antenna, direction):
    return 20 * np.log10(antenna.amplitude(np.array([direction], float))[0])


def test_a_half_wave_dipole_radiates_what_it_is_given(rng):
    directions = rng.normal(size=(200_000, 3))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    assert np.mean(Antenna.parse("dipole").amplitude(directions) ** 2) == pytest.approx(1, abs=0.01)


def test_a_sector_follows_its_azimuth_and_tilt_with_the_beamwidth_of_tr_38_901():
    tilt, half = np.radians(10), np.radians(65 / 2)
    assert gain_db(
        Antenna.parse({"pattern": "sector", "azimuth": 90, "tilt": 10}), [np.cos(tilt), 0, -np.sin(tilt)]
    ) == pytest.approx(8)
    assert gain_db(Antenna.parse("sector"), [np.sin(half), np.cos(half), 0]) == pytest.approx(8 - 3)


def reader(**keys):
    return Reader.parse({"name": "r", "position": [0, 0, 0]} | keys)


def sphere(rng, count=200_000):
    directions = rng.normal(size=(count, 3))
    return directions / np.linalg.norm(directions, axis=1)[:, None]


@pytest.mark.parametrize("widths", [{"beamwidth": [70, 20]}, {"beamwidth": "70 deg", "vertical_beamwidth": 20}])
def test_a_panel_is_3_db_down_at_half_of_each_beamwidth(widths):
    panel = Antenna.parse(widths | {"gain": "12 dBd", "front_to_back": 22, "cable_loss": "1.5 dB"})
    across, up = np.radians([35, 10])
    peak = 12 + 2.15 - 1.5
    assert gain_db(panel, [np.sin(across), np.cos(across), 0]) == pytest.approx(peak - 3)
    assert gain_db(panel, [0, np.cos(up), np.sin(up)]) == pytest.approx(peak - 3)
    assert gain_db(panel, [0, -1, 0]) == pytest.approx(peak - 22)


@pytest.mark.parametrize("keys", [{"beamwidth": 50}, {"gain": "12 dBi"}, {"gain": "16 dBi", "beamwidth": 65}])
def test_a_panel_that_is_partly_described_radiates_what_it_is_given(keys, rng):
    panel = Antenna.parse(keys | {"pattern": "panel"})
    assert 10 * np.log10(np.mean(panel.amplitude(sphere(rng)) ** 2)) == pytest.approx(0, abs=0.35)


def test_a_panel_that_would_create_power_is_warned_of():
    with pytest.warns(InputWarning, match="radiate more than it is fed"):
        Antenna.parse({"gain": "20 dBi", "beamwidth": [65, 65]})


def test_a_gain_in_dbic_makes_the_antenna_circular():
    assert Antenna.parse({"pattern": "panel", "Gain": "9 dBic"}).polarization == "rhcp"
    assert Antenna.parse({"gain": "9 dBic", "polarization": "LHCP"}).peak_gain_db == 9


@pytest.mark.parametrize(("written", "read"), [(45, "+45"), (-45, "-45"), ("−45", "-45"), ("+45", "+45")])
def test_a_slant_may_be_a_number(written, read):
    assert Antenna.parse({"polarization": written}).polarization == read


@pytest.mark.parametrize(
    ("power", "eirp_dbm"),
    [("2 W ERP", 35.16), ("36 dBm EIRP", 36), ("4W e.i.r.p.", 36.02), ("33 dBm (erp)", 35.15), ("1 W", 37.5)],
)
def test_a_radiated_power_is_referred_to_the_radio_s_port(power, eirp_dbm):
    radio = reader(power=power, antenna={"pattern": "panel", "gain": "9 dBic", "cable_loss": "1.5 dB"})
    assert 10 * np.log10(radio.power * 1e3) + 9 - 1.5 == pytest.approx(eirp_dbm, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"power": "2 ERP"}, "power: 2 has no unit"),
        ({"power": "2 W ERP", "antenna": {"gain": "9 dBm"}}, "antenna.gain: .* not a unit of gain"),
        ({"antenna": {"gain": "9 dBic", "polarization": "vertical"}}, "antenna.gain: dBic is the gain of a circ"),
        ({"antenna": {"pattern": "dipole", "beamwidth": 60}}, "antenna.beamwidth: only a panel"),
        ({"antenna": {"pattern": "dipole", "file": "a.msi"}}, "antenna.file: a pattern and a file"),
        ({"antenna": {"polarization": "circular"}}, "antenna.polarization: .* not a choice"),
        ({"antenna": {"cable_loss": "-2 dB"}}, "antenna.cable_loss: .* too small"),
        ({"antenna": {"elements": 0}}, "antenna.elements: 0 is too small"),
        ({"antenna": {"spacing": "1 m"}}, "antenna.spacing: one element"),
    ],
)
def test_a_mistake_in_an_antenna_names_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        reader(**keys)


def test_a_tilted_dipole_radiates_the_part_of_its_axis_that_lies_across_the_ray(rng):
    directions = sphere(rng, 50)
    x, y, z = directions.T
    phi = np.column_stack([-y, x, 0 * z]) / np.hypot(x, y)[:, None]
    theta = np.cross(phi, directions)
    tag = TagHardware.parse({"antenna": "dipole", "orientation": [1, -2, 2]})
    field = tag.mounted_antenna.field(directions, tag.axes)
    axis = np.array([1, -2, 2]) / 3
    cos = directions @ axis
    expected = (cos[:, None] * directions - axis) * (1.281 * np.cos(np.pi / 2 * cos) / (1 - cos**2))[:, None]
    assert field[:, :1] * theta + field[:, 1:] * phi == pytest.approx(expected, abs=1e-3)


def test_random_axes_are_rotations_with_no_preferred_direction(rng):
    axes = uniform_axes(rng.random((20_000, 3)))
    assert np.linalg.det(axes) == pytest.approx(1)
    assert axes.mean(axis=0) == pytest.approx(np.zeros((3, 3)), abs=0.02)
    assert (axes**2).mean(axis=0) == pytest.approx(np.full((3, 3), 1 / 3), abs=0.01)


def test_a_tag_s_antenna_replaces_its_preset_s_gain_unless_one_is_stated():
    assert TagHardware.parse({"preset": "yuan", "antenna": "dipole"}).antenna_gain_db == 2.15
    assert TagHardware.parse({"antenna": "dipole", "antenna_gain": "1 dBi"}).mounted_antenna.peak_gain_db == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"orientation": [0, 0, 0]}, "orientation: .* points nowhere"),
        ({"orientation": "sideways"}, "orientation: .* not an orientation"),
        ({"antenna": {"elements": 2}}, "antenna.elements: a tag has one"),
        ({"antenna": {"gain": 2}, "antenna_gain": 3}, "antenna_gain: the antenna has a gain"),
        ({"compression_slope": 0.5}, "compression_slope: the tag has no compression"),
    ],
)
def test_a_mistake_in_a_tag_names_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        TagHardware.parse(keys)
