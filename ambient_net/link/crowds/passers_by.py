"""The chance that one member of a crowd reads a tag's frame, at sampled places of that member.

Only the far radio is traced: the receiver if the members send, and the source if they receive.
A tag is read only if it is close to the member or close to the far radio, so one of
its two hops is short. That hop is taken as its line of sight, through any walls. Within a few wavelengths, the long
hop and the direct channel share their paths, which are carried from one end of the short hop to the other as spherical
waves. A member farther from the tag may stand in a shadow that the tag is not in, where power control raises its power.
So its direct channel is traced, to a lattice of places that all tags share.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # its subpackage `stats` is slow to import, and so loads on first use
from scipy.spatial import KDTree

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ambient_net.channel import uncertainty
from ambient_net.channel.free_space import FreeSpace, free_space_gain
from ambient_net.channel.paths import Paths
from ambient_net.channel.receiving import further_elements, received
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputWarning
from ambient_net.link.channel.cascade import CascadedPaths
from ambient_net.link.channel.neighbours import neighbour_power, with_neighbour_power
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.channel.tag_antennas import TagAntennas
from ambient_net.link.crowds.flat_channels import NEGLIGIBLE, FlatChannels
from ambient_net.link.crowds.mobility import Population
from ambient_net.link.crowds.walls import geometry_lock, transmission
from ambient_net.link.motion.link_model import delivery_in_passing
from ambient_net.link.uncertainty import Draws
from ambient_net.scenario import Link
from ambient_net.schemes import RadioPair
from ambient_net.units import SPEED_OF_LIGHT, from_db, to_db

# These are assumptions, which trade time for accuracy.
_RADII = 0.25 * 2 ** (np.arange(15) / 2)  # metres: the discs over which the short hop is sampled, up to 32 m
_REACH_MARGIN_DB = 8.0  # by which fading and the uncertainty may favour the cascaded channel
_INWARD = 2.5  # how much the samples crowd toward the tag: their spacing grows by e to this power
_CARRIED_WAVELENGTHS = 4.0  # from the tag, within which its paths are carried to a member
_PHASES = 3  # of the short hop, over which the chance of a farther member is averaged
_OPEN_DB = 3.0  # loss to walls, up to which the far radio's paths are carried to a tag beside it
_LEVELS_DB = np.arange(-170.0, 0.0, 3.0)  # of the direct channel, at which the reach is tabulated
_CASCADED_DB = np.arange(-220.0, 0.0)  # of the cascaded channel, among which the weakest that is read is sought
_PILOT_TAGS = 2  # of the strongest, at which walkers are tried before they are tried at all
_PILOT_SAMPLES = 32
_MOST_WALKERS = 512  # at one tag
_ROWS_AT_ONCE = 1 << 18
_PLACES_AT_ONCE = 2048

_TINY = 1e-30


class Encounters(NamedTuple):
    """m sampled places of a member, for each of n tags in each of s draws."""

    tags: IntArray
    """(n,) indices of the tags."""
    area: FloatArray
    """(m,) square metres that each sample stands for."""
    chance: FloatArray
    """(n, s, m) of a frame, through a connected member there."""


class _Samples(NamedTuple):
    """r of the sampled places of a member, each with the channels through it."""

    draw: IntArray
    sample: IntArray
    tag: IntArray
    channels: FlatChannels

    @classmethod
    def joined(cls, parts: list["_Samples"]) -> "_Samples":
        draws, samples, tags, channels = zip(*parts, strict=True)
        flat = FlatChannels(*map(np.concatenate, zip(*channels, strict=True)))
        return cls(np.concatenate(draws), np.concatenate(samples), np.concatenate(tags), flat)

    def select(self, rows: BoolArray) -> "_Samples":
        return _Samples(self.draw[rows], self.sample[rows], self.tag[rows], self.channels.select(rows))


@dataclass(frozen=True, eq=False)
class PassersBy:
    """One crowd, one of its link's far radios, and a lone tag at each of the traced points.

    Attributes:
        cascade: Through the tags, between the radio that the members copy and the far radio.
        samples: Places of a member in each draw.
        frame_bits: Payload and CRC.
        spacing: Metres between the places to which the far radio is traced, for members that are not close to a tag.
    """

    crowd: Population
    link: Link
    traced: TracedPoints
    cascade: CascadedPaths
    draws: Draws
    samples: int
    frame_bits: int
    spacing: float

    def standing(self) -> Iterator[Encounters]:
        """All the places at which a member may stand and read a tag, a part at a time. None is counted twice."""
        points = self.traced.points
        at_once = max(_ROWS_AT_ONCE // (len(self.draws) * self.samples), 1)
        for alike, radius, rise in self._discs:
            neighbours = alike[KDTree(points[alike]).indices]  # in this order, a part shares most of its lattice
            for first in range(0, len(alike), at_once):
                yield self._near_tags(neighbours[first : first + at_once], radius, rise)
        near = np.flatnonzero(np.linalg.norm(points - self._far.point, axis=1) < self._reach.max())
        through_walls = self._transmission(points[near], np.broadcast_to(self._far.point, (len(near), 3)))
        near = near[through_walls > from_db(-_OPEN_DB / 2)]
        for first in range(0, len(near), at_once):
            yield self._near_far_radio(near[first : first + at_once])

    def walking(self) -> Iterator[Encounters]:
        """Members who walk past the tags on any heading, on the site as drawn.

        A frame in motion is slow to work out, and most schemes lose them all. So the strongest tags are tried first.
        """
        if not (self._discs and self.crowd.table.walk):
            return
        power = self._long_hop_level
        tags, radius, rise = max(self._discs, key=lambda disc: power[disc[0]].max())
        strongest = tags[np.argsort(-power[tags])[:_PILOT_TAGS]]
        if self._walking_past(strongest, radius, rise, _PILOT_SAMPLES).chance.max() > NEGLIGIBLE:
            for tags, radius, rise in self._discs:
                yield self._walking_past(tags, radius, rise, min(self.samples // 2, _MOST_WALKERS))

    def _walking_past(self, tags: IntArray, radius: float, rise: float, samples: int) -> Encounters:
        (offsets,), area = _disc(1, samples, radius, rise, self.traced.scenario.seed)
        headings = 2 * np.pi * np.arange(samples) * np.sqrt(2)
        velocities = self.crowd.table.speed * np.column_stack([np.cos(headings), np.sin(headings), np.zeros(samples)])
        tag, sample = np.indices((len(tags), samples)).reshape(2, -1)
        is_possible = self._can_serve(self.traced.points[tags[tag]], offsets[sample])
        tag = tag[is_possible]
        sample = sample[is_possible]
        chance = np.zeros((len(tags), 1, samples))
        if len(tag):
            pair = self._pair
            half_frame = self.link.scheme.frame_time(pair.source, self.frame_bits) / 2
            starts = self.traced.points[tags[tag]] + offsets[sample] - half_frame * velocities[sample]
            chance[tag, 0, sample] = delivery_in_passing(
                self.link,
                pair.source,
                pair.receiver,
                self.traced,
                tags[tag],
                starts,
                velocities[sample],
                self.frame_bits,
            )
        return Encounters(tags, area, chance)

    @cached_property
    def _discs(self) -> list[tuple[IntArray, float, float]]:
        """The tags that members can reach, by the radius of that reach and the members' height above the tag."""
        points = self.traced.points
        level_db = to_db(np.maximum(self._long_hop_level, _TINY))
        radii = self._reach[np.searchsorted(_LEVELS_DB, level_db).clip(max=len(_LEVELS_DB) - 1)]
        rises = np.round(self.crowd.carried_at(points[:, :2])[:, 2] - points[:, 2], 2)
        usable = np.flatnonzero((radii > abs(rises)) & self._on_their_storey(points))
        kinds, kind_of = np.unique(np.column_stack([radii, rises])[usable], axis=0, return_inverse=True)
        return [(usable[kind_of == kind], radius, rise) for kind, (radius, rise) in enumerate(kinds.tolist())]

    @property
    def _members_send(self) -> bool:
        return self.link.scheme.near_end == "source"

    @cached_property
    def _member(self) -> Radio:
        """The radio that the members copy, on the link's carrier."""
        return self.crowd.radio.model_copy(update={"frequency": self.cascade.pair.source.carrier})

    @property
    def _far(self) -> Radio:
        return self.link.scheme.near_and_far(self.cascade.pair.source, self.cascade.pair.receiver)[1]

    @cached_property
    def _pair(self) -> RadioPair:
        """Without the neighbours that `_noise_rise` stands for."""
        pair = self.cascade.pair
        counted = any(self.link.scheme.neighbour_share(pair.source, other) for other, _ in pair.neighbours)
        return with_neighbour_power(self.link.scheme, pair, 0.0) if counted and not self._members_send else pair

    def _noise_rise(self, paths_from: Callable[[Radio], Paths], count: int) -> FloatArray:
        """(count,) the factor by which other cells raise the noise of members who receive at some places."""
        pair = self.cascade.pair
        watts = None if self._members_send else neighbour_power(self.link.scheme, pair, paths_from)
        if watts is None:
            return np.ones(count)
        return 1 + watts / pair.receiver.noise_power(self.link.scheme.band(pair.source).width)

    @cached_property
    def _rise_at_tags(self) -> FloatArray:
        """(n,) `_noise_rise`, which a member near a tag is taken to share with it."""
        return self._noise_rise(lambda cell: self.traced.paths(cell, cell.carrier), len(self.traced.points))

    @cached_property
    def _long_hop_level(self) -> FloatArray:
        """(n,) the mean power gain between each tag and the far radio, over the noise rise there."""
        return (self.cascade.backscatter if self._members_send else self.cascade.forward).power() / self._rise_at_tags

    def _to_far_radio(self, tags: IntArray) -> list[ComplexArray]:
        """The (s, n, k) gains between those tags and each element of the far radio that takes part."""
        points = self.traced.points[tags]
        if self._members_send:
            return self.cascade.backscatter_in(self.draws, tags, points)
        return [self.cascade.forward_in(self.draws, tags, points)]

    def _flat(self, directs: list[ComplexArray], to_member: ComplexArray, to_far: list[ComplexArray]) -> FlatChannels:
        """From the (..., k) direct channels, and a tag's hops: (..., elements, k) to a member, and to the far radio."""
        at_elements = list(np.moveaxis(to_member, -2, 0))
        forward, backs = (at_elements[0], to_far) if self._members_send else (to_far[0], at_elements)
        return FlatChannels.of(directs, forward, backs)

    def _at_member(self, paths: Paths, at_points: bool) -> list[Paths]:
        """The paths at each of a member's elements that takes part."""
        if self._members_send:
            return [paths]
        return [paths, *further_elements(paths, self._member.antenna, self._member.carrier, at_points)]

    @cached_property
    def _offsets(self) -> FloatArray:
        return self.link.scheme.band(self._member).offsets(self.cascade.samples)

    @cached_property
    def _reach(self) -> FloatArray:
        return _reaches(self.link, self._pair, self.frame_bits, _REACH_MARGIN_DB)

    @cached_property
    def _weakest_cascade(self) -> float:
        """The power gain through a tag below which no frame is read, whatever the direct channel."""
        pair = replace(self._pair, tag=self.link.tag.model_copy(update={"sensitivity": 0.0}))
        direct, cascaded = np.meshgrid(from_db(_LEVELS_DB / 2), from_db(_CASCADED_DB / 2), indexing="ij")
        at_elements = np.repeat(cascaded[..., None], self._pair.receiver.antenna.elements, axis=-1)
        flat = FlatChannels(direct, np.sqrt(cascaded), at_elements + 0j, at_elements**2)
        is_read = flat.frame_chance(self.link.scheme, pair, self.frame_bits).any(axis=0)
        return float(from_db(_CASCADED_DB[is_read.argmax()] - 1))

    def _near_tags(self, tags: IntArray, radius: float, rise: float) -> Encounters:
        """Members within `radius` of each tag, and nearer to it than the far radio is."""
        points = self.traced.points[tags]
        offsets, area = _disc(len(self.draws), self.samples, radius, rise, self.traced.scenario.seed)
        carried_radius = _CARRIED_WAVELENGTHS * self._member.wavelength
        close = max(int(np.searchsorted(np.cumsum(area), np.pi * carried_radius**2)), 1)
        hop = self._short_hop(offsets).astype(np.complex64)
        backs = [gains.astype(np.complex64) for gains in self._to_far_radio(tags)]
        back_power = np.max([np.mean(abs(gains) ** 2, axis=-1) for gains in backs], axis=0)
        may_read = abs(hop[:, :, 0, :1]) ** 2 * (back_power / self._rise_at_tags[tags])[:, None] > self._weakest_cascade
        may_read[:, :close] = False
        carried = self._carried_from_tags(tags, offsets[:, :close], hop[:, :close], backs)
        found = _Samples.joined([carried, *self._on_lattice(points, offsets, may_read, hop, backs)])
        found = found._replace(channels=found.channels.under_noise_rise(self._rise_at_tags[tags[found.tag]]))

        # The geometry is slow to test, so it is left until the channel has ruled out most places.
        found = found.select(self._frame_chance(found.channels.in_phase()) > 0)
        found = found.select(self._can_serve(points[found.tag], offsets[found.draw, found.sample]))
        through_walls = self._transmission(points[found.tag], points[found.tag] + offsets[found.draw, found.sample])
        found = found.select(through_walls > 0)
        channels = found.channels.attenuated(through_walls[through_walls > 0], forward=self._members_send)

        # Beyond the carried radius the fringes are dense, so the phase of the cascaded channel is uniform.
        is_far = found.sample >= close
        row = np.repeat(np.arange(len(is_far)), np.where(is_far, _PHASES, 1))
        cycles = np.where(is_far[row], np.arange(len(row)) / _PHASES, 0)
        at_each_phase = self._frame_chance(channels.select(row).turned(cycles))
        chance = np.zeros((len(tags), len(self.draws), self.samples))
        chance[found.tag, found.draw, found.sample] = np.bincount(row, at_each_phase) / np.bincount(row)
        return Encounters(tags, area, chance)

    def _carried_from_tags(
        self, tags: IntArray, offsets: FloatArray, hop: ComplexArray, backs: list[ComplexArray]
    ) -> _Samples:
        """Members at all (s, m, 3) offsets from n tags, given the hops to them and to the far radio."""
        radio = self._member
        points = self.traced.points[tags]
        arriving = self.traced.paths(self._far, radio.carrier).select(tags)
        moves = offsets + np.pad(self.draws.displacements, ((0, 0), (0, 1)))[:, None]
        deviations = _repeated(self.draws.deviations(self._far, points), offsets.shape[1])
        deviations = deviations._replace(end=_columns(moves))
        shape = (*offsets.shape[:2], len(tags))
        directs = [
            self._carried(paths, points, deviations).astype(np.complex64).reshape(*shape, -1)
            for paths in self._at_elements(received(arriving, radio.antenna))
        ]
        channels = self._flat(directs, hop[:, :, None], [gains[:, None] for gains in backs])
        draw, sample, tag = np.indices(shape).reshape(3, -1)
        return _Samples(draw, sample, tag, channels.select((draw, sample, tag)))

    def _on_lattice(
        self, points: FloatArray, offsets: FloatArray, wanted: BoolArray, hop: ComplexArray, backs: list[ComplexArray]
    ) -> Iterator[_Samples]:
        """The same for the (s, m, n) wanted members, a part at a time. Each has its lattice square's direct channel."""
        radio = self._member
        draw, sample, tag = np.nonzero(wanted)
        with geometry_lock:
            xy, place = self.crowd.ground.lattice(points[tag, :2] + offsets[draw, sample, :2], self.spacing)
        for first in range(0, len(xy), _PLACES_AT_ONCE):
            places = self.crowd.carried_at(xy[first : first + _PLACES_AT_ONCE])
            traced = self.traced.propagation.paths(self._far, radio.carrier, places)
            deviations = self.draws.deviations(self._far, places)
            own = np.flatnonzero((first <= place) & (place < first + len(places)))
            directs = [
                self._carried(paths, places, deviations).astype(np.complex64)[draw[own], place[own] - first]
                for paths in self._at_elements(received(traced, radio.antenna))
            ]
            own_backs = [gains[draw[own], tag[own]] for gains in backs]
            channels = self._flat(directs, hop[draw[own], sample[own]], own_backs)
            yield _Samples(draw[own], sample[own], tag[own], channels)

    def _can_serve(self, tags: FloatArray, offsets: FloatArray) -> BoolArray:
        """Whether each of (n, 3) offsets from a tag is on open ground, and nearer than the far radio."""
        is_nearer = np.linalg.norm(offsets, axis=1) < np.linalg.norm(self._far.point - tags, axis=1)
        with geometry_lock:
            return np.asarray(is_nearer & self.crowd.ground.contains(tags + offsets))

    def _transmission(self, tags: FloatArray, others: FloatArray) -> FloatArray:
        return transmission(self.traced.scenario, self._member, tags, others)

    def _near_far_radio(self, tags: IntArray) -> Encounters:
        """Members anywhere on their ground that are farther from each tag than the far radio is."""
        far = self._far
        members, directs, to_tags = self._far_members
        points = self.traced.points[tags]
        backs = self._to_far_radio(tags)
        parts = []
        for number, draw in enumerate(self.draws):
            own = np.arange(self.samples) + number * self.samples
            deviations = draw.deviations(far, members[own], at=self._member)
            direct = [self._carried(paths.select(own), members[own], deviations) for paths in directs]
            at_tags = _repeated(deviations, len(tags))._replace(start=_columns(draw.positions(points) - far.point))
            hop = np.stack([self._carried(paths.select(own), members[own], at_tags) for paths in to_tags], axis=-2)
            parts.append(self._flat(direct, hop, [gains[number, :, None] for gains in backs]))
        flat = FlatChannels(*(np.stack(columns, axis=1) for columns in zip(*parts, strict=True)))
        trace = self.traced.propagation.paths
        rise = self._noise_rise(lambda cell: trace(cell, cell.carrier, members), len(members))
        flat = flat.under_noise_rise(rise.reshape(-1, self.samples))
        distance = np.linalg.norm(members.reshape(-1, self.samples, 3) - points[:, None, None], axis=-1)
        is_farther = distance >= np.linalg.norm(far.point - points, axis=1)[:, None, None]
        area = np.full(self.samples, self.crowd.ground.area / self.samples)
        return Encounters(tags, area, self._frame_chance(flat) * is_farther)

    @cached_property
    def _far_members(self) -> tuple[FloatArray, list[Paths], list[Paths]]:
        """(s · m, 3) places all over the ground, and their paths to the receiver's elements and to a tag there."""
        radio = self._member
        rng = np.random.default_rng(self.traced.scenario.seed)
        with geometry_lock:
            xy = np.vstack([self.crowd.ground.scatter(self.samples, rng) for _ in range(len(self.draws))])
        members = self.crowd.carried_at(xy)
        tag_there = self._far.model_copy(update={"antenna": self.link.tag.mounted_antenna})
        direct, to_tag = (
            received(self.traced.propagation.paths(end, radio.carrier, members), radio.antenna)
            for end in (self._far, tag_there)
        )
        return members, self._at_elements(direct), self._at_member(to_tag, at_points=True)

    def _at_elements(self, paths: Paths) -> list[Paths]:
        """The direct paths, traced from the far radio, at each of the receiver's elements."""
        antenna = self._pair.receiver.antenna
        return [paths, *further_elements(paths, antenna, self._member.carrier, at_points=not self._members_send)]

    def _carried(self, paths: Paths, points: FloatArray, deviations: uncertainty.Deviations) -> ComplexArray:
        """(deviations, points, k) gains of the far radio's paths, with their ends moved."""
        everywhere = np.arange(len(points))
        carrier = self._member.carrier
        return uncertainty.response(paths, self._far.point, points, everywhere, deviations, self._offsets, carrier)

    def _short_hop(self, offsets: FloatArray) -> ComplexArray:
        """(s, m, elements, k) line of sight to the tag from a member at each (s, m, 3) offset, antennas included."""
        radio = self._member.model_copy(update={"position": (0.0, 0.0, 0.0)})
        paths = FreeSpace().paths(radio, radio.carrier, -offsets.reshape(-1, 3))
        antennas = TagAntennas.of(self.link.tag, len(paths))
        if antennas.random.any():
            antennas = antennas.installed(np.repeat(self.draws.tag_axes(), self.samples, axis=0))
        elements = self._at_member(antennas.receive(paths), at_points=False)
        gains = np.column_stack([each.gain for each in elements]).reshape(*offsets.shape[:2], -1, 1)
        delays = np.linalg.norm(offsets, axis=-1)[..., None, None] / SPEED_OF_LIGHT
        return np.asarray(gains * np.exp(-2j * np.pi * delays * self._offsets))

    def _frame_chance(self, flat: FlatChannels) -> FloatArray:
        return flat.frame_chance(self.link.scheme, self._pair, self.frame_bits)

    def _on_their_storey(self, points: FloatArray) -> BoolArray:
        site = self.crowd.site
        if site is None or self.crowd.storey is None:
            return np.ones(len(points), bool)
        return np.asarray(site.storey_of(points[:, 2]) == site.storey_of(self._member.point[2]))


