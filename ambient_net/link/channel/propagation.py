"""The channel as one scenario sees it: between its radios, and through a tag."""

import copy
import math
import threading
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.channel import uncertainty
from ambient_net.channel.entry_loss import WithEntryLoss
from ambient_net.channel.free_space import FreeSpace
from ambient_net.channel.interface import Channel
from ambient_net.channel.paths import Paths
from ambient_net.channel.receiving import element_phasors, received, with_field
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.fm import FmStation
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import Mounted
from ambient_net.errors import InputError
from ambient_net.link.channel.cascade import CascadedPaths
from ambient_net.link.channel.correction import Correction
from ambient_net.link.channel.sampling import warn_if_undersampled
from ambient_net.link.channel.tag_antennas import TagAntennas
from ambient_net.link.uncertainty import Draws
from ambient_net.scenario import Scenario
from ambient_net.scenario.placing import is_distant, middle
from ambient_net.scenario.tables.link import Link
from ambient_net.schemes import Band, RadioPair
from ambient_net.site import Site

# Frequencies at which a band is sampled, for each 1/delay span of its width and at most. Both are assumptions.
_SAMPLES_PER_FADE = 6
_MOST_SAMPLES = 48
_MOST_DRAWN_PAIRS = 256  # radio pairs that are kept in a set of draws, since each tile of a map asks for them again
_STREET_MARGIN = 30.0  # metres round a building over which a distant station has its stated level; assumed


class _Direct(NamedTuple):
    """The channel between two radios, as it was traced from `start` to `end`."""

    start: Radio
    end: Radio
    paths: Paths
    taps: Taps


