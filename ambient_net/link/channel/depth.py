"""The warning that a stated `channel.max_depth` leaves open places without a path. Maps, runs and plans share it."""

import warnings

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.errors import InputWarning
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.storeys import floor_height, several_storeys
from ambient_net.scenario.tables.plan import PlanTable

_SURVEY_SIDE = 16  # places along each side of the area, where a plan names no assets


def is_truncated(scenario: Scenario) -> bool:
    """Whether the ray tracer stops at a stated depth, and so leaves out the late field."""
    return scenario.channel.depth is not None and scenario.channel.traces_on(scenario.site)


def warn_of_pathless(scenario: Scenario, link: Link, pathless: BoolArray, places: str) -> None:
    """Warn if a stated depth leaves any open place without a path through any of a link's radio pairs.

    Args:
        scenario: It gives no warning unless it states a depth.
        link: The link that was traced.
        pathless: For each place outside the solids, whether every pair lacks its forward or its backscatter link.
        places: What the places are, in the plural, such as "open cells".
    """
    if is_truncated(scenario) and pathless.any():
        keys = "max_depth and model" if scenario.channel.model == "sionna" else "max_depth"
        warnings.warn(
            f"channel.max_depth = {scenario.channel.depth} leaves {pathless.sum():,} of {pathless.size:,} {places} "
            f'without a path on "{link.name}", though signal may reach them after more interactions. '
            f"Leave {keys} out, and the channel is traced until it converges.",
            InputWarning,
            stacklevel=3,
        )


def check_depth(scenario: Scenario, link: Link, points: FloatArray, places: str) -> None:
    """`warn_of_pathless` for (n, 3) points. A link with a moving radio is spared, since it may come past them."""
    if not is_truncated(scenario) or not len(points) or any(end.route for pair in link.pairs for end in pair):
        return
    traced = TracedPoints(scenario, points)
    reached = np.zeros(len(points), bool)
    for source, receiver in link.pairs:
        forward = traced.paths(source, source.carrier).power()
        backscatter = traced.paths(receiver, source.carrier).power()
        reached |= (forward > 0) & (backscatter > 0)
    warn_of_pathless(scenario, link, ~reached[traced.in_the_open], places)


def check_depth_at_tags(scenario: Scenario) -> None:
    """`check_depth` for the scenario's tags, each on its own link."""
    for name, link in scenario.links.items():
        check_depth(scenario, link, np.array([tag.point for tag in scenario.tags if tag.link == name]), "tags")


def check_depth_for_plan(scenario: Scenario, table: PlanTable) -> None:
    """`check_depth` on every link, for a plan's assets or else for places all over its area."""
    if not is_truncated(scenario) or scenario.site is None:
        return
    if table.targets:
        points = np.array([target.point for target in table.targets])
    else:
        west, south, east, north = scenario.area
        shares = (np.arange(_SURVEY_SIDE) + 0.5) / _SURVEY_SIDE
        xy = np.stack(np.meshgrid(west + shares * (east - west), south + shares * (north - south)), -1).reshape(-1, 2)
        floors = [floor_height(scenario.site, xy, storey) for storey in several_storeys(scenario.site) or [None]]
        points = np.vstack([np.column_stack([xy, floor + scenario.coverage.height]) for floor in floors])
    for link in scenario.links.values():
        check_depth(scenario, link, points, "assets" if table.targets else "sampled places")
