"""How often a crowd reads a tag, computed from the crowd's stationary density with no simulation."""

import math
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.link.channel.propagation import TracedPoints, propagation_of
from ambient_net.link.crowds.member_channels import MemberChannels
from ambient_net.link.crowds.mobility import Population, populations
from ambient_net.link.crowds.reach import warn_of_long_reach
from ambient_net.link.crowds.sampling import CrowdSampler
from ambient_net.link.framing import airtime, frame_bits
from ambient_net.link.reliability import Trials
from ambient_net.link.uncertainty import Draws
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.tables.crowd import CrowdTable
from ambient_net.scenario.tables.tag import Tag

FRAME_BITS = frame_bits(Tag(name="default"))

_CHANCES = np.append(0, np.geomspace(1e-4, 1, 60))  # of a frame, at which `reading_stops` is tabulated


class Effort(NamedTuple):
    """How finely the integral is sampled. The figures are assumptions that trade accuracy for time."""

    draws: int
    samples: int
    """Places of a member in each draw."""
    spacing: float = 1.0
    """Metres between the members' places to which the receiver is traced."""

    @classmethod
    def for_places(cls, count: float) -> "Effort":
        """A few places can have far more care each than a district."""
        if count <= 200:
            return cls(24, 160, spacing=0.5)
        return cls(16, 128) if count <= 2000 else cls(8, 128)


SCREENING = Effort(8, 48)
"""Enough to rank places, though one place's figure can be a third off."""


class ReadRates(NamedTuple):
    """For a lone tag that sends one frame after another, at each of n places."""

    per_hour: FloatArray
    """(n,) mean number of frames that it delivers in an hour."""
    within: FloatArray
    """(n,) probability that it delivers at least one in `coverage.read_within`."""


def has_crowd(scenario: Scenario, link: Link) -> bool:
    """Whether the members of some crowd take part in the link."""
    return any(link.is_carried_as(crowd.like) for crowd in scenario.crowds.values())


def check_crowds(scenario: Scenario) -> None:
    """Refuse a crowd without ground, and warn of links whose reads `read_rates` would understate."""
    for crowd in populations(scenario):
        for link in scenario.links.values():
            for source, receiver in link.pairs:
                if link.scheme.near_and_far(source, receiver)[0].name == crowd.radio.name:
                    pair = propagation_of(scenario).radio_pair(link, source, receiver)
                    warn_of_long_reach(link, pair, crowd.table.name, FRAME_BITS)


def read_rates(link: Link, traced: TracedPoints, effort: Effort, variant: int = 0) -> ReadRates:
    """The reads of a lone tag at each traced point, by the link's crowds and by its radios that stay in place.

    A member at x reads a frame with the probability p(x) of the link model, if it is connected and stands throughout,
    which has the probability b. The N members are independent and uniform over the open ground A, so a frame is read
    with the probability 1 − (1 − b·∫p(x)dx/A)^N. Members who walk add a second such term to b·∫p(x)dx. The result is
    averaged over the draws of the uncertainty.

    Args:
        link: Its tag hardware holds the mounting.
        traced: The tags' nominal positions.
        effort: The size of the sample.
        variant: Chooses another set of draws.
    """
    scenario = traced.scenario
    draws = Draws.of(scenario, effort.draws, variant, turns_tags=link.tag.orientation == "random")
    samples = effort.samples * effort.draws // len(draws)
    frame_time = airtime(link, link.sources[0], FRAME_BITS)
    frames = int(scenario.coverage.read_within / frame_time)
    shape = (len(traced.points), len(draws))
    trials = [Trials(traced, link, source, receiver) for source, receiver in link.pairs]

    frame_is_missed = np.ones(shape)
    for each in trials:
        at_best = link.scheme.frame_success(each.cascade.pair.source, each.best_case, np.full(shape[0], FRAME_BITS))
        places = np.flatnonzero(at_best > _CHANCES[1])
        delivery = each.run(draws, places, frame_bits=FRAME_BITS).delivery
        frame_is_missed[places] = np.minimum(frame_is_missed[places], 1 - delivery)
    all_are_missed = frame_is_missed**frames

    for crowd in populations(scenario):
        of_pairs = [
            MemberChannels(crowd.radio, link, traced, each.cascade, draws, FRAME_BITS)
            for each, pair in zip(trials, link.pairs, strict=True)
            if link.scheme.near_and_far(*pair)[0].name == crowd.radio.name
        ]
        if not of_pairs:
            continue
        areas = [_areas(CrowdSampler(crowd, each, samples, effort.spacing), frame_time, frames) for each in of_pairs]
        reading_area, visiting_area = np.max(areas, axis=0)
        frame_is_missed *= _none_of(crowd, reading_area)
        if crowd.table.walk:
            all_are_missed *= np.exp(-crowd.density * visiting_area)
        else:
            all_are_missed *= _none_of(crowd, visiting_area)
    return ReadRates(3600 / frame_time * (1 - frame_is_missed.mean(axis=1)), 1 - all_are_missed.mean(axis=1))


