"""The scenario that a plan becomes: the user's own, with the new radios and tags and without `[plan]`."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputWarning
from ambient_net.link.allocation.frequency_plan import FrequencyPlan, taking_turns
from ambient_net.link.channel.propagation import on_same_channel
from ambient_net.planning.candidates.configurations import LinkConfiguration
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.documents import changed, radio_table
from ambient_net.scenario import Scenario, rebuild
from ambient_net.scenario.tables.plan import Candidate, PlanTable


@dataclass(frozen=True, eq=False)
class Placement:
    """A new tag."""

    name: str
    demand: Demand
    point: FloatArray
    configuration: LinkConfiguration
    reliability: float = math.nan
    """Without interference, as the search estimates it."""
    ranked_spots: FloatArray | None = None
    """See `TagCandidate`."""
    frequency: float = math.nan
    """NaN leaves it to the frequency plan."""


def with_radios(scenario: Scenario, candidates: Sequence[Candidate]) -> Scenario:
    """The scenario without `[plan]`, and with a radio at each candidate, in the links of the radio that it is like."""
    document = {key: value for key, value in scenario.document.items() if key != "plan"}
    document["radios"] = [*document["radios"], *(radio_table(scenario, each) for each in candidates)]
    document["links"] = list(document["links"])
    for index, link in enumerate(scenario.links.values()):
        table = changed(document["links"][index], {})
        for role, radios in (("source", link.sources), ("receiver", link.receivers)):
            names = [radio.name for radio in radios]
            if role in table and (added := [each.name for each in candidates if each.like in names]):
                document["links"][index] = table = table | {role: names + added}
    rebuilt = _rebuilt(scenario, document)
    return rebuilt if candidates else on_same_channel(rebuilt, scenario)


def with_tags(scenario: Scenario, placements: Sequence[Placement]) -> Scenario:
    """The scenario with those tags, and a link for each longer symbol."""
    links = list(scenario.document["links"])
    tags = list(scenario.document.get("tags", ()))
    names = set(scenario.links)
    for placement in placements:
        link = placement.configuration.link.name
        if link not in names:
            names.add(link)
            links.append(placement.configuration.table)
        table = {"name": placement.name, "position": placement.point.tolist(), "link": link}
        frequency = None if math.isnan(placement.frequency) else placement.frequency
        more: dict[str, Any] = {"switch_frequency": frequency, "takes_turns": True}
        mounting = placement.demand.mounting
        more |= {"orientation": mounting.orientation, "mounting_loss": mounting.mounting_loss_db}
        tags.append(changed(table, more | {"report_every": placement.demand.report_every}))
    for index, tag in enumerate(scenario.tags):
        tags[index] = changed(tags[index], {"link": tag.link})
    return on_same_channel(_rebuilt(scenario, scenario.document | {"links": links, "tags": tags}), scenario)


def with_fixed_tags(scenario: Scenario, table: PlanTable) -> Scenario:
    """The scenario with a tag exactly at each of the table's assets."""
    if not table.targets:
        return scenario
    assert table.link
    tags = list(scenario.document.get("tags", ()))
    for target in table.targets:
        tag = {"name": target.name, "position": target.position, "link": target.link or table.link[0]}
        tags.append(changed(tag, {"orientation": target.orientation, "mounting_loss": target.mounting_loss_db}))
    return on_same_channel(_rebuilt(scenario, scenario.document | {"tags": tags}), scenario)


def with_frequencies_held(scenario: Scenario, frequency_plan: FrequencyPlan) -> Scenario:
    """The scenario with its tags held to the frequencies that they have now, so that new tags do not move them."""
    if not scenario.tags:
        return scenario
    tags = [
        table if math.isnan(frequency) else changed(table, {"switch_frequency": frequency, "takes_turns": takes_turns})
        for table, frequency, takes_turns in zip(
            scenario.document["tags"], frequency_plan.frequencies.tolist(), taking_turns(scenario).tolist(), strict=True
        )
    ]
    return on_same_channel(_rebuilt(scenario, scenario.document | {"tags": tags}), scenario)


def _rebuilt(scenario: Scenario, document: dict[str, Any]) -> Scenario:
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # loading has said them once
        return rebuild(scenario, document)
