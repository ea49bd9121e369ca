"""Carries a class of the user's own to a process that cannot import it."""

import inspect
import sys
import threading
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from weakref import WeakValueDictionary

import cloudpickle

_pickling = threading.Lock()  # cloudpickle's list of the modules to copy is global
_packed_here: WeakValueDictionary[bytes, type] = WeakValueDictionary()


@dataclass(frozen=True)
class PackedClass:
    """A class with its code, and all that this code uses of its own module. Other modules are imported by name."""

    pickled: bytes
    fingerprint: bytes
    """Changes with the code. For a class at the top of a file it is that file's text, which is the same in each run."""

    @classmethod
    def of(cls, kind: type) -> "PackedClass":
        module = sys.modules.get(kind.__module__)
        with _pickling, ExitStack() as stack:
            if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            pickled = cloudpickle.dumps(kind)
        _packed_here[pickled] = kind
        if "<locals>" not in kind.__qualname__:
            with suppress(OSError, TypeError):
                return cls(pickled, kind.__qualname__.encode() + Path(inspect.getfile(kind)).read_bytes())
        return cls(pickled, pickled)

    def unpacked(self) -> type:
        """In the process that packed it, the class itself: unpickling would replace its methods with copies."""
        return _packed_here.get(self.pickled) or _unpickled(self.pickled)


@lru_cache(maxsize=32)
def _unpickled(pickled: bytes) -> type:
    kind: type = cloudpickle.loads(pickled)
    return kind
