"""LTE cells, each of which shares its sounding resources among its connected phones.

The period that results goes into the links' schemes as the scenario is built, so maps, plans and runs all use it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ambient_net.devices.radios.lte import BaseStation, Phone
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.schedule import most_on_at_once
from ambient_net.phy.lte.sounding import PERIODS, Sounding
from ambient_net.phy.lte.srs_resources import PHONES_PER_SUBFRAME, SrsResources
from ambient_net.scenario.tables.link import Link

# Subframes. After a longer gap only the absolute power tolerance applies: TS 36.101, clauses 6.3.5.1 and 6.3.5.2.
_LONGEST_HELD_GAP = 20


class CrowdLoad(NamedTuple):
    """The members of one crowd in one cell."""

    like: Phone
    base_station: str
    members: int
    connected: int
    """The most of them that are connected at once."""


@dataclass(frozen=True, eq=False)
class Cell:
    """The phones of one base station on one carrier."""

    base_station: str | None
    """None if the scenario has none."""
    carrier: float
    phones: int
    """With the members of crowds."""
    connected: int
    """The most phones that are connected at once."""
    shortest_period: int
    """Subframes: the shortest period that has a resource for each of them."""
    period: int
    """Subframes: the shortest period in use. It is longer than `shortest_period` if all links ask for that."""
    is_overloaded: bool
    """Whether even the longest period has too few resources."""
    sources: frozenset[str]
    """The names of its phones, and of those that its crowds carry copies of."""
    soundings: dict[str, Sounding]
    """How each of the scenario's own phones in it sounds, by name."""
    reserved: frozenset[str]
    """The phones that keep the resource in `soundings` for good. The others are given one whenever they connect."""


@dataclass
class _Users:
    """Who needs resources in one cell."""

    phones: list[Phone] = field(default_factory=list)
    crowds: list[CrowdLoad] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [phone.name for phone in self.phones] + [crowd.like.name for crowd in self.crowds]


class _Allocation(NamedTuple):
    reserved: dict[str, Sounding]
    fits: bool


def schedule_cells(
    radios: Mapping[str, Radio], links: Mapping[str, Link], crowds: Iterable[CrowdLoad]
) -> tuple[tuple[Cell, ...], dict[str, Link]]:
    """The cells, and the links at the sounding periods that their cells can give.

    A cell lengthens the period of all its phones to the shortest that has a resource for each connected one. A link
    has one period, which is that of its busiest cell.
    """
    users_of = _users(radios, links)
    for crowd in crowds:
        users_of[crowd.base_station, crowd.like.carrier].crowds.append(crowd)
    requested = _requested(links)
    periods = {key: _shortest_period(users, requested) for key, users in users_of.items()}
    period_of = {name: periods[key] for key in sorted(periods, key=periods.__getitem__) for name in users_of[key].names}
    scheduled = {
        name: at_sounding_period(link, max(period_of.get(source.name, 0) for source in link.sources))
        for name, link in links.items()
    }
    requested = _requested(scheduled)
    return tuple(_cell(*key, users, periods[key], requested) for key, users in users_of.items()), scheduled


def at_sounding_period(link: Link, subframes: int) -> Link:
    """The link under phones that sound no more often than every so many subframes."""
    if link.scheme.excitation != "periodic" or subframes <= link.scheme.requested_sounding().period:
        return link
    return replace(link, scheme=link.scheme.with_sounding_period(subframes))


def sounding_warnings(cells: Sequence[Cell], links: Mapping[str, Link]) -> Iterator[str]:
    """Say which period a crowded cell uses, and where phones need not hold their power between soundings."""
    for cell in cells:
        own = [link for link in links.values() if any(source.name in cell.sources for source in link.sources)]
        if cell.shortest_period > PERIODS[0] and own:
            rates = ", ".join(f'"{link.name}" {link.scheme.bit_rate(link.sources[0]):.3g} b/s' for link in own)
            yield (
                f'radios: up to {cell.connected:,} phones are connected to "{cell.base_station}" at once, and only '
                f"{PHONES_PER_SUBFRAME} can sound in a subframe. The cell lengthens the sounding period to "
                f"{cell.shortest_period} ms, which leaves the tags of {rates}."
                + " Even that is too short, so some phones wait for others to disconnect."
                * cell.is_overloaded
            )
    for link in links.values():
        is_sounded = any(isinstance(source, Phone) for source in link.sources)
        if is_sounded and (period := link.scheme.requested_sounding().period) > _LONGEST_HELD_GAP:
            yield (
                f'links: the phones of "{link.name}" sound every {period} ms. A phone need not hold its power across '
                f"a gap of over {_LONGEST_HELD_GAP} ms, and its steps can hide the tags. Give the phones a measured "
                "power_jitter, or take the results as a best case."
            )


