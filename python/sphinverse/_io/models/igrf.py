"""IAGA's table of the IGRF: a row per coefficient, a column per epoch, and last the yearly rate."""

import re

import numpy as np

from ..._support.arrays import Array
from ..._support.constants import GEOMAGNETIC_RADIUS
from ..text import excerpt
from .contents import Contents, ModelInfo
from .source import Source, leading_numbers
from .splines import as_splines
from .terms import Terms

_HEADER = re.compile(r"g/h\s+n\s+m\s", re.IGNORECASE)
_STATED_DEGREE = re.compile(r"degree n\s*=\s*1\s*,\s*(\d{1,18})")
_RATE_COLUMN = re.compile(r"\d{4}(\.0)?-(\d\d|\d{4})(\.0)?|SV", re.IGNORECASE)
_YEARS_PREDICTED = 5.0
_LINES_OF_TITLE = 50


def recognises(source: Source) -> bool:
    """Without epochs, the same titles head a single model's rows of g and h."""
    header = _header(source)
    return header is not None and bool(leading_numbers(source.fields(header)[3:]))


def read(source: Source) -> Contents:
    header = _header(source)
    if header is None:
        raise source.error("no line starts with 'g/h n m', as the IGRF table's header does")
    labels = source.fields(header)[3:]
    has_rate = bool(_RATE_COLUMN.fullmatch(labels[-1]))
    times = np.array(leading_numbers(labels))
    if not len(times) or len(times) + has_rate != len(labels) or (times[1:] <= times[:-1]).any():
        raise source.error("expected increasing epochs, then a period such as 2025-30", header)
    rows = [row for row in source.rows if row > header]
    source.require_width(rows, len(labels) + 3)
    numbers = source.numbers(rows, len(labels) + 2, first=1)
    numbers[:, 1] *= [_sign(source, row) for row in rows]
    terms = Terms.of(source, rows, numbers, field=1, signed=True)
    stated = _STATED_DEGREE.search(" ".join(source.comments.values()))
    terms.require_complete(1, max(terms.degree, int(stated[1]) if stated else 0), signed=True)
    values = numbers[:, 2:]
    if has_rate:
        values[:, -1] = values[:, -2] + _YEARS_PREDICTED * values[:, -1]
        times = np.append(times, times[-1] + _YEARS_PREDICTED)

    def table(epoch: float) -> Array:
        return terms.table(np.array([np.interp(epoch, times, series) for series in values]))

    info = ModelInfo(
        format="igrf",
        name=source.stem,
        kind="magnetic",
        min_degree=terms.min_degree,
        degree=terms.degree,
        radius=GEOMAGNETIC_RADIUS,
        time_dependent=True,
        epoch_range=(float(times[0]), float(times[-1])),
    )
    return Contents(
        info, table, "schmidt", in_time=lambda: as_splines(table, times, 2, (times[0], times[-1]))
    )


def _header(source: Source) -> int | None:
    rows = source.rows[:_LINES_OF_TITLE]
    return next((row for row in rows if _HEADER.match(source.lines[row])), None)


def _sign(source: Source, row: int) -> int:
    letter = source.fields(row)[0]
    if letter.lower() not in ("g", "h"):
        raise source.error(f"expected g or h, not {excerpt(letter)}", row, 0)
    return 1 if letter.lower() == "g" else -1
