"""Other cells' interference at a receiver that is not at its `position`: one on a route, or in a crowd."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.channel.paths import Paths
from ambient_net.channel.receiving import received
from ambient_net.devices.radios.radio import Radio
from ambient_net.schemes import RadioPair, Scheme


def neighbour_power(scheme: Scheme, pair: RadioPair, paths_from: Callable[[Radio], Paths]) -> FloatArray | None:
    """(n,) the mean watts of other sources that count as noise at n places of the receiver. None if none can.

    Args:
        scheme: Its `neighbour_share` says how much of each source counts.
        pair: Gives the other sources, and the receiver's antenna.
        paths_from: Traces a source to those places.
    """
    watts = [
        share * other.power * received(paths_from(other), pair.receiver.antenna).power()
        for other, _ in pair.neighbours
        if (share := scheme.neighbour_share(pair.source, other))
    ]
    return np.sum(watts, axis=0, dtype=float) if watts else None


def with_neighbour_power(scheme: Scheme, pair: RadioPair, watts: float) -> RadioPair:
    """The pair under so much `neighbour_power`, from a single neighbour that is like its source."""
    return replace(pair, neighbours=((pair.source, watts / scheme.neighbour_share(pair.source, pair.source)),))
