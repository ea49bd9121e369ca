"""Trajectory samples: the positions of a moving radio for which tags are associated and frequencies planned.

A simulation decides its frames on the exact positions, through `link.motion`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.paths import Paths, concatenated
from ambient_net.channel.receiving import received
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.channel.propagation import Propagation, TracedPoints
from ambient_net.runtime.progress import track

_SPACING = 0.1  # metres: an assumption, which trades the detail of fading for tracing time
_MOST_SAMPLES = 128  # beside the waypoints


@dataclass(frozen=True, eq=False)
class TrajectorySamples:
    """Places spread along a radio's route, its position first. A radio that stands still has only that."""

    radio: Radio
    points: FloatArray

    @classmethod
    def of(cls, radio: Radio) -> "TrajectorySamples":
        if radio.route is None:
            return cls(radio, radio.point[None])
        corners = radio.route.corners(radio.point)
        segments = {frozenset((tuple(one), tuple(other))): (one, other) for one, other in pairwise(corners)}.values()
        lengths = [float(np.linalg.norm(other - one)) for one, other in segments]
        step = max(_SPACING, sum(lengths) / _MOST_SAMPLES)
        counts = [round(length / step) + 1 for length in lengths]
        lines = [np.linspace(*segment, count)[1:-1] for segment, count in zip(segments, counts, strict=True)]
        return cls(radio, np.array(list(dict.fromkeys(map(tuple, np.vstack([corners, *lines]))))))

    def __len__(self) -> int:
        return len(self.points)

    def at(self, times: FloatArray) -> IntArray:
        """The sample nearest to the radio at each of those times, in seconds."""
        if self.radio.route is None:
            return np.zeros(len(times), int)
        return np.asarray(KDTree(self.points).query(self.radio.route.positions(self.radio.point, times))[1])

    def radios(self) -> Iterator[Radio]:
        """The radio as it stands at each sample."""
        return (self.radio.model_copy(update={"position": tuple(point)}) for point in self.points.tolist())

    def paths(self, traced: TracedPoints, frequency: float, vertical_only: bool = False) -> list[Paths]:
        """From each sample to the traced points.

        Args:
            vertical_only: Whether only the vertical field at the points is needed, with no directions. Rays are then
                launched from whichever end has fewer positions.
        """
        if len(self) == 1:
            return [traced.paths(self.radio, frequency)]
        title = f"Tracing the route of {self.radio.name}"
        count = len(traced.points)
        if len(self) <= count or not vertical_only:
            return [traced.paths(radio, frequency) for radio in track(self.radios(), title, len(self))]
        probes = (Radio(name="probe", kind="probe", position=tuple(point)) for point in traced.points)
        back = concatenated(
            [self.seen_from(traced.propagation, probe, frequency) for probe in track(probes, title, count)]
        )
        return [back.select(sample + len(self) * np.arange(count)) for sample in range(len(self))]

    def seen_from(self, propagation: Propagation, other: Radio, frequency: float) -> Paths:
        """From another radio to each sample, both antennas included."""
        paths = propagation.paths(other, frequency, self.points, at=self.radio)
        return received(paths, self.radio.antenna)
