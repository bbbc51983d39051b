"""The cells of a line of text, and the numbers in them."""

import csv
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._support.arrays import Array
from ..text import excerpt, parse_number
from .angles import parse_angle

BLANKS = " "
"""The delimiter that stands for any run of spaces and tabs."""

_NO_VALUE = frozenset(
    {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan"}
    | {"null", "none", "nil", "missing", "\\n"}
    | {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
# A spreadsheet's error values start with # too, and it quotes a comment that holds a comma.
_HASH = r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)"
# Geosoft XYZ marks comments with a slash, and starts each flight line with its number.
FLIGHT_LINE = r"(?:Line|LINE|Tie|TIE)\s+[\w.:]+\s*$"
_GEOSOFT = rf"/|{FLIGHT_LINE}"
_COMMENT = re.compile(rf'\s*(?:{_HASH}|[%!>]|{_GEOSOFT}|```|"[#%]+\s)')
_TRAILING_COMMENT = re.compile(rf'\s(?:{_HASH}|[%!]\s)[^"]*$')
_WORDS = re.compile(r'"((?:[^"]|"")*)"|(\{[^{}]*\}|\[[^\[\]]*\]|\S+)')
_VECTOR = re.compile(r"\s*[{\[(](.*)[}\])]\s*", re.DOTALL)
_GROUPED = {
    decimal: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+([{decimal}]\d*)?")
    for decimal, marks in ((".", ", '’\u202f\u2009"), (",", ". '’\u202f\u2009"))
}
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Notation:
    """How a table writes numbers. Only a `stated` decimal mark lets the other one group digits."""

    decimal: str = "."
    stated: bool = False
    missing: frozenset[str] = frozenset()
    """The user's own words for "no value", in lower case."""
    hemispheres: str = ""
    """In a column of longitudes or latitudes, the letters that stand for + and -."""

    def is_missing(self, cell: str) -> bool:
        word = cell.strip().casefold()
        # Fortran fills a field with stars when the number does not fit.
        return word in _NO_VALUE or word in self.missing or not word.strip("*")

    def number(self, cell: str) -> float:
        """The number in a cell, or NaN if it says that there is none."""
        if self.is_missing(cell):
            return math.nan
        text = cell.strip().replace("\u2212", "-").removesuffix("°")
        other = "," if self.decimal == "." else "."
        if other in text and is_ambiguous(text) and not self.stated:
            raise ValueError(ambiguity(cell))
        if _GROUPED[self.decimal].fullmatch(text):
            text = re.sub(rf"[^\d+\-{self.decimal}]", "", text)
        if other not in text:
            with suppress(ValueError):
                return parse_number(text.replace(",", "."))
        if self.hemispheres and (angle := parse_angle(cell.strip(), self.hemispheres)) is not None:
            return angle
        mark = f" with the decimal mark {self.decimal!r}" if other in text else ""
        raise ValueError(
            f"{excerpt(cell)} is not a number{mark}; correct it, or pass it in missing= if it "
            "means that there is no value"
        )


class CellError(ValueError):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row, self.problem = row, problem


def is_ambiguous(cell: str) -> bool:
    """Whether a number is like 1,234 or 1.234, whose mark may be decimal or group thousands."""
    return _EITHER_MARK.fullmatch(cell) is not None


def ambiguity(cell: str) -> str:
    return (
        f"in {excerpt(cell)} the mark could be decimal or group thousands; "
        "pass decimal=',' or decimal='.'"
    )


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without quotes or a trailing comment; they may keep outer spaces."""
    if "#" in line or (delimiter == BLANKS and ("%" in line or "!" in line)):
        comment = _TRAILING_COMMENT.search(line)
        if comment and (delimiter == BLANKS or delimiter not in comment[0][1:]):
            line = line[: comment.start() + 1]
    if delimiter == BLANKS:
        if '"' not in line and "{" not in line and "[" not in line:
            return line.split()
        return [quoted or bare for quoted, bare in _WORDS.findall(line)]
    if '"' in line:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def vector_parts(cell: str, decimal: str) -> list[str] | None:
    """The entries of a cell such as {1;2;3} or [1 2 3]; None for any other cell."""
    inside = _VECTOR.fullmatch(cell)
    if inside is None:
        return None
    separators = r";" if ";" in cell else r"\s*,\s*|\s+" if decimal == "." else r"\s+"
    parts = re.split(separators, re.sub(r"[{}\[\]]", "", inside[1]).strip())
    return parts if len(parts) > 1 else None


def parse_cells(cells: Sequence[str], notation: Notation) -> Array:
    """One number for each cell."""
    joined = "\n".join(cells)
    # Python reads 1_5 as 15, and with decimal commas a point needs a closer look.
    usual = "_" not in joined and (notation.decimal == "." or "." not in joined)
    values = []
    for row, cell in enumerate(cells):
        if usual:
            try:
                values.append(float(cell if notation.decimal == "." else cell.replace(",", ".")))
                continue
            except ValueError:
                pass
        try:
            values.append(notation.number(cell))
        except ValueError as error:
            raise CellError(row, str(error)) from None
    return np.array(values, dtype=np.float64)


def parse_vectors(cells: Sequence[str], size: int, notation: Notation) -> Array:
    """`size` numbers for each cell."""
    if not any("," in cell for cell in cells):
        # A spreadsheet changes the decimal mark of numbers, but takes these cells for text.
        notation = replace(notation, decimal=".")
    entries = []
    for row, cell in enumerate(cells):
        parts = [""] * size if notation.is_missing(cell) else vector_parts(cell, notation.decimal)
        if parts is None or len(parts) != size:
            raise CellError(row, f"expected {size} numbers in brackets, found {excerpt(cell)}")
        entries += parts
    try:
        return parse_cells(entries, notation).reshape(-1, size)
    except CellError as error:
        raise CellError(error.row // size, error.problem) from None
