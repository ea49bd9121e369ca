"""Frames during which something moves, and tags that several sources excite."""

import numpy as np
import pytest
from scipy import stats

import ambient_net as an
from ambient_net.channel.doppler import doppler_factors
from ambient_net.link.channel.propagation import TracedPoints, propagation_of
from ambient_net.link.crowds.mobility import populations
from ambient_net.link.motion.link_model import delivery_in_passing
from ambient_net.network import simulate
from ambient_net.schemes.lte_srs.coding import CODES

WAVELENGTH = 299_792_458 / 782e6
MAST = np.array([0, 150, 10.0])
TAG = np.array([0, 0.3, 1.5])
HEADER = np.array([1, 1, 1, -1, -1, 1, -1] * 2 + [-1, -1, -1, 1, 1, -1, 1])


def phone(name, position, **keys):
    return {"name": name, "kind": "lte-ue", "position": list(position), "frequency": "782 MHz"} | keys


def network(phones, tags, duration, link=(), **simulation):
    sources = [each["name"] for each in phones]
    return {
        "radios": [*phones, {"name": "mast", "kind": "lte-bs", "position": MAST.tolist()}],
        "links": [{"scheme": "lte-srs", "source": sources, "receiver": "mast"} | dict(link)],
        "tags": [{"name": f"t{index}"} | tag for index, tag in enumerate(tags)],
        "simulation": {"duration": duration} | simulation,
    }


def walk(speed, frames, modulation="bpsk", fidelity="model", half=0.6):
    route = {"route": {"waypoints": [[half, 0]], "speed": speed}} if speed else {}
    link = {"modulation": modulation, "snr": "24 dB", "tag": "ideal"}
    walker = phone("ue", [-half, 0, 1.5], **route)
    return network([walker], [{"position": TAG.tolist()}], 0.808 * (frames + 1), link, fidelity=fidelity)


def every_sounding(speed, starts, modulation, half=0.6, repeats=8):
    """The share of frames delivered, by Friis's equation and a noncentral χ² draw of each sounding's energy."""
    rng = np.random.default_rng(1)
    times = np.repeat(starts, repeats)[:, None] + 2e-3 * (np.arange(404) + 0.5)
    x = half - abs(speed * times % (4 * half) - 2 * half)
    places = np.stack([x, 0 * x, 0 * x + 1.5], axis=-1)
    direct, forward = (np.linalg.norm(places - end, axis=-1) for end in (MAST, TAG))
    back = np.linalg.norm(MAST - TAG)
    ratio = (
        WAVELENGTH
        / (4 * np.pi * forward)
        * direct
        / back
        * np.exp(-2j * np.pi * (forward + back - direct) / WAVELENGTH)
    )
    symbols = np.hstack([np.tile(HEADER, (len(times), 1)), rng.choice([-1, 1], (len(times), 80))])
    chips = np.array([1, -1, 1, -1])
    reflects = (symbols[..., None] * chips > 0).reshape(len(times), -1)
    energies = rng.noncentral_chisquare(2 * 288, 2 * 288 * 10**2.4 * abs(1 + ratio * reflects) ** 2)
    agreement = energies.reshape(len(times), -1, 4) @ chips * symbols
    if modulation == "dbpsk":
        return np.mean(abs(np.sign(agreement[:, 20:]).sum(axis=1)) == 81)
    return np.mean((agreement[:, 21:] * agreement[:, :21].sum(axis=1, keepdims=True) > 0).all(axis=1))


def gap_to_the_independent_model(speed, frames, modulation, fidelity):
    run = simulate(walk(speed, frames, modulation, fidelity), events=True)
    starts = run.events.time_s[run.events.kind == "frame"].to_numpy()
    return run.tags.delivery_rate[0] - every_sounding(speed, starts, modulation)


