"""COF: rows of n, m, g, h and their yearly rates, under one of two kinds of header.

The World Magnetic Model's is "epoch name date", and a line of nines ends the model. That of the
Geomag program, which lists many epochs, is "name epoch degree rate-degree 0 start end ...".
"""

import re
from dataclasses import dataclass
from itertools import pairwise

from ..._support.arrays import Array
from .constants import geomagnetic_radius
from .contents import Contents, ModelInfo, Piece, Timeline
from .source import CUT_SHORT, Source, leading_numbers
from .splines import as_splines
from .terms import Terms

_WMM_HEADER = re.compile(r"\d{4}(\.\d*)?\s+[A-Za-z]")
_NINES = re.compile(r"9{4,}$")
_YEARS_VALID = 5.0
_LINES_OF_TITLE = 50


@dataclass(frozen=True)
class _Epoch:
    row: int
    name: str
    epoch: float
    start: float
    end: float
    has_rates: bool
    terms: Terms
    values: Array


def recognises(source: Source) -> bool:
    return any(
        _is_header(source, row) and len(source.leading_numbers(following)) >= 6
        for row, following in pairwise(source.rows[:_LINES_OF_TITLE])
    )


def read(source: Source) -> Contents:
    starts = [i for i, row in enumerate(source.rows) if _is_header(source, row)]
    if not starts:
        raise source.error("no line gives a model's epoch and name, as a COF header does")
    epochs = [_epoch(source, source.rows[a:b]) for a, b in pairwise([*starts, len(source.rows)])]
    for earlier, later in pairwise(epochs):
        if later.epoch <= earlier.epoch:
            raise source.error("the epochs must increase", later.row)
    last = epochs[-1]
    if len(epochs) > 1 and not last.has_rates and last.end > last.epoch:
        raise source.error(
            f"this model needs the next one to reach {last.end:g}: {CUT_SHORT}", last.row
        )
    degree = max(epoch.terms.degree for epoch in epochs)
    pieces = [
        _piece(now, then, degree) for now, then in zip(epochs, [*epochs[1:], None], strict=True)
    ]
    timeline = Timeline(source, pieces)
    info = ModelInfo(
        format="cof",
        name=last.name,
        kind="magnetic",
        min_degree=min(epoch.terms.min_degree for epoch in epochs),
        degree=degree,
        radius=geomagnetic_radius(source),
        time_dependent=len(epochs) > 1 or bool(last.values[:, 2:].any()),
        epoch=last.epoch if len(epochs) == 1 else None,
        epoch_range=timeline.span,
    )
    return Contents(
        info,
        timeline.table,
        "schmidt",
        defaults=frozenset({"radius"}),
        in_time=lambda: as_splines(timeline.table, timeline.breaks, 2, timeline.span),
    )


def _is_header(source: Source, row: int) -> bool:
    line = source.lines[row]
    if line[0].isalpha():
        return len(leading_numbers(source.fields(row)[1:])) >= 6
    return bool(_WMM_HEADER.match(line))


def _epoch(source: Source, rows: list[int]) -> _Epoch:
    header, fields = rows[0], source.fields(rows[0])
    body = [row for row in rows[1:] if not _NINES.match(source.lines[row])]
    if _WMM_HEADER.match(source.lines[header]):
        if not _NINES.match(source.lines[rows[-1]]):
            raise source.error(
                f"the line of nines that ends a model is missing: {CUT_SHORT}", rows[-1]
            )
        name, epoch, degree, has_rates = fields[1], source.number(header, 0), None, True
        start, end = epoch, epoch + _YEARS_VALID
    else:
        name, epoch = fields[0], source.number(header, 1)
        degree = source.whole(header, 2, "the degree")
        has_rates = source.whole(header, 3, "the degree of the rates") > 0
        start, end = source.number(header, 5), source.number(header, 6)
        if end < start:
            raise source.error("the model's validity ends before it starts", header, 6)
    source.require_width(body, 6, 8)
    numbers = source.numbers(body, 6)
    terms = Terms.of(source, body, numbers, degree=degree)
    terms.require_complete(1, degree or terms.degree)
    return _Epoch(header, name, epoch, start, end, has_rates, terms, numbers[:, 2:])


def _piece(now: _Epoch, following: _Epoch | None, degree: int) -> Piece:
    def table(epoch: float) -> Array:
        main = now.terms.table(now.values[:, :2], degree)
        if now.has_rates or following is None:
            rate = now.terms.table(now.values[:, 2:], degree)
        else:
            change = following.terms.table(following.values[:, :2], degree) - main
            rate = change / (following.epoch - now.epoch)
        return main + (epoch - now.epoch) * rate

    return Piece(now.start, now.end, table, now.row)
