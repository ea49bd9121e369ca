"""Runs one input through a reader, within limits, and judges the outcome."""

import faulthandler
import resource
import signal
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from ambient_net.errors import InputError
from fuzzing.targets import PACKAGE, Case

CPU_SECONDS = 10  # for one input
MEMORY_BYTES = 4 * 2**30  # of address space, with that of the libraries
_NATIVE_CPU_SECONDS = 30  # compiled code cannot be interrupted, so the system ends the process


class Fault(NamedTuple):
    """An outcome that is not allowed."""

    signature: str
    """The exception, and the package's last line before it."""
    traceback: str


class _TooSlow(BaseException):
    """No handler in a reader catches this."""


def limit_resources() -> None:
    """Set the limits of this process, and make faults of the package's numerical warnings."""

    def interrupt(*_: object) -> None:
        raise _TooSlow

    signal.signal(signal.SIGPROF, interrupt)
    faulthandler.register(signal.SIGVTALRM, chain=True)  # shows where the process was, before that signal ends it
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    warnings.simplefilter("ignore")
    warnings.filterwarnings("error", category=RuntimeWarning, module="ambient_net")


def execute(cases: Sequence[Case], data: bytes, folder: Path) -> Fault | Literal["read", "refused"]:
    """The first byte of `data` picks the case, and the rest is the file."""
    if not data:
        return "refused"
    case = cases[data[0] % len(cases)]
    path = folder / case.file_name
    path.write_bytes(data[1:])
    # Not RLIMIT_CPU: Linux compares that with a count of clock ticks, which drifts far from `time.process_time`.
    signal.setitimer(signal.ITIMER_VIRTUAL, _NATIVE_CPU_SECONDS)
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        case.read(path)
    except InputError:
        return "refused"
    except (Exception, _TooSlow) as error:
        signal.setitimer(signal.ITIMER_PROF, 0)
        frames = traceback.extract_tb(error.__traceback__)
        last = next((frame for frame in reversed(frames) if frame.filename.startswith(str(PACKAGE))), frames[-1])
        signature = f"{type(error).__name__} {Path(last.filename).stem} {last.name} {last.lineno}"
        return Fault(signature, f"{case.file_name}\n{traceback.format_exc(-12)}")
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return "read"
