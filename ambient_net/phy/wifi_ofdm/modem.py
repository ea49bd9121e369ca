"""Sionna's mapping and OFDM blocks, set up for 802.11's constellations and symbols."""

from functools import cache
from typing import Any

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.phy.backend import sionna, tf
from ambient_net.phy.wifi_ofdm.modes import FFT_SIZE, levels
from ambient_net.runtime.compiling import compiled


def _constellation(points: ComplexArray | FloatArray) -> Any:
    bits = len(points).bit_length() - 1
    return sionna.mapping.Constellation("custom", bits, points=points.astype(np.complex64), precision="single")


@cache
def mapper(bits_per_subcarrier: int) -> Any:
    """The first half of a subcarrier's bits choose I and the second half Q; Sionna's own QAM alternates them."""
    axis = levels(bits_per_subcarrier)
    points = axis if bits_per_subcarrier == 1 else np.add.outer(axis, 1j * axis).ravel()
    return sionna.mapping.Mapper(constellation=_constellation(points), precision="single")


@cache
def modulator(guard: int) -> Any:
    return sionna.ofdm.OFDMModulator(guard, precision="single")


@cache
def _demodulator() -> Any:
    block = sionna.ofdm.OFDMDemodulator(FFT_SIZE, 0, precision="single")
    return tf.function(block.__call__, input_signature=[tf.TensorSpec([None, FFT_SIZE], tf.complex64)], autograph=False)


def demodulate(windows: ComplexArray) -> ComplexArray:
    """The spectra of (..., 64) samples."""
    return _demodulator()(np.asarray(windows, np.complex64).reshape(-1, FFT_SIZE)).numpy().reshape(windows.shape)


def demap(symbols: ComplexArray, snr: FloatArray, bits_per_subcarrier: int) -> FloatArray:
    """Max-log LLRs, log P(1)/P(0) ≈ γ·(min over x with a 0 of |y − x|² − min over x with a 1 of |y − x|²).

    Args:
        symbols: (..., n) equalised symbols y, on a constellation of unit power.
        snr: (..., n) linear SNR γ of each symbol.
        bits_per_subcarrier: 1, 2, 4 or 6.

    Returns:
        (..., n · bits_per_subcarrier) LLRs.
    """
    axes = np.ascontiguousarray(symbols, np.complex64).view(np.float32).reshape(-1, 2)
    llrs = _interpolate(axes, snr.ravel(), min(bits_per_subcarrier, 2), *_llr_knots(bits_per_subcarrier))
    return llrs.reshape(*symbols.shape[:-1], -1)


@cache
def _llr_knots(bits_per_subcarrier: int) -> tuple[FloatArray, float]:
    """Sionna's demapper on one axis, at even steps around zero, and that step.

    A max-log LLR bends only midway between two amplitudes, so straight lines through these knots give it exactly, at
    a fraction of the cost of calling the block on every symbol.
    """
    axis = levels(bits_per_subcarrier)
    step = float(np.abs(axis).min())
    knots = step * np.arange(-len(axis), len(axis) + 1, dtype=np.complex64)
    demapper = sionna.mapping.Demapper("maxlog", constellation=_constellation(axis), precision="single")
    return demapper(knots[:, None], np.float32(1)).numpy(), step


@compiled(fastmath=True)
def _interpolate(axes: FloatArray, snr: FloatArray, used_axes: int, knots: FloatArray, step: float) -> FloatArray:
    llrs = np.empty((len(axes), used_axes, knots.shape[1]), np.float32)
    for n in range(len(axes)):
        for axis in range(used_axes):
            place = axes[n, axis] / step + len(knots) // 2
            left = min(max(int(place), 0), len(knots) - 2)
            for bit in range(knots.shape[1]):
                llrs[n, axis, bit] = snr[n] * (
                    knots[left, bit] + (place - left) * (knots[left + 1, bit] - knots[left, bit])
                )
    return llrs
