"""From the candidates to a finished plan: assigns spots, allocates the medium, adds fallbacks, and validates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.link.allocation.frequency_plan import FrequencyPlan, taking_turns
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.fallbacks import fallback_spots
from ambient_net.planning.candidates.search import TagCandidate
from ambient_net.planning.evaluate.diagnosis import Finding, jammed, jamming, position_sensitive
from ambient_net.planning.evaluate.validation import Validation, validate
from ambient_net.planning.optimise.allocation import Allocation, allocate
from ambient_net.planning.optimise.assignment import assign
from ambient_net.planning.optimise.programme import Deadline
from ambient_net.planning.planned import Placement
from ambient_net.planning.task import WEAK, Task

JAMMED = 0.1
"""Loss of reliability from which other tags are to blame. An assumption."""


@dataclass(frozen=True, eq=False)
class Deployment:
    """The new tags, and how they do in draws that played no part in choosing them."""

    allocation: Allocation
    fallbacks: list[FloatArray]
    """(f, 3) for each new tag."""
    validation: Validation
    """Of all the scenario's tags."""
    failed: dict[str, Finding]
    """Tags that had a spot, and were left out after all."""


def deploy(task: Task, candidates: Mapping[Demand, Sequence[TagCandidate]], existing: FrequencyPlan) -> Deployment:
    """`existing` is the frequency plan of the tags that the scenario already holds."""
    chosen = assign(candidates, task.table.min_spacing, Deadline(task.table.time_limit))
    allocation = allocate(task, _named(task, chosen))
    failed: dict[str, Finding] = {}
    while jammers := _jammers(allocation, existing):
        failed |= jammers
        allocation = allocate(task, [each for each in allocation.placements if each.name not in failed])
    fallbacks: dict[Placement, FloatArray] = dict.fromkeys(allocation.placements, np.empty((0, 3)))
    if not task.by_reads:  # a passer-by is in a new place each time, so a second try gains nothing
        fallbacks = dict(zip(allocation.placements, fallback_spots(task, allocation.placements), strict=True))
    least = task.table.min_reliability or 0.0
    while True:
        placements = allocation.placements
        spots = [fallbacks[each] for each in placements]
        validation = validate(task, allocation.scenario, allocation.frequency_plan, task.validation, spots)
        reliability = validation.reliability[allocation.new]
        if np.all(reliability >= least):
            return Deployment(allocation, spots, validation, failed)
        for placement, found in zip(placements, reliability.tolist(), strict=True):
            if found < least:
                is_jammed = placement.reliability - found > JAMMED
                failed[placement.name] = jammed(found) if is_jammed else position_sensitive(found)
        allocation = Allocation(task, [each for each in placements if each.name not in failed])


def _named(task: Task, chosen: Sequence[TagCandidate]) -> list[Placement]:
    """In the order of their assets, or else from west to east."""
    order = {demand: index for index, demand in enumerate(task.demands)}
    names = {demand: iter(demand.names) for demand in task.demands}
    return [
        Placement(next(names[it.demand]), it.demand, it.point, it.configuration, it.reliability, it.ranked_spots)
        for it in sorted(chosen, key=lambda each: (order[each.demand], *each.point))
    ]


def _jammers(allocation: Allocation, existing: FrequencyPlan) -> dict[str, Finding]:
    """The strongest new interferer of each existing tag that worked, takes no turns, and is now jammed."""
    task = allocation.task
    unprotected = ~taking_turns(task.scenario)
    if not (allocation.placements and unprotected.any()):
        return {}
    before = validate(task, task.scenario, existing, task.selection).reliability
    after = allocation.estimate.reliability[: len(before)]
    jammers = {}
    for victim in np.flatnonzero(unprotected & (before >= WEAK) & (before - after > JAMMED)):
        inr = allocation.frequency_plan.interference()[victim, allocation.new]
        if inr.any():
            jammers[allocation.placements[int(inr.argmax())].name] = jamming(task.scenario.tags[victim].name)
    return jammers
