"""Association: which of a link's radio pairs serves a tag. Maps, the network and the planner all use `best_pair`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.paths import Paths
from ambient_net.channel.receiving import further_elements
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.link.channel.cascade import CascadedPaths
from ambient_net.link.channel.propagation import Propagation, TracedPoints
from ambient_net.link.channel.tag_antennas import TagAntennas
from ambient_net.link.trajectory import TrajectorySamples
from ambient_net.runtime.lazy import unlocked_property
from ambient_net.scenario import Link
from ambient_net.schemes import Performance, RadioPair
from ambient_net.schemes.front_end import predict
from ambient_net.units import from_db

_UNREADABLE_BER = 0.45  # an assumption: so near to guessing that the BER no longer tells pairs apart


class LinkQuality(NamedTuple):
    """What association compares, for one radio pair and a lone tag at each of n places."""

    ber: FloatArray
    snr: FloatArray
    """As a ratio, by the scheme's `snr_definition`."""
    link_budget: FloatArray
    """Incident power times the mean path gain to the receiver, in watts."""

    @classmethod
    def of(cls, cascade: CascadedPaths, performance: Performance) -> "LinkQuality":
        budget = performance.incident.astype(float) * cascade.backscatter.power()
        return cls(performance.ber.astype(float), from_db(performance.snr_db.astype(float)), budget)


def best_pair(qualities: Sequence[LinkQuality]) -> IntArray:
    """The association rule: (n,) index of the pair with the lowest BER, and among equals the highest SNR.

    Where no pair can read the tag, fading would pick one at random, so the strongest link budget decides. A tag that
    fails is thus reported against the pair that comes nearest to serving it.

    Example:
        >>> far = LinkQuality(ber=np.array([0.5, 0.01]), snr=np.array([0, 5.4]), link_budget=np.array([1e-17, 1e-9]))
        >>> near = LinkQuality(ber=np.array([0.5, 0.2]), snr=np.array([0, 0.7]), link_budget=np.array([1e-10, 1e-8]))
        >>> best_pair([far, near]).tolist()
        [1, 0]
    """
    ber = np.array([quality.ber for quality in qualities])
    snr = np.array([quality.snr for quality in qualities])
    budget = np.array([quality.link_budget for quality in qualities])
    by_ber = np.lexsort((-snr, ber), axis=0)[0]
    return np.where(ber.min(axis=0) > _UNREADABLE_BER, budget.argmax(axis=0), by_ber)


def associate(link: Link, traced: TracedPoints) -> IntArray:
    """(n,) index into `link.pairs` of the pair that serves a tag at each point.

    Pairs are compared on the link's own frequency. A radio with a route counts with its mean along that route.
    """
    if len(link.pairs) == 1:
        return np.zeros(len(traced.points), int)
    everywhere = np.arange(len(traced.points))
    return best_pair([ServingLink.of(link, *pair, everywhere, traced).quality() for pair in link.pairs])


def interfering_snr(tag: TagHardware, performance: Performance) -> FloatArray:
    """The tag's SNR as a ratio, as it counts against other tags: zero where it is not excited."""
    return np.asarray(from_db(performance.snr_db) * tag.is_excited(performance.incident), float)


class Snapshot(NamedTuple):
    """A radio pair at one sample of its trajectory, and the paths from both radios to the tags."""

    pair: RadioPair
    forward: Paths
    backscatter: Paths


