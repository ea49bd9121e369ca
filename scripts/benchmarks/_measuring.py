"""Runs a piece of work in a fresh process with an empty cache, in this checkout or in the first release.

A benchmark that is compared with the first release may import only what that release has.
"""

import importlib
import inspect
import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("AMBIENT_NET_TEST_DATA", ROOT.parent / "shared" / "data"))
FIRST_RELEASE = "d99f632"


class Cost(NamedTuple):
    """What one call took, and what it returned."""

    seconds: float
    processor_seconds: float
    memory_gb: float
    """The peak of the whole process."""
    cache_gb: float
    """What the call left in the field cache."""
    result: Any

    def __str__(self) -> str:
        return (
            f"{self.seconds:.1f} s ({self.processor_seconds:.1f} s of processor time), "
            f"{self.memory_gb:.2f} GB of memory, {self.cache_gb:.2f} GB of cache"
        )


def measure(work: Callable[[Any], Any], argument: Any, warm_up: Any, first_release: bool = False) -> Cost:
    """The cost of `work(argument)`. Arguments and result must fit in JSON.

    Args:
        work: A function of a module in this folder.
        argument: The work that is timed.
        warm_up: A small piece of the same work. It runs first, so that the kernels are compiled and loaded.
        first_release: Whether `ambient_net` is that of `FIRST_RELEASE`.
    """
    package = _first_release() if first_release else ROOT
    request = [Path(inspect.getfile(work)).stem, work.__name__, argument, warm_up]
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder) / "cost.json"
        command = [sys.executable, __file__, json.dumps(request), str(answer)]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(package)}, check=True)
        return Cost(*json.loads(answer.read_text()))


def gigabytes(usage: resource.struct_rusage) -> float:
    """A process's peak memory."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def _first_release() -> Path:
    """Its files, from the git history. They are kept, so that its kernels are compiled once."""
    folder = ROOT / "build" / FIRST_RELEASE
    if not folder.is_dir():
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder


def _cost(module: str, function: str, argument: Any, warm_up: Any) -> Cost:
    import ambient_net as an

    if not Path(an.__file__).is_relative_to(os.environ["PYTHONPATH"]):
        sys.exit(f"ambient_net came from {an.__file__}, and not from {os.environ['PYTHONPATH']}.")
    warnings.simplefilter("ignore", an.InputWarning)
    work = getattr(importlib.import_module(module), function)
    with tempfile.TemporaryDirectory() as os.environ["AMBIENT_NET_CACHE"]:
        work(warm_up)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["AMBIENT_NET_CACHE"] = cache
        started = time.perf_counter()
        processor_started = time.process_time()
        result = work(argument)
        seconds = time.perf_counter() - started
        processor_seconds = time.process_time() - processor_started
        cache_bytes = sum(file.stat().st_size for file in Path(cache).rglob("*") if file.is_file())
    memory_gb = gigabytes(resource.getrusage(resource.RUSAGE_SELF))
    return Cost(seconds, processor_seconds, memory_gb, cache_bytes / 1e9, result)


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(json.dumps(_cost(*json.loads(sys.argv[1]))))
