"""The bits of an 802.11b packet: preamble, header and scrambler (16.2.2 to 16.2.4)."""

import binascii
import math
from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import Bits
from ambient_net.errors import InputError
from ambient_net.phy.wifi_frame import RATES
from ambient_net.runtime.compiling import compiled

SFD_BITS = 16
HEADER_BITS = 48
MAX_PSDU_BYTES = 4095
_LENGTH_EXTENSION = 0x80  # in SERVICE
_PBCC = 0x08  # in SERVICE: an optional code in place of CCK


def to_bits(data: bytes) -> Bits:
    """Bytes in transmit order, least significant bit first."""
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def to_bytes(bits: Bits) -> bytes:
    return np.packbits(bits, bitorder="little").tobytes()


@dataclass(frozen=True)
class Preamble:
    """The long or the short PLCP preamble: its SYNC field, its start frame delimiter (SFD) and its header's rate."""

    sync_bit: int
    sync_bits: int
    sfd: int
    seed: int
    """The scrambler's first state, with Z1 as its lowest bit."""
    header_rate: float

    @property
    def bits(self) -> Bits:
        sync = np.full(self.sync_bits, self.sync_bit, np.uint8)
        return np.concatenate([sync, to_bits(self.sfd.to_bytes(2, "little"))])

    @property
    def symbols(self) -> int:
        return self.sync_bits + SFD_BITS


LONG = Preamble(sync_bit=1, sync_bits=128, sfd=0xF3A0, seed=0b0011011, header_rate=1e6)
SHORT = Preamble(sync_bit=0, sync_bits=56, sfd=0x05CF, seed=0b1101100, header_rate=2e6)


@compiled()
def scramble(bits: Bits, state: int) -> Bits:
    """The self-synchronising scrambler of 16.2.4: y[n] = x[n] ⊕ y[n − 4] ⊕ y[n − 7].

    `state` holds the seven outputs before the first, with the newest as its lowest bit.
    """
    scrambled = np.empty(len(bits), np.uint8)
    for n in range(len(bits)):
        bit = (bits[n] ^ (state >> 3) ^ (state >> 6)) & 1
        scrambled[n] = bit
        state = (state << 1 | bit) & 0x7F
    return scrambled


def descramble(scrambled: Bits) -> Bits:
    """Undo `scramble`: x[n] = y[n] ⊕ y[n − 4] ⊕ y[n − 7]. The result lacks the seven bits that fill the register."""
    return scrambled[7:] ^ scrambled[3:-4] ^ scrambled[:-7]


def header(rate: float, psdu_bytes: int) -> Bits:
    """The 48 bits of SIGNAL, SERVICE, LENGTH and their CRC.

    LENGTH = ⌈8·bytes / rate⌉ is in microseconds. At 11 Mb/s that can be ambiguous by one byte, which the length
    extension bit of SERVICE resolves.
    """
    if not 1 <= psdu_bytes <= MAX_PSDU_BYTES:
        raise InputError(f"an 802.11b packet cannot hold {psdu_bytes} bytes", f"Send 1 to {MAX_PSDU_BYTES}.")
    signal = round(rate / 1e5)
    length = math.ceil(80 * psdu_bytes / signal)
    service = _LENGTH_EXTENSION if length * signal // 80 > psdu_bytes else 0
    fields = to_bits(bytes([signal, service]) + length.to_bytes(2, "little"))
    return np.concatenate([fields, _crc16(fields)])


def read_header(bits: Bits) -> tuple[float, int] | None:
    """The rate and the PSDU's length in bytes, or None if the CRC fails or no DSSS or CCK packet can follow."""
    if not np.array_equal(_crc16(bits[:32]), bits[32:]):
        return None
    signal, service, *length = to_bytes(bits[:32])
    rate = signal * 1e5
    psdu_bytes = int.from_bytes(length, "little") * signal // 80
    if rate == 11e6 and service & _LENGTH_EXTENSION:
        psdu_bytes -= 1
    if rate not in RATES["802.11b"] or (rate > 2e6 and service & _PBCC) or not 1 <= psdu_bytes <= MAX_PSDU_BYTES:
        return None
    return rate, psdu_bytes


def _crc16(bits: Bits) -> Bits:
    """The ones' complement of the CCITT CRC-16, highest term first."""
    remainder = binascii.crc_hqx(np.packbits(bits).tobytes(), 0xFFFF) ^ 0xFFFF
    return np.unpackbits(np.frombuffer(remainder.to_bytes(2, "big"), np.uint8))


def scrambled_packet(psdu: bytes, rate: float, preamble: Preamble = LONG) -> Bits:
    """Every bit of a packet, as it goes on the air."""
    return scramble(np.concatenate([preamble.bits, header(rate, len(psdu)), to_bits(psdu)]), preamble.seed)


def scrambled_psdu(psdu: bytes, rate: float) -> Bits:
    """The bits that went on the air for a PSDU, after a long preamble with the standard's scrambler state."""
    return scrambled_packet(psdu, rate)[LONG.symbols + HEADER_BITS :]
