"""A reader's receiver. It finds each device's start and clock, and reads it from the sidebands of its own shift.

A clock that is 10 % off moves the end of a 128-bit frame by 13 bits, and a shift of R = 16 by 1.6 times the bit rate.
The search begins with every start and clock that the first few bits can tell apart. It then doubles the number of
bits again and again, each time keeping the likeliest hypotheses and halving the step between their clocks. The
last few are decoded, and the one whose codeword fits best is taken.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy.ambient_iot import d2r
from ambient_net.phy.ambient_iot.crc import checked_block
from ambient_net.phy.ambient_iot.formats import CLOCK_TOLERANCE, D2rFormat
from ambient_net.phy.ambient_iot.sidebands import SidebandBank, log_likelihoods, sideband_energy, soft_bits

# All are design choices.
_FIRST_BITS = 24  # the fewest on which a hypothesis is judged
_START_STEP = 0.25  # bits
_START_MARGIN = 0.5  # bits, beyond what the clock's tolerance explains
_BEAM_WIDTH = 14.0  # log-likelihood under the best, within which a hypothesis is kept
_GRID_LOSS = 0.2  # share of the best log-likelihood that widens the beam, since the truth lies between grid points
_SEARCH_BITS = 120_000  # the most hypotheses kept at a doubling, times the bits on which they are judged
_FINALISTS = 8
_REFINEMENTS = 3
_LEAKAGE_MOVES = (0.19, 0.37)  # bits, so that no difference of shifts has a null at both
_EXACT_TOLERANCE = 1e-6
_LEAKAGE_RISE = 6.0
_LEAST_STEADY_SHARE = 0.35  # of a frame's mean amplitude, in bits that equal both their neighbours
_DETECTION_MARGIN = 5.0  # log-likelihood by which a frame must exceed the logarithm of the number of hypotheses

_NEIGHBOURS = np.mgrid[-1:2, -1:2].reshape(2, -1)


class _Hypothesis(NamedTuple):
    start: float
    """In nominal bits."""
    clock: float
    score: float
    """Its log-likelihood."""


class Reception(NamedTuple):
    """The likeliest frame on one shift."""

    bits: Bits
    """The block without its CRC, right or wrong."""
    is_valid: bool
    """Whether it stands out from the noise, lies within the samples, passes its CRC, and is no other shift's."""
    start: float
    """Seconds from the first sample to the first chip."""
    clock_ratio: float
    """Ratio of the device's clock rate to the nominal rate."""


@dataclass(frozen=True)
class D2rReceiver:
    """Reads what a reader has scheduled. It is told neither a device's clock, nor its channel, nor its modulation.

    Args:
        format: The scheduled format.
        block_bits: The scheduled length of the block, without its CRC.
        sample_rate: In hertz. The sidebands of a shift R reach 1.1·(R + 1)/T_bit on each side of the carrier.
    """

    format: D2rFormat
    block_bits: int
    sample_rate: float

    def receive(self, samples: ComplexArray, shift: int, delay: float, command_end: float = 0.0) -> Reception:
        """The frame on one shift. Devices on other shifts count as noise.

        Args:
            samples: (n,) with the carrier at zero frequency.
            shift: The factor R.
            delay: Nominal seconds from the end of the command to the frame. The device may be 10 % off in that too.
            command_end: Seconds from the first sample to the end of the command.
        """
        bit_time = self.format.bit_time
        samples_per_bit = self.sample_rate * bit_time
        known = d2r.known_signs(self.format, self.block_bits)
        earliest = (command_end + delay * (1 - CLOCK_TOLERANCE)) / bit_time - _START_MARGIN
        latest = (command_end + delay / (1 - CLOCK_TOLERANCE)) / bit_time + _START_MARGIN
        first = max(int(earliest * samples_per_bit), 0)
        last = max(math.ceil((latest + len(known) / (1 - CLOCK_TOLERANCE)) * samples_per_bit), 0)
        window = np.nan_to_num(samples[first:last], posinf=0, neginf=0)
        if len(window) < samples_per_bit:
            return Reception(np.zeros(self.block_bits, np.uint8), False, command_end + delay, 1.0)
        origin = first / samples_per_bit
        bank = SidebandBank.of(window, samples_per_bit, shift, CLOCK_TOLERANCE)
        starts = np.arange(earliest, latest + _START_STEP, _START_STEP) - origin
        finalists = _finalists(bank, known, starts)
        soft = [soft_bits(bank, known, each.start, each.clock) for each in finalists]
        decoded = [d2r.decode(each, self.format, self.block_bits) for each in soft]
        best = int(np.argmax([self._codeword_score(bank, *each) for each in zip(finalists, decoded, strict=True)]))
        start, clock, score = finalists[best]
        bits = decoded[best]
        hypotheses = len(starts) * 2 * CLOCK_TOLERANCE / _clock_step(shift, len(known))
        stands_out = score > math.log(hypotheses) + _DETECTION_MARGIN
        is_whole = start + (len(known) - 0.5) / clock <= len(window) / samples_per_bit
        crc_holds = checked_block(bits) is not None
        is_valid = stands_out and is_whole and crc_holds and not self._is_leakage(window, shift, finalists[best], bits)
        return Reception(bits[: self.block_bits], is_valid, (origin + start) * bit_time, clock)

    def _is_leakage(self, window: ComplexArray, shift: int, hypothesis: _Hypothesis, decoded: Bits) -> bool:
        """Whether the frame is that of a strong device on another shift.

        Such a device leaks in where its bits change within an integration. So either its steady bits are missing, or
        the integrations are in step with its bits, and take far more when they are moved.
        """
        start, clock, _ = hypothesis
        # The search's filters are too coarse here: one that is off tune lets steady bits leak too.
        bank = SidebandBank.of(window, self.sample_rate * self.format.bit_time, shift, _EXACT_TOLERANCE, clock)
        signs = 1.0 - 2 * d2r.frame_of_checked(decoded, self.format, self.block_bits)
        in_step, *moved = (sideband_energy(bank, len(signs), start + move, clock) for move in (0.0, *_LEAKAGE_MOVES))
        if max(moved) > _LEAKAGE_RISE * in_step:
            return True
        amplitudes = (soft_bits(bank, signs, start, clock) * signs)[1:-1]
        is_steady = (signs[:-2] == signs[1:-1]) & (signs[2:] == signs[1:-1])
        return bool(amplitudes[is_steady].mean() < _LEAST_STEADY_SHARE * amplitudes.mean())

    def _codeword_score(self, bank: SidebandBank, hypothesis: _Hypothesis, decoded: Bits) -> float:
        """The log-likelihood with the decoded bits taken as known. The code tells apart what the ambles cannot."""
        if not self.format.coded:
            return hypothesis.score
        signs = 1.0 - 2 * d2r.frame_of_checked(decoded, self.format, self.block_bits)
        return float(log_likelihoods(bank, signs, np.array([hypothesis.start]), np.array([hypothesis.clock]))[0])


