"""Drawings whose layers, symbols and sheets differ from the usual ones."""

import re

import ezdxf
import pytest
from shapely import box

from ambient_net.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::ambient_net.errors.InputWarning")


def ring(*corners):
    return list(box(*corners).exterior.coords)


ROOM = ring(0, 0, 12, 7)
TABLE = ring(2, 2, 3.5, 3)
DIMENSION = [(0, -1.5), (12, -1.5)]


@pytest.fixture
def plan(tmp_path, load):
    """Load a drawing of (layer, points) polylines. A dict in place of the points is an arc."""

    def draw(*lines, edit=str, **options):
        drawing = ezdxf.new(units=ezdxf.units.M)
        for layer, points in lines:
            if isinstance(points, dict):
                drawing.modelspace().add_arc(**points, dxfattribs={"layer": layer})
            else:
                drawing.modelspace().add_lwpolyline(points, dxfattribs={"layer": layer})
        drawing.saveas(path := tmp_path / "plan.dxf")
        path.write_text(edit(path.read_text("utf-8")), "utf-8")
        return load("plan.dxf", **options)

    return draw


@pytest.mark.parametrize(
    ("walls", "furniture", "dimensions"),
    [
        ("外墙", "家具", "尺寸标注"),
        ("間仕切壁", "什器", "寸法"),
        ("벽체", "가구", "치수"),
        ("АР_Стены несущие", "МЕБЕЛЬ", "Размеры стен"),
        ("Τοίχοι", "Έπιπλα", "Διαστάσεις"),
        ("الجدران", "أثاث", "أبعاد"),
        ("Ściany", "Meble", "Wymiary"),
    ],
)
def test_layers_in_other_languages(plan, walls, furniture, dimensions):
    assert plan((walls, ROOM), (furniture, TABLE), (dimensions, DIMENSION)).walls(1).length == 38


def test_unknown_layers_are_judged_by_their_lines(plan):
    lines = [("L1", ROOM), ("L2", TABLE), ("L3", DIMENSION), ("L4", [(6, 0), (6, 7)])]
    with pytest.warns(InputWarning, match="these are built: L1, L4.*layers"):
        assert plan(*lines).walls(1).length == 45
    with pytest.warns(InputWarning, match="L1 enclose rooms"):
        assert plan(("L1", ROOM), ("L1", [(6, 0), (6, 7)]), ("A-WALL", ring(1, 1, 3, 3))).walls(1).length == 53


def test_a_long_unknown_layer_warns_until_it_is_settled(plan):
    lines = [("A-WALL", ROOM), ("K7", ring(-5, -5, 30, 20))]
    with pytest.warns(InputWarning, match='not built: K7.*"ignore"'):
        assert plan(*lines).walls(1).length == 38
    assert plan(*lines, layers={"K7": "ignore"}).walls(1).length == 38


def test_layers_that_only_mention_walls(plan):
    names = "A-WALL-DEMO,S-STEM-WALL,S-FNDN-WALL,E-LITE-WALL,E-POWR-WALL,ELIGHTWALL,A-WALL-HEAD,A-WALL-ABOV,A-WALL-CNTR"
    names += ",Wall lights,Wände Abbruch,拆除墙体"
    lines = [(name, [(1, 0.5 + n / 2), (11, 0.5 + n / 2)]) for n, name in enumerate(names.split(","))]
    assert plan(("A-WALL", ROOM), *lines).walls(1).length == 38
    assert plan(("A-WALL", ROOM), *lines, layers={"A-WALL-DEMO": "brick"}).walls(1, "brick").length == 10
    for name in ("Light partition wall", "E-WALL", "Wall section"):
        assert plan(("A-WALL", ROOM), (name, [(6, 0), (6, 7)])).walls(1).length == 45
    with pytest.warns(InputWarning, match="only walls are on Foundation walls"):
        assert plan(("Foundation walls", ROOM)).walls(1).length == 38


def leaf(thickness):
    corners = ring(3, 0, 3 + thickness, 0.9)
    return [("Doors", corners[side : side + 2]) for side in range(4)]


SWING = {"center": (3, 0), "radius": 0.9, "start_angle": 0, "end_angle": 85}


@pytest.mark.parametrize(
    ("symbol", "width"),
    [
        ([*leaf(0.07), ("Doors", SWING)], 0.9),
        ([*leaf(0.04), ("Doors outer", SWING)], 0.9),
        ([("Garage door", ring(3, 0, 8, 2.2))], 5),
        ([("Doors", [(3, 0), (3, 0.9), (3.9, 0), (3, 0)])], 0.9),
    ],
)
def test_a_doors_symbol_is_one_shut_door(plan, symbol, width):
    wood = plan(("A-WALL", [(3 + width, 0), (12, 0), (12, 7), (0, 7), (0, 0), (3, 0)]), *symbol).walls(1, "wood")
    assert wood.bounds == pytest.approx((3, 0, 3 + width, 0), abs=0.02)
    assert wood.length == pytest.approx(width, abs=0.02)


STOREYS = [("A-WALL", line) for y in (0, 15) for line in (ring(0, y, 12, y + 7), [(4 + y / 5, y), (4 + y / 5, y + 7)])]


def test_storeys_side_by_side(plan, crossed):
    with pytest.warns(InputWarning, match="2 separate plans.*Only the first.*drawing = 1"):
        assert plan(*STOREYS).bounds == (0, 0, 12, 7)
    assert plan(*STOREYS, drawing=2).bounds == (0, 15, 12, 22)
    assert plan(*STOREYS, drawing="all").bounds == (0, 0, 12, 22)
    building = plan(*STOREYS, storeys=[{"drawing": 1}, {"drawing": 2}])
    assert [len(crossed(building, (6, 3, z), (8, 3.1, z))) for z in (1, 4)] == [0, 1]
    with pytest.raises(InputError, match="holds 2 plans"):
        plan(*STOREYS, drawing=3)


def test_buildings_that_differ_are_all_built_with_a_warning(plan):
    with pytest.warns(InputWarning, match="All are built"):
        assert plan(("A-WALL", ROOM), ("A-WALL", ring(20, 0, 26, 9))).bounds == (0, 0, 26, 9)


@pytest.mark.parametrize("view", ["North Elevation", "Section B-B", "Schnitt", "立面图"])
def test_side_views_are_not_built(plan, view):
    assert plan(("Plan", ROOM), (view, ring(0, 10, 12, 14))).bounds == (0, 0, 12, 7)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("\nModel\n", "\nModell\n"),
        lambda text: re.sub(r"(?s)(\nOBJECTS\n).*", r"\1  0\nLAYOUT\n 70\nnone\n  0\nENDSEC\n  0\nEOF\n", text),
    ],
)
def test_odd_bookkeeping_is_not_damage(plan, edit):
    assert plan(("A-WALL", ROOM), edit=edit).walls(1).length == 38


def test_an_external_reference_warns(tmp_path, load):
    drawing = ezdxf.new(units=ezdxf.units.M)
    drawing.modelspace().add_lwpolyline(ROOM)
    drawing.add_xref_def("core.dxf", "core")
    drawing.modelspace().add_blockref("core", (0, 0))
    drawing.saveas(tmp_path / "plan.dxf")
    with pytest.warns(InputWarning, match="not read: external reference"):
        load("plan.dxf")
