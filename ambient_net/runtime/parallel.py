"""Spreads work over this machine's cores. Threads suffice: the kernels and NumPy release the interpreter's lock."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from ambient_net.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

_stop_signals: ContextVar[tuple[threading.Event, ...]] = ContextVar("stop_signals", default=())


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_workers(workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"{workers} workers can do no work", "Ask for 1 or more.")


@contextmanager
def cancelled_by(signal: threading.Event) -> Iterator[None]:
    """Once the signal is set, work in the block and in its threads ends with `CancelledError` at its next check."""
    token = _stop_signals.set((*_stop_signals.get(), signal))
    try:
        yield
    finally:
        _stop_signals.reset(token)


def check_cancelled() -> None:
    """Long work calls this between its steps, because a thread cannot be stopped from outside."""
    if any(signal.is_set() for signal in _stop_signals.get()):
        raise CancelledError


def in_threads(work: Callable[[T], R], items: Iterable[T], workers: int | None = None) -> Iterator[R]:
    """`map(work, items)`, in order. Few items are under way at once, so memory is bounded and Ctrl-C is quick."""
    workers = workers or cores()
    pending: deque[Future[R]] = deque()
    abandoned = threading.Event()

    def cancellable(item: T) -> R:
        with cancelled_by(abandoned):
            check_cancelled()
            return work(item)

    # BLAS's own threads would spin on the cores that ours need.
    with _libraries().limit(limits=1, user_api="blas"), ThreadPoolExecutor(workers) as pool:
        try:
            for item in items:
                pending.append(pool.submit(copy_context().run, cancellable, item))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
