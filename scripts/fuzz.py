"""Feeds one of the file readers with mutated files, guided by coverage. CONTRIBUTING.md says how to run it.

A reader may return a result, warn with `InputWarning` or raise `InputError`. Anything else is a finding: another
exception, a `RuntimeWarning` from the package, a crash, or an input that takes too much time or memory. The first input
of each finding is kept with its traceback, and fuzzing goes on. The corpus and the totals carry over to the next run.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from fuzzing.execution import Fault, execute, limit_resources
from fuzzing.records import Records
from fuzzing.targets import TARGETS, module_of


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--minutes", type=float, default=10, help="CPU time to reach, with that of earlier runs")
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir()) / "ambient-net-fuzz")
    parser.add_argument("--replay", action="store_true", help="only run the kept findings again, without atheris")
    parser.add_argument("--worker", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    records = Records(arguments.folder.resolve() / arguments.target)
    if arguments.replay:
        return replay(arguments.target, records)
    if arguments.worker:
        from fuzzing.worker import fuzz

        fuzz(arguments.target, records, 60 * arguments.minutes)
    while (before := records.totals()).cpu_seconds < 60 * arguments.minutes:
        with records.log.open("w") as log:
            status = subprocess.run([sys.executable, *sys.argv, "--worker"], stdout=log, stderr=log).returncode
        if records.totals() == before:
            sys.exit(f"The fuzzer made no progress. See {records.log}.")
        if status:
            records.keep(records.running.read_bytes(), f"crash with status {status}", records.log.read_text()[-5000:])
    totals = records.totals()
    findings = len(records.findings())
    print(f"{totals.cpu_seconds / 60:.1f} CPU minutes, {totals.executions:,} executions, {findings} findings")
    print(f"The corpus and the findings are in {records.folder}.")
    return int(findings > 0)


def replay(target: str, records: Records) -> int:
    """Run each kept input again, and show those that still fail."""
    cases = module_of(target).cases(records.files)
    limit_resources()
    outcomes = {path: execute(cases, path.read_bytes(), records.files) for path in records.findings()}
    for path, outcome in outcomes.items():
        print(f"{path.name}: {outcome.traceback if isinstance(outcome, Fault) else outcome}")
    return int(any(isinstance(outcome, Fault) for outcome in outcomes.values()))


if __name__ == "__main__":
    sys.exit(main())
