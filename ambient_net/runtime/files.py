"""Reads text however it was saved, and gives the process a folder for files of its own."""

import codecs
import os
import re
import warnings
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from ambient_net.errors import InputError, InputWarning

_WORD_END = r"""[\s,;|"']"""
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: Path, limit_mb: float, cure: str) -> None:
    """Refuse a file that is missing, empty or larger than the limit."""
    if not os.path.isfile(path):  # noqa: PTH113, since Path raises an error for a name that is too long
        cause = "this is not a file" if os.path.lexists(path) else "there is no such file"
        raise InputError(cause, "Check the path.", path)
    if not os.access(path, os.R_OK):
        raise InputError("the file may not be read", "Check its permissions.", path)
    size = path.stat().st_size
    if size == 0:
        raise InputError("the file is empty", "Save or export it again.", path)
    if size > limit_mb * 1e6:
        raise InputError(f"the file has {size / 1e6:,.0f} MB, over the limit of {limit_mb:,.0f} MB", cure, path)


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain newlines.

    No file says which Windows code page it is in, so a warning shows how its first accented word was read.
    """
    data = path.read_bytes()
    encoding = _encoding(data)
    try:
        text = data.decode(encoding or "utf-8", "strict" if encoding else "windows-1252-bytes")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        cause = "this is not a text file, or it is cut short, or its encoding is none of UTF-8, UTF-16 and Windows-1252"
        raise InputError(cause, "Save it as UTF-8 text.", path)
    if not encoding and (letter := re.search(r"[^\x00-\x7f\xa0µ°±–—‘’“”]", text)):
        before = text[max(letter.start() - 20, 0) : letter.start()]
        after = text[letter.start() : letter.end() + 20]
        word = re.split(_WORD_END, before)[-1] + re.split(_WORD_END, after)[0]
        message = f'{path}: its encoding is not UTF-8, so it is read as Windows-1252, which gives "{word}".'
        warnings.warn(f"{message} If that is wrong, save it as UTF-8.", InputWarning, stacklevel=2)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str | None:
    """The encoding that the bytes show, or None if some of them are not valid UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[:200].count(0) > len(data[:200]) / 8:
        return "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("windows-1252-bytes", _as_windows_1252)


def scratch_folder() -> Path:
    """A folder of this process's own, which is deleted when it ends."""
    return Path(_scratch().name)


@cache
def _scratch() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="ambient-net-")


def require_writable(folder: Path, cure: str) -> None:
    """Refuse a folder for results that cannot be made or written."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        what = "a file" if nearest.exists() else "a link that leads nowhere"
        cause = "this folder may not be written" if nearest.is_dir() else f"this is {what}, and results need a folder"
        raise InputError(cause, cure, nearest)
