import threading
from concurrent.futures import CancelledError
from itertools import combinations, product

import numpy as np
import pytest

from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.search import TagCandidate
from ambient_net.planning.optimise.assignment import assign
from ambient_net.planning.optimise.max_coverage import MaxCoverage
from ambient_net.planning.optimise.programme import Deadline
from ambient_net.runtime.parallel import cancelled_by

SPACING = 0.45


def crowded_candidates(rng):
    """Four tags with twelve spots in a cubic metre: either three spots each, or all of them in common."""
    demands = [Demand((name,), (), None, 4) for name in "abcd"]
    demands = demands if rng.random() < 0.6 else [Demand(tuple("abcd"), (), None, 4)]
    objectives = -np.sort(-rng.random((len(demands), 12 // len(demands))))
    return {
        demand: [TagCandidate(demand, rng.random(3), None, each, each, True) for each in own]
        for demand, own in zip(demands, objectives, strict=True)
    }


def is_valid(chosen):
    apart = all(np.linalg.norm(one.point - other.point) >= SPACING for one, other in combinations(chosen, 2))
    demands = [each.demand for each in chosen]
    return apart and all(demands.count(demand) <= len(demand.names) for demand in demands)


def rank(chosen):
    return len(chosen), sum(each.objective for each in chosen)


@pytest.mark.parametrize("seed", range(12))
def test_the_assignment_is_the_enumerated_optimum_and_is_valid_even_without_time(seed):
    candidates = crowded_candidates(np.random.default_rng(seed))
    everyone = [each for own in candidates.values() for each in own]
    optimum = max(rank(plan) for size in range(5) for plan in combinations(everyone, size) if is_valid(plan))
    chosen = assign(candidates, SPACING, Deadline(60))
    assert is_valid(chosen)
    assert rank(chosen) == pytest.approx(optimum)
    hurried = assign(candidates, SPACING, Deadline(0))
    assert hurried
    assert is_valid(hurried)


@pytest.mark.parametrize("seed", range(6))
def test_siting_takes_the_fewest_radios_that_serve_the_most(seed):
    rng = np.random.default_rng(seed)
    radios = np.array([np.isin(range(7), rng.choice(7, size)) for size in rng.integers(3, size=16)])
    serves = rng.random((20, 16)) < 0.12
    subsets = np.array(list(product([False, True], repeat=7)))
    served = [sum(any(row[way] and all(own[radios[way]]) for way in range(16)) for row in serves) for own in subsets]
    for count in (0, 1, 2, 3, 7):
        chosen, proved = MaxCoverage(radios, serves, serves).best(count, Deadline(60))
        best = max((most, -own.sum()) for most, own in zip(served, subsets, strict=True) if own.sum() <= count)
        assert (served[subsets.tolist().index(chosen.tolist())], -chosen.sum()) == best
        assert proved


def test_a_cancelled_plan_does_not_wait_for_its_solver():
    cancel, release, finished = threading.Event(), threading.Event(), threading.Event()

    def solver():
        cancel.set()
        release.wait(60)
        finished.set()

    with cancelled_by(cancel), pytest.raises(CancelledError):
        Deadline(60).spend_on(solver)
    assert not finished.is_set()
    release.set()
