"""When each row was measured, from one column or from several."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Array, Mask
from ..._support.diagnostics import warn
from ..._support.times import Times
from .dates import (
    NO_DATE,
    SECONDS_IN,
    Dates,
    calendar_dates,
    counted_dates,
    dates_or_gaps,
    first_text,
    is_time_unit,
    later,
)
from .names import CALENDAR_NAMES, EPOCHS_BY_NAME, OTHER_TIME_NAMES, TIME_NAMES
from .roles import Stated
from .rows import Rows
from .table import Table

_CLOCK = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-6]\d(?:\.\d*)?))?Z?")
_YEARS = (1500, 2200)
_COMPACT_DATES = (1500_01_01, 2200_12_31)
_UNIX = " since 1970-01-01"
# Unix seconds from 1973 to 2100. Before 1998 they could as well count from the year 2000.
_EARLIEST, _SURELY_UNIX, _LATEST = 1e8, 9e8, 4.1e9
_CDF_EPOCHS = (5.9e13, 6.7e13)
_PROBED = 50


def time_columns(table: Table, stated: Stated) -> list[int]:
    """The columns that may tell the time, or a part of it."""
    if "time" in stated:
        return [index for index in stated["time"] if index is not None]
    names = {*TIME_NAMES, *OTHER_TIME_NAMES, *EPOCHS_BY_NAME, *CALENDAR_NAMES}
    return [
        index
        for index, column in enumerate(table.columns)
        if column.size == 1 and (column.key in names or column.is_dated)
    ]


def gaps_in(times: Times) -> Mask:
    return np.isnan(times)


def find_times(rows: Rows, columns: list[int]) -> Times | None:
    """The reading of the columns with the fewest gaps, and then the finest. Gaps are NaN or NaT."""

    def merit(times: Times) -> tuple[int, int, bool]:
        changes = np.count_nonzero(times[1:] != times[:-1])
        return -int(gaps_in(times).sum()), int(changes), times.dtype.kind == "M"

    readings = (times for times in _readings(rows, columns) if not gaps_in(times).all())
    return max(readings, key=merit, default=None)


def drop_undated(rows: Rows, columns: list[int]) -> None:
    """Drop the rows that lack a time, if the user named its column."""
    times = find_times(rows, columns)
    if times is None:
        raise rows.table.error(
            "cannot tell the time: expected dates such as 2016-01-31T12:00, decimal years or Unix "
            "time; for other numbers pass units= such as {'time': 'days since 2000-01-01'}",
            None,
            columns[0],
        )
    rows.drop(gaps_in(times), "no time")


def complete(rows: Rows, times: Times | None) -> Times | None:
    """The times, unless some are missing."""
    if times is None or not (gaps := gaps_in(times)).any():
        return times
    warn(
        f"{rows.table.source}: the times are left out, as {gaps.sum()} rows have none (the first "
        f"is {rows.table.place(int(rows.index[gaps.argmax()]))}); to drop those rows instead, "
        "name the column for 'time' in columns="
    )
    return None


def _readings(rows: Rows, columns: list[int]) -> Iterator[Times]:
    keys = {column: rows.table.columns[column].key for column in columns}
    parts = {
        CALENDAR_NAMES[key]: rows[column].astype(np.float64)
        for column, key in keys.items()
        if key in CALENDAR_NAMES and rows[column].dtype.kind in "fi"
    }
    found = [
        _whole(rows[column], key, rows.unit(column))
        for column, key in keys.items()
        if CALENDAR_NAMES.get(key, "year") == "year" or len(keys) == 1 or rows.unit(column)
    ]
    if "year" in parts and "month" in parts:
        day = parts.get("day", np.ones(len(rows.index)))
        found.append(calendar_dates(parts["year"], parts["month"], day))
    elif "year" in parts and "doy" in parts:
        ones = np.ones(len(rows.index))
        days = np.where(np.abs(parts["doy"] - 184) <= 183, parts["doy"] - 1, np.nan)
        found.append(later(calendar_dates(parts["year"], ones, ones), days, SECONDS_IN["day"]))
    clocks: list[Any] = [_clock(rows[column], rows.unit(column)) for column in columns]
    if "hour" in parts:
        clocks = [sum(SECONDS_IN[name] * parts.get(name, 0) for name in ("hour", "min", "sec"))]
    clock = next((seconds for seconds in clocks if seconds is not None), None)
    for times in (times for times in found if times is not None):
        if clock is not None and times.dtype.kind == "M" and _are_days(times):
            yield later(times, clock)
        yield times


def _are_days(dates: Dates) -> bool:
    return bool(np.all((dates == dates.astype("datetime64[D]")) | np.isnat(dates)))


def _whole(cells: NDArray[Any], key: str, unit: str | None) -> Times | None:
    """The times that one column gives by itself."""
    if cells.dtype.kind == "M":
        return cells
    if cells.dtype.kind not in "fi":
        probe = cells[:: max(1, len(cells) // _PROBED)]
        return None if np.isnat(dates_or_gaps(probe)).all() else dates_or_gaps(cells)
    unit = unit if unit and is_time_unit(unit) else EPOCHS_BY_NAME.get(key, unit)
    if unit and is_time_unit(unit):
        try:
            return counted_dates(cells, unit)
        except ValueError:
            return None
    known = cells[np.isfinite(cells)]
    if not len(known) or key.startswith("gps"):
        return None
    usual = np.median(known)
    step = SECONDS_IN.get((unit or "").lower())
    if _YEARS[0] <= usual <= _YEARS[1] and step in (None, SECONDS_IN["year"]):
        # Seconds or samples that merely pass through these numbers are no years.
        inside = (cells >= _YEARS[0]) & (cells <= _YEARS[1])
        return np.where(inside, cells, np.nan) if inside.sum() >= 0.9 * len(known) else None
    if _COMPACT_DATES[0] <= usual <= _COMPACT_DATES[1] and "date" in key:
        cells = np.where(np.isfinite(cells), cells, 0)
        return calendar_dates(cells // 10000, cells // 100 % 100, cells % 100)
    if _CDF_EPOCHS[0] < usual < _CDF_EPOCHS[1]:
        dates = counted_dates(cells, "ms since 0000-01-01")
        return np.where((cells > _CDF_EPOCHS[0]) & (cells < _CDF_EPOCHS[1]), dates, NO_DATE)
    earliest = (
        _EARLIEST if key.startswith(("unix", "posix", "epoch", "timestamp")) else _SURELY_UNIX
    )
    for name in ("s", "ms", "us", "ns"):
        if step in (None, SECONDS_IN[name]) and earliest < usual * SECONDS_IN[name] < _LATEST:
            seconds, dates = cells * SECONDS_IN[name], counted_dates(cells, name + _UNIX)
            return np.where((seconds > _EARLIEST) & (seconds < _LATEST), dates, NO_DATE)
    return None


def _clock(cells: NDArray[Any], unit: str | None) -> Array | None:
    """Seconds since midnight, from 12:30:05 or from numbers with a unit."""
    if cells.dtype.kind in "fi":
        step = SECONDS_IN.get((unit or "").lower(), np.inf)
        if step > SECONDS_IN["hour"] or (np.abs(cells) > 2 * SECONDS_IN["day"] / step).any():
            return None
        return cells * step
    if cells.dtype.kind == "M" or not _CLOCK.fullmatch(first_text(cells)):
        return None
    found = (_CLOCK.fullmatch(cell) for cell in cells.astype(str).tolist())
    return np.array(
        [3600 * int(m[1]) + 60 * int(m[2]) + float(m[3] or 0) if m else np.nan for m in found]
    )
