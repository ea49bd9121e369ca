"""Which of a radio pair's subcarriers are the least noisy. The direct signal leaks more into some than into others."""

from dataclasses import replace

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.link.allocation.frequency_plan import subcarrier_set
from ambient_net.link.channel.propagation import propagation_of
from ambient_net.scenario import Link, Scenario
from ambient_net.schemes import CascadedChannel

# All three are assumptions.
_AS_QUIET_DB = 1.0
_MOST_COMPARED = 96
_COMPARED_FOR_SEARCH = 8


def quiet_subcarriers(
    scenario: Scenario, link: Link, source: Radio, receiver: Radio, offered: FloatArray
) -> FloatArray:
    """Those of the offered subcarriers on which a weak tag's SNR is within 1 dB of the best, in their order."""
    offered = offered[:_MOST_COMPARED]
    if len(offered) == 1:
        return offered
    pair = propagation_of(scenario).radio_pair(link, source, receiver)
    forward = np.ones((1, 1), complex)
    backscatter = np.full((1, 1), 1e-6, complex)
    channel = CascadedChannel(np.zeros(1), forward, backscatter, np.zeros(1), np.zeros(1))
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
