"""The tag: its packets, and the spectral lines that its switch puts on the illuminator."""

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy import bch
from ambient_net.runtime.compiling import compiled
from ambient_net.schemes.narrowband import SIDEBAND
from ambient_net.schemes.switching.parameters import LinkParameters, Modulation


def packets(parameters: LinkParameters, bits: Bits, words: int) -> Bits:
    """The symbols that carry `bits`: training, then `words` codewords, and so on. The last packet may be short."""
    size, length = parameters.word
    payload = bch.encode(np.pad(bits, (0, -len(bits) % size)).reshape(-1, size)).ravel() if parameters.coded else bits
    starts = np.repeat(np.arange(0, len(payload), words * length), parameters.training)
    return np.insert(payload, starts, parameters.modulation.training_bit)


def harmonics(frequency: float, limit: float) -> IntArray:
    """The multiples of the switching frequency that lie within `limit`: 1, −1, 0, then the other odd ones."""
    odd = np.arange(3, limit / frequency, 2, dtype=int)
    return np.concatenate([[1, -1, 0], odd, -odd])


def lines(modulation: Modulation, symbols: Bits, phase: FloatArray | float, orders: IntArray) -> ComplexArray:
    """(symbols, orders) Fourier coefficients of a switch between ±1 with the phase Φt. At rest it stays at +1."""
    phasors = np.array(modulation.phasors, complex)[symbols][:, None]
    angle = np.angle(phasors) + np.reshape(phase, (-1, 1))
    square = np.sinc(orders / 2) * (orders != 0) * np.exp(1j * orders * angle)
    return np.where(phasors == 0, orders == 0, square)


def sidebands(phase: FloatArray | float) -> ComplexArray:
    """(..., 2) first sidebands of the square wave before it is keyed."""
    return np.asarray(SIDEBAND * np.exp(np.multiply.outer(phase, [1j, -1j])), complex)


@compiled()
def add_lines(total: ComplexArray, edges: IntArray, amplitudes: ComplexArray, steps: FloatArray) -> None:
    """Add lines that turn by `steps` radians a sample, with row k of `amplitudes` from sample `edges[k]` on."""
    for line in range(len(steps)):
        turn = np.exp(1j * steps[line])
        for symbol in range(len(amplitudes)):
            if amplitudes[symbol, line] != 0:
                value = amplitudes[symbol, line] * np.exp(1j * steps[line] * edges[symbol])
                for sample in range(edges[symbol], edges[symbol + 1]):
                    total[sample] += value
                    value *= turn
