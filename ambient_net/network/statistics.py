"""Running totals of one replication. Their size does not depend on its duration."""

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.network.clock import SECOND, ticks
from ambient_net.network.context import SimulationContext
from ambient_net.network.frames import OUTCOME_NAMES, FrameBatch, Outcome

BINS = 400
"""The timeline divides a run into this many equal time bins."""

_LAYERS = _DELIVERED_LAYER, _LOST_LAYER, _OUTAGE_LAYER = range(3)  # of the timeline


class Statistics:
    """Counts frames, bit errors, latency and age of information. The first axis of each total runs over the tags.

    `pass_times` holds the seconds that each tag takes for one pass along its route, and infinity if it has none.
    """

    def __init__(self, context: SimulationContext, names: list[str], pass_times: FloatArray) -> None:
        self._context = context
        self._names = names
        count = len(names)
        self.outcomes = np.zeros((count, len(Outcome)), int)
        """How many frames had each `Outcome`."""
        self.bits = np.zeros(count)
        self.rough_frames = np.zeros(count, int)
        """Those that the model fidelity may well have decided wrongly."""
        self.bit_errors = np.zeros(count)
        self.reports_sent = np.zeros(count, np.int64)
        """A report counts once, however often it is retransmitted."""
        self.reports_delivered = np.zeros(count, int)
        """A report counts once, however often it is received."""
        self.total_latency = np.zeros(count)
        """Seconds, summed over the delivered reports."""
        self.first_read = np.full(count, np.nan)
        """When each tag's first delivered frame ended, in seconds."""
        self.last_read = np.full(count, np.nan)
        self.longest_gap = np.zeros(count)
        """Seconds without a delivered frame, up to each tag's last read. The wait for the first counts."""
        self._pass_times = pass_times
        self.passes = np.floor(context.end / SECOND / pass_times + 1e-9).astype(int)
        """That each tag completes in the run."""
        self.passes_read = np.zeros(count, int)
        """Those of them in which a frame was delivered."""
        self._age_reduction = np.zeros(count)
        self._newest_created = np.zeros(count)
        self._newest_sequence = np.zeros(count, np.int64)
        self._timeline_steps = np.zeros((len(_LAYERS), count, BINS + 1), np.int32)

    def add_frames(self, frames: FrameBatch, bits: IntArray, bit_errors: IntArray) -> None:
        """Count decided frames, which come in order of time, with the bits and bit errors of each."""
        count = len(self._names)
        np.add.at(self.outcomes.reshape(-1), frames.tag * len(Outcome) + frames.outcome, 1)
        np.maximum.at(self.reports_sent, frames.tag, frames.sequence)
        self.bits += np.bincount(frames.tag, bits, count)
        self.bit_errors += np.bincount(frames.tag, bit_errors, count)
        delivered = frames.outcome == Outcome.DELIVERED
        self._mark_timeline(np.where(delivered, _DELIVERED_LAYER, _LOST_LAYER), frames.tag, frames.start, frames.end)
        self._add_deliveries(frames, np.flatnonzero(delivered))
        self._log(frames)

    def add_rough_frames(self, tags: IntArray) -> None:
        """Count one for each entry."""
        np.add.at(self.rough_frames, tags, 1)

    def add_outage(self, tag: int, start_s: float, end_s: float) -> None:
        """Note a time for which a tag had no energy."""
        start = ticks(start_s)
        end = ticks(end_s)
        self._mark_timeline(np.array([_OUTAGE_LAYER]), np.array([tag]), np.array([start]), np.array([end]))
        self._context.log.add("outage", self._names[tag], start, end)

    def age_of_information(self) -> FloatArray:
        """(tags,) mean age in seconds of the newest delivered report, over a run of duration T.

        The age is Δ(t) = t − u(t), where u(t) is when that report was made, and u(0) = 0. A delivery at t_k lowers
        it by u_k − u_(k−1) for the rest of the run, so its mean is T/2 − Σ (u_k − u_(k−1))·(T − t_k) / T.
        """
        duration = self._context.end / SECOND
        return duration / 2 - self._age_reduction / duration

    def timeline(self) -> IntArray:
        """(3, tags, BINS) how many delivered frames, lost frames and outages overlap each time bin."""
        return np.cumsum(self._timeline_steps, axis=2, dtype=np.int32)[..., :BINS]

    def _add_deliveries(self, frames: FrameBatch, delivered: IntArray) -> None:
        if not len(delivered):
            return
        count = len(self._names)
        frames = frames[delivered[np.argsort(frames.tag[delivered], kind="stable")]]
        first_of_tag = np.append(True, np.diff(frames.tag) != 0)
        last_of_tag = np.roll(first_of_tag, -1)
        created = frames.created / SECOND
        previous_created = np.where(first_of_tag, self._newest_created[frames.tag], np.roll(created, 1))
        previous_sequence = np.where(first_of_tag, self._newest_sequence[frames.tag], np.roll(frames.sequence, 1))
        is_new = frames.sequence != previous_sequence

        age_reduction = (created - previous_created) * (self._context.end - frames.end) / SECOND
        self._age_reduction += np.bincount(frames.tag, age_reduction, count)
        self.total_latency += np.bincount(frames.tag, is_new * (frames.end - frames.created) / SECOND, count)
        self.reports_delivered += np.bincount(frames.tag[is_new], minlength=count)
        self._add_gaps(frames.tag, frames.end / SECOND, first_of_tag)
        np.fmin.at(self.first_read, frames.tag, frames.end / SECOND)
        np.fmax.at(self.last_read, frames.tag, frames.end / SECOND)
        self._newest_created[frames.tag[last_of_tag]] = created[last_of_tag]
        self._newest_sequence[frames.tag[last_of_tag]] = frames.sequence[last_of_tag]

    def _add_gaps(self, tag: IntArray, read: FloatArray, first_of_tag: BoolArray) -> None:
        """For the times of reads, in order of tag and then of time."""
        previous = np.where(first_of_tag, self.last_read[tag], np.roll(read, 1))
        np.maximum.at(self.longest_gap, tag, read - np.nan_to_num(previous))
        if self.passes.any():
            number = np.floor(read / self._pass_times[tag])
            is_first = (number != np.floor(previous / self._pass_times[tag])) & (number < self.passes[tag])
            self.passes_read += np.bincount(tag[is_first], minlength=len(self._names))

    def _log(self, frames: FrameBatch) -> None:
        log = self._context.log
        in_window = (frames.start < log.closes) & (frames.end >= log.opens)
        columns = (column[in_window].tolist() for column in (frames.tag, frames.start, frames.end, frames.outcome))
        for tag, start, end, outcome in zip(*columns, strict=True):
            log.add("frame", self._names[tag], start, end, OUTCOME_NAMES[outcome])

    def _mark_timeline(self, layer: IntArray, tag: IntArray, start: IntArray, end: IntArray) -> None:
        """Step up in the bin of each start, and down after the bin of each end. `timeline` sums the steps."""
        rows = (layer * len(self._names) + tag) * (BINS + 1)
        bins_per_tick = BINS / self._context.end
        first_bin = np.minimum(start * bins_per_tick, BINS - 1).astype(int)
        last_bin = np.minimum(end * bins_per_tick, BINS - 1).astype(int)
        np.add.at(self._timeline_steps.reshape(-1), rows + first_bin, np.int32(1))
        np.add.at(self._timeline_steps.reshape(-1), rows + last_bin + 1, np.int32(-1))
