"""The steps of deciding a frame that are the same whether or not anything moves."""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.link.interference import InterferenceGroup
from ambient_net.network.frames import FrameBatch, Outcome
from ambient_net.network.sources.source import Source


class Decisions(NamedTuple):
    """Arrays over the pending frames of a batch."""

    outcome: IntArray
    bits: IntArray
    bit_errors: IntArray
    is_rough: BoolArray
    """Whether the model fidelity may well have decided it wrongly: see `rough.py`."""


class Interference(NamedTuple):
    """The INR in each of n frames, by its origin."""

    tags: FloatArray
    """(n, parts) from other tags."""
    co_channel: FloatArray
    """(n,) the mean of what those on the same frequency make of it."""
    radios: FloatArray
    """(n,) from other radios."""

    @property
    def total(self) -> FloatArray:
        """(n, parts)"""
        return self.tags + self.radios[:, None]


def radio_conditions(
    source: Source, receiver: Source, frames: FrameBatch, group: InterferenceGroup
) -> tuple[BoolArray, FloatArray]:
    """For n frames at one radio pair: whether both radios were on throughout, and the noise density of other radios.

    That noise was recorded under the source of each tag's serving link. Under another source, the radios that have
    disturbed it at any time since the earliest of the frames count against them all.
    """
    are_on = source.was_on(frames.start, frames.end) & receiver.was_on(frames.start, frames.end)
    recorded = np.array([serving.source.name == source.radio.name for serving in group.serving_links])
    since_earliest = source.noise_since(int(frames.start.min()), receiver.radio)
    return are_on, np.where(recorded[group.serving[frames.tag]], frames.noise_density, since_earliest)


def draw_bit_errors(bits: IntArray, ber: FloatArray, fer: FloatArray, rng: np.random.Generator) -> IntArray:
    """Bit errors in each frame of N bits, such that both the frame error rate and the bit error rate hold.

    A frame is lost with the chance FER. It then has 1 + Binomial(N − 1, q) errors, with q = (N·BER/FER − 1)/(N − 1).
    """
    bit_errors = np.zeros(len(bits), int)
    lost = rng.random(len(bits)) < fer
    further_error_rate = (bits[lost] * ber[lost] / fer[lost] - 1) / (bits[lost] - 1)
    bit_errors[lost] = 1 + rng.binomial(bits[lost] - 1, np.clip(further_error_rate, 0, 1))
    return bit_errors


def draw_loss_causes(
    lost: BoolArray, exponent_alone: FloatArray, exponent: FloatArray, inr: Interference, rng: np.random.Generator
) -> IntArray:
    """Why each lost frame was lost: a weak signal with the chance FER_alone/FER, or else the strongest interference.

    Args:
        lost: (n,) which frames were lost.
        exponent_alone: (n,) −ln(1 − FER) under noise alone.
        exponent: (n,) the same under interference.
        inr: The interference.
        rng: Gives one draw for each lost frame.
    """
    fer = -np.expm1(-exponent[lost])
    fer_alone = -np.expm1(-exponent_alone[lost])
    lost_anyway = rng.random(len(fer)) * fer <= fer_alone
    inr_by_cause = np.array([inr.co_channel, inr.tags.mean(axis=1) - inr.co_channel, inr.radios])[:, lost]
    causes = np.array([Outcome.COLLISION, Outcome.INTERFERENCE, Outcome.OTHER_TRAFFIC])
    return np.where(lost_anyway | ~inr_by_cause.any(axis=0), Outcome.WEAK_SIGNAL, causes[inr_by_cause.argmax(axis=0)])
