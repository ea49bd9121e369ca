"""A reader's receiver. It knows neither when a reply starts, nor the tag's clock, nor the channel."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray
from ambient_net.phy.gen2.line_codes import encode, preamble_bits
from ambient_net.phy.gen2.sequence_detector import cells_at, detect, likelihoods, tracked_edges
from ambient_net.phy.gen2.timing import LinkTiming

# The search's settings are assumptions.
_STEPS_PER_CHIP = 4
_SURVIVORS = 48
_FIRST_CELLS = 12
_DRIFT_EVIDENCE = 1.03  # factor on the correlation by which a drifting clock must beat a steady one
_THRESHOLD = (60.0, 2.0)  # noise variances that a reply must explain: in all, and more for each of its bits


class Reply(NamedTuple):
    """What the receiver made of a reply."""

    bits: Bits
    start: float
    """Seconds from the first sample."""
    blf: float
    """The tag's link frequency in hertz."""
    is_present: bool
    """Whether it explains more of the samples than noise could."""


class _Clock(NamedTuple):
    """The start of the first cell and the length of a cell, in samples."""

    start: float
    length: float


@dataclass(frozen=True)
class ReplyReceiver:
    """Maximum-likelihood detection of a reply's bits, together with its start, its clock and its phase.

    The search begins on a grid of starts and clock rates over the first cells. The best survive, and are refined each
    time that the number of cells doubles. A timing loop then tries whether a drifting clock fits better.

    Args:
        timing: The link's nominal parameters.
        rate: Samples a second.
        tolerance: The share by which T1 and the link frequency may be off.
    """

    timing: LinkTiming
    rate: float
    tolerance: float

    def receive(self, samples: ComplexArray, bits: int, expected: float) -> Reply:
        """Read a reply of so many bits, whose nominal start is `expected` seconds after the first sample."""
        cells_per_bit = 2 if self._is_miller else 1
        closing_bits = int(self._is_miller)  # FM0's last cell already reaches into the closing bit
        count = len(self._preamble()) + cells_per_bit * (bits + closing_bits)
        integral = _integral(samples)
        clocks = self._search(integral, count, expected)
        steady = clocks[-1].start + clocks[-1].length * np.arange(count + 1)
        steady_metric, data = self._detect(integral, steady, bits + closing_bits)
        edges = steady
        best = _DRIFT_EVIDENCE * steady_metric
        for clock in clocks[:3]:
            drifting = tracked_edges(integral, *clock, count, self._chips)
            metric, other = self._detect(integral, drifting, bits + closing_bits)
            if metric > best:
                best = metric
                data = other
                edges = drifting
        return self._reply(integral, edges, data[:bits])

    def find_preamble(self, samples: ComplexArray, expected: float) -> Reply | None:
        """The beginning of a reply, from as much of its preamble as the samples hold. None if that is too little."""
        slowest_cell = self._chips * self.rate / (2 * self.timing.blf * (1 - self.tolerance))
        room = len(samples) - (expected + self._start_window) * self.rate
        count = min(len(self._preamble()), int(room / slowest_cell))
        if count < _FIRST_CELLS // 2:
            return None
        integral = _integral(samples)
        clock = self._search(integral, count, expected)[-1]
        return self._reply(integral, clock.start + clock.length * np.arange(count + 1), np.zeros(0, np.uint8))

    @property
    def _is_miller(self) -> bool:
        return self.timing.cycles_per_bit > 1

    @property
    def _chips(self) -> int:
        """In a cell."""
        return max(self.timing.cycles_per_bit, 2)

    @property
    def _lead(self) -> int:
        """Chips of a reply before its first cell."""
        return 0 if self._is_miller else 1

    @property
    def _start_window(self) -> float:
        return self.timing.start_window(self.tolerance)

    def _preamble(self) -> FloatArray:
        """The sign of each of its cells. FM0's violation is a 0."""
        timing = self.timing
        count = 2 * timing.cycles_per_bit * preamble_bits(timing.cycles_per_bit, timing.pilot)
        chips = encode("", timing.cycles_per_bit, timing.pilot)[self._lead :][:count].reshape(-1, self._chips)
        return np.asarray(chips[:, 0] - chips[:, 1]) / 2

    def _search(self, integral: ComplexArray, count: int, expected: float) -> list[_Clock]:
        """The likeliest steady clock after each stage. A candidate is a start and an end, on a grid of steps."""
        preamble = self._preamble()
        chip = self.rate / (2 * self.timing.blf)
        step = chip / _STEPS_PER_CHIP
        origin = expected * self.rate + self._lead * chip
        reach = math.ceil(self._start_window * self.rate / step) + 1

        def span_limits(cells: int) -> tuple[int, int]:
            nominal = cells * self._chips * _STEPS_PER_CHIP
            return math.floor(nominal / (1 + self.tolerance)), math.ceil(nominal / (1 - self.tolerance))

        cells = min(max(_FIRST_CELLS, len(preamble) if self._chips == 2 else 0), count)
        shortest, longest = span_limits(cells)
        starts, spans = np.mgrid[-reach : reach + 1, shortest : longest + 1].reshape(2, -1)
        best = []
        while True:
            lengths = spans * step / cells
            energies = likelihoods(
                integral, origin + starts * step, lengths, cells, self._chips, preamble, self._is_miller
            )
            survivors = np.argsort(-energies)[:_SURVIVORS]
            best.append(_Clock(origin + starts[survivors[0]] * step, lengths[survivors[0]]))
            if cells == count:
                clock = self._polished(integral, best[-1], count, step)
                return [*best, self._aligned(integral, clock, count, origin, reach * step)]
            more = min(2 * cells, count)
            # A Miller cell also fits well, with the other sign, when it is moved by a whole chip.
            moves = np.array([-_STEPS_PER_CHIP, -1, 0, 1, _STEPS_PER_CHIP] if self._chips > 2 else [-1, 0, 1])
            starts, spans = np.broadcast_arrays(
                np.clip(starts[survivors, None, None] + moves[:, None], -reach, reach),
                np.clip(np.rint(spans[survivors, None, None] * more / cells) + np.arange(-2, 3), *span_limits(more)),
            )
            distinct = np.unique(starts + 1j * spans)
            starts = distinct.real
            spans = distinct.imag
            cells = more

    def _polished(self, integral: ComplexArray, clock: _Clock, count: int, step: float) -> _Clock:
        """The best clock between the points of the grid."""
        first, last = np.mgrid[-2:3, -2:3].reshape(2, -1) * step / 4
        starts = clock.start + first
        lengths = clock.length + (last - first) / count
        best = likelihoods(integral, starts, lengths, count, self._chips, self._preamble(), self._is_miller).argmax()
        return _Clock(starts[best], lengths[best])

    def _aligned(self, integral: ComplexArray, clock: _Clock, count: int, origin: float, reach: float) -> _Clock:
        """The best start among those whole chips away. They differ by less than the grid's own error."""
        chip = clock.length / self._chips
        moves = np.arange(math.floor((origin - reach - clock.start) / chip), (origin + reach - clock.start) / chip + 1)
        starts = clock.start + moves * chip
        lengths = np.full(len(starts), clock.length)
        best = likelihoods(integral, starts, lengths, count, self._chips, self._preamble(), self._is_miller).argmax()
        return _Clock(starts[best], clock.length)

    def _detect(self, integral: ComplexArray, edges: FloatArray, bits: int) -> tuple[float, Bits]:
        data = np.zeros(bits, np.uint8)
        metric = detect(cells_at(integral, edges, self._chips), self._preamble(), self._is_miller, data)
        return metric / math.sqrt(edges[-1] - edges[0]), data

    def _reply(self, integral: ComplexArray, edges: FloatArray, data: Bits) -> Reply:
        """Fits the reply's chips and a drifting carrier to the samples, and compares the fit with what is left."""
        count = (len(edges) - 1) * self._chips
        times = np.interp(np.arange(count + 1) / self._chips, np.arange(len(edges)), edges)
        received = np.diff(np.interp(times, np.arange(len(integral)), integral))
        sent = encode(data, self.timing.cycles_per_bit, self.timing.pilot)[self._lead :][:count]
        design = np.column_stack([sent, np.vander(np.linspace(-1, 1, count), 3)])
        weights = np.linalg.lstsq(design, received)[0]
        residual = ((received - design @ weights) * np.exp(-1j * np.angle(weights[0]))).real
        noise = residual @ residual / max(count - design.shape[1], 1)
        is_present = abs(weights[0]) ** 2 * count > noise * (_THRESHOLD[0] + _THRESHOLD[1] * len(data))
        chip = (edges[-1] - edges[0]) / count
        return Reply(data, (edges[0] - self._lead * chip) / self.rate, self.rate / (2 * chip), bool(is_present))


def _integral(samples: ComplexArray) -> ComplexArray:
    return np.append(0, np.cumsum(samples - samples.mean(), dtype=complex))