def warn_of_long_reach(link: Link, pair: RadioPair, crowd: str, frame_bits: int) -> None:
    """Warn if the members can read a tag from so far that the line of sight is a poor model of that hop."""
    reaches = _reaches(link, pair, frame_bits, margin_db=0)
    if link.scheme.near_end == "receiver":  # the pair's neighbours are those at its own level, and no stronger one
        reaches = reaches[: np.searchsorted(_LEVELS_DB, to_db(pair.direct.power + _TINY)) + 1]
    if reaches.max() == _RADII[-1]:
        message = (
            f'On the link "{link.name}", members of "{crowd}" can read a tag from over {_RADII[-2]:.0f} m away. Reads '
            f"per hour count only their line of sight, up to {_RADII[-1]:.0f} m, and so may be far too low among "
            "walls. Take them as a lower bound, or simulate a few radios with a `route`."
        )
        warnings.warn(message, InputWarning, stacklevel=2)


def _reaches(link: Link, pair: RadioPair, frame_bits: int, margin_db: float) -> FloatArray:
    """For each of `_LEVELS_DB`, the first of `_RADII` at which a short hop with that margin reads no frame, or 0."""
    member, _ = link.scheme.near_and_far(pair.source, pair.receiver)
    antennas_db = max(member.antenna.net_gain_db, 0) + max(2 * link.tag.antenna_gain_db, 0)
    lengths = np.append(_RADII[0] / 4, _RADII[:-1])
    hop = abs(free_space_gain(lengths, pair.source.wavelength)) * from_db((margin_db + antennas_db) / 2)
    direct, short = np.meshgrid(from_db(_LEVELS_DB / 2), hop, indexing="ij")
    forward = short if member is pair.source else direct
    cascaded = np.repeat((direct * short)[..., None], pair.receiver.antenna.elements, axis=-1)
    flat = FlatChannels(direct, forward, cascaded + 0j, cascaded**2)
    is_read = flat.frame_chance(link.scheme, pair, frame_bits) > 0
    # A weaker channel can do better, since power control then raises the power at the tag.
    return np.asarray(np.maximum.accumulate(np.where(is_read, _RADII, 0).max(axis=1)))


