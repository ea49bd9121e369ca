import copy

import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtr

import ambient_net as an
from ambient_net.channel.traced.tracer import Tracer
from ambient_net.link.channel.cascade import CascadedPaths
from ambient_net.link.channel.propagation import propagation_of
from ambient_net.mapping.summary import summarise
from ambient_net.mapping.tile import map_tile

pytestmark = pytest.mark.filterwarnings("ignore::ambient_net.InputWarning")

WAVELENGTH = 299_792_458.0 / 782e6


def around_a_phone(**coverage):
    return {
        "radios": [
            {"name": "ue", "kind": "lte-ue", "position": [0, 0, 1.5], "frequency": "782 MHz"},
            {"name": "bs", "kind": "lte-bs", "position": [50, 0, 1.5]},
        ],
        "links": [{"name": "srs", "scheme": "lte-srs", "source": "ue", "receiver": "bs", "tag": "ideal", "snr": 10}],
        "coverage": {"area": [[-1.2, -1.2], [1.2, 1.2]], "resolution": 0.04} | coverage,
    }


def in_the_office(root, **coverage):
    document = around_a_phone(**{"area": [[16.5, 1.5], [21.5, 5.5]], "resolution": 0.1, "height": 1.2} | coverage)
    document["site"] = {"map": str(root / "maps" / "office.geojson")}
    document["radios"][0]["position"], document["radios"][1]["position"] = [18.3, 3.3, 1.3], [6.2, 7.1, 2.6]
    document["links"][0]["snr"] = 16
    return document


def test_the_ber_in_free_space_is_that_of_liao_et_al():
    ber = an.coverage(around_a_phone()).ber.sel(link="srs")
    x, y = np.meshgrid(ber.x, ber.y)
    to_tag, from_tag = np.hypot(x, y) + 1e-12, np.hypot(x - 50, y)
    ratio = (
        WAVELENGTH * 50 / (4 * np.pi * to_tag * from_tag) * np.exp(-2j * np.pi * (to_tag + from_tag - 50) / WAVELENGTH)
    )
    r = np.abs(1 + ratio) ** 2
    expected = ndtr(-np.sqrt(4 * 288 * 10**2 * (r - 1) ** 2 / (4 * (1 + 10 * r + 10))))  # eq. 67
    telling = (expected > 1e-4) & (to_tag > WAVELENGTH / 4)
    assert ber.values[telling] == pytest.approx(expected[telling], rel=0.03)
    assert np.array_equal(np.isnan(ber.values), to_tag < WAVELENGTH / 4)


@pytest.mark.parametrize("site", ["free space", "office"])
def test_reliability_is_the_count_over_fine_positions(root, site):
    if site == "office":
        document = in_the_office(root, area=[[17.5, 2.6], [19.3, 4.0]], resolution=0.01)
        document["uncertainty"] = {"geometry": 0, "radios": 0, "level": 0}
    else:
        document = around_a_phone(area=[[-1.0, -0.2], [0.8, 1.0]], resolution=0.01)
    fine = an.coverage(document | {"coverage": document["coverage"] | {"resolution": 0.005, "tolerance": 0}}).ber[0]
    coarse = an.coverage(document | {"coverage": document["coverage"] | {"resolution": 0.1}}).reliability[0]
    disc = np.hypot(*np.mgrid[-10:11, -10:11]) <= 10
    pairs = [
        (coarse.values[j, i], np.mean(fine.values[20 * j - 10 : 20 * j + 11, 20 * i - 10 : 20 * i + 11][disc] <= 1e-2))
        for j in range(1, len(coarse.y) - 1)
        for i in range(1, len(coarse.x) - 1)
    ]
    ours, counted = np.array([pair for pair in pairs if np.isfinite(pair[0])]).T
    assert np.mean((counted > 0.05) & (counted < 0.95)) > 0.15
    # In the office the edges of shadows cut through some discs, which only tracing each position can see.
    assert np.mean(np.abs(ours - counted)) < (0.05 if site == "office" else 0.02)