def _cell(station: str | None, carrier: float, users: _Users, period: int, requested: dict[str, Sounding]) -> Cell:
    wanted = _at_least(period, users, requested)
    reserved, fits = _allocate(users, wanted)
    connected = most_on_at_once([phone.schedule for phone in users.phones])
    return Cell(
        base_station=station,
        carrier=carrier,
        phones=len(users.phones) + sum(crowd.members for crowd in users.crowds),
        connected=connected + sum(crowd.connected for crowd in users.crowds),
        shortest_period=period,
        period=min(sounding.period for sounding in wanted.values()),
        is_overloaded=not fits,
        sources=frozenset(wanted),
        soundings={phone.name: wanted[phone.name] for phone in users.phones} | reserved,
        reserved=frozenset(reserved),
    )


def _users(radios: Mapping[str, Radio], links: Mapping[str, Link]) -> dict[tuple[str | None, float], _Users]:
    """The phones by base station and carrier. Each is in the cell of the nearest base station that reads its tags."""
    stations = [radio for radio in radios.values() if isinstance(radio, BaseStation)]
    readers: dict[str, list[Radio]] = defaultdict(list)
    for link in links.values():
        for source, receiver in link.pairs:
            readers[source.name].append(receiver)
    users: dict[tuple[str | None, float], _Users] = defaultdict(_Users)
    for phone in radios.values():
        if isinstance(phone, Phone) and phone.frequency:
            usable = readers[phone.name] or [each for each in stations if each.frequency in (None, phone.frequency)]
            ranked = [(float(np.linalg.norm(each.point - phone.point)), each.name) for each in usable]
            users[min(ranked)[1] if ranked else None, phone.frequency].phones.append(phone)
    return users


def _requested(links: Mapping[str, Link]) -> dict[str, Sounding]:
    """For each source of a link, the most frequent sounding that its links ask for."""
    asked = [(link.scheme.requested_sounding(), link) for link in links.values()]
    slowest_first = sorted(asked, key=lambda each: -each[0].period)
    return {source.name: sounding for sounding, link in slowest_first for source in link.sources}


def _at_least(period: int, users: _Users, requested: dict[str, Sounding]) -> dict[str, Sounding]:
    asked = {name: requested.get(name) or Sounding() for name in users.names}
    slowed = {each: replace(each, period=max(each.period, period)) for each in set(asked.values())}
    return {name: slowed[each] for name, each in asked.items()}


def _shortest_period(users: _Users, requested: dict[str, Sounding]) -> int:
    fitting = (period for period in PERIODS if _allocate(users, _at_least(period, users, requested)).fits)
    return next(fitting, PERIODS[-1])


def _allocate(users: _Users, wanted: dict[str, Sounding]) -> _Allocation:
    """Reserve resources for the phones that state one or never disconnect, and try the busiest moment of the rest."""
    resources = SrsResources()
    reserved = {}
    transient: dict[int, list[Phone]] = defaultdict(list)
    for phone in sorted(users.phones, key=lambda each: (each.stated_resource.count(None), wanted[each.name].period)):
        sounding = wanted[phone.name]
        if phone.stated_resource != (None, None, None):
            reserved[phone.name] = resources.take_stated(sounding, *phone.stated_resource)
        elif phone.schedule:
            transient[sounding.period].append(phone)
        elif free := resources.take_free(sounding):
            reserved[phone.name] = free
        else:
            return _Allocation(reserved, fits=False)
    busiest = [(period, most_on_at_once([phone.schedule for phone in alike])) for period, alike in transient.items()]
    busiest += [(wanted[crowd.like.name].period, crowd.connected) for crowd in users.crowds]
    if sum(count / period for period, count in busiest) > PHONES_PER_SUBFRAME:
        return _Allocation(reserved, fits=False)
    taken = (resources.take_free(Sounding(period=period)) for period, count in sorted(busiest) for _ in range(count))
    return _Allocation(reserved, fits=all(taken))
