import re
from pathlib import Path
from typing import Literal

import pytest
from pydantic import Field

from ambient_net.errors import InputError
from ambient_net.options import FilePath, Names, Options, choose, finding_files
from ambient_net.units import Decibels, Duration, Power, Share


class Inner(Options):
    symbol_time: Duration = 1.0


class Table(Options):
    name: str
    mode: Literal["rising-edge", "38.901"] | None = None
    gain_db: Decibels = Field(default=0.0, alias="gain")
    inner: tuple[Inner, ...] = ()
    around: Names = ("all",)
    file: FilePath | None = None
    curve: tuple[tuple[Power, Share], ...] = ()


def test_spelling_is_forgiven():
    table = Table.parse({" NAME": " a ", "Mode": "Rising Edge", "gain_db": "3 dB", "inner": [{"Symbol–Time": "8 ms"}]})
    assert (table.name, table.mode, table.gain_db, table.inner[0].symbol_time) == ("a", "rising-edge", 3, 0.008)
    table = Table.parse({"name": 7, "mode": 38.901, "around": "ue"})
    assert (table.name, table.mode, table.around) == ("7", "38.901", ("ue",))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gian": 1}, 'gian: this key is not known. Did you mean "gain"?'),
        ({"gain": 1, "gain_db": 2}, "gain: this key is given twice"),
        ({"mode": "rising-egde"}, 'mode: "rising-egde" is not a choice. Did you mean "rising-edge"?'),
        ({"inner": [{}, {"symbol_time": -1}]}, "inner[1].symbol_time: -1"),
        ({"inner": [3]}, "inner[0]: 3 is not a table"),
    ],
)
def test_a_mistake_has_its_place_and_cure(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Table.parse({"name": "a"} | keys)


def test_the_exact_name_is_chosen_before_one_that_is_spelt_alike():
    assert choose("AP", ["ap", "AP"], "radio") == "AP"
    assert choose("ku\u0308hl raum", ["Kühl-Raum"], "radio") == "Kühl-Raum"


def test_paths_lie_beside_the_scenario_unless_a_finder_says_otherwise():
    written = {"name": "a", "file": "sound\\a.wav"}
    with finding_files(lambda written, path: Path("copies") / written):
        assert Table.parse(written, Path("site")).file == Path("copies/sound/a.wav")
    assert Table.parse(written, Path("site")).file == Path("site/sound/a.wav")


@pytest.mark.parametrize(("pair", "cure"), [(["1 mW", 31], "Give 1 or less."), (["-1 mW", 0.3], "Give 0 or more.")])
def test_each_number_of_a_pair_is_refused_in_its_own_unit(pair, cure):
    with pytest.raises(InputError) as refusal:
        Table.parse({"name": "a", "curve": [pair]})
    assert refusal.value.cure == cure
