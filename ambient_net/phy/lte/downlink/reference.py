"""Cell-specific reference signals (CRS): TS 36.211 clause 6.10.1."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import ComplexArray, IntArray
from ambient_net.phy.lte.downlink.grid import SYMBOLS_PER_FRAME, qpsk
from ambient_net.phy.lte.sequences import gold_sequence
from ambient_net.phy.lte.slot import SYMBOLS_PER_SLOT

CELL_IDS = 504
PILOT_SPACING = 6
"""Subcarriers from one of a port's references to its next, within a symbol."""

_WIDEST = 110  # resource blocks for which the sequence is defined


class Pilots(NamedTuple):
    """One antenna port's references in a radio frame: m in each of n symbols."""

    symbols: IntArray
    """(n,) counted from the start of the frame."""
    subcarriers: IntArray
    """(n, m) counted from the lowest."""
    values: ComplexArray
    """(n, m)"""

    def estimates(self, elements: ComplexArray) -> ComplexArray:
        """(n, m) least-squares channel estimates Ĥ = Y·r*, from a frame's (140, subcarriers) resource elements."""
        return np.asarray(elements[self.symbols[:, None], self.subcarriers] * self.values.conj())


@lru_cache(maxsize=64)
def pilots(cell_id: int, port: int, resource_blocks: int) -> Pilots:
    """Ports 0 and 1 send in symbols 0 and 4 of every slot, and ports 2 and 3 in symbol 1.

    Subcarrier 6m + (v + N) mod 6 of the cell N carries r(m + 110 − N_RB). In symbol l of slot s, r is the Gold sequence
    with c_init = 2¹⁰·(7·(s + 1) + l + 1)·(2N + 1) + 2N + 1, as QPSK. The shift v is 0 or 3, by port and symbol.

    Example:
        >>> pilots(cell_id=1, port=0, resource_blocks=6).subcarriers[:2, :3].tolist()
        [[1, 7, 13], [4, 10, 16]]
    """
    symbols = np.flatnonzero(np.isin(np.arange(SYMBOLS_PER_FRAME) % SYMBOLS_PER_SLOT, (0, 4) if port < 2 else 1))
    shifts = (3 * (np.arange(len(symbols)) + port) + cell_id) % PILOT_SPACING
    subcarriers = shifts[:, None] + PILOT_SPACING * np.arange(2 * resource_blocks)
    seeds = (1024 * (symbols + SYMBOLS_PER_SLOT + 1) + 1) * (2 * cell_id + 1)
    bits = np.array([gold_sequence(seed, 4 * _WIDEST) for seed in seeds.tolist()])
    values = qpsk(bits)[:, _WIDEST - resource_blocks : _WIDEST + resource_blocks]
    return Pilots(symbols, subcarriers, values.astype(np.complex64))
