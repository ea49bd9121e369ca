"""Compares a radio pair's subcarriers. The direct signal leaks more into some than into others."""

from dataclasses import replace

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.allocation.frequency_plan import subcarrier_set
from ambient_net.link.channel.propagation import propagation_of
from ambient_net.scenario import Link, Scenario
from ambient_net.schemes import Band, CascadedChannel
from ambient_net.units import from_db

# These are assumptions.
_AS_QUIET_DB = 1.0
_MOST_COMPARED = 96
_COMPARED_FOR_SEARCH = 8
_WEAK_TAG_DB = -120.0  # gain of the cascaded channel
_ANY_TAG_DB = np.arange(-200.0, -20.0, 3.0)
_SAME_SNR_DB = 0.05
_SAME_BER = 0.1  # relative, which is what 0.05 dB makes of a BER of 0.001
_NEGLIGIBLE_BER = 1e-4  # of the target


def quiet_subcarriers(
    scenario: Scenario, link: Link, source: Radio, receiver: Radio, offered: FloatArray
) -> FloatArray:
    """Those of the offered subcarriers on which a weak tag's SNR is within 1 dB of the best, in their order."""
    offered = offered[:_MOST_COMPARED]
    if len(offered) == 1:
        return offered
    pair = propagation_of(scenario).radio_pair(link, source, receiver)
    channel = _flat_channel(np.array([_WEAK_TAG_DB]))
    snr_db = np.array([link.scheme.retuned(each).performance(pair, channel).snr_db[0] for each in offered.tolist()])
    return offered[~(snr_db < snr_db.max() - _AS_QUIET_DB)]


def on_quiet_subcarrier(scenario: Scenario, link: Link, source: Radio, receiver: Radio) -> Link:
    """The link tuned to the pair's first quiet subcarrier, so that a search overlooks no spot that works there.

    It is the link itself if that subcarrier is its own.
    """
    offered = subcarrier_set(scenario, link.scheme, source, receiver, _COMPARED_FOR_SEARCH)
    frequency = quiet_subcarriers(scenario, link, source, receiver, offered)[0]
    own = link.scheme.switch_frequencies(source, receiver, list(scenario.radios.values()))[:1]
    return link if own in ([], [frequency]) else replace(link, scheme=link.scheme.retuned(frequency))


def equivalent_subcarriers(
    scenario: Scenario, link: Link, source: Radio, receiver: Radio, subcarriers: FloatArray
) -> IntArray:
    """For each of the distinct, rising subcarriers, the index of one of them on which a lone tag does the same.

    Two are equivalent if the link model gives them the same SNR and BER at every strength of the channel, and both
    lie within one of the frequency samples that this site's fades need. One run of trials then serves all their tags.
    """
    if len(subcarriers) == 1:
        return np.zeros(1, int)
    propagation = propagation_of(scenario)
    pair = propagation.radio_pair(link, source, receiver)
    channel = _flat_channel(_ANY_TAG_DB)
    schemes = [link.scheme.retuned(each) for each in subcarriers.tolist()]
    results = [scheme.performance(pair, channel) for scheme in schemes]
    bands = [scheme.band(source) for scheme in schemes]
    negligible = _NEGLIGIBLE_BER * scenario.coverage.target_ber

    def are_equivalent(one: int, other: int) -> bool:
        between = Band(abs(bands[one].shift - bands[other].shift))
        return (
            bands[one].width == bands[other].width
            and len(propagation.offsets(between)) == 1
            and np.allclose(results[one].snr_db, results[other].snr_db, rtol=0, atol=_SAME_SNR_DB)
            and np.allclose(results[one].ber, results[other].ber, rtol=_SAME_BER, atol=negligible)
        )

    runs = [[0]]
    for index in range(1, len(subcarriers)):
        if are_equivalent(runs[-1][0], index):
            runs[-1].append(index)
        else:
            runs.append([index])
    return np.array([run[len(run) // 2] for run in runs for _ in run])


def _flat_channel(gains_db: FloatArray) -> CascadedChannel:
    """Cascaded channels of those (n,) gains. All the loss is on the backscatter link, so that any tag is excited."""
    backscatter = from_db(gains_db / 2).astype(complex)[:, None]
    no_delay = np.zeros(len(gains_db))
    return CascadedChannel(np.zeros(1), np.ones_like(backscatter), backscatter, no_delay, no_delay)
