"""From a PSDU to the bits on the subcarriers and back: scrambling, coding and interleaving (17.3.5 and 19.3.11)."""

from functools import cache

import numpy as np

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.phy.wifi_ofdm import convolutional
from ambient_net.phy.wifi_ofdm.modes import Mode
from ambient_net.runtime.compiling import compiled

SERVICE_BITS = 16
TAIL_BITS = 6


@compiled()
def _lfsr_period(state: int) -> Bits:
    output = np.empty(127, np.uint8)
    for step in range(127):
        bit = ((state >> 6) ^ (state >> 3)) & 1
        output[step] = bit
        state = (state << 1 | bit) & 127
    return output


@cache
def _sequences() -> Bits:
    return np.array([_lfsr_period(state) for state in range(128)])


def scrambler(states: IntArray | int, count: int) -> Bits:
    """(..., count) output bits of x⁷ + x⁴ + 1 from each state, whose lowest bit is x1."""
    return np.tile(_sequences()[states], -(-count // 127))[..., :count]


def pilots(first: int, count: int, ht: bool) -> FloatArray:
    """(count, 4) pilots from the `first` symbol on, where SIGNAL is number 0. Those of HT data rotate (eq. 19-54)."""
    polarity = 1.0 - 2 * scrambler(127, first + count)[first:, None]
    return polarity * np.array([1, 1, 1, -1])[(np.arange(4) + ht * np.arange(count)[:, None]) % 4]


@cache
def interleaving(mode: Mode) -> IntArray:
    """The position j of each coded bit k of a symbol after the two permutations of the interleaver (17.3.5.7).

    i = (N/C)·(k mod C) + ⌊k/C⌋ and j = s·⌊i/s⌋ + (i + N − ⌊C·i/N⌋) mod s, with N coded bits in a symbol, C = 16
    columns (13 for HT), and s = max(bits per subcarrier / 2, 1).
    """
    size = mode.coded_bits
    columns = 13 if mode.ht else 16
    step = max(mode.bits_per_subcarrier // 2, 1)
    k = np.arange(size)
    i = size // columns * (k % columns) + k // columns
    return step * (i // step) + (i + size - columns * i // size) % step


@cache
def _origins(mode: Mode) -> IntArray:
    """For each bit of a symbol as it is sent, its place in the output of the rate-1/2 code."""
    return np.flatnonzero(convolutional.kept(2 * mode.data_bits, mode.code_period))[np.argsort(interleaving(mode))]


def data_field(psdu: Bits, mode: Mode, states: IntArray) -> Bits:
    """The scrambled SERVICE, PSDU, tail and pad bits of (batch, bytes) PSDUs."""
    end = SERVICE_BITS + 8 * psdu.shape[-1]
    bits = scrambler(states, mode.symbols(psdu.shape[-1]) * mode.data_bits).copy()
    bits[:, SERVICE_BITS:end] ^= np.unpackbits(psdu, axis=-1, bitorder="little")
    bits[:, end : end + TAIL_BITS] = 0
    return bits


def read_data_field(bits: Bits, psdu_bytes: int) -> Bits:
    """The (batch, bytes) PSDUs. SERVICE starts with seven zeros, so its first bits are the scrambler's state."""
    states = bits[:, :7] @ (1 << np.arange(6, -1, -1))
    plain = bits[:, 7:] ^ scrambler(states, bits.shape[-1] - 7)
    return np.packbits(plain[:, SERVICE_BITS - 7 :][:, : 8 * psdu_bytes], axis=-1, bitorder="little")


def encode(bits: Bits, mode: Mode) -> Bits:
    """(batch, symbols · data bits) to (batch, symbols, coded bits), punctured and interleaved."""
    return convolutional.encode(bits).reshape(len(bits), -1, 2 * mode.data_bits).take(_origins(mode), axis=-1)


def decode(llrs: FloatArray, mode: Mode, count: int, terminated: bool = True) -> Bits:
    """Deinterleave, depuncture and Viterbi-decode (batch, symbols, coded bits) LLRs into (batch, count) bits.

    An LLR is log P(1)/P(0). `terminated` says that the last six of those bits are zeros.
    """
    whole = _depunctured(np.ascontiguousarray(llrs, np.float32), _origins(mode), 2 * mode.data_bits)
    return convolutional.viterbi(whole.reshape(len(llrs), -1)[:, : 2 * count], terminated)


@compiled()
def _depunctured(llrs: FloatArray, origins: IntArray, size: int) -> FloatArray:
    """Each symbol's values back in the order of the rate-1/2 code, with zeros for the bits that were not sent."""
    whole = np.zeros((llrs.shape[0], llrs.shape[1], size), np.float32)
    for row in range(llrs.shape[0]):
        for symbol in range(llrs.shape[1]):
            for sent in range(len(origins)):
                whole[row, symbol, origins[sent]] = llrs[row, symbol, sent]
    return whole
