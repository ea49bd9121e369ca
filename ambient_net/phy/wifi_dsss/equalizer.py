"""A decision-feedback equalizer, trained on the preamble, that tracks carrier and clock and decides whole symbols."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy.wifi_dsss.acquisition import SYMBOL, Acquisition
from ambient_net.phy.wifi_dsss.spreading import BARKER, QUARTER_TURNS, Spreading
from ambient_net.runtime.compiling import compiled

# The filter lengths and the loop gains are design choices of this receiver, not of the standard.
FORWARD_TAPS = 20  # half a chip apart
_EARLY_TAPS = 6  # those of them that come before the strongest path
_FEEDBACK_TAPS = 10  # past chips whose intersymbol interference (ISI) is cancelled
_LOADING = 1e-3  # diagonal loading, which keeps the least squares well conditioned without noise
# Loop gains per symbol. The carrier and clock loops are of second order, and critically damped.
CARRIER_GAIN = 0.1
_CLOCK_GAIN = 0.008
LEVEL_GAIN = 0.01
# A fractional-delay filter: a Kaiser-windowed sinc of 8 taps, in steps of 1/64 sample.
_LAGS = np.arange(-3, 5) - np.arange(65)[:, None] / 64
_INTERPOLATOR = np.sinc(_LAGS) * np.i0(4 * np.sqrt(1 - (_LAGS / 4) ** 2)) / np.i0(4)


@dataclass
class Equalizer:
    """Reads a packet's fields one after the other."""

    samples: ComplexArray
    dc: complex
    forward: ComplexArray
    response: ComplexArray
    """The impulse response of the channel and the forward filter together, at the chip rate."""
    timing_bias: float
    """The output of the early-late detector when the timing is right."""
    loop_state: FloatArray
    """(5,) time in samples, its drift per symbol, carrier phase, its advance per chip, and amplitude.

    It is an array so that the compiled loop can update it in place.
    """
    past_chips: ComplexArray
    """The last chips, newest first."""
    phase: int
    """The phase of the last symbol, in quarter turns."""

    @classmethod
    def train(cls, samples: ComplexArray, acquisition: Acquisition) -> "Equalizer":
        """Least squares on the preamble's chips: first the forward filter, then the response that it leaves."""
        chips = np.kron(acquisition.signs, BARKER) + 0j
        first = acquisition.end - len(acquisition.signs) * SYMBOL - _EARLY_TAPS - 1
        window = samples[first : first + 2 * len(chips) + FORWARD_TAPS].astype(complex)
        dc = window.mean()
        window = np.pad(window - dc, (0, 2 * len(chips) + FORWARD_TAPS - len(window)))
        level = np.sqrt(np.mean(np.abs(window) ** 2))
        middles = 11 * np.arange(len(acquisition.signs)) + 5
        phase_rate = np.polyfit(middles, acquisition.phases, 1)[0]
        phases = phase_rate * np.arange(len(chips)) + np.repeat(acquisition.phases - phase_rate * middles, 11)

        # Each row holds the samples of one chip, with one more on each side for the early-late detector.
        rows = sliding_window_view(window / level, FORWARD_TAPS + 2)[::2] * np.exp(-1j * phases)[:, None]
        rows = rows[_FEEDBACK_TAPS:]
        sent = sliding_window_view(chips, _FEEDBACK_TAPS + 1)[:, ::-1].copy()
        forward = _least_squares(np.hstack([rows[:, 1:-1], sent[:, 1:]]), sent[:, 0])[:FORWARD_TAPS]
        response = _least_squares(sent, rows[:, 1:-1] @ forward)
        expected = sent @ response
        timing_bias = np.vdot(expected, (rows[:, 2:] - rows[:, :-2]) @ forward).real / np.vdot(expected, expected).real
        loop_state = np.array([acquisition.end - _EARLY_TAPS - 1, 0, phases[-1] + phase_rate, phase_rate, 1])
        past_chips = chips[: -_FEEDBACK_TAPS - 1 : -1].copy()
        last_phase = 2 * int(acquisition.signs[-1] < 0)
        return cls(samples, dc, forward / level, response, timing_bias, loop_state, past_chips, last_phase)

    @property
    def position(self) -> float:
        """The sample at which the next chip peaks."""
        return self.loop_state[0] + _EARLY_TAPS + 1

    def read(self, spreading: Spreading, bits: int) -> Bits:
        """The next bits on the air, still scrambled."""
        length = spreading.words.shape[1]
        filtered_words = spreading.words @ np.triu(linalg.toeplitz(self.response[:length].conj()))
        words, phases = _decide(
            self.samples,
            self.dc,
            self.forward,
            self.response,
            self.timing_bias,
            self.loop_state,
            self.past_chips,
            spreading.words,
            filtered_words,
            spreading.phase_step,
            bits // spreading.bits_per_symbol,
        )
        before = self.phase
        self.phase = int(phases[-1])
        return spreading.bits(words, phases, before)


def _least_squares(inputs: ComplexArray, wanted: ComplexArray) -> ComplexArray:
    """Regularised least squares: w = (AᴴA + λ·N·I)⁻¹·Aᴴb, for (N, taps) inputs A and (N,) wanted outputs b."""
    adjoint = inputs.conj().T
    return np.linalg.solve(adjoint @ inputs + _LOADING * len(inputs) * np.eye(len(adjoint)), adjoint @ wanted)


