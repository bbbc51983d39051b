"""Dates from text, and from numbers counted since an epoch."""

import datetime
import re
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Array

Dates: TypeAlias = NDArray[np.datetime64]

NO_DATE = np.datetime64("NaT", "us")
_ISO_DATE = re.compile(r"\d{4}-\d\d(?:-\d\d|$)|\d{4}/\d\d/\d\d")
_MOMENT = (
    r"\d{4}[-/]\d\d(?:[-/]\d\d(?:[T ]\d\d(?::\d\d(?::\d\d(?:\.\d{0,18})?)?)?"
    r"(?:Z| ?UTC|[+-]\d\d(?::?\d\d)?)?)?)?"
)
_NOT_A_MOMENT = re.compile(rf"(?am)^(?!{_MOMENT}$).+")
_PLAIN_MOMENT = re.compile(r"(?a)(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?)?)Z?")
_ZONE = re.compile(r"[T ]\d\d.*[+-]\d\d(?::?\d\d)?$")
_LEAP_SECOND = re.compile(r"(?<=23:59:)60(\.\d*)?")
_MICROSECOND_LENGTH = len("2016-01-31T12:00:00.000000")
_SINCE = re.compile(
    r"(?i)\s*([a-z]+)[\s_]+(?:since|after|from)[\s_]+(\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?"
    r"(?:[T ]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:Z|UTC?|GMT|([+-])(\d\d?):?(\d\d)?)?\s*"
)
_DAY = 86400.0
_YEAR = 365.242198781 * _DAY  # CF conventions, section 4.4
SECONDS_IN = {
    name: seconds
    for seconds, names in (
        (1e-9, "ns nanosecond nanoseconds"),
        (1e-6, "us microsecond microseconds"),
        (1e-3, "ms msec millisecond milliseconds"),
        (1.0, "s sec secs second seconds"),
        (60.0, "min mins minute minutes"),
        (3600.0, "h hr hrs hour hours"),
        (_DAY, "d day days"),
        (7 * _DAY, "week weeks"),
        (_YEAR / 12, "month months"),
        (_YEAR, "yr year years"),
    )
    for name in names.split()
}
# Seconds: ten thousand years, well within the range of microseconds in 64 bits.
_LONGEST = 1e4 * _YEAR


def first_text(cells: NDArray[Any]) -> str:
    return next((str(cell) for cell in cells if cell), "")


def are_dates(cells: NDArray[Any]) -> bool:
    return _ISO_DATE.match(first_text(cells)) is not None


def in_utc(text: str) -> str:
    if _ZONE.search(text):
        try:
            moment = datetime.datetime.fromisoformat(text).astimezone(datetime.UTC)
        except OverflowError:
            raise ValueError(f"{text!r} is out of range") from None
        return moment.replace(tzinfo=None).isoformat()
    return text.removesuffix("Z").removesuffix("UTC").rstrip()


def as_dates(cells: NDArray[Any]) -> Dates:
    """Dates from ISO 8601 text or year/month/day, in UTC unless the text gives an offset."""
    return _parsed(_without_zones("\n".join(map(str, cells.tolist())), len(cells)))


def dates_or_gaps(cells: NDArray[Any]) -> Dates:
    """As `as_dates`, with NaT for each cell that is no date."""
    if (dates := _of_one_form(cells)) is not None:
        return dates
    joined = "\n".join(cells.tolist())
    if joined.count("\n") >= len(cells):
        joined = "\n".join(cell.replace("\n", "?") for cell in cells.tolist())
    joined = _NOT_A_MOMENT.sub("", joined)
    try:
        return _parsed(_without_zones(joined, len(cells)))
    except ValueError:
        return np.array([_date_or_gap(text) for text in joined.split("\n")], dtype=NO_DATE.dtype)


