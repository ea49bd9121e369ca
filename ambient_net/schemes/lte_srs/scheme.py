"""The options of `lte-srs`, and its link budget."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator
from scipy import special

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.devices.radios.lte import BaseStation, Phone
from ambient_net.devices.radios.radio import Radio, distortion
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError
from ambient_net.options import plain
from ambient_net.phy.lte.sounding import (
    PERIODS,
    RESOURCE_BLOCKS,
    SUBCARRIER_SPACING,
    SUBFRAME,
    Sounding,
    bandwidth_table,
)
from ambient_net.schemes.interface import CurveOptions, Scheme
from ambient_net.schemes.interferers import ErrorDraw
from ambient_net.schemes.lte_srs import frequency_plan, model
from ambient_net.schemes.lte_srs.coding import CODES, BlockCode
from ambient_net.schemes.lte_srs.detectors import Detector
from ambient_net.schemes.lte_srs.motion import frames_in_motion
from ambient_net.schemes.lte_srs.tag import HEADER, IDLE, PAYLOAD_BITS, Keying, Modulation
from ambient_net.schemes.motion import MotionModel
from ambient_net.schemes.records import Band, CascadedChannel, Observation, Performance, RadioPair, TagSignal
from ambient_net.units import Duration, Frequency, FrequencyOffset, decibels, from_db, show, to_db

if TYPE_CHECKING:
    import pandas as pd

    from ambient_net.schemes.lte_srs.chain import Conditions

_MOST_SOUNDINGS = 4000  # in a symbol


def _amplitude_ratio(value: Any) -> complex:
    try:
        if isinstance(value, str) and value.strip().lower().endswith("db"):
            value = from_db(decibels(value) / 2)
        ratio = complex(value.replace(" ", "").replace("−", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        ratio = complex("nan")
    if isinstance(value, bool) or not abs(ratio) <= 1e3:
        raise InputError(f"{value!r} is not a ratio up to 1000", 'Write it like 0.0302, "0.02+0.01j" or "-30.4 dB".')
    return ratio


AmplitudeRatio = Annotated[complex, BeforeValidator(_amplitude_ratio), WithJsonSchema({"type": ["string", "number"]})]


class LteSrsCurveOptions(CurveOptions):
    """The channel of a BER curve."""

    scatter_ratio: AmplitudeRatio = complex(0.0302)
    """The cascaded channel over the direct one, in amplitude. It may be complex, or in dB."""
    doppler: FrequencyOffset = Field(default=0.0, ge=0)
    """The cascaded channel fades (Rayleigh) at this rate, and the receiver must find its sign."""


class LteSrs(LteSrsCurveOptions, Scheme):
    """A tag that switches slowly near a phone, read from the power of the phone's soundings at the base station.

    The link is bistatic. The model is that of Liao et al., "Ambient Backscatter Communication in LTE Uplink Sounding
    Reference Signal".

    Example:
        >>> LteSrs(modulation="fsk").curve(np.array([10.0])).round(3)
        array([0.057])
    """

    name: ClassVar[str] = "lte-srs"
    sources: ClassVar[tuple[str, ...]] = ("lte-ue",)
    receivers: ClassVar[tuple[str, ...]] = ("lte-bs",)
    excitation = "periodic"
    frequency_option = None
    symbol_option = "symbol_time"
    combines_elements = True
    default_tag: ClassVar[str] = "liao"
    snr_definition: ClassVar[str] = "SNR of the direct path per SRS resource element"
    curve_snr_db: ClassVar[tuple[float, float]] = (0.0, 14.0)

    modulation: Modulation = "bpsk"
    """`dbpsk` and `fsk` need more SNR than `bpsk`, but survive fading that flips the sign of the tag's contrast."""
    code: Literal["none", "repetition", "bch"] = "none"
    """An interleaved code: each bit three times, or BCH(31, 11). With `dbpsk` it lets a frame outlast changes in the
    sign of the tag's contrast, as under a walking phone."""
    symbol_time: Duration | None = None
    """An even number of sounding periods, or for `fsk` a multiple of four. Default: four periods, 8 ms."""
    detector: Detector = "correlation"
    """How the waveform receiver weighs a sounding's energy. All four perform alike, so the link model ignores it."""
    bandwidth: Frequency = 10e6
    """The LTE channel: 1.4, 3, 5, 10, 15 or 20 MHz."""
    srs_resource_blocks: int | None = None
    """Resource blocks that the phone sounds, in the middle of the channel. Default: the most allowed, 48 in 10 MHz."""
    srs_period: Duration = 2e-3
    """Time between soundings: 2, 5, 10, 20, 40, 80, 160 or 320 ms. A cell with too many phones lengthens it."""

    @field_validator("detector", mode="before")
    @classmethod
    def _other_names(cls, name: Any) -> Any:
        return {"sqrt": "square-root", "bessel": "optimal"}.get(plain(name), name)

    @model_validator(mode="after")
    def _within_the_standard(self) -> Self:
        require_one_of(self.bandwidth, list(RESOURCE_BLOCKS), "Hz", "an LTE bandwidth", "bandwidth")
        require_one_of(self.srs_period, [period / 1e3 for period in PERIODS], "s", "an SRS period", "srs_period")
        if self.doppler and self._code:
            cure = "Leave one of them out, or simulate a phone with a route."
            raise InputError("a BER curve under fading has no model of a code", cure, place="code")
        configs = _configs(RESOURCE_BLOCKS[self.bandwidth])
        if self.srs_resource_blocks not in (None, *configs):
            raise InputError(
                f"a phone cannot sound {self.srs_resource_blocks} resource blocks in {show(self.bandwidth, 'Hz')}",
                f"Use one of {', '.join(map(str, configs))}.",
                place="srs_resource_blocks",
            )
        if self.symbol_time is not None:
            count = self._soundings_step
            step = count * self.srs_period
            nearest = step * round(min(max(self.symbol_time / step, 1), _MOST_SOUNDINGS / count))
            if abs(self.symbol_time / nearest - 1) > 1e-9:
                raise InputError(
                    f"a {self.modulation} symbol lasts a multiple of {count} sounding periods, up to {_MOST_SOUNDINGS}",
                    f'The nearest to {show(self.symbol_time, "s")} is "{show(nearest, "s")}".',
                    place="symbol_time",
                )
        return self

    @property
    def sounding(self) -> Sounding:
        """The SRS configuration that the options describe."""
        return _sounding(RESOURCE_BLOCKS[self.bandwidth], self.srs_resource_blocks, round(self.srs_period / SUBFRAME))

    @property
    def _soundings(self) -> int:
        return 4 if self.symbol_time is None else round(self.symbol_time / self.srs_period)

    @property
    def _soundings_step(self) -> int:
        """The soundings in a symbol are a multiple of this."""
        return 4 if self.modulation == "fsk" else 2

    @property
    def _symbol(self) -> float:
        return self._soundings * self.srs_period

    @property
    def _code(self) -> BlockCode | None:
        return None if self.code == "none" else CODES[self.code]

    @property
    def _elements(self) -> float:
        """Resource elements on each side of the detector's comparison."""
        return self.sounding.length * self.keying(0.5 / self.srs_period).distinct_soundings / 2

    def keying(self, switch_frequency: float | None = None) -> Keying:
        """The symbols of a tag that switches at that frequency. Default: the first of `switch_frequencies`."""
        if switch_frequency is None:
            cycles: float = frequency_plan.plan(self.modulation, self._soundings)[0]
        else:
            cycles = round(switch_frequency * self._symbol, 9)
        return Keying(self.modulation, self._soundings, cycles, self._code)

    def budget(self, ends: RadioPair) -> tuple[float, float]:
        """The phone's transmit power in watts, and the SNR per resource element that a channel of unit gain would give.

        That SNR is P/(N + D·P·G), with P from open-loop power control, N the noise in the sounded subcarriers, D the
        radios' distortion and G the direct channel's mean power gain, over the band and the receiver's elements.
        """
        sounding = self.sounding
        directs = (ends.direct, *ends.further_direct)
        gain = sum(direct.mean_gain(_frequencies(sounding)) for direct in directs) / len(directs)
        return self._budget(ends, sounding, gain)

    def _budget(self, ends: RadioPair, sounding: Sounding, gain: float) -> tuple[float, float]:
        if ends.snr_db is not None and gain > 0:
            return ends.source.power, from_db(ends.snr_db) / gain
        assert isinstance(ends.receiver, BaseStation)
        power = ends.receiver.sounding_power(ends.source, sounding.blocks, gain)
        noise = ends.receiver.noise_power(SUBCARRIER_SPACING * sounding.length)
        return power, power / (noise + distortion(ends.source, ends.receiver) * power * gain)

    def requested_sounding(self) -> Sounding:
        return self.sounding

    def with_sounding_period(self, subframes: int) -> Self:
        """A stated `symbol_time` is rounded up to one that the new period allows. The default stays four periods."""
        period = subframes / 1e3
        update = {"srs_period": period}
        if self.symbol_time is not None:
            step = self._soundings_step * period
            update["symbol_time"] = round(step * math.ceil(self.symbol_time / step - 1e-9), 9)
        return self.model_copy(update=update)

    def retuned(self, frequency: float | None) -> Self:
        """The link model is the same at every frequency, and a waveform run takes each tag's from its `TagSignal`."""
        return self

    def greatest_clock_ppm(self, source: Radio) -> float:
        """The search over the tag's clock costs SNR once its range nears 1 %. Half of that is an assumption."""
        return 5000.0

    def band(self, source: Radio) -> Band:
        return Band(self.sounding.width)

    def bit_rate(self, source: Radio) -> float:
        code = self._code
        return (code.message / code.length if code else 1) / self._symbol

    def symbol_duration(self, source: Radio) -> float:
        return self._symbol

    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        """The symbol error rate is Q(z/√(1 + INR)), with z from `model.deflection`. `snr_db` is γ_b of eq. (66).

        The receiver weighs each element's energy by that element's contrast, which is maximal-ratio combining. So z²
        and γ_b are sums over the elements, whose noise is taken as independent. The phone's `power_jitter` is common to
        them all, and lowers both by `model.jitter_loss`.
        """
        power, unit_snr = self.budget(ends)
        incident = power * model.mean_power(hops.to_tag)
        deflection_squared = np.zeros(len(incident))
        bit_snr = np.zeros(len(incident))
        levels = []
        branches = zip((ends.direct, *ends.further_direct), (hops.from_tag, *hops.further_from_tag), strict=False)
        for direct, from_tag in branches:
            gains = model.band_powers(direct.response(hops.offsets), hops.to_tag * from_tag, ends.tag.on_off)
            on, off = (unit_snr * gain for gain in gains)
            on = np.where(ends.tag.is_excited(incident), on, off)
            deflection_squared += model.deflection(on, off, self._elements) ** 2
            bit_snr += model.gaussian_deflection(on, off, self.sounding.length * self._soundings / 2) ** 2 / 2
            levels.append((on, off))
        if jitter := _power_jitter(ends.source):
            loss = model.jitter_loss(levels, self.sounding.length, jitter)
            deflection_squared /= loss
            bit_snr /= loss
        symbol_error_rate = special.ndtr(-np.sqrt(deflection_squared / (1 + interference)))
        frame_period = self.frame_time(ends.source, PAYLOAD_BITS) + IDLE
        throughput = PAYLOAD_BITS / frame_period * (1 - symbol_error_rate) ** PAYLOAD_BITS
        ber = model.bit_error_rate(symbol_error_rate, self.modulation)
        if code := self._code:
            ber = np.minimum(code.ber(ber), 0.5)
            throughput = PAYLOAD_BITS / frame_period * code.frame_success(ber, np.array(PAYLOAD_BITS))
        return Performance(ber, to_db(bit_snr), incident, throughput)

    def frame_time(self, source: Radio, bits: int) -> float:
        return (len(HEADER) + (self._code.coded_bits(bits) if self._code else bits)) * self._symbol

    def frame_success(self, source: Radio, link: Performance, bits: IntArray) -> FloatArray:
        """A wrong differential symbol spoils two bits."""
        ber = np.minimum(link.ber, 0.5, dtype=float)
        if self._code:
            return self._code.frame_success(ber, bits)
        return ((1 + np.sqrt(1 - 2 * ber)) / 2 if self.modulation == "dbpsk" else 1 - ber) ** bits

    def error_draw(self, source: Radio, tag: TagHardware) -> ErrorDraw | None:
        from ambient_net.schemes.lte_srs.interference import draw_errors

        return partial(draw_errors, self.keying, self.srs_period, tag.clock_ppm)

    def motion_model(self, ends: RadioPair, bits: int, switch_frequency: float | None) -> MotionModel:
        sounding = self.sounding
        budget = partial(self._budget, ends, sounding)
        keying = self.keying(switch_frequency)
        return partial(frames_in_motion, keying, sounding.length, bits, ends.tag, budget, _power_jitter(ends.source))

    def curve(self, snr_db: FloatArray) -> FloatArray:
        snr = from_db(np.ravel(snr_db).astype(float))
        ratio = self.scatter_ratio
        if self.doppler:
            ber = model.fading_error_rate(snr, abs(ratio), self._elements, self.modulation, self.doppler * self._symbol)
        else:
            z = model.exact_deflection(snr * abs(1 + ratio) ** 2, snr, self._elements)
            ber = model.bit_error_rate(special.ndtr(-z), self.modulation)
        return (self._code.ber(ber) if self._code else ber).reshape(np.shape(snr_db))

    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        from ambient_net.schemes.lte_srs import chain

        simulation = chain.CurveSimulation(
            self.sounding, self.keying(0.5 / self.srs_period), self.detector, from_db(snr_db)
        )
        if self.doppler:
            return simulation.fading_trial(abs(self.scatter_ratio), self.doppler, bits, rng)
        return simulation.trial(self.scatter_ratio, bits, rng)

    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        """Each tag sends one frame from its `start`: the 21 symbols of the header, and then all its bits."""
        from ambient_net.schemes.lte_srs import chain

        keyings = [self.keying(tag.switch_frequency) for tag in tags]
        return chain.exchange(self._conditions(ends), self.detector, tags, keyings, rng)

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        from ambient_net.schemes.lte_srs import chain

        return chain.observe(self._conditions(ends), tags, [self.keying(tag.switch_frequency) for tag in tags], rng)

    def _conditions(self, ends: RadioPair) -> "Conditions":
        from ambient_net.schemes.lte_srs.chain import Conditions

        power, unit_snr = self.budget(ends)
        directs = (ends.direct, *ends.further_direct)
        return Conditions(self.sounding, directs, power, unit_snr, _power_jitter(ends.source))

    def read_estimates(
        self,
        estimates: ArrayLike,
        bits: int = PAYLOAD_BITS,
        *,
        switch_frequency: float | str | None = None,
        clock_ppm: float = 100.0,
    ) -> "pd.DataFrame":
        """Find and decode a tag's frames in recorded channel estimates, one for each `srs_period`.

        Only their power is used, so their scale and their phase may be anything.

        Args:
            estimates: (soundings, subcarriers), or (antennas, soundings, subcarriers). Fill a missed sounding with NaN.
            bits: Bits in a frame, after its header.
            switch_frequency: The tag's. Default: the first that a plan gives out.
            clock_ppm: The greatest error of the tag's clock.

        Returns:
            A row for each frame, with `start_s` from the first sounding, its `bits`, and `header_match`: the
            correlation coefficient of its header, which is 1 without noise.

        Raises:
            InputError: If the estimates have another shape, or are shorter than a frame.
        """
        from ambient_net.schemes.lte_srs import recorded

        request = recorded.Request.parse({"bits": bits, "switch_frequency": switch_frequency, "clock_ppm": clock_ppm})
        keying = self.keying(request.switch_frequency)
        return recorded.read_frames(estimates, keying, self.detector, self.srs_period, request)

    def switch_frequencies(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> list[float]:
        return [round(cycles / self._symbol, 9) for cycles in frequency_plan.plan(self.modulation, self._soundings)]

    def coupling(self, source: Radio, wanted: float, other: FloatArray) -> FloatArray:
        shares = [frequency_plan.coupling(self.keying(wanted), self.keying(each)) for each in np.ravel(other).tolist()]
        return np.reshape(shares, np.shape(other))


def _power_jitter(source: Radio) -> float:
    return source.power_jitter if isinstance(source, Phone) else 0.0


def require_one_of(value: float, allowed: list[float], unit: str, what: str, key: str) -> None:
    """Refuse a value of the option `key` that is not allowed, and list those that are."""
    if value not in allowed:
        choices = ", ".join(f'"{show(choice, unit)}"' for choice in allowed)
        raise InputError(f"{show(value, unit)} is not {what}", f"Use one of {choices}.", place=key)


def _configs(uplink_blocks: int) -> dict[int, int]:
    """The first C_SRS that sounds each width, widest first."""
    widths = [tree[0] for tree in bandwidth_table(uplink_blocks)]
    return {width: widths.index(width) for width in widths if width <= uplink_blocks}


@cache  # this and the next, since a map calls the link model thousands of times
def _sounding(uplink_blocks: int, sounded_blocks: int | None, period: int) -> Sounding:
    configs = _configs(uplink_blocks)
    return Sounding(uplink_blocks, configs[sounded_blocks or max(configs)], period=period)


_frequencies = cache(Sounding.frequencies)
