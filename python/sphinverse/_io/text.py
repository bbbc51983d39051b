"""The one place that opens, unpacks and decodes an input file."""

import codecs
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._support.atomic import PathLike
from . import packing
from .packing import UNPACKING_ERRORS as UNPACKING_ERRORS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXPONENT_WITHOUT_LETTER = re.compile(r"(\.\d*)([+-]\d{3})$")
_FORTRAN_LETTERS = str.maketrans("dDqQ\u2212", "eeee-")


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
    packing.require_room(file.stat().st_size, path)
    return unpacked(file.read_bytes(), path)


def unpacked(content: bytes, path: PathLike) -> bytes:
    """As `read_bytes`, for what has been read already. `path` is for messages."""
    with unpacking(path):
        return packing.unpack(content, path)


def read_member(archive: zipfile.ZipFile, name: str, path: PathLike) -> bytes:
    """One file of the zip archive at `path`, within the limits of `read_bytes`."""
    with unpacking(path), packing.open_member(archive, name) as stream:
        return packing.read_within_limits(stream, packing.packed_size(archive), path)


@contextmanager
def unpacking(path: PathLike) -> Iterator[None]:
    """Turns what goes wrong in unpacking into an error that names the file."""
    try:
        yield
    except (packing.UnsupportedError, NotImplementedError) as error:
        raise FileFormatError(path, f"{error}; if you trust it, unpack it yourself") from None
    except UNPACKING_ERRORS as error:
        problem = f"cannot unpack the file ({error}); download it again, or unpack it yourself"
        raise FileFormatError(path, problem) from None


def decode(content: bytes, path: PathLike) -> str:
    """Text from UTF-8, UTF-16, UTF-32, Windows-1252 or Latin-1. `path` is for messages."""
    text = _characters(content, path)
    if "\0" in text:
        raise FileFormatError(path, "this is a binary file, where text was expected")
    if "\r" in text:
        # A CRLF file written again in Windows' text mode ends its lines in CR CR LF.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Marks also turn up in mid-file, where files were joined; DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\xa0", " ").removesuffix("\x1a")
    if not text or text.isspace():
        raise FileFormatError(path, "the file is empty")
    packing.require_room_for_brackets(text, path)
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
