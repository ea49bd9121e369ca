"""MACs that act on the outcomes of frames, written as a user would write them."""

import numpy as np
import pytest
import simpy
from scipy import stats

import ambient_net as an

NEAR = [1, 0.5, 1.5]
FIDELITIES = ["model", "waveform"]
AIRTIME = 0.09  # of a frame on the `carrier` fixture


class StopAndWait(an.Mac):
    """Each tag repeats a report until it is acknowledged or out of attempts."""

    def __init__(self, attempts, ack_time=0.0, ack_loss=0.0):
        self.attempts = attempts
        self.ack_time = ack_time
        self.ack_loss = ack_loss

    def run(self, env, tags):
        for tag in tags:
            env.process(self.send_reports(env, tag))

    def send_reports(self, env, tag):
        while True:
            yield tag.wait_until_ready()
            for attempt in range(self.attempts):
                if not (yield tag.transmit(retransmit=attempt > 0)):
                    break
                yield env.timeout(self.ack_time)
                if tag.delivered() and tag.rng.random() >= self.ack_loss:
                    break


class Inventory(an.Mac):
    """One process for the reader: framed slotted ALOHA, in which a tag that has been read stays silent."""

    def run(self, env, unread):
        while unread:
            slots = {tag: tag.rng.integers(len(unread)) for tag in unread}
            for slot in sorted(set(slots.values())):
                yield env.all_of([tag.transmit() for tag in unread if slots[tag] == slot])
            unread = [tag for tag in unread if not tag.delivered()]


class Script(an.Mac):
    """Each tag sends one frame at its given time, and may ask for the outcome as soon as that ends."""

    def __init__(self, starts, asks):
        self.starts = starts
        self.asks = asks

    def run(self, env, tags):
        for tag, start in zip(tags, self.starts, strict=True):
            env.process(self.send(env, tag, start))

    def send(self, env, tag, start):
        yield env.timeout(start)
        yield tag.transmit()
        if self.asks:
            tag.outcome()


def run(scenario, mac):
    return an.simulate(scenario, mac=mac, events=True)


def mac_that(run):
    return type("Mine", (an.Mac,), {"run": run})()


def reports_delivered(result):
    return round(result.tags.goodput_bps[0] * result.summary["duration_s"] / 64)


