import pytest

import ambient_net as an
from ambient_net.study.sweeps.settings import parse_settings


def test_settings_as_a_shell_passes_them():
    texts = ["seed=1, 2", "a=8 ms,16ms", "b=[0,0,1.5],[[1,2],[3,−4]]", "c=true,1e-2,\"x,y\",'1'", "d={a=1,b=2},[ue,bs]"]
    assert parse_settings(texts) == {
        "seed": [1, 2],
        "a": ["8 ms", "16ms"],
        "b": [[0, 0, 1.5], [[1, 2], [3, -4]]],
        "c": [True, 0.01, "x,y", "1"],
        "d": [{"a": 1, "b": 2}, ["ue", "bs"]],
    }


@pytest.mark.parametrize(
    ("texts", "cause"),
    [(["seed"], "not a setting"), (["a=1,,2"], "empty"), (["a=[1,2"], "do not match"), (["a=1", "a=2"], "twice")],
)
def test_wrong_settings(texts, cause):
    with pytest.raises(an.InputError, match=cause):
        parse_settings(texts)


def test_any_setting_is_parsed_or_refused(rng):
    parsed = 0
    for _ in range(1000):
        try:
            parsed += bool(parse_settings(["key=" + "".join(rng.choice([*"[]{},\"'=1a. \n"], 5))])["key"])
        except an.InputError:
            continue
    assert 100 < parsed < 900
