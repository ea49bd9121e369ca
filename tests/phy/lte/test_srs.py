from dataclasses import replace

import numpy as np
import pytest

from ambient_net.channel.samples import complex_noise, propagate
from ambient_net.channel.taps import Taps
from ambient_net.phy.lte.scfdma import ScFdmaDemodulator, ScFdmaModulator
from ambient_net.phy.lte.sounding import Sounding
from ambient_net.phy.lte.srs import SrsEstimator, SrsTransmitter


def test_a_subframe_is_the_sum_of_clause_5_6_and_comes_back(rng):
    grid, symbols = complex_noise((2, 14, 72), 1, rng), np.arange(14)
    samples = ScFdmaModulator(128, symbols)(grid).numpy()
    tones = np.arange(-36, 36) + 0.5
    expected = [
        grid[:, symbol] @ np.exp(2j * np.pi * np.outer(tones, np.arange(-prefix, 128)) / 128)
        for symbol, prefix in enumerate([10, 9, 9, 9, 9, 9, 9] * 2)
    ]
    assert samples.shape == (2, 1920)
    np.testing.assert_allclose(samples, np.hstack(expected) / np.sqrt(128), atol=1e-5)
    np.testing.assert_allclose(ScFdmaDemodulator(128, 72, symbols)(samples), grid, atol=1e-5)


@pytest.mark.parametrize(
    "sounding",
    [Sounding(), Sounding(25, 2, 1, 0, comb=1, cyclic_shift=3, period=5, offset=2, cell_id=77, group_hopping=True)],
)
def test_estimate_is_the_channels_frequency_response(sounding):
    taps = Taps(np.array([1, 0.6j, -0.3]), np.array([1.03e-6, 1.6e-6, 2.77e-6]))
    subframes = sounding.subframes(12)
    received = propagate(SrsTransmitter(sounding)(subframes).numpy(), taps, sounding.sample_rate)
    estimates = SrsEstimator(sounding)(received, subframes)
    np.testing.assert_allclose(estimates, taps.response(sounding.frequencies(subframes)), atol=0.01)


def test_combs_and_cyclic_shifts_keep_phones_apart():
    phones = [replace(Sounding(), comb=comb, cyclic_shift=shift) for comb in (0, 1) for shift in (0, 2, 4, 6)]
    channels = [Taps(np.array([1j**n]), np.array([(1 + 0.3 * n) * 1e-6])) for n in range(8)]
    sent = [SrsTransmitter(phone)(np.zeros(1, int)).numpy() for phone in phones]
    received = sum(propagate(samples, taps, 15.36e6) for samples, taps in zip(sent, channels, strict=True))
    for phone, taps in zip(phones, channels, strict=True):
        delays = np.fft.ifft(SrsEstimator(phone)(received, 0).numpy())
        delays[:, 63:-9] = 0  # of 288 delays, the other three cyclic shifts have these
        error = np.fft.fft(delays) - taps.response(phone.frequencies())
        assert np.mean(np.abs(error) ** 2) < 0.03
