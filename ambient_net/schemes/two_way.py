"""Two-way links, on which a tag answers only when it is asked.

A tag is read only if it is powered, decodes the reader's command, and has its reply decoded. A scheme of this kind
derives from `TwoWayScheme`, and returns `two_way_performance` from its link model.
"""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.devices.radios.reader import Reader
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes.error_rates import ErrorTable
from ambient_net.schemes.interface import Scheme
from ambient_net.schemes.narrowband import noise_density
from ambient_net.schemes.records import Performance, RadioPair

STAGES = ("none", "power", "command", "reply")
"""What each value of the layer `first_failure` stands for."""

_SENSITIVITY_BER = 1e-3  # at which a reader's stated sensitivity holds: an assumption


def receiver_noise_density(pair: RadioPair, bit_rate: float, errors: ErrorTable) -> float:
    """N₀ of the receiver in watts per hertz, without other readers.

    A stated sensitivity S gives N₀ = S/(R·γ₀), for the bit rate R on the air and the SNR γ₀ at which `errors` has a BER
    of 0.001. Otherwise it is the thermal noise and the floor under the carrier that reaches the receiver.
    """
    sensitivity = pair.receiver.sensitivity_at(bit_rate) if isinstance(pair.receiver, Reader) else None
    if sensitivity is None or pair.snr_db is not None:
        return noise_density(replace(pair, neighbours=()), 0.0, bit_rate)
    return sensitivity / (bit_rate * float(errors.snr_at(_SENSITIVITY_BER)))


def two_way_performance(tag: TagHardware, reply: Performance, command_ber: FloatArray | None = None) -> Performance:
    """The performance of both directions together. Its BER is the worse of the two, so both must meet a target.

    Args:
        tag: Gives the thresholds for power and for commands.
        reply: The reply's performance at n places, were the tag to send one. Its `incident` is what powers the tag.
        command_ber: (n,) BER of the commands at the tag. Default: they come with the carrier, and are decoded
            from the tag's `command_sensitivity` up.

    Example:
        >>> tag = TagHardware(sensitivity="-30 dBm", command_sensitivity="-20 dBm")
        >>> reply = Performance(np.zeros(3), np.full(3, 20.0), np.array([1e-7, 2e-6, 1e-4]), np.ones(3))
        >>> two_way_performance(tag, reply).ber.tolist()
        [0.5, 0.5, 0.0]
    """
    if command_ber is None:
        command_ber = np.where(responds(tag, reply.incident), 0.0, 0.5)
    command_ber = np.where(tag.is_excited(reply.incident), command_ber, 0.5)
    replies = command_ber < 0.5
    return Performance(
        ber=np.maximum(command_ber, reply.ber),
        snr_db=np.where(replies, reply.snr_db, -np.inf),
        incident=reply.incident,
        throughput_bps=reply.throughput_bps * replies,
        extras=reply.extras | {"command_ber": command_ber},
    )


def responds(tag: TagHardware, incident: FloatArray) -> BoolArray:
    """Whether so many incident watts both power a tag and bring it the reader's commands."""
    return np.asarray(tag.is_excited(incident) & (incident >= tag.command_sensitivity))


def first_failure(tag: TagHardware, link: Performance, target_ber: float) -> IntArray:
    """(n,) index into `STAGES` of the first step that fails at each place, for a `two_way_performance`."""
    failures = [~tag.is_excited(link.incident), link.extras["command_ber"] > target_ber, link.ber > target_ber]
    return np.select(failures, [1, 2, 3], 0)


class TwoWayScheme(Scheme):
    """A scheme whose maps say which step fails first."""

    extra_layers: ClassVar[dict[str, str]] = {"first_failure": "Fails first: 1 power, 2 command, 3 reply"}

    def map_layers(self, tag: TagHardware, link: Performance, target_ber: float) -> dict[str, FloatArray]:
        layers = link.extras | {"first_failure": first_failure(tag, link, target_ber).astype(float)}
        return {name: layers[name] for name in self.extra_layers}