def test_solids_are_nan_and_dark_cells_have_a_ber_of_one_half(root):
    document = around_a_phone(area=[[5, 80], [35, 130]], resolution=5)
    document |= {
        "site": {"map": str(root / "maps" / "street.geojson")},
        "channel": {"diffraction": False, "max_depth": 3},
    }
    document["radios"][0]["position"], document["radios"][1]["position"] = [22, 82, 1.5], [95, 78, 12]
    maps = an.coverage(document).sel(link="srs")
    building, courtyard = maps.sel(x=20, y=100), maps.sel(x=30, y=125)
    assert all(np.isnan(building[name]) for name in maps.data_vars)
    assert (courtyard.ber, courtyard.reliability, courtyard.incident_dbm) == (0.5, 0, -np.inf)


def test_the_best_pair_serves_each_cell():
    both = around_a_phone()
    both["radios"].append({"name": "other", "kind": "lte-ue", "position": [0.7, 0.5, 1.5], "frequency": "2560 MHz"})
    both["links"] = [
        both["links"][0] | {"name": str(source), "source": source} for source in ("ue", "other", ["ue", "other"])
    ]
    maps = an.coverage(both)
    first, second, best = (maps.isel(link=index) for index in range(3))
    assert np.array_equal(best.ber, np.minimum(first.ber, second.ber), equal_nan=True)
    assert float((best.reliability - np.maximum(first.reliability, second.reliability)).min()) > -0.15
    decided = ((best.ber < 0.4) & (first.ber != second.ber)).values
    assert np.array_equal(best.pair.values[decided], (second.ber < first.ber).values[decided])
    assert 0.01 < best.pair.values[decided].mean() < 0.99


def test_the_result_does_not_depend_on_the_split_or_the_cache(root, tmp_path, monkeypatch):
    whole = an.coverage(in_the_office(root, resolution=0.07), workers=1)
    monkeypatch.setenv("AMBIENT_NET_CACHE", str(tmp_path))
    scenario = an.load(in_the_office(root, resolution=0.07))
    for _ in ("traced", "cached"):
        xr.testing.assert_identical(an.coverage(scenario, workers=3), whole)
    for name, values in map_tile(scenario, whole.x.values[20:70:3], whole.y.values[5:40], 0.07)[0].items():
        assert np.array_equal(values, whole[name].values[0, 5:40, 20:70:3], equal_nan=True), name


def test_a_change_of_tag_or_link_traces_nothing_but_a_change_of_material_does(root, monkeypatch):
    document = in_the_office(root)
    before, traced, trace = an.coverage(document), [], Tracer._solve
    monkeypatch.setattr(Tracer, "_solve", lambda *given: traced.append(len(given[3])) or trace(*given))
    monkeypatch.setattr("ambient_net.channel.traced.tracer.search", None)
    changed = copy.deepcopy(document)
    changed["links"][0] |= {"symbol_time": "40 ms", "tag": {"antenna_gain": "2 dBi"}}
    assert an.coverage(changed).reliability.mean() > before.reliability.mean()
    assert max(traced) == 1  # the direct channel alone
    changed["site"]["materials"] = {"concrete": {"permittivity": 9, "conductivity": 0.1}}
    an.coverage(changed)
    assert max(traced) > 1000


def test_a_large_map_keeps_its_rays_on_disk_but_not_its_paths(root, tmp_path, monkeypatch):
    def cached_bytes(folder):
        monkeypatch.setenv("AMBIENT_NET_CACHE", str(tmp_path / folder))
        maps = an.coverage(in_the_office(root))
        return maps, sum(file.stat().st_size for file in (tmp_path / folder).rglob("*.npz"))

    whole, with_paths = cached_bytes("small")
    monkeypatch.setattr("ambient_net.mapping.maps._MOST_CACHED", 1000)
    same, without_paths = cached_bytes("large")
    xr.testing.assert_identical(same, whole)
    assert 0 < without_paths < with_paths - 1000 * whole.ber.size


