"""The one place that opens, unpacks and decodes an input file."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._support.atomic import PathLike
from .._support.runtime import require_memory

# Numbers in text shrink by 3 to 10 times, and tables of zeros by about 100. A file that grows more
# than this is taken for a decompression bomb.
_LARGEST_RATIO = 250
_ALWAYS_ALLOWED = 32 * 2**20
_CHUNK = 2**22
# Bytes, text, lines and parsed values are in memory together.
_COPIES = 5

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXPONENT_WITHOUT_LETTER = re.compile(r"(\.\d*)([+-]\d{3})$")
_FORTRAN_LETTERS = str.maketrans("dDqQ\u2212", "eeee-")

UNPACKING_ERRORS = (
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)
"""What the standard library raises for a damaged, encrypted or unsupported archive."""


class FileFormatError(ValueError):
    """A file cannot be read.

    Attributes
    ----------
    path : str
    problem : str
        The cause, and what to do about it.
    line : int or None
        Counted from 1.
    column : int, str or None
        The field of that line, counted from 1, or its name.
    """

    def __init__(
        self, path: PathLike, problem: str, line: int | None = None, column: int | str | None = None
    ) -> None:
        super().__init__(os.fspath(path), problem, line, column)
        self.path, self.problem, self.line, self.column = os.fspath(path), problem, line, column

    def __str__(self) -> str:
        line = "" if self.line is None else f", line {self.line}"
        column = "" if self.column is None else f", column {self.column!r}"
        return f"{self.path}{line}{column}: {self.problem}"


def read_text(path: PathLike) -> str:
    """The text of a file in any usual compression and encoding, with lines ending in "\\n".

    Split it with `split("\\n")`: `splitlines` also breaks at form feeds, and miscounts lines.
    """
    return decode(read_bytes(path), path)


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, unpacked if it is gzip, xz, bzip2 or a zip of one file."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"expected the name of a file, not {type(path).__name__}")
    file = Path(path).expanduser()
    if file.is_char_device() or file.is_block_device():
        raise FileFormatError(path, "this is a device; give the name of a file")
    _require_room(file.stat().st_size, path)
    content = file.read_bytes()
    for signature, opener in _UNPACKERS:
        if re.match(signature, content, re.DOTALL):
            return _unpack(content, opener, path)
    return content


def decode(content: bytes, path: PathLike) -> str:
    """Text from UTF-8, UTF-16, UTF-32, Windows-1252 or Latin-1. `path` is for messages."""
    text = _characters(content, path)
    if "\0" in text:
        raise FileFormatError(path, "this is a binary or damaged file, where text was expected")
    if "\r" in text:
        # A CRLF file written again in Windows' text mode ends its lines in CR CR LF.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Marks also turn up in mid-file, where files were joined; DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\xa0", " ").removesuffix("\x1a")
    if not text or text.isspace():
        raise FileFormatError(path, "the file is empty")
    return text


def parse_number(field: str) -> float:
    """As `float`, also for Fortran's 1.5D-03 and 1.5-103 and the Unicode minus, but not for 1_5.

    >>> parse_number("-.484D-03")
    -0.000484
    """
    if "_" not in field:
        try:
            return float(field)
        except ValueError:
            usual = _EXPONENT_WITHOUT_LETTER.sub(
                r"\1e\2", field.strip().translate(_FORTRAN_LETTERS)
            )
        try:
            return float(usual)
        except ValueError:
            pass
    raise ValueError(f"{excerpt(field)} is not a number")


def excerpt(text: str, length: int = 40) -> str:
    """A piece of a file, quoted and short enough for a one-line message."""
    text = text.strip()
    return repr(text if len(text) <= length else text[:length] + "...")


def _characters(content: bytes, path: PathLike) -> str:
    wide = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    wide = wide or _unmarked_utf16(content[:4096])
    if wide:
        try:
            return content.decode(wide)
        except UnicodeDecodeError:
            problem = f"the {wide.upper()} text is cut short or damaged; copy the file again"
            raise FileFormatError(path, problem) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", "cp1252"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1")


def _unmarked_utf16(start: bytes) -> str | None:
    """Mostly ASCII text in UTF-16 has a zero in every other byte."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.01 * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _only_member(stream: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(stream)
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
    names = [name for name in names if not name.endswith("/")]
    if len(names) != 1:
        raise ValueError(f"it is a zip archive or workbook of {len(names)} files, not of one")
    return archive.open(names[0])


_UNPACKERS: tuple[tuple[bytes, Callable[[io.BytesIO], Any]], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"\xfd7zXZ\x00", lzma.open),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    (rb"PK\x03\x04", _only_member),
)


def _unpack(packed: bytes, opener: Callable[[io.BytesIO], Any], path: PathLike) -> bytes:
    limit = max(_ALWAYS_ALLOWED, _LARGEST_RATIO * len(packed))
    content = io.BytesIO()
    try:
        with opener(io.BytesIO(packed)) as stream:
            while content.tell() <= limit and (chunk := stream.read(_CHUNK)):
                content.write(chunk)
                _require_room(content.tell(), path)
    except UNPACKING_ERRORS as error:
        problem = f"cannot unpack the file ({error}); download it again, or unpack it yourself"
        raise FileFormatError(path, problem) from None
    if content.tell() > limit:
        raise FileFormatError(
            path,
            f"its {len(packed)} bytes unpack to more than {limit / 2**20:.0f} MiB, which real data "
            "do not; if you trust the file, unpack it yourself",
        )
    return content.getvalue()


def _require_room(size: int, path: PathLike) -> None:
    if size > _ALWAYS_ALLOWED:
        require_memory(_COPIES * size, f"Reading {path}", "split the file, or free some memory")
