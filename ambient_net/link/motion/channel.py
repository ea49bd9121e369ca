"""The three hops of a link during frames in which something moves.

Paths are traced for the middle of each frame, from an end that stands still where there is one, and `channel.doppler`
carries them through the frame. A radio at a new place is slow to trace, while a further point costs almost nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.channel.doppler import doppler_factors, response_in_time
from ambient_net.channel.free_space import FreeSpace
from ambient_net.channel.paths import Paths, concatenated
from ambient_net.channel.receiving import further_elements, received
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.channel.neighbours import neighbour_power, with_neighbour_power
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.crowds.walls import transmission
from ambient_net.scenario import Link
from ambient_net.schemes import RadioPair, Scheme
from ambient_net.schemes.motion import ChannelInTime

_LAUNCH_SPACING = 0.5  # metres between the places on a route from which rays are launched: an assumption


class Fading(NamedTuple):
    """Factors on the three hops from people who move nearby, each (n, t)."""

    forward: ComplexArray
    backscatter: ComplexArray
    direct: ComplexArray
    cycles: FloatArray
    """(n,) of the greatest Doppler shift, in each frame."""


class Positions(NamedTuple):
    """(n, t, 3) where the three ends of a link are, at t instants of each of n frames."""

    source: FloatArray
    tag: FloatArray
    receiver: FloatArray
    fading: Fading | None = None

    @property
    def ends(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self.source, self.tag, self.receiver


class Course(NamedTuple):
    """How one frame's ends move during a waveform run."""

    positions: Callable[[FloatArray], Positions]
    """Gives them as (1, t, 3), at (t,) seconds of the run."""
    middle: float
    """The second of the middle of the frame."""


class Hop(NamedTuple):
    """The paths between two ends in each of n frames, with both antennas applied."""

    elements: list[Paths]
    """For each element of the receiver. The forward link has one."""
    start: FloatArray
    """(n, 3) where they were traced from."""
    end: FloatArray
    """(n, 3) where they were traced to."""
    ends_of: Callable[[Positions], tuple[FloatArray, FloatArray]]
    """Picks the positions of those two ends."""
    fading_of: Callable[[Fading], ComplexArray]
    """Picks its fading."""


@dataclass(frozen=True, eq=False)
class MovingPaths:
    """The paths of n frames."""

    pair: RadioPair
    """With the radios at their `position`."""
    offsets: FloatArray
    shift: float
    """Hertz by which the tag moves the signal."""
    forward: Hop
    backscatter: Hop
    direct: Hop | None
    """None where it is that of `pair`."""
    scheme: Scheme
    neighbour_power: FloatArray | None
    """(n,) as `neighbours.neighbour_power`. None where the neighbours are those of `pair`."""

    def channel(self, positions: Positions) -> ChannelInTime:
        """The channels when the ends are at those positions."""
        (to_tag,) = self._responses(self.forward, positions, self.offsets)
        from_tag = self._responses(self.backscatter, positions, self.offsets + self.shift)
        if self.direct:
            direct = self._responses(self.direct, positions, self.offsets)
        else:
            steady = [taps.response(self.offsets) for taps in (self.pair.direct, *self.pair.further_direct)]
            direct = np.broadcast_to(np.array(steady, np.complex64)[:, None, None], from_tag.shape)
        return ChannelInTime(self.offsets, direct, to_tag, from_tag, self.neighbour_power)

    def pair_in(self, frame: int, course: Course | None = None) -> RadioPair:
        """The radio pair with the direct channel of one frame. With its `course`, that varies as in `taps`."""
        if self.direct is None:
            return self.pair
        first, *further = self.taps(self.direct, frame, course)
        pair = replace(self.pair, direct=first, further_direct=tuple(further))
        if self.neighbour_power is None:
            return pair
        return with_neighbour_power(self.scheme, pair, float(self.neighbour_power[frame]))

    def taps(self, hop: Hop, frame: int, course: Course | None) -> list[Taps]:
        """One frame's hop at each element: as traced, or with its course as in its middle and varying from there."""
        traced = [paths.taps(frame) for paths in hop.elements]
        if course is None:
            return traced
        rows = np.array([frame])
        own = hop._replace(elements=[hop.elements[0].select(rows)], start=hop.start[rows], end=hop.end[rows])
        in_middle = self._factors(own, course.positions(np.array([course.middle])))[:, 0]

        def variation(times: FloatArray) -> ComplexArray:
            return self._factors(own, course.positions(times)).T / in_middle

        return [Taps(taps.gains * in_middle, taps.delays, variation) for taps in traced]

    def _factors(self, hop: Hop, positions: Positions) -> ComplexArray:
        start, end = hop.ends_of(positions)
        carrier = self.pair.source.carrier
        paths = hop.elements[0]
        factors = doppler_factors(paths, start - hop.start[:, None], end - hop.end[:, None], carrier)
        if positions.fading:
            factors *= np.repeat(hop.fading_of(positions.fading), np.diff(paths.first), axis=0)
        return factors

    def _responses(self, hop: Hop, positions: Positions, offsets: FloatArray) -> ComplexArray:
        factors = self._factors(hop, positions)
        responses = [response_in_time(paths, factors, offsets) for paths in hop.elements]
        return responses[0][None] if len(responses) == 1 else np.array(responses)  # a copy takes a sixth of a run


