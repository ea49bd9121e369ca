"""The options of the monostatic reader, and its side of the `Scheme` interface."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ambient_net.arrays import Bits, FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.reader import Transceiver
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError
from ambient_net.schemes.interface import CurveOptions, Scheme
from ambient_net.schemes.interferers import ErrorDraw
from ambient_net.schemes.monostatic.interference import draw_errors
from ambient_net.schemes.monostatic.model import error_table, sampled_table
from ambient_net.schemes.monostatic.parameters import LinkParameters
from ambient_net.schemes.monostatic.tag import SYNC, FrameFormat, optimal_pilots, reflection_states
from ambient_net.schemes.narrowband import adjacent_sources, noise_density, tag_powers
from ambient_net.schemes.records import Band, CascadedChannel, Observation, Performance, RadioPair, TagSignal
from ambient_net.units import Decibels, Degrees, Duration, FrequencyOffset, from_db, show, to_db

_DESIGN_SNR = 10.0  # the linear SNR for which the default number of pilots is optimal: a choice


class MonostaticCurveOptions(CurveOptions):
    """The channel of a BER curve."""

    k_factor_db: Decibels | None = Field(default=7.0, alias="k_factor")
    """Rician K-factor of the forward and the backscatter link, which fade independently. `None` or −inf is Rayleigh."""
    scatter_ratio: float = Field(default=0.075, ge=1e-5, le=1e5)
    """RMS amplitude of the cascaded channel over the leakage. Default: the paper's set-up at 1 m."""

    @field_validator("k_factor_db", mode="before")
    @classmethod
    def _limits(cls, value: Any) -> Any:
        return {-math.inf: None, math.inf: 300}.get(value, value) if isinstance(value, float) else value


