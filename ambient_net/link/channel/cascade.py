"""The cascaded paths of a backscatter link, and the channel that link models take from them."""

from functools import cache
from typing import Literal

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.channel import uncertainty
from ambient_net.channel.paths import Paths, rows_of
from ambient_net.channel.receiving import element_phasors
from ambient_net.channel.taps import Taps
from ambient_net.link.channel.tag_antennas import TagAntennas
from ambient_net.link.uncertainty import Draws
from ambient_net.schemes import Band, CascadedChannel, RadioPair, Scheme
from ambient_net.schemes.front_end import predict
from ambient_net.units import from_db

_TINY = 1e-30
_LEVEL_STEP_DB = 2.0  # to which `least_ber` rounds a hop's level
_MOST_STEPS = 1000  # more than lie between any two levels
_TURNED_AT_ONCE = 128  # places whose every path has a gain for each draw, which bounds the memory


class _Hop:
    """The m paths between one radio and the tags. It keeps what it works out, since many pairs may share it."""

    def __init__(self, paths: Paths, antennas: TagAntennas) -> None:
        self.arriving = paths
        """Before the tags' antennas, in both polarisations."""
        self.received = antennas.receive(paths)
        """Through the antennas, as they are on the drawing."""
        self.strongest = antennas.envelope(paths) if antennas.random.any() else self.received
        """The same, or with random orientations the most that each path could give."""
        self.mean_delay, self.delay_variance = self.strongest.delay_moments()
        self.peak = cache(self.strongest.peak)
        self.is_shared = False
        self._responses: dict[bytes, ComplexArray] = {}

    def response(self, offsets: FloatArray) -> ComplexArray:
        if not self.is_shared:
            return self.received.response(offsets)
        if (key := offsets.tobytes()) not in self._responses:
            self._responses[key] = self.received.response(offsets)
        return self._responses[key].copy()


