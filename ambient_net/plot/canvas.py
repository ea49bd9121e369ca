"""What all figures share. Those that go to files use no pyplot, so they need no display and leave no global state."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.transforms import ScaledTranslation

from ambient_net.errors import InputError
from ambient_net.plot.fonts import add_fallback_fonts
from ambient_net.runtime.writing import replacing
from ambient_net.version import __version__

INK = "#1b1f24"
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#7f7f7f")
"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

P = ParamSpec("P")

_MOST_VERTICES = 20_000  # about 300 kB of SVG

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.edgecolor": INK,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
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


def with_fallback_fonts(draw: Callable[P, Axes]) -> Callable[P, Axes]:
    """Make a function that draws on the caller's axes find fonts for names in any script."""

    @wraps(draw)
    def drawn(*arguments: P.args, **keywords: P.kwargs) -> Axes:
        axes = draw(*arguments, **keywords)
        add_fallback_fonts(axes)
        return axes

    return drawn


def axes_or_new(axes: Axes | None, width: float, height: float) -> Axes:
    """The caller's axes, or else those of a new pyplot figure of that many inches, which a notebook shows."""
    if axes is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(width, height), layout="compressed")[1]
    require_type(axes, Axes, "one Matplotlib axes, such as axes[0] of several")
    return axes


def require_type(given: object, wanted: type, description: str) -> None:
    """Refuse an argument of the wrong type."""
    if not isinstance(given, wanted):
        raise InputError(f"an object of type {type(given).__name__} cannot be used here", f"Give {description}.")


def legend_below(axes: Axes, **options: Any) -> None:
    """Put a legend under the axes' tick labels and axis label, whatever the size of the axes."""
    inches = 3 * axes.xaxis.label.get_fontproperties().get_size_in_points() / 72
    lowered = axes.transAxes + ScaledTranslation(0, -inches, axes.figure.dpi_scale_trans)
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=lowered, fontsize="small", frameon=False, **options
    )


def rasterize_if_heavy(collections: Iterable[Collection]) -> None:
    """Have PDF and SVG files hold these shapes as an image, if their outlines would make the file large."""
    collections = list(collections)
    if sum(len(path) for collection in collections for path in collection.get_paths()) > _MOST_VERTICES:
        for collection in collections:
            collection.set_rasterized(True)


def literal(text: str) -> str:
    """Escape a user's text, so that Matplotlib neither reads it as mathematics nor leaves it out of a legend."""
    escaped = text.replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped
