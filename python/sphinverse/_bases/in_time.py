"""A basis times functions of time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from .._fields.functionals import Functionals
from .._fields.series import ModelSeries
from .._fields.time_functions import Splines, Trend
from .._fields.time_modes import Modes
from .._geometry.points import Points
from .._linalg.dense import mirror_lower, product
from .._support.arrays import Array, Indices, blocks
from .._support.diagnostics import Report
from .._support.epochs import EPOCH_TOLERANCE, decimal_years, span_text
from .basis import Basis, points_per_row_block
from .prior import Prior


class BasisInTime(Basis):
    """Each function of a basis times each of some functions of time. `basis * functions` makes it.

    The model of a fit is a `ModelSeries`. Splines are first recombined into modes: the mean, the
    steady rate, and ever faster curves. The coefficients go by function in space, and then by mode.

    Attributes
    ----------
    spatial : Basis
    functions : Splines or Trend
    radius, region
        Those of `spatial`.

    Examples
    --------
    >>> import sphinverse as sv
    >>> (sv.HarmonicBasis(degree=13) * sv.Splines(start=2014, stop=2018, order=2)).size
    390
    """

    spatial: Basis
    functions: Splines | Trend
    _modes: Modes
    _changes = True

    def __init__(self, spatial: Basis, functions: Splines | Trend) -> None:
        if not isinstance(spatial, Basis) or not isinstance(functions, Splines | Trend):
            raise TypeError("a basis in time is a basis times Splines or a Trend")
        if spatial._changes:
            raise TypeError("this basis changes in time already; multiply a static one")
        if hasattr(spatial, "parts"):
            raise TypeError("write the product of a sum of bases as basis * functions")
        self._set(spatial=spatial, functions=functions, _modes=Modes.of(functions))
        self._set(radius=spatial.radius, region=spatial.region, _ranked=spatial._ranked)

    @property
    def size(self) -> int:
        return self.spatial._useful_size * self.functions.count

    def _years(self, functionals: Functionals) -> Array:
        if functionals.time is None:
            raise ValueError(
                "the basis changes in time, but these points have no time; pass time=, to the "
                "Observations or to this call"
            )
        own = self.functions
        years = decimal_years(functionals.time, julian=own.julian_years)
        outside = (years < own.start - EPOCH_TOLERANCE) | (years > own.stop + EPOCH_TOLERANCE)
        if outside.any():
            raise ValueError(
                f"the basis holds from {span_text(own.start, own.stop)}, not for "
                f"{years[outside][0]:.9g}; keep to that span, or widen its start= and stop="
            )
        return np.clip(years, own.start, own.stop)

    def _in_time(self, functionals: Functionals) -> sparse.csr_array:
        """Each function of time, or its rate, at each point."""
        return self.functions.rows(self._years(functionals), functionals.derivative)

    def _mode_values(self, functionals: Functionals) -> Array:
        """Each mode, or its rate, for each flat value."""
        return np.tile(self._in_time(functionals) @ self._modes.mixing, (functionals.components, 1))

    def _rows(self, functionals: Functionals, columns: slice) -> Array:
        return self._products(self.spatial._rows, functionals, columns)

    def _part_rows(self, functionals: Functionals, columns: slice, *, external: bool) -> Array:
        rows = partial(self.spatial._part_rows, external=external)
        return self._products(rows, functionals, columns)

    def _products(
        self, rows: Callable[[Functionals, slice], Array], functionals: Functionals, columns: slice
    ) -> Array:
        count, modes = self.functions.count, self._mode_values(functionals)
        own = slice(columns.start // count, -(-columns.stop // count))
        every = _each_times_each(rows(functionals, own), modes)
        return every[:, columns.start - own.start * count : columns.stop - own.start * count]

    def _by_function(self, coefficients: Array) -> Array:
        """Row i holds the spatial coefficients of function i of time."""
        table = self._modes.mixing @ coefficients.reshape(-1, self.functions.count).T
        return np.pad(table, ((0, 0), (0, self.spatial.size - table.shape[1])))

    def _supports(self, functionals: Functionals) -> Iterator[tuple[int, Indices, Array]]:
        """Each function of time that is used, the points where it is not zero, and its values."""
        columns = sparse.csc_array(self._in_time(functionals))
        for index in np.flatnonzero(np.diff(columns.indptr)).tolist():
            entries = slice(*columns.indptr[index : index + 2])
            yield index, columns.indices[entries], columns.data[entries, None]

    def _forward(self, functionals: Functionals, coefficients: Array) -> Array:
        table, total = self._by_function(coefficients), np.zeros(functionals.weights.shape[:2])
        for index, used, factors in self._supports(functionals):
            own = functionals[used]
            total[used] += factors * own.unflatten(self.spatial._forward(own, table[index]))
        return total.T.ravel()

    def _adjoint(self, functionals: Functionals, values: Array) -> Array:
        table = np.zeros((self.functions.count, self.spatial.size))
        by_point = functionals.unflatten(values)
        for index, used, factors in self._supports(functionals):
            own = (factors * by_point[used]).T.ravel()
            table[index] = self.spatial._adjoint(functionals[used], own)
        return (table.T @ self._modes.mixing).ravel()[: self.size]

    def _normal_matrix(self, functionals: Functionals, count: int, report: Report) -> Array | None:
        """Between two knots only `order` splines are not zero, so their products are summed."""
        splines, width = self.functions.count, self.spatial._useful_size
        order = self.functions.order
        if not isinstance(self.functions, Splines) or splines < 2 * order or count < self.size:
            return None
        values = self._in_time(functionals)
        firsts = np.minimum(values.indices[values.indptr[:-1]], splines - order)
        total: Array = np.zeros((width, splines, width, splines))
        for first in np.unique(firsts).tolist():
            members, near = np.flatnonzero(firsts == first), slice(first, first + order)
            step = points_per_row_block(width * order, functionals.components)
            for block in blocks(len(members), step):
                own = functionals[members[block]]
                factors = np.tile(values[members[block]][:, near].toarray(), (own.components, 1))
                rows = _each_times_each(self.spatial._rows(own, slice(0, width)), factors)
                squares = mirror_lower(blas.dsyrk(1.0, rows, trans=True, lower=True))
                total[:, near, :, near] += squares.T.reshape(width, order, width, order)
            report(float(np.mean(firsts <= first)))
        for _ in range(2):
            mixed = product(self._modes.mixing.T, total.reshape(-1, splines).T)
            total = mixed.T.reshape(self.size, self.size).T
        return total

    def _model(self, coefficients: Array, kind: str | None) -> Any:
        models = [self.spatial._model(row, kind) for row in self._by_function(coefficients)]
        return ModelSeries(self.functions, models)

    def _external_model(self, coefficients: Array, kind: str | None) -> Any:
        rows = self._by_function(coefficients)
        models: list[Any] = [self.spatial._external_model(row, kind) for row in rows]
        return None if models[0] is None else ModelSeries(self.functions, models)

    def _penalty(self, prior: Prior) -> Array:
        return self._for_each_mode(self.spatial._leading_penalty(prior, self.spatial._useful_size))

    def _for_each_mode(self, penalty: Array) -> Array:
        """Extend a penalty in space to every mode in time."""
        kept = penalty[(slice(self.spatial._useful_size),) * penalty.ndim]
        weights = np.ones(self.functions.count)
        return np.asarray(np.kron(kept, weights if kept.ndim == 1 else np.diag(weights)), float)

    def _check(self, points: Points) -> None:
        self.spatial._check(points)

    def __repr__(self) -> str:
        return f"{self.spatial!r} * {self.functions!r}"


def _each_times_each(spatial: Array, temporal: Array) -> Array:
    """Row by row, in Fortran order."""
    products = np.multiply(spatial.T[:, None], np.ascontiguousarray(temporal.T), order="C")
    return products.reshape(-1, len(spatial)).T


def stored_modes(basis: BasisInTime) -> Array:
    """Another processor could give them other signs, on which a fit's coefficients depend."""
    return basis._modes.mixing


def restored_in_time(spatial: Basis, functions: Splines | Trend, mixing: Array) -> BasisInTime:
    basis = BasisInTime(spatial, functions)
    basis._set(_modes=Modes(mixing, basis._modes.bands))
    return basis


Basis._product = BasisInTime
