"""Gives each tag a subcarrier (its switching frequency), and a TDMA slot where subcarriers are too few."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.sparse.csgraph import connected_components

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.errors import InputError
from ambient_net.link.allocation.packing import PackingProblem, pack
from ambient_net.link.association import ServingLink
from ambient_net.link.error_curves import LEAST_USEFUL_DELIVERY, ErrorCurves
from ambient_net.link.framing import excitation_of, excitation_stream, frame_bits
from ambient_net.link.interference import Couplings, InterferenceGroup, coupling_matrix, interference_groups
from ambient_net.scenario import Scenario
from ambient_net.schemes import Scheme
from ambient_net.schemes.front_end import predict
from ambient_net.schemes.wifi.link import CHANNEL_WIDTH

_MOST_COUPLING = 0.07  # between two subcarriers that are both handed out: below a third harmonic's 1/9
# The rest are assumptions.
_SIGNIFICANT_SNR = 0.1  # links that receive each other's tags more weakly are planned apart
_MOST_TRIED = 96  # subcarriers on which each tag's link model is evaluated
_NEARLY_AS_GOOD = 0.98  # of the delivery on a tag's best subcarrier
_USUAL_SIR = 10.0  # asked for a tag whose interference margin on its link's own frequency says little

TdmaFrame = list[list[int]]
"""Time slots that repeat for ever, each with the tags that may send in it."""

Narrowing = Callable[[ServingLink, FloatArray], FloatArray]
"""Picks, of the subcarriers that a serving link offers, those that its tags may be given."""


@dataclass(frozen=True, eq=False)
class FrequencyPlan:
    """How a scenario's tags share the medium. Tags are indices into `scenario.tags`, and arrays run over them."""

    interference_groups: list[InterferenceGroup]
    serving_links: list[ServingLink]
    """The one that reads each tag."""
    frequencies: FloatArray
    """NaN where the scheme has none."""
    tdma_frames: list[TdmaFrame]
    """A tag that is in none sends whenever it is ready. Under ALOHA, each only lists the tags that contend."""

    def interference(self) -> FloatArray:
        """(tags, tags) INR that the second causes the first while both are sending.

        It is zero between tags of one TDMA frame. A moving radio is taken at its `position`.
        """
        inr = np.zeros((len(self.frequencies),) * 2)
        for group in self.interference_groups:
            snr = np.array([serving.snr[0] for serving in group.serving_links])[group.serving]
            inr[np.ix_(group.tags, group.tags)] = Couplings.of(group, self.frequencies[group.tags]).matrix() * snr
        for slots in self.tdma_frames:
            tags = list(chain(*slots))
            slot = np.repeat(np.arange(len(slots)), [len(slot) for slot in slots])
            inr[np.ix_(tags, tags)] *= np.equal.outer(slot, slot)
        np.fill_diagonal(inr, 0)
        return inr

    def snr_db(self) -> FloatArray:
        """Each tag's SNR on its own subcarrier. A moving radio is taken at its `position`."""
        alike: dict[tuple[ServingLink, float], list[int]] = defaultdict(list)
        for tag, key in enumerate(zip(self.serving_links, np.nan_to_num(self.frequencies).tolist(), strict=True)):
            alike[key].append(tag)
        snr_db = np.zeros(len(self.frequencies))
        for (serving, _), tags in alike.items():
            cascade = serving.cascade(0, np.array(tags), self.frequencies[tags[0]])
            scheme = serving.link.scheme.retuned(self.frequencies[tags[0]])
            snr_db[tags] = predict(scheme, cascade.pair, cascade.channel()).snr_db
        return snr_db


