"""Bit error rate against SNR."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ambient_net.errors import InputError
from ambient_net.plot.canvas import axes_or_new, drawing, literal, require_type, with_fallback_fonts

_INCHES = (5.6, 4.2)
_LOWEST_OF_A_MODEL = 1e-6


@with_fallback_fonts
def curve(result: xr.Dataset, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw a BER curve: a line for the link model, or points with their 95 % intervals for the waveform.

    A simulated point without errors is drawn as a triangle at the upper end of its interval. Call it again with the
    same axes to add a curve.

    Args:
        result: What `an.ber_curve` returns.
        label: The curve's name in the legend, in which Matplotlib's mathematics may be used.
        ax: The axes to draw on. Default: those of a new figure.

    Example:
        >>> import ambient_net as an
        >>> from matplotlib.figure import Figure
        >>> curve(an.ber_curve("lte-srs", range(20)), ax=Figure().subplots()).get_yscale()
        'log'
    """
    require_type(result, xr.Dataset, "what an.ber_curve returns")
    if "ber" not in result or result.ber.dims != ("snr_db",):
        raise InputError("this Dataset is not a BER curve", "Give what an.ber_curve returns.")
    axes = axes_or_new(ax, *_INCHES)
    if "errors" in result:
        floor = 0.1 / float(result.bits.max())
        floor = min(floor, axes.get_ylim()[0]) if axes.containers else floor  # earlier points stay in view
        _draw_counts(axes, result, label or "Waveform, 95% interval")
    else:
        floor = axes.get_ylim()[0] if axes.get_yscale() == "log" and axes.has_data() else _LOWEST_OF_A_MODEL
        result = result.sortby("snr_db")
        axes.plot(result.snr_db, np.maximum(result.ber, 1e-30), label=label or "Link model")
    snr = result.attrs.get("snr_definition", "SNR")
    axes.set(yscale="log", ylim=(floor, 1), xlabel=f"{snr[:1].upper()}{snr[1:]} (dB)", ylabel="Bit error rate")
    axes.grid(visible=True, which="major", alpha=0.25)
    axes.legend(loc="lower left")
    return axes


def _draw_counts(axes: Axes, waveform: xr.Dataset, label: str) -> None:
    has_errors = (waveform.errors > 0).values
    counted = waveform.isel(snr_db=has_errors)
    error_free = waveform.isel(snr_db=~has_errors)
    error_bars = [counted.ber - counted.ber_low, counted.ber_high - counted.ber]
    points = axes.errorbar(counted.snr_db, counted.ber, error_bars, fmt="o", ms=4, capsize=2, label=label)
    if error_free.sizes["snr_db"]:
        colour = points.lines[0].get_color()
        axes.plot(
            error_free.snr_db, error_free.ber_high, "v", color=colour, fillstyle="none", label="No error: upper bound"
        )


def write_curve_figure(model: xr.Dataset, waveform: xr.Dataset | None, title: str, path: Path) -> Path:
    """Write the figure of the link model's curve, with the waveform's counts if there are any."""
    with drawing(path, *_INCHES) as figure:
        axes = curve(model, ax=figure.subplots())
        if waveform is not None:
            curve(waveform, ax=axes)
        axes.set_title(literal(title))
    return path
