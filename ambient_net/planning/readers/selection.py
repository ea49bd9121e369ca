"""Chooses antennas one by one, each for the most tags that the others leave unread (greedy maximum coverage)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.link.uncertainty import Draws
from ambient_net.planning.readers.fixed_tags import AntennaTrials, FixedTags
from ambient_net.planning.readers.sites import AntennaSite
from ambient_net.runtime.progress import track
from ambient_net.scenario.tables.plan import Candidate

# These constants are assumptions.
_TRIED_AT_EACH_STEP = 2  # aims that the estimates favour
_UNTRACED_WEIGHT = 0.9  # on a site's estimate until it is traced, so that a slight lead costs no trace


class TriedAim(NamedTuple):
    """One aim at one site, and what it reads in the selection's draws."""

    site: int
    candidate: Candidate
    antenna: AntennaTrials
    reads: BoolArray
    """(m, s) for the antenna's m tags."""

    def gain(self, unread: BoolArray) -> float:
        """How many of the (n, s) unread tags it adds, on average over the draws."""
        return np.count_nonzero(self.reads & unread[self.antenna.tags]) / self.reads.shape[1]


def choose_antennas(
    tags: FixedTags, sites: Sequence[AntennaSite], existing: Sequence[AntennaTrials], draws: Draws, least_gain: float
) -> Iterator[TriedAim]:
    """The antennas to add, the most useful first, for as long as any is of use.

    A tag counts in each draw in which any antenna reads it, so antennas that see it from different sides complement
    each other. Estimates from mean power nominate aims, and trials in the draws decide among those nominated so far.

    Args:
        tags: The tags to read.
        sites: Each takes one antenna at most.
        existing: The antennas that are there already.
        draws: The buildings and orientations in which tags are counted.
        least_gain: The tags that an antenna must add on average to be of use.
    """
    unread = np.ones((len(tags.indices), len(draws)), bool)
    for antenna in existing:
        unread[antenna.tags] &= ~antenna.reads(draws, unread)
    screening = _Screening(tags, sites)
    tried: list[TriedAim] = []
    while True:
        for _ in range(_TRIED_AT_EACH_STEP):
            if nominee := screening.nominate(unread.mean(axis=1), least_gain / 2):
                site, candidate, antenna = nominee
                tried.append(TriedAim(site, candidate, antenna, antenna.reads(draws, unread)))
        tried = [aim for aim in tried if aim.gain(unread) >= least_gain]
        if not tried:
            if nominee:
                continue
            return
        best = max(tried, key=lambda aim: aim.gain(unread))
        yield best
        unread[best.antenna.tags] &= ~best.reads
        screening.close(best.site)
        tried = [aim for aim in tried if aim.site != best.site]


class _Screening:
    """Ranks all aims of all sites by their estimates. A site is traced only once its straight rays promise the most."""

    def __init__(self, tags: FixedTags, sites: Sequence[AntennaSite]) -> None:
        self._tags = tags
        self._sites = sites
        self._estimates = [tags.straight_estimate(site.radios) for site in track(sites, "Sites", len(sites))]
        self._is_traced = np.zeros(len(sites), bool)

    def nominate(self, unread: FloatArray, least_gain: float) -> tuple[int, Candidate, AntennaTrials] | None:
        """The aim that promises the most, given the (n,) chance that each tag is unread. None is nominated twice."""
        unread = unread.astype(np.float32)
        gains = np.array([(estimate.chance @ unread).max() for estimate in self._estimates])
        while gains.max(initial=0) >= least_gain:
            index = int(np.argmax(gains * np.where(self._is_traced, 1, _UNTRACED_WEIGHT)))
            site = self._sites[index]
            if self._is_traced[index]:
                chance, in_reach = self._estimates[index]
                aim = int(np.argmax(chance @ unread))
                chance[aim] = 0
                return index, site.candidates[aim], self._tags.trials(site.radios[aim], in_reach[aim])
            self._estimates[index] = self._tags.traced_estimate(site.radios)
            self._is_traced[index] = True
            gains[index] = (self._estimates[index].chance @ unread).max()
        return None

    def close(self, site: int) -> None:
        """The site has its antenna."""
        self._estimates[site].chance[:] = 0


def group_into_readers(points: FloatArray, ports: int) -> IntArray:
    """(n,) for each antenna at the (n, 3) points, the first antenna of its reader. Cables are kept short.

    The antenna furthest from the middle of those that are left takes its nearest neighbours, and so on.

    Example:
        >>> group_into_readers(np.array([[0.0, 0, 0], [9, 0, 0], [1, 0, 0], [7, 0, 0]]), ports=2).tolist()
        [0, 1, 0, 1]
    """
    first = np.zeros(len(points), int)
    left = np.arange(len(points))
    while len(left):
        outermost = points[left[np.linalg.norm(points[left] - points[left].mean(axis=0), axis=1).argmax()]]
        members = left[np.argsort(np.linalg.norm(points[left] - outermost, axis=1), kind="stable")[:ports]]
        first[members] = members.min()
        left = np.setdiff1d(left, members)
    return first
