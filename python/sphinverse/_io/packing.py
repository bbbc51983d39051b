"""Unpacking gzip, xz, bzip2 and zip within limits, whatever sizes the file itself claims."""

import bz2
import copy
import gzip
import io
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from .._support.runtime import require_memory

# Numbers in text shrink by 3 to 10 times, and tables of zeros by about 100.
_LARGEST_RATIO = 250
_ALWAYS_ALLOWED = 32 * 2**20
# Parsers spend far more on a line or a bracket than on a byte.
_ITEMS_PER_PACKED_BYTE = 20
_ITEMS_ALWAYS_ALLOWED = 10**6
_UNCOUNTED = bytes(set(range(256)) - set(b"\r\n[{(<"))
_DEEPEST = 2
_CHUNK = 2**22
# Bytes, text, lines and parsed values are in memory together.
_COPIES = 5
_BYTES_PER_ITEM = 100
_SMALLEST_DICTIONARY = 4096

DAMAGE_ERRORS = (EOFError, lzma.LZMAError, zipfile.BadZipFile, zlib.error, gzip.BadGzipFile)
"""What only a damaged stream raises."""
UNPACKING_ERRORS = (*DAMAGE_ERRORS, OSError, RuntimeError, ValueError, struct.error)
"""What the standard library raises for a damaged, encrypted or unsupported archive."""


class UnsupportedError(ValueError):
    """The file may be sound, but is past a limit, encrypted, or packed by a rare method."""


def require_within_limit(size: int, packed_size: int) -> None:
    limit = max(_ALWAYS_ALLOWED, _LARGEST_RATIO * packed_size)
    if size > limit:
        raise UnsupportedError(
            f"its {packed_size} bytes unpack to more than {limit / 2**20:.0f} MiB, which is the "
            "limit for a file of this size"
        )


def require_room(size: int, name: object) -> None:
    if size > _ALWAYS_ALLOWED:
        require_memory(_COPIES * size, f"Reading {name}", "split the file, or free some memory")


def unpack(content: bytes, name: object) -> bytes:
    """The content itself, unless it is packed. All layers share the limit of the outermost."""
    packed_size = len(content)
    for _ in range(_DEEPEST):
        if (opener := _opener(content)) is None:
            return content
        with opener(io.BytesIO(content)) as stream:
            content = read_within_limits(stream, packed_size, name)
    if _opener(content) is not None:
        raise UnsupportedError(f"it is packed more than {_DEEPEST} times over, which is the limit")
    return content


def read_within_limits(
    stream: IO[bytes] | io.BufferedIOBase,
    packed_size: int,
    name: object,
    *,
    is_text: bool | None = None,
) -> bytes:
    content, items = io.BytesIO(), 0
    most = max(_ITEMS_ALWAYS_ALLOWED, _ITEMS_PER_PACKED_BYTE * packed_size)
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        require_within_limit(content.tell(), packed_size)
        require_room(content.tell(), name)
        is_text = b"\0\0" not in chunk[:64] if is_text is None else is_text
        items += _items(chunk) if is_text else 0
        if items > most:
            raise UnsupportedError(
                f"its {packed_size} bytes unpack to more than {most} lines and brackets, which is "
                "the limit for a file of this size"
            )
    return content.getvalue()


def _items(text: bytes) -> int:
    marks = text.translate(None, _UNCOUNTED)
    return len(marks) - marks.count(b"\r\n")


def require_room_for_brackets(text: str, name: object) -> None:
    """JSON takes a list or a dictionary for each."""
    if re.match(r"\s*[\[{]", text):
        size = _BYTES_PER_ITEM * (text.count("[") + text.count("{"))
        require_memory(size, f"Reading {name}", "split the file, or free some memory")


def packed_size(archive: zipfile.ZipFile) -> int:
    """The bytes before the directory, which the members cannot overstate."""
    return archive.start_dir


def open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    """A stream whose `read(n)` costs about n bytes, or at most the member's checked size."""
    member = archive.getinfo(name)
    require_within_limit(member.file_size, packed_size(archive))
    if member.flag_bits & 1:
        raise UnsupportedError("it is encrypted")
    if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return archive.open(member)
    if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        raise UnsupportedError(f"its method of compression, {member.compress_type}, is unknown")
    require_room(member.file_size, name)
    # For these methods zipfile unpacks all that it has read at once, however much that gives.
    stored: Any = copy.copy(member)
    stored.compress_type, stored.CRC = zipfile.ZIP_STORED, None
    stored.file_size = member.compress_size
    with archive.open(stored) as raw:
        is_bzip2 = member.compress_type == zipfile.ZIP_BZIP2
        with bz2.open(raw) if is_bzip2 else _zipped_lzma(raw, member.file_size) as stream:
            content = stream.read(member.file_size)
    if zlib.crc32(content) != member.CRC:
        raise zipfile.BadZipFile(f"the checksum of {name} is wrong")
    return io.BytesIO(content)


def _zipped_lzma(raw: IO[bytes], size: int) -> lzma.LZMAFile:
    """After a version and the length of the properties come those (APPNOTE 5.8.8)."""
    bits, dictionary = struct.unpack("<4xBI", raw.read(9))
    options = {"id": lzma.FILTER_LZMA1, "lc": bits % 9, "lp": bits // 9 % 5, "pb": bits // 45}
    options["dict_size"] = max(min(dictionary, size), _SMALLEST_DICTIONARY)
    return lzma.LZMAFile(raw, format=lzma.FORMAT_RAW, filters=[options])


def _only_member(stream: io.BytesIO) -> IO[bytes]:
    archive = zipfile.ZipFile(stream)
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
    names = [name for name in names if not name.endswith("/")]
    if len(names) != 1:
        raise UnsupportedError(f"it is a zip archive or workbook of {len(names)} files, not of one")
    return open_member(archive, names[0])


_OPENERS: tuple[tuple[bytes, Callable[[io.BytesIO], Any]], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"\xfd7zXZ\x00", lzma.open),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    (rb"PK\x03\x04", _only_member),
)


def _opener(content: bytes) -> Callable[[io.BytesIO], Any] | None:
    return next((opener for mark, opener in _OPENERS if re.match(mark, content, re.DOTALL)), None)
