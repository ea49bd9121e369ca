"""The editor in Chromium, worked as a user works it."""

import json
import re

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import ambient_net as an
from ambient_net.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")

PATIENCE = 300_000  # milliseconds; the first rays may have to be compiled
MARKUP = '<img src=x onerror="alert(1)"> & <b>'


class Editor:
    def __init__(self, page):
        self.page = page

    def press(self, name):
        self.page.get_by_role("button", name=re.compile(f"^{re.escape(name)}")).first.click()

    def state(self, expression):
        module = "await import(new URL('assets/state.js', document.baseURI))"
        return self.page.evaluate(f"async () => {{ const {{ state }} = {module}; return {expression}; }}")

    def point(self, place):
        box = self.page.locator("#map").bounding_box()
        right, down = self.state(f"state.view.pointOf({list(place)})")
        return box["x"] + right, box["y"] + down

    def click(self, place):
        self.page.mouse.click(*self.point(place))

    def click_pixel(self, column, row):
        picture = self.state("state.site.storeys[0].picture")
        self.click([column * picture["metres_per_pixel"], (picture["pixels"][1] - row) * picture["metres_per_pixel"]])

    def drag(self, start, end):
        self.page.mouse.move(*self.point(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.point(end), steps=3)
        self.page.mouse.up()

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def tab_to(self, name):
        for _ in range(60):
            self.keys("Tab")
            if self.page.evaluate("(document.activeElement.labels?.[0] ?? document.activeElement).innerText") == name:
                return
        raise AssertionError(f"Tab does not reach {name}")

    def save(self):
        expect(self.page.locator("#saved")).to_contain_text("not saved")
        self.keys("Control+s")
        expect(self.page.locator("#saved")).to_contain_text("· saved")


@pytest.fixture
def edit(serve, browser):
    """Opens a file in the editor. The test fails if the page logs anything, or asks anything of another server."""
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    faults = []

    def open_page(file):
        address = serve(file).address
        page = context.new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda sent: sent.url.startswith(address.partition("?")[0]) or faults.append(sent.url))
        page.goto(address)
        page.locator("#tabs button, dialog[open]").first.wait_for()
        return Editor(page)

    yield open_page
    found = list(faults)
    context.close()
    expect.set_options(timeout=None)
    assert found == []


def test_from_the_hotel_s_picture_to_a_plan_without_typing_a_coordinate(edit, data, tmp_path, capsys):
    editor = edit(tmp_path)
    page = editor.page
    page.locator("#upload").set_input_files(data / "plans/hotel_L2.png")
    page.get_by_text("Set the scale: click").wait_for()
    editor.click_pixel(26, 680)
    editor.click_pixel(591, 680)
    page.get_by_label("Real length").fill("31.3 m")  # 565 pixels of 0.05545 m
    editor.keys("Enter")
    page.get_by_text("without a material").wait_for()
    expect(page.get_by_text("Looking for walls")).to_have_count(0)
    editor.click_pixel(170, 160)
    editor.press("Select all alike")
    page.get_by_label("Material").select_option("plasterboard")

    editor.press("Settings")
    page.locator("summary", has_text="Coverage").click()
    page.get_by_label("Resolution").first.fill("1 m")
    editor.press("Radios")
    editor.press("WiFi sensors")
    editor.click_pixel(246, 400)
    editor.click_pixel(246, 300)
    page.get_by_label("Name").wait_for()
    editor.press("Tags")
    editor.press("Place assets")
    editor.click_pixel(246, 370)
    editor.click_pixel(250, 430)
    editor.press("Settings")
    page.locator("summary", has_text="Plan").click()
    page.get_by_label("Report every").fill("10 s")
    editor.press("Results")
    expect(page.locator("#mapping")).to_contain_text("Full map")
    share = page.locator("#share").inner_text()
    editor.press("Save and export")
    with page.expect_download() as download:
        page.get_by_role("link", name="plan.csv").first.click()
    shown = page.locator("#outcome p, #coverage p").all_inner_texts()

    with pytest.raises(SystemExit, match="0"):
        main(["run", str(tmp_path / "hotel_L2.toml"), "-o", str(tmp_path / "again")])
    printed = capsys.readouterr().out.splitlines()
    assert any(line.startswith("Placed 2 tags") for line in shown)
    assert [line for line in shown if line not in printed] == []
    summary = json.loads((tmp_path / "again/summary.json").read_text())["coverage"]["links"]["sensors"]
    assert share == f"Read reliably on {summary['reliable_share']:.0%} of this floor"
    pd.testing.assert_frame_equal(pd.read_csv(download.value.path()), pd.read_csv(tmp_path / "again/plan.csv"))
    site = an.load(tmp_path / "hotel_L2.toml").site
    assert site.summary()["extent_m"] == pytest.approx([30.7, 33.5], abs=0.5)  # between the outer walls' centres
    assert site.walls(1, "plasterboard").length > 100


