"""Finds a tag's frames in the energies of successive soundings, and reads them.

Energies are in units of one resource element's noise, and time is in sounding periods from the first of them. The
receiver is told neither when a frame begins, nor how far off the tag's clock is, nor whether reflecting raises the
energy or lowers it.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.runtime.compiling import compiled
from ambient_net.schemes.lte_srs.detectors import Detector, statistic
from ambient_net.schemes.lte_srs.model import SIGN_WINDOW
from ambient_net.schemes.lte_srs.tag import HEADER, PAYLOAD_BITS, PHASES, Keying

_HEADER_SIGNS = 2.0 * HEADER - 1
_MOST_DRIFTS = 256  # clock errors tried on each side of zero
_THRESHOLD = 6.0  # standard deviations of a header's correlation: noise passes at 2 in 10⁹ timings


@dataclass(frozen=True)
class DecodedFrame:
    """A frame that the receiver has found."""

    start: float
    """In sounding periods from the first sounding."""
    bits: Bits
    header_score: float
    """The header's correlation in standard deviations of the noise. Negative if reflecting lowers the energy."""
    header_match: float
    """The size of the header's correlation coefficient, from 0 to 1. It needs no knowledge of the noise."""


@dataclass(frozen=True)
class Receiver:
    """The base station's synchroniser and detector for one tag."""

    keying: Keying
    subcarriers: int
    detector: Detector = "correlation"
    clock_ppm: float = 0.0
    """Greatest error of the tag's clock."""

    def frames(self, energies: FloatArray, bits: int = PAYLOAD_BITS, overlap: int = 0) -> list[DecodedFrame]:
        """Every whole frame in a record, in order: the likeliest one, then those in what is left on each side.

        Args:
            energies: (n,), or (elements, n) for an array.
            bits: In a frame, after its header.
            overlap: Soundings at each end of a frame that are searched again, for frames that follow without a gap.
        """
        energies = np.atleast_2d(energies)
        length = (len(HEADER) + self.keying.symbols_for(bits)) * self.keying.soundings
        found = []
        stretches = [(0, energies.shape[1])]
        while stretches:
            first, last = stretches.pop()
            if last - first < length:
                continue
            frame = self.read_combined(energies[:, first:last], bits)
            if abs(frame.header_score) > _THRESHOLD:
                found.append(replace(frame, start=first + frame.start))
                edge = first + int(frame.start) + 1
                stretches += [(first, edge + overlap), (edge + length - overlap, last)]
        return sorted(found, key=lambda frame: frame.start)

    def read(self, energies: FloatArray, bits: int) -> DecodedFrame:
        """The likeliest frame of that many bits in a record that is long enough for one."""
        frame = self.decide(energies, self.synchronise(energies, len(HEADER) + self.keying.symbols_for(bits)))
        return replace(frame, bits=frame.bits[:bits])

    def read_combined(self, energies: FloatArray, bits: int) -> DecodedFrame:
        """`read` for the (elements, n) energies of an array, by maximal-ratio combining.

        A tag raises the energy at some elements and lowers it at others, so a plain sum could cancel it. Each
        element's weight is its own correlation with the header, at the timing where those are strongest together.
        """
        if len(energies) == 1:
            return self.read(energies[0], bits)
        standardised = np.array([self._standardised(own) for own in energies])
        ticks = np.arange(len(HEADER) + self.keying.symbols_for(bits)) * self.keying.soundings * PHASES
        headers = np.array([_header_correlations(*correlation_tables(self.keying, own), ticks) for own in standardised])
        weights = headers[:, np.argmax(np.sum(headers**2, axis=0))]
        contrast = weights @ standardised / max(float(np.linalg.norm(weights)), 1e-30)
        # The contrast goes back onto the level of all the elements' energy, where the detectors expect it.
        joint = replace(self, subcarriers=self.subcarriers * len(energies))
        total = energies.sum(axis=0)
        return joint.read(np.maximum(total.mean() + joint._level(total)[1] * contrast, 0), bits)

    def synchronise(self, energies: FloatArray, symbols: int) -> IntArray:
        """Where each symbol begins, by maximum likelihood over the frame's start and the tag's clock error.

        A symbol at tick j begins at time (j + ½)/PHASES − 1.
        """
        data, pilot = correlation_tables(self.keying, self._standardised(energies))
        timings = clock_timings(self.keying, symbols, self.clock_ppm, len(data))

        if self.keying.code and self.keying.modulation != "bpsk":
            scores = signless_scores(data, pilot, timings)
            likeliest = int(np.argmax([score.max() for score in scores]))
            return np.asarray(timings[likeliest] + scores[likeliest].argmax())

        def header(ticks: IntArray) -> FloatArray:
            return np.abs(_header_correlations(data, pilot, ticks))

        amplitude = np.float32(header(timings[0]).max() / self._header_terms)
        # An unknown symbol of unknown sign has the likelihood cosh(a·data)·cosh(a·pilot).
        unknown = _log_cosh(amplitude * data) + (_log_cosh(amplitude * pilot) if pilot.any() else 0)
        best = -np.inf
        found = timings[0]
        for ticks in timings:
            known = amplitude * header(ticks)
            payload = ticks[len(HEADER) :]
            likelihood = known + _comb(unknown, payload, np.ones(len(payload)), len(known))
            if likelihood.max() > best:
                best = likelihood.max()
                found = ticks + likelihood.argmax()
        return found

    def decide(self, energies: FloatArray, ticks: IntArray) -> DecodedFrame:
        """The frame whose symbols begin at those ticks.

        BPSK takes the sign of the contrast from the header, and DBPSK needs none. FSK follows it through the frame,
        from the part that its two symbols share.
        """
        data, pilot = self._correlate(self._standardised(energies), ticks[: len(HEADER)])
        amplitude = (data @ _HEADER_SIGNS + pilot.sum()) / self._header_terms
        rms = np.sqrt((data @ data + pilot @ pilot) / self._header_terms)
        match = float(abs(amplitude) / rms) if rms else 0.0
        snr, spread = self._level(energies)
        swing = abs(amplitude) * spread / (self.subcarriers * np.sqrt(self.keying.distinct_soundings))
        levels = (max(snr - swing, 0), snr + swing)
        data, pilot = self._correlate(statistic(self.detector, energies, self.subcarriers, levels), ticks)
        sign = amplitude
        if self.keying.modulation == "fsk":
            sign = np.convolve(pilot, np.ones(2 * SIGN_WINDOW + 1), mode="same")
        symbols = (data * sign > 0).astype(np.uint8)
        bits = self.keying.decode(symbols[len(HEADER) :], symbols[len(HEADER) - 1])
        return DecodedFrame((ticks[0] + 0.5) / PHASES - 1, bits, amplitude * np.sqrt(self._header_terms), match)

    @property
    def _header_terms(self) -> int:
        return len(HEADER) * (2 if self.keying.modulation == "fsk" else 1)

    def _level(self, energies: FloatArray) -> tuple[float, float]:
        """The mean SNR per resource element, and the standard deviation that noise gives an energy: eq. (17), (18)."""
        snr = max(float(energies.mean()) / self.subcarriers - 1, 0)
        return snr, np.sqrt(self.subcarriers * (1 + 2 * snr))

    def _standardised(self, energies: FloatArray) -> FloatArray:
        return (energies - energies.mean()) / self._level(energies)[1]

    def _correlate(self, values: FloatArray, ticks: IntArray) -> tuple[FloatArray, FloatArray]:
        windows = sliding_window_view(values, self.keying.soundings)[ticks // PHASES]
        data, pilot = (np.vecdot(windows, rows[ticks % PHASES]) for rows in self.keying.templates())
        return data, pilot


def correlation_tables(keying: Keying, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The correlations with the data and the pilot template of a symbol that begins at each tick."""
    windows = sliding_window_view(values.astype(np.float32), keying.soundings).copy()  # BLAS takes no overlapping rows
    data, pilot = ((windows @ rows.T.astype(np.float32)).ravel() for rows in keying.templates())
    return data, pilot


def clock_timings(keying: Keying, symbols: int, clock_ppm: float, ticks: int) -> list[IntArray]:
    """The symbols' ticks from a frame's start, for each clock error that is tried and fits within so many ticks."""
    nominal = np.arange(symbols) * keying.soundings * PHASES
    greatest_drift = nominal[-1] * clock_ppm * 1e-6
    drifts = np.linspace(0, greatest_drift, min(int(np.ceil(greatest_drift / 2 - 0.5)), _MOST_DRIFTS) + 1)
    fitting = [nominal + np.rint(np.linspace(0, drift, symbols)).astype(int) for drift in (*drifts, *-drifts[1:])]
    return [timing for timing in fitting if timing[-1] < ticks]


def _header_correlations(data: FloatArray, pilot: FloatArray, ticks: IntArray) -> FloatArray:
    """The header's correlation for each start at which a frame with symbols at those ticks fits."""
    head = ticks[: len(HEADER)]
    starts = len(data) - ticks[-1]
    return _comb(data, head, _HEADER_SIGNS, starts) + _comb(pilot, head, np.ones(len(head)), starts)


def signless_scores(data: FloatArray, pilot: FloatArray, timings: list[IntArray]) -> list[FloatArray]:
    """For each timing and start: the energy of all symbols, and how well the header agrees with its sign references.

    A symbol's reference is its own pilot in FSK, and otherwise the symbol before. So the contrast need not keep its
    sign, as it does not in the frames that a code is for.
    """
    energy = data**2 + pilot**2
    has_pilot = pilot.any()
    products = data * pilot
    scores = []
    for ticks in timings:
        starts = len(data) - ticks[-1]
        head = ticks[: len(HEADER)]
        if has_pilot:
            agreement = _comb(products, head, _HEADER_SIGNS, starts)
        else:
            agreement = _differential_comb(data, head, _HEADER_SIGNS, starts)
        scores.append(_comb(energy, ticks, np.ones(len(ticks)), starts) + 2 * agreement)
    return scores


def _log_cosh(x: FloatArray) -> FloatArray:
    """ln(2·cosh x)."""
    size = np.abs(x)
    return size + np.log1p(np.exp(-2 * size))


@compiled()
def _comb(table: FloatArray, ticks: IntArray, weights: FloatArray, starts: int) -> FloatArray:
    """Σ weights[i] · table[start + ticks[i]] for each start."""
    total = np.zeros(starts)
    for i in range(len(ticks)):
        row = table[ticks[i] : ticks[i] + starts]
        weight = weights[i]
        for start in range(starts):
            total[start] += weight * row[start]
    return total


@compiled()
def _differential_comb(table: FloatArray, ticks: IntArray, signs: FloatArray, starts: int) -> FloatArray:
    """Σ signs[i] · signs[i − 1] · table[start + ticks[i]] · table[start + ticks[i − 1]] for each start."""
    total = np.zeros(starts)
    for i in range(1, len(ticks)):
        row = table[ticks[i] : ticks[i] + starts]
        row_before = table[ticks[i - 1] : ticks[i - 1] + starts]
        sign = signs[i] * signs[i - 1]
        for start in range(starts):
            total[start] += sign * row[start] * row_before[start]
    return total
