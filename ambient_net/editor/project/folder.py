"""The project's folder, which is all that the editor reads and writes."""

import os
import re
from collections.abc import Collection, Iterator
from itertools import count
from pathlib import Path

from ambient_net.errors import InputError

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf")
_OWN_FOLDER = ".ambient-net"
_MOST_LISTED = 500
_DEEPEST_LISTED = 2  # subfolders


class OutsideFolder(InputError):
    """A path that leads out of the project's folder."""


class Folder:
    """Turns names into paths, and refuses those that lead outside, whether by `..`, in full or through a link."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self._granted: set[Path] = set()

    def inside(self, name: str | Path) -> Path:
        """The path of a file that may be read and written."""
        path = self._resolved(name)
        if not path.is_relative_to(self.root):
            raise OutsideFolder(f'"{name}" is outside the project\'s folder', f"Copy it into {self.root}.")
        return path

    def readable(self, name: str | Path) -> Path:
        """The path of a file that may be read: one inside, or one that was granted."""
        path = self._resolved(name)
        return path if path in self._granted else self.inside(name)

    def grant(self, name: str | Path) -> Path:
        """Allow a file to be read wherever it lies, because the scenario on the command line names it."""
        path = self._resolved(name)
        self._granted.add(path)
        return path

    def holds(self, name: str | Path) -> bool:
        return self._resolved(name).is_relative_to(self.root)

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def own(self, name: str = "") -> Path:
        """A path in the hidden subfolder that holds unsaved work."""
        return self.inside(f"{_OWN_FOLDER}/{name}")

    def free_names(self, stem: str, suffix: str, taken: Collection[str] = ()) -> Iterator[str]:
        """Those of `numbered_names` that no file has yet."""
        names = numbered_names(stem, suffix)
        return (name for name in names if name not in taken and not os.path.lexists(self.root / name))

    def listing(self, suffixes: Collection[str]) -> list[str]:
        """The names of the files with these suffixes, without hidden ones and results."""
        names: list[str] = []
        for folder, subfolders, files in os.walk(self.root):
            here = Path(folder).relative_to(self.root)
            goes_deeper = len(here.parts) < _DEEPEST_LISTED
            subfolders[:] = sorted(name for name in subfolders if goes_deeper and name[0] != "." and name != "out")
            wanted = (here / name for name in sorted(files) if name[0] != "." and Path(name).suffix.lower() in suffixes)
            names += [path.as_posix() for path in wanted if self.holds(path)]
            if len(names) >= _MOST_LISTED:
                break
        return names[:_MOST_LISTED]

    def _resolved(self, name: str | Path) -> Path:
        try:
            return (self.root / str(name).strip().replace("\\", "/")).resolve()
        except (OSError, ValueError, RuntimeError):
            raise InputError(f"{str(name)[:60]!r} is not the name of a file", "Check the path.") from None


def numbered_names(stem: str, suffix: str) -> Iterator[str]:
    """plan.toml, plan-2.toml and so on, without characters that some systems refuse in a name."""
    stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", stem).strip(". ")[:80] or "site"
    return (f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in count(1))