@pytest.mark.parametrize("fidelity", FIDELITIES)
@pytest.mark.parametrize("source", ["carrier", "wifi"])
def test_stop_and_wait_matches_its_closed_form(carrier, wifi, source, fidelity):
    """With a frame error rate q and K attempts, a report arrives with the chance 1 − q^K, in (1 − q^K)/(1 − q) frames.

    q is measured in a run without feedback.
    """
    longer = 4 if fidelity == "model" else 1
    if source == "carrier":
        scenario = carrier([NEAR], {"snr": 14.5}, duration=25 * longer, fidelity=fidelity)
    else:
        scenario = wifi([[-5.1, 0, 1.5]], source={"packet_bytes": 30}, duration=0.1 * longer, fidelity=fidelity)
    open_loop = an.simulate(scenario | {"seed": 7}).tags.iloc[0]
    q = 1 - open_loop.delivery_rate
    result = run(scenario, StopAndWait(attempts=3))
    tag = result.tags.iloc[0]
    print(f"q {q:.3f}; {tag.reports} reports, {tag.frames_sent} frames, {tag.frames_delivered} delivered")
    assert 0.2 < q < 0.8
    assert result.summary["access"] == "StopAndWait"

    # Three standard errors: of the mean over the reports, and of q through the slope of each formula.
    q_error = np.sqrt(q * (1 - q) / open_loop.frames_sent)
    success_error = np.hypot(np.sqrt(q**3 * (1 - q**3) / tag.reports), 3 * q**2 * q_error)
    attempts_spread = stats.rv_discrete(values=([1, 2, 3], [1 - q, q * (1 - q), q**2])).std()
    attempts_error = np.hypot(attempts_spread / np.sqrt(tag.reports), (1 + 2 * q) * q_error)
    assert reports_delivered(result) / tag.reports == pytest.approx(1 - q**3, abs=3 * success_error)
    assert tag.frames_sent / tag.reports == pytest.approx((1 - q**3) / (1 - q), abs=3 * attempts_error)

    # The MAC saw the very outcomes that the results list: they alone give the number of reports.
    outcomes = result.events.outcome[result.events.kind == "frame"]
    runs_of_losses = "".join("+" if outcome == "delivered" else "-" for outcome in outcomes).split("+")
    given_up = sum(len(losses) // 3 for losses in runs_of_losses)
    assert tag.reports == tag.frames_delivered + given_up + (len(runs_of_losses[-1]) % 3 > 0)


def test_latency_counts_from_the_first_attempt(carrier):
    """The receiver is off for two attempts, each of which is followed by 10 ms of waiting."""
    scenario = carrier([NEAR], duration=0.35)
    scenario["radios"][1]["schedule"] = [[0.195, 1]]
    tag = run(scenario, StopAndWait(attempts=5, ack_time=0.01)).tags.iloc[0]
    assert (tag.reports, tag.lost_radio_off, tag.frames_delivered) == (1, 2, 1)
    assert tag.latency_s == pytest.approx(3 * AIRTIME + 2 * 0.01)


def test_a_report_that_arrives_twice_counts_once(carrier):
    result = run(carrier([NEAR], duration=20.5 * AIRTIME), StopAndWait(attempts=2, ack_loss=1))
    assert result.tags.frames_delivered[0] == 20
    assert reports_delivered(result) == result.tags.reports[0] == 10
    assert result.tags.latency_s[0] == pytest.approx(AIRTIME)


def test_a_brown_out_erases_the_report_that_would_be_repeated(carrier):
    store = {"capacitance": "1 uF", "light": "100 uW"}
    scenario = carrier([NEAR], {"tag": {"active_power": "1 mW"}}, duration=2, energy=store)
    tag = run(scenario, StopAndWait(attempts=3)).tags.iloc[0]
    assert tag.reports == tag.frames_sent == tag.lost_brown_out > 5


@pytest.mark.parametrize("source", ["carrier", "wifi"])
def test_a_reader_driven_inventory_reads_each_tag_once(request, ring, source):
    build = request.getfixturevalue(source)
    tags = run(build(ring(8, 0.5, 1), duration=5 if source == "carrier" else 0.1, access="aloha"), Inventory()).tags
    assert (tags.frames_delivered == 1).all()
    assert tags.lost_collision.sum() == tags.frames_sent.sum() - 8 > 0


@pytest.mark.parametrize("fidelity", FIDELITIES)
@pytest.mark.parametrize("asks", [False, True])
def test_a_frame_collides_with_one_still_on_the_air_and_with_one_already_decided(carrier, ring, asks, fidelity):
    scenario = carrier(ring(4, 0.5, 1), duration=1, access="aloha", fidelity=fidelity)
    tags = run(scenario, Script([0, 0, 0.01, 0.5], asks)).tags
    assert tags.main_loss.tolist() == ["collision", "collision", "collision", ""]


@pytest.mark.parametrize("asks", [False, True])
def test_a_tag_that_has_browned_out_no_longer_interferes(carrier, ring, asks):
    """Its frame would last 0.8 s, but its energy is gone within 10 ms."""
    one, other = ring(2, 0.5, 1)
    tags = [{"position": one, "payload_bytes": 100, "energy": {"capacitance": "1 uF"}}, other]
    scenario = carrier(tags, {"tag": {"active_power": "1 mW"}}, duration=1, access="aloha")
    assert run(scenario, Script([0, 0.1], asks)).tags.main_loss.tolist() == ["brown_out", ""]


def test_tags_contend_on_one_frequency_unless_the_scenario_states_an_access_method(carrier, ring):
    together = Script([0, 0, 0], asks=False)
    assert run(carrier(ring(3, 0.5, 1), duration=1), together).tags.lost_collision.sum() >= 2  # one may be captured
    assert run(carrier(ring(3, 0.5, 1), duration=1, access="fdma"), together).tags.frames_delivered.sum() == 3


def test_time_is_in_seconds_and_simpy_resources_work(carrier, ring):
    """Three tags queue for one token. The last gives up after 0.1 s, while the second is sending."""
    seen = []

    def send(env, tag, token):
        with token.request() as request:
            if request in (yield request | env.timeout(0.1)):
                yield tag.transmit()
                seen.append((tag.name, tag.link, tag.source, tag.frame_time, env.now, tag.outcome()))

    def start(self, env, tags):
        token = simpy.Resource(env)
        for tag in tags:
            env.process(send(env, tag, token))

    run(carrier(ring(3, 0.5, 1), duration=1), mac_that(start))
    assert seen == [(f"t{n}", "link", "source", AIRTIME, (n + 1) * AIRTIME, "delivered") for n in range(2)]


def test_own_mac_replaces_the_one_of_a_standard(reader):
    result = run(reader([NEAR], {"scheme": "gen2"}, duration=0.02), StopAndWait(attempts=2))
    assert result.summary["access_used"] == "StopAndWait"
    assert result.tags.frames_delivered[0] == result.tags.frames_sent[0] > 2


def asks_first(self, env, tags):
    tags[0].delivered()


def forgets_to_yield(self, env, tags):
    while True:
        tags[0].transmit()
        yield env.timeout(0.01)


def never_waits(self, env, tags):
    while True:
        yield tags[0].transmit()


@pytest.mark.parametrize(
    ("mac", "message"),
    [
        (StopAndWait, r"mac: this is a class.*mac=StopAndWait\(\)"),
        ("aloha", "mac: 'aloha' is not a Mac"),
        (type("Mine", (an.Mac,), {"runs": never_waits})(), r"Mine: it has no method run\(\)"),
        (mac_that(lambda self, tags: None), "Mine.run: it does not take an environment and the tags"),
        (mac_that(lambda self, env, tags: [never_waits(self, env, tags)]), "Mine.run: it starts no process"),
        (mac_that(lambda self, env, tags: env.run(until=1)), "Mine: it runs the environment itself"),
        (mac_that(asks_first), 'Mine: it asks for an outcome before "t0" has finished a frame'),
        (mac_that(forgets_to_yield), 'Mine: it starts a frame of "t0" while that tag is still sending'),
        (mac_that(never_waits), "Mine: a loop lets no time pass"),
    ],
)
def test_a_mistake_in_a_mac_is_named(carrier, mac, message):
    tag = {"position": NEAR} | ({"report_every": "1 s"} if "no time" in message else {})
    with pytest.raises(an.InputError, match=message):
        run(carrier([tag], duration=1), mac)


def test_a_mac_that_yields_a_number_is_shown_the_line(carrier):
    def waits(self, env, tags):
        yield 0.01

    with pytest.raises(RuntimeError, match=r"(?s)test_mac.py.*yield 0.01.*Invalid yield value"):
        run(carrier([NEAR], duration=1), mac_that(waits))


def test_an_exception_in_a_mac_keeps_its_own_traceback(carrier):
    class Jammed(Exception):
        def __init__(self, *, by):  # SimPy could not copy it
            super().__init__(by)

    def gives_up(self, env, tags):
        yield tags[0].transmit()
        raise Jammed(by="a drill")

    with pytest.raises(Jammed, match="a drill") as caught:
        run(carrier([NEAR], duration=1), mac_that(gives_up))
    assert caught.traceback[-1].name == "gives_up"
    assert caught.value.__cause__ is None


def test_a_mac_may_catch_the_failure_of_its_own_event(carrier):
    def recovers(self, env, tags):
        try:
            yield env.event().fail(KeyError())
        except KeyError:
            yield tags[0].transmit()

    assert run(carrier([NEAR], duration=1), mac_that(recovers)).summary["frames_delivered"] == 1
