"""Makes the tables that a plan adds to a scenario's document."""

from typing import Any

from ambient_net.options import plain
from ambient_net.scenario import Scenario
from ambient_net.scenario.tables.plan import Candidate

_OF_THE_PLACE = ("lonlat", "height", "storey", "route")  # keys that a copy elsewhere does not inherit


def radio_table(scenario: Scenario, candidate: Candidate) -> dict[str, Any]:
    """The table of the radio that the candidate is `like`, with the candidate's name, place and own keys."""
    template = scenario.document["radios"][list(scenario.radios).index(candidate.like)]
    moved = dict.fromkeys(_OF_THE_PLACE) | {"name": candidate.name, "position": candidate.position}
    return changed(template, moved | (candidate.model_extra or {}))


def changed(table: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A copy of a table in which `changes` replace its keys, however those are spelt. None removes a key."""
    merged = {plain(key): value for key, value in (*table.items(), *changes.items())}
    return {key: value for key, value in merged.items() if value is not None}


def unused(name: str, taken: set[str]) -> str:
    """The name, with as many primes as set it apart from those that are taken."""
    spellings = set(map(plain, taken))
    return next(each for copy in range(len(taken) + 1) if plain(each := name + "'" * copy) not in spellings)
