"""Pictures of the BER show its fringes or a smooth statistic, and never moiré."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import ambient_net as an

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")

WAVELENGTH = 299_792_458.0 / 782e6


def behind_a_phone(resolution, side, snr=37):
    """Behind the phone both hops grow together, so the fringes are at their finest: λ/4."""
    return an.load(
        {
            "radios": [
                {"name": "ue", "kind": "lte-ue", "position": [0, 0, 1.5], "frequency": "782 MHz"},
                {"name": "bs", "kind": "lte-bs", "position": [500, 0, 1.5]},
            ],
            "links": [
                {"name": "srs", "scheme": "lte-srs", "source": "ue", "receiver": "bs", "tag": "ideal", "snr": snr}
            ],
            "coverage": {"area": [[-8 - side, -side / 2], [-8, side / 2]], "resolution": resolution},
        }
    )


def picture(maps, inches=6):
    """The decades of BER that a figure draws, and its title."""
    axes = Figure((inches, inches), dpi=160).subplots()
    an.plot.coverage(maps, "ber", ax=axes)
    return np.log10(axes.images[0].get_array().filled(np.nan)), axes.get_title()


def detrended(decades):
    along = np.linspace(-1, 1, decades.shape[1])
    trend = np.polynomial.polynomial.polyval(along, np.polynomial.polynomial.polyfit(along, decades.T, 1))
    return decades - trend


def ripple(decades):
    """The amplitude of the strongest wave along a row, beside the slow trend."""
    return (2 * np.abs(np.fft.rfft(detrended(decades), axis=1)) / decades.shape[1]).max(axis=1).mean()


@pytest.fixture(scope="module")
def fine_median():
    """The mean over the map of the decades of BER that half the positions in a fringe meet, from cells of 2 mm."""
    document = behind_a_phone(0.002, side=3).document
    strip = {"area": [[-11, 0.75], [-8.002, 0.75]], "resolution": 0.002, "tolerance": 0}
    ber = an.coverage(document | {"coverage": strip}).ber.values.reshape(15, 100)
    return np.log10(np.median(ber, axis=1)).mean()


@pytest.mark.parametrize("cell", [0.05, 0.08, 0.09, 0.2])
def test_coarse_cells_give_the_median_over_a_fringe_and_no_moire(cell, fine_median):
    scenario = behind_a_phone(cell, side=3)
    maps = an.coverage(scenario)
    decades, title = picture(maps)
    assert "median" in title
    aliased = np.log10(maps.ber.values[0].clip(1e-6))
    assert ripple(aliased) > 0.8
    assert ripple(decades) < ripple(aliased) / 5
    # What is left is the noise of sampling: under 3 % of the moiré's own pattern gets through.
    moire = detrended(aliased)
    assert abs(np.sum(detrended(decades) * moire) / np.sum(moire**2)) < 0.03
    assert decades.mean() == pytest.approx(fine_median, abs=0.15)


def test_fine_cells_show_the_fringes_unless_the_pixels_are_too_few():
    scenario = behind_a_phone(0.02, side=2)
    maps = an.coverage(scenario)
    decades, title = picture(maps)
    spectrum = np.abs(np.fft.rfft(decades[50] - decades[50].mean()))
    assert 1 / np.fft.rfftfreq(len(decades), 0.02)[spectrum.argmax()] == pytest.approx(WAVELENGTH / 4, rel=0.03)
    decades, title = picture(maps, inches=0.5)
    assert "pixels are too coarse" in title
    assert ripple(decades) < 0.15


def test_nulls_that_are_thinner_than_a_cell_are_not_drawn_as_beads():
    scenario = behind_a_phone(0.02, side=1, snr=60)
    maps = an.coverage(scenario)
    decades, title = picture(maps)
    assert 0.01 < (maps.ber > 0.01).mean() < 0.1
    assert "cells are too coarse" in title
    assert np.ptp(decades) < 0.1
