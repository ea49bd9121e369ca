"""The figures of a plan for fixed tags: the installer's map of the antennas, and what each further one gains."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ambient_net.arrays import Extent, FloatArray
from ambient_net.planning import Plan
from ambient_net.plot.canvas import COLOURS, INK, axes_or_new, drawing, legend_below, literal
from ambient_net.plot.site_map import HALO, MOST_NAMED, draw_site, map_size

_NUMBER_OFFSET = 0.0135  # of the map's longer side, from an antenna to its number


def write_reader_figure(plan: Plan, path: Path) -> Path:
    """Write the figure of `draw_readers`."""
    with drawing(path, *_inches(plan)) as figure:
        draw_readers(plan, figure.subplots())
    return path


def draw_readers(plan: Plan, ax: Axes | None) -> Axes:
    """Tags by their chance of being read, among the site's antennas. Lines join the ports of one reader."""
    antennas = plan.antennas
    assert antennas is not None
    scenario = plan.scenario
    unread = _unread(plan)
    extent = _extent(plan)
    axes = axes_or_new(ax, *_inches(plan))
    draw_site(axes, scenario, extent)
    tags = plan.tags.sort_values("reliability", ascending=False)  # of tags above each other, the worst shows
    lowest = min(np.floor(10 * tags.reliability.min()) / 10, 0.9) if len(tags) else 0.5
    dots = axes.scatter(tags.x, tags.y, c=tags.reliability, s=14, vmin=lowest, vmax=1, cmap="viridis", zorder=3)
    axes.figure.colorbar(dots, ax=axes, pad=0.02, aspect=30, label="Chance that the tag is read")
    if len(unread):
        axes.plot(*unread.T[:2], "x", color=COLOURS[5], zorder=4, label="left out")
    for _, ports in antennas.groupby("reader"):
        middle = ports[["x", "y"]].mean()
        for port in ports.itertuples():
            axes.plot([middle.x, port.x], [middle.y, port.y], color=COLOURS[0], linewidth=0.8, zorder=4)
    axes.plot([], [], color=COLOURS[0], linewidth=0.8, label="ports of one reader")
    low = antennas[antennas.z < tags.z.max()]
    if 0 < len(low) < len(antennas):
        axes.plot(low.x, low.y, "s", markersize=5, color=COLOURS[1], zorder=6.5, label="lower than the top tags")
    if len({tuple(radio.point[:2]) for radio in scenario.radios.values()}) > MOST_NAMED:
        _number(axes, antennas, max(extent[2] - extent[0], extent[3] - extent[1]))
    legend_below(axes, ncols=4)
    share = plan.summary["mean_reliability"]
    axes.set_title(f"{literal(scenario.name)}: {len(antennas)} antennas read {share:.1%} of the tags")
    return axes


def write_read_share_figure(plan: Plan, path: Path) -> Path:
    """The share of the tags that stays unread against the number of antennas, on a logarithmic axis."""
    assert plan.antennas is not None and plan.siting is not None and plan.request.plan
    antennas = plan.siting.radios + int((~plan.antennas.added).sum())
    wanted = plan.request.plan.read_share
    with drawing(path, 5.2, 3.6) as figure:
        axes = figure.subplots()
        axes.plot(antennas, 100 * (1 - plan.siting.read_share), ".-", label="expected")
        axes.axhline(100 * (1 - wanted), color=INK, linestyle="--", linewidth=0.8, label=f"read_share {wanted:.1%}")
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.3)  # linear near zero, which a small plan may reach
        axes.set(xlabel="Antennas", ylabel="Tags left unread (%)", ylim=(0, 120), title=literal(plan.scenario.name))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid()
        axes.legend(loc="upper right")
    return path


def _number(axes: Axes, antennas: pd.DataFrame, size: float) -> None:
    """Put each antenna's row in antennas.csv on the side that is furthest from markers, arrows and other numbers."""
    step = _NUMBER_OFFSET * size
    places = antennas.x.to_numpy() + 1j * antennas.y.to_numpy()
    beams = 1j * np.exp(-1j * np.radians(antennas.azimuth_deg.to_numpy()))
    taken = np.concatenate([places, places + 0.8 * step * beams, places + 1.6 * step * beams])
    for row, place in enumerate(places, 1):
        sides = place + step * np.exp(2j * np.pi * np.arange(8) / 8)
        best = sides[np.abs(sides[:, None] - taken).min(axis=1).argmax()]
        taken = np.append(taken, best)
        style = {"ha": "center", "va": "center", "color": INK, "fontsize": 7, "path_effects": HALO, "zorder": 7}
        axes.text(best.real, best.imag, str(row), None, **style)
    axes.plot([], [], " ", label="numbers are rows of antennas.csv")


def _unread(plan: Plan) -> FloatArray:
    """(n, 3) places of the tags that are left out."""
    left_out = set(plan.unserved.asset)
    return np.reshape([tag.point for tag in plan.scenario.tags if tag.name in left_out], (-1, 3))


def _extent(plan: Plan) -> Extent:
    assert plan.antennas is not None
    xy = np.vstack([plan.tags[["x", "y"]], plan.antennas[["x", "y"]], _unread(plan)[:, :2]]).astype(float)
    size = max(np.ptp(xy, axis=0).max(), 1.0)
    west, south = xy.min(axis=0) - 0.1 * size
    east, north = xy.max(axis=0) + 0.1 * size
    return west, south, east, north


def _inches(plan: Plan) -> tuple[float, float]:
    width, height = map_size(_extent(plan), 9 if len(plan.scenario.radios) <= MOST_NAMED else 12)
    return width + 1.8, height + 1.3
