import re
import warnings

import numpy as np
import pytest

import ambient_net as an
from ambient_net import InputError, InputWarning
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.reader import Reader
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.gen2 import Gen2
from ambient_net.units import from_db

NO_PATH = Taps(np.zeros(0, complex), np.zeros(0))


def scenario(reader=(), link=(), others=()):
    radio = {"name": "r", "kind": "reader", "position": [0, 0, 1.5], "region": "fcc", "power": "36 dBm EIRP"}
    return {
        "radios": [radio | dict(reader), *others],
        "links": [{"scheme": "gen2", "source": "r"} | dict(link)],
        "coverage": {"area": [[1, 0], [40, 0.1]], "resolution": 0.1, "tolerance": 0, "target_ber": 1e-3},
    }


def along_x(*arguments, **keys):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return an.coverage(scenario(*arguments, **keys)).isel(link=0, y=0)


def reach(line):
    return float(line.x[line.reliability > 0.5].max())


def pair_of(**reader):
    radio = Reader.parse({"name": "r", "position": [0, 0, 1], "frequency": "915 MHz", "power": "30 dBm"} | reader)
    return RadioPair(radio, radio, TagHardware.parse("ucode-9"), NO_PATH)


def channel_of(gains):
    gains = np.array(gains, complex)
    return CascadedChannel(np.zeros(gains.shape[1]), gains, gains, np.zeros(len(gains)), np.zeros(len(gains)))


def test_a_tag_of_minus_24_dbm_wakes_out_to_26_metres():
    line = along_x({"sensitivity": "-100 dBm"})
    assert reach(line) == pytest.approx(26.1, abs=0.11)
    assert line.first_failure.sel(x=[20, 30], method="nearest").values.tolist() == [0, 1]


def test_each_of_the_three_steps_can_fail_first():
    line = along_x({"sensitivity": "-70 dBm"}, {"tag": {"preset": "ucode-9", "command_sensitivity": "-18 dBm"}})
    assert line.first_failure.sel(x=[5, 14, 20, 30], method="nearest").values.tolist() == [0, 3, 2, 1]
    assert np.array_equal(line.reliability == 1, line.first_failure == 0)
    # The radar equation: 36 dBm + 2·2.15 dBi − 6 dB − 2·(31.68 dB + 20·log d) = −70 dBm.
    assert reach(line) == pytest.approx(10 ** ((36 + 4.3 - 6 - 63.36 + 70) / 40), abs=0.11)


def test_a_preset_reader_needs_more_at_a_higher_rate():
    assert Reader(name="r", preset="r700").sensitivity_at(20e3) == pytest.approx(from_db(-93 - 30))
    assert Reader(name="r", preset="r420").sensitivity_at(200e3) == pytest.approx(from_db(-74 - 30))


def test_a_hopping_reader_needs_one_good_channel():
    link = Gen2().performance(pair_of(preset="r700"), channel_of([[0.001, 0.01, 0.001], [0.001] * 3, [0] * 3]))
    assert link.ber.tolist() == pytest.approx([0, 0.5, 0.5], abs=1e-6)
    assert link.incident.tolist() == pytest.approx([1e-4, 1e-6, 0])


def test_another_reader_on_the_channel_jams_fm0_far_more_than_miller():
    own = {"region": None, "frequency": "915 MHz", "preset": "r700"}
    other = {"name": "o", "kind": "reader", "position": [-30, 0, 1.5], "frequency": "915 MHz"}

    def rise_db(encoding, **keys):
        link = {"encoding": encoding}
        return float((along_x(own, link).snr_db - along_x(own, link, [other | keys]).snr_db)[0])

    assert rise_db("fm0") > 40 > 15 > rise_db("miller4") > 0
    assert rise_db("fm0", frequency="920 MHz") < 10
    assert rise_db("fm0", port_of="r") == 0


