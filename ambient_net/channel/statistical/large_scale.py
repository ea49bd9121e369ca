"""Large-scale fading, which changes over metres: line of sight, shadow fading, K-factor and delay spread."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.channel.statistical.environments import Environment, LargeScaleParameters
from ambient_net.channel.statistical.path_loss import LinkGeometry
from ambient_net.channel.statistical.random_field import LinkField
from ambient_net.units import SPEED_OF_LIGHT, from_db


class Conditions(NamedTuple):
    """The large-scale state of n links. Each field is (n,)."""

    los: BoolArray
    excess_db: FloatArray
    """Mean loss beyond that of free space."""
    scattered: FloatArray
    """Share of the power that comes by other paths than the direct one: 1 / (1 + K)."""
    decay: FloatArray
    """Time constant of the scattered power, in seconds."""


def excess_loss_db(loss_db: FloatArray, geometry: LinkGeometry, least: float, frequency: float) -> FloatArray:
    """The part of a loss beyond that of free space, for formulas that begin at the distance `least`."""
    excess = loss_db - 20 * np.log10(4 * np.pi * geometry.at_least(least).distance * frequency / SPEED_OF_LIGHT)
    relative_distance = geometry.distance / least
    return np.asarray(excess * np.clip(np.where(excess > 0, relative_distance, relative_distance - 1), 0, 1))


class LargeScale:
    """One random realisation of an environment's large-scale fading, consistent in space."""

    def __init__(self, environment: Environment, rng: np.random.Generator) -> None:
        self._environment = environment
        self._los_field = LinkField(rng)
        self._fields = {los: [LinkField(rng) for _ in range(3)] for los in (True, False)}

    def conditions(self, one: FloatArray, others: FloatArray, geometry: LinkGeometry, frequency: float) -> Conditions:
        """The state of the links from the (3,) position `one` to (n, 3) `others`, at a frequency in hertz.

        The loss is PL − σ_SF·X, with X standard normal. The scattered share of the power is s = 1 / (1 + K), or 1
        without a line of sight. Its delays are exponential with the time constant DS / √(s·(2 − s)).

        The formulas begin at 10 m outdoors and 1 m indoors, and tags lie nearer than that to their phones. There the
        excess loss and the scattered amplitude are assumed to shrink in proportion to the distance, so that the channel
        ends as free space. A gain over free space, which shadowing can give, sets in only between once and twice the
        least distance.
        """
        environment = self._environment
        least = self._environment.least_distance
        losses = environment.losses(geometry.at_least(least), frequency)
        los = ndtr(self._los_field(one, others, environment.los_correlation_distance)) <= losses.los_probability
        shadowing, scattered, decay = np.empty((3, len(others)))
        for state, in_state in ((True, los), (False, ~los)):
            spreads = environment.spreads(state, frequency)
            shadowing[in_state], k_factor, spread = self._normals(state, spreads, one, others[in_state])
            share = 1 / (1 + state * from_db(spreads.k_factor_db.mean + spreads.k_factor_db.deviation * k_factor))
            # With the direct path added, exponential delays have the rms spread that was drawn.
            decay[in_state] = 10 ** (spreads.delay.mean + spreads.delay.deviation * spread) / np.sqrt(
                share * (2 - share)
            )
            scattered[in_state] = share
        median = np.where(los, losses.los_db, losses.nlos_db)
        loss = median - shadowing * np.where(los, losses.los_shadowing_db, losses.nlos_shadowing_db)
        excess = excess_loss_db(loss, geometry, least, frequency)
        return Conditions(los, excess, scattered * np.minimum(geometry.distance / least, 1) ** 2, decay)

    def _normals(
        self, los: bool, spreads: LargeScaleParameters, one: FloatArray, others: FloatArray
    ) -> list[FloatArray]:
        """Shadowing, K-factor and delay spread as correlated standard normal values: clause 7.5, step 4."""
        sf_k, sf_ds, k_ds = spreads.correlations
        mixing = np.linalg.cholesky([[1, sf_k, sf_ds], [sf_k, 1, k_ds], [sf_ds, k_ds, 1]])
        fields = zip(self._fields[los], spreads.distances, strict=True)
        first, second, third = (field(one, others, distance) for field, distance in fields)
        return [row[0] * first + row[1] * second + row[2] * third for row in mixing]
