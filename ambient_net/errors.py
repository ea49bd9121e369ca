"""The errors and warnings for wrong input, and for a machine that lacks something."""

import difflib
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice, takewhile
from os import PathLike
from os.path import lexists
from pathlib import Path


class InputError(ValueError):
    """A mistake in the user's input, shown as `file: place: cause. Cure.`

    Args:
        cause: What is wrong, in lower case.
        cure: What to do about it, in whole sentences.
        file: The file that holds the mistake.
        place: The key, line or cell in that file.

    Example:
        >>> print(InputError("this key is missing", "Add it.", "site.toml", "radios[0].kind"))
        site.toml: radios[0].kind: this key is missing. Add it.
    """

    def __init__(
        self, cause: str, cure: str = "", file: str | PathLike[str] | None = None, place: str | None = None
    ) -> None:
        super().__init__(cause, cure, file, place)
        self.cause = cause
        self.cure = cure
        self.file = file
        self.place = place

    def __str__(self) -> str:
        where = "".join(f"{part}: " for part in (self.file, self.place) if part)
        return f"{where}{self.cause.rstrip('.')}. {self.cure}".rstrip()

    def within(self, file: str | PathLike[str] | None = None, place: str | None = None) -> "InputError":
        """A copy that names `file`, with `place` put before its own. An error that names a file stays as it is."""
        if self.file:
            return self
        joint = "" if (self.place or "").startswith("[") else "."
        return InputError(self.cause, self.cure, file, joint.join(filter(None, (place, self.place))) or None)


class InputWarning(UserWarning):
    """Input that can be used, but probably does not do what its author meant."""


class SetupError(RuntimeError):
    """The machine lacks something that the work needs."""


@contextmanager
def located(file: str | PathLike[str] | None = None, place: str | None = None) -> Iterator[None]:
    """Add `file` and the enclosing table `place` to any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise error.within(file, place) from None


@contextmanager
def library_errors(libraries: Iterable[str], cause: str, cure: str, file: Path | None = None) -> Iterator[None]:
    """Turn whatever a call of these libraries raises into an `InputError`. A damaged file makes them raise anything.

    An exception from the package's own code passes, so that a fault of ours is not blamed on the file.

    Example:
        >>> import json
        >>> with library_errors(["json"], "this is not JSON", "Export it again."):
        ...     json.loads("{")
        Traceback (most recent call last):
        ambient_net.errors.InputError: this is not JSON. Export it again.
        >>> with library_errors(["json"], "this is not JSON", "Export it again."):
        ...     json.loads("{}")["key"]
        Traceback (most recent call last):
        KeyError: 'key'
    """
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
        innermost_first = (module.partition(".")[0] for module in reversed(modules))
        called = takewhile(lambda package: package != "ambient_net", innermost_first)
        if set(called).isdisjoint(libraries):
            raise
        raise InputError(cause, cure, file) from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for a name that is not known: the nearest known one, or else all of them."""
    names = list(known)
    if nearest := difflib.get_close_matches(word.lower(), names, n=1):
        return f'Did you mean "{nearest[0]}"?'
    return f"Use one of: {', '.join(names)}." if names else "None is defined: add one."


def suggest_file(missing: Path) -> str:
    """The cure that names a file beside the missing one with nearly its name, or else nothing."""
    try:
        names = {path.name.lower(): path.name for path in islice(missing.parent.iterdir(), 10_000) if path.is_file()}
    except (OSError, ValueError):
        return ""
    nearest = difflib.get_close_matches(missing.name.lower(), names, n=1, cutoff=0.8)
    nearest = nearest or sorted(name for name in names if Path(name).stem == missing.stem.lower())
    return f'Did you mean "{names[nearest[0]]}"?' if nearest else ""


def refuse_misspelt(path: Path) -> None:
    """Refuse a file that is not there, if one beside it has nearly its name."""
    if not lexists(path) and (cure := suggest_file(path)):
        raise InputError("there is no such file", cure, path)
