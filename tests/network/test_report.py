import pytest

import ambient_net as an
from ambient_net.network import simulate
from ambient_net.report.results.network import describe_simulation, write_simulation
from ambient_net.runtime.progress import reporting_to

NEAR = [1, 0.5, 1.5]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_smart_building_runs_four_systems_and_gives_the_same_files(root, tmp_path):
    scenario = an.load(root / "scenarios" / "smart_building.toml")
    short = an.scenario.rebuild(scenario, scenario.document | {"simulation": {"duration": "40 s"}})
    for folder in "ab":
        run = simulate(short)
        write_simulation(run, tmp_path / folder)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert sorted(contents(tmp_path / "a")) == ["sources.csv", "spectrum.png", "tags.csv", "timeline.png"]
    assert scenario.channel.model_for(scenario.site) == "ray-traced"
    assert len(run.tags) >= 50
    assert list(run.summary["links"]) == ["lte", "802.11b", "802.11n", "fm"]
    assert all(link["delivery_rate"] > 0.8 for link in run.summary["links"].values())


@pytest.mark.parametrize(
    ("tag", "changes", "cause", "words"),
    [
        ([900, 0], {"link": {"tag": "ideal"}}, "weak_signal", "too weak at the receiver (an SNR of -"),
        ([90, 0], {}, "below_threshold", "too weak for the tag to detect (-56 dBm at best)"),
        (NEAR, {"source": {"traffic": "none"}}, "source_silent", "the source never sent"),
        (NEAR, {"source": {"schedule": {"start": "1 h"}}}, "source_silent", "the source never sent"),
        (NEAR, {"energy": {"initial": 0}}, "no_energy", "too little energy"),
        (NEAR, {"energy": {"capacitance": "1 uF", "light": "1 mW"}}, "brown_out", "larger capacitor"),
        ({"position": NEAR, "report_every": "9 h"}, {}, "run_too_short", "Simulate for longer"),
    ],
)
def test_a_run_in_which_no_tag_is_read_says_why(wifi, tag, changes, cause, words):
    run = simulate(wifi([tag], duration=0.2, **changes))
    lines = describe_simulation(run)
    assert run.summary["why_unheard"] == {cause: 1}
    assert lines[0].startswith("No tag was read in 0.2 s")
    assert any(words in line for line in lines)


def test_a_run_without_tags_is_drawn_and_its_events_do_not_outlive_it(wifi, tmp_path):
    write_simulation(simulate(wifi([], duration=0.01, events=True)), tmp_path)
    assert (tmp_path / "events.csv").read_text().startswith("time_s,duration_s,kind,name,outcome,time_ns\n0.0,0.01,on")
    run = simulate(wifi([], duration=0.01))
    assert sorted(write_simulation(run, tmp_path)) == sorted(tmp_path.iterdir())
    assert "no tags" in describe_simulation(run)[0]


def test_ctrl_c_leaves_earlier_results_whole(carrier, tmp_path, monkeypatch):
    def interrupt(description, done, total):
        if done == total // 2:
            raise KeyboardInterrupt

    def half_save(figure, path, **_):
        path.write_bytes(b"half")
        raise KeyboardInterrupt

    scenario = carrier([{"name": "=$a_$", "position": NEAR}], duration=1)
    scenario["links"] = [{"name": "link", "scheme": "monostatic", "source": "source"}]
    run = simulate(scenario)
    write_simulation(run, tmp_path)
    earlier = contents(tmp_path)
    assert b"\n'=$a_$," in earlier["tags.csv"]
    with reporting_to(interrupt), pytest.raises(KeyboardInterrupt):
        write_simulation(simulate(scenario | {"seed": 2}), tmp_path)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", half_save)
    with pytest.raises(KeyboardInterrupt):
        write_simulation(run, tmp_path)
    assert contents(tmp_path) == earlier


def test_the_close_up_finds_a_tag_that_seldom_sends(wifi):
    run = simulate(wifi([{"position": NEAR, "report_every": "0.7 s"}], duration=3))
    opens, closes = run.timeline.window
    assert closes - opens == pytest.approx(0.012)
    assert run.timeline.events.query("kind == 'frame'").time_s.between(opens, closes).sum() == 1
