"""What keeps each tag of an inventory from being read."""

from collections.abc import Sequence

import numpy as np

from ambient_net.arrays import IntArray
from ambient_net.network.mac.air import AirInterface
from ambient_net.scenario import Link


class Obstacles:
    """Keeps `AirInterface.obstacles` for one link's tags: the furthest obstacle that each has met, under any reader.

    Args:
        air: Takes the results.
        link: Its tags are numbered from 0 here.
        names: The obstacles, in the order in which a tag meets them. Every tag starts at the first.
    """

    def __init__(self, air: AirInterface, link: Link, names: Sequence[str]) -> None:
        self._reported = air.obstacles
        self._indices = air.tags[link.name]
        self._names = names
        self.furthest = np.zeros(len(self._indices), int)
        """Indices into `names`."""
        self._reported.update(dict.fromkeys(self._indices.tolist(), names[0]))

    def note_progress(self, obstacles: IntArray) -> None:
        """Each tag has come as far as its obstacle among these, which are indices into `names`."""
        further = np.flatnonzero(obstacles > self.furthest)
        self.furthest[further] = obstacles[further]
        for index, obstacle in zip(self._indices[further].tolist(), obstacles[further].tolist(), strict=True):
            self._reported[index] = self._names[obstacle]
