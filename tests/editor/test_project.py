"""Edits, history, saving and recovery, judged by what `load` makes of the saved files."""

import json
import tomllib

import ezdxf
import numpy as np
import pytest
from PIL import Image

import ambient_net as an
from ambient_net.editor.edits.link_presets import link_presets
from ambient_net.editor.project import drawing

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")

PARTITION = {
    "type": "Feature",
    "properties": {"type": "wall", "material": "glass"},
    "geometry": {"type": "LineString", "coordinates": [[5, 0], [5, 6]]},
}


def saved(editor):
    assert editor.workspace.save() == []
    return an.load(editor.project.file)


def test_saving_changes_only_what_was_edited(shop, session):
    shop.write_bytes(shop.read_bytes().replace(b"\n", b"\r\n"))
    before = shop.read_bytes(), shop.with_suffix(".geojson").read_bytes()
    editor = session(shop)
    editor.edit("move", address=["radios", 0], to=[4.5, 1.25])
    assert shop.read_bytes() == before[0]
    assert saved(editor).radios["till"].position == (4.5, 1.25, 2)
    assert shop.read_bytes() == before[0].replace(b"[2, 3, 2]", b"[4.5, 1.25, 2]")
    assert shop.with_suffix(".geojson").read_bytes() == before[1]
    assert sorted(file.name for file in shop.parent.iterdir()) == ["shop.geojson", "shop.toml"]


def test_a_drag_is_undone_at_once_and_undo_reaches_past_a_save(shop, session):
    editor = session(shop)
    editor.edit("edit_walls", storey=0, added=[PARTITION])
    for x in (3, 4, 6):
        editor.workspace.edit("move", {"address": ["radios", 0], "to": [x, 3]}, gesture="drag")
    assert saved(editor).site.summary()["walls"] == 5
    editor.workspace.undo()
    assert saved(editor).radios["till"].position == (2, 3, 2)
    editor.workspace.undo()
    assert saved(editor).site.summary()["walls"] == 4
    editor.workspace.redo()
    editor.workspace.redo()
    assert saved(editor).radios["till"].position == (6, 3, 2)


def test_unsaved_work_outlives_the_server_and_still_notices_a_change_on_disk(shop, session):
    first = session(shop)
    first.edit("edit_walls", storey=0, added=[PARTITION])
    first.edit("type_value", address=["radios", 0, "power"], text="1 W", form="value")
    theirs = shop.read_text() + "# A colleague's note\n"
    shop.write_text(theirs)
    second = session(shop)
    assert second.shown("project")["recovered"]
    assert second.workspace.save() == ["shop.toml"]
    assert shop.read_text() == theirs
    assert an.load(shop).site.summary()["walls"] == 4
    assert second.workspace.save(overwrite=True) == []
    assert shop.with_name("shop.toml.bak").read_text() == theirs
    assert (an.load(shop).radios["till"].power, an.load(shop).site.summary()["walls"]) == (1, 5)


def test_a_change_on_disk_is_taken_up_only_while_nothing_is_unsaved(shop, session):
    editor = session(shop)
    shop.write_text(shop.read_text().replace("Shop", "Kiosk"))
    assert editor.workspace.refresh()
    assert editor.shown("project")["tables"]["name"] == "Kiosk"
    editor.edit("edit_walls", storey=0, added=[PARTITION])
    shop.with_suffix(".geojson").write_text(shop.with_suffix(".geojson").read_text().replace("brick", "wood"))
    assert not editor.workspace.refresh()
    assert editor.shown("project")["changedOnDisk"] == editor.workspace.save() == ["shop.geojson"]


def test_a_mistake_names_its_key_and_leaves_the_markers_on_the_map(shop, session):
    editor = session(shop)
    editor.edit("type_value", address=["radios", 0, "antenna", "gain"], text="plenty", form="value")
    shown = editor.shown("project")
    assert shown["error"]["place"] == "radios[0].antenna.gain"
    assert shown["markers"][0]["at"] == [2, 3]


def test_links_follow_their_radios(shop, session):
    editor = session(shop)
    editor.edit("add_radio", like=0, at=[8, 3], storey=0)
    editor.edit("type_value", address=["radios", 0, "name"], text="1.50", form="text")
    sources = saved(editor).links["labels"].sources
    assert [(radio.name, radio.position) for radio in sources] == [("1.50", (2, 3, 2)), ("till 2", (8, 3, 2))]
    with pytest.raises(an.InputError, match="is taken"):
        editor.edit("set_value", address=["radios", 1, "name"], value="1.50")
    editor.edit("remove", address=["radios", 0])
    assert [radio.name for radio in saved(editor).links["labels"].sources] == ["till 2"]
    editor.edit("remove", address=["radios", 0])
    assert not saved(editor).links


def test_a_key_of_the_default_tag_leaves_its_others(shop, session):
    editor = session(shop)
    editor.edit("add_link", preset="wifi", places=[[3, 3], [6, 3]], storey=0)
    before = saved(editor).links["sensors"].tag
    editor.edit("set_value", address=["links", 1, "tag", "mounting_loss"], value=2)
    after = saved(editor).links["sensors"].tag
    assert (after.mounting_loss_db, after.sensitivity) == (2, before.sensitivity) != (2, 0)


@pytest.mark.parametrize("preset", link_presets())
def test_every_preset_gives_a_scenario_without_warnings(shop, session, preset):
    editor = session(shop.with_suffix(".geojson").rename(shop.with_name("room.geojson")))
    editor.edit("add_link", preset=preset, places=[[3, 3], [6, 3]], storey=0)
    editor.edit("add_point", kind="asset", at=[3.4, 3.2], storey=0, link=None)
    assert (editor.shown("project")["error"], editor.shown("project")["warnings"]) == (None, [])
    assert saved(editor).asks_for == ("coverage", "plan")


