import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.render.forms import cube
from shapely import affinity, box

from ambient_net.errors import InputError, InputWarning
from ambient_net.site.model.layout import edges

WALLS = {"layer": "A-WALL"}


@pytest.fixture
def drawing():
    return ezdxf.new(units=ezdxf.units.M)


@pytest.fixture
def saved(drawing, tmp_path, load):
    def save(fmt="asc", **options):
        drawing.saveas(tmp_path / "plan.dxf", fmt=fmt)
        return load("plan.dxf", **options)

    return save


def add_room(layout, width=10, depth=6, attributes=WALLS):
    layout.add_lwpolyline(box(0, 0, width, depth).exterior.coords[:4], close=True, dxfattribs=attributes)


@pytest.mark.parametrize(("code", "size", "fmt"), [(4, 1000, "asc"), (5, 100, "bin"), (1, 1 / 0.0254, "asc")])
def test_units_of_the_drawing(drawing, saved, code, size, fmt):
    drawing.units = code
    add_room(drawing.modelspace(), 10 * size, 6 * size)
    assert saved(fmt).summary()["extent_m"] == pytest.approx((10, 6))


def test_wrong_or_missing_units_are_reported(drawing, saved):
    add_room(drawing.modelspace(), 20_000, 6000)
    with pytest.raises(InputError, match=r'20 km wide.*units = "mm" makes it 20 m'):
        saved()
    assert saved(units="mm").bounds == (0, 0, 20, 6)
    drawing.units = 0
    drawing.modelspace()[0].scale_uniform(1e-3)
    with pytest.warns(InputWarning, match="`units`"):
        saved()


def test_double_lines_are_one_wall(drawing, saved, enclosed, crossed):
    middles = shapely.MultiLineString([box(0, 0, 10, 6).exterior, [(4, 0), (4, 6)]])
    for start, end in edges(affinity.rotate(middles.buffer(0.12, join_style="mitre"), 25, origin=(0, 0))):
        drawing.modelspace().add_line(start, end, dxfattribs=WALLS)
    site = saved()
    assert enclosed(site) == pytest.approx([24, 36], abs=0.05)
    assert [wall.thickness for wall in crossed(site, (-5, 3, 1), (15, 3.1, 1))] == [0.24] * 3


def test_double_lines_with_open_ends(drawing, saved):
    for offset in (-0.05, 0.05):
        drawing.modelspace().add_lwpolyline([(0, offset), (6 - offset, offset), (6 - offset, 4)], dxfattribs=WALLS)
    walls = saved().walls(1, "plasterboard")
    assert walls.hausdorff_distance(shapely.LineString([(0, 0), (6, 0), (6, 4)])) < 0.005


def test_arcs_bulges_and_wide_polylines(drawing, saved, crossed):
    space = drawing.modelspace()
    space.add_arc((0, 0), 5, 0, 180, dxfattribs=WALLS)
    space.add_lwpolyline([(-5, 0, 1), (5, 0, 0)], format="xyb", dxfattribs=WALLS)
    space.add_lwpolyline([(0, -3), (0, 3)], dxfattribs=WALLS | {"const_width": 0.35})
    site = saved()
    assert site.walls(1).length == pytest.approx(10 * np.pi + 6, rel=0.005)
    assert [wall.thickness for wall in crossed(site, (-1, 1, 1), (1, 1, 1))] == [0.35]


def test_nested_mirrored_and_repeated_blocks_take_the_references_layer(drawing, saved):
    drawing.blocks.new("corner", base_point=(1, 1)).add_lwpolyline([(1, 1), (3, 1), (3, 2)])
    drawing.blocks.new("bay").add_blockref("corner", (1, 0), dxfattribs={"xscale": -2})
    drawing.modelspace().add_blockref("bay", (10, 0), dxfattribs=WALLS | {"rotation": 90}).grid((2, 1), (5, 0))
    drawing.modelspace().add_blockref("bay", (30, 0), dxfattribs={"layer": "Furniture"})
    expected = shapely.MultiLineString([[(x, 1), (x, -3), (x - 1, -3)] for x in (10, 5)])
    assert saved().walls(1).hausdorff_distance(expected) < 1e-3


