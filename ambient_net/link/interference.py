"""Interference between tags: who can disturb whom, how strongly, and how it adds up.

A tag j puts c_ij · γ_ij into the detector of tag i, where c is the scheme's coupling between their frequencies and γ
the SNR of tag j at the receiver of tag i. Interferers add in power, to an interference-to-noise ratio (INR).
What differs between callers is only which tags are on the air: a given set (`total_inr`), the worst that a TDMA
schedule allows (`strongest_of_each`), or the frames of a simulation (`overlaps.py`).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.association import ServingLink, associate
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.framing import excitation_of, excitation_stream
from ambient_net.scenario import Link, Scenario
from ambient_net.schemes import Scheme

SAME_FREQUENCY = 0.5
"""Coupling from which two tags count as on one frequency: the half-power point."""

_ANTENNA_BAND = 1.2  # an assumption: a tag also modulates other sources, up to this ratio of carriers


@dataclass(frozen=True, eq=False)
class InterferenceGroup:
    """Tags that can disturb each other, and the links that serve them."""

    tags: IntArray
    """Rising indices into `scenario.tags`. The signals of all reach every one of the serving links."""
    serving_links: list[ServingLink]
    serving: IntArray
    """For each tag, the index of its serving link."""

    @property
    def has_own_mac(self) -> bool:
        """Whether its schemes bring their own MAC. A reader then singulates the tags, and they need no allocation."""
        return all(serving.link.scheme.mac for serving in self.serving_links)

    def radio_pairs(self) -> list[tuple[Link, Radio, Radio]]:
        """Every link, source and receiver that may read one of the tags.

        A tag reflects all of its link's sources, unless it times its frames by the packets of one.
        """
        first = self.serving_links[0].source
        links = {serving.link.name: serving.link for serving in self.serving_links}
        return [
            (link, source, receiver)
            for link in links.values()
            for source, receiver in link.pairs
            if source.name == first.name or "packets" not in (excitation_of(first), excitation_of(source))
        ]


class _Association(NamedTuple):
    """A radio pair of a link, and the tags that are associated with it."""

    link: Link
    source: Radio
    receiver: Radio
    tags: IntArray


def interference_groups(scenario: Scenario) -> list[InterferenceGroup]:
    """The scenario's tags, each associated with a radio pair, in groups that share no spectrum."""
    associations = []
    for link in scenario.links.values():
        tags = np.flatnonzero([tag.link == link.name for tag in scenario.tags])
        if not len(tags):
            continue
        best = associate(link, TracedPoints.of_tags(scenario, tags))
        for index, (source, receiver) in enumerate(link.pairs):
            if index in best:
                associations.append(_Association(link, source, receiver, tags[best == index]))
    groups = []
    for indices in group_by_spectrum([(each.source, each.link.scheme) for each in associations]):
        members = [associations[index] for index in indices]
        tags = np.concatenate([each.tags for each in members])
        serving = np.repeat(np.arange(len(members)), [len(each.tags) for each in members])
        order = np.argsort(tags)
        traced = TracedPoints.of_tags(scenario, tags[order])
        serving_links = [ServingLink.of(each.link, each.source, each.receiver, tags[order], traced) for each in members]
        groups.append(InterferenceGroup(tags[order], serving_links, serving[order]))
    return groups


def group_by_spectrum(excitations: Sequence[tuple[Radio, Scheme]]) -> list[list[int]]:
    """Indices of the (source, scheme) entries, in groups whose tags can disturb each other.

    Tags on packets switch only during their own, so each source and packet format is a group. Other sources group if
    they are excited alike, continuously or periodically, and their carriers lie within the band of a tag's antenna.
    """

    def order(index: int) -> tuple[bool, float, str]:
        source, _ = excitations[index]
        return excitation_of(source) == "periodic", source.carrier, source.name

    groups: list[list[int]] = []
    for index in sorted(range(len(excitations)), key=order):
        shared = (group for group in groups if _share_spectrum(*excitations[group[-1]], *excitations[index]))
        if group := next(shared, None):
            group.append(index)
        else:
            groups.append([index])
    return groups


