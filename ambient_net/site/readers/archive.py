"""Unpacks the map in a zip file."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from ambient_net.errors import InputError
from ambient_net.runtime.files import require_file
from ambient_net.site import formats, limits

_WANTED = (*formats.LAYERED_SUFFIXES, *formats.SHAPEFILE_SIDECARS, ".geojson")
_MOST_FILES = 1000
_BLOCK = 2**20


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """A temporary folder with the archive's map files, all at its top. Errors in them name the archive."""
    require_file(path, limits.GIS_FILE_MB, limits.CUT_DOWN)
    with TemporaryDirectory(prefix="ambient-net-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        try:
            _extract(path, folder)
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, UnicodeError, OverflowError):
            cause = "this is not a zip file, or it is damaged or has a password"
            raise InputError(cause, "Unpack it, and name the map in it.") from None
        try:
            yield folder
        except InputError as error:
            inner = Path(error.file).name if error.file else None
            raise InputError(error.cause, error.cure, path, ": ".join(filter(None, (inner, error.place)))) from None


def _extract(path: Path, folder: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        names = {
            entry: PurePosixPath(entry.filename.replace("\\", "/").replace(":", "_")) for entry in archive.infolist()
        }
        wanted = [one for one, name in names.items() if name.suffix.lower() in _WANTED and name.name[0] != "."]
        limits.require_at_most(len(wanted), _MOST_FILES, "files", "Unpack it, and name the map in it.")
        limits.require_at_most(sum(entry.file_size for entry in wanted) / 1e6, limits.GIS_FILE_MB, "MB when unpacked")
        for entry in wanted:
            copy = folder / (names[entry].stem + names[entry].suffix.lower())
            if copy.exists():
                raise InputError(f"it holds several files named {copy.name}", "Unpack it, and name one of them.")
            if entry.header_offset < 0:
                raise zipfile.BadZipFile
            with archive.open(entry) as source, copy.open("wb") as target:
                while block := source.read(_BLOCK):
                    target.write(block)
