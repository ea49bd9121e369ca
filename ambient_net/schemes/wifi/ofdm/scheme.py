"""The options and declarations of `wifi-ofdm-dual` and `wifi-ofdm-single`."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError, InputWarning
from ambient_net.phy.wifi_frame import RATES, SHORT_GUARD_RATES, Standard
from ambient_net.phy.wifi_ofdm.modes import SAMPLE_RATE, Mode
from ambient_net.schemes.interface import CurveOptions
from ambient_net.schemes.interferers import ErrorDraw
from ambient_net.schemes.records import CascadedChannel, Observation, Performance, RadioPair, TagSignal
from ambient_net.schemes.wifi.link import CURVE_SOURCE, ShiftedWifiScheme
from ambient_net.schemes.wifi.ofdm import conditions, model
from ambient_net.schemes.wifi.ofdm.frame import DUAL_MAX_DELAY, SINGLE_MAX_DELAY, OfdmFrameFormat
from ambient_net.schemes.wifi.ofdm.interference import draw_errors, error_event_rate
from ambient_net.units import Decibels, Delay, Duration, from_db, show, to_db

if TYPE_CHECKING:
    from ambient_net.schemes.wifi.ofdm.chain import OfdmTransmission

_CHANNEL_DRAWS = 400  # over which the model's curve is averaged


class OfdmCurveOptions(CurveOptions):
    """The conditions of a BER curve."""

    delay_spread: Delay = Field(default=0.0, le=200e-9)
    """Rms spread of the echoes on each hop."""
    k_factor_db: Decibels = Field(default=10.0, alias="k_factor")
    """Rician factor of each hop: the power of its line of sight over that of its echoes."""

    @property
    def room(self) -> conditions.RoomFading:
        """The fading that these options describe."""
        return conditions.RoomFading(self.delay_spread, from_db(self.k_factor_db))


class SampleLevelScheme(OfdmCurveOptions, ShiftedWifiScheme):
    """A tag that turns the phase of an OFDM packet's samples, read from the samples by a software-defined radio."""

    receivers: ClassVar[tuple[str, ...]] = ("sdr", "wifi")
    needs_samples = True
    symbol_option = "symbol_time"
    default_tag: ClassVar[str] = "qin"
    snr_definition: ClassVar[str] = "SNR of the backscattered signal in 20 MHz"
    single: ClassVar[bool]
    """Whether the receiver has one receive chain, or two."""
    symbol_lengths: ClassVar[Sequence[int]]
    """The lengths of tag symbol that it can decode, in samples."""

    modulation: Literal["bpsk", "qpsk"]
    symbol_time: Duration = 0.2e-6
    """Length of a tag symbol: whole samples of 50 ns, up to 3.2 µs for two radios, or a divisor of 0.8 µs for one."""
    delay: Delay = Field(default=0.8e-6, le=DUAL_MAX_DELAY / SAMPLE_RATE)
    """How late the tag's detector finds a packet. The receiver is not told. One radio tolerates up to 2.4 µs."""
    mcs: int = Field(default=6, ge=0, le=7)
    """Modulation and coding of the 802.11n packets, where the source gives no `rate`."""

    @field_validator("symbol_time")
    @classmethod
    def _on_the_sample_grid(cls, symbol_time: float) -> float:
        samples = symbol_time * SAMPLE_RATE
        nearest = sorted(cls.symbol_lengths, key=lambda length: abs(length - samples))
        if abs(nearest[0] - samples) > 1e-6:
            rule = "divides the 0.8 µs prefix into" if cls.single else "is, up to 3.2 µs,"
            works = ", ".join(show(length / SAMPLE_RATE, "s") for length in sorted(nearest[:5]))
            raise InputError(
                f"{show(symbol_time, 's')} is no time that {rule} whole samples of 50 ns", f"Use one such as {works}."
            )
        return symbol_time

    def rate(self, source: Radio) -> float:
        if self.standard(source) == "802.11n" and self.stated_rate(source) is None:
            return RATES["802.11n"][self.mcs]
        return super().rate(source)

    def frame_format(self, source: Radio = CURVE_SOURCE) -> OfdmFrameFormat:
        """Where the tag's symbols lie in the source's packets."""
        return OfdmFrameFormat(
            single=self.single,
            order=2 if self.modulation == "bpsk" else 4,
            symbol_samples=round(self.symbol_time * SAMPLE_RATE),
            mode=Mode.at(self.rate(source)),
            psdu_bytes=self.packet_bytes(source),
            delay=round(self.delay * SAMPLE_RATE, 6),
        )

    def check(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        super().check(source, receiver, radios)
        if self.single and self.frame_format(source).delay > SINGLE_MAX_DELAY:
            warnings.warn(f"{self.name} loses bits when the tag's delay exceeds 2.4 µs", InputWarning, 2)

    def bits_per_packet(self, source: Radio) -> float:
        return self.frame_format(source).bits

    def bit_rate(self, source: Radio) -> float:
        """For one radio, only the cyclic prefixes carry new symbols, and they are a fifth of the time."""
        frame = self.frame_format(source)
        return frame.order // 2 * SAMPLE_RATE / frame.symbol_samples / (5 if self.single else 1)

    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        frame = self.frame_format(ends.source)
        budget = self.link_budget(ends, hops, interference)
        reference_snr = self.direct_power(ends) / self._direct_noise(ends)
        snr = model.effective_snr(frame, budget.snr, hops, ends.direct.response(hops.offsets), reference_snr)
        ber = np.where(budget.excited, model.bit_error_rate(frame, snr, ends.tag.clock_ppm), 0.5)
        packet_success = np.where(ber < 0.5, np.exp(frame.bits * np.log1p(-ber)), 0)
        return Performance(ber, to_db(budget.snr), budget.incident, self.throughput(ends.source, packet_success))

    def frame_success(self, source: Radio, link: Performance, bits: IntArray) -> FloatArray:
        """Differential detection makes errors in pairs, so fewer frames are lost than independent errors would cost."""
        return (1 - error_event_rate(self.frame_format(source), link.ber.astype(float))) ** bits

    def error_draw(self, source: Radio, tag: TagHardware) -> ErrorDraw | None:
        return partial(draw_errors, self.frame_format(source))

    def rough_sir_db(self) -> tuple[float, float] | None:
        """With one receiver, the draw leaves out how the channel filter smears a neighbour's edges."""
        return (2.5, 4.5) if self.single else None

    def spreading_gain(self) -> float:
        return round(self.symbol_time * SAMPLE_RATE)

    def curve(self, snr_db: FloatArray) -> FloatArray:
        frame = self.frame_format()
        snr = from_db(np.asarray(snr_db, float))
        rng = np.random.default_rng(0)
        curves = []
        for _ in range(_CHANNEL_DRAWS if self.delay_spread else 1):
            channels = self.room.draw(rng)
            cascaded = conditions.cascaded_channel(channels.to_tag, channels.from_tag)
            direct = channels.direct.response(cascaded.offsets)
            effective_snr = model.effective_snr(frame, snr, cascaded, direct, reference_snr=math.inf)
            curves.append(model.bit_error_rate(frame, effective_snr, clock_ppm=0))
        return np.mean(curves, axis=0).reshape(snr.shape)

    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        from ambient_net.schemes.wifi.ofdm import chain

        frame = self.frame_format()
        packets = max(math.ceil(bits / frame.bits), 1)
        return chain.count_errors(frame, from_db(snr_db), packets, self.room, rng), packets * frame.bits

    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        """The source sends packet after packet, and each tag begins with the first one after its start."""
        from ambient_net.schemes.wifi.ofdm import chain

        transmissions = [self._transmission(ends, tag) for tag in tags]
        sending = [each for each in transmissions if each.tag.from_tag.power]
        decoded = chain.exchange(self.frame_format(ends.source), sending, rng)
        return [
            decoded.pop(0) if each.tag.from_tag.power else rng.integers(0, 2, len(each.tag.bits), np.uint8)
            for each in transmissions
        ]

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        from ambient_net.schemes.wifi.ofdm import chain

        source = ends.source
        transmissions = [self._transmission(ends, tag) for tag in tags]
        return chain.observe(self.frame_format(source), transmissions, self.packet_period(source), rng, noise_rng)

    def _transmission(self, ends: RadioPair, tag: TagSignal) -> "OfdmTransmission":
        """A tag that is not excited, or has no path, gets channels of zero gain."""
        from ambient_net.schemes.wifi.ofdm import chain

        source = ends.source
        shift = tag.switch_frequency or self.channel_shift(source)
        tuned = self.retuned(shift)
        sent = chain.OfdmTag(tag.bits, Taps.flat(0), Taps.flat(0), shift, tag.clock_error_ppm)
        noise = float(tuned.noise(ends, 0.0))
        if tag.to_tag.power and tag.from_tag.power:
            cascaded = conditions.cascaded_channel(tag.to_tag, tag.from_tag, shift)
            budget = tuned.link_budget(replace(ends, tag=tag.hardware), cascaded)
            if budget.excited[0]:
                sent = replace(sent, to_tag=tag.to_tag, from_tag=tag.from_tag.scaled(tag.hardware.reflection))
                noise = float(budget.noise[0])
        receiver = chain.ReceiverSetup(
            source.carrier,
            ends.direct,
            direct_noise=self._direct_noise(ends) / source.power,
            shifted_noise=noise / source.power,
        )
        return chain.OfdmTransmission(sent, receiver, self.first_packet(source, tag.start))

    def _direct_noise(self, pair: RadioPair) -> float:
        """Watts of noise beside the direct signal, in the source's own channel."""
        return float(self.noise(pair, self.direct_power(pair), shifted=False))


class WifiOfdmDual(SampleLevelScheme):
    """Qin et al.'s tag on every sample of a packet, read against the direct signal in a second receive chain."""

    name: ClassVar[str] = "wifi-ofdm-dual"
    packet_rates: ClassVar[dict[Standard, tuple[float, ...]]] = {
        "802.11n": RATES["802.11n"] + SHORT_GUARD_RATES,
        "802.11g": RATES["802.11g"][::-1],
    }
    single: ClassVar[bool] = False
    symbol_lengths: ClassVar[Sequence[int]] = range(1, 65)

    modulation: Literal["bpsk", "qpsk"] = "qpsk"
    """Two or four phases, coded differentially."""


class WifiOfdmSingle(SampleLevelScheme):
    """Qin et al.'s tag on the cyclic prefixes of a packet, read against their copies by one receive chain."""

    name: ClassVar[str] = "wifi-ofdm-single"
    packet_rates: ClassVar[dict[Standard, tuple[float, ...]]] = {
        "802.11n": RATES["802.11n"],
        "802.11g": RATES["802.11g"][::-1],
    }
    single: ClassVar[bool] = True
    symbol_lengths: ClassVar[Sequence[int]] = (1, 2, 4, 8, 16)

    modulation: Literal["bpsk", "qpsk"] = "bpsk"
    """Two or four phases, coded differentially."""
