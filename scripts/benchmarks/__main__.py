"""Runs each benchmark in its own process, and adds its peak memory. Exits with 1 if one misses its target."""

import os
import subprocess
import sys
from pathlib import Path

from _measuring import gigabytes

FOLDER = Path(__file__).parent


def run(name: str) -> bool:
    print(f"\n== {name}", flush=True)
    process = subprocess.Popen([sys.executable, "-u", FOLDER / f"{name}.py"])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    verdict = "MISSED its target" if process.returncode else "met its target"
    print(f"peak memory {gigabytes(usage):.2f} GB; {verdict}")
    return not process.returncode


known = sorted(file.stem for file in FOLDER.glob("[a-z]*.py"))
if set(sys.argv[1:]) - set(known):
    sys.exit(f"Name some of {', '.join(known)}, or none for all.")
sys.exit(not all([run(name) for name in sys.argv[1:] or known]))  # noqa: C419
