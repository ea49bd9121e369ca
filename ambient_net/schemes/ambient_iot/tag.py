"""A device in samples: its envelope detector, and its D2R transmission."""

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray
from ambient_net.channel.samples import switch
from ambient_net.devices.tag import TagHardware
from ambient_net.phy.ambient_iot import d2r, envelope_receiver
from ambient_net.phy.ambient_iot.formats import D2rFormat
from ambient_net.phy.ambient_iot.r2d import SAMPLE_RATE

# The detector's noise in one sample over the device's `command_sensitivity`. It is fitted, so that 90 % of 96-bit
# commands at M = 6 are decoded at that power, which is how TS 38.191 defines a sensitivity.
_DETECTOR_NOISE = 2.7


def decodes_command(samples: ComplexArray, command: Bits, hardware: TagHardware, rng: np.random.Generator) -> bool:
    """Whether a square-law detector with white noise at its output gets the command from those samples, in √W."""
    noise = _DETECTOR_NOISE * hardware.command_sensitivity * rng.standard_normal(len(samples))
    block = envelope_receiver.receive(np.abs(samples) ** 2 + noise, SAMPLE_RATE)
    return block is not None and np.array_equal(block, command)


def switching_wave(
    block: Bits, d2r_format: D2rFormat, shift: int, start: float, clock_ratio: float, count: int, rate: float
) -> FloatArray:
    """(count,) +1 in a high chip, and −1 in a low one and at rest.

    Args:
        block: The transport block, without its CRC.
        d2r_format: The scheduled format.
        shift: The factor R of the device's frequency shift.
        start: Seconds from the first sample to the preamble.
        clock_ratio: Ratio of the device's clock rate to the nominal rate.
        count: The number of samples.
        rate: Samples a second.
    """
    chips = d2r.chips(d2r.frame(block, d2r_format), shift)
    edges = start + d2r_format.chip_time(shift) / clock_ratio * np.arange(len(chips) + 1)
    return switch(count, edges, np.pad(chips, 1, constant_values=-1), rate).real
