"""A plan's figures: the installer's map, and the assets served against the number of radios added."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import Circle, Polygon
from matplotlib.ticker import MaxNLocator

from ambient_net.arrays import Extent, FloatArray
from ambient_net.link.reliability import RELIABLE
from ambient_net.planning import Plan
from ambient_net.planning.candidates.fallbacks import MOST_FALLBACKS
from ambient_net.planning.tables import fallback_columns
from ambient_net.plot.canvas import (
    COLOURS,
    INK,
    axes_or_new,
    drawing,
    legend_below,
    literal,
    require_type,
    with_fallback_fonts,
)
from ambient_net.plot.reader_map import draw_readers
from ambient_net.plot.site_map import HALO, draw_site, map_size, metres_per_pixel, require_storey
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.storeys import several_storeys, shows_on, storey_title
from ambient_net.scenario.tables.plan import Corners, PlanTable, outline
from ambient_net.site import Storey
from ambient_net.units import show

_BLUE, _AMBER, _GREEN, _PINK, _, _RED, _, _GREY = COLOURS
_MOST_LISTED = 48  # tags in the list beside the map; plan.csv has all
_MOST_NAMED = 12  # assets left out
_LINE_INCHES = 0.15
_LIST_INCHES = 5.2


@with_fallback_fonts
def plan(result: Plan, *, storey: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw a plan on its site: the numbered tags, their assets and fallback spots, and any radios to add.

    A plan for fixed tags is drawn as its antennas, among the tags in the colours of their chance of being read.

    Args:
        result: What `an.plan` returns. The numbers on the map are those of its column `tags.number`.
        storey: The number of the storey, if the plan has tags on several.
        ax: The axes to draw on. Default: those of a new figure.
    """
    require_type(result, Plan, "what an.plan returns")
    if result.antennas is not None:
        require_storey(storey, [])
        return draw_readers(result, ax)
    parts = _by_storey(result)
    require_storey(storey, [own.number for own, _ in parts if own])
    shown, part = next((own, part) for own, part in parts if storey is None or (own and own.number == storey))
    assert result.request.plan and part.request.plan
    extent = _extent(result, result.request.plan)
    width, height = map_size(extent)
    axes = axes_or_new(ax, width + 0.8, height + 1.3)
    is_sparse = max(len(each.tags) for _, each in parts) <= _MOST_LISTED
    draw_site(axes, result.scenario, extent, storey=shown)
    _draw_constraints(axes, part, part.request.plan, shown)
    _draw_assets(axes, part, part.request.plan)
    if is_sparse:
        _draw_fallbacks(axes, part)
    _draw_tags(axes, part, 72 / axes.figure.dpi / metres_per_pixel(axes, extent), 8 if is_sparse else 6)
    title = f"{literal(result.scenario.name)}: {len(result.tags):,} of {result.summary['wanted']:,} tags placed"
    axes.set_title(f"{title}, {len(part.tags):,} on {literal(storey_title(shown))}" if shown else title)
    if axes.get_legend_handles_labels()[0]:
        legend_below(axes, ncols=3)
    return axes


def write_plan_figure(result: Plan, path: Path) -> Path:
    """Numbered tags on the site, beside a list of where each goes. Each storey has a row, the highest first."""
    assert result.request.plan
    extent = _extent(result, result.request.plan)
    parts = _by_storey(result)
    most_tags = max(len(part.tags) for _, part in parts)
    with_list = 0 < most_tags <= _MOST_LISTED
    width, height = map_size(extent, float(np.clip(0.9 * math.sqrt(most_tags), 7.5, 24)))
    row_height = max(height + 1.3, with_list * _LINE_INCHES * (most_tags + 3))
    widths = [width, _LIST_INCHES + 2 * _extra_inches(result)][: 1 + with_list]
    with drawing(path, sum(widths) + 0.8, row_height * len(parts)) as figure:
        rows = figure.subplots(len(parts), len(widths), width_ratios=widths, squeeze=False)
        for (storey, part), (axes, *beside) in zip(parts, rows, strict=True):
            plan(result, storey=storey.number if storey else None, ax=axes)
            for side in beside:
                _draw_tag_list(side, part)
    return path


