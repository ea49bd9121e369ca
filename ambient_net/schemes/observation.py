"""What a receiver takes in while tags send, before any detection."""

from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray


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
