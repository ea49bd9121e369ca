"""Uplink reference signal sequences: TS 36.211 clauses 5.5.1 and 7.2."""

import math
from functools import cache

import numpy as np

from ambient_net.arrays import Bits, ComplexArray
from ambient_net.phy.lte.slot import SLOTS_PER_FRAME
from ambient_net.phy.lte.sounding import CYCLIC_SHIFTS, Sounding

GROUPS = 30

# φ(n) of table 5.5.1.2-2, a row per group. The digits 0 to 3 stand for −3, −1, 1 and 3.
_LENGTH_24 = (
    "132031230323032212303010",
    "030002003122232130023220",
    "313322033332131221011233",
    "102230220112323213220101",
    "111001223313121021002011",
    "022312320202211310300022",
    "221130030211212210121310",
    "033110132323221321230112",
    "023021030311112000200020",
    "220331013033312202122022",
    "120031311000100212331213",
    "233002321000330331031202",
    "233222112031220331030101",
    "311110133212333122023103",
    "003232032322331102013223",
    "112023021013232100110001",
    "103111122032332120202201",
    "231331021033312231013111",
    "222221310223020122003220",
    "233210313330212101231300",
    "103000110103230131213021",
    "002212121320121211330120",
    "010321010030301232023310",
    "111133323302313133032133",
    "213310301131311222211013",
    "212131322110220230220011",
    "012322011030320302120222",
    "103322310111320013010101",
    "101120112102202003221311",
    "221101313123213230021123",
)


def base_sequence(group: int, number: int, length: int) -> ComplexArray:
    """The base sequence r̄_{u,v} of TS 36.211 clause 5.5.1.

    From 36 subcarriers on it is a cyclically extended Zadoff-Chu sequence, exp(−jπ·q·m·(m + 1) / N_ZC) with
    m = n mod N_ZC. N_ZC is the largest prime below the length, and the root is q = ⌊q̄ + ½⌋ + v·(−1)^⌊2q̄⌋ with
    q̄ = N_ZC·(u + 1)/31. For 24 subcarriers it is exp(jπ·φ(n)/4), with φ from table 5.5.1.2-2.

    Args:
        group: Sequence group u, from 0 to 29.
        number: Base sequence number v, 0 or 1.
        length: Subcarriers M_sc, a multiple of 12 from 24 on.

    Returns:
        (length,) values of unit magnitude.
    """
    if length == 24:
        return np.exp(0.25j * np.pi * (2 * np.array(list(_LENGTH_24[group]), dtype=int) - 3))
    prime = next(n for n in range(length - 1, 1, -1) if all(n % d for d in range(2, math.isqrt(n) + 1)))
    q_bar = prime * (group + 1) / 31
    root = math.floor(q_bar + 0.5) + number * (-1) ** math.floor(2 * q_bar)
    m = np.arange(length) % prime
    return np.exp(-1j * np.pi * (root * m * (m + 1) % (2 * prime)) / prime)


@cache
def gold_sequence(seed: int, length: int) -> Bits:
    """The length-31 Gold sequence c(n) = x₁(n + 1600) ⊕ x₂(n + 1600) of TS 36.211 clause 7.2.

    x₁(n + 31) = x₁(n + 3) ⊕ x₁(n) starts from 1, and x₂(n + 31) = x₂(n + 3) ⊕ x₂(n + 2) ⊕ x₂(n + 1) ⊕ x₂(n) starts
    from c_init = `seed`.
    """
    x1 = 1
    x2 = seed
    bits = []
    for _ in range(1600 + length):
        bits.append((x1 ^ x2) & 1)
        x1 = x1 >> 1 | ((x1 & 0b1001).bit_count() & 1) << 30
        x2 = x2 >> 1 | ((x2 & 0b1111).bit_count() & 1) << 30
    return np.array(bits[1600:], dtype=np.uint8)


def group_and_number(sounding: Sounding, slot: int) -> tuple[int, int]:
    """(u, v) in that slot of a frame. Group hopping, where it is on, rules out sequence hopping."""
    cell = sounding.cell_id
    if sounding.group_hopping:
        pattern = np.packbits(gold_sequence(cell // GROUPS, 8 * SLOTS_PER_FRAME), bitorder="little")
        return (int(pattern[slot]) + cell) % GROUPS, 0
    if sounding.sequence_hopping and sounding.length >= 72:
        seed = cell // GROUPS * 32 + (cell + sounding.group_assignment) % GROUPS
        return cell % GROUPS, int(gold_sequence(seed, SLOTS_PER_FRAME)[slot])
    return cell % GROUPS, 0


def srs_sequence(sounding: Sounding, subframe: int) -> ComplexArray:
    """The (M_sc,) SRS of that subframe: r(n) = exp(j·2π·n·n_cs / 8)·r̄_{u,v}(n), TS 36.211 clause 5.5.3.1."""
    base = base_sequence(*group_and_number(sounding, (2 * subframe + 1) % SLOTS_PER_FRAME), sounding.length)
    return base * np.exp(2j * np.pi * sounding.cyclic_shift / CYCLIC_SHIFTS * np.arange(sounding.length))