def _by_storey(plan: Plan) -> list[tuple[Storey | None, Plan]]:
    """The part of the plan on each storey that has a tag, an asset or an added radio, the highest first."""
    site = plan.scenario.site
    table = plan.request.plan
    assert table
    parts: list[tuple[Storey | None, Plan]] = []
    for storey in reversed(several_storeys(site)):
        tags = plan.tags.loc[shows_on(storey, site, plan.tags[["x", "y", "z"]].to_numpy())]
        targets = tuple(target for target in table.targets if shows_on(storey, site, target.point)[0])
        if len(tags) or targets or _added_radios(plan, storey):
            request = replace(plan.request, plan=table.model_copy(update={"targets": targets}))
            parts.append((storey, replace(plan, tags=tags, request=request)))
    return parts or [(None, plan)]


def _added_radios(plan: Plan, storey: Storey | None) -> list[FloatArray]:
    added = [radio.point for name, radio in plan.scenario.radios.items() if name not in plan.request.radios]
    return [point for point in added if shows_on(storey, plan.scenario.site, point)[0]]


def _extent(plan: Plan, table: PlanTable) -> Extent:
    """The area to draw: all tags, assets and added radios, and the other radios and the site if they are near."""
    added = _added_radios(plan, None)
    points = [*plan.tags[["x", "y", "z"]].to_numpy(), *(target.point for target in table.targets), *added]
    points += [spot for spot in _fallbacks(plan).reshape(-1, 3) if np.isfinite(spot[0])]
    xy = np.array(points)[:, :2] if points else np.reshape(plan.request.area, (2, 2))
    span = max(np.ptp(xy, axis=0).max(), 1.0)
    radios = np.reshape([each.point[:2] for each in plan.scenario.radios.values() if not is_distant(each)], (-1, 2))
    if (site := plan.scenario.site) and site.surroundings:  # a mast down the street would dwarf the floor plan
        radios = radios[~site.is_outdoors(radios)]
    xy = np.vstack([xy, radios[np.abs(radios - xy.mean(axis=0)).max(axis=1) < 2 * span]])
    ground = np.reshape(
        plan.scenario.site.bounds if plan.scenario.site and table.targets else plan.request.area, (2, 2)
    )
    if np.ptp(np.vstack([xy, ground]), axis=0).max() < 3 * span:
        xy = np.vstack([xy, ground])
    reach = max((target.radius or 0 for target in table.targets), default=0)
    half = np.ptp(xy, axis=0) / 2 + max(0.04 * span, 1.2 * reach, 0.5)
    half = np.maximum(half, half.max() / 3)
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    west, south = middle - half
    east, north = middle + half
    return west, south, east, north


def _draw_constraints(axes: Axes, plan: Plan, table: PlanTable, storey: Storey | None) -> None:
    """Draw the allowed and forbidden regions, where radios roam, the added radios and the existing tags."""

    def shade(regions: list[Corners], label: str, colour: str, hatch: str | None = None) -> None:
        for index, region in enumerate(regions):
            shape = Polygon(outline(region).exterior.coords, color=colour, alpha=0.18, hatch=hatch, zorder=1)
            shape.set(label=None if index else label, fill=not hatch, alpha=0.5 if hatch else 0.15)
            axes.add_patch(shape)

    shade(list(table.allowed), "allowed", _GREEN)
    shade(list(table.forbidden), "forbidden", _GREY, "///")
    for roaming in table.roaming:
        label = f"where {literal(roaming.radio)} may be"
        if roaming.region:
            shade([roaming.region], label, _PINK)
        else:
            axes.plot(
                *np.array(roaming.route or roaming.positions).T[:2],
                "--" if roaming.route else ".",
                color=_PINK,
                label=label,
            )
    existing = [tag.point for tag in plan.request.tags if shows_on(storey, plan.scenario.site, tag.point)[0]]
    _mark(axes, _added_radios(plan, storey), "radio to add", marker="o", markersize=14, color=_GREEN, fillstyle="none")
    _mark(axes, existing, "tag already there", marker="s", markersize=4, color=_GREY)


