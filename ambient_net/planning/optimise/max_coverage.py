"""Maximum coverage, in arrays alone. A *pair* is a source with a receiver, and is open once its radios are chosen."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ambient_net.arrays import BoolArray
from ambient_net.planning.optimise.programme import Deadline, Programme


@dataclass(frozen=True, eq=False)
class MaxCoverage:
    """Which assets each pair serves, and which of the candidate radios it needs."""

    radios: BoolArray
    """(pairs, candidates) those that each pair needs: none, one or two."""
    serves: BoolArray
    """(assets, pairs)"""
    serves_well: BoolArray
    """(assets, pairs) An asset counts once if it is served, and once more if it is served well."""

    def open(self, chosen: BoolArray) -> BoolArray:
        return np.asarray(~(self.radios & ~chosen).any(axis=1))

    def served(self, chosen: BoolArray) -> BoolArray:
        return np.asarray(self.serves[:, self.open(chosen)].any(axis=1))

    def served_well(self, chosen: BoolArray) -> BoolArray:
        return np.asarray(self.serves_well[:, self.open(chosen)].any(axis=1))

    def objective(self, chosen: BoolArray) -> int:
        return int(self.served(chosen).sum() + self.served_well(chosen).sum())

    def best(self, count: int, deadline: Deadline) -> tuple[BoolArray, bool]:
        """The fewest candidates, up to `count`, with the highest objective; and whether the solver proved it."""
        pairs, candidates = self.radios.shape
        patterns, back = np.unique(np.vstack([self.serves, self.serves_well]), axis=0, return_inverse=True)
        weights = (candidates + 1) * np.bincount(back)
        programme = Programme(np.concatenate([-np.ones(candidates), np.zeros(pairs), weights]))
        identity = sparse.eye_array(candidates + pairs + len(weights), format="csr")
        taken = identity[:candidates]
        opened = identity[candidates : candidates + pairs]
        reached = identity[-len(weights) :]
        pair, radio = np.nonzero(self.radios)
        programme.limit(taken.sum(axis=0)[None], count)
        programme.limit(opened[pair] - taken[radio], 0)
        programme.limit(reached - sparse.csr_array(patterns.astype(float)) @ opened, 0)
        ones, bound = programme.solve(deadline)
        tried = [self._greedy(count)] if ones is None else [ones[:candidates], self._greedy(count)]
        values = [(candidates + 1) * self.objective(chosen) - chosen.sum() for chosen in tried]
        return tried[int(np.argmax(values))], bool(bound < max(values) + 1)

    def _greedy(self, count: int) -> BoolArray:
        """Open the pair that serves the most further assets for each radio added, for as long as any does."""
        chosen = np.zeros(self.radios.shape[1], bool)
        while True:
            costs = (self.radios & ~chosen).sum(axis=1)
            gains = self.serves[~self.served(chosen)].sum(axis=0)
            gains += self.serves_well[~self.served_well(chosen)].sum(axis=0)
            gains *= costs <= count - chosen.sum()
            if not gains.any():
                return chosen
            chosen |= self.radios[np.argmax(gains / np.maximum(costs, 1))]
