import base64
import re

import numpy as np
import pandas as pd
import pytest

import ambient_net as an
from ambient_net.mapping.result import CoverageResult
from ambient_net.report.page import Section, maps, write_report
from ambient_net.report.page.section import MOST_ROWS, lay_out
from ambient_net.report.page.settings import settings_of

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")


@pytest.fixture(scope="module")
def scenario():
    return an.load(
        {
            "seed": 77,
            "radios": [
                {"name": "ue", "kind": "lte-ue", "position": [0, 0, 1.5], "frequency": "782 MHz"},
                {"name": "bs", "kind": "lte-bs", "position": [50, 0, 1.5]},
            ],
            "links": [{"name": "srs", "scheme": "lte-srs", "source": "ue", "receiver": "bs", "symbol_time": "16 ms"}],
            "coverage": {"area": [[1, 1], [20, 10]], "resolution": 1},
        }
    )


@pytest.fixture(scope="module")
def grid(scenario):
    return an.coverage(scenario)


def covering(grid, covered, reliable):
    """The 200 cells, of which so many are read and so many reliable."""
    order, changed = np.arange(200).reshape(grid.ber.shape), grid.copy(deep=True)
    changed.ber.values[:], changed.reliability.values[:] = np.where(order < covered, 0, 0.5), order < reliable
    return changed


@pytest.mark.parametrize(
    ("whole", "near", "answer"),
    [
        ((100, 50), (0, 0), "read reliably on 25% of the mapped area."),
        ((200, 199), (0, 0), "read reliably on over 99% of the mapped area."),
        ((1, 0), (0, 0), "read on under 1% of the mapped area, but nowhere reliably."),
        ((0, 0), (1, 1), "read reliably only close to a radio, up to 1.4 m away."),
        ((0, 0), (1, 0), "read only close to a radio, and nowhere reliably."),
        ((0, 0), (0, 0), "read in no cell of this map."),
    ],
)
def test_it_opens_with_the_answer(scenario, grid, tmp_path, whole, near, answer):
    coverage = CoverageResult(scenario, covering(grid, *whole), {"ue": covering(grid, *near)})
    page = write_report(scenario, coverage, [], tmp_path / "report.html").read_text("utf-8")
    assert re.search(r"<main>.*?<p[^>]*>(.*?)</p>", page, re.DOTALL)[1] == f"A tag is {answer}"


def test_without_maps_it_holds_the_sections_and_the_assumptions(scenario, tmp_path):
    (tmp_path / "timeline.png").write_bytes(b"a picture")
    sections = [Section("Network", ["All frames arrive.", "None collide."], [tmp_path / "timeline.png"])]
    page = write_report(scenario, None, sections, tmp_path / "report.html").read_text("utf-8")
    assert '<p class="headline">All frames arrive.</p>' in page
    assert "<canvas" not in page
    for words in ("None collide.", base64.b64encode(b"a picture").decode(), "782 MHz", f"{an.__version__}, seed 77"):
        assert words in page


def test_options_show_with_their_units_and_defaults(scenario):
    values = {key: value for key, value, _ in settings_of(scenario.links["srs"])}
    assert (values["symbol_time"], values["srs_period"]) == ("16 ms", "2 ms")
    assert values["tag.antenna_gain"].endswith(" dB")


def test_tables_are_written_for_readers():
    columns = {
        "x": (-0.0001, "x\xa0(m)", "0.000"),
        "switch_frequency_hz": (1_250_062.5, "Switch frequency (Hz)", "1,250,062.5"),
        "fallback1_x": (16.896, "Fallback1 x", "16.896"),
        "longitude": (24.82608, "Longitude", "24.82608000"),
        "reliability_after_tries": (0.994, "Reliability after tries", "99.4%"),
        "frames_sent": (12345, "Frames sent", "12,345"),
        "ber": (0.000012345, "BER", "1.23e-05"),
        "reliability": (0.8994, "Reliability", "89.9%"),
        "snr_db": (-np.inf, "SNR (dB)", "-∞"),
        "goodput_bps": (np.nan, "Goodput (b/s)", "–"),
        "placed": (True, "Placed", "yes"),
    }
    frame = pd.DataFrame({name: [value] for name, (value, _, _) in columns.items()})
    (table,) = lay_out(Section("", [], tables={"Tags": frame}))["tables"]
    assert list(zip(table["headings"], table["rows"][0], strict=True)) == [each[1:] for each in columns.values()]


def test_a_long_table_is_cut_and_says_so(scenario, tmp_path):
    sections = [Section("Plan", [], tables={"Tags": pd.DataFrame({"n": range(MOST_ROWS + 1)})})]
    page = write_report(scenario, None, sections, tmp_path / "report.html").read_text("utf-8")
    assert page.count("<tr><td>") == MOST_ROWS
    assert "The first 2,000 of 2,001 rows" in page


def test_the_size_of_a_noisy_map_is_bounded_and_close_ups_stay_whole(scenario, grid, tmp_path, rng, monkeypatch):
    monkeypatch.setattr(maps, "MOST_VALUES", 300_000)
    large = grid.reindex(x=np.arange(600.0), y=np.arange(500.0))
    for name in ("ber", "reliability", "snr_db", "incident_dbm", "throughput_bps", "receiver_gain_db"):
        large[name].values[:] = rng.random(large.ber.shape) * (100 if "_" in name else 1)
    path = write_report(scenario, CoverageResult(scenario, large, {"ue": grid}), [], tmp_path / "report.html")
    assert path.stat().st_size < 2 * 300_000
    assert path.read_text("utf-8").count("thinned to one cell in") == 1


def test_an_energy_store_is_shown_in_its_own_units(scenario):
    store = {"battery": "660 mWh", "rf_efficiency_curve": [["-30 dBm", 0.1], ["-10 dBm", 0.4]]}
    link = scenario.replace({"links.srs.tag.energy": store}).links["srs"]
    values = {row.key: row.value for row in settings_of(link)}
    assert values["tag.energy.battery"] == "2.376 kJ"
    assert values["tag.energy.rf_efficiency_curve"] == "-30 dBm (1 µW), 0.1; -10 dBm (100 µW), 0.4"
