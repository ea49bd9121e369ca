"""Captures, and a user's detector on them and in a simulation. The detector is the one that the manual shows."""

import binascii
import re
from pathlib import Path

import numpy as np
import pytest
import sigmf

import ambient_net as an
from ambient_net.phy.ambient_iot.d2r_receiver import D2rReceiver
from ambient_net.phy.gen2.reply_receiver import ReplyReceiver
from ambient_net.schemes.lte_srs import LteSrs
from ambient_net.schemes.wifi.chain import receive_dsss_psdu
from ambient_net.schemes.wifi.codeword.receiver import recover_barker
from ambient_net.schemes.wifi.ofdm.receiver import demodulate_dual

MANUAL = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
CAPTURE, DETECTOR = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)[:2]
NEAR = [1, 0.5, 1.5]
SHORT = {"packet_bytes": 400}


@pytest.fixture(scope="module")
def manual():
    names = {}
    exec(CAPTURE + DETECTOR, names)
    return names


def with_two_antennas(scenario):
    scenario["radios"][1]["antenna"] = {"elements": 2}
    return scenario


def test_a_detector_of_under_twenty_lines_reads_three_tags_on_four_antennas(manual):
    iq = manual["iq"]
    assert len(DETECTOR.splitlines()) < 20
    assert iq.estimates.shape == (4, 1350, 288)  # 2.7 s of soundings every 2 ms, on half of 48 resource blocks
    assert sorted(iq.tag.values) == ["door", "plant", "shelf"]
    assert iq.start_s.max() < iq.end_s.min()
    assert np.array_equal(manual["combine"](iq), iq.bits)


def test_that_detector_decides_the_frames_of_a_simulation(manual):
    seen = []

    def inverted(iq):
        seen.append(set(iq.variables))
        return [~bits for bits in manual["combine"](iq)]

    cell = manual["cell"]
    run = an.simulate(cell, detector=manual["combine"])
    assert run.summary["fidelity"] == "waveform"
    assert run.tags.frames_delivered.tolist() == [1, 1, 1]
    assert an.simulate(cell, detector={"srs": inverted}).tags.ber.tolist() == [1, 1, 1]
    assert not seen[0] & {"bits", "end_s", "clock_error_ppm"}


def test_the_lte_receiver_reads_estimates_of_any_scale_and_phase_with_gaps(manual):
    iq = manual["iq"]
    rng = np.random.default_rng(1)
    recorded = 3e-6 * iq.estimates.values * np.exp(2j * np.pi * rng.random((1350, 1)))
    recorded[:, rng.choice(1350, 20)] = np.nan
    for _, sent in iq.groupby("frame"):
        frequency = sent.switch_frequency_hz.item()
        for estimates in (recorded, recorded[0]):
            found = LteSrs(symbol_time="48 ms").read_estimates(estimates, 32, switch_frequency=frequency)
            assert np.array_equal(np.stack(found.bits), sent.bits)
            assert found.start_s.item() == pytest.approx(sent.start_s.item(), abs=2e-3)


@pytest.mark.parametrize("modulation", ["bpsk", "dbpsk", "fsk"])
def test_the_lte_receiver_finds_each_frame_of_a_long_record(lte, modulation):
    tag = {"position": [0.45, 0, 1.5], "payload_bytes": 1}
    iq = an.capture(lte([tag], {"modulation": modulation, "snr": 25}), "link", duration=1.6)
    found = LteSrs(modulation=modulation).read_estimates(iq.estimates, 24)
    assert iq.sizes["frame"] == 4
    assert np.array_equal(np.stack(found.bits), iq.bits)


def test_the_lte_receiver_finds_no_frame_in_a_gain_that_wanders():
    rng = np.random.default_rng(2)
    estimates = (30 + rng.normal(size=(5000, 24, 2)) @ [1, 1j]) * rng.lognormal(0, 0.1, (5000, 1))
    assert LteSrs().read_estimates(estimates).empty


