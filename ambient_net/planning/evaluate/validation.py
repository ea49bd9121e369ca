"""Monte Carlo validation: how each tag of a finished plan does among the others, in draws of the building."""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.allocation.frequency_plan import FrequencyPlan
from ambient_net.link.allocation.occupancy import Occupancy, ReceiveChannel
from ambient_net.link.allocation.schedule import TdmaSchedule
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.interference import InterferenceGroup, coupling_matrix
from ambient_net.link.reliability import Trials
from ambient_net.planning.candidates import needs
from ambient_net.planning.candidates.spectrum import equivalent_subcarriers
from ambient_net.planning.candidates.stage import RadioSample, Stage
from ambient_net.planning.task import Task
from ambient_net.runtime.parallel import in_threads
from ambient_net.runtime.progress import track
from ambient_net.scenario import Link, Scenario


class Validation(NamedTuple):
    """Each array runs over the tags."""

    reliability: FloatArray
    """The chance of meeting the BER target at the first spot, under the worst interference that the schedule allows."""
    reliability_after_tries: FloatArray
    """The chance that the first spot or one of the fallbacks does."""
    delivery: FloatArray
    """The share of its frames that arrive from the first spot, through its planned pair, at a random moment."""


def validate(
    task: Task, scenario: Scenario, frequency_plan: FrequencyPlan, stage: Stage, fallbacks: Sequence[FloatArray] = ()
) -> Validation:
    """Try every tag of `scenario`, which holds the task's own tags and then the new ones, in the stage's draws.

    For reliability any pair of its link may read a tag, as on a map. For delivery it keeps its serving pair.
    Frequencies and slots stay as planned. `fallbacks` holds the (f, 3) further spots of each new tag.
    """
    schedule = TdmaSchedule.of(scenario, frequency_plan)
    further = dict(enumerate(fallbacks, len(task.scenario.tags)))
    groups = frequency_plan.interference_groups

    def jobs() -> Iterator[Callable[[], _PairReads]]:
        for number, (group, sample) in enumerate(product(groups, stage.samples)):
            frequencies = frequency_plan.frequencies[group.tags]
            trials = _GroupTrials(scenario, group, frequencies, schedule, sample, further, task.rng(f"air {number}"))
            yield from (partial(trials.through, *pair) for pair in _pairs_of(group))

    shape = (len(scenario.tags), len(stage.samples), len(stage.samples[0].draws))
    first_spot = np.zeros(shape, bool)
    any_spot = np.zeros(shape, bool)
    delivery = np.zeros(shape[:2])
    parts = [(group, sample) for group in groups for sample in range(shape[1]) for _ in _pairs_of(group)]
    results = track(in_threads(operator.call, jobs()), "Validating the plan", len(parts))
    for reads, (group, sample) in zip(results, parts, strict=True):
        first_spot[group.tags, sample] |= reads.first_spot
        any_spot[group.tags, sample] |= reads.any_spot
        delivery[group.tags, sample] += reads.delivery
    return Validation(first_spot.mean(axis=(1, 2)), any_spot.mean(axis=(1, 2)), delivery.mean(axis=1))


def _pairs_of(group: InterferenceGroup) -> list[tuple[Link, Radio, Radio]]:
    """Every source and receiver of the group's links."""
    links = {serving.link.name: serving.link for serving in group.serving_links}
    return [(link, source, receiver) for link in links.values() for source, receiver in link.pairs]


class _PairReads(NamedTuple):
    """How one radio pair reads the n tags of a group, in s draws."""

    first_spot: BoolArray
    """(n, s)"""
    any_spot: BoolArray
    """(n, s)"""
    delivery: FloatArray
    """(n,) zero for a tag that another pair serves."""


