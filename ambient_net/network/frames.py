"""The records of tags' frames, singly and in batches, and the outcomes that a frame can have."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ambient_net.arrays import FloatArray, IntArray


class Outcome(IntEnum):
    """What became of a frame. docs/network.md explains each cause of loss."""

    DELIVERED = 0
    BROWN_OUT = 1
    RADIO_OFF = 2
    BELOW_THRESHOLD = 3
    WEAK_SIGNAL = 4
    COLLISION = 5
    INTERFERENCE = 6
    OTHER_TRAFFIC = 7
    MOTION = 8


OUTCOME_NAMES = tuple(outcome.name.lower() for outcome in Outcome)
"""As the result tables write them, indexed by `Outcome`."""
LOSSES = OUTCOME_NAMES[1:]
"""The causes for which a frame can be lost."""

PENDING = -1
"""In place of an outcome: the frame was sent in full to a working receiver, and the reception model has to decide."""
INTERFERER_ONLY = -2
"""In place of an outcome: the frame is in a batch only because it overlaps others. Another batch decides it."""


class TagFrame(NamedTuple):
    """One frame of one tag. Times are in ticks."""

    tag: int
    """Index into `scenario.tags`."""
    start: int
    end: int
    created: int
    """When the report that it carries was made."""
    sequence: int
    """Counts the tag's reports from 1. A retransmission repeats the number."""
    first_packet: int
    """Under a WiFi source, the number of the first excitation packet that carries it."""
    outcome: int
    """An `Outcome`, `PENDING` or `INTERFERER_ONLY`."""


pack_frame = struct.Struct("q" * len(TagFrame._fields)).pack
"""Takes the fields of a `TagFrame`, and returns them as 64-bit integers. That is far quicker than making the record."""


@dataclass(frozen=True, eq=False)
class FrameBatch:
    """n frames, with an (n,) array for each field of `TagFrame`."""

    tag: IntArray
    start: IntArray
    end: IntArray
    created: IntArray
    sequence: IntArray
    first_packet: IntArray
    outcome: IntArray
    noise_density: FloatArray
    """Watts per hertz that other radios put into the frame's receiver."""

    @classmethod
    def of(cls, frames: ArrayLike, noise_density: ArrayLike) -> "FrameBatch":
        """From a list of `TagFrame`, or from their fields laid end to end in one array."""
        columns = np.array(frames, np.int64).reshape(-1, len(TagFrame._fields)).T.copy()
        return cls(**dict(zip(TagFrame._fields, columns, strict=True)), noise_density=np.array(noise_density, float))

    @classmethod
    def concatenate(cls, batches: Iterable["FrameBatch"]) -> "FrameBatch":
        batches = list(batches)
        return cls(*(np.concatenate([getattr(batch, column) for batch in batches]) for column in _COLUMNS))

    def __len__(self) -> int:
        return len(self.tag)

    def __getitem__(self, rows: np.ndarray) -> "FrameBatch":
        return FrameBatch(*(getattr(self, column)[rows] for column in _COLUMNS))


_COLUMNS = [field.name for field in fields(FrameBatch)]
