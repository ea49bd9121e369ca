import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.samples import complex_noise
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.lte import BaseStation, Phone
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError, InputWarning
from ambient_net.phy import tail_biting
from ambient_net.phy.lte import convolutional
from ambient_net.phy.lte.downlink.transmitter import Transmitter
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.lte_crs import LteCrs

NARROW = {"bandwidth": "1.4 MHz", "symbol_time": "4 ms"}
MAST = BaseStation(name="mast", frequency=751e6)
OTHER = BaseStation(name="other", frequency=751e6)
PHONE = Phone(name="phone")
IDEAL = TagHardware()


@pytest.mark.parametrize(
    ("options", "target", "bits"),
    [
        ({}, 1e-1, 800),
        (NARROW, 1e-1, 2000),
        (NARROW, 1e-3, 24_000),
        (NARROW | {"ports": 1}, 1e-2, 4000),
        (NARROW | {"modulation": "dbpsk"}, 1e-2, 4000),
        (NARROW | {"modulation": "bpsk"}, 1e-2, 4000),
        (NARROW | {"code": "convolutional"}, 2e-2, 4000),
    ],
)
def test_model_and_waveform_agree_within_1_db(options, target, bits, rng):
    scheme = LteCrs.parse(options)
    grid = np.arange(-10, 40, 0.05)
    sinr_db = np.interp(-target, -scheme.curve(grid), grid)
    errors, sent = scheme.trial(sinr_db, bits, rng)
    low, high = scheme.curve(sinr_db + np.array([1, -1]))
    assert low < errors / sent < high


def test_the_codes_distances_by_trying_all_short_events():
    bits = ((np.arange(1, 2**16, 2)[:, None] >> np.arange(24)) & 1).astype(np.uint8)
    weights = convolutional.encode(bits).sum(axis=1)
    distances = tail_biting.DISTANCES[:6]
    assert weights.min() == tail_biting.DISTANCES[0]
    assert [np.sum(weights == distance) for distance in distances] == tail_biting.EVENTS[:6].tolist()
    assert [bits[weights == distance].sum() for distance in distances] == tail_biting.EVENT_BIT_ERRORS[:6].tolist()


def predicted(scheme, pair, to_tag, from_tag, further=()):
    offsets = scheme.band(MAST).offsets(24)
    forward, back, *others = (taps.response(offsets)[None] for taps in (to_tag, from_tag, *further))
    return scheme.performance(pair, CascadedChannel(offsets, forward, back, np.zeros(1), np.zeros(1), tuple(others)))


def test_the_link_budget_by_hand():
    # 46 dBm less 120 dB, against noise of −174 dBm/Hz + 9 dB in 9 MHz and a fully loaded cell at −80 dBm.
    sinr_db = -74 - 10 * np.log10(10**-9.546 + 10**-8 + 2 * 10**-3.5 * 10**-7.4)
    scheme = LteCrs(load=1)
    paths = Taps.flat(1e-6), Taps.flat(0.0302)
    pair = RadioPair(MAST, PHONE, IDEAL, paths[0], neighbours=((OTHER, 1e-11),))
    assert predicted(scheme, pair, *paths).ber == pytest.approx(scheme.curve(np.array([sinr_db])), rel=0.02)
    elsewhere = RadioPair(MAST, PHONE, IDEAL, paths[0], neighbours=((BaseStation(name="b", frequency=806e6), 1e-11),))
    assert predicted(scheme, elsewhere, *paths).ber < 1e-20
    stated = predicted(LteCrs(sir="6 dB"), elsewhere, *paths)
    assert stated.ber == pytest.approx(predicted(scheme, pair, *paths).ber, rel=0.02)


def test_multipath_two_elements_and_another_cell_as_samples(rng):
    scheme = LteCrs.parse(NARROW | {"load": 0.3})
    direct = Taps(np.array([1e-5, 6e-6j]), np.array([1e-6, 1.8e-6]))
    backs = Taps.flat(0.04), Taps.flat(-0.03)
    pair = RadioPair(MAST, PHONE, IDEAL, direct, neighbours=((OTHER, 1e-9),), further_direct=(direct,))
    errors = 0
    for bits in rng.integers(0, 2, (20, 80), dtype=np.uint8):
        tag = TagSignal(bits, direct, backs[0], IDEAL, start=rng.random(), further_from_tag=backs[1:])
        errors += np.sum(scheme.exchange(pair, [tag], rng)[0] != bits)
    low, high = (
        predicted(
            scheme,
            RadioPair(MAST, PHONE, IDEAL, direct, None, ((OTHER, watts),), (direct,)),
            direct,
            *backs[:1],
            backs[1:],
        )
        for watts in (0.8e-9, 1.25e-9)
    )
    assert 0.005 < low.ber < errors / 1600 < high.ber


