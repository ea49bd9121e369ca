"""Tags on the LTE downlink, read by phones that move and by crowds."""

import warnings

import numpy as np
import pytest

import ambient_net as an
from ambient_net.errors import InputError, InputWarning

MAST = {"name": "mast", "kind": "lte-bs", "position": [0, 200, 20], "frequency": "751 MHz"}
OTHER = MAST | {"name": "other", "position": [0, -500, 20]}


def site(phone, link, tags, duration, **tables):
    return {
        "radios": [MAST, OTHER, {"name": "phone", "kind": "lte-ue"} | phone],
        "links": [{"name": "crs", "scheme": "lte-crs", "source": "mast", "receiver": "phone"} | link],
        "tags": [{"name": f"t{index}", "position": position} for index, position in enumerate(tags)],
        "simulation": {"duration": duration},
    } | tables


def delivered_share(tables, fidelity="model"):
    tables["simulation"]["fidelity"] = fidelity
    tags = an.simulate(an.load(tables)).tags
    return tags.frames_delivered.sum() / tags.frames_sent.sum()


def walk(duration, **link):
    phone = {"position": [-0.6, 0, 1.5], "route": {"waypoints": [[0.6, 0]], "speed": 1.4}}
    return site(phone, {"bandwidth": "1.4 MHz", "symbol_time": "4 ms"} | link, [[0, 0.25, 1.5]], duration)


@pytest.mark.parametrize(("modulation", "snr"), [("fsk", 35), ("dbpsk", 30)])
def test_a_walking_phone_delivers_alike_at_both_fidelities(modulation, snr):
    model = delivered_share(walk(100, modulation=modulation, snr=snr))
    assert 0.1 < model < 0.6
    assert delivered_share(walk(20, modulation=modulation, snr=snr), "waveform") == pytest.approx(model, abs=0.15)


def test_the_code_carries_frames_through_the_nulls_that_a_walker_meets():
    low, high, strong = (delivered_share(walk(100, code="convolutional", snr=snr)) for snr in (8, 10, 15))
    assert low < delivered_share(walk(25, code="convolutional", snr=9), "waveform") < high < 0.95 < strong
    assert delivered_share(walk(30, snr=15)) < 0.05


def crowd(y, duration, **keys):
    people = {"name": "people", "like": "phone", "count": 12, "area": [[-4, y - 4], [4, y + 4]], "active": 1} | keys
    return site({"position": [50, 190, 1.5]}, {}, [[0, y, 1.2]], duration, crowds=[people])


def test_members_meet_the_other_cell_where_they_are():
    # The radio that they copy is beside the mast. At y = −400 the other cell is 15 dB the stronger.
    assert delivered_share(crowd(100, 100)) > 0.5
    assert delivered_share(crowd(-400, 100)) < 0.02


@pytest.mark.parametrize("keys", [{"walk": 3, "pause": 12}, {"walk": 10, "pause": 0, "speed": 0.05, "count": 6}])
def test_the_map_of_reads_agrees_with_a_simulation(keys):
    tables = crowd(-100, 2400, **keys)
    tables["coverage"] = {"area": [[0, -100], [0.1, -99.9]], "resolution": 0.1, "height": 1.2}
    scenario = an.load(tables)
    simulated = an.simulate(scenario).tags.frames_delivered.sum() * 3600 / 2400
    mapped = an.coverage(scenario).reads_per_hour.mean().item()
    print(mapped, simulated)
    assert 100 < simulated < 3000
    assert mapped == pytest.approx(simulated, rel=0.25)


def test_a_crowd_cannot_carry_the_base_station():
    with pytest.raises(InputError, match="Name the `receiver`"):
        an.load(crowd(0, 1, like="mast"))


def beside_the_phone(tags, duration, **link):
    link = {"bandwidth": "1.4 MHz", "sir": "25 dB"} | link
    tables = site({"position": [0, 0, 1.5]}, link, [[x, y, 1.5] for x, y in tags], duration)
    tables["radios"].remove(OTHER)
    tables["tags"] = [tag | {"payload_bytes": 2} for tag in tables["tags"]]
    return tables


def test_a_tag_near_a_null_beside_a_stronger_one_delivers_alike_at_both_fidelities():
    tables = beside_the_phone([(-0.32, -0.022), (0.241, -0.037)], 6, modulation="bpsk")
    assert delivered_share(tables, "waveform") == pytest.approx(delivered_share(tables), abs=0.2)


def test_what_an_absorbing_tag_scatters_does_not_grow_with_its_frames():
    tables = beside_the_phone([(0.137, -0.052)], 1, symbol_time="3 ms")
    short, long = (np.mean(abs(an.capture(tables, "crs", duration=each).estimates.values) ** 2) for each in (0.4, 2))
    assert long == pytest.approx(short, rel=0.03)


def test_a_run_warns_of_a_tag_that_another_moves_into_a_null():
    tables = beside_the_phone([(-0.199, -0.088), (-0.266, 0.124), (0.105, 0.07)], 6, modulation="bpsk")
    with pytest.warns(InputWarning, match='"t0" may be far off'):
        delivered_share(tables)
    assert delivered_share(tables, "waveform") < 0.9
    tables["simulation"] |= {"access": "tdma"}
    with warnings.catch_warnings(action="error"):
        assert delivered_share(tables) == delivered_share(tables, "waveform") == 1
