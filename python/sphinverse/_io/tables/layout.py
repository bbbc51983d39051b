"""Finding the delimiter, the decimal mark, the header and the first row of a text table."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

from ..text import FileFormatError
from .angles import is_angle
from .cells import BLANKS, Notation, ambiguity, is_ambiguous, is_comment, split, vector_parts
from .fixed_width import part_touching_columns
from .lines import Lines
from .names import is_usual_name
from .table import Column
from .units import is_unit

_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 30
_SAMPLE_CHARACTERS = 200_000
_LONGEST_LINE = 100_000
_HEADER_REACH = 200

_NUMBER = re.compile(
    r"[+\-\u2212]?(?:\d+(?:[.,'’ \u202f\u2009]\d{3})*?(?:[.,]\d+|\.)?|[.,]\d+)"
    r"(?:[eEdDqQ][+\-\u2212]?\d+|[+-]\d{3})?°?"
)
_ROW_LIKE = re.compile(r"\d\D+\d")
_RULE = re.compile(r"[\s\-=+|:_*~,;/]*")
_LEAD = re.compile(r'^\s*[#%!/]+\s*(?:(?i:columns?|fields?)\s*:)?|^(?:\s*"[#%!]+\s*)')
_TITLES = re.compile(r'"([^"]*)"|([^\s,;|(\[]+(?:\s*(?:\([^()]*\)|\[[^\[\]]*\]))?)')
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_ECSV_UNIT = re.compile(r"#\s*- \{name: '?([^,']+)'?, unit: '?([^,'}]+)")
_ANY = Notation()


@dataclass(frozen=True)
class TextFormat:
    delimiter: str
    decimal: str
    columns: list[Column]
    numeric: list[bool]
    start: int
    """The index of the first line that may hold data."""
    header: str | None
    """The line of titles, which joined files repeat."""
    misfit: str
    """Why a line that looks like the titles was not used."""


@dataclass(frozen=True)
class _Sample:
    """Some rows of numbers, by line index, as one delimiter splits them."""

    delimiter: str
    rows: dict[int, list[str]]

    @classmethod
    def of(cls, lines: dict[int, str], delimiter: str) -> "_Sample":
        rows = {index: split(line, delimiter) for index, line in lines.items()}
        rows = {index: cells for index, cells in rows.items() if _tally(cells)[0] >= 2}
        # Of widths that are equally common, that of the longest rows has the most numbers.
        weights: Counter[int] = Counter()
        for cells in rows.values():
            weights[len(cells)] += _tally(cells)[0]
        width = max(weights, key=weights.__getitem__, default=0)
        return cls(delimiter, {i: cells for i, cells in rows.items() if len(cells) == width})

    @property
    def score(self) -> float:
        return sum(numbers - words / 2 for numbers, words in map(_tally, self.rows.values()))

    def column(self, index: int) -> list[str]:
        return [cells[index].strip() for cells in self.rows.values()]


def find_layout(path: str, lines: Lines, delimiter: str | None, decimal: str | None) -> TextFormat:
    """`delimiter` and `decimal` are found from the rows where they are None."""
    chosen = _some_rows(lines)
    may_be_fixed = delimiter == BLANKS or not (delimiter or _is_delimited(chosen.values()))
    if may_be_fixed and part_touching_columns(lines, list(chosen.values())):
        chosen = _some_rows(lines)
    sample = _Sample.of(chosen, delimiter) if delimiter else _best_sample(chosen)
    if not sample.rows:
        raise FileFormatError(
            path, "found no rows of numbers separated by commas, semicolons, tabs, bars or spaces"
        )
    width = len(next(iter(sample.rows.values())))
    decimal = decimal or _decimal_mark(path, sample)
    first = _first_row(lines, sample)
    at, titles = _header(lines, first, sample.delimiter, width)
    units, start = _units(lines, at, first, sample.delimiter, titles)
    declared = _declared_units(lines, first)
    columns, numeric = [], []
    for index in range(width):
        cells = [cell for cell in sample.column(index) if not _ANY.is_missing(cell)]
        size = len(vector_parts(cells[0], decimal) or [""]) if cells else 1
        columns.append(
            Column.titled(titles[index], units[index] or declared.get(titles[index]), size)
        )
        numeric.append(2 * sum(map(_is_numeric, cells)) >= len(cells))
    header = None if at is None else lines[at].strip()
    misfit = _misfit(lines, first, sample.delimiter) if at is None else ""
    return TextFormat(sample.delimiter, decimal, columns, numeric, start, header, misfit)


def _some_rows(lines: Lines) -> dict[int, str]:
    """Lines from all over the file outvote a preamble that holds dates and numbers too."""
    spread = range(0, len(lines), max(1, len(lines) // (2 * _SAMPLE_ROWS)) | 1)
    chosen = dict(islice(_row_like(lines, range(len(lines))), _SAMPLE_ROWS))
    found = sorted((chosen | dict(_row_like(lines, spread))).items())
    return dict(found[:: 1 + sum(len(line) for _, line in found) // _SAMPLE_CHARACTERS])


def _is_delimited(rows: Collection[str]) -> bool:
    return any(2 * sum(mark in row for row in rows) > len(rows) for mark in _DELIMITERS)


def _row_like(lines: Lines, indices: range) -> Iterator[tuple[int, str]]:
    for index in indices:
        line = lines[index]
        if len(line) < _LONGEST_LINE and not is_comment(line) and _ROW_LIKE.search(line):
            yield index, line


def _is_numeric(cell: str) -> bool:
    if len(cell) < 100 and _NUMBER.fullmatch(cell):
        return True
    parts = vector_parts(cell, ".") or []
    return any(len(part) < 100 and _NUMBER.fullmatch(part.strip()) for part in parts)


def _tally(cells: list[str]) -> tuple[int, int]:
    """How many cells are numbers, and how many are words."""
    filled = [cell.strip() for cell in cells if not _ANY.is_missing(cell)]
    numbers = sum(_is_numeric(cell) or is_angle(cell) for cell in filled)
    return numbers, len(filled) - numbers


def _best_sample(lines: dict[int, str]) -> _Sample:
    present = [mark for mark in _DELIMITERS if any(mark in line for line in lines.values())]
    blanks = _Sample.of(lines, BLANKS)
    marked = [sample for mark in present if (sample := _Sample.of(lines, mark)).rows]
    if not marked:
        return blanks
    best = max(marked, key=lambda sample: sample.score)
    # Spaces also split "Station 12", so they win only if the other delimiter leaves numbers joined.
    joined = sum(
        any(numbers >= 2 and not words for numbers, words in (_tally(c.split()) for c in cells))
        for cells in best.rows.values()
    )
    doubtful = 2 * joined > len(best.rows) or 2 * len(best.rows) < len(blanks.rows)
    return blanks if doubtful and blanks.score > best.score else best


def _decimal_mark(path: str, sample: _Sample) -> str:
    votes: Counter[str] = Counter()
    doubtful: dict[str, tuple[int, int, str]] = {}
    for index, cells in sample.rows.items():
        for column, cell in enumerate(cells):
            parts = vector_parts(cell, ",") if ";" in cell and "," in cell else None
            for part in map(str.strip, parts or [cell]):
                marks = re.findall("[.,]", part)
                if not marks or not _NUMBER.fullmatch(part[:100]):
                    continue
                if is_ambiguous(part):
                    doubtful.setdefault(marks[0], (index + 1, column + 1, part))
                elif marks.count(marks[-1]) == 1:
                    votes[marks[-1]] += 1
    if votes:
        return votes.most_common(1)[0][0]
    if "," not in doubtful:
        return "."
    # Spreadsheets choose semicolons because the comma is their decimal mark.
    if sample.delimiter == ";" and "." not in doubtful:
        return ","
    line, column, cell = doubtful[","]
    raise FileFormatError(path, ambiguity(cell), line, column)


def _first_row(lines: Lines, sample: _Sample) -> int:
    """The first row like the others, or a damaged row above it, which must not pass as a title."""
    usual = Counter(_tally(cells)[1] for cells in sample.rows.values()).most_common(1)[0][0]
    width = len(next(iter(sample.rows.values())))
    for first, line in _row_like(lines, range(len(lines))):  # noqa: B007
        cells = split(line, sample.delimiter)
        numbers, others = _tally(cells)
        if len(cells) == width and numbers >= 2 and others <= usual:
            break
    for index in range(first - 1, -1, -1):
        line = lines[index][:_LONGEST_LINE]
        if is_comment(line) or _RULE.fullmatch(line):
            continue
        cells = split(line, sample.delimiter)
        numbers, others = _tally(cells)
        if len(cells) == width:
            is_row = numbers >= 2 or (numbers == 1 and others <= usual + (width == 2))
        else:
            is_row = numbers >= 2 and others <= usual + 1 and 2 * others < numbers + usual
        if not is_row:
            break
        first = index
    return first


def _splits(line: str, delimiter: str) -> Iterator[list[str]]:
    """The ways to read a line as titles, which need not be delimited as the data are."""
    line = _LEAD.sub(lambda lead: '"' * lead[0].count('"'), line, count=1)
    if delimiter != BLANKS:
        yield [cell.strip().strip("'") for cell in split(line, delimiter)]
        if delimiter in line and delimiter != "\t":
            return
    yield [quoted or bare for quoted, bare in _TITLES.findall(line)]
    for separator in (r"\s*[,;|\t]\s*", r"\s{2,}"):
        yield re.split(separator, line.strip(" \t|"))


def _above(lines: Lines, first: int) -> Iterator[tuple[int, str]]:
    """The lines that may hold the titles, from the nearest."""
    characters = 0
    for index in range(first - 1, max(first - _HEADER_REACH, -1), -1):
        line = lines[index][:_LONGEST_LINE]
        yield index, line
        if (characters := characters + len(line)) > _SAMPLE_CHARACTERS:
            return


def _header(lines: Lines, first: int, delimiter: str, width: int) -> tuple[int | None, list[str]]:
    """The line above the data that has the most usual names; a comment needs two of them."""
    best: tuple[int | None, list[str]] = None, [""] * width
    most = -1
    for index, line in _above(lines, first):
        if _RULE.fullmatch(line):
            continue
        for titles in _splits(line, delimiter):
            if delimiter != BLANKS:
                while len(titles) > width and not titles[-1]:
                    titles.pop()
                if len(titles) == width - 1 and not split(lines[first], delimiter)[-1].strip():
                    titles.append("")
            if len(titles) != width or 2 * sum(map(bool, titles)) < width:
                continue
            usual = sum(is_usual_name(Column.titled(title).key) for title in titles)
            if usual > most and (usual >= 2 or not is_comment(line)):
                best, most = (index, titles), usual
            if usual >= 2:
                break
    return best


def _misfit(lines: Lines, first: int, delimiter: str) -> str:
    for index, line in _above(lines, first):
        titles = next(_splits(line, delimiter))
        if sum(is_usual_name(Column.titled(title).key) for title in titles) >= 2:
            return f" (line {index + 1} has {len(titles)} names, so they do not fit)"
    return ""


def _units(
    lines: Lines, at: int | None, first: int, delimiter: str, titles: list[str]
) -> tuple[list[str | None], int]:
    """The units from a line under the titles, and the index of the line where the data start."""
    units: list[str | None] = [None] * len(titles)
    if at is None:
        return units, first
    start = at + 1
    for index in range(at + 1, first):
        line = lines[index][:_LONGEST_LINE]
        found = _unit_cells(line, lines[at], delimiter, len(titles))
        if found and not any(units):
            units = [cell or None for cell in found]
        if found or _RULE.fullmatch(line) or (start == index and not re.search(r"\d", line)):
            start = index + 1
    return units, start


def _declared_units(lines: Lines, first: int) -> dict[str, str]:
    """The unit of each column by its title, from the header of Astropy's ECSV."""
    if "%ECSV" not in lines[0][:20]:
        return {}
    found = (_ECSV_UNIT.match(lines[index]) for index in range(first))
    return {match[1]: match[2] for match in found if match}


def _unit_cells(line: str, header: str, delimiter: str, width: int) -> list[str] | None:
    options = [*_splits(line, delimiter), _LEAD.sub("", line).split()]
    if delimiter != "|" and line.count("|") == header.count("|") > 0:
        # One cell between bars may give the unit of several columns.
        pairs = zip(_LEAD.sub("", header).split("|"), line.split("|"), strict=True)
        options = [[unit for names, unit in pairs for _ in _TITLES.findall(names)]]
    for cells in options:
        units = [(_IN_BRACKETS.findall(cell) or [cell.strip()])[-1] for cell in cells]
        if len(units) == width and sum(map(is_unit, units)) >= 2:
            return units
    return None
