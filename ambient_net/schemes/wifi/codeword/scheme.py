"""The options and declarations of `wifi-codeword`."""

from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.band import mean_cascaded_gain
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError
from ambient_net.phy.wifi_frame import Standard
from ambient_net.schemes.interferers import ErrorDraw
from ambient_net.schemes.records import CascadedChannel
from ambient_net.schemes.wifi.codeword import interference, model, tag
from ambient_net.schemes.wifi.dsss import power_spectrum
from ambient_net.schemes.wifi.link import CHANNEL_WIDTH
from ambient_net.schemes.wifi.timing import ErrorRates, offset_quantiles
from ambient_net.schemes.wifi.translation import Sync, TranslatingWifiScheme

if TYPE_CHECKING:
    from ambient_net.schemes.wifi.chain import PacketWaveforms

_SYMBOLS_PER_BIT = {"hitchhike": 4, "syncscatter": 1}
_MAX_OFDM_TIMING_ERROR = 0.3e-6
"""The receiver's FFT windows lie 0.8 µs apart, and the switch's edge is assumed to need 0.2 µs of that."""


class WifiCodeword(TranslatingWifiScheme):
    """One tag bit in whole symbols, which the tag inverts. The receiver must keep packets whose FCS fails."""

    name: ClassVar[str] = "wifi-codeword"
    snr_definition: ClassVar[str] = "SNR of the shifted packet in 20 MHz"
    curve_snr_db: ClassVar[tuple[float, float]] = (-10.0, 4.0)
    curve_bits: ClassVar[int] = 4000

    variant: Literal["hitchhike", "syncscatter", "ofdm"] = "hitchhike"
    """One bit in four symbols of 802.11b at 1 Mb/s, one bit in each of them, or one bit in each symbol of 802.11g at
    6 Mb/s."""
    sync: Sync = "rising-edge"
    """How the tag finds a packet's start, as in `wifi-cck`. OFDM has no slow ramp, so there its rising edge is taken
    to be exact."""

    @model_validator(mode="after")
    def _check_ofdm(self) -> Self:
        if self.variant == "ofdm" and self.sync == "hamming":
            raise InputError("the template is of an 802.11b preamble", 'Use "rising-edge" or "ideal".', place="sync")
        if self.variant == "ofdm" and abs(self.timing_error) > _MAX_OFDM_TIMING_ERROR:
            cause = "the tag would switch within an OFDM symbol, which is not modelled"
            raise InputError(cause, 'Use "-0.3 us" to "0.3 us".', place="timing_error")
        return self

    @property
    def packet_rates(self) -> dict[Standard, tuple[float, ...]]:  # type: ignore[override]
        return {"802.11g": (tag.OFDM_RATE,)} if self.variant == "ofdm" else {"802.11b": (tag.DSSS_RATE,)}

    def bits_per_packet(self, source: Radio) -> float:
        if self.variant == "ofdm":
            return tag.ofdm_capacity(self.packet_bytes(source))
        return tag.barker_capacity(self.packet_bytes(source), _SYMBOLS_PER_BIT[self.variant])

    def spreading_gain(self) -> float:
        """Over a Barker word of 1 µs, or the 3.2 µs of an OFDM symbol."""
        return CHANNEL_WIDTH * (3.2e-6 if self.variant == "ofdm" else tag.BARKER_SYMBOL_TIME)

    def error_draw(self, source: Radio, tag: TagHardware) -> ErrorDraw | None:
        if self.variant == "ofdm":
            return partial(interference.draw_ofdm_errors, self.spreading_gain())
        capacity = int(self.bits_per_packet(source))
        timing_offsets = offset_quantiles(self.sync) + self.timing_error
        return partial(interference.draw_barker_errors, capacity, _SYMBOLS_PER_BIT[self.variant], timing_offsets, tag)

    def curve_packet_bytes(self) -> int:
        """Packets are short, because a point of the curve needs hundreds of them."""
        return 216 if self.variant == "ofdm" else 48

    def error_rates(self, packet_bytes: int) -> ErrorRates:
        if self.variant == "ofdm":
            return model.ofdm_rates()
        return model.barker_rates(packet_bytes, _SYMBOLS_PER_BIT[self.variant])

    def equivalent_flat_channel(
        self, channel: CascadedChannel, rows: IntArray, snr_per_gain: FloatArray, margin_db: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Echoes are short beside a symbol, so they cause no timing offset.

        Despreading collects all their power. OFDM's code is assumed to average over the subcarriers' fades as capacity
        does: γ = exp(mean of ln(1 + γ(f))) − 1.
        """
        if self.variant == "ofdm":
            snr = snr_per_gain[:, None] * np.abs(channel.to_tag[rows] * channel.from_tag[rows]) ** 2
            flat = np.expm1(np.log1p(snr).mean(axis=-1))
        else:
            gain = mean_cascaded_gain(channel.to_tag, channel.from_tag, power_spectrum(tuple(channel.offsets)))
            flat = snr_per_gain * gain[rows]
        return flat, np.zeros(len(rows))

    def draw_timing_offset(self, margin_db: float, to_tag: Taps, rng: np.random.Generator) -> float | None:
        if self.variant == "ofdm":
            return self.timing_error
        return super().draw_timing_offset(margin_db, to_tag, rng)

    def packet_waveforms(self, source: Radio, rng: np.random.Generator) -> "PacketWaveforms":
        if self.variant == "ofdm":
            from ambient_net.schemes.wifi.codeword.ofdm_chain import OfdmStream

            return OfdmStream(self.packet_bytes(source), rng)
        from ambient_net.schemes.wifi.codeword.chain import BarkerStream

        return BarkerStream(self.packet_bytes(source), _SYMBOLS_PER_BIT[self.variant], rng)