def _areas(sampler: CrowdSampler, frame_time: float, frames: int) -> tuple[FloatArray, FloatArray]:
    """(n, s) two integrals over a member's place: of its chance to read one frame, and of its visits with any read.

    A visit is a stop, or a pass on foot. A pass is assumed to last while the member walks the radius of a disc as large
    as the integral of its chance.
    """
    crowd = sampler.crowd.table
    reading = np.zeros((len(sampler.channels.traced.points), len(sampler.channels.draws)))
    visiting = np.zeros_like(reading)
    stops = reading_stops(crowd, _CHANCES, frame_time, frames)
    for tags, area, chance in sampler.standing():
        reading[tags] += steady_share(crowd, frame_time) * chance @ area
        visiting[tags] += np.interp(chance, _CHANCES, stops) @ area
    walking_share = (1 - crowd.standing_share) * crowd.active * _stays_connected(crowd, frame_time)
    for tags, area, chance in sampler.walking():
        walking = chance @ area
        reads_in_a_pass = np.clip(np.sqrt(walking / np.pi) / (crowd.speed * frame_time), 1, max(frames, 1))
        reading[tags] += walking_share * walking
        visiting[tags] += walking_share * walking * frames / reads_in_a_pass
    return reading, visiting


def _none_of(crowd: Population, area: FloatArray) -> FloatArray:
    """The probability that no member is on so many square metres of the crowd's ground."""
    return np.asarray((1 - np.minimum(area / crowd.ground.area, 1)) ** crowd.count)


def _stays_standing(crowd: CrowdTable, time: float) -> float:
    return 1.0 if not crowd.walk else math.exp(-time / crowd.pause) if crowd.pause else 0.0


def _stays_connected(crowd: CrowdTable, time: float) -> float:
    return 1.0 if crowd.active == 1 else math.exp(-time / crowd.session)


def steady_share(crowd: CrowdTable, frame_time: float) -> float:
    """The probability that a member stands and is connected throughout a frame of `frame_time` seconds."""
    throughout = _stays_standing(crowd, frame_time) * _stays_connected(crowd, frame_time)
    return crowd.standing_share * crowd.active * throughout


def reading_stops(crowd: CrowdTable, chances: FloatArray, frame_time: float, frames: int) -> FloatArray:
    """The mean number of a member's stops in which it reads a tag, if a frame has the same chance at every stop.

    Reads come in bursts, since a member who stands in the right place reads frame after frame. So the first read
    waits for such a stop, and the stops of a crowd are taken as a Poisson process. During a stop, the member is a
    Markov chain from frame to frame. With n frames left, it reads one with the probability cₙ if it is connected, and
    iₙ if it is idle:

        cₙ = s·(k·p + (P_cc − k·p)·cₙ₋₁ + (1 − P_cc)·iₙ₋₁),    iₙ = s·(P_ic·cₙ₋₁ + (1 − P_ic)·iₙ₋₁)

    Here s and k are the probabilities that it keeps standing and stays connected for a frame, and P_cc and P_ic those
    that it is connected at the next frame.

    Args:
        crowd: Gives the lengths of its walks, pauses and connected periods.
        chances: (m,) values of p, the chance of a frame while it stands and is connected.
        frame_time: Seconds.
        frames: The number that the tag sends.

    Example:
        A member that never moves and is always connected misses both of two frames a quarter of the time.

        >>> crowd = CrowdTable(name="seated", like="phone", count=1, walk=0, active=1)
        >>> reading_stops(crowd, np.array([0.5]), frame_time=1.0, frames=2).tolist()
        [0.75]
    """
    active = crowd.active
    stands = _stays_standing(crowd, frame_time)
    memory = math.exp(-frame_time / (crowd.session * (1 - active))) if active < 1 else 0.0
    still_connected = active + (1 - active) * memory
    newly_connected = active * (1 - memory)
    reads = _stays_connected(crowd, frame_time) * chances
    # The recursion acts on (c, i, 1, the sum over the earlier n of a·c + (1 − a)·i).
    step = np.zeros((len(chances), 4, 4))
    step[:, 0, 0] = stands * (still_connected - reads)
    step[:, 0, 1] = stands * (1 - still_connected)
    step[:, 0, 2] = stands * reads
    step[:, 1, :2] = stands * newly_connected, stands * (1 - newly_connected)
    step[:, 2, 2] = 1
    step[:, 3] = active, 1 - active, 0, 1
    connected, idle, _, later = np.linalg.matrix_power(step, frames)[:, :, 2].T
    under_way = active * connected + (1 - active) * idle
    return np.asarray(crowd.standing_share * (under_way + (1 - stands) * later))
