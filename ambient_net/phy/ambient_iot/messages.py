"""The MAC messages of TS 38.391 V19.4.0, clause 6, as strings of "0" and "1" without their CRC.

The fields follow one open implementation's reading of that text. R2D is reader to device, and D2R is device to reader.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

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

_PAGING, _RESPONSE, _DATA, _NACK = "001", "011", "100", "101"
_TYPE_AND_SIZE_BITS = 10
_SECURITY_BITS = 128
_MOST_ENTRIES = 8


class _Fields:
    """Reads a message's fields from left to right."""

    def __init__(self, bits: str) -> None:
        self.left = bits

    def bits(self, width: int) -> str:
        if width > len(self.left):
            raise ValueError("the message ends within a field")
        taken = self.left[:width]
        self.left = self.left[width:]
        return taken

    def number(self, width: int) -> int:
        return int(self.bits(width), 2)

    def flag(self) -> bool:
        return self.bits(1) == "1"

    def choice(self, values: tuple[Any, ...]) -> Any:
        return values[self.number(_width(values))]

    def optional(self, width: int) -> int | None:
        return self.number(width) if self.flag() else None

    def octets(self, count: int) -> bytes:
        return bytes(self.number(8) for _ in range(count))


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

    def bits(self, one_shift: bool = False) -> str:
        """18 bits without `block_bytes`, and otherwise 24, or 19 with a frequency index in place of the bit map."""
        indices = [_code(shift, SHIFTS) for shift in self.shifts]
        if not indices or (one_shift and len(indices) > 1):
            raise ValueError(f"the message cannot offer {len(indices)} shifts")
        shifts = indices[0] if one_shift else "".join(f"{shift in self.shifts:d}" for shift in SHIFTS)
        common = (
            _code(self.d2r.bit_time, BIT_TIMES)
            + shifts
            + _code(self.d2r.repetitions, (1, 2))
            + _code(self.d2r.coded, (True, False))
            + _code(self.d2r.base_interval, MIDAMBLE_INTERVALS)
            + _code(self.d2r.amble_bits, (7, 31))
            + _code(self.d2r.additional_midamble, (False, True))
        )
        if self.block_bytes is None:
            return _code(self.time_slots, (1, 2)) + common
        return common + _code(self.block_bytes, tuple(range(1, MOST_BYTES + 1)))

    @classmethod
    def _read(cls, fields: _Fields, for_msg1: bool = False, one_shift: bool = False) -> Self:
        time_slots = fields.choice((1, 2)) if for_msg1 else 1
        bit_time = fields.choice(BIT_TIMES)
        shifts = (fields.choice(SHIFTS),) if one_shift else tuple(shift for shift in SHIFTS if fields.flag())
        d2r = D2rFormat(
            bit_time,
            repetitions=fields.choice((1, 2)),
            coded=fields.choice((True, False)),
            base_interval=fields.choice(MIDAMBLE_INTERVALS),
            amble_bits=fields.choice((7, 31)),
            additional_midamble=fields.flag(),
        )
        return cls(d2r, shifts, time_slots, block_bytes=None if for_msg1 else fields.number(7) + 1)

    def _sized(self, one_shift: bool = False) -> str:
        if self.block_bytes is None:
            raise ValueError("the message needs block_bytes")
        return self.bits(one_shift)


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
        paging_id = "0" if self.paging_id is None else "1" + _with_length(self.paging_id)
        access = _number(self.n, 4) + replace(self.scheduling, block_bytes=None).bits() + _code(self.k, (1, 4))
        security = _optional(self.security, _SECURITY_BITS)
        return _message(_PAGING, f"{security}1{_number(self.transaction, 6)}{paging_id}{access}")


@dataclass(frozen=True)
class ContentionFreePaging:
    """A page for one device, which sends its data at once."""

    scheduling: Scheduling
    paging_id: str
    security: int | None = None

    @property
    def bits(self) -> str:
        if len(self.scheduling.shifts) != 1:
            raise ValueError("a contention-free page offers one shift")
        security = _optional(self.security, _SECURITY_BITS)
        return _message(_PAGING, f"{security}0{_with_length(self.paging_id)}{self.scheduling._sized()}")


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
        has_shifts = any(entry.shift for entry in self.entries)
        body = f"{self.scheduling._sized()}{has_shifts:d}"
        for entry in self.entries:
            body += _code(entry.shift, SHIFTS) if has_shifts else ""
            body += _number(entry.random_id, RANDOM_ID_BITS) + _optional(entry.as_id, 16)
        return _message(_RESPONSE, body)


