"""The TDMA schedule: when each tag of a frequency plan is on the air."""

from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.link.allocation.frequency_plan import FrequencyPlan
from ambient_net.link.framing import ack_time, airtime, frame_bits
from ambient_net.scenario import Scenario

_GUARD = 0.02  # guard interval as a share of a tag's frame: an assumption


def slot_length_ratio(slots: float, clock_ppm: float) -> float:
    """Slot length as a multiple of the frame length: 1 + guard + 2 · clock error · slots.

    The excess is a guard interval plus the worst drift between two tags' clocks over one TDMA frame of so many slots.

    Example:
        >>> round(slot_length_ratio(10, clock_ppm=1000), 3)
        1.04
    """
    return 1 + _GUARD + 2e-6 * clock_ppm * slots


@dataclass(frozen=True, eq=False)
class TdmaSchedule:
    """Arrays over the tags. A tag that sends whenever it is ready has a TDMA frame of its own, with one slot."""

    tdma_frame: IntArray
    """A number for the tag's TDMA frame."""
    slot: IntArray
    """A number for its slot, which no slot of any other TDMA frame has."""
    slot_count: IntArray
    """Slots in its TDMA frame."""
    share: FloatArray
    """The share of those slots in which it may send: one of them, or under ALOHA its probability."""
    load: FloatArray
    """Reports that it makes in one TDMA frame. Above 1, some are never sent. Zero for a tag that always has data."""
    airtime: FloatArray
    """Seconds that one of its frames lasts, with its acknowledgement if it gets one."""
    period: FloatArray
    """Seconds that its TDMA frame lasts. Under ALOHA, the mean time between the slots that it takes."""

    @classmethod
    def of(cls, scenario: Scenario, plan: FrequencyPlan) -> "TdmaSchedule":
        tags = scenario.tags
        served = zip(tags, plan.serving_links, strict=True)
        airtimes = np.array([airtime(serving.link, serving.source, frame_bits(tag)) for tag, serving in served])
        settings = scenario.simulation
        if settings.retries:
            airtimes += [ack_time(serving.link, serving.source) for serving in plan.serving_links]
        clocks_ppm = np.array([serving.link.tag.clock_ppm for serving in plan.serving_links])
        tdma_frame = np.arange(len(tags))
        slot_number = np.arange(len(tags))
        slot_count = np.ones(len(tags), int)
        share = np.ones(len(tags))
        periods = airtimes.copy()
        for slots in plan.tdma_frames:
            members = np.concatenate(slots)
            tdma_frame[members] = members[0]
            slot_count[members] = len(slots)
            share[members] = settings.send_probability(len(slots))
            ratio = slot_length_ratio(len(slots), clocks_ppm[members].max())
            periods[members] = ratio * sum(airtimes[slot].max() for slot in slots) / (len(slots) * share[members])
            for slot in slots:
                slot_number[slot] = slot[0]
        load = periods / [tag.report_every or np.inf for tag in tags]
        return cls(tdma_frame, slot_number, slot_count, share, load, airtimes, periods)
