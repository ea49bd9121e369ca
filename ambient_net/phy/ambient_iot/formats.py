"""The settings of both directions, the lengths of their transmissions, and when a device answers."""

import math
from dataclasses import dataclass

TAU = 2e-3 / 15
"""τ in seconds, the unit of D2R durations (clause 4.2)."""
MAX_BLOCK_BITS = 8 * 125
CLOCK_TOLERANCE = 0.1
"""The share by which a device's clock may be off. Derived from TS 38.191's reply times and channel bandwidths."""

BIT_TIMES = tuple(TAU / divisor for divisor in (0.5, 1, 2, 4, 8, 16, 32, 96))
"""Seconds of a D2R bit, by code point (TS 38.391 Table 6.2.1.6-1)."""
LARGEST_SHIFTS = (128, 64, 32, 16, 8, 4, 2, 1)
"""The largest factor R of the small frequency shift, by the same code point."""

RESOURCE_BLOCKS = {2: 1, 6: 1, 12: 2, 24: 3}
"""The fewest that carry each number M of R2D chips in an OFDM symbol (Table 4.3.3.3-1)."""
SYMBOL_TIME = 1e-3 / 14
"""Mean seconds of an OFDM symbol with its cyclic prefix."""
START_SYMBOLS = 2
"""OFDM symbols of the start indicator."""

_FRAMING_CHIPS = 8  # clock acquisition and postamble
_SHORT_BLOCK_BITS = 24
_ROUNDING = 1 + 1e-9


def crc_bits(block_bits: int) -> int:
    """The length of a block's CRC, in either direction (clauses 6.1.2.1 and 6.2.2.1)."""
    return 16 if block_bits > _SHORT_BLOCK_BITS else 6


@dataclass(frozen=True)
class R2dFormat:
    """How a reader sends its messages (clause 6.2).

    Example:
        >>> R2dFormat(chips_per_symbol=6).symbols(96)
        41
    """

    chips_per_symbol: int = 6
    """M, a key of `RESOURCE_BLOCKS`."""

    @property
    def free_chips(self) -> int:
        """The chips of a symbol that carry anything. With M = 24 the last two are forced on."""
        return 22 if self.chips_per_symbol == 24 else self.chips_per_symbol

    def chips(self, block_bits: int) -> int:
        """Chips from the clock acquisition part to the postamble, without forced ones."""
        return 2 * (block_bits + crc_bits(block_bits)) + _FRAMING_CHIPS

    def symbols(self, block_bits: int) -> int:
        """OFDM symbols of a whole transmission."""
        return START_SYMBOLS + math.ceil(self.chips(block_bits) / self.free_chips)

    def duration(self, block_bits: int) -> float:
        """Seconds of a transmission whose block has so many bits before its CRC."""
        return self.symbols(block_bits) * SYMBOL_TIME


@dataclass(frozen=True)
class D2rFormat:
    """How a reader schedules its devices' transmissions (clauses 6.1 and 7.1), but for each one's frequency shift.

    Example:
        >>> slowest = D2rFormat(bit_time=2 * TAU)
        >>> slowest.frame_bits(96), round(slowest.duration(96) * 1e3, 2)
        (584, 155.73)
    """

    bit_time: float
    """Seconds of a bit on the air: one of `BIT_TIMES`."""
    coded: bool = True
    """Whether the convolutional code of rate 1/3 is on."""
    repetitions: int = 1
    """R_block, 1 or 2."""
    amble_bits: int = 31
    """Length of the preamble and of each midamble, 7 or 31."""
    base_interval: int = 48
    """Bits between ambles at the longest bit time: 48, 96, 168 or 240."""
    additional_midamble: bool = False
    """Whether a last, shorter stretch of bits gets a midamble too."""

    @property
    def interval(self) -> int:
        """I_bit, the bits between ambles. They last as long at every bit time."""
        return self.base_interval * round(BIT_TIMES[0] / self.bit_time)

    @property
    def expansion(self) -> int:
        """Bits on the air for each bit of the block and its CRC."""
        return self.repetitions * (3 if self.coded else 1)

    def coded_bits(self, block_bits: int) -> int:
        """E, the bits on the air without the ambles."""
        return (block_bits + crc_bits(block_bits)) * self.expansion

    def ambles(self, block_bits: int) -> int:
        """The preamble and the midambles, counted together (clause 6.1.3)."""
        stretches = self.coded_bits(block_bits) / self.interval
        return 1 + (math.ceil(stretches) if self.additional_midamble else math.floor(stretches))

    def frame_bits(self, block_bits: int) -> int:
        """V, all the bits on the air."""
        return self.coded_bits(block_bits) + self.amble_bits * self.ambles(block_bits)

    def duration(self, block_bits: int) -> float:
        """Nominal seconds of a transmission whose block has so many bits before its CRC."""
        return self.frame_bits(block_bits) * self.bit_time

    def chip_time(self, shift: int) -> float:
        """Seconds of a chip under the frequency shift of factor R."""
        return self.bit_time / (2 * shift)


@dataclass(frozen=True)
class ReplyTiming:
    """Nominal seconds from the end of an R2D transmission to the start of the D2R one that answers it (clause 7.1.2).

    Example:
        >>> timing = ReplyTiming(R2dFormat(), D2rFormat(2 * TAU), shift=8)
        >>> round(timing.msg1(slot=0) * 1e6, 1), round(timing.msg1(slot=1) * 1e3, 1)
        (666.7, 43.5)
    """

    r2d: R2dFormat
    d2r: D2rFormat
    shift: int
    """The device's factor R. For Msg1 and for the answer to Msg2, the smallest of those on offer."""

    @property
    def offset(self) -> float:
        """T_offset (Table 7.1.2-3)."""
        if not self._chip_is_within(TAU / 4):
            return 10 * TAU
        if not self._chip_is_within(TAU / 32):
            return 5 * TAU
        if not self._chip_is_within(TAU / 64) or self.r2d.chips_per_symbol == 2:
            return TAU
        return TAU / 4

    @property
    def reader_gap(self) -> float:
        """T_D2R_min of TS 38.191 clause 9.3. That a reader waits so long after a D2R transmission is not verified."""
        return max(3 * self.d2r.chip_time(self.shift), 10e-6)

    def msg1(self, slot: int) -> float:
        """For the 16-bit random ID, in time slot 0 or 1."""
        return 1.25 * (self.offset + self.d2r.duration(16)) if slot else self.offset

    def answer(self, block_bits: int, is_first: bool = True) -> float:
        """For data. `is_first` says that they answer Msg2 or a contention-free page (Tables 7.1.2-1 and 7.1.2-2)."""
        if not self.d2r.coded:
            return self.offset
        if block_bits > 8 * 32:
            return self.offset + (8 if block_bits > 8 * 64 else 4) * TAU
        if is_first:
            return self.offset + TAU * self._chip_is_within(TAU / 32)
        return self.offset + 2 * TAU

    def listening_time(self, block_bits: int) -> float:
        """Until the answer of the device with the slowest clock is over."""
        return (self.answer(block_bits) + self.d2r.duration(block_bits) + self.d2r.bit_time) / (1 - CLOCK_TOLERANCE)

    def _chip_is_within(self, seconds: float) -> bool:
        return self.d2r.chip_time(self.shift) <= seconds * _ROUNDING
