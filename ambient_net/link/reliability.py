"""Reliability: the probability that a link meets the BER target, over what is not known about the installation.

`Trials` is the one entry point. Maps, the probe, the planner's survey and its validation all go through it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.association import interfering_snr
from ambient_net.link.channel.cascade import CascadedPaths, select_rows
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.uncertainty import Draws
from ambient_net.runtime.lazy import unlocked_property
from ambient_net.runtime.parallel import check_cancelled
from ambient_net.scenario import Link
from ambient_net.schemes import CascadedChannel, Performance, RadioPair
from ambient_net.schemes.front_end import predict
from ambient_net.units import from_db

RELIABLE = 0.9
"""The reliability from which a cell counts as covered, and a planned tag needs no longer symbol. A convention."""


class _Effort(NamedTuple):
    """How `reliability` samples. The figures are assumptions, which tests/link and tests/mapping check."""

    screening_draws: int
    counted_draws: int
    screening_margin_db: float
    """By how much the cascaded channel must miss or pass the target in every screening draw, to need no count."""


_TOLERANCE_ALONE = _Effort(16, 80, 0.0)
_TOLERANCE_AMONG_FRINGES = _Effort(24, 160, 0.0)
_UNCERTAIN_SITE = _Effort(16, 128, 6.0)
_DRAFT_DRAWS = 24

_BEST_CASE_DEVIATIONS = 3.0  # standard deviations by which the best case favours each hop
# A place gets no draws if it fails even with each hop this far above its local mean. A hop with Rayleigh fading passes
# the sum of the two margins less often than in one of 128 draws, for a deviation of its level of up to 6 dB.
_FEASIBLE_FADING_DB = 7.0
_FEASIBLE_DEVIATIONS = 1.5
_BATCH = 1 << 16  # values per call of a link model, so that they stay in the processor's cache
_MOST_HELD = 3 << 20  # values of a hop that are held at once, for all the draws of a batch
_DRAWS_AT_ONCE = 64  # enough to fill the processor's vector instructions


class Outcomes(NamedTuple):
    """The results at n places in s draws."""

    meets_target: BoolArray
    """(n, s)"""
    snr_db: FloatArray
    """(n, s) SNR of the tag's signal."""
    snr: FloatArray
    """(n, s) the same as a ratio, as it counts when the tag interferes with others."""
    delivery: FloatArray
    """(n, s) the share of frames that arrive, 1 − FER. NaN unless `frame_bits` is given."""


