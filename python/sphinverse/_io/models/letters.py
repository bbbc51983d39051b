"""Tables with a row for each coefficient: g or h, n, m and the value, in any columns."""

import re
from collections import Counter
from itertools import permutations

import numpy as np

from ..._support.arrays import Array
from ..._support.diagnostics import warn
from ..text import excerpt
from .source import Source, leading_numbers

# As in g(2,1), g_2^1 and g21; a comma has become a blank by now.
_LABEL = re.compile(
    r"(?<!\S)([ghcsq])(?:\s?[(\[]\s*(\d+)\s+(\d+)\s*[)\]]|_?(\d+)[_^](\d+)|(\d\d?)(\d\d?))(?!\S)",
    re.IGNORECASE,
)
_LETTERS = frozenset("ghcsqGHCSQ")
_VALUE_TITLE = re.compile(r"val|coef|gauss", re.IGNORECASE)
_LINES_OF_TITLE = 500
_ROWS_SAMPLED = 200


def has_letters(source: Source) -> bool:
    """Whether the table starts with rows of a letter, and not of numbers."""
    starts = [_letter(_fields(source, row)) is not None for row in source.rows[:_LINES_OF_TITLE]]
    numeric = sum(len(source.leading_numbers(row)) >= 3 for row in source.rows[:_LINES_OF_TITLE])
    return any(starts) and 2 * sum(starts) > numeric


def arrange_by_letters(source: Source) -> list[int]:
    """Rewrite the rows as n, m and value, with m negative for a sine. Returns the external ones.

    Those are the rows of q and s, and of G and H beside g and h.
    """
    found = {row: _fields(source, row) for row in source.rows}
    first = next(row for row, fields in found.items() if _letter(fields) is not None)
    place, width = _letter(found[first]) or 0, len(found[first])
    # Words between the rows are comments, but a line with numbers must not be lost.
    rows = [
        row
        for row, fields in found.items()
        if sum(map(_is_number, fields)) >= 2
        and (row >= first or fields[place : place + 1] == [found[first][place]])
    ]
    first = rows[0]
    for row in rows:
        source.lines[row] = " ".join(found[row])
    source.require_width(rows, width)
    letters = [found[row][place] for row in rows]
    for row, letter in zip(rows, letters, strict=True):
        if letter not in _LETTERS:
            raise source.error(f"expected g or h, not {excerpt(letter)}", row, place)
    above = [fields for row, fields in found.items() if row < first]
    above += [line.lstrip("#%! ").split() for row, line in source.comments.items() if row < first]
    titles = next((fields for fields in reversed(above) if len(fields) == width), [])
    source.keep_fields(rows, _columns(source, rows[:_ROWS_SAMPLED], titles))
    numbers = source.numbers(rows, 3)
    unused = set()
    for row, letter, (l, m, value) in zip(rows, letters, numbers.tolist(), strict=True):
        is_sine = letter in "hsHS"
        if is_sine and m == 0 and value == 0:
            unused.add(row)
        elif (is_sine and m == 0) or (m < 0 and not is_sine):
            raise source.error(f"{letter} has no order {m:g}", row, 1)
        source.lines[row] = f"{l!r} {-abs(m) if is_sine else m!r} {value!r}"
    source.rows = [row for row in source.rows if row not in unused]
    used = set(letters)
    outer = set("qsQS") if used & set("qQ") else set()
    outer |= set("GH") if "g" in used else set()
    return [
        r for r, letter in zip(rows, letters, strict=True) if letter in outer and r not in unused
    ]


def _fields(source: Source, row: int) -> list[str]:
    line = _LABEL.sub(lambda match: " ".join(filter(None, match.groups())), source.lines[row])
    return line.replace("=", " ").split()


def _is_number(field: str) -> bool:
    return bool(leading_numbers([field]))


def _letter(fields: list[str]) -> int | None:
    """The place of the g or h in a row with three or more numbers and at most one other word."""
    words = [i for i, field in enumerate(fields) if not _is_number(field)]
    letters = [i for i in words if fields[i] in _LETTERS]
    return (
        letters[0]
        if len(letters) == 1 and len(words) <= 2 <= len(fields) - len(words) - 1
        else None
    )


def _columns(source: Source, rows: list[int], titles: list[str]) -> tuple[int, int, int]:
    """The columns of n, m and the value."""
    cells = [
        [(leading_numbers([field]) or [np.nan])[0] for field in source.fields(r)] for r in rows
    ]
    columns = dict(enumerate(np.array(cells).T))
    columns = {i: column for i, column in columns.items() if np.isnan(column).mean() < 0.5}
    if len(columns) < 3:
        raise source.error("expected a letter, a degree, an order and a value", rows[0])

    def misfit(pair: tuple[int, ...]) -> tuple[float, int, float]:
        """A running number could pass for a degree too, but reaches higher."""
        l, m = (columns[i] for i in pair)
        is_term = (l % 1 == 0) & (m % 1 == 0) & (np.abs(m) <= l)
        repeats = max(Counter(zip(l.tolist(), m.tolist(), strict=True)).values())
        is_written_whole = all("." not in source.fields(rows[0])[i] for i in pair)
        return (is_term.mean() < 0.8) + (repeats > 4), not is_written_whole, float(np.nanmax(l))

    n, m = min(permutations(list(columns)[:12], 2), key=misfit)
    others = [i for i in columns if i not in (n, m)]
    others = [i for i in others if not _is_count(columns[i])] or others
    named = [i for i in others if titles and _VALUE_TITLE.match(titles[i])]
    # Errors and resolutions are never negative.
    likely = named or [i for i in others if (columns[i] < 0).any()] or others
    if len(likely) > 1:
        warn(
            f"{source.path}: several columns could hold the coefficients, and column "
            f"{likely[0] + 1} is read; title the right one 'value' to choose"
        )
    return n, m, likely[0]


def _is_count(column: Array) -> bool:
    """A running number, which may start again for the external terms."""
    return bool((column % 1 == 0).all() and 2 * (np.diff(column) == 1).sum() >= len(column) - 1)
