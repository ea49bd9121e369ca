"""Decides the frames of a group in which something moves. Each frame gets its own channels, at every pair near it."""

import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.errors import InputWarning
from ambient_net.link.error_curves import TEST_NOISE, with_noise
from ambient_net.link.interference import Couplings
from ambient_net.link.link_tables import LinkTables
from ambient_net.link.motion.channel import Course
from ambient_net.link.motion.group import MovingGroup, ReadingPair
from ambient_net.link.motion.link_model import MOST_INSTANTS, Evaluated, Where, cycles_in_frame, evaluate
from ambient_net.link.motion.members import Members
from ambient_net.link.overlaps import FrameInr, FramesOnAir, overlaps
from ambient_net.network.clock import SECOND
from ambient_net.network.frames import FrameBatch, Outcome
from ambient_net.network.reception.decisions import (
    Decisions,
    Interference,
    draw_bit_errors,
    draw_loss_causes,
    radio_conditions,
)
from ambient_net.network.reception.rough import is_lost_despite_lead, signal_to_interference
from ambient_net.network.reception.waveforms import TagTaps, WaveformReceiver, with_noise_rise
from ambient_net.network.sources.source import Source
from ambient_net.network.tags.harvest import Illumination
from ambient_net.schemes import RadioPair
from ambient_net.units import to_db

# The thresholds are assumptions.
_INTERFERER_INSTANTS = 5  # at which a frame that only interferes is sampled for its mean SNR
_HOPELESS_SNR = 0.1  # below it throughout, no waveform is made of a frame
_STEADY_CYCLES = 0.25  # of the cascaded channel's phase in a frame, which a coherent receiver is taken to bear
_TINY = 1e-300


class _Passes(NamedTuple):
    """Frames at one reading pair. A frame appears once for each member of a crowd that is near it."""

    pair: ReadingPair
    frames: FrameBatch
    """In order of member, and then of start."""
    member: IntArray

    def select(self, rows: IntArray) -> "_Passes":
        return _Passes(self.pair, self.frames[rows], self.member[rows])