class Trials:
    """Monte Carlo trials of one link through one radio pair, with a tag at each of n places.

    A trial succeeds if the BER meets the scenario's target and the tag takes enough power from the source. The paths
    are traced at the nominal positions, and extrapolated to each draw.

    Args:
        traced: The n nominal positions.
        link: Its scheme must be tuned to the tags' frequency.
        source: One of the link's sources, or a moved copy of it.
        receiver: Likewise.
    """

    def __init__(self, traced: TracedPoints, link: Link, source: Radio, receiver: Radio) -> None:
        self._traced = traced
        self._link = link
        self._radios = (source, receiver)
        self.scenario = traced.scenario

    @unlocked_property
    def cascade(self) -> CascadedPaths:
        """The paths through the nominal positions."""
        return self._traced.cascade(self._link, *self._radios)

    @unlocked_property
    def best_case(self) -> Performance:
        """A bound on the draws: all paths in phase, and every unknown three standard deviations in their favour."""
        level_db = _BEST_CASE_DEVIATIONS * self.scenario.uncertainty.level_db
        channel = self.cascade.best_case_channel(self._greatest_move, level_db)
        return predict(self._link.scheme, self.cascade.pair, channel)

    @unlocked_property
    def feasible(self) -> BoolArray:
        """(n,) whether a draw has more than a slight chance of meeting the target."""
        level_db = _FEASIBLE_DEVIATIONS * self.scenario.uncertainty.level_db
        least = self.cascade.least_ber(self._link.scheme, self._greatest_move, _FEASIBLE_FADING_DB, level_db)
        return least <= self.scenario.coverage.target_ber

    @property
    def _greatest_move(self) -> float:
        """Metres by which a draw may bring a tag and a radio nearer."""
        return self.scenario.coverage.tolerance + _BEST_CASE_DEVIATIONS * self.scenario.uncertainty.radios

    def run(
        self,
        draws: Draws,
        places: IntArray | None = None,
        inr: FloatArray | float = 0.0,
        required_power: FloatArray | float = 0.0,
        frame_bits: int | None = None,
    ) -> Outcomes:
        """The outcome of each of the s draws at each of m places.

        Args:
            draws: The realisations to try.
            places: (m,) indices of the places. Default: all.
            inr: (m, s) interference-to-noise ratio from other tags.
            required_power: (m,) incident watts on which each tag's energy store lasts.
            frame_bits: The length of a frame, if its delivery is wanted.
        """
        places = np.arange(len(self._traced.points)) if places is None else places
        shape = (len(places), len(draws))
        outcomes = Outcomes(np.empty(shape, bool), np.empty(shape), np.empty(shape), np.full(shape, np.nan))
        for batch in self._batches(draws, places):
            own_inr = batch.take(inr, shape) if np.ndim(inr) else inr
            performance = predict(self._link.scheme, batch.pair, batch.channel, own_inr)
            batch.put(outcomes.meets_target, self._succeeds(batch, performance, required_power, shape))
            batch.put(outcomes.snr_db, performance.snr_db)
            batch.put(outcomes.snr, interfering_snr(self._link.tag, performance))
            if frame_bits:
                bits = np.full(len(performance.ber), frame_bits)
                arrives = self._link.scheme.frame_success(batch.pair.source, performance, bits)
                powered = performance.incident >= batch.take(np.reshape(required_power, (-1, 1)), shape)
                batch.put(outcomes.delivery, arrives * powered)
        return outcomes

    def meets_target(self, draws: Draws, places: IntArray, gain_db: float = 0.0) -> BoolArray:
        """(m, s) `run(...).meets_target` of a lone tag, without the cost of the other outcomes.

        `gain_db` is added to the cascaded channel, half on each hop.
        """
        met = np.empty((len(draws), len(places)), bool).T
        for batch in self._batches(draws, places):
            performance = predict(self._link.scheme, batch.pair, _amplified(batch.channel, gain_db))
            batch.put(met, performance.ber <= self.scenario.coverage.target_ber)
        return met

    def _succeeds(
        self, batch: "_Batch", performance: Performance, required_power: FloatArray | float, shape: tuple[int, ...]
    ) -> BoolArray:
        required = batch.take(np.reshape(required_power, (-1, 1)), shape) if np.ndim(required_power) else required_power
        powered = performance.incident >= required
        return np.asarray((performance.ber <= self.scenario.coverage.target_ber) & powered)

    def _batches(self, draws: Draws, places: IntArray) -> Iterator["_Batch"]:
        """The channel at every place in every draw, a part at a time."""
        if not len(places):
            return iter(())
        if draws.is_nominal:  # exactly the channel that `ber` is given for
            channel = select_rows(self.cascade.channel(), np.tile(places, len(draws)))
            return iter([_Batch(slice(0, len(places)), slice(0, len(draws)), self.cascade.pair, channel)])
        return self._extrapolated_batches(draws, places)

    def _extrapolated_batches(self, draws: Draws, places: IntArray) -> Iterator["_Batch"]:
        cascade = self.cascade
        for columns in _slices(len(draws), _DRAWS_AT_ONCE):
            some = draws[columns]
            pairs = self._pairs_in(some, cascade.pair)
            values = min(_BATCH * len(pairs), _MOST_HELD)
            for rows in _slices(len(places), max(values // (len(some) * cascade.samples), 1)):
                channel = cascade.channel_in(some, places[rows], self._traced.points[places[rows]])
                if len(pairs) == 1:
                    yield _Batch(rows, columns, pairs[0], channel)
                    continue
                own_rows = _slices(len(channel.to_tag), rows.stop - rows.start)
                for column, (pair, own) in enumerate(zip(pairs, own_rows, strict=True), columns.start):
                    yield _Batch(rows, slice(column, column + 1), pair, select_rows(channel, own))

    def _pairs_in(self, draws: Draws, pair: RadioPair) -> list[RadioPair]:
        """The pair in each draw, or just once if it is the same in all."""
        if draws.site_is_as_drawn or not (pair.direct.power or pair.neighbours):
            return [pair]
        return self._traced.propagation.radio_pair_in(draws, pair)


class _Batch(NamedTuple):
    """A block of the (places, draws) trials, in which the radio pair is the same. Its rows run draw by draw."""

    places: slice
    draws: slice
    pair: RadioPair
    channel: CascadedChannel

    def take(self, values: FloatArray | float, shape: tuple[int, ...]) -> FloatArray:
        """The value for each of its rows, out of those for all trials."""
        return np.broadcast_to(values, shape)[self.places, self.draws].T.ravel()

    def put(self, results: FloatArray | BoolArray, values: FloatArray | BoolArray) -> None:
        """Writes the value of each of its rows into the results of all trials."""
        results[self.places, self.draws] = values.reshape(self.draws.stop - self.draws.start, -1).T


def _slices(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def _amplified(channel: CascadedChannel, gain_db: float) -> CascadedChannel:
    if not gain_db:
        return channel
    amplitude = from_db(gain_db / 4)
    further = tuple(amplitude * gains for gains in channel.further_from_tag)
    return replace(
        channel, to_tag=amplitude * channel.to_tag, from_tag=amplitude * channel.from_tag, further_from_tag=further
    )


def reliability(pairs: Sequence[Trials], draft: bool = False) -> FloatArray:
    """(n,) reliability of a lone tag at each place: R = P(min over the pairs of BER ≤ target).

    The probability is over the mounting tolerance, a random orientation and `[uncertainty]`.

    Any pair may serve a draw, since a tag is associated where it really is. A few draws screen each place. It counts
    as 0 if they all fail even with a margin added to the channel, and as 1 if they all succeed with that margin taken
    away. The rest get the full count.

    Args:
        pairs: The trials of each of a link's radio pairs, at the same n places.
        draft: Count a few draws at every place, for a first look.
    """
    scenario = pairs[0].scenario

    def success_rate(places: IntArray, draws: Draws, gain_db: float = 0.0) -> FloatArray:
        met = np.zeros((len(places), len(draws)), bool)
        for trials in pairs:
            rows = np.flatnonzero((draws.is_nominal or trials.feasible[places]) & ~met.all(axis=1))
            check_cancelled()
            met[rows] |= trials.meets_target(draws, places[rows], gain_db)
        return met.mean(axis=1)

    everywhere = np.arange(len(pairs[0].cascade.forward))
    effort = _effort(pairs)
    counted = Draws.of(scenario, _DRAFT_DRAWS if draft else effort.counted_draws)
    if draft or counted.is_nominal:
        return success_rate(everywhere, counted)
    screening = Draws.of(scenario, effort.screening_draws - 1).with_nominal()
    rates = success_rate(everywhere, screening, effort.screening_margin_db)
    decided = (rates == 0) | (rates == 1)
    if any(trials.cascade.has_random_orientations for trials in pairs):
        decided = rates == 0  # an antenna's nulls are deeper than any margin, and a few draws can miss them all
    elif effort.screening_margin_db:
        promising = np.flatnonzero(rates == 1)
        decided[promising] = success_rate(promising, screening, -effort.screening_margin_db) == 1
    rates[~decided] = success_rate(everywhere[~decided], counted)
    return rates


def _effort(pairs: Sequence[Trials]) -> _Effort:
    scenario = pairs[0].scenario
    if not scenario.uncertainty.is_zero or pairs[0].cascade.has_random_orientations:
        return _UNCERTAIN_SITE
    many_fringes = any(scenario.coverage.tolerance > trials.cascade.pair.source.wavelength / 4 for trials in pairs)
    return _TOLERANCE_AMONG_FRINGES if many_fringes else _TOLERANCE_ALONE
