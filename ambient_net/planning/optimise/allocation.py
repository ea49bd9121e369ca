"""Gives the placed tags their subcarriers and slots, by the link layer's frequency plan."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.link.allocation.frequency_plan import FrequencyPlan, plan_frequencies
from ambient_net.link.allocation.schedule import TdmaSchedule
from ambient_net.link.association import ServingLink
from ambient_net.link.interference import InterferenceGroup, interference_groups
from ambient_net.planning.candidates.spectrum import quiet_subcarriers
from ambient_net.planning.evaluate.validation import Validation, validate
from ambient_net.planning.planned import Placement, with_tags
from ambient_net.planning.task import Task
from ambient_net.scenario import Scenario

# Both are assumptions.
_NEGLIGIBLE_LOSS = 0.005  # of mean reliability
_NEARLY_AS_MANY = 0.97  # of the frames a second that the best allocation delivers


@dataclass(frozen=True, eq=False)
class Allocation:
    """The new tags with their frequencies, and the scenario that holds them."""

    task: Task
    placements: Sequence[Placement]
    retuned_from: "Allocation | None" = None
    """The same tags on other frequencies, whose channels need not be traced again."""

    @cached_property
    def scenario(self) -> Scenario:
        return with_tags(self.task.scenario, self.placements)

    @cached_property
    def groups(self) -> list[InterferenceGroup]:
        return self.retuned_from.groups if self.retuned_from else interference_groups(self.scenario)

    @cached_property
    def frequency_plan(self) -> FrequencyPlan:
        """The very one that a simulation of the scenario makes."""
        return plan_frequencies(self.scenario, self.groups)

    @cached_property
    def schedule(self) -> TdmaSchedule:
        return TdmaSchedule.of(self.scenario, self.frequency_plan)

    @property
    def new(self) -> slice:
        """The new tags among the scenario's."""
        return slice(len(self.task.scenario.tags), None)

    @cached_property
    def estimate(self) -> Validation:
        """In the draws in which choices are made."""
        return validate(self.task, self.scenario, self.frequency_plan, self.task.selection)

    @property
    def reliability(self) -> float:
        """The mean over the new tags."""
        return float(self.estimate.reliability[self.new].mean())

    @property
    def frames_per_second(self) -> float:
        """Delivered by all tags together."""
        return float(np.sum(self.estimate.delivery / np.maximum(self.schedule.period, self._report_periods)))

    @property
    def most_frames_on_one_subcarrier(self) -> float:
        """A bound on `frames_per_second` were the new tags of each serving link to take turns, and to lose no frame."""
        serving_links = self.frequency_plan.serving_links[self.new]
        airtimes = self.schedule.airtime.copy()
        busy: dict[ServingLink, float] = defaultdict(float)
        for serving, airtime in zip(serving_links, airtimes[self.new].tolist(), strict=True):
            busy[serving] += airtime
        airtimes[self.new] = [busy[serving] for serving in serving_links]
        return float(np.sum(1 / np.maximum(airtimes, self._report_periods)))

    @property
    def _report_periods(self) -> list[float]:
        return [tag.report_every or 0.0 for tag in self.scenario.tags]


def allocate(task: Task, placements: Sequence[Placement]) -> Allocation:
    """The most reliable of up to three allocations, among those that deliver about as many frames as any.

    The first uses each pair's quiet subcarriers, and reuses them between pairs. If airtime is short, all subcarriers
    are tried. If it is not, and tags that send at once cost each other reliability, each pair is given subcarriers of
    its own, and then just one, on which its tags take turns. The frequency plan packs slots by the levels on the
    drawing, so only these draws show what a near tag does to a far one when built.
    """
    if not placements:
        return Allocation(task, placements)
    free = _unallocated(task, placements)
    quiet = _on_subcarriers(free)
    while shorter := _with_shorter_symbols(quiet):
        free = _unallocated(task, shorter)
        quiet = _on_subcarriers(free)
    if np.isnan(quiet.frequency_plan.frequencies[quiet.new]).all():
        return quiet
    schedule = quiet.schedule
    short_of_time = (schedule.load[quiet.new] == 0) | (schedule.load[quiet.new] > 1)
    options = [quiet]
    if np.any(short_of_time & (schedule.slot_count[quiet.new] > 1)):
        options.append(_on_subcarriers(free, only_quiet=False))
    if not short_of_time.any():
        if any(len(_radio_pairs(group)) > 1 for group in free.groups) and _suffers_interference(quiet):
            options.append(_on_subcarriers(free, reuse=False))
        if _suffers_interference(_best(options)) and _has_time_for_one_subcarrier(quiet):
            options.append(_on_subcarriers(free, most=1))
    return _best(options)


