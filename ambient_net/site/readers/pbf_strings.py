"""Checks the string tables of an OpenStreetMap PBF file, before osmium reads it.

libosmium ends each key and value with a zero byte. One inside a string makes it read past the end of an object's tags,
which crashes the process.
"""

import zlib
from collections.abc import Iterator
from pathlib import Path

_LARGEST_BLOCK = 32 << 20  # bytes, by the format's definition

# Numbers of the fields in the format's protocol buffers
_DATA_SIZE = 3  # of a BlobHeader
_RAW, _ZLIB = 1, 3  # of a Blob
_STRING_TABLE = 1  # of a PrimitiveBlock


def check_strings(path: Path) -> None:
    """Raise `ValueError` if a string holds a zero byte, or if the blocks are damaged."""
    try:
        for block in _data_blocks(path):
            tables = (table for number, table in _fields(block) if number == _STRING_TABLE)
            if any(b"\0" in string for table in tables for _, string in _fields(table)):
                raise ValueError("a string holds a zero byte")
    except (LookupError, zlib.error) as error:
        raise ValueError("a block is damaged") from error


def _data_blocks(path: Path) -> Iterator[bytes]:
    """Those that are stored raw or with zlib, as all common tools write them."""
    content = path.read_bytes()
    at = 0
    is_first = True  # that block is the file's header
    while at < len(content):
        blob_start = at + 4 + int.from_bytes(content[at : at + 4])
        header = dict(_fields(content[at + 4 : blob_start]))
        at = blob_start + _varint(header[_DATA_SIZE], 0)[0]
        for number, data in () if is_first else _fields(content[blob_start:at]):
            if number in (_RAW, _ZLIB):
                yield data if number == _RAW else zlib.decompressobj().decompress(data, _LARGEST_BLOCK)
        is_first = False


def _fields(message: bytes) -> Iterator[tuple[int, bytes]]:
    """The number and the bytes of each field of a protocol buffer."""
    at = 0
    while at < len(message):
        key, start = _varint(message, at)
        wire_type = key & 7
        if wire_type == 0:
            at = _varint(message, start)[1]
        elif wire_type == 2:
            length, start = _varint(message, start)
            at = start + length
        else:
            at = start + {1: 8, 5: 4}[wire_type]
        yield (key & 0xFFFFFFFF) >> 3, message[start:at]  # libosmium reads a key as 32 bits


def _varint(message: bytes, at: int) -> tuple[int, int]:
    """The integer that starts there, and the place after it."""
    value = 0
    for count in range(10):
        value |= (message[at + count] & 0x7F) << 7 * count
        if message[at + count] < 0x80:
            return value, at + count + 1
    raise ValueError("an integer is too long")
