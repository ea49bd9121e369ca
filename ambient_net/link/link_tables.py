"""The SNRs and error curves of an interference group's tags, tabulated before a simulation starts."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.link.association import ServingLink
from ambient_net.link.channel.cascade import CascadedPaths
from ambient_net.link.error_curves import ErrorCurves, susceptibility
from ambient_net.link.interference import InterferenceGroup
from ambient_net.schemes import Scheme

NO_LINK = -1

_LEAST_DELIVERY = 1e-3  # a further radio pair that delivers a smaller share of a tag's frames is not tried


class _Setting(NamedTuple):
    """The tags that one link reads on one subcarrier."""

    link: int
    tags: IntArray
    scheme: Scheme
    cascade: CascadedPaths


class LinkTables:
    """Look-up tables for one interference group, with every radio and tag at its `position`.

    Tags are indices into `group.tags`. A *row* is a tag at one radio pair that may read it. Row t is tag t at its
    serving link, and the rows of the other pairs follow.

    Args:
        group: The tags and their serving links.
        frequencies: (tags,) allocated switching frequencies in hertz, or NaN where the scheme has none.
        bits: (tags,) bits in each tag's frame.
        further: The radio pairs of the group's links that serve none of its tags.
    """

    def __init__(
        self, group: InterferenceGroup, frequencies: FloatArray, bits: IntArray, further: Sequence[ServingLink] = ()
    ) -> None:
        self.group = group
        self.frequencies = frequencies
        self.links = [*group.serving_links, *further]
        """The radio pairs, which the first axis of `snr` and `row` runs over."""
        self.snr = np.array([serving.snr[0] for serving in self.links])
        """(links, tags) SNR of each tag at each receiver, as a ratio. Zero for a tag that is not excited."""
        _, self.link_of_pair = np.unique([serving.link.name for serving in self.links], return_inverse=True)
        """(links,) a number that is equal for the pairs of one `[[links]]` table."""
        self.link = self.link_of_pair[group.serving]
        """(tags,) that number for each tag."""
        serves = np.arange(len(self.links))[:, None] == group.serving
        delivery = np.array([_delivery(serving, bits) for serving in self.links])
        also_reads = ~serves & (self.link_of_pair[:, None] == self.link) & (delivery >= _LEAST_DELIVERY)
        self.row = np.where(serves, np.arange(len(bits)), NO_LINK)
        """(links, tags) the row of each tag at each pair that may read it."""
        self.row[also_reads] = len(bits) + np.arange(also_reads.sum())
        priority = np.where(serves, np.inf, np.where(also_reads, self.snr, -1))
        ranking = np.argsort(-priority, axis=0, kind="stable")[: 1 + also_reads.sum(axis=0).max()]
        self.candidates = np.where(np.take_along_axis(priority, ranking, axis=0) >= 0, ranking, NO_LINK)
        """(ranks, tags) the pairs that may read each tag: its serving link, the others by SNR, and then `NO_LINK`."""
        self._settings = self._find_settings()
        parts = []
        excited = []
        for setting in self._settings:
            part = ErrorCurves.tabulate(setting.scheme, setting.cascade, bits[setting.tags])
            parts.append(part)
            excited.append(setting.cascade.pair.tag.is_excited(part.incident))
            # Where it may be read, a tag's SNR is that on its allocated frequency.
            self.snr[setting.link, setting.tags] = part.snr * excited[-1]
        self._order = np.argsort(np.concatenate([self.row[each.link, each.tags] for each in self._settings]))
        self.curves = ErrorCurves.joined(parts, self._order)
        """For each row, the error rates against INR."""
        self.excited = np.concatenate(excited)[self._order]
        """For each row, whether the incident power reaches the tag's sensitivity."""

    @cached_property
    def susceptibility(self) -> FloatArray:
        """For each row, the INR that a watt per hertz from another radio makes."""
        return np.concatenate([susceptibility(each.scheme, each.cascade) for each in self._settings])[self._order]

    @cached_property
    def phase(self) -> FloatArray:
        """(links, tags) phase of the cascaded channel, against the direct one where there is one."""
        phases = []
        for serving in self.links:
            cascade = serving.cascade(0, serving.tags)
            channel = cascade.channel()
            direct = cascade.pair.direct.response(channel.offsets)
            reference = direct if direct.any() else np.ones_like(direct)
            phases.append(np.angle(np.vecdot(reference, channel.to_tag * channel.from_tag)))
        return np.array(phases, float)

    @cached_property
    def incident(self) -> dict[str, FloatArray]:
        """(tags,) watts from each source, by its name. Where power control makes that depend on the receiver, a tag's
        own serving link decides."""
        watts = {serving.source.name: serving.performance[0].incident.astype(float) for serving in self.links}
        for index, serving in enumerate(self.group.serving_links):
            served = np.flatnonzero(self.group.serving == index)
            watts[serving.source.name][served] = self.curves.incident[served]
        return watts

    def _find_settings(self) -> list[_Setting]:
        _, subcarriers = np.unique(self.frequencies, return_inverse=True)  # as numbers, since NaN equals nothing
        settings = []
        for index, serving in enumerate(self.links):
            reads = self.row[index] != NO_LINK
            for subcarrier in np.unique(subcarriers[reads]):
                tags = np.flatnonzero(reads & (subcarriers == subcarrier))
                frequency = float(self.frequencies[tags[0]])
                cascade = serving.cascade(0, self.group.tags[tags], frequency)
                settings.append(_Setting(index, tags, serving.link.scheme.retuned(frequency), cascade))
        return settings


def _delivery(serving: ServingLink, bits: IntArray) -> FloatArray:
    return serving.link.scheme.frame_success(serving.source, serving.performance[0], bits)
