"""What the schemes on a carrier or an FM station share: the link budget, and the plan of free subcarriers."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.devices.radios.fm import CHANNEL, FmReceiver, FmStation
from ambient_net.devices.radios.lte import BaseStation
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.reader import Transceiver
from ambient_net.errors import InputError, InputWarning
from ambient_net.schemes.records import CascadedChannel, RadioPair, TagSignal
from ambient_net.units import from_db, from_dbm, show

SIDEBAND = 2 / np.pi  # amplitude of each first sideband of a square wave between ±1
_LONGEST_PLAN = 4096  # candidate subcarriers considered, which bounds the time that a plan takes
# A base station that hears its own carrier is assumed to cancel it to the level at which TS 38.194 states its
# sensitivity. The noise of its `max_snr` is assumed to spread over a channel of 10 MHz.
_BASE_STATION_LEAKAGE = from_dbm(-38)
_BASE_STATION_BANDWIDTH = 10e6


def direct_gain(pair: RadioPair) -> complex:
    """Complex gain from source to receiver: the direct channel if bistatic, the reader's isolation if monostatic."""
    if isinstance(pair.receiver, Transceiver) and pair.receiver.name == pair.source.name:
        return complex(from_db(-pair.receiver.isolation_db / 2))
    if isinstance(pair.receiver, BaseStation) and pair.receiver.name == pair.source.name:
        return complex(np.sqrt(_BASE_STATION_LEAKAGE / max(pair.source.power, _BASE_STATION_LEAKAGE)))
    return complex(pair.direct.gains.sum())


def direct_power(pair: RadioPair) -> float:
    """Watts that reach the receiver straight from the source."""
    return pair.source.power * abs(direct_gain(pair)) ** 2


class AdjacentSource(NamedTuple):
    """Another station or carrier near the frequency of a link's source."""

    radio: Radio
    offset: float
    """Hertz from the source's carrier."""
    power: float
    """Watts at the receiver."""


def adjacent_sources(pair: RadioPair, max_offset: float) -> list[AdjacentSource]:
    """The other sources within `max_offset` hertz of the carrier."""
    others = [
        (radio, watts) for radio, watts in pair.neighbours if radio.frequency and radio.name != pair.receiver.name
    ]
    sources = [AdjacentSource(radio, radio.carrier - pair.source.carrier, watts) for radio, watts in others]
    return [other for other in sources if abs(other.offset) < max_offset]


def noise_density(pair: RadioPair, max_offset: float, pinned_band: float = CHANNEL) -> float:
    """The receiver's noise density in watts per hertz: thermal noise, and the floor under every strong signal.

    N₀ = k·T·F + Σᵢ Pᵢ·(1/(Sᵢ·Bᵢ) + 1/(S_r·B_r)), where Pᵢ is the power received from source i, and S and B are the
    `max_snr` and the bandwidth of that source and of the receiver. That each floor is flat is an assumption.

    Args:
        pair: The radios. If it pins the SNR, N₀ is what gives the direct signal that SNR in `pinned_band`.
        max_offset: Sources further from the carrier than this, in hertz, do not count.
        pinned_band: Bandwidth in hertz of a pinned SNR.
    """
    direct = direct_power(pair)
    if pair.snr_db is not None and direct > 0:
        return direct / from_db(pair.snr_db) / pinned_band
    received = [(pair.source, direct), *((radio, watts) for radio, _, watts in adjacent_sources(pair, max_offset))]
    return pair.receiver.noise_power(1) + sum(
        watts * (_floor(radio) + _floor(pair.receiver)) for radio, watts in received
    )


def _floor(radio: Radio) -> float:
    if isinstance(radio, BaseStation):
        return from_db(-radio.max_snr_db) / _BASE_STATION_BANDWIDTH
    assert isinstance(radio, FmStation | FmReceiver | Transceiver)
    return from_db(-radio.max_snr_db) / radio.bandwidth


def tag_powers(pair: RadioPair, channel: CascadedChannel) -> tuple[FloatArray, FloatArray]:
    """(n,) incident power P·|h_f|², and (n,) received power P·|h_f·h_b|² for Γ = 1, in watts and averaged over the
    band.

    h_f is the forward link and h_b the backscatter link. A tag below its sensitivity backscatters nothing.
    """
    incident = pair.source.power * np.mean(np.abs(channel.to_tag) ** 2, axis=1)
    scattered = pair.source.power * np.mean(np.abs(channel.to_tag * channel.from_tag) ** 2, axis=1)
    return incident, np.where(pair.tag.is_excited(incident), scattered, 0.0)


def reflected_gain(tag: TagSignal, power: float) -> complex:
    """The forward link's gain times the tag's reflection, h_f·Γ. Zero if `power` watts do not excite the tag."""
    gain = complex(tag.to_tag.gains.sum())
    return gain * tag.hardware.reflection * bool(tag.hardware.is_excited(power * abs(gain) ** 2))


