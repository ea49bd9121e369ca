"""The INR under a TDMA schedule, against sums over every pair of tags."""

import numpy as np
import pytest

from ambient_net.link.allocation.occupancy import Occupancy, ReceiveChannel


@pytest.mark.parametrize("random_access", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_worst_and_typical_inr_equal_sums_over_the_other_tags(seed, random_access):
    rng = np.random.default_rng(seed)
    slot = rng.permutation(np.arange(20) % 7)
    frame_of_slot = np.array([0, 0, 0, 1, 2, 2, 0])
    has_data = rng.random((20, 5)) < 0.7
    sending = has_data & (rng.random((20, 5)) < 0.5)
    subcarrier = np.arange(20) % 3
    couplings = rng.random((3, 20))
    snr = rng.exponential(size=(20, 5))
    channels = [ReceiveChannel(np.flatnonzero(subcarrier == index), couplings[index]) for index in range(3)]
    occupancy = Occupancy(slot, frame_of_slot, has_data, sending, random_access)
    worst = occupancy.worst_inr(channels, snr)
    typical = occupancy.typical_inr(channels, snr)
    frame = frame_of_slot[slot]
    for tag in range(20):
        inr = couplings[subcarrier[tag], :, None] * snr
        inr[tag] = 0
        own_slot = slot == slot[tag]
        expected = inr[own_slot].sum(axis=0)
        for other in {0, 1, 2} - {frame[tag]}:
            expected += np.max([inr[slot == each].sum(axis=0) for each in set(slot[frame == other])], axis=0)
        assert worst[tag] == pytest.approx(expected)
        in_turns = (inr * has_data)[own_slot].sum(axis=0) + (inr * sending)[frame != frame[tag]].sum(axis=0)
        assert typical[tag] == pytest.approx((inr * sending).sum(axis=0) if random_access else in_turns)
