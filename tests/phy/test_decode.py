import json
import tracemalloc
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy import signal

from ambient_net import InputError, InputWarning
from ambient_net.channel.samples import complex_noise
from ambient_net.phy import decode as decoding
from ambient_net.phy.decode import PHYS, decode
from ambient_net.phy.recording import write_sigmf
from ambient_net.phy.wifi_dsss.transmitter import LEAD_CHIPS, transmit
from ambient_net.phy.wifi_frame import append_fcs


@pytest.mark.parametrize("index", range(3))
def test_soras_waveforms_give_their_psdu(data, index):
    expected = json.loads((data / "waveforms/sora_11b/expected.json").read_text())
    file = expected["files"][index]
    [packet] = decode(data / "waveforms/sora_11b" / file["file"], "wifi-dsss", "ci8", 44e6)
    assert (packet.psdu.hex(), packet.fcs_ok) == (expected["psdu_hex"], True)
    assert (packet.offset, packet.rate_mbps) == (file["first_chip_sample"], file["rate_mbps"])


def test_an_ofdm_capture_gives_the_same_packets_in_small_chunks_at_another_rate(data, tmp_path, monkeypatch):
    path = data / "waveforms/openofdm/conducted_dot11n_65mbps.dat"
    whole = list(decode(path, "wifi-ofdm", "ci16_le", "20 MHz"))
    assert sum(packet.fcs_ok for packet in whole) == 19
    faster = signal.resample(np.fromfile(path, "<i2").reshape(-1, 2) @ [1, 1j], path.stat().st_size // 4 * 5 // 4)
    monkeypatch.setattr(decoding, "_CHUNK", whole[6].offset)
    chunked = list(decode(write_sigmf(tmp_path / "x", faster, 25e6), "wifi-ofdm"))
    assert [packet.psdu for packet in chunked] == [packet.psdu for packet in whole]
    np.testing.assert_allclose([p.offset for p in chunked], [1.25 * p.offset for p in whole], atol=2)


@pytest.mark.parametrize(
    ("rate", "mbps"), [(8e6, 2), (10e6, 5.5), (11e6, 11), (12.5e6, 11), (20e6, 11), (30.72e6, 11), (100e6, 11)]
)
def test_dsss_is_read_at_any_sample_rate(rate, mbps, tmp_path, rng):
    psdu = append_fcs(rng.bytes(200))
    samples = np.pad(transmit(psdu, mbps * 1e6, samples_per_chip=8), 8803)
    samples = signal.resample_poly(samples, *Fraction(int(rate), 88_000_000).as_integer_ratio())
    samples = 30 * (samples + complex_noise(len(samples), 0.003, rng)) + (140 + 120j)
    np.rint(samples.view(samples.real.dtype)).astype("u1").tofile(tmp_path / "x.bin")
    [packet] = decode(tmp_path / "x.bin", "wifi-dsss", "cu8", rate)
    assert packet.psdu == psdu
    assert packet.offset / rate == pytest.approx((8803 + 8 * LEAD_CHIPS) / 88e6, abs=1e-7)


def test_no_packet_is_lost_or_doubled_at_the_edge_of_a_chunk(tmp_path, rng, monkeypatch):
    monkeypatch.setattr(decoding, "_CHUNK", 20_000)
    shifts = [-4000, -300, -65, -64, -1, 0, 1, 63, 64, 65, 300]
    sent = {20_000 * edge + shift: append_fcs(rng.bytes(20)) for edge, shift in enumerate(shifts, 1)}
    sent[259_999] = append_fcs(rng.bytes(300))  # crosses three edges
    samples = complex_noise(330_000, 0.01, rng)
    for offset, psdu in sent.items():
        packet = transmit(psdu, 1e6)
        samples[offset - 2 * LEAD_CHIPS :][: len(packet)] += packet
    packets = decode(write_sigmf(tmp_path / "x", samples, 22e6), "wifi-dsss")
    assert [(packet.offset, packet.psdu) for packet in packets] == list(sent.items())


def test_a_long_file_needs_no_more_memory_than_a_short_one(tmp_path):
    peaks = []
    for samples in 6_000_000, 24_000_000:
        with (tmp_path / "x.bin").open("wb") as file:
            file.truncate(2 * samples)
        tracemalloc.start()
        assert list(decode(tmp_path / "x.bin", "wifi-dsss", "ci8", 22e6)) == []
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("phy", PHYS)
def test_useless_recordings_give_no_packets(phy, tmp_path, rng):
    packet = transmit(append_fcs(rng.bytes(100)), 2e6).tobytes()
    cases = [
        (packet[: len(packet) // 2 + 3], "cf32_le", 22e6),
        (packet[:5], "cf32_le", 25e6),
        (packet, "cf32_be", 22e6),
        (packet, "cf64_le", 20e6),
        (packet, "ci8", 22e6),
        (packet, "cf32_le", 20e6),
        (packet, "cf32_le", 1e9),
        (rng.bytes(400_000), "ci16_le", 20e6),
        (rng.bytes(400_000), "cf32_le", 25e6),
        (np.full(9999, np.nan, "<c8").tobytes(), "cf32_le", 20e6),
    ]
    for content, name, rate in cases:
        (tmp_path / "x.bin").write_bytes(content)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            assert list(decode(tmp_path / "x.bin", phy, name, rate)) == []


def test_a_packet_beside_damaged_samples_is_still_read(tmp_path, rng):
    psdu = append_fcs(rng.bytes(20))
    path = write_sigmf(tmp_path / "x", np.r_[np.full(500, np.nan), np.inf, transmit(psdu, 11e6)], 22e6)
    with pytest.warns(InputWarning, match="read as silence"):
        assert [packet.psdu for packet in decode(path, "wifi-dsss")] == [psdu]


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (b"", ("wifi-dsss", "ci8", 20e6), "empty"),
        (b"1234", ("wifi-dsss",), "does not state its format"),
        (b"1234", ("wifi-dsss", "ci8"), "does not state its rate"),
        (b"1234", ("wifi-dsss", "ci8", 20), "20 MS/s is written 20e6"),
        (b"1234", ("wifi-ofdm", "ci8", 10e6), "needs 16.6 MS/s"),
        (b"1234", ("wifi-dss", "ci8", 20e6), 'Did you mean "wifi-dsss"'),
    ],
)
def test_mistakes_are_raised_at_the_call(content, arguments, message, tmp_path):
    (tmp_path / "x.bin").write_bytes(content)
    with pytest.raises(InputError, match=message):
        decode(tmp_path / "x.bin", *arguments)


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="reads Linux's list of mapped files")
def test_no_file_is_renamed_while_it_is_mapped_which_windows_refuses(tmp_path, monkeypatch):
    mapped = []
    rename = Path.replace

    def noting(draft, path):
        mapped.append(str(draft) in Path("/proc/self/maps").read_text())
        return rename(draft, path)

    monkeypatch.setattr(Path, "replace", noting)
    meta = write_sigmf(tmp_path / "tone", np.ones(5000, complex), rate=1e6)
    assert mapped == [False, False]
    assert sigmf.fromfile(meta).sample_count == 5000  # it checks the hash too
