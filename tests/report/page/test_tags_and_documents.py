"""Each tag's own result in the report, and the documents for the client and the installer."""

import html
import json
import re
from dataclasses import replace

import numpy as np
import pypdfium2
import pytest
from playwright.sync_api import expect

import ambient_net as an
from ambient_net.devices.tag import TagHardware
from ambient_net.mapping.result import CoverageResult
from ambient_net.report.handover import write_client_summary, write_installer_sheets
from ambient_net.report.handover.directions import TapeMeasure, orientation_in_words, room_at
from ambient_net.report.handover.materials import bill_of_materials
from ambient_net.report.handover.recommendation import recommend
from ambient_net.report.outline import outline
from ambient_net.report.page import Section, write_report
from ambient_net.report.page.still_maps import still_maps
from ambient_net.report.page.tag_list import mapped_link
from ambient_net.report.page.tag_results import Status, tag_results
from ambient_net.report.results.coverage import describe_coverage
from ambient_net.study.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")

AWKWARD = "<img src=x onerror=alert(1)> {{ 7 }}"
PANEL = {"pattern": "panel", "gain": "6 dBi", "azimuth": 90, "tilt": 30}


@pytest.fixture(scope="module")
def study(root):
    """Two storeys. "wet" lies in a reliable cell under a loss of 40 dB, and one asset is out of reach."""
    reader = {"kind": "reader", "frequency": "915 MHz", "power": "30 dBm", "height": 2.5}
    scenario = an.load(
        {
            "name": AWKWARD,
            "site": {"map": str(root / "maps/office.geojson"), "storeys": 2},
            "channel": {"model": "free-space"},
            "radios": [
                reader | {"name": "gate", "position": [1, 11], "storey": 0, "antenna": PANEL},
                reader | {"name": "upper", "position": [6, 3], "storey": 1, "frequency": "868 MHz"},
            ],
            "links": [
                {"name": name, "scheme": "monostatic", "source": source, "tag": {"sensitivity": "-17 dBm"}}
                for name, source in (("below", "gate"), ("above", "upper"))
            ],
            "tags": [
                {"name": "wet", "position": [6.5, 3.5], "storey": 1, "height": 2, "link": "above", "mounting_loss": 40},
                {"name": AWKWARD, "position": [5, 2], "storey": 1, "height": 2, "link": "above"},
            ],
            "coverage": {"area": [[0, 0], [12, 14]], "resolution": 0.5, "height": 1.5},
            "plan": {
                "link": "below",
                "targets": [{"name": "safe", "position": [3, 11, 1.2]}, {"name": "far", "position": [11, 1, 1]}],
                "min_reliability": 0.9,
            },
            "simulation": {"duration": "0.2 s"},
        }
    )
    plan = an.plan(scenario)
    return Study(scenario, CoverageResult.of(scenario), plan, an.simulate(plan.scenario))


@pytest.fixture(scope="module")
def results(study):
    return tag_results(study.plan.scenario, study.plan, study.run, evaluate=True)


