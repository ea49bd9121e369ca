from itertools import combinations, permutations

import numpy as np
import pytest

from ambient_net.devices.radios.lte import BaseStation, Phone
from ambient_net.schemes.lte_srs import LteSrs

PHONE = Phone(name="ue", frequency="782 MHz")
STATION = BaseStation(name="bs")


def planned(**options):
    return LteSrs(**options).switch_frequencies(PHONE, STATION, [])


def folded(frequency):
    return abs((frequency + 250) % 500 - 250)


def test_four_tags_are_free_of_each_others_harmonics_and_products():
    frequencies = planned(symbol_time="80 ms")
    assert len(frequencies) == 4
    assert max(frequencies) < 250
    for one, other in permutations(frequencies, 2):
        assert other not in [folded(harmonic * one) for harmonic in range(1, 41, 2)]
    for one, other in combinations(frequencies, 2):
        assert not {folded(one + other), folded(one - other)} & set(frequencies) - {one, other}


def test_longer_symbols_hold_more_tags():
    assert planned() == [125]
    assert planned(modulation="fsk") == planned(symbol_time="4 ms") == [250]
    assert len(planned(modulation="fsk", symbol_time="80 ms")) == 4 < len(planned(symbol_time="160 ms"))
    assert max(planned(symbol_time="400 ms", srs_period="10 ms")) < 50


def test_a_tag_on_the_same_frequency_counts_in_full_and_an_unseen_one_not_at_all():
    assert LteSrs(symbol_time="80 ms").coupling(PHONE, 175, np.array([175, 175.01, 500])).tolist() == [1, 1, 0]


@pytest.mark.parametrize("modulation", ["bpsk", "fsk"])
@pytest.mark.parametrize("other", [162.5, 108.3, 50, 325, 237.5])  # next to it, a folded harmonic, far off, an alias
def test_coupling_is_what_a_correlator_measures(rng, modulation, other):
    scheme = LteSrs(modulation=modulation, symbol_time="80 ms")
    wanted = scheme.keying(175)
    interferer = scheme.keying(other)
    count = 20_000
    at = np.arange(40) / 40 + rng.uniform(0, count - 2, (count, 1))
    seen = interferer.wave(rng.integers(0, 2, count, dtype=np.uint8), at)
    templates = wanted.templates()[0][rng.integers(0, 32, count)]
    measured = 2 * np.mean(np.vecdot(seen, templates) ** 2) / 40
    assert scheme.coupling(PHONE, 175, np.array([other]))[0] == pytest.approx(measured, rel=0.1, abs=1e-3)
