import importlib
import sys

import numba
import pytest

from ambient_net.cli import console
from ambient_net.runtime.parallel import in_threads
from ambient_net.runtime.progress import measuring

KERNEL = """
from parts import OFFSET, Pair, scaled

from ambient_net.runtime.compiling import compiled

@compiled()
def total(pair):
    return scaled(pair.first) + OFFSET[1]
"""

PARTS = """
from collections import namedtuple

import numpy as np

from ambient_net.runtime.compiling import inline

Pair = namedtuple("Pair", "first second")
FACTOR = 2.0
OFFSET = np.array([0.0, 100.0])

@inline
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Imports the kernel anew beside the given text of the module that it uses. Gives its result and cache hits."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "InTreeCacheLocator")
    (tmp_path / "hot_loop.py").write_text(KERNEL)

    def run(parts):
        (tmp_path / "parts.py").write_text(parts)
        importlib.invalidate_caches()
        try:
            module = importlib.import_module("hot_loop")
            return module.total(module.Pair(3.0, 5.0)), module.total.stats.cache_hits.total()
        finally:
            del sys.modules["hot_loop"], sys.modules["parts"]

    return run


def test_an_unchanged_kernel_is_not_compiled_again(release):
    assert release(PARTS) == (106, 0)
    assert release(PARTS + "UNUSED = 1\n") == (106, 1)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("FACTOR * x", "FACTOR * x * x", 118),
        ("FACTOR = 2.0", "FACTOR = 10.0", 130),
        ("100.0", "1000.0", 1006),
        ("first second", "second  first", 110),
    ],
)
def test_a_change_in_another_file_reaches_the_kernel(release, tmp_path, old, new, expected):
    release(PARTS)
    assert release(PARTS.replace(old, new)) == (expected, 0)


def test_damaged_machine_code_is_compiled_again(release, tmp_path):
    release(PARTS)
    (file,) = tmp_path.rglob("*.kernel")
    damaged = bytearray(file.read_bytes())
    damaged[len(damaged) // 2] ^= 4
    file.write_bytes(damaged)
    assert release(PARTS) == (106, 0)


def test_a_kernel_runs_where_no_folder_can_be_written(release, tmp_path):
    (tmp_path / "__pycache__").write_text("in the way")
    assert release(PARTS) == (106, 0)


def test_no_kernel_uses_numbas_own_cache(root):
    files = [file.name for file in (root / "ambient_net").rglob("*.py") if b"cache=True" in file.read_bytes()]
    assert files == ["compiling.py"]


@pytest.mark.parametrize("on_terminal", [False, True])
def test_the_progress_display_tells_of_a_first_compilation_only(release, monkeypatch, capsys, on_terminal):
    monkeypatch.setattr(console, "_QUIET_SECONDS", -1)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_terminal)
    monkeypatch.setenv("TERM", "xterm")
    told = []
    for _ in range(2):
        with console.showing_progress(), measuring("Work", 10):
            list(in_threads(release, [PARTS]))
        told.append("Compiling" in capsys.readouterr().err)
    assert told == [True, False]