class Propagation:
    """The channel of one scenario. Maps, the network and the planner all take their gains from here."""

    def __init__(self, channel: Channel, site: Site | None, radios: list[Radio], correction: Correction) -> None:
        self.channel = channel
        self._correction = correction
        self._site = site
        self._radios = radios
        self._scales: dict[str, float] = {}
        self._directs: dict[tuple[Radio, Radio, float], _Direct] = {}
        self._drawn_pairs: dict[Hashable, list[RadioPair]] = {}
        self.draw: Draws | None = None
        self._on_the_drawing: dict[tuple[Radio, float, bytes], Paths] = {}

    def in_draw(self, draw: Draws) -> "Propagation":
        """The channel in one draw. Whatever any draw asks for is traced once, on the drawing, and kept."""
        (draw,) = draw
        drawn = copy.copy(self)
        drawn._directs = {}
        drawn._drawn_pairs = {}
        drawn.draw = draw
        return drawn

    def paths(
        self, radio: Radio, frequency: float, points: FloatArray, keep: bool = False, at: Radio | None = None
    ) -> Paths:
        """The paths between a radio and each of the (n, 3) points, its antenna included.

        In a draw, the points move as a tag does, or else as the radio `at` that stands there.
        """
        if self.draw is None:
            return self._trace(radio, frequency, points, keep)
        if (key := (radio, frequency, points.tobytes())) not in self._on_the_drawing:
            self._on_the_drawing[key] = self._trace(radio, frequency, points, keep)
        deviations = self.draw.deviations(radio, points, at)
        return uncertainty.as_built(self._on_the_drawing[key], radio.point, points, deviations, frequency)

    def passing_paths(self, radio: Radio, frequency: float, points: FloatArray, at: Radio | None = None) -> Paths:
        """`paths` for points that something passes once, so that nothing is kept of them."""
        paths = self._trace(radio, frequency, points, keep=False)
        if self.draw is None:
            return paths
        return uncertainty.as_built(paths, radio.point, points, self.draw.deviations(radio, points, at), frequency)

    def _trace(self, radio: Radio, frequency: float, points: FloatArray, keep: bool) -> Paths:
        paths = self.channel.paths(radio, frequency, np.ascontiguousarray(points, dtype=float), keep)
        paths = self._correction.applied(paths, radio, frequency, points)
        return paths.scaled(self._scale(radio)) if is_distant(radio) else paths

    def between(self, one: Radio, other: Radio, frequency: float) -> Taps:
        """The channel between two radios, both antennas included. Empty between a radio and itself."""
        if one.name == other.name:
            return Taps(np.zeros(0, complex), np.zeros(0))
        return self._direct(one, other, frequency).taps

    def _between_in(self, draws: Draws, one: Radio, other: Radio, frequency: float) -> list[Taps]:
        """`between`, in each of the draws."""
        if one.name == other.name:
            return [self.between(one, other, frequency)] * len(draws)
        start, end, paths, taps = self._direct(one, other, frequency)
        deviations = draws.deviations(start, end.point[None], at=end)
        factors, later = uncertainty.changes(paths, start.point, end.point[None], deviations, frequency)
        return [Taps(*each) for each in zip(taps.gains * factors, taps.delays + later, strict=True)]

    def _direct(self, one: Radio, other: Radio, frequency: float) -> _Direct:
        # Always traced from the higher one, whose paths to the places around the lower one are then found alike.
        lower, higher = sorted((one, other), key=lambda radio: (radio.point[2], radio.name))
        if (key := (higher, lower, frequency)) not in self._directs:
            paths = self.paths(higher, frequency, lower.point[None], at=lower)
            if self.channel.samples_rays:
                warn_if_undersampled(self._site, paths, higher)
            paths = self._correction.applied_at_far_end(paths, higher, lower, frequency)
            paths = received(paths, lower.antenna)
            self._directs[key] = _Direct(higher, lower, paths, paths.taps(0))
        return self._directs[key]

    def radio_pair(self, link: Link, source: Radio, receiver: Radio) -> RadioPair:
        """One pair of a link. The radios may be moved copies of the scenario's own."""
        neighbours = tuple(
            (other, other.power * self.between(other, receiver, other.frequency).power)
            for other in self._radios
            if other.kind == source.kind and other.frequency and other.name not in (source.name, receiver.name)
        )
        direct = self.between(source, receiver, source.carrier)
        further = self._at_further_elements(direct, source, receiver)
        return RadioPair(source, receiver, link.tag, direct, link.snr_db, neighbours, further)

    def _at_further_elements(self, direct: Taps, source: Radio, receiver: Radio) -> tuple[Taps, ...]:
        """The direct channel at each of the receiver's elements after the first, from that at the first."""
        if receiver.antenna.elements == 1 or source.name == receiver.name:
            return (direct,) * (receiver.antenna.elements - 1)
        traced = self._direct(source, receiver, source.carrier)
        phasors = element_phasors(traced.paths, receiver.antenna, source.carrier, traced.end.name == receiver.name)
        return tuple(Taps(direct.gains * each, direct.delays) for each in phasors)

    def radio_pair_in(self, draws: Draws, pair: RadioPair) -> list[RadioPair]:
        """The pair in each of the draws, which change its direct channel and what its neighbours put into it."""
        neighbours = tuple(other for other, _ in pair.neighbours)
        key = (draws.identity, pair.source, pair.receiver, pair.tag, pair.snr_db, neighbours)
        if (pairs := self._drawn_pairs.get(key)) is None:
            if len(self._drawn_pairs) >= _MOST_DRAWN_PAIRS:
                self._drawn_pairs.clear()
            pairs = self._drawn_pairs[key] = self._draw_pair(draws, pair)
        return pairs

    def _draw_pair(self, draws: Draws, pair: RadioPair) -> list[RadioPair]:
        directs = self._between_in(draws, pair.source, pair.receiver, pair.source.carrier)
        from_neighbours = [
            (other, self._between_in(draws, other, pair.receiver, other.carrier)) for other, _ in pair.neighbours
        ]
        return [
            replace(
                pair,
                direct=direct,
                further_direct=self._at_further_elements(direct, pair.source, pair.receiver),
                neighbours=tuple((other, other.power * taps[draw].power) for other, taps in from_neighbours),
            )
            for draw, direct in enumerate(directs)
        ]

    def join(
        self,
        link: Link,
        pair: RadioPair,
        forward: Paths,
        backscatter: Paths,
        antennas: TagAntennas,
        beside: CascadedPaths | None = None,
    ) -> CascadedPaths:
        """Cascades the paths from the source and from the receiver to the same points, over the scheme's band."""
        band = link.scheme.band(pair.source)
        return CascadedPaths(pair, band, self.offsets(band), forward, backscatter, antennas, beside)

    def offsets(self, band: Band) -> FloatArray:
        """(k,) hertz from the carrier at which a band is sampled, finely enough for this channel's fades."""
        fades = band.width * self.channel.delay_span
        return band.offsets(min(math.ceil(_SAMPLES_PER_FADE * fades), _MOST_SAMPLES) or 1)

    def _scale(self, station: Radio) -> float:
        """The factor on a distant station's gains that gives it its stated median level."""
        assert isinstance(station, FmStation) and station.level is not None
        if station.name not in self._scales:
            paths = self.channel.paths(station, station.carrier, self._survey())
            matched = station.antenna.jones_vector.conj() * [1, -1]  # the polarisation that takes all of a straight ray
            power = with_field(paths, matched[None]).power()
            if not power.any():
                cause = f'no path from the station "{station.name}" reaches the site'
                raise InputError(cause, "Leave channel.max_depth out, or set channel.diffraction = true.")
            self._scales[station.name] = math.sqrt(station.level / station.power / np.median(power[power > 0]))
        return self._scales[station.name]

    def _survey(self) -> FloatArray:
        """Open places all over the site, 1.5 m above the ground. With surroundings, those in the street."""
        if self._site is None:
            return np.array([[*middle(None, self._radios), 1.5]])
        margin = _STREET_MARGIN if self._site.surroundings else 0.0
        west, south, east, north = np.add(self._site.bounds, margin * np.array([-1, -1, 1, 1]))
        shares = (np.arange(24) + 0.5) / 24
        xy = np.stack(np.meshgrid(west + shares * (east - west), south + shares * (north - south)), -1).reshape(-1, 2)
        points = np.column_stack([xy, self._site.ground_height(xy) + 1.5])
        if self._site.surroundings:
            points = points[self._site.is_outdoors(xy)]
        return points[~self._site.under_roof(points)]


