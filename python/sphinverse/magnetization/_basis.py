"""Induced kernels as a basis of the one `fit`."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.linalg import blas, lapack

from .._bases.basis import Basis
from .._bases.prior import Prior
from .._fields.functionals import Functionals
from .._fields.harmonic_model import HarmonicModel
from .._fields.model import model_values
from .._geometry.points import Points
from .._linalg.dense import solve_lower
from .._support.arrays import Array
from .._support.diagnostics import Report
from ._equations import Equations
from ._misfit import check_outside, gridded_misfit

_MOST_KEPT = 50_000_000


class InducedKernels(Basis):
    """The fields of kernels of susceptibility, mixed so that their prior is the identity.

    With L Lᵀ the penalty of eq. 4.7 for α = 1, the kernels' amplitudes are L⁻ᵀ coefficients.
    """

    equations: Equations
    factor: Array
    """L."""
    _kept: dict[bytes, Array] | None = None

    def __init__(self, equations: Equations, factor: Array) -> None:
        self._set(equations=equations, factor=np.asfortranarray(factor), radius=equations.radius)

    @property
    def size(self) -> int:
        return len(self.factor)

    def amplitudes(self, coefficients: Array) -> Array:
        return solve_lower(self.factor, coefficients, transposed=True)

    def _rows(self, functionals: Functionals, columns: slice) -> Array:
        if self._kept is None:
            return self._mixed_rows(functionals)[:, columns]
        key = functionals.points.xyz.tobytes() + functionals.weights.tobytes()
        if (rows := self._kept.get(key)) is None:
            rows = self._mixed_rows(functionals)
            if rows.size + sum(known.size for known in self._kept.values()) > _MOST_KEPT:
                return rows[:, columns]
            self._kept[key] = rows
        return np.array(rows[:, columns], order="F")

    @contextmanager
    def keeping_rows(self) -> Iterator[None]:
        """A fit asks for the same rows in each round, and they cost a transform of every kernel."""
        self._set(_kept={})
        try:
            yield
        finally:
            self._set(_kept=None)

    def _mixed_rows(self, functionals: Functionals) -> Array:
        rows = self.equations.rows(functionals)
        options = {"side": 1, "lower": True, "trans_a": True, "overwrite_b": True}
        return blas.dtrsm(1.0, self.factor, rows, **options)

    def _normal_matrix(self, functionals: Functionals, count: int, report: Report) -> Array | None:
        misfit = gridded_misfit(functionals, self.radius)
        if misfit is None or (matrix := self.equations.gridded_matrix(misfit)) is None:
            return None
        return lapack.dsygst(matrix, self.factor, lower=True, overwrite_a=True)[0][:count, :count]

    def _forward(self, functionals: Functionals, coefficients: Array) -> Array:
        degree = self.equations.field_degree(functionals.points)
        return model_values(
            self.equations.model(self.amplitudes(coefficients), degree), functionals
        )

    def _adjoint(self, functionals: Functionals, values: Array) -> Array:
        return solve_lower(self.factor, self.equations.adjoint(functionals, values))

    def _model(self, coefficients: Array, kind: str | None) -> HarmonicModel:
        return self.equations.model(self.amplitudes(coefficients))

    def _penalty(self, prior: Prior) -> Array:
        if prior is not None:
            raise ValueError("induced kernels bring their own prior; leave prior at None")
        return np.ones(self.size)

    def _check(self, points: Points) -> None:
        check_outside(points, self.radius)

    def __repr__(self) -> str:
        return f"the induced fields of {self.equations.kernels!r}"
