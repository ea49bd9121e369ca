"""Warnings about keys that only a simulation applies, where a map or a plan would be too hopeful without them."""

import warnings

from ambient_net.errors import InputWarning
from ambient_net.scenario.scenario import Scenario


def warn_of_people(scenario: Scenario) -> None:
    """A map and a plan leave out the fading that people cause."""
    if scenario.channel.people:
        message = "reliability leaves out the fading of channel.people. Simulate the tags to see what it costs."
        warnings.warn(message, InputWarning, stacklevel=3)


def warn_of_schedules(scenario: Scenario) -> None:
    """A plan takes the radios of its links to be on."""
    radios = (radio for link in scenario.links.values() for radio in link.radios)
    if names := list(dict.fromkeys(f'"{radio.name}"' for radio in radios if radio.schedule)):
        warnings.warn(
            f"The plan's reliability and predicted_delivery leave out the schedule of {', '.join(names)}, and hold "
            "only for the time on the air. Its simulation counts the time off the air too.",
            InputWarning,
            stacklevel=3,
        )
