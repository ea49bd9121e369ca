import copy
import random
import re
import tomllib
from pathlib import Path

import pytest

from ambient_net.editor.project.toml_edits import Change, differences, edited, tables_of

SCENARIOS = Path(__file__).parents[2] / "scenarios"
VALUES = [3, -0.5, 'a "quoted" # name\n', True, [1, 2.5], {"on": "1 s"}, [{"name": "é"}, {"name": "b"}]]


def addresses(node, address=()):
    steps = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for step in steps:
        yield (*address, step)
        yield from addresses(node[step], (*address, step))


def random_change(tables, rng):
    """Makes the change in plain tables too."""
    address = rng.choice(list(addresses(tables)))
    holder = tables
    for step in address[:-1]:
        holder = holder[step]
    old = holder[address[-1]]
    action = rng.choice(["set", "add", "remove"])
    if action == "remove" and len(holder) > 1:
        del holder[address[-1]]
        return Change(address, None)
    if isinstance(old, list) and action == "add":
        old.append(copy.deepcopy(old[-1]))
        return Change((*address, len(old) - 1), copy.deepcopy(old[-1]))
    value = rng.choice(VALUES)
    if isinstance(old, dict):
        key = f"key{rng.randrange(1000)}"
        old[key] = copy.deepcopy(value)
        return Change((*address, key), value)
    holder[address[-1]] = copy.deepcopy(value)
    return Change(address, value)


@pytest.mark.parametrize("name", ["office", "fm_street", "warehouse_reader", "tags_around_phone"])
def test_random_changes_give_the_tables_that_they_give_in_a_dict(name):
    rng = random.Random(name)
    text = (SCENARIOS / f"{name}.toml").read_text(encoding="utf-8")
    tables = tomllib.loads(text)
    for _ in range(60):
        change = random_change(tables, rng)
        text = edited(text, [change])
        assert tomllib.loads(text) == tables, change


def test_a_change_touches_one_line_however_its_key_is_spelt():
    text = '# Top\n[[radios]]\n"Noise Figure" = 7   # measured\n\n# Next\n[coverage]\nheight = 1\n'
    assert edited(text, [Change(("radios", 0, "noise_figure"), "5 dB")]) == text.replace("= 7", '= "5 dB"')


def test_comments_stay_with_the_table_that_they_stand_over(shop):
    text = shop.read_text()
    added = edited(text, [Change(("radios", 0, "power"), "1 W"), Change(("radios", 1), {"name": "door"})])
    assert 'power = "1 W"\n\n[[radios]]\nname = "door"\n\n# Price labels.\n[[links]]' in added
    for address in [("radios", 0), ("radios",), ("channel",)]:
        removed = edited(text, [Change(address, None)])
        assert re.findall("(?m)^#.*", removed) == re.findall("(?m)^#.*", text)
        assert "# Price labels.\n[[links]]" in removed
        assert address[0] not in tomllib.loads(removed)


def test_tables_under_their_own_headings_and_dotted_keys_can_be_changed():
    text = '[[radios]]\nname = "a"\nantenna.tilt = 3\n[[radios]]\nname = "b"\n[radios.antenna]\ntilt = 5\n'
    text += '[site.materials."My Wall"]\nloss = 3\n'
    wanted = tables_of(text)
    wanted["radios"][0]["antenna"]["azimuth"] = 10
    wanted["radios"][1] |= {"power": "1 W", "antenna": {"azimuth": 20}}
    wanted["radios"].append({"name": "c"})
    wanted["site"] |= {"map": "m.dxf", "materials": {"My Wall": {"loss": 4}}}
    changed = edited(text, differences(tables_of(text), wanted))
    assert tomllib.loads(changed) == wanted
    assert tomllib.loads(edited(changed, [Change(("radios", 1), None)]))["radios"] == wanted["radios"][::2]
    assert "site" not in tomllib.loads(edited(changed, [Change(("site",), None)]))
