"""Reports the progress of long work to a listener. The library itself prints nothing."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from ambient_net.runtime.parallel import check_cancelled

T = TypeVar("T")
Listener = Callable[[str, int, int], None]  # what is being done, steps done, steps in all

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_compilation_listener: ContextVar[Callable[[bool], None] | None] = ContextVar("compilation_listener", default=None)


@contextmanager
def reporting_to(listener: Listener | None) -> Iterator[None]:
    """Inside the block, `track` reports to this listener. None silences it."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def reporting_compilation_to(listener: Callable[[bool], None]) -> Iterator[None]:
    """Inside the block, this listener gets True when Numba begins to compile a kernel, and False when it has ended."""
    token = _compilation_listener.set(listener)
    try:
        yield
    finally:
        _compilation_listener.reset(token)


def report_compilation(is_under_way: bool) -> None:
    if listener := _compilation_listener.get():
        listener(is_under_way)


def track(steps: Iterable[T], description: str, total: int) -> Iterator[T]:
    """Yield each of the `total` steps, and report how many are done. Cancelled work ends between two steps."""
    listener = _listener.get() or (lambda *_: None)
    listener(description, 0, total)
    try:
        for done, step in enumerate(steps, 1):
            check_cancelled()
            yield step
            if done < total:
                listener(description, done, total)
    finally:
        listener(description, total, total)


@contextmanager
def measuring(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """One task of `total` units. The block calls what it is given with the units done. Tasks inside it are silent."""
    listener = _listener.get() or (lambda *_: None)

    def report(done: int) -> None:
        check_cancelled()
        if done < total:
            listener(description, done, total)

    report(0)
    try:
        with reporting_to(None):
            yield report
    finally:
        listener(description, total, total)


def time_left(elapsed: float, done: int, total: int) -> str:
    """An estimate in words, if the work keeps its mean pace. Empty until it has run for a second.

    Example:
        >>> time_left(elapsed=20, done=1, total=10_000)
        'about 2.3 days left'
    """
    if elapsed < 1 or not done:
        return ""
    seconds = elapsed * (total - done) / done
    for unit, length in (("years", 365 * 86_400), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if (count := seconds / length) >= 2:
            return f"about {count:,.{int(count < 10)}f} {unit} left"
    return f"about {seconds:.0f} s left"
