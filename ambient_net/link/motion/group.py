"""An interference group in which something moves: every radio pair that may read its tags, and when each is near."""

import warnings
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ambient_net.channel.fading import slow_fading
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputWarning
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.interference import InterferenceGroup
from ambient_net.link.motion.channel import Fading, MovingLink, Positions
from ambient_net.link.motion.link_model import Where, evaluate
from ambient_net.link.motion.members import Members
from ambient_net.link.motion.reach import local_schedules, reach
from ambient_net.scenario import Scenario
from ambient_net.scenario.tables.tag import Tag
from ambient_net.units import from_db

# As multiples of a tag's reach. Both are assumptions.
_NAMED_RANGE = 10.0  # 20 dB, which leaves room for reflections
_MEMBER_RANGE = 3.0  # 10 dB, for a shadowed phone whose power control raises its power
_SEARCH_SPACING = 0.1  # metres between the places among which the closest approach is sought
_MOST_SEARCHED = 200_000
_AROUND_CLOSEST = 2.0  # wavelengths on each side of it, which hold a fringe's peak


@dataclass(frozen=True, eq=False)
class ReadingPair:
    """A radio pair that may read some of a group's tags. With a `crowd`, its members are the near radio."""

    moving: MovingLink
    reads: BoolArray
    """(tags,) those of its own link. The others only interfere."""
    reach: FloatArray
    """(tags,) as `reach.reach`."""
    crowd: str | None = None


class NearbyFrames(NamedTuple):
    """Times at which a tag is near enough to a pair's source to matter."""

    row: IntArray
    """Index into the frames that were asked about."""
    member: IntArray
    """Of the pair's crowd, or zero."""


