"""What the header of a WAV file says of its samples. SDR programs store I and Q as its two channels."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

from ambient_net.errors import InputError
from ambient_net.phy.sigmf_metadata import SampleFile

_PCM = 1
_FLOAT = 3
_EXTENSIBLE = 0xFFFE
_FORMATS = {(_PCM, 8): "cu8", (_PCM, 16): "ci16", (_PCM, 32): "ci32", (_FLOAT, 32): "cf32", (_FLOAT, 64): "cf64"}
_UNKNOWN_SIZES = (0, 0xFFFFFFFF)  # of a recording that was broken off, or of one over 4 GB
_MOST_CHUNKS = 1000
_TUNING_IN_NAME = re.compile(r"(?<![\d.,])(\d{4,11})(k?)Hz")  # as SDR# and HDSDR name their files


class _Header(NamedTuple):
    """The fields of the format chunk, and where the samples lie."""

    fields: bytes
    first_byte: int
    size: int


def describe_wav(path: Path) -> SampleFile | None:
    """The I and Q samples of a RIFF or RF64 file. None for any other file."""
    header = _header(path)
    return _described(path, header) if header else None


def up_to_last_whole_sample(path: Path) -> bytes:
    """The file's content. If a WAV file is cut short, it ends after the last sample that it has of every channel."""
    content = path.read_bytes()
    header = _header(path)
    if header is None or header.first_byte + header.size <= len(content):
        return content
    (block_align,) = struct.unpack_from("<H", header.fields, 12)  # the bytes in one sample of all channels
    return content[: len(content) - (len(content) - header.first_byte) % max(block_align, 1)]


def _header(path: Path) -> _Header | None:
    with path.open("rb") as stream:
        start = stream.read(12)
        if start[:4] not in (b"RIFF", b"RF64", b"BW64") or start[8:] != b"WAVE":
            return None
        fields = b""
        for _ in range(_MOST_CHUNKS):
            if len(header := stream.read(8)) < 8:
                break
            name, size = struct.unpack("<4sI", header)
            first_byte = stream.tell()
            if name == b"data" and len(fields) >= 16:
                return _Header(fields, first_byte, path.stat().st_size if size in _UNKNOWN_SIZES else size)
            if name == b"fmt ":
                fields = stream.read(min(size, 40))
            stream.seek(first_byte + size + size % 2)
    raise InputError("this WAV file is damaged or cut short", "Copy or record it again.", path)


def _described(path: Path, header: _Header) -> SampleFile:
    encoding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", header.fields)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(header.fields[24:26], "little")
    if channels % 2 or not channels:
        cure = "Record the baseband, and not the demodulated audio."
        raise InputError(f"a receiver needs I and Q as two channels, and this file has {channels}", cure, path)
    if (encoding, bits) not in _FORMATS:
        cure = "Save it as PCM of 8, 16 or 32 bits, or as floats."
        raise InputError(f"WAV samples of {bits} bits in encoding {encoding} are not read", cure, path)
    tuning = _TUNING_IN_NAME.search(path.name)
    frequency = float(tuning[1]) * (1e3 if tuning[2] else 1) if tuning else None
    span = (header.first_byte, header.size)
    return SampleFile(path, _FORMATS[encoding, bits], rate, channels // 2, span=span, frequency=frequency)
