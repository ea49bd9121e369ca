"""The antennas of the tags at many places: how each is turned, and what it loses to its mounting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ambient_net.channel.paths import Paths
from ambient_net.channel.receiving import received, voltages
from ambient_net.devices.antenna import Antenna
from ambient_net.devices.tag import Mounted, TagHardware
from ambient_net.units import from_db

_PATHS_AT_ONCE = 512  # times the draws, so that the arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class TagAntennas:
    """One type of antenna, mounted at each of n places."""

    antenna: Antenna
    """With the mounting loss of the link's hardware."""
    axes: FloatArray | None
    """(3, 3) for all places, or (n, 3, 3). None: as the antenna is aimed."""
    random: BoolArray
    """(n,) where the orientation is not known. `axes` then holds the one on the drawing."""
    amplitude: FloatArray | None = None
    """(n,) factor for mounting losses that differ from the link's."""

    @classmethod
    def of(cls, hardware: TagHardware, count: int, mountings: Sequence[Mounted] = ()) -> "TagAntennas":
        """For `count` places. `mountings` holds what each place's tag states for itself, or is empty."""
        antenna = hardware.mounted_antenna
        if not mountings:
            return cls(antenna, hardware.axes, np.full(count, hardware.orientation == "random"))
        numbers: dict[tuple[object, float | None], int] = {}
        index = np.array([numbers.setdefault((it.orientation, it.mounting_loss_db), len(numbers)) for it in mountings])
        kinds = [hardware.mounted(mountings[first]) for first in np.unique(index, return_index=True)[1]]
        return cls(
            antenna,
            np.array([antenna.axes if kind.axes is None else kind.axes for kind in kinds])[index],
            np.array([kind.orientation == "random" for kind in kinds])[index],
            np.array([from_db((hardware.mounting_loss_db - kind.mounting_loss_db) / 2) for kind in kinds])[index],
        )

    @property
    def are_upright_and_isotropic(self) -> bool:
        """Whether each takes just the vertical field, whatever its direction."""
        return self.axes is None and self.antenna.is_uniform and not self.antenna.jones_vector[1]

    def select(self, places: IntArray) -> "TagAntennas":
        axes = self.axes[places] if self.axes is not None and self.axes.ndim == 3 else self.axes
        amplitude = None if self.amplitude is None else self.amplitude[places]
        return TagAntennas(self.antenna, axes, self.random[places], amplitude)

    def installed(self, drawn: FloatArray) -> "TagAntennas":
        """With the (n, 3, 3) axes wherever the orientation is random."""
        axes = np.where(self.random[:, None, None], drawn, self.antenna.axes if self.axes is None else self.axes)
        return replace(self, axes=axes, random=np.zeros_like(self.random))

    def receive(self, paths: Paths) -> Paths:
        """The paths to the n places, through the antennas as they are on the drawing."""
        return received(self._after_losses(paths), self.antenna, self.axes)

    def envelope(self, paths: Paths) -> Paths:
        """The paths with the greatest gains that any orientation could give each."""
        paths = self._after_losses(paths)
        greatest = np.hypot(np.abs(paths.gain), np.abs(paths.cross_gain)) * from_db(self.antenna.net_gain_db / 2)
        return replace(paths, gain=greatest.astype(paths.gain.dtype))

    def in_draws(self, paths: Paths, drawn: FloatArray, turned: BoolArray) -> ComplexArray:
        """(paths, s) each path's gain in each of s draws.

        Args:
            paths: To the n places.
            drawn: (s, 3, 3) the axes that a tag of random orientation has in each draw.
            turned: (s,) the draws in which it has them. In the others every tag is as on the drawing.
        """
        nominal = self.receive(paths).gain
        paths = self._after_losses(paths)
        axes = drawn.astype(np.float32)
        gains = np.empty((len(nominal), len(axes)), np.complex64)
        for first in range(0, len(gains), _PATHS_AT_ONCE):
            rows = slice(first, first + _PATHS_AT_ONCE)
            field = self.antenna.field(-paths.arrival[rows, None].astype(np.float32), axes)
            gains[rows] = voltages(paths.gain[rows, None], paths.cross_gain[rows, None], field)
        fixed = np.repeat(~self.random, np.diff(paths.first))
        gains[fixed] = nominal[fixed, None]
        gains[:, ~turned] = nominal[:, None]
        return gains

    def _after_losses(self, paths: Paths) -> Paths:
        return paths if self.amplitude is None else paths.scaled(np.repeat(self.amplitude, np.diff(paths.first)))
