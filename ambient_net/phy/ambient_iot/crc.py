"""The CRC of a transport block, in either direction (clause 8.1). The register starts at zero, and is not inverted."""

import numpy as np

from ambient_net.arrays import Bits
from ambient_net.phy.ambient_iot.formats import crc_bits
from ambient_net.phy.crc import crc_register

GENERATORS = {6: 0x21, 16: 0x1021}
"""x⁶ + x⁵ + 1 and x¹⁶ + x¹² + x⁵ + 1, by their degree."""


def with_crc(block: Bits) -> Bits:
    """The block, followed by its parity bits."""
    width = crc_bits(len(block))
    register = crc_register(block.tolist(), width, GENERATORS[width])
    return np.append(block, register >> np.arange(width)[::-1] & 1).astype(np.uint8)


def checked_block(bits: Bits) -> Bits | None:
    """The block without its CRC, or None if that does not hold."""
    for width in GENERATORS:
        block = bits[:-width]
        if len(block) and np.array_equal(with_crc(block), bits):
            return block
    return None
