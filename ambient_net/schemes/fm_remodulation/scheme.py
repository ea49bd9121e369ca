"""The options of FM remodulation, and its side of the `Scheme` interface."""

import math
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import Field, field_validator

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.devices.radios.fm import CHANNEL, FmStation
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError
from ambient_net.phy.fm.standard import AUDIO_BANDWIDTH, AUDIO_RATE, Broadcast
from ambient_net.schemes.error_rates import GRID_DB
from ambient_net.schemes.fm_remodulation import model
from ambient_net.schemes.fm_remodulation.interference import draw_errors
from ambient_net.schemes.fm_remodulation.tag import READING_BITS, Sensor, to_values
from ambient_net.schemes.fm_remodulation.tuning import MAX_OFFSET, station, tune
from ambient_net.schemes.interface import Scheme
from ambient_net.schemes.interferers import ErrorDraw
from ambient_net.schemes.narrowband import SIDEBAND, BandPlan, harmonic_shares, noise_density, tag_powers
from ambient_net.schemes.records import Band, CascadedChannel, Observation, Performance, RadioPair, TagSignal
from ambient_net.units import Duration, Frequency, from_db, to_db

_LONGEST_RECORDING = 10.0  # seconds


class FmRemodulation(Scheme):
    """A tag that swings its switching frequency with a sensor's tone, so that each sideband is an FM station."""

    name = "fm-remodulation"
    sources = ("fm-station", "reader", "sdr")
    receivers = ("fm-receiver", "sdr", "reader")
    excitation = "continuous"
    frequency_option = "switch_frequency"
    symbol_option = None
    interferer_crest = 10.0  # a sideband on the IF filter's slope peaks so far above its mean share
    default_tag = "fm-sensor"
    snr_definition = "SNR of one sideband in the receiver's 200 kHz channel"
    curve_snr_db = (-13.0, -5.0)
    curve_bits = 3000
    extra_layers: ClassVar[dict[str, str]] = {
        "sinr_db": "SINR of the tone in the audio (dB)",
        "good_reading": "Chance of a good reading",
    }

    switch_frequency: Frequency = Field(default=500e3, ge=1e5, le=2.5e7)
    """Middle of the switching frequency's swing: the receiver tunes this far from the station."""
    deviation: Frequency = Field(default=30e3, ge=100, le=75e3)
    """Peak swing of the switching frequency. More makes the tone louder against the station's programme."""
    tone_range: tuple[Frequency, Frequency] = (2.2e3, 4.2e3)
    """The tones of the sensor's lowest and highest value. A good reading is within a 64th of this range."""
    reading_time: Duration = Field(default=0.05, ge=0.01, le=2)
    """How long the receiver listens for one reading."""

    @field_validator("tone_range")
    @classmethod
    def _audible(cls, tones: tuple[float, float]) -> tuple[float, float]:
        if not (tones[0] >= 100 and tones[0] + 200 <= tones[1] <= AUDIO_BANDWIDTH):
            cure = 'Give two rising tones from 100 Hz to 15 kHz, at least 200 Hz apart: ["2.2 kHz", "4.2 kHz"].'
            raise InputError("an FM receiver cannot play this range", cure)
        return tones

    @property
    def sensor(self) -> Sensor:
        return Sensor(*self.tone_range, self.deviation, round(self.reading_time * AUDIO_RATE) / AUDIO_RATE)

    def check(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        model.error_table(self.sensor, station(source))  # reads the station's programme, which may be at fault
        _band_plan(source, receiver, radios).check(self.switch_frequency, CHANNEL / 2)

    def greatest_clock_ppm(self, source: Radio) -> float:
        """The clock moves the tone in proportion, and the highest tone must still give a good reading."""
        lowest, highest = self.tone_range
        return 1e6 * (highest - lowest) / 2 ** (READING_BITS + 1) / highest

    def band(self, source: Radio) -> Band:
        return Band(CHANNEL, self.switch_frequency)

    def bit_rate(self, source: Radio) -> float:
        return READING_BITS / self.sensor.reading_time

    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        """The sideband's SNR is γ = P·|h_f·h_b|²·(2Γ/π)²/(N₀·B), over the forward link h_f and the backscatter link
        h_b.

        A reading is bad if a station or another tag captures the receiver, or else as `model.error_table` gives.
        """
        tuning = tune(ends, self.switch_frequency)
        broadcast = station(ends.source)
        noise = noise_density(ends, self.switch_frequency + MAX_OFFSET) * CHANNEL
        incident, scattered = tag_powers(ends, hops)
        sideband_snr = scattered * ((SIDEBAND * ends.tag.reflection) ** 2 / noise * (tuning is not None))
        station_inr = tuning.leakage / noise if tuning else 0.0
        total_inr = station_inr + np.asarray(interference) * (1 + station_inr)
        snr = sideband_snr / (1 + total_inr)
        captured = model.capture_probability(sideband_snr, total_inr)
        bad = 1 - captured + captured * 2 * model.error_table(self.sensor, broadcast)(snr)
        sinr_db = np.interp(to_db(snr), GRID_DB, to_db(model.sinr_table(self.deviation, broadcast)), left=-np.inf)
        extras = {"sinr_db": sinr_db, "good_reading": 1 - bad}
        throughput = self.bit_rate(ends.source) * (1 - bad)
        return Performance(bad / 2, to_db(sideband_snr / (1 + station_inr)), incident, throughput, extras)

    def frame_time(self, source: Radio, bits: int) -> float:
        return math.ceil(bits / READING_BITS) * self.sensor.reading_time

    def frame_success(self, source: Radio, link: Performance, bits: IntArray) -> FloatArray:
        return np.maximum(1 - 2 * link.ber.astype(float), 0) ** np.ceil(bits / READING_BITS)

    def error_draw(self, source: Radio, tag: TagHardware) -> ErrorDraw | None:
        return partial(draw_errors, self.sensor, station(source), partial(self.coupling, source))

    def curve(self, snr_db: FloatArray) -> FloatArray:
        return model.error_table(self.sensor, Broadcast())(from_db(np.asarray(snr_db, float)))

    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        from ambient_net.schemes.fm_remodulation.chain import trial

        return trial(self.sensor, from_db(snr_db), bits, rng)

    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        from ambient_net.schemes.fm_remodulation.chain import exchange

        return exchange(self.sensor, self.switch_frequency, ends, tags, rng)

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        from ambient_net.schemes.fm_remodulation.chain import observe

        return observe(self.sensor, self.switch_frequency, ends, tags, rng, noise_rng)

    def recordings(
        self, ends: RadioPair, tag: TagSignal, rng: np.random.Generator
    ) -> dict[str, tuple[float, FloatArray]]:
        """Up to 10 s of what the receiver plays, tuned to the `tag` and to the `station`."""
        from ambient_net.schemes.fm_remodulation.chain import listen, received

        tuning = tune(ends, tag.switch_frequency or self.switch_frequency)
        readings = max(min(len(to_values(tag.bits)), int(_LONGEST_RECORDING / self.reading_time)), 1)
        audio: dict[str, tuple[float, FloatArray]] = {}
        offsets = {"tag": tuning.offset, "station": 0.0} if tuning else {"station": 0.0}
        for name, tuned in offsets.items():
            samples, rate = received(self.sensor, self.switch_frequency, ends, [tag], tuned, tag.start, readings, rng)
            audio[name] = AUDIO_RATE, np.clip(listen(samples.ravel(), rate, station(ends.source)), -1, 1)
        return audio

    def switch_frequencies(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> list[float]:
        return _band_plan(source, receiver, radios).plan(self.switch_frequency, CHANNEL)

    def coupling(self, source: Radio, wanted: float, other: FloatArray) -> FloatArray:
        return harmonic_shares(wanted, other, lambda at: model.through_filter(station(source), self.sensor, at))


def _band_plan(source: Radio, receiver: Radio, radios: Sequence[Radio]) -> BandPlan:
    """A sideband is far weaker than a station, so the channels next to a station are of no use either."""
    return BandPlan(source, receiver, radios, CHANNEL, isinstance(source, FmStation) * CHANNEL / 2, needs_both=False)
