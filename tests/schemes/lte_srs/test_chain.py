from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from ambient_net.channel.fading import exponential_taps
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.lte import BaseStation, Phone
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.curve import ber_curve, clopper_pearson
from ambient_net.schemes.lte_srs import LteSrs
from ambient_net.schemes.lte_srs.chain import CurveSimulation
from ambient_net.units import from_db

PHONE = Phone(name="ue", frequency="782 MHz")
STATION = BaseStation(name="bs")
PROTOTYPE = TagHardware.parse("liao")
FLAT = RadioPair(PHONE, STATION, PROTOTYPE, Taps.flat(1e-5))


def signal(ratio, bits, rng, **more):
    return TagSignal(rng.integers(0, 2, bits, dtype=np.uint8), Taps.flat(ratio), FLAT.direct, PROTOTYPE, **more)


def predict(scheme, pair, tag, interference=0.0):
    offsets = scheme.sounding.frequencies()
    to_tag = tag.to_tag.response(offsets)[None]
    from_tag = tag.from_tag.response(offsets)[None]
    return scheme.performance(pair, CascadedChannel(offsets, to_tag, from_tag, np.zeros(1), np.zeros(1)), interference)


def pinned(scheme, pair, tag, ber):
    """The link at the SNR where the model gives that BER."""
    snr_db = optimize.brentq(lambda snr: predict(scheme, replace(pair, snr_db=snr), tag).ber[0] - ber, -30, 90)
    return replace(pair, snr_db=snr_db)


def measure(scheme, pair, tags, rng):
    return np.array(
        [np.mean(read != tag.bits) for read, tag in zip(scheme.exchange(pair, tags, rng), tags, strict=True)]
    )


def loss_db(ber, reference):
    return 20 * np.log10(stats.norm.isf(reference) / stats.norm.isf(ber))


@pytest.mark.parametrize(
    ("modulation", "expected"), [("bpsk", [0.1150, 0.0126]), ("fsk", [0.198, 0.0568]), ("dbpsk", [0.204, 0.0249])]
)
def test_samples_give_independently_simulated_values(modulation, expected):
    result = ber_curve("lte-srs", [5, 10], "waveform", bits=3000, modulation=modulation, scatter_ratio=0.0302)
    low, high = clopper_pearson(result.errors.values, result.bits.values, 0.999)
    assert np.all((low < expected) & (expected < high))


def test_energies_are_noncentral_chi_square_and_the_detectors_agree(rng):
    scheme = LteSrs()
    simulation = CurveSimulation(scheme.sounding, scheme.keying(250), "correlation", 2.0)
    sent = rng.integers(0, 2, 2000, np.uint8)
    energies = simulation.send(sent, -0.04 + 0.02j, rng)
    reflecting = energies.reshape(-1, 4)[sent == 1, ::2].ravel()
    assert stats.kstest(2 * reflecting, stats.ncx2(576, 576 * 2 * abs(0.96 + 0.02j) ** 2).cdf).pvalue > 0.001
    correlated = simulation.detect(energies, -0.04 + 0.02j)
    assert np.mean(correlated != sent) < 0.15
    for detector in ("square-root", "square", "optimal"):
        assert np.mean(replace(simulation, detector=detector).detect(energies, -0.04 + 0.02j) != correlated) < 0.01


@pytest.mark.parametrize(("modulation", "tolerance"), [("bpsk", 0.12), ("dbpsk", 0.025), ("fsk", 0.025)])
def test_fading_frames_follow_the_model(rng, modulation, tolerance):
    """Errors come in bursts, so the tolerances are three standard errors of the mean over 40 frames."""
    scheme = LteSrs(modulation=modulation, doppler="1 Hz", bandwidth="1.4 MHz")
    errors, bits = scheme.trial(33, 3200, rng)
    assert errors / bits == pytest.approx(scheme.curve(np.array([33.0]))[0], abs=tolerance)