class MovingReception:
    """Its batches number the tags within their interference group.

    Args:
        group: The tags and the pairs that may read them.
        tables: Gives the tags' frequencies and frame lengths.
        couplings: Between those frequencies.
        sources: The running radios, by name.
        crowds: This replication's members, by the name of their crowd.
        waveforms: The receiver, at waveform fidelity.
    """

    def __init__(
        self,
        group: MovingGroup,
        tables: LinkTables,
        couplings: Couplings,
        sources: Mapping[str, Source],
        crowds: Mapping[str, Members],
        waveforms: WaveformReceiver | None,
    ) -> None:
        self._group = group
        self._tables = tables
        self._couplings = couplings
        self._sources = sources
        self._crowds = crowds
        self._waveforms = waveforms
        self._bits = tables.curves.bits[: len(tables.frequencies)]
        settings = np.column_stack([np.nan_to_num(tables.frequencies), self._bits])
        self._setting = np.unique(settings, axis=0, return_inverse=True)[1].ravel()
        """(tags,) equal for tags with one frequency and one frame length."""
        self._warned: set[str] = set()

    def decide(self, frames: FrameBatch, pending: BoolArray, rng: np.random.Generator) -> Decisions:
        """A frame is delivered if any pair decodes it. If none does, its loss is that at the pair with the best SNR."""
        outcome = np.full(len(frames), int(Outcome.RADIO_OFF))
        bits = self._bits[frames.tag]
        bit_errors = bits // 2
        is_rough = np.zeros(len(frames), bool)
        best_snr = np.full(len(frames), -1.0)
        for pair in self._group.pairs:
            if not np.any(unread := pending & (outcome != Outcome.DELIVERED) & pair.reads[frames.tag]):
                continue
            source, receiver = (self._sources[radio.name] for radio in (pair.moving.source, pair.moving.receiver))
            if pair.crowd:  # each member has a sounding resource of its own
                unread &= self._sources[pair.moving.far.name].was_on(frames.start, frames.end)
                density: FloatArray = np.zeros(len(frames))
            else:
                are_on, density = radio_conditions(source, receiver, frames, self._tables.group)
                unread &= are_on
            outcome[unread & (outcome == Outcome.RADIO_OFF)] = Outcome.WEAK_SIGNAL
            rows, members = self._group.encounters(
                pair, self._crowds, frames.tag, frames.start / SECOND, frames.end / SECOND
            )
            wanted = unread[rows]
            if not wanted.any():
                continue
            order = np.lexsort((rows, members))
            order = order[np.isin(members[order], members[wanted])]
            rows = rows[order]
            wanted = wanted[order]
            decided, snr = self._receive(_Passes(pair, frames[rows], members[order]), wanted, density[rows], rng)
            rows = rows[wanted]
            priority = np.where(decided.outcome == Outcome.DELIVERED, np.inf, snr)
            better = np.flatnonzero(priority > best_snr[rows])
            better = better[np.argsort(priority[better], kind="stable")]  # of a repeated frame, the last one stays
            best_snr[rows[better]] = priority[better]
            outcome[rows[better]] = decided.outcome[better]
            bit_errors[rows[better]] = decided.bit_errors[better]
            is_rough[rows[better]] = decided.is_rough[better]
        on_air = outcome != Outcome.RADIO_OFF
        return Decisions(outcome[pending], (bits * on_air)[pending], (bit_errors * on_air)[pending], is_rough[pending])

    def illuminations(self, tags: IntArray, time: float) -> Iterator[Illumination]:
        """What each source puts into those tags at that time. A source with several receivers counts once."""
        times = np.full(len(tags), time)
        once = {(pair.moving.source.name, pair.crowd): pair for pair in reversed(self._group.pairs)}
        for pair in once.values():
            if pair.moving.near is pair.moving.source:
                rows, members = self._group.encounters(pair, self._crowds, tags, times, times)
            elif pair.crowd:
                continue
            else:  # a far source illuminates every tag, whoever is near
                rows, members = np.arange(len(tags)), np.zeros(len(tags), int)
            watts = np.zeros(len(rows))
            where = self._group.where(pair, self._crowds, tags[rows], members, times[rows], times[rows])
            for some, result in evaluate(pair.moving, tags[rows], where, 1):
                watts[some] = result.incident[:, 0]
            yield Illumination(self._sources[pair.moving.source.name], rows, watts, bool(pair.crowd))

    def _receive(
        self, passes: _Passes, wanted: BoolArray, density: FloatArray, rng: np.random.Generator
    ) -> tuple[Decisions, FloatArray]:
        """The decisions on the wanted passes, and the mean SNR of each. Other tags count as Gaussian noise."""
        own = passes.select(np.flatnonzero(wanted))
        snr = np.zeros(len(wanted))
        snr[~wanted] = self._mean_snr(passes.select(np.flatnonzero(~wanted)), _INTERFERER_INSTANTS)
        results = list(self._evaluate(own))
        own_snr = np.zeros(len(own.member))
        excited = np.zeros(len(own.member), bool)
        for rows, result in results:
            own_snr[rows] = result.snr.mean(axis=1)
            excited[rows] = own.pair.moving.link.tag.is_excited(result.incident).all(axis=1)
        snr[wanted] = own_snr
        radio_inr = density[wanted] * (self._susceptibility(own, own_snr) if density[wanted].any() else 0)
        interference = Interference(*self._inr_from_tags(passes, wanted, snr), radio_inr)
        inr = interference.total

        ber, success, success_alone, success_steady = np.zeros((4, len(own_snr)))
        for rows, result in results:
            ber[rows], success[rows] = result.errors(inr[rows])
            success_alone[rows] = result.errors(0 * inr[rows]).success if inr[rows].any() else success[rows]
            success_steady[rows] = success_alone[rows] if result.steady_success is None else result.steady_success
        bits = self._bits[own.frames.tag]
        if self._waveforms:
            other_links_inr, _ = self._inr_from_tags(passes, wanted, snr * ~passes.pair.reads[passes.frames.tag])
            noise_inr = other_links_inr.mean(axis=1) + radio_inr
            bit_errors, lost = self._receive_waveforms(passes, wanted, own_snr, noise_inr, rng)
        else:
            bit_errors = draw_bit_errors(bits, ber, 1 - success, rng)
            lost = bit_errors > 0
        exponent_alone, exponent = -np.log(np.clip([success_alone, success], _TINY, 1))
        cause = draw_loss_causes(lost, exponent_alone, exponent, interference, rng)
        lost_if_steady = rng.random(len(cause)) * (1 - success_alone[lost]) <= 1 - success_steady[lost]
        cause[(cause == Outcome.WEAK_SIGNAL) & ~lost_if_steady] = Outcome.MOTION
        outcome = np.full(len(bits), int(Outcome.DELIVERED))
        outcome[lost] = np.where(excited[lost], cause, Outcome.BELOW_THRESHOLD)
        self._warn_of_phase_drift(own.select(np.flatnonzero(~lost)))
        sir = signal_to_interference(own_snr, interference.tags, self._couplings.among(own.frames.tag))
        is_rough = is_lost_despite_lead(sir, outcome) & (self._waveforms is None)
        return Decisions(outcome, bits, bit_errors, is_rough), own_snr

    def _evaluate(
        self, passes: _Passes, most_instants: int = MOST_INSTANTS, radios: RadioPair | None = None
    ) -> Iterator[Evaluated]:
        frames = passes.frames
        settings = self._setting[frames.tag]
        for setting in np.unique(settings).tolist():
            alike = np.flatnonzero(settings == setting)
            tags = frames.tag[alike]
            bits = int(self._bits[tags[0]])
            frequency = float(self._tables.frequencies[tags[0]])
            where = self._where(passes.select(alike))
            for rows, result in evaluate(passes.pair.moving, tags, where, bits, frequency, most_instants, radios):
                yield Evaluated(alike[rows], result)

    def _where(self, passes: _Passes) -> Where:
        frames = passes.frames
        start = frames.start / SECOND
        return self._group.where(passes.pair, self._crowds, frames.tag, passes.member, start, frames.end / SECOND)

    def _mean_snr(self, passes: _Passes, most_instants: int, radios: RadioPair | None = None) -> FloatArray:
        snr = np.zeros(len(passes.member))
        for rows, result in self._evaluate(passes, most_instants, radios):
            snr[rows] = result.snr.mean(axis=1)
        return snr

    def _susceptibility(self, passes: _Passes, quiet_snr: FloatArray) -> FloatArray:
        """`error_curves.susceptibility`, from each frame's mean SNR."""
        radios = passes.pair.moving.pair
        density = TEST_NOISE * radios.receiver.noise_power(1)
        noisy_snr = self._mean_snr(passes, MOST_INSTANTS, with_noise(radios, density))
        return np.maximum(quiet_snr / np.maximum(noisy_snr, _TINY) - 1, 0) / density

    def _inr_from_tags(self, passes: _Passes, wanted: BoolArray, snr: FloatArray) -> FrameInr:
        """Each pass counts as a tag of its own. The members' times are laid end to end, as each has its soundings."""
        frames = passes.frames
        origins = np.unique(passes.member, return_inverse=True)[1] * (frames.end.max() - frames.start.min() + 1)
        one_receiver = np.zeros(len(frames), int)
        on_air = FramesOnAir(frames.start + origins, frames.end + origins, np.arange(len(frames)), one_receiver)
        return overlaps(on_air, wanted, snr[None], self._couplings.among(frames.tag))

    def _receive_waveforms(
        self, passes: _Passes, wanted: BoolArray, snr: FloatArray, noise_inr: FloatArray, rng: np.random.Generator
    ) -> tuple[IntArray, BoolArray]:
        """The bit errors of each wanted pass, and whether its CRC fails. Each has a waveform of its own."""
        assert self._waveforms
        frames = passes.frames
        moving = passes.pair.moving
        own = passes.select(np.flatnonzero(wanted))
        bit_errors = self._bits[own.frames.tag] // 2
        lost = np.ones(len(snr), bool)
        susceptibility = self._susceptibility(own, snr) if noise_inr.any() else np.zeros(len(snr))
        for place, row in enumerate(np.flatnonzero(wanted).tolist()):
            if snr[place] < _HOPELESS_SNR:
                continue
            overlapping = (frames.start < frames.end[row]) & (frames.end > frames.start[row])
            on_air = np.flatnonzero(overlapping & (passes.member == passes.member[row]) & passes.pair.reads[frames.tag])
            starts = self._waveforms.start_times(frames, on_air, moving.link, moving.source)
            origin = frames.start[row] / SECOND - starts[np.searchsorted(on_air, row)]
            tags = frames.tag[on_air]
            origins = np.full(len(tags), origin)
            where = self._group.where(passes.pair, self._crowds, tags, passes.member[on_air], origins, origins + 1)
            middle = (frames.start[row] + frames.end[row]) / (2 * SECOND) - origin
            paths = moving.paths(tags, where(np.arange(len(tags)), np.array([middle])))
            taps = []
            for index in range(len(tags)):
                course = Course(partial(where, np.array([index])), middle)
                (to_tag,) = paths.taps(paths.forward, index, course)
                from_tag, *further = paths.taps(paths.backscatter, index, course)
                taps.append(TagTaps(to_tag, from_tag, tuple(further)))
            radios = paths.pair_in(0, Course(partial(where, np.array([0])), middle))
            radios = with_noise_rise(radios, float(to_db(1 + noise_inr[place])), susceptibility[place])
            (bit_errors[place],), (crc_ok,) = self._waveforms.decode(
                frames, np.array([row]), on_air, moving.link, radios, taps, rng
            )
            lost[place] = not crc_ok
        return bit_errors, lost

    def _warn_of_phase_drift(self, delivered: _Passes) -> None:
        """A scheme with no model of motion is taken to follow the channel's phase, which can flatter it."""
        moving = delivered.pair.moving
        link = moving.link
        if link.name in self._warned or not len(delivered.member) or link.scheme.motion_model(moving.pair, 1, None):
            return
        cycles = cycles_in_frame(self._where(delivered), len(delivered.member), moving.source.wavelength).max()
        if cycles > _STEADY_CYCLES:
            self._warned.add(link.name)
            message = (
                f'On the link "{link.name}", motion can turn the channel by over a quarter of a cycle within a frame. '
                f"{link.scheme.name} is simulated as if its receiver followed that, so its delivery may be too high. "
                "Shorten the frames, or lower the speed."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
