"""What all WiFi schemes share: the source's packets, the shift to another channel, and the link budget there."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from pydantic import Field

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.channel.band import mean_cascaded_gain, mean_gain
from ambient_net.devices.radios.radio import Radio, distortion
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.errors import InputError, InputWarning
from ambient_net.phy import wifi_frame
from ambient_net.phy.wifi_frame import Standard
from ambient_net.schemes.excitation import PacketFormat
from ambient_net.schemes.interface import Scheme
from ambient_net.schemes.narrowband import SIDEBAND
from ambient_net.schemes.records import Band, CascadedChannel, Performance, RadioPair
from ambient_net.units import Decibels, FrequencyOffset, from_db, show

CHANNEL_WIDTH = 20e6
OCCUPIED_WIDTH = 17.5e6  # 56 subcarriers; the main lobe of 802.11b is about as wide
BAND_OFFSETS = np.linspace(-OCCUPIED_WIDTH / 2, OCCUPIED_WIDTH / 2, 57)
"""Frequencies, one a subcarrier, over which the waveform runs average a channel's power."""
HARMONICS = range(-7, 8, 2)
"""Orders of a tag's square wave that are counted. The next has 1/81 of the first one's power, and is left out."""
NOISE_FLOOR = from_db(-140.0)
"""Wideband transmit noise and reciprocal mixing, per hertz and over the carrier's power. An assumption."""
MAX_SHIFT = 100e6
"""The greatest shift that is offered to a plan or in a message. An assumption about a tag's switch."""
DEFAULT_PACKET_BYTES = WifiRadio.model_fields["packet_bytes"].default
CURVE_SOURCE = WifiRadio(name="source", frequency=2412e6)
"""The source of BER curves, on channel 1."""


def overlap(separation: FloatArray | float) -> FloatArray:
    """Share of a WiFi signal's power that lies in a channel `separation` hertz away.

    For a flat spectrum of the occupied width W it is max(1 − |Δf|/W, 0). The result has the shape of `separation`.

    Example:
        >>> overlap(np.array([0, 5e6, 20e6])).round(2).tolist()
        [1.0, 0.71, 0.0]
    """
    return np.maximum(1 - np.abs(separation) / OCCUPIED_WIDTH, 0.0)


def regrowth(separation: float) -> float:
    """Spectral regrowth: third-order distortion in a channel `separation` hertz away, over that in the own channel.

    A flat spectrum's distortion is that spectrum convolved with itself twice. Its share in a channel is therefore a
    cubic B-spline of x = |Δf|/W, the separation in occupied widths: ((2 − x)₊³ − 4·(1 − x)₊³)/4.

    Example:
        >>> round(regrowth(30e6), 4)
        0.0058
    """
    widths = abs(separation) / OCCUPIED_WIDTH
    return (max(2 - widths, 0) ** 3 - 4 * max(1 - widths, 0) ** 3) / 4


def sideband_power(pair: RadioPair) -> float:
    """Watts in one sideband of the tag's square wave, if both hops had unit gain: P·(2/π)²·|Γ|²."""
    return pair.source.power * (SIDEBAND * pair.tag.reflection) ** 2


@dataclass(frozen=True)
class LinkBudget:
    """Powers in watts on a link with a shifted channel, at each of n positions."""

    incident: FloatArray
    """What the tag's antenna takes from the source."""
    excited: BoolArray
    """Whether that is enough for its envelope detector."""
    signal: FloatArray
    """The tag's sideband at the receiver."""
    noise: FloatArray
    """In the shifted channel: thermal noise, the direct signal's leakage, distortion and other tags."""

    @property
    def snr(self) -> FloatArray:
        return self.signal / self.noise