@pytest.mark.parametrize(
    ("estimates", "message"),
    [
        (np.ones(500), r"their shape is \(500,\)"),
        (np.ones((288, 500)), "they hold 288 soundings, and a frame of 80 bits takes 404"),
        (np.zeros((500, 8)), "every sounding is zero"),
        ("estimates.npy", "they are not an array of numbers"),
    ],
)
def test_estimates_that_cannot_be_read_are_refused(estimates, message):
    with pytest.raises(an.InputError, match=f"estimates: {message}"):
        LteSrs().read_estimates(estimates)


@pytest.mark.parametrize(
    ("source", "link"),
    [
        ("lte", {}),
        ("wifi", {"scheme": "wifi-cck"}),
        ("wifi", {"scheme": "wifi-codeword"}),
        ("wifi", {"scheme": "wifi-ofdm-dual"}),
        ("wifi", {"scheme": "wifi-ofdm-single"}),
        ("wifi", {"scheme": "wifi-packet"}),
        ("fm", {"scheme": "pfsk"}),
        ("fm", {"scheme": "sbpsk"}),
        ("fm", {"scheme": "fm-remodulation"}),
        ("reader", {"scheme": "monostatic"}),
        ("reader", {"scheme": "gen2"}),
        ("reader", {"scheme": "ambient-iot"}),
    ],
    ids=str,
)
def test_each_antenna_has_its_own_noise_of_unit_power(request, source, link):
    """The tag is out of reach. A direct signal is the same at both antennas but for one gain, and so is of rank one."""
    tag = {"position": [0, 900, 1.5], "payload_bytes": 1}
    scenario = request.getfixturevalue(source)([tag], link, SHORT if source == "wifi" else {})
    scenario["radios"][1]["antenna"] = {"elements": 2}
    scenario["links"][0].pop("shift", None)
    scenario["links"][0]["snr"] = 10
    iq = an.capture(scenario, "link")
    assert binascii.crc_hqx(np.packbits(iq.bits[0]).tobytes(), 0xFFFF) == 0
    for channel in iq.samples.transpose("channel", ...).values:
        samples = channel.reshape(2, -1).astype(complex)
        noise = np.linalg.eigvalsh(samples @ samples.conj().T / samples.shape[1])[0]
        assert noise == pytest.approx(1, abs=0.1)


def test_a_tag_has_the_same_signal_and_the_array_s_phase_at_each_antenna(carrier):
    """Its sideband arrives along the array's axis, or across it. The elements are half a wavelength apart."""
    phases = []
    for position in ([2, 3, 1.5], [5, 0, 1.5]):
        iq = an.capture(with_two_antennas(carrier([position], {"snr": 90})), "link")
        spectra = np.fft.fft(iq.samples.values[:, 0, 0])
        first, second = spectra[:, abs(np.fft.fftfreq(spectra.shape[1], 1 / iq.sample_rate_hz) - 50e3) < 2e3]
        coherence = np.vdot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)
        assert abs(coherence) > 0.99
        phases.append(abs(np.angle(coherence)))
    assert sorted(phases) == pytest.approx([0, np.pi], abs=0.1)


def test_gen2_replies_are_where_the_capture_says(reader):
    scenario = an.load(reader([NEAR, [1, -0.6, 1.5]], {"scheme": "gen2"}))
    iq = an.capture(scenario, "link", duration="12 ms")
    timing = scenario.links["link"].scheme.timing
    rate = iq.sample_rate_hz
    assert iq.sizes["sample"] == round(0.012 * rate)
    assert iq.tag.values[:3].tolist() == ["t0", "t1", "t0"]
    for start, end, bits in zip(iq.start_s.values, iq.end_s.values, iq.bits.values, strict=True):
        window = iq.samples.values.ravel()[round(start * rate) : round(end * rate)]
        assert np.array_equal(ReplyReceiver(timing, rate, timing.tolerance).receive(window, 80, timing.t1).bits, bits)


