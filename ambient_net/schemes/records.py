"""What a scheme is given and what it returns: radios, channels and tags' signals in, error rates and samples out."""

from dataclasses import dataclass, field, replace

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware


@dataclass(frozen=True)
class RadioPair:
    """A source and a receiver, with all of their link that does not depend on where the tag is.

    The pair is bistatic if they are two radios, and monostatic if they are one.
    """

    source: Radio
    receiver: Radio
    tag: TagHardware
    direct: Taps
    """Source to receiver, both antennas included. Empty where they are one radio, or no path joins them."""
    snr_db: float | None = None
    """Pins the direct link's SNR, in place of the link budget and the impairments."""
    neighbours: tuple[tuple[Radio, float], ...] = ()
    """Other sources of the source's kind, each with the watts that it puts into the receiver."""
    further_direct: tuple[Taps, ...] = ()
    """`direct` at each of the receiver's elements after the first."""

    def on_element(self, element: int) -> "RadioPair":
        """The pair as if its receiver had only that element."""
        return replace(self, direct=(self.direct, *self.further_direct)[element], further_direct=())


@dataclass(frozen=True)
class Band:
    """The part of the spectrum over which a scheme needs its channels, in hertz."""

    width: float
    shift: float = 0.0
    """How far the tag moves the signal. The backscatter link is taken at this offset from the carrier."""

    def offsets(self, count: int) -> FloatArray:
        """(count,) hertz from the carrier: the middles of equal parts of the band."""
        return self.width * ((np.arange(count) + 0.5) / count - 0.5)


@dataclass(frozen=True)
class CascadedChannel:
    """The forward link (source to tag) and the backscatter link (tag to receiver) at each of n tag positions.

    Both are sampled at k frequencies spread evenly over the band. A narrow band has k = 1. The cascaded channel is
    `to_tag * from_tag`. Antenna gains are included, the tag's too; its reflection coefficient is not.
    """

    offsets: FloatArray
    """(k,) hertz from the carrier."""
    to_tag: ComplexArray
    """(n, k) complex gain of the forward link."""
    from_tag: ComplexArray
    """(n, k) complex gain of the backscatter link, at `offsets + shift`."""
    delay_spread: FloatArray
    """(n,) rms spread in seconds of the delays through the tag."""
    excess_delay: FloatArray
    """(n,) mean delay in seconds through the tag, less that of the direct channel."""
    further_from_tag: tuple[ComplexArray, ...] = ()
    """`from_tag` at each of the receiver's elements after the first."""

    def on_element(self, element: int) -> "CascadedChannel":
        """The channel as if the receiver had only that element."""
        return replace(self, from_tag=(self.from_tag, *self.further_from_tag)[element], further_from_tag=())


@dataclass(frozen=True)
class Performance:
    """The link model's result at each of n tag positions, while the source is on the air. Each array is (n,)."""

    ber: FloatArray
    """0.5 where nothing gets through. An analogue scheme gives half the chance of a bad reading."""
    snr_db: FloatArray
    """The tag signal's own SNR in the detector, before interference. Near and far tags are compared by it."""
    incident: FloatArray
    """Incident power: the watts that the tag's antenna takes from the source."""
    throughput_bps: FloatArray
    """Tag bits delivered a second, after preambles, gaps and lost frames."""
    extras: dict[str, FloatArray] = field(default_factory=dict)
    """Further layers for the map, named in `Scheme.extra_layers`."""


@dataclass(frozen=True)
class TagSignal:
    """One tag's part in a waveform run. Its taps include its antenna's gain, as `CascadedChannel` do."""

    bits: Bits
    to_tag: Taps
    from_tag: Taps
    hardware: TagHardware
    switch_frequency: float | None = None
    """Default: the scheme's own."""
    start: float = 0.0
    """Seconds from the start of the run to its first bit. Tags need not share symbol boundaries."""
    clock_error_ppm: float = 0.0
    further_from_tag: tuple[Taps, ...] = ()
    """`from_tag` at each of the receiver's elements after the first."""

    def on_element(self, element: int) -> "TagSignal":
        """The signal as if the receiver had only that element."""
        return replace(self, from_tag=(self.from_tag, *self.further_from_tag)[element], further_from_tag=())


@dataclass(frozen=True)
class Observation:
    """A receiver's complex baseband samples, scaled so that the noise in each has unit power.

    A burst is a stretch of samples without a gap: a sounding, a packet, or all of a continuous signal.
    """

    samples: ComplexArray
    """(antennas, channels, bursts, samples)."""
    sample_rate: float
    times: FloatArray
    """(bursts,) seconds of each burst's first sample, on the clock of `TagSignal.start`."""
    channels: tuple[float, ...] = (0.0,)
    """Hertz from the source's carrier to each frequency that the receiver is tuned to."""
    estimates: ComplexArray | None = None
    """(antennas, bursts, subcarriers) channel estimates, for a receiver that works on those."""
    subcarriers: FloatArray | None = None
    """(subcarriers,) their hertz from the carrier."""
    psdu: bytes | None = None
    """The bytes of the source's packet, for a receiver that has to know them."""

    @classmethod
    def continuous(cls, samples: ComplexArray, sample_rate: float, start: float, channel: float = 0.0) -> "Observation":
        """From the (n,) samples of one antenna on one channel, of which the first is taken at `start` seconds."""
        return cls(samples[None, None, None], sample_rate, np.array([start]), (channel,))
