"""What a scene file leaves unsaid: its ground, its kind, which way is up, and how thick its walls are."""

import contextlib
import warnings

import numpy as np
import pytest
import shapely

import ambient_net as an
from ambient_net.errors import InputError, InputWarning
from ambient_net.runtime import engines
from ambient_net.site.build.extrusion import level_triangles
from ambient_net.site.model.layout import edges

pytestmark = pytest.mark.filterwarnings("error::ambient_net.errors.InputWarning")


def quad(a, b, c, d):
    return np.array([(a, b, c), (a, c, d)], float)


def sheet(west, south, east, north, height=lambda x, y: 0):
    return quad(*((x, y, height(x, y)) for x, y in [(west, south), (east, south), (east, north), (west, north)]))


def sides(outline, bottom, top):
    return np.concatenate([quad((*a, bottom), (*b, bottom), (*b, top), (*a, top)) for a, b in edges(outline)])


def prism(outline, bottom, top):
    outline = shapely.orient_polygons(outline)
    lid = level_triangles(outline, top)
    lid = lid if np.cross(lid[0, 1] - lid[0, 0], lid[0, 2] - lid[0, 0])[2] > 0 else lid[:, ::-1]
    return np.concatenate([sides(outline, bottom, top), lid, lid[:, ::-1] - (0, 0, top - bottom)])


def block(west, south, east, north, bottom, top):
    return prism(shapely.box(west, south, east, north), bottom, top)


def slope(x, y):
    return 40 + y / 8


@pytest.fixture
def scene(tmp_path, load):
    """Load a scene with one shape for each array of triangles."""

    def write(*shapes, bsdf='<bsdf type="diffuse" id="mat-itu_concrete"/>', **options):
        elements = []
        for number, triangles in enumerate(shapes):
            lines = [f"v {x} {y} {z}" for x, y, z in triangles.reshape(-1, 3)]
            lines += [f"f {first} {first + 1} {first + 2}" for first in range(1, len(lines), 3)]
            (tmp_path / f"{number}.obj").write_text("\n".join(lines))
            file = f'<string name="filename" value="{number}.obj"/>'
            elements.append(f'<shape type="obj" id="shape{number}">{file}{bsdf}</shape>')
        (tmp_path / "scene.xml").write_text(f"<scene>{''.join(elements)}</scene>")
        return load("scene.xml", **options)

    return write


HOUSE = block(50, 50, 70, 62, 44, 58)
HILL = sheet(0, 0, 120, 120, slope)
TILES = [(x, y) for x in range(0, 120, 12) for y in range(0, 120, 12)]
HILLS = {
    "whole": [HILL],
    "tiles": [sheet(x, y, x + 12, y + 12, slope) for x, y in TILES],
    "tiles with seams": [sheet(x, y, x + 11.99, y + 11.99, slope) for x, y in TILES],
    "over a sheet": [HILL, sheet(0, 0, 120, 120)],
    "over a spare car": [HILL, block(1, 1, 5, 3, -60, -58)],
    "with a skirt": [HILL, quad((0, 0, 0), (120, 0, 0), (120, 0, 40), (0, 0, 40))],
}


@pytest.mark.parametrize("ground", HILLS)
@pytest.mark.parametrize("merged", [False, True])
def test_a_hill_is_outdoors_and_its_ground_is_found(scene, ground, merged):
    shapes = [HOUSE, *HILLS[ground]]
    site = scene(*([np.concatenate(shapes)] if merged else shapes))
    assert (site.kind, site.summary()["buildings"], site.bounds) == ("outdoor", 1, (50, 50, 70, 62))
    assert site.ground_height([(5, 16), (100, 104)]) == pytest.approx([42, 53])
    assert site.inside_solid([(5, 16, 43), (5, 16, 41), (60, 55, 50), (60, 55, 59)]).tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("ground", [sheet(0, 0, 200, 200), block(0, 0, 200, 200, -1, 0)])
def test_level_ground_with_a_hall_a_canopy_and_a_spare_below(scene, ground):
    canopy = sheet(150, 150, 190, 190, lambda x, y: 5)
    site = scene(ground, block(10, 10, 130, 130, 0, 9), canopy, block(0, 0, 4, 2, -22, -20))
    assert (site.kind, site.summary()["buildings"], site.summary()["max_height_m"]) == ("outdoor", 2, 9)
    assert site.ground_height([(50, 50), (170, 170), (2, 1)]).tolist() == [0, 0, 0]


def test_a_town_in_memory_with_its_shapes_merged(load):
    rt = engines.ray_tracer()
    merged = an.load({"site": {"map": rt.load_scene(rt.scene.simple_street_canyon)}}).site
    assert (merged.kind, merged.summary()["buildings"]) == ("outdoor", 6)
    assert merged.bounds == pytest.approx(load("sionna:simple_street_canyon").bounds)
    assert merged.inside_solid([(0, 0, 1.5), (0, 20, 1.5), (0, 0, -1)]).tolist() == [0, 1, 1]


def test_interiors_stay_indoors(scene, load):
    hall = shapely.box(0, 0, 80, 50)
    racks = [block(x, 10, x + 2, 40, 0, 8) for x in range(10, 70, 10)]
    assert scene(prism(hall, 0, 10), *racks).kind == "indoor"
    assert scene(sheet(0, 0, 80, 50), sides(hall, 0, 10), *racks).kind == "indoor"
    assert scene(prism(hall, 0, 10), block(5, 5, 10, 10, 10, 13)).kind == "indoor"
    assert load("sionna:triple_reflector").kind == "indoor"


