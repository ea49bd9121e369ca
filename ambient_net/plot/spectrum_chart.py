"""The subcarrier spectrum: the SNR that each tag gives at a receiver that is tuned across the band.

The tags of an inventory have no subcarrier of their own, so their link budgets are drawn instead.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import EngFormatter

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError, located
from ambient_net.link.association import ServingLink
from ambient_net.link.interference import coupling
from ambient_net.network import Run
from ambient_net.options import choose
from ambient_net.plot.canvas import (
    COLOURS,
    INK,
    axes_or_new,
    drawing,
    literal,
    rasterize_if_heavy,
    require_type,
    with_fallback_fonts,
)
from ambient_net.scenario import Link
from ambient_net.units import from_db, show, to_db, to_dbm

_FLOOR_DB = -10
_FLOOR_DBM = -80
_POINTS = 500
_MOST_LABELS = 20
_MOST_PANELS = 12


@with_fallback_fonts
def spectrum(
    run: Run, *, link: str | None = None, source: str | None = None, receiver: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each tag's SNR against the frequency to which the receiver is tuned, for one link and one radio pair.

    For a Gen2 or an Ambient IoT link, draw each tag's SNR against the power that it gets, over all the link's pairs.

    Args:
        run: What `an.simulate` returns.
        link: The name of the link.
        source: The name of the source.
        receiver: The name of the receiver. Of the links and pairs that these three leave, the one with most tags is
            drawn, and the title names it.
        ax: The axes to draw on. Default: those of a new figure.
    """
    require_type(run, Run, "what an.simulate returns")
    tags = run.tags
    if not len(tags):
        raise InputError("the run has no tags", "Add [[tags]], or simulate a plan's scenario.")
    for column, name in {"link": link, "source": source, "receiver": receiver}.items():
        if name is not None:
            with located(place=column):
                tags = tags[tags[column] == choose(name, tags[column].unique().tolist(), f"{column} with tags")]
    tags = max(_panels(run, tags), key=len)
    axes = axes_or_new(ax, 8.0, 2.8)
    serving_link = run.frequency_plan.serving_links[tags.index[0]]
    if serving_link.link.scheme.reply_subcarriers:
        _inventory_panel(axes, serving_link.link, tags)
    else:
        _panel(axes, serving_link, tags)
    return axes


def _panels(run: Run, tags: pd.DataFrame) -> list[pd.DataFrame]:
    """The tags of each link that takes an inventory, and of each radio pair of the others."""
    panels = []
    for name, own in tags.groupby("link", sort=False):
        is_inventory = run.scenario.links[str(name)].scheme.reply_subcarriers
        panels += [own] if is_inventory else [group for _, group in own.groupby(["source", "receiver"], sort=False)]
    return panels


def write_spectrum_figure(run: Run, path: Path) -> Path:
    """Write a figure with one panel for each link and radio pair that serves tags."""
    panels = _panels(run, run.tags)
    panels = sorted(panels, key=len, reverse=True)[:_MOST_PANELS] if len(panels) > _MOST_PANELS else panels
    with drawing(path, 9.5, max(2.1 * len(panels), 3.2) + 0.8) as figure:
        figure.set_layout_engine("constrained")
        about = "each tag's SNR" if panels else "there are no tags"
        figure.suptitle(literal(f"{run.scenario.name}: {about}"))
        for index, tags in enumerate(panels):
            axes = figure.add_subplot(len(panels), 1, index + 1)
            shared = {key: tags[key].iloc[0] for key in ("link", "source", "receiver") if tags[key].nunique() == 1}
            spectrum(run, **shared, ax=axes)
    return path


