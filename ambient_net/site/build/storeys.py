"""Stacks floor plans into the storeys of one building."""

from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from ambient_net.errors import InputError
from ambient_net.site import limits
from ambient_net.site.interpretation.levels import storey_number
from ambient_net.site.model.layout import SiteGeometry, Solid, Wall
from ambient_net.site.options import SiteOptions
from ambient_net.site.wording import warn

Upright = TypeVar("Upright", Wall, Solid)

_LOWEST_STOREY = 1.0  # metres; a lower one is assumed to be a mistake


def stacked(plans: list[SiteGeometry], options: SiteOptions) -> list[SiteGeometry]:
    """The plans from the lowest up, each with its number, its elevation, and a ceiling that is the next one's floor.

    A plan's own coordinates stay above its own floor.
    """
    if len(plans) > limits.STOREYS:
        raise InputError(f"there are over {limits.STOREYS} storeys", "List those of interest.", place="storeys")
    if all(plan.elevation is not None for plan in plans):
        plans = sorted(plans, key=lambda plan: plan.elevation or 0.0)
    storeys = []
    elevation = plans[0].elevation or 0.0
    for index, plan in enumerate(plans):
        next_floor = plans[index + 1].elevation if index + 1 < len(plans) else None
        height = options.storey_height or plan.ceiling_height
        if next_floor is not None:
            height = next_floor - elevation
            if height < _LOWEST_STOREY:
                cause = f"one floor is at {elevation:g} m and the next at {next_floor:g} m"
                cure = f"List the storeys from the lowest up, at least {_LOWEST_STOREY:g} m apart."
                raise InputError(cause, cure, place="storeys")
        storeys.append(replace(_with_ceiling_at(plan, height), elevation=elevation))
        elevation = elevation + height if next_floor is None else next_floor
    return [replace(plan, number=number) for plan, number in zip(storeys, _numbers(storeys, options), strict=True)]


def _numbers(plans: list[SiteGeometry], options: SiteOptions) -> list[int]:
    """The levels' own numbers if they rise, or else a count in which the first floor at z ≥ 0 is storey 0."""
    if options.lowest_storey is not None:
        return list(range(options.lowest_storey, options.lowest_storey + len(plans)))
    own = [number for plan in plans if (number := storey_number(plan.level)) is not None]
    if len(own) == len(plans) and all(lower < upper for lower, upper in pairwise(own)):
        gaps = [f"{lower} and {upper}" for lower, upper in pairwise(own) if upper > lower + 1]
        if gaps and options.storeys == "all":
            cause = f"the map has no level between {gaps[0]}, so one stands directly on the other"
            warn("site.storeys", f"{cause}. List the storeys to fill the gap.")
        return own
    basements = sum((plan.elevation or 0.0) < 0 for plan in plans)
    return list(range(-basements, len(plans) - basements))


def _with_ceiling_at(plan: SiteGeometry, height: float) -> SiteGeometry:
    """What reached the plan's own ceiling reaches the new one, and what stood higher is cut off."""
    if height == plan.ceiling_height:
        return plan
    if height < plan.ceiling_height - _LOWEST_STOREY:
        warn("site", f"a plan that is {plan.ceiling_height:g} m high is cut off at its storey's {height:g} m.")

    def fitted(things: list[Upright]) -> list[Upright]:
        reach = min(plan.ceiling_height, height)
        return [one._replace(top=height) if one.top >= reach else one for one in things if one.bottom < height]

    return replace(
        plan,
        walls=fitted(plan.walls),
        solids=fitted(plan.solids),
        clutter=[replace(region, top=min(region.top, height)) for region in plan.clutter if region.bottom < height],
        ceiling_height=height,
    )