def test_the_tags_of_a_frequency_plan_are_read_at_once(rng):
    scheme = LteCrs.parse({"bandwidth": "1.4 MHz", "symbol_time": "40 ms"})
    frequencies = scheme.switch_frequencies(MAST, PHONE, [])
    assert len(frequencies) >= 4 and 250 < min(frequencies) < max(frequencies) < 1000
    hardware = TagHardware(clock_ppm=200)
    tags = [
        TagSignal(bits, Taps.flat(1), Taps.flat(0.03), hardware, frequency, rng.random(), rng.uniform(-200, 200))
        for frequency, bits in zip(frequencies[:4], rng.integers(0, 2, (4, 24), dtype=np.uint8), strict=True)
    ]
    read = scheme.exchange(RadioPair(MAST, PHONE, hardware, Taps.flat(1), snr_db=20), tags, rng)
    np.testing.assert_array_equal(read, [tag.bits for tag in tags])


def switch(modulation, bits, symbol_time, tone, times):
    """One while the tag reflects. It is written from the scheme's page, and shares no code with the product."""
    header = [1, 1, 1, 0, 0, 1, 0] * 2 + [0, 0, 0, 1, 1, 0, 1]
    payload = (1 + np.cumsum(bits)) % 2 if modulation == "dbpsk" else bits
    index = np.floor(times / symbol_time).astype(int)
    one = np.array([*header, *payload]).take(index, mode="clip")
    reflects = tone * (1 + one) / 2 * times % 1 >= 0.5 if modulation == "fsk" else (tone * times % 1 < 0.5) == one
    return reflects * (index >= 0) * (index < len(header) + len(bits))


@pytest.mark.parametrize(
    ("modulation", "symbol_time", "tone", "bits"),
    [("fsk", 3e-3, 2 / 3e-3, [1, 0, 0, 1]), ("dbpsk", 2e-3, 500, [0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 1, 0, 1, 0, 0, 1])],
)
def test_a_tag_multiplied_onto_a_real_recording_is_read(data, modulation, symbol_time, tone, bits):
    samples = (np.fromfile(data / "waveforms/lte_739mhz_rtlsdr/capture.cu8", "u1").reshape(-1, 2) - 127.0) @ [1, 1j]
    times = np.arange(len(samples)) / 1.92e6 - 2.3e-3
    with_tag = samples * (1 + 0.2 * switch(modulation, bits, symbol_time, tone, times))
    read = LteCrs(modulation=modulation, symbol_time=symbol_time).read_recording(with_tag, len(bits))
    assert read[277].tolist() == bits


def test_the_second_port_reads_a_tag_in_a_null_of_the_first(rng):
    bits = rng.integers(0, 2, 16)
    ports = Transmitter(cell_id=11, ports=2).samples(0, 12, rng)
    reflects = switch("fsk", bits, 3e-3, 2 / 3e-3, np.arange(ports.shape[1]) / 1.92e6 - 4e-3)
    samples = ports[0] + 1j * ports[1] * (1 - 0.2 * reflects) + complex_noise(len(reflects), 0.05, rng)
    one, both = (LteCrs(symbol_time=3e-3, ports=count).read_recording(samples, 16)[11] for count in (1, 2))
    assert both.tolist() == bits.tolist() != one.tolist()


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"bandwidth": "8 MHz"}, '"1.4 MHz", "3 MHz", "5 MHz", "10 MHz", "15 MHz", "20 MHz"'),
        ({"ports": 4}, "Use 1 or 2"),
        ({"symbol_time": "2 ms"}, '"3 ms"'),
        ({"symbol_time": "10.4 ms"}, '"10 ms"'),
        ({"symbol_time": "5 s"}, '"1 s"'),
        ({"switch_frequency": "2 kHz"}, '"400 Hz", "600 Hz", "800 Hz"'),
        ({"code": "turbo"}, "convolutional"),
        ({"modulation": "ook"}, "fsk"),
    ],
)
def test_forbidden_settings_are_refused_with_those_that_work(options, cure):
    with pytest.raises(InputError, match=cure):
        LteCrs.parse(options)


@pytest.mark.parametrize("modulation", ["fsk", "bpsk"])
def test_every_short_symbol_has_a_tone_under_1_khz(modulation):
    for milliseconds in range(2 + (modulation == "fsk"), 14):
        scheme = LteCrs(modulation=modulation, symbol_time=milliseconds / 1e3)
        for tone in scheme.switch_frequencies(MAST, PHONE, []):
            assert 250 < tone < 1000
            LteCrs(modulation=modulation, symbol_time=milliseconds / 1e3, switch_frequency=tone)


def test_a_cell_without_interference_is_warned_of():
    radios = [
        {"name": "mast", "kind": "lte-bs", "position": [0, 100, 20], "frequency": "751 MHz"},
        {"name": "sdr", "kind": "sdr", "position": [0, 0, 1]},
    ]
    with pytest.warns(InputWarning, match="best case"):
        an.load({"radios": radios, "links": [{"scheme": "lte-crs", "source": "mast", "receiver": "sdr"}]})
