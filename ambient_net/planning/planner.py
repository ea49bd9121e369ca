"""Plans a deployment: sites the radios, searches for spots, assigns them, and validates the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ambient_net.errors import InputError, located
from ambient_net.link.allocation.frequency_plan import FrequencyPlan, plan_frequencies
from ambient_net.link.channel.depth import check_depth_for_plan
from ambient_net.planning import tables
from ambient_net.planning.candidates.crowd_search import search_by_reads, validated_reads
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.search import TagCandidate, search
from ambient_net.planning.evaluate.comparison import compare_with_baselines
from ambient_net.planning.evaluate.diagnosis import NO_SOURCE, Diagnosis, Finding, jammed, why_unread
from ambient_net.planning.optimise.deployment import JAMMED, Deployment, deploy
from ambient_net.planning.optimise.siting import Siting, site_radios
from ambient_net.planning.planned import with_frequencies_held, with_radios
from ambient_net.planning.readers.planner import has_fixed_tags, plan_readers
from ambient_net.planning.task import WEAK, Task
from ambient_net.runtime.display import notebook_html
from ambient_net.scenario import Scenario, load
from ambient_net.scenario.loading import ScenarioLike
from ambient_net.scenario.omissions import warn_of_people, warn_of_schedules
from ambient_net.scenario.tables.plan import PlanTable


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Where the tags go. docs/planning.md describes the columns."""

    tags: pd.DataFrame
    """A row for each new tag."""
    unserved: pd.DataFrame
    """A row for each that was left out: its `asset`, the `cause` and the `cure`."""
    scenario: Scenario
    """With the new tags and radios and without `[plan]`: ready to simulate."""
    summary: dict[str, Any]
    proof: pd.DataFrame | None
    """Reliability, and predicted and simulated delivery, of this plan and of two baselines."""
    siting: pd.DataFrame | None
    """Assets served against the number of added radios, where `[plan]` may add any."""
    request: Scenario
    """The scenario that was planned."""
    antennas: pd.DataFrame | None = None
    """Only in a plan for fixed tags: a row for each antenna, with its reader, its place and its aim."""

    def __repr__(self) -> str:
        return f"<Plan {self.scenario.name!r}: {len(self.tags)} tags, {len(self.unserved)} left out>"

    def _repr_html_(self) -> str:
        main = ["number", "name", "x", "y", "z", "link", "switch_frequency_hz", "reliability", "reads_per_hour"]
        tables = {
            "antennas": self.antennas,
            "tags": self.tags.filter(main),
            "unserved": self.unserved,
            "proof": self.proof,
        }
        return notebook_html(repr(self)[1:-1], tables)


def plan(scenario: ScenarioLike, *, proof: bool = False) -> Plan:
    """Place the tags that the scenario's `[plan]` asks for, and give each its link, symbol time and frequency.

    The plan makes as many tags as it can work in the building as built, which `[uncertainty]` describes. Its figures
    come from draws of that building which played no part in its choices.

    With a crowd, it puts them where they are read most often. For tags whose places are fixed, it sites and aims
    readers instead.

    `proof` also simulates the plan and two baselines, for the duration in `[simulation]`.

    Args:
        scenario: A scenario, its file, or its tables as a dict.
        proof: Whether to make that baseline comparison, as the command does.

    Example:
        >>> reader = {"name": "gate", "kind": "reader", "position": [0, 0], "frequency": "915 MHz"}
        >>> link = {"scheme": "monostatic", "source": "gate"}
        >>> assets = [{"name": "pump", "position": [2, 0]}]
        >>> result = plan({"radios": [reader], "links": [link], "plan": {"targets": assets}})
        >>> result.tags[["name", "source", "reliability"]].to_numpy().tolist()
        [['pump', 'gate', 1.0]]
    """
    request = load(scenario)
    with located(request.file):
        table = _table(request)
        warn_of_people(request)
        warn_of_schedules(request)
        if has_fixed_tags(request, table):
            found = plan_readers(request, table)
            summary = request.provenance() | found.summary
            return Plan(found.tags, found.unserved, found.scenario, summary, None, found.curve, request, found.antennas)
        siting = site_radios(request, table) if table.candidates or table.max_radios else None
        base = with_radios(request, siting.chosen if siting else ())
        check_depth_for_plan(base, table)
        existing = plan_frequencies(base)
        task = Task(with_frequencies_held(base, existing), table)
        if task.by_reads:
            return _plan_by_reads(request, task, existing)
        candidates = search(task)
        deployment = deploy(task, candidates, existing)
        planned = deployment.allocation.scenario
        findings = _findings(task, candidates, deployment, siting)
        tags = tables.tags(deployment, findings)
        unserved = tables.unserved(task.demands, findings, set(tags.name))
        comparison = None
        if proof:
            tags, comparison = compare_with_baselines(task, tags, deployment.allocation)
    summary = request.provenance() | tables.summary(tags, unserved, candidates, comparison, siting)
    return Plan(tags, unserved, planned, summary, comparison, siting.curve if siting else None, request)