@dataclass(frozen=True)
class ReaderData:
    """R2D data for one device, or else a request for the rest of what it is sending in segments."""

    scheduling: Scheduling
    as_id: int
    data: bytes | None = None
    received_bytes: int = 0
    """Sent in place of `data`."""

    @property
    def bits(self) -> str:
        content = "0000" + _number(self.received_bytes, 7) if self.data is None else "100" + _octets(self.data)
        return _message(_DATA, _number(self.as_id, 16) + self.scheduling._sized(one_shift=True) + content)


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


@dataclass(frozen=True)
class DeviceData:
    """D2R data: Msg3 and all that follows it, padded to the size that the reader has scheduled.

    Example:
        >>> DeviceData(b"A", block_bytes=4).bits
        '00000000000000010100000100000000'
    """

    data: bytes
    block_bytes: int
    more: bool = False
    """Whether a further segment is waiting."""

    @property
    def bits(self) -> str:
        if not len(self.data) + DATA_HEADER_BYTES <= self.block_bytes <= MOST_BYTES:
            raise ValueError(f"{len(self.data)} bytes cannot go in a block of {self.block_bytes}")
        bits = f"00000000{self.more:d}{_number(len(self.data), 7)}{_octets(self.data)}"
        return bits.ljust(8 * self.block_bytes, "0")

    @classmethod
    def of(cls, bits: str) -> Self:
        """The fields of a block. Raises `ValueError` if it is not such a message."""
        fields = _Fields(bits)
        if not fields.bits(8).startswith("00"):
            raise ValueError("the message is not D2R data")
        more = fields.flag()
        return cls(fields.octets(fields.number(7)), len(bits) // 8, more)


R2dMessage = Paging | ContentionFreePaging | Trigger | RandomIdResponse | ReaderData | Nack


def parse_r2d(bits: str) -> R2dMessage:
    """The R2D message that has these bits. Raises `ValueError` if there is none."""
    if bits == Trigger.bits:
        return Trigger()
    fields = _Fields(bits)
    kind = fields.bits(3)
    if 8 * (fields.number(7) + 1) != len(bits):
        raise ValueError("the message is not as long as it says")
    if kind == _PAGING:
        return _read_paging(fields)
    if kind == _RESPONSE:
        return _read_response(fields)
    if kind == _DATA:
        return _read_data(fields)
    if kind == _NACK:
        fields.bits(6)
        return Nack(tuple(fields.number(16) for _ in range(max(len(fields.left) // 16, 1))))
    raise ValueError(f"no message has the type {kind}")


def _read_paging(fields: _Fields) -> Paging | ContentionFreePaging:
    security = fields.optional(_SECURITY_BITS)
    if not fields.flag():
        named = fields.bits(fields.number(10))
        return ContentionFreePaging(Scheduling._read(fields), named, security)
    transaction = fields.number(6)
    paging_id = fields.bits(fields.number(10)) if fields.flag() else None
    n = fields.number(4)
    scheduling = Scheduling._read(fields, for_msg1=True)
    return Paging(scheduling, transaction, n, paging_id, fields.choice((1, 4)), security)


def _read_response(fields: _Fields) -> RandomIdResponse:
    scheduling = Scheduling._read(fields)
    has_shifts = fields.flag()
    entries: list[Echo] = []
    while len(fields.left) >= 8 or not entries:  # less than a byte is fill
        shift = fields.choice(SHIFTS) if has_shifts else None
        entries.append(Echo(fields.number(RANDOM_ID_BITS), shift, fields.optional(16)))
    return RandomIdResponse(scheduling, tuple(entries))


def _read_data(fields: _Fields) -> ReaderData:
    as_id = fields.number(16)
    scheduling = Scheduling._read(fields, one_shift=True)
    if fields.flag():
        fields.bits(2)
        return ReaderData(scheduling, as_id, fields.octets(len(fields.left) // 8))
    fields.bits(3)
    return ReaderData(scheduling, as_id, received_bytes=fields.number(7))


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


def _with_length(bits: str) -> str:
    return _number(len(bits), 10) + bits


def _octets(data: bytes) -> str:
    return "".join(f"{byte:08b}" for byte in data)


def _code(value: Any, values: tuple[Any, ...]) -> str:
    """Code point k stands for the k-th of the values."""
    if value not in values:
        raise ValueError(f"{value} has no code point")
    return _number(values.index(value), _width(values))


def _width(values: tuple[Any, ...]) -> int:
    return (len(values) - 1).bit_length()