def harmonic_shares(wanted: float, other: FloatArray, overlap: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """The coupling of square waves at each of `other` into a detector at `wanted`, relative to one at `wanted`.

    c(f) = Σ_m (o(m·f − f_w) + o(m·f + f_w))/m², since harmonic m of a square wave has 1/m² of the fundamental's
    power. The sum takes the fundamental and the odd harmonics on either side of f_w. The result is c(f)/c(f_w), at
    most 1.

    Args:
        wanted: The detector's subcarrier f_w in hertz.
        other: The interferers' switching frequencies f, of any shape.
        overlap: o, the share of a spectral line that the detector collects at each offset.

    Example:
        A tag at a third of the frequency couples through its third harmonic, by 1/9.

        >>> harmonic_shares(3e5, np.array([1e5, 2e5]), lambda offset: 1.0 * (offset == 0)).round(3)
        array([0.111, 0.   ])
    """
    frequencies = np.append(other, wanted)
    below = np.maximum(2 * np.floor((wanted / frequencies - 1) / 2) + 1, 3)
    orders = np.array([np.ones_like(below), below, below + 2])
    lines = orders * frequencies
    upper, lower = overlap(np.array([lines - wanted, lines + wanted]))
    shares = np.sum((upper + lower) / orders**2, axis=0)
    return np.minimum(shares[:-1] / shares[-1], 1).reshape(np.shape(other))


def in_band(source: Radio, receiver: Radio, offsets: FloatArray) -> BoolArray:
    """Whether the receiver can listen at those offsets from the source's carrier."""
    low, high = _limits(source, receiver)
    return (offsets >= low) & (offsets <= high)


def none_in_band(receiver: Radio) -> InputError:
    """The error for a capture that would hold no tag."""
    cause = f'no tag switches within the band of "{receiver.name}"'
    return InputError(cause, "Lower switch_frequency, or widen the receiver's bandwidth.")


def _limits(source: Radio, receiver: Radio) -> tuple[float, float]:
    if isinstance(receiver, FmReceiver):
        return receiver.band[0] - source.carrier, receiver.band[1] - source.carrier
    assert isinstance(receiver, Transceiver)
    edge = (receiver.bandwidth - isinstance(source, FmStation) * CHANNEL) / 2
    return -edge, edge


@dataclass(frozen=True)
class BandPlan:
    """Which subcarriers around a source are free: in the receiver's band, and clear of every station and carrier."""

    source: Radio
    receiver: Radio
    radios: Sequence[Radio]
    half_width: float
    """Half the bandwidth, in hertz, that a sideband needs free."""
    source_half_width: float
    """Half the bandwidth of the source's own signal."""
    needs_both: bool
    """Whether the receiver uses both sidebands, or either."""

    def check(self, frequency: float, step: float) -> None:
        """Warn if a tag switched at `frequency` cannot be received, naming the nearest free multiple of `step`."""
        if self.free(np.array([frequency]))[0]:
            return
        conflicts = [
            f"at {show(self.source.carrier + offset, 'Hz')} {conflict}"
            for offset in (frequency, -frequency)
            for conflict, hit in self._conflicts(np.array(offset)).items()
            if hit
        ]
        free = self.free_near(round(frequency / step) * step, step)
        cure = f"{show(free[0], 'Hz')} is free" if len(free) else "None is free: use another source or receiver"
        cause = f"switch_frequency = {show(frequency, 'Hz')} puts a sideband {', and one '.join(conflicts)}"
        warnings.warn(f"{cause}. {cure}.", InputWarning, stacklevel=3)

    def plan(self, frequency: float, spacing: float) -> list[float]:
        """`frequency`, then the free ones around it that keep clear of each other's odd harmonics."""
        chosen = np.array([frequency])
        for candidate in self.free_near(frequency, spacing)[:_LONGEST_PLAN]:
            low = np.minimum(chosen, candidate)
            high = np.maximum(chosen, candidate)
            harmonic = 2 * np.floor(high / low / 2) + 1
            if np.all(np.abs(harmonic * low - high) > 0.99 * spacing):
                chosen = np.append(chosen, candidate)
        return chosen.tolist()

    def free(self, frequencies: FloatArray) -> BoolArray:
        """Whether a tag can be received at each of these switching frequencies."""
        upper, lower = (~np.any(list(self._conflicts(sign * frequencies).values()), axis=0) for sign in (1, -1))
        return upper & lower if self.needs_both else upper | lower

    def free_near(self, frequency: float, step: float) -> FloatArray:
        """The free switching frequencies that lie whole steps from `frequency`, nearest first."""
        low, high = _limits(self.source, self.receiver)
        highest = min(-low, high) if self.needs_both else max(-low, high)
        grid = np.arange(frequency % step or step, min(highest, self.source.carrier / 2) + step / 2, step)
        grid = grid[self.free(grid)]
        return grid[np.argsort(np.abs(grid - frequency), kind="stable")]

    def _conflicts(self, offsets: FloatArray) -> dict[str, BoolArray]:
        found = {
            f'outside the band of "{self.receiver.name}"': ~in_band(self.source, self.receiver, offsets),
            f'on its own source "{self.source.name}"': np.abs(offsets) < self.half_width + self.source_half_width,
        }
        for radio in self.radios:
            other = radio.name not in (self.source.name, self.receiver.name)
            if other and radio.frequency and isinstance(radio, FmStation | Transceiver):
                apart = np.abs(offsets - (radio.carrier - self.source.carrier))
                found[f'on "{radio.name}"'] = apart < self.half_width + isinstance(radio, FmStation) * CHANNEL / 2
        return found
