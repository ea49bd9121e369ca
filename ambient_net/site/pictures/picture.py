"""Reads a PNG, a JPEG or the first page of a PDF into pixels, upright and on white paper."""

import threading
import warnings
from contextlib import closing
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import numpy as np
import pypdfium2
from numpy.typing import NDArray
from PIL import Image, ImageOps

from ambient_net.errors import InputError, located, suggest_file
from ambient_net.site.limits import PICTURE_FILE_MB, PICTURE_MEGAPIXELS

PDF_LONG_SIDE = 3000  # pixels: about 2 cm each, for a building of 50 m that fills the page

_EXPORT_AGAIN = "Export the plan again as a PNG, a JPEG or a PDF."
_SCALE_DOWN = "Crop it to the building, or export it at a lower resolution."
_pdfium_lock = threading.Lock()  # PDFium may not be called from two threads at once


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
        InputError: If the file is missing, damaged, too large or of another format.
    """
    with located(path):
        content = _content(path)
        image = _first_page(content) if b"%PDF-" in content[:1024] else _bitmap(content)
    return Picture(np.array(image))


def _content(path: Path) -> bytes:
    if not path.is_file():
        raise InputError("there is no such file", suggest_file(path) or "Check its name and its folder.")
    try:
        if path.stat().st_size > PICTURE_FILE_MB * 1e6:
            raise InputError(f"the file is larger than the limit of {PICTURE_FILE_MB} MB", _SCALE_DOWN)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror})", "Check its permissions.") from None


def _bitmap(content: bytes) -> Image.Image:
    too_large = InputError(f"the picture has more than the limit of {PICTURE_MEGAPIXELS} million pixels", _SCALE_DOWN)
    try:
        with warnings.catch_warnings(action="ignore"):  # of its size, which is checked here, and of odd EXIF data
            image = Image.open(BytesIO(content), formats=["PNG", "JPEG"])
            if image.width * image.height <= PICTURE_MEGAPIXELS * 1e6:
                return _on_white(ImageOps.exif_transpose(image))
    except Image.DecompressionBombError:
        raise too_large from None
    except Exception:  # Pillow's decoders raise errors of many classes on damaged data
        raise InputError("the file is damaged, or is not a PNG, a JPEG or a PDF", _EXPORT_AGAIN) from None
    raise too_large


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
    try:
        with _pdfium_lock, closing(pypdfium2.PdfDocument(content)) as document:
            page = document[0]
            return page.render(scale=PDF_LONG_SIDE / max(page.get_size())).to_pil().convert("RGB")
    except (pypdfium2.PdfiumError, ValueError, ZeroDivisionError) as error:
        if "password" in str(error).lower():
            raise InputError("the PDF needs a password", "Open it, and print the plan to a new PDF.") from None
        raise InputError("the PDF is damaged, or has no page", _EXPORT_AGAIN) from None
