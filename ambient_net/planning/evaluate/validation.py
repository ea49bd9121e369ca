"""Monte Carlo validation: how each tag of a finished plan does among the others, in draws of the building."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.allocation.frequency_plan import FrequencyPlan
from ambient_net.link.allocation.schedule import TdmaSchedule
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.interference import Couplings, InterferenceGroup
from ambient_net.link.reliability import Trials
from ambient_net.planning.candidates import needs
from ambient_net.planning.candidates.survey import RadioSample, Survey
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
    task: Task, scenario: Scenario, frequency_plan: FrequencyPlan, survey: Survey, fallbacks: Sequence[FloatArray] = ()
) -> Validation:
    """Try every tag of `scenario`, which holds the task's own tags and then the new ones, in the survey's draws.

    For reliability any pair of its link may read a tag, as on a map. For delivery it keeps its serving pair.
    Frequencies and slots stay as planned. `fallbacks` holds the (f, 3) further spots of each new tag.
    """
    schedule = TdmaSchedule.of(scenario, frequency_plan)
    further = dict(enumerate(fallbacks, len(task.scenario.tags)))
    jobs = [(group, sample) for group in frequency_plan.interference_groups for sample in survey.samples]

    def run(numbered: tuple[int, tuple[InterferenceGroup, RadioSample]]) -> Validation:
        number, (group, sample) = numbered
        frequencies = frequency_plan.frequencies[group.tags]
        return _GroupTrial(scenario, group, frequencies, schedule, sample, further, task.rng(f"air {number}")).run()

    figures = np.zeros((3, len(scenario.tags)))
    results = track(in_threads(run, enumerate(jobs)), "Validating the plan", len(jobs))
    for result, (group, _) in zip(results, jobs, strict=True):
        figures[:, group.tags] += np.array(result) / len(survey.samples)
    return Validation(*figures.round(9))


class _GroupTrial:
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
        self._frequencies = frequencies
        self._sample = sample
        self._couplings = Couplings.of(group, frequencies)
        self._tags = [scenario.tags[index] for index in group.tags]
        random_access = scenario.simulation.access == "aloha"
        self._air = schedule.air(group.tags, len(sample.draws), random_access, rng)
        further = [fallbacks.get(index, np.empty((0, 3))) for index in group.tags.tolist()]
        everyone = np.arange(len(self._tags))
        # The first spots come first, so that a tag's index is also that of its first spot.
        self._owner = np.append(everyone, np.repeat(everyone, [len(each) for each in further]))
        points = np.vstack([*(tag.point for tag in self._tags), *further])
        self._traced = TracedPoints(scenario, points, mountings=[self._tags[index] for index in self._owner])
        self._meets_target = np.zeros((len(self._owner), len(sample.draws)), bool)
        self._delivery = np.zeros((len(self._tags), len(sample.draws)))

    def run(self) -> Validation:
        group = self._group
        links = {serving.link.name: serving.link for serving in group.serving_links}
        for name, link in links.items():
            on_link = np.flatnonzero([tag.link == name for tag in self._tags])
            for source, receiver in link.pairs:
                delivery = self._through(link, self._sample.of(source), self._sample.of(receiver), on_link)
                cell = [
                    (each.link.name, each.source.name, each.receiver.name) == (name, source.name, receiver.name)
                    for each in group.serving_links
                ]
                served = np.array(cell)[group.serving]
                self._delivery[served] = delivery[served]
        after_tries = np.zeros(self._delivery.shape, bool)
        np.logical_or.at(after_tries, self._owner, self._meets_target)
        first = self._meets_target[: len(self._tags)]
        return Validation(first.mean(axis=1), after_tries.mean(axis=1), self._delivery.mean(axis=1))

    def _through(self, link: Link, source: Radio, receiver: Radio, tags: IntArray) -> FloatArray:
        """Record where one pair reads those tags of its link, and return the (all tags, s) delivery through it."""
        delivery = np.zeros(self._delivery.shape)
        draws = self._sample.draws
        snr = None
        is_inventory = all(serving.link.scheme.mac for serving in self._group.serving_links)
        if self._air.has_overlaps and not is_inventory:  # a reader singulates its tags, so they reply one at a time
            snr = Trials(self._traced.subset(np.arange(len(self._tags))), link, source, receiver).run(draws).snr
        subcarrier = self._couplings.column[tags]
        for own in (tags[subcarrier == each] for each in np.unique(subcarrier)):
            tuned = replace(link, scheme=link.scheme.retuned(self._frequencies[own[0]]))
            worst: FloatArray = np.zeros((len(own), len(draws)))
            typical = worst
            if snr is not None:
                inr = self._couplings.into(self._couplings.row[own[0]])[:, None] * snr
                worst = self._air.worst_inr(own, inr)
                typical = self._air.typical_inr(own, inr)
            spots = np.flatnonzero(np.isin(self._owner, own))
            rows = np.searchsorted(own, self._owner[spots])
            periods = [self._tags[tag].report_every for tag in own]
            required = needs.required_powers(self._scenario, tuned, source, periods)
            # A first spot is tried twice: for reliability under the worst INR, and for delivery under a typical one.
            places = np.append(np.arange(len(spots)), np.arange(len(own) if snr is not None else 0))
            inr = np.vstack([worst[rows], typical])[: len(places)]
            trials = Trials(self._traced.subset(spots), tuned, source, receiver)
            outcomes = trials.run(draws, places, inr, required[rows][places], frame_bits=needs.FRAME_BITS)
            self._meets_target[spots] |= outcomes.meets_target[: len(spots)]
            delivery[own] = outcomes.delivery[: len(own)] if snr is None else outcomes.delivery[len(spots) :]
        return delivery