@dataclass(frozen=True, eq=False)
class ServingLink:
    """One radio pair of a link, and the channels through every tag whose signal reaches its receiver."""

    link: Link
    trajectory: TrajectorySamples
    """Of whichever of the two radios moves. If both do, the receiver is taken at its `position`."""
    tags: IntArray
    """The tags that it serves and those that interfere, as rising indices into `scenario.tags`."""
    snapshots: list[Snapshot]
    """One for each sample of the trajectory."""
    propagation: Propagation
    antennas: TagAntennas
    """Of its `tags`."""

    @classmethod
    def of(cls, link: Link, source: Radio, receiver: Radio, tags: IntArray, traced: TracedPoints) -> "ServingLink":
        """Trace the pair's paths to the tags, at each sample of its trajectory. Fixed radios have one sample.

        Args:
            link: The link that the pair belongs to.
            source: One of its sources.
            receiver: One of its receivers.
            tags: (n,) rising indices into `scenario.tags`.
            traced: The positions of those n tags.
        """
        propagation = traced.propagation
        carrier = source.carrier
        pair = propagation.radio_pair(link, source, receiver)
        monostatic = source.name == receiver.name
        mobile, fixed = (receiver, source) if receiver.route and not source.route else (source, receiver)
        trajectory = TrajectorySamples.of(mobile)
        antennas = traced.antennas(link)
        vertical_only = antennas.are_upright_and_isotropic and mobile.antenna.elements == 1
        samples = list(zip(trajectory.radios(), trajectory.paths(traced, carrier, vertical_only), strict=True))
        if monostatic:
            snapshots = [
                Snapshot(replace(pair, source=radio, receiver=radio), paths, paths) for radio, paths in samples
            ]
            return cls(link, trajectory, tags, snapshots, propagation, antennas)
        fixed_paths = traced.paths(fixed, carrier)
        directs = []
        if mobile.route:
            first = trajectory.seen_from(propagation, fixed, carrier)
            directs = [first, *further_elements(first, receiver.antenna, carrier, at_points=mobile is receiver)]
        snapshots = []
        for sample, (radio, paths) in enumerate(samples):
            taps = [direct.taps(sample) for direct in directs]
            pair_now = replace(pair, direct=taps[0], further_direct=tuple(taps[1:])) if taps else pair
            if mobile is source:
                snapshots.append(Snapshot(replace(pair_now, source=radio), paths, fixed_paths))
            else:
                snapshots.append(Snapshot(replace(pair_now, receiver=radio), fixed_paths, paths))
        return cls(link, trajectory, tags, snapshots, propagation, antennas)

    @property
    def source(self) -> Radio:
        return self.snapshots[0].pair.source

    @property
    def receiver(self) -> Radio:
        return self.snapshots[0].pair.receiver

    def cascade(self, sample: int, tags: IntArray, frequency: float = np.nan) -> CascadedPaths:
        """The cascaded paths through some of its tags.

        Args:
            sample: Index of the trajectory sample.
            tags: Indices into `scenario.tags`. Each must be in `self.tags`.
            frequency: The tags' switching frequency in hertz. NaN stands for the one that the link's table states.
        """
        return next(self.cascades_at(sample, tags, [frequency]))

    def cascades_at(self, sample: int, tags: IntArray, frequencies: Sequence[float]) -> Iterator[CascadedPaths]:
        """`cascade` at each of several frequencies."""
        snapshot = self.snapshots[sample]
        rows = np.searchsorted(self.tags, tags)
        forward = snapshot.forward.select(rows)
        backscatter = forward if snapshot.backscatter is snapshot.forward else snapshot.backscatter.select(rows)
        antennas = self.antennas.select(rows)
        for frequency in frequencies:
            link = replace(self.link, scheme=self.link.scheme.retuned(frequency))
            yield self.propagation.join(link, snapshot.pair, forward, backscatter, antennas)

    @unlocked_property
    def performance(self) -> list[Performance]:
        """At each trajectory sample: how each tag does without interference, on the link's own frequency."""
        return [predict(self.link.scheme, cascade.pair, cascade.channel()) for cascade in self._cascades()]

    @unlocked_property
    def snr(self) -> FloatArray:
        """(samples, tags) each tag's SNR, were the receiver tuned to it. Zero for a tag that is not excited."""
        return np.array([interfering_snr(self.link.tag, each) for each in self.performance])

    def quality(self) -> LinkQuality:
        """What association compares for each tag, as a mean over the trajectory."""
        samples = [LinkQuality.of(*each) for each in zip(self._cascades(), self.performance, strict=True)]
        return LinkQuality(*np.mean(samples, axis=0))

    def _cascades(self) -> list[CascadedPaths]:
        return [self.propagation.join(self.link, *snapshot, self.antennas) for snapshot in self.snapshots]
