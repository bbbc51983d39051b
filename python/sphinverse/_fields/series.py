"""A field that changes in time."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._geometry.points import Points
from .._support.arrays import Array, finite_number, whole_number
from .._support.epochs import Epoch, dates_of, decimal_year, decimal_years
from .._support.immutable import Immutable
from .combination import combined
from .harmonic_model import HarmonicModel, warn_if_unreduced
from .model import Model
from .quantities import MainField, Measurement, warn_if_other_kind
from .series_values import as_dataset, evaluate_in_time
from .snapshots import Snapshots
from .time_functions import TimeFunctions, Trend


class ModelSeries(Immutable):
    """A field in time: the sum of some models, each times a function of time.

    `read_series` reads one from files, and `from_models` makes one of a model for each epoch.
    A series scales, and a model can be added to it or taken from it: `months - months.mean()`.

    Parameters
    ----------
    functions : Splines or Trend
    models : sequence of Model
        One for each function.
    name : str

    Attributes
    ----------
    start, stop : float
        The first and last decimal year for which the series holds; infinite if there is no limit.
    kind : str or None
        That of its models.

    Raises
    ------
    ValueError, TypeError
        If there is not one model for each function, or the models are of different kinds.

    Examples
    --------
    >>> from sphinverse import HarmonicModel
    >>> dipole = HarmonicModel.from_gauss([[[0, 0], [-30000, 0]], [[0, 0], [0, 0]]])
    >>> series = ModelSeries(Trend(epoch=2020), [dipole, dipole / -1000])
    >>> round(float(series.at(2022).to_gauss()[0, 1, 0]))
    -29940
    """

    # Makes a NumPy scalar on the left defer to __rmul__.
    __array_ufunc__ = None

    functions: TimeFunctions
    models: tuple[Any, ...]
    name: str
    kind: str | None
    start: float
    stop: float

    def __init__(
        self, functions: TimeFunctions, models: Iterable[Model], *, name: str = ""
    ) -> None:
        if not isinstance(functions, TimeFunctions):
            raise TypeError(
                f"functions must be Splines or a Trend, not {type(functions).__name__}; "
                "ModelSeries.from_models takes a model for each epoch"
            )
        models = _checked_models(models)
        if len(models) != functions.count:
            raise ValueError(f"{functions.count} functions need as many models, not {len(models)}")
        kinds = sorted({model.kind for model in models if model.kind})
        if len(kinds) > 1:
            raise ValueError(
                f"the models of a series must be of one kind, not {' and '.join(kinds)}"
            )
        self._set(functions=functions, models=models, name=str(name), kind=next(iter(kinds), None))
        self._set(start=functions.start, stop=functions.stop)

    @classmethod
    def from_models(
        cls,
        models: Iterable[Model],
        epochs: ArrayLike | None = None,
        *,
        spans: ArrayLike | None = None,
        name: str = "",
    ) -> Self:
        """A series of one model for each epoch or month, given in any order.

        Parameters
        ----------
        models : sequence of Model
        epochs : array_like, optional
            Decimal years or dates. By default the middle of each span, or else the models' own.
        spans : array_like, optional
            Shape (n, 2): the start and end of each model's month, throughout which it holds.
            Without them the field changes linearly from one epoch to the next.
        name : str

        Returns
        -------
        ModelSeries

        Raises
        ------
        ValueError
            If a model has no epoch, or an epoch or a month is given twice.
        """
        models = _checked_models(models)
        if spans is not None:
            if np.shape(spans) != (len(models), 2):
                raise ValueError(f"spans must have shape ({len(models)}, 2), not {np.shape(spans)}")
            spans = decimal_years(spans).reshape(-1, 2)
        if epochs is None:
            own: list[Any] = [getattr(model, "epoch", None) for model in models]
            if spans is None and None in own:
                raise ValueError(f"model {own.index(None)} has no epoch; pass epochs=")
            epochs = own if spans is None else spans.mean(axis=1)
        years = decimal_years(epochs)
        if len(years) != len(models):
            raise ValueError(f"{len(models)} models need as many epochs, not {len(years)}")
        order = np.argsort(years, kind="stable")
        models = tuple(models[i] for i in order)
        names = [getattr(model, "name", "") for model in models]
        months = None if spans is None else spans[order]
        return cls(Snapshots(years[order], months, names), models, name=name)

    @property
    def epochs(self) -> Array | None:
        """The decimal year of each of `models`; None where they multiply splines or a trend."""
        return self.functions.epochs if isinstance(self.functions, Snapshots) else None

    @property
    def spans(self) -> Array | None:
        """The start and end of each month in decimal years, shape (n, 2); None if not monthly."""
        return self.functions.spans if isinstance(self.functions, Snapshots) else None

    @property
    def dates(self) -> NDArray[np.datetime64] | None:
        """`spans` as datetime64. A month ends at the midnight after its last day."""
        return None if self.spans is None else dates_of(self.spans)

    def at(self, epoch: Epoch) -> Any:
        """The field at one time.

        Parameters
        ----------
        epoch : float or date
            A decimal year, or a date such as "2020-07-01".

        Returns
        -------
        Model
            A `HarmonicModel` for a series of them. Of a monthly series, the month with that day.

        Raises
        ------
        ValueError
            If the epoch lies outside the series, or in a gap between its months.
        """
        return self._derivative(epoch, 0)

    def rate(self, epoch: Epoch, derivative: int = 1) -> Any:
        """The change of the field in a year, at one time.

        Parameters
        ----------
        epoch : float or date
        derivative : int
            2 gives the acceleration, per year squared.

        Returns
        -------
        Model

        Raises
        ------
        ValueError
            If the epoch lies outside the series. A monthly series has only a `trend`.
        """
        rate = self._derivative(epoch, whole_number(derivative, "derivative", 1))
        # Static degrees drop out of the sum, but a rate should line up with its field.
        if (
            isinstance(rate, HarmonicModel)
            and getattr(field := self.at(epoch), "degree", 0) > rate.degree
        ):
            return rate.band(0, field.degree)
        return rate

    def _derivative(self, epoch: Epoch, derivative: int) -> Any:
        years = self.functions.years(self._year(epoch))
        weights = self.functions.rows(years, derivative).toarray()[0]
        return combined(self.models, weights, float(years[0]), self.name)

    def mean(self, start: Epoch | None = None, stop: Epoch | None = None) -> Any:
        """The mean field over a span of time. Of separate months or epochs, each counts once.

        Parameters
        ----------
        start, stop : float or date, optional
            By default those of the series.

        Returns
        -------
        Model

        Raises
        ------
        ValueError
            If the span holds no month, or reaches beyond splines or a trend.
        """
        years, weights = self._quadrature(start, stop, ())
        weights = weights / weights.sum()
        return combined(self.models, weights @ self.functions.rows(years), None, self.name)

    def trend(
        self, start: Epoch | None = None, stop: Epoch | None = None, *, periods: ArrayLike = ()
    ) -> Any:
        """The change in a year, as the slope of the least-squares line through a span of time.

        Parameters
        ----------
        start, stop : float or date, optional
            By default those of the series.
        periods : sequence of float
            Of seasonal terms that are fitted with the line, in years, such as (1, 0.5).

        Returns
        -------
        Model

        Raises
        ------
        ValueError
            As `mean` does, and if the months are too few to tell the terms apart.
        """
        cycles = Trend(epoch=0, periods=periods).periods
        years, weights = self._quadrature(start, stop, cycles)
        line, roots = Trend(epoch=years.mean(), periods=cycles), np.sqrt(weights)
        design = roots[:, None] * line.rows(years).toarray()
        if len(years) < line.count or np.linalg.cond(design) > 1e9:
            raise ValueError(
                f"these times do not determine the {line.count} terms of a trend; take a longer "
                "span, or fewer periods"
            )
        slope = np.linalg.pinv(design)[1] * roots
        # Rounding would otherwise leave a trace of the static field, which is far larger.
        slope -= weights * (slope.sum() / weights.sum())
        return combined(self.models, slope @ self.functions.rows(years), None, self.name)

    def _year(self, epoch: Epoch) -> float:
        return decimal_year(epoch, julian=self.functions.julian_years)

    def _quadrature(
        self, start: Epoch | None, stop: Epoch | None, periods: Sequence[float]
    ) -> Array:
        given = [None if edge is None else self._year(edge) for edge in (start, stop)]
        if self.epochs is None:
            self.functions.years([edge for edge in given if edge is not None])
        first = self.start if given[0] is None else max(given[0], self.start)
        last = self.stop if given[1] is None else min(given[1], self.stop)
        return self.functions.quadrature(first, last, periods)

    def evaluate(
        self,
        points: Points,
        quantity: str = "potential",
        *,
        time: Any = None,
        frame: str = "rtp",
        main_field: MainField = None,
        derivative: int = 0,
    ) -> Array:
        """A quantity at the points, each at its own time.

        Parameters
        ----------
        points : Points
        quantity, frame, main_field
            As for `Observations`.
        time : array_like
            Decimal years or dates: one for all points, or one for each.
        derivative : int
            1 gives the quantity's change in a year.

        Returns
        -------
        ndarray
            Shape (n,), (n, 3) for a vector, or (n, 3, 3) for the tensor.

        Raises
        ------
        ValueError
            If there is no time, or one lies outside the series.
        """
        if time is None:
            raise ValueError("this field changes in time; pass time=, or take series.at(epoch)")
        measurement = Measurement.of(points, quantity, frame, main_field, time)
        warn_if_other_kind(self.kind, measurement.quantity.kind, repr(quantity))
        derivative = whole_number(derivative, "derivative")
        if not derivative:
            warn_if_unreduced(self.models[0], quantity)
        return evaluate_in_time(self.functions, self.models, measurement, time, derivative)

    def map(self, change: Callable[[Any], Model]) -> Self:
        """The series with a linear change made to each model.

        Parameters
        ----------
        change : callable
            Takes a model and returns one, as `lambda model: model.band(1, 13)` does.

        Returns
        -------
        ModelSeries
        """
        return type(self)(self.functions, map(change, self.models), name=self.name)

    def to_xarray(self, time: Any = None) -> Any:
        """The coefficients at some times, for a series of harmonic models.

        Parameters
        ----------
        time : array_like, optional
            Decimal years or dates. By default the epochs of the months, or the knots.

        Returns
        -------
        xarray.Dataset
            On (time, degree, order): `g` and `h` in nT, Stokes coefficients `C` and `S`, or else
            orthonormal `cosine` and `sine`.

        Raises
        ------
        ValueError, TypeError
            If a time lies outside the series, or its models are not harmonic.
        """
        if time is None and not np.isfinite(self.functions.breaks).all():
            raise ValueError("this series has no first or last time; pass time=")
        years = self.functions.years(self.functions.breaks if time is None else time)
        dates = dates_of(years, julian=self.functions.julian_years)
        return as_dataset([self.at(year) for year in years], dates, self.name)

    def __add__(self, other: Model) -> Self:
        if not isinstance(other, Model):
            return NotImplemented
        pairs = zip(self.models, self.functions.constant, strict=True)
        sums = [_plus(model, other) if share else model for model, share in pairs]
        return type(self)(self.functions, sums, name=self.name)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Self:
        return self.__add__(-other) if hasattr(other, "__neg__") else NotImplemented

    def __rsub__(self, other: Model) -> Self:
        return -self + other

    def __mul__(self, factor: float) -> Self:
        factor = finite_number(factor, "the factor")
        return self.map(lambda model: model * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        return self.map(lambda model: model / divisor)

    def __neg__(self) -> Self:
        return self * -1

    def __repr__(self) -> str:
        details = [repr(self.name) if self.name else "", self.kind or "", repr(self.functions)]
        return f"ModelSeries({', '.join(filter(None, details))})"


def _plus(model: Any, other: Model) -> Model:
    """A month keeps its epoch and name."""
    total = model + other
    if hasattr(total, "with_details"):
        return total.with_details(epoch=model.epoch, name=model.name)
    return total


def _checked_models(models: Any) -> tuple[Any, ...]:
    found = tuple(models) if isinstance(models, Iterable) else ()
    if not found or not all(isinstance(model, Model) for model in found):
        raise TypeError("models must be a list of one or more models; read_series reads files")
    return found
