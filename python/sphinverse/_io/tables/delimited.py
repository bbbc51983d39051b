"""Delimited text: the C++ core reads the plain lines, and a careful parser the others."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core import tables
from ..._support.arrays import Array, Mask, blocks
from ..._support.diagnostics import progress
from ..._support.runtime import require_memory
from ..text import FileFormatError, excerpt
from .cells import FLIGHT_LINE, CellError, Notation, is_comment, parse_cells, parse_vectors, split
from .layout import find_layout
from .lines import LONGEST_TEXT, Lines
from .table import Table

_LINES_PER_BLOCK = 65536
_BYTES_PER_CELL = 40
# What the C++ core does with a column that holds no wanted numbers.
_SKIPPED, _TEXT = 0, -1
_HEADING = re.compile(rf"\s*{FLIGHT_LINE}")
_SUMMARY_ROW = re.compile(r'(?i)[\s"]*(?:totals?|mean|average):?"?[\s,;]')


class TextTable(Table):
    """After `load`, `line_of_row` holds the index in `lines` of each row."""

    def __init__(
        self,
        path: str,
        text: str,
        *,
        delimiter: str | None = None,
        decimal: str | None = None,
        missing: Iterable[str] = (),
    ) -> None:
        self.lines = Lines(text)
        self._layout = find_layout(path, self.lines, delimiter, decimal)
        words = frozenset(word.strip().casefold() for word in missing)
        self._notation = Notation(self._layout.decimal, decimal is not None, words)
        self.line_of_row = np.empty(0, dtype=np.intp)
        super().__init__(path, self._layout.columns)

    def holds_numbers(self, column: int) -> bool:
        return self._layout.numeric[column]

    def listing(self) -> str:
        return super().listing() + self._layout.misfit

    def place(self, row: int) -> str:
        return f"line {self.line_of_row[row] + 1}"

    def sections(self) -> NDArray[Any] | None:
        others = np.diff(self.lines.starts) > 1
        others[self.line_of_row] = False
        at = [i for i in np.flatnonzero(others).tolist() if _HEADING.match(self.lines[i])]
        if not at or at[0] > self.line_of_row[0]:
            return None
        headings = np.array([" ".join(self.lines[index].split())[:LONGEST_TEXT] for index in at])
        return headings[np.searchsorted(at, self.line_of_row) - 1]

    def error(self, problem: str, row: int | None = None, column: int | None = None) -> ValueError:
        line = None if row is None else int(self.line_of_row[row]) + 1
        return FileFormatError(
            self.source, problem, line, None if column is None else self.label(column)
        )

    def load(self, numbers: Collection[int], texts: Collection[int]) -> dict[int, NDArray[Any]]:
        start, end = self._layout.start, len(self.lines)
        if _SUMMARY_ROW.match(self.lines[end - 1]):
            problem = "this row sums up the others; remove it, or start it with # to skip it"
            raise FileFormatError(self.source, problem, end, 1)
        kinds = [
            column.size if index in numbers else _TEXT if index in texts else _SKIPPED
            for index, column in enumerate(self.columns)
        ]
        size = (end - start) * (_BYTES_PER_CELL * sum(map(abs, kinds)))
        require_memory(size, f"Reading {self.source}", "split the file")
        parts = []
        with progress(f"Reading {self.source}", end - start) as advance:
            for block in blocks(end - start, _LINES_PER_BLOCK):
                parts.append(self._block(start + block.start, start + block.stop, kinds))
                advance(block.stop - block.start)
        self.line_of_row = np.concatenate([at for at, _ in parts])
        return {i: np.concatenate([cells[i] for _, cells in parts]) for i in (*numbers, *texts)}

    def _block(
        self, first: int, end: int, kinds: list[int]
    ) -> tuple[NDArray[np.intp], dict[int, NDArray[Any]]]:
        """The line of each row, and the columns that are not skipped."""
        is_row, loaded = self._plain_rows(first, end, kinds)
        is_filled = np.diff(self.lines.starts[first : end + 1]) > 1
        at, rows = self._unusual_rows((first + np.flatnonzero(is_filled & ~is_row)).tolist())
        for column, cells in loaded.items() if rows else ():
            if kinds[column] == _TEXT:
                loaded[column] = cells = cells.astype(object)
            cells[at - first] = self._converted([row[column] for row in rows], at, column, kinds)
        is_row[at - first] = True
        kept = slice(None) if is_row.all() else is_row
        return first + np.flatnonzero(is_row), {i: cells[kept] for i, cells in loaded.items()}

    def _plain_rows(
        self, first: int, end: int, kinds: list[int]
    ) -> tuple[Mask, dict[int, NDArray[Any]]]:
        """Which lines the C++ core could read, and the columns with an entry for every line."""
        content, layout = self.lines.content, self._layout
        starts = self.lines.starts[first : end + 1]
        plain, numbers, spans = tables.scan(
            content, starts, layout.delimiter, layout.decimal, kinds
        )
        loaded: dict[int, NDArray[Any]] = {}
        for column, kind in enumerate(kinds):
            if kind == _TEXT:
                loaded[column], spans = self.lines.pieces(*np.where(plain, spans[:2], 0)), spans[2:]
            elif kind != _SKIPPED:
                loaded[column] = numbers[0] if kind == 1 else numbers[:kind].T
                numbers = numbers[kind:]
        return plain, loaded

    def _unusual_rows(self, indices: list[int]) -> tuple[NDArray[np.intp], list[list[str]]]:
        """Those of the lines that are rows, and their cells."""
        delimiter, width = self._layout.delimiter, len(self.columns)
        padding = ' \t"' + delimiter
        at, rows = [], []
        for index in indices:
            line = self.lines[index]
            if not line.strip(padding) or is_comment(line) or line.strip() == self._layout.header:
                continue
            cells = split(line, delimiter)
            if len(cells) != width:
                if not line.strip(padding + "-=+|_"):
                    continue
                cells = self._padded(cells, index)
            at.append(index)
            rows.append(cells)
        return np.array(at, dtype=np.intp), rows

    def _padded(self, cells: list[str], index: int) -> list[str]:
        """A row may have spare delimiters, or leave out remarks at its end, but not numbers."""
        width = len(self.columns)
        if len(cells) > width and not "".join(cells[width:]).strip():
            return cells[:width]
        absent = range(len(cells), width)
        if absent and index < len(self.lines) - 1 and not any(map(self.holds_numbers, absent)):
            return cells + [""] * len(absent)
        cause = "is the file cut short? Else" if index == len(self.lines) - 1 else "correct it, or"
        raise FileFormatError(
            self.source,
            f"{excerpt(self.lines[index])} has {len(cells)} cells where the other rows have "
            f"{width}; {cause} start the line with # to skip it",
            index + 1,
            min(len(cells), width) + 1,
        )

    def _converted(
        self, cells: list[str], at: NDArray[np.intp], column: int, kinds: list[int]
    ) -> Array | list[str]:
        if kinds[column] == _TEXT:
            return [cell.strip()[:LONGEST_TEXT] for cell in cells]
        try:
            if kinds[column] > 1:
                return parse_vectors(cells, kinds[column], self._notation)
            letters = self.hemispheres.get(column, "")
            return parse_cells(cells, replace(self._notation, hemispheres=letters))
        except CellError as error:
            line = int(at[error.row]) + 1
            raise FileFormatError(self.source, error.problem, line, self.label(column)) from None