class _GroupTrials:
    """One interference group, in the draws of one arrangement of the radios. Tags are indices into `group.tags`."""

    def __init__(
        self,
        scenario: Scenario,
        group: InterferenceGroup,
        frequencies: FloatArray,
        schedule: TdmaSchedule,
        sample: RadioSample,
        fallbacks: dict[int, FloatArray],
        rng: np.random.Generator,
    ) -> None:
        self._scenario = scenario
        self._group = group
        self._subcarriers, self._subcarrier_of = np.unique(frequencies, return_inverse=True)
        self._sample = sample
        self._tags = [scenario.tags[index] for index in group.tags]
        random_access = scenario.simulation.access == "aloha"
        self._occupancy = Occupancy.of(schedule, group.tags, len(sample.draws), random_access, rng)
        further = [fallbacks.get(index, np.empty((0, 3))) for index in group.tags.tolist()]
        everyone = np.arange(len(self._tags))
        # The first spots come first, so that a tag's index is also that of its first spot.
        self._owner = np.append(everyone, np.repeat(everyone, [len(each) for each in further]))
        points = np.vstack([*(tag.point for tag in self._tags), *further])
        self._traced = TracedPoints(scenario, points, mountings=[self._tags[index] for index in self._owner])

    def through(self, link: Link, source: Radio, receiver: Radio) -> _PairReads:
        """Try the link's tags through one of its pairs."""
        draws = self._sample.draws
        source = self._sample.of(source)
        receiver = self._sample.of(receiver)
        on_link = np.array([tag.link == link.name for tag in self._tags])
        served = self._served_by(link, source, receiver)
        worst, typical = self._interference(link, source, receiver, on_link, served)
        required = needs.required_powers(self._scenario, link, source, [tag.report_every for tag in self._tags])
        meets_target = np.zeros((len(self._owner), len(draws)), bool)
        delivery = np.zeros(len(self._tags))
        for tuned, members in self._tunings(link, source, receiver, on_link):
            spots = np.flatnonzero(members[self._owner])
            trials = Trials(self._traced.subset(spots), tuned, source, receiver)
            owners = self._owner[spots]
            meets_target[spots] = trials.run(draws, None, worst[owners], required[owners]).meets_target
            own = np.flatnonzero(members & served)
            places = np.searchsorted(spots, own)
            outcomes = trials.run(draws, places, typical[own], required[own], frame_bits=needs.FRAME_BITS)
            delivery[own] = outcomes.delivery.mean(axis=1)
        any_spot = np.zeros((len(self._tags), len(draws)), bool)
        np.logical_or.at(any_spot, self._owner, meets_target)
        return _PairReads(meets_target[: len(self._tags)], any_spot, delivery)

    def _served_by(self, link: Link, source: Radio, receiver: Radio) -> BoolArray:
        names = [(each.link.name, each.source.name, each.receiver.name) for each in self._group.serving_links]
        return np.array([each == (link.name, source.name, receiver.name) for each in names])[self._group.serving]

    def _tunings(
        self, link: Link, source: Radio, receiver: Radio, on_link: BoolArray
    ) -> Iterator[tuple[Link, BoolArray]]:
        """The link on as few subcarriers as stand for those of all its tags, each with the tags that it stands for."""
        used = np.unique(self._subcarrier_of[on_link])
        equivalents = equivalent_subcarriers(self._scenario, link, source, receiver, self._subcarriers[used])
        for index in np.unique(equivalents):
            tuned = replace(link, scheme=link.scheme.retuned(self._subcarriers[used[index]]))
            yield tuned, on_link & np.isin(self._subcarrier_of, used[equivalents == index])

    def _interference(
        self, link: Link, source: Radio, receiver: Radio, on_link: BoolArray, served: BoolArray
    ) -> tuple[FloatArray, FloatArray]:
        """The (n, s) worst INR of the tags on the link, and the typical INR of those that the pair serves."""
        draws = self._sample.draws
        if self._group.has_own_mac or not self._occupancy.has_overlaps:
            nothing = np.zeros((len(self._tags), len(draws)))
            return nothing, nothing
        snr = Trials(self._traced.subset(np.arange(len(self._tags))), link, source, receiver).run(draws).snr
        used = np.unique(self._subcarrier_of[on_link])
        couplings = coupling_matrix(link.scheme, source, self._subcarriers[used], self._subcarriers)
        channels = [
            ReceiveChannel(np.flatnonzero(on_link & (self._subcarrier_of == subcarrier)), coupling[self._subcarrier_of])
            for subcarrier, coupling in zip(used, couplings, strict=True)
        ]
        serving = [channel for channel in channels if served[channel.tags].any()]
        return self._occupancy.worst_inr(channels, snr), self._occupancy.typical_inr(serving, snr)