def test_ambient_iot_replies_are_where_the_capture_says(reader):
    scenario = an.load(reader([NEAR, [1, -0.6, 1.5]], {"scheme": "ambient-iot"}))
    iq = an.capture(scenario, "link", duration="100 ms")
    scheme = scenario.links["link"].scheme
    receiver = D2rReceiver(scheme.d2r, 80, iq.sample_rate_hz)
    assert iq.sizes["frame"] > 2
    for start, bits in zip(iq.start_s.values, iq.bits.values, strict=True):
        read = receiver.receive(iq.samples.values.ravel(), min(scheme.offered_shifts), scheme.timing.answer(80), start)
        assert np.array_equal(read.bits, bits)


@pytest.mark.filterwarnings("ignore:No other cell")
@pytest.mark.parametrize("ports", [1, 2])
def test_the_manual_s_detector_reads_the_downlink_too(manual, ports):
    link = {"scheme": "lte-crs", "source": "bs", "receiver": "ue", "bandwidth": "1.4 MHz", "ports": ports, "snr": 30}
    radios = [
        {"name": "bs", "kind": "lte-bs", "position": [50, 0, 1.5], "frequency": "751 MHz"},
        {"name": "ue", "kind": "lte-ue", "position": [0, 0, 1.5], "antenna": {"elements": 2}},
    ]
    tags = [{"name": "tag", "position": [0.45, 0, 1.5], "payload_bytes": 1}]
    links = [link | {"modulation": "bpsk", "code": "none"}]
    iq = an.capture({"radios": radios, "links": links, "tags": tags}, "lte-crs")
    assert iq.estimates.shape[::2] == (2, 12 * ports)
    assert np.diff(iq.time_s).mean() == pytest.approx(0.25e-3, rel=0.01)  # TS 36.211: two symbols in each slot
    if ports == 2:  # before the tag begins, only noise is left once the delay of 50 m is taken out
        flat = iq.estimates[:, :20] * np.exp(2j * np.pi * iq.subcarrier * 50 / 299_792_458)
        assert flat.var("subcarrier", ddof=1).mean().item() == pytest.approx(1, abs=0.15)
    assert np.array_equal(manual["combine"](iq), iq.bits)


def test_an_ordinary_wifi_receiver_finds_the_tag_s_bits_in_a_capture(wifi):
    scenario = an.load(wifi([NEAR], {"scheme": "wifi-codeword"}, SHORT))
    iq = an.capture(scenario, "link")
    sent = iq.psdu.values.tobytes()
    received = receive_dsss_psdu(iq.samples.sel(channel=50e6).values[0, 0], len(sent))
    assert np.array_equal(recover_barker(sent, received, 4)[:80], iq.bits[0])


def test_a_detector_on_both_channels_of_a_dual_receiver(wifi):
    scenario = an.load(wifi([NEAR], {"scheme": "wifi-ofdm-dual"}, SHORT, duration=0.001))
    frame = scenario.links["link"].scheme.frame_format(scenario.radios["source"])

    def detector(iq):
        direct, shifted = iq.samples.values[0]
        bits = [demodulate_dual(*packet, frame, True) for packet in zip(shifted, direct, strict=True)]
        return np.reshape(bits, (iq.sizes["frame"], -1))[:, :80]

    tag = an.simulate(scenario, detector=detector).tags.iloc[0]
    assert tag.frames_delivered == tag.frames_sent > 0


def test_sigmf_holds_the_antennas_the_bursts_and_the_frames(lte, tmp_path):
    scenario = with_two_antennas(lte([{"position": NEAR, "payload_bytes": 1}], {"bandwidth": "1.4 MHz"}))
    iq = an.capture(scenario, "link", duration=0.4, sigmf=tmp_path / "cell")
    recording = sigmf.fromfile(tmp_path / "cell.sigmf-meta")
    length = iq.sizes["sample"]
    assert np.array_equal(recording.read_samples().T, iq.samples.values.reshape(2, -1))
    assert recording.get_captures()[3] == {
        "core:sample_start": 3 * length,
        "core:global_index": round(0.006 * 1.92e6),
        "core:frequency": 782e6,
    }
    (frame,) = recording.get_annotations()
    assert (frame["core:label"], list(map(int, frame["core:comment"]))) == ("t0", iq.bits.values[0].tolist())
    assert frame["core:sample_count"] / length == pytest.approx((21 + 24) * 4, abs=1)
    assert iq.identical(an.capture(scenario, "link", duration=0.4))