class TracedPoints:
    """The paths from any radio to the same (n, 3) points. Each radio is traced once, when it is first needed.

    With `keep`, the paths also go to the channel's cache on disk. `mountings` holds, for each point, the
    orientation and mounting loss that its tag or asset states. Without them, all tags are as their link says.
    """

    def __init__(
        self, scenario: Scenario, points: FloatArray, keep: bool = False, mountings: Sequence[Mounted] = ()
    ) -> None:
        self.scenario = scenario
        self._mountings = mountings if any(each.is_stated for each in mountings) else ()
        self._installed: list[str] = []
        self.points = points
        self.propagation = propagation_of(scenario)
        self._keep = keep
        self._paths: dict[tuple[Radio, float], Paths] = {}
        self._latest: tuple[Link, CascadedPaths] | None = None  # whose hops the link's next pair may share
        self._subset_of: tuple[TracedPoints, IntArray] | None = None

    @classmethod
    def of_tags(cls, scenario: Scenario, indices: Sequence[int] | IntArray) -> "TracedPoints":
        """Some of the scenario's tags as they are installed: each random orientation is drawn, by the tag's name."""
        tags = [scenario.tags[index] for index in indices]
        traced = cls(scenario, np.reshape([tag.point for tag in tags], (-1, 3)), mountings=tags)
        traced._installed = [tag.name for tag in tags]
        return traced

    def antennas(self, link: Link) -> TagAntennas:
        """The antenna of a tag of that link at each point."""
        antennas = TagAntennas.of(link.tag, len(self.points), self._mountings)
        if not (self._installed and antennas.random.any()):
            return antennas
        return antennas.installed(self._installed_axes)

    @cached_property
    def _installed_axes(self) -> FloatArray:
        """(n, 3, 3) the axes that each tag has if its orientation is random."""
        draw = self.propagation.draw
        if draw is None or draw.is_nominal:
            draw = Draws.of(self.scenario, 1)
        return np.concatenate([draw.tag_axes(name) for name in self._installed])

    def paths(self, radio: Radio, frequency: float) -> Paths:
        """The paths between the radio and each point."""
        if self._subset_of:
            whole, indices = self._subset_of
            return whole.paths(radio, frequency).select(indices)
        if (radio, frequency) not in self._paths:
            self._paths[radio, frequency] = self.propagation.paths(radio, frequency, self.points, self._keep)
        return self._paths[radio, frequency]

    def cascade(self, link: Link, source: Radio, receiver: Radio) -> CascadedPaths:
        """The paths through a tag at each point. The radios are the link's, or moved copies of them."""
        pair = self.propagation.radio_pair(link, source, receiver)
        forward = self.paths(source, source.carrier)
        backscatter = forward if receiver is source else self.paths(receiver, source.carrier)
        beside = self._latest[1] if self._latest and self._latest[0] is link else None
        cascade = self.propagation.join(link, pair, forward, backscatter, self.antennas(link), beside)
        self._latest = (link, cascade)
        return cascade

    def subset(self, indices: IntArray) -> "TracedPoints":
        """Some of the points, which share what is traced for all."""
        subset = TracedPoints(self.scenario, self.points[indices], mountings=self._mountings_at(indices))
        subset._subset_of = (self, indices)
        return subset

    def _mountings_at(self, indices: IntArray) -> list[Mounted]:
        return [self._mountings[index] for index in indices.tolist()] if self._mountings else []

    @cached_property
    def in_the_open(self) -> BoolArray:
        """(n,) whether each point is outside all solids."""
        site = self.scenario.site
        return ~site.inside_solid(self.points) if site else np.ones(len(self.points), bool)


