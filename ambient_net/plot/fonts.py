"""Finds installed fonts for the letters that the usual font lacks, such as those of a name in Chinese."""

import contextlib
import warnings
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from ambient_net.errors import InputWarning


def add_fallback_fonts(figure: Artist) -> None:
    """Give each text in a figure or axes the further fonts that its letters need. Warn of letters that none has."""
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        usual = _letters_of(font_manager.findfont(text.get_fontproperties()))
        lacking = [letter for letter in text.get_text() if letter.isprintable() and ord(letter) not in usual]
        families = [_family_with(letter) for letter in lacking]
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *filter(None, families)])))
        if None in families:
            message = "No installed font has the letters of some names, so pictures show boxes in their place."
            warnings.warn(f"{message} Install one that has, such as Noto Sans CJK.", InputWarning, stacklevel=2)


@cache
def _family_with(letter: str) -> str | None:
    return next((font.name for font in _installed() if ord(letter) in _letters_of(font.fname)), None)


@cache
def _installed() -> list[font_manager.FontEntry]:
    """The upright fonts, those without serifs first. Matplotlib's own list misses any that came after its first run."""
    manager = font_manager.fontManager
    for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, NotImplementedError):  # such as a font of bitmaps
            manager.addfont(file)
    # The "Last Resort" font claims every letter, and draws a box for each.
    fonts = [font for font in manager.ttflist if font.style == "normal" and "Last Resort" not in font.name]
    return sorted(fonts, key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name))


@cache
def _letters_of(file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
