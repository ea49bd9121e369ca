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

from rich.console import Console
from rich.markup import escape
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn

from ambient_net.errors import InputWarning
from ambient_net.runtime.files import require_writable
from ambient_net.runtime.progress import reporting_to, time_left

_QUIET_SECONDS = 15  # between lines of progress in a log


def say(lines: Iterable[str], indent: str = "") -> None:
    """Print sentences, wrapped if they go to a terminal."""
    width = min(shutil.get_terminal_size().columns, 110) if sys.stdout.isatty() else sys.maxsize
    for line in lines:
        print(textwrap.fill(line, width, initial_indent=indent, subsequent_indent=f"{indent}  "))


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def finish(summary: dict[str, Any], sentences: list[str], files: list[Path], as_json: bool) -> None:
    """End a command by printing its summary as JSON, or else its sentences and the files that it wrote."""
    from ambient_net.report import records

    if as_json:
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
    began: dict[str, float] = {}

    def estimate(description: str, done: int, total: int) -> str:
        if not done or description not in began:
            began[description] = time.monotonic()
        return time_left(time.monotonic() - began[description], done, total)

    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(description: str, done: int, total: int) -> None:
            nonlocal last
            left = estimate(description, done, total)
            if time.monotonic() - last > _QUIET_SECONDS and done < total:
                last = time.monotonic()
                note(f"{description}: {done / total:.0%}{left and ', '}{left}")

        with reporting_to(log):
            yield
        return
    tasks: dict[str, TaskID] = {}
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TextColumn("{task.fields[left]}")
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:

        def draw(description: str, done: int, total: int) -> None:
            if description not in tasks:
                tasks[description] = bars.add_task(escape(description), total=total, left="")
            bars.update(tasks[description], completed=done, total=total, left=estimate(description, done, total))
            if done == total:
                bars.remove_task(tasks.pop(description))

        with reporting_to(draw):
            yield
