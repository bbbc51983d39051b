"""Functions of time, by which the models of a series are multiplied."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import BSpline

from .._support.arrays import Array, finite_array, positive_number, whole_number
from .._support.epochs import EPOCH_TOLERANCE, Epoch, decimal_year, decimal_years, span_text
from .._support.immutable import Immutable
from .._support.runtime import require_memory

HIGHEST_ORDER = 20
_SPARE_NODES = 8


class TimeFunctions(Immutable, ABC):
    """`count` functions of the decimal year, which hold from `start` to `stop`."""

    count: int
    start: float
    stop: float
    order: int
    """One more than the degree of their polynomials."""
    periods: tuple[float, ...] = ()
    julian_years: bool = False
    """Whether dates become years of 365.25 days from 2000, and not calendar years."""

    @abstractmethod
    def rows(self, years: Array, derivative: int = 0) -> sparse.csr_array:
        """The value of each function at each time.

        Parameters
        ----------
        years : ndarray
            Decimal years within the range, as the method `years` gives them.
        derivative : int
            Differentiate this many times, per year.

        Returns
        -------
        scipy.sparse.csr_array
            Shape (len(years), count).
        """

    @property
    def breaks(self) -> Array:
        """The years between which the functions are smooth, with `start` and `stop`."""
        return np.array([self.start, self.stop])

    @property
    def constant(self) -> Array:
        """The factors with which the functions add up to 1."""
        return np.ones(self.count)

    def years(self, time: Any) -> Array:
        """Turn times into decimal years, counted as these functions count them.

        Parameters
        ----------
        time : array_like
            Dates or decimal years.

        Returns
        -------
        ndarray

        Raises
        ------
        ValueError
            If a time lies outside the range of the functions.
        """
        years = decimal_years(time, julian=self.julian_years)
        outside = (years < self.start - EPOCH_TOLERANCE) | (years > self.stop + EPOCH_TOLERANCE)
        if outside.any():
            others = f" and {outside.sum() - 1} more times" if outside.sum() > 1 else ""
            raise ValueError(
                f"the series holds from {span_text(self.start, self.stop)}, not for "
                f"{years[outside][0]:.9g}{others}; give times within it"
            )
        return np.clip(years, self.start, self.stop)

    def quadrature(self, start: float, stop: float, periods: Sequence[float] = ()) -> Array:
        """A rule that integrates products of these functions over a span of time.

        Parameters
        ----------
        start, stop : float
            Decimal years.
        periods : sequence of float
            In years, of further seasonal terms that the products may hold.

        Returns
        -------
        ndarray
            Shape (2, n): the nodes in decimal years, and their weights in years.

        Raises
        ------
        ValueError
            If the span is empty or endless.
        """
        if not (math.isfinite(stop - start) and start < stop):
            raise ValueError(
                f"a span of time is needed, not {span_text(start, stop)}; pass start= and a "
                "later stop="
            )
        cycles = (stop - start) / min((*self.periods, *periods), default=math.inf)
        require_memory(1e3 * self.order * cycles, "So many periods", "shorten the span of time")
        even = np.linspace(start, stop, 2 + int(2 * cycles))
        edges = np.union1d(even, np.clip(self.breaks, start, stop))
        nodes, weights = np.polynomial.legendre.leggauss(self.order + _SPARE_NODES)
        half = np.diff(edges)[:, None] / 2
        return np.array([(edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()])


class Splines(TimeFunctions):
    """B-splines in time, with evenly spaced knots.

    Parameters
    ----------
    start, stop : float or date
        The first and last time, as decimal years or dates.
    order : int
        1 is constant between knots, 2 linear and 4 cubic.
    spacing : float, optional
        The most years between two knots. By default there is one interval.

    Attributes
    ----------
    knots : ndarray
        In decimal years. The first and the last are repeated `order` times.
    count : int
        The number of splines.

    Raises
    ------
    ValueError
        If `stop` is not later than `start`, or the order is not from 1 to 20.

    Examples
    --------
    >>> Splines(start=2014, stop=2018, order=4, spacing=1).count
    7
    """

    knots: Array

    def __init__(
        self, *, start: Epoch, stop: Epoch, order: int = 4, spacing: float | None = None
    ) -> None:
        first, last = _checked_span(decimal_year(start), decimal_year(stop))
        order = whole_number(order, "order", 1, HIGHEST_ORDER)
        steps = 1.0 if spacing is None else (last - first) / positive_number(spacing, "spacing")
        require_memory(64 * steps, "So many splines", "raise spacing=, which is in years")
        breaks = np.linspace(first, last, max(1, math.ceil(steps - 1e-9)) + 1)
        self._place(np.pad(breaks, order - 1, mode="edge"), order)

    @classmethod
    def from_knots(cls, knots: ArrayLike, order: int, *, julian_years: bool = False) -> Self:
        """B-splines on any knots.

        Parameters
        ----------
        knots : array_like
            Decimal years that do not decrease. The first and the last stand `order` times.
        order : int
        julian_years : bool
            Whether a year has 365.25 days, counted from 2000, as in CHAOS.

        Returns
        -------
        Splines

        Raises
        ------
        ValueError
            If the knots decrease, or are repeated too seldom or too often.
        """
        knots, order = finite_array(knots, "knots"), whole_number(order, "order", 1, HIGHEST_ORDER)
        repeats = np.unique(knots, return_counts=True)[1]
        is_sorted = knots.ndim == 1 and len(repeats) > 1 and (np.diff(knots) >= 0).all()
        if not is_sorted or not repeats[0] == repeats[-1] == repeats.max() == order:
            raise ValueError(
                f"knots must not decrease; the first and the last must stand {order} times, and "
                "none more often"
            )
        splines = object.__new__(cls)
        splines._place(knots, order)
        splines._set(julian_years=bool(julian_years))
        return splines

    def _place(self, knots: Array, order: int) -> None:
        self._set(knots=knots, order=order, count=len(knots) - order)
        self._set(start=float(knots[0]), stop=float(knots[-1]))

    @property
    def breaks(self) -> Array:
        return np.unique(self.knots)

    def rows(self, years: Array, derivative: int = 0) -> sparse.csr_array:
        if derivative >= self.order or not len(years):
            return sparse.csr_array((len(years), self.count))
        knots = self.knots[derivative : len(self.knots) - derivative]
        rows = BSpline.design_matrix(years, knots, self.order - 1 - derivative)
        for step in range(derivative, 0, -1):
            # A derivative is a spline of lower order, of the coefficients' divided differences.
            degree, size = self.order - step, self.count - step
            widths = self.knots[self.order :][:size] - self.knots[step:][:size]
            slopes = np.divide(degree, widths, out=np.zeros(size), where=widths > 0)
            rows = rows @ sparse.diags([-slopes, slopes], [0, 1], shape=(size, size + 1))
        return sparse.csr_array(rows)

    def __repr__(self) -> str:
        return f"{self.count} splines of order {self.order}, {self.start:g} to {self.stop:g}"


class Trend(TimeFunctions):
    """A polynomial in time, with seasonal terms.

    With τ = t − `epoch` in years, the functions are 1, τ, … to the power `degree`, and then
    cos(2πτ/period) and sin(2πτ/period) for each period.

    Parameters
    ----------
    epoch : float or date
        The time at which τ is zero.
    degree : int
    periods : sequence of float
        In years: (1, 0.5) gives annual and semi-annual terms.
    start, stop : float or date, optional
        The first and last time for which the functions hold. By default there is no limit.

    Raises
    ------
    ValueError
        If a period is not positive or is given twice, or `stop` is not later than `start`.

    Examples
    --------
    >>> Trend(epoch=2010, degree=1, periods=(1, 0.5)).count
    6
    """

    epoch: float
    degree: int

    def __init__(
        self,
        *,
        epoch: Epoch,
        degree: int = 1,
        periods: ArrayLike = (),
        start: Epoch | None = None,
        stop: Epoch | None = None,
    ) -> None:
        degree = whole_number(degree, "degree", 0, HIGHEST_ORDER - 1)
        cycles = tuple(positive_number(period, "a period") for period in np.ravel(periods).tolist())
        if len(set(cycles)) < len(cycles):
            raise ValueError(f"periods holds a period twice: {cycles}")
        first, last = _checked_span(
            -math.inf if start is None else decimal_year(start),
            math.inf if stop is None else decimal_year(stop),
        )
        self._set(epoch=decimal_year(epoch), degree=degree, periods=cycles, start=first, stop=last)
        self._set(order=degree + 1, count=degree + 1 + 2 * len(cycles))

    @property
    def constant(self) -> Array:
        return np.eye(self.count)[0]

    def rows(self, years: Array, derivative: int = 0) -> sparse.csr_array:
        elapsed = years - self.epoch
        columns = [
            math.perm(power, derivative) * elapsed ** max(power - derivative, 0)
            for power in range(self.order)
        ]
        for period in self.periods:
            frequency = 2j * np.pi / period
            wave = frequency**derivative * np.exp(frequency * elapsed)
            columns += [wave.real, wave.imag]
        return sparse.csr_array(np.column_stack(columns))

    def __repr__(self) -> str:
        cycles = f" and periods {', '.join(f'{p:g}' for p in self.periods)}" if self.periods else ""
        span = f", {self.start:g} to {self.stop:g}" if math.isfinite(self.stop - self.start) else ""
        return f"a trend of degree {self.degree}{cycles} about {self.epoch:g}{span}"


class Pieces(TimeFunctions):
    """Trends that follow each other without a gap. Where two meet, the later one holds."""

    parts: tuple[Trend, ...]

    def __init__(self, parts: Sequence[Trend]) -> None:
        if not parts or [part.stop for part in parts[:-1]] != [part.start for part in parts[1:]]:
            raise ValueError("each piece must start where the one before it stops")
        self._set(parts=tuple(parts), start=parts[0].start, stop=parts[-1].stop)
        self._set(
            count=sum(part.count for part in parts),
            order=max(part.order for part in parts),
            periods=tuple({period for part in parts for period in part.periods}),
        )

    @property
    def breaks(self) -> Array:
        return np.array([self.start, *(part.stop for part in self.parts)])

    @property
    def constant(self) -> Array:
        return np.concatenate([part.constant for part in self.parts])

    def rows(self, years: Array, derivative: int = 0) -> sparse.csr_array:
        piece = np.searchsorted(self.breaks[1:-1], years + EPOCH_TOLERANCE, side="right")
        blocks = [part.rows(years[piece == i], derivative) for i, part in enumerate(self.parts)]
        by_piece = sparse.csr_array(sparse.block_diag(blocks))
        return by_piece[np.argsort(np.argsort(piece, kind="stable"))]

    def __repr__(self) -> str:
        return f"{len(self.parts)} trends, {self.start:g} to {self.stop:g}"


def _checked_span(start: float, stop: float) -> tuple[float, float]:
    if not start < stop:
        raise ValueError(f"stop must be later than start; they are {stop:g} and {start:g}")
    return start, stop
