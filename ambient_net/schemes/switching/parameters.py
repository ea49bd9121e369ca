"""The modulations, and the parameters of a switching link with every default resolved."""

from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import ComplexArray
from ambient_net.devices.radios.fm import CHANNEL
from ambient_net.phy import bch
from ambient_net.schemes.switching.illuminators import Illuminator

PACKET = 100  # symbols, training included, as in the paper


@dataclass(frozen=True)
class Modulation:
    """What the tag does to its square wave for a zero and for a one."""

    phasors: tuple[complex, complex]
    """Of the upper first sideband; the lower has the conjugate. Zero: the switch rests."""
    training_bit: int

    @property
    def symbols(self) -> ComplexArray:
        """(bit, sideband)."""
        return np.array([[phasor, np.conj(phasor)] for phasor in self.phasors], complex)


PFSK = Modulation((0, 1), training_bit=1)
SBPSK = Modulation((1, 1j), training_bit=0)


@dataclass(frozen=True)
class LinkParameters:
    """The choices that the tag, the receiver and the link model must agree on."""

    modulation: Modulation
    illuminator: Illuminator
    switch_frequency: float
    symbol_time: float
    detector: str
    training: int
    coded: bool

    @property
    def coherent(self) -> bool:
        return self.modulation == PFSK or self.detector != "paper"

    @property
    def despreads(self) -> bool:
        """Whether the receiver takes the illuminator's modulation off the tag's sidebands."""
        return self.detector == "reference" and self.illuminator.modulated

    @property
    def word(self) -> tuple[int, int]:
        """Bits in a codeword, and the symbols that carry them."""
        return (bch.MESSAGE, bch.LENGTH) if self.coded else (1, 1)

    @property
    def words(self) -> int:
        """Codewords after the training of a full packet."""
        return max(round((PACKET - self.training) / self.word[1]), 1)

    def symbols(self, bits: int) -> int:
        """Symbols in a frame of so many bits, training included."""
        words = -(-bits // self.word[0])
        return words * self.word[1] + -(-words // self.words) * self.training

    @property
    def max_offset(self) -> float:
        """Sources further than this from the carrier do not pass the receiver's front end."""
        return self.switch_frequency + 1.5 * CHANNEL
