"""Against a scheduler and workers that run as separate processes on loopback, in a folder of their own."""

import json
import logging
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from distributed import Client
from scipy.io import wavfile
from shapely.geometry import box, mapping

import ambient_net as an
from ambient_net.errors import SetupError
from ambient_net.runtime import cluster
from ambient_net.runtime.progress import reporting_to
from ambient_net.schemes import registry
from ambient_net.study.sweeps.running import sweep

pytestmark = pytest.mark.filterwarnings("ignore:Cells of")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SCENARIO = {
    "channel": {"model": "38.901"},
    "radios": [
        {"name": "ue", "kind": "lte-ue", "position": [3, 3, 1.5], "frequency": "782 MHz"},
        {"name": "bs", "kind": "lte-bs", "position": [20, 7, 2.5]},
    ],
    "links": [{"name": "srs", "scheme": "lte-srs", "source": "ue", "receiver": "bs"}],
    "coverage": {"area": [[2, 2], [4, 4]], "resolution": 0.08},
}


class Machines:
    def __init__(self, folder):
        self.folder, self.processes, self.workers = folder, [], []
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        file, deadline = folder / "scheduler.json", time.monotonic() + 120
        while not (file.exists() and file.read_text().rstrip().endswith("}")) and time.monotonic() < deadline:
            time.sleep(0.1)
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        environment = os.environ | {"TMPDIR": str(self.folder)}
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def with_two_workers(self):
        while len(self.workers) < 2:
            self.workers.append(self._start("worker", self.address, "--no-nanny", "--nthreads", "1"))
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        return self.address

    @contextmanager
    def losing_a_worker(self):
        """Kills the older worker, which holds the shared data, while it has work."""

        def kill(title, done, total):
            if done == 2 and len(self.workers) == 2:
                with Client(self.address, set_as_default=False) as client:
                    assert all(client.processing().values())
                self.workers.pop(0).kill()

        with reporting_to(kill):
            yield
        assert len(self.workers) == 1


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    started = Machines(tmp_path_factory.mktemp("elsewhere"))
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


@pytest.fixture
def office(root, tmp_path):
    """A scenario whose map is gone once it has been read."""
    file = tmp_path / "office.geojson"
    file.write_bytes((root / "maps" / "office.geojson").read_bytes())

    def load(**tables):
        scenario = an.load(SCENARIO | {"site": {"map": file}} | tables)
        file.unlink()
        return scenario

    return load


def test_a_traced_map_equals_the_serial_one(machines, office):
    traced = office(channel={}, coverage={"area": [[2, 2], [8, 2.1]], "resolution": 0.08})  # two tiles
    spread = an.coverage(traced, scheduler=machines.with_two_workers())
    with pytest.MonkeyPatch.context() as patch:  # so that this one is not read from the workers' cache
        patch.setenv("AMBIENT_NET_CACHE", str(machines.folder / "other"))
        xr.testing.assert_identical(spread, an.coverage(traced, workers=1))
    assert spread.ber.min() < 0.1


def write_map(file, kind, *outlines):
    properties = {"building": "yes", "height": 3 if kind == "indoor" else 9}
    features = [{"type": "Feature", "properties": properties, "geometry": mapping(each)} for each in outlines]
    file.write_text(json.dumps({"type": "FeatureCollection", "units": "m", "kind": kind, "features": features}))


@pytest.fixture
def building(root, tmp_path, monkeypatch):
    """Everything that a worker cannot find for itself. The files are gone once they have been read."""
    folder = tmp_path / "inputs"
    folder.mkdir()
    write_map(folder / "ground.geojson", "indoor", box(0, 0, 8, 8))
    write_map(folder / "upper.geojson", "indoor", box(0, 0, 6, 6))
    write_map(folder / "district.geojson", "outdoor", box(-12, 0, -4, 8), box(14, 0, 22, 8))
    cut = "\n".join(f"{angle} {min(angle, 360 - angle) / 10}" for angle in range(0, 360, 10))
    (folder / "panel.msi").write_text(f"GAIN 9 dBi\nHORIZONTAL 36\n{cut}\nVERTICAL 36\n{cut}\n")
    (folder / "tags.csv").write_text("name,x,y,storey,link\nlow,3,3,0,own\nhigh,2.2,2,1,srs\n")
    manual = (root / "docs" / "extending.md").read_text(encoding="utf-8")
    source = next(block for block in re.findall(r"```python\n(.*?)```", manual, re.DOTALL) if "class Plain" in block)
    names = {"__name__": "manual"}
    exec(source, names)
    monkeypatch.setattr(registry, "_registered", {})
    an.register_scheme(names["PlainBpsk"])
    panel = {"file": "panel.msi", "azimuth": 45}
    tables = {
        "site": {
            "storeys": [{"map": "ground.geojson", "elevation": 0}, {"map": "upper.geojson", "elevation": 3}],
            "surroundings": "district.geojson",
        },
        "radios": [
            {"name": "ue", "kind": "lte-ue", "position": [2, 2, 4.5], "frequency": "782 MHz"},
            {"name": "bs", "kind": "lte-bs", "position": [15, 4, 11], "antenna": panel},
            {"name": "gate", "kind": "reader", "position": [1, 1, 2], "frequency": "915 MHz", "antenna": panel},
        ],
        "links": [*SCENARIO["links"], {"name": "own", "scheme": "plain-bpsk", "source": "gate"}],
        "tags": "tags.csv",
        "crowds": [{"name": "staff", "like": "ue", "count": 2}],
        "calibration": {
            "frequency": "915 MHz",
            "wall_factors": {"concrete": 0.5},
            "radios": {"gate": {"offset": "-3 dB", "kriging": [[3, 3, 1, 2.0]]}},
        },
        "coverage": {"area": [[2.5, 2.5], [4.5, 3.5]], "resolution": 1},
        "simulation": {"duration": "2 s"},
    }
    (folder / "building.toml").write_text(tomli_w.dumps(tables))
    scenario = an.load(folder / "building.toml")
    shutil.rmtree(folder)
    return scenario