@compiled(fastmath=True)
def _decide(
    samples: ComplexArray,
    dc: complex,
    forward: ComplexArray,
    response: ComplexArray,
    timing_bias: float,
    loop_state: FloatArray,
    past_chips: ComplexArray,
    words: ComplexArray,
    filtered_words: ComplexArray,
    phase_step: int,
    count: int,
) -> tuple[IntArray, IntArray]:
    """Decide the code word and the phase of `count` symbols. `loop_state` and `past_chips` are updated in place.

    `filtered_words` are the code words after `response`, so multipath within a symbol adds to the match.
    """
    length = words.shape[1]
    time = loop_state[0]
    drift = loop_state[1]
    phase = loop_state[2]
    phase_rate = loop_state[3]
    level = loop_state[4]
    chosen = np.empty(count, np.int64)
    quarters = np.empty(count, np.int64)
    window = np.empty(2 * length + FORWARD_TAPS, np.complex128)
    chips, slopes, isi = np.empty((3, length), np.complex128)
    energies = np.zeros(len(words))
    for word in range(len(words)):
        for k in range(length):
            energies[word] += abs(filtered_words[word, k]) ** 2

    for symbol in range(count):
        _interpolate(samples, dc, time, window)
        rotation = np.exp(-1j * phase) / level
        advance = np.exp(-1j * phase_rate)
        for k in range(length):
            chip = 0j
            slope = 0j
            postcursor = 0j
            for tap in range(FORWARD_TAPS):
                chip += forward[tap] * window[2 * k + tap + 1]
                slope += forward[tap] * (window[2 * k + tap + 2] - window[2 * k + tap])
            for lag in range(k + 1, _FEEDBACK_TAPS + 1):
                postcursor += response[lag] * past_chips[lag - k - 1]
            chips[k] = chip * rotation - postcursor
            slopes[k] = slope * rotation
            isi[k] = postcursor
            rotation *= advance

        word, quarter, correlation = _nearest(chips, filtered_words, energies, phase_step)
        chosen[symbol] = word
        quarters[symbol] = quarter
        timing_error = 0.0
        energy = 0.0
        for k in range(length):
            expected = filtered_words[word, k] * QUARTER_TURNS[quarter] + isi[k]
            timing_error += (slopes[k] * expected.conjugate()).real
            energy += expected.real**2 + expected.imag**2
        for lag in range(_FEEDBACK_TAPS - 1, -1, -1):
            past_chips[lag] = (
                past_chips[lag - length] if lag >= length else words[word, -1 - lag] * QUARTER_TURNS[quarter]
            )

        timing_error = min(max(timing_error / energy - timing_bias, -2.0), 2.0)
        phase_error = min(max(correlation.imag, -1.0), 1.0)
        drift = min(max(drift + _CLOCK_GAIN**2 / 4 * timing_error, -0.01), 0.01)
        time += 2 * length + drift + _CLOCK_GAIN * timing_error
        phase += phase_rate * length + CARRIER_GAIN * phase_error
        phase_rate += CARRIER_GAIN**2 / 4 * phase_error / length
        level = max(level * (1 + LEVEL_GAIN * (min(max(correlation.real, 0.0), 4.0) - 1)), 1e-3)
    loop_state[0] = time
    loop_state[1] = drift
    loop_state[2] = phase
    loop_state[3] = phase_rate
    loop_state[4] = level
    return chosen, quarters


@compiled(fastmath=True)
def _interpolate(samples: ComplexArray, dc: complex, time: float, window: ComplexArray) -> None:
    """Fill `window` with the samples from `time` on, less their DC. Beyond the recording's end there is silence."""
    whole = int(time)
    weights = _INTERPOLATOR[int((time - whole) * 64 + 0.5)]
    for n in range(len(window)):
        real = 0.0
        imag = 0.0
        for tap in range(min(8, len(samples) - (whole + n - 3))):
            sample = samples[whole + n - 3 + tap] - dc
            real += weights[tap] * sample.real
            imag += weights[tap] * sample.imag
        window[n] = complex(real, imag)


@compiled(fastmath=True)
def _nearest(
    chips: ComplexArray, words: ComplexArray, energies: FloatArray, phase_step: int
) -> tuple[int, int, complex]:
    """Minimum-distance detection: the word c and the phase θ that maximise Re(e^−jθ·Σ rₖ·cₖ*) − ‖c‖²/2.

    Returns the word's index, θ in quarter turns, and the residual complex gain, which drives the loops.
    """
    best = -1e300
    found = 0
    correlation = 0j
    for word in range(len(words)):
        product = 0j
        for k in range(len(chips)):
            product += chips[k] * words[word, k].conjugate()
        score = max(abs(product.real), abs(product.imag) * (phase_step == 1)) - energies[word] / 2
        if score > best:
            best = score
            found = word
            correlation = product
    quarter = 2 * (correlation.real < 0)
    if phase_step == 1 and abs(correlation.imag) > abs(correlation.real):
        quarter = 1 + 2 * (correlation.imag < 0)
    return found, quarter, correlation * QUARTER_TURNS[quarter].conjugate() / energies[found]