@pytest.fixture(scope="module")
def folder(study, results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    scenario = study.plan.scenario
    sections = [Section("Network", [], tables={"Tags": study.run.tags})]
    write_report(scenario, study.coverage, sections, folder / "report.html", results, study.scenario.plan)
    write_client_summary(scenario, study, results, folder / "client.html")
    write_installer_sheets(scenario, study.plan, results, folder / "installer.html")
    return folder


def settle(page):
    page.wait_for_selector("#maps[aria-busy=false]")
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def words_of(path):
    text = re.sub(r"<style>.*?</style>|<[^>]+>", " ", path.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(text).split())


def test_each_tag_is_judged_at_its_own_place(study, results):
    statuses = {result.name: result.status for result in results}
    assert statuses == {"safe": Status.READ, "wet": Status.UNREAD, AWKWARD: Status.READ, "far": Status.LEFT_OUT}
    assert study.coverage.maps.reliability.sel(link="above", storey=1, x=6.5, y=3.5) == 1
    wet = next(result for result in results if result.name == "wet")
    assert wet.chance == 0
    assert wet.reason == "The source was too weak for the tag to detect."


def test_a_tag_on_a_lengthened_link_shows_on_the_map_of_the_link_that_it_came_from(results):
    def on(link):
        return replace(results[0], tag=results[0].tag.model_copy(update={"link": link}))

    links = ["srs", "srs-b", "sr"]
    assert [mapped_link(on(link), links) for link in ("srs-32ms", "srs-b", "srs-b-4ms")] == ["srs", "srs-b", "srs-b"]


def test_the_list_and_the_map_lead_to_each_other_and_a_reload_keeps_the_view(visit, folder):
    page = visit(folder / "report.html")
    settle(page)
    names = page.locator("#tag-list button")
    assert names.all_inner_texts() == ["far", "wet", "safe", AWKWARD]
    page.fill("#search", "too weak")
    assert names.all_inner_texts() == page.locator(".records button:visible").all_inner_texts() == ["wet"]
    page.click(".records button:visible")
    expect(page.locator("#tag-status")).to_have_text("Not read")
    assert (page.input_value("#storey"), page.input_value("#link")) == ("1", "above")
    assert page.locator("#tag-card").bounding_box()["y"] < page.locator("#values").bounding_box()["y"]

    page.fill("#search", "safe")
    page.click("#to-list")
    expect(page.locator("#tag-list .chosen button")).to_have_text("wet")

    page.select_option("#layer", "best_link")
    settle(page)
    assert page.locator("#values dt").all_inner_texts() == ["Best link", "Chance on below", "Chance on above"]
    page.reload()
    settle(page)
    assert [page.input_value(f"#{name}") for name in ("storey", "layer")] == ["1", "best_link"]
    expect(page.locator("#tag-list .chosen button")).to_have_text("wet")


def test_the_button_zooms_at_the_chosen_spot_and_the_wheel_scrolls_the_page(visit, folder):
    page = visit(folder / "report.html", height=800)
    settle(page)
    page.locator("#map").scroll_into_view_if_needed()
    box = page.locator("#map").bounding_box()
    spot = {"x": 0.4 * box["width"], "y": 0.2 * box["height"]}
    page.click("#map", position=spot)
    settle(page)
    chosen = page.inner_text("#place")
    page.click("#zoom-in")
    page.hover("#map", position=spot)
    settle(page)
    assert page.inner_text("#place") == chosen
    top = page.evaluate("scrollY")
    page.mouse.wheel(0, 100)
    page.wait_for_function("(top) => scrollY > top", arg=top)


def test_a_reliable_cell_in_a_fade_says_so(visit, study, tmp_path):
    maps = study.coverage.maps.copy(deep=True)
    maps.reliability.values[:] = 0.95
    maps.ber.values[:] = 0.5
    page = visit(write_report(study.scenario, CoverageResult(study.scenario, maps, {}), [], tmp_path / "report.html"))
    settle(page)
    page.hover("#map")
    expect(page.locator("#fade")).to_contain_text("lies in a fade")


def test_where_no_link_is_reliable_the_best_is_the_one_that_crowds_read_most(visit, study, tmp_path):
    maps = study.coverage.maps.copy(deep=True)
    maps.reliability.values[:] = 0
    maps["reads_per_hour"] = (maps.reliability + 2).assign_attrs(long_name="Reads per hour")
    maps.reads_per_hour.loc[{"link": "above"}] = 7
    page = visit(write_report(study.scenario, CoverageResult(study.scenario, maps, {}), [], tmp_path / "report.html"))
    page.select_option("#layer", "best_link")
    settle(page)
    page.hover("#map")
    expect(page.locator("[data-layer='best_link'] dd")).to_have_text("above, by crowds")
    expect(page.locator("[data-layer='reads_per_hour of above'] dd")).to_have_text("7")


def test_without_a_coverage_map_the_tags_are_shown_on_a_bare_plan(visit, study, results, tmp_path):
    page = visit(write_report(study.plan.scenario, None, [], tmp_path / "report.html", results))
    settle(page)
    page.get_by_role("button", name="wet").click()
    expect(page.locator("#nearby")).to_have_text("Tag wet, on above")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("report", ["below: storey 0", "above: storey 0", "below: storey 1", "above: storey 1", "each of 2 assets"]),
        ("client", ["Change the design", "above: storey 1", "Made with"]),
        ("installer", ["Storey 0", "Storey 1", "office 5", "Done", "Made with"]),
    ],
)
def test_each_page_fits_a_phone_and_prints_whole(visit, folder, name, words):
    page = visit(folder / f"{name}.html", width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.inner_text("h1") == AWKWARD
    assert page.locator("img").count() == 0
    text = " ".join(
        " ".join(sheet.get_textpage().get_text_range().split()) for sheet in pypdfium2.PdfDocument(page.pdf())
    )
    assert [each for each in words if each not in text] == []


def test_labels_on_paper_cover_no_marker(study, results):
    for still in still_maps(study.plan.scenario, study.coverage, results):
        assert still.plan.labels
        for label in still.plan.labels:
            gaps = abs(np.array([marker[:2] for marker in still.plan.markers]) - label[:2])
            assert (gaps > (3 * len(label.text) + 5, 11)).any(axis=1).all()


def test_the_client_reads_of_no_command_and_no_key(folder):
    assert not re.findall(r"\w_\w|\[\w+\]|\.(?:toml|csv)|\bcommand\b|\bBER\b|\bdB\b", words_of(folder / "client.html"))


def test_the_advice_follows_the_share_of_tags_that_need_attention(study, results):
    good, bad = (next(each for each in results if each.name == name) for name in ("safe", "wet"))
    fitted = {f"links.{name}.tag": "semi-passive-fitted" for name in ("below", "above")}
    study = replace(study, scenario=study.scenario.replace(fitted))
    assert recommend(study, [good] * 10).advice.startswith("Go ahead, starting")
    assert "attention to 1 of the 10" in recommend(study, [good] * 9 + [bad]).advice
    assert recommend(study, [good] * 7 + [bad] * 3).advice.startswith("Change the design")
    for chance, advice in ((0.88, "Go ahead with a trial"), (0.6, "Change the design")):
        doubtful = replace(bad, status=Status.DOUBTFUL, chance=chance)
        assert recommend(study, [doubtful] * 10).advice.startswith(advice)


def test_no_client_is_told_to_go_ahead_on_an_ideal_tag_whose_prototype_did_worse(study, results):
    good = next(each for each in results if each.name == "safe")
    assert recommend(study, [good]).advice.startswith("Try real tags")


def test_the_bill_counts_the_ports_of_a_reader_as_antennas(root):
    scenario = an.load(root / "scenarios/dock_door.toml")
    counts = {item.what: item.number for item in bill_of_materials(scenario, None, tag_results(scenario))}
    assert counts == {"Tag that reflects a reader's own signal": 12, "Reader": 1, "Antenna": 4}


def test_the_installer_gets_each_antennas_aim_and_each_tags_place(folder):
    words = words_of(folder / "installer.html")
    assert "0.90 m from west wall 2.90 m from north wall 2.50 m Facing east (90°), 30° down" in words
    assert "0.45 m from west wall 1.90 m from south wall 2.00 m Upright" in words
    assert "Mount no tag for: far" in words


def test_the_installer_is_told_the_tag_preset(study, folder):
    preset = study.scenario.links["below"].tag.preset
    assert f'The tags of "below", "above" are of the type "{preset}"' in words_of(folder / "installer.html")


@pytest.mark.parametrize(
    ("xy", "room", "expected"),
    [
        ((1.2, 4.1), "office 4", ["1.10 m from west wall", "1.85 m from north wall"]),  # over the cabinet between
        ((23, 12), "quiet room", ["0.90 m from east wall", "1.50 m from south wall"]),  # which lies in the open area
        ((17.5, 7), "open area", ["6.40 m from east wall", "6.90 m from south wall"]),  # under a window, not its pane
    ],
)
def test_distances_are_from_the_faces_of_walls(study, xy, room, expected):
    """By maps/README.md: the shell is 0.2 m thick, and the partitions 0.1 m."""
    site = study.scenario.site
    assert room_at(site.storeys[0], np.array(xy)) == room
    assert [str(each) for each in TapeMeasure(site).references(np.array([*xy, 1]))] == expected


def test_the_distances_lead_back_to_the_spot_between_slanted_walls(tmp_path, rng):
    corners = np.array([[0, 0], [8, 6], [2, 14], [-6, 8], [0, 0]])
    wall = {"type": "Feature", "properties": {"type": "wall", "thickness": 0.3}}
    wall["geometry"] = {"type": "LineString", "coordinates": corners.tolist()}
    plan = {"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": [wall]}
    (tmp_path / "plan.geojson").write_text(json.dumps(plan))
    tape = TapeMeasure(an.load({"site": {"map": str(tmp_path / "plan.geojson")}}).site)
    for along in rng.uniform(0.5, 9.5, (20, 2)):
        point = np.append(along @ [[0.8, 0.6], [-0.6, 0.8]], 1)
        distances = [each.distance for each in tape.references(point)]
        assert distances == pytest.approx(sorted(np.minimum(along, 10 - along) - 0.15))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({}, "Upright"),
        ({"antenna": "dipole", "orientation": "random"}, "Any way"),
        ({"antenna": "dipole", "orientation": [1, 0, 0]}, "Long axis toward east (90°), level"),
        ({"antenna": "panel", "orientation": [0, -1, 1]}, "Facing south (180°), 45° up"),
    ],
)
def test_a_tags_orientation(table, words):
    assert orientation_in_words(TagHardware.parse(table)) == words


