"""Finds the cells in a recording, and reads each frame's broadcast message."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.phy.lte.downlink import broadcast
from ambient_net.phy.lte.downlink.broadcast import FRAMES_PER_MESSAGE, PORTS, Mib
from ambient_net.phy.lte.downlink.grid import CENTRE
from ambient_net.phy.lte.downlink.reference import pilots
from ambient_net.phy.lte.downlink.search import SEARCHED_SAMPLES, find_cells
from ambient_net.phy.lte.downlink.tracking import Lock, RadioFrame, follow
from ambient_net.phy.lte.slot import SYMBOLS_PER_SLOT

# The channel estimator is made for these. Both are assumptions.
_DELAY_SPAN = 5e-6  # seconds, centred on the mean delay
_NOISE = 0.5  # over the power of a reference


@dataclass(frozen=True)
class Broadcast:
    """One radio frame of one cell."""

    offset: int
    """The sample at which the frame starts."""
    cell_id: int
    ports: int
    resource_blocks: int
    """Where this frame's CRC fails, this and `ports` come from another frame of the cell."""
    crc_ok: bool
    frame_number: int | None
    bits: str | None
    """The 24 bits of the master information block."""
    frequency_offset_hz: float

    def fields(self) -> dict[str, Any]:
        return asdict(self)


def find_packets(samples: ComplexArray) -> list[Broadcast]:
    """The frames in samples at 1.92 MS/s, in order of time. A cell is left out unless some message of it is valid.

    Example:
        >>> from ambient_net.phy.lte.downlink.transmitter import Transmitter
        >>> samples = Transmitter(cell_id=42, ports=2).samples(7, 1, np.random.default_rng(1)).sum(axis=0)
        >>> (found,) = find_packets(samples)
        >>> found.cell_id, found.ports, found.resource_blocks, found.frame_number
        (42, 2, 6, 7)
    """
    return sorted((each for frames in cells_in(samples) for each in _broadcasts(frames)), key=lambda each: each.offset)


def cells_in(samples: ComplexArray) -> Iterator[list[RadioFrame]]:
    """The consecutive frames of each cell in samples at 1.92 MS/s. A cell that is lost and found again comes twice."""
    if not samples.any():
        return
    samples = samples - samples.mean()
    samples /= np.abs(samples).max() or 1
    last: dict[int, Lock] = {}  # each cell's last frame so far
    for first in range(0, len(samples), SEARCHED_SAMPLES):
        followed = {cell: lock for cell, lock in last.items() if lock.start + CENTRE.frame_samples > first}
        near = next((lock.frequency_offset for lock in followed.values()), None)
        for lock in find_cells(samples[first:], near, followed):
            frames = list(follow(samples, lock.later(first)))
            while frames and not frames[-1].has_cell:
                frames.pop()
            if frames:
                last[lock.cell_id] = frames[-1].lock
                yield frames


def _broadcasts(frames: Sequence[RadioFrame]) -> list[Broadcast]:
    cell_id = frames[0].lock.cell_id
    symbols, _ = broadcast.places(cell_id)
    is_whole = np.array([frame.has_cell and frame.elements[: symbols[-1] + 1].any(axis=1).all() for frame in frames])
    soft = np.array([_soft_bits(frame) for frame in frames]) * is_whole[:, None, None, None]
    by_ports = [_messages(soft[:, index], ports) for index, ports in enumerate(PORTS)]
    messages = max(by_ports, key=len)
    if not messages:
        return []
    usual, _ = next(iter(messages.values()))
    found = []
    for row in np.flatnonzero(is_whole).tolist():
        message, place = messages.get(row, (None, 0))
        lock = frames[row].lock
        found.append(
            Broadcast(
                offset=max(round(lock.start), 0),
                cell_id=cell_id,
                ports=usual.ports,
                resource_blocks=usual.resource_blocks,
                crc_ok=message is not None,
                frame_number=message.first_frame + place if message else None,
                bits=message.bits if message else None,
                frequency_offset_hz=round(float(lock.frequency_offset), 1),
            )
        )
    return found


def _messages(soft: FloatArray, ports: int) -> dict[int, tuple[Mib, int]]:
    """By frame, its message and its place among that message's four, from (frames, 4, 120) soft bits.

    Each frame is tried alone, and then together with the others of its message. Among so many tries a CRC may hold by
    chance. So only messages with the commonest settings count: a cell does not change its bandwidth or its PHICH.
    """
    alone = [[(row, place)] for row in range(len(soft)) for place in range(FRAMES_PER_MESSAGE)]
    together = [
        [(first + place, place) for place in range(FRAMES_PER_MESSAGE) if 0 <= first + place < len(soft)]
        for first in range(1 - FRAMES_PER_MESSAGE, len(soft))
    ]
    tries = alone + together
    decoded = broadcast.decode(np.array([sum(soft[each] for each in group) for group in tries]), ports)
    valid = [(group, message) for group, message in zip(tries, decoded, strict=True) if message]
    settings = Counter(message.settings for _, message in valid)
    messages: dict[int, tuple[Mib, int]] = {}
    for group, message in valid:
        if settings[message.settings] == max(settings.values()):
            messages = {row: (message, place) for row, place in group} | messages
    return messages


def _soft_bits(frame: RadioFrame) -> FloatArray:
    """(3, 4, 120) `broadcast.soft_bits` for each number of ports, with the channel of the frame's first subframe."""
    cell_id = frame.lock.cell_id
    symbols, subcarriers = broadcast.places(cell_id)
    channels = []
    for port in range(max(PORTS)):
        own = pilots(cell_id, port, CENTRE.resource_blocks)
        in_subframe = own.symbols < 2 * SYMBOLS_PER_SLOT
        interpolator = _interpolator(tuple(own.subcarriers[in_subframe].ravel().tolist()))
        channels.append(interpolator[subcarriers] @ own.estimates(frame.elements)[in_subframe].ravel())
    received = frame.elements[symbols, subcarriers]
    return np.array([broadcast.soft_bits(received, np.array(channels[:ports]), cell_id) for ports in PORTS])


@lru_cache(maxsize=32)
def _interpolator(subcarriers: tuple[int, ...]) -> FloatArray:
    """(72, n) the Wiener filter from estimates on n subcarriers to all, for paths spread evenly over `_DELAY_SPAN`."""
    known = list(subcarriers)
    correlation = np.sinc(np.subtract.outer(CENTRE.frequencies, CENTRE.frequencies[known]) * _DELAY_SPAN)
    return np.asarray(correlation @ np.linalg.inv(correlation[known] + _NOISE * np.eye(len(known))))
