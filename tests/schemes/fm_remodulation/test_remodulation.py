import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.fm import FmReceiver, FmStation
from ambient_net.devices.radios.reader import Reader, Sdr
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError
from ambient_net.phy.fm.standard import Broadcast
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.fm_remodulation import FmRemodulation, chain, model
from ambient_net.units import from_db, to_db

PAPER_SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "papers/vougioukas.py"))

SCHEME = FmRemodulation()
SENSOR = SCHEME.sensor
STATION = FmStation(name="station", frequency=98e6, power="1 W")
PHONE = FmReceiver(name="phone")
PAIR = RadioPair(STATION, PHONE, TagHardware(), Taps.flat(5e-5))


def predict(pair, gain, interference=0.0, scheme=SCHEME):
    cascade = CascadedChannel(
        np.zeros(1), np.full((1, 1), 5e-5 + 0j), np.full((1, 1), gain + 0j), np.zeros(1), np.zeros(1)
    )
    return scheme.performance(pair, cascade, interference)


def signal(snr_db, rng, bits=100, **keys):
    gain = from_db((snr_db - predict(PAIR, 1).snr_db[0]) / 2)
    return TagSignal(
        rng.integers(2, size=bits, dtype=np.uint8), Taps.flat(5e-5), Taps.flat(gain), TagHardware(), **keys
    )


def measured_sinr_db(snr_db, broadcast, rng):
    samples = chain.sideband(
        replace(SENSOR, reading_time=1), np.array([3200.0]), broadcast, from_db(snr_db), 480e3, rng
    )
    audio = chain.listen(samples[0], 480e3, Broadcast(pre_emphasis=0))[2400:-2400]
    power = np.abs(np.fft.rfft(audio)) ** 2
    return to_db(power[2880] / (power.sum() - power[2880]))


def test_the_switching_frequency_swings_with_each_tone_and_its_phase_never_jumps():
    times = np.arange(150_000) / 1e6
    frequency = np.diff(SENSOR.phase(np.array([2345.0, 4111.0, 3200.0]), times)) * 1e6 / (2 * np.pi)
    tone_phase = 2 * np.pi * np.cumsum(np.repeat([2345.0, 4111.0, 3200.0], 50_000))[:-1] / 1e6
    assert np.abs(frequency - 30e3 * np.cos(tone_phase)).max() < 500


def test_the_threshold_lies_near_10_db(rng):
    """Where the SINR on a bare carrier falls 1 dB under the straight line of 3/2·β²·SNR·B/W."""
    below = {
        snr_db: to_db(1.5 * 2**2 * 200 / 15) + snr_db - measured_sinr_db(snr_db, None, rng) for snr_db in (5, 8, 11, 20)
    }
    assert below[5] > 10 and below[8] > 1
    assert abs(below[11]) < 1 and abs(below[20]) < 0.5


def test_the_programme_makes_a_plateau_and_eq_58_follows_the_waveform(rng):
    for broadcast in (None, Broadcast()):
        snr_db = np.array([-3, 3, 6, 15, 30])
        measured = np.array([measured_sinr_db(point, broadcast, rng) for point in snr_db])
        low, high = (to_db(model.output_sinr(from_db(snr_db + step), 30e3, broadcast)) for step in (-0.5, 0.5))
        assert np.all((low - 0.3 < measured) & (measured < high + 0.3))
    assert measured[-1] == pytest.approx(measured[-2], abs=0.3)


@pytest.mark.parametrize("snr_db", [10, 30])
def test_a_tone_of_3200_hz_is_recovered_within_one_percent(snr_db, rng):
    samples = chain.sideband(SENSOR, np.full(40, 3200.0), Broadcast(), from_db(snr_db), 480e3, rng)
    assert chain.read(samples, 480e3, SENSOR, Broadcast())[0] == pytest.approx(3200, rel=0.01)


