"""Decides the outcome of each frame, under the interference of all frames that overlap it.

Finished frames are collected, and decided together when the batch is full or when a MAC asks for an outcome. A frame's
outcome depends only on what was on the air before it ended, so it can be decided at any time after that.
"""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.link.interference import Couplings
from ambient_net.link.link_tables import NO_LINK, LinkTables
from ambient_net.link.motion.group import MovingGroup
from ambient_net.link.motion.members import Members
from ambient_net.link.overlaps import FramesOnAir, overlaps
from ambient_net.network.clock import NEVER
from ambient_net.network.context import SimulationContext
from ambient_net.network.frames import INTERFERER_ONLY, PENDING, FrameBatch, Outcome
from ambient_net.network.reception.decisions import (
    Decisions,
    Interference,
    draw_bit_errors,
    draw_loss_causes,
    radio_conditions,
)
from ambient_net.network.reception.interferers import InterfererModel
from ambient_net.network.reception.moving import MovingReception
from ambient_net.network.reception.waveforms import WaveformReceiver
from ambient_net.network.sources.source import Source
from ambient_net.network.statistics import Statistics
from ambient_net.network.tags.harvest import Illumination
from ambient_net.network.tags.node import TagNode
from ambient_net.scenario import Scenario

_BATCH = 4096  # frames
_BATCH_PER_TAG_ON_AIR = 16  # frames. Every batch carries those that are still on the air, which must be a small share
# Frequency errors are rounded to this share of the bit rate, so that few couplings differ. An assumption.
_COUPLING_STEP = 1 / 16
# Other tags count as Gaussian noise while that lowers a frame's chance of delivery by less than this. An assumption.
_NEGLIGIBLE_LOSS = 0.02


