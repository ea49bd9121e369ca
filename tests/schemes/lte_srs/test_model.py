import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from ambient_net import InputError, InputWarning
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.lte import BaseStation, Phone
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes import CascadedChannel, RadioPair
from ambient_net.schemes.lte_srs import LteSrs, model
from ambient_net.units import from_db, to_db, to_dbm

PHONE = Phone(name="ue", frequency="782 MHz")
STATION = BaseStation(name="bs")


def flat(path_loss_db=100, ratios=(0.0302,), station=STATION, **more):
    direct = from_db(-path_loss_db / 2) * np.exp(1j)
    ratios = np.array(ratios, complex)[:, None]
    cascade = CascadedChannel(
        np.zeros(1), ratios, np.full_like(ratios, direct), np.zeros(len(ratios)), np.zeros(len(ratios))
    )
    return RadioPair(PHONE, station, TagHardware(), Taps.flat(direct), **more), cascade


def beta_series(on, off, elements):
    """Eq. (59) of Liao et al., with the right Poisson means."""
    j = np.arange(400)[:, None]
    k = np.arange(400)
    weights = stats.poisson.pmf(j, elements * on) * stats.poisson.pmf(k, elements * off)
    return np.sum(weights * special.betainc(elements + j, elements + k, 0.5))


@pytest.mark.parametrize(
    ("modulation", "snr_db", "expected"),
    [
        ("bpsk", [0, 3, 5, 8, 10], [0.2760, 0.1792, 0.1150, 0.03968, 0.01260]),
        ("fsk", [0, 5, 10, 13], [0.337, 0.198, 0.0568, 0.0119]),
        ("dbpsk", [0, 5, 10, 13], [0.400, 0.204, 0.0249, 0.00138]),
    ],
)
def test_curve_and_map_give_independently_simulated_values(modulation, snr_db, expected):
    scheme = LteSrs(modulation=modulation)
    np.testing.assert_allclose(scheme.curve(np.array(snr_db)), expected, rtol=5e-3)
    mapped = [scheme.performance(*flat(snr_db=snr)).ber[0] for snr in snr_db]
    np.testing.assert_allclose(mapped, expected, rtol=5e-3)


@pytest.mark.parametrize(("on", "off", "elements"), [(1.1, 1, 24), (4, 0, 24), (6, 1, 12), (0.3, 0.1, 576), (2, 2, 48)])
def test_exact_rate_is_the_doubly_noncentral_f_series(on, off, elements):
    z = model.exact_deflection(np.array([on, off], float), np.array([off, on], float), elements)
    np.testing.assert_allclose(special.ndtr(-z), beta_series(on, off, elements), rtol=1e-4)


@pytest.mark.parametrize("elements", [24, 576, 5760])
def test_maps_stay_within_a_tenth_of_a_decibel_of_exact(rng, elements):
    off = 10 ** rng.uniform(-3, 4, 2000)
    on = off * np.abs(1 + 10 ** rng.uniform(-2, 0.5, 2000) * np.exp(2j * np.pi * rng.random(2000))) ** 2
    exact = model.exact_deflection(on, off, elements)
    told = exact > 1e-2
    assert np.abs(2 * to_db(model.deflection(on, off, elements)[told] / exact[told])).max() < 0.1


@pytest.mark.parametrize("options", [{}, {"bandwidth": "1.4 MHz", "modulation": "fsk"}, {"doppler": 1}])
def test_curve_falls_from_a_half_at_any_snr(options):
    ber = LteSrs(**options).curve(np.linspace(-300, 300, 121))
    assert ber[0] == pytest.approx(0.5, abs=1e-6)
    assert np.all(np.diff(ber) < 1e-6)
    assert ber[-1] < 0.5


@pytest.mark.parametrize("snr_db", [-20, 0, 20])
def test_a_stronger_path_in_phase_never_does_worse(snr_db):
    ber = LteSrs().performance(*flat(ratios=np.r_[0, np.logspace(-4, 2, 500)], snr_db=snr_db)).ber
    assert ber[0] == 0.5
    assert np.all(np.diff(ber) <= 0)


def test_contrast_has_nulls_and_either_sign():
    on_the_circle = np.exp(0.03j) - 1
    ber = LteSrs().performance(*flat(ratios=[on_the_circle, -0.0302], snr_db=10)).ber
    np.testing.assert_allclose(ber, [0.5, 0.0126], rtol=0.1)
    assert LteSrs(scatter_ratio=on_the_circle).curve(np.array([10.0])) == pytest.approx(0.5, abs=1e-5)