def test_selection_takes_the_station_that_is_not_in_a_fade(rng):
    received = [
        chain.read(chain.sideband(SENSOR, np.full(8, 3200.0), Broadcast(), snr, 480e3, rng), 480e3, SENSOR, Broadcast())
        for snr in (0.01, 3, 0.02)
    ]
    assert PAPER_SCRIPT["select"](*np.transpose(received, (1, 0, 2))) == pytest.approx(3200, rel=0.01)


def test_bad_readings_agree_with_the_model_within_a_decibel(rng):
    def snr_for(ber):
        return optimize.brentq(lambda snr_db: SCHEME.curve(np.array([snr_db]))[0] - ber, -20, 10)

    errors, sent = SCHEME.trial(snr_for(0.1), 1000, rng)
    assert snr_for(errors / sent) == pytest.approx(snr_for(0.1), abs=1)


def test_tags_in_their_own_channels_are_all_read(rng):
    plan = SCHEME.switch_frequencies(STATION, PHONE, [STATION, PHONE])
    tags = [signal(10, rng, 23, switch_frequency=at, start=rng.random() / 20) for at in [*plan[:3], plan[-1]]]
    assert plan[0] == 500e3 and len(plan) > 20
    for read, sent in zip(SCHEME.exchange(PAIR, tags, rng), tags, strict=True):
        assert np.array_equal(read, sent.bits)
    assert SCHEME.coupling(STATION, 500e3, np.array([500e3, 700e3, 500e3 / 3]))[:2] == pytest.approx([1, 0], abs=3e-3)


def test_the_stronger_of_two_tags_in_a_channel_captures_the_receiver(rng):
    strong = signal(15, rng)
    weak = signal(11, rng)
    read = SCHEME.exchange(PAIR, [strong, weak], rng)
    assert np.array_equal(read[0], strong.bits) and np.mean(read[1] != weak.bits) > 0.3
    assert predict(PAIR, strong.from_tag.gains[0], from_db(11)).ber[0] < 1e-3
    assert predict(PAIR, weak.from_tag.gains[0], from_db(15)).ber[0] > 0.49


@pytest.mark.parametrize(
    ("frequency", "stations", "received"),
    [(500e3, [98.5e6], True), (500e3, [98.5e6, 97.5e6], False), (150e3, [], False), (300e3, [], True)],
)
def test_the_receiver_takes_the_free_sideband_and_stations_mask_the_rest(frequency, stations, received, rng):
    scheme = FmRemodulation(switch_frequency=frequency)
    sent = signal(8, rng)
    pair = replace(PAIR, neighbours=tuple((FmStation(name=str(at), frequency=at), 1e-9) for at in stations))
    assert (np.mean(scheme.exchange(pair, [sent], rng)[0] != sent.bits) < 0.1) == received
    good = predict(pair, sent.from_tag.gains[0], scheme=scheme).extras["good_reading"][0]
    assert good == pytest.approx(float(received), abs=0.02)


def test_a_dedicated_carrier_works_too(rng):
    pair = replace(PAIR, source=Reader(name="carrier", frequency=868e6, power="1 W"), receiver=Sdr(name="sdr"))
    sent = signal(30, rng)
    assert np.array_equal(SCHEME.exchange(pair, [sent], rng)[0], sent.bits)


def test_the_tone_is_heard_beside_the_station_and_not_on_it(rng):
    sent = replace(signal(20, rng), bits=np.tile(np.array([1, 0, 0, 0, 0], np.uint8), 10))
    shares = {}
    for name, (rate, audio) in SCHEME.recordings(PAIR, sent, rng).items():
        assert len(audio) / rate == 0.5 and np.abs(audio).max() <= 1
        power = np.abs(np.fft.rfft(audio)) ** 2
        frequencies = np.fft.rfftfreq(len(audio), 1 / rate)
        shares[name] = power[np.abs(frequencies - 3231) < 10].sum() / power.sum()
    assert shares["tag"] > 0.2 and shares["station"] < 0.01


def test_an_inaudible_tone_is_refused():
    with pytest.raises(InputError, match="tone_range: an FM receiver cannot play"):
        FmRemodulation.parse({"tone_range": ["10 kHz", "30 kHz"]})