_PROPAGATIONS: WeakKeyDictionary[Scenario, Propagation] = WeakKeyDictionary()
_creating = threading.Lock()


def propagation_of(scenario: Scenario) -> Propagation:
    """The scenario's propagation. It is made on first use, and keeps what it has traced while the scenario lives."""
    with _creating:
        if scenario not in _PROPAGATIONS:
            radios = list(scenario.radios.values())
            correction = Correction(scenario.calibration)
            _PROPAGATIONS[scenario] = Propagation(_channel(scenario), scenario.site, radios, correction)
        return _PROPAGATIONS[scenario]


def drafted(scenario: Scenario) -> Scenario:
    """A copy of the scenario whose rays are traced quickly and roughly, for a first look."""
    draft = replace(scenario)
    radios = list(scenario.radios.values())
    channel = _channel(scenario, draft=True)
    _PROPAGATIONS[draft] = Propagation(channel, scenario.site, radios, Correction(scenario.calibration))
    return draft


def in_draw(scenario: Scenario, draw: Draws) -> Scenario:
    """A copy of the scenario whose channel is that of one draw, such as `Draws.of(scenario, 40)[7]`.

    Its radios and tags keep their nominal positions, and only their paths change. The draw does not survive pickling.
    """
    drawn = replace(scenario)
    _PROPAGATIONS[drawn] = propagation_of(scenario).in_draw(draw)
    return drawn


def on_same_channel(scenario: Scenario, like: Scenario, silent: Collection[str] = ()) -> Scenario:
    """The scenario, sharing all that has been traced for another with the same site and `[channel]` table.

    The radios that `silent` names add nothing to any receiver's noise.
    """
    recalibrated = scenario.calibration != like.calibration  # its walls may differ, so it shares nothing
    shared = propagation_of(scenario if recalibrated else like)
    if silent or scenario.radios != like.radios:
        radios = [radio for radio in scenario.radios.values() if radio.name not in silent]
        shared = Propagation(shared.channel, scenario.site, radios, Correction(scenario.calibration))
    _PROPAGATIONS[scenario] = shared
    return scenario


def _channel(scenario: Scenario, draft: bool = False) -> Channel:
    channel = _chosen_model(scenario, draft)
    return WithEntryLoss(channel, scenario.site) if scenario.site and scenario.site.entry_loss else channel


def _chosen_model(scenario: Scenario, draft: bool) -> Channel:
    table = scenario.channel
    site = scenario.site
    if table.model_for(site) == "free-space":
        return FreeSpace()
    if table.model_for(site) == "38.901":
        from ambient_net.channel.statistical import Statistical
        from ambient_net.channel.statistical.median import MedianLoss

        if table.median:
            return MedianLoss(table.environment_for(site), table.median == "los", site)
        return Statistical(table.environment_for(site), scenario.seed, site)
    from ambient_net.link.channel.tracing import ray_traced, sionna_traced

    return sionna_traced(scenario) if table.model == "sionna" else ray_traced(scenario, draft)