@pytest.mark.parametrize("spot", range(20))
def test_model_is_within_a_decibel_of_samples_in_multipath(spot):
    """A tag by the phone shares the phone's paths, each turned a little. One by the base station mirrors that."""
    rng = np.random.default_rng(spot)
    scheme = LteSrs()
    direct = exponential_taps(rng.choice([30e-9, 150e-9, 400e-9]), rng, delay=rng.uniform(0.3e-6, 3e-6)).scaled(1e-5)
    far = Taps(direct.gains * np.exp(1j * rng.normal(0, 1, 40)), direct.delays + rng.uniform(0, 3e-9, 40))
    near = exponential_taps(20e-9, rng, k_factor=5, delay=2e-9).scaled(0.04 * np.exp(2j * np.pi * rng.random()))
    tag = signal(0, 1500, rng, start=rng.integers(100) * 2e-3)
    tag = replace(tag, to_tag=near, from_tag=far) if spot % 2 else replace(tag, to_tag=far, from_tag=near)
    pair = pinned(scheme, replace(FLAT, direct=direct), tag, 0.07)
    above, below = (predict(scheme, replace(pair, snr_db=pair.snr_db + step), tag).ber[0] for step in (-1, 1))
    assert below < measure(scheme, pair, [tag], rng)[0] < above


@pytest.mark.parametrize(("gain", "ratio"), [(1e-6, 0.04), (1e-2, 0.0025)])  # thermal noise; the ceiling on SNR
def test_samples_follow_the_link_budget(rng, gain, ratio):
    scheme = LteSrs()
    pair = replace(FLAT, direct=Taps.flat(gain))
    tag = replace(signal(ratio, 1500, rng), from_tag=pair.direct)
    expected = predict(scheme, pair, tag).ber[0]
    low, high = clopper_pearson(round(1500 * measure(scheme, pair, [tag], rng)[0]), 1500, 0.999)
    assert 0 < low < expected < high < 0.3


def test_four_tags_are_read_at_once_and_collide_on_one_frequency(rng):
    scheme = LteSrs(symbol_time="80 ms", bandwidth="1.4 MHz")  # a narrow channel has fewer samples to make
    frequencies = np.array(scheme.switch_frequencies(PHONE, STATION, []))
    tags = [
        signal(0.03, 2500, rng, switch_frequency=f, start=rng.uniform(0, 0.3), clock_error_ppm=rng.uniform(-30, 30))
        for f in frequencies
    ]
    pair = pinned(scheme, FLAT, tags[0], 0.03)
    snr = from_db(predict(scheme, pair, tags[0]).snr_db[0])
    together = measure(scheme, pair, tags, rng)
    assert np.all(loss_db(together, 0.03) < 1.5)
    for frequency, measured in zip(frequencies, together, strict=True):
        others = snr * scheme.coupling(PHONE, frequency, frequencies[frequencies != frequency]).sum()
        assert abs(loss_db(measured, predict(scheme, pair, tags[0], others).ber[0])) < 1

    forced = [replace(tag, bits=tag.bits[:300], switch_frequency=frequencies[0]) for tag in tags]
    assert measure(scheme, pair, forced, rng).min() > 0.1
    assert predict(scheme, pair, tags[0], 3 * snr).ber[0] > 0.1


def test_unpowered_tags_and_unseen_frequencies_give_random_bits(rng):
    hungry = replace(signal(0.05, 400, rng), hardware=TagHardware(sensitivity="10 dBm"))
    unseen = signal(0.05, 400, rng, switch_frequency=500, start=3600.0003)
    received = signal(0.05, 400, rng, start=-20)
    np.testing.assert_allclose(measure(LteSrs(), FLAT, [hungry, unseen, received], rng), [0.5, 0.5, 0], atol=0.1)
    assert LteSrs().exchange(FLAT, [], rng) == []


def test_a_tag_is_read_without_a_direct_path(rng):
    dark = replace(FLAT, direct=Taps(np.zeros(0, complex), np.zeros(0)))
    tag = replace(signal(0.1, 80, rng), from_tag=Taps(np.array([1e-5 + 0j]), np.array([30e-6])))
    assert measure(LteSrs(modulation="fsk"), dark, [tag], rng) == 0
