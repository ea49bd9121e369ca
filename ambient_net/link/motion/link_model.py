"""The link model of frames during which the source, the tag or the receiver moves."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.association import interfering_snr
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.motion.channel import MovingLink, MovingPaths, Positions
from ambient_net.scenario import Link
from ambient_net.schemes import CascadedChannel, Performance, RadioPair, Scheme
from ambient_net.schemes.front_end import predict
from ambient_net.schemes.interferers import in_parts
from ambient_net.schemes.motion import FrameErrors, FramesInMotion

# The sizes are assumptions.
_INSTANTS_PER_CYCLE = 12  # of the fastest beat that the motion can make between two paths
MOST_INSTANTS = 513
_GAINS_AT_ONCE = 1 << 19  # frames times instants times frequencies, which bounds the memory
_SAME_DIRECT = 0.1  # metres within which the radios' direct channel keeps its magnitude, for a steady link model

Where = Callable[[IntArray, FloatArray], Positions]
"""Gives the positions in some of n frames, by their indices, at (t,) shares of each frame's length."""

_MIDDLE = np.array([0.5])


class Evaluated(NamedTuple):
    """Some frames that are alike in length and speed, and the link model's result for them."""

    rows: IntArray
    frames: FramesInMotion


def cycles_in_frame(where: Where, count: int, wavelength: float) -> FloatArray:
    """(n,) the most cycles that two paths can beat through in each frame: twice the distance travelled, over λ."""
    positions = where(np.arange(count), np.linspace(0, 1, 5))
    travelled = np.sum([np.linalg.norm(np.diff(end, axis=1), axis=2).sum(axis=1) for end in positions.ends], axis=0)
    return 2 * (travelled / wavelength + (positions.fading.cycles if positions.fading else 0))


def evaluate(
    moving: MovingLink,
    tags: IntArray,
    where: Where,
    bits: int,
    frequency: float = np.nan,
    most_instants: int = MOST_INSTANTS,
    pair: RadioPair | None = None,
) -> Iterator[Evaluated]:
    """The link model of n frames, each sampled as finely as its motion needs.

    Args:
        moving: The radio pair and its tags.
        tags: (n,) the sender of each frame, as an index into those tags.
        where: The positions during the frames.
        bits: In each frame.
        frequency: The tags' switching frequency, or NaN for the link's own.
        most_instants: At which a frame is sampled. A few are enough for its mean SNR.
        pair: In place of `moving.pair`, such as the same with more noise.
    """
    scheme = moving.link.scheme.retuned(frequency)
    pair = pair or moving.pair
    own_model = scheme.motion_model(pair, bits, None if np.isnan(frequency) else frequency)
    steps = _INSTANTS_PER_CYCLE * cycles_in_frame(where, len(tags), moving.source.wavelength)
    instants = np.where(steps < 1e-3, 1, 1 + 2 ** np.ceil(np.log2(np.maximum(steps, 2))))
    instants = np.minimum(instants, most_instants).astype(int)
    frequencies = len(moving.traced.propagation.offsets(scheme.band(moving.source)))
    for count in np.unique(instants).tolist():
        alike = np.flatnonzero(instants == count)
        size = _GAINS_AT_ONCE // (count * max(frequencies, 32)) + 1
        for rows in np.split(alike, range(size, len(alike), size)):
            paths = replace(moving.paths(tags[rows], where(rows, _MIDDLE), frequency), pair=pair)
            positions = where(rows, np.linspace(0, 1, count) if count > 1 else _MIDDLE)
            if own_model:
                yield Evaluated(rows, own_model(paths.channel(positions)))
            else:
                yield Evaluated(rows, _quasi_static(scheme, paths, positions, bits))