def test_the_assumptions_give_the_fm_level_and_the_antennas(root):
    radios = " ".join(outline(an.load(root / "scenarios/city_block.toml"))["Radios"])
    assert "a bearing of 200° at a level of -40 dBm" in radios
    assert "dipole antenna (8 dBi)" in radios


def test_the_ranges_of_the_area_and_of_a_close_up_agree():
    """A tag works within 3 m of the reader, which cells of 4 m see as 2.83 m."""

    def sentences(radius):
        scenario = an.load(
            {
                "radios": [{"name": "gate", "kind": "reader", "position": [0, 0, 1], "frequency": "915 MHz"}],
                "links": [{"scheme": "monostatic", "source": "gate"}],
                "coverage": {
                    "area": [[-6, -6], [6, 6]],
                    "resolution": 4,
                    "close_up": {"around": "gate", "radius": radius, "resolution": 0.5},
                },
            }
        )
        coverage = CoverageResult.of(scenario)
        for maps in (coverage.maps, coverage.close_ups["gate"]):
            maps.reliability.values[:] = np.hypot(*np.meshgrid(maps.x, maps.y)) <= 3.001
        return [line.partition(";")[0].rpartition("), ")[2] for line in describe_coverage(coverage)[1:]]

    assert sentences(radius=4) == ['up to 3 m from "gate"'] * 2
    assert sentences(radius=1) == ['up to 2.83 m from "gate"', "out to its edge"]


def test_the_spectrum_of_an_inventory_shows_the_link_budgets():
    reader = {"name": "gate", "kind": "reader", "position": [0, 0, 1], "region": "fcc", "power": "30 dBm"}
    link = {"scheme": "gen2", "source": "gate", "blf": "320 kHz", "tari": "12.5 us"}
    tags = [{"name": "near", "position": [1, 0, 1]}, {"name": "far", "position": [90, 0, 1]}]
    run = an.simulate({"radios": [reader], "links": [link], "tags": tags, "simulation": {"duration": "0.1 s"}})
    axes = an.plot.spectrum(run)
    assert "reply on 320 kHz" in axes.get_title("left")
    assert [line.get_xdata()[0] for line in axes.lines[:2]] == pytest.approx(run.tags.incident_dbm.tolist())
