import math
import subprocess
import sys

import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.reader import Sdr
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.wifi.ofdm import WifiOfdmDual, WifiOfdmSingle, conditions, model

SOURCE, RECEIVER = WifiRadio(name="ap", frequency=2412e6), Sdr(name="rx")
AXIS = np.arange(-25, 30, 0.05)


def snr_at(scheme, ber):
    return AXIS[np.argmax(scheme.curve(AXIS) <= ber)]


def flat(gains):
    zeros = np.zeros(len(gains))
    return CascadedChannel(
        np.zeros(1), np.array(gains, complex)[:, None], np.full((len(gains), 1), 0.01 + 0j), zeros, zeros
    )


def assert_within_1_db(scheme, snr_db, counts, lost=0):
    """Three standard deviations of the count, whose errors come in pairs, must meet the model's band."""
    errors, bits = counts
    best, worst = scheme.curve(np.array([snr_db + 1, snr_db - 1])) * bits
    assert best - 3 * math.sqrt(2 * best) < errors < worst + 3 * math.sqrt(2 * worst) + lost


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize(
    ("kind", "samples"),
    [(WifiOfdmDual, n) for n in (1, 2, 3, 4, 6, 8, 16, 32, 64)] + [(WifiOfdmSingle, n) for n in (1, 2, 4, 8, 16)],
)
def test_the_table_is_current(kind, samples, modulation, rng):
    """If this fails after a change to the waveforms, run scripts/tables/wifi_ofdm.py."""
    scheme = kind(modulation=modulation, symbol_time=samples / 20e6)
    snr_db = snr_at(scheme, 0.2 if samples == 1 else 0.05)
    lost = scheme.frame_format().bits / 2 if samples == 1 else 0  # now and then the header is found a whole symbol off
    assert_within_1_db(scheme, snr_db, scheme.trial(snr_db, 10 * scheme.frame_format().bits, rng), lost)


@pytest.mark.parametrize("kind", [WifiOfdmDual, WifiOfdmSingle])
@pytest.mark.parametrize(("ber", "bits"), [(1e-1, 5_000), (1e-2, 10_000), (1e-3, 40_000)])
def test_model_and_waveform_agree_within_1_db(kind, ber, bits, rng):
    scheme = kind(delay=1.138e-6)
    assert_within_1_db(scheme, snr_at(scheme, ber), scheme.trial(snr_at(scheme, ber), bits, rng))


def test_long_symbols_come_close_to_textbook_dbpsk():
    ideal_db = 10 * np.log10(np.log(0.5 / 1e-2) / 64)  # BER = exp(−Eb/N0) / 2
    assert snr_at(WifiOfdmDual(modulation="bpsk", symbol_time=3.2e-6), 1e-2) == pytest.approx(ideal_db, abs=0.3)


@pytest.mark.parametrize("kind", [WifiOfdmDual, WifiOfdmSingle])
def test_the_link_budget_and_an_echo_give_the_waveforms_ber(kind, rng):
    direct = Taps(np.array([3e-3, 6e-4j]), np.array([10e-9, 45e-9]))
    to_tag, from_tag = Taps.flat(0.02), Taps(np.array([3e-3, 8e-4]), np.array([22e-9, 90e-9]))
    pair, scheme, bits = RadioPair(SOURCE, RECEIVER, TagHardware.parse("qin"), direct), kind(), rng.integers(0, 2, 6000)
    (read,) = scheme.exchange(pair, [TagSignal(bits.astype(np.uint8), to_tag, from_tag, pair.tag)], rng)
    best, worst = (
        scheme.performance(pair, conditions.cascaded_channel(to_tag.scaled(10 ** (db / 20)), from_tag)).ber[0]
        for db in (1, -1)
    )
    assert 1e-3 < best < np.mean(read != bits) < worst < 0.2


@pytest.mark.parametrize("kind", [WifiOfdmDual, WifiOfdmSingle])
def test_a_stronger_path_never_hurts_and_none_gives_nothing(kind):
    pair = RadioPair(SOURCE, RECEIVER, TagHardware(), Taps.flat(1e-3))
    result = kind().performance(pair, flat([0, *np.geomspace(1e-7, 1, 200)]))
    assert (result.ber[0], result.throughput_bps[0]) == (pytest.approx(0.5), 0)
    assert (np.diff(result.ber) <= 1e-15).all()
    # 52 symbols of 4 µs, less the header's four and one for the delay, every 244 + 6 + 28 + 67.5 µs.
    most = 47 * 4e-6 * kind().bit_rate(SOURCE) / 345.5e-6
    assert 0.95 * most < result.throughput_bps[-1] <= most * (1 + 1e-9)


def test_each_limit_of_the_link_model_raises_the_ber():
    def ber(scheme=None, direct=1e-3, **hardware):
        pair = RadioPair(SOURCE, RECEIVER, TagHardware(**hardware), Taps.flat(direct))
        return (scheme or WifiOfdmDual()).performance(pair, flat([0.01])).ber[0]

    assert max(ber(), ber(WifiOfdmSingle(delay=2.4e-6), direct=0)) < 1e-4
    assert ber(sensitivity="-19 dBm") == ber(direct=0) == pytest.approx(0.5)
    assert min(ber(direct=0.03), ber(WifiOfdmDual(leakage=-25)), ber(clock_ppm=3000)) > 1e-2
    assert ber(WifiOfdmSingle(delay=2.8e-6)) > 0.2


def test_mismatch_ignores_a_delay_and_counts_an_echo():
    offsets = np.arange(-16, 16) * 0.5e6
    late, echoed = (Taps(np.array([1, echo]), np.array([40e-9, 290e-9])).response(offsets) for echo in (0, 0.3))
    residual, ripple = model.mismatch(np.array([late, echoed]), np.ones(32))
    assert residual == pytest.approx([0, 0.09 / 1.09], abs=2e-3)
    assert ripple == pytest.approx([0, 0.09], abs=5e-3)  # a late echo is as much ripple in phase as white noise is


@pytest.mark.parametrize(
    ("name", "symbol_time", "cure"),
    [("dual", "0.13 us", "100 ns, 150 ns"), ("dual", "4 us", r"3\.2 µs\."), ("single", "0.15 us", "200 ns, 400 ns")],
)
def test_a_symbol_time_off_the_grid_is_refused_with_some_on_it(name, symbol_time, cure):
    with pytest.raises(an.InputError, match=cure):
        an.ber_curve(f"wifi-ofdm-{name}", [0], symbol_time=symbol_time)


def test_sources_that_cannot_carry_the_tag_are_refused_and_a_late_tag_gets_a_warning():
    for keys, cure in (
        ({"standard": "802.11b"}, "802.11n"),
        ({"rate": 72.2e6}, "58.5"),
        ({"packet_bytes": 14}, "Raise"),
    ):
        with pytest.raises(an.InputError, match=cure):
            WifiOfdmSingle().check(WifiRadio(name="ap", frequency=2412e6, **keys), RECEIVER, [])
    with pytest.warns(an.InputWarning, match=r"2\.4 µs"):
        WifiOfdmSingle(delay=3e-6).check(SOURCE, RECEIVER, [])


def test_the_papers_scenarios_map_without_tensorflow(root):
    code = (
        "import sys, ambient_net as an\n"
        "for path in sys.argv[1:]:\n"
        "    snr = an.coverage(an.load(path)).snr_db.sel(x=0, y=0, method='nearest').values\n"
        "    assert snr[0] > snr[1] > snr[2]\n"
        "assert len(sys.argv) == 3 and 'tensorflow' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, *(root / "scenarios" / "papers").glob("qin_*.toml")], check=True)
