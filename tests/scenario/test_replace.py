import copy
import gc
import json
import pickle
import re
import shutil
import weakref
from collections import Counter

import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.traced import tracer
from ambient_net.link.channel.propagation import propagation_of


@pytest.fixture(scope="module")
def scenario():
    return an.load(
        {
            "radios": [
                {"Name": "ue", "kind": "lte-ue", "position": [0, 0, 1.5], "Frequency": "782 MHz"},
                {"name": "b.s", "kind": "lte-bs", "position": [50, 0, 1.5], "antenna": "sector", "noise_figure": 3},
            ],
            "links": [{"scheme": "lte-srs", "source": "ue", "receiver": "b.s"}],
            "tags": [{"name": "1", "position": [1, 0]}, {"name": "t", "position": [2, 0]}],
        }
    )


def test_keys_reach_items_by_name_index_or_star(scenario):
    assert scenario.replace({"radios.UE.frequency": "2 GHz"}).radios["ue"].frequency == 2e9
    assert scenario.replace({"radios[0].position.2": 2}).radios["ue"].position == (0, 0, 2)
    assert scenario.replace({"radios.b.s.noise_figure_db": 9}).radios["b.s"].noise_figure_db == 9
    assert scenario.replace({"links.lte-srs.symbol_time": "16 ms"}).links["lte-srs"].scheme.symbol_time == 0.016
    assert scenario.replace({"coverage.height": 2}).coverage.height == 2
    assert [tag.report_every for tag in scenario.replace({"tags.*.report_every": 5}).tags] == [5, 5]
    assert [tag.report_every for tag in scenario.replace({"tags.1.report_every": 5}).tags] == [5, None]
    assert "coverage" not in scenario.document


def test_a_key_inside_a_name_or_a_default_keeps_the_rest(scenario):
    antenna = scenario.replace({"radios.1.antenna.tilt": 6}).radios["b.s"].antenna
    assert (antenna.pattern, antenna.tilt_deg) == ("sector", 6)
    tag = scenario.replace({"links.0.tag.antenna_gain": 3}).links["lte-srs"].tag
    assert tag == scenario.links["lte-srs"].tag.model_copy(update={"antenna_gain_db": 3})


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("radios.eu.power", 'radios.eu.power: the list has no item "eu"'),
        ("radios.2.power", 'no item "2"'),
        ("radios..power", "this is not a key"),
        ("plan.targets.a.radius", "the scenario has no targets"),
        ("radios.ue.kind.x", 'kind has no part "x"'),
    ],
)
def test_wrong_keys(scenario, key, message):
    with pytest.raises(an.InputError, match=re.escape(message)):
        scenario.replace({key: 1})


def test_none_removes_a_key_and_arrays_are_values(scenario):
    changed = scenario.replace({"radios.b.s.antenna": None, "tags": None, "radios.ue.position": np.array([1, 2, 3])})
    assert "antenna" not in changed.document["radios"][1]
    assert (changed.tags, changed.radios["ue"].position) == ((), (1, 2, 3))
    assert (len(scenario.tags), scenario.radios["ue"].position) == (2, (0, 0, 1.5))


def test_wrong_changes(scenario):
    with pytest.raises(an.InputError, match="not a dict"):
        scenario.replace("seed")
    with pytest.raises(an.InputError, match="set the same value"):
        scenario.replace({"radios.ue.power": 1, "radios.*.power": 2})
    with pytest.raises(an.InputError, match=r"radios\[0\].pwer.*power"):
        scenario.replace({"radios.ue.pwer": 1})


