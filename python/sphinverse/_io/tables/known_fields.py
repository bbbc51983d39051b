"""The fields that a reader removes from the data, or measures them along."""

import os
from typing import Any, TypeAlias

import numpy as np

from ..._fields.model import Model
from ..._fields.series import ModelSeries
from ..._support.atomic import PathLike
from ..._support.times import Times
from ..models import read_series
from .table import Table

Removed: TypeAlias = Model | ModelSeries | PathLike | None


def field_in(given: Any, option: str) -> Any:
    """The model or series in the file that `given` names; anything else as it is."""
    if not isinstance(given, str | os.PathLike):
        return given
    try:
        series = read_series(given)
    except FileNotFoundError:
        others = ", 'normal_gravity'" * (option == "subtract")
        raise ValueError(
            f"{option}= takes a model, a series{others} or the name of a model file, and there is "
            f"no file {os.fspath(given)!r}"
        ) from None
    is_static = len(series.models) == 1 and np.isinf(series.stop - series.start)
    return series.models[0] if is_static else series


def require_times(table: Table, times: Times | None, **fields: Any) -> None:
    for option, field in fields.items():
        if isinstance(field, ModelSeries) and times is None:
            raise table.error(
                f"the field of {option}= changes in time, and found no times: {table.listing()}. "
                "Name the column for 'time' in columns=, or choose one epoch= for the model"
            )