def test_an_echo_a_whole_turn_across_the_band_has_no_contrast():
    scheme = LteSrs()
    (pair, cascade) = flat(snr_db=10)
    offsets = ((np.arange(16) + 0.5) / 16 - 0.5) * scheme.band(PHONE).width
    turning = cascade.to_tag * np.exp(-2j * np.pi * offsets / 8.64e6)
    wide = replace(cascade, offsets=offsets, to_tag=turning, from_tag=np.repeat(cascade.from_tag, 16, axis=1))
    left = stats.norm.sf(np.sqrt(1152 * (10 * 0.0302**2) ** 2 / (4 * 21)))  # from |ι|² alone
    assert scheme.performance(pair, wide).ber[0] == pytest.approx(left, rel=1e-4)


@pytest.mark.parametrize(("path_loss_db", "dbm"), [(100, -80 + 16.812 + 80), (120, 23), (20, -40)])
def test_power_control_follows_ts_36_213(path_loss_db, dbm):
    incident = LteSrs().performance(*flat(path_loss_db, [1])).incident
    assert to_dbm(incident[0]) == pytest.approx(dbm, abs=1e-3)


def test_snr_comes_from_the_link_budget_up_to_the_ceiling():
    scheme = LteSrs()
    station = BaseStation(name="bs", power_control=False)
    far, near = (to_db(scheme.budget(flat(loss, station=station)[0])[1]) - loss for loss in (130, 40))
    assert far == pytest.approx(23 - 130 - (-173.975 + to_db(288 * 15e3) + 5), abs=0.01)
    assert near == pytest.approx(35 - 3.01, abs=0.01)


def test_interference_acts_as_noise():
    result = LteSrs().performance(*flat(ratios=[0.0302] * 2, snr_db=10), interference=np.array([0.0, 3.0]))
    np.testing.assert_allclose(result.ber, stats.norm.sf(np.sqrt(2 * from_db(result.snr_db) / [1, 4])))


def test_a_tag_below_its_sensitivity_is_not_read():
    pair, cascade = flat(ratios=[0.01, 0.1], snr_db=20)
    result = LteSrs(symbol_time="40 ms").performance(replace(pair, tag=TagHardware(sensitivity="-10 dBm")), cascade)
    assert result.ber[0] == 0.5
    np.testing.assert_allclose(result.throughput_bps, [0, 80 / 4.54], atol=1e-9)


def test_a_tag_is_read_without_a_direct_path():
    pair, cascade = flat(80, [0, 0.1], snr_db=10)
    dark = replace(pair, direct=Taps(np.zeros(0, complex), np.zeros(0)))
    np.testing.assert_allclose(LteSrs().performance(dark, cascade).ber, [0.5, 0])


def test_bandwidth_and_period_set_the_sounding():
    scheme = LteSrs.parse({"bandwidth": "20 MHz", "srs_resource_blocks": 64, "srs_period": "10 ms"})
    assert (scheme.sounding.length, scheme.band(PHONE).width, scheme.bit_rate(PHONE)) == (384, 11.52e6, 25)


@pytest.mark.parametrize(
    ("written", "ratio"), [("-20 dB", 0.1), ("0.1 − 0.2j", 0.1 - 0.2j), (np.complex64(0.5j), 0.5j)]
)
def test_scatter_ratio_is_read_as_people_write_it(written, ratio):
    assert LteSrs.parse({"scatter_ratio": written}).scatter_ratio == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"symbol_time": "9 ms"}, 'symbol_time: .* "8 ms"'),
        ({"symbol_time": "12 ms", "modulation": "fsk"}, "multiple of 4"),
        ({"symbol_time": 40}, '"8 s"'),
        ({"srs_period": "3 ms"}, 'srs_period: .*"5 ms"'),
        ({"bandwidth": "8 MHz"}, 'bandwidth: .*"1.4 MHz"'),
        ({"srs_resource_blocks": 50}, "48, 40, 36"),
        ({"scatter_ratio": "weak"}, "scatter_ratio: "),
        ({"scatter_ratio": float("nan")}, "scatter_ratio: "),
        ({"detector": "optimum"}, '"optimal"'),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        LteSrs.parse(options)


def test_a_curve_option_in_a_link_warns():
    with pytest.warns(InputWarning, match="doppler"):
        LteSrs(doppler="1 Hz").warn_of_unused_options(PHONE, STATION, [])


def test_link_model_loads_no_engine():
    code = (
        "import sys; from ambient_net.schemes.lte_srs import LteSrs; LteSrs().curve([1.0]); LteSrs().keying();"
        "sys.exit(bool({'tensorflow', 'sionna', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