def plan_frequencies(
    scenario: Scenario, groups: list[InterferenceGroup] | None = None, narrowing: Narrowing | None = None
) -> FrequencyPlan:
    """Associate the tags, and allocate what the scenario leaves open, for the access method of `[simulation]`.

    Args:
        scenario: With its tags.
        groups: Its `interference_groups`, if they are known. They do not depend on the tags' frequencies.
        narrowing: Default: a tag may be given any subcarrier.
    """
    groups = groups or interference_groups(scenario)
    frequencies = np.full(len(scenario.tags), np.nan)
    serving_links: dict[int, ServingLink] = {}
    tdma_frames: list[TdmaFrame] = []
    for group in groups:
        for tag, index in zip(group.tags.tolist(), group.serving, strict=True):
            serving_links[tag] = group.serving_links[index]
        if group.has_own_mac:
            continue
        if always_slotted(scenario, group.serving_links[0].source):
            frequencies[group.tags] = _least_used_frequencies(scenario, group)
            channels: dict[Hashable, TdmaFrame] = defaultdict(list)
            for tag in group.tags.tolist():
                serving = serving_links[tag]
                channels[tdma_channel(scenario, serving.source, serving.link.scheme, frequencies[tag])].append([tag])
            tdma_frames += channels.values()
            continue
        stated = [scenario.tags[tag].switch_frequency for tag in group.tags]
        if None not in stated and not taking_turns(scenario)[group.tags].any():
            frequencies[group.tags] = np.concatenate(_allowed_frequencies(scenario, group, most=1))
            continue  # nothing is left to choose
        subcarriers, problem = _packing_problem(scenario, group, narrowing)
        for members in _coupled_sets(group, problem.snr):
            chosen, slots = pack(problem, members)
            frequencies[group.tags[members]] = subcarriers[chosen]
            if slots:
                tdma_frames.append([group.tags[slot].tolist() for slot in slots])
    return FrequencyPlan(groups, [serving_links[tag] for tag in range(len(serving_links))], frequencies, tdma_frames)


def always_slotted(scenario: Scenario, source: Radio) -> bool:
    """Whether the access method gives the source's tags slots, however many subcarriers there are."""
    access = scenario.simulation.access
    return access in ("aloha", "tdma") or (access == "query" and excitation_of(source) == "packets")


def tdma_channel(scenario: Scenario, source: Radio, scheme: Scheme, frequency: float) -> Hashable:
    """A key that is equal for tags which must share a TDMA frame: those on one excitation stream and one subcarrier.

    A query calls one tag at a time, so all the tags of a queried stream share a key.
    """
    queried = scenario.simulation.access == "query" and always_slotted(scenario, source)
    return excitation_stream(source, scheme), None if queried else float(np.nan_to_num(frequency))


def taking_turns(scenario: Scenario) -> BoolArray:
    """Which of the scenario's tags may share their subcarrier in time."""
    may = [tag.switch_frequency is None if tag.takes_turns is None else tag.takes_turns for tag in scenario.tags]
    return np.array(may, bool)


def subcarrier_set(scenario: Scenario, scheme: Scheme, source: Radio, receiver: Radio, most: int) -> FloatArray:
    """Up to `most` of the scheme's frequencies, less those that overlap an earlier one. If it has none, a NaN."""
    chosen: list[float] = []
    offered = scheme.switch_frequencies(source, receiver, list(scenario.radios.values()))
    for frequency in _clear_of_wifi_traffic(scenario, source, offered):
        if not chosen or scheme.coupling(source, frequency, np.array(chosen)).max() <= _MOST_COUPLING:
            chosen.append(frequency)
        if len(chosen) in (most, _most_channels(scenario, source)):
            break
    return np.array(chosen or [np.nan])


def _most_channels(scenario: Scenario, source: Radio) -> int | None:
    """How many subcarriers the source's tags may use, or None for all. A query calls one tag at a time, on one."""
    if not always_slotted(scenario, source):
        return scenario.simulation.channels
    return 1 if scenario.simulation.access == "query" else scenario.simulation.channels or 1


def _least_used_frequencies(scenario: Scenario, group: InterferenceGroup) -> list[float]:
    """For TDMA and ALOHA: each tag's subcarrier, the least used of those that it may take under its source."""
    allowed = _allowed_frequencies(scenario, group, most=len(group.tags))
    users: Counter[tuple[str, float]] = Counter()
    chosen = [np.nan] * len(allowed)
    for tag in sorted(range(len(allowed)), key=lambda tag: len(allowed[tag])):
        source = group.serving_links[group.serving[tag]].source.name
        choices: list[float] = allowed[tag].tolist()
        chosen[tag] = choices[int(np.argmin([users[source, choice] for choice in choices]))]
        users[source, chosen[tag]] += 1
    return chosen


def _clear_of_wifi_traffic(scenario: Scenario, source: Radio, shifts: list[float]) -> list[float]:
    """The shifts that move a WiFi source's packets to a channel on which no other radio sends. If none does, all."""
    if excitation_of(source) != "packets":
        return shifts
    sources = {radio.name for link in scenario.links.values() for radio in link.sources}
    busy = [
        radio.carrier
        for radio in scenario.radios.values()
        if isinstance(radio, WifiRadio) and radio.frequency and radio.name != source.name
        if (radio.traffic.pattern != "none" if radio.traffic else radio.name in sources)
    ]
    return [at for at in shifts if all(abs(source.carrier + at - other) >= CHANNEL_WIDTH for other in busy)] or shifts