def test_the_cells_that_get_no_draws_would_have_failed_in_them(root, monkeypatch):
    document = in_the_office(root, area=[[1, 1], [23, 13]], resolution=0.5, target_ber=0.05)
    document["links"][0]["snr"] = -4
    bounds = []
    least_ber = CascadedPaths.least_ber
    monkeypatch.setattr(CascadedPaths, "least_ber", lambda *given: bounds.append(least_ber(*given)) or bounds[-1])
    screened = an.coverage(document)
    assert min(np.mean(bound > 0.05) for bound in bounds) > 0.05
    monkeypatch.setattr(CascadedPaths, "least_ber", lambda cascade, *_: np.zeros(len(cascade.forward)))
    tried = an.coverage(document)
    assert (tried.reliability > 0).sum() > 10
    assert abs(screened.reliability - tried.reliability).max() < 0.01
    assert abs(screened.median_ber - tried.median_ber).max() < 0.03


def test_a_close_up_is_centred_on_its_radio_and_the_summary_counts_its_cells():
    scenario = an.load(around_a_phone(close_up={"around": "ue", "radius": 1.2, "resolution": 0.02}))
    maps = an.coverage(scenario, close_up="ue")
    assert maps.x.values[[0, -1]].tolist() == [-1.2, 1.2]
    figures = summarise(scenario, maps)["links"]["srs"]
    assert 2.0 < figures["reach_m"] / WAVELENGTH < 2.65  # Liao et al., fig. 4
    assert figures["covered_area_m2"] == pytest.approx(0.21 * np.pi * (4 * WAVELENGTH) ** 2, rel=0.05)


def test_a_coarse_grid_is_warned_of_and_a_vast_one_refused():
    with pytest.warns(an.InputWarning, match="too coarse.*0.023 m"):
        an.coverage(around_a_phone(resolution=0.2))
    with pytest.raises(an.InputError, match=r"coverage\.resolution: .*too large.*0\.0005 m or more"):
        an.coverage(around_a_phone(resolution=1e-5))


def test_a_distant_station_has_its_level_as_the_median_over_the_site(root, rng):
    station = {"name": "fm", "kind": "fm-station", "frequency": "98 MHz", "bearing": 250, "level": "-40 dBm"}
    scenario = an.load({"site": {"map": str(root / "maps" / "street.geojson")}, "radios": [station]})
    points = rng.uniform([0, 0, 1.5], [200, 160, 1.5], (1500, 3))
    radio = scenario.radios["fm"]
    power = propagation_of(scenario).paths(radio, 98e6, points[~scenario.site.inside_solid(points)]).power()
    assert 10 * np.log10(np.median(power) * radio.power / 1e-3) == pytest.approx(-40, abs=1.5)


@pytest.mark.parametrize("points", [[[0, 0]], [[0, 0, np.nan]], "here"])
def test_field_refuses_what_are_not_points(points):
    with pytest.raises(an.InputError, match="three finite numbers"):
        an.field(around_a_phone(), "ue", points)


def test_the_backscatter_level_follows_the_radar_equation():
    reader = {"name": "gate", "kind": "reader", "position": [0, 0, 1.5], "frequency": "915 MHz", "power": "30 dBm"}
    tag = {"reflection_loss": "5 dB", "antenna_gain": "2 dBi"}
    link = {"scheme": "monostatic", "source": "gate", "tag": tag}
    radios = [reader | {"antenna": "isotropic"}]
    maps = an.coverage({"radios": radios, "links": [link], "coverage": {"area": [[1, 0], [5, 0]], "resolution": 1}})
    one_way_db = 20 * np.log10(299_792_458.0 / 915e6 / (4 * np.pi * maps.x.values)) + 2
    assert maps.backscatter_dbm.values[0, 0] == pytest.approx(30 + 2 * one_way_db - 5, abs=0.01)
