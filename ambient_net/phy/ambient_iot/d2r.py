"""A device's transmission, from its block to its chips, and back from soft bits (clauses 6.1 and 8)."""

from functools import lru_cache

import numpy as np

from ambient_net.arrays import Bits, FloatArray
from ambient_net.phy import tail_biting
from ambient_net.phy.ambient_iot.crc import with_crc
from ambient_net.phy.ambient_iot.formats import D2rFormat

# The first bits of each amble, and the tap t of its recursion x[m + n] = x[m + t] + x[m], for n first bits.
_AMBLE_RECURSIONS = {7: ([1, 0, 0], 2), 31: ([0, 1, 0, 0, 1], 3)}


def amble(length: int) -> Bits:
    """The m-sequence of 7 or 31 bits that is both preamble and midamble (clause 8.3).

    Example:
        >>> amble(7).tolist()
        [1, 0, 0, 1, 1, 1, 0]
    """
    first, tap = _AMBLE_RECURSIONS[length]
    bits = list(first)
    for index in range(length - len(first)):
        bits.append(bits[index + tap] ^ bits[index])
    return np.array(bits, np.uint8)


@lru_cache(maxsize=64)
def known_signs(d2r: D2rFormat, block_bits: int) -> FloatArray:
    """(V,) +1 where an amble has a 0, −1 where it has a 1, and 0 at the coded bits."""
    coded_bits = d2r.coded_bits(block_bits)
    places = np.minimum(d2r.interval * np.arange(d2r.ambles(block_bits)), coded_bits)
    signs = np.tile(1.0 - 2 * amble(d2r.amble_bits), len(places))
    return np.insert(np.zeros(coded_bits), np.repeat(places, d2r.amble_bits), signs)


def frame(block: Bits, d2r: D2rFormat) -> Bits:
    """(V,) the bits on the air: the block with its CRC, repeated, then coded, and then given its ambles."""
    return frame_of_checked(with_crc(block), d2r, len(block))


def frame_of_checked(checked: Bits, d2r: D2rFormat, block_bits: int) -> Bits:
    """The same, for a block that has its CRC already."""
    coded = np.tile(checked, d2r.repetitions)
    if d2r.coded:
        coded = tail_biting.encode(coded)
    known = known_signs(d2r, block_bits)
    bits = (known < 0).astype(np.uint8)
    bits[known == 0] = coded
    return bits


def chips(bits: Bits, shift: int) -> FloatArray:
    """(2R·V,) +1 for high and −1 for low: R cycles of a square wave for each bit, inverted for a 1 (clause 8.4).

    Example:
        >>> chips(np.array([0, 1]), shift=2).tolist()
        [1.0, -1.0, 1.0, -1.0, -1.0, 1.0, -1.0, 1.0]
    """
    return np.outer(1.0 - 2 * bits, np.tile([1, -1], shift)).ravel()


def decode(soft: FloatArray, d2r: D2rFormat, block_bits: int) -> Bits:
    """The block and its CRC, from (V,) soft values that are positive for a 0.

    A tail-biting code turns a repeated block into a repeated codeword, so the copies are added before decoding.
    """
    coded = soft[known_signs(d2r, block_bits) == 0].reshape(d2r.repetitions, -1).sum(axis=0)
    return tail_biting.decode(-coded[None])[0] if d2r.coded else (coded < 0).astype(np.uint8)
