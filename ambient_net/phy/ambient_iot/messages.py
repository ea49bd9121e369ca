"""The messages of an inventory in TS 38.391 V19.4.0, clause 6, as strings of "0" and "1" without their CRC.

The fields follow one open implementation's reading of that text. R2D is reader to device, and D2R is device to reader.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ambient_net.phy.ambient_iot.formats import BIT_TIMES, MAX_BLOCK_BITS, D2rFormat

SHIFTS = (1, 2, 4, 8, 16, 32, 64, 128)
"""The factors R of the small frequency shift, by frequency index."""
MIDAMBLE_INTERVALS = (48, 96, 168, 240)
"""Bits between midambles at the longest bit, by code point."""
RANDOM_ID_BITS = 16
"""Msg1 is a random ID of this length, and nothing more."""
DATA_HEADER_BYTES = 2
"""Of a D2R data message."""
MOST_BYTES = MAX_BLOCK_BITS // 8
"""In a transport block."""

_PAGING = "001"
_RESPONSE = "011"
_NACK = "101"
_TYPE_AND_SIZE_BITS = 10
_SECURITY_BITS = 128
_MOST_ENTRIES = 8


@dataclass(frozen=True)
class Scheduling:
    """How devices are to send their answer (clause 6.2.1.6). Each message carries only some of the fields."""

    d2r: D2rFormat
    shifts: tuple[int, ...] = (1,)
    """The factors R on offer, in rising order."""
    time_slots: int = 1
    """X, for Msg1. Only a page with contention has it."""
    block_bytes: int | None = None
    """The size of the answer. A page with contention lacks it."""

    def bits(self) -> str:
        """18 bits without `block_bytes`, and otherwise 24."""
        if not self.shifts or not set(self.shifts) <= set(SHIFTS):
            raise ValueError(f"the message cannot offer the shifts {self.shifts}")
        common = (
            _code(self.d2r.bit_time, BIT_TIMES)
            + "".join(f"{shift in self.shifts:d}" for shift in SHIFTS)
            + _code(self.d2r.repetitions, (1, 2))
            + _code(self.d2r.coded, (True, False))
            + _code(self.d2r.base_interval, MIDAMBLE_INTERVALS)
            + _code(self.d2r.amble_bits, (7, 31))
            + _code(self.d2r.additional_midamble, (False, True))
        )
        if self.block_bytes is None:
            return _code(self.time_slots, (1, 2)) + common
        return common + _code(self.block_bytes, tuple(range(1, MOST_BYTES + 1)))


@dataclass(frozen=True)
class Paging:
    """A page with contention: the devices that it addresses draw one of 2ⁿ access occasions.

    Example:
        >>> offer = Scheduling(D2rFormat(BIT_TIMES[2]), shifts=(2, 4, 8, 16))
        >>> f"{int(Paging(offer, transaction=5, n=4).bits, 2):X}"
        '2151484F0100'
    """

    scheduling: Scheduling
    transaction: int
    n: int
    paging_id: str | None = None
    """The bits that name a device or a group. None pages all."""
    k: int = 1
    """The triggers, 1 or 4, after which a device stops waiting for Msg2."""
    security: int | None = None
    """The security parameter of 128 bits."""

    @property
    def bits(self) -> str:
        paging_id = "0" if self.paging_id is None else f"1{_number(len(self.paging_id), 10)}{self.paging_id}"
        access = _number(self.n, 4) + replace(self.scheduling, block_bytes=None).bits() + _code(self.k, (1, 4))
        security = _optional(self.security, _SECURITY_BITS)
        return _message(_PAGING, f"{security}1{_number(self.transaction, 6)}{paging_id}{access}")


class Echo(NamedTuple):
    """One entry of Msg2."""

    random_id: int
    shift: int | None = None
    """The factor R on which that Msg1 came. All entries of a message have it, or none."""
    as_id: int | None = None
    """The access-stratum ID that the reader assigns. Without one, the random ID serves."""


@dataclass(frozen=True)
class RandomIdResponse:
    """Msg2. The device of the i-th entry sends Msg3 on the i-th of the shifts on offer."""

    scheduling: Scheduling
    entries: tuple[Echo, ...]

    @property
    def bits(self) -> str:
        if not 1 <= len(self.entries) <= _MOST_ENTRIES:
            raise ValueError(f"Msg2 has 1 to {_MOST_ENTRIES} entries")
        if self.scheduling.block_bytes is None:
            raise ValueError("Msg2 needs block_bytes")
        has_shifts = any(entry.shift for entry in self.entries)
        body = f"{self.scheduling.bits()}{has_shifts:d}"
        for entry in self.entries:
            body += _code(entry.shift, SHIFTS) if has_shifts else ""
            body += _number(entry.random_id, RANDOM_ID_BITS) + _optional(entry.as_id, 16)
        return _message(_RESPONSE, body)


@dataclass(frozen=True)
class Nack:
    """Tells devices that their Msg3 was lost. No message tells them that it arrived."""

    as_ids: tuple[int, ...]

    @property
    def bits(self) -> str:
        if not self.as_ids:
            raise ValueError("a NACK names at least one device")
        return _message(_NACK, "000000" + "".join(_number(as_id, 16) for as_id in self.as_ids))


@dataclass(frozen=True)
class Trigger:
    """The access trigger, which opens the next set of access occasions."""

    bits = "010"


R2dMessage = Paging | Trigger | RandomIdResponse | Nack


def _message(kind: str, body: str) -> str:
    """The type, the message's length in bytes less one, the body, and zeros up to a whole byte."""
    size = -(-(_TYPE_AND_SIZE_BITS + len(body)) // 8)
    if size > MOST_BYTES:
        raise ValueError(f"a message has at most {MOST_BYTES} bytes, and this one has {size}")
    return f"{kind}{size - 1:07b}{body}".ljust(8 * size, "0")


def _number(value: int, width: int) -> str:
    if not 0 <= value < 1 << width:
        raise ValueError(f"{value} does not fit in {width} bits")
    return f"{value:0{width}b}"


def _optional(value: int | None, width: int) -> str:
    return "0" if value is None else "1" + _number(value, width)


def _code(value: Any, values: tuple[Any, ...]) -> str:
    """Code point k stands for the k-th of the values."""
    if value not in values:
        raise ValueError(f"{value} has no code point")
    return _number(values.index(value), (len(values) - 1).bit_length())