def _inventory_panel(axes: Axes, link: Link, tags: pd.DataFrame) -> None:
    """Draw the backscatter link's SNR against the forward link's power, which shows which of them limits a tag."""
    incident = tags.incident_dbm.clip(lower=_FLOOR_DBM)
    levels = tags.snr_db.clip(lower=_FLOOR_DB)
    read = tags.frames_delivered > 0
    size = 4 if len(tags) < 200 else 2
    axes.plot(incident[read], levels[read], "o", color=COLOURS[0], markersize=size, label=f"read: {read.sum():,}")
    axes.plot(incident[~read], levels[~read], "x", color=INK, markersize=5, label=f"not read: {(~read).sum():,}")
    if needed := max(link.tag.sensitivity, link.tag.command_sensitivity):
        axes.axvline(float(to_dbm(needed)), color=INK, linewidth=0.8, linestyle=":", label="the tag's sensitivity")
    axes.set(xlabel="Power at the tag from its serving antenna, as drawn (dBm)", ylabel="SNR of its reply (dB)")
    subcarriers = [show(each, "Hz", digits=3) for each in link.scheme.reply_subcarriers]
    band = (
        subcarriers[0]
        if len(subcarriers) == 1
        else f"{len(subcarriers)} shifts from {subcarriers[0]} to {subcarriers[-1]}"
    )
    axes.set_title(literal(f"{link.name}: tags reply on {band}, in the slots that the reader offers"), loc="left")
    axes.legend(fontsize="small", loc="lower right")


def _panel(axes: Axes, serving_link: ServingLink, tags: pd.DataFrame) -> None:
    """Draw each subcarrier's strongest tag as its SNR times its leakage into a receiver tuned to each frequency."""
    levels = tags.snr_db.clip(lower=_FLOOR_DB)
    first = tags.iloc[0]
    if tags.switch_frequency_hz.isna().all():
        places = pd.Series(np.arange(len(tags)), tags.index)
        axes.vlines(places, _FLOOR_DB, levels, color=COLOURS[0])
        axes.set(xticks=[], xlabel="Its tags have no switching frequency, and share the channel in time")
    else:
        places = tags.switch_frequency_hz
        strongest = tags.groupby("switch_frequency_hz").snr_db.max()
        tuning = _tuning(strongest.index.to_numpy())
        leakage = coupling(serving_link.link.scheme, serving_link.source, tuning, strongest.index.to_numpy())
        curves = np.maximum(to_db(leakage * from_db(strongest.to_numpy())), _FLOOR_DB - 1)
        colours = [COLOURS[index % 6] for index in range(len(strongest))]
        lines = [np.column_stack([tuning, curve]) for curve in curves.T]
        areas = [[(tuning[0], _FLOOR_DB - 1), *line, (tuning[-1], _FLOOR_DB - 1)] for line in lines]
        shapes = [
            axes.add_collection(PolyCollection(areas, facecolors=colours, alpha=0.18, linewidths=0)),
            axes.add_collection(LineCollection(lines, colors=colours, linewidths=0.7)),
        ]
        rasterize_if_heavy(shapes)
        axes.set(xlim=tuning[[0, -1]], xlabel="Switching frequency")
        axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    read = tags.frames_delivered > 0
    axes.plot(places[read], levels[read], "o", color=INK, markersize=3, label="tag read")
    axes.plot(
        places[~read], levels[~read], "x", color=INK, markersize=4, clip_on=False, in_layout=False, label="not read"
    )
    if places.nunique() <= _MOST_LABELS:
        for place, group in levels.groupby(places):
            name = tags.name[group.idxmax()][:16] + (f" +{len(group) - 1}" if len(group) > 1 else "")
            axes.annotate(
                literal(name), (place, group.max()), (0, 4), textcoords="offset points", ha="center", size="small"
            )
    axes.axhline(0, color=INK, linewidth=0.6, linestyle=":")
    axes.set(ylim=(_FLOOR_DB, max(levels.max(), 5) * 1.2 + 8), ylabel="SNR (dB)")
    axes.set_title(literal(f"{first.link}: {first.source} to {first.receiver}"), loc="left")
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 0.97),
        ncols=2,
        fontsize="small",
        frameon=False,
        borderaxespad=0,
        handletextpad=0,
    )


def _tuning(subcarriers: FloatArray) -> FloatArray:
    """Tuning frequencies that span the sorted subcarriers with a margin, and include each of them."""
    margin = 0.8 * np.ptp(subcarriers) / (len(subcarriers) - 1) if len(subcarriers) > 1 else 0.6 * abs(subcarriers[0])
    low = subcarriers[0] - margin if subcarriers[0] < 0 else max(subcarriers[0] - margin, subcarriers[0] / 4)
    return np.union1d(np.linspace(low, subcarriers[-1] + margin, _POINTS), subcarriers)
