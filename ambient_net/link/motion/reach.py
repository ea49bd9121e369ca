"""How near a radio must come to a tag, and which tags can therefore disturb each other."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.link.channel.neighbours import neighbour_power
from ambient_net.link.motion.channel import MovingLink
from ambient_net.schemes.motion import ChannelInTime
from ambient_net.units import from_db

_STRONG_GAIN = 1e-3  # amplitude to the far radio that is assumed where it is not known: a loss of 60 dB
_AT = 3.0  # metres at which the SNR is worked out, far enough for it to fall with the square of distance


def reach(moving: MovingLink, tag_moves: BoolArray) -> FloatArray:
    """(n,) metres from each tag within which the near radio gives it an SNR of 0 dB, over a line of sight.

    A radio near the tag has the tag's own channel to the far radio. With both antennas at their peak and the two paths
    in phase, the SNR γ falls as 1/d², so the reach is d·√γ(d). Only schemes with a `motion_model` are taken to have
    a reach; for the others it is infinite.
    """
    link = moving.link
    source = moving.source
    always_excited = link.tag.model_copy(update={"sensitivity": 0.0})
    model = link.scheme.motion_model(replace(moving.pair, tag=always_excited), 1, None)
    if model is None:
        return np.full(len(tag_moves), np.inf)
    gain = np.sqrt(moving.traced.paths(moving.far, source.carrier).power())
    gain = np.where(tag_moves | bool(moving.far.route), _STRONG_GAIN, gain)[:, None, None]
    antenna = from_db(moving.near.antenna.net_gain_db / 2)
    long_hop = gain * link.tag.antenna_amplitude
    short_hop = np.full_like(gain, source.wavelength / (4 * np.pi * _AT) * antenna * link.tag.antenna_amplitude)
    to_tag, from_tag = (short_hop, long_hop) if moving.near is source else (long_hop, short_hop)
    at_elements = (moving.receiver.antenna.elements, 1, 1, 1)
    direct, backscatter = (np.tile(hop, at_elements).astype(complex) for hop in (gain * antenna, from_tag))
    forward = to_tag.astype(complex)
    others = neighbour_power(link.scheme, moving.pair, lambda cell: moving.traced.paths(cell, cell.carrier))
    frames = model(ChannelInTime(np.zeros(1), direct, forward, backscatter, others))
    return _AT * np.sqrt(frames.snr[:, 0])


def local_schedules(
    slots: list[list[int]], points: FloatArray, reaches: FloatArray, everywhere: BoolArray
) -> list[list[list[int]]]:
    """One TDMA frame cut into several, so that only tags which one source can reach together wait for each other.

    Those are the tags whose reaches overlap. Each connected set of them gets a frame, whose slots are a greedy
    colouring: two of them share a slot only if they did before, or are out of each other's way.

    Args:
        slots: The tags in each slot, as indices into the other three.
        points: (n, 3) where the tags are.
        reaches: (n,) finite, in metres.
        everywhere: (n,) the tags that can meet any other, such as those that move.

    Example:
        >>> points = np.array([[0, 0, 0], [1, 0, 0], [250, 0, 0], [251, 0, 0], [500, 0, 0]])
        >>> local_schedules([[0], [1], [2], [3], [4]], points, np.full(5, 5.0), np.zeros(5, bool))
        [[[0], [1]], [[2], [3]], [[4]]]
    """
    tags = np.concatenate(slots)
    old_slot = np.repeat(np.arange(len(slots)), [len(slot) for slot in slots])
    points = points[tags]
    reaches = reaches[tags]
    one, other = KDTree(points).query_pairs(2 * reaches.max(), output_type="ndarray").T
    near = np.linalg.norm(points[one] - points[other], axis=1) <= reaches[one] + reaches[other]
    anywhere = np.flatnonzero(everywhere[tags])
    one = np.append(one[near], np.repeat(anywhere, len(tags)))
    other = np.append(other[near], np.tile(np.arange(len(tags)), len(anywhere)))
    graph = sparse.csr_array((np.ones(len(one)), (one, other)), shape=(len(tags), len(tags)))
    graph = graph + graph.T
    count, component = connected_components(graph, directed=False)
    frames: list[list[list[int]]] = [[] for _ in range(count)]
    new_slot = np.full(len(tags), -1)
    for index, tag in enumerate(tags.tolist()):
        neighbours = graph.indices[graph.indptr[index] : graph.indptr[index + 1]]
        taken = set(new_slot[neighbours[old_slot[neighbours] != old_slot[index]]].tolist())
        frame = frames[component[index]]
        new_slot[index] = next(slot for slot in range(len(frame) + 1) if slot not in taken)
        if new_slot[index] == len(frame):
            frame.append([])
        frame[new_slot[index]].append(tag)
    return frames
