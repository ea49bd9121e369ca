"""Errors under dominant interferers, from the correlators' outputs in closed form for each symbol."""

import numpy as np

from ambient_net.arrays import ComplexArray, IntArray
from ambient_net.channel.fading import rayleigh
from ambient_net.schemes.interferers import DominantInterferers, in_parts
from ambient_net.schemes.switching import receiver, tag
from ambient_net.schemes.switching.parameters import SBPSK, LinkParameters


def draw_errors(
    parameters: LinkParameters, clock_ppm: float, interferers: DominantInterferers, rng: np.random.Generator
) -> IntArray:
    """(n,) bit errors in each frame, where the tags' sidebands are steady spectral lines."""
    frames = len(interferers.start)
    count = parameters.symbols(interferers.bits)
    size = parameters.word[0] * parameters.words
    bits = rng.integers(2, size=(frames, interferers.bits + -interferers.bits % size), dtype=np.uint8)
    symbols = tag.packets(parameters, bits.ravel(), parameters.words).reshape(frames, -1)
    own = interferers.amplitude[:, :1, None]
    outputs = own * parameters.modulation.symbols[symbols]
    upper = _correlator_leakage(parameters, interferers, count, rng)
    outputs[:, :count] += in_parts(interferers.noise, count)[..., None] * rayleigh((frames, count, 2), rng)
    for sideband, leaks in enumerate((upper, upper.conj())):
        outputs[:, :count, sideband] += (interferers.amplitude[:, None, 1:] @ leaks)[:, 0]
    if parameters.modulation == SBPSK and parameters.training and clock_ppm:
        outputs[:, :count] = _as_tracked(parameters, clock_ppm, interferers, outputs[:, :count])
    known_channel = None if parameters.training else np.broadcast_to(own, outputs.shape).reshape(-1, 2)
    read = receiver.decide(parameters, outputs.reshape(-1, 2), parameters.words, known_channel).reshape(frames, -1)
    return np.count_nonzero((read != bits)[:, : interferers.bits], axis=1)


def _as_tracked(
    parameters: LinkParameters, clock_ppm: float, interferers: DominantInterferers, outputs: ComplexArray
) -> ComplexArray:
    """The outputs, turning by the error of the receiver's fine clock search, which an interferer can mislead."""
    cycles = interferers.switch_frequency[:, 0] * parameters.symbol_time
    uncertainty = float(cycles.max()) * clock_ppm * 1e-6
    turns = 2j * np.pi * np.outer(np.arange(outputs.shape[1]), [1, -1])
    offset = cycles * (interferers.clock_ratio[:, 0] - 1) * (uncertainty <= receiver.FINE_SEARCH_RANGE)
    found = receiver.fine_offset(outputs * np.exp(np.multiply.outer(offset, turns)), uncertainty)
    return outputs * np.exp(np.multiply.outer(offset - found, turns))


def _correlator_leakage(
    parameters: LinkParameters, interferers: DominantInterferers, count: int, rng: np.random.Generator
) -> ComplexArray:
    """(frames, interferers, count) what a square wave with unit sidebands puts into the upper correlator.

    Each wanted symbol spans the end of one of the interferer's symbols and the start of the next. The lines that count
    are the interferer's two first sidebands, and its harmonic nearest to the wanted frequency.
    """
    time = parameters.symbol_time
    modulation = parameters.modulation
    whole, edge = np.divmod((interferers.start[:, 1:, None] - interferers.start[:, :1, None]) / time, 1)
    place = np.arange(-1, count) - whole.astype(int)
    known = place % (parameters.training + parameters.words * parameters.word[1]) < parameters.training
    keyed = np.where(known, modulation.training_bit, rng.integers(2, size=place.shape))
    sending = (place >= 0) & (place + 0.5 < (interferers.end - interferers.start)[:, 1:, None] / time)
    phasors = np.array(modulation.phasors)[keyed] * sending * np.exp(2j * np.pi * rng.random(edge.shape))
    cycles = (interferers.switch_frequency * interferers.clock_ratio * time)[..., None]
    wanted = cycles[:, :1]
    other = cycles[:, 1:]
    nearest = np.maximum(2 * (wanted // (2 * other)) + 1, 3)
    leaks = np.zeros((*edge.shape[:2], count), complex)
    for order, line in ((1, phasors), (-1, phasors.conj()), (nearest, phasors**nearest / nearest)):
        offset = order * other - wanted
        early = edge * np.sinc(offset * edge) * np.exp(1j * np.pi * offset * edge)
        late = np.sinc(offset) * np.exp(1j * np.pi * offset) - early
        turns = np.cumprod(np.broadcast_to(np.exp(2j * np.pi * offset), leaks.shape), axis=-1)
        leaks += turns * (early * line[..., :-1] + late * line[..., 1:])
    excitation = parameters.illuminator
    if excitation.modulated and not excitation.constant_envelope:  # its ripple spreads every line
        ripple = np.sqrt(excitation.leakage((other - wanted) / time, time, excitation))
        leaks += ripple * np.abs(phasors[..., 1:]) * rayleigh(leaks.shape, rng)
    return leaks
