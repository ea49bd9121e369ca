"""The reader of Ryu and Kim. The table of error rates comes from an independent simulation."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from ambient_net.channel.fading import rayleigh
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.reader import Reader
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.curve import ber_curve, clopper_pearson
from ambient_net.schemes.monostatic import Monostatic, chain, receiver
from ambient_net.schemes.monostatic.estimation import Estimator, Prior
from ambient_net.schemes.monostatic.tag import optimal_pilots

PAPER_SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "papers/ryu.py"))

READER = Reader(name="reader", frequency=2.45e9)
TAG = TagHardware.parse("semi-passive")
PAIR = RadioPair(READER, READER, TAG, Taps(np.zeros(0, complex), np.zeros(0)))
TABLE = [
    (None, "bpsk", [5.85e-2, 2.66e-2, 1.11e-2]),
    (-np.inf, "ook", [1.31e-1, 6.79e-2, 3.15e-2]),
    (7, "bpsk", [9.47e-3, 1.89e-3, 4.2e-4]),
    (7, "ook", [5.44e-2, 1.31e-2, 2.62e-3]),
    (10, "bpsk", [2.35e-3, 1.38e-4]),
    (10, "ook", [3.49e-2, 4.0e-3, 2.5e-4]),
    (14, "bpsk", [2.81e-4]),
    (14, "ook", [2.16e-2, 7.3e-4]),
]


def snr_for(scheme, ber):
    return optimize.brentq(lambda snr_db: np.log(scheme.curve(np.array([snr_db]))[0] / ber), -20, 50)


def predict(scheme, gain, interference=0.0, ends=PAIR):
    hop = np.full((1, 1), gain + 0j)
    return scheme.performance(ends, CascadedChannel(np.zeros(1), hop, hop, np.zeros(1), np.zeros(1)), interference)


def signal(scheme, snr_db, bits, rng, **keys):
    gain = 10 ** ((snr_db - predict(scheme, 1).snr_db[0]) / 40)
    hop = Taps(np.array([gain * np.exp(2j * np.pi * rng.random())]), np.array([3e-8]))
    return TagSignal(rng.integers(2, size=bits, dtype=np.uint8), hop, hop, TAG, **keys), gain


def evm(scheme, snr, leak, rng):
    parameters = scheme.parameters()
    bits = rng.integers(2, size=20 * parameters.frame.payload, dtype=np.uint8)
    paths = np.sqrt(snr) * np.exp(2j * np.pi * rng.random((20, 1)))
    reception, _ = chain.send(parameters, bits, paths, leak, parameters.channel_estimator(snr), rng)
    return receiver.evm(reception.equalised.ravel(), parameters.levels[bits])


@pytest.mark.parametrize(("k_factor_db", "modulation", "expected"), TABLE)
def test_the_double_rician_table(k_factor_db, modulation, expected):
    options = {"k_factor_db": k_factor_db, "modulation": modulation, "estimator": "perfect"}
    snr_db = [10, 15, 20][: len(expected)]
    assert ber_curve("monostatic", snr_db, **options).ber.values == pytest.approx(expected, rel=0.03)
    counted = ber_curve("monostatic", snr_db, "waveform", bits=30_000, **options)
    low, high = clopper_pearson(counted.errors.values, counted.bits.values, 0.999)
    assert np.all((low < expected) & (expected < high))


@pytest.mark.parametrize(
    ("modulation", "estimator", "drift"),
    [("bpsk", "ls", 0), ("bpsk", "lmmse", 45), ("ook", "ls", 45), ("ook", "lmmse", 0)],
)
def test_model_and_whole_receiver_agree_within_a_decibel(modulation, estimator, drift, rng):
    scheme = Monostatic(modulation=modulation, estimator=estimator, phase_drift=drift, k_factor=14)
    for rate in (1e-1, 1e-3):
        errors, sent = scheme.trial(snr_for(scheme, rate), 30_000 if rate > 1e-2 else 150_000, rng)
        assert snr_for(scheme, errors / sent) == pytest.approx(snr_for(scheme, rate), abs=1)


def test_the_estimators_are_eq_28_38_and_41(rng):
    pilots = np.array([1.0, -1, -1, 1] * 3)
    times = np.arange(3.0, 15)
    origin = np.zeros(1)
    received = rayleigh((5, 12), rng)
    s0, s1, s2 = (np.sum(times**power) for power in range(3))
    t0 = received @ pilots
    t1 = received @ (times * pilots)
    prior = Prior(0.7 + 0.1j, 0.5, 0.01)
    b00 = 1 / 0.5 + s0
    b11 = 1 / 0.01 + s2
    a0 = t0 + prior.mean / 0.5
    for slope, known, expected in (
        (True, None, (s2 * t0 - s1 * t1) / (s0 * s2 - s1**2)),
        (True, prior, (b11 * a0 - s1 * t1) / (b00 * b11 - s1**2)),
        (False, None, t0 / s0),
        (False, prior, (0.5 * t0 + prior.mean) / (0.5 * s0 + 1)),
    ):
        channel, offset = Estimator(pilots, times, slope, known)(received + 100j, origin)
        assert channel[:, 0] == pytest.approx(expected)
        assert offset[:, 0] == pytest.approx(received.mean(axis=1) + 100j)


@pytest.mark.parametrize("modulation", ["ook", "bpsk"])
@pytest.mark.parametrize("estimator", ["ls", "lmmse"])
def test_under_drift_the_slope_aware_estimators_beat_the_plain_ones(modulation, estimator, rng):
    aware, plain = (
        evm(Monostatic(modulation=modulation, estimator=estimator, phase_drift=45, phase_slope=slope), 1e3, 400, rng)
        for slope in (True, False)
    )
    assert aware < plain / 2


def test_evm_worsens_as_isolation_falls(rng):
    scheme = Monostatic()
    results = []
    for isolation_db in (40, 30, 20, 10):
        reader = Reader(name="reader", frequency=2.45e9, isolation=isolation_db)
        snr = 10 ** (predict(scheme, 0.03, ends=replace(PAIR, source=reader, receiver=reader)).snr_db[0] / 10)
        results.append(evm(scheme, snr, np.sqrt(snr) * 10 ** (-isolation_db / 20) / 0.03**2 / TAG.reflection, rng))
    assert np.all(np.diff(results) > 0)
    assert results[-1] == pytest.approx(1 / np.sqrt(snr), rel=0.15)


def test_the_frequency_offset_is_found_near_the_cramer_rao_bound(rng):
    steps = rng.uniform(-0.3, 0.3, 200)
    found = receiver.phase_step(np.exp(1j * np.outer(steps, np.arange(2000))) + rayleigh((200, 2000), rng))
    assert np.std(found - steps) < 1.6 * np.sqrt(6 / 2000**3)


def test_the_error_splits_into_magnitude_and_phase(rng):
    channel, estimate = rayleigh((2, 1000), rng)
    assert sum(PAPER_SCRIPT["error_split"](estimate, channel)) == pytest.approx(
        np.mean(np.abs(estimate - channel) ** 2)
    )
    assert PAPER_SCRIPT["error_split"](channel * 1j, channel)[0] == pytest.approx(0)
    assert PAPER_SCRIPT["error_split"](channel * 2, channel)[1] == pytest.approx(0)


@pytest.mark.parametrize(("snr", "length"), [(0.3, 256), (10, 512), (1000, 8192)])
def test_the_optimal_pilots_are_those_of_a_full_search(snr, length):
    pilots = np.arange(1, length)
    best = pilots[np.argmax((1 - pilots / length) * np.log2(1 + snr * pilots / (pilots + 1)))]
    assert optimal_pilots(snr, length, 1) in (best, best + 1)
    assert PAPER_SCRIPT["constrained_pilots"](snr, length, 1, target_snr=snr * 99.5 / 100.5) == 100
    assert PAPER_SCRIPT["constrained_pilots"](snr, length, 4, target_snr=2 * snr, least_payload=0.75) == length // 16


def test_energy_per_bit_with_the_switch():
    assert PAPER_SCRIPT["energy_per_bit"](TAG, Monostatic().bit_rate(READER)) * 1e12 == pytest.approx(336)


@pytest.mark.parametrize(
    "options", [{}, {"modulation": "ook", "estimator": "lmmse"}, {"estimator": "perfect"}, {"slots": 1}]
)
def test_strong_tags_in_tdma_are_read_whatever_their_length_and_clock(options, rng):
    scheme = Monostatic(**options, frequency_offset="-40 kHz", phase_drift=20)
    for snr_db in (25, 75):  # the second drowns the leak
        tags = [
            signal(scheme, snr_db, bits, rng, start=7 + turn * 3e-3 + rng.random() * 1e-5, clock_error_ppm=100)[0]
            for turn, bits in enumerate((0, 1, 97, 1500))
        ]
        for read, sent in zip(scheme.exchange(PAIR, tags, rng), tags, strict=True):
            assert np.array_equal(read, sent.bits)


@pytest.mark.parametrize("modulation", ["ook", "bpsk"])
def test_a_position_on_the_map_agrees_with_its_waveform(modulation, rng):
    scheme = Monostatic(modulation=modulation)
    sent, gain = signal(scheme, 11 if modulation == "ook" else 5, 40_000, rng, start=0.3e-6)
    measured = np.mean(scheme.exchange(PAIR, [sent], rng)[0] != sent.bits)
    assert predict(scheme, gain * 10**0.025).ber[0] < measured < predict(scheme, gain / 10**0.025).ber[0]


def test_two_tags_at_once_collide(rng):
    scheme = Monostatic()
    tags = [signal(scheme, snr_db, 2000, rng, start=start)[0] for snr_db, start in ((20, 0), (30, 1e-4))]
    read = scheme.exchange(PAIR, tags, rng)
    assert np.mean(read[0] != tags[0].bits) > 0.1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pilots": 200}, "no room for data"),
        ({"pilots": 3}, "multiple of 2"),
        ({"frequency_offset": "1 MHz"}, "250 kHz"),
    ],
)
def test_options_that_cannot_work_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        Monostatic.parse(options)
