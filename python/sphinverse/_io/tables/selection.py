"""Choosing rows or features by the values of their columns."""

import datetime
import numbers
import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Array, Mask
from ..text import excerpt, parse_number

_ISO_DATE = re.compile(r"\d{4}-\d\d(?:-\d\d|$)|\d{4}/\d\d/\d\d")
_OTHER_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}\b|[a-z]{3,9}\.? \d\d?,? \d{4}")
_ZONE = re.compile(r"[T ]\d\d.*[+-]\d\d(?::?\d\d)?$")
_MOST_VALUES_SHOWN = 8


def satisfies(cells: NDArray[Any], condition: Any) -> Mask:
    """A condition is a value, a list or set of values, a (low, high) tuple, or a function.

    Ranges include both ends, and None leaves an end open. Text matches in any case. A date stands
    for its whole span: "2016-01" is all of that month.
    """
    if cells.dtype.kind in "OU" and _are_dates(cells):
        cells = as_dates(cells)
    if callable(condition):
        chosen = np.asarray(condition(cells))
        if chosen.dtype != bool or chosen.shape != cells.shape[:1]:
            raise ValueError("the function must return one True or False for each row")
        return chosen
    if cells.ndim > 1:
        raise ValueError("a column of vectors can be selected only by a function")
    if cells.dtype.kind in "OU":
        cells = np.array([_folded(cell) for cell in cells], dtype=object)
    if isinstance(condition, tuple):
        if len(condition) != 2:
            raise ValueError("a tuple is a range (low, high); give several values as a list")
        if cells.dtype.kind == "O" and _OTHER_DATE.match(first := _first_text(cells)):
            raise ValueError(
                f"the order of dates such as {excerpt(first)} is unknown; write them as "
                "2016-01-31, or select with a function"
            )
        return _between(cells, *condition)
    if isinstance(condition, str) or not hasattr(condition, "__iter__"):
        condition = [condition]
    chosen = np.zeros(len(cells), dtype=bool)
    for value in condition:
        if value is None:
            raise ValueError("None is not a value to select")
        chosen |= _between(cells, value, value)
    return chosen


def _folded(text: object) -> str:
    return unicodedata.normalize("NFKC", str(text)).strip().casefold()


def _between(cells: NDArray[Any], low: Any, high: Any) -> Mask:
    chosen = np.ones(len(cells), dtype=bool)
    if low is not None:
        chosen &= cells >= _like(cells, low)
    if high is not None:
        end = _like(cells, high)
        chosen &= cells < end + 1 if cells.dtype.kind == "M" else cells <= end
    return chosen


def _like(cells: NDArray[Any], value: Any) -> Any:
    """A value in the type of the cells."""
    if cells.dtype.kind == "O":
        return _folded(value)
    if cells.dtype.kind != "M":
        return float(value) if isinstance(value, numbers.Real) else parse_number(str(value))
    text = value.isoformat() if isinstance(value, datetime.date) else str(value)
    try:
        return np.datetime64(_in_utc(text.replace("/", "-")))
    except ValueError:
        raise ValueError(f"{excerpt(text)} is not a date such as 2016-01-31T12:00") from None


def _are_dates(cells: NDArray[Any]) -> bool:
    return _ISO_DATE.match(_first_text(cells)) is not None


def _first_text(cells: NDArray[Any]) -> str:
    return next((str(cell) for cell in cells if cell), "")


def _in_utc(text: str) -> str:
    if _ZONE.search(text):
        moment = datetime.datetime.fromisoformat(text).astimezone(datetime.UTC)
        return moment.replace(tzinfo=None).isoformat()
    return text.removesuffix("Z")


def as_dates(cells: NDArray[Any]) -> NDArray[np.datetime64]:
    """From ISO 8601 text or year/month/day, in UTC unless it gives an offset."""
    # An offset puts a sign among the last six characters, after the date's own hyphens.
    texts = [
        _in_utc(text) if "+" in text or "-" in text[10:] else text.removesuffix("Z")
        for text in (str(cell).replace("/", "-") for cell in cells)
    ]
    return np.array(texts, dtype="datetime64[us]")


def decimal_years(cells: NDArray[Any]) -> Array | None:
    """Dates as years and their fraction; None unless the cells are dates or plainly years."""
    if cells.dtype.kind == "f":
        known = cells[~np.isnan(cells)]
        return cells if len(known) and known.min() >= 1500 and known.max() <= 2200 else None
    if cells.dtype.kind != "M":
        try:
            if not _are_dates(cells):
                return None
            cells = as_dates(cells)
        except ValueError:
            return None
    year = cells.astype("datetime64[Y]")
    start, end = year.astype("datetime64[us]"), (year + 1).astype("datetime64[us]")
    return year.astype(np.int64) + 1970 + (cells.astype("datetime64[us]") - start) / (end - start)


def summary(cells: NDArray[Any]) -> str:
    """What a column holds, for a user whose condition matched nothing."""
    distinct = np.unique(cells.astype(str) if cells.dtype.kind == "O" else cells)
    if distinct.dtype.kind in "fM":
        distinct = distinct[~np.isnan(distinct)]
    if len(distinct) > _MOST_VALUES_SHOWN:
        return f"{len(distinct)} values from {distinct[0]} to {distinct[-1]}"
    return ", ".join(map(str, distinct)) or "nothing"
