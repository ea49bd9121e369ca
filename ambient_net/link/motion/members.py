"""The trajectories of a whole crowd as arrays, so that those near some tags are found without visiting the rest."""

from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.link.crowds.mobility import Member

_SEARCH_STEP = 1.0  # seconds over which one snapshot of the crowd serves to find candidates
_FEW_MEMBERS = 32  # among whom a search costs more than it saves


class Members:
    """The members' times are laid end to end on one axis, on which a single search or interpolation serves all."""

    def __init__(self, members: Iterable[Member], duration: float, speed: float) -> None:
        members = list(members)
        self._duration = duration
        self._speed = speed
        self._origins = np.arange(len(members)) * (duration + 1)
        shifted = list(zip(members, self._origins, strict=True))
        self._times = np.concatenate([member.times + origin for member, origin in shifted])
        self._axes = np.vstack([member.points for member in members]).T.copy()
        self._switches = np.concatenate([*(member.connected.ravel() + origin for member, origin in shifted), [np.inf]])

    def positions(self, members: IntArray, times: FloatArray) -> FloatArray:
        """(n, t, 3) where each of n members is at its (n, t) times."""
        along = self._origins[members, None] + np.clip(times, 0, self._duration)
        return np.stack([np.interp(along, self._times, axis) for axis in self._axes], axis=-1)

    def are_connected(self, members: IntArray, start: FloatArray, end: FloatArray) -> BoolArray:
        """(n,) whether each member sends for all of the time from its start to its end."""
        following = np.searchsorted(self._switches, self._origins[members] + start, side="right")
        return np.asarray((following % 2 == 1) & (self._switches[following] >= self._origins[members] + end))

    def near(self, points: FloatArray, times: FloatArray, radius: float) -> tuple[IntArray, IntArray]:
        """Pairs of a row of the (n, 3) points and a member, among them all that are within the radius at its time."""
        if len(self._origins) <= _FEW_MEMBERS:
            row, member = np.indices((len(points), len(self._origins))).reshape(2, -1)
            return row, member
        steps = (times // _SEARCH_STEP).astype(int)
        everyone = np.arange(len(self._origins))
        rows = [np.zeros(0, int)]
        members = [np.zeros(0, int)]
        for step in np.unique(steps).tolist():
            own = np.flatnonzero(steps == step)
            crowd = self.positions(everyone, np.full((len(everyone), 1), (step + 0.5) * _SEARCH_STEP))[:, 0]
            widened = radius + self._speed * _SEARCH_STEP / 2
            found = KDTree(points[own]).sparse_distance_matrix(KDTree(crowd), widened, output_type="ndarray")
            rows.append(own[found["i"]])
            members.append(found["j"])
        return np.concatenate(rows), np.concatenate(members)
