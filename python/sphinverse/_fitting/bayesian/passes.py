"""One pass over the data, whitened by their noise and weighed against outliers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Self, cast

import numpy as np
from scipy.linalg import blas

from ..._bases.basis import Basis, Operator, points_per_row_block
from ..._fields.functionals import Functionals
from ..._linalg.dense import congruence, dot, mirror_lower, product
from ..._support.arrays import Array, blocks
from ..._support.diagnostics import Advance, Report, by_fraction
from ..data.passes import Sums
from ..data.runners import Piece
from ..noise.outliers import Outliers, Weights
from ..noise.series import Series
from ..noise.whitening import NoiseModel, Whitener
from ..robust import size_histogram
from ..roots import Root, transposed_times

# A track longer than this starts afresh, which costs nothing that can be measured.
_POINTS_PER_BLOCK = 131_072
# Of rows that are costly to build, this much is kept for the next round.
_MOST_KEPT_BYTES = 7.5e8
_TINY = np.float32(1e-11)


@dataclass(frozen=True)
class Weighing:
    """The noise of each data set, and the solution from which residuals are taken."""

    noises: tuple[NoiseModel, ...]
    of_chunk: dict[int, int]
    outliers: Outliers
    solution: Array

    def noise_of(self, series: Series) -> NoiseModel:
        return self.noises[self.of_chunk[int(series.records.chunk[0])]]

    def blocks(self, pieces: Iterable[Piece]) -> Iterator[Series]:
        for piece in pieces:
            series = Series.of(*piece)
            if self.noise_of(series).in_one_piece or len(series) <= _POINTS_PER_BLOCK:
                yield series
            else:
                yield from (series[part] for part in blocks(len(series), _POINTS_PER_BLOCK))

    def weigh(self, series: Series, residuals: Array) -> tuple[Weights, Whitener]:
        whiteners, present = self.noise_of(series).whiteners(series.records), series.records.present
        plain = whiteners(0.0)

        def held_out(extra: Array, values: Array) -> tuple[Array, Array]:
            whitener = whiteners(extra) if extra.any() else plain
            return whitener.transposed(whitener.whiten(values)), whitener.precision_diagonal()

        weights = self.outliers.weigh(residuals, present, held_out, bool(series.unit))
        return weights, whiteners(weights.extra) if weights.extra.any() else plain


@dataclass
class Totals:
    sums: Sums = field(default_factory=Sums)
    """Its histogram is of the held-out errors."""
    parent: Sums = field(default_factory=Sums)
    """Its matrix is of the functions that the basis mixes, for the blocks where that is quicker."""
    weight: float = 0.0

    def __iadd__(self, other: Self) -> Self:
        self.sums += other.sums
        self.parent += other.parent
        self.weight += other.weight
        return self

    def matrix(self, basis: Basis, size: int) -> Array:
        """The normal matrix, filled in on both sides."""
        total = Sums(self.sums.matrix)
        if self.parent.matrix is not None and (factors := Operator(basis).factors()):
            total += Sums(congruence(self.parent.matrix, factors[1][:, :size]))
        return mirror_lower(np.require(total.matrix, requirements=["F", "W"]))


def require_usable(squares: float, trace: float) -> None:
    """Of the whitened data, and of the normal matrix."""
    if not np.isfinite(squares + trace):
        raise ValueError("the weighted data or rows overflow; check sigma and the radii")
    if not trace > 0:
        raise ValueError("the data do not depend on any function of the basis")


def predictions(basis: Operator, series: Series, solution: Array) -> Array:
    """Divided by sigma, in the order of the records."""
    if not solution.any():
        return np.zeros(len(series.records))
    padded = np.pad(solution, (0, basis.size - len(solution)))
    parts = series.pieces(basis.points_at_once)
    return np.concatenate([p.in_sequence(basis.forward(p.functionals, padded)) for p in parts])


def adjoint(basis: Operator, series: Series, values: Array) -> Array:
    """The transpose of `predictions`, for all the basis's functions."""
    total, first = np.zeros(basis.size), 0
    for part in series.pieces(basis.points_at_once):
        own = values[first : (first := first + len(part.records))]
        total += basis.adjoint(part.functionals, part.flat(own))
    return total


