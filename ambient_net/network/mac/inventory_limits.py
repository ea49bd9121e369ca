"""Warns of what a scenario asks for and a Gen2 or Ambient IoT inventory leaves out."""

import warnings
from collections.abc import Iterator

from ambient_net.errors import InputWarning
from ambient_net.link.allocation.frequency_plan import FrequencyPlan
from ambient_net.scenario import Link, Scenario


def warn_of_inventory_limits(scenario: Scenario, plan: FrequencyPlan) -> None:
    """Give a warning for each link whose inventory ignores some keys, or the tags of other schemes in its band."""
    messages = []
    for link in scenario.links.values():
        if link.scheme.mac and (keys := list(_ignored_keys(scenario, link))):
            messages.append(f'The inventory of "{link.name}" runs as if these were not set: {", ".join(keys)}.')
    for group in plan.interference_groups:
        links = [scenario.links[name] for name in dict.fromkeys(str(scenario.tags[tag].link) for tag in group.tags)]
        inventory = next((link for link in links if link.scheme.mac), None)
        others = [link for link in links if inventory and link.scheme.mac != inventory.scheme.mac]
        if inventory and others:
            messages.append(
                f'The tags of "{inventory.name}" and "{others[0].name}" share a band, but the simulation does not let '
                "them disturb each other. Take its results as a best case, or move one link to another band."
            )
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)


def _ignored_keys(scenario: Scenario, link: Link) -> Iterator[str]:
    tags = [tag for tag in scenario.tags if tag.link == link.name]
    if not tags:
        return
    if scenario.channel.people:
        yield "channel.people"
    if any(tag.report_every for tag in tags):
        yield "report_every"
    if any("payload_bytes" in tag.model_fields_set for tag in tags):
        yield "payload_bytes"
    if link.scheme.mac == "gen2" and (scenario.simulation.store_of(link.tag) or any(tag.energy for tag in tags)):
        yield "energy"
