"""Programme audio: generated or read from a WAV file, and made as loud as a station makes it."""

import io
import struct
import warnings
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import fft

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.errors import InputError
from ambient_net.phy.fm.standard import AUDIO_BANDWIDTH, AUDIO_RATE, Broadcast, emphasis
from ambient_net.phy.wav_header import up_to_last_whole_sample
from ambient_net.runtime.files import require_file

# The loudness, and the spectrum and stereo width of the generated programme, are assumptions.
LOUDNESS = 1 / 3  # rms over peak, after pre-emphasis: a heavily limited programme
_GENERATED = 2  # seconds of generated programme
_LONGEST = 6  # seconds that are taken from a file
_LARGEST_SAMPLE = 1e30  # far above any full scale, and its square is still finite
_BASS = 80.0  # hertz: the generated spectrum is flat from here to `_TREBLE`
_TREBLE = 600.0
_STEREO_WIDTH = 0.3  # amplitude of its stereo difference over that of the sum


@lru_cache(maxsize=8)
def programme(broadcast: Broadcast) -> FloatArray:
    """One loop of what the station plays, at `AUDIO_RATE`: (2, n) in stereo and (1, n) in mono."""
    audio = read_wav(broadcast.programme) if broadcast.programme else generate(_GENERATED, np.random.default_rng(0))
    audio = audio[[0, min(1, len(audio) - 1)]] if broadcast.stereo else audio.mean(axis=0, keepdims=True)
    return limit(audio, broadcast.pre_emphasis)


def generate(duration: float, rng: np.random.Generator) -> FloatArray:
    """(2, n) stereo noise whose spectrum falls, like that of music, by 6 dB an octave."""
    count = round(duration * AUDIO_RATE)
    frequencies = fft.rfftfreq(count, 1 / AUDIO_RATE)
    spectral_shape = frequencies / np.hypot(frequencies, _BASS) / np.hypot(1, frequencies / _TREBLE)
    middle, side = fft.irfft(fft.rfft(rng.standard_normal((2, count))) * spectral_shape, count)
    return np.array([middle + _STEREO_WIDTH * side, middle - _STEREO_WIDTH * side])


def limit(audio: FloatArray, pre_emphasis: float) -> FloatArray:
    """A station's peak limiter: band-limit (channels, n) audio to 15 kHz, and clip it by iteration.

    After pre-emphasis, the result has peaks of at most 1 and an rms near `LOUDNESS`.
    """
    count = audio.shape[-1]
    frequencies = fft.rfftfreq(count, 1 / AUDIO_RATE)
    audible = (frequencies > 20) & (frequencies <= AUDIO_BANDWIDTH)
    emphasis_response = emphasis(frequencies, pre_emphasis)

    def band_limited(wave: FloatArray) -> ComplexArray:
        return fft.rfft(wave, norm="forward")[..., : len(audible)] * audible

    def oversampled(spectrum: ComplexArray) -> FloatArray:  # peaks lie between the audio's samples too
        return fft.irfft(spectrum, 4 * count, norm="forward")

    loud = oversampled(band_limited(audio) * emphasis_response)
    if loud.std() <= 1e-9 * np.abs(audio).max():
        return np.zeros_like(audio)
    loud *= LOUDNESS / loud.std()
    for _ in range(6):  # filtering brings back a part of each peak that was clipped, so clip twice as deep
        loud = oversampled(band_limited(2 * np.clip(loud, -1, 1) - loud))
    return fft.irfft(band_limited(loud / max(np.abs(loud).max(), 1)) / emphasis_response, count, norm="forward")


def read_wav(path: Path) -> FloatArray:
    """(1 or 2, n) a WAV file's first channels from its start, at `AUDIO_RATE` and in whole tenths of a second."""
    from scipy.io import wavfile

    require_file(path, 200, f"Cut it short: only its first {_LONGEST} s are played.")
    cure = "Save it as a WAV file of PCM or floating-point samples."
    content = up_to_last_whole_sample(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", wavfile.WavFileWarning)  # chunks of metadata
            # Given the file itself, SciPy reserves all the memory that the header claims.
            rate, samples = wavfile.read(io.BytesIO(content))
    except (ValueError, EOFError, struct.error, UnboundLocalError, ZeroDivisionError, TypeError):
        raise InputError("this is not a WAV file that can be read", cure, path) from None
    if rate < 1000 or len(samples) < rate / 10:
        raise InputError("the file holds less than 0.1 s of sound", "Use a longer one.", path)
    tenths = min(len(samples) * 10 // rate, _LONGEST * 10)
    with np.errstate(invalid="ignore", over="ignore"):
        audio = samples.reshape(len(samples), -1)[: tenths * rate // 10, :2].T.astype(float)
    if not (np.abs(audio) < _LARGEST_SAMPLE).all():
        raise InputError("some samples are not numbers, or are absurdly large", cure, path)
    return fft.irfft(fft.rfft(audio, norm="forward"), tenths * AUDIO_RATE // 10, norm="forward")
