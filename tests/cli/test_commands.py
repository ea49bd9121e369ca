import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ambient_net.cli import main

SCENARIO = """
name = "Beside a phone"
seed = 7
{site}
[[radios]]
name = "ue"
kind = "lte-ue"
position = [18, 7, 1.5]
frequency = "782 MHz"

[[radios]]
name = "bs"
kind = "lte-bs"
position = [6, 7, 2.5]

[[links]]
name = "srs"
scheme = "lte-srs"
source = "ue"
receiver = "bs"
snr = "10 dB"

[coverage]
area = [[17, 6], [19, 8]]
resolution = 0.05
"""
TAGS = '[[tags]]\nname = "t1"\nposition = [17.6, 7, 1.5]\n[plan]\ntags = 1\n[simulation]\nduration = "5 s"\n'


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def file(tmp_path):
    (tmp_path / "phone.toml").write_text(SCENARIO.format(site=""))
    return tmp_path / "phone.toml"


def in_a_new_process(*arguments, folder, **environment):
    """The exit status, standard error, and which of the two heavy libraries were imported."""
    code = (
        "import sys, atexit; atexit.register(lambda: print({'sionna', 'tensorflow'} & set(sys.modules) or ''));"
        "from ambient_net.cli import main; main()"
    )
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, env=os.environ | environment)
    return done.returncode, done.stderr, done.stdout.splitlines()[-1]


def test_run_does_all_that_the_file_asks_for(command, file, tmp_path):
    file.write_text(file.read_text() + TAGS)
    status, out, err = command("run", file, "-o", "results", "--json")
    summary, folder = json.loads(out), tmp_path / "results"
    assert status == 0
    (warning,) = (line for line in err.splitlines() if not re.fullmatch(r".*: \d+%(, .* left)?", line))
    assert warning.startswith("Warning: Cells of 50 mm are too coarse")
    assert summary == json.loads((folder / "summary.json").read_text())
    assert (summary["format"], summary["seed"], json.loads(summary["scenario"])["name"]) == (1, 7, "Beside a phone")
    assert {"coverage", "plan", "simulation"} < set(summary)
    assert {"report.html", "srs_ber.png", "plan.csv", "planned.toml", "timeline.png"} < {
        path.name for path in folder.iterdir()
    }
    assert not list(folder.glob(".*"))
    assert len(pd.read_csv(folder / "tags.csv")) == 2
    with xr.open_dataset(folder / "coverage.nc") as maps:
        assert (maps.ber.dims, maps.attrs["seed"]) == (("link", "y", "x"), 7)
    assert command("simulate", folder / "planned.toml", "-o", "again")[0] == 0
    assert (tmp_path / "again" / "tags.csv").read_text() == (folder / "tags.csv").read_text()


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ('"782 MHz"', '"782 ms"', ["radios[0].frequency", "MHz"]),
        ("resolution", "resolutoin", ["coverage.resolutoin", '"resolution"']),
        ("street.geojson", "nowhere.geojson", ["nowhere.geojson", "no such file"]),
        ('receiver = "bs"', 'receiver = "bts"', ["links[0].receiver", '"bs"']),
        ("[18, 81, 1.5]", "[20, 100, 1.5]", ["radios[0].position", "inside a solid"]),
        ("0.05", "0.00001", ["coverage.resolution", "too large"]),
    ],
)
@pytest.mark.parametrize("name", ["check", "run"])
def test_a_mistake_gets_status_2_and_one_message(command, root, tmp_path, name, old, new, told):
    text = SCENARIO.format(site=f'[site]\nmap = "{(root / "maps" / "street.geojson").as_posix()}"')
    text = text.replace("[18, 7,", "[18, 81,").replace("[6, 7,", "[6, 81,")
    (tmp_path / "wrong.toml").write_text(text.replace(old, new))
    status, out, err = command(name, "wrong.toml")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert all(part in err for part in ["wrong.toml", *told])
    assert not (tmp_path / "out").exists()


def test_an_output_that_is_a_file_is_refused(command, file):
    status, _, err = command("coverage", file, "-o", file / "below")
    assert status == 2
    assert "need a folder" in err
    file.with_name("link").symlink_to("nowhere")
    assert command("coverage", file, "-o", "link")[0] == 2


def test_an_interruption_leaves_earlier_results_whole(command, file, tmp_path, monkeypatch):
    command("coverage", file)
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    def cut_short(path, content):
        path.write_text("half a file")
        raise KeyboardInterrupt

    monkeypatch.setattr("pathlib.Path.write_bytes", cut_short)
    status, _, err = command("coverage", file)
    assert (status, "Interrupted" in err) == (1, True)
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_lack_of_memory_is_told_with_its_cure(command, file, monkeypatch):
    def exhaust(_):
        raise MemoryError

    monkeypatch.setattr("ambient_net.scenario.load", exhaust)
    status, _, err = command("coverage", file)
    assert (status, err) == (1, "Error: there is not enough memory. Use a coarser grid or a smaller area.\n")


def test_init_writes_an_example_that_stands_alone_and_overwrites_nothing(command, tmp_path):
    for name in json.loads(command("init", "--list", "--json")[1]):
        assert command("init", name, "-o", name)[0] == 0
        assert '"../' not in (tmp_path / name / f"{name}.toml").read_text()
    assert command("check", "office/office.toml")[0] == 0
    (tmp_path / "office" / "office.toml").write_text("mine")
    assert command("init", "-o", "office")[0] == 2
    assert (tmp_path / "office" / "office.toml").read_text() == "mine"