def test_door_and_window_symbols_close_their_gaps(drawing, saved, enclosed, crossed):
    space = drawing.modelspace()
    shell = box(0, 0, 10, 6).exterior.buffer(0.1, join_style="mitre") - box(2, -1, 3, 1) - box(5, 5, 7, 7)
    for piece in shell.geoms:
        space.add_lwpolyline(piece.exterior.coords, dxfattribs=WALLS)
    door = drawing.blocks.new("D1")
    door.add_line((0, 0), (0, 1))
    door.add_arc((0, 0), 1, 0, 90)
    space.add_blockref("D1", (2, 0.1), dxfattribs={"layer": "Türen"})
    add_room(drawing.blocks.new("Window 2000"), 2, 0.1, {})
    space.add_blockref("Window 2000", (5, 5.95))
    site = saved()
    assert enclosed(site) == pytest.approx([60], abs=0.05)
    rays = [((2.4, -1, 1), (2.4, 2, 1)), ((2.4, -1, 2.5), (2.4, 2, 2.5)), ((5.5, 5, 1), (5.5, 7, 1))]
    assert [[wall.name for wall in crossed(site, *ray)] for ray in rays] == [["wood"], ["concrete"], ["glass"]]


def test_layers_are_chosen_by_name_and_by_the_user(drawing, saved):
    space = drawing.modelspace()
    add_room(space, attributes={"layer": "Wall brick"})
    for x, layer in enumerate(["L7", "A-WALL-DIMS", "Old walls"], 1):
        space.add_line((2 * x, 0), (2 * x, 6), dxfattribs={"layer": layer})
    drawing.layers.add("Old walls").freeze()
    site = saved()
    assert site.walls(1).length == site.walls(1, "brick").length == 32
    assert any("Left out the layers A-WALL-DIMS, L7, Old walls" in note for note in site.notes)
    site = saved(layers={"l7": "glass", "*": "ignore"})
    assert site.walls(1).length == site.walls(1, "glass").length == 6


def test_drawing_without_a_layer_of_walls_is_all_walls(drawing, saved):
    add_room(drawing.modelspace(), attributes={})
    drawing.modelspace().add_line((0, -1), (10, -1), dxfattribs={"layer": "dimensions"})
    assert saved().walls(1).length == 32


def test_site_plan_outdoors(drawing, saved):
    add_room(drawing.modelspace(), 30, 20, {"thickness": 15})
    drawing.modelspace().add_lwpolyline(box(5, 5, 15, 15).exterior.coords, dxfattribs={"thickness": 15})
    figures = saved(kind="outdoor").summary()
    assert [figures[key] for key in ("buildings", "footprint_m2", "max_height_m")] == [1, 500, 15]


@pytest.mark.parametrize("page", ["cp1251", "cp1252"])
def test_layer_names_in_old_code_pages(tmp_path, load, page):
    drawing = ezdxf.new("R2000")
    drawing.encoding = page
    add_room(drawing.modelspace(), attributes={"layer": "Стены"})
    drawing.saveas(tmp_path / "plan.dxf")
    (tmp_path / "plan.dxf").write_bytes((tmp_path / "plan.dxf").read_bytes().replace(b"\n", b" \r\n"))
    assert load("plan.dxf", layers={"стены": "brick"}).walls(1, "brick").length == 32


@pytest.mark.parametrize("version", [[], [9, "$ACADVER", 1, "AC1009"]])
def test_units_in_a_bare_header(tmp_path, load, version):
    tags = [0, "SECTION", 2, "HEADER", *version, 9, "$INSUNITS", 70, 5, 0, "ENDSEC", 0, "SECTION", 2, "ENTITIES"]
    for (x0, y0), (x1, y1) in edges(box(0, 0, 280, 200)):
        tags += [0, "LINE", 8, "0", 10, x0, 20, y0, 11, x1, 21, y1]
    (tmp_path / "plan.dxf").write_text("\n".join(map(str, [*tags, 0, "ENDSEC", 0, "EOF"])))
    with pytest.warns(InputWarning, match=r"read in cm.* 2\.8 m wide"):
        assert load("plan.dxf").bounds == pytest.approx((0, 0, 2.8, 2))


