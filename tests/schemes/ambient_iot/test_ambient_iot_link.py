"""The link model of Ambient IoT against the link budget, the standard's sensitivities and the waveform."""

import warnings
from collections import Counter

import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.lte import BaseStation
from ambient_net.devices.radios.reader import Reader
from ambient_net.devices.tag import TagHardware
from ambient_net.phy import tail_biting
from ambient_net.schemes import RadioPair, TagSignal
from ambient_net.schemes.ambient_iot import AmbientIot
from ambient_net.schemes.ambient_iot.chain import Reply, receive_replies
from ambient_net.units import from_db, from_dbm

DEVICE = {"sensitivity": "-36 dBm", "command_sensitivity": "-34 dBm", "reflection_loss": "6 dB"}
NO_PATH = Taps(np.zeros(0, complex), np.zeros(0))
LOSS_AT_1_M = 31.53  # dB, in free space at 900 MHz


def along_x(reader=(), link=(), others=()):
    radio = {"name": "r", "kind": "reader", "position": [0, 0, 1.5], "frequency": "900 MHz", "power": "30 dBm"}
    scenario = {
        "radios": [radio | dict(reader), *others],
        "links": [{"scheme": "ambient-iot", "source": "r", "tag": DEVICE} | dict(link)],
        "coverage": {"area": [[1, 0], [70, 0.1]], "resolution": 0.1, "tolerance": 0, "target_ber": 1e-3},
    }
    with warnings.catch_warnings(action="ignore", category=an.InputWarning):
        return an.coverage(scenario).isel(link=0, y=0)


def reach(line):
    return float(line.x[line.reliability > 0.5].max())


def test_each_of_the_three_steps_can_fail_first():
    line = along_x({"sensitivity": "-90 dBm"})
    assert line.first_failure.sel(x=[10, 30, 48, 60], method="nearest").values.tolist() == [0, 3, 2, 1]
    assert reach(line) == pytest.approx(10 ** ((30 - 6 - 2 * LOSS_AT_1_M + 90) / 40), abs=0.11)


def test_on_off_keying_loses_six_decibels():
    assert np.allclose(along_x().snr_db[:100] - along_x(link={"modulation": "ook"}).snr_db[:100], 6.02, atol=0.01)


def test_a_base_station_can_send_its_own_carrier():
    assert reach(along_x({"kind": "lte-bs"})) > 20


def test_commands_come_from_the_reader_and_power_from_the_carrier():
    carrier = {"name": "cw", "kind": "sdr", "position": [45, 1, 1.5], "frequency": "900 MHz", "power": "10 dBm"}
    link = {"source": "cw", "receiver": "r"}
    line = along_x({"sensitivity": "-120 dBm"}, link, [carrier])
    assert line.first_failure.sel(x=[30, 41, 45], method="nearest").values.tolist() == [1, 0, 2]
    assert reach(line) == pytest.approx(10 ** ((30 + 34 - LOSS_AT_1_M) / 20), abs=0.11)
    line = along_x({"sensitivity": "-120 dBm"}, link | {"commands_from": "source"}, [carrier])
    assert line.first_failure.sel(x=45, method="nearest") == 0


def test_the_distance_spectrum_is_that_of_the_code():
    """Follows every path that leaves the zero state, until it returns or is too heavy."""
    masks = [int(taps, 2) for taps in tail_biting.GENERATORS]
    events = Counter()
    bit_errors = Counter()
    paths = [(64, 0, 1)]
    while paths:
        register, weight, ones = paths.pop()
        weight += sum((register & mask).bit_count() % 2 for mask in masks)
        if weight <= tail_biting.DISTANCES[-1] and register == 1:
            events[weight] += 1
            bit_errors[weight] += ones
        elif weight <= tail_biting.DISTANCES[-1]:
            paths += [(register >> 1 | bit << 6, weight, ones + bit) for bit in (0, 1)]
    assert events == dict(zip(tail_biting.DISTANCES, tail_biting.EVENTS, strict=True))
    assert bit_errors == dict(zip(tail_biting.DISTANCES, tail_biting.EVENT_BIT_ERRORS, strict=True))


