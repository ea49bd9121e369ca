"""The process that runs atheris."""

import os
import random
import sys
import time
from collections import deque

import atheris

from fuzzing.execution import Fault, execute, limit_resources
from fuzzing.mutation import mutated
from fuzzing.records import Records, Totals
from fuzzing.targets import PACKAGE, TARGETS, module_of

_LONGEST_INPUT = 16_384  # bytes, unless a seed is longer
_LONGEST_LIFE = 300  # CPU seconds. atheris never frees the result of a comparison, which may be a whole array.


def fuzz(target: str, records: Records, cpu_seconds: float) -> None:
    """Fuzz until the target's total CPU time is reached, or the process is due for renewal, and then end it."""
    with atheris.instrument_imports(include=["ambient_net"], exclude=_not_instrumented(target)):
        module = module_of(target)
        cases = module.cases(records.files)
        seeds = [bytes([index]) + seed for index, case in enumerate(cases) for seed in case.seeds]
        limit_resources()
        for number, seed in enumerate(seeds):
            (records.corpus / f"seed-{number}").write_bytes(seed)
            execute(cases, seed, records.files)  # readers import some modules only when they need them
    longest = max(_LONGEST_INPUT, 2 * max(map(len, seeds)))
    lately_read = deque(seeds, maxlen=200)
    dictionary = [token.encode() for token in module.DICTIONARY]
    earlier = records.totals()
    executions = 0
    started = time.process_time()
    saved = started

    def test(data: bytes) -> None:
        nonlocal executions, saved
        records.running.write_bytes(data)
        outcome = execute(cases, data, records.files)
        if isinstance(outcome, Fault):
            records.keep(data, outcome.signature, outcome.traceback)
        elif outcome == "read":
            lately_read.append(data)
        executions += 1
        if (now := time.process_time()) > saved + 0.5:
            saved = now
            totals = Totals(earlier.cpu_seconds + now - started, earlier.executions + executions)
            records.save(totals)
            if totals.cpu_seconds >= cpu_seconds or now - started > _LONGEST_LIFE:
                os._exit(0)  # libFuzzer takes any other exit for a crash

    def mutate(data: bytes, max_size: int, seed: int) -> bytes:
        rng = random.Random(seed)
        # Most of the corpus is refused early. Only a file that is nearly right reaches the later steps.
        data = rng.choices([data, rng.choice(lately_read), rng.choice(seeds)], [3, 4, 1])[0]
        if rng.random() < 0.3:
            return atheris.Mutate(data, max_size)
        return (data[:1] + mutated(data[1:], dictionary, rng))[:max_size]

    flags = [f"-max_len={longest}", "-rss_limit_mb=0", f"-artifact_prefix={records.folder}/"]
    atheris.Setup([sys.argv[0], *flags, str(records.corpus)], test, custom_mutator=mutate)
    atheris.Fuzz()


def _not_instrumented(target: str) -> list[str]:
    """The modules that are not the target's, and those with kernels, since Numba compiles their bytecode."""
    names = []
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix("__init__")
        if not name.startswith(TARGETS[target]) or b"runtime.compiling" in path.read_bytes():
            names.append(f"ambient_net.{name}".rstrip("."))
    return names
