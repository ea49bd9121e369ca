"""Which tags a TDMA schedule puts on the air together, and the interference that follows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.link.allocation.schedule import TdmaSchedule
from ambient_net.link.interference import strongest_of_each


class ReceiveChannel(NamedTuple):
    """The part of a receiver that reads one subcarrier."""

    tags: IntArray
    """(m,) the tags that it reads, as indices among the n."""
    coupling: FloatArray
    """(n,) of each tag's signal into it."""


@dataclass(frozen=True, eq=False)
class Occupancy:
    """n tags that can disturb each other, at s moments. Slots and TDMA frames are numbered from zero.

    Both kinds of INR take the channels of one receiver, and the (n, s) SNR of every tag at that receiver. Both are
    (n, s), and zero for a tag that none of the channels reads.
    """

    slot: IntArray
    """(n,)"""
    frame_of_slot: IntArray
    has_data: BoolArray
    """(n, s) whether the tag sends when its slot comes."""
    sending: BoolArray
    """(n, s)"""
    random_access: bool
    """Under ALOHA the tags of one TDMA frame contend for its slots."""

    @classmethod
    def of(
        cls, schedule: TdmaSchedule, tags: IntArray, moments: int, random_access: bool, rng: np.random.Generator
    ) -> "Occupancy":
        """For those of the schedule's tags, at so many random moments."""
        _, first_of_slot, slot = np.unique(schedule.slot[tags], return_index=True, return_inverse=True)
        frame_of_slot = np.unique(schedule.tdma_frame[tags][first_of_slot], return_inverse=True)[1]
        load = schedule.load[tags, None]
        has_data = rng.random((len(tags), moments)) < np.where(load > 0, load, 1)
        in_its_slot = rng.random((len(first_of_slot), moments))[slot] < schedule.share[tags, None]
        return cls(slot, frame_of_slot, has_data, has_data & in_its_slot, random_access)

    @property
    def has_overlaps(self) -> bool:
        """Whether any two of the tags can send at once."""
        return self.random_access or len(self.frame_of_slot) < len(self.slot) or bool(self.frame_of_slot.any())

    def worst_inr(self, channels: list[ReceiveChannel], snr: FloatArray) -> FloatArray:
        """The INR from the rest of each tag's slot, and from the strongest slot of every other TDMA frame."""
        inr = np.zeros(snr.shape)
        for tags, coupling in channels:
            of_slot = _weighted_sums(self._tags_of_slot, coupling, snr)
            of_frame = strongest_of_each(of_slot, self.frame_of_slot, self.frame_of_slot.max() + 1)
            other_frames = of_frame.sum(axis=0) - of_frame[self._frame[tags]]
            inr[tags] = other_frames + (of_slot[self.slot[tags]] - coupling[tags, None] * snr[tags])
        return np.maximum(inr, 0)

    def typical_inr(self, channels: list[ReceiveChannel], snr: FloatArray) -> FloatArray:
        """The INR from the tags that are sending at each moment, given that the tag itself is."""
        on_air = snr * self.sending
        ready = snr * self.has_data
        inr = np.zeros(snr.shape)
        for tags, coupling in channels:
            of_frame = _weighted_sums(self._tags_of_frame, coupling, on_air)
            if self.random_access:
                inr[tags] = of_frame.sum(axis=0) - coupling[tags, None] * on_air[tags]
                continue
            other_frames = of_frame.sum(axis=0) - of_frame[self._frame[tags]]
            of_slot = _weighted_sums(self._tags_of_slot, coupling, ready)
            inr[tags] = other_frames + (of_slot[self.slot[tags]] - coupling[tags, None] * ready[tags])
        return np.maximum(inr, 0)

    @cached_property
    def _frame(self) -> IntArray:
        return self.frame_of_slot[self.slot]

    @cached_property
    def _tags_of_slot(self) -> sparse.csr_array:
        return _membership(self.slot)

    @cached_property
    def _tags_of_frame(self) -> sparse.csr_array:
        return _membership(self._frame)


def _membership(groups: IntArray) -> sparse.csr_array:
    """(groups, n) ones where a tag is in a group."""
    return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))


def _weighted_sums(members: sparse.csr_array, weights: FloatArray, values: FloatArray) -> FloatArray:
    """(groups, s) sums over each group's members of the (n, s) values times the (n,) weights."""
    weighted = sparse.csr_array((weights[members.indices], members.indices, members.indptr), members.shape)
    return np.asarray(weighted @ values)
