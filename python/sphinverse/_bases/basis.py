"""What `fit` needs from a set of functions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .._fields.functionals import Functionals
from .._fields.model import Model, check_radii, model_values, points_per_block, require_finite
from .._fields.quantities import MainField, Measurement
from .._fields.time_functions import Splines, Trend
from .._geometry.points import Points
from .._geometry.regions import Region
from .._support.arrays import Array, blocks, whole_number
from .._support.diagnostics import Report
from .._support.immutable import Immutable
from .._support.runtime import require_memory
from .prior import Prior

_ROW_BLOCK_BYTES = 120e6
_LEAST_ROWS = 1024


class Basis(Immutable, ABC):
    """A finite set of potentials.

    Bases add: `a + b` holds the functions of both. Times `Splines` or a `Trend`, they change.
    """

    radius: float
    """Reference radius in metres."""
    region: Region | None = None
    """Where the functions are concentrated, if anywhere."""

    _sum: ClassVar[Callable[["Basis", "Basis"], "Basis"]]
    """BasisSum, which enters itself here."""
    _product: ClassVar[Callable[["Basis", Splines | Trend], "Basis"]]
    """BasisInTime, likewise."""
    _changes = False
    """Whether the functions change in time. If not, they ignore the functionals' time and rate."""
    _is_layered = False
    """Whether the functions are multipoles in closed form, which `_layers` then holds."""
    _layers: Any
    _ranked = False
    """Whether the functions come best first, so that `fit` may choose how many to keep."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of functions."""

    @property
    def _useful_size(self) -> int:
        """How many leading functions data within the region could possibly determine."""
        return self.size

    @abstractmethod
    def _rows(self, functionals: Functionals, columns: slice) -> Array:
        """Design rows of the functions columns.start to columns.stop, fastest in Fortran order."""

    @abstractmethod
    def _model(self, coefficients: Array, kind: str | None) -> Model:
        """The internal part of the sum with these coefficients, one for each function."""

    @abstractmethod
    def _penalty(self, prior: Prior) -> Array:
        """P in the damping term xᵀPx: its diagonal, or a positive semi-definite matrix."""

    @property
    def _points_at_once(self) -> int:
        """For `_forward` and `_adjoint`: few enough that Ctrl-C does not wait long."""
        return points_per_block(self.size * 3)

    def _leading_penalty(self, prior: Prior, count: int) -> Array:
        """The penalty of the first `count` functions."""
        penalty = self._penalty(prior)
        return penalty[:count] if penalty.ndim == 1 else penalty[:count, :count]

    def _external_model(self, coefficients: Array, kind: str | None) -> Model | None:
        """The external part of that sum, if the basis has one."""
        return None

    def _part_rows(self, functionals: Functionals, columns: slice, *, external: bool) -> Array:
        """As `_rows`, for the internal or the external parts of the functions alone."""
        if external:
            return np.zeros((functionals.size, columns.stop - columns.start))
        return self._rows(functionals, columns)

    def _forward(self, functionals: Functionals, coefficients: Array) -> Array:
        """rows @ coefficients, without the rows."""
        parts = self._model(coefficients, None), self._external_model(coefficients, None)
        return np.sum([model_values(part, functionals) for part in parts if part], axis=0)

    def _adjoint(self, functionals: Functionals, values: Array) -> Array:
        """rows.T @ values. Worth overriding where it can be had without the rows."""
        total, by_point = np.zeros(self.size), functionals.unflatten(values)
        for block in blocks(len(by_point), points_per_row_block(self.size, functionals.components)):
            total += by_point[block].T.ravel() @ self._rows(functionals[block], slice(0, self.size))
        return total

    def _normal_matrix(self, functionals: Functionals, count: int, report: Report) -> Array | None:
        """The lower triangle of rows.T @ rows, if it is quicker to have without the rows."""
        return None

    def _factors(self) -> "tuple[Basis, Array] | None":
        """(parent, M) if rows = parent's rows @ M, so that M can be applied once, at the end."""
        return None

    def _check(self, points: Points) -> None:
        """Raise a ValueError if the functions have no meaning at these points."""
        check_radii(points, self.radius)

    def design_matrix(
        self,
        points: Points,
        quantity: str = "potential",
        *,
        frame: str = "rtp",
        main_field: MainField = None,
        time: Any = None,
    ) -> Array:
        """The value of every function at every point.

        Parameters
        ----------
        points : Points
        quantity, frame, main_field
            As for `Observations`.
        time : array_like, optional
            Decimal years or dates, one for all points or one for each. A basis that changes in time
            needs it.

        Returns
        -------
        ndarray
            The shape of `Model.evaluate`, followed by (size,). It is in the quantity's units for a
            coefficient of 1.

        Raises
        ------
        ValueError
            If a point lies where the functions do not hold, such as among their sources.
        MemoryError
            If the matrix would not fit in memory.
        """
        measurement = Measurement.of(points, quantity, frame, main_field, time).at(time)
        self._check(points)
        require_memory(
            24.0 * len(points) * measurement.quantity.components * self.size,
            f"A design matrix of {self.size} functions at {len(points)} points",
            "take the points in blocks; fit() does so by itself",
        )
        functionals = measurement.functionals()
        rows = self._rows(functionals, slice(0, self.size))
        require_finite(rows)
        return measurement.quantity.unpack(functionals.unflatten(rows))

    def __len__(self) -> int:
        return self.size

    def __add__(self, other: "Basis") -> "Basis":
        return Basis._sum(self, other) if isinstance(other, Basis) else NotImplemented

    def __mul__(self, functions: Splines | Trend) -> "Basis":
        if not isinstance(functions, Splines | Trend):
            return NotImplemented
        return Basis._product(self, functions)

    def __rmul__(self, functions: Splines | Trend) -> "Basis":
        return self.__mul__(functions)


class Operator:
    """What the layers above may ask of a basis. The hooks of `Basis` say what each one does."""

    def __init__(self, basis: Basis) -> None:
        self.basis, self.size = basis, basis.size
        self.changes = basis._changes
        self.points_at_once = basis._points_at_once
        self.ranked, self.useful_size = basis._ranked, basis._useful_size
        self.rows = basis._rows
        self.forward, self.adjoint = basis._forward, basis._adjoint
        self.normal_matrix, self.factors = basis._normal_matrix, basis._factors
        self.model, self.external_model = basis._model, basis._external_model
        self.penalty, self.check = basis._leading_penalty, basis._check

    def part_rows(self, functionals: Functionals, columns: slice, part: str) -> Array:
        """As `rows`, for the "total", "internal" or "external" part of the functions."""
        if part == "total":
            return self.rows(functionals, columns)
        return self.basis._part_rows(functionals, columns, external=part == "external")


def points_per_row_block(columns: int, components: int) -> int:
    """Enough points for BLAS to run at full speed on their rows, in bounded memory."""
    return max(_LEAST_ROWS, int(_ROW_BLOCK_BYTES / (8 * columns))) // components


def checked_count(count: int, size: int) -> int:
    count = whole_number(count, "count", 1)
    if count > size:
        raise ValueError(f"count = {count} exceeds the basis size: use at most {size} functions")
    return count
