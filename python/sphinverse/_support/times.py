"""Times of measurements: datetime64, or decimal years."""

import datetime
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import Array, require_all

Times: TypeAlias = NDArray[Any]

SECONDS_PER_YEAR = 365.25 * 86400
_KINDS = "datetime64 or decimal years"
# Numbers beyond this are seconds or days since some epoch, not years.
_LARGEST_YEAR = 20_000


def checked_times(time: Any, count: int, name: str = "time") -> Times:
    """A new array of `count` times, from one for all or one for each point."""
    times = np.array(time)
    if times.dtype == object and all(isinstance(t, datetime.date) for t in times.flat):
        naive = [_in_utc(moment) for moment in times.flat]
        times = np.array(naive, dtype="datetime64[us]").reshape(times.shape)
    if times.dtype.kind not in "Mfiu":
        raise TypeError(
            f"{name} must hold {_KINDS}, not {times.dtype.name}; convert text with "
            "np.array(text, dtype='datetime64[s]'), and add a date to time differences"
        )
    if times.ndim and times.size != count:
        raise ValueError(
            f"{name} needs one value for each of the {count} points; it has {times.size}"
        )
    times = np.broadcast_to(times.ravel(), (count,)).copy()
    if times.dtype.kind == "M":
        if np.isnat(times).any():
            row = np.argmax(np.isnat(times))
            raise ValueError(f"{name}[{row}] is not a time (NaT); drop such points")
        return times
    times = times.astype(np.float64)
    rule = f"must hold {_KINDS}; turn seconds or days since an epoch into datetime64"
    require_all(np.abs(times) < _LARGEST_YEAR, times, name, rule)
    return times


def _in_utc(moment: datetime.date) -> datetime.date:
    if isinstance(moment, datetime.datetime) and moment.tzinfo is not None:
        return moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return moment


def elapsed_seconds(times: Times) -> Array:
    """Since the earliest of them."""
    if times.dtype.kind != "M":
        return (times - times.min()) * SECONDS_PER_YEAR
    if np.datetime_data(times.dtype)[0] in ("Y", "M"):
        times = times.astype("datetime64[D]")
    return (times - times.min()) / np.timedelta64(1, "s")


def as_decimal_years(times: Times) -> Array:
    """Each calendar year counts as one, whether it has 365 days or 366."""
    if times.dtype.kind != "M":
        return times
    times, years = times.astype("datetime64[us]"), times.astype("datetime64[Y]")
    start, end = (edge.astype(times.dtype) for edge in (years, years + np.timedelta64(1, "Y")))
    return 1970 + years.astype(np.int64) + (times - start) / (end - start)