@pytest.mark.parametrize(
    ("options", "snr_db", "blocks"),
    [
        ({}, -3.6, 30),
        ({"shifts": 1}, -2, 120),
        ({"code": "none", "shifts": 8}, 0.5, 40),
        ({"code": "none", "bit_time": "1.389 us"}, 7.3, 250),
    ],
)
def test_model_and_waveform_agree_within_a_decibel(options, snr_db, blocks, rng):
    scheme = AmbientIot.parse(options)
    errors, sent = scheme.trial(snr_db, 96 * blocks, rng)
    worse, better = scheme.curve(snr_db + np.array([-1, 1]))
    assert better < errors / sent < worse


@pytest.mark.parametrize("kind", [Reader, BaseStation])
@pytest.mark.parametrize(
    ("options", "level_dbm"),
    [({"bit_time": "266.7 us", "shifts": 1}, -95.2), ({"bit_time": "1.389 us", "code": "none"}, -72.4)],
)
def test_the_reader_meets_the_sensitivity_of_a_base_station(kind, options, level_dbm, rng):
    scheme = AmbientIot.parse(options)
    receiver = kind(name="r")
    carrier = Taps(np.sqrt([from_dbm(-38) + 0j]), np.zeros(1))
    pair = RadioPair(kind.parse({"name": "cw", "power": "1 W"}), receiver, TagHardware(), carrier)
    noise = scheme.noise_per_bit(pair)
    replies = [Reply.drawn(96, 1, from_dbm(level_dbm) / noise, rng) for _ in range(30)]
    read = [receive_replies(scheme.timing, [each], np.sqrt(from_dbm(-38) / noise), rng)[0].is_valid for each in replies]
    assert np.mean(read) >= 0.9


@pytest.mark.parametrize("code", ["convolutional", "none"])
def test_a_near_device_drowns_a_far_one_where_the_model_says(code, rng):
    scheme = AmbientIot(code=code, shifts=(2, 4))
    for margin_db, is_read in ((4, True), (-6, False)):
        snr = from_db(np.arange(-5, 12, 0.1))
        needed = snr[np.argmax(scheme.block_success(snr, 96) > 0.9)]
        other = 1e3 / (needed * from_db(margin_db) * scheme.shift_couplings()[0, 1])
        runs = [[Reply.drawn(96, 2, 1e3, rng), Reply.drawn(96, 4, other, rng)] for _ in range(9)]
        assert (np.mean([receive_replies(scheme.timing, run, 0, rng)[0].is_valid for run in runs]) > 0.5) == is_read


def test_no_block_gets_through_without_a_signal():
    scheme = AmbientIot()
    assert scheme.block_success(from_db(np.array([-15.0, 10.0])), 16).tolist() == pytest.approx([0, 1], abs=1e-3)


def test_devices_answer_at_once_if_they_are_powered_and_commanded(rng):
    scheme = AmbientIot()
    reader = Reader.parse({"name": "r", "frequency": "900 MHz", "power": "30 dBm", "isolation": "68 dB"})
    pair = RadioPair(reader, reader, TagHardware.parse(DEVICE), NO_PATH)

    def signal(incident_dbm, shift, clock_error_ppm, **hardware):
        taps = Taps(np.sqrt([from_dbm(incident_dbm) + 0j]), np.array([3e-8]))
        bits = rng.integers(2, size=64, dtype=np.uint8)
        device = TagHardware.parse(DEVICE | hardware)
        return TagSignal(bits, taps, taps, device, shift / scheme.bit_time, clock_error_ppm=clock_error_ppm)

    tags = [
        signal(-28, 2, 1e5),
        signal(-31, 4, -1e5),
        signal(-30, 8, 0, sensitivity="-25 dBm"),
        signal(-30, 16, 0, command_sensitivity="-25 dBm"),
    ]
    received = scheme.exchange(pair, tags, rng)
    is_read = [np.array_equal(bits, tag.bits) for bits, tag in zip(received, tags, strict=True)]
    assert is_read == [True, True, False, False]