class Monostatic(MonostaticCurveOptions, Scheme):
    """A tag that keys its reflection of a reader's carrier, and a receiver that estimates the channel's phase slope."""

    name = "monostatic"
    sources = ("reader", "sdr")
    receivers = ("reader", "sdr")
    excitation = "continuous"
    frequency_option = None
    symbol_option = "symbol_time"
    default_tag = "semi-passive"
    snr_definition = "mean Es/N0 of the reflecting state"
    curve_snr_db = (0.0, 25.0)
    curve_bits = 400_000  # a fade lasts a whole frame

    modulation: Literal["ook", "bpsk"] = "bpsk"
    """`ook` switches between reflecting and absorbing, and `bpsk` between two opposite reflections."""
    symbol_time: Duration = Field(default=2e-6, le=0.1)
    """Length of a bit."""
    estimator: Literal["perfect", "ls", "lmmse"] = "ls"
    """`perfect` is told the channel, the carrier and the timing. `lmmse` knows the channel's mean and variance."""
    phase_slope: bool = True
    """Whether the estimator follows the channel's phase across a frame, or takes it to be constant."""
    frame_symbols: int = Field(default=512, ge=64, le=65536)
    """Length of a frame, with its sync word of 32 symbols and its pilots."""
    slots: int = Field(default=4, ge=1, le=256)
    """Blocks of pilots in a frame, each ahead of its share of the data."""
    pilots: int | None = Field(default=None, ge=2, multiple_of=2)
    """Pilots in each slot. Default: the number that carries the most at an SNR of 10 dB."""
    phase_drift_deg: Degrees = Field(default=0.0, alias="phase_drift", ge=-180, le=180)
    """How far the cascaded channel turns in a frame, once the frequency offset is gone."""
    frequency_offset: FrequencyOffset = 1e3
    """Between the reader's transmitter and its receiver."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self._frame().data < 1:
            cure = "Use fewer slots or pilots, or more frame_symbols."
            raise InputError("the sync word and the pilots leave no room for data", cure, place="frame_symbols")
        if self.phase_slope and self.slots * self._frame().pilots < 4:
            raise InputError(
                "two pilots cannot show a phase slope", "Use more, or phase_slope = false.", place="pilots"
            )
        if abs(self.frequency_offset) * self.symbol_time > 0.5:
            cure = f"Keep it within {show(0.5 / self.symbol_time, 'Hz')}."
            raise InputError("the offset is over half the symbol rate", cure, place="frequency_offset")
        return self

    @property
    def k_factor(self) -> float:
        """The linear Rician K-factor of a BER curve."""
        return 0.0 if self.k_factor_db is None else from_db(min(self.k_factor_db, 80))

    def parameters(self, tag: TagHardware | None = None) -> LinkParameters:
        """The options with their defaults resolved, for that tag or an ideal one."""
        levels = reflection_states(self.modulation == "ook", tag or TagHardware())
        frame = self._frame()
        drift = math.radians(self.phase_drift_deg) / frame.length
        return LinkParameters(
            levels, frame, self.symbol_time, self.estimator, self.phase_slope, drift, self.frequency_offset
        )

    def check(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        if isinstance(receiver, Transceiver) and receiver.bandwidth * self.symbol_time < 2:
            cure = f"Use {show(2 / receiver.bandwidth, 's')} or more, or give the receiver a wider bandwidth."
            raise InputError(
                f'the tag\'s signal is wider than the band of "{receiver.name}"', cure, place="symbol_time"
            )

    def band(self, source: Radio) -> Band:
        return Band(1 / self.symbol_time)

    def bit_rate(self, source: Radio) -> float:
        return 1 / self.symbol_time

    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        """The SNR is γ = P·|h_f·h_b|²·Γ²/(N₀/T + C), over the forward link h_f and the backscatter link h_b.

        T is the symbol time, and C the power of other readers' carriers that passes the matched filter. N₀ includes
        the noise floor of the reader's own leakage.
        """
        parameters = self.parameters(ends.tag)
        time = self.symbol_time
        max_offset = parameters.sample_rate / 2
        others = [other for other in adjacent_sources(ends, max_offset) if other.offset]
        carriers = sum(other.power * np.sinc(other.offset * time) ** 2 for other in others)
        noise = noise_density(ends, max_offset, 1 / time) / time + carriers
        incident, scattered = tag_powers(ends, hops)
        snr = scattered * (ends.tag.reflection**2 / noise)
        swing = (np.ptp(parameters.levels) / 2) ** 2  # another tag's mean goes with the DC offset
        ber = sampled_table(parameters)(snr / (1 + swing * interference))
        frame = parameters.frame
        throughput = frame.payload / (frame.length * time) * (1 - ber) ** frame.payload
        return Performance(ber, to_db(snr), incident, throughput)

    def frame_time(self, source: Radio, bits: int) -> float:
        frame = self._frame().fitted(bits)
        return math.ceil(bits / frame.payload) * frame.length * self.symbol_time

    def error_draw(self, source: Radio, tag: TagHardware) -> ErrorDraw | None:
        return partial(draw_errors, self.parameters(tag))

    def curve(self, snr_db: FloatArray) -> FloatArray:
        return error_table(self.parameters()).faded(2, self.k_factor)(from_db(np.asarray(snr_db, float)))

    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        from ambient_net.schemes.monostatic.chain import trial

        return trial(self.parameters(), self.k_factor, self.scatter_ratio, from_db(snr_db), bits, rng)

    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        from ambient_net.schemes.monostatic.chain import exchange

        return exchange(self.parameters(ends.tag), ends, tags, rng)

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        from ambient_net.schemes.monostatic.chain import observe

        return observe(self.parameters(ends.tag), ends, tags, rng, noise_rng)

    def _frame(self) -> FrameFormat:
        pilots = self.pilots or _default_pilots(self.frame_symbols, self.slots)
        return FrameFormat(self.slots, pilots, (self.frame_symbols - len(SYNC)) // self.slots - pilots)


@cache
def _default_pilots(length: int, slots: int) -> int:
    return max(2 * math.ceil(optimal_pilots(_DESIGN_SNR, length, slots) / 2), 2)
