"""What SigMF metadata says of where a recording's samples lie.

The `sigmf` package refuses data that was cut short and gives up on small faults in fields that do not matter here,
so the few fields that do are read directly.
"""

import contextlib
import json
import tarfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ambient_net.errors import InputError
from ambient_net.runtime.files import read_text, require_file

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
_ARCHIVE_SUFFIX = ".sigmf"
_LARGEST_METADATA_MB = 200


class Segment(NamedTuple):
    """An unbroken run of samples in a file."""

    first_byte: int
    samples: int


@dataclass(frozen=True)
class SampleFile:
    """A file of samples, and what its metadata says of it. The defaults describe a raw file."""

    file: Path
    format: object = None
    rate: object = None
    channels: int = 1
    headers: tuple[tuple[int, int], ...] = ()
    """For each header among the samples: the index of the sample that follows it, and its length in bytes."""
    trailing_bytes: int = 0
    span: tuple[int, int] | None = None
    """First byte and size of the data within an archive or a WAV file."""
    frequency: float | None = None
    """The frequency in hertz to which the receiver was tuned."""

    def segments(self, sample_bytes: int) -> tuple[Segment, ...]:
        """The runs of whole samples between the headers, for samples of that many bytes."""
        size = self.file.stat().st_size
        byte, length = self.span or (0, size)
        end = min(byte + length - self.trailing_bytes, size)
        sample = 0
        segments = []
        for next_sample, header_bytes in (*self.headers, (size, 0)):
            count = min(next_sample - sample, (end - byte) // sample_bytes)
            if count > 0:
                segments.append(Segment(byte, count))
            byte += (next_sample - sample) * sample_bytes + header_bytes
            sample = next_sample
        return tuple(segments)


def describe(path: Path) -> SampleFile | None:
    """Read the SigMF metadata of `path`, which names either file, their stem or an archive. None for a raw file."""
    name = path.name.lower()
    if name.endswith((".sigmf.gz", ".sigmf.xz", ".sigmf.zip")):
        raise InputError("a compressed archive cannot be read in pieces", "Unpack it, and name its .sigmf-meta.", path)
    if name.endswith(".sigmf-collection"):
        raise InputError("this is a collection of recordings", "Name the .sigmf-meta file of one of them.", path)
    if name.endswith(_ARCHIVE_SUFFIX):
        return _from_archive(path)
    stem = str(path)[: -len(META_SUFFIX)] if name.endswith((META_SUFFIX, DATA_SUFFIX)) else str(path)
    meta = path if name.endswith(META_SUFFIX) else Path(stem + META_SUFFIX)
    if meta == path or meta.is_file():
        return _from_metadata_file(meta)
    with contextlib.suppress(InputError):  # a non-conforming dataset: capture.dat, which capture.sigmf-meta names
        sample_file = _from_metadata_file(path.parent / (path.stem + META_SUFFIX))
        return sample_file if sample_file.file == path else None
    return None


def _from_metadata_file(meta: Path) -> SampleFile:
    require_file(meta, _LARGEST_METADATA_MB, "Remove its annotations.")
    return _parse(read_text(meta), meta, Path(str(meta)[: -len(META_SUFFIX)] + DATA_SUFFIX))


def _from_archive(path: Path) -> SampleFile:
    require_file(path, float("inf"), "")
    try:
        with tarfile.open(path, "r:") as archive:
            members = _files_in(archive)
            names = [name for name in members if name.endswith(META_SUFFIX) and not Path(name).name.startswith("._")]
            if len(names) != 1:
                raise InputError(f"the archive holds {len(names)} recordings", "Unpack it, and name one.", path)
            stream = archive.extractfile(names[0])
            text = stream.read(_LARGEST_METADATA_MB * 10**6).decode("utf-8-sig", "replace") if stream else ""
    except InputError:
        raise
    except (tarfile.TarError, ValueError, OverflowError, OSError, MemoryError):  # tarfile trusts a header's sizes
        raise InputError("this is not a whole SigMF archive", "Copy or export it again.", path) from None
    sample_file = _parse(text, path, Path(names[0].removesuffix(META_SUFFIX) + DATA_SUFFIX))
    data = next((member for name, member in members.items() if Path(name) == sample_file.file), None)
    if data is None:
        raise InputError(f"the archive lacks {sample_file.file.name}", "Export it again, with its samples.", path)
    return replace(sample_file, file=path, span=(data.offset_data, data.size))


def _files_in(archive: tarfile.TarFile) -> dict[str, tarfile.TarInfo]:
    members = {}
    for member in archive:
        if member.size < 0:  # older versions of tarfile would step back, and read the same headers for ever
            raise tarfile.ReadError
        if member.isfile():
            members[member.name] = member
    return members


def _parse(text: str, meta: Path, data: Path) -> SampleFile:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error})", "Mend it, or export it again.", meta) from None
    fields = document.get("global") if isinstance(document, dict) else None
    if not isinstance(fields, dict):
        raise InputError('the metadata has no "global" object', "Check that the file is SigMF.", meta)

    def count(table: Any, key: str, least: int = 0) -> int:
        value = table.get(key, least) if isinstance(table, dict) else least
        if not isinstance(value, int | float) or not least <= value < 2**63 or value % 1:
            raise InputError(f"{value!r} cannot be used", f"Write a whole number, {least} or more.", meta, key)
        return int(value)

    captures = document.get("captures")
    headers = [
        (count(capture, "core:sample_start"), skipped)
        for capture in (captures if isinstance(captures, list) else [])
        if (skipped := count(capture, "core:header_bytes"))
    ]
    # The specification counts a capture's start from `core:offset` in one place, and from the file's start in another
    if headers and (offset := count(fields, "core:offset")) <= min(headers)[0]:
        headers = [(start - offset, skipped) for start, skipped in headers]
    dataset = fields.get("core:dataset")
    if fields.get("core:metadata_only") is True and not dataset and not data.is_file():
        raise InputError("this metadata was published without its samples", f"Put {data.name} beside it.", meta)
    first = captures[0] if isinstance(captures, list) and captures else None
    tuning = first.get("core:frequency") if isinstance(first, dict) else None
    return SampleFile(
        data.parent / Path(str(dataset)).name if dataset else data,
        fields.get("core:datatype"),
        fields.get("core:sample_rate"),
        count(fields, "core:num_channels", 1),
        tuple(sorted(headers)),
        count(fields, "core:trailing_bytes"),
        frequency=float(tuning) if isinstance(tuning, int | float) and 0 < tuning < 1e13 else None,
    )
