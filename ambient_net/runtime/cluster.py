"""Spreads work over processes and machines with Dask distributed. Nothing here needs a shared disk."""

import asyncio
import hashlib
import logging
import os
import pickle
import pkgutil
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from types import ModuleType
from typing import Any, Generic, TypeVar

from ambient_net.errors import InputError, InputWarning, SetupError
from ambient_net.version import __version__

T = TypeVar("T")
R = TypeVar("R")

CONNECT_TIMEOUT = 5.0
"""Seconds to wait for a scheduler's answer."""

_MIN_TASKS_IN_FLIGHT = 256  # assumed to keep workers busy when tasks are short
_LOOPBACK = "127.0.0.1"


class BroadcastValue(Generic[T]):
    """A large value that many tasks need. It is sent once, and unpickled once in each process."""

    def __init__(self, content: T) -> None:
        self._data = pickle.dumps(content)
        self._digest = hashlib.blake2b(self._data).digest()

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BroadcastValue) and self._digest == other._digest

    def __sizeof__(self) -> int:
        return len(self._data)

    def open(self) -> T:
        return _unpickled(self)


@lru_cache(maxsize=4)
def _unpickled(broadcast: BroadcastValue[Any]) -> Any:
    return pickle.loads(broadcast._data)


@contextmanager
def connected(scheduler: str | None, workers: int | None = None) -> Iterator[Any]:
    """A Dask client of the scheduler at that address, or else of `workers` new processes on this machine."""
    from distributed import Client

    with ExitStack() as stack:
        stack.enter_context(_quiet())
        if scheduler is None:
            yield stack.enter_context(Client(stack.enter_context(_local_cluster(workers)), set_as_default=False))
            return
        _require_answer(scheduler)
        client = stack.enter_context(Client(scheduler, timeout=2 * CONNECT_TIMEOUT, set_as_default=False))
        _require_same_version(client, scheduler)
        yield client


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Dask, which logs a traceback for each failure that it recovers from, or that is reported here."""
    levels = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client"))}
    for logger in levels:  # Dask gives the client's logger a level of its own
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def _local_cluster(workers: int | None) -> Iterator[Any]:
    import dask
    from distributed import LocalCluster

    # Dask always opens HTTP ports. These are on loopback, and serve no page.
    silent: dict[str, list[str]] = {f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")}
    # A new process would run the user's script again if it could see it, and Dask changes this one's environment.
    script = sys.modules["__main__"]
    environment = dict(os.environ)
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        with (
            dask.config.set(silent),
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=0,
                host=_LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
                silence_logs=logging.CRITICAL,
            ) as cluster,
        ):
            yield cluster
    finally:
        sys.modules["__main__"] = script
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)


def _require_answer(address: str) -> None:
    """Check that a scheduler answers. Dask's client would wait for ever at a port that accepts and stays silent."""
    from distributed import Security, rpc

    async def identity() -> Any:
        async with rpc(
            address, timeout=CONNECT_TIMEOUT, connection_args=Security().get_connection_args("client")
        ) as remote:
            return await asyncio.wait_for(remote.identity(), CONNECT_TIMEOUT)

    cure = "Start one with `dask scheduler`, and give the address that it prints, such as tcp://HOST:8786."
    if not address.rpartition(":")[0].rpartition("/")[2] or not address.rpartition(":")[2].isdecimal():
        raise InputError(f'"{address}" is not the address of a scheduler', cure)
    try:
        with ThreadPoolExecutor(1) as pool:  # a notebook's thread has an event loop already
            answered = pool.submit(asyncio.run, identity()).result()["type"] == "Scheduler"
    except Exception:  # whatever else listens there may answer anything
        answered = False
    if not answered:
        raise InputError(f"no Dask scheduler answers at {address}", cure)


def _require_same_version(client: Any, address: str) -> None:
    name = "ambient_net.version:__version__"
    versions = client.run(pkgutil.resolve_name, name, on_error="return")
    if not versions:
        warnings.warn(f"The scheduler has no workers. Waiting for `dask worker {address}`.", InputWarning, stacklevel=2)
    for worker, version in versions.items():
        if version != __version__ and isinstance(version, str | ImportError):
            found = f"ambient-net {version}" if isinstance(version, str) else "no ambient-net"
            raise SetupError(f"The worker at {worker} has {found}. Install version {__version__} on every machine.")


def spread(
    client: Any, work: Callable[..., R], tasks: Iterable[tuple[T, tuple[Any, ...]]]
) -> Iterator[tuple[T, R | Exception]]:
    """For each label and arguments, the label and `work(*arguments)` or its exception, in the order that they finish.

    Tasks are drawn as they are needed. The scheduler keeps each `BroadcastValue` among the arguments, so it can give
    the work of a lost worker to another.
    """
    from distributed import as_completed

    running = as_completed(loop=client.loop)
    labels: dict[Any, T] = {}
    sent: dict[BroadcastValue[Any], Any] = {}
    max_in_flight = max(4 * sum(client.nthreads().values()), _MIN_TASKS_IN_FLIGHT)

    def submit(function: Callable[..., Any], *arguments: Any) -> Any:
        _require_connection(client.status == "running")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(function, *arguments, pure=False)

    def argument(value: Any) -> Any:
        if not isinstance(value, BroadcastValue):
            return pickle.dumps(value)  # or Dask would search it for tasks
        if value not in sent:
            sent[value] = submit(_identity, value)
        return sent[value]

    def finished() -> tuple[T, R | Exception]:
        future = next(running)
        try:
            outcome = future.result()
        except (Exception, asyncio.CancelledError) as error:
            _require_connection(future.status == "error")
            outcome = error
        return labels.pop(future), outcome

    for label, arguments in tasks:
        future = submit(_call_unpickled, work, *map(argument, arguments))
        labels[future] = label
        running.add(future)
        while len(labels) >= max_in_flight or running.has_ready():
            yield finished()
    while labels:
        yield finished()


def _require_connection(holds: bool) -> None:
    if not holds:
        raise SetupError("The connection to the Dask scheduler was lost. Start it again, and run this again.")


def _identity(broadcast: BroadcastValue[T]) -> BroadcastValue[T]:
    return broadcast


def _call_unpickled(work: Callable[..., R], *arguments: Any) -> R:
    return work(*(value if isinstance(value, BroadcastValue) else pickle.loads(value) for value in arguments))
