import pandas as pd
import pytest

import ambient_net as an
from ambient_net.report.results.plan import describe_plan, write_plan


@pytest.fixture
def desk(root):
    return an.load(root / "scenarios" / "tags_around_phone.toml").document | {"simulation": {"duration": "30 s"}}


def test_a_partial_plan_is_written_and_told_with_its_names_as_text(desk, tmp_path):
    places = {"=1+1": [0.8, 0], "$x^": [30.6, 20], "<b>": [-400, 0]}
    table = {
        "targets": [{"name": name, "position": place} for name, place in places.items()],
        "candidates": [{"name": "$spare^", "like": "phone", "position": [30, 20]}],
    }
    plan = an.plan(desk | {"plan": table}, proof=True)
    files = write_plan(plan, tmp_path)
    assert [file.name for file in files] == ["plan.csv", "planned.toml", "plan.png", "unserved.csv", "siting.png"]
    assert list(pd.read_csv(files[0]).name) == ["'=1+1", "$x^"]
    assert [tag.name for tag in an.load(files[1]).tags] == ["=1+1", "$x^"]
    assert list(pd.read_csv(files[3]).asset) == ["<b>"]
    told = " ".join(describe_plan(plan))
    for part in (
        "Placed 2 of 3 tags",
        'Add 1 radio: "$spare^"',
        'no source near: "<b>"',
        "predicted",
        "brightest cell",
    ):
        assert part in told


def test_an_empty_plan_says_so_and_removes_what_an_earlier_plan_left(desk, tmp_path):
    (tmp_path / "siting.png").touch()
    plan = an.plan(desk | {"coverage": {"area": [[20, 30], [21, 31]]}})
    assert set(write_plan(plan, tmp_path)) == set(tmp_path.iterdir())
    assert describe_plan(plan)[0] == "No tag could be placed so that it works."
    assert list(plan.unserved.cause) == ["no source near"] * 4


@pytest.mark.parametrize(("shift", "channels"), [({}, 2), ({"shift": "50 MHz"}, 1)])
def test_a_wifi_card_that_would_need_two_channels_is_told(shift, channels):
    source = {"name": "ap", "kind": "wifi", "position": [0, 0, 1.5], "frequency": "2412 MHz"}
    link = {"scheme": "wifi-codeword", "source": "ap", "receiver": "card", "leakage": -80} | shift
    plan = an.plan(
        {
            "radios": [source, {"name": "card", "kind": "wifi", "position": [4, 0, 1.5]}],
            "links": [link],
            "plan": {"targets": [{"name": f"at {y}", "position": [1, y, 1.5]} for y in (-1, 1)], "radius": 0.05},
        }
    )
    assert plan.tags.switch_frequency_hz.nunique() == channels
    assert sum('"card" must listen at' in line for line in describe_plan(plan)) == channels - 1