@pytest.mark.parametrize("modulation", ["bpsk", "dbpsk"])
@pytest.mark.parametrize("speed", [0, 0.03, 0.1, 0.3, 0.7, 1.4])
def test_delivery_agrees_with_a_model_that_draws_every_sounding(speed, modulation):
    assert abs(gap_to_the_independent_model(speed, 150, modulation, "model")) < 0.1


@pytest.mark.parametrize("speed", [0.1, 1.4])
def test_so_do_waveforms(speed):
    assert abs(gap_to_the_independent_model(speed, 20, "bpsk", "waveform")) < 0.1


def test_a_frame_that_a_steady_channel_would_deliver_is_lost_to_motion():
    tag = simulate(walk(1.4, 30)).tags.iloc[0]
    assert (tag.frames_delivered, tag.main_loss) == (0, "motion")


def test_the_chance_of_delivery_under_a_passing_phone():
    scenario = an.load(walk(0, 1))
    starts = np.arange(0, 10, 0.1)
    places = np.column_stack([0.1 * starts - 0.6, 0 * starts, 0 * starts + 1.5])
    (link,) = scenario.links.values()
    traced = TracedPoints(scenario, TAG[None])
    velocity = np.tile([0.1, 0, 0], (100, 1))
    chances = delivery_in_passing(link, *link.pairs[0], traced, np.zeros(100, int), places, velocity, 80)
    assert chances.mean() == pytest.approx(every_sounding(0.1, starts, "bpsk"), abs=0.03)


def test_carried_paths_equal_those_traced_at_the_new_place():
    radio = phone("ue", [1, 2, 1.5])
    scenario = an.load({"site": {"map": "maps/office.geojson"}, "channel": {"max_depth": 1}, "radios": [radio]})
    points = np.array([[2.5, 2.6, 1.2], [2.55, 2.7, 1.2]])
    paths = propagation_of(scenario).paths(scenario.radios["ue"], 782e6, points)
    first = paths.select(np.array([0]))
    factors = doppler_factors(first, np.zeros((1, 1, 3)), np.diff(points, axis=0)[None], 782e6)
    assert len(first.gain) > 3
    assert first.gain @ factors[:, 0] == pytest.approx(paths.field()[1], rel=0.05)


@pytest.mark.parametrize("length", [25, 5000])
def test_the_peak_snr_does_not_depend_on_the_length_of_the_route(length):
    tags = [{"position": [x, 0.5, 1.5]} for x in (10, 11.17, 15.85)]
    moving = simulate(network([phone("ue", [0, 0, 1.5], route=[[length, 0]])], tags, 2)).tags.snr_db
    abreast = simulate(network([phone("ue", [10, 0, 1.5])], tags[:1], 2)).tags.snr_db[0]
    np.testing.assert_allclose(moving, abreast, atol=0.3)


def test_a_tag_that_travels_with_its_phone_and_its_receiver_sees_a_steady_channel():
    scenario = network([phone("ue", [0, 0, 1.5], route=[[50, 0]])], [{"position": [0, 0.5, 1.5]}], 20)
    assert simulate(scenario).tags.frames_delivered[0] == 0
    scenario["tags"][0]["route"] = [[50, 0.5]]
    scenario["radios"][1]["route"] = [[50, 150]]
    assert simulate(scenario).tags.delivery_rate[0] == 1


def test_a_moving_tag_is_read_once_it_is_in_range_and_in_every_pass(carrier):
    tag = {"position": [-10, 1, 1.5], "route": {"waypoints": [[10, 1]], "speed": 2}}
    link = {"receiver": "source", "tag": {"sensitivity": "-20 dBm"}}
    with pytest.warns(an.InputWarning, match="quarter of a cycle"):
        tag = simulate(carrier([tag], link, duration=45)).tags.iloc[0]
    reach = np.sqrt((0.3276 / (4 * np.pi) * 100) ** 2 - 1)  # where Friis leaves −20 of the reader's 20 dBm
    assert tag.first_read_s == pytest.approx((10 - reach) / 2 + 0.135, abs=0.1)
    assert tag.longest_gap_s == pytest.approx(10 - reach + 0.18, abs=0.15)
    assert tag.read_per_pass == 1


