"""Gives each tag one of its candidates, so that no two are too close and the sum of their objectives is greatest."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.search import TagCandidate
from ambient_net.planning.constraints.spacing import TakenSpots
from ambient_net.planning.optimise.programme import Deadline, Programme

_MOST_CANDIDATES = 1000  # in the integer programme: an assumption
_VALUE_OF_A_TAG = 2.0  # added to each objective, so that no tag is left out to give another a better spot


def assign(
    candidates: Mapping[Demand, Sequence[TagCandidate]], spacing: float, deadline: Deadline
) -> list[TagCandidate]:
    """The chosen candidates. Each demand's are given with the best first.

    The weakest demand chooses first. If that keeps some tag from its best spot, and the plan is small, an integer
    programme finds the optimum.
    """
    usable = {demand: [each for each in own if each.usable] for demand, own in candidates.items()}
    usable = {demand: own for demand, own in usable.items() if own}
    greedy = _greedy(usable, spacing)
    unhindered = [each for demand, own in usable.items() for each in own[: len(demand.names)]]
    finalists = [each for own in usable.values() for each in own if each.objective >= 0]
    if _objective(greedy) >= _objective(unhindered) - 1e-9 or len(finalists) > _MOST_CANDIDATES:
        return greedy
    return max(greedy, _exact(finalists, spacing, deadline), key=_objective)


def _objective(chosen: Sequence[TagCandidate]) -> float:
    return sum(_VALUE_OF_A_TAG + max(each.objective, 0) for each in chosen)


def _greedy(usable: Mapping[Demand, Sequence[TagCandidate]], spacing: float) -> list[TagCandidate]:
    taken = TakenSpots(spacing)
    chosen = []
    for demand, own in sorted(usable.items(), key=lambda item: item[1][0].objective):
        # Without a spacing, two assets may share a spot. The tags of one demand never do.
        spots = taken if spacing else TakenSpots(1e-6)
        chosen += [own[index] for index in spots.take_first(np.array([each.point for each in own]), len(demand.names))]
    return chosen


def _exact(candidates: Sequence[TagCandidate], spacing: float, deadline: Deadline) -> list[TagCandidate]:
    numbers = {demand: number for number, demand in enumerate(dict.fromkeys(each.demand for each in candidates))}
    owner = np.array([numbers[each.demand] for each in candidates])
    counts = np.array([len(demand.names) for demand in numbers])
    programme = Programme(_VALUE_OF_A_TAG + np.array([each.objective for each in candidates]))
    programme.limit_groups(owner, counts)
    points = np.array([each.point for each in candidates])
    one, other = KDTree(points).query_pairs(max(spacing - 1e-9, 0), output_type="ndarray").T
    binding = np.where(owner[one] == owner[other], counts[owner[one]] > 1, spacing > 0)
    identity = sparse.eye_array(len(candidates), format="csr")
    programme.limit(identity[one[binding]] + identity[other[binding]], 1)
    ones, _ = programme.solve(deadline)
    return [] if ones is None else [candidates[index] for index in np.flatnonzero(ones).tolist()]
