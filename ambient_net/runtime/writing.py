"""Writes files so that a failure or an interruption loses nothing: one at a time, or a set of results together."""

import contextlib
import itertools
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ambient_net.errors import SetupError

_numbers = itertools.count()


class _Batch:
    """The changes to one folder that wait for the end of `all_or_nothing`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.drafts: dict[Path, Path | None] = {}  # None for a file that is to be removed

    def note(self, path: Path, draft: Path | None) -> None:
        if earlier := self.drafts.get(path):
            earlier.unlink(missing_ok=True)
        self.drafts[path] = draft

    def commit(self) -> None:
        """Put every draft in its place. If one cannot be, put back all that was there before."""
        set_aside: dict[Path, Path] = {}
        placed: list[Path] = []
        try:
            for path, draft in self.drafts.items():
                with _naming(path):
                    if path.is_file():
                        set_aside[path] = path.replace(_beside(path))
                    if draft:
                        placed.append(draft.replace(path))
        except BaseException:
            for path in placed:
                path.unlink()
            for path, earlier in set_aside.items():
                earlier.replace(path)
            raise
        for earlier in set_aside.values():
            with contextlib.suppress(OSError):
                earlier.unlink()


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Write a file atomically: yield a temporary path with the same suffix, and rename it to `path` on success.

    Inside `all_or_nothing`, the renaming waits for the end of that block.
    """
    batch = _batch_of(path)
    draft = _beside(path)
    with _naming(path) if batch else contextlib.nullcontext():
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            if batch:
                batch.note(path, draft)
            else:
                draft.replace(path)
        except BaseException:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise


def remove(path: Path) -> None:
    """Delete a file, if it exists. Inside `all_or_nothing`, that waits for the end of the block."""
    if batch := _batch_of(path):
        batch.note(path, None)
    else:
        path.unlink(missing_ok=True)


def read_back(path: Path) -> bytes:
    """What `replacing` wrote for this path, even while `all_or_nothing` holds it back."""
    batch = _batch_of(path)
    return ((batch and batch.drafts.get(path)) or path).read_bytes()


@contextmanager
def all_or_nothing(folder: Path) -> Iterator[None]:
    """The files that the block writes or removes in this folder all change when it ends. If it fails, none does.

    Raises:
        SetupError: If a file cannot be written, as on a full disk. It names the file.
    """
    if _batch_of(folder):
        yield
        return
    batch = _Batch(folder)
    token = _batch.set(batch)
    try:
        yield
        with _ignoring_ctrl_c():
            batch.commit()
    finally:
        _batch.reset(token)
        for draft in filter(None, batch.drafts.values()):
            draft.unlink(missing_ok=True)


def _batch_of(path: Path) -> _Batch | None:
    batch = _batch.get()
    return batch if batch and path.absolute().is_relative_to(batch.folder.absolute()) else None


def _beside(path: Path) -> Path:
    """A hidden name in the same folder, which no other thread or process uses."""
    return path.with_name(f".{path.stem[:24]}.{os.getpid()}-{next(_numbers)}{path.suffix}")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Report a failure to write as one line that names the result, and not its temporary file."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno else str(error)
        locked = isinstance(error, PermissionError)
        cure = "Close any program that has it open" if locked else "Make room for it"
        message = f"{path} cannot be written ({cause}). Earlier results are untouched. {cure}, or name another folder."
        raise SetupError(message) from None


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """The work is done by now, and renaming its files takes a moment. Only the main thread receives signals."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
