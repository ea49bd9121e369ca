"""Recordings that are tuned beside the channel, mirrored, or in a WAV file."""

import numpy as np
import pytest
from scipy.io import wavfile

from ambient_net.errors import InputError, InputWarning
from ambient_net.phy.decode import decode
from ambient_net.phy.recording import write_sigmf
from ambient_net.phy.wifi_dsss.transmitter import transmit
from ambient_net.phy.wifi_frame import append_fcs

pytestmark = pytest.mark.filterwarnings("error::ambient_net.errors.InputWarning")

RATE = 44_000_000
PSDU = append_fcs(b"a frame of some thirty bytes..")


def packet(shift=0.0):
    samples = np.pad(transmit(PSDU, 11e6, samples_per_chip=4), 1000)
    return samples / abs(samples).max() / 2 * np.exp(2j * np.pi * shift / RATE * np.arange(len(samples)))


def valid(path, **options):
    return [one.psdu for one in decode(path, "wifi-dsss", **options) if one.fcs_ok]


@pytest.mark.parametrize(("shift", "swapped"), [(-3e6, False), (10e6, False), (0, True), (7e6, True)])
def test_the_channel_and_the_mirror_are_found(tmp_path, shift, swapped):
    samples = packet(shift)
    path = write_sigmf(tmp_path / "a", 1j * samples.conj() if swapped else samples, RATE, frequency=2437e6 - shift)
    with pytest.warns(InputWarning, match="--mirrored" if swapped else f"--shift {shift:.0f}"):
        assert valid(path) == [PSDU]
    assert valid(path, shift=f"{shift / 1e6} MHz", mirrored=swapped) == [PSDU]


def test_a_shift_beyond_the_recording_is_refused(tmp_path):
    with pytest.raises(InputError, match="outside the recording"):
        decode(write_sigmf(tmp_path / "a", packet(), RATE), "wifi-dsss", shift="2412 MHz")


@pytest.mark.parametrize(("dtype", "scale", "zero"), [("u1", 127, 128), ("i2", 2**15, 0), ("f4", 1, 0)])
def test_wav_files(tmp_path, dtype, scale, zero):
    wavfile.write(
        tmp_path / "a.wav", RATE, (packet().astype(complex).view(float).reshape(-1, 2) * scale + zero).astype(dtype)
    )
    assert valid(tmp_path / "a.wav") == [PSDU]


def test_a_wav_file_that_was_broken_off_and_has_its_tuning_in_its_name(tmp_path):
    path = tmp_path / "SDRSharp_20240101_120000Z_2410000000Hz_IQ.wav"
    wavfile.write(path, RATE, (packet(2e6).view(float).reshape(-1, 2) * 2**15).astype("i2"))
    data = path.read_bytes()
    path.write_bytes(data[:40] + bytes(4) + data[44:])
    with pytest.warns(InputWarning, match="--shift 2000000"):
        assert valid(path) == [PSDU]


def test_audio_and_damaged_headers_are_refused(tmp_path):
    wavfile.write(path := tmp_path / "a.wav", RATE, np.zeros(100, "i2"))
    with pytest.raises(InputError, match="two channels"):
        valid(path)
    for length in range(43, 0, -1):
        path.write_bytes(path.read_bytes()[:length])
        with pytest.raises(InputError):
            valid(path)