def _clock_step(shift: float, bits: int) -> float:
    """The step between clock ratios, at which the nearest is off by a sixth of a cycle at most after so many bits."""
    return 1 / (3 * shift * bits)


def _finalists(bank: SidebandBank, known: FloatArray, starts: FloatArray) -> list[_Hypothesis]:
    """The highest few peaks of the likelihood, over those starts and all clocks."""
    doublings = max(int(math.log2(len(known) / _FIRST_BITS)), 0)
    lengths = [math.ceil(len(known) / 2**left) for left in range(doublings, -1, -1)]
    count = math.ceil(2 * CLOCK_TOLERANCE / _clock_step(bank.shift, lengths[0]))
    step = 2 * CLOCK_TOLERANCE / count
    clocks = np.repeat(1 - CLOCK_TOLERANCE + step * (np.arange(count) + 0.5), len(starts))
    starts = np.tile(starts, count)
    scores = log_likelihoods(bank, known[: lengths[0]], starts, clocks)
    for length in lengths[1:]:
        kept = _within_beam(scores)[: _SEARCH_BITS // length]
        step /= 2
        clocks = np.add.outer(clocks[kept], [-step / 2, step / 2]).ravel()
        starts = np.repeat(starts[kept], 2)
        scores = log_likelihoods(bank, known[:length], starts, clocks)
    peaks: list[_Hypothesis] = []
    left = _within_beam(scores)
    while len(left) and len(peaks) < _FINALISTS:
        peak = _refined(bank, known, starts[left[0]], clocks[left[0]], step)
        peaks.append(peak)
        is_apart = (abs(starts[left] - peak.start) > 2 * _START_STEP) | (abs(clocks[left] - peak.clock) > 1.5 * step)
        left = left[1:][is_apart[1:]]
    return peaks


def _within_beam(scores: FloatArray) -> IntArray:
    """The indices of the hypotheses that are worth keeping, the best first."""
    order = np.argsort(-scores)
    width = _BEAM_WIDTH + _GRID_LOSS * abs(scores[order[0]])
    return order[scores[order] >= scores[order[0]] - width]


def _refined(bank: SidebandBank, known: FloatArray, start: float, clock: float, clock_step: float) -> _Hypothesis:
    """The peak near a point of the grid, by a search of its neighbours at ever smaller steps."""
    for halvings in range(1, _REFINEMENTS + 1):
        starts = start + _NEIGHBOURS[0] * _START_STEP / 2**halvings
        clocks = clock + _NEIGHBOURS[1] * clock_step / 2**halvings
        scores = log_likelihoods(bank, known, starts, clocks)
        start = float(starts[scores.argmax()])
        clock = float(clocks[scores.argmax()])
    return _Hypothesis(start, clock, float(scores.max()))
