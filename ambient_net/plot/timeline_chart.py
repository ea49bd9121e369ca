"""The timeline: every source and tag over the whole run, and a few milliseconds of it close up."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from ambient_net.arrays import FloatArray
from ambient_net.network import Run
from ambient_net.plot.canvas import COLOURS, INK, drawing, literal

_DELIVERED = COLOURS[0]
_LOST = COLOURS[1]
_NO_ENERGY = "#c8c8c8"
_SENDING = INK
_CONTROL = {"ack": COLOURS[2], "beacon": COLOURS[3], "query": COLOURS[4]}
_MOST_LABELS = 70
_MOST_ROWS = 1000  # about as many as the picture has pixels for
_MOST_CLOSE_UP_TAGS = 16
_ROW_INCHES = 0.115


def write_timeline_figure(run: Run, path: Path) -> Path:
    """Write a figure of three panels: the sources' airtime, the tags' frames, and a close-up of single events."""
    keys = [run.tags.switch_frequency_hz, run.tags.link.map(list(run.scenario.links).index)]
    if "storey" in run.tags:
        keys.append(-run.tags.storey.astype(float))  # the highest at the top
    order = np.lexsort(keys)
    events = run.timeline.events
    frames = run.timeline.events[run.timeline.events.kind == "frame"]
    active = run.tags.iloc[order][run.tags.name.iloc[order].isin(frames.name)]
    shown = active.groupby("link").head(max(_MOST_CLOSE_UP_TAGS // max(active.link.nunique(), 1), 1)).name.tolist()
    rows = [min(len(run.sources), _MOST_LABELS), min(len(order), _MOST_LABELS), len(run.sources) + len(shown)]
    heights = [_ROW_INCHES * count + 0.25 for count in rows]
    with drawing(path, 9.5, sum(heights) + 1.9) as figure:
        figure.set_layout_engine("constrained")
        source_axes, tag_axes, close_up_axes = figure.subplots(3, 1, height_ratios=heights)
        figure.suptitle(literal(run.scenario.name))
        shade = np.where(run.timeline.airtime > 0, 0.15 + 0.85 * run.timeline.airtime.clip(0, 1), 0)[..., None]
        _draw_rows(source_axes, run, 1 - shade * (1 - np.array(to_rgb(_SENDING))), run.sources.name.tolist())
        source_axes.set_title("Sources: darker where they send for more of the time", loc="left")
        if len(order):
            _draw_tags(tag_axes, run, order)
        else:
            tag_axes.set_axis_off()
        _draw_close_up(close_up_axes, run, shown)
        kinds = {"frame delivered": _DELIVERED, "lost": _LOST, "no energy": _NO_ENERGY, "source sends": _SENDING}
        kinds |= {kind.replace("ack", "ACK"): _CONTROL[kind] for kind in _CONTROL if (events.kind == kind).any()}
        handles = [Patch(color=colour, label=label) for label, colour in kinds.items()]
        figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return path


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
    (start, end) = run.timeline.window
    events = run.timeline.events
    of_tags = events.kind.isin(["frame", "outage"])
    continuous = ~run.sources.kind.isin(["wifi", "lte-ue"])
    drawn = (events.kind != "on") | events.name.isin(run.sources.name[continuous])
    lanes = [(name, events[~of_tags & drawn]) for name in run.sources.name] + [(tag, events[of_tags]) for tag in tags]
    for lane, (name, candidates) in enumerate(lanes):
        own = candidates[candidates.name == name]
        bars = 1e3 * np.column_stack([own.time_s - start, own.duration_s])
        colours = [_colour(kind, outcome) for kind, outcome in zip(own.kind, own.outcome, strict=True)]
        axes.broken_barh(bars.tolist(), (lane - 0.4, 0.8), facecolors=colours)
    axes.set_yticks(range(len(lanes)), [literal(name[:24]) for name, _ in lanes], fontsize=7)
    axes.set(xlim=(0, 1e3 * (end - start)), ylim=(len(lanes) - 0.5, -0.5), xlabel=f"Time from {start:.9g} s (ms)")
    what = "soundings, packets and some of the tags that are sending" if tags else "the sources, while no tag sends"
    axes.set_title(f"Close up: {what}", loc="left")


def _colour(kind: str, outcome: str) -> str:
    if outcome not in ("", "delivered"):
        return _LOST
    return (_CONTROL | {"frame": _DELIVERED, "outage": _NO_ENERGY}).get(kind, _SENDING)