def test_the_mouse_draws_drags_aims_and_asks_why(edit, shop):
    editor = edit(shop)
    page = editor.page
    editor.drag([2, 3], [3, 2])
    expect(page.get_by_label("Position")).to_have_value(re.compile(r"^(3|2\.99|3\.01), "))
    editor.drag([3 + 36 / editor.state("state.view.scale"), 2], [3, 5])
    expect(page.get_by_label("Azimuth")).to_have_value("0")
    editor.click([3, 4])
    expect(page.locator("#verdict")).to_contain_text("It works here")
    editor.press("Wall")
    editor.click([6, 0.05])
    editor.click([6.06, 5.95])
    editor.press("Done")
    page.get_by_role("button", name="plasterboard").wait_for()
    page.reload()
    editor.press("plasterboard")
    editor.drag([6, 6], [9.95, 5.95])
    editor.keys("Escape")
    editor.press("Name rooms")
    editor.click([0, 0])
    editor.click([4, 5.95])
    page.get_by_label("Name of the room").fill("Bakery")
    editor.keys("Enter", "Escape")
    page.get_by_text("1 room").wait_for()
    editor.click([1, 5])
    expect(page.get_by_label("Name")).to_have_value("Bakery")
    editor.save()
    (room,) = an.load(shop).site.storeys[0].rooms
    assert (room.name, room.outline.area) == ("Bakery", pytest.approx(24, abs=0.2))
    wall = json.loads(shop.with_suffix(".geojson").read_text())["features"][1]["geometry"]["coordinates"]
    assert wall == [[pytest.approx(6, abs=0.03), 0], [10, 6]]
    assert an.load(shop).radios["till"].position == pytest.approx((3, 2, 2), abs=0.02)


def test_the_keyboard_is_enough_and_names_stay_text(edit, shop):
    editor = edit(shop)
    page = editor.page
    editor.keys("t", "Shift+ArrowRight", "Enter", "Escape")
    page.get_by_role("button", name="tag 1").wait_for()
    editor.tab_to("tag 1")
    editor.keys("Enter")
    editor.tab_to("Name")
    page.keyboard.type(MARKUP)
    editor.tab_to("Report every")
    page.keyboard.type("often")
    editor.keys("Enter")
    expect(page.get_by_label("Report every")).to_have_attribute("aria-invalid", "true")
    expect(page.locator(".field .error")).to_contain_text("often")
    editor.keys("Control+z")
    expect(page.get_by_label("Report every")).to_have_value("")
    editor.tab_to("Move with the arrow keys")
    editor.keys("Enter", "Shift+ArrowUp", "Escape")
    page.get_by_role("button", name=MARKUP).wait_for()
    editor.save()
    (tag,) = an.load(shop).tags
    assert (tag.name, tag.position) == (MARKUP, pytest.approx((5.5, 3.5, 1.5)))
    assert page.locator("img, b").count() == 0


def test_a_change_on_disk_and_a_bad_picture_each_get_a_question(edit, shop, tmp_path):
    editor = edit(shop)
    page = editor.page
    editor.drag([2, 3], [3, 2])
    expect(page.locator("#saved")).to_contain_text("not saved")
    theirs = shop.read_text().replace("Shop", MARKUP[:12])
    shop.write_text(theirs)
    editor.press("Save")
    page.get_by_role("dialog").get_by_role("button", name="Load from disk").click()
    expect(page.locator("h1")).to_have_text(MARKUP[:12])
    assert shop.read_text() == theirs

    (tmp_path / "damaged.pdf").write_bytes(b"%PDF-1.4 and no more")
    Image.new("1", (20_000, 20_000)).save(tmp_path / "huge.png")
    editor.press("Open")
    for name, words in (("damaged.pdf", "Export the plan again"), ("huge.png", "lower resolution")):
        page.locator("#upload").set_input_files(tmp_path / name)
        expect(page.locator("dialog [role=alert]")).to_have_text(re.compile(f"^{name}: .*{words}"))