@pytest.fixture
def room(tmp_path, monkeypatch):
    """A scenario whose map and antenna lie beside its file, loaded while the current folder is another."""
    folder = tmp_path / "project"
    folder.mkdir()
    outline = {"type": "Polygon", "coordinates": [[[0, 0], [6, 0], [6, 4], [0, 4], [0, 0]]]}
    features = [{"type": "Feature", "properties": {"building": "yes"}, "geometry": outline}]
    plan = {"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": features}
    (folder / "room.geojson").write_text(json.dumps(plan))
    cut = "".join(f"{angle} 0\n" for angle in range(360))
    (folder / "flat.msi").write_text(f"NAME flat\nGAIN 3 dBi\nHORIZONTAL 360\n{cut}VERTICAL 360\n{cut}")
    (folder / "room.toml").write_text(
        'site = { map = "room.geojson" }\n'
        'radios = [{ name = "ue", kind = "lte-ue", position = [1, 1, 1], frequency = "782 MHz" },\n'
        '    { name = "bs", kind = "lte-bs", position = [5, 3, 2], antenna = { file = "flat.msi" } }]\n'
        'links = [{ scheme = "lte-srs", source = "ue", receiver = "bs" }]\n'
        'tags = [{ name = "t", position = [2, 2, 1] }]\n'
        'simulation = { duration = "1 s" }\n'
    )
    monkeypatch.chdir(tmp_path)
    return an.load("project/room.toml")


@pytest.mark.parametrize("copied", [dict, copy.deepcopy, lambda tables: pickle.loads(pickle.dumps(tables))])
def test_a_copy_of_the_document_loads_from_any_folder(room, copied, root, monkeypatch):
    assert json.loads(room.provenance()["scenario"])["site"] == room.document["site"] == {"map": "room.geojson"}
    again = an.load(copied(room.document) | {"seed": 2})
    monkeypatch.chdir(root)
    assert an.load(copied(again.document)).site.bounds == room.site.bounds
    other_map = an.load(copied(room.document) | {"site": {"map": "maps/office.geojson"}})
    assert other_map.site.summary()["extent_m"][0] > 20


def test_a_new_map_is_looked_for_beside_the_file(room):
    shutil.copy(room.folder / "room.geojson", room.folder / "other.geojson")
    moved = room.replace({"site.map": "other.geojson"})
    assert moved.site is not room.site
    assert (moved.site.files[0].name, moved.name) == ("other.geojson", "room")


def test_a_radio_that_is_moved_off_the_map_is_warned_of(room):
    with pytest.warns(an.InputWarning, match="ue"):
        room.replace({"radios.ue.position": [900, 900, 1]})


def test_fifty_positions_of_a_phone_trace_no_other_radio_again(room, monkeypatch):
    traces = Counter()

    def without_disk(key, compute):
        source = next(part for part in reversed(key) if isinstance(part, np.ndarray))
        traces[tuple(source.round(3))] += 1
        return compute()

    monkeypatch.setattr(tracer, "cached", without_disk)
    monkeypatch.setattr(tracer, "ray_count", lambda zone, voxels: 2000)
    first = None
    for seed, x in enumerate(np.linspace(1, 4, 50)):
        an.simulate(room.replace({"radios.ue.position": [x, 1, 1], "seed": seed}), events=False)
        first = first or traces[5, 3, 2]
    assert traces[5, 3, 2] == first > 0
    assert len(traces) == 51


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 5},
        {"channel.max_depth": 1},
        {"radios.bs.antenna": "sector", "radios.bs.position.0": 4},
        {"calibration": {"frequency": "782 MHz", "wall_factors": {"concrete": 3}}},
    ],
)
def test_what_is_shared_changes_no_result(room, changes):
    before = an.field(room, "bs", [[2, 2, 1]])
    changed = room.replace(changes)
    assert an.field(changed, "bs", [[2, 2, 1]]) == an.field(changed.document, "bs", [[2, 2, 1]]) != before


def test_what_was_traced_is_freed_with_the_last_scenario_on_its_site(room):
    scenario = an.load(room.file)
    kept = weakref.ref(propagation_of(scenario).channel._tracer)
    del scenario
    gc.collect()
    gc.collect()  # the site goes in the first pass, and with it the entry that holds the tracer
    assert kept() is None
