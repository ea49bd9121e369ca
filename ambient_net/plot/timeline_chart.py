"""The timeline: every source and tag over the whole run, and a few milliseconds of it close up."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError, located
from ambient_net.network import Run
from ambient_net.options import choose
from ambient_net.plot.canvas import (
    COLOURS,
    INK,
    axes_or_new,
    drawing,
    legend_below,
    literal,
    rasterize_if_heavy,
    require_type,
    with_fallback_fonts,
)

_PANELS = ("sources", "tags", "close-up")
_DELIVERED = COLOURS[0]
_LOST = COLOURS[1]
_NO_ENERGY = "#c8c8c8"
_SENDING = INK
_CONTROL = {"ack": COLOURS[2], "beacon": COLOURS[3], "query": COLOURS[4]}
_MOST_LABELS = 70
_MOST_ROWS = 1000  # about as many as the picture has pixels for
_MOST_CLOSE_UP_TAGS = 16
_ROW_INCHES = 0.115


@with_fallback_fonts
def timeline(run: Run, panel: str = "tags", *, ax: Axes | None = None) -> Axes:
    """Draw what happened when, in the first replication of a run.

    Args:
        run: What `an.simulate` returns.
        panel: `"tags"` has a row for each tag, coloured by what became of its frames. `"sources"` has each source's
            airtime. `"close-up"` has the single soundings, packets and frames of a short time.
        ax: The axes to draw on. Default: those of a new figure.
    """
    require_type(run, Run, "what an.simulate returns")
    with located(place="panel"):
        panel = choose(panel, list(_PANELS), "panel")
        if panel == "tags" and not len(run.tags):
            raise InputError("the run has no tags", 'Draw the panel "sources".')
    axes = axes_or_new(ax, 8.0, _heights(run)[panel] + 1.4)
    _draw_panel(axes, run, panel)
    if panel == "sources":
        axes.set_xlabel("Time (s)")
    else:
        keys = _keys(run, with_sources=panel == "close-up")
        legend_below(axes, handles=keys, ncols=4)
    return axes


def write_timeline_figure(run: Run, path: Path) -> Path:
    """Write a figure of three panels: the sources' airtime, the tags' frames, and a close-up of single events."""
    heights = list(_heights(run).values())
    with drawing(path, 9.5, sum(heights) + 1.9) as figure:
        figure.set_layout_engine("constrained")
        figure.suptitle(literal(run.scenario.name))
        for panel, axes in zip(_PANELS, figure.subplots(3, 1, height_ratios=heights), strict=True):
            _draw_panel(axes, run, panel)
        keys = _keys(run, with_sources=True)
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return path


def _draw_panel(axes: Axes, run: Run, panel: str) -> None:
    if panel == "sources":
        share = run.timeline.airtime_share
        shade = np.where(share > 0, 0.15 + 0.85 * share.clip(0, 1), 0)[..., None]
        _draw_rows(axes, run, 1 - shade * (1 - np.array(to_rgb(_SENDING))), run.sources.name.tolist())
        axes.set_title("Sources: darker where they send for more of the time", loc="left")
    elif panel == "close-up":
        _draw_close_up(axes, run, _close_up_tags(run))
    elif len(run.tags):
        _draw_tags(axes, run, _order(run))
    else:
        axes.set_axis_off()


def _order(run: Run) -> np.ndarray:
    """The indices of the tags, by storey, link and frequency."""
    keys = [run.tags.switch_frequency_hz, run.tags.link.map(list(run.scenario.links).index)]
    if "storey" in run.tags:
        keys.append(-run.tags.storey.astype(float))  # the highest at the top
    return np.lexsort(keys)


def _close_up_tags(run: Run) -> list[str]:
    """Some of the tags that send during the close-up, as many from each link."""
    frames = run.timeline.events[run.timeline.events.kind == "frame"]
    tags = run.tags.iloc[_order(run)]
    active = tags[tags.name.isin(frames.name)]
    return active.groupby("link").head(max(_MOST_CLOSE_UP_TAGS // max(active.link.nunique(), 1), 1)).name.tolist()


def _heights(run: Run) -> dict[str, float]:
    """The inches that each panel needs."""
    sources = len(run.sources)
    rows = [min(sources, _MOST_LABELS), min(len(run.tags), _MOST_LABELS), sources + len(_close_up_tags(run))]
    return {panel: _ROW_INCHES * count + 0.25 for panel, count in zip(_PANELS, rows, strict=True)}


def _keys(run: Run, with_sources: bool) -> list[Patch]:
    """The legend's entries."""
    kinds = {"frame delivered": _DELIVERED, "lost": _LOST, "no energy": _NO_ENERGY}
    if with_sources:
        seen = set(run.timeline.events.kind)
        kinds["source sends"] = _SENDING
        kinds |= {kind.replace("ack", "ACK"): colour for kind, colour in _CONTROL.items() if kind in seen}
    return [Patch(color=colour, label=label) for label, colour in kinds.items()]


