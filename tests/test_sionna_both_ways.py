"""Sionna's scenes, solver and channel blocks with this package's sites and paths."""

import shutil
import tomllib

import numpy as np
import pytest

import ambient_net as an
from ambient_net.runtime import engines
from ambient_net.scenario.io.saving import save

AP = {"name": "ap", "kind": "wifi", "position": [1.0, 0.5, 2.0], "frequency": "2.4 GHz"}


@pytest.fixture
def office(root):
    tables = tomllib.loads((root / "scenarios/office.toml").read_text())
    tables["site"]["map"] = str(root / "maps/office.geojson")
    del tables["plan"]
    places = {"near": [19.5, 6, 1.2], "far": [3.1, 7.2, 1.2], "next room": [21.3, 11.4, 1.2]}
    tags = [{"name": name, "position": at, "link": "sensors", "report_every": "50 ms"} for name, at in places.items()]
    return tables | {"tags": tags, "simulation": {"duration": "2 s"}}


@pytest.fixture
def scene():
    rt = engines.ray_tracer()
    return rt.load_scene(rt.scene.box_one_screen, merge_shapes=False)


def test_a_simulation_delivers_the_same_with_sionnas_solver(office):
    office["simulation"]["replications"] = 3
    ours = an.simulate(office | {"channel": {"max_depth": 2}}).tags
    theirs = an.simulate(office | {"channel": {"max_depth": 2, "model": "sionna"}}).tags
    assert 0 < ours.frames_delivered.sum() < ours.frames_sent.sum()
    assert theirs.snr_db.tolist() == pytest.approx(ours.snr_db.tolist(), abs=0.05)
    assert theirs.frames_delivered.tolist() == pytest.approx(ours.frames_delivered.tolist(), abs=1)


def test_sionnas_solver_refuses_as_many_points_as_a_map_has_with_the_cure(office):
    with pytest.raises(an.InputError, match=r"channel.model.*leave `model` out"):
        an.field(office | {"channel": {"model": "sionna"}}, "ap", np.ones((1000, 3)))


def test_a_scene_in_memory_is_read_as_it_stands(scene):
    rt = engines.ray_tracer()
    as_loaded = an.load({"site": {"map": scene}}).site
    from_file = an.load({"site": {"map": "sionna:box_one_screen"}}).site
    assert np.sort(as_loaded.mesh.triangles, axis=None) == pytest.approx(np.sort(from_file.mesh.triangles, axis=None))
    assert set(as_loaded.mesh.materials) == set(from_file.mesh.materials)

    scene.get("screen").position += [0, 0, 7]
    scene.get("screen").radio_material = rt.RadioMaterial("foam <1>", 0.25, 1.5, 0.01)
    mesh = an.load({"site": {"map": scene}}).site.mesh
    ((number, foam),) = [each for each in enumerate(mesh.materials) if each[1].name == "foam <1>"]
    assert (foam.thickness, foam.permittivity(1e9).real, foam.conductivity(1e9)) == (0.25, 1.5, 0.01)
    assert mesh.triangles[mesh.material == number][..., 2].min() > 6


def test_a_scenario_with_a_scene_from_memory_is_saved_with_it(scene, tmp_path):
    scenario = an.load({"site": {"map": scene}, "radios": [AP]})
    save(scenario, tmp_path / "first/planned.toml")
    shutil.move(tmp_path / "first", tmp_path / "second")
    site = an.load(tmp_path / "second/planned.toml").site
    assert site.mesh.digest == scenario.site.mesh.digest
    assert all(file.is_relative_to(tmp_path / "second") for file in site.files)


def test_a_site_goes_to_sionna_and_back(office):
    site = an.load(office).site
    back = an.load({"site": {"map": site.to_sionna(2.4e9)}}).site
    assert np.sort(back.mesh.triangles, axis=None) == pytest.approx(np.sort(site.mesh.triangles, axis=None), abs=1e-5)
    losses = [sorted(material.loss_db(2.4e9) for material in each.mesh.materials) for each in (back, site)]
    assert losses[0] == pytest.approx(losses[1], rel=1e-4)


def test_sionnas_channel_blocks_take_the_paths_of_an_array():
    radio = AP | {"antenna": {"pattern": "isotropic", "elements": 2}}
    points = np.array([[11.0, 0.5, 2.0], [1.0, 30.5, 2.0]])
    a, tau = an.paths({"radios": [radio]}, "ap", points, layout="sionna")
    offsets = np.float32([-5e6, 0, 5e6])
    response = engines.physical_layer().channel.cir_to_ofdm_channel(offsets, a, tau).numpy()
    assert response.shape == (1, 2, 1, 1, 2, 1, 3)
    distance = np.array([[10.0], [30.0]])
    friis = (
        299_792_458
        / 2.4e9
        / (4 * np.pi * distance)
        * np.exp(-2j * np.pi * (2.4e9 + offsets.astype(float)) * distance / 299_792_458)
    )
    assert response[0, :, 0, 0, 0, 0] == pytest.approx(friis, rel=1e-3)
    # The elements stand half a wavelength apart along the x axis, so one point is endfire and one is broadside.
    assert response[0, :, 0, 0, 1, 0, 1] / friis[:, 1] == pytest.approx([-1, 1], abs=0.02)


@pytest.mark.parametrize(
    ("name", "permittivity"),
    [("vinyl_tile", 3.62), ("carpet_tile", 2.08), ("asphalt_concrete", 4.83), ("clear_acrylic", 2.58)],
)
def test_a_scene_with_the_further_materials_of_sionna_2_loads(tmp_path, name, permittivity):
    cube = '<shape type="cube"><bsdf type="itu-radio-material"><string name="type" value="{}"/></bsdf></shape>'
    shapes = [cube.format(kind) for kind in (name, "vacuum")]
    (tmp_path / "scene.xml").write_text(f"<scene>{''.join(shapes)}</scene>")
    (material,) = an.load(
        {"site": {"map": str(tmp_path / "scene.xml")}, "coverage": {"height": 0.5}}
    ).site.mesh.materials
    assert material.permittivity(2.4e9).real == permittivity