def _draw_assets(axes: Axes, plan: Plan, table: PlanTable) -> None:
    """Draw each asset with the circle in which its tag may lie, and a line to its tag. Name those left out."""
    places = dict(zip(plan.tags.name, plan.tags[["x", "y"]].to_numpy(), strict=True))
    served = [target for target in table.targets if target.name in places]
    search_circles = [Circle(tuple(target.point[:2]), target.radius or 0) for target in table.targets]
    axes.add_collection(PatchCollection(search_circles, facecolor="none", edgecolor=_GREY, linewidth=0.4, zorder=3))
    tag_to_asset = [(target.point[:2], places[target.name]) for target in served]
    axes.add_collection(LineCollection(tag_to_asset, colors=INK, linewidths=0.5, zorder=4))
    _mark(axes, [target.point for target in served], "asset", marker="+", markersize=4, color=INK)
    left_out = [target for target in table.targets if target.name not in places]
    _mark(axes, [target.point for target in left_out], "asset left out", marker="x", markersize=6, color=_RED)
    for target in left_out if len(left_out) <= _MOST_NAMED else ():
        at = tuple(target.point[:2])
        label = literal(target.name[:24])
        axes.annotate(
            label, at, (4, -9), textcoords="offset points", color=_RED, fontsize=7, path_effects=HALO, zorder=7
        )


def _fallbacks(plan: Plan) -> FloatArray:
    """(tags, 3, 3) each tag's fallback spots, with NaN for those that it lacks."""
    return np.stack([plan.tags[fallback_columns(number + 1)].to_numpy() for number in range(MOST_FALLBACKS)], axis=1)


def _draw_fallbacks(axes: Axes, plan: Plan) -> None:
    """Draw each tag's fallback spots, on a dotted line that visits them in the order in which to try them."""
    padded = np.concatenate([plan.tags[["x", "y", "z"]].to_numpy()[:, None], _fallbacks(plan)], axis=1)
    routes = [route[np.isfinite(route[:, 0]), :2] for route in padded]
    axes.add_collection(LineCollection(routes, colors=_BLUE, linewidths=0.5, linestyles=":", zorder=4))
    spots = [spot for route in routes for spot in route[1:]]
    style = {"marker": "o", "markersize": 3, "markerfacecolor": "white", "markeredgewidth": 0.6}
    _mark(axes, spots, "fallback spot", color=_BLUE, **style)


