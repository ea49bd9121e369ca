"""Checks the string tables of an OpenStreetMap PBF file, before osmium reads it.

libosmium ends each key and value with a zero byte. One inside a string makes it read past the end of an object's tags,
which crashes the process.
"""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import lz4.block
from google.protobuf.empty_pb2 import Empty
from google.protobuf.message import DecodeError
from google.protobuf.unknown_fields import UnknownFieldSet

_LARGEST_BLOCK = 32 << 20  # bytes, by the format's definition

# Numbers of the fields in the format's protocol buffers
_DATA_SIZE = 3  # of a BlobHeader
_RAW = 1  # of a Blob. libosmium unpacks only these three.
_ZLIB = 3
_LZ4 = 6
_STRING_TABLE = 1  # of a PrimitiveBlock


def has_safe_strings(path: Path) -> bool:
    """Whether the blocks can be unpacked, and none of their strings holds a zero byte."""
    try:
        for block in _data_blocks(path.read_bytes()):
            tables = (table for number, table in _fields(block, bytes) if number == _STRING_TABLE)
            if any(b"\0" in string for table in tables for _, string in _fields(table, bytes)):
                return False
    except (DecodeError, zlib.error, lz4.block.LZ4BlockError):
        return False
    return True


def _data_blocks(content: bytes) -> Iterator[bytes]:
    """Each block after the file's header, unpacked."""
    at = 0
    while at < len(content):
        is_header = at == 0
        blob_start = at + 4 + int.from_bytes(content[at : at + 4])
        at = blob_start + dict(_fields(content[at + 4 : blob_start], int)).get(_DATA_SIZE, 0)
        if at == blob_start or at > len(content):
            raise DecodeError
        for number, data in () if is_header else _fields(content[blob_start:at], bytes):
            if number == _RAW:
                yield data
            elif number == _ZLIB:
                yield zlib.decompressobj().decompress(data, _LARGEST_BLOCK)
            elif number == _LZ4:
                yield lz4.block.decompress(data, _LARGEST_BLOCK)


def _fields(message: bytes, kind: type[int | bytes]) -> list[tuple[int, Any]]:
    """The number and the value of each field of a protocol buffer that is a varint, or else that is bytes."""
    wire_type = 0 if kind is int else 2
    fields = UnknownFieldSet(Empty.FromString(message))  # to a message without fields, all are unknown
    return [(field.field_number, field.data) for field in fields if field.wire_type == wire_type]
