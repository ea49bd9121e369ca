"""Decodes a PNG, a JPEG or a PDF's first page. `read_picture` runs this file as a process of its own.

Neither decoder can be interrupted, and a small file can keep either busy for hours: a PDF whose forms each draw the
next many times, or a JPEG of thousands of scans. This file imports nothing of `site`, so that it starts quickly.
"""

import faulthandler
import pickle
import sys
import warnings
from contextlib import closing, suppress
from io import BytesIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from ambient_net.errors import InputError, library_errors

_EXPORT_AGAIN = "Export the plan again as a PNG, a JPEG or a PDF."
SCALE_DOWN = "Crop it to the building, or export it at a lower resolution."
_PDF_LONG_SIDE = 3000  # pixels: about 2 cm each, for a building of 50 m that fills the page


def decode(content: bytes, most_megapixels: float) -> NDArray[np.uint8]:
    """The (height, width, 3) pixels of a file, upright and on white paper."""
    return np.array(_first_page(content) if b"%PDF-" in content[:1024] else _bitmap(content, most_megapixels))


def _bitmap(content: bytes, most_megapixels: float) -> Image.Image:
    with (
        library_errors(["PIL"], "the file is damaged, or is not a PNG, a JPEG or a PDF", _EXPORT_AGAIN),
        warnings.catch_warnings(action="ignore"),  # of its size, which is checked here, and of odd EXIF data
        suppress(Image.DecompressionBombError),
    ):
        image = Image.open(BytesIO(content), formats=["PNG", "JPEG"])
        if image.width * image.height <= most_megapixels * 1e6:
            return _on_white(ImageOps.exif_transpose(image))
    cause = f"the picture has more than the limit of {most_megapixels:g} million pixels"
    raise InputError(cause, SCALE_DOWN)


def _on_white(image: Image.Image) -> Image.Image:
    if image.mode.startswith("I"):  # 16-bit grey, which Pillow would clip and not scale
        levels = np.asarray(image)
        grey = np.where(levels == image.info.get("transparency", -1), 255, levels >> 8)
        return Image.fromarray(grey.astype(np.uint8)).convert("RGB")
    if not image.has_transparency_data:
        return image.convert("RGB")
    paper = Image.new("RGBA", image.size, "white")
    return Image.alpha_composite(paper, image.convert("RGBA")).convert("RGB")


def _first_page(content: bytes) -> Image.Image:
    import pypdfium2

    try:
        with closing(pypdfium2.PdfDocument(content)) as document:
            page = document[0]
            return page.render(scale=_PDF_LONG_SIDE / max(page.get_size())).to_pil().convert("RGB")
    except (pypdfium2.PdfiumError, ValueError, ZeroDivisionError) as error:
        if "password" in str(error).lower():
            raise InputError("the PDF needs a password", "Open it, and print the plan to a new PDF.") from None
        raise InputError("the PDF is damaged, or has no page", _EXPORT_AGAIN) from None


def _main(most_megapixels: float, seconds: float, gigabytes: float) -> None:
    """Read a file from standard input, and write its pixels or its `InputError` to standard output, pickled."""
    faulthandler.dump_traceback_later(seconds, exit=True)  # a watchdog that needs no help from the interpreter
    if sys.platform == "linux":  # other systems do not enforce this limit
        import resource

        with suppress(ValueError):  # a lower limit holds already
            resource.setrlimit(resource.RLIMIT_DATA, (int(gigabytes * 1e9),) * 2)
    outcome: object
    try:
        outcome = decode(sys.stdin.buffer.read(), most_megapixels)
    except InputError as error:
        outcome = error
    except MemoryError:
        sys.exit(1)
    pickle.dump(outcome, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    _main(*map(float, sys.argv[1:]))