class MovingGroup:
    """Tags are indices into `group.tags`, and times are in seconds. `crowds` holds each crowd's members."""

    def __init__(self, scenario: Scenario, group: InterferenceGroup) -> None:
        self.group = group
        self._people = scenario.channel.people
        self._seed = scenario.seed
        self._tags = [scenario.tags[index] for index in group.tags]
        self._tag_moves = np.array([tag.route is not None for tag in self._tags])
        traced = TracedPoints.of_tags(scenario, group.tags)
        self._points = traced.points
        tags_move = bool(self._tag_moves.any())
        self.pairs: list[ReadingPair] = []
        for link, source, receiver in group.radio_pairs():
            reads = np.array([tag.link == link.name for tag in self._tags])
            moving = MovingLink(link, source, receiver, traced, tags_move)
            named = ReadingPair(moving, reads, reach(moving, self._tag_moves))
            self.pairs.append(named)
            for crowd in scenario.crowds.values():
                if crowd.like == moving.near.name and self._can_follow(crowd.name, named):
                    roaming = MovingLink(link, source, receiver, traced, tags_move, roams=True)
                    self.pairs.append(ReadingPair(roaming, reads, named.reach, crowd.name))

    @classmethod
    def of(cls, scenario: Scenario, group: InterferenceGroup) -> "MovingGroup | None":
        """None if all of the group's radios and tags stand still, and nobody moves nearby."""
        pairs = group.radio_pairs()
        carried = {crowd.like for crowd in scenario.crowds.values()}
        radios_move = any(
            source.route or receiver.route or link.scheme.near_and_far(source, receiver)[0].name in carried
            for link, source, receiver in pairs
        )
        tags_move = any(scenario.tags[tag].route for tag in group.tags)
        return cls(scenario, group) if radios_move or tags_move or scenario.channel.people else None

    def tag_positions(self, tags: IntArray, times: FloatArray) -> FloatArray:
        """(n, t, 3) where each of n tags is at its (n, t) times."""
        positions = np.repeat(self._points[tags, None], times.shape[1], axis=1)
        for tag in np.unique(tags[self._tag_moves[tags]]).tolist():
            own = tags == tag
            positions[own] = _positions(self._tags[tag], times[own])
        return positions

    def where(
        self,
        pair: ReadingPair,
        crowds: Mapping[str, Members],
        tags: IntArray,
        members: IntArray,
        start: FloatArray,
        end: FloatArray,
    ) -> Where:
        """The positions during n frames, each with its tag, its member, its start and its end."""

        def positions(rows: IntArray, shares: FloatArray) -> Positions:
            times = start[rows, None] + (end - start)[rows, None] * shares
            source, receiver = (
                crowds[pair.crowd].positions(members[rows], times)
                if pair.crowd and radio is pair.moving.near
                else _positions(radio, times)
                for radio in (pair.moving.source, pair.moving.receiver)
            )
            fading = self._fading(pair, tags[rows], members[rows], times)
            return Positions(source, self.tag_positions(tags[rows], times), receiver, fading)

        return positions

    def encounters(
        self, pair: ReadingPair, crowds: Mapping[str, Members], tags: IntArray, start: FloatArray, end: FloatArray
    ) -> NearbyFrames:
        """Which of n frames concern the pair. A member counts only while it is connected."""
        middle = (start + end) / 2
        points = self.tag_positions(tags, middle[:, None])[:, 0]
        if pair.crowd is None:
            radios = (pair.moving.source, pair.moving.receiver)
            distance = np.min([np.linalg.norm(_positions(radio, middle) - points, axis=1) for radio in radios], axis=0)
            close = np.flatnonzero(distance <= _NAMED_RANGE * pair.reach[tags])
            return NearbyFrames(close, np.zeros(len(close), int))
        crowd = crowds[pair.crowd]
        found, members = crowd.near(points, middle, _MEMBER_RANGE * pair.reach.max())
        connected = crowd.are_connected(members, start[found], end[found])
        rows = found[connected]
        members = members[connected]
        distance = np.linalg.norm(crowd.positions(members, middle[rows, None])[:, 0] - points[rows], axis=1)
        reaches = pair.reach[tags[rows]]
        near = distance <= _MEMBER_RANGE * reaches
        return NearbyFrames(rows[near], members[near])

    def local_schedules(self, slots: list[list[int]]) -> list[list[list[int]]]:
        """`reach.local_schedules` of one TDMA frame, whose tags are indices into `scenario.tags`."""
        reaches = np.max([pair.reach for pair in self.pairs], axis=0)
        if not np.isfinite(reaches).all() or any(pair.moving.far.route for pair in self.pairs):
            return [slots]
        everywhere = self._tag_moves | np.any([self._beside_far_radio(pair) for pair in self.pairs], axis=0)
        tags = self.group.tags
        own = [np.searchsorted(tags, slot).tolist() for slot in slots]
        frames = local_schedules(own, self._points, reaches, everywhere)
        return [[tags[slot].tolist() for slot in frame] for frame in frames]

    def best_levels(self, frequencies: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(tags,) the highest SNR and incident power, around each tag's closest approaches to the named radios."""
        snr = np.zeros(len(self._tags))
        incident = np.zeros(len(self._tags))
        _, subcarriers = np.unique(frequencies, return_inverse=True)
        for pair in self.pairs:
            if pair.crowd:
                continue
            for radio in {each.name: each for each in (pair.moving.source, pair.moving.receiver)}.values():
                start, end = self._closest_approaches(pair.moving, radio)
                for subcarrier in np.unique(subcarriers[pair.reads]):
                    tags = np.flatnonzero(pair.reads & (subcarriers == subcarrier))
                    where = self.where(pair, {}, tags, 0 * tags, start[tags], end[tags])
                    for rows, frames in evaluate(pair.moving, tags, where, 1, frequencies[tags[0]]):
                        np.maximum.at(snr, tags[rows], frames.snr.max(axis=1))
                        np.maximum.at(incident, tags[rows], frames.incident.max(axis=1))
        return snr, incident

    def _fading(self, pair: ReadingPair, tags: IntArray, members: IntArray, times: FloatArray) -> Fading | None:
        """Each hop's gain is a function of time alone, which the names of its two ends seed."""
        people = self._people
        if people is None:
            return None
        doppler = people.speed / pair.moving.source.wavelength

        def hop(ones: list[str], others: list[str]) -> ComplexArray:
            seeds = np.array([zlib.crc32(f"{one}/{other}".encode()) for one, other in zip(ones, others, strict=True)])
            gains = np.empty(times.shape, complex)
            for seed in np.unique(seeds).tolist():
                rng = np.random.default_rng([self._seed, seed])
                gains[seeds == seed] = slow_fading(
                    times[seeds == seed], doppler, rng, k_factor=from_db(people.k_factor_db)
                )
            return gains

        near = [f"{pair.crowd} {member}" if pair.crowd else pair.moving.near.name for member in members.tolist()]
        names = [self._tags[tag].name for tag in tags.tolist()]
        far = [pair.moving.far.name] * len(names)
        sources, receivers = (near, far) if pair.moving.near is pair.moving.source else (far, near)
        cycles = doppler * (times[:, -1] - times[:, 0])
        return Fading(hop(sources, names), hop(receivers, names), hop(sources, receivers), cycles)

    def _closest_approaches(self, moving: MovingLink, radio: Radio) -> tuple[FloatArray, FloatArray]:
        """(tags,) the start and the end of a short time around that at which each tag is nearest to the radio."""
        things: list[Radio | Tag] = [moving.source, moving.receiver, *self._tags]
        routes = [(thing.route.speed, thing.route.lap_time(thing.point)) for thing in things if thing.route]
        if not routes:
            return np.zeros(len(self._tags)), np.zeros(len(self._tags))
        speed, lap_time = np.max(routes, axis=0)
        times = np.linspace(0, lap_time, min(int(lap_time * speed / _SEARCH_SPACING) + 2, _MOST_SEARCHED))
        places = _positions(radio, times)
        distinct, first = np.unique(places, axis=0, return_index=True)
        closest = times[first[KDTree(distinct).query(self._points)[1]]]
        for tag in np.flatnonzero(self._tag_moves).tolist():
            closest[tag] = times[np.linalg.norm(_positions(self._tags[tag], times) - places, axis=1).argmin()]
        margin = _AROUND_CLOSEST * moving.source.wavelength / speed
        return closest - margin, closest + margin

    def _beside_far_radio(self, pair: ReadingPair) -> BoolArray:
        """(tags,) those so near the far radio that they can be read wherever the other one is."""
        return np.asarray(np.linalg.norm(self._points - pair.moving.far.point, axis=1) <= pair.reach)

    def _can_follow(self, crowd: str, pair: ReadingPair) -> bool:
        """Whether a simulation can follow the crowd on that pair's link. It warns of what it leaves out."""
        link = pair.moving.link
        if not np.isfinite(pair.reach).all():
            message = (
                f'The simulation leaves the crowd "{crowd}" out of the link "{link.name}": {link.scheme.name} tags '
                "have no short reach. Give a few sources a `route` instead."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
            return False
        if count := np.sum(self._beside_far_radio(pair) & pair.reads):
            message = (
                f'{count} of the tags are so near "{pair.moving.far.name}" that distant members of "{crowd}" '
                "could serve them. The simulation counts only members near a tag, and so understates their reads."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
        return True


def _positions(thing: Radio | Tag, times: FloatArray) -> FloatArray:
    """(..., 3) where it is at times of any shape."""
    if thing.route is None:
        return np.broadcast_to(thing.point, (*times.shape, 3))
    return thing.route.positions(thing.point, times.ravel()).reshape(*times.shape, 3)
