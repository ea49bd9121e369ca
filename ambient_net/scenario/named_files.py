"""The files that a scenario's tables name, apart from maps and spreadsheets: antenna patterns and FM programmes."""

import hashlib
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ambient_net.options import finding_files
from ambient_net.runtime.files import require_file, scratch_folder
from ambient_net.runtime.writing import replacing

_LARGEST_KEPT = 2_000_000  # bytes, which is the limit of a pattern file


class NamedFile(NamedTuple):
    """A file's path and, if it is small, what it held when the scenario was loaded."""

    path: Path
    kept: bytes | None

    @classmethod
    def at(cls, path: Path) -> "NamedFile":
        with suppress(OSError, ValueError):  # whatever reads the file reports what is wrong with it
            if path.is_file() and path.stat().st_size <= _LARGEST_KEPT:
                return cls(path, path.read_bytes())
        return cls(path, None)

    def content(self) -> bytes:
        if self.kept is not None:
            return self.kept
        require_file(self.path, math.inf, "")
        return self.path.read_bytes()


@contextmanager
def noting_files() -> Iterator[dict[str, NamedFile]]:
    """Record the files that the tables parsed inside the block name, by their paths as written."""
    files: dict[str, NamedFile] = {}

    def note(written: str, path: Path) -> Path:
        if written not in files:
            files[written] = NamedFile.at(path)
        return path

    with finding_files(note):
        yield files


@contextmanager
def restoring(files: Mapping[str, NamedFile]) -> Iterator[None]:
    """Inside the block, a copy stands in for each of these files that has been moved or deleted."""

    def find(written: str, path: Path) -> Path:
        kept = files[written].kept if written in files else None
        return path if kept is None or os.path.lexists(path) else local_copy(path.name, kept)

    with finding_files(find):
        yield


def local_copy(name: str, content: bytes) -> Path:
    """A file of this process's own with that name and content, which is written on first use."""
    copy = scratch_folder() / hashlib.blake2b(content, digest_size=16).hexdigest() / name
    if not copy.exists():
        with replacing(copy) as draft:
            draft.write_bytes(content)
    return copy
