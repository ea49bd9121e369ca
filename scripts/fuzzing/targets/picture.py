"""Floor plans in PNG, JPEG and PDF, and the walls that are suggested for them."""

import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from ambient_net.site.limits import PICTURE_MEGAPIXELS
from ambient_net.site.pictures import Picture, suggest_walls
from ambient_net.site.pictures.decoding import decode
from fuzzing.targets import Case

DICTIONARY = ["/Rotate 90", "/UserUnit 9", "/CropBox [0 0 1 1]", "/Encrypt", "tRNS", "eXIf", "IDAT", "acTL"]

_SIDE = 64  # pixels
_PDF = b"""%PDF-1.4
1 0 obj << /Type /Catalog /Pages 2 0 R >> endobj
2 0 obj << /Type /Pages /Kids [3 0 R] /Count 1 >> endobj
3 0 obj << /Type /Page /Parent 2 0 R /MediaBox [0 0 900 9] /Rotate 0 /Contents 4 0 R >> endobj
4 0 obj << /Length 16 >> stream
2 w 1 1 800 6 re S
endstream endobj
trailer << /Root 1 0 R >>
"""


def cases(folder: Path) -> list[Case]:
    plan = Image.new("L", (_SIDE, _SIDE), 255)
    ImageDraw.Draw(plan).rectangle((8, 8, 55, 55), outline=0, width=3)
    bitmaps = [_saved(plan.convert(mode), "PNG") for mode in ("1", "P", "LA", "I;16")]
    bitmaps += [_saved(plan.convert(mode), "JPEG") for mode in ("L", "CMYK")]
    strokes = bytes([50, 8, 8, 55, 8, 3, 0, 55, 8, 55, 55, 3, 0, 8, 30, 40, 30, 1, 0, 8, 34, 40, 34, 1, 0])
    return [
        Case("plan.png", _decode, bitmaps),
        Case("plan.pdf", _decode, [_PDF]),
        Case("strokes", _suggest, [strokes]),
    ]


def _saved(image: Image.Image, kind: str) -> bytes:
    exif = Image.Exif()
    exif[0x0112] = 6  # the orientation
    image.save(stream := io.BytesIO(), kind, exif=exif)
    return stream.getvalue()


def _decode(path: Path) -> None:
    """In this process, where coverage is seen. `read_picture` starts one for each file."""
    decode(path.read_bytes(), PICTURE_MEGAPIXELS)


def _suggest(path: Path) -> None:
    """The first byte gives the scale, and each six after it a stroke's ends, width and grey."""
    scale, *numbers = path.read_bytes()[:121].ljust(1, b"\0")
    plan = Image.new("RGB", (_SIDE, _SIDE), "white")
    for first in range(0, len(numbers) - 5, 6):
        *ends, width, grey = numbers[first : first + 6]
        ImageDraw.Draw(plan).line([end % _SIDE for end in ends], (grey, grey, grey), width % 16)
    for wall in suggest_walls(Picture(np.array(plan)), 0.01 * 1.03**scale):
        assert np.isfinite([*wall.start, *wall.end, wall.thickness]).all()