class MovingLink:
    """One radio pair of a link, and the tags at some points. Any of them may move.

    Args:
        link: The link.
        source: One of its sources.
        receiver: One of its receivers.
        traced: The tags at their `position`.
        tags_move: Whether any of the tags leaves that position.
        roams: Whether the radio at the scheme's `near_end` can be anywhere, as in a crowd. No rays are launched from
            it: its hop to a tag is the line of sight through any walls, which is right for tags within a few metres.
    """

    def __init__(
        self,
        link: Link,
        source: Radio,
        receiver: Radio,
        traced: TracedPoints,
        tags_move: bool = False,
        roams: bool = False,
    ) -> None:
        self.link = link
        self.source = source
        self.receiver = receiver
        self.traced = traced
        self._tags_move = tags_move
        self.near, self.far = link.scheme.near_and_far(source, receiver)
        self._roaming = self.near if roams else None
        self._carrier = source.carrier
        self._propagation = traced.propagation
        self._antennas = traced.antennas(link)
        self._launch_places = {radio.name: KDTree(_along_route(radio)) for radio in (source, receiver) if radio.route}

    @cached_property
    def pair(self) -> RadioPair:
        """With the radios at their `position`."""
        return self._propagation.radio_pair(self.link, self.source, self.receiver)

    def paths(self, tags: IntArray, middle: Positions, frequency: float = np.nan) -> MovingPaths:
        """Trace n frames.

        Args:
            tags: (n,) the sender of each, as an index into the traced points.
            middle: (n, 1, 3) the positions in the middle of each.
            frequency: The tags' switching frequency. NaN stands for the one that the link's table states.
        """
        source, tag, receiver = (places[:, 0] for places in middle.ends)
        band = self.link.scheme.retuned(frequency).band(self.source)
        antennas = self._antennas.select(tags)
        paths, start = self._to_tags(self.source, source, tags, tag)
        forward = Hop(
            [antennas.receive(paths)], start, tag, lambda at: (at.source, at.tag), lambda fading: fading.forward
        )
        monostatic = self.source.name == self.receiver.name
        if not monostatic:
            paths, start = self._to_tags(self.receiver, receiver, tags, tag)
        elements = self._at_elements(antennas.receive(paths), at_points=False)
        backscatter = Hop(elements, start, tag, lambda at: (at.receiver, at.tag), lambda fading: fading.backscatter)
        direct = None if monostatic else self._direct(source, receiver, bool(middle.fading))
        offsets = self._propagation.offsets(band)
        others = self._neighbour_power(receiver)
        return MovingPaths(self.pair, offsets, band.shift, forward, backscatter, direct, self.link.scheme, others)

    def _neighbour_power(self, places: FloatArray) -> FloatArray | None:
        if not (self.receiver.route or self.receiver is self._roaming):
            return None
        trace = self._propagation.passing_paths
        return neighbour_power(
            self.link.scheme, self.pair, lambda cell: trace(cell, cell.carrier, places, self.receiver)
        )

    def _direct(self, source: FloatArray, receiver: FloatArray, fades: bool) -> Hop | None:
        receiver_moves = self.receiver.route or self.receiver is self._roaming
        if self.source is self._roaming or (self.source.route and not receiver_moves):
            paths, start = self._from_radio(self.receiver, receiver, source, self.source)
            elements = self._at_elements(received(paths, self.source.antenna), at_points=False)
            return Hop(elements, start, source, lambda at: (at.receiver, at.source), lambda fading: fading.direct)
        if receiver_moves or fades:
            paths, start = self._from_radio(self.source, source, receiver, self.receiver)
            elements = self._at_elements(received(paths, self.receiver.antenna), at_points=True)
            return Hop(elements, start, receiver, lambda at: (at.source, at.receiver), lambda fading: fading.direct)
        return None

    def _at_elements(self, paths: Paths, at_points: bool) -> list[Paths]:
        return [paths, *further_elements(paths, self.receiver.antenna, self._carrier, at_points)]

    def _to_tags(self, radio: Radio, at: FloatArray, tags: IntArray, points: FloatArray) -> tuple[Paths, FloatArray]:
        """The paths from a radio at n places to a tag each, and the places from which they were really traced."""
        if radio is self._roaming:
            line_of_sight = FreeSpace().paths(radio, self._carrier, points - at + radio.point)
            on_carrier = radio.model_copy(update={"frequency": self._carrier})
            return line_of_sight.scaled(transmission(self.traced.scenario, on_carrier, points, at)), at
        if not self._tags_move:
            if radio.route is None:
                return self.traced.paths(radio, self._carrier).select(tags), at
            if self._traces_from_tags(radio):
                return self._from_tags(radio, at, tags), at
        return self._from_radio(radio, at, points)

    def _traces_from_tags(self, radio: Radio) -> bool:
        """Whether that needs fewer launches of rays, and the tags take nothing but the vertical field."""
        fewer = len(self.traced.points) < self._launch_places[radio.name].n
        in_free_space = isinstance(self._propagation.channel, FreeSpace)
        return fewer and not in_free_space and self._antennas.are_upright_and_isotropic

    def _from_tags(self, radio: Radio, at: FloatArray, tags: IntArray) -> Paths:
        """By reciprocity."""

        def trace(tag: int, rows: IntArray) -> Paths:
            probe = Radio(name="probe", kind="probe", position=tuple(self.traced.points[tag]))
            return self._propagation.passing_paths(probe, self._carrier, at[rows], radio)

        back = received(_traced_in_groups(tags, trace), radio.antenna)
        return replace(back, departure=-back.arrival, arrival=-back.departure)

    def _from_radio(
        self, radio: Radio, at: FloatArray, points: FloatArray, far_radio: Radio | None = None
    ) -> tuple[Paths, FloatArray]:
        propagation = self._propagation
        if radio.route is None or isinstance(propagation.channel, FreeSpace):  # empty space is the same everywhere
            return propagation.passing_paths(radio, self._carrier, points - (at - radio.point), far_radio), at
        places = self._launch_places[radio.name]
        nearest = places.query(at)[1]

        def trace(place: int, rows: IntArray) -> Paths:
            moved = radio.model_copy(update={"position": tuple(places.data[place].tolist())})
            return propagation.passing_paths(moved, self._carrier, points[rows], far_radio)

        return _traced_in_groups(nearest, trace), places.data[nearest]


def _traced_in_groups(groups: IntArray, trace: Callable[[int, IntArray], Paths]) -> Paths:
    """The paths of n frames in their own order, with one call of `trace(group, rows)` for each group."""
    order = np.argsort(groups, kind="stable")
    numbers, firsts = np.unique(groups[order], return_index=True)
    parts = [trace(number, rows) for number, rows in zip(numbers.tolist(), np.split(order, firsts[1:]), strict=True)]
    return concatenated(parts).select(np.argsort(order))


def _along_route(radio: Radio) -> FloatArray:
    """(n, 3) evenly spaced places on its route. Only those that a frame needs are ever traced."""
    assert radio.route
    legs = [sorted(leg) for leg in pairwise(radio.route.corners(radio.point).tolist())]
    lines = [np.linspace(one, other, int(math.dist(one, other) / _LAUNCH_SPACING) + 2) for one, other in legs]
    return np.unique(np.vstack(lines), axis=0)