def test_probe_gives_the_link_budget_and_takes_negative_coordinates(command, file):
    status, out, _ = command("probe", file, "-2", "7", "--bits", "0", "--json")
    (link,) = json.loads(out)["links"]
    assert status == 0
    assert link["budget"]["to_tag_db"] == pytest.approx(-56.33, abs=0.01)  # Friis over 20 m at 782 MHz
    assert "too weak" in link["verdict"]
    status, out, _ = command("probe", file, "17.6", "7", "--bits", "200")
    assert "It works here" in out
    assert "0 of 200 bits" in out


def test_link_draws_the_waveform_beside_the_model(command, tmp_path):
    assert command("link", "lte-srs", "--snr", "0:5:5", "--set", "modulation=dbpsk", "--bits", "1e3")[0] == 0
    table = pd.read_csv(tmp_path / "out" / "lte-srs.csv")
    assert table.ber_model.tolist() == pytest.approx([0.400, 0.204], abs=1e-3)  # 2p(1 − p) of Liao et al.
    assert table.ber_waveform.tolist() == pytest.approx([0.400, 0.204], abs=0.05)
    assert (tmp_path / "out" / "lte-srs.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    "wrong",
    [
        ["lte"],
        ["lte-srs", "--snr", "5:0:1"],
        ["lte-srs", "--set", "bits=3"],
        ["lte-srs", "--set", "modulation=" + "[" * 2000],
    ],
)
def test_link_refuses_what_it_cannot_draw(command, wrong):
    status, _, err = command("link", *wrong)
    assert (status, len(err.splitlines())) == (2, 1)


def test_decode_prints_json_lines(command, tmp_path):
    from ambient_net.phy.wifi_frame import append_fcs
    from ambient_net.phy.wifi_ofdm.modes import Mode
    from ambient_net.phy.wifi_ofdm.transmitter import Transmitter

    psdu = append_fcs(bytes(range(40)))
    packet = Transmitter(Mode(0, ht=True))(np.frombuffer(psdu, np.uint8)[None], np.array([93]))
    np.pad(np.asarray(packet)[0], 500).astype(np.complex64).tofile(tmp_path / "air.bin")
    status, out, _ = command("decode", "air.bin", "--phy", "wifi-ofdm", "--format", "cf32_le", "--rate", "20e6")
    assert status == 0
    assert json.loads(out) == {
        "offset": pytest.approx(500, abs=8),
        "rate_mbps": 6.5,
        "psdu_hex": psdu.hex(),
        "fcs_ok": True,
    }


def test_sweep_writes_a_row_for_each_value(command, file, tmp_path):
    status, out, _ = command("sweep", file, "--set", "links.srs.snr=5 dB,15 dB", "--workers", "1")
    assert status == 0
    assert all(shown in out for shown in ("coverage_srs_reliable_share", " 5 dB", "15 dB"))
    weak, strong = pd.read_csv(tmp_path / "out" / "sweep.csv").coverage_srs_covered_area_m2
    assert 0 < weak < strong


def test_light_commands_load_no_heavy_library(root, file, tmp_path):
    assert in_a_new_process("--help", folder=tmp_path) == (0, "", "")
    assert in_a_new_process("check", root / "scenarios" / "city_lte.toml", folder=tmp_path)[::2] == (0, "")
    file.write_text(SCENARIO.format(site=f'[site]\nmap = "{(root / "maps" / "office.geojson").as_posix()}"'))
    fresh = {"AMBIENT_NET_CACHE": str(tmp_path / "cache")}
    assert in_a_new_process("coverage", file, folder=tmp_path, **fresh)[::2] == (0, "{'sionna'}")
    assert in_a_new_process("coverage", file, folder=tmp_path, **fresh)[::2] == (0, "")


def test_without_llvm_sionnas_own_solver_says_how_to_install_it(root, file, tmp_path):
    lacking = {"DRJIT_LIBLLVM_PATH": "none.so", "CUDA_VISIBLE_DEVICES": "", "AMBIENT_NET_CACHE": str(tmp_path / "new")}
    site = f'[site]\nmap = "{(root / "maps" / "office.geojson").as_posix()}"\n[channel]\nmodel = "sionna"'
    file.write_text(SCENARIO.format(site=site) + TAGS)
    status, err, _ = in_a_new_process("simulate", file, folder=tmp_path, **lacking)
    assert (status, "Traceback" in err) == (1, False)
    assert all(system in err for system in ("apt install", "brew install", "winget install"))


def test_a_result_never_replaces_an_input(command, file, tmp_path):
    mine = "name,x,y,report_every\nt1,17.6,7,5 s\n"
    (tmp_path / "tags.csv").write_text(mine)
    file.write_text('tags = "tags.csv"' + file.read_text())
    for name in ("simulate", "run"):
        status, _, err = command(name, file, "-o", ".")
        assert (status, "tags.csv: this file is read as input" in err) == (2, True)
    assert (tmp_path / "tags.csv").read_text() == mine
    file.write_text(file.read_text() + "[plan]\ntags = 1\n")
    assert command("plan", file.rename(tmp_path / "planned.toml"), "-o", tmp_path)[0] == 2


def test_check_describes_the_plan_and_keeps_the_digits_of_a_national_grid(command, file):
    text = SCENARIO.format(site="").replace("[18, 7,", "[465126.25, 5247460.5,")
    assets = '[{ name = "a", position = [1, 2] }, { name = "b", position = [4, 2, 0.5] }]'
    file.write_text(f"{text}[plan]\ntargets = {assets}\n[simulation]\nduration = '2 min'")
    status, out, _ = command("check", file)
    assert status == 0
    assert "at [465126.25, 5247460.5, 1.5]" in out
    assert "x = 1 to 4 m, y = 2 m and z = 0.5 to 1.5 m" in out
    assert "1 run of 120 s" in out