def _disc(draws: int, samples: int, radius: float, rise: float, seed: int) -> tuple[FloatArray, FloatArray]:
    """(s, m, 3) quasi-random offsets, one in each of m rings that widen outward, and the rings' (m,) areas."""
    edges = radius * np.expm1(_INWARD * np.linspace(0, 1, samples + 1)) / np.expm1(_INWARD)
    shares = scipy.stats.qmc.Halton(2, seed=seed).random(draws * samples).reshape(samples, draws, 2).swapaxes(0, 1)
    distance = np.sqrt(edges[:-1] ** 2 + shares[..., 1] * np.diff(edges**2))
    golden_turns = np.arange(samples) * (np.sqrt(5) - 1) / 2
    bearing = 2 * np.pi * (golden_turns + shares[:, :1, 0])
    offsets = np.stack([distance * np.cos(bearing), distance * np.sin(bearing), np.full_like(distance, rise)], axis=-1)
    return offsets, np.pi * np.diff(edges**2)


def _repeated(deviations: uncertainty.Deviations, times: int) -> uncertainty.Deviations:
    """Each draw so many times over."""
    return uncertainty.Deviations(*(np.repeat(values, times, axis=-1) for values in deviations))


def _columns(vectors: FloatArray) -> FloatArray:
    """(..., 3) vectors in the form that `Deviations` holds them."""
    return np.ascontiguousarray(vectors.reshape(-1, 3).T, np.float32)
