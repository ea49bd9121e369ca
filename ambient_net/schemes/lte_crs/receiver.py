"""Finds a tag's frame in a phone's channel estimates, and reads it.

A branch is one of the cell's antenna ports at one of the phone's elements. The receiver is told neither the channels
nor the noise, nor when the frame begins, nor how far off the tag's clock is.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy.lte.downlink.grid import CENTRE
from ambient_net.phy.lte.downlink.reference import pilots
from ambient_net.phy.lte.downlink.tracking import RadioFrame
from ambient_net.schemes.lte_crs.tag import Framing
from ambient_net.schemes.lte_srs.receiver import clock_timings, correlation_tables, signless_scores
from ambient_net.schemes.lte_srs.tag import HEADER, PHASES, Modulation

# Both are design choices.
_TREND_SLOTS = 6.0  # s.d. of a Gaussian window, which follows fading at 7 Hz within 1 % and passes tones from 125 Hz
_SLIPS = range(-2, 3)  # whole symbols from the likeliest start, at which the frame is also decoded


def channel_power(estimates: ComplexArray) -> ComplexArray:
    """Σ Ĥ[k + 1]·Ĥ*[k] over the last axis, which holds one symbol's references.

    Its magnitude measures the channel's power, as Σ |Ĥ[k]|² does. But noise does not add to its mean, so other cells'
    bursts of traffic do not pass for a tag. Its phase is the error in timing.
    """
    return np.asarray(np.vecdot(estimates[..., :-1], estimates[..., 1:]))


def powers_in(frames: Sequence[RadioFrame], ports: int) -> ComplexArray:
    """(ports, estimates) the `channel_power` through consecutive frames of a recording, in whole slots."""
    references = [pilots(frames[0].lock.cell_id, port, CENTRE.resource_blocks) for port in range(ports)]
    powers = np.hstack([[channel_power(own.estimates(frame.elements)) for own in references] for frame in frames])
    by_slot = powers.reshape(ports, -1, 2)
    return by_slot[:, by_slot[0].all(axis=1)].reshape(ports, -1)


def read(framing: Framing, powers: ComplexArray, bits: int, clock_ppm: float = 0.0) -> Bits:
    """The bits of the likeliest frame in the (branches, estimates) `channel_power` of whole slots.

    The symbols' timing is that at which they hold the most energy. The frame's start is then that at which the header
    and the decoded bits fit the symbols best, since in a coded frame the header alone is too weak to tell.
    """
    keying = framing.keying
    data, pilot = np.swapaxes([correlation_tables(keying, branch) for branch in _contrast(powers)], 0, 1)
    timings = clock_timings(keying, framing.length(bits), clock_ppm, data.shape[1])
    by_branch = [signless_scores(*own, timings) for own in zip(data, pilot, strict=True)]
    scores = [np.sum(of_timing, axis=0) for of_timing in zip(*by_branch, strict=True)]
    likeliest = int(np.argmax([score.max() for score in scores]))
    found = timings[likeliest] + scores[likeliest].argmax()
    header = keying.decode(HEADER)

    def decoded(ticks: IntArray) -> tuple[float, Bits]:
        soft = _soft_values(keying.modulation, data[:, ticks], pilot[:, ticks])
        message = framing.decode(soft[len(HEADER) :])
        return float(soft @ (2.0 * np.concatenate([header, framing.encode(message)]) - 1)), message

    slipped = [found + slip * keying.soundings * PHASES for slip in _SLIPS]
    frames = [decoded(ticks) for ticks in slipped if ticks[0] >= 0 and ticks[-1] < data.shape[1]]
    return max(frames, key=lambda frame: frame[0])[1]


def _contrast(powers: ComplexArray) -> FloatArray:
    """Each branch's power less its slow trend, at unit variance.

    A slot's two estimates lie on different subcarriers, so each has a trend of its own.
    """
    by_slot = powers.reshape(len(powers), -1, 2).astype(complex)
    trend = ndimage.gaussian_filter1d(by_slot, _TREND_SLOTS, axis=1)
    contrast = ((by_slot - trend) * np.exp(-1j * np.angle(trend))).real.reshape(len(powers), -1)
    return np.asarray(contrast / np.maximum(contrast.std(axis=1, keepdims=True), 1e-300))


def _soft_values(modulation: Modulation, data: FloatArray, pilot: FloatArray) -> FloatArray:
    """(symbols,) positive for a one, from the (branches, symbols) correlations.

    In FSK, data × pilot is half the difference of the two tones' energies. So FSK and DBPSK add the branches by the
    square law, and need no sign of the contrast. BPSK weighs each branch by its correlation with the header.
    """
    if modulation == "fsk":
        return np.asarray(np.sum(data * pilot, axis=0))
    if modulation == "dbpsk":
        return np.append(0, -np.sum(data[:, 1:] * data[:, :-1], axis=0))
    return np.asarray(data[:, : len(HEADER)] @ (2.0 * HEADER - 1) @ data)
