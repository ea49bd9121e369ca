"""Frames during which the channel changes: what a scheme is given of them, and what it says."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ambient_net.arrays import ComplexArray, FloatArray


@dataclass(frozen=True)
class ChannelInTime:
    """The channels of n frames at k frequencies, and at t instants that run evenly from each frame's start to its end.

    A single instant stands for a channel that holds still. The receiver has e elements.
    """

    offsets: FloatArray
    """(k,) hertz from the carrier."""
    direct: ComplexArray
    """(e, n, t, k) from the source to the receiver."""
    to_tag: ComplexArray
    """(n, t, k) the forward link."""
    from_tag: ComplexArray
    """(e, n, t, k) the backscatter link."""
    neighbour_power: FloatArray | None = None
    """(n,) where the receiver moves: the watts of other sources that count as noise, by `Scheme.neighbour_share`."""


class FrameErrors(NamedTuple):
    """(n,) for each frame."""

    ber: FloatArray
    success: FloatArray
    """The chance that it is delivered, 1 − FER."""


class FramesInMotion(NamedTuple):
    """A link model's result for the frames of a `ChannelInTime`."""

    snr: FloatArray
    """(n, t) as a ratio, by the scheme's `snr_definition`. Zero while the tag is not excited."""
    incident: FloatArray
    """(n, t) watts that the tag takes from the source."""
    errors: Callable[[FloatArray], FrameErrors]
    """Takes the (n, parts) INR in equal parts of each frame."""
    steady_success: FloatArray | None = None
    """(n,) the chance of delivery on a steady channel of the same mean SNR. It tells which losses are due to motion."""


MotionModel = Callable[[ChannelInTime], FramesInMotion]
"""The link model of one radio pair, for frames of one length on one subcarrier."""
