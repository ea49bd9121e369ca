"""The chance that one member of a crowd reads a tag's frame, at sampled places of that member.

Only the far radio is traced. A tag is read only if it is close to the member or close to the far radio, so one of
its two hops is short. That hop is taken as its line of sight, through any walls. Within a few wavelengths, the long
hop and the direct channel share their paths, which are carried from one end of the short hop to the other as spherical
waves. A member farther from the tag may stand in a shadow that the tag is not in, where power control raises its power.
So its direct channel is traced, to a lattice of places that all tags share.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # its subpackage `stats` is slow to import, and so loads on first use
from scipy.spatial import KDTree

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ambient_net.channel import uncertainty
from ambient_net.channel.paths import Paths
from ambient_net.channel.receiving import received
from ambient_net.link.crowds.flat_channels import NEGLIGIBLE, FlatChannels
from ambient_net.link.crowds.member_channels import MemberChannels
from ambient_net.link.crowds.mobility import Population
from ambient_net.link.crowds.reach import Reach, weakest_cascade
from ambient_net.link.crowds.walls import geometry_lock
from ambient_net.link.motion.link_model import delivery_in_passing
from ambient_net.runtime.lazy import unlocked_property
from ambient_net.units import from_db

# These are assumptions, which trade time for accuracy.
_INWARD = 2.5  # how much the samples crowd toward the tag: their spacing grows by e to this power
_CARRIED_WAVELENGTHS = 4.0  # from the tag, within which its paths are carried to a member
_PHASES = 3  # of the short hop, over which the chance of a farther member is averaged
_OPEN_DB = 3.0  # loss to walls, up to which the far radio's paths are carried to a tag beside it
_PILOT_TAGS = 2  # of the strongest, at which walkers are tried before they are tried at all
_PILOT_SAMPLES = 32
_MOST_WALKERS = 512  # at one tag
_ROWS_AT_ONCE = 1 << 18
_PLACES_AT_ONCE = 2048


class ReadChances(NamedTuple):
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
    flat: FlatChannels

    @classmethod
    def joined(cls, parts: list["_Samples"]) -> "_Samples":
        draws, samples, tags, flats = zip(*parts, strict=True)
        flat = FlatChannels(*map(np.concatenate, zip(*flats, strict=True)))
        return cls(np.concatenate(draws), np.concatenate(samples), np.concatenate(tags), flat)

    def select(self, rows: BoolArray) -> "_Samples":
        return _Samples(self.draw[rows], self.sample[rows], self.tag[rows], self.flat.select(rows))


@dataclass(frozen=True, eq=False)
class CrowdSampler:
    """One crowd, one of its link's far radios, and a lone tag at each of the traced points.

    Attributes:
        samples: Places of a member in each draw.
        spacing: Metres between the places to which the far radio is traced, for members that are not close to a tag.
    """

    crowd: Population
    channels: MemberChannels
    samples: int
    spacing: float

    def standing(self) -> Iterator[ReadChances]:
        """All the places at which a member may stand and read a tag, a part at a time. None is counted twice."""
        channels = self.channels
        points = self._points
        at_once = max(_ROWS_AT_ONCE // (len(channels.draws) * self.samples), 1)
        for alike, radius, rise in self._discs:
            neighbours = alike[KDTree(points[alike]).indices]  # in this order, a part shares most of its lattice
            for first in range(0, len(alike), at_once):
                yield self._near_tags(neighbours[first : first + at_once], radius, rise)
        near = np.flatnonzero(np.linalg.norm(points - channels.far.point, axis=1) < self._reach.longest)
        through_walls = channels.transmission(points[near], np.broadcast_to(channels.far.point, (len(near), 3)))
        near = near[through_walls > from_db(-_OPEN_DB / 2)]
        for first in range(0, len(near), at_once):
            yield self._near_far_radio(near[first : first + at_once])

    def walking(self) -> Iterator[ReadChances]:
        """Members who walk past the tags on any heading, on the site as drawn.

        A frame in motion is slow to work out, and most schemes lose them all. So the strongest tags are tried first.
        """
        if not (self._discs and self.crowd.table.walk):
            return
        power = self.channels.long_hop_level
        tags, radius, rise = max(self._discs, key=lambda disc: power[disc[0]].max())
        strongest = tags[np.argsort(-power[tags])[:_PILOT_TAGS]]
        if self._walking_past(strongest, radius, rise, _PILOT_SAMPLES).chance.max() > NEGLIGIBLE:
            for tags, radius, rise in self._discs:
                yield self._walking_past(tags, radius, rise, min(self.samples // 2, _MOST_WALKERS))

    def _walking_past(self, tags: IntArray, radius: float, rise: float, samples: int) -> ReadChances:
        channels = self.channels
        (offsets,), area = _disc(1, samples, radius, rise, self.crowd.seed)
        headings = 2 * np.pi * np.arange(samples) * np.sqrt(2)
        velocities = self.crowd.table.speed * np.column_stack([np.cos(headings), np.sin(headings), np.zeros(samples)])
        tag, sample = np.indices((len(tags), samples)).reshape(2, -1)
        is_possible = self._can_serve(self._points[tags[tag]], offsets[sample])
        tag = tag[is_possible]
        sample = sample[is_possible]
        chance = np.zeros((len(tags), 1, samples))
        if len(tag):
            pair = channels.pair
            half_frame = channels.link.scheme.frame_time(pair.source, channels.frame_bits) / 2
            starts = self._points[tags[tag]] + offsets[sample] - half_frame * velocities[sample]
            chance[tag, 0, sample] = delivery_in_passing(
                channels.link,
                pair.source,
                pair.receiver,
                channels.traced,
                tags[tag],
                starts,
                velocities[sample],
                channels.frame_bits,
            )
        return ReadChances(tags, area, chance)

    @unlocked_property
    def _discs(self) -> list[tuple[IntArray, float, float]]:
        """The tags that members can reach, by the radius of that reach and the members' height above the tag."""
        points = self._points
        radii = self._reach.at(self.channels.long_hop_level)
        rises = np.round(self.crowd.carried_at(points[:, :2])[:, 2] - points[:, 2], 2)
        usable = np.flatnonzero((radii > abs(rises)) & self._on_their_storey(points))
        kinds, kind_of = np.unique(np.column_stack([radii, rises])[usable], axis=0, return_inverse=True)
        return [(usable[kind_of == kind], radius, rise) for kind, (radius, rise) in enumerate(kinds.tolist())]

    @property
    def _points(self) -> FloatArray:
        return self.channels.traced.points

    @unlocked_property
    def _reach(self) -> Reach:
        return Reach(self.channels.link, self.channels.pair, self.channels.frame_bits)

    @unlocked_property
    def _weakest_cascade(self) -> float:
        return weakest_cascade(self.channels.link, self.channels.pair, self.channels.frame_bits)

    def _near_tags(self, tags: IntArray, radius: float, rise: float) -> ReadChances:
        """Members within `radius` of each tag, and nearer to it than the far radio is."""
        channels = self.channels
        points = self._points[tags]
        offsets, area = _disc(len(channels.draws), self.samples, radius, rise, self.crowd.seed)
        carried_radius = _CARRIED_WAVELENGTHS * channels.member.wavelength
        close = max(int(np.searchsorted(np.cumsum(area), np.pi * carried_radius**2)), 1)
        hop = channels.short_hop(offsets).astype(np.complex64)
        backs = [gains.astype(np.complex64) for gains in channels.to_far_radio(tags)]
        back_power = np.max([np.mean(abs(gains) ** 2, axis=-1) for gains in backs], axis=0)
        may_read = (
            abs(hop[:, :, 0, :1]) ** 2 * (back_power / channels.rise_at_tags[tags])[:, None] > self._weakest_cascade
        )
        may_read[:, :close] = False
        carried = self._carried_from_tags(tags, offsets[:, :close], hop[:, :close], backs)
        found = _Samples.joined([carried, *self._on_lattice(points, offsets, may_read, hop, backs)])
        found = found._replace(flat=found.flat.under_noise_rise(channels.rise_at_tags[tags[found.tag]]))

        # The geometry is slow to test, so it is left until the channel has ruled out most places.
        found = found.select(channels.frame_chance(found.flat.in_phase()) > 0)
        found = found.select(self._can_serve(points[found.tag], offsets[found.draw, found.sample]))
        through_walls = channels.transmission(points[found.tag], points[found.tag] + offsets[found.draw, found.sample])
        found = found.select(through_walls > 0)
        flat = found.flat.attenuated(through_walls[through_walls > 0], forward=channels.members_send)

        # Beyond the carried radius the fringes are dense, so the phase of the cascaded channel is uniform.
        is_far = found.sample >= close
        row = np.repeat(np.arange(len(is_far)), np.where(is_far, _PHASES, 1))
        cycles = np.where(is_far[row], np.arange(len(row)) / _PHASES, 0)
        at_each_phase = channels.frame_chance(flat.select(row).turned(cycles))
        chance = np.zeros((len(tags), len(channels.draws), self.samples))
        chance[found.tag, found.draw, found.sample] = np.bincount(row, at_each_phase) / np.bincount(row)
        return ReadChances(tags, area, chance)

    def _carried_from_tags(
        self, tags: IntArray, offsets: FloatArray, hop: ComplexArray, backs: list[ComplexArray]
    ) -> _Samples:
        """Members at all (s, m, 3) offsets from n tags, given the hops to them and to the far radio."""
        channels = self.channels
        radio = channels.member
        points = self._points[tags]
        arriving = channels.traced.paths(channels.far, radio.carrier).select(tags)
        moves = offsets + np.pad(channels.draws.displacements, ((0, 0), (0, 1)))[:, None]
        deviations = _repeated(channels.draws.deviations(channels.far, points), offsets.shape[1])
        deviations = deviations._replace(end=_columns(moves))
        shape = (*offsets.shape[:2], len(tags))
        directs = [
            channels.carried(paths, points, deviations).astype(np.complex64).reshape(*shape, -1)
            for paths in channels.at_elements(received(arriving, radio.antenna))
        ]
        flat = channels.flat(directs, hop[:, :, None], [gains[:, None] for gains in backs])
        draw, sample, tag = np.indices(shape).reshape(3, -1)
        return _Samples(draw, sample, tag, flat.select((draw, sample, tag)))

    def _on_lattice(
        self, points: FloatArray, offsets: FloatArray, wanted: BoolArray, hop: ComplexArray, backs: list[ComplexArray]
    ) -> Iterator[_Samples]:
        """The same for the (s, m, n) wanted members, a part at a time. Each has its lattice square's direct channel."""
        channels = self.channels
        radio = channels.member
        draw, sample, tag = np.nonzero(wanted)
        with geometry_lock:
            xy, place = self.crowd.ground.lattice(points[tag, :2] + offsets[draw, sample, :2], self.spacing)
        for first in range(0, len(xy), _PLACES_AT_ONCE):
            places = self.crowd.carried_at(xy[first : first + _PLACES_AT_ONCE])
            traced = channels.traced.propagation.paths(channels.far, radio.carrier, places)
            deviations = channels.draws.deviations(channels.far, places)
            own = np.flatnonzero((first <= place) & (place < first + len(places)))
            directs = [
                channels.carried(paths, places, deviations).astype(np.complex64)[draw[own], place[own] - first]
                for paths in channels.at_elements(received(traced, radio.antenna))
            ]
            own_backs = [gains[draw[own], tag[own]] for gains in backs]
            flat = channels.flat(directs, hop[draw[own], sample[own]], own_backs)
            yield _Samples(draw[own], sample[own], tag[own], flat)

    def _can_serve(self, tags: FloatArray, offsets: FloatArray) -> BoolArray:
        """Whether each of (n, 3) offsets from a tag is on open ground, and nearer than the far radio."""
        is_nearer = np.linalg.norm(offsets, axis=1) < np.linalg.norm(self.channels.far.point - tags, axis=1)
        with geometry_lock:
            return np.asarray(is_nearer & self.crowd.ground.contains(tags + offsets))

    def _near_far_radio(self, tags: IntArray) -> ReadChances:
        """Members anywhere on their ground that are farther from each tag than the far radio is."""
        channels = self.channels
        far = channels.far
        members, directs, to_tags = self._far_members
        points = self._points[tags]
        backs = channels.to_far_radio(tags)
        parts = []
        for number, draw in enumerate(channels.draws):
            own = np.arange(self.samples) + number * self.samples
            deviations = draw.deviations(far, members[own], at=channels.member)
            direct = [channels.carried(paths.select(own), members[own], deviations) for paths in directs]
            at_tags = _repeated(deviations, len(tags))._replace(start=_columns(draw.positions(points) - far.point))
            hop = np.stack([channels.carried(paths.select(own), members[own], at_tags) for paths in to_tags], axis=-2)
            parts.append(channels.flat(direct, hop, [gains[number, :, None] for gains in backs]))
        flat = FlatChannels(*(np.stack(columns, axis=1) for columns in zip(*parts, strict=True)))
        trace = channels.traced.propagation.paths
        rise = channels.noise_rise(lambda cell: trace(cell, cell.carrier, members), len(members))
        flat = flat.under_noise_rise(rise.reshape(-1, self.samples))
        distance = np.linalg.norm(members.reshape(-1, self.samples, 3) - points[:, None, None], axis=-1)
        is_farther = distance >= np.linalg.norm(far.point - points, axis=1)[:, None, None]
        area = np.full(self.samples, self.crowd.ground.area / self.samples)
        return ReadChances(tags, area, channels.frame_chance(flat) * is_farther)

    @unlocked_property
    def _far_members(self) -> tuple[FloatArray, list[Paths], list[Paths]]:
        """(s · m, 3) places all over the ground, and their paths to the receiver's elements and to a tag there."""
        channels = self.channels
        radio = channels.member
        rng = np.random.default_rng(self.crowd.seed)
        with geometry_lock:
            xy = np.vstack([self.crowd.ground.scatter(self.samples, rng) for _ in range(len(channels.draws))])
        members = self.crowd.carried_at(xy)
        tag_there = channels.far.model_copy(update={"antenna": channels.link.tag.mounted_antenna})
        direct, to_tag = (
            received(channels.traced.propagation.paths(end, radio.carrier, members), radio.antenna)
            for end in (channels.far, tag_there)
        )
        return members, channels.at_elements(direct), channels.at_member(to_tag, at_points=True)

    def _on_their_storey(self, points: FloatArray) -> BoolArray:
        site = self.crowd.site
        if site is None or self.crowd.storey is None:
            return np.ones(len(points), bool)
        return np.asarray(site.storey_of(points[:, 2]) == site.storey_of(self.channels.member.point[2]))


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
