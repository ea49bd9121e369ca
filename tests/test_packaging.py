"""What the package depends on, and what it loads to start."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest


def test_every_import_is_declared_and_every_dependency_is_imported(root):
    modules = set()
    for file in (root / "ambient_net").rglob("*.py"):
        for line in re.findall(r"^ *(?:import [\w.]+$|import [\w.]+ .*|from [\w.]+ import )", file.read_text(), re.M):
            modules.add(line.split()[1].partition(".")[0])
    providers = packages_distributions()
    imported = {
        name.lower().replace("_", "-")
        for module in modules - sys.stdlib_module_names - {"ambient_net"}
        for name in providers[module]
    }
    requirements = tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
    assert imported - declared == {"distributed"}  # as an extra of dask
    assert declared - imported == {"h5netcdf", "h5py"}  # xarray writes NetCDF through these


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic", "rich"}),
        (["check", "scenarios/tags_around_phone.toml"], {"matplotlib", "scipy.signal", "scipy.stats"}),
    ],
)
def test_quick_commands_leave_slow_libraries_alone(root, arguments, unwanted):
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from ambient_net.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *arguments], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0
    assert not unwanted & set(done.stdout.splitlines()[-1].split())