def test_only_the_passes_in_which_the_reader_is_on_give_a_read(carrier):
    tag = {"position": [-1, 1, 1.5], "route": {"waypoints": [[1, 1]], "speed": 0.1}, "report_every": "2 s"}
    tag = simulate(carrier([tag], source={"schedule": [[21, 39]]}, duration=85)).tags.iloc[0]
    assert tag.read_per_pass == 1 / 4
    assert tag.mean_gap_s == pytest.approx(2, rel=0.01)


def test_tags_that_one_walker_passes_far_apart_do_not_wait_for_each_other():
    tags = [{"position": [x, 0.5, 1.5]} for x in (0, 0.4, 250, 500, 500.3, 500.6)]
    run = simulate(network([phone("ue", [0, 0, 1.5], route=[[500, 0]])], tags, 2))
    assert run.tags.slots_in_round.tolist() == [2, 2, 1, 3, 3, 3]


@pytest.mark.parametrize("route", [{}, {"route": {"waypoints": [[0.1, 0.01]], "speed": 0.001}}])
def test_whichever_phone_is_on_reads_the_tag(route):
    first = phone("first", [0, 0.1, 1.5], schedule=[[0, 10]])
    second = phone("second", [0.1, 0, 1.5], schedule=[[10, 30]], **route)
    run = simulate(network([first, second], [{"position": [0, 0.5, 1.5]}], 40), events=True)
    frames = run.events[run.events.kind == "frame"]
    end = frames.time_s + frames.duration_s
    within_a_spell = (end <= 10) | ((frames.time_s >= 10) & (end <= 30))
    assert frames.outcome.tolist() == np.where(within_a_spell, "delivered", "radio_off").tolist()


def test_any_receiver_in_range_reads_the_tag(carrier):
    far = {"name": "far", "kind": "reader", "position": [4, 0, 1.5]}
    scenario = carrier([[1, 1, 1.5]], {"receiver": ["receiver", "far"]}, more=[far], duration=4)
    scenario["radios"][1]["schedule"] = [[0, 1]]
    assert simulate(scenario).tags.delivery_rate[0] == 1


@pytest.mark.parametrize("route", [{}, {"route": {"waypoints": [[0, 0.001]], "speed": 0.001}}])
def test_a_tag_harvests_from_every_source(carrier, route):
    energy = {"capacitance": "1000 uF", "turn_on": "3 V", "brown_out": "2 V", "rf_efficiency": 0.5}
    other = {"name": "other", "kind": "reader", "position": [0, 3, 1.5], "frequency": "925 MHz"}
    tag = {"position": [0, 1, 1.5], "energy": energy, "report_every": "1 s"}
    run = simulate(carrier([tag], {"source": ["source", "other"]}, route, [other], duration=5))
    friis = 0.1 * (0.3276 / (4 * np.pi)) ** 2 + 0.1 * (0.3241 / (8 * np.pi)) ** 2
    assert run.tags.harvested_j[0] == pytest.approx(0.5 * friis * 4.9, rel=0.01)


def scattered(seed, phones):
    rng = np.random.default_rng(seed)
    tags = [{"position": [*rng.uniform(-1.5, 1.5, 2), 1.2]} for _ in range(3)]
    radios = [phone(f"p{index}", [*rng.uniform(-1.5, 1.5, 2), 1.5]) for index in range(phones)]
    if seed % 2:
        radios[0]["route"] = {"waypoints": [[0, 0]], "speed": 0.02}
    for radio in radios[1:]:
        radio["schedule"] = {"on": "20 s", "off": "20 s", "random": True}
    return network(radios, tags, 400)


