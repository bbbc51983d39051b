"""Sums of fields, of which some may change in time, each in its own way."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._support.arrays import Array
from .model_sum import ModelSum
from .series import ModelSeries
from .time_functions import TimeFunctions, Trend


class Together(TimeFunctions):
    """Several sets of functions side by side. They hold where all of them do."""

    parts: tuple[TimeFunctions, ...]

    def __init__(self, parts: Sequence[TimeFunctions]) -> None:
        start, stop = max(part.start for part in parts), min(part.stop for part in parts)
        if not start < stop:
            raise ValueError("the functions of time in this sum share no span; give them one")
        # A constant is the same in any kind of year.
        years = {part.julian_years for part in parts if part.count > 1}
        if len(years) > 1:
            raise ValueError("the functions of time in a sum must count the same kind of year")
        self._set(parts=tuple(parts), start=start, stop=stop, julian_years=any(years))
        self._set(
            count=sum(part.count for part in parts),
            order=max(part.order for part in parts),
            periods=tuple({period for part in parts for period in part.periods}),
        )

    @property
    def breaks(self) -> Array:
        every = np.concatenate([part.breaks for part in self.parts])
        return np.unique(np.clip(every, self.start, self.stop))

    @property
    def constant(self) -> Array:
        return np.pad(self.parts[0].constant, (0, self.count - self.parts[0].count))

    def rows(self, years: Array, derivative: int = 0) -> sparse.csr_array:
        return sparse.csr_array(sparse.hstack([p.rows(years, derivative) for p in self.parts]))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


def sum_of_fields(fields: Sequence[Any]) -> Any:
    """A `ModelSum` if all are static, and otherwise a `ModelSeries`."""
    if not any(isinstance(field, ModelSeries) for field in fields):
        return ModelSum(*fields)
    constant = Trend(epoch=0, degree=0)
    each = [f if isinstance(f, ModelSeries) else ModelSeries(constant, [f]) for f in fields]
    models = [model for series in each for model in series.models]
    return ModelSeries(Together([series.functions for series in each]), models)
