"""The signals that can excite a switching tag: their samples, and the share of them that a correlator collects."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.channel.samples import complex_noise
from ambient_net.devices.radios.fm import CHANNEL, FmStation
from ambient_net.devices.radios.radio import Radio
from ambient_net.phy.fm.spectrum import LAGS, autocorrelation
from ambient_net.phy.fm.standard import Broadcast

SYMBOL_RATE = 80e3  # of the digital illuminators, which then fill about as much of a channel as a station does
_ROLL_OFF = 0.5  # of their root-raised-cosine pulses: an assumption
_PAPER_SAMPLES = 2000  # in a bit of the paper's simulations


@dataclass(frozen=True)
class Illuminator:
    """A signal of unit power.

    The paper's two, `paper-phase` for P-FSK and `paper-gaussian` for S-BPSK, are drawn afresh for every sample. That
    makes them white, which its eq. (13) and (34) rule out, and its analysis keeps only their sum over a bit. So here
    each holds one value for a bit, which has the statistics of that sum.
    """

    kind: str
    broadcast: Broadcast | None = None

    @classmethod
    def of(cls, radio: Radio, kind: str | None = None) -> "Illuminator":
        """What the radio sends, unless `kind` says otherwise."""
        kind = kind or ("fm" if isinstance(radio, FmStation) else "cw")
        return cls(kind, Broadcast.of(radio) if kind == "fm" else None)

    @property
    def modulated(self) -> bool:
        """Whether it fills a channel."""
        return self.kind in ("fm", "gaussian", "psk", "msk")

    @property
    def constant_envelope(self) -> bool:
        return self.kind in ("fm", "msk")

    @property
    def half_width(self) -> float:
        return CHANNEL / 2 if self.modulated else 0.0

    def varies(self, symbol_time: float) -> bool:
        """Whether its sum over a symbol is nearer to a fresh Gaussian draw than to a constant."""
        return self.captured(symbol_time) < 0.5 if self.modulated else self.kind == "paper-gaussian"

    def captured(self, symbol_time: float) -> float:
        """The mean power of its sum over a symbol, as a share of a carrier's."""
        if self.modulated:
            return float(self.leakage(np.zeros(1), symbol_time)[0])
        return float(np.exp(-1)) if self.kind == "paper-phase" else 1.0  # eq. (60)

    def leakage(self, offsets: FloatArray, symbol_time: float, reference: "Illuminator | None" = None) -> FloatArray:
        """The share of it that a correlator collects at those offsets from its carrier.

        With a `reference`, the receiver has first filtered out the tag's bands and multiplied them by that signal's
        conjugate. That leaves the overlap of the two spectra, without the sidelobes of the correlator.
        """
        density, line = _spectrum(self, reference, symbol_time)
        at = np.arange(len(LAGS)) / (2 * LAGS[-1])
        spread = np.interp(np.abs(offsets), at, density, right=0) / symbol_time
        return spread + line / np.maximum(2 * (np.pi * offsets * symbol_time) ** 2, 1)

    def sum_powers(self, symbol_time: float) -> tuple[FloatArray, FloatArray]:
        """Values and weights of the power of a digital illuminator's sum over a symbol, with a mean of 1."""
        length = max(round(8 * SYMBOL_RATE * symbol_time), 1)
        sums = np.cumsum(self._digital(1 << 21, 8, np.random.default_rng(0)), dtype=complex)
        powers = np.abs(sums[length:] - sums[:-length]) ** 2
        edges = np.geomspace(1e-7, 1e2, 181)
        counts = np.histogram(np.clip(powers / powers.mean(), edges[0], edges[-1]), edges)[0]
        return np.sqrt(edges[1:] * edges[:-1]), counts / counts.sum()

    def autocorrelation(self) -> FloatArray:
        """E[m(t + τ)·m*(t)] at `LAGS`."""
        lags = LAGS * SYMBOL_RATE
        if self.kind == "fm":
            return autocorrelation(self.broadcast or Broadcast())
        if self.kind == "msk":
            return np.where(lags < 2, (1 - lags / 2) * np.cos(np.pi * lags / 2) + np.sin(np.pi * lags / 2) / np.pi, 0)
        if self.modulated:  # the raised cosine
            return np.sinc(lags) * np.pi / 4 * (np.sinc(_ROLL_OFF * lags + 0.5) + np.sinc(_ROLL_OFF * lags - 0.5))
        return np.ones_like(lags)

    def samples(self, count: int, sample_rate: float, symbols: IntArray, rng: np.random.Generator) -> ComplexArray:
        """`count` samples at a multiple of `SYMBOL_RATE`. The paper's change at the sample numbers `symbols`."""
        if self.kind == "cw":
            return np.ones(count, np.complex64)
        if self.kind == "fm":
            from ambient_net.phy.fm.transmitter import on_air

            return on_air(self.broadcast or Broadcast(), count, sample_rate, rng)
        if self.modulated:
            length = round(sample_rate / SYMBOL_RATE)
            return self._digital(count + length, length, rng)[rng.integers(length) :][:count]
        held = complex_noise(len(symbols) + 1, 1, rng)
        if self.kind == "paper-phase":  # the mean of exp(jφ) over a bit, for φ ~ N(0, 1)
            spread = np.sqrt(np.array([(1 - np.exp(-1)) ** 2, 1 - np.exp(-2)]) / _PAPER_SAMPLES)
            held = (np.exp(-0.5) + spread[0] * held.real + 1j * spread[1] * held.imag).astype(np.complex64)
        return held[np.searchsorted(symbols, np.arange(count), side="right")]

    def _digital(self, count: int, length: int, rng: np.random.Generator) -> ComplexArray:
        symbols = fft.next_fast_len(count // length + 1)
        if self.kind == "msk":
            quarter_turns = np.cumsum(np.repeat(rng.choice([-1, 1], symbols), length)[:count]) % (4 * length)
            return np.exp(0.5j * np.pi * np.arange(4 * length) / length).astype(np.complex64)[quarter_turns]
        values = complex_noise(symbols, 1, rng) if self.kind == "gaussian" else 1j ** rng.integers(4, size=symbols)
        slope = np.clip((np.abs(fft.fftfreq(symbols * length, 1 / length)) - 0.5) / _ROLL_OFF + 0.5, 0, 1)
        spectrum = np.tile(fft.fft(values), length) * np.cos(np.pi / 2 * slope) * length
        return fft.ifft(spectrum.astype(np.complex64))[:count]


@lru_cache(maxsize=8)
def _spectrum(own: Illuminator, reference: Illuminator | None, symbol_time: float) -> tuple[FloatArray, float]:
    """The density that a correlator sees, and the share of the power that is a line at the carrier."""
    together = own.autocorrelation() * (reference.autocorrelation() if reference else 1)
    line = together[-len(LAGS) // 4 :].mean() if together[-len(LAGS) // 4 :].min() > 0.01 else 0.0
    window = np.maximum(1 - LAGS / symbol_time, 0) if reference is None else 1.0
    shape = (together - line) * window * np.cos(np.pi / 2 * (LAGS / LAGS[-1]) ** 2) ** 2
    return np.maximum(fft.dct(shape, type=1) * LAGS[1], 0), float(line)
