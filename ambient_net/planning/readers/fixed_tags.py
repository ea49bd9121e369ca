"""Which of a link's tags an antenna reads: roughly from their mean power, and exactly by trials in draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtr

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.channel.free_space import FreeSpace
from ambient_net.channel.paths import Paths
from ambient_net.devices.antenna import Antenna
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.channel.tag_antennas import TagAntennas
from ambient_net.link.reliability import Trials
from ambient_net.link.uncertainty import Draws
from ambient_net.runtime.lazy import unlocked_property
from ambient_net.scenario import Link, Scenario
from ambient_net.schemes import CascadedChannel
from ambient_net.schemes.front_end import predict
from ambient_net.units import from_db, to_db

if TYPE_CHECKING:
    from ambient_net.channel.traced.interactions.clutter import Absorbers

# The loss to polarisation, orientation and fading. Fitted to the draws of dipoles under circular panels among racks.
_MEAN_LOSS_DB = 6.5
_LOSS_DEVIATION_DB = 5.5
# These are assumptions.
_STRONG_PATH = 0.05  # share of a tag's power from which a path's direction counts
_FADING_GAIN_DB = 6.0  # the most that fading adds to a tag's mean power, often enough to matter
_GAINS_DB = np.arange(-150, 0, 0.25)  # of one hop, among which the link's threshold is looked up


class Estimate(NamedTuple):
    """For each aim of one antenna and each of n tags."""

    chance: FloatArray
    """(aims, n) rough chance of a read."""
    in_reach: BoolArray
    """(aims, n) whether a favourable draw could power the tag."""


class AntennaTrials(NamedTuple):
    """The trials of one aimed antenna, at the tags in its reach."""

    trials: Trials
    tags: IntArray
    """(m,) indices into the `FixedTags`."""

    def reads(self, draws: Draws, unread: BoolArray) -> BoolArray:
        """(m, s) whether it reads each of its tags in each draw. Only those `unread`, (n, s), in some are tried."""
        places = np.flatnonzero(unread[self.tags].any(axis=1))
        met = np.zeros((len(self.tags), len(draws)), bool)
        met[places] = self.trials.run(draws, places).meets_target
        return met


@dataclass(frozen=True, eq=False)
class FixedTags:
    """A link's n tags, in a scenario whose readers do not disturb each other."""

    scenario: Scenario
    link: Link
    indices: IntArray

    @property
    def points(self) -> FloatArray:
        return self._all.points

    def trials(self, radio: Radio, in_reach: BoolArray | None = None) -> AntennaTrials:
        """At the tags that are `in_reach`, or else at all. A random orientation is left to the draws."""
        tags = np.arange(len(self.indices)) if in_reach is None else np.flatnonzero(in_reach)
        mountings = [self.scenario.tags[index] for index in self.indices[tags]]
        traced = TracedPoints(self.scenario, self.points[tags], mountings=mountings)
        return AntennaTrials(Trials(traced, self.link, radio, radio), tags)

    def straight_estimate(self, aims: Sequence[Radio]) -> Estimate:
        """From the straight rays alone, which lose power in clutter and pass through walls. It needs no trace."""
        radio = _isotropic(aims[0])
        paths = FreeSpace().paths(radio, radio.carrier, self.points)
        if self._clutter:
            from ambient_net.channel.traced.interactions.clutter import transmittance

            origins = np.tile(radio.point, (len(self.points), 1))
            lengths = np.linalg.norm(self.points - origins, axis=1)
            paths = paths.scaled(np.sqrt(transmittance(self._clutter, origins, paths.departure.astype(float), lengths)))
        return self._estimate(paths, aims)

    def traced_estimate(self, aims: Sequence[Radio]) -> Estimate:
        """From the scenario's own channel. One trace serves all aims."""
        radio = _isotropic(aims[0])
        return self._estimate(self._all.propagation.paths(radio, radio.carrier, self.points), aims)

    def _estimate(self, paths: Paths, aims: Sequence[Radio]) -> Estimate:
        """The chance is that of a log-normal loss staying within the margin of the tag's local mean power."""
        radio = aims[0]
        count = len(self.points)
        owner = np.repeat(np.arange(count), np.diff(paths.first))
        power = np.abs(self._antennas.envelope(paths).gain).astype(float) ** 2
        total = np.bincount(owner, power, count)
        allowance = from_db(_FADING_GAIN_DB + self.scenario.uncertainty.level_db)
        near = self.link.tag.is_excited(radio.power * from_db(radio.antenna.net_gain_db) * allowance * total)
        strong = (power >= _STRONG_PATH * total[owner]) & near[owner]
        diffuse = np.bincount(owner, power * ~strong, count) * from_db(-radio.antenna.cable_loss_db)
        departure = paths.departure[strong]
        aimed = [np.bincount(owner[strong], power[strong] * it.antenna.amplitude(departure) ** 2, count) for it in aims]
        gains = (diffuse + np.array(aimed))[:, near]

        estimate = Estimate(np.zeros((len(aims), count), np.float32), np.zeros((len(aims), count), bool))
        estimate.in_reach[:, near] = self.link.tag.is_excited(radio.power * allowance * gains)
        margin_db = to_db(np.maximum(gains, 1e-30)) - self._least_gain_db(radio)
        estimate.chance[:, near] = ndtr((margin_db - _MEAN_LOSS_DB) / _LOSS_DEVIATION_DB) * estimate.in_reach[:, near]
        return estimate

    def _least_gain_db(self, radio: Radio) -> float:
        """The gain of each hop from which the link meets its target. Infinite if it never does."""
        hop = from_db(_GAINS_DB / 2).astype(complex)[:, None]
        no_delay = np.zeros(len(hop))
        channel = CascadedChannel(np.zeros(1), hop, hop, no_delay, no_delay)
        ber = predict(self.link.scheme, self._all.propagation.radio_pair(self.link, radio, radio), channel).ber
        return float(_GAINS_DB[ber <= self.scenario.coverage.target_ber].min(initial=np.inf))

    @unlocked_property
    def _all(self) -> TracedPoints:
        tags = [self.scenario.tags[index] for index in self.indices]
        return TracedPoints(self.scenario, np.array([tag.point for tag in tags]), mountings=tags)

    @unlocked_property
    def _antennas(self) -> TagAntennas:
        return self._all.antennas(self.link)

    @unlocked_property
    def _clutter(self) -> "Absorbers | None":
        site = self.scenario.site
        if not (site and site.clutter and self.scenario.channel.model_for(site) == "ray-traced"):
            return None
        from ambient_net.channel.traced.interactions.clutter import absorbers

        return absorbers(site.clutter, self.link.sources[0].carrier)


def _isotropic(radio: Radio) -> Radio:
    return radio.model_copy(update={"antenna": Antenna()})