def test_a_doubtful_kind_warns_until_it_is_stated(scene):
    partitions = sides(shapely.MultiLineString([[(x, 40), (x, 55)] for x in (45, 50, 55)]), 0, 3)
    office = (sheet(0, 0, 100, 100), block(40, 40, 60, 55, 0, 3), partitions)
    with pytest.warns(InputWarning, match='read as indoors.*kind = "outdoor"'):
        assert scene(*office).kind == "indoor"
    assert scene(*office, kind="indoor").kind == "indoor"
    with pytest.warns(InputWarning, match="read as outdoors, though it has no ground"):
        assert scene(*(block(x, x % 70, x + 15, x % 70 + 15, 0, 12) for x in (0, 40, 80, 120))).kind == "outdoor"


def with_y_up(triangles):
    return triangles[:, :, [0, 2, 1]] * (1, 1, -1)


@pytest.mark.parametrize("height", [9, 150])
def test_a_town_on_its_side_is_turned(scene, height):
    shapes = [with_y_up(sheet(-60, -50, 60, 50)), with_y_up(block(5, 10, 25, 18, 0, height))]
    with pytest.warns(InputWarning, match='on its side.*up = "y"'):
        site = scene(*shapes)
    assert (site.kind, site.bounds, site.summary()["max_height_m"]) == ("outdoor", (5, 10, 25, 18), height)
    assert scene(*shapes, up="z", kind="indoor").summary()["max_height_m"] == 50


def test_a_room_that_may_be_on_its_side_warns(scene):
    room = with_y_up(block(0, -9, 14, 0, 0, 3))
    with pytest.warns(InputWarning, match="seems to lie on its side"):
        scene(room)
    assert scene(room, up="y").summary()["extent_m"] == (14, 9)


@pytest.mark.parametrize(("thickness", "angle"), [(0.05, 0), (0.3, 35)])
def test_a_wall_modelled_as_a_box_is_one_slab(scene, crossed, thickness, angle):
    wall = prism(shapely.affinity.rotate(shapely.box(0, -3, thickness, 3), angle), 0, 3)
    ray = (-2, 0.1, 1), (2, 0.1, 1)
    assert [one.thickness for one in crossed(scene(wall), *ray)] == [thickness]
    assert [one.thickness for one in crossed(scene(wall, wall_bodies="faces"), *ray)] == [0.1, 0.1]


def test_a_room_of_boxes_stays_closed(scene, crossed, rng):
    walls = [(-0.3, -0.3, 8.3, 0), (-0.3, 5, 8.3, 5.3), (-0.3, 0, 0, 5), (8, 0, 8.3, 5)]
    slabs = [block(-0.3, -0.3, 8.3, 5.3, *span) for span in [(-0.3, 0), (3, 3.3)]]
    site = scene(*(block(*wall, 0, 3) for wall in walls), *slabs)
    assert (site.storeys[0].elevation, site.storeys[0].ceiling) == pytest.approx((0, 3))
    start = np.array([4, 2.5, 1.5])
    near_edges = rng.choice([-1, 1], (200, 3)) * (start + 0.15) * rng.uniform(0.9, 1.0, (200, 3))
    for direction in near_edges:
        assert crossed(site, start, start + 3 * direction)[0].thickness == 0.3


def test_walls_extruded_from_a_plan_are_slabs(scene, crossed):
    plan = shapely.MultiLineString([shapely.box(0, 0, 9, 6).exterior, [(4, 0), (4, 6)]]).buffer(
        0.12, join_style="mitre"
    )
    assert [one.thickness for one in crossed(scene(prism(plan, 0, 3)), (-1, 2, 1), (10, 2.1, 1))] == [0.24] * 3


def test_a_hollow_wall_and_a_cabinet_keep_their_faces(scene, crossed):
    boards = '<bsdf type="diffuse" id="mat-itu_plasterboard"><float name="thickness" value="0.0125"/></bsdf>'
    ray = (-1, 0.4, 1), (2, 0.45, 1)
    assert [one.thickness for one in crossed(scene(block(0, 0, 0.1, 4, 0, 3), bsdf=boards), *ray)] == [0.0125] * 2
    assert len(crossed(scene(block(0, 0, 0.6, 1, 0, 2)), *ray)) == 2


@pytest.mark.parametrize(
    ("bsdf", "name"),
    [
        ('<bsdf type="diffuse" id="mat-itu_felt.001"/>', "felt"),
        ('<bsdf type="itu-radio-material"><string name="type" value="Felt"/></bsdf>', "felt"),
        ('<bsdf type="diffuse" id="itu_BRICK"/>', "brick"),
    ],
)
def test_a_scenes_material_is_looked_up_like_any_other(scene, bsdf, name):
    site = scene(sheet(0, 0, 2, 2), bsdf=bsdf, materials={"felt": {"permittivity": 1.3}})
    assert [material.name for material in site.mesh.materials] == [name]


def test_an_unknown_material_names_its_cures(scene):
    with pytest.raises(InputError, match=r'site.materials.*layers = \{ "mat-itu_felt"'):
        scene(sheet(0, 0, 2, 2), bsdf='<bsdf type="diffuse" id="mat-itu_felt"/>')


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_flat_tiny_and_huge_shapes_give_a_site_or_an_input_error(scene, rng):
    warnings.simplefilter("ignore", InputWarning)
    unit_cube = block(-1, -1, 1, 1, -1, 1)
    for trial in range(60):
        sizes = rng.choice([0, 1e-4, 0.2, 8, 60, 1e5], (2, 3))
        shapes = [unit_cube * size + rng.choice([0, 0, 30], 3) for size in sizes]
        with contextlib.suppress(InputError):
            assert scene(*shapes, kind="outdoor" if trial % 3 == 0 else None).summary()["triangles"]