@pytest.mark.parametrize(
    ("options", "snr_db", "bits"),
    [
        ({"encoding": "fm0", "tari": "6.25 us", "blf": "640 kHz"}, 2.5, 8000),
        ({"encoding": "fm0", "tari": "25 us", "blf": "40 kHz"}, 6.5, 16_000),
        ({"encoding": "fm0", "tari": "12.5 us", "blf": "400 kHz"}, 1.5, 25_000),
        ({"encoding": "miller2"}, 9, 16_000),
        ({"encoding": "miller4"}, 2, 3000),
        ({"encoding": "miller8", "blf": "160 kHz", "pilot": True}, 6, 3000),
    ],
)
def test_model_and_waveform_agree_within_a_decibel(options, snr_db, bits, rng):
    scheme = Gen2.parse(options)
    errors, sent = scheme.trial(snr_db, bits, rng)
    worse, better = scheme.curve(snr_db + np.array([-1, 1]))
    assert better < errors / sent < worse


def test_a_strong_tag_captures_a_collision_and_an_unpowered_one_is_silent(rng):
    pair = pair_of(preset="r700")

    def signal(gain, start):
        taps = Taps(np.array([gain], complex), np.zeros(1))
        return TagSignal(rng.integers(2, size=64, dtype=np.uint8), taps, taps, pair.tag, start=start)

    tags = [signal(0.03, 0), signal(0.015j, 0), signal(0.015, 5e-3), signal(0.002, 10e-3)]
    received = Gen2().exchange(pair, tags, rng)
    assert [np.array_equal(bits, tag.bits) for bits, tag in zip(received, tags, strict=True)] == [
        True,
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"tari": "5 us"}, "6.25 µs to 25 µs"),
        ({"blf": "700 kHz"}, "40 kHz to 640 kHz"),
        ({"encoding": "miller16"}, "miller"),
        ({"session": 4}, "3 or less"),
        ({"q": 16}, "15 or less"),
        ({"dwell": "1 s"}, "400 ms or less"),
    ],
)
def test_forbidden_settings_are_refused(options, cure):
    with pytest.raises(InputError, match=cure):
        an.load(scenario(link=options))


@pytest.mark.parametrize(("tari", "blf"), [("25 us", "640 kHz"), ("6.25 us", "40 kHz"), ("12.5 us", "640 kHz")])
def test_the_values_that_a_refusal_offers_do_work(tari, blf):
    with pytest.raises(InputError) as refusal:
        Gen2.parse({"tari": tari, "blf": blf})
    offered = re.fullmatch(r"Give a blf of (.*) to (.*), or a tari of (.*) to (.*)\.", refusal.value.cure).groups()
    for options in [{"tari": tari, "blf": each} for each in offered[:2]] + [
        {"tari": each, "blf": blf} for each in offered[2:]
    ]:
        timing = Gen2.parse(options).timing
        assert 1.0999 < timing.trcal / timing.rtcal < 3.0001


def test_regions_give_channels_and_limits():
    def reader(**keys):
        return an.load(scenario({"region": "etsi", "power": "2 W ERP"} | keys)).radios["r"]

    with warnings.catch_warnings(action="error"):
        assert reader().channels == (865.7e6, 866.3e6, 866.9e6, 867.5e6)
        assert reader(frequency="866.3 MHz", antenna="panel").channels == (866.3e6,)
        assert len(reader(region="fcc", frequency="902.75 MHz", power="36 dBm EIRP").channels) == 50
    with pytest.warns(InputWarning, match=r"0\.8 dB over the limit of 2 W ERP"):
        reader(power="30 dBm", antenna={"pattern": "panel", "gain": "7.5 dBi", "cable_loss": "1.5 dB"})
    with pytest.raises(InputError, match=r"865\.7 MHz to 867\.5 MHz"):
        reader(frequency="915 MHz")
    with pytest.raises(InputError, match="not a reader of its own"):
        reader(port_of="nobody")