class WifiScheme(Scheme):
    """A scheme whose excitation is WiFi packets."""

    sources: ClassVar[tuple[str, ...]] = ("wifi",)
    receivers: ClassVar[tuple[str, ...]] = ("wifi", "sdr")
    excitation = "packets"
    evenly_spaced_packets = True
    packet_rates: ClassVar[dict[Standard, tuple[float, ...]]]
    """The standards that can excite its tags, each with its usable rates. The first of each is the default."""

    def standard(self, source: Radio) -> Standard:
        """What the source sends: its `standard`, else one that has its `rate`, else the scheme's own."""
        named = source.standard if isinstance(source, WifiRadio) else None
        rate = self.stated_rate(source)
        if named is None:
            return next((name for name in self.packet_rates if self._usable(name, rate)), next(iter(self.packet_rates)))
        if named not in self.packet_rates:
            works = " or ".join(f'"{name}"' for name in self.packet_rates)
            raise InputError(
                f'{self.name} cannot use the {named} packets of "{source.name}"',
                f"Set that radio's standard to {works}, or leave it out.",
            )
        return named

    def rate(self, source: Radio) -> float:
        """The data rate of the source's packets, in bits a second."""
        standard = self.standard(source)
        named = self.stated_rate(source)
        if usable := self._usable(standard, named):
            return usable[0]
        works = "; ".join(
            f"{', '.join(dict.fromkeys(f'{rate / 1e6:.3g}' for rate in sorted(rates)))} Mb/s with {name}"
            for name, rates in self.packet_rates.items()
        )
        raise InputError(
            f'{self.name} cannot use {standard} at the {show(named or 0, "b/s")} of "{source.name}"',
            f"Set that radio's rate to {works}.",
        )

    def stated_rate(self, source: Radio) -> float | None:
        """The rate that the user gave the source, if any."""
        return source.rate if isinstance(source, WifiRadio) else None

    def _usable(self, standard: Standard, named: float | None) -> list[float]:
        """The scheme's rates in a standard that agree with the named one to the nearest 0.1 Mb/s."""
        return [rate for rate in self.packet_rates[standard] if named is None or abs(rate - named) < 0.05e6]

    def packet_bytes(self, source: Radio) -> int:
        """Length of the source's PSDUs."""
        return source.packet_bytes if isinstance(source, WifiRadio) else DEFAULT_PACKET_BYTES

    def packet_format(self, source: Radio) -> PacketFormat:
        return PacketFormat(self.standard(source), self.rate(source), self.packet_bytes(source))

    def tag_time_per_packet(self, source: Radio) -> float:
        return self.bits_per_packet(source) / self.bit_rate(source)

    def packet_airtime(self, source: Radio) -> float:
        """Seconds that one of the source's packets lasts, preamble included."""
        return wifi_frame.airtime(self.standard(source), self.rate(source), self.packet_bytes(source))

    def packet_period(self, source: Radio) -> float:
        """Mean time from packet to packet of a source that has the channel to itself and awaits no ACKs."""
        return self.packet_airtime(source) + wifi_frame.access(self.standard(source), source.carrier).mean_gap

    def first_packet(self, source: Radio, start: float) -> int:
        """Number of the first packet at or after `start` seconds, when they come one `packet_period` apart."""
        return math.ceil(start / self.packet_period(source) - 1e-6)

    @abstractmethod
    def bits_per_packet(self, source: Radio) -> float:
        """Tag bits that one packet carries."""

    def throughput(self, source: Radio, delivered: FloatArray) -> FloatArray:
        """Tag bits a second from back-to-back packets, of which the share `delivered` gets through."""
        return delivered * self.bits_per_packet(source) / self.packet_period(source)

    def frame_success(self, source: Radio, link: Performance, bits: IntArray) -> FloatArray:
        """1 − FER of a frame of N bits that fills m packets, whose errors come in bursts.

        The frame takes its share of the packets' error events: (1 − PER)^m. That is kept no better than if all errors
        came from lost packets, (1 − 2·BER)^⌈m⌉, and no worse than independent errors, (1 − BER)^N.
        """
        ber = link.ber.astype(float)
        packets = bits / self.bits_per_packet(source)
        packet_success = np.minimum(link.throughput_bps / self.throughput(source, np.ones(1)), 1)
        success = np.minimum(packet_success**packets, np.maximum(1 - 2 * ber, 0) ** np.ceil(packets))
        return np.maximum(success, (1 - ber) ** bits)

    def check(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        self.rate(source)
        if self.standard(source) == "802.11b" and source.carrier > 3e9:
            raise InputError(
                f'{self.name} needs 802.11b here, which "{source.name}" cannot send at {show(source.carrier, "Hz")}',
                "Give that radio a channel from 2412 MHz to 2472 MHz.",
            )
        if self.bits_per_packet(source) <= 0:
            raise InputError(
                f'the packets of "{source.name}" are too short to carry a tag bit', "Raise that radio's packet_bytes."
            )


class ShiftedWifiScheme(WifiScheme):
    """A WiFi scheme whose tags move the packet to another channel, away from the far stronger direct signal."""

    frequency_option = "shift"
    usual_shift: ClassVar[float] = 30e6
    """The shift that the default comes nearest to: that of Qin et al., section 5.1."""

    shift: FrequencyOffset | None = None
    """From the source's channel to the one that the receiver listens on; negative for a lower one. Default: the WiFi
    channel nearest to 30 MHz away. Many tags spread over further free channels, unless this is given for a `wifi`
    receiver."""
    leakage_db: Decibels | None = Field(default=None, alias="leakage", le=0)
    """Share of the direct signal that reaches the shifted channel, such as "-55 dB". Default: the third-order
    distortion that the radios' `max_snr` implies, over a floor of −140 dBc/Hz."""

    def channel_shift(self, source: Radio) -> float:
        """The shift in use, in hertz."""
        if self.shift is not None:
            return self.shift
        return min(
            _channel_shifts(source.carrier),
            key=lambda shift: (abs(abs(shift) - self.usual_shift), -abs(shift), -shift),
            default=self.usual_shift,
        )

    def band(self, source: Radio) -> Band:
        return Band(OCCUPIED_WIDTH, self.channel_shift(source))

    def check(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> None:
        super().check(source, receiver, radios)
        shift = self.channel_shift(source)
        band = wifi_frame.band_of(source.carrier)
        shifts = _channel_shifts(source.carrier)
        centre = source.carrier + shift
        cure = f"Use one of {', '.join(f'{s / 1e6:g}' for s in shifts)} MHz." if shifts else 'Use "20 MHz" or more.'
        moved = f'{show(shift, "Hz")} moves the signal of "{source.name}" to {show(centre, "Hz")}'
        if abs(shift) < CHANNEL_WIDTH:
            raise InputError(f"{moved}, which overlaps its own channel", cure, place="shift")
        if band is None:
            cause = f'"{source.name}" is in no WiFi band, at {show(source.carrier, "Hz")}'
            warnings.warn(f"{cause}. For a real card, give it a channel such as 2412 MHz or 5180 MHz.", InputWarning, 2)
        elif not band[0] <= centre - CHANNEL_WIDTH / 2 <= band[1] - CHANNEL_WIDTH:
            raise InputError(f"{moved}, where it does not fit into the WiFi band", cure, place="shift")
        elif receiver.kind == "wifi" and all(abs(shift - other) > 1e5 for other in shifts):
            raise InputError(f'{moved}, which is no channel that "{receiver.name}" can tune to', cure, place="shift")
        for other in _radios_near(centre, source, receiver, radios):
            warnings.warn(f'{moved}, where "{other.name}" sends; maps take that channel as idle', InputWarning, 2)

    def switch_frequencies(self, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> list[float]:
        """Signed shifts to the channels that no other radio uses. A switch makes both sidebands, so ±f count once."""
        shifts = [self.channel_shift(source)]
        others = [] if self.shift is not None and receiver.kind == "wifi" else _channel_shifts(source.carrier)
        for shift in sorted(others, key=lambda shift: (abs(shift), -shift)):
            if not {shift, -shift} & set(shifts) and not _radios_near(source.carrier + shift, source, receiver, radios):
                shifts.append(shift)
        return shifts

    def spreading_gain(self) -> float:
        """Samples over which the detector averages noise. A tag that shifts the same packet is not averaged away."""
        return 1.0

    def coupling(self, source: Radio, wanted: float, other: FloatArray) -> FloatArray:
        """Σ overlap(Δ_m)·max(G·sinc²(Δ_m·G/B), 1)/m² over the harmonics m of the other tag, and at most G.

        Δ_m = m·other − wanted is a harmonic's detuning, G the spreading gain and B the channel's width. A harmonic
        close to the wanted channel's centre carries the same packet, so the detector adds it up coherently.
        """
        orders = np.array(HARMONICS)
        gain = self.spreading_gain()
        detuning = np.multiply.outer(other, orders) - wanted
        coherent_gain = np.maximum(gain * np.sinc(detuning * gain / CHANNEL_WIDTH) ** 2, 1)
        return np.minimum(np.sum(overlap(detuning) * coherent_gain / orders**2, axis=-1), gain)

    def leakage(self, source: Radio, receiver: Radio) -> float:
        """Share of the direct signal's power that enters the shifted channel.

        Unless the user gives it, it is D·regrowth(shift) + NOISE_FLOOR·B, for the radios' distortion D.
        """
        if self.leakage_db is not None:
            return from_db(self.leakage_db)
        return distortion(source, receiver) * regrowth(self.channel_shift(source)) + NOISE_FLOOR * CHANNEL_WIDTH

    def direct_power(self, pair: RadioPair) -> float:
        """Watts that the receiver gets straight from the source."""
        return pair.source.power * pair.direct.mean_gain(BAND_OFFSETS)

    def noise(self, pair: RadioPair, signal: FloatArray | float, shifted: bool = True) -> FloatArray:
        """Watts of noise in 20 MHz beside `signal` watts, in the shifted channel or else in the source's own.

        N = k·T·B·F + leakage·P_direct + D·P_signal, for the radios' distortion D. The source's own channel has no
        leakage term. A link that pins its SNR has N = P_direct/SNR in both.
        """
        direct = self.direct_power(pair)
        if pair.snr_db is not None and direct > 0:
            return np.full(np.shape(signal), direct / from_db(pair.snr_db))
        leaked = direct * self.leakage(pair.source, pair.receiver) if shifted else 0.0
        floor = pair.receiver.noise_power(CHANNEL_WIDTH) + leaked
        return floor + distortion(pair.source, pair.receiver) * np.asarray(signal)

    def link_budget(
        self, pair: RadioPair, channel: CascadedChannel, interference: FloatArray | float = 0.0
    ) -> LinkBudget:
        """The powers at each of the n positions of a cascaded channel.

        The signal is one sideband of the square wave: S = P·(2/π)²·|Γ|²·mean over the band of |h_f|²·|h_b|², where h_f
        is the forward link and h_b the backscatter link. `interference` is the INR of other tags.
        """
        incident = pair.source.power * mean_gain(channel.to_tag)
        signal = sideband_power(pair) * mean_cascaded_gain(channel.to_tag, channel.from_tag)
        noise = self.noise(pair, signal) * (1 + interference)
        return LinkBudget(incident, pair.tag.is_excited(incident) & (incident > 0), signal, noise)


@lru_cache(maxsize=64)
def _channel_shifts(carrier: float) -> tuple[float, ...]:
    """Shifts to the channels of the carrier's band that do not overlap its own."""
    band = wifi_frame.band_of(carrier)
    shifts = [centre - carrier for centre in wifi_frame.CHANNELS.values() if wifi_frame.band_of(centre) == band]
    return tuple(shift for shift in shifts if CHANNEL_WIDTH <= abs(shift) <= MAX_SHIFT)


def _radios_near(centre: float, source: Radio, receiver: Radio, radios: Sequence[Radio]) -> list[Radio]:
    """The other WiFi radios whose channels overlap the one at `centre`."""
    others = [r for r in radios if r.kind == "wifi" and r.name not in (source.name, receiver.name) and r.frequency]
    return [radio for radio in others if abs(radio.carrier - centre) < CHANNEL_WIDTH]
