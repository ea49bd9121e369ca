"""The channels between a crowd's member, a tag and the far radio.

The far radio is the receiver if the members send, and the source if they receive. The short hop joins a member and a
tag, and the long hop joins that tag and the far radio.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.channel import uncertainty
from ambient_net.channel.free_space import FreeSpace
from ambient_net.channel.paths import Paths
from ambient_net.channel.receiving import further_elements
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.channel.cascade import CascadedPaths
from ambient_net.link.channel.neighbours import neighbour_power, with_neighbour_power
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.channel.tag_antennas import TagAntennas
from ambient_net.link.crowds.flat_channels import FlatChannels
from ambient_net.link.crowds.walls import transmission
from ambient_net.link.uncertainty import Draws
from ambient_net.runtime.lazy import unlocked_property
from ambient_net.scenario import Link
from ambient_net.schemes import RadioPair
from ambient_net.units import SPEED_OF_LIGHT


@dataclass(frozen=True, eq=False)
class MemberChannels:
    """For one of a link's far radios, and a lone tag at each of n traced points, in s draws at k frequencies.

    Attributes:
        template: The radio that the members copy.
        cascade: Through the tags, between that radio and the far radio.
        frame_bits: Payload and CRC.
    """

    template: Radio
    link: Link
    traced: TracedPoints
    cascade: CascadedPaths
    draws: Draws
    frame_bits: int

    @property
    def members_send(self) -> bool:
        return self.link.scheme.near_end == "source"

    @unlocked_property
    def member(self) -> Radio:
        """The radio that the members copy, on the link's carrier."""
        return self.template.model_copy(update={"frequency": self.cascade.pair.source.carrier})

    @property
    def far(self) -> Radio:
        return self.link.scheme.near_and_far(self.cascade.pair.source, self.cascade.pair.receiver)[1]

    @unlocked_property
    def pair(self) -> RadioPair:
        """Without the neighbours that `noise_rise` stands for."""
        pair = self.cascade.pair
        counted = any(self.link.scheme.neighbour_share(pair.source, other) for other, _ in pair.neighbours)
        return with_neighbour_power(self.link.scheme, pair, 0.0) if counted and not self.members_send else pair

    def noise_rise(self, paths_from: Callable[[Radio], Paths], count: int) -> FloatArray:
        """(count,) the factor by which other cells raise the noise of members who receive at some places."""
        pair = self.cascade.pair
        watts = None if self.members_send else neighbour_power(self.link.scheme, pair, paths_from)
        if watts is None:
            return np.ones(count)
        return 1 + watts / pair.receiver.noise_power(self.link.scheme.band(pair.source).width)

    @unlocked_property
    def rise_at_tags(self) -> FloatArray:
        """(n,) `noise_rise`, which a member near a tag is taken to share with it."""
        return self.noise_rise(lambda cell: self.traced.paths(cell, cell.carrier), len(self.traced.points))

    @unlocked_property
    def long_hop_level(self) -> FloatArray:
        """(n,) the mean power gain between each tag and the far radio, over the noise rise there."""
        return (self.cascade.backscatter if self.members_send else self.cascade.forward).power() / self.rise_at_tags

    def to_far_radio(self, tags: IntArray) -> list[ComplexArray]:
        """The (s, n, k) gains between those tags and each element of the far radio that takes part."""
        points = self.traced.points[tags]
        if self.members_send:
            return self.cascade.backscatter_in(self.draws, tags, points)
        return [self.cascade.forward_in(self.draws, tags, points)]

    def flat(self, directs: list[ComplexArray], to_member: ComplexArray, to_far: list[ComplexArray]) -> FlatChannels:
        """From the (..., k) direct channels, and a tag's hops: (..., elements, k) to a member, and to the far radio."""
        at_elements = list(np.moveaxis(to_member, -2, 0))
        forward, backs = (at_elements[0], to_far) if self.members_send else (to_far[0], at_elements)
        return FlatChannels.of(directs, forward, backs)

    def at_member(self, paths: Paths, at_points: bool) -> list[Paths]:
        """The paths at each of a member's elements that takes part."""
        if self.members_send:
            return [paths]
        return [paths, *further_elements(paths, self.member.antenna, self.member.carrier, at_points)]

    def at_elements(self, paths: Paths) -> list[Paths]:
        """The direct paths, traced from the far radio, at each of the receiver's elements."""
        antenna = self.pair.receiver.antenna
        return [paths, *further_elements(paths, antenna, self.member.carrier, at_points=not self.members_send)]

    @unlocked_property
    def _band_offsets(self) -> FloatArray:
        return self.link.scheme.band(self.member).offsets(self.cascade.samples)

    def carried(self, paths: Paths, points: FloatArray, deviations: uncertainty.Deviations) -> ComplexArray:
        """(deviations, points, k) gains of the far radio's paths, with their ends moved."""
        everywhere = np.arange(len(points))
        carrier = self.member.carrier
        return uncertainty.response(paths, self.far.point, points, everywhere, deviations, self._band_offsets, carrier)

    def short_hop(self, offsets: FloatArray) -> ComplexArray:
        """(s, m, elements, k) line of sight to the tag from a member at each (s, m, 3) offset, antennas included."""
        radio = self.member.model_copy(update={"position": (0.0, 0.0, 0.0)})
        paths = FreeSpace().paths(radio, radio.carrier, -offsets.reshape(-1, 3))
        antennas = TagAntennas.of(self.link.tag, len(paths))
        if antennas.random.any():
            antennas = antennas.installed(np.repeat(self.draws.tag_axes(), offsets.shape[1], axis=0))
        elements = self.at_member(antennas.receive(paths), at_points=False)
        gains = np.column_stack([each.gain for each in elements]).reshape(*offsets.shape[:2], -1, 1)
        delays = np.linalg.norm(offsets, axis=-1)[..., None, None] / SPEED_OF_LIGHT
        return np.asarray(gains * np.exp(-2j * np.pi * delays * self._band_offsets))

    def transmission(self, tags: FloatArray, others: FloatArray) -> FloatArray:
        return transmission(self.traced.scenario, self.member, tags, others)

    def frame_chance(self, flat: FlatChannels) -> FloatArray:
        return flat.frame_chance(self.link.scheme, self.pair, self.frame_bits)
