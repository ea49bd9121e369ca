"""Packs tags into time slots and subcarriers, so that each stays within its interference margin."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.link.interference import total_inr

# The heuristic's constants are all assumptions.
_HARMLESS = 0.05  # share of a tag's interference margin that may always be taken
_OPEN_SLOTS = 4  # the latest slots, which a tag tries before it opens another
_SUBCARRIERS_TRIED = 32
_OVER_UNAVOIDABLE = 1.5  # a tag that suffers even in an empty slot accepts so many times as much


@dataclass(frozen=True, eq=False)
class PackingProblem:
    """n tags on d serving links, which may use some of g subcarriers."""

    serving: IntArray
    """(n,) each tag's serving link."""
    snr: FloatArray
    """(d, n) of each tag at each link's receiver."""
    margin: FloatArray
    """(n,) the INR that each tag can bear."""
    coupling: FloatArray
    """(d, g, g) of a signal on the last subcarrier into a detector on the first."""
    allowed: list[IntArray]
    """For each tag, the subcarriers that it may take, the best first."""
    takes_turns: BoolArray
    """(n,) whether the tag may be confined to a slot."""


class _Fit(NamedTuple):
    cost: float
    """The most INR that the tag would suffer or cause, as a share of the victim's remaining margin."""
    subcarrier: int


@dataclass(eq=False)
class _Slot:
    """Tags that are on the air together, with the subcarrier and the INR of each."""

    problem: PackingProblem
    tags: IntArray = field(default_factory=lambda: np.zeros(0, int))
    subcarriers: IntArray = field(default_factory=lambda: np.zeros(0, int))
    inr: FloatArray = field(default_factory=lambda: np.zeros(0))

    def best_fit(self, tag: int, subcarriers: IntArray) -> _Fit:
        """The cheapest of those subcarriers for the tag in this slot."""
        problem = self.problem
        taken = np.zeros(problem.coupling.shape[-1], bool)
        taken[self.subcarriers[problem.serving[self.tags] == problem.serving[tag]]] = True
        free = subcarriers[~taken[subcarriers]][:_SUBCARRIERS_TRIED]
        if not len(free):
            return _Fit(np.inf, int(subcarriers[0]))
        suffered, caused = self._mutual_inr(tag, free)
        margins = problem.margin[self.tags]
        remaining = np.maximum(margins - self.inr, _HARMLESS * margins)
        cost = np.maximum(suffered / problem.margin[tag], np.max(caused / remaining, axis=1, initial=_HARMLESS))
        return _Fit(float(cost.min()), int(free[cost.argmin()]))

    def add(self, tag: int, subcarrier: int) -> None:
        suffered, caused = self._mutual_inr(tag, np.array([subcarrier]))
        self.inr = np.append(self.inr + caused[0], suffered)
        self.tags = np.append(self.tags, tag)
        self.subcarriers = np.append(self.subcarriers, subcarrier)

    def _mutual_inr(self, tag: int, subcarriers: IntArray) -> tuple[FloatArray, FloatArray]:
        """On each of the subcarriers: the INR that the tag suffers in all, and what it causes each of the others."""
        problem = self.problem
        own = problem.serving[tag]
        theirs = problem.serving[self.tags]
        suffered = total_inr(problem.coupling[own, subcarriers[:, None], self.subcarriers], problem.snr[own, self.tags])
        caused = problem.coupling[theirs, self.subcarriers, subcarriers[:, None]] * problem.snr[theirs, tag]
        return suffered, caused


def pack(problem: PackingProblem, tags: IntArray) -> tuple[IntArray, list[list[int]]]:
    """The subcarrier of each of those tags, and the slots of the TDMA frame that some of them share.

    It is first-fit packing from the strongest tag to the weakest. So a slot holds tags of like SNR, and near and far
    tags take turns. A tag that could be in every slot is in none, and sends whenever it is ready.
    """
    subcarriers = np.zeros(len(problem.serving), int)
    always_on = _Slot(problem)
    slots: list[_Slot] = []
    own_snr = problem.snr[problem.serving[tags], tags]
    has_choice = [len(problem.allowed[tag]) > 1 for tag in tags]
    for tag in tags[np.lexsort(np.array([-own_snr, has_choice, problem.takes_turns[tags]]))].tolist():
        unavoidable, subcarriers[tag] = always_on.best_fit(tag, problem.allowed[tag])
        if not problem.takes_turns[tag]:
            always_on.add(tag, subcarriers[tag])
            continue
        for slot in slots[-_OPEN_SLOTS:]:
            fit = slot.best_fit(tag, problem.allowed[tag])
            if fit.cost < np.inf and fit.cost <= max(1, _OVER_UNAVOIDABLE * unavoidable):
                subcarriers[tag] = fit.subcarrier
                break
        else:
            slot = _Slot(problem, always_on.tags, always_on.subcarriers, always_on.inr)
            slots.append(slot)
        slot.add(tag, subcarriers[tag])
    members = [slot.tags[len(always_on.tags) :].tolist() for slot in slots]
    users = np.bincount(subcarriers[tags])
    for home, listed in zip(slots, members, strict=True):
        others = [slot for slot in slots if slot is not home]
        for tag in [tag for tag in listed if users[subcarriers[tag]] == 1]:
            if all(slot.best_fit(tag, subcarriers[[tag]]).cost <= 1 for slot in others):
                listed.remove(tag)
                for slot in others:
                    slot.add(tag, subcarriers[tag])
    members = [listed for listed in members if listed]
    return subcarriers[tags], members if len(members) > 1 else []