def chance(one, other):
    """Four standard errors of the difference between two delivery rates, at most."""
    return 4 * np.sqrt(0.25 / one.frames_sent + 0.25 / other.frames_sent)


@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_tables_changes_nothing_beyond_chance(seed):
    scenario = scattered(seed, 3)
    forward = simulate(scenario).tags.set_index("name")
    for table in (scenario["radios"], scenario["tags"], scenario["links"][0]["source"]):
        table.reverse()
    backward = simulate(scenario).tags.set_index("name").loc[forward.index]
    assert (abs(forward.delivery_rate - backward.delivery_rate) < chance(forward, backward)).all()
    assert (abs(forward.frames_sent - backward.frames_sent) <= 1).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_phone_on_a_free_sounding_resource_never_lowers_delivery(seed):
    fewer, more = (simulate(scattered(seed, phones)).tags for phones in (1 + seed % 3, 2 + seed % 3))
    assert (more.delivery_rate > fewer.delivery_rate - chance(fewer, more)).all()


def test_a_crowd_reads_as_the_same_phones_would_by_name():
    crowd = {"name": "crowd", "like": "ue", "count": 6, "area": [[0, 0], [12, 12]], "walk": 0, "active": 1}
    tags = [{"position": [x, y, 1.2]} for x in (1, 4, 7, 10) for y in (2, 6, 10)]
    scenario = an.load(network([phone("ue", [-300, 0, 1.5])], tags, 600) | {"crowds": [crowd]})
    (population,) = populations(scenario)
    phones = [phone(f"p{index}", member.points[0]) for index, member in enumerate(population.members(600))]
    by_crowd = simulate(scenario).tags
    alone = [simulate(network(phones, [tag], 60)).tags.delivery_rate[0] for tag in tags]
    assert 2 < sum(alone) < 10
    np.testing.assert_allclose(by_crowd.delivery_rate, alone, atol=0.25)


@pytest.mark.parametrize("modulation", ["dbpsk", "fsk"])
def test_an_interleaved_code_survives_a_walk_at_both_fidelities(modulation):
    rates = []
    for fidelity, frames in (("model", 300), ("waveform", 20)):
        scenario = walk(1.4, frames, modulation, fidelity)
        scenario["links"][0]["code"] = "bch"
        rates.append(simulate(scenario).tags.delivery_rate[0])
    assert min(rates) > 0.85


@pytest.mark.parametrize("name", list(CODES))
def test_a_codes_error_rates_are_those_of_its_decoder(name):
    code = CODES[name]
    rng = np.random.default_rng(2)
    raw = {"repetition": 0.05, "bch": 0.1}[name]
    sent = rng.integers(2, size=(1000, 44), dtype=np.uint8)
    wrong = np.array(
        [code.decode(code.encode(bits) ^ (rng.random(code.coded_bits(44)) < raw)) != bits for bits in sent]
    )
    ber, success = code.errors(np.full((1, code.coded_bits(44)), raw))
    steady_ber = code.ber(np.array([raw]))
    np.testing.assert_allclose([ber, steady_ber], wrong.mean(), rtol=0.2)
    np.testing.assert_allclose([success, code.frame_success(steady_ber, 44)], 1 - wrong.any(axis=1).mean(), atol=0.05)


def test_people_nearby_make_the_incident_power_rician(carrier):
    k_factor = 2
    level = 0.1 * (0.3276 / (4 * np.pi)) ** 2  # by Friis, 1 m from the reader
    scenario = carrier([[0, 1, 1.5]], {"tag": {"sensitivity": f"{level / 2} W"}}, duration=400)
    scenario["channel"] = {"people": {"k_factor": "3.01 dB", "speed": 0.05}}
    above = stats.ncx2.sf(k_factor + 1, 2, 2 * k_factor)  # P(|h|² > 1/2)
    assert simulate(scenario).tags.delivery_rate[0] == pytest.approx(above, abs=0.08)
