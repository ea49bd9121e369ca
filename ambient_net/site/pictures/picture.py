"""Reads a PNG, a JPEG or the first page of a PDF into pixels, within limits of time and memory."""

import os
import pickle
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ambient_net.errors import InputError, located, refuse_misspelt
from ambient_net.runtime.files import require_file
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
    refuse_misspelt(path)
    require_file(path, limits.PICTURE_FILE_MB, decoding.SCALE_DOWN)
    with located(path):
        return Picture(_decoded_in_subprocess(path.read_bytes()))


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
