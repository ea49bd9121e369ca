"""The report in headless Chromium, used as a reader would."""

import io
import re
import unicodedata

import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps
from matplotlib.image import imsave
from PIL import Image
from playwright.sync_api import expect

import ambient_net as an
from ambient_net.mapping.fringes import smoothed_ber
from ambient_net.mapping.result import CoverageResult
from ambient_net.report.page import Section, maps, write_report

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")

NAMES = [
    "<script>alert(1)</script>",
    "</script><img src=x onerror=alert(1)>",
    "=1+1",
    "$x^",
    "<!--<script> {{ 7 }} &lt;",
]


def coverage_of(root, names=("Office", "ue", "srs", "dock", "pump")):
    scenario, phone, first, second, tag = names
    loaded = an.load(
        {
            "name": scenario,
            "site": {"map": str(root / "maps/office.geojson")},
            "channel": {"model": "free-space"},
            "radios": [
                {"name": phone, "kind": "lte-ue", "position": [6, 4, 1.5], "frequency": "782 MHz"},
                {"name": "bs", "kind": "lte-bs", "position": [60, 20, 10]},
                {"name": "reader", "kind": "reader", "position": [12, 7, 2.5], "frequency": "915 MHz"},
            ],
            "links": [
                {"name": first, "scheme": "lte-srs", "source": phone, "receiver": "bs", "snr": "20 dB"},
                {"name": second, "scheme": "monostatic", "source": "reader"},
            ],
            "tags": [{"name": tag, "position": [7, 5], "link": first}],
            "coverage": {
                "area": [[2, 1], [11, 7]],
                "resolution": 0.2,
                "close_up": {"around": phone, "resolution": 0.1},
            },
        }
    )
    return CoverageResult(loaded, an.coverage(loaded), {phone: an.coverage(loaded, close_up=phone)})


@pytest.fixture(scope="module")
def coverage(root):
    return coverage_of(root)


@pytest.fixture(scope="module")
def report(coverage, tmp_path_factory):
    table = pd.DataFrame({"name": ["pump"]} | {f"a_wide_column_{index}": [0.5] for index in range(20)})
    folder = tmp_path_factory.mktemp("page")
    imsave(folder / "plan.png", np.zeros((100, 1500)))
    sections = [Section("Plan", ["One tag."], [folder / "plan.png"], {"Tags": table})]
    return write_report(coverage.scenario, coverage, sections, folder / "report.html")


def settle(page):
    page.wait_for_selector("#maps[aria-busy=false]")
    page.locator("#map").scroll_into_view_if_needed()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def choose(page, **switches):
    for name, value in switches.items():
        page.select_option(f"#{name}", value)
    settle(page)


def pixel_of(page, layers, x, y):
    """Where a place lies in the window, while the whole map is fitted in the middle of the canvas."""
    box, cell = page.locator("#map").bounding_box(), layers.attrs["resolution_m"]
    scale = min(box["width"] / layers.sizes["x"], box["height"] / layers.sizes["y"]) / cell
    right, up = scale * (x - layers.x.values.mean()), scale * (y - layers.y.values.mean())
    return box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 - up


def numbers_in(text):
    plain = unicodedata.normalize("NFKC", re.sub("(?: × )?10⁻", "e-", text)).replace("−", "-")
    return [float(each if each[0] != "e" else f"1{each}") for each in re.findall(r"e-\d+|-?\d[\d.]*(?:e-\d+)?", plain)]


def place_at(page, *pixel):
    if pixel:
        page.mouse.move(*pixel)
    settle(page)
    return numbers_in(page.inner_text("#place"))


def check_readout(page, layers):
    x, y = place_at(page)
    cell = layers.sel(x=x, y=y, method="nearest", tolerance=1e-6)
    rows = page.locator("#values div")
    shown = dict(rows.evaluate_all("(rows) => rows.map((row) => [row.dataset.layer, row.lastChild.textContent])"))
    for name in ("snr_db", "incident_dbm", "receiver_gain_db", "backscatter_dbm"):
        assert numbers_in(shown[name]) == [pytest.approx(cell[name].item(), abs=0.0501)]
    assert numbers_in(shown["ber"]) == [pytest.approx(max(cell.ber.item(), 1e-12), rel=0.0051, abs=0)]
    assert numbers_in(shown["reliability"]) == [pytest.approx(100 * cell.reliability.item(), abs=0.0501)]
    rate = numbers_in(shown["throughput_bps"])[0] * (1e3 if "kb/s" in shown["throughput_bps"] else 1)
    assert rate == pytest.approx(max(cell.throughput_bps.item(), 1e-4), rel=0.0051)
    unreliable = "Likely to be read" if cell.reliability >= 0.5 else "Unlikely to be read"
    assert shown["verdict"] == ("Read reliably" if cell.reliability >= 0.9 else unreliable)


def test_the_readout_gives_the_datasets_values_on_every_link_and_close_up(visit, report, coverage):
    page = visit(report)
    views = [({}, coverage.maps, "srs"), ({"link": "dock"}, coverage.maps, "dock")]
    for switches, dataset, link in [*views, ({"area": "Around ue"}, coverage.close_ups["ue"], "srs")]:
        choose(page, **switches)
        for place in [(6.4, 4), (7.2, 4.2), (5.2, 3.6), (4, 6), (8, 2)]:
            assert place_at(page, *pixel_of(page, dataset, *place)) == pytest.approx(place)
            check_readout(page, dataset.sel(link=link))
    place_at(page, *pixel_of(page, dataset, 6, 4))
    assert set(page.locator("#values dd").all_inner_texts()) == {"–"}
    expect(page.locator("#nearby")).to_have_text("Radio ue (lte-ue)")


def test_the_layer_switch_paints_each_cell_in_its_colour(visit, report, coverage):
    page, layers = visit(report), coverage.maps.sel(link="srs")
    along = {
        "ber": colormaps["viridis_r"](
            np.log(smoothed_ber(layers.median_ber.values).clip(1e-6) / 1e-6) / np.log(0.5 / 1e-6)
        ),
        "reliability": colormaps["viridis"](layers.reliability.values),
    }
    for name, colours in along.items():
        choose(page, layer=name)
        expect(page.locator("#caption")).to_contain_text("Median bit error rate" if name == "ber" else "Probability")
        screen = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
        for column in range(22, 32):  # east of the phone, clear of walls and labels
            seen = screen.getpixel(pixel_of(page, layers, layers.x.values[column], layers.y.values[14]))
            on_frame = np.isclose(layers.x.values[column], coverage.close_ups["ue"].x.values[-1])
            assert seen == pytest.approx((27, 31, 36) if on_frame else 255 * colours[14, column, :3], abs=5)


def test_the_mouse_zooms_about_the_pointer_and_pans(visit, report, coverage):
    page = visit(report)
    settle(page)
    here, east = pixel_of(page, coverage.maps, 6.4, 4), pixel_of(page, coverage.maps, 8, 4)
    page.mouse.move(*here)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -240)
    page.keyboard.up("Control")
    assert place_at(page) == [6.4, 4]
    assert place_at(page, *east) == [7.2, 4]
    page.mouse.down()
    page.mouse.move(*here)
    page.mouse.up()
    assert place_at(page, *east) == [8, 4]
    page.click("#zoom-fit")
    settle(page)
    assert place_at(page, *pixel_of(page, coverage.maps, 3, 6)) == [3, 6]


def test_the_keyboard_moves_the_pointer_and_zooms(visit, report, coverage):
    page = visit(report)
    settle(page)
    page.focus("#map")
    place_at(page, *pixel_of(page, coverage.maps, 6.4, 4))
    for key in ("ArrowRight", "ArrowUp", "Shift+ArrowLeft", "+"):
        page.keyboard.press(key)
    assert place_at(page) == [4.6, 4.2]
    check_readout(page, coverage.maps.sel(link="srs"))
    assert place_at(page, *pixel_of(page, coverage.maps, 6.6, 4.2)) == [5.6, 4.2]
    page.keyboard.press("0")
    assert place_at(page, *pixel_of(page, coverage.maps, 3, 6)) == [3, 6]


def test_a_phone_fits_the_page_and_takes_taps_and_pinches(visit, report, coverage):
    page = visit(report, 360, 740, has_touch=True, is_mobile=True)
    settle(page)
    page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator(".figure img").bounding_box()["width"] > 2 * 360
    (x, y), east = pixel_of(page, coverage.maps, 6.4, 4), pixel_of(page, coverage.maps, 8, 4)
    page.touchscreen.tap(*east)
    assert place_at(page) == [8, 4]
    screen = page.context.new_cdp_session(page)
    for kind, spread in (("touchStart", 40), ("touchMove", 60), ("touchMove", 80), ("touchEnd", 0)):
        fingers = [{"x": x + side * spread, "y": y} for side in (-1, 1) if spread]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    page.touchscreen.tap(*east)
    assert place_at(page) == [7.2, 4]