def _draw_tags(axes: Axes, plan: Plan, points_per_metre: float, font_size: float) -> None:
    """Draw the numbered tags. Those below the reliability to aim for are amber."""
    points = plan.tags[["x", "y"]].to_numpy()
    reliable = (plan.tags.get("read_probability", plan.tags.reliability) >= RELIABLE).to_numpy()
    style = {"marker": "o", "markersize": 0.7 * font_size, "markeredgecolor": "white", "markeredgewidth": 0.4}
    _mark(axes, list(points[reliable]), "tag", color=_BLUE, **style)
    _mark(axes, list(points[~reliable]), f"tag under {RELIABLE:.0%}: test on site", color=_AMBER, **style)
    offsets = _label_offsets(points * points_per_metre, font_size * max(0.65 * len(str(len(points))), 1.1))
    for number, point, offset in zip(plan.tags.number, points, offsets, strict=True):
        leader = {"arrowstyle": "-", "color": _GREY, "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}
        axes.annotate(
            str(number),
            tuple(point),
            tuple(offset),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=font_size,
            fontweight="bold",
            color=_BLUE,
            path_effects=HALO,
            arrowprops=leader,
            zorder=8,
        )


def _label_offsets(marks: FloatArray, spacing: float) -> FloatArray:
    """(n, 2) offsets of the labels of (n, 2) marks: the nearest that keep `spacing` from all marks and labels."""
    directions = np.exp(1j * np.pi * (np.arange(12) + 3) / 6)
    steps = np.ravel(spacing * np.arange(1.01, 7)[:, None] * directions)
    taken = marks @ np.array([1, 1j])
    for mark in taken.copy():
        clearance = np.abs((mark + steps)[:, None] - taken[np.abs(taken - mark) < 8 * spacing]).min(axis=1)
        taken = np.append(taken, mark + steps[np.argmax(np.minimum(clearance, spacing))])
    offsets = taken[len(marks) :] - taken[: len(marks)]
    return np.column_stack([offsets.real, offsets.imag])


def _mark(axes: Axes, points: list[FloatArray], label: str, **style: object) -> None:
    if points:
        axes.plot(*np.array(points).T[:2], linestyle="none", label=label, zorder=5, **style)  # type: ignore[arg-type]


def _extra_inches(plan: Plan) -> float:
    """What each column of coordinates needs beyond its usual width, as on a national grid."""
    return 0.065 * max(max((len(f"{value:.3f}") for value in (*plan.tags.x, *plan.tags.y)), default=0) - 8, 0)


def _draw_tag_list(axes: Axes, plan: Plan) -> None:
    """Draw the installer's list: each tag's number, name, position, subcarrier and two reliabilities."""
    figures = {"reliability": "Reliability", "reliability_after_tries": "After tries"}
    if "reads_per_hour" in plan.tags:
        figures = {"reads_per_hour": "Reads/h", "read_probability": "Read in time"}
    rows = [("", "Tag", "East (m)", "North (m)", "Height (m)", "Subcarrier", *figures.values())]
    for tag in plan.tags.itertuples():
        name = literal(tag.name if len(tag.name) <= 20 else f"{tag.name[:19]}…")
        frequency = "" if math.isnan(tag.switch_frequency_hz) else show(tag.switch_frequency_hz, "Hz")
        places = (f"{value:.3f}" for value in (tag.x, tag.y, tag.height_m))
        chances = (f"{getattr(tag, column):.2f}" for column in figures)
        rows.append((str(tag.number), name, *places, frequency, *chances))
    axes.set_axis_off()
    extra = _extra_inches(plan)
    edges = np.array([0.035, 0.055, 0.37, 0.49, 0.62, 0.76, 0.88, 1])
    inches = _LIST_INCHES * edges + extra * np.array([0, 0, 1, 2, 2, 2, 2, 2])
    for line, row in enumerate(rows):
        for column, (text, x_share) in enumerate(zip(row, inches / inches[-1], strict=True)):
            axes.annotate(
                text,
                (x_share, 1),
                (0, -72 * _LINE_INCHES * line),
                xycoords="axes fraction",
                textcoords="offset points",
                ha="left" if column == 1 else "right",
                va="top",
                fontsize=7,
                color=_GREY if line == 0 else INK,
            )


def write_siting_figure(plan: Plan, path: Path) -> Path:
    """Plot the assets that can be served against the number of radios added, and mark this plan."""
    assert plan.siting is not None
    curve = plan.siting
    wanted = plan.summary["wanted"]
    added = len(plan.summary["siting"]["radios"])
    with drawing(path, 5.2, 3.6) as figure:
        axes = figure.subplots()
        axes.axhline(wanted, color=_GREY, linestyle="--", linewidth=0.8, label=f"all {wanted:,} assets")
        axes.plot(curve.radios, curve.assets, "o-", label="within reach of the best choice of radios")
        if (curve.reliable != curve.assets).any():
            axes.plot(
                curve.radios, curve.reliable, "s-", color=_GREEN, label=f"with a chance of {RELIABLE:.0%} or more"
            )
        axes.plot(added, len(plan.tags), "o", markersize=12, fillstyle="none", color=_RED, label="served by this plan")
        axes.set(xlabel="Radios added", ylabel="Assets", ylim=(0, 1.06 * wanted), title=literal(plan.scenario.name))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.grid()
        axes.legend(loc="lower right")
    return path