def _draw_rows(axes: Axes, run: Run, colours: FloatArray, names: list[str]) -> None:
    """Draw (rows, time bins, 3) RGB colours as one named row each, over the whole run."""
    extent = (0, run.summary["duration_s"], len(names) - 0.5, -0.5)
    axes.imshow(colours, aspect="auto", interpolation="nearest", extent=extent)
    if len(names) <= _MOST_LABELS:
        axes.set_yticks(range(len(names)), [literal(name[:24]) for name in names], fontsize=7)
        axes.hlines(np.arange(len(names) - 1) + 0.5, *extent[:2], color="white", linewidth=1)


def _draw_tags(axes: Axes, run: Run, order: np.ndarray) -> None:
    """Draw each tag's row. Its colour blends from lost to delivered with the share of frames delivered."""
    rows = np.array_split(order, min(len(order), _MOST_ROWS))  # the tags of a row are counted together
    delivered, lost, outages = np.stack([run.timeline.tags[:, row].sum(axis=1) for row in rows], axis=1)[..., None]
    share = delivered / np.maximum(delivered + lost, 1)
    sending = share * to_rgb(_DELIVERED) + (1 - share) * to_rgb(_LOST)
    idle = np.where(outages > 0, to_rgb(_NO_ENERGY), 1.0)
    _draw_rows(axes, run, np.where(delivered + lost > 0, sending, idle).clip(0, 1), run.tags.name.iloc[order].tolist())
    groups = run.tags.link.iloc[order].tolist()
    if "storey" in run.tags:
        storeys = run.tags.storey.iloc[order].astype("string").radd("storey ").fillna("outdoors")
        groups = [f"{storey}: {link}" for storey, link in zip(storeys, groups, strict=True)]
    links, firsts, counts = np.unique(groups, return_index=True, return_counts=True)
    axes.hlines(firsts[firsts > 0] - 0.5, 0, run.summary["duration_s"], color=INK, linewidth=0.7)
    axes.secondary_yaxis("right").set_ticks(firsts + (counts - 1) / 2, [literal(link[:24]) for link in links])
    axes.set_title(f"Tags, by {'storey, ' * ('storey' in run.tags)}link and frequency", loc="left")
    axes.set_xlabel("Time (s)")


def _draw_close_up(axes: Axes, run: Run, tags: list[str]) -> None:
    """Draw the single events in the timeline's window, with a row for each source and for each of these tags."""
    start, end = run.timeline.window
    events = run.timeline.events
    of_tags = events.kind.isin(["frame", "outage"])
    continuous = ~run.sources.kind.isin(["wifi", "lte-ue"])
    drawn = (events.kind != "on") | events.name.isin(run.sources.name[continuous])
    lanes = [(name, events[~of_tags & drawn]) for name in run.sources.name] + [(tag, events[of_tags]) for tag in tags]
    drawn_bars = []
    for lane, (name, candidates) in enumerate(lanes):
        own = candidates[candidates.name == name]
        bars = 1e3 * np.column_stack([own.time_s - start, own.duration_s])
        colours = [_colour(kind, outcome) for kind, outcome in zip(own.kind, own.outcome, strict=True)]
        drawn_bars.append(axes.broken_barh(bars.tolist(), (lane - 0.4, 0.8), facecolors=colours))
    rasterize_if_heavy(drawn_bars)
    axes.set_yticks(range(len(lanes)), [literal(name[:24]) for name, _ in lanes], fontsize=7)
    axes.set(xlim=(0, 1e3 * (end - start)), ylim=(len(lanes) - 0.5, -0.5), xlabel=f"Time from {start:.9g} s (ms)")
    what = "soundings, packets and some of the tags that are sending" if tags else "the sources, while no tag sends"
    axes.set_title(f"Close up: {what}", loc="left")


def _colour(kind: str, outcome: str) -> str:
    if outcome not in ("", "delivered"):
        return _LOST
    return (_CONTROL | {"frame": _DELIVERED, "outage": _NO_ENERGY}).get(kind, _SENDING)