def _of_one_form(cells: NDArray[Any]) -> Dates | None:
    """The quick way, for cells in UTC that differ from the first in their digits only."""
    first = str(cells[0])
    form = _PLAIN_MOMENT.fullmatch(first)
    if not form or cells.dtype != np.dtype(f"U{len(first)}"):
        return None
    codes = np.ascontiguousarray(cells).view(np.uint32).reshape(len(cells), -1)
    is_digit = codes - ord("0") < 10
    if not np.where(is_digit[0], is_digit, codes == codes[0]).all():
        return None
    texts = codes[:, : form.end(1)].astype(np.uint8).view(f"S{form.end(1)}")[:, 0]
    try:
        return np.array(texts.tolist(), dtype=NO_DATE.dtype)
    except ValueError:
        return None


def _parsed(texts: list[str]) -> Dates:
    """Parse dates, to the nanosecond if the text has nanoseconds and their range allows it."""
    dates = np.array(texts, dtype=NO_DATE.dtype)
    is_far = (dates < np.datetime64("1700")) | (dates > np.datetime64("2200"))
    if max(map(len, texts)) <= _MICROSECOND_LENGTH or is_far.any():
        return dates
    return np.array(texts, dtype="datetime64[ns]")


def _without_zones(joined: str, count: int) -> list[str]:
    joined = joined.replace("/", "-")
    if ":60" in joined:
        joined = _LEAP_SECOND.sub("59.999999", joined)
    texts = joined.replace("Z", "").split("\n")
    if len(texts) != count:
        raise ValueError("a date cannot hold a line break")
    # An offset puts a sign after the date's own hyphens.
    if "+" in joined or "UTC" in joined or joined.count("-") != 2 * count:
        return [in_utc(text) for text in texts]
    return texts


def _date_or_gap(text: str) -> np.datetime64:
    try:
        return np.datetime64(_without_zones(text, 1)[0], "us")
    except ValueError:
        return NO_DATE


def is_time_unit(unit: str) -> bool:
    """Whether it is like "days since 2000-01-01"."""
    match = _SINCE.fullmatch(unit)
    return match is not None and match[1].lower() in SECONDS_IN


def counted_dates(counts: NDArray[Any], unit: str) -> Dates:
    """Dates from numbers in a unit that satisfies `is_time_unit`."""
    match = _SINCE.fullmatch(unit)
    assert match is not None
    step, year, month, day, hour, minute, second, sign, *zone = match.groups()
    epoch = np.datetime64(f"{year:0>4}-{month or 1:0>2}-{day or 1:0>2}", "us")
    ahead = (3600 * int(zone[0] or 0) + 60 * int(zone[1] or 0)) * (-1 if sign == "-" else 1)
    clock = 3600 * int(hour or 0) + 60 * int(minute or 0) + float(second or 0) - ahead
    epoch += np.timedelta64(round(1e6 * clock), "us")
    if counts.dtype.kind == "i" and SECONDS_IN[step.lower()] == 1e-9 and 1900 < int(year) < 2100:
        return epoch + counts.astype("timedelta64[ns]")
    return later(epoch, counts.astype(np.float64), SECONDS_IN[step.lower()])


def later(start: Any, counts: Array, step: float = 1.0) -> Dates:
    """`counts` steps of so many seconds after `start`, to the microsecond; NaT for NaN."""
    usable = np.abs(counts) < _LONGEST / step
    fraction, whole = np.modf(np.where(usable, counts, 0))
    # The whole steps are multiplied as integers, which lose no digits.
    ticks = round(1e6 * step)
    micro = whole.astype(np.int64) * ticks if ticks else np.round(whole * 1e6 * step)
    micro = micro.astype(np.int64) + np.round(fraction * 1e6 * step).astype(np.int64)
    return np.where(usable, start + micro.astype("timedelta64[us]"), NO_DATE)


def calendar_dates(year: Array, month: Array, day: Array) -> Dates:
    """NaT where the numbers are no date."""
    usable = (np.abs(year - 1850) <= 350) & (np.abs(month - 6.5) < 6) & (day >= 1)
    usable &= (np.floor(year) == year) & (np.floor(month) == month)
    months = np.where(usable, 12 * (year - 1970) + month - 1, 0).astype("datetime64[M]")
    dates = later(months.astype(NO_DATE.dtype), day - 1, _DAY)
    return np.where(usable & (dates.astype(months.dtype) == months), dates, NO_DATE)
