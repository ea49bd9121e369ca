"""Recordings of IQ samples on disk, SigMF, WAV or raw, read piece by piece."""

import contextlib
import hashlib
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from ambient_net.arrays import ComplexArray
from ambient_net.errors import InputError, InputWarning, located
from ambient_net.options import choose
from ambient_net.phy.sigmf_metadata import DATA_SUFFIX, META_SUFFIX, SampleFile, Segment, describe
from ambient_net.phy.wav_header import describe_wav
from ambient_net.runtime.files import require_file
from ambient_net.runtime.writing import replacing
from ambient_net.units import Quantity, frequency
from ambient_net.version import __version__

FORMATS: dict[str, np.dtype] = {"ci8": np.dtype("i1"), "cu8": np.dtype("u1")} | {
    f"c{kind}{8 * size}_{name}": np.dtype(f"{order}{kind}{size}")
    for kind, size in (("i", 2), ("u", 2), ("i", 4), ("u", 4), ("f", 4), ("f", 8))
    for name, order in (("le", "<"), ("be", ">"))
}
"""SigMF's complex data types, each with the type of its I and of its Q."""

# What NumPy, UHD and SoapySDR call them. NumPy counts the bits of I and Q together.
_OTHER_NAMES = {"complex64": "cf32", "complex128": "cf64", "fc32": "cf32", "fc64": "cf64"} | {
    name: f"ci{bits}" for bits in (8, 16) for name in (f"sc{bits}", f"cs{bits}")
}

_PIECE = 2**19  # samples read at once
_LARGEST = 1e12  # assumed beyond any converter's output; the square of such a value still fits single precision
_FILTER_HALF_LENGTH = 24  # samples of the slower rate; this keeps the band flat to 0.45 of that rate
_sample_rate = Quantity(
    "sample rate", "20 MS/s", frequency.units | {"S/s": 1, "kS/s": 1e3, "MS/s": 1e6, "Msps": 1e6, "M": 1e6}
)


