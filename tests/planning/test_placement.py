"""Plans in empty space, against maps of the BER at every few millimetres."""

import numpy as np
import pytest
from scipy import signal

import ambient_net as an
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.uncertainty import sunflower

STEP, TOLERANCE = 0.004, 0.05


def phone(plan, at=(0, 0, 1.5), **link):
    return {
        "radios": [
            {"name": "ue", "kind": "lte-ue", "position": at, "frequency": "782 MHz"},
            {"name": "bs", "kind": "lte-bs", "position": [50, 0, 1.5]},
        ],
        "links": [{"name": "srs", "scheme": "lte-srs", "source": "ue", "receiver": "bs", "snr": "10 dB"} | link],
        "coverage": {"tolerance": TOLERANCE},
    } | ({"plan": plan} if plan else {})


def reliability_map(centre, radius, **scenario):
    """(cells, 2) places within the radius, and the share of the tolerance around each whose cells meet the target."""
    half = radius + TOLERANCE + 2 * STEP
    grid = {"area": [np.subtract(centre, half), np.add(centre, half)], "resolution": STEP, "tolerance": 0}
    ber = an.coverage(phone(None, **scenario) | {"coverage": grid}).ber[0]
    offsets = STEP * np.arange(-13, 14)
    disc = np.hypot(*np.meshgrid(offsets, offsets)) <= TOLERANCE
    shares = signal.fftconvolve((ber <= 0.01).to_numpy().astype(float), disc / disc.sum(), "same")
    places = np.stack(np.meshgrid(ber.x, ber.y), axis=-1)
    inside = np.linalg.norm(places - centre, axis=-1) <= radius
    return places[inside], shares[inside]


def exactly(places, **scenario):
    """The reliability of a few places from 5000 spots each, free of the error that a grid makes against fringes."""
    loaded = an.load(phone(None, **scenario))
    link = loaded.links["srs"]
    spots = np.pad(
        (np.array(places)[:, None] + sunflower(5000, TOLERANCE)).reshape(-1, 2), ((0, 0), (0, 1)), constant_values=1.5
    )
    cascade = TracedPoints(loaded, spots).cascade(link, *link.pairs[0])
    return np.mean(
        link.scheme.performance(cascade.pair, cascade.channel()).ber.reshape(len(places), -1) <= 0.01, axis=1
    )


def at(places, shares, tag):
    return shares[np.argmin(np.linalg.norm(places - [tag.x, tag.y], axis=1))]


@pytest.mark.parametrize("centre", [(-1.2, 0.3), (-1.0, -1.0), (-0.6, 1.7), (-0.9, 0.0)])
def test_one_tag_is_within_two_percent_of_the_best_cell(centre):
    plan = an.plan(phone({"targets": [{"name": "pump", "position": centre}]}, symbol_time="40 ms"))
    places, shares = reliability_map(centre, 0.25, symbol_time="40 ms")
    (tag,) = plan.tags.itertuples()
    assert shares.min() < 0.8 * shares.max()
    ours, *best = exactly([(tag.x, tag.y), *places[np.argsort(-shares)[:40]]], symbol_time="40 ms")
    assert ours >= 0.98 * max(best)
    assert tag.reliability == pytest.approx(ours, abs=0.01)


def test_two_tags_that_want_the_same_spot_are_within_two_percent_of_the_best_pair_in_the_mean():
    centre, spacing = (-0.35, 0.45), 0.4
    targets = [{"name": name, "position": centre} for name in "ab"]
    plan = an.plan(phone({"targets": targets, "min_spacing": spacing}, symbol_time="8 ms"))
    places, shares = reliability_map(centre, 0.25, symbol_time="8 ms")
    good = np.argsort(-shares)[: len(shares) // 2]
    partner = [good[np.argmax(np.linalg.norm(places[good] - places[one], axis=1) >= spacing)] for one in good[::2]]
    pairs = [
        pair
        for pair in zip(good[::2], partner, strict=True)
        if np.linalg.norm(np.subtract(*places[[*pair]])) >= spacing
    ]
    best = sorted(pairs, key=lambda pair: -shares[[*pair]].mean())[:15]
    optimum = exactly(places[np.ravel(best)], symbol_time="8 ms").reshape(-1, 2).mean(axis=1).max()
    assert len(plan.tags) == 2
    assert optimum < 0.95 * shares.max()
    assert exactly(plan.tags[["x", "y"]], symbol_time="8 ms").mean() >= 0.98 * optimum


def test_a_roaming_phone_counts_at_each_of_its_places():
    centre, spots = (0.3, 0.9), [[0, 0, 1.5], [0.1, 0.25, 1.5], [-0.3, -0.1, 1.5]]
    table = {"targets": [{"name": "cup", "position": centre}], "roaming": [{"radio": "ue", "positions": spots}]}
    (tag,) = an.plan(phone(table, symbol_time="16 ms")).tags.itertuples()
    maps = [reliability_map(centre, 0.25, at=spot, symbol_time="16 ms") for spot in spots]
    places, shares = maps[0][0], np.mean([shares for _, shares in maps], axis=0)
    assert at(places, shares, tag) >= 0.98 * shares.max()
    assert tag.reliability == pytest.approx(at(places, shares, tag), abs=0.03)


@pytest.mark.parametrize("way", ["route", "region"])
def test_the_prediction_holds_for_places_of_the_phone_that_the_plan_never_saw(way, rng):
    corners = np.array([[-0.6, -0.5], [0.2, 0.4]])
    table = {"targets": [{"name": "cup", "position": [0.2, 1.1]}], "roaming": [{"radio": "ue", way: corners}]}
    (tag,) = an.plan(phone(table, symbol_time="40 ms")).tags.itertuples()
    met = []
    for spot in corners[0] + np.ptp(corners, axis=0) * rng.random((100, 1 if way == "route" else 2)):
        grid = {"area": [[tag.x, tag.y]] * 2, "tolerance": TOLERANCE, "resolution": 0.01}
        met.append(an.coverage(phone(None, at=spot, symbol_time="40 ms") | {"coverage": grid}).reliability.item())
    assert tag.reliability == pytest.approx(np.mean(met), abs=0.1)


def test_a_weak_tag_gets_the_shortest_symbol_that_serves_it():
    centre = (2.4, 0.1)
    (tag,) = an.plan(phone({"targets": [{"name": "far", "position": centre, "radius": 0.1}]})).tags.itertuples()
    assert tag.symbol_time_s > 0.008
    assert reliability_map(centre, 0.1, symbol_time=tag.symbol_time_s)[1].max() >= 0.9
    assert reliability_map(centre, 0.1, symbol_time=tag.symbol_time_s / 2)[1].max() < 0.9


@pytest.mark.parametrize(("tags", "frequencies", "turns"), [(4, 4, 1), (8, 4, 2)])
def test_tags_take_turns_only_when_frequencies_are_too_few(tags, frequencies, turns):
    scenario = phone({"tags": tags, "min_spacing": 0.3}, symbol_time="80 ms")
    plan = an.plan(scenario | {"coverage": {"area": [[-1.5, -1.5], [1.5, 1.5]]}})
    assert len(plan.tags) == tags
    assert plan.tags.switch_frequency_hz.nunique() == frequencies
    assert plan.tags.switch_frequency_hz.value_counts().max() == turns
    assert plan.tags.reliability.min() > 0.9
