"""The time and frequency resources of a phone's SRS: TS 36.211 clause 5.5.3 and TS 36.213 clause 8.2."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ambient_net.arrays import FloatArray, IntArray

SUBCARRIER_SPACING = 15e3
BLOCK_SUBCARRIERS = 12
SUBFRAME = 1e-3
COMBS = 2
CYCLIC_SHIFTS = 8
_FRAME_NUMBER_PERIOD = 10_240  # subframes after which the frame number n_f, and the hopping with it, starts again

RESOURCE_BLOCKS = {1.4e6: 6, 3e6: 15, 5e6: 25, 10e6: 50, 15e6: 75, 20e6: 100}
"""By channel bandwidth: TS 36.101, table 5.6-1."""

PERIODS = (2, 5, 10, 20, 40, 80, 160, 320)
"""In subframes. Every offset below the period is allowed: TS 36.213, table 8.2-1."""

# m_SRS,b of TS 36.211, tables 5.5.3.2-1 to -4. They are four windows of eight rows on this one list.
_TREES = (
    (96, 48, 24, 4),
    (96, 32, 16, 4),
    (80, 40, 20, 4),
    (72, 24, 12, 4),
    (64, 32, 16, 4),
    (60, 20, 4, 4),
    (48, 24, 12, 4),
    (48, 16, 8, 4),
    (40, 20, 4, 4),
    (36, 12, 4, 4),
    (32, 16, 8, 4),
    (24, 4, 4, 4),
    (20, 4, 4, 4),
    (16, 4, 4, 4),
    (12, 4, 4, 4),
    (8, 4, 4, 4),
    (4, 4, 4, 4),
)
_FIRST_ROW = {40: 9, 60: 6, 80: 3, 110: 0}  # by the widest uplink that a table serves


@cache
def bandwidth_table(resource_blocks: int) -> tuple[tuple[int, ...], ...]:
    """Resource blocks sounded on an uplink of that width, indexed by C_SRS and then B_SRS."""
    first = next(row for widest, row in _FIRST_ROW.items() if resource_blocks <= widest)
    return _TREES[first : first + 8]


@dataclass(frozen=True)
class Sounding:
    """One phone's SRS, with the standard's symbol for each field. Subframes count on from frame 0: 10·n_f + k."""

    resource_blocks: int = 50  # N_RB^UL
    bandwidth_config: int = 0  # C_SRS
    bandwidth_level: int = 0  # B_SRS
    hopping_level: int = 3  # b_hop; the sounding hops if this is below B_SRS
    position: int = 0  # n_RRC
    comb: int = 0  # k_TC
    cyclic_shift: int = 0  # n_SRS^cs
    period: int = 2  # T_SRS
    offset: int = 0  # T_offset
    cell_id: int = 0  # N_ID^cell
    group_hopping: bool = False
    sequence_hopping: bool = False
    group_assignment: int = 0  # Δ_ss

    def __post_init__(self) -> None:
        allowed = {
            "resource_blocks": range(6, 111),
            "bandwidth_config": range(8),
            "bandwidth_level": range(4),
            "hopping_level": range(4),
            "position": range(24),
            "comb": range(COMBS),
            "cyclic_shift": range(CYCLIC_SHIFTS),
            "period": PERIODS,
            "offset": range(self.period),
            "cell_id": range(504),
            "group_assignment": range(30),
        }
        for name, values in allowed.items():
            if getattr(self, name) not in values:
                raise ValueError(f"the standard does not allow {name} = {getattr(self, name)}")
        if self._tree[0] > self.resource_blocks:
            raise ValueError(f"C_SRS = {self.bandwidth_config} is wider than {self.resource_blocks} resource blocks")

    @property
    def _tree(self) -> tuple[int, ...]:
        return bandwidth_table(self.resource_blocks)[self.bandwidth_config]

    @property
    def blocks(self) -> int:
        """Resource blocks that one sounding spans."""
        return self._tree[self.bandwidth_level]

    @property
    def length(self) -> int:
        """M_sc: the subcarriers of one sounding."""
        return self.blocks * BLOCK_SUBCARRIERS // COMBS

    @property
    def width(self) -> float:
        """Hertz that one sounding spans."""
        return self.blocks * BLOCK_SUBCARRIERS * SUBCARRIER_SPACING

    def subframes(self, count: int) -> IntArray:
        """The first `count` subframes that end in a sounding."""
        return self.offset + self.period * np.arange(count)

    def subcarriers(self, subframes: IntArray | int) -> IntArray:
        """The subcarriers that the SRS occupies, counted from the lowest of the uplink (TS 36.211 clause 5.5.3.2).

        Every second subcarrier is used, from k₀ = 12·(⌊N_RB/2⌋ − m_SRS,0/2 + Σ_b m_SRS,b·n_b) + k_TC on. At level b of
        the bandwidth tree, n_b = (F_b + ⌊4·n_RRC / m_SRS,b⌋) mod N_b, where F_b is the hopping pattern, or 0 if that
        level does not hop.

        Args:
            subframes: (...) subframe numbers.

        Returns:
            (..., length) subcarrier indices.

        Example:
            >>> Sounding(resource_blocks=50).subcarriers(0)[:3].tolist()  # 48 blocks in the middle of 50
            [12, 14, 16]
        """
        tree = self._tree
        n_srs = np.asarray(subframes) % _FRAME_NUMBER_PERIOD // self.period
        first = np.full(n_srs.shape, self.resource_blocks // 2 - tree[0] // 2)
        cycle = 1
        for level in range(1, self.bandwidth_level + 1):
            branches = tree[level - 1] // tree[level]
            hop = np.zeros_like(n_srs)
            if level > self.hopping_level:
                step = n_srs // cycle % branches
                hop = branches // 2 * step + (0 if branches % 2 else step // 2)  # F_b(n_SRS)
                cycle *= branches
            first = first + tree[level] * ((hop + 4 * self.position // tree[level]) % branches)
        return np.add.outer(first * BLOCK_SUBCARRIERS + self.comb, COMBS * np.arange(self.length))

    def frequencies(self, subframes: IntArray | int = 0) -> FloatArray:
        """The same subcarriers in hertz from the carrier, which lies midway between two of them."""
        return (self.subcarriers(subframes) - self.resource_blocks * BLOCK_SUBCARRIERS / 2 + 0.5) * SUBCARRIER_SPACING

    @property
    def fft_size(self) -> int:
        """The least power of two that holds the uplink."""
        return 2 ** math.ceil(math.log2(self.resource_blocks * BLOCK_SUBCARRIERS))

    @property
    def sample_rate(self) -> float:
        return self.fft_size * SUBCARRIER_SPACING