def _plan_by_reads(request: Scenario, task: Task, existing: FrequencyPlan) -> Plan:
    """The plan among crowds. It has no baseline comparison, which is one of reliabilities."""
    candidates = search_by_reads(task)
    deployment = deploy(task, candidates, existing)
    placements = deployment.allocation.placements
    tags = tables.tags(deployment, {})
    links = [placement.configuration.base_link for placement in placements]
    demands = [placement.demand for placement in placements]
    rates = validated_reads(task, links, demands, np.reshape([placement.point for placement in placements], (-1, 3)))
    tags.insert(tags.columns.tolist().index("reliability"), "reads_per_hour", rates.per_hour.round(4))
    tags.insert(tags.columns.tolist().index("reliability"), "read_probability", rates.within.round(3))
    findings = {name: why_unread(own) for demand, own in candidates.items() for name in demand.names}
    unserved = tables.unserved(task.demands, findings | deployment.failed, set(tags.name))
    summary = request.provenance() | tables.summary(tags, unserved, candidates, None, None)
    summary["median_reads_per_hour"] = float(tags.reads_per_hour.median())
    return Plan(tags, unserved, deployment.allocation.scenario, summary, None, None, request)


def _table(scenario: Scenario) -> PlanTable:
    if scenario.plan is None:
        raise InputError("there is nothing to plan", "Add a [plan] table with tags = 4, or with targets.", place="plan")
    taken = {tag.name for tag in scenario.tags}
    for index, target in enumerate(scenario.plan.targets):
        if target.name in taken:
            cure = "Rename one of them, or take the asset off the list."
            raise InputError(f'a tag is already named "{target.name}"', cure, place=f"plan.targets[{index}].name")
    return scenario.plan


def _findings(
    task: Task, candidates: Mapping[Demand, Sequence[TagCandidate]], deployment: Deployment, siting: Siting | None
) -> dict[str, Finding]:
    """The cause and the cure for each tag that is left out or weak, by its name."""
    allocation = deployment.allocation
    by_name = dict(deployment.failed)
    known = {placement.name for placement in allocation.placements} | by_name.keys()
    missing = {name: demand for demand in task.demands for name in demand.names if name not in known}
    weak = {}
    reliabilities = deployment.validation.reliability[allocation.new].tolist()
    for placement, reliability in zip(allocation.placements, reliabilities, strict=True):
        if reliability >= (task.table.min_reliability or WEAK):
            continue
        if placement.reliability - reliability > 2 * JAMMED:
            by_name[placement.name] = jammed(reliability)
        else:
            weak[placement.name] = placement.demand
    findings = Diagnosis(task, candidates).of(list(dict.fromkeys(missing.values())), list(weak.values()))
    by_name |= {name: findings[demand] for name, demand in (missing | weak).items()}
    for name, radios in siting.further_radios.items() if siting else ():
        if name in by_name:
            listed = " and ".join(f'"{radio}"' for radio in radios)
            by_name[name] = Finding(NO_SOURCE, f"Raise max_radios: {listed} would serve it.")
    return by_name
