"""The two CRCs. Messages are strings of "0" and "1", most significant bit first."""

from ambient_net.phy.crc import crc_register


def crc5(bits: str) -> str:
    """The CRC of a Query: the generator is x⁵ + x³ + 1, and the register starts at 01001.

    Example:
        >>> crc5("10000000000000000")
        '10000'
    """
    return f"{crc_register(bits, 5, 0b01001, 0b01001):05b}"


def crc16(bits: str) -> str:
    """The CRC of other messages: the generator is x¹⁶ + x¹² + x⁵ + 1, the register starts full and is sent inverted."""
    return f"{crc_register(bits, 16, 0x1021, 0xFFFF) ^ 0xFFFF:016b}"


def crc16_holds(bits: str) -> bool:
    """Whether a message ends in the CRC-16 of the rest."""
    return crc16(bits[:-16]) == bits[-16:]
