"""Outlines as text: a longitude and a latitude on each line."""

import re

import numpy as np

from ..._support.arrays import Array, Mask
from ..tables.delimited import TextTable
from ..tables.positions import directions
from ..tables.roles import Columns, apply_columns, position_columns
from ..tables.rows import Rows
from ..text import FileFormatError
from .features import Feature, Ring

_SEGMENT = re.compile(r"\s*>")


def parse_outline(path: str, text: str, columns: Columns) -> list[Feature]:
    """A ring ends at a ">" line, at a row of NaN, or where it returns to its first vertex."""
    table = TextTable(path, text)
    if columns is None and not any(column.key for column in table.columns):
        columns = ["lon", "lat"] + ["_"] * (len(table.columns) - 2)
    stated = apply_columns(table, columns)
    if not stated and table.matching("x") and table.matching("y") and not table.matching("lon"):
        stated = apply_columns(table, {"lon": "x", "lat": "y"})
    placed = position_columns(table, stated)
    placed = {role: placed[role] for role in ("lon", "lat", "colat") if role in placed}
    if not placed:
        raise table.error("an outline needs longitudes and latitudes; pass columns=")
    rows = Rows(table, {k: [i] for k, i in placed.items()}, where=None, missing=(), units=None)
    absent = np.array([np.isnan(rows[column]) for column in placed.values()])
    if absent.ndim > 2:
        raise table.error("a coordinate must be one number in each row")
    table.refuse(absent[0] != absent[1], rows.index, None, "the vertex lacks a coordinate")
    rows.drop(absent[0], "no position")
    rows.drop(_surfer_headers(np.stack([rows[i] for i in placed.values()], axis=1)), "a count")
    vertices = np.stack(directions(rows, placed), axis=1)
    lines = table.line_of_row[rows.index]
    breaks, blanks = [], []
    for row in np.flatnonzero(np.diff(lines) > 1) + 1:
        between = [table.lines[index] for index in range(lines[row - 1] + 1, lines[row])]
        if rows.index[row] > rows.index[row - 1] + 1 or any(map(_SEGMENT.match, between)):
            breaks.append(int(row))
        elif not all(line.strip() for line in between):
            blanks.append(int(row))
    rings = []
    for first, end in zip([0, *breaks], [*breaks, len(vertices)], strict=True):
        while first < end:
            last = _end_of_ring(vertices, first, end)
            gaps = [row for row in blanks if first < row < last]
            closed = (vertices[first] == vertices[last - 1]).all()
            if gaps and not closed and np.diff([first, *gaps, last]).min() >= 3:
                raise FileFormatError(
                    path,
                    "the empty line above may or may not end a ring; put > on it, or remove it",
                    int(lines[gaps[0]]) + 1,
                )
            rings.append(Ring(vertices[first:last], int(lines[first]) + 1))
            first = last
    return [Feature("the outline", {}, loose=rings)]


def _surfer_headers(rows: Array) -> Mask:
    """In a .bln file each closed ring follows a row with its length and a flag of 0 or 1."""
    headers, at = np.zeros(len(rows), bool), 0
    while at < len(rows):
        count, flag = rows[at]
        is_header = flag in (0, 1) and count % 1 == 0 and 4 <= count < len(rows) - at
        if not is_header or (rows[at + 1] != rows[at + int(count)]).any():
            return np.zeros(len(rows), bool)
        headers[at] = True
        at += 1 + int(count)
    return headers


def _end_of_ring(vertices: Array, first: int, end: int) -> int:
    at_start = (vertices[first:end] == vertices[first]).all(axis=1)
    # The first vertex may be repeated, before the ring sets out or after it has closed.
    returns = np.flatnonzero(
        at_start & (np.cumsum(~at_start) >= 2) & ~np.append(at_start[1:], False)
    )
    return first + int(returns[0]) + 1 if len(returns) else end
