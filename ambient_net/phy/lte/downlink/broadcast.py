"""The broadcast channel (PBCH) and its master information block (MIB): TS 36.211 clause 6.6, TS 36.212 clause 5.3.1.

One message is spread over four frames, and each of them holds all of its coded bits four times.
"""

import binascii
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy.lte import convolutional
from ambient_net.phy.lte.downlink.grid import CENTRE, qpsk
from ambient_net.phy.lte.sequences import gold_sequence
from ambient_net.phy.lte.slot import SYMBOLS_PER_SLOT
from ambient_net.phy.lte.sounding import RESOURCE_BLOCKS

FRAMES_PER_MESSAGE = 4
PORTS = (1, 2, 4)

_WIDTHS = tuple(RESOURCE_BLOCKS.values())
_CRC_MASKS = {1: 0x0000, 2: 0xFFFF, 4: 0x5555}
_MESSAGE_BITS = 24
_CODED_BITS = 120
_FRAME_BITS = 480


class Mib(NamedTuple):
    """A cell's broadcast message."""

    bits: str
    """Bandwidth 3, PHICH settings 3, the upper 8 of the frame number, and 10 more."""
    ports: int
    """The cell's antenna ports, which the mask on the CRC tells."""

    @classmethod
    def of(cls, resource_blocks: int, ports: int, frame_number: int) -> "Mib":
        return cls(f"{_WIDTHS.index(resource_blocks):03b}000{frame_number % 1024 // 4:08b}{0:010b}", ports)

    @property
    def resource_blocks(self) -> int:
        return _WIDTHS[int(self.bits[:3], 2)]

    @property
    def settings(self) -> str:
        """Its bits without the frame number."""
        return self.bits[:6] + self.bits[14:]

    @property
    def first_frame(self) -> int:
        """The number of the first of its four frames."""
        return FRAMES_PER_MESSAGE * int(self.bits[6:14], 2)

    @property
    def with_crc(self) -> str:
        """Followed by the CRC of x¹⁶ + x¹² + x⁵ + 1, from a zero register."""
        crc = binascii.crc_hqx(int(self.bits, 2).to_bytes(_MESSAGE_BITS // 8), 0)
        return f"{self.bits}{crc ^ _CRC_MASKS[self.ports]:016b}"


def places(cell_id: int) -> tuple[IntArray, IntArray]:
    """(240,) the symbol in the frame and the subcarrier of `CENTRE`. They leave room for four ports' references."""
    symbols, subcarriers = np.indices((4, CENTRE.subcarriers)).reshape(2, -1)
    is_free = (symbols >= 2) | (subcarriers % 3 != cell_id % 3)
    return SYMBOLS_PER_SLOT + symbols[is_free], subcarriers[is_free]


def encode(message: Mib, cell_id: int, frame_number: int) -> ComplexArray:
    """(ports, 240) what each port sends in that frame.

    A pair x₀, x₁ goes out as it is on one port, and as −x₁*, x₀* on its partner, which is Alamouti's code.
    """
    coded = convolutional.encode(np.array(list(message.with_crc), np.uint8))
    symbols = qpsk(np.resize(coded, _FRAME_BITS) ^ _scrambling(cell_id)[frame_number % FRAMES_PER_MESSAGE])
    if message.ports == 1:
        return symbols[None]
    sent = np.zeros((message.ports, len(symbols)), complex)
    first, partner = _port_pairs(message.ports)
    elements = np.arange(len(symbols))
    sent[first, elements] = symbols
    sent[partner, elements] = _swapped(symbols).conj() * np.resize([-1, 1], len(symbols))
    return sent / np.sqrt(2)


def soft_bits(received: ComplexArray, channels: ComplexArray, cell_id: int) -> FloatArray:
    """(4, 120) the soft coded bits of one frame, for each place that it may have among its message's four.

    Args:
        received: (240,) the resource elements at `places`.
        channels: (ports, 240) each port's channel there.
        cell_id: It seeds the scrambling.
    """
    if len(channels) == 1:
        symbols = received * channels[0].conj()
    else:
        first, partner = (channels[ports, np.arange(len(received))] for ports in _port_pairs(len(channels)))
        symbols = received * first.conj() + _swapped(received.conj() * partner) * np.resize([1, -1], len(received))
    soft = -np.column_stack([symbols.real, symbols.imag]).ravel() * (1 - 2.0 * _scrambling(cell_id))
    return np.asarray(soft.reshape(FRAMES_PER_MESSAGE, -1, _CODED_BITS).sum(axis=1))


def decode(soft: FloatArray, ports: int) -> list[Mib | None]:
    """The message in each row of (n, 120) soft bits, or None unless its CRC holds and its bandwidth exists."""
    messages: list[Mib | None] = []
    for row, bits in zip(soft, convolutional.decode(soft), strict=True):
        text = "".join(map(str, bits))
        message = Mib(text[:_MESSAGE_BITS], ports)
        # Silence decodes as zeros, whose CRC holds.
        is_valid = row.any() and message.with_crc == text and int(text[:3], 2) < len(_WIDTHS)
        messages.append(message if is_valid else None)
    return messages


def _scrambling(cell_id: int) -> Bits:
    return gold_sequence(cell_id, FRAMES_PER_MESSAGE * _FRAME_BITS).reshape(FRAMES_PER_MESSAGE, -1)


def _port_pairs(ports: int) -> tuple[IntArray, IntArray]:
    """(240,) the two ports that send on each element. Of four, 0 and 2 take turns with 1 and 3."""
    first = np.arange(_FRAME_BITS // 2) // 2 % (ports // 2)
    return first, first + ports // 2


def _swapped(values: ComplexArray) -> ComplexArray:
    """With the two of each pair exchanged."""
    return values.reshape(-1, 2)[:, ::-1].ravel()
