"""What the plan, the simulation and the link model say of each tag, as one record that every page is written from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from ambient_net.arrays import FloatArray
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.crowds.reads import has_crowd
from ambient_net.link.reliability import RELIABLE, Trials, reliability
from ambient_net.network import Run
from ambient_net.planning import Plan
from ambient_net.planning.candidates.fallbacks import MOST_FALLBACKS
from ambient_net.planning.evaluate import energy
from ambient_net.planning.tables import fallback_columns
from ambient_net.report.results.network import cause_of_loss
from ambient_net.scenario import Scenario
from ambient_net.scenario.tables.tag import Tag
from ambient_net.wording import percent

_LEAST_DELIVERY = 0.5  # a tag that loses more of its frames needs attention: a convention
_FADE_CAUSES = ("weak_signal", "below_threshold")

Row = Mapping[str, Any]


class Status(StrEnum):
    """From the worst to the best."""

    LEFT_OUT = "Left out"
    UNREAD = "Not read"
    DOUBTFUL = "Doubtful"
    READ = "Read"
    EXPECTED = "Expected to work"
    UNTESTED = "Not evaluated"

    @property
    def needs_attention(self) -> bool:
        return self in (Status.LEFT_OUT, Status.UNREAD, Status.DOUBTFUL)


@dataclass(frozen=True, eq=False)
class TagResult:
    """One tag, or one asset that the plan left without a tag.

    Attributes:
        number: Its number on the maps, which for a planned tag is that of plan.csv. None for an asset.
        tag: None for an asset.
        point: (3,) its place. None for a tag that was asked for anywhere, and left out.
        chance: Its reliability as built, or among crowds its chance of a read in time. NaN if it is not known.
        planned: Its row of the plan's table, which is empty if it has none.
        simulated: Likewise, of the simulation's.
        reason: Why it needs attention, in a sentence that a client can follow.
        cure: What an engineer can do about that.
    """

    name: str
    number: int | None
    tag: Tag | None
    point: FloatArray | None
    chance: float
    planned: Row
    simulated: Row
    status: Status = Status.UNTESTED
    reason: str = ""
    cure: str = ""

    @property
    def chance_after_tries(self) -> float:
        """The chance that its first spot or one of its fallback spots works."""
        return float(self.planned["reliability_after_tries"]) if len(self.fallbacks) else self.chance

    @property
    def fallbacks(self) -> FloatArray:
        """(n, 3) the further spots, in the order in which to try them."""
        columns = [name for number in range(1, MOST_FALLBACKS + 1) for name in fallback_columns(number)]
        spots = np.reshape([self.planned.get(name, np.nan) for name in columns], (-1, 3))
        return spots[~np.isnan(spots).any(axis=1)]


def tag_results(
    scenario: Scenario, plan: Plan | None = None, run: Run | None = None, evaluate: bool = False
) -> list[TagResult]:
    """The scenario's tags by their numbers, and then the assets that were left out.

    Args:
        scenario: With the planned tags, if there is a plan.
        plan: Gives the figures of the tags that it placed.
        run: Gives what became of their frames.
        evaluate: Whether to compute the reliability of the other tags, at their own places and heights.
    """
    planned = _by_name(plan.tags if plan else None, "name")
    unserved = _by_name(plan.unserved if plan else None, "asset")
    simulated = _by_name(run.tags if run else None, "name")
    chances = _reliabilities(scenario, [tag for tag in scenario.tags if tag.name not in planned]) if evaluate else {}
    chances |= {name: row.get("read_probability", row["reliability"]) for name, row in planned.items()}
    tags = sorted(scenario.tags, key=lambda tag: "number" not in planned.get(tag.name, {}))
    results = []
    for number, tag in enumerate(tags, 1):
        chance = chances.get(tag.name, math.nan)
        result = TagResult(
            tag.name, number, tag, tag.point, chance, planned.get(tag.name, {}), simulated.get(tag.name, {})
        )
        results.append(_judged(result, run, unserved.pop(tag.name, {})))
    assets = {asset.name: asset.point for asset in plan.request.plan.targets} if plan and plan.request.plan else {}
    for name, row in unserved.items():
        reason = f"The plan found no spot for its tag: {row['cause']}."
        results.append(
            TagResult(name, None, None, assets.get(name), math.nan, {}, {}, Status.LEFT_OUT, reason, row["cure"])
        )
    return results


def worst_first(results: list[TagResult]) -> list[TagResult]:
    ranks = {status: rank for rank, status in enumerate(Status)}
    return sorted(results, key=lambda result: ranks[result.status])


def _by_name(table: pd.DataFrame | None, column: str) -> dict[str, Row]:
    rows: list[Any] = [] if table is None else table.to_dict("records")
    return {row[column]: row for row in rows}


def _reliabilities(scenario: Scenario, tags: list[Tag]) -> dict[str, float]:
    """By the rule of the maps. That rule holds neither among crowds, nor for anything that moves."""
    found: dict[str, float] = {}
    for link in scenario.links.values():
        own = [tag for tag in tags if tag.link == link.name and not tag.route]
        own = [tag for tag in own if not link.near_antenna(tag.point[None])[0]]
        moves = any(radio.route for radio in link.radios)
        if own and not moves and not has_crowd(scenario, link):
            traced = TracedPoints(scenario, np.array([tag.point for tag in own]), mountings=own)
            chances = reliability([Trials(traced, link, *pair) for pair in link.pairs])
            found.update(zip((tag.name for tag in own), chances.tolist(), strict=True))
    return found


def _judged(result: TagResult, run: Run | None, unserved: Row) -> TagResult:
    """The result with its status. What happened in the simulation counts before what was predicted."""
    row = result.simulated
    if run and row and not row["frames_delivered"]:
        reason, cure = _why_unread(result, run)
        return replace(result, status=Status.UNREAD, reason=reason, cure=cure)
    if doubt := _predicted_doubt(result, unserved) or (run and row and _simulated_doubt(row, run)):
        return replace(result, status=Status.DOUBTFUL, reason=doubt[0], cure=doubt[1])
    if row:
        return replace(result, status=Status.READ)
    return result if math.isnan(result.chance) else replace(result, status=Status.EXPECTED)


def _why_unread(result: TagResult, run: Run) -> tuple[str, str]:
    """The main cause of its losses. Where its other figures look good, also why they do not prevent that."""
    assert result.tag
    row = result.simulated
    reason, cure = cause_of_loss(run, row["main_loss"], {row["link"]})
    reason = f"{reason[0].upper()}{reason[1:]}."
    if row["main_loss"] == "weak_signal" and row["ber"] <= run.scenario.coverage.target_ber:
        length = f"{result.tag.payload_bytes:,} bytes"
        reason = f"Its signal meets the target, but no report of {length} arrived without an error."
        cure = "Send shorter reports, or plan for a lower target_ber"
    elif row["main_loss"] in _FADE_CAUSES and result.chance >= RELIABLE:
        is_turned = run.scenario.links[row["link"]].tag.mounted(result.tag).orientation == "random"
        luck = "was badly turned, or lay in a fade" if is_turned else "lay in a fade"
        reason += f" In the simulation it {luck}, which the real site is unlikely to repeat."
        cure = "Test it as you mount it, and shift it if it is not read"
    return reason, f"{cure}."


def _predicted_doubt(result: TagResult, unserved: Row) -> tuple[str, str] | None:
    if unserved:
        return f"The plan does not count on it: {unserved['cause']}.", unserved["cure"]
    if result.chance_after_tries < RELIABLE:
        tries = ", even with its fallback spots" if len(result.fallbacks) else ""
        cure = result.planned.get("advice") or "Test it as you mount it, or bring a radio nearer."
        return (
            f"Its chance of being read is {result.chance_after_tries:.1%}{tries}, which is under {RELIABLE:.0%}.",
            cure,
        )
    if result.planned.get("energy_balance") == energy.SHORT:
        return "It harvests too little energy for all its reports.", "Report less often, or harvest more."
    if result.planned.get("airtime_load", 0) > 1:
        return "There is not enough time on the air for all its reports.", "Report less often, or add a source."
    return None


def _simulated_doubt(row: Row, run: Run) -> tuple[str, str] | None:
    share = row.get("read_per_pass", math.nan)
    if share < RELIABLE:
        doubt = f"It was read in {percent(share)} of its passes"
    elif row.get("read_share", 1) < RELIABLE:
        doubt = f"It was read in {percent(row['read_share'])} of the runs"
    elif row["delivery_rate"] < _LEAST_DELIVERY and not run.scenario.links[row["link"]].scheme.mac:
        doubt = f"Only {percent(row['delivery_rate'])} of its frames arrived"  # an inventory repeats what is lost
    else:
        return None
    if not row["main_loss"] or run.scenario.links[row["link"]].scheme.mac:  # its collisions say nothing of a miss
        return f"{doubt}.", "Bring an antenna nearer, or give the inventory more time."
    reason, cure = cause_of_loss(run, row["main_loss"], {row["link"]})
    return f"{doubt}, mostly because {reason}.", f"{cure}."
