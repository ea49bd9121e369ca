"""Waveform fidelity: frames go through their scheme's receiver as samples, with all frames that overlap them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.error_curves import with_noise
from ambient_net.link.framing import crc_holds, with_crc
from ambient_net.link.link_tables import LinkTables
from ambient_net.link.samples.detector import detect
from ambient_net.network.clock import SECOND
from ambient_net.network.frames import FrameBatch
from ambient_net.network.sources.source import Source
from ambient_net.runtime.progress import track
from ambient_net.scenario import Link, Scenario
from ambient_net.schemes import RadioPair, TagSignal
from ambient_net.schemes.front_end import exchange
from ambient_net.units import from_db, to_db

_FRAMES_IN_A_BURST = 6  # frame lengths that one waveform spans, which bounds its memory


class TagTaps(NamedTuple):
    """The channels of one tag, as `TagSignal` takes them."""

    to_tag: Taps
    from_tag: Taps
    further_from_tag: tuple[Taps, ...]


class _Conditions(NamedTuple):
    """Frames under the same conditions can be received from one waveform."""

    serving_link: int
    noise_rise_db: float
    """From other links and other radios, rounded to half a decibel."""


class WaveformReceiver:
    """The tags of a frame's own link are summed as samples. Other links' tags and other radios raise its noise.

    Its batches number the tags within their interference group.
    """

    def __init__(
        self, scenario: Scenario, tables: LinkTables, clock_error_ppm: FloatArray, sources: dict[str, Source]
    ) -> None:
        self._tables = tables
        self._clock_error_ppm = clock_error_ppm
        self._sources = sources
        group = tables.group
        self._payload_bytes = [scenario.tags[tag].payload_bytes for tag in group.tags]
        self._names = [scenario.tags[tag].name for tag in group.tags]
        self.snr_of_other_links = tables.snr * (tables.link_of_pair[:, None] != tables.link)
        """`LinkTables.snr`, with zeros for the tags that are summed as samples."""

    def receive(
        self, frames: FrameBatch, link: IntArray, pending: BoolArray, noise_inr: FloatArray, rng: np.random.Generator
    ) -> tuple[IntArray, BoolArray]:
        """For the n pending frames: their bit errors, and whether their CRC fails.

        Args:
            link: For each frame in the batch, the index in `LinkTables.links` of the pair that receives it.
            noise_inr: (n,) INR of all that is not summed as samples.
        """
        wanted = np.flatnonzero(pending)
        noise_rise_db = np.round(2 * to_db(1 + noise_inr)) / 2
        bursts: dict[_Conditions, list[list[int]]] = {}
        for frame, rise_db in zip(wanted.tolist(), noise_rise_db.tolist(), strict=True):
            conditions = _Conditions(link[frame], rise_db)
            alike = bursts.setdefault(conditions, [])
            if not alike or _starts_after_burst(frames, alike[-1][0], frame):
                alike.append([])
            alike[-1].append(frame)
        bit_errors = np.zeros(len(frames), int)
        crc_ok = np.zeros(len(frames), bool)
        work = [(conditions, np.array(burst)) for conditions, alike in bursts.items() for burst in alike]
        # A MAC that asks for each outcome brings one burst at a time, which needs no progress bar of its own.
        for conditions, burst in track(work, "Running the receivers", len(work)) if len(work) > 1 else work:
            bit_errors[burst], crc_ok[burst] = self._receive_burst(frames, burst, conditions, rng)
        return bit_errors[wanted], ~crc_ok[wanted]

    def _receive_burst(
        self, frames: FrameBatch, burst: IntArray, conditions: _Conditions, rng: np.random.Generator
    ) -> tuple[list[int], list[bool]]:
        tables = self._tables
        first_tag = frames.tag[burst[0]]
        serving = tables.links[conditions.serving_link]
        nearby = np.flatnonzero((frames.start < frames.end[burst].max()) & (frames.end > frames.start[burst[0]]))
        overlaps = (frames.start[nearby, None] < frames.end[burst]) & (frames.end[nearby, None] > frames.start[burst])
        on_air = nearby[overlaps.any(axis=1) & (tables.link[frames.tag[nearby]] == tables.link[first_tag])]

        cascade = serving.cascade(0, tables.group.tags[frames.tag[on_air]])
        taps = [TagTaps(*cascade.taps(place), cascade.further_taps(place)) for place in range(len(on_air))]
        pair = cascade.pair
        if conditions.noise_rise_db:
            susceptibility = tables.susceptibility[tables.row[conditions.serving_link, first_tag]]
            pair = with_noise_rise(pair, conditions.noise_rise_db, susceptibility)
        return self.decode(frames, burst, on_air, serving.link, pair, taps, rng)

    def decode(
        self,
        frames: FrameBatch,
        wanted: IntArray,
        on_air: IntArray,
        link: Link,
        pair: RadioPair,
        taps: Sequence[TagTaps],
        rng: np.random.Generator,
    ) -> tuple[list[int], list[bool]]:
        """The bit errors of the wanted frames and whether their CRC holds, in one waveform of all those `on_air`."""
        tables = self._tables
        tags = frames.tag[on_air]
        starts = self.start_times(frames, on_air, link, pair.source)
        signals = [
            TagSignal(
                with_crc(rng.bytes(self._payload_bytes[tag]), int(tag)),
                taps[place].to_tag,
                taps[place].from_tag,
                link.tag,
                None if np.isnan(tables.frequencies[tag]) else float(tables.frequencies[tag]),
                float(starts[place]),
                float(self._clock_error_ppm[tag]),
                taps[place].further_from_tag,
            )
            for place, tag in enumerate(tags)
        ]
        if link.detector:
            received = detect(link, pair, [self._names[tag] for tag in tags], signals, rng)
        else:
            received = exchange(link.scheme, pair, signals, rng)
        places = np.searchsorted(on_air, wanted)
        bit_errors = [int(np.sum(received[place] != signals[place].bits)) for place in places]
        return bit_errors, [crc_holds(received[place], int(tags[place])) for place in places]

    def start_times(self, frames: FrameBatch, on_air: IntArray, link: Link, source: Radio) -> FloatArray:
        """Seconds from the start of the waveform to the start of each of those frames."""
        scheme = link.scheme
        if scheme.evenly_spaced_packets:
            packets = frames.first_packet[on_air]
            return (packets - packets.min()) * scheme.packet_period(source)
        origin = self._sources[source.name].waveform_origin(frames.start[on_air[0]])
        return (frames.start[on_air] - origin) / SECOND


def with_noise_rise(pair: RadioPair, rise_db: float, susceptibility: float) -> RadioPair:
    """The radio pair, with the noise in a detector of that susceptibility raised by so many decibels."""
    if pair.snr_db is not None:
        return replace(pair, snr_db=pair.snr_db - rise_db)
    return with_noise(pair, (from_db(rise_db) - 1) / susceptibility) if rise_db and susceptibility else pair


def _starts_after_burst(frames: FrameBatch, first: int, frame: int) -> bool:
    """Whether a frame starts too late for the waveform that begins with the frame `first`."""
    frame_length = frames.end[first] - frames.start[first]
    return bool(frames.start[frame] - frames.start[first] > _FRAMES_IN_A_BURST * frame_length)
