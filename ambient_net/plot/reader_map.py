"""The installer's map of a plan for fixed tags: where each antenna goes, its aim, and its reader."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from ambient_net.arrays import FloatArray
from ambient_net.planning import Plan
from ambient_net.plot.canvas import COLOURS, axes_or_new, drawing, legend_below, literal
from ambient_net.plot.site_map import Extent, draw_site, map_size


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
    dots = axes.scatter(tags.x, tags.y, c=tags.reliability, s=14, vmin=0.5, vmax=1, cmap="viridis", zorder=3)
    axes.figure.colorbar(dots, ax=axes, pad=0.02, aspect=30, label="Chance that the tag is read")
    if len(unread):
        axes.plot(*unread.T[:2], "x", color=COLOURS[5], zorder=4, label="left out")
    for _, ports in antennas.groupby("reader"):
        middle = ports[["x", "y"]].mean()
        for port in ports.itertuples():
            axes.plot([middle.x, port.x], [middle.y, port.y], color=COLOURS[0], linewidth=0.8, zorder=4)
    axes.plot([], [], color=COLOURS[0], linewidth=0.8, label="ports of one reader")
    legend_below(axes, ncols=3)
    share = plan.summary["mean_reliability"]
    axes.set_title(f"{literal(scenario.name)}: {len(antennas)} antennas read {share:.1%} of the tags")
    return axes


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
    width, height = map_size(_extent(plan), 9)
    return width + 1.8, height + 1.3
