"""Choosing rows or features by the values of their columns."""

import datetime
import numbers
import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Mask
from ..text import excerpt, parse_number
from .dates import are_dates, as_dates, first_text, in_utc

_OTHER_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}\b|[a-z]{3,9}\.? \d\d?,? \d{4}")
_MOST_VALUES_SHOWN = 8


def satisfies(cells: NDArray[Any], condition: Any) -> Mask:
    """A condition is a value, a list or set of values, a (low, high) tuple, or a function.

    Ranges include both ends, and None leaves an end open. Text matches in any case. A date stands
    for its whole span: "2016-01" is all of that month.
    """
    if cells.dtype.kind in "OU" and are_dates(cells):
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
        if cells.dtype.kind == "O" and _OTHER_DATE.match(first := first_text(cells)):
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
        if cells.dtype.kind == "M":
            chosen &= cells < end + np.ones((), end.dtype.str.replace("M8", "m8"))
        else:
            chosen &= cells <= end
    return chosen


def _like(cells: NDArray[Any], value: Any) -> Any:
    """A value in the type of the cells."""
    if cells.dtype.kind == "O":
        return _folded(value)
    if cells.dtype.kind != "M":
        return float(value) if isinstance(value, numbers.Real) else parse_number(str(value))
    text = value.isoformat() if isinstance(value, datetime.date) else str(value)
    try:
        return np.datetime64(in_utc(text.replace("/", "-")))
    except ValueError:
        raise ValueError(f"{excerpt(text)} is not a date such as 2016-01-31T12:00") from None


def summary(cells: NDArray[Any]) -> str:
    """What a column holds, for a user whose condition matched nothing."""
    distinct = np.unique(cells.astype(str) if cells.dtype.kind == "O" else cells)
    if distinct.dtype.kind in "fM":
        distinct = distinct[~np.isnan(distinct)]
    if len(distinct) > _MOST_VALUES_SHOWN:
        return f"{len(distinct)} values from {distinct[0]} to {distinct[-1]}"
    return ", ".join(map(str, distinct)) or "nothing"