def test_a_thinned_map_says_so_and_keeps_true_cells(visit, coverage, tmp_path, monkeypatch):
    monkeypatch.setattr(maps, "MOST_VALUES", 8000)
    page = visit(write_report(coverage.scenario, coverage, [], tmp_path / "report.html"))
    expect(page.locator("#map-note")).to_contain_text("thinned to one cell in 3 each way")
    settle(page)
    assert place_at(page, *pixel_of(page, coverage.maps, 7.4, 4.6)) == [7.4, 4.6]
    check_readout(page, coverage.maps.sel(link="srs"))


def test_names_stay_text(visit, root, tmp_path):
    """Every name holds all the awkward ones, so each of them reaches each place."""
    names = [" ".join(NAMES[index:] + NAMES[:index]) for index in range(5)]
    coverage, (scenario, phone, first, second, tag) = coverage_of(root, names), names
    sections = [Section(tag, [tag], tables={tag: pd.DataFrame({"name": NAMES, NAMES[0]: 1})})]
    page = visit(write_report(coverage.scenario, coverage, sections, tmp_path / "report.html"))
    choose(page, layer="best_link")
    assert page.title() == page.inner_text("h1") == scenario
    assert page.locator("#link option").all_inner_texts() == [first, second]
    assert page.locator("#area option").all_inner_texts()[1] == f"Around {phone}"
    assert page.locator("#legend li").all_inner_texts()[1:3] == [first, second]
    assert page.locator("#section-1 td.text").all_inner_texts() == NAMES
    place_at(page, *pixel_of(page, coverage.maps, 7, 5))
    assert page.inner_text("#nearby") == f"Tag {tag}, on {first}"
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 3)


def test_tags_show_on_their_own_link_and_can_be_hidden(visit, report, coverage):
    page = visit(report)

    def tag_is_drawn():
        settle(page)
        screen = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
        return screen.getpixel(pixel_of(page, coverage.maps, 7, 5)) == (0xFF, 0xB3, 0x47)

    assert tag_is_drawn()
    choose(page, link="dock")
    assert not tag_is_drawn()
    choose(page, link="srs")
    page.uncheck("#tags")
    assert not tag_is_drawn()


def test_on_paper_a_wide_table_is_split_and_the_options_are_open(visit, report):
    page = visit(report, width=670)
    settle(page)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    headings = page.locator(".records th:visible").all_inner_texts()
    assert [each for each in headings if each != "Name"] == [f"A wide column {index}" for index in range(20)]
    assert page.evaluate("document.documentElement.scrollWidth") == 670
    expect(page.get_by_text("symbol_time").first).to_be_visible()


def test_the_storey_switch_changes_the_values_and_the_tags(visit, tower, tmp_path):
    coverage = CoverageResult.of(an.load(tower()))
    page = visit(write_report(coverage.scenario, coverage, [], tmp_path / "report.html"))
    for storey, nearby in ((0, "Tag low, on rfid"), (1, "")):
        choose(page, storey=str(storey))
        place_at(page, *pixel_of(page, coverage.maps, 3.5, 2.5))
        check_readout(page, coverage.maps.sel(link="rfid", storey=storey))
        assert page.inner_text("#nearby") == nearby
        expect(page.locator("#caption")).to_contain_text(f"storey {storey}")
    choose(page, area="Around gate")
    expect(page.locator("#storey")).to_be_hidden()


def test_the_ber_shows_its_fringes_only_once_the_pixels_resolve_them(visit, tmp_path):
    scenario = an.load(
        {
            "radios": [{"name": "gate", "kind": "reader", "position": [0, 1, 1.5], "frequency": "915 MHz"}],
            "links": [{"scheme": "monostatic", "source": "gate"}],
            "coverage": {"area": [[0, 0], [40, 0.1]], "resolution": 0.02},
        }
    )
    page = visit(write_report(scenario, CoverageResult.of(scenario), [], tmp_path / "report.html"))
    choose(page, layer="ber")
    expect(page.locator("#caption")).to_contain_text("Median bit error rate")
    page.click("#zoom-in", click_count=2)
    expect(page.locator("#caption")).to_contain_text("Bit error rate at the cell's centre")
