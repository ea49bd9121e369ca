"""The SIGNAL field (17.3.4), the HT-SIG field (19.3.9.4.3) and the delimiters of an aggregate (9.7.1)."""

from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import Bits
from ambient_net.phy.crc import crc_register
from ambient_net.phy.wifi_ofdm.modes import HEADER_MODE, SYMBOL, Mode

_RATE_CODES = (0b1011, 0b1111, 0b1010, 0b1110, 0b1001, 0b1101, 0b1000, 0b1100)  # Table 17-6, R1 lowest
_DELIMITER_SIGNATURE = 0x4E


@dataclass(frozen=True)
class Header:
    """What a receiver must know of a packet's data field."""

    mode: Mode
    psdu_bytes: int
    aggregate: bool = False


def _bits(*fields: tuple[int, int]) -> Bits:
    """Each (value, width), lowest bit first."""
    return np.array([value >> bit & 1 for value, width in fields for bit in range(width)], np.uint8)


def _number(bits: Bits) -> int:
    return int(bits @ (1 << np.arange(len(bits))))


def _crc8(bits: Bits) -> Bits:
    """The CRC of HT-SIG and of A-MPDU delimiters: x⁸ + x² + x + 1, preset to ones and complemented."""
    register = crc_register(bits.tolist(), width=8, generator=0x07, preset=0xFF)
    return _bits((register ^ 0xFF, 8))[::-1]


def signal_bits(header: Header) -> Bits:
    """The 24 bits of SIGNAL. An HT packet gives the length that would last as long at 6 Mb/s."""
    mode = header.mode
    length = header.psdu_bytes
    if mode.ht:
        symbols = -(-(mode.samples(length) - HEADER_MODE.preamble_samples) // SYMBOL)
        length = 3 * symbols - 3  # a symbol at 6 Mb/s holds 3 bytes, and SERVICE and the tail take 3
        mode = HEADER_MODE
    if not 0 < length < 4096 or not 0 < header.psdu_bytes < 65536:
        raise ValueError(f"no packet holds {header.psdu_bytes} bytes at {header.mode.rate / 1e6:.3g} Mb/s")
    bits = _bits((_RATE_CODES[mode.index], 4), (0, 1), (length, 12))
    return np.append(bits, _bits((int(bits.sum()) % 2, 7)))


def read_signal(bits: Bits) -> Header | None:
    """Parse the 24 bits of SIGNAL. None for an unknown rate, a length of zero or a parity error."""
    code = _number(bits[:4])
    length = _number(bits[5:17])
    if code not in _RATE_CODES or not length or bits[:18].sum() % 2:
        return None
    return Header(Mode(_RATE_CODES.index(code)), length)


def ht_signal_bits(header: Header) -> Bits:
    """The 48 bits of HT-SIG."""
    mode = header.mode
    flags = 0b111  # smoothing allowed, not a sounding packet, and the reserved 1
    bits = _bits((mode.index, 8), (header.psdu_bytes, 16), (flags, 3), (header.aggregate, 4), (mode.short_guard, 3))
    return np.concatenate([bits, _crc8(bits), _bits((0, 6))])


def read_ht_signal(bits: Bits) -> Header | None:
    """None for a bad CRC, and for several streams, 40 MHz, STBC, LDPC or extension training."""
    index = _number(bits[:8])
    length = _number(bits[8:24])
    if index > 7 or not length or bits[28:31].any() or bits[32:34].any() or (_crc8(bits[:34]) != bits[34:42]).any():
        return None
    return Header(Mode(index, True, bool(bits[31])), length, bool(bits[27]))


def split_aggregate(psdu: bytes) -> list[bytes]:
    """The frames of an A-MPDU. After a damaged delimiter the search goes on in steps of four bytes.

    A delimiter whose frame would end beyond the PSDU is damaged too, whatever its CRC says.
    """
    frames = []
    offset = 0
    while offset + 4 <= len(psdu):
        bits = _bits((int.from_bytes(psdu[offset : offset + 4], "little"), 24))
        valid = psdu[offset + 3] == _DELIMITER_SIGNATURE and (_crc8(bits[:16]) == bits[16:]).all()
        offset += 4
        length = _number(bits[4:16])
        if valid and 0 < length <= len(psdu) - offset:
            frames.append(psdu[offset : offset + length])
            offset += length + -length % 4
    return frames
