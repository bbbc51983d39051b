"""The functions of time of a series that has a model for each month, or for each epoch."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._support.arrays import Array, finite_array
from .._support.epochs import EPOCH_TOLERANCE, dates_of, span_text
from .time_functions import Splines, TimeFunctions

# Two months of GRACE share up to two thirds of their days.
_SAME_MONTH = 0.85


class Snapshots(TimeFunctions):
    """Models at epochs. Each holds throughout its span; without spans, they are interpolated."""

    epochs: Array
    spans: Array | None

    def __init__(
        self, epochs: ArrayLike, spans: ArrayLike | None = None, names: Sequence[str] = ()
    ) -> None:
        epochs = finite_array(epochs, "epochs")
        if epochs.ndim != 1 or not len(epochs) or (np.diff(epochs) < 0).any():
            raise ValueError("epochs must be one or more decimal years, in increasing order")
        twice = np.diff(epochs) <= EPOCH_TOLERANCE
        if spans is not None:
            spans = finite_array(spans, "spans")
            if spans.shape != (len(epochs), 2) or (np.diff(spans) <= 0).any():
                raise ValueError("spans needs a start and a later end for each model")
            if ((epochs < spans[:, 0]) | (epochs > spans[:, 1])).any():
                raise ValueError("each model's epoch must lie within its span")
            lengths = spans[:, 1] - spans[:, 0]
            shared = np.minimum(spans[1:, 1], spans[:-1, 1]) - np.maximum(
                spans[1:, 0], spans[:-1, 0]
            )
            twice |= shared > _SAME_MONTH * np.minimum(lengths[1:], lengths[:-1])
        for i in np.flatnonzero(twice)[:1]:
            by = f", by {names[i]} and {names[i + 1]}" if names and all(names[i : i + 2]) else ""
            raise ValueError(
                f"the {'epoch' if spans is None else 'month of'} "
                f"{dates_of(epochs[i]).astype('datetime64[D]')} is given twice{by}; keep one"
            )
        extent = epochs if spans is None else spans
        self._set(epochs=epochs, spans=spans, count=len(epochs), order=2 if spans is None else 1)
        self._set(start=float(extent.min()), stop=float(extent.max()))

    @property
    def breaks(self) -> Array:
        return self.epochs

    def rows(self, years: Array, derivative: int = 0) -> sparse.csr_array:
        if self.spans is None and self.count > 1:
            lines = Splines.from_knots(np.pad(self.epochs, 1, mode="edge"), 2)
            return lines.rows(years, derivative)
        if derivative:
            raise ValueError("separate months have no rate at one time; use the series' trend()")
        ones = np.ones(len(years)), self._holding(years), np.arange(len(years) + 1)
        return sparse.csr_array(ones, shape=(len(years), self.count))

    def _holding(self, years: Array) -> Array:
        """The month of each time: the nearer of two that overlap, the later of two that meet."""
        if self.spans is None:
            return np.zeros(len(years), int)
        after = np.searchsorted(self.epochs, years)
        near = np.clip([after - 1, after], 0, self.count - 1)
        start, end = self.spans[near, 0], self.spans[near, 1]
        distance = np.abs(self.epochs[near] - years) + (years > end - EPOCH_TOLERANCE)
        distance[(years < start - EPOCH_TOLERANCE) | (years > end + EPOCH_TOLERANCE)] = np.inf
        for i in np.flatnonzero(np.isinf(distance).all(axis=0))[:1]:
            raise ValueError(
                f"the series has no month for {years[i]:.9g}, which lies in the gap from "
                f"{span_text(round(end[0, i], 4), round(start[1, i], 4))}; "
                "ModelSeries.from_models(series.models) interpolates between the months"
            )
        return np.where(distance[0] < distance[1], near[0], near[1])

    def quadrature(self, start: float, stop: float, periods: Sequence[float] = ()) -> Array:
        """Each model counts once."""
        inside = (self.epochs >= start - EPOCH_TOLERANCE) & (self.epochs <= stop + EPOCH_TOLERANCE)
        if not inside.any():
            raise ValueError(
                f"no model's epoch lies from {span_text(start, stop)}; the series holds from "
                f"{span_text(self.start, self.stop)}"
            )
        return np.array([self.epochs[inside], np.ones(inside.sum())])

    def __repr__(self) -> str:
        what = "epochs" if self.spans is None else "months"
        return f"{self.count} {what}, {self.start:g} to {self.stop:g}"
