"""Integer programmes in zeros and ones, for SciPy's MILP solver."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import optimize, sparse

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.runtime.parallel import check_cancelled

T = TypeVar("T")

_CHECK_EVERY = 0.1  # seconds
_INFEASIBLE = 2


class Deadline:
    """The seconds that are left to the solver. Only its own work uses them up."""

    def __init__(self, seconds: float) -> None:
        self.left = seconds

    def spend_on(self, solve: Callable[[], T]) -> T:
        """The result of `solve`. The solver cannot be interrupted, so a cancelled plan leaves it to end on its own."""
        start = time.monotonic()
        pool = ThreadPoolExecutor(1)  # not a daemon thread, whose return from the solver can abort an ending process
        future = pool.submit(solve)
        pool.shutdown(wait=False)
        while not wait([future], _CHECK_EVERY).done:
            check_cancelled()
        self.left = max(self.left - (time.monotonic() - start), 0.0)
        return future.result()


class Answer(NamedTuple):
    ones: BoolArray | None
    """The best solution found, if any."""
    bound: float
    """That no solution can pass."""


class Programme:
    """Maximises `gains · x` under rows of the form `A·x ≤ limits`."""

    def __init__(self, gains: FloatArray) -> None:
        self._gains = gains
        self._rows = list[optimize.LinearConstraint]()

    def limit(self, matrix: Any, limits: FloatArray | IntArray | float) -> None:
        if matrix.shape[0]:
            self._rows.append(optimize.LinearConstraint(sparse.csr_array(matrix, dtype=float), -np.inf, limits))

    def limit_groups(self, groups: IntArray, limits: FloatArray | IntArray) -> None:
        """No group has more ones than its limit."""
        members = np.ones(len(groups)), (groups, np.arange(len(groups)))
        self.limit(sparse.coo_array(members, (len(limits), len(groups))), limits)

    def solve(self, deadline: Deadline) -> Answer:
        if not len(self._gains):
            return Answer(np.zeros(0, bool), 0.0)
        if not deadline.left:
            return Answer(None, math.inf)
        solve = partial(
            optimize.milp,
            -self._gains,
            constraints=self._rows,
            integrality=np.ones(len(self._gains)),
            bounds=optimize.Bounds(0, 1),
            options={"time_limit": deadline.left, "mip_rel_gap": 0.0},
        )
        result = deadline.spend_on(solve)
        if result.status == _INFEASIBLE:
            return Answer(None, -math.inf)
        bound = math.inf if result.mip_dual_bound is None else -result.mip_dual_bound
        return Answer(None if result.x is None else result.x > 0.5, bound + 1e-6)
