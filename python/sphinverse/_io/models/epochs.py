"""Decimal years."""

import datetime
import re
from typing import TypeAlias

import numpy as np

from ..._support.arrays import finite_number
from ..text import excerpt
from .source import Source

Epoch: TypeAlias = float | str | datetime.date | np.datetime64

_YEAR_2000 = datetime.datetime(2000, 1, 1)
_JULIAN_YEAR = datetime.timedelta(days=365.25)
_DATE_FIELD = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.(\d{0,4})0*)?")


def decimal_year(epoch: Epoch, *, julian: bool = False) -> float:
    """A number is a decimal year already. `julian` counts years of 365.25 days from 2000."""
    if isinstance(epoch, np.datetime64):
        epoch = str(epoch.astype("datetime64[us]"))
    if isinstance(epoch, str):
        try:
            is_year = re.fullmatch(r"\d{1,4}(\.\d*)?", epoch)
            epoch = float(epoch) if is_year else datetime.datetime.fromisoformat(epoch)
        except ValueError:
            raise ValueError(
                f"epoch must be a decimal year or a date such as '2020-07-01', not {epoch!r}"
            ) from None
    if not isinstance(epoch, datetime.date):
        year = finite_number(epoch, "epoch")
        if abs(year) > 1e7:
            raise ValueError(
                f"epoch is a decimal year, not {year:.0f}; give a date as 'YYYY-MM-DD'"
            )
        return year
    if not isinstance(epoch, datetime.datetime):
        epoch = datetime.datetime(epoch.year, epoch.month, epoch.day)
    if epoch.tzinfo is not None:
        epoch = epoch.astimezone(datetime.UTC).replace(tzinfo=None)
    if julian:
        return 2000 + (epoch - _YEAR_2000) / _JULIAN_YEAR
    days = datetime.date(epoch.year, 12, 31).timetuple().tm_yday
    return epoch.year + (epoch - datetime.datetime(epoch.year, 1, 1)) / datetime.timedelta(days)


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
