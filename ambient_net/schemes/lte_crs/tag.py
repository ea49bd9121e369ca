"""The tag's frame: the header and the symbols of `lte_srs`, with LTE's convolutional code if it has one."""

from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import Bits, FloatArray
from ambient_net.phy.lte import convolutional
from ambient_net.phy.lte.slot import SLOT
from ambient_net.schemes.lte_srs.tag import HEADER, Keying

ESTIMATE_PERIOD = SLOT / 2
"""Mean seconds between a port's channel estimates, which come in symbols 0 and 4 of each slot."""
CODE_LENGTH = 3
"""Symbols for each bit under the code."""


@dataclass(frozen=True)
class Framing:
    """How one tag turns bits into symbols. Its keying counts channel estimates as its `soundings`."""

    keying: Keying
    is_coded: bool

    @property
    def symbol_time(self) -> float:
        return self.keying.soundings * ESTIMATE_PERIOD

    def length(self, bits: int) -> int:
        """Symbols in a frame of so many bits, with its header."""
        return len(HEADER) + bits * (CODE_LENGTH if self.is_coded else 1)

    def encode(self, bits: Bits) -> Bits:
        """The bits that follow the header."""
        return convolutional.encode(bits) if self.is_coded else bits

    def decode(self, soft: FloatArray) -> Bits:
        """The inverse of `encode`, from soft values that are positive for a one."""
        return convolutional.decode(soft[None])[0] if self.is_coded else (soft > 0).astype(np.uint8)

    def symbols(self, bits: Bits) -> Bits:
        return self.keying.frame(self.encode(np.asarray(bits, np.uint8)))