def _best(options: list[Allocation]) -> Allocation:
    """Of those that are about as good, the first."""
    if len(options) == 1:
        return options[0]
    most_frames = max(option.frames_per_second for option in options)
    options = [option for option in options if option.frames_per_second >= _NEARLY_AS_MANY * most_frames]
    highest = max(option.reliability for option in options)
    return next(option for option in options if option.reliability >= highest - _NEGLIGIBLE_LOSS)


def _suffers_interference(allocation: Allocation) -> bool:
    alone = np.mean([placement.reliability for placement in allocation.placements])
    return bool(alone - allocation.reliability > _NEGLIGIBLE_LOSS)


def _has_time_for_one_subcarrier(allocation: Allocation) -> bool:
    return allocation.most_frames_on_one_subcarrier >= _NEARLY_AS_MANY * allocation.frames_per_second


def _radio_pairs(group: InterferenceGroup) -> list[tuple[str, str]]:
    """The names of each source and receiver that serve some of the group's tags."""
    return list(dict.fromkeys((serving.source.name, serving.receiver.name) for serving in group.serving_links))


def _unallocated(task: Task, placements: Sequence[Placement]) -> Allocation:
    return Allocation(task, [replace(placement, frequency=np.nan) for placement in placements])


def _on_subcarriers(
    free: Allocation, only_quiet: bool = True, reuse: bool = True, most: int | None = None
) -> Allocation:
    """Let the frequency plan choose among some subcarriers of each pair, and hold the tags to its choice.

    Args:
        free: The tags, without frequencies.
        only_quiet: Whether to leave out a pair's noisier subcarriers.
        reuse: Whether pairs that can disturb each other may have the same ones. If not, each of k takes every k-th.
        most: How many each pair may use. Default: all.
    """
    pairs_beside = {serving: _radio_pairs(group) for group in free.groups for serving in group.serving_links}

    def narrowed(serving: ServingLink, offered: FloatArray) -> FloatArray:
        if only_quiet:
            offered = quiet_subcarriers(free.scenario, serving.link, serving.source, serving.receiver, offered)
        if not reuse:
            pairs = pairs_beside[serving]
            first = pairs.index((serving.source.name, serving.receiver.name)) % len(offered)
            offered = offered[first :: len(pairs)]
        return offered[:most]

    frequencies = plan_frequencies(free.scenario, free.groups, narrowed).frequencies[free.new].tolist()
    placements = [replace(each, frequency=at) for each, at in zip(free.placements, frequencies, strict=True)]
    return Allocation(free.task, placements, retuned_from=free)


def _with_shorter_symbols(allocation: Allocation) -> list[Placement] | None:
    """The tags with the longest symbols shortened, in each TDMA frame that is too long for its tags' reports.

    None if there is nothing to shorten. No tag is left out for want of time: at worst, all report less often.
    """
    schedule = allocation.schedule
    placements = list(allocation.placements)
    airtime = schedule.airtime[allocation.new]
    changed = False
    for frame in np.unique(schedule.tdma_frame[schedule.load > 1]):
        members = schedule.tdma_frame == frame
        excess = schedule.airtime[members].sum() * (1 - 1 / schedule.load[members].max())
        own = np.flatnonzero(members[allocation.new]).tolist()
        longest = [(-airtime[tag], tag) for tag in own if placements[tag].configuration.doublings]
        heapq.heapify(longest)
        while longest and excess > 0:
            minus_airtime, tag = heapq.heappop(longest)
            present = placements[tag].configuration
            by_symbol_time = allocation.task.configurations[present.base_link]
            shorter = by_symbol_time[by_symbol_time.index(present) - 1]
            placements[tag] = replace(placements[tag], configuration=shorter)
            ratio = 2.0 ** (shorter.doublings - present.doublings)
            excess += minus_airtime * (1 - ratio)
            changed = True
            if shorter.doublings:
                heapq.heappush(longest, (minus_airtime * ratio, tag))
    return placements if changed else None
