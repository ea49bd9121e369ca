"""A run that meets a limit of the models says so, and one that stays clear of it says nothing."""

import json
import warnings

import pandas as pd
import pytest

import ambient_net as an
from ambient_net.mapping.result import CoverageResult
from ambient_net.report.results.coverage import describe_coverage

SOURCES = {
    "lte-srs": {"kind": "lte-ue", "frequency": "782 MHz"},
    "wifi": {"kind": "wifi", "frequency": "2412 MHz"},
    "fm": {"kind": "fm-station", "frequency": "98.1 MHz"},
    "reader": {"kind": "reader", "frequency": "915 MHz", "power": "30 dBm"},
}


def bistatic(scheme, source, receiver, **options):
    return {
        "radios": [
            {"name": "source", "position": [0, 0, 1.5], **source},
            {"name": "receiver", "position": [9, 0, 1.5], "kind": receiver},
        ],
        "links": [{"scheme": scheme, "source": "source", "receiver": "receiver", **options}],
    }


def with_warnings(function, document):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(document)
    return result, [str(warning.message) for warning in caught if warning.category is an.InputWarning]


def warnings_of(document):
    return with_warnings(an.load, document)[1]


@pytest.mark.parametrize(
    ("scheme", "source", "ordinary"),
    [
        ("pfsk", "fm", "fm-receiver"),
        ("sbpsk", "fm", "fm-receiver"),
        ("wifi-ofdm-dual", "wifi", "wifi"),
        ("wifi-ofdm-single", "wifi", "wifi"),
    ],
)
def test_a_receiver_that_gives_no_samples(scheme, source, ordinary):
    (message,) = warnings_of(bistatic(scheme, SOURCES[source], ordinary))
    assert "IQ samples" in message
    assert warnings_of(bistatic(scheme, SOURCES[source], "sdr")) == []


@pytest.mark.parametrize(
    ("scheme", "source", "receiver", "options", "ppm"),
    [
        ("lte-srs", "lte-srs", "lte-bs", {}, 5000),
        ("wifi-packet", "wifi", "wifi", {}, 1000),
        ("sbpsk", "fm", "sdr", {}, 10_000),  # 5 kHz of 500 kHz
        ("sbpsk", "fm", "sdr", {"detector": "paper"}, 200),  # 100 Hz of 500 kHz
        ("fm-remodulation", "fm", "fm-receiver", {}, 7440),  # 31.25 Hz of 4.2 kHz
    ],
)
def test_a_clock_that_the_receiver_cannot_follow(scheme, source, receiver, options, ppm):
    def with_clock(factor):
        return warnings_of(bistatic(scheme, SOURCES[source], receiver, tag={"clock_ppm": ppm * factor}, **options))

    (message,) = with_clock(1.01)
    assert f"Over {ppm:,}," in message
    assert with_clock(0.99) == []


def test_a_packet_level_tag_under_sparse_traffic():
    (message,) = warnings_of(bistatic("wifi-packet", SOURCES["wifi"] | {"traffic": "poisson"}, "wifi"))
    assert "back to back" in message
    assert warnings_of(bistatic("wifi-packet", SOURCES["wifi"] | {"traffic": "saturated"}, "wifi")) == []


@pytest.fixture
def inventory():
    return {
        "radios": [{"name": "reader", "position": [0, 0, 1.5], **SOURCES["reader"]}],
        "links": [{"scheme": "gen2", "source": "reader"}],
        "tags": [{"name": "label", "link": "gen2", "position": [2, 0, 1.5]}],
        "simulation": {"duration": "50 ms"},
    }


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("channel.people", {"k_factor": "0 dB"}),
        ("tags.label.report_every", "10 s"),
        ("tags.label.payload_bytes", 100),
        ("tags.label.energy", {"initial": "0 V"}),
    ],
)
def test_a_key_that_an_inventory_ignores(inventory, key, value):
    plain, messages = with_warnings(an.simulate, inventory)
    assert messages == []

    changed, (message,) = with_warnings(an.simulate, an.load(inventory).replace({key: value}))
    assert key.split(".")[-1] in message
    columns = ["frames_sent", "frames_delivered", "first_read_s"]
    pd.testing.assert_frame_equal(changed.tags[columns], plain.tags[columns])


@pytest.mark.parametrize(("frequency", "count"), [("915 MHz", 1), ("2.45 GHz", 0)])
def test_an_inventory_beside_another_scheme(inventory, frequency, count):
    inventory["radios"].append({"name": "other", "kind": "reader", "position": [0, 5, 1.5], "frequency": frequency})
    inventory["links"].append({"scheme": "monostatic", "source": "other"})
    inventory["tags"].append({"name": "sensor", "link": "monostatic", "position": [1, 5, 1.5], "report_every": 0.01})
    _, messages = with_warnings(an.simulate, inventory)
    assert ["share a band" in message for message in messages] == [True] * count


@pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")
@pytest.mark.parametrize(("area", "count"), [([[40, -2], [44, 2]], 1), ([[-8, -2], [-4, 2]], 0)])
def test_a_map_behind_buildings_says_that_it_is_an_estimate(tmp_path, area, count):
    """Two long blocks stand across the path, so no ray reaches the far side with one bend."""
    blocks = [
        {
            "type": "Feature",
            "properties": {"height": 12},
            "geometry": {"type": "Polygon", "coordinates": [[[x, -200], [x + 10, -200], [x + 10, 200], [x, 200]]]},
        }
        for x in (10, 25)
    ]
    file = tmp_path / "blocks.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "units": "m", "features": blocks}))
    scenario = an.load(
        {
            "site": {"map": str(file)},
            "radios": [{"name": "reader", "position": [0, 0, 1.5], **SOURCES["reader"]}],
            "links": [{"scheme": "monostatic", "source": "reader"}],
            "coverage": {"area": area, "resolution": 2},
        }
    )
    lines = describe_coverage(CoverageResult.of(scenario))
    assert sum("over the rooftops" in line for line in lines) == count


def gate(**tables):
    return {
        "radios": [{"name": "gate", "position": [0, 0, 1.5], **SOURCES["reader"]}],
        "links": [{"scheme": "monostatic", "source": "gate"}],
        "coverage": {"area": [[2, 0], [2.04, 0.04]], "resolution": 0.02},
        "plan": {"targets": [{"name": "pump", "position": [2, 0]}]},
    } | tables


@pytest.mark.parametrize("function", [an.coverage, an.plan])
def test_people_in_a_map_or_a_plan(function):
    (message,) = with_warnings(function, gate(channel={"people": {"k_factor": "3 dB"}}))[1]
    assert "channel.people" in message
    assert with_warnings(function, gate())[1] == []


def test_a_schedule_in_a_plan():
    document = gate()
    document["radios"][0]["schedule"] = {"on": "1 s", "off": "9 s"}
    (message,) = with_warnings(an.plan, document)[1]
    assert 'the schedule of "gate"' in message


@pytest.mark.parametrize(("offset", "warns"), [("-9 dB", True), ("2 dB", False)])
def test_a_radio_that_was_not_surveyed(offset, warns):
    calibration = {"frequency": "2412 MHz", "radios": {"source": {"offset": offset}}}
    messages = warnings_of(bistatic("wifi-codeword", SOURCES["wifi"], "wifi") | {"calibration": calibration})
    assert ['"receiver" may be as far off' in message for message in messages] == [True] * warns