class Rows:
    """Design rows of the first `size` functions.

    Most of their cost may lie in mixing a parent's functions. With `single`, that is done in single
    precision; the normal matrix then only steers, since gradients come from the exact functions.
    """

    def __init__(self, size: int, *, keep: bool) -> None:
        self.size, self.single = size, False
        self._kept: dict[int, Array] | None = {} if keep else None
        self._mixing: Array | None = None

    def width(self, basis: Operator) -> int:
        return factors[0].size if (factors := basis.factors()) else self.size

    def of(self, basis: Operator, functionals: Functionals) -> Array:
        if not self.single or not (factors := basis.factors()):
            return basis.rows(functionals, slice(0, self.size))
        if self._mixing is None:
            self._mixing = _in_single(factors[1][:, : self.size], 1.0)
        parent = Operator(factors[0])
        rows = parent.rows(functionals, slice(0, parent.size))
        largest = max(rows.max(), -rows.min()) or 1.0
        mixed = blas.sgemm(1.0, _in_single(rows, largest), self._mixing)
        return np.multiply(mixed, largest, dtype=np.float64)

    def kept(self, basis: Operator, series: Series) -> Array:
        """As `of`, but remembered if they are costly and there is room."""
        if self._kept is None or not basis.factors():
            return self.of(basis, series.functionals)
        records = series.records
        key = hash((records.chunk.tobytes(), records.place.tobytes()))
        if key in self._kept and (self.single or self._kept[key].dtype == np.float64):
            return self._kept[key].astype(np.float64)
        rows = self.of(basis, series.functionals)
        if rows.nbytes + sum(known.nbytes for known in self._kept.values()) < _MOST_KEPT_BYTES:
            self._kept[key] = rows.astype(np.float32 if self.single else np.float64)
        return rows


def _in_single(matrix: Array, largest: float) -> Array:
    """Over `largest`, with tiny entries rounded to zero, since subnormal numbers are slow."""
    short = np.empty(matrix.shape, np.float32, order="F")
    np.multiply(matrix, 1 / largest, out=short, casting="same_kind")
    short += _TINY
    short -= _TINY
    return cast(Array, short)


@dataclass(frozen=True)
class Pass:
    """Adds up the gradient and the residuals' statistics, and with `rows` the normal matrix."""

    weighing: Weighing
    rows: Rows | None = None

    def __call__(self, basis: Basis, pieces: Iterable[Piece], advance: Advance) -> Totals:
        operator, totals = Operator(basis), Totals()
        for series in self.weighing.blocks(pieces):
            report, records = by_fraction(advance, len(series)), series.records
            residuals = records.values - predictions(operator, series, self.weighing.solution)
            weights, whitener = self.weighing.weigh(series, residuals)
            white = whitener.whiten(weights.values)
            gradient = adjoint(operator, series, whitener.transposed(white))
            sums = Sums(
                gradient=gradient[: len(self.weighing.solution)],
                squares=dot(white, white),
                plain_squares=dot(residuals, residuals),
                histogram=size_histogram(weights.errors[records.present]),
            )
            totals += Totals(sums, weight=float(weights.weights.sum()))
            if self.rows is not None:
                totals += self._matrix(operator, self.rows, series, whitener, report)
            report(1.0)
        return totals

    def _matrix(
        self, basis: Operator, rows: Rows, series: Series, whitener: Whitener, report: Report
    ) -> Totals:
        noise = self.weighing.noise_of(series)
        if noise.is_white:
            scales = series.flat(whitener.whiten(np.ones(len(series.records))))
            source = Operator(factors[0]) if (factors := basis.factors()) else basis
            functionals, width = series.functionals.scaled(scales), rows.width(basis)
            if len(scales) > width and (
                (matrix := source.normal_matrix(functionals, width, report)) is not None
            ):
                return Totals(parent=Sums(matrix)) if factors else Totals(Sums(matrix))
        step = points_per_row_block(rows.width(basis), series.components)
        matrix, first = np.zeros((rows.size, rows.size), order="F"), 0
        for part in [series] if noise.in_one_piece else series.pieces(step):
            design = np.asfortranarray(rows.kept(basis, part))
            whitener.whiten_rows(first, part.in_sequence(np.arange(len(design))), design)
            blas.dsyrk(1.0, design, beta=1.0, c=matrix, trans=True, lower=True, overwrite_c=True)
            first += len(design)
            report(first / len(series.records))
        return Totals(Sums(matrix))


def spreads(basis: Operator, rows: Rows, windows: list[Series], root: Root) -> Iterator[Array]:
    """The covariance of each window's predictions, if the coefficients' is root rootᵀ."""
    step = points_per_row_block(rows.width(basis), len(windows[0].records))
    for some in blocks(len(windows), step):
        joined, first = Series.joined(windows[some]), 0
        spread = joined.in_sequence(transposed_times(root, rows.kept(basis, joined).T).T)
        for window in windows[some]:
            own = spread[first : (first := first + len(window.records))]
            yield product(own, own.T)
