"""Warns where tags that send at once move each other's nulls, which the link models leave out.

A receiver that detects power sees a tag against all else that arrives: the direct signal, and the reflections of the
other tags. Those turn that sum's phase, and with it the phase at which the tag has no contrast.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ambient_net.channel.taps import Taps
from ambient_net.link.allocation.frequency_plan import FrequencyPlan
from ambient_net.link.association import ServingLink, interfering_snr
from ambient_net.link.framing import frame_bits
from ambient_net.network.reception.rough import warn_of_delivery
from ambient_net.scenario import Scenario
from ambient_net.schemes import CascadedChannel
from ambient_net.schemes.front_end import predict

_TELLING_CHANGE = 0.15  # in a frame's chance of delivery: an assumption


def warn_of_null_shifts(scenario: Scenario, plan: FrequencyPlan, frames_sent: pd.Series) -> None:
    """Name the tags whose delivery in a run at model fidelity would differ while the others reflect."""
    settings = scenario.simulation
    if settings.fidelity != "model":
        return
    frames_per_second = frames_sent.to_numpy() / (settings.duration * settings.replications)
    names = []
    for group in plan.interference_groups:
        for index, serving in enumerate(group.serving_links):
            tags = group.tags[group.serving == index]
            if _can_shift(scenario, serving, plan.frequencies[tags]):
                is_shifted = _is_shifted(scenario, serving, tags, plan.frequencies[tags], frames_per_second[tags])
                names += [scenario.tags[tag].name for tag in tags[is_shifted] if not scenario.tags[tag].route]
    if names:
        reason = "Tags that send at once move each other's nulls, which the link model leaves out."
        warn_of_delivery(names, reason)


def _can_shift(scenario: Scenario, serving: ServingLink, frequencies: FloatArray) -> bool:
    """Whether tags send at once within the band of a steady direct signal. A radio that moves meets every phase."""
    pair = serving.snapshots[0].pair
    moves = any(scenario.radios[radio.name].route for radio in (pair.source, pair.receiver))
    is_in_band = not serving.link.scheme.band(pair.source).shift
    return bool(pair.direct.power) and is_in_band and not moves and len(np.unique(frequencies)) > 1


def _is_shifted(
    scenario: Scenario, serving: ServingLink, tags: IntArray, frequencies: FloatArray, frames_per_second: FloatArray
) -> BoolArray:
    """(n,) for the tags of one pair. Those on one frequency have TDMA slots, so only the other frequencies count."""
    scheme = serving.link.scheme
    cascade = serving.cascade(0, tags)
    pair = cascade.pair
    channel = cascade.channel()
    bits = np.array([frame_bits(scenario.tags[tag]) for tag in tags])
    frame_times = {count: scheme.frame_time(pair.source, count) for count in set(bits.tolist())}
    busy = frames_per_second * [frame_times[count] for count in bits.tolist()]
    reflection = busy * pair.tag.reflection
    subcarriers, own = np.unique(frequencies, return_inverse=True)
    couplings = np.array([scheme.coupling(pair.source, wanted, subcarriers) for wanted in subcarriers.tolist()])
    np.fill_diagonal(couplings, 0)

    def turned(direct: Taps, from_tag: ComplexArray) -> ComplexArray:
        """The backscatter link, turned against the direct channel as far as the other tags turn that."""
        response = direct.response(channel.offsets)
        by_subcarrier = np.zeros(len(subcarriers), complex)
        np.add.at(by_subcarrier, own, reflection * np.vecdot(response, channel.to_tag * from_tag))
        background = np.vecdot(response, response) + by_subcarrier.sum() - by_subcarrier[own]
        return np.asarray(from_tag * np.exp(-1j * np.angle(background))[:, None])

    def delivery(hops: CascadedChannel) -> FloatArray:
        snr = interfering_snr(pair.tag, predict(scheme, pair, hops))
        inr = couplings @ np.bincount(own, busy * snr)
        return scheme.frame_success(pair.source, predict(scheme, pair, hops, inr[own]), bits)

    directs = (pair.direct, *pair.further_direct)
    from_tag, *further = map(turned, directs, (channel.from_tag, *channel.further_from_tag))
    shifted = replace(channel, from_tag=from_tag, further_from_tag=tuple(further))
    return np.asarray(np.abs(delivery(shifted) - delivery(channel)) > _TELLING_CHANGE)
