"""The shift register behind the short CRCs of tags' messages."""

from collections.abc import Iterable


def crc_register(bits: Iterable[int | str], width: int, generator: int, preset: int = 0) -> int:
    """The register after the bits have entered, most significant first. `generator` leaves out its highest term.

    Example:
        >>> hex(crc_register("00110001", width=16, generator=0x1021))
        '0x2672'
    """
    register = preset
    for bit in bits:
        feedback = (register >> (width - 1)) ^ int(bit)
        register = ((register << 1) & ((1 << width) - 1)) ^ (generator * feedback)
    return register