def test_each_storey_has_its_own_walls_and_things(shop, session):
    editor = session(shop)
    editor.edit("add_storey", source="copy")
    editor.edit("edit_walls", storey=1, added=[PARTITION])
    editor.edit("add_point", kind="tag", at=[1, 1], storey=1, link=None)
    editor.edit("align_storey", storey=1, start=[0, 0], end=[0.5, 0])
    scenario = saved(editor)
    assert (scenario.site.walls(1).length, scenario.site.walls(4).length) == pytest.approx((32, 38))
    assert scenario.tags[0].position == (1.5, 1, 4.5)
    assert scenario.radios["till"].position == (2, 3, 2)


def test_a_map_with_levels_opens_with_them_all_and_a_wall_goes_on_one(shop, session):
    plan = json.loads(shop.with_suffix(".geojson").read_text())
    plan["features"][0]["properties"]["level"] = "1;2"
    shop.with_name("tower.geojson").write_text(json.dumps(plan))
    editor = session(shop.with_name("tower.geojson"))
    editor.edit("edit_walls", storey=1, added=[PARTITION])
    site = saved(editor).site
    assert [storey.number for storey in site.storeys] == [1, 2]
    assert (site.walls(1).length, site.walls(4).length) == pytest.approx((32, 38))


def test_a_picture_is_scaled_and_traced(tmp_path, session):
    pixels = np.full((300, 400), 255, np.uint8)
    pixels[48:252, 48:352] = 0
    pixels[52:248, 52:348] = 255
    Image.fromarray(pixels).save(tmp_path / "hall.png")
    editor = session(tmp_path / "hall.png")
    pixel = editor.shown("site")["storeys"][0]["picture"]["metres_per_pixel"]
    editor.edit("set_scale", storey=0, start=[50 * pixel, 0], end=[350 * pixel, 0], length="1500 cm")
    editor.workspace.suggest_walls(0)
    assert editor.finish()["state"] == "done"
    assert session(tmp_path / "hall.png").shown("project")["recovered"]
    assert saved(editor).site.bounds == pytest.approx((2.5, 2.5, 17.5, 12.5), abs=0.06)


def test_an_editable_copy_of_a_drawing_builds_the_same_walls(tmp_path, session):
    drawing = ezdxf.new(units=ezdxf.units.MM)
    for inset in (-150, 150):  # the two faces of a wall
        corners = [(inset, inset), (10_000 - inset, inset), (10_000 - inset, 6000 - inset), (inset, 6000 - inset)]
        drawing.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": "WALLS"})
    drawing.saveas(tmp_path / "hall.dxf")
    editor = session(tmp_path / "hall.dxf")
    editor.edit("set_value", address=["site", "layers"], value={"WALLS": "brick"})
    with pytest.raises(an.InputError, match="cannot be edited"):
        editor.edit("edit_walls", storey=0, added=[PARTITION])
    editor.edit("make_editable", storey=0)
    editor.edit("edit_walls", storey=0, added=[PARTITION])
    site = saved(editor).site
    assert (site.walls(1, "brick").length, site.walls(1, "glass").length) == pytest.approx((32, 6), abs=0.01)
    assert {material.thickness for material in site.mesh.materials if material.name == "brick"} == {0.3}


def test_a_spreadsheet_is_never_changed(shop, session):
    shop.with_name("tags.csv").write_text("name,x,y,z\nmilk,3,3,1\n")
    shop.write_text('tags = "tags.csv"\n' + shop.read_text())
    editor = session(shop)
    with pytest.raises(an.InputError, match=r"come from tags\.csv"):
        editor.edit("move", address=["tags", 0], to=[4, 4])
    editor.edit("copy_sheet", address=["tags"])
    editor.edit("move", address=["tags", 0], to=[4, 4])
    assert saved(editor).tags[0].position == (4, 4, 1)
    assert shop.with_name("tags.csv").read_text() == "name,x,y,z\nmilk,3,3,1\n"


def test_a_map_outside_the_folder_is_read_if_the_command_line_s_scenario_names_it_and_is_never_written(shop, session):
    outside = shop.parent.parent / "private.geojson"
    before = outside.read_bytes()
    shop.write_text(shop.read_text().replace("shop.geojson", "../private.geojson"))
    editor = session(shop)
    assert editor.shown("project")["error"] is None
    editor.edit("edit_walls", storey=0, added=[PARTITION])
    assert saved(editor).site.summary()["walls"] == 5
    assert tomllib.loads(shop.read_text())["site"]["map"] == "private.geojson"
    assert outside.read_bytes() == before


@pytest.mark.parametrize(
    "address",
    [["site", "map"], ["site", "surroundings"], ["tags"], ["plan", "targets"], ["radios", 0, "antenna", "file"]],
)
def test_no_key_reaches_a_file_outside_the_folder(shop, session, address):
    editor = session(shop)
    editor.edit("set_value", address=address, value="../private.geojson")
    assert "outside the project's folder" in editor.shown("project")["error"]["message"]


def test_areas_that_only_name_a_place_are_not_offered_as_walls(root):
    office = json.loads((root / "maps/office.geojson").read_text())
    offered = {feature["properties"]["type"] for feature in office["features"] if not drawing.is_open_area(feature)}
    assert offered == {"wall", "door", "window", "cabinet"}
