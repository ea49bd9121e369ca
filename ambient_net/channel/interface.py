"""The interface that free space, the ray tracer and the TR 38.901 model share."""

from abc import ABC, abstractmethod

from ambient_net.arrays import FloatArray
from ambient_net.channel.paths import Paths
from ambient_net.devices.radios.radio import Radio


class Channel(ABC):
    """A propagation model: it gives the paths between a radio and any points.

    The channel is reciprocal, so the paths from a receiver to a tag also serve as the backscatter link.

    A subclass must allow pickling, and calls from several threads at once. A point's paths must not depend on which
    other points are asked for with it, so that a map is the same however it is cut into tiles.
    """

    samples_rays = False
    """Whether its `LATE` paths come from a finite number of rays, and so are noisy where few arrive."""
    delay_span: float
    """Seconds over which the paths that matter can arrive. It sets how finely a band is sampled."""

    @abstractmethod
    def paths(self, radio: Radio, frequency: float, points: FloatArray, keep: bool = False) -> Paths:
        """The paths from the radio to each point, with the radio's antenna included and the tag's left out.

        Args:
            radio: Gives the position and the antenna. Its power is not applied.
            frequency: The carrier in hertz. For a receiver it is that of the source.
            points: (n, 3) positions in metres.
            keep: Whether the same points will be asked for again, so that their paths are worth caching on disk.
        """
