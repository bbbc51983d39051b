"""Columns of fixed width, which touch where a number fills its field."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .lines import Lines

_NUMBER = re.compile(rb"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?|\*+")
_WIDEST = 2000
_BLANK, _POINT, _STAR = b" .*"


def part_touching_columns(lines: Lines, sample: Sequence[str]) -> bool:
    """Put a blank before each number that fills its field and touches the last. True if any did.

    The fields are those in which the rows of `sample` keep their decimal points and last digits.
    """
    rows = [row.encode() for row in sample if len(row) < _WIDEST]
    dots = [at.start() for row in rows for at in re.finditer(rb"\.", row)]
    points = np.flatnonzero(2 * np.bincount(dots, minlength=1) > len(rows)).tolist()
    rows = [row for row in rows if all(row[at : at + 1] in (b".", b"*") for at in points)]
    fields = _fields(rows, points) if rows and len(points) > 1 else []
    if not fields:
        return False
    codes = np.frombuffer(lines.content, np.uint8)
    long_enough = np.diff(lines.starts) > max(fields[-1][1], points[-1] + 1)
    starts, cuts = lines.starts[:-1][long_enough], []
    for first, end in fields:
        touching = starts[codes[starts + first] != _BLANK]
        for at in range(first - 1, end):
            touching = touching[codes[touching + at] > _BLANK]
        for at in points:
            touching = touching[np.isin(codes[touching + at], (_POINT, _STAR))]
        # Never within a character of several bytes.
        cuts.append(touching[codes[touching + first] < 128] + first)
    places = np.concatenate(cuts)
    if len(places):
        # In a table of free format, a long number may fill a field by chance.
        counts = [
            len(row.split()) + sum(len(row[at - 1 : at + 1].strip()) == 2 for at, _ in fields)
            for row in rows
        ]
        line = np.searchsorted(lines.starts, places) - 1
        cells = _words_by_line(lines) + np.bincount(line, minlength=len(lines))
        places = places[cells[line] == min(counts)]
    if not len(places):
        return False
    lines.replace(np.insert(codes, places, _BLANK).tobytes())
    return True


def _words_by_line(lines: Lines) -> NDArray[np.intp]:
    filled = np.frombuffer(lines.content + b" ", np.uint8) > _BLANK
    return np.diff(np.searchsorted(np.flatnonzero(filled[:-1] > filled[1:]), lines.starts))


def _fields(rows: list[bytes], points: list[int]) -> list[tuple[int, int]]:
    """The spans that hold a number in every row, and follow another such span."""
    ends = [0]
    for end in range(1, min(map(len, rows)) + 1):
        following = {row[end : end + 1] for row in rows}
        # In 2020-01-31 no field ends at a hyphen.
        signs = {b"-", b"+"} if any(ends[-1] <= at < end for at in points) else set()
        if following & {b" ", b"", *signs} and all(row[end - 1] in b"0123456789.*" for row in rows):
            ends.append(end)
    fields = []
    for (before, first), (_, end) in pairwise(pairwise(ends)):
        last = (row[before:first].split()[-1] for row in rows)
        if all(map(_NUMBER.fullmatch, (*last, *(row[first:end].lstrip() for row in rows)))):
            fields.append((first, end))
    return fields