class CascadedPaths:
    """The paths of the forward link, from a source to n places, and of the backscatter link from there to a receiver.

    The tag's antenna is applied to both here, and the backscatter link is extended to the receiver's further elements.

    Args:
        pair: The source and the receiver.
        band: Where the scheme needs the channel.
        offsets: (k,) hertz from the carrier, at which the band is sampled.
        forward: From the source to the places.
        backscatter: From the receiver to the places, which by reciprocity is the way back.
        antennas: Of the tags at the places.
        beside: Another pair's cascade through the same tags. A hop with the very same paths is taken from it.
    """

    def __init__(
        self,
        pair: RadioPair,
        band: Band,
        offsets: FloatArray,
        forward: Paths,
        backscatter: Paths,
        antennas: TagAntennas,
        beside: "CascadedPaths | None" = None,
    ) -> None:
        self.pair = pair
        self._shift = band.shift
        self._offsets = offsets
        self._antennas = antennas
        self.has_random_orientations = bool(antennas.random.any())
        carrier = pair.source.carrier

        def hop_of(paths: Paths) -> _Hop:
            for hop in (beside._out, beside._back) if beside else ():
                if hop.arriving is paths:
                    hop.is_shared = True
                    return hop
            return _Hop(paths, antennas)

        self._out = hop_of(forward)
        self._back = self._out if backscatter is forward else hop_of(backscatter)
        # (elements − 1, m) factors for the receiver's further elements. A source sends from its first alone.
        self._elements = element_phasors(backscatter, pair.receiver.antenna, carrier)
        self.forward = self._out.received
        self.backscatter = self._back.received
        self._further = [self.backscatter.scaled(phasors) for phasors in self._elements]
        direct = pair.direct
        direct_delay = float(np.abs(direct.gains) ** 2 @ direct.delays) / direct.power if direct.power else 0.0
        self._delay_spread = np.sqrt(self._out.delay_variance + self._back.delay_variance)
        self._excess_delay = self._out.mean_delay + self._back.mean_delay - direct_delay

    @property
    def samples(self) -> int:
        """The number k of frequencies at which the band is sampled."""
        return len(self._offsets)

    def channel(self) -> CascadedChannel:
        """The cascaded channel at exactly the n places."""
        forward = self._out.response(self._offsets)
        backscatter = self._back.response(self._offsets + self._shift)
        further = tuple(paths.response(self._offsets + self._shift) for paths in self._further)
        return CascadedChannel(self._offsets, forward, backscatter, self._delay_spread, self._excess_delay, further)

    def channel_in(self, draws: Draws, places: IntArray, points: FloatArray) -> CascadedChannel:
        """The channel in each of s draws at m of the places: s · m rows, one draw after another, in single precision.

        Args:
            draws: The realisations.
            places: (m,) indices of the places.
            points: (m, 3) their positions.
        """
        shifted = self._offsets + self._shift
        backscatter, *further = self._in_draws("backscatter", shifted, draws, places, points)
        forward = backscatter
        if self.backscatter is not self.forward or self._shift:
            (forward,) = self._in_draws("forward", self._offsets, draws, places, points)
        delay_spread = np.tile(self._delay_spread[places], len(draws))
        excess_delay = np.tile(self._excess_delay[places], len(draws))
        return CascadedChannel(self._offsets, forward, backscatter, delay_spread, excess_delay, tuple(further))

    def backscatter_in(self, draws: Draws, places: IntArray, points: FloatArray) -> list[ComplexArray]:
        """The (s, m, k) backscatter link alone, to each of the receiver's elements. See `channel_in`."""
        elements = self._in_draws("backscatter", self._offsets + self._shift, draws, places, points)
        return [gains.reshape(len(draws), len(places), -1).astype(complex) for gains in elements]

    def forward_in(self, draws: Draws, places: IntArray, points: FloatArray) -> ComplexArray:
        """The (s, m, k) forward link alone. See `channel_in`."""
        (gains,) = self._in_draws("forward", self._offsets, draws, places, points)
        return gains.reshape(len(draws), len(places), -1).astype(complex)

    def best_case_channel(self, radius: float, level_db: float = 0.0) -> CascadedChannel:
        """All paths in phase with the direct channel, and as short and strong as `Paths.peak` makes them."""
        forward = self._out.peak(radius, level_db)
        backscatter = self._back.peak(radius, level_db)
        return self._in_phase(forward, backscatter, self._delay_spread, self._excess_delay)

    def least_ber(self, scheme: Scheme, radius: float, fading_db: float, level_db: float = 0.0) -> FloatArray:
        """(n,) a quick bound on the BER around each place, which spares the hopeless ones a closer look.

        Each hop is as strong as `Paths.peak` makes it with these arguments, flat, and in phase with the direct channel.
        Its level is rounded up, so that many places share one evaluation of the link model.
        """
        peaks = [hop.peak(radius, level_db, fading_db) for hop in (self._out, self._back)]
        steps = np.ceil(20 * np.log10(np.maximum(peaks, _TINY)) / _LEVEL_STEP_DB)
        _, examples, own = np.unique(steps[0] * _MOST_STEPS + steps[1], return_index=True, return_inverse=True)
        forward, backscatter = from_db(steps[:, examples] * _LEVEL_STEP_DB / 2)
        no_delay = np.zeros(len(examples))
        return predict(scheme, self.pair, self._in_phase(forward, backscatter, no_delay, no_delay)).ber[own]

    def _in_phase(
        self, forward: FloatArray, backscatter: FloatArray, delay_spread: FloatArray, excess_delay: FloatArray
    ) -> CascadedChannel:
        """The channel whose hops have these amplitudes all across the band, and add to the direct channel in phase."""
        directs = (self.pair.direct, *self.pair.further_direct)
        phases = [np.exp(1j * np.angle(direct.response(self._offsets))) for direct in directs]
        first, *further = (np.outer(backscatter, phase / phases[0]) for phase in phases)
        to_tag = np.outer(forward, phases[0])
        return CascadedChannel(self._offsets, to_tag, first, delay_spread, excess_delay, tuple(further))

    def taps(self, place: int) -> tuple[Taps, Taps]:
        """The forward and the backscatter link at one place, for a waveform simulation."""
        return self.forward.taps(place), self.backscatter.taps(place)

    def further_taps(self, place: int) -> tuple[Taps, ...]:
        """The backscatter link at one place, to each of the receiver's elements after the first."""
        return tuple(paths.taps(place) for paths in self._further)

    def _in_draws(
        self,
        link: Literal["forward", "backscatter"],
        offsets: FloatArray,
        draws: Draws,
        places: IntArray,
        points: FloatArray,
    ) -> list[ComplexArray]:
        """One hop's (s · m, k) gains, for each of the radio's elements that takes part in it."""
        hop, radio = (self._out, self.pair.source) if link == "forward" else (self._back, self.pair.receiver)
        phasors = [] if link == "forward" else list(self._elements)

        def response(paths: Paths, chosen: IntArray, at: FloatArray, weights: ComplexArray | None) -> ComplexArray:
            deviations = draws.deviations(radio, at)
            carrier = self.pair.source.carrier
            return uncertainty.response(paths, radio.point, at, chosen, deviations, offsets, carrier, weights)

        if not (self.has_random_orientations and draws.turn_tags.any()):
            elements = [hop.received, *(self._further if phasors else ())]
            return [response(paths, places, points, None).reshape(-1, len(offsets)) for paths in elements]
        gains = np.empty((1 + len(phasors), len(draws), len(places), len(offsets)), np.complex64)
        axes = draws.tag_axes()
        for first in range(0, len(places), _TURNED_AT_ONCE):
            rows = slice(first, first + _TURNED_AT_ONCE)
            some = places[rows]
            strongest = hop.strongest.select(some)
            weights = self._antennas.select(some).in_draws(hop.arriving.select(some), axes, draws.turn_tags)
            weights /= np.maximum(strongest.gain.real, _TINY)[:, None]
            further = [strongest.scaled(each[rows_of(hop.arriving.first, some)[1]]) for each in phasors]
            for element, paths in enumerate((strongest, *further)):
                gains[element, :, rows] = response(paths, np.arange(len(some)), points[rows], weights)
        return list(gains.reshape(len(gains), -1, len(offsets)))


def select_rows(channel: CascadedChannel, rows: IntArray | slice) -> CascadedChannel:
    """The channel at some of its places. A row may be repeated."""
    return CascadedChannel(
        channel.offsets,
        channel.to_tag[rows],
        channel.from_tag[rows],
        channel.delay_spread[rows],
        channel.excess_delay[rows],
        tuple(gains[rows] for gains in channel.further_from_tag),
    )
