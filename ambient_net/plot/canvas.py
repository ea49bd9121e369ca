"""The look that all figures share. They use no pyplot, so they need no display and leave no global state."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ambient_net.plot.fonts import add_fallback_fonts
from ambient_net.runtime.writing import replacing
from ambient_net.version import __version__

INK = "#1b1f24"
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#7f7f7f")
"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.edgecolor": INK,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),  # northings on a national grid keep their digits
    "grid.alpha": 0.25,
    "legend.frameon": False,
}


@contextmanager
def drawing(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure of that many inches, saved to `path` when the block ends."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `add_fallback_fonts` says so more plainly
        figure = Figure((width, height), dpi=160, layout="compressed")
        yield figure
        add_fallback_fonts(figure)
        with replacing(path) as draft:
            figure.savefig(draft, bbox_inches="tight", metadata={"Software": f"ambient-net {__version__}"})


def literal(text: str) -> str:
    """Escape a user's text, so that Matplotlib neither reads it as mathematics nor leaves it out of a legend."""
    escaped = text.replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped
