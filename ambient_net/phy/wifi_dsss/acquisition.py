"""Finds an 802.11b preamble at two samples a chip: Barker timing, carrier offset and the start frame delimiter."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy.wifi_dsss import plcp
from ambient_net.phy.wifi_dsss.spreading import BARKER
from ambient_net.runtime.compiling import compiled

SYMBOL = 2 * len(BARKER)
BLOCK = 16 * SYMBOL
# The threshold, the window lengths and the rake's size are design choices of this receiver, not of the standard.
_THRESHOLD = 2.0  # strongest lag over the mean lag; noise passes it in about one block of a hundred
_SEARCH_SYMBOLS = plcp.LONG.symbols + 24
_ESTIMATE_SYMBOLS = plcp.SHORT.sync_bits
_LEAST_SYMBOLS = 32  # that must remain of a preamble whose start is lost
_FINGERS = 14  # of the rake, half a chip apart
_EARLY_FINGERS = 4  # those that come before the strongest path
_SMOOTHING = np.hanning(27)
_RAKE = np.array([np.roll(np.pad(np.kron(BARKER, [1, 0]), (0, _FINGERS)), lag) for lag in range(_FINGERS)]).T + 0j


@dataclass(frozen=True)
class Acquisition:
    """The part of a preamble that was read, up to the end of its delimiter."""

    preamble: plcp.Preamble
    end: int
    """The sample at which the header's first chip peaks."""
    signs: FloatArray
    """±1 for each symbol."""
    phases: FloatArray
    """The carrier's phase in the middle of each symbol, unwrapped."""

    @property
    def scrambler_bits(self) -> Bits:
        """The last seven bits on the air, which are the descrambler's state."""
        return _differences(self.signs[-8:])


def candidates(samples: ComplexArray) -> IntArray:
    """In each block that seems to hold Barker words, the first sample at which one of them starts."""
    energy = _folded_energy(samples, BARKER)
    blocks = np.flatnonzero(energy.max(axis=1) > _THRESHOLD * energy.mean(axis=1))
    return blocks * BLOCK + energy[blocks].argmax(axis=1)


@compiled(fastmath=True)
def _folded_energy(samples: ComplexArray, barker: FloatArray) -> FloatArray:
    """(blocks, lags): energy of the Barker correlation at each lag within a symbol, without the block's DC."""
    energy = np.zeros((max(len(samples) - SYMBOL, 0) // BLOCK, SYMBOL))
    for block in range(len(energy)):
        first = block * BLOCK
        mean = 0j
        for n in range(first, first + BLOCK):
            mean += samples[n]
        for n in range(BLOCK):
            real = -mean.real / BLOCK  # the Barker word sums to 1
            imag = -mean.imag / BLOCK
            for chip in range(11):
                sample = samples[first + n + 2 * chip]
                real += barker[chip] * sample.real
                imag += barker[chip] * sample.imag
            energy[block, n % SYMBOL] += real * real + imag * imag
    return energy


def acquire(samples: ComplexArray, start: int) -> Acquisition | None:
    """Read DBPSK symbols from the Barker word at `start` on, until a delimiter ends."""
    start += SYMBOL * (start < _EARLY_FINGERS)
    window = samples[start - _EARLY_FINGERS : start + _SEARCH_SYMBOLS * SYMBOL + _FINGERS].astype(complex)
    if len(window) < (_LEAST_SYMBOLS + 2) * SYMBOL:
        return None
    symbols = _rake(window - window[: _ESTIMATE_SYMBOLS * SYMBOL].mean())
    phases = _carrier_phases(symbols)
    signs = np.where((symbols * np.exp(-1j * phases)).real < 0, -1.0, 1.0)
    bits = plcp.descramble(_differences(signs)).tobytes()
    found = [(bits.find(form.bits[-plcp.SFD_BITS - 4 :].tobytes()), form) for form in (plcp.LONG, plcp.SHORT)]
    for position, preamble in sorted(found, key=lambda pair: pair[0]):
        end = position + plcp.SFD_BITS + 4 + 8  # the differential decoder and the descrambler use up 8 symbols
        if position >= 0 and end >= _LEAST_SYMBOLS:
            steady = slice(max(end - preamble.symbols + 8, 1), end)  # once power and gain control have settled
            return Acquisition(preamble, start + end * SYMBOL, signs[steady], phases[steady])
    return None


def _rake(window: ComplexArray) -> ComplexArray:
    """Despread symbols. The fingers' weights are their principal component, which needs neither data nor carrier."""
    fingers = sliding_window_view(window, len(_RAKE))[::SYMBOL] @ _RAKE
    early = fingers[:_ESTIMATE_SYMBOLS]
    return fingers @ np.linalg.eigh(early.conj().T @ early)[1][:, -1]


def _carrier_phases(symbols: ComplexArray) -> FloatArray:
    """The carrier phase at each DBPSK symbol. Squaring removes the data and leaves a tone at twice the offset.

    At 1 Msymbol/s the estimate is unambiguous within ±250 kHz.
    """
    squares = symbols**2
    peak = np.abs(np.fft.fft(squares[:_ESTIMATE_SYMBOLS], 512)).argmax()
    linear_phase = 2 * np.pi * np.fft.fftfreq(512)[peak] * np.arange(len(symbols))
    residual_phase = np.angle(np.convolve(squares * np.exp(-1j * linear_phase), _SMOOTHING, "same"))
    return (linear_phase + np.unwrap(residual_phase)) / 2


def _differences(signs: FloatArray) -> Bits:
    return (signs[1:] != signs[:-1]).astype(np.uint8)
