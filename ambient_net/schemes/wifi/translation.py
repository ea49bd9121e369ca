"""The common part of `wifi-cck` and `wifi-codeword`, whose tags do code word translation.

Such a tag synchronises to each packet from its envelope, and turns its code words into other valid ones.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, WithJsonSchema

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.phy.wifi_frame import preamble_time
from ambient_net.schemes.interface import CurveOptions
from ambient_net.schemes.records import CascadedChannel, Observation, Performance, RadioPair, TagSignal
from ambient_net.schemes.wifi import envelope
from ambient_net.schemes.wifi.link import BAND_OFFSETS, CURVE_SOURCE, SIDEBAND, ShiftedWifiScheme, sideband_power
from ambient_net.schemes.wifi.timing import MARGINS_DB, SNR_DB, AveragedRates, ErrorRates
from ambient_net.units import UnsignedDecibels, duration, from_db, to_db

if TYPE_CHECKING:
    from ambient_net.schemes.wifi.chain import PacketWaveforms, Transmission

Sync = Literal["hamming", "rising-edge", "ideal"]
_TimeOffset = Annotated[
    float, Field(ge=-1e-5, le=1e-5), duration.validator, WithJsonSchema({"type": ["string", "number"]})
]


class TranslationCurveOptions(CurveOptions):
    """The conditions of a BER curve."""

    detector_margin_db: UnsignedDecibels = Field(default=30.0, alias="detector_margin")
    """The power at the tag over its sensitivity. Maps work it out for each position."""


class TranslatingWifiScheme(TranslationCurveOptions, ShiftedWifiScheme):
    """A scheme whose tags translate code words. Their errors depend on the tag's timing offset as well as on SNR."""

    default_tag: ClassVar[str] = "yuan"
    snr_scale: ClassVar[float] = 1.0
    """The SNR of its curve, over the SNR in 20 MHz."""

    sync: Sync = "hamming"
    """How the tag finds a packet's start: by the least Hamming distance between the envelope and a template of the
    preamble, by the envelope's first rising edge, or without error."""
    timing_error: _TimeOffset = 0.0
    """How late the tag switches, beyond the error of `sync`: a delay that was not calibrated out. Negative: early."""

    @abstractmethod
    def packet_waveforms(self, source: Radio, rng: np.random.Generator) -> "PacketWaveforms":
        """The source's packet in samples, with the tag's modulator and the demodulator for it."""

    @abstractmethod
    def error_rates(self, packet_bytes: int) -> ErrorRates:
        """Error rates over timing offset and SNR, on a flat channel."""

    @abstractmethod
    def equivalent_flat_channel(
        self, channel: CascadedChannel, rows: IntArray, snr_per_gain: FloatArray, margin_db: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The (m,) SNR and timing offset at which a flat channel does as well as a multipath one.

        Args:
            channel: At n positions.
            rows: (m,) the positions that are wanted.
            snr_per_gain: (m,) SNR that a cascaded channel of unit gain would give.
            margin_db: (m,) incident power over the tag's sensitivity.
        """

    @abstractmethod
    def curve_packet_bytes(self) -> int:
        """Length of the packets in BER curves."""

    def bit_rate(self, source: Radio) -> float:
        """Tag bits a second within the PSDU."""
        return self.bits_per_packet(source) / (self.packet_airtime(source) - preamble_time(self.standard(source)))

    def performance(
        self, ends: RadioPair, hops: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> Performance:
        """Reduce each position's channel to a flat one, and look up the error rates averaged over the tag's timing."""
        budget = self.link_budget(ends, hops, interference)
        snr_db = to_db(budget.snr * self.snr_scale)
        rows = np.flatnonzero(budget.excited & (snr_db > SNR_DB[0]))
        margin_db = sensitivity_margin_db(budget.incident[rows], ends.tag)

        snr_per_gain = sideband_power(ends) * self.snr_scale / budget.noise[rows]
        flat_snr, multipath_offset = self.equivalent_flat_channel(hops, rows, snr_per_gain, margin_db)

        drift = ends.tag.clock_ppm * 1e-6 * self.packet_airtime(ends.source)
        rates = _averaged_rates(self, self.packet_bytes(ends.source), drift)
        ber = np.full(len(snr_db), 0.5)
        packet_success = np.zeros(len(snr_db))
        ber[rows], packet_success[rows] = rates.at(margin_db, multipath_offset, to_db(flat_snr))
        return Performance(ber, snr_db, budget.incident, self.throughput(ends.source, packet_success))

    def curve(self, snr_db: FloatArray) -> FloatArray:
        ber, _ = _averaged_rates(self, self.curve_packet_bytes(), drift=0.0).at(self.detector_margin_db, 0.0, snr_db)
        return ber

    def trial(self, snr_db: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        capacity = int(self.bits_per_packet(self._curve_source()))
        sent = rng.integers(0, 2, math.ceil(bits / capacity) * capacity, np.uint8)
        return int(np.count_nonzero(self.send(sent, snr_db, rng) != sent)), len(sent)

    def send(self, bits: Bits, snr_db: float, rng: np.random.Generator) -> Bits:
        """What the receiver decodes of these bits, under the conditions of the BER curve."""
        from ambient_net.schemes.wifi import chain

        source = self._curve_source()
        transmission = chain.Transmission(
            TagSignal(bits, Taps.flat(1), Taps.flat(1), TagHardware()),
            shift=self.channel_shift(source),
            noise=SIDEBAND**2 * self.snr_scale / from_db(snr_db),
            first_packet=0,
            draw_timing_offset=partial(self.draw_timing_offset, self.detector_margin_db),
        )
        return chain.exchange(self.packet_waveforms(source, rng), [transmission], rng)[0]

    def exchange(self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
        """Each tag begins with the source's first packet after its `start`."""
        from ambient_net.schemes.wifi import chain

        return chain.exchange(self.packet_waveforms(ends.source, rng), self._transmissions(ends, tags), rng)

    def observe(
        self, ends: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
    ) -> Observation:
        from ambient_net.schemes.wifi import chain

        stream = self.packet_waveforms(ends.source, rng)
        return chain.observe(stream, self._transmissions(ends, tags), self.packet_period(ends.source), rng, noise_rng)

    def _transmissions(self, ends: RadioPair, tags: Sequence[TagSignal]) -> list["Transmission"]:
        from ambient_net.schemes.wifi import chain

        source = ends.source
        transmissions = []
        for tag in tags:
            shift = tag.switch_frequency or self.channel_shift(source)
            incident = source.power * np.abs(tag.to_tag.response(BAND_OFFSETS)) ** 2
            cascaded = np.mean(incident * np.abs(tag.from_tag.response(BAND_OFFSETS + shift)) ** 2)
            noise = self.retuned(shift).noise(ends, cascaded * (SIDEBAND * tag.hardware.reflection) ** 2)
            excited = incident.any() and tag.hardware.is_excited(incident.mean())
            margin_db = float(sensitivity_margin_db(incident.mean(), tag.hardware))
            transmission = chain.Transmission(
                replace(tag, to_tag=tag.to_tag.scaled(source.power**0.5)),
                shift=shift,
                noise=float(noise),
                first_packet=self.first_packet(source, tag.start),
                draw_timing_offset=partial(self.draw_timing_offset, margin_db) if excited else _misses_packet,
            )
            transmissions.append(transmission)
        return transmissions

    def draw_timing_offset(self, margin_db: float, to_tag: Taps, rng: np.random.Generator) -> float | None:
        """Seconds by which an excited tag is late for one packet, or None if it misses the packet."""
        offset = envelope.draw_timing_offset(self.sync, to_tag, from_db(min(margin_db, MARGINS_DB[-1])), rng)
        return None if offset is None else offset + self.timing_error

    def _curve_source(self) -> Radio:
        return CURVE_SOURCE.model_copy(update={"packet_bytes": self.curve_packet_bytes()})


def _misses_packet(to_tag: Taps, rng: np.random.Generator) -> None:
    """The timing of a tag that is not excited."""


def sensitivity_margin_db(incident: FloatArray, tag: TagHardware) -> FloatArray:
    """Incident power over the tag's sensitivity, up to the greatest margin that helps its synchronisation."""
    if not tag.sensitivity:
        return np.full(np.shape(incident), MARGINS_DB[-1])
    return np.minimum(to_db(incident / tag.sensitivity), MARGINS_DB[-1])


@lru_cache(maxsize=64)
def _averaged_rates(scheme: TranslatingWifiScheme, packet_bytes: int, drift: float) -> AveragedRates:
    return AveragedRates.of(scheme.error_rates(packet_bytes), scheme.sync, scheme.timing_error, drift)