@dataclass(frozen=True)
class Recording:
    """Where a recording's samples lie and what they are. Of several channels, the first is read."""

    file: Path
    format: str
    rate: float
    channels: int
    segments: tuple[Segment, ...]
    frequency: float | None = None
    """The frequency in hertz to which it was tuned, if it says."""
    mirrored: bool = False
    """Whether its spectrum is inverted, so that `read` conjugates it."""
    shift: float = 0.0
    """How far the wanted signal lies above its centre, in hertz. `read` moves that signal to 0 Hz."""

    @classmethod
    def open(cls, path: str | PathLike[str], format: str | None = None, rate: float | str | None = None) -> "Recording":
        """A raw file needs its `format` and `rate`. Given for SigMF or WAV, they overrule its metadata."""
        path = Path(path)
        described = describe(path)
        require_file(described.file if described else path, math.inf, "")
        sample_file = described or describe_wav(path) or SampleFile(path)
        with located(path):
            name = _given_or_stated("format", format, sample_file, path)
            hertz = _given_or_stated("rate", rate, sample_file, path)
            name = _complex_format(name)
            hertz = _sample_rate(hertz)
            if hertz <= 0:
                raise InputError(f"{hertz:g} is not a sample rate", "Give the samples a second, such as 20e6.")
        segments = sample_file.segments(2 * FORMATS[name].itemsize * sample_file.channels)
        if sample_file.channels > 1:
            warnings.warn(f"{path}: only the first of its {sample_file.channels} channels is read", InputWarning, 2)
        return cls(sample_file.file, name, hertz, sample_file.channels, segments, sample_file.frequency)

    def __len__(self) -> int:
        return sum(segment.samples for segment in self.segments)

    def read(self, first: int, count: int) -> ComplexArray:
        """Read `count` samples from `first` on, with integers scaled to ±1. Missing and invalid values are zero."""
        dtype = FORMATS[self.format]
        width = 2 * self.channels
        pairs = np.zeros((count, 2), np.float32)
        start = 0
        for byte, length in self.segments:
            low, high = max(first, start), min(first + count, start + length)
            if low < high:
                offset = byte + (low - start) * width * dtype.itemsize
                values = np.fromfile(self.file, dtype, (high - low) * width, offset=offset)
                values = values[: len(values) // width * width].reshape(-1, width)[:, :2]
                pairs[low - first :][: len(values)] = self._scaled(values)
            start += length
        samples = pairs.view(np.complex64)[:, 0]
        if self.mirrored:
            samples = samples.conj()
        if self.shift:
            samples *= np.exp(-2j * np.pi * self.shift / self.rate * np.arange(first, first + count))
        return samples

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind != "f":
            return values / 2.0 ** (8 * values.itemsize - 1) - (values.dtype.kind == "u")
        with np.errstate(invalid="ignore"):
            valid = np.abs(values) < _LARGEST
        if not valid.all():
            message = f"some values are NaN or absurdly large, and are read as silence. Is it really {self.format}?"
            warnings.warn(f"{self.file}: {message}", InputWarning, 2)
        return np.where(valid, values, 0)

    def ratio(self, rate: float) -> Fraction:
        """The simplest fraction that takes the recording to within about 1 ppm of `rate`."""
        exact = rate / self.rate
        fractions = [Fraction(exact).limit_denominator(10**digits) for digits in range(2, 6)]
        return next((near for near in fractions if abs(near / exact - 1) < 1e-6), fractions[-1])

    def pieces(self, rate: float) -> Iterator[ComplexArray]:
        """The whole recording resampled to `rate` by a polyphase filter, in pieces that join without a transient."""
        up, down = self.ratio(rate).as_integer_ratio()
        step = down * math.ceil(_PIECE / down)
        if up == down:
            yield from (self.read(first, min(step, len(self) - first)) for first in range(0, len(self), step))
            return
        half_length = _FILTER_HALF_LENGTH * max(up, down)
        taps = signal.firwin(2 * half_length + 1, 1 / max(up, down), window=("kaiser", 7.0)).astype(np.float32)
        margin = down * math.ceil(half_length / up / down)
        for first in range(0, len(self), step):
            count = min(step, len(self) - first)
            resampled = signal.resample_poly(self.read(first - margin, count + 2 * margin), up, down, window=taps)
            yield resampled[margin * up // down :][: math.ceil(count * up / down)]


def _given_or_stated(what: str, given: object, sample_file: SampleFile, path: Path) -> object:
    """The format or the rate: the one given, or else the one in the metadata."""
    stated = getattr(sample_file, what)
    if given is None and stated is None:
        cure = "Give its format (ci8, ci16_le, cf32_le, ...) and its rate, such as --format ci16_le --rate 20e6."
        raise InputError(f"the recording does not state its {what}", cure)
    if given is not None and stated is not None:
        parse = _sample_rate if what == "rate" else _complex_format
        with contextlib.suppress(InputError):  # what is overruled need not make sense
            stated = parse(stated)
        if parse(given) != stated:
            warnings.warn(f"{path}: its {what} is taken as {given}, though its metadata says {stated}", InputWarning, 3)
    return stated if given is None else given


def _complex_format(name: object) -> str:
    """SigMF's schema lets any type go without a byte order, which is then little-endian, and lets bytes have one."""
    word = str(name).strip().lower()
    word = re.sub(r"(?<=8)_[lb]e$", "", _OTHER_NAMES.get(word, word))
    word += "_le" * word.endswith(("16", "32", "64"))
    if f"c{word[1:]}" in FORMATS and word.startswith("r"):
        raise InputError(f"{word} samples are real, and a receiver needs I and Q", "Record complex samples.")
    return choose(word, FORMATS, "sample format")


def write_sigmf(
    path: str | PathLike[str],
    samples: ComplexArray,
    rate: float,
    *,
    frequency: float | None = None,
    description: str = "",
) -> Path:
    """Save complex baseband samples as a SigMF recording in the format cf32_le.

    Args:
        path: The stem of the two files, `path`.sigmf-data and `path`.sigmf-meta. Existing files are replaced.
        samples: (n,) complex samples.
        rate: Sample rate in samples a second.
        frequency: Centre frequency in hertz, for the metadata.
        description: Free text for the metadata.

    Returns:
        The path of the metadata file.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     meta = write_sigmf(f"{folder}/tone", np.ones(100, complex), rate=1e6, frequency=915e6)
        ...     print(meta.name, len(Recording.open(meta)))
        tone.sigmf-meta 100
    """
    if np.ndim(samples) != 1 or not len(samples):
        raise InputError(f"samples of shape {np.shape(samples)} are not a recording", "Give one row of samples.", path)
    if not 0 < rate <= 1e12:
        raise InputError(f"{rate:g} is not a sample rate", "Give the samples a second, such as 20e6.", path)
    segment = {"core:sample_start": 0} | ({} if frequency is None else {"core:frequency": float(frequency)})
    return write_recording(sigmf_stem(path), samples, rate, {"core:description": description}, [segment])


def sigmf_stem(path: str | PathLike[str]) -> str:
    """The path without the suffix of either of a recording's files."""
    return str(path).removesuffix(META_SUFFIX).removesuffix(DATA_SUFFIX)


def write_recording(
    stem: str,
    samples: ComplexArray,
    rate: float,
    global_fields: Mapping[str, Any],
    captures: Sequence[Mapping[str, Any]],
    annotations: Sequence[Mapping[str, Any]] = (),
) -> Path:
    """`write_sigmf` for (n,) or (n, channels) samples, with the three parts of the metadata as SigMF names them."""
    import sigmf

    fields = {
        "core:datatype": "cf32_le",
        "core:sample_rate": float(rate),
        "core:recorder": f"ambient-net {__version__}",
    }
    with replacing(Path(stem + META_SUFFIX)) as meta, replacing(Path(stem + DATA_SUFFIX)) as data:
        stored = np.ascontiguousarray(samples, "<c8")
        stored.tofile(data)
        # Given the data file, sigmf would map it into memory, and Windows does not rename a file that is mapped.
        fields |= {**global_fields, "core:sha512": hashlib.sha512(stored.data).hexdigest()}
        record = sigmf.SigMFFile({"global": fields, "captures": list(captures), "annotations": list(annotations)})
        record.validate()
        meta.write_text(record.dumps() + "\n", encoding="utf-8")
    return Path(stem + META_SUFFIX)
