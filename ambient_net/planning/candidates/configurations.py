"""Link configurations, the ways in which a tag can be served: a link at one symbol time."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

from ambient_net.errors import InputError, InputWarning
from ambient_net.planning.candidates.spectrum import on_quiet_subcarrier
from ambient_net.planning.documents import changed, unused
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.cells import at_sounding_period
from ambient_net.scenario.tables.link import build_link
from ambient_net.units import show

_LONGEST_SYMBOL = 16  # times that of a link which states none: an assumption
_MOST_DOUBLINGS = 12


@dataclass(frozen=True, eq=False)
class LinkConfiguration:
    """A link at one symbol time."""

    link: Link
    """The scenario's own, or a copy with longer symbols."""
    tuned: tuple[Link, ...]
    """For each of its pairs, the link on that pair's first quiet subcarrier."""
    base_link: str
    """Name of the scenario's link."""
    doublings: int
    """Of that link's symbol time."""
    table: dict[str, Any] = field(repr=False)
    """The link as a scenario writes it."""

    def through(self, pair: int) -> "LinkConfiguration":
        """The configuration with only one of its pairs."""
        return replace(self, link=replace(self.link, pairs=(self.link.pairs[pair],)), tuned=(self.tuned[pair],))


def symbol_time(link: Link) -> float | None:
    """Seconds. None for a scheme whose symbol cannot be lengthened."""
    return link.scheme.symbol_duration(link.sources[0])


def longest_symbol(link: Link, limit: float | None) -> float:
    """What a plan whose `max_symbol_time` is `limit` may give to the link's tags."""
    return limit or (symbol_time(link) or 0.0) * (1 if link.scheme.symbol_is_stated else _LONGEST_SYMBOL)


def configurations_of(scenario: Scenario, name: str, longest: float) -> list[LinkConfiguration]:
    """The link at its own symbol time, and at each doubling up to `longest` that its scheme accepts."""
    link = scenario.links[name]
    table = dict(scenario.document["links"][list(scenario.links).index(name)])
    tuned = tuple(on_quiet_subcarrier(scenario, link, *pair) for pair in link.pairs)
    configurations = [LinkConfiguration(link, tuned, name, 0, table)]
    option = link.scheme.symbol_option
    shortest = symbol_time(link)
    for doublings in range(1, _MOST_DOUBLINGS + 1):
        if not (option and shortest) or (time := float(f"{shortest * 2**doublings:.12g}")) > longest * (1 + 1e-9):
            break
        label = unused(f"{name}-{show(time, 's').replace(' ', '').replace('µ', 'u')}", set(scenario.links))
        key = type(link.scheme).model_fields[option].alias or option
        slower = changed(table, {"name": label, option: None} | {key: f"{time * 1e3:.12g} ms"})
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # the link's own, said once already
                derived = build_link(slower, scenario.radios, scenario.folder)
        except InputError:
            continue
        derived = at_sounding_period(derived, link.scheme.requested_sounding().period)
        # Listing the subcarriers of a long symbol is slow, so a pair whose own was quiet is taken to stay so.
        retuned = tuple(
            derived if first is link else on_quiet_subcarrier(scenario, derived, *pair)
            for first, pair in zip(tuned, derived.pairs, strict=True)
        )
        configurations.append(LinkConfiguration(derived, retuned, name, doublings, slower))
    return configurations