class ReceptionModel:
    """Decides the frames of one interference group.

    Args:
        context: The replication's clock and random streams.
        scenario: Gives the fidelity and the tags.
        tables: The group's SNRs and error curves.
        clock_error_ppm: (tags,) the error of each of the group's tags' clocks.
        sources: The running radios, by name.
        statistics: Counts each frame once it is decided.
        moving: The group's radio pairs in time, if anything in it moves. They then decide in place of the tables.
        crowds: The members of each crowd in this replication.
    """

    def __init__(
        self,
        context: SimulationContext,
        scenario: Scenario,
        tables: LinkTables,
        clock_error_ppm: FloatArray,
        sources: dict[str, Source],
        statistics: Statistics,
        moving: MovingGroup | None,
        crowds: Mapping[str, Members],
    ) -> None:
        self.nodes: list[TagNode] = []
        """The group's tags."""
        self._env = context.env
        self._tables = tables
        self._statistics = statistics
        self._sources = sources
        group = tables.group
        step = _COUPLING_STEP * min(serving.link.scheme.bit_rate(serving.source) for serving in group.serving_links)
        frequency_errors = step * np.round(tables.frequencies * clock_error_ppm * 1e-6 / step)
        self._couplings = Couplings.of(group, tables.frequencies + frequency_errors)
        self._interferers = InterfererModel(tables, self._couplings, clock_error_ppm, sources)
        self._crests = np.array([serving.link.scheme.interferer_crest for serving in tables.links])
        self._waveforms = None
        if scenario.simulation.fidelity == "waveform":
            self._waveforms = WaveformReceiver(scenario, tables, clock_error_ppm, sources)
        self._moving = moving and MovingReception(moving, tables, self._couplings, sources, crowds, self._waveforms)
        self.tries_several_pairs = bool(moving) or len(tables.candidates) > 1
        """Whether a frame may be read although the radios of its serving link were off."""
        # The stream's label is part of the seed, so another label would change every seeded result.
        self._rng = np.random.default_rng(context.random("fates", scenario.tags[group.tags[0]].name).getrandbits(128))
        self._batch_size = _BATCH
        self._finished = array("q")
        """The fields of each `TagFrame` that is not yet counted, end to end."""
        self._noise_densities = array("d")
        self._still_interfering = FrameBatch.of([], [])
        """Decided frames that overlap one that is still on the air."""
        self._last_outcomes = np.full(len(group.tags), PENDING)

    def add(self, frame: bytes, noise_density: float) -> None:
        """Take a frame that has just ended, from `pack_frame`, with the watts per hertz that other radios put on it."""
        self._finished.frombytes(frame)
        self._noise_densities.append(noise_density)
        if len(self._noise_densities) >= self._batch_size:
            self.decide_pending()

    def last_outcome(self, tag: int) -> Outcome:
        """The outcome of the last frame that `scenario.tags[tag]` finished."""
        self.decide_pending()
        outcome = int(self._last_outcomes[np.searchsorted(self._tables.group.tags, tag)])
        if outcome == PENDING:
            raise RuntimeError(f"The MAC asked for an outcome of tags[{tag}] before that tag had finished a frame.")
        return Outcome(outcome)

    def decide_pending(self) -> None:
        """Decide and count all frames that have ended. Those still on the air count as interference up to now."""
        if not self._noise_densities:
            return
        now = self._env.now
        finished = FrameBatch.of(self._finished, self._noise_densities)
        self._finished = array("q")
        self._noise_densities = array("d")
        on_air = [node.frame_so_far(now) for node in self.nodes if node.frame_start < now]
        self._batch_size = max(_BATCH, _BATCH_PER_TAG_ON_AIR * len(on_air))
        frames = FrameBatch.concatenate([self._still_interfering, finished, FrameBatch.of(on_air, [0.0] * len(on_air))])

        has_ended = np.arange(len(frames)) < len(frames) - len(on_air)
        earliest_on_air = min((frame.start for frame in on_air), default=NEVER)
        overlapping = frames[has_ended & (frames.end > earliest_on_air)]
        self._still_interfering = replace(overlapping, outcome=np.full(len(overlapping), INTERFERER_ONLY))

        frames = frames[np.argsort(frames.start, kind="stable")]
        place_in_group = np.searchsorted(self._tables.group.tags, frames.tag)
        pending = frames.outcome == PENDING
        bits = np.zeros(len(frames), int)
        bit_errors = np.zeros(len(frames), int)
        decisions = self._decide(replace(frames, tag=place_in_group), pending)
        frames.outcome[pending] = decisions.outcome
        bits[pending] = decisions.bits
        bit_errors[pending] = decisions.bit_errors
        self._statistics.add_rough_frames(frames.tag[pending][decisions.is_rough])

        counted = frames.outcome != INTERFERER_ONLY
        self._last_outcomes[place_in_group[counted]] = frames.outcome[counted]  # of a tag's frames, the last one stays
        self._statistics.add_frames(frames[counted], bits[counted], bit_errors[counted])

    def illuminations(self, tags: IntArray, time: float) -> Iterable[Illumination]:
        """What each source puts into some of the group's tags at that second."""
        if self._moving:
            return self._moving.illuminations(tags, time)
        rows = np.arange(len(tags))
        return [Illumination(self._sources[name], rows, watts[tags]) for name, watts in self._tables.incident.items()]

    def _decide(self, frames: FrameBatch, pending: BoolArray) -> Decisions:
        """Decide the pending frames of a batch, which is in order of start and numbers the tags within the group.

        Each frame is tried at one radio pair after another, until one decodes it. If none does, its loss is that at the
        first pair that was on.
        """
        if self._moving:
            return self._moving.decide(frames, pending, self._rng)
        tables = self._tables
        if len(tables.candidates) == 1:
            return self._decide_at(frames, tables.group.serving[frames.tag], pending)
        outcome = np.full(len(frames), int(Outcome.RADIO_OFF))
        bits = np.zeros(len(frames), int)
        bit_errors = np.zeros(len(frames), int)
        is_rough = np.zeros(len(frames), bool)
        for candidates in tables.candidates:
            link = candidates[frames.tag]
            tried = pending & (outcome != Outcome.DELIVERED) & (link != NO_LINK)
            density = np.zeros(len(frames))
            for index in np.unique(link[tried]).tolist():
                own = np.flatnonzero(tried & (link == index))
                serving = tables.links[index]
                source, receiver = (self._sources[radio.name] for radio in (serving.source, serving.receiver))
                tried[own], density[own] = radio_conditions(source, receiver, frames[own], tables.group)
            if tried.any():
                decided = self._decide_at(replace(frames, noise_density=density), link, tried)
                counts = (outcome[tried] == Outcome.RADIO_OFF) | (decided.outcome == Outcome.DELIVERED)
                rows = np.flatnonzero(tried)[counts]
                for kept, new in zip((outcome, bits, bit_errors, is_rough), decided, strict=True):
                    kept[rows] = new[counts]
        return Decisions(outcome[pending], bits[pending], bit_errors[pending], is_rough[pending])

    def _decide_at(self, frames: FrameBatch, link: IntArray, pending: BoolArray) -> Decisions:
        """Decide the pending frames, each at the radio pair with its index in `LinkTables.links`.

        A frame is cut into equal parts, and the link model is looked up at each part's interference-to-noise ratio
        (INR). With the loss exponent h = −ln(1 − FER) of each part, the frame is delivered with the chance
        exp(−mean h). At waveform fidelity the scheme's receiver decides, and h only serves to name the cause of a loss.
        """
        tables = self._tables
        curves = tables.curves
        row = tables.row[link[pending], frames.tag[pending]]

        on_air = FramesOnAir(frames.start, frames.end, frames.tag, link)
        radio_inr = frames.noise_density[pending] * (tables.susceptibility[row] if frames.noise_density.any() else 0)
        interference = Interference(*overlaps(on_air, pending, tables.snr, self._couplings), radio_inr)
        inr = interference.total
        disturbed = inr.any(axis=1)
        exponent_alone = curves.loss_exponent(row)
        exponent = exponent_alone.copy()
        exponent[disturbed] = curves.loss_exponent(row[disturbed, None], inr[disturbed]).mean(axis=1)

        if self._waveforms:
            other_links_inr = overlaps(on_air, pending, self._waveforms.snr_of_other_links, self._couplings).total
            noise_inr = other_links_inr.mean(axis=1) + radio_inr
            bit_errors, lost = self._waveforms.receive(frames, link, pending, noise_inr, self._rng)
        else:
            ber = curves.ber(row)
            ber[disturbed] = curves.ber(row[disturbed, None], inr[disturbed]).mean(axis=1)
            bit_errors = draw_bit_errors(curves.bits[row], ber, -np.expm1(-exponent), self._rng)
            limited = self._is_limited_by_tags(row, link[pending], interference, exponent_alone, exponent)
            wanted = np.flatnonzero(pending)[limited]
            bit_errors[limited] = self._interferers.redraw(on_air, wanted, inr[limited], bit_errors[limited], self._rng)
            lost = bit_errors > 0

        cause = draw_loss_causes(lost, exponent_alone, exponent, interference, self._rng)
        outcome = np.full(len(row), int(Outcome.DELIVERED))
        outcome[lost] = np.where(tables.excited[row[lost]], cause, Outcome.BELOW_THRESHOLD)
        is_rough = np.zeros(len(row), bool)
        if not self._waveforms and interference.tags.any():
            is_rough = self._interferers.is_rough(link[pending], frames.tag[pending], interference.tags, outcome)
        return Decisions(outcome, curves.bits[row], bit_errors, is_rough)

    def _is_limited_by_tags(
        self, row: IntArray, link: IntArray, inr: Interference, exponent_alone: FloatArray, exponent: FloatArray
    ) -> BoolArray:
        """Whether other tags, at their peak, matter to each frame. Gaussian noise would then misjudge their harm."""
        crest = self._crests[link]
        peaky = np.flatnonzero(crest > 1)
        peak_inr = inr.tags[peaky] * crest[peaky, None] + inr.radios[peaky, None]
        at_peak = exponent.copy()
        at_peak[peaky] = self._tables.curves.loss_exponent(row[peaky, None], peak_inr).mean(axis=1)
        return np.asarray((np.exp(-exponent_alone) - np.exp(-at_peak) > _NEGLIGIBLE_LOSS) & inr.tags.any(axis=1))
