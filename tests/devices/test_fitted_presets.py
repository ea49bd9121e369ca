"""The fitted presets give what their papers measured, and every result says which kind of preset it used."""

import json
import runpy
from pathlib import Path

import pytest
import tomli_w

import ambient_net as an
from ambient_net.cli import main
from ambient_net.devices.preset_files import fits, presets
from ambient_net.devices.tag import TagHardware
from ambient_net.scenario.presets import preset_uses

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "fit_presets.py"))


@pytest.mark.parametrize(
    ("preset", "figure", "limit", "published_m"),
    [
        ("yuan", "yuan_ber", 0.1, 20),
        ("qin", "qin_ber", 0.01, 1),
        ("fm-sensor", "vougioukas_bad_readings", 0.1, 26),
        ("semi-passive", "ryu_evm", 0.0402, 1),
        ("liao", "liao_ber", 0.01, 0.45),
    ],
)
def test_a_fitted_preset_ends_at_its_papers_range_and_the_ideal_one_does_not(preset, figure, limit, published_m):
    at = SCRIPT[figure]
    assert at(f"{preset}-fitted", 0.97 * published_m) < limit < at(f"{preset}-fitted", 1.03 * published_m)
    assert at(preset, 1.5 * published_m) < limit


def test_subscatter_has_its_papers_ber_at_short_range():
    assert SCRIPT["yuan_ber"]("yuan-fitted", 2) == pytest.approx(0.0059, rel=0.03)
    assert 0.01 < SCRIPT["yuan_ber"]("yuan-fitted", 10) < 0.025  # not fitted: "lower than 2.5%" in section VI-C


@pytest.mark.parametrize("name", fits())
def test_the_script_finds_the_shipped_values_and_nothing_else_departs_from_the_ideal(name):
    found = TagHardware.parse(SCRIPT["FITS"][name]()).model_dump(exclude={"preset"}, exclude_none=True)
    assert TagHardware.parse(name).model_dump(exclude={"preset"}, exclude_none=True) == pytest.approx(found, rel=0.005)


def scenario(tag=None, scheme="wifi-cck"):
    return {
        "radios": [
            {"name": "ap", "kind": "wifi", "position": [0, 0, 1], "frequency": "2412 MHz"},
            {"name": "rx", "kind": "wifi", "position": [5, 0, 1]},
        ],
        "links": [{"name": "a", "scheme": scheme, "source": "ap", "receiver": "rx"} | ({"tag": tag} if tag else {})],
        "coverage": {"area": [[0.2, -0.2], [0.6, 0.2]], "height": 1, "resolution": 0.1},
    }


@pytest.mark.parametrize(
    ("tag", "scheme", "kind", "words"),
    [
        (None, "wifi-cck", "ideal", 'set tag = "yuan-fitted"'),
        (None, "wifi-codeword", "ideal", "the wifi-cck prototype of Yuan and Gong reached 20 m"),
        ("yuan-asic", "wifi-cck", "ideal", 'where "yuan" gives'),
        ({"antenna_gain": 5}, "wifi-cck", "ideal", 'set preset = "yuan-fitted"'),
        ("ideal", "wifi-codeword", "ideal", "No prototype"),
        ("yuan-fitted", "wifi-cck", "fitted", "reflection_loss and clock_ppm are fitted"),
        ({"preset": "yuan-fitted", "active_power": "1 mW"}, "wifi-cck", "fitted", "are fitted"),
        ({"preset": "yuan-fitted", "clock_ppm": 1}, "wifi-cck", "fitted", "no longer matches"),
        ("ucode-9", "wifi-cck", "nominal", "not fitted"),
    ],
)
def test_a_links_preset_is_named_for_what_it_is(tag, scheme, kind, words):
    [use] = preset_uses(an.load(scenario(tag, scheme)).links.values())
    assert use["kind"] == kind
    assert words in use["note"]


def test_only_the_fitted_presets_are_named_so_and_validation_uses_none():
    assert set(fits()) == {name for name in presets() if name.endswith("-fitted")}
    root = Path(__file__).parents[2]
    for file in (*root.glob("scripts/papers/*.py"), *root.glob("scenarios/papers/*.toml")):
        assert "-fitted" not in file.read_text(encoding="utf-8")


@pytest.mark.parametrize("command", [["run"], ["check"], ["probe", "0.3", "0", "--bits", "0"]], ids=lambda c: c[0])
def test_a_command_says_that_its_preset_is_ideal(command, tmp_path, capsys):
    file = tmp_path / "s.toml"
    file.write_text(tomli_w.dumps(scenario()), encoding="utf-8")
    with pytest.raises(SystemExit, match="0"):
        main([command[0], str(file), *command[1:], "-o", str(tmp_path)])
    assert 'a: The tag is the ideal preset "yuan". ' in capsys.readouterr().out
    if command == ["run"]:
        [use] = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["presets"]
        assert (use["links"], use["kind"], use["fitted_preset"]) == (["a"], "ideal", "yuan-fitted")
        answer = (tmp_path / "report.html").read_text(encoding="utf-8").split('id="answer"')[1].split("</section>")[0]
        assert "reached 20 m" in answer
        assert "a prototype reached 20 m" in (tmp_path / "client.html").read_text(encoding="utf-8")


def test_a_sweep_names_the_presets_of_its_points():
    result = an.sweep(scenario("ideal"), {"links.a.tag": ["yuan", "yuan-fitted"]}, workers=1)
    assert [use["preset"] for use in result.summary["presets"]] == ["yuan", "yuan-fitted"]
