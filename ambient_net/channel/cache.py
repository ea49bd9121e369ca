"""Two caches of arrays: `cached` on disk between runs, and `Memo` in memory. Both evict the least recently used."""

import contextlib
import hashlib
import os
import threading
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import platformdirs
from numpy.typing import NDArray

from ambient_net.runtime.writing import replacing
from ambient_net.version import __version__

LIMIT_BYTES = 4e9
"""The size to which the cache on disk is cut back."""

T = TypeVar("T", bound=Sequence[NDArray[Any]])

_lock = threading.Lock()
# Bytes written since the folder was last measured. It starts high, so that a process's first write measures it.
_bytes_since_eviction = LIMIT_BYTES


def cache_folder() -> Path:
    """Where the files are kept: under `AMBIENT_NET_CACHE` if that is set, or else in the user's cache folder."""
    root = os.environ.get("AMBIENT_NET_CACHE") or platformdirs.user_cache_dir("ambient-net")
    return Path(root) / "fields"


def cached(key: Sequence[object], compute: Callable[[], Sequence[NDArray[Any]]]) -> Sequence[NDArray[Any]]:
    """The arrays stored under `key`, computed if missing or damaged. A cache that cannot be written is no error.

    Args:
        key: All that the arrays depend on. An array counts by its bytes, and any other part by its `repr`.
        compute: Makes the arrays.
    """
    file = cache_folder() / f"{_digest(key)}.npz"
    # A damaged archive can raise almost any error, or lose its last entries in silence, so their count is stored too.
    with contextlib.suppress(Exception), file.open("rb") as stream:
        with np.load(stream) as stored:
            arrays = [stored[f"arr_{index}"] for index in range(stored["count"])]
        with contextlib.suppress(OSError):
            file.touch()  # marks it as recently used
        return arrays
    computed = compute()
    with contextlib.suppress(OSError):
        with replacing(file) as draft:
            np.savez(draft, *computed, count=len(computed))
        _evict_if_due(file.stat().st_size)
    return computed


def _digest(key: Sequence[object]) -> str:
    """A hash of the key and of the package's version, so that no release reads another's results."""
    digest = hashlib.blake2b(__version__.encode(), digest_size=16)
    for part in key:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
        digest.update(b"\0")
    return digest.hexdigest()


def _evict_if_due(written: int) -> None:
    """Count the bytes written. After each twentieth of `LIMIT_BYTES`, delete the oldest files beyond that limit."""
    global _bytes_since_eviction
    with _lock:
        _bytes_since_eviction += written
        if _bytes_since_eviction < LIMIT_BYTES / 20:
            return
        _bytes_since_eviction = 0
        files = [(file.stat(), file) for file in cache_folder().glob("[0-9a-f]*.npz")]
        newest_first = sorted(files, key=lambda entry: -entry[0].st_mtime)
        kept = 0
        for status, file in newest_first:
            kept += status.st_size
            if kept > LIMIT_BYTES:
                file.unlink(missing_ok=True)


class Memo(Generic[T]):
    """Tuples of arrays kept in memory, up to so many bytes. Threads that ask for one key wait for one computation."""

    def __init__(self, limit_bytes: float) -> None:
        self._limit_bytes = limit_bytes
        self._lock = threading.Lock()
        self._values: dict[Hashable, T] = {}
        self._computing: dict[Hashable, threading.Lock] = {}

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The value under `key`, computed if missing. The newest value is kept even if it alone passes the limit."""
        with self._lock:
            computing = self._computing.setdefault(key, threading.Lock())
        with computing:
            with self._lock:
                if key in self._values:
                    self._values[key] = self._values.pop(key)  # the most recently used go last
                    return self._values[key]
            value = compute()
            with self._lock:
                self._values[key] = value
                while len(self._values) > 1 and self._bytes() > self._limit_bytes:
                    del self._values[next(iter(self._values))]
            return value

    def _bytes(self) -> int:
        return sum(array.nbytes for value in self._values.values() for array in value)
