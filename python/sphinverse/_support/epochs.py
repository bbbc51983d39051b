"""Between dates and decimal years."""

import datetime
import re
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Array, finite_number
from .times import as_decimal_years, checked_times

Epoch: TypeAlias = float | str | datetime.date | np.datetime64

# Files give times to 8 decimals at best, and a date at the very end of a range must stay inside.
EPOCH_TOLERANCE = 1e-8
_YEAR_2000 = datetime.datetime(2000, 1, 1)
_JULIAN_YEAR = datetime.timedelta(days=365.25)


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


def decimal_years(time: Any, *, julian: bool = False) -> Array:
    """As `decimal_year`, for one time or many, as a flat array."""
    given = np.asarray(time)
    if given.dtype.kind == "U":
        return np.array([decimal_year(str(text), julian=julian) for text in given.flat])
    times = checked_times(given, given.size)
    if julian and times.dtype.kind == "M":
        elapsed = times.astype("datetime64[us]") - np.datetime64(_YEAR_2000)
        return 2000 + elapsed / np.timedelta64(_JULIAN_YEAR)
    return as_decimal_years(times)


def dates_of(years: ArrayLike, *, julian: bool = False) -> NDArray[np.datetime64]:
    """The dates of decimal years, to the nearest second."""
    years = np.asarray(years, float)
    if julian:
        start, seconds = (
            np.datetime64(_YEAR_2000, "s"),
            (years - 2000) * _JULIAN_YEAR.total_seconds(),
        )
    else:
        whole = np.floor(years).astype(np.int64) - 1970
        start, end = ((whole + i).astype("datetime64[Y]").astype("datetime64[s]") for i in (0, 1))
        seconds = years % 1 * (end - start).astype(float)
    return start + np.round(seconds).astype("timedelta64[s]")


def span_text(start: float, end: float) -> str:
    return f"{start:.12g} to {end:.12g}"