def delivery_in_passing(
    link: Link,
    source: Radio,
    receiver: Radio,
    traced: TracedPoints,
    tags: IntArray,
    start: FloatArray,
    velocity: FloatArray,
    bits: int,
) -> FloatArray:
    """(n,) the chance that each of n frames is delivered, while a radio passes its tag in a straight line.

    That is the radio at the scheme's `near_end`, and its own position plays no part. Its hop to the tag is the line of
    sight through any walls, as in a crowd. The other radio stands at its `position`, and is traced.

    Args:
        link: The link.
        source: One of its sources.
        receiver: One of its receivers.
        traced: Where the tags are.
        tags: (n,) the sender of each frame, as an index into those points.
        start: (n, 3) where the passing radio is when each frame begins.
        velocity: (n, 3) metres a second. Zero for a radio that stands.
        bits: Of payload and CRC.
    """
    duration = link.scheme.frame_time(source, bits)

    def where(rows: IntArray, shares: FloatArray) -> Positions:
        places = start[rows, None] + velocity[rows, None] * (duration * shares)[:, None]
        tag = np.broadcast_to(traced.points[tags[rows], None], places.shape)
        standing = np.broadcast_to(moving.far.point, places.shape)
        return Positions(places, tag, standing) if moving.near is moving.source else Positions(standing, tag, places)

    source, receiver = (radio.model_copy(update={"route": None}) for radio in (source, receiver))
    moving = MovingLink(link, source, receiver, traced, roams=True)
    delivery = np.zeros(len(tags))
    for rows, frames in evaluate(moving, tags, where, bits):
        delivery[rows] = frames.errors(np.zeros((len(rows), 1))).success
    return delivery


def _quasi_static(scheme: Scheme, paths: MovingPaths, positions: Positions, bits: int) -> FramesInMotion:
    """For a scheme with no `motion_model`: its steady link model at each instant, as if the receiver kept up.

    A frame is delivered with the geometric mean of the chances at its instants. A steady model takes one direct
    channel, so frames in which the radios are at nearly the same place share one, and their cascaded channels are
    turned so that the phase between the two stays true.
    """
    channel = paths.channel(positions)
    count, instants, _ = channel.to_tag.shape
    mean_in, variance_in = paths.forward.elements[0].delay_moments()
    mean_out, variance_out = paths.backscatter.elements[0].delay_moments()
    radios = np.hstack([positions.source[:, instants // 2], positions.receiver[:, instants // 2]])
    cells = np.unique(np.round(radios / _SAME_DIRECT) * bool(paths.direct), axis=0, return_inverse=True)[1].ravel()
    parts = []
    for cell in range(cells.max() + 1):
        rows = np.flatnonzero(cells == cell)
        pair = paths.pair_in(rows[0])
        shared = np.array([taps.response(channel.offsets) for taps in (pair.direct, *pair.further_direct)])
        turn = np.exp(1j * (np.angle(shared)[:, None, None] - np.angle(channel.direct[:, rows])))
        from_tag, *further = (channel.from_tag[:, rows] * turn).reshape(len(shared), -1, len(channel.offsets))
        direct_delay = np.abs(pair.direct.gains) ** 2 @ pair.direct.delays / (pair.direct.power or 1)
        steady = CascadedChannel(
            channel.offsets,
            channel.to_tag[rows].reshape(from_tag.shape).astype(complex),
            from_tag,
            np.repeat(np.sqrt(variance_in + variance_out)[rows], instants),
            np.repeat((mean_in + mean_out)[rows] - direct_delay, instants),
            tuple(further),
        )
        parts.append((rows, pair, steady))

    def over_frames(inr: FloatArray, *quantities: Callable[[Performance], FloatArray]) -> FloatArray:
        values = np.empty((len(quantities), count, instants))
        for rows, pair, steady in parts:
            performance = predict(scheme, pair, steady, inr[rows].ravel())
            values[:, rows] = np.reshape([of(performance) for of in quantities], (len(quantities), -1, instants))
        return values

    def success(performance: Performance) -> FloatArray:
        return scheme.frame_success(paths.pair.source, performance, np.full(len(performance.ber), bits))

    def errors(inr: FloatArray) -> FrameErrors:
        # Each instant is taken under the interference of several parts, if the frame has more parts than instants.
        repeats = -(-inr.shape[1] // instants) if np.ptp(inr, axis=1).any() else 1
        levels = in_parts(inr, instants * repeats).reshape(count, instants, repeats)
        each = [over_frames(levels[..., part], lambda link: link.ber, success) for part in range(repeats)]
        ber, chance = np.concatenate(each, axis=2)
        return FrameErrors(ber.mean(axis=1), np.exp(np.log(np.maximum(chance, 1e-300)).mean(axis=1)))

    tag = paths.pair.tag
    quiet = np.zeros((count, instants))
    snr, incident = over_frames(quiet, lambda link: interfering_snr(tag, link), lambda link: link.incident)
    return FramesInMotion(snr, incident, errors)
