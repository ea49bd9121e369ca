"""Reads a PNG, a JPEG or the first page of a PDF into pixels, within limits of time and memory."""

import os
import pickle
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ambient_net.errors import InputError, located, suggest_file
from ambient_net.site import limits
from ambient_net.site.pictures import decoding


@dataclass(frozen=True, eq=False)
class Picture:
    """A floor plan as pixels.

    Attributes:
        pixels: (height, width, 3) red, green and blue, with row 0 at the top.
    """

    pixels: NDArray[np.uint8]


def read_picture(path: Path) -> Picture:
    """Read a PNG, a JPEG or a PDF's first page. The content decides the format, whatever the file's name.

    A photograph is turned as its EXIF data says, and whatever is transparent becomes white.

    Raises:
        InputError: If the file is missing, damaged, too large, too slow to draw or of another format.
    """
    with located(path):
        return Picture(_decoded_in_subprocess(_content(path)))


def _content(path: Path) -> bytes:
    if not path.is_file():
        raise InputError("there is no such file", suggest_file(path) or "Check its name and its folder.")
    try:
        if path.stat().st_size > limits.PICTURE_FILE_MB * 1e6:
            raise InputError(f"the file is larger than the limit of {limits.PICTURE_FILE_MB} MB", decoding.SCALE_DOWN)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror})", "Check its permissions.") from None


def _decoded_in_subprocess(content: bytes) -> NDArray[np.uint8]:
    arguments = map(str, (limits.PICTURE_MEGAPIXELS, limits.PICTURE_SECONDS, limits.PICTURE_MEMORY_GB))
    # Each thread of OpenBLAS would reserve memory, which counts towards the limit.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", decoding.__file__, *arguments]
    process = subprocess.run(command, input=content, capture_output=True, env=environment)
    if process.returncode and b"Traceback" in process.stderr:
        raise RuntimeError(f"The picture's decoder failed:\n{process.stderr.decode(errors='replace')}")
    if process.returncode:
        cause = (
            f"the picture is damaged, or drawing it takes more than the limit of {limits.PICTURE_SECONDS} s "
            f"or {limits.PICTURE_MEMORY_GB} GB"
        )
        raise InputError(cause, "Export the plan as a PNG.")
    outcome = pickle.loads(process.stdout)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome
