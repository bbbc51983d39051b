"""GRACE months, with the low degrees of Technical Notes 13 and 14."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._fields.harmonic_model import HarmonicModel, flat_coefficients, with_flat
from .._fields.series import ModelSeries
from .._io.models.series import read_series
from .._io.text import FileFormatError, parse_number, read_text
from .._support.arrays import Array
from .._support.atomic import PathLike
from .._support.diagnostics import warn
from .._support.epochs import decimal_year, decimal_years
from ._water import EARTH_GM, EARTH_RADIUS, require_gravity

# A series's name records this, so that it outlasts arithmetic and archives.
FROM_LASER = "C20 and C30 from TN-14"
_DAY_ZERO = np.datetime64("1858-11-17", "s")
# The permanent tide's part in a zero-tide C20 (IERS Conventions 2010, section 6.2.2).
_PERMANENT_TIDE = -4.1736e-9
_S11, _C10, _C11, _C20, _C30 = 1, 2, 3, 6, 12

Note = tuple[Array, Array]
"""The span of each row in decimal years, and its coefficients."""


def read_grace(
    paths: PathLike | Iterable[PathLike],
    *,
    degree_one: PathLike | None = None,
    low_degrees: PathLike | None = None,
) -> ModelSeries:
    """Read monthly gravity fields, and replace the degrees that GRACE measures badly or not at all.

    Parameters
    ----------
    paths : path or sequence of paths
        A file for each month, or their folder or pattern, as for `read_series`.
    degree_one : path, optional
        Technical Note 13 of the months' processing centre, with the motion of the geocentre.
    low_degrees : path, optional
        Technical Note 14. It replaces C20, and C30 in the months for which it gives one.

    Returns
    -------
    ModelSeries
        Its name says what was replaced.

    Raises
    ------
    FileFormatError
        If a month or a note cannot be read.
    ValueError
        If a month is given twice, or the notes cover none of the months.

    Warns
    -----
    SphinverseWarning
        Of months that a note does not cover. They are left out.
    """
    notes = {}
    if degree_one is not None:
        notes["degree 1 from TN-13"] = [_C10, _C11, _S11], _read_degree_one(degree_one)
    if low_degrees is not None:
        notes[FROM_LASER] = [_C20, _C30], _read_low_degrees(low_degrees)
    months = read_series(paths)
    epochs = epochs_of(months)
    spans = np.add.outer(epochs, [-1 / 24, 1 / 24]) if months.spans is None else months.spans
    stokes, kept = np.full((len(epochs), 16), np.nan), np.ones(len(epochs), bool)
    for label, (places, (noted, values)) in notes.items():
        rows = _matching(spans, noted)
        stokes[:, places], kept = values[rows], kept & (rows >= 0)
        if not kept.any():
            raise ValueError(
                f"there is no {label} for any of these months; get a note of their years"
            )
        if len(missing := epochs[rows < 0]):
            warn(
                f"{len(missing)} of {len(epochs)} months have no {label} and are left out, the "
                f"first at {missing[0]:.2f}; get a newer note to keep them"
            )
    models = [_replaced(months.models[i], stokes[i]) for i in np.flatnonzero(kept)]
    spanned = None if months.spans is None else spans[kept]
    return ModelSeries.from_models(models, epochs[kept], spans=spanned, name=", ".join(notes))


def epochs_of(months: Any) -> Array:
    if not isinstance(months, ModelSeries) or months.epochs is None:
        raise TypeError(f"expected a field for each month, as read_grace gives, not {months!r}")
    return months.epochs


def _matching(spans: Array, noted: Array) -> Any:
    """For each month the closest row of a note, or -1. Centres differ by days in their months."""
    starts, ends = (np.subtract.outer(spans[:, side], noted[:, side]) for side in (0, 1))
    rows = (np.abs(starts) + np.abs(ends)).argmin(axis=1)
    shared = np.minimum(spans[:, 1], noted[rows, 1]) - np.maximum(spans[:, 0], noted[rows, 0])
    shorter = np.minimum(np.diff(spans), np.diff(noted[rows]))[:, 0]
    return np.where(shared > shorter / 2, rows, -1)


def _replaced(model: HarmonicModel, stokes: Array) -> HarmonicModel:
    """`stokes` are the flat coefficients up to degree 3, and NaN where the model's own stay."""
    if require_gravity(model).tide_system == "tide_free":
        stokes[_C20] -= _PERMANENT_TIDE
    places = np.flatnonzero(np.isfinite(stokes))
    vector = flat_coefficients(model.band(0, max(model.degree, 3))).copy()
    scale = (EARTH_RADIUS / model.radius) ** np.floor(np.sqrt(places)) * EARTH_GM / model.radius
    vector[places] = stokes[places] * scale * np.sqrt(4 * np.pi)
    return with_flat(model, vector, model.radius)


def fields_of(line: str) -> list[str]:
    """Between semicolons, a comma is a decimal mark."""
    plain = line.replace(",", ".") if ";" in line else line
    return re.findall(r'[^\s,;"]+', plain)


def numeric_rows(path: PathLike, text: str, key: str = "") -> Iterator[tuple[int, list[float]]]:
    """The line number and numbers of each row. Rows begin with `key`, or else with two numbers.

    What comes before the first row is the header. Only comments may come between rows.
    """
    started = False
    for line, content in enumerate(text.splitlines(), 1):
        fields = fields_of(content)
        if not fields or fields[0][0] in "#%" or (key and not started and fields[0] != key):
            continue
        numbers = []
        for field in fields[bool(key) :]:
            try:
                numbers.append(parse_number(field))
            except ValueError as error:
                if key and len(numbers) >= 8:
                    break
                if started or len(numbers) >= 2:
                    raise FileFormatError(path, str(error), line) from None
                numbers = []
                break
        if started := started or len(numbers) >= 2:
            yield line, numbers


def _read_degree_one(path: PathLike) -> Note:
    months: dict[tuple[float, ...], list[float]] = {}
    for line, row in numeric_rows(path, read_text(path), "GRCOF2"):
        if len(row) < 8 or row[0] != 1 or row[1] not in (0, 1) or not np.isfinite(row[:4]).all():
            layout = "GRCOF2, degree 1, the order, C, S, their sigmas, and two dates"
            raise FileFormatError(path, f"a row of Technical Note 13 holds {layout}", line)
        try:
            span = tuple(decimal_year(f"{d[:4]}-{d[4:6]}-{d[6:8]}") for d in map(str, row[6:8]))
        except ValueError:
            raise FileFormatError(path, "the dates must be written as yyyymmdd", line) from None
        month = months.setdefault(span, [np.nan] * 3)
        month[slice(1, 3) if row[1] else slice(1)] = row[2:4] if row[1] else row[2:3]
    if not months:
        raise FileFormatError(path, "found no GRCOF2 rows; degree_one= takes Technical Note 13")
    spans, values = np.array(list(months)), np.array(list(months.values()))
    if len(partial := spans[np.isnan(values).any(axis=1)]):
        raise FileFormatError(path, f"the month from {partial[0, 0]:.2f} lacks order 0 or order 1")
    return spans, values


def _read_low_degrees(path: PathLike) -> Note:
    rows = []
    for line, row in numeric_rows(path, read_text(path)):
        if len(row) != 10 or not abs(row[2]) < 1 or not 0 < row[0] < row[8] < 1e6:
            layout = "ten numbers, with the days in columns 1 and 9, C20 in 3, and C30 in 6"
            raise FileFormatError(path, f"a row of Technical Note 14 holds {layout}", line)
        rows.append(row)
    if not rows:
        raise FileFormatError(path, "found no rows; low_degrees= takes Technical Note 14")
    table = np.array(rows)
    dates = _DAY_ZERO + (table[:, [0, 8]] * 86400).astype("timedelta64[s]")
    return decimal_years(dates).reshape(-1, 2), table[:, [2, 5]]
