"""The arrays of a `Paths`, which the early paths, the path over the rooftops and the late waves fill in turn."""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ambient_net.channel.paths import NO_SURFACE, Paths
from ambient_net.channel.traced.early.solver import TracedPaths
from ambient_net.channel.traced.geometry.vectors import put, vector
from ambient_net.devices.antenna import Antenna
from ambient_net.runtime.compiling import kernel
from ambient_net.units import SPEED_OF_LIGHT


class PathColumns(NamedTuple):
    """The fields of `Paths`, in the form that compiled code takes."""

    first: IntArray
    gain: ComplexArray
    cross_gain: ComplexArray
    delay: FloatArray
    departure: FloatArray
    arrival: FloatArray
    kind: IntArray
    surface: IntArray
    sensitivity: FloatArray

    def as_paths(self, over_rooftops: BoolArray | None = None) -> Paths:
        flags = np.zeros(len(self.first) - 1, bool) if over_rooftops is None else over_rooftops
        return Paths(**self._asdict(), over_rooftops=flags)


def with_antenna(traced: TracedPaths, antenna: Antenna, spare: IntArray | int = 0) -> PathColumns:
    """The paths as this antenna launches them. Each point's are followed by its `spare` rows, for others to fill."""
    first = np.append(0, np.cumsum(np.diff(traced.first) + spare))
    count = first[-1]
    bends = traced.surface.shape[1]
    columns = PathColumns(
        first=first,
        gain=np.empty(count, np.complex64),
        cross_gain=np.empty(count, np.complex64),
        delay=np.empty(count, np.float32),
        departure=np.empty((count, 3), np.float32),
        arrival=np.empty((count, 3), np.float32),
        kind=np.empty(count, np.uint8),
        surface=np.full((count, bends), NO_SURFACE, np.int32),
        sensitivity=np.zeros((count, bends), np.float32),
    )
    launched = antenna.field(np.array([[1.0, 0.0, 0.0]]) if antenna.is_uniform else traced.departure)
    _copy(traced, launched.astype(np.complex64), columns)
    return columns


@kernel
def _copy(traced: TracedPaths, launched: ComplexArray, columns: PathColumns) -> None:
    """`launched` is the antenna's (m, 2) field along each path, or (1, 2) along all."""
    for point in range(len(traced.first) - 1):
        shift = columns.first[point] - traced.first[point]
        for index in range(traced.first[point], traced.first[point + 1]):
            path = np.uint64(index)
            row = np.uint64(index + shift)
            own = np.uint64(min(index, len(launched) - 1))
            vertical = launched[own, 0]
            horizontal = launched[own, 1]
            columns.gain[row] = traced.jones[path, 0, 0] * vertical + traced.jones[path, 0, 1] * horizontal
            columns.cross_gain[row] = traced.jones[path, 1, 0] * vertical + traced.jones[path, 1, 1] * horizontal
            columns.delay[row] = traced.length[path] / SPEED_OF_LIGHT
            put(columns.departure, row, vector(traced.departure, path, 0))
            put(columns.arrival, row, vector(traced.arrival, path, 0))
            columns.kind[row] = traced.kind[path]
            for bend in range(traced.surface.shape[1]):
                columns.surface[row, bend] = traced.surface[path, bend]
                columns.sensitivity[row, bend] = traced.sensitivity[path, bend]