def test_spline_fit_polyline_leaves_out_its_frame(drawing, saved):
    curve = [(x, x * (8 - x) / 8) for x in range(9)]
    polyline = drawing.modelspace().add_polyline2d([], dxfattribs=WALLS | {"flags": 4})
    polyline.append_vertices([(0, 0), (4, 4), (8, 0)], dxfattribs={"flags": 16})
    polyline.append_vertices(curve, dxfattribs={"flags": 8})
    assert saved().walls(1).hausdorff_distance(shapely.LineString(curve)) < 1e-3


def test_layers_of_a_bound_drawing_go_by_their_own_names(drawing, saved):
    add_room(drawing.modelspace(), attributes={"layer": "Grid and shell$0$A-WALL"})
    drawing.modelspace().add_line((2, 0), (2, 6), dxfattribs={"layer": "Brick walls$0$Core$1$E-POWR"})
    assert saved().walls(1).length == 32


def test_letter_case_does_not_part_the_faces_of_a_wall(drawing, saved):
    for offset, layer in (-0.1, "A-WALL"), (0.1, "a-wall"):
        drawing.modelspace().add_line((0, offset), (6, offset), dxfattribs={"layer": layer})
    assert saved().walls(1).length == pytest.approx(6)


def test_stretched_dynamic_block_keeps_its_name(drawing, saved, crossed):
    drawing.modelspace().add_lwpolyline([(4, 0), (10, 0), (10, 6), (0, 6), (0, 0), (2, 0)], dxfattribs=WALLS)
    drawing.appids.add("AcDbBlockRepBTag")
    original, stretched = drawing.blocks.new("Window"), drawing.blocks.new_anonymous_block("U")
    stretched.block_record.set_xdata("AcDbBlockRepBTag", [(1070, 1), (1005, original.block_record_handle)])
    add_room(stretched, 2, 0.1, {})
    drawing.modelspace().add_blockref(stretched.name, (2, -0.05), dxfattribs=WALLS)
    assert [wall.name for wall in crossed(saved(), (3.1, -1, 1), (3.1, 1, 1))] == ["glass"]


def test_frozen_layer_0_does_not_hide_what_is_nested_on_it(drawing, saved):
    add_room(drawing.blocks.new("core"))
    drawing.blocks.new("wing").add_blockref("core", (0, 0))
    drawing.modelspace().add_blockref("wing", (0, 0), dxfattribs={"layer": "Notes"})
    drawing.modelspace().add_blockref("wing", (20, 0))
    drawing.layers.get("0").freeze()
    assert saved().bounds == (0, 0, 10, 6)


def test_mirrored_bulge_and_mirrored_grid_of_blocks(drawing, saved):
    """With the extrusion (0, 0, −1), the arbitrary axis algorithm turns an entity's x into the world's −x."""
    mirrored = WALLS | {"extrusion": (0, 0, -1)}
    drawing.modelspace().add_lwpolyline([(1, 0, 1), (1, 6, 0)], format="xyb", dxfattribs=mirrored)
    drawing.blocks.new("stub").add_line((0, 0), (1, 6))
    drawing.modelspace().add_blockref("stub", (-4, 0), dxfattribs=mirrored).grid((1, 2), (0, 2))
    arc = [(-1 - 3 * np.sin(angle), 3 - 3 * np.cos(angle)) for angle in np.linspace(0, np.pi, 200)]
    expected = shapely.MultiLineString([arc, [(4, 0), (3, 6)], [(2, 0), (1, 6)]])
    assert saved().walls(1).hausdorff_distance(expected) < 0.03


def test_drawing_of_solids_says_what_was_skipped(drawing, saved):
    cube().render_mesh(drawing.modelspace(), dxfattribs=WALLS)
    with pytest.raises(InputError, match=r"skipped: MESH \(1\).*plain 2D lines"):
        saved()


def test_a_fault_of_the_reader_is_not_blamed_on_the_drawing(drawing, saved, monkeypatch):
    add_room(drawing.modelspace())
    monkeypatch.setattr("ambient_net.site.readers.dxf._width", None)
    with pytest.raises(TypeError):
        saved()


def test_a_code_page_that_is_not_known(drawing, tmp_path, load):
    add_room(drawing.modelspace())
    drawing.saveas(path := tmp_path / "plan.dxf")
    path.write_bytes(path.read_bytes().replace(b"ANSI_1252", b"ANSI_77").replace(b"A-WALL", b"W\xe4nde"))
    with pytest.raises(InputError, match="code page, 77, is not known"):
        load("plan.dxf")
