"""The fast path for MACs in which a reader commands its tags, and decides thousands of slots a second.

`TagControl.outcome` runs the whole reception model for one frame. An inventory needs less, since the replies in a slot
begin together: `AirInterface` gives every tag's levels as arrays and counts the frames in batches, and `ReplyDecoder`
decides a slot by one look-up. Such frames neither disturb those of other MACs, nor are disturbed by them.
"""

import math
from collections.abc import Mapping, Sequence
from random import Random
from typing import NamedTuple

import numpy as np
import pandas as pd

from ambient_net.devices.radios.radio import Radio
from ambient_net.link.association import ServingLink
from ambient_net.link.channel.propagation import propagation_of
from ambient_net.link.channel.reply_channel import Levels, ReplyChannel, reply_channel, steady_time
from ambient_net.network.clock import SECOND, ticks
from ambient_net.network.context import SimulationContext
from ambient_net.network.frames import FrameBatch, Outcome
from ambient_net.network.sources.source import Source
from ambient_net.network.statistics import Statistics
from ambient_net.scenario import Link, Scenario
from ambient_net.schemes import Performance, RadioPair, Scheme
from ambient_net.units import from_db

_BATCH = 16_384  # frames
_DELIVERED = Outcome.DELIVERED
_LOWEST_DB = -10.0
_STEPS_PER_DB = 20
_TABLE_DB = _LOWEST_DB + (np.arange(50 * _STEPS_PER_DB) + 0.5) / _STEPS_PER_DB
_CERTAIN = from_db(float(_TABLE_DB[-1]))  # the SINR at which the table ends


class ActiveCarrier(NamedTuple):
    """A source that is on the air."""

    radio: Radio
    frequency: float


class AirInterface:
    """Which carriers are on during one replication, and what they put into tags and receivers.

    Args:
        context: The replication's clock.
        scenario: With the channel of the replication's draw.
        sources: The running radios, by name.
        statistics: Counts the frames.
        traced: Serving links whose paths are traced already. Any other pair is traced when it is first needed.
    """

    def __init__(
        self,
        context: SimulationContext,
        scenario: Scenario,
        sources: Mapping[str, Source],
        statistics: Statistics,
        traced: Sequence[ServingLink],
    ) -> None:
        self.scenario = scenario
        self.sources = sources
        """Each has `on`, which follows its radio's schedule, and the event `comes_on`."""
        self.carriers: dict[str, ActiveCarrier] = {}
        """Those that are on, by the name of their radio."""
        self.changes = 0
        """Counts the changes to `carriers`, so that a MAC can tell when its arrays are stale."""
        self.tags = {name: np.flatnonzero([tag.link == name for tag in scenario.tags]) for name in scenario.links}
        """The indices into `scenario.tags` of each link's tags."""
        self.obstacles: dict[int, str] = {}
        """For the MAC to fill: what kept each tag from being read, by its index. It is an unread tag's `main_loss`."""
        self._env = context.env
        self._end = context.end
        self._statistics = statistics
        self._recorded: list[int] = []
        self._traced = {(each.link.name, each.source.name, each.receiver.name): each for each in traced}
        self._channels: dict[tuple[str, str, str], ReplyChannel] = {}
        self._couplings: dict[tuple[str, str], float] = {}

    def switch(self, radio: Radio, frequency: float | None) -> None:
        """Turn a source's carrier on at that frequency, or off."""
        self.changes += 1
        self.sources[radio.name].key(frequency is not None)
        if frequency is None:
            del self.carriers[radio.name]
        else:
            self.carriers[radio.name] = ActiveCarrier(radio, frequency)

    def record(self, tag: int, start: int, end: int, outcome: Outcome) -> None:
        """Count a decided frame of `scenario.tags[tag]` between those ticks, as a report of its own.

        It takes no energy from a tag's store. One that ends after the run is dropped.
        """
        self._recorded += (tag, start, end, outcome)
        if len(self._recorded) >= 4 * _BATCH:
            self.count_recorded()

    def count_recorded(self) -> None:
        """Pass the recorded frames on to the statistics."""
        rows = np.array(self._recorded, np.int64).reshape(-1, 4)
        self._recorded = []
        rows = rows[rows[:, 2] <= self._end]
        tag, start, end, outcome = rows[np.argsort(rows[:, 1], kind="stable")].T
        earlier_in_batch = pd.Series(tag).groupby(tag).cumcount().to_numpy()
        sequence = self._statistics.reports_sent[tag] + earlier_in_batch + 1
        none = np.zeros(len(tag), int)
        frames = FrameBatch(tag, start, end, start, sequence, none, outcome, noise_density=np.zeros(len(tag)))
        self._statistics.add_frames(frames, bits=none, bit_errors=none)

    def pair(self, link: Link, source: Radio, receiver: Radio) -> RadioPair:
        """What the link model takes of the two radios."""
        return propagation_of(self.scenario).radio_pair(link, source, receiver)

    def steady_time(self, link: Link) -> int:
        """Ticks for which the levels of a link's tags may be taken as constant. `NEVER` if nothing moves."""
        radios = [radio for each in self.scenario.links.values() if each.scheme.mac for radio in each.sources]
        tags = [self.scenario.tags[tag] for tag in self.tags[link.name]]
        return ticks(steady_time([*radios, *link.receivers, *tags], link.sources[0].wavelength))

    def levels(self, link: Link, carrier: ActiveCarrier, receiver: Radio) -> Levels:
        """The levels now, under any source's carrier."""
        source = carrier.radio
        if (key := (link.name, source.name, receiver.name)) not in self._channels:
            tags = self.tags[link.name]
            self._channels[key] = reply_channel(self.scenario, link, source, receiver, tags, self._traced.get(key))
        return self._channels[key](carrier.frequency, self._env.now / SECOND)

    def received(self, source: Radio, receiver: Radio) -> float:
        """Watts that a source puts straight into a receiver, with both at their `position`."""
        if (key := (source.name, receiver.name)) not in self._couplings:
            taps = propagation_of(self.scenario).between(source, receiver, source.carrier)
            self._couplings[key] = source.power * taps.power
        return self._couplings[key]


