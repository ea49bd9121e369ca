"""Which switching frequencies can share one phone's soundings.

The soundings sample each square wave with no filter before them, so all its harmonics fold into the band below half
the sounding rate. The power statistic also multiplies tags with each other.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import islice

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.schemes.lte_srs.tag import HEADER, PHASES, Keying, Modulation

# Summed coupling from equal tags. At BER 1e-2 it costs BPSK 0.5 dB, and FSK, which needs two tones a tag, 1.2 dB.
_BUDGET = {"bpsk": 0.04, "dbpsk": 0.04, "fsk": 0.06}
_MIXING = 0.0025  # a product of two tags over a tag's own signal, |ι/2|², for tags 20 dB below the direct path
_LEAST_ENERGY = 0.95  # share of a symbol's energy that must survive the removal of its mean: a choice
_MOST_TAGS = 16  # a choice, which bounds the search
_BEAM = 64  # frequencies considered, and sets kept at each step


def coupling(wanted: Keying, other: Keying) -> float:
    """What `other` adds to the noise of the detector for `wanted`, per unit of its own SNR, over all timings.

    A tag whose frequency is so near that its header passes for the wanted one counts in full.
    """
    if abs(wanted.cycles - other.cycles) * len(HEADER) < 1:
        return 1.0
    return min(float(_spectra(wanted)[0] @ _spectra(other)[1]), 1.0)


@lru_cache(maxsize=1024)
def _spectra(keying: Keying) -> tuple[FloatArray, FloatArray]:
    """The detector's power response and the tag's power spectrum under random bits, whose product is the coupling."""
    size = 2 * keying.soundings  # holds every lag between two soundings of a symbol
    data, pilot = keying.shapes()
    response, spectrum, lines = (
        np.mean(np.abs(np.fft.fft(rows, size)) ** 2, axis=0) for rows in (keying.templates()[0], data, pilot)
    )
    spectrum[::2] += 2 * lines[::2]  # the part that every FSK symbol shares repeats, and so makes lines
    # Real interference falls wholly into the one dimension that the detector uses; noise spreads over two.
    return 2 * response / size, spectrum / keying.soundings**2


@cache
def plan(modulation: Modulation, soundings: int, limit: float = 0.5) -> tuple[int, ...]:
    """Cycles per symbol for as many tags as a beam search fits within the budget, the least coupled first.

    All are below `limit` times the sounding rate, unless the symbol is too short to hold any such.
    """
    usable = list(islice(_candidates(modulation, soundings, limit), _BEAM))
    if not usable:
        return (soundings // 2,)
    cycles = np.array([int(keying.cycles) for keying in usable])
    responses, spectra = (np.array(part) for part in zip(*map(_spectra, usable), strict=True))
    couplings = responses @ spectra.T
    np.fill_diagonal(couplings, 0)
    beam = np.arange(len(usable))[:, None]
    while beam.shape[1] < min(_MOST_TAGS, len(usable)):
        rows, added = np.nonzero(np.all(beam[:, :, None] != np.arange(len(usable)), axis=1))
        sets = np.column_stack([beam[rows], added])
        sets = sets[np.sort(np.unique(np.sort(sets), axis=0, return_index=True)[1])]
        interference = couplings[sets[:, :, None], sets[:, None, :]].sum(axis=2)
        worst = np.round(interference + _MIXING * _mixing_products(cycles[sets], soundings), 9).max(axis=1)
        best = np.argsort(worst, kind="stable")[:_BEAM]
        if worst[best[0]] > _BUDGET[modulation]:
            break
        beam = sets[best]
    return tuple(cycles[beam[0]].tolist())


def _candidates(modulation: Modulation, soundings: int, limit: float) -> Iterator[Keying]:
    """Symbols of whole cycles, fastest first, down to a sixteenth of the sounding rate.

    Slower subcarriers are assumed to be masked by the Doppler spread from moving people.
    """
    step = 2 if modulation == "fsk" else 1
    for cycles in range(step, int(soundings * limit), step)[::-1]:
        keying = Keying(modulation, soundings, cycles)
        if (
            16 * cycles > soundings
            and np.sum(keying.shapes()[0] ** 2) >= _LEAST_ENERGY * PHASES * keying.distinct_soundings
        ):
            yield keying


def _mixing_products(sets: IntArray, soundings: int) -> IntArray:
    """For each tag of each set: how many sums and differences of two tags' frequencies fold onto its own."""
    one, other = (sets[:, index] for index in np.triu_indices(sets.shape[1], 1))
    products = np.concatenate([one + other, np.abs(one - other)], axis=1)
    folded = np.minimum(products, soundings - products)
    return np.sum(sets[:, :, None] == folded[:, None, :], axis=2)
