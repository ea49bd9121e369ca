"""A scheme of the user's own, without a package: the one that the manual shows."""

import importlib
import pickle
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ambient_net as an
from ambient_net.scenario.io.bundle import ScenarioBundle
from ambient_net.schemes import Scheme, registry
from ambient_net.study.sweeps import point, running

MANUAL = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
SOURCE = next(block for block in re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL) if "class PlainBpsk" in block)
SCENARIO = {
    "radios": [{"name": "r", "kind": "reader", "position": [0, 0, 2], "frequency": "900 MHz", "power": "-30 dBm"}],
    "links": [{"name": "own", "scheme": "plain-bpsk", "source": "r", "symbol_time": "2 ms"}],
    "tags": [{"name": "near", "position": [2, 0, 1.5]}, {"name": "far", "position": [60, 0, 1.5]}],
    "simulation": {"duration": "2 s", "fidelity": "waveform"},
}


@pytest.fixture
def plain_bpsk(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    names = {"__name__": "manual"}
    exec(SOURCE, names)
    return names["PlainBpsk"]


def variant(base, **members):
    return type("Mine", (base,), {"__module__": __name__, **members})


def use_all():
    an.ber_curve("plain-bpsk", [0, 3])
    an.ber_curve("plain-bpsk", [0], "waveform", bits=100)
    return an.simulate(SCENARIO)


def test_a_registered_scheme_gives_curves_and_runs_in_a_simulation(plain_bpsk):
    assert an.register_scheme(plain_bpsk) is plain_bpsk
    assert an.ber_curve("Plain BPSK", 0).ber.item() == pytest.approx(0.0786, abs=1e-4)  # Q(√2)
    near, far = use_all().tags.frames_delivered
    assert near > 0 == far


def test_a_scheme_reaches_a_process_that_cannot_import_its_module(plain_bpsk, tmp_path, monkeypatch):
    (tmp_path / "my_module.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    an.register_scheme(importlib.import_module("my_module").PlainBpsk)
    scenario = an.load(SCENARIO)
    worker = """import pickle, sys
bundle, document = pickle.load(sys.stdin.buffer)
with bundle.unpacked(document) as scenario:
    scheme = scenario.links["own"].scheme
    print(scheme.bit_rate(None), round(scheme.curve(0.0), 4))
"""
    sent = pickle.dumps((ScenarioBundle.of(scenario), scenario.document))
    done = subprocess.run([sys.executable, "-c", worker], input=sent, capture_output=True)
    assert done.stdout.split() == [b"500.0", b"0.0786"], done.stderr.decode()


def test_each_point_of_a_sweep_brings_its_own_scheme(plain_bpsk, monkeypatch):
    def in_a_new_worker(*arguments):
        with monkeypatch.context() as worker:
            worker.setattr(registry, "_registered", {})
            return point.run_point(*arguments)

    monkeypatch.setattr(running, "run_point", in_a_new_worker)
    an.register_scheme(plain_bpsk)
    an.register_scheme(variant(plain_bpsk, name="other", __module__="manual"))
    table = an.sweep(SCENARIO, {"links.own.scheme": ["plain-bpsk", "other"]}, workers=1).table
    assert table.simulation_tags_heard.tolist() == [1, 1]


def test_a_sweep_does_not_resume_the_results_of_an_earlier_version_of_the_class(plain_bpsk, tmp_path):
    def tags_read(scheme):
        an.register_scheme(scheme)
        return an.sweep(SCENARIO, seeds=1, folder=tmp_path, workers=1).table.simulation_tags_heard.item()

    class Deaf(plain_bpsk):
        def exchange(self, ends, tags, rng):
            return [1 - tag.bits for tag in tags]

    assert (tags_read(plain_bpsk), tags_read(Deaf)) == (1, 0)


def test_a_sweep_shows_where_a_scheme_raised(plain_bpsk):
    def divides(*arguments):
        return 1 / 0

    an.register_scheme(variant(plain_bpsk, performance=divides, __module__="manual"))
    with pytest.warns(an.InputWarning, match=r"(?s)ZeroDivisionError.*test_registered.py.*in divides"):
        an.sweep(SCENARIO, seeds=1, workers=1)


def test_a_class_that_is_no_whole_scheme_is_refused(plain_bpsk):
    class Half(Scheme):
        def band(self, source): ...

    methods = {name: vars(plain_bpsk)[name] for name in Scheme.__abstractmethods__}
    for scheme, message in [
        (dict, "is not a subclass of ambient_net.schemes.Scheme"),
        (plain_bpsk(), "Give the class itself, PlainBpsk"),
        (Half, r"Half: it does not define bit_rate\(\), curve\(\), exchange\(\), performance\(\), trial\(\)"),
        (variant(Scheme, **methods), "Mine.name: the class does not declare it"),
        (variant(plain_bpsk, name="LTE SRS"), 'Mine.name: "LTE SRS" is a built-in scheme'),
        (variant(plain_bpsk, sources="reader"), "Mine.sources: 'reader' is of the wrong kind"),
        (variant(plain_bpsk, receivers=("raeder",)), 'Mine.receivers: .*Did you mean "reader"'),
    ]:
        with pytest.raises(an.InputError, match=message):
            an.register_scheme(scheme)


@pytest.mark.parametrize(
    ("method", "spoil", "message"),
    [
        ("band", lambda band: band.width, "one float"),
        ("bit_rate", lambda rate: None, "None"),
        ("performance", lambda result: (result.ber, result.snr_db), "a tuple of 2"),
        (
            "performance",
            lambda result: replace(result, ber=result.ber[:, None]),
            r"an array .*, 1\) as ber",
        ),
        ("curve", np.mean, "one float64"),
        ("trial", lambda counts: counts[0], "one int"),
        ("exchange", np.concatenate, r"an array of shape \(\d+,\) for \d+ frame"),
        ("exchange", lambda frames: [bits[1:] for bits in frames], r"an array of shape \(79,\) for frame 0"),
        ("exchange", lambda frames: [2.0 * bits - 1 for bits in frames], "values other than 0 and 1"),
    ],
)
def test_a_wrong_result_names_the_method(plain_bpsk, method, spoil, message):
    right = getattr(plain_bpsk, method)
    an.register_scheme(variant(plain_bpsk, **{method: lambda *arguments: spoil(right(*arguments))}))
    with pytest.raises(an.InputError, match=f"Mine.{method}: it returned {message}"):
        use_all()


@pytest.mark.parametrize("method", ["check", "band", "performance", "curve", "trial", "exchange"])
def test_an_exception_in_a_scheme_keeps_its_own_traceback(plain_bpsk, method):
    def fails(*arguments):
        raise ValueError("mine")

    an.register_scheme(variant(plain_bpsk, **{method: fails}))
    with pytest.raises(ValueError, match=r"^mine$") as caught:
        use_all()
    assert caught.traceback[-1].name == "fails"
