"""Dates in the fields and in the names of model files."""

import datetime
import re

from ..._support.epochs import decimal_year as decimal_year
from ..text import excerpt
from .source import Source

_DATE_FIELD = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.(\d{0,4})0*)?")
_YEAR = r"(?<!\d)(?:19|20)\d\d"
# The first and last day, as GRACE and Swarm name them; a day; and a month.
_NAMED_DATES = (
    (re.compile(rf"({_YEAR}\d{{3}})[-_]({_YEAR}\d{{3}})(?!\d)"), "%Y%j"),
    (re.compile(rf"({_YEAR}\d{{4}})(?:T\d{{6}})?[-_]({_YEAR}\d{{4}})(?!\d)"), "%Y%m%d"),
    (re.compile(rf"({_YEAR}-\d\d-\d\d)(?:[-_]({_YEAR}-\d\d-\d\d))?(?!\d)"), "%Y-%m-%d"),
    (re.compile(rf"({_YEAR}-\d\d)(?!-?\d)"), "%Y-%m"),
    (re.compile(rf"({_YEAR}_\d\d)$"), "%Y_%m"),
    (re.compile(rf"[-_]({_YEAR}\d\d)$"), "%Y%m"),
)
# A longer span is that of the data behind a mean field.
_LONGEST_MONTH = datetime.timedelta(days=62)


def date_field(source: Source, row: int, field: int) -> float:
    """The decimal year of a field yyyymmdd or yyyymmdd.hhmm."""
    text = "".join(source.fields(row)[field : field + 1])
    if match := _DATE_FIELD.fullmatch(text):
        year, month, day = map(int, match.groups()[:3])
        hours, minutes = divmod(int((match[4] or "").ljust(4, "0")), 100)
        try:
            # Published files hold times such as 00:60, which a clock would refuse.
            time = datetime.timedelta(hours=hours, minutes=minutes)
            return decimal_year(datetime.datetime(year, month, day) + time)
        except (ValueError, OverflowError):
            pass
    raise source.error(f"expected a date as yyyymmdd.hhmm, not {excerpt(text)}", row, field)


def span_in_name(name: str) -> tuple[float, float] | None:
    """The decimal years at which the month or day in a standard name starts and ends."""
    for pattern, layout in _NAMED_DATES:
        if match := pattern.search(name):
            try:
                days = [datetime.datetime.strptime(day, layout) for day in match.groups() if day]
            except ValueError:
                continue
            start, end = days[0], days[-1] + datetime.timedelta(days=1)
            if layout.endswith("%m"):
                end = (start + datetime.timedelta(days=31)).replace(day=1)
            is_month = start < end <= start + _LONGEST_MONTH
            return (decimal_year(start), decimal_year(end)) if is_month else None
    return None
