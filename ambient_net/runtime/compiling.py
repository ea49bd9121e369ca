"""Compiles hot loops with Numba, and keeps the machine code for as long as all that it was made from is unchanged.

Numba's own cache looks only at the file that holds a kernel. It would go on serving a kernel after a change to a
function or a constant that the kernel takes from another file.
"""

import contextlib
import hashlib
import inspect
import pickle
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.extending import _Intrinsic
from numba.core.serialize import dumps
from numba.core.types import unliteral
from numba.extending import is_jitted

from ambient_net.runtime.progress import report_compilation
from ambient_net.runtime.writing import replacing

_WITHOUT_ALLOCATION: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "_nrt": False}


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit(cache=True, nogil=True, **options)`. Without a writable folder it keeps nothing."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
        with contextlib.suppress(RuntimeError):  # Numba found no writable folder
            dispatcher._cache = _KernelCache(dispatcher)
        return dispatcher

    return decorate


kernel: Any = compiled(**_WITHOUT_ALLOCATION)
"""Compiles a function that allocates nothing. It then counts no references, on which threads would queue."""


def inline(function: Callable[..., Any]) -> Any:
    """Compiles a part of a kernel into its callers."""
    dispatcher = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_WITHOUT_ALLOCATION)(
        function
    )
    if is_jitted(dispatcher):
        # Numba would compile it again for each integer constant that is passed, and for a counter's first value.
        for_types = dispatcher.get_call_template
        dispatcher.get_call_template = lambda types, named: for_types(tuple(map(unliteral, types)), named)
    return dispatcher


class _CompilationReporter(event.Listener):
    """Tells the progress display of each compilation. Numba runs one at a time, and compiles a callee within it."""

    _depth = 0

    def on_start(self, _: object) -> None:
        self._depth += 1
        if self._depth == 1:
            report_compilation(True)

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            report_compilation(False)


event.register("numba:compile", _CompilationReporter())


class _KernelCache(FunctionCache):
    """Numba's cache of one function, in the folder that Numba chooses, with a file for each signature."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher
        self._cache_file = _MachineCode(Path(self.cache_path))

    def _index_key(self, sig: Any, codegen: Any) -> tuple[str, str, str]:
        function = f"{Path(self._py_func.__code__.co_filename).stem}.{self._py_func.__name__}"
        target = (numba.__version__, np.__version__, self._impl.filename_base.rpartition(".")[2], codegen.magic_tuple())
        return function, _kernel_digest(self._dispatcher), _digest((target, [_describe_type(part) for part in sig]))


class _MachineCode:
    """Files with a checksum. One that is damaged or cannot be written costs a compilation, and is no error."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def load(self, key: tuple[str, str, str]) -> Any:
        try:
            stored = self._file(key).read_bytes()
        except OSError:
            return None
        return pickle.loads(stored[4:]) if stored[:4] == _checksum(stored[4:]) and stored[4:] else None

    def save(self, key: tuple[str, str, str], machine_code: Any) -> None:
        function, code, _ = key
        pickled = dumps(machine_code)
        with contextlib.suppress(OSError):
            for file in self._folder.glob(f"{function}.*.kernel"):
                if code not in file.name:
                    file.unlink(missing_ok=True)
            with replacing(self._file(key)) as draft:
                draft.write_bytes(_checksum(pickled) + pickled)

    def _file(self, key: tuple[str, str, str]) -> Path:
        return self._folder / f"{'.'.join(key)}.kernel"


@cache
def _kernel_digest(dispatcher: Any) -> str:
    """A hash of a kernel's source and options, and those of every function and constant that it uses."""
    parts: list[object] = []
    functions = [dispatcher]
    for function in functions:  # the list grows as callees are found
        parts += [inspect.getsource(function.py_func), function.py_func.__defaults__, function.targetoptions]
        for value in _globals_used(function.py_func):
            if not is_jitted(value):
                parts.append(_describe_constant(value))
            elif value not in functions:
                functions.append(value)
    return _digest(parts)


def _globals_used(function: Any) -> Iterator[object]:
    """The globals that a function names, and the members that it names of this package's modules."""
    names = sorted(_names(function.__code__))
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        if isinstance(value, ModuleType) and value.__name__.startswith("ambient_net"):
            yield from (getattr(value, name) for name in names if hasattr(value, name))
        else:
            yield value


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _describe_constant(value: object) -> object:
    """What Numba freezes into a kernel that names this value. It holds no address, so it is the same in each run."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [_describe_constant(item) for item in value]
    if isinstance(value, _Intrinsic):
        return value.__name__, inspect.getsource(sys.modules[value.__module__])
    if isinstance(value, ModuleType) or callable(value):
        return getattr(value, "__name__", None), getattr(value, "_fields", None)
    return value


def _describe_type(numba_type: Any) -> object:
    """An argument's type, with the names of a record's fields, which its own name leaves out."""
    members = getattr(numba_type, "types", ())
    return str(numba_type), getattr(numba_type, "fields", None), [_describe_type(member) for member in members]


def _digest(parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=8).hexdigest()


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)