def _coupled_sets(group: InterferenceGroup, snr: FloatArray) -> list[IntArray]:
    """Sets of tags that are planned together: those of one source, and of sources whose receivers they reach."""
    sources = np.array([serving.source.name for serving in group.serving_links])
    reached = np.array([snr[:, group.serving == own].max(axis=1) > _SIGNIFICANT_SNR for own in range(len(sources))])
    count, labels = connected_components(reached | (sources[:, None] == sources), directed=False)
    return [np.flatnonzero(labels[group.serving] == label) for label in range(count)]


def _allowed_frequencies(
    scenario: Scenario, group: InterferenceGroup, most: int, narrowing: Narrowing | None = None
) -> list[FloatArray]:
    """The frequencies that each tag may take."""
    sets = [subcarrier_set(scenario, it.link.scheme, it.source, it.receiver, most) for it in group.serving_links]
    if narrowing:
        sets = [narrowing(*each) for each in zip(group.serving_links, sets, strict=True)]
    allowed = []
    for index, serving in zip(group.tags, group.serving, strict=True):
        tag = scenario.tags[index]
        offered = sets[serving]
        if tag.switch_frequency is not None and (np.isnan(offered[0]) or not tag.switch_frequency):
            cause = f'"{tag.name}" cannot switch at {tag.switch_frequency:g} Hz on the link "{tag.link}"'
            raise InputError(cause, "Leave the key out.", scenario.file, f"tags[{index}].switch_frequency")
        allowed.append(np.array([tag.switch_frequency]) if tag.switch_frequency else offered)
    return allowed


def _packing_problem(
    scenario: Scenario, group: InterferenceGroup, narrowing: Narrowing | None
) -> tuple[FloatArray, PackingProblem]:
    """The subcarriers that the tags may use, and what each tag needs. A moving radio counts where the SNR is best."""
    tags = [scenario.tags[index] for index in group.tags]
    allowed = _allowed_frequencies(scenario, group, 2 * len(tags) + 32, narrowing)
    subcarriers = np.unique(np.concatenate(list({id(own): own for own in allowed}.values())))
    bits = np.array([frame_bits(tag) for tag in tags])
    margin = np.empty(len(tags))
    for index, serving in enumerate(group.serving_links):
        scheme = serving.link.scheme
        best_sample = np.where(group.serving == index, serving.snr.argmax(axis=0), -1)
        for sample in np.unique(best_sample[best_sample >= 0]):
            own = np.flatnonzero(best_sample == sample)
            curves = ErrorCurves.tabulate(scheme, serving.cascade(sample, group.tags[own]), bits[own])
            margin[own] = curves.interference_margin()
            free = [tag for tag in own if len(allowed[tag]) > 1]
            if not free or scheme.retuned(allowed[free[0]][0]) == scheme.retuned(allowed[free[0]][1]):
                continue
            # The direct signal leaks more into some subcarriers than into others.
            tried = allowed[free[0]][:_MOST_TRIED]
            deliveries = _deliveries(serving, sample, group.tags[free], bits[free], tried.tolist())
            for tag, delivery in zip(free, deliveries.T, strict=True):
                if delivery.max() > max(LEAST_USEFUL_DELIVERY, delivery.min() / _NEARLY_AS_GOOD):
                    allowed[tag] = tried[delivery >= _NEARLY_AS_GOOD * delivery.max()]
                    margin[tag] = min(margin[tag], serving.snr[sample, tag] / _USUAL_SIR)
    coupling = [coupling_matrix(it.link.scheme, it.source, subcarriers, subcarriers) for it in group.serving_links]
    return subcarriers, PackingProblem(
        serving=group.serving,
        snr=np.array([serving.snr.max(axis=0) for serving in group.serving_links]),
        margin=margin,
        coupling=np.array(coupling),
        allowed=[np.searchsorted(subcarriers, own) for own in allowed],
        takes_turns=taking_turns(scenario)[group.tags],
    )


def _deliveries(
    serving: ServingLink, sample: int, tags: IntArray, bits: IntArray, subcarriers: list[float]
) -> FloatArray:
    """(subcarriers, tags) the share of its frames that each tag delivers on each, without interference."""
    deliveries = []
    for frequency, cascade in zip(subcarriers, serving.cascades_at(sample, tags, subcarriers), strict=True):
        scheme = serving.link.scheme.retuned(frequency)
        deliveries.append(scheme.frame_success(serving.source, predict(scheme, cascade.pair, cascade.channel()), bits))
    return np.array(deliveries)
