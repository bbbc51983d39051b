"""The lines of a coefficient file, and the numbers in them."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..._support.arrays import Array
from ..._support.atomic import PathLike
from ..text import FileFormatError, decode, excerpt, parse_number, read_text

CUT_SHORT = "see whether the file is cut short, or laid out in another way"

_COMMENT_MARKS = ("#", "%", "!")
_SPACED_NUMBERS = re.compile(r"\d\s+[-+]?\d")
_QUOTED_NUMBER = re.compile(r'"[-+]?\d[\d,.]*(?:[eE][-+]?\d+)?"')
_THOUSANDS = re.compile(r"(?<![\d.,])[-+]?\d{1,3}(?:,\d{3})+\.\d*")
_SPACED_THOUSANDS = re.compile(r"(?<=;)[-+]?\d{1,3}(?:\s\d{3})+(?:[.,]\d*)?(?=;|$)")
# Fortran's fixed columns leave no blank before a minus sign, as in "2  0-0.48E-03".
_TOUCHING = re.compile(r"-(?<=\d-)(?=\d*\.\d)")
_ROWS_AT_ONCE = 50_000
_ROWS_COMPARED = 8
_LINES_OF_TITLE, _LENGTH_OF_TITLE = 200, 500


class Source:
    """`lines` have their fields separated by blanks. A row is an index into them.

    `rows` lists the lines that are neither empty nor comments. `titles` are the first lines
    as they were written.
    """

    def __init__(
        self, path: PathLike, content: bytes | None = None, *, allow_missing: bool = False
    ) -> None:
        text = read_text(path) if content is None else decode(content, path)
        self.path = path
        self.allow_missing = allow_missing
        self.lines = [line.strip() for line in text.split("\n")]
        self.titles = [line[:_LENGTH_OF_TITLE] for line in self.lines[:_LINES_OF_TITLE]]
        self.comments = {
            row: line for row, line in enumerate(self.lines) if line.startswith(_COMMENT_MARKS)
        }
        if any(mark in text for mark in ',;"#'):
            self.lines = [_blank_separated(line) for line in self.lines]
        if _TOUCHING.search(text):
            self.lines = [_parted(line) for line in self.lines]
        self.rows = [
            row for row, line in enumerate(self.lines) if line and row not in self.comments
        ]
        self._ends_in_mid_line = not text[-1].isspace()
        self._kept_fields: dict[int, int] = {}

    @property
    def stem(self) -> str:
        return stem_of(self.path)

    def error(
        self, problem: str, row: int | None = None, field: int | None = None
    ) -> FileFormatError:
        line = None if row is None else int(row) + 1
        column = None if field is None else self._kept_fields.get(field, field) + 1
        return FileFormatError(self.path, problem, line, column)

    def keep_fields(self, rows: Sequence[int], kept: Sequence[int]) -> None:
        """Leave only these fields of these rows. Errors still give the file's own columns."""
        for row in rows:
            fields = self.fields(row)
            self.lines[row] = " ".join(fields[field] for field in kept)
        self._kept_fields = dict(enumerate(kept))

    def fields(self, row: int) -> list[str]:
        return self.lines[row].split()

    def leading_numbers(self, row: int) -> list[float]:
        """The fields before the first one that is not a finite number."""
        return leading_numbers(self.fields(row))

    def number(self, row: int, field: int) -> float:
        return self._numbers(row, field, 1)[0]

    def positive(self, row: int, field: int, name: str) -> float:
        value = self.number(row, field)
        if value <= 0:
            raise self.error(f"{name} must be positive, not {value:g}", row, field)
        return value

    def whole(self, row: int, field: int, name: str) -> int:
        value = self.number(row, field)
        if value < 0 or not value.is_integer():
            raise self.error(f"{name} must be a whole number, not {value:g}", row, field)
        return int(value)

    def numbers(self, rows: Sequence[int], count: int, first: int = 0) -> Array:
        """`count` fields of each row, from field `first` on."""
        parts = [
            self._block(rows[start : start + _ROWS_AT_ONCE], count, first)
            for start in range(0, len(rows), _ROWS_AT_ONCE)
        ]
        return np.concatenate(parts) if parts else np.empty((0, count))

    def require_width(self, rows: Sequence[int], *widths: int) -> None:
        """A lost or split field would shift the others into the wrong columns."""
        for row in rows:
            found = len(self.lines[row].split())
            if found not in widths:
                expected = " or ".join(map(str, widths))
                raise self.error(f"expected {expected} fields but found {found}: {CUT_SHORT}", row)

    def require_whole_last_line(self) -> None:
        """Refuse a last line that has no ending and stops earlier than the like lines above it."""
        if not self._ends_in_mid_line or self.rows[-1:] != [len(self.lines) - 1]:
            return
        *above, last = (self.fields(row) for row in self.rows[-_ROWS_COMPARED:])
        if re.fullmatch("9{4,}", self.lines[-1]):
            return  # The end of a COF file.
        keyword = last[0] if last[0][0].isalpha() else ""
        above = [fields for fields in above if fields[0].startswith(keyword)]
        shapes = {_shape(fields) for fields in above[-2:]}
        tails = {_shape(fields)[1] for fields in above if len(fields) == len(above[-1])}
        if len(above) > 2 and len(shapes) == len(tails) == 1 and _shape(last) < shapes.pop():
            raise self.error(
                "the last line stops early, so the file may be cut short; end the line if it is "
                "whole",
                self.rows[-1],
            )

    def _block(self, rows: Sequence[int], count: int, first: int) -> Array:
        lines = [self.lines[row].replace("D", "e").replace("d", "e") for row in rows]
        try:
            values = np.loadtxt(lines, usecols=range(first, first + count), ndmin=2, comments=None)
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
        # Field by field, which reads the rarer spellings and finds the place of an error.
        return np.array([self._numbers(row, first, count) for row in rows])

    def _numbers(self, row: int, first: int, count: int) -> list[float]:
        fields = self.fields(row)[first : first + count]
        values = leading_numbers(fields)
        if len(values) < len(fields):
            problem = f"{excerpt(fields[len(values)])} is not a finite number"
            raise self.error(problem, row, first + len(values))
        if len(values) < count:
            raise self.error(f"a number is missing: {CUT_SHORT}", row, first + len(values))
        return values


