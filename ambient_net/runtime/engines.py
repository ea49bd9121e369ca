"""Loads Sionna PHY and Sionna RT, each only when it is needed and without its start-up messages."""

import contextlib
import ctypes
import importlib.util
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ambient_net.errors import SetupError
from ambient_net.runtime.files import scratch_folder

_NO_LLVM = """\
Sionna RT needs the LLVM library (libLLVM), which was not found. Install it:
  Linux    sudo apt install llvm   (Fedora: sudo dnf install llvm-libs)
  macOS    brew install llvm
  Windows  winget install LLVM.LLVM
If it is installed, set DRJIT_LIBLLVM_PATH to the full path of libLLVM.so, libLLVM.dylib or LLVM-C.dll.
Only model = "sionna" and site.to_sionna need it."""


_SIMD_LANES = 16  # 32-bit values in an AVX-512 register, the widest that Dr.Jit uses
_STARTING = threading.Lock()

T = TypeVar("T")


def sionna_folder() -> Path:
    """Where Sionna is installed, found without importing it."""
    spec = importlib.util.find_spec("sionna")
    assert spec is not None and spec.submodule_search_locations
    return Path(next(iter(spec.submodule_search_locations)))


@cache
def physical_layer() -> ModuleType:
    """The module `sionna.phy`.

    Sionna's two distributions each ship a `sionna/__init__.py`. Where the ray tracer's copy was installed last,
    importing any part of Sionna starts the tracer and so needs LLVM. Waveforms do not, and go on without it.
    """
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # oneDNN announces itself, and reorders sums
    _keep_llvm_apart()
    try:
        with _writable_home():
            importlib.import_module("sionna")
    except ImportError:
        spec = importlib.util.find_spec("sionna")
        assert spec is not None
        sys.modules["sionna"] = importlib.util.module_from_spec(spec)
    return importlib.import_module("sionna.phy")


@cache
def ray_tracer() -> ModuleType:
    """The module `sionna.rt`."""
    _keep_llvm_apart()
    try:
        with _writable_home():
            return importlib.import_module("sionna.rt")
    except ImportError as error:
        if "LLVM" in str(error):
            raise SetupError(_NO_LLVM) from None
        raise


@cache
def has_ray_tracer() -> bool:
    """Whether Sionna RT can run here."""
    if sys.platform == "linux" and not _keep_llvm_apart():
        return False  # known without an import, during which Dr.Jit would print its own complaint
    try:
        on_mitsuba_thread(ray_tracer)
    except (SetupError, ImportError):
        return False
    return True


def on_mitsuba_thread(work: Callable[..., T], *arguments: Any) -> T:
    """Call `work` on the one lasting thread that makes this process's calls to Mitsuba.

    Dr.Jit keeps state for each thread that calls it, and crashes once such a thread has ended.
    """
    with _STARTING:
        thread = _mitsuba_thread(os.getpid())
    return thread.submit(work, *arguments).result()


@cache
def _mitsuba_thread(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, "mitsuba")


def padded_for_drjit(values: ArrayLike, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """A flat copy of the values, followed by spare memory. Every array that is handed to Dr.Jit must pass through here.

    Dr.Jit does not copy a NumPy array, and reads it in whole SIMD vectors. So it reads past the end of any array whose
    length is not a multiple of the vector width, which is a segmentation fault if the array ends with its page.
    """
    flat = np.ravel(values)
    buffer = np.zeros(len(flat) + _SIMD_LANES, dtype)
    buffer[: len(flat)] = flat
    return buffer[: len(flat)]


@contextlib.contextmanager
def _writable_home() -> Iterator[None]:
    """Lend Dr.Jit a home folder while it starts. It ends the process if it cannot make `~/.drjit`."""
    home = os.environ.get("HOME")
    if sys.platform == "win32" or (home and Path(home).is_dir() and os.access(home, os.W_OK)):
        yield
        return
    os.environ["HOME"] = str(scratch_folder())
    try:
        yield
    finally:
        if home is None:
            del os.environ["HOME"]
        else:
            os.environ["HOME"] = home


@cache
def _keep_llvm_apart() -> bool:
    """On Linux, load the system's LLVM ahead of Dr.Jit, bound to its own symbols. Returns whether it was loaded.

    On Linux, TensorFlow exports another version of LLVM to the whole process. A libLLVM loaded in the plain way calls
    into that one, and crashes on the first kernel that it compiles.
    """
    if sys.platform != "linux":
        return False
    installed = [*Path("/usr/lib").glob("*-linux-gnu/libLLVM*.so*"), *Path("/usr/lib64").glob("libLLVM*.so*")]
    installed.sort(key=lambda file: [int(number) for number in re.findall(r"\d+", file.name)], reverse=True)
    named = os.environ.get("DRJIT_LIBLLVM_PATH")
    for library in [named] if named else ["libLLVM.so", *map(str, installed)]:
        with contextlib.suppress(OSError):
            ctypes.CDLL(library, os.RTLD_NOW | os.RTLD_DEEPBIND)
            os.environ["DRJIT_LIBLLVM_PATH"] = library
            return True
    return False
