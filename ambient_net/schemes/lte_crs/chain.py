"""The scheme end to end in OFDM samples. Gains are scaled so that the noise in a resource element is 1.

Only the FFT windows of the symbols that carry references are made. The phone is taken to be locked to its cell, and
all paths to lie within the cyclic prefix.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.channel.samples import complex_noise, reflection
from ambient_net.channel.taps import Taps
from ambient_net.phy.lte.downlink.reference import CELL_IDS, Pilots, pilots
from ambient_net.phy.lte.downlink.transmitter import Transmitter
from ambient_net.phy.lte.slot import SLOT, SLOTS_PER_FRAME
from ambient_net.schemes.lte_crs import receiver
from ambient_net.schemes.lte_crs.tag import Framing
from ambient_net.schemes.on_off import on_off_states
from ambient_net.schemes.records import Observation, TagSignal

_RADIO_FRAME = SLOT * SLOTS_PER_FRAME
_BATCH_SAMPLES = 2**17  # keeps a batch in the processor's cache
_SWITCH_STEPS = 16  # instants of an FFT window at which a tag's switch is looked at


class Sender(NamedTuple):
    """A tag and its frame."""

    signal: TagSignal
    framing: Framing
    is_excited: bool = True

    def reflection(self, symbols: Bits, times: FloatArray, states: tuple[float, float]) -> FloatArray:
        """Γ at those times, of those on and off `states`. A tag that is not excited absorbs."""
        rate = (1 + self.signal.clock_error_ppm * 1e-6) / self.framing.symbol_time
        wave = self.framing.keying.wave(symbols, (times - self.signal.start) * rate)
        return reflection(np.where(self.is_excited, wave, -1), states).real

    @property
    def search_span(self) -> tuple[int, int]:
        """The first slot and the one after the last: its frame, and a symbol on each side."""
        symbol_time = self.framing.symbol_time
        symbols = self.framing.length(len(self.signal.bits)) * (1 + self.signal.hardware.clock_ppm * 1e-6)
        start = self.signal.start
        return int((start - symbol_time) // SLOT), int((start + (symbols + 1) * symbol_time) // SLOT) + 2


@dataclass(frozen=True)
class Downlink:
    """A cell, and the phone that estimates its channel."""

    cell: Transmitter
    unit_snr: float
    """Of a reference, through a channel of unit gain."""
    other_cells: float = 0.0
    """Their power in a resource element that they use, over the noise. They are like the cell, but not in step."""

    def exchange(self, directs: Sequence[Taps], senders: Sequence[Sender], rng: np.random.Generator) -> list[Bits]:
        """Send one frame from each tag, and search for it. `directs` has a channel for each element."""
        if not senders:
            return []
        slots = [np.arange(*sender.search_span) for sender in senders]
        frames = np.unique(np.concatenate(slots) // SLOTS_PER_FRAME)
        branches = np.vstack(
            [self._powers(frames, direct, senders, element, rng) for element, direct in enumerate(directs)]
        )
        by_slot = branches.reshape(len(branches), -1, 2)
        made = (SLOTS_PER_FRAME * frames[:, None] + np.arange(SLOTS_PER_FRAME)).ravel()
        return [
            receiver.read(
                sender.framing,
                by_slot[:, np.searchsorted(made, own)].reshape(len(branches), -1),
                len(sender.signal.bits),
                sender.signal.hardware.clock_ppm,
            )
            for sender, own in zip(senders, slots, strict=True)
        ]

    def observe(self, directs: Sequence[Taps], senders: Sequence[Sender], rng: np.random.Generator) -> Observation:
        """The FFT windows from a symbol before the first frame to a symbol after the last, and their estimates.

        The estimates of all ports lie side by side, in order of frequency.
        """
        grid = self.cell.grid
        references = self._references()
        first, last = np.array([sender.search_span for sender in senders]).T
        frames = np.arange(first.min() // SLOTS_PER_FRAME, (last.max() - 1) // SLOTS_PER_FRAME + 1)
        samples = np.array(
            [
                np.concatenate(list(self._windows(frames, direct, senders, element, rng)))
                for element, direct in enumerate(directs)
            ],
            np.complex64,
        )
        samples += complex_noise(samples.shape, 1.0, rng)
        subcarriers = np.hstack([own.subcarriers for own in references])
        order = np.argsort(subcarriers, axis=1)
        by_port = [np.concatenate(list(self._estimates(own, references)), axis=-1) for own in samples]
        estimates = np.take_along_axis(np.array(by_port), order[None, None], axis=-1)
        frequencies = grid.frequencies[np.sort(subcarriers, axis=1)]
        times = (frames[:, None] * _RADIO_FRAME + grid.starts(references[0].symbols) / grid.sample_rate).ravel()
        kept = (times >= first.min() * SLOT) & (times < last.max() * SLOT)
        return Observation(
            samples.reshape(len(directs), 1, len(times), -1)[:, :, kept],
            grid.sample_rate,
            times[kept],
            estimates=estimates.reshape(len(directs), len(times), -1)[:, kept],
            subcarriers=frequencies[0] if (frequencies == frequencies[0]).all() else None,
        )

    def _references(self) -> list[Pilots]:
        return [pilots(self.cell.cell_id, port, self.cell.grid.resource_blocks) for port in range(self.cell.ports)]

    def _estimates(self, samples: ComplexArray, references: Sequence[Pilots]) -> ComplexArray:
        """(ports, radio frames, symbols, m) least-squares estimates, from (radio frames, symbols, fft_size) windows."""
        elements = self.cell.grid.to_elements(samples)
        rows = np.arange(samples.shape[1])[:, None]
        return np.array([elements[:, rows, own.subcarriers] * own.values.conj() for own in references])

    def _powers(
        self, frames: IntArray, direct: Taps, senders: Sequence[Sender], element: int, rng: np.random.Generator
    ) -> ComplexArray:
        """(ports, estimates) the `channel_power` at one element, through the radio frames with those numbers."""
        references = self._references()
        powers = []
        for samples in self._windows(frames, direct, senders, element, rng):
            estimates = self._estimates(samples, references)
            # White noise is white in the resource elements too, so it is drawn only for those that are used.
            powers.append(receiver.channel_power(estimates + complex_noise(estimates.shape, 1.0, rng)))
        return np.hstack(powers).reshape(len(references), -1)

    def _windows(
        self, frames: IntArray, direct: Taps, senders: Sequence[Sender], element: int, rng: np.random.Generator
    ) -> Iterator[ComplexArray]:
        """Batches of (radio frames, symbols, fft_size) samples at one element, without the receiver's noise."""
        grid = self.cell.grid
        symbols = self._references()[0].symbols
        sent = np.sqrt(self.unit_snr) * _frame(self.cell)[symbols]
        middles = (grid.starts(symbols) + grid.fft_size / 2) / grid.sample_rate
        steps = ((np.arange(_SWITCH_STEPS) + 0.5) / _SWITCH_STEPS - 0.5) * grid.fft_size / grid.sample_rate
        tag_symbols = [sender.framing.symbols(sender.signal.bits) for sender in senders]
        states = on_off_states([sender.signal for sender in senders])
        cascades = [[sender.signal.to_tag, sender.signal.on_element(element).from_tag] for sender in senders]

        def through(links: Sequence[Taps], times: FloatArray) -> ComplexArray:
            """(..., symbols, steps, samples of a step)"""
            elements = sent
            for taps in links:
                elements = elements * _response(taps, grid.frequencies, times)
            return grid.to_samples(elements).reshape(*elements.shape[:-1], _SWITCH_STEPS, -1)

        paths = [[direct], *cascades]
        steady = [None if any(taps.variation for taps in links) else through(links, middles) for links in paths]
        for batch in np.array_split(frames, -(-len(frames) * len(symbols) * grid.fft_size // _BATCH_SAMPLES)):
            times = batch[:, None] * _RADIO_FRAME + middles
            waves = [through(links, times) if wave is None else wave for links, wave in zip(paths, steady, strict=True)]
            samples = waves[0]
            for sender, own, on_off, wave in zip(senders, tag_symbols, states, waves[1:], strict=True):
                gamma = sender.reflection(own, times[..., None] + steps, on_off)
                samples = samples + gamma.astype(np.float32)[..., None] * wave
            samples = samples.reshape(*times.shape, grid.fft_size)
            if self.other_cells:
                windows = sliding_window_view(_samples(self.cell), grid.fft_size)
                samples += np.float32(np.sqrt(self.other_cells)) * windows[rng.integers(len(windows), size=times.shape)]
            yield samples


def _response(taps: Taps, frequencies: FloatArray, times: FloatArray) -> ComplexArray:
    """(..., k) at each of the times, or (k,) for a channel that holds still."""
    if not taps.variation:
        return taps.response(frequencies)
    phasors = np.exp(-2j * np.pi * np.outer(taps.delays, frequencies))
    return (taps.gains_at(times.ravel()) @ phasors).reshape(*times.shape, len(frequencies))


@lru_cache(maxsize=8)
def _frame(cell: Transmitter) -> ComplexArray:
    """(140, subcarriers) the sum of the cell's ports, which share one channel. Every radio frame has this traffic."""
    return np.asarray(cell.frame(0, np.random.default_rng(0)).sum(axis=0))


@lru_cache(maxsize=8)
def _samples(cell: Transmitter) -> ComplexArray:
    """A frame of the next cell identity."""
    other = replace(cell, cell_id=(cell.cell_id + 1) % CELL_IDS)
    return other.grid.modulate(_frame(other))
