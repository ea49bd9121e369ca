"""What the commands show: results on standard output; progress, warnings and errors on standard error."""

import shutil
import sys
import textwrap
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ambient_net.errors import InputWarning
from ambient_net.runtime.files import require_writable
from ambient_net.runtime.progress import reporting_compilation_to, reporting_to, time_left

_QUIET_SECONDS = 15  # between lines of progress in a log
_COMPILING = "Compiling, on first use only"


def say(lines: Iterable[str], indent: str = "") -> None:
    """Print sentences, wrapped if they go to a terminal."""
    width = min(shutil.get_terminal_size().columns, 110) if sys.stdout.isatty() else sys.maxsize
    for line in lines:
        print(textwrap.fill(line, width, initial_indent=indent, subsequent_indent=f"{indent}  "))


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def finish(summary: dict[str, Any], sentences: list[str], files: list[Path], as_json: bool) -> None:
    """End a command by printing its summary as JSON, or else its sentences and the files that it wrote."""
    if as_json:
        from ambient_net.report import records

        print(records.as_json(summary))
        return
    say(sentences)
    if files:
        names = [file.name for file in files if not file.name.startswith("storey_")]
        if len(names) < len(files):
            names.append(f"and {len(files) - len(names)} files for single storeys (storey_*)")
        say(["", f"Wrote to {files[0].parent}: {', '.join(names)}"])


def require_folder(folder: Path) -> None:
    """Refuse a folder for results that cannot be made or written, before the work and not after it."""
    require_writable(folder, "Name another with -o.")


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Show each `InputWarning` once, as a plain line."""
    shown: set[str] = set()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            usual(message, category, *where, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            note(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show progress as bars on a terminal, and otherwise as an occasional line."""
    with _as_bars() if sys.stderr.isatty() else _as_lines():
        yield


@contextmanager
def _as_lines() -> Iterator[None]:
    estimates = _Estimates()
    last_line = time.monotonic()

    def log(line: str) -> None:
        nonlocal last_line
        if time.monotonic() - last_line > _QUIET_SECONDS:
            last_line = time.monotonic()
            note(line)

    def progress(description: str, done: int, total: int) -> None:
        left = estimates.time_left(description, done, total)
        if done < total:
            log(f"{description}: {done / total:.0%}{left and ', '}{left}")

    def compilation(is_under_way: bool) -> None:
        estimates.pause(is_under_way)
        if is_under_way and estimates.began:
            log(_COMPILING)

    with reporting_to(progress), reporting_compilation_to(compilation):
        yield


@contextmanager
def _as_bars() -> Iterator[None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn

    estimates = _Estimates()
    tasks: dict[str, TaskID] = {}
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TextColumn("{task.fields[left]}")
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)

    def progress(description: str, done: int, total: int) -> None:
        if description not in tasks:
            tasks[description] = bars.add_task(escape(description), total=total, left="")
        bars.update(tasks[description], completed=done, total=total, left=estimates.time_left(description, done, total))
        if done == total:
            bars.remove_task(tasks.pop(description))

    def compilation(is_under_way: bool) -> None:
        estimates.pause(is_under_way)
        if is_under_way:
            tasks[_COMPILING] = bars.add_task(_COMPILING, total=None, left="")
        elif _COMPILING in tasks:
            bars.remove_task(tasks.pop(_COMPILING))

    with bars, reporting_to(progress), reporting_compilation_to(compilation):
        yield


class _Estimates:
    """The time left for each task under way. Compilation does not count, since it says nothing of the pace."""

    def __init__(self) -> None:
        self.began: dict[str, float] = {}
        self._paused_at: float | None = None
        self._paused_for = 0.0

    def pause(self, is_paused: bool) -> None:
        if self._paused_at is not None:
            self._paused_for += time.monotonic() - self._paused_at
        self._paused_at = time.monotonic() if is_paused else None

    def time_left(self, description: str, done: int, total: int) -> str:
        now = (self._paused_at or time.monotonic()) - self._paused_for
        if not done or description not in self.began:
            self.began[description] = now
        began = self.began.pop(description) if done == total else self.began[description]
        return time_left(now - began, done, total)