def _share_spectrum(lower: Radio, lower_scheme: Scheme, higher: Radio, higher_scheme: Scheme) -> bool:
    if excitation_of(lower) != excitation_of(higher):
        return False
    if excitation_of(lower) == "packets":
        return excitation_stream(lower, lower_scheme) == excitation_stream(higher, higher_scheme)
    return higher.carrier < _ANTENNA_BAND * lower.carrier


def coupling_matrix(scheme: Scheme, source: Radio, wanted: FloatArray, others: FloatArray) -> FloatArray:
    """(wanted, others) INR that a tag of unit SNR on each of the `others` makes in a detector on each `wanted`.

    It can pass 1 for a detector with a spreading gain. NaN stands for a tag without a switching frequency: its signal
    stays beside the carrier, out of the way of a shifted detector, and its own detector takes in every tag.
    """
    coupling = np.zeros((len(wanted), len(others)))
    shifted = ~np.isnan(others) if np.isnan(others).any() else slice(None)  # a slice is far quicker than a mask
    for row, frequency in enumerate(wanted.tolist()):
        if np.isnan(frequency):
            coupling[row] = 1
        else:
            coupling[row, shifted] = scheme.coupling(source, frequency, others[shifted])
    return coupling


def coupling(scheme: Scheme, source: Radio, wanted: FloatArray, others: FloatArray) -> FloatArray:
    """(wanted, others) share of a tag's signal that enters each detector: `coupling_matrix` without spreading gain."""
    return np.minimum(coupling_matrix(scheme, source, wanted, others), 1)


def total_inr(coupling: FloatArray, snr: FloatArray) -> FloatArray:
    """The INR from interferers that are all on the air: Σ_j c_j · γ_j over the last axis. Other axes broadcast.

    Example:
        >>> float(total_inr(np.array([1.0, 0.01]), np.array([2.0, 100.0])))
        3.0
    """
    return np.asarray(np.vecdot(coupling, snr))


def strongest_of_each(levels: FloatArray, groups: IntArray, count: int) -> FloatArray:
    """(count, ...) the highest of the (n, ...) levels in each group, or zero.

    Transmissions in different TDMA slots never add up, so at worst the strongest of them is on the air.

    Example:
        >>> strongest_of_each(np.array([3.0, 5.0, 2.0]), np.array([0, 0, 2]), 3).tolist()
        [5.0, 0.0, 2.0]
    """
    strongest = np.zeros((count, *levels.shape[1:]))
    np.maximum.at(strongest, groups, levels)
    return strongest


@dataclass(frozen=True, eq=False)
class Couplings:
    """The coupling between all tags of an interference group, stored once for each pair of distinct frequencies."""

    shares: FloatArray
    """Blocks of `coupling_matrix`, one under the other for each serving link."""
    row: IntArray
    """For each tag, the row of `shares` that is its detector."""
    column: IntArray
    """For each tag, the column that is its signal."""

    @classmethod
    def of(cls, group: InterferenceGroup, frequencies: FloatArray) -> "Couplings":
        """For tags that switch at those frequencies."""
        subcarriers, column = np.unique(frequencies, return_inverse=True)
        row = np.zeros(len(frequencies), int)
        blocks: list[FloatArray] = []
        for index, serving_link in enumerate(group.serving_links):
            served = group.serving == index
            wanted, own = np.unique(frequencies[served], return_inverse=True)
            row[served] = sum(map(len, blocks)) + own
            blocks.append(coupling_matrix(serving_link.link.scheme, serving_link.source, wanted, subcarriers))
        return cls(np.vstack(blocks) if len(blocks) > 1 else blocks[0], row, column)

    def among(self, tags: IntArray) -> "Couplings":
        """Between those tags only, which are then numbered in that order."""
        return Couplings(self.shares, self.row[tags], self.column[tags])

    def into(self, row: int) -> FloatArray:
        """(tags,) the coupling of every tag into the detector of one row."""
        return self.shares[row, self.column]

    def matrix(self) -> FloatArray:
        """(tags, tags) the coupling of the second into the detector of the first."""
        return self.shares[self.row][:, self.column]
