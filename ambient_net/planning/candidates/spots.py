"""The spots of several demands, traced together so that one run of trials serves them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.planning.candidates.configurations import LinkConfiguration
from ambient_net.planning.candidates.demand import Demand
from ambient_net.planning.candidates.stage import Reads, Stage
from ambient_net.scenario import Scenario

_SPOTS_PER_CHUNK = 4096  # which bounds the memory


@dataclass(frozen=True, eq=False)
class TracedSpots:
    """n spots, those of one demand after those of another. Rows are always given in rising order."""

    demands: Sequence[Demand]
    owner: IntArray
    """(n,) the index of each spot's demand."""
    traced: TracedPoints

    @classmethod
    def of(cls, scenario: Scenario, demands: Sequence[Demand], points: Sequence[FloatArray]) -> "TracedSpots":
        """From the (m, 3) points of each demand. A radio is traced when it is first needed."""
        owner = np.repeat(np.arange(len(demands)), [len(each) for each in points])
        return cls._untraced(scenario, demands, owner, np.vstack(points))

    @classmethod
    def _untraced(
        cls, scenario: Scenario, demands: Sequence[Demand], owner: IntArray, points: FloatArray
    ) -> "TracedSpots":
        mountings = [demands[index].mounting for index in owner.tolist()]
        return cls(demands, owner, TracedPoints(scenario, points, mountings=mountings))

    def __len__(self) -> int:
        return len(self.owner)

    @property
    def points(self) -> FloatArray:
        return self.traced.points

    def rows(self, index: int) -> IntArray:
        """The spots of one demand."""
        return np.arange(*np.searchsorted(self.owner, [index, index + 1]))

    def subset(self, rows: IntArray) -> "TracedSpots":
        """Some of the spots, which share what is traced for all."""
        if len(rows) == len(self):
            return self
        return TracedSpots(self.demands, self.owner[rows], self.traced.subset(rows))

    def traced_apart(self, rows: IntArray) -> "TracedSpots":
        """Some of the spots, for radios that need not be traced to the others."""
        if len(rows) == len(self):
            return self
        return self._untraced(self.traced.scenario, self.demands, self.owner[rows], self.points[rows])

    def allowing(self, link: str) -> IntArray:
        """The spots whose demands may use that link."""
        return np.flatnonzero(np.array([link in demand.links for demand in self.demands])[self.owner])

    def each_demand(self) -> Iterator[tuple[Demand, IntArray]]:
        """Each demand that has spots here, with their rows."""
        return ((self.demands[index], self.rows(index)) for index in np.unique(self.owner))

    def reads(self, stage: Stage, configuration: LinkConfiguration) -> Reads:
        """How a lone tag does at each spot, in the stage's draws."""
        periods = [self.demands[index].report_every for index in self.owner.tolist()]
        return stage.reads(configuration, self.traced, periods)


def chunks_of(demands: Sequence[Demand], spots_each: int) -> list[Sequence[Demand]]:
    """The demands in runs whose spots are few enough to trace at once."""
    size = max(_SPOTS_PER_CHUNK // spots_each, 1)
    return [demands[start : start + size] for start in range(0, len(demands), size)]
