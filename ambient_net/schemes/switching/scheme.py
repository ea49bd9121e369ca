"""The options of P-FSK and S-BPSK, and their side of the `Scheme` interface."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError
from ambient_net.phy import bch
from ambient_net.schemes.interface import CurveOptions, Scheme
from ambient_net.schemes.interferers import ErrorDraw
from ambient_net.schemes.narrowband import (
    SIDEBAND,
    BandPlan,
    adjacent_sources,
    direct_power,
    harmonic_shares,
    in_band,
    noise_density,
    tag_powers,
)
from ambient_net.schemes.records import Band, CascadedChannel, Observation, Performance, RadioPair, TagSignal
from ambient_net.schemes.switching import model
from ambient_net.schemes.switching.illuminators import Illuminator
from ambient_net.schemes.switching.parameters import PFSK, SBPSK, LinkParameters, Modulation
from ambient_net.units import Duration, Frequency, from_db, show, to_db

_TRAINING = 10  # symbols in a packet: the longest training in the paper's Figs. 6 and 7
_BCH_DISTANCE = 11  # minimum distance of BCH(31, 11)
_SPACING = 10  # symbol rates between tags, where each puts less than −32 dB into the next
_LEAST_SPACING = 1e3  # hertz, which leaves room for their clocks' errors: an assumption


class SwitchingCurveOptions(CurveOptions):
    """The channel of a BER curve."""

    fading: Literal["packet", "none", "vivc", "civc"] = "packet"
    """Rayleigh forward and backscatter links that hold for a `packet`, or `none`.
    For S-BPSK under the paper's illuminator,
    both can change with every symbol, and the illuminator with them (`vivc`) or only between packets (`civc`)."""
    scatter_ratio: float = Field(default=0.1**0.5, ge=1e-6, le=10)
    """Under a modulated illuminator: rms amplitude of the cascaded channel over the direct one."""


class Switching(SwitchingCurveOptions, Scheme):
    """A tag that keys a square wave, which puts a copy of the illuminator on each side of it."""

    modulation: ClassVar[Modulation]
    paper_illuminator: ClassVar[str]
    sources = ("fm-station", "reader", "sdr")
    receivers = ("sdr", "reader", "fm-receiver")
    needs_samples = True
    excitation = "continuous"
    frequency_option = "switch_frequency"
    symbol_option = "symbol_time"
    default_tag = "switching"
    snr_definition = "mean SNR of one sideband over a symbol"
    curve_snr_db = (0.0, 30.0)

    switch_frequency: Frequency = Field(default=500e3, le=1e7)
    """Frequency of the square wave that drives the tag's switch."""
    symbol_time: Duration = Field(default=1e-3, le=0.1)
    """Length of a symbol, which holds one bit or one coded bit."""
    illuminator: Literal["paper", "cw", "fm", "gaussian", "psk", "msk"] | None = None
    """What excites the tag. Default: `paper` in a BER curve; in a scenario, `fm` from a station and else `cw`."""
    detector: Literal["paper", "reference", "informed"] | None = None
    """`reference` demodulates the direct signal and detects coherently against it. `informed` is told the illuminator's
    sum over every symbol: a bound. Default: `paper`, but `reference` in a scenario with a modulated illuminator."""
    training_bits: int | None = Field(default=None, ge=0, le=64)
    """Known symbols ahead of each packet of 100; with 0 the receiver is told the channel. Default: 0 in a BER curve,
    10 in a scenario."""
    code: Literal["none", "bch"] = "none"
    """`bch` is BCH(31, 11) with soft maximum-likelihood decoding."""

    @field_validator("code", mode="before")
    @classmethod
    def _code_name(cls, name: Any) -> Any:
        return "bch" if re.fullmatch(r"bch[\W_]*31[\W_]+11\W*", str(name).lower()) else name or "none"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.switch_frequency * self.symbol_time < 2:
            least = show(2 / self.symbol_time, "Hz")
            raise InputError("a symbol holds under two cycles", f"Use {least} or more.", place="switch_frequency")
        if self.fading in ("vivc", "civc") and (self.modulation != SBPSK or self.illuminator not in (None, "paper")):
            cause = f'"{self.fading}" is a case of sbpsk under the paper\'s illuminator'
            raise InputError(cause, 'Use "packet" or "none".', place="fading")
        return self

    def parameters(self, source: Radio | None = None) -> LinkParameters:
        """The options with their defaults resolved: for a scenario's source, or without one for a BER curve."""
        if self.illuminator == "paper" or not (source or self.illuminator):
            illuminator = Illuminator(self.paper_illuminator)
        else:
            illuminator = Illuminator.of(source, self.illuminator) if source else Illuminator(str(self.illuminator))
        detector = self.detector or ("reference" if source and illuminator.modulated else "paper")
        if detector == "reference" and illuminator.kind.startswith("paper"):
            cause = "the paper's illuminator has no waveform to take as a reference"
            raise InputError(cause, 'Add illuminator = "fm", or use detector = "informed".', place="detector")
        training = (_TRAINING if source else 0) if self.training_bits is None else self.training_bits
        training = 0 if detector == "informed" else training
        coded = self.code == "bch"
        return LinkParameters(
            self.modulation, illuminator, self.switch_frequency, self.symbol_time, detector, training, coded
        )

    def check(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        self.parameters(source).illuminator.autocorrelation()  # reads the station's programme, which may be at fault
        self._band_plan(source, receiver, radios).check(self.switch_frequency, self._spacing(source))

    def greatest_clock_ppm(self, source: Radio) -> float:
        """The subcarrier must stay within half the spacing of tags. The paper's S-BPSK receiver on a modulated
        illuminator follows it over a tenth of the symbol rate only."""
        parameters = self.parameters(source)
        is_narrow = self.modulation == SBPSK and parameters.detector == "paper" and parameters.illuminator.modulated
        offset = 0.1 / self.symbol_time if is_narrow else self._spacing(source) / 2
        return 1e6 * offset / self.switch_frequency

    def band(self, source: Radio) -> Band:
        return Band(2 * self.parameters(source).illuminator.half_width + 2 / self.symbol_time, self.switch_frequency)

    def bit_rate(self, source: Radio) -> float:
        bits, symbols = self.parameters(source).word
        return bits / symbols / self.symbol_time

    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        """The sideband's SNR is ρ = P·|h_f·h_b|²·(2Γ/π)²·g·T/N₀, and the BER is read at ρ/(1 + INR).

        h_f and h_b are the forward and backscatter links, T is the symbol time, and g is `model.detector_gain`.
        """
        parameters = self.parameters(ends.source)
        snr_per_watt = self.symbol_time / noise_density(ends, parameters.max_offset)
        others = [
            (Illuminator.of(radio), offset, watts * snr_per_watt)
            for radio, offset, watts in adjacent_sources(ends, parameters.max_offset)
        ]
        gain = model.detector_gain(parameters, direct_power(ends) * snr_per_watt, others)
        gain = gain * in_band(ends.source, ends.receiver, np.array([1, -1]) * self.switch_frequency).all()
        incident, scattered = tag_powers(ends, hops)
        snr = scattered * ((SIDEBAND * ends.tag.reflection) ** 2 * snr_per_watt * gain)
        ber = model.error_table(parameters, self._fading_order(parameters))(snr / (1 + interference))
        bits, symbols = (parameters.words * size for size in parameters.word)
        throughput = bits / ((symbols + parameters.training) * self.symbol_time) * (1 - ber) ** bits
        return Performance(ber, to_db(snr), incident, throughput)

    def frame_time(self, source: Radio, bits: int) -> float:
        return self.parameters(source).symbols(bits) * self.symbol_time

    def frame_success(self, source: Radio, link: Performance, bits: IntArray) -> FloatArray:
        """A decoding error nearly always gives a nearest codeword, so the word error rate is BER·n/d_min."""
        size, length = self.parameters(source).word
        wrong_share = _BCH_DISTANCE / bch.LENGTH if length > 1 else 1
        return np.maximum(1 - link.ber.astype(float) / wrong_share, 0) ** np.ceil(bits / size)

    def error_draw(self, source: Radio, tag: TagHardware) -> ErrorDraw | None:
        """None if the illuminator's modulation stays on the sidebands, because interferers then are like noise."""
        from ambient_net.schemes.switching.interference import draw_errors

        parameters = self.parameters(source)
        steady = parameters.illuminator.kind == "cw" or parameters.despreads
        return partial(draw_errors, parameters, tag.clock_ppm) if steady else None

    def curve(self, snr_db: FloatArray) -> FloatArray:
        parameters = self.parameters()
        snr = from_db(np.asarray(snr_db, float))
        if parameters.illuminator.modulated:
            snr = snr * model.detector_gain(parameters, snr / (SIDEBAND * self.scatter_ratio) ** 2, [])
        cases = {
            "packet": (self._fading_order(parameters), 2),
            "none": (self._fading_order(parameters), 0),
            "vivc": (3, 0),
            "civc": (2, 1),
        }
        per_symbol, per_packet = cases[self.fading]
        return model.error_table(parameters, per_symbol).faded(per_packet)(snr)

    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        from ambient_net.schemes.switching.chain import trial

        return trial(self.parameters(), self.fading, self.scatter_ratio, from_db(snr_db), bits, rng)

    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        from ambient_net.schemes.switching.chain import exchange

        return exchange(self.parameters(ends.source), ends, tags, rng)

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        from ambient_net.schemes.switching.chain import observe

        return observe(self.parameters(ends.source), ends, tags, rng, noise_rng)

    def switch_frequencies(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> list[float]:
        return self._band_plan(source, receiver, radios).plan(self.switch_frequency, self._spacing(source))

    def coupling(self, source: Radio, wanted: float, other: FloatArray) -> FloatArray:
        return harmonic_shares(wanted, other, partial(model.overlap, self.parameters(source)))

    def _fading_order(self, parameters: LinkParameters) -> int:
        return int(parameters.illuminator.varies(self.symbol_time) and not parameters.despreads)

    def _spacing(self, source: Radio) -> float:
        parameters = self.parameters(source)
        spread = 0 if parameters.despreads else 2 * parameters.illuminator.half_width
        return max(_SPACING / self.symbol_time, _LEAST_SPACING, spread)

    def _band_plan(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> BandPlan:
        own = self.parameters(source).illuminator.half_width
        return BandPlan(source, receiver, radios, max(own, 2 / self.symbol_time), own, needs_both=True)


class Pfsk(Switching):
    """Pseudo-FSK: the tag switches for a one and rests for a zero."""

    name = "pfsk"
    modulation = PFSK
    paper_illuminator = "paper-phase"


class Sbpsk(Switching):
    """Shifted BPSK: the tag's square wave is a quarter of a cycle earlier for a one than for a zero."""

    name = "sbpsk"
    modulation = SBPSK
    paper_illuminator = "paper-gaussian"
