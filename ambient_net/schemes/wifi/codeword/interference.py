"""Errors in a tag's bits under dominant interferers: tags that shift the same packet to the same channel."""

import numpy as np
from scipy.interpolate import make_interp_spline

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.fading import rayleigh
from ambient_net.devices.tag import TagHardware
from ambient_net.phy.wifi_dsss.spreading import Spreading
from ambient_net.schemes.interferers import DominantInterferers, in_parts
from ambient_net.schemes.wifi.codeword.model import weight_before
from ambient_net.schemes.wifi.codeword.receiver import vote_weights
from ambient_net.schemes.wifi.codeword.tag import BARKER_SYMBOL_TIME
from ambient_net.schemes.wifi.dsss import track_symbols
from ambient_net.schemes.wifi.interference import packet_gains, with_link_losses
from ambient_net.schemes.wifi.link import CHANNEL_WIDTH
from ambient_net.schemes.wifi.timing import MARGINS_DB
from ambient_net.schemes.wifi.translation import sensitivity_margin_db

_DESPREAD_BPSK = Spreading(np.ones((1, 1), complex), phase_bits=1)


def draw_barker_errors(
    capacity: int,
    symbols_per_bit: int,
    timing_offsets: FloatArray,
    tag: TagHardware,
    group: DominantInterferers,
    rng: np.random.Generator,
) -> IntArray:
    """(frames,) wrong bits in each wanted frame on 802.11b, drawn on the despread Barker words.

    A mistimed tag weakens the words at the edges of its bits, and there a weaker interferer can outweigh it.

    Args:
        capacity: Tag bits in a packet.
        symbols_per_bit: Barker words in a tag bit.
        timing_offsets: (margins, quantiles) in seconds, of which each tag draws one for each packet.
        tag: Its sensitivity sets each tag's margin, among `MARGINS_DB`.
        group: The wanted frames and their interferers.
        rng: Draws bits, phases, offsets and noise.
    """
    bits = min(capacity, group.bits)
    gains = packet_gains(group, capacity, rng) * np.sqrt(CHANNEL_WIDTH * BARKER_SYMBOL_TIME)
    signs = rng.choice([-1, 1], (*gains.shape, bits + 1))
    signs[..., 0] = 1  # the part of the packet that tags leave alone
    offsets = _draw_timing_offsets(timing_offsets, tag, group, gains.shape[-1], rng)
    whole, fraction = np.divmod(offsets[..., None] / BARKER_SYMBOL_TIME, 1)
    bit_index = np.clip((np.arange(-1, bits * symbols_per_bit) - whole.astype(int)) // symbols_per_bit + 1, 0, bits)
    word_signs = np.take_along_axis(signs, bit_index, axis=-1)
    early = weight_before(fraction)
    words = np.sum(gains[..., None] * (early * word_signs[..., :-1] + (1 - early) * word_signs[..., 1:]), axis=1)

    received = words + rayleigh(words.shape, rng)
    _, quarter_turns = track_symbols(received[..., None], gains.sum(axis=1), _DESPREAD_BPSK)
    votes = (1 - quarter_turns).reshape(*words.shape[:2], bits, symbols_per_bit) @ vote_weights(symbols_per_bit)
    wrong_phase = votes * signs[:, 0, :, 1:] < 0
    wrong_bits = np.diff(wrong_phase, prepend=False).reshape(len(gains), -1)[:, : group.bits]
    return with_link_losses(np.count_nonzero(wrong_bits, axis=1), group, rng)


def _draw_timing_offsets(
    quantiles: FloatArray, tag: TagHardware, group: DominantInterferers, packets: int, rng: np.random.Generator
) -> FloatArray:
    """(frames, tags, packets) seconds by which each tag is late, at its own margin over its sensitivity.

    The link model's losses are taken to be the wanted tag's worst offsets. They count apart, and are left out here.
    """
    margin_db = sensitivity_margin_db(np.broadcast_to(group.incident, group.start.shape), tag)
    by_tag = make_interp_spline(MARGINS_DB, quantiles, k=1)(np.maximum(margin_db, MARGINS_DB[0]))
    smallest_first = np.take_along_axis(by_tag, np.argsort(np.abs(by_tag), axis=-1), axis=-1)
    ranks = quantiles.shape[1] * rng.random((*margin_db.shape, packets))
    ranks[:, 0] *= (1 - group.loss[:, None]) ** (1 / packets)
    return np.take_along_axis(smallest_first, ranks.astype(int), axis=-1)


def draw_ofdm_errors(samples: float, group: DominantInterferers, rng: np.random.Generator) -> IntArray:
    """(frames,) wrong bits in each wanted frame, on OFDM symbols of N = `samples` samples.

    The preamble, which all tags reflect, gives the reference phase θ = arg Σ g_i. With the tags' signs s_i, the
    decision is the sign of √(2N)·Re(exp(−jθ)·Σ g_i·s_i) + n.
    """
    symbols = group.bits + 1
    gains = group.amplitude[..., None] * group.sending(symbols)
    signs = rng.choice([-1, 1], gains.shape)
    reference = np.exp(1j * np.angle(gains.sum(axis=1)))
    statistic = (np.sum(gains * signs, axis=1) * reference.conj()).real * np.sqrt(2 * samples)
    wrong_phase = signs[:, 0] * statistic < in_parts(group.noise, symbols) * rng.standard_normal(statistic.shape)
    return with_link_losses(np.count_nonzero(np.diff(wrong_phase), axis=1), group, rng)