def test_each_channel_gets_a_recording(wifi, tmp_path):
    an.capture(wifi([NEAR], {"scheme": "wifi-ofdm-dual"}, SHORT), "link", sigmf=tmp_path / "ap.sigmf-meta")
    assert sorted(file.stem for file in tmp_path.glob("*-data")) == ["ap_2412000kHz", "ap_2462000kHz"]


@pytest.mark.parametrize(
    ("tags", "link", "duration", "message"),
    [
        ([NEAR], "lnk", None, 'link: "lnk" is not a known link. Did you mean "link"'),
        ([], "link", None, '"link" has no tags'),
        ([NEAR], "link", -1, "duration: -1.0 is too small"),
        ([NEAR], "link", "10 ms", "duration: no frame ends within 10 ms"),
        ([NEAR], "link", "1 h", "duration: .* too many samples or frames to hold. Capture up to"),
    ],
)
def test_a_capture_that_cannot_be_made_is_refused(carrier, tags, link, duration, message):
    with pytest.raises(an.InputError, match=message):
        an.capture(carrier(tags), link, duration=duration)


def test_a_capture_warns_that_it_ignores_a_route(carrier):
    tag = {"position": NEAR, "route": {"waypoints": [[1, 3]], "speed": "1 m/s"}}
    with pytest.warns(an.InputWarning, match="holds every radio and tag still"):
        an.capture(carrier([tag]), "link")


def test_a_scheme_without_samples_says_so(carrier, plain_scheme):
    scenario = carrier([NEAR])
    scenario["links"] = [{"name": "link", "scheme": "plain", "source": "source", "receiver": "receiver"}]
    with pytest.raises(an.InputError, match=r"plain does not give its receiver's samples.*observe\(\) in Plain"):
        an.capture(scenario, "link")


def forgets_to_return(iq):
    pass


def keeps_the_header(iq):
    return np.zeros((iq.sizes["frame"], 90))


def returns_soft_values(iq):
    return np.full((iq.sizes["frame"], 80), 0.3)


@pytest.mark.parametrize(
    ("detector", "message"),
    [
        ("square", "detector: 'square' is not a function"),
        (lambda iq, tag: None, "cannot be called with one argument"),
        ({"lnk": forgets_to_return}, 'detector: "lnk" is not a known link'),
        (forgets_to_return, r"detector forgets_to_return\(\): it returned None for 1 frame"),
        (keeps_the_header, r"keeps_the_header\(\): it returned an array of shape \(90,\) for frame 0. Return its 80"),
        (returns_soft_values, r"returns_soft_values\(\): it returned values other than 0 and 1"),
    ],
)
def test_a_mistake_in_a_detector_is_named(carrier, detector, message):
    with pytest.raises(an.InputError, match=message):
        an.simulate(carrier([NEAR], duration=0.2), detector=detector)


def test_a_detector_that_an_inventory_would_ignore_is_refused(reader):
    with pytest.raises(an.InputError, match="would never call it"):
        an.simulate(reader([NEAR], {"scheme": "gen2"}), detector=forgets_to_return)


class AsksAtOnce(an.Mac):
    def run(self, env, tags):
        yield tags[0].transmit()
        tags[0].delivered()


@pytest.mark.parametrize("mac", [None, AsksAtOnce()])
def test_an_exception_in_a_detector_keeps_its_own_traceback(carrier, mac):
    def divides(iq):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        an.simulate(carrier([NEAR], duration=0.2), detector=divides, mac=mac)
    assert caught.traceback[-1].name == "divides"