def test_a_map_needs_none_of_the_scenarios_files(machines, building, monkeypatch):
    spread = an.coverage(building, scheduler=machines.with_two_workers())
    monkeypatch.setenv("AMBIENT_NET_CACHE", str(machines.folder / "other"))
    xr.testing.assert_identical(spread, an.coverage(building, workers=1))
    assert spread.sizes["storey"] == 2 and spread.reads_per_hour.sel(link="srs").max() > 0


def test_a_sweep_needs_none_of_the_scenarios_files(machines, building):
    changes = {"radios.gate.antenna.azimuth": [45, 225]}
    table = sweep(building, changes, scheduler=machines.with_two_workers()).table
    pd.testing.assert_frame_equal(table, sweep(building, changes, workers=1).table, check_exact=True)
    assert not table["error"].any()
    assert table["simulation_goodput_bps"][0] == an.simulate(building).summary["goodput_bps"] > 0


def test_a_map_survives_the_loss_of_a_worker(machines, office):
    scenario = office(coverage={"area": [[0, 2], [24, 2.2]], "resolution": 0.015, "tolerance": 0})
    address = machines.with_two_workers()
    with machines.losing_a_worker():
        spread = an.coverage(scenario, scheduler=address)
    xr.testing.assert_identical(spread, an.coverage(scenario, workers=1))


def test_a_sweep_survives_the_loss_of_a_worker(machines, office):
    scenario, settings = office(), {"links.srs.symbol_time": ["8 ms", "16 ms"]}
    address = machines.with_two_workers()
    with machines.losing_a_worker():
        spread = sweep(scenario, settings, seeds=8, scheduler=address).table
    pd.testing.assert_frame_equal(spread, sweep(scenario, settings, seeds=8, workers=1).table, check_exact=True)
    assert not spread["error"].any()


def test_a_stations_programme_travels_with_the_scenario(machines, tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    wavfile.write("show.wav", 8000, rng.standard_normal(1600).astype(np.float32))
    station = {"name": "fm", "kind": "fm-station", "bearing": 0, "level": "-30 dBm", "frequency": "95 MHz"}
    scenario = {
        "radios": [station | {"programme": "show.wav"}, {"name": "rx", "kind": "sdr", "position": [0, 0]}],
        "links": [{"scheme": "fm-remodulation", "source": "fm", "receiver": "rx"}],
        "coverage": {"resolution": 0.5},
    }
    xr.testing.assert_identical(an.coverage(scenario, scheduler=machines.address), an.coverage(scenario))
    assert [file.read_bytes() for file in machines.folder.rglob("show.wav")] == [(tmp_path / "show.wav").read_bytes()]


def test_a_failed_task_is_returned_and_another_version_is_refused(machines, monkeypatch):
    with cluster.connected(machines.address) as client:
        outcomes = dict(cluster.spread(client, int, [("good", ("1",)), ("bad", ("x",))]))
    assert outcomes["good"] == 1 and isinstance(outcomes["bad"], ValueError)
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with pytest.raises(SetupError, match=r"Install version 0\.0\.0"):
        an.coverage(SCENARIO, scheduler=machines.address)


def test_a_lost_scheduler_is_reported_without_a_traceback(machines, monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    with cluster.connected(machines.address) as client, pytest.raises(SetupError, match="scheduler was lost"):
        monkeypatch.setattr(client, "_timeout", 0.5)
        for _ in cluster.spread(client, time.sleep, [(index, (0.2,)) for index in range(50)]):
            machines.scheduler.kill()
    assert not [record for record in caplog.records if record.name.startswith("distributed")]


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer(listens, monkeypatch, capfd):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(an.InputError, match=f"no Dask scheduler answers at {address}"):
            sweep(SCENARIO, seeds=2, scheduler=address)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("address", ["", "8786", "tcp://:8786", "tcp://127.0.0.1"])
def test_what_is_no_address_is_refused(address):
    with pytest.raises(an.InputError, match="is not the address of a scheduler"):
        an.coverage(SCENARIO, scheduler=address)


def test_the_local_cluster_stays_on_loopback_and_needs_no_guard_in_a_script(tmp_path):
    script = f"""
import os, psutil, warnings
from ambient_net.study.sweeps.running import sweep
from ambient_net.runtime.progress import reporting_to

def look(title, done, total):
    if done == 1:
        family = [psutil.Process(), *psutil.Process().children()]
        print(*{{end.laddr.ip for process in family for end in process.net_connections()}}, len(family) > 2)

before = dict(os.environ)
with reporting_to(look):
    table = sweep({SCENARIO!r}, seeds=3, workers=2).table
print(table.equals(sweep({SCENARIO!r}, seeds=3, workers=1).table), before == os.environ)
"""
    (tmp_path / "study.py").write_text(script)
    done = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (done.stdout, done.stderr) == ("127.0.0.1 True\nTrue True\n", "")