class ReplyDecoder:
    """Decides replies of one length by the scheme's BER curve, which must be that of a steady channel.

    Args:
        scheme: Gives the curve.
        source: The radio that excites the tags.
        bits: The length of a reply.
        capture: The power ratio by which a reply must outweigh all others in its slot to have any chance.

    Example:
        >>> from ambient_net.schemes.gen2 import Gen2
        >>> decoder = ReplyDecoder(Gen2(), Radio(name="reader", kind="reader"), bits=16)
        >>> decoder.decide(1e4, others=10, inr=0, rng=Random(1)).name
        'DELIVERED'
        >>> decoder.decide(1e4, others=1e5, inr=0, rng=Random(1)).name
        'COLLISION'
    """

    def __init__(self, scheme: Scheme, source: Radio, bits: int, capture: float = 0.0) -> None:
        self._capture = capture
        unused = np.zeros(len(_TABLE_DB))
        link = Performance(scheme.curve(_TABLE_DB), _TABLE_DB, unused, unused)
        success = scheme.frame_success(source, link, np.full(len(_TABLE_DB), bits))
        self._success: list[float] = success.tolist()
        self.threshold: float = from_db(float(_TABLE_DB[np.argmax(success >= 0.5)]))
        """The SINR from which most replies are decoded."""

    def success(self, sinr: float) -> float:
        """The chance that a reply is decoded."""
        if sinr > _CERTAIN:
            return 1.0
        step = int((10 * math.log10(sinr + 1e-30) - _LOWEST_DB) * _STEPS_PER_DB)
        return self._success[step] if step >= 0 else 0.0

    def decide(self, snr: float, others: float, inr: float, rng: Random) -> Outcome:
        """The outcome of a reply at SINR = γ/(1 + I + Σγ_j). So a strong reply captures a slot that it shares.

        Args:
            snr: γ, the reply's SNR under the receiver's own noise.
            others: Σγ_j, of the other replies in its slot. They count as Gaussian noise.
            inr: I, from other radios.
            rng: Gives one draw.
        """
        draw = rng.random()
        if snr >= self._capture * others and draw < self.success(snr / (1 + inr + others)):
            return _DELIVERED
        if others and draw < self.success(snr / (1 + inr)):
            return Outcome.COLLISION
        return Outcome.OTHER_TRAFFIC if draw < self.success(snr) else Outcome.WEAK_SIGNAL