def stem_of(path: PathLike) -> str:
    """A file's name without its extensions for format and compression."""
    name = re.sub(r"\.(gz|xz|bz2|zip)$", "", Path(path).name)
    return re.sub(r"\.[A-Za-z]+$", "", name)


def leading_numbers(fields: Sequence[str]) -> list[float]:
    values = []
    for field in fields:
        try:
            value = parse_number(field)
        except ValueError:
            break
        if not math.isfinite(value):
            break
        values.append(value)
    return values


def _shape(fields: list[str]) -> tuple[int, int]:
    """The number of fields, and of characters after the last one's decimal point."""
    return len(fields), len(fields[-1].partition(".")[2])


def _parted(line: str) -> str:
    """Separate numbers that touch, but only in rows of numbers: a title's "2025.0-2030.0" stays."""
    parted = _TOUCHING.sub(" -", line)
    return parted if parted != line and len(leading_numbers(parted.split()[1:4])) == 3 else line


def _unquoted(number: re.Match[str]) -> str:
    """Rewrite a quoted number with a decimal point. "1,234" is ambiguous, and becomes no number."""
    text = number[0].strip('"')
    if _THOUSANDS.fullmatch(text):
        return text.replace(",", "")
    return text.replace(",", "_" if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text) else ".")


def _blank_separated(line: str) -> str:
    """Commas separate fields, unless semicolons or blanks do: then they are decimal commas."""
    line = line.partition("#")[0]
    if '"' in line:
        line = _QUOTED_NUMBER.sub(_unquoted, line).replace('"', "")
    if ";" in line:
        line = _SPACED_THOUSANDS.sub(lambda number: "".join(number[0].split()), line)
    elif _SPACED_NUMBERS.search(line) and "," not in (plain := _THOUSANDS.sub(_unquoted, line)):
        line = plain
    if ";" in line or ("." not in line and ", " not in line and _SPACED_NUMBERS.search(line)):
        cells = line.replace(",", ".").rstrip("; \t").split(";")
    else:
        cells = line.rstrip(", \t").split(",")
    # An empty cell must keep its place.
    return " ".join(cell.strip() or "?" for cell in cells) if any(cells) else ""
