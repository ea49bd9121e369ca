"""The options of `lte-crs`, and its link budget."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.radio import Radio, distortion
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError, InputWarning
from ambient_net.phy.lte.downlink.grid import ResourceGrid
from ambient_net.phy.lte.downlink.transmitter import Transmitter
from ambient_net.phy.lte.sounding import RESOURCE_BLOCKS, SUBCARRIER_SPACING, SUBFRAME
from ambient_net.schemes.interface import CurveOptions, Scheme
from ambient_net.schemes.interferers import ErrorDraw
from ambient_net.schemes.lte_crs import model
from ambient_net.schemes.lte_crs.motion import frames_in_motion
from ambient_net.schemes.lte_crs.tag import CODE_LENGTH, ESTIMATE_PERIOD, Framing
from ambient_net.schemes.lte_srs import frequency_plan
from ambient_net.schemes.lte_srs.model import band_powers, mean_power
from ambient_net.schemes.lte_srs.motion import levels_in_time
from ambient_net.schemes.lte_srs.scheme import AmplitudeRatio, require_one_of
from ambient_net.schemes.lte_srs.tag import PAYLOAD_BITS, Keying, Modulation
from ambient_net.schemes.motion import ChannelInTime, FramesInMotion, MotionModel
from ambient_net.schemes.records import Band, CascadedChannel, Observation, Performance, RadioPair, TagSignal
from ambient_net.units import Decibels, Duration, Frequency, Share, from_db, show, to_db

if TYPE_CHECKING:
    from ambient_net.schemes.lte_crs.chain import Downlink, Sender

_LONGEST_SYMBOL = 1000  # subframes
_LOWEST_TONE = 250.0  # hertz. Half of it must pass the filter with which the receiver removes fading
_HIGHEST_TONE = 1e3  # hertz. The estimates are even only from slot to slot, so tones have images about 2 kHz


class LteCrsCurveOptions(CurveOptions):
    """The channel of a BER curve."""

    scatter_ratio: AmplitudeRatio = complex(0.0302)
    """The cascaded channel over the direct one, in amplitude. It may be complex, or in dB."""


class LteCrs(LteCrsCurveOptions, Scheme):
    """A tag that switches slowly near a phone, read from the phone's estimates of the LTE downlink's channel.

    The link is bistatic. The cell's reference signals (CRS) are always on, and other cells interfere with them.

    Example:
        >>> LteCrs().curve(np.array([4.0, 8.0])).round(3)
        array([0.078, 0.004])
    """

    name: ClassVar[str] = "lte-crs"
    sources: ClassVar[tuple[str, ...]] = ("lte-bs",)
    receivers: ClassVar[tuple[str, ...]] = ("lte-ue", "sdr")
    combines_elements = True
    near_end = "receiver"
    default_tag: ClassVar[str] = "liao"
    snr_definition: ClassVar[str] = "SINR of the direct path per CRS resource element"
    curve_snr_db: ClassVar[tuple[float, float]] = (0.0, 10.5)
    curve_bits: ClassVar[int] = 2000

    modulation: Modulation = "fsk"
    """`fsk` and `dbpsk` need no phase reference, and survive a walking phone. `bpsk` needs the least SINR."""
    code: Literal["none", "convolutional"] = "none"
    """LTE's own code of rate 1/3, interleaved and decoded from soft values. It carries a frame through fades."""
    symbol_time: Duration = 10e-3
    """A whole number of milliseconds, up to 1 s: from 3 ms for `fsk`, and otherwise from 2 ms."""
    switch_frequency: Frequency | None = None
    """Over 250 Hz and under 1 kHz, with whole cycles in a symbol. In `fsk` it is a one, and a zero has half of it.
    Default: the first of the frequency plan."""
    bandwidth: Frequency = 10e6
    """The LTE channel: 1.4, 3, 5, 10, 15 or 20 MHz."""
    ports: int = 2
    """The cell's antenna ports whose references the phone uses: 1 or 2."""
    load: Share = 0.5
    """The share of their resources on which the scenario's other base stations send traffic."""
    sir_db: Decibels | None = Field(default=None, alias="sir")
    """The cell's level over the interference of all cells that the scenario leaves out. Default: there are none."""

    @model_validator(mode="after")
    def _within_the_standard(self) -> Self:
        require_one_of(self.bandwidth, list(RESOURCE_BLOCKS), "Hz", "an LTE bandwidth", "bandwidth")
        if self.ports not in (1, 2):
            cure = "Use 1 or 2. For a cell with four ports use 2, since its others send half as many references."
            raise InputError(f"a phone cannot read tags on {self.ports} ports", cure, place="ports")
        shortest = self._cycles_step + 1
        nearest = SUBFRAME * round(min(max(self.symbol_time / SUBFRAME, shortest), _LONGEST_SYMBOL))
        if abs(self.symbol_time / nearest - 1) > 1e-9:
            raise InputError(
                f"a symbol of {self.modulation} lasts a whole number of milliseconds, from {shortest} ms to 1 s",
                f'The nearest to {show(self.symbol_time, "s")} is "{show(nearest, "s")}".',
                place="symbol_time",
            )
        if self.switch_frequency is not None:
            self._check_tone(self.switch_frequency)
        return self

    def _check_tone(self, frequency: float) -> None:
        tones = np.arange(0, self._estimates, self._cycles_step) / self.symbol_time
        tones = tones[(tones > _LOWEST_TONE + 1e-6) & (tones < _HIGHEST_TONE - 1e-6)]
        nearest = tones[np.argsort(np.abs(tones - frequency))[:4]]
        if abs(nearest[0] / frequency - 1) > 1e-3:
            choices = ", ".join(f'"{tone:.5g} Hz"' for tone in sorted(nearest))
            raise InputError(
                f"{show(frequency, 'Hz')} is not a tone over 250 Hz and under 1 kHz, with "
                f"{'an even' if self.modulation == 'fsk' else 'a whole'} number of cycles in a symbol",
                f"With symbols of {show(self.symbol_time, 's')}, use one of {choices}.",
                place="switch_frequency",
            )

    @property
    def _cycles_step(self) -> int:
        return 2 if self.modulation == "fsk" else 1

    @property
    def _estimates(self) -> int:
        """Of one port's channel, in a symbol."""
        return round(self.symbol_time / ESTIMATE_PERIOD)

    @property
    def _plan(self) -> tuple[int, ...]:
        return frequency_plan.plan(self.modulation, self._estimates, _HIGHEST_TONE * ESTIMATE_PERIOD)

    @property
    def _grid(self) -> ResourceGrid:
        return ResourceGrid(RESOURCE_BLOCKS[self.bandwidth])

    @property
    def _width(self) -> float:
        return self._grid.subcarriers * SUBCARRIER_SPACING

    def framing(self, switch_frequency: float | None = None) -> Framing:
        """The symbols of a tag that switches at that frequency. Default: the scheme's own."""
        frequency = switch_frequency or self.switch_frequency
        cycles = round(frequency * self.symbol_time, 2) if frequency else self._plan[0]
        return Framing(Keying(self.modulation, self._estimates, cycles), self.code != "none")

    def _detector(self, elements: int = 1, switch_frequency: float | None = None) -> model.Detector:
        return model.Detector(self.framing(switch_frequency), 2 * self._grid.resource_blocks, self.ports, elements)

    def neighbour_share(self, source: Radio, other: Radio) -> float:
        """Other cells are taken to have this one's bandwidth and ports, and not to be in step with it."""
        overlap = max(1 - abs(other.carrier - source.carrier) / self._width, 0)
        return overlap * model.mean_power_share(self.ports, self.load)

    def _neighbour_power(self, ends: RadioPair) -> float:
        return sum(watts * self.neighbour_share(ends.source, other) for other, watts in ends.neighbours)

    def _direct_gain(self, ends: RadioPair) -> float:
        """The mean power gain, over the band and the receiver's elements."""
        frequencies = self._grid.frequencies[::3]
        return float(np.mean([taps.mean_gain(frequencies) for taps in (ends.direct, *ends.further_direct)]))

    def _unit_sinr(self, ends: RadioPair, gain: FloatArray | float, neighbour_power: FloatArray | float) -> FloatArray:
        """The SINR of a reference that a channel of unit gain would give: P/(N + I + (D + 1/SIR)·P·G).

        A reference has the power of any other resource element, so all terms are taken over the whole band. P is the
        cell's power, N the noise, I the other cells' power, D the radios' distortion and G the direct `gain`.
        """
        power = ends.source.power
        in_proportion = distortion(ends.source, ends.receiver) + (0 if self.sir_db is None else from_db(-self.sir_db))
        unit = power / (ends.receiver.noise_power(self._width) + neighbour_power + in_proportion * power * gain)
        if ends.snr_db is None:
            return np.asarray(unit)
        return np.where(gain, from_db(ends.snr_db) / np.maximum(gain, 1e-300), unit)

    def check(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        others = [radio for radio in radios if radio.kind == source.kind and radio.frequency and radio != source]
        if self.sir_db is None and not any(self.neighbour_share(source, other) for other in others):
            message = (
                f'No other cell interferes with "{source.name}", so the link budget of lte-crs is a best case. In a '
                'city, add the nearest base stations on its frequency, or give the link a ratio such as sir = "10 dB".'
            )
            warnings.warn(message, InputWarning, stacklevel=2)

    def band(self, source: Radio) -> Band:
        return Band(self._width)

    def bit_rate(self, source: Radio) -> float:
        return 1 / self.symbol_time / (1 if self.code == "none" else CODE_LENGTH)

    def frame_time(self, source: Radio, bits: int) -> float:
        return self.framing().length(bits) * self.symbol_time

    def frame_success(self, source: Radio, link: Performance, bits: IntArray) -> FloatArray:
        return self._detector().frame_success(link.ber.astype(float), bits)

    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        """The error rates are those of `model.Detector`. The cell's ports share one channel."""
        scale = np.sqrt(self._unit_sinr(ends, self._direct_gain(ends), self._neighbour_power(ends))).item()
        incident = ends.source.power * model.mean_power_share(self.ports, self.load) * mean_power(hops.to_tag)
        backs = (hops.from_tag, *hops.further_from_tag)
        detector = self._detector(len(backs))
        squared = np.zeros(len(incident))
        for direct, from_tag in zip((ends.direct, *ends.further_direct), backs, strict=False):
            scattered = scale * hops.to_tag * from_tag
            on, off = band_powers(scale * direct.response(hops.offsets), scattered, ends.tag.on_off)
            squared += detector.deflection(on, off) ** 2 * ends.tag.is_excited(incident)
        ber = detector.ber(squared / (1 + interference))
        delivered = detector.frame_success(ber, PAYLOAD_BITS)
        throughput = delivered * PAYLOAD_BITS / self.frame_time(ends.source, PAYLOAD_BITS)
        return Performance(ber, to_db(detector.symbol_snr(squared)), incident, throughput)

    def error_draw(self, source: Radio, tag: TagHardware) -> ErrorDraw:
        from ambient_net.schemes.lte_crs.interference import draw_errors

        return partial(draw_errors, self.framing, self.ports, tag.clock_ppm)

    def motion_model(self, ends: RadioPair, bits: int, switch_frequency: float | None) -> MotionModel:
        mean_sent = ends.source.power * model.mean_power_share(self.ports, self.load)

        def in_motion(channel: ChannelInTime) -> FramesInMotion:
            gain = mean_power(channel.direct).mean(axis=(0, 2))
            others = self._neighbour_power(ends) if channel.neighbour_power is None else channel.neighbour_power
            levels = levels_in_time(ends.tag, channel, mean_sent, self._unit_sinr(ends, gain, others)[:, None])
            return frames_in_motion(self._detector(len(channel.direct), switch_frequency), bits, *levels)

        return in_motion

    def curve(self, snr_db: FloatArray) -> FloatArray:
        sinr = from_db(np.asarray(snr_db, float))
        detector = self._detector()
        return detector.ber(detector.deflection(sinr * abs(1 + self.scatter_ratio) ** 2, sinr) ** 2)

    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        """Whole frames of an ideal tag on flat channels, which start at random and which the receiver must find."""
        from ambient_net.schemes.lte_crs.chain import Downlink, Sender

        downlink = Downlink(self._cell, from_db(snr_db))
        direct = Taps.flat(1)
        frames = rng.integers(0, 2, (-(-bits // PAYLOAD_BITS), PAYLOAD_BITS), dtype=np.uint8)
        errors = 0
        for sent in frames:
            tag = TagSignal(sent, direct, Taps.flat(self.scatter_ratio), TagHardware(), start=rng.random() * SUBFRAME)
            (read,) = downlink.exchange([direct], [Sender(tag, self.framing())], rng)
            errors += int(np.sum(read != sent))
        return errors, frames.size

    @property
    def _cell(self) -> Transmitter:
        return Transmitter(0, self._grid.resource_blocks, self.ports, self.load)

    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        """Each tag sends one frame from its `start`. The scenario's other cells send OFDM, and the rest is noise."""
        downlink, senders = self._on_air(ends, tags)
        return downlink.exchange((ends.direct, *ends.further_direct), senders, rng)

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        downlink, senders = self._on_air(ends, tags)
        return downlink.observe((ends.direct, *ends.further_direct), senders, rng)

    def _on_air(self, ends: RadioPair, tags: Sequence[TagSignal]) -> tuple["Downlink", list["Sender"]]:
        from ambient_net.schemes.lte_crs.chain import Downlink, Sender

        busy = model.mean_power_share(self.ports, self.load)
        unit_snr = self._unit_sinr(ends, self._direct_gain(ends), 0.0).item()
        is_pinned = ends.snr_db is not None or not unit_snr
        other_cells = 0.0 if is_pinned else self._neighbour_power(ends) / busy * unit_snr / ends.source.power
        senders = []
        for tag in tags:
            incident = ends.source.power * busy * mean_power(tag.to_tag.response(self._grid.frequencies[::3]))
            senders.append(Sender(tag, self.framing(tag.switch_frequency), bool(tag.hardware.is_excited(incident))))
        return Downlink(self._cell, unit_snr, other_cells), senders

    def read_recording(self, samples: ComplexArray, bits: int, clock_ppm: float = 0.0) -> dict[int, Bits]:
        """Find the cells in a recording, and read the likeliest frame of one tag from each one's central references.

        Args:
            samples: (n,) at 1.92 MS/s.
            bits: In the frame, after its header.
            clock_ppm: The greatest error of the tag's clock.

        Returns:
            The bits by cell identity, for each cell that lasts longer than a frame. Without a tag they are random.
        """
        from ambient_net.phy.lte.downlink.receiver import cells_in
        from ambient_net.schemes.lte_crs import receiver

        framing = self.framing()
        cells = {frames[0].lock.cell_id: receiver.powers_in(frames, self.ports) for frames in cells_in(samples)}
        return {
            cell_id: receiver.read(framing, powers, bits, clock_ppm)
            for cell_id, powers in cells.items()
            if powers.shape[1] > framing.length(bits) * self._estimates
        }

    def switch_frequencies(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> list[float]:
        """A stated frequency takes the place of the plan's nearest."""
        planned = [round(cycles / self.symbol_time, 9) for cycles in self._plan]
        if (own := self.switch_frequency) is None:
            return planned
        planned.remove(min(planned, key=lambda frequency: abs(frequency - own)))
        return [own, *planned]

    def coupling(self, source: Radio, wanted: float, other: FloatArray) -> FloatArray:
        keying = self.framing(wanted).keying
        shares = [frequency_plan.coupling(keying, self.framing(each).keying) for each in np.ravel(other).tolist()]
        return np.reshape(shares, np.shape(other))
