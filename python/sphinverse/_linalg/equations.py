"""Normal equations, and their damped solution."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import lapack

from .._support.arrays import Array, blocks
from .._support.runtime import require_memory
from .dense import (
    cholesky_solve,
    dot,
    pivoted_cholesky,
    product,
    semidefinite_cholesky,
    solve_lower,
)
from .iterative import estimated_trace

# Below this reciprocal condition number, one refinement no longer recovers the solution.
_SINGULAR = 1e-14
_EXACT_TRACE_SIZE = 1000
_TRACE_PROBES = 100


@dataclass(frozen=True)
class Equations:
    """The misfit |d - Ax|² as a quadratic about `centre`.

    About a centre near the solution, no digits are lost however large the data are beside their
    noise, and solving again refines the solution.
    """

    matrix: Array
    """AᵀA."""
    centre: Array
    gradient: Array
    """Aᵀr, with r the residuals at the centre."""
    squares: float
    """rᵀr."""

    def misfit(self, solutions: Array) -> Array:
        """For one solution, or for each column."""
        steps = (solutions.T - self.centre).T
        slopes = (product(self.matrix, steps).T - 2 * self.gradient).T
        return np.maximum(self.squares + np.einsum("i...,i...->...", steps, slopes), 0)

    def movement(self, change: Array) -> float:
        """|A change|: how far a change of the solution moves the predictions."""
        return float(np.sqrt(abs(dot(change, product(self.matrix, change)))))

    def leading(self, count: int) -> "Equations":
        """The equations with every unknown beyond the first `count` held at zero."""
        tail = np.where(np.arange(len(self.centre)) < count, 0, self.centre)
        shift = product(self.matrix, tail) if tail.any() else tail
        return Equations(
            self.matrix[:count, :count],
            self.centre[:count],
            (self.gradient + shift)[:count],
            self.squares + dot(tail, 2 * self.gradient + shift),
        )

    def __add__(self, other: Self) -> "Equations":
        return Equations(
            self.matrix + other.matrix,
            self.centre,
            self.gradient + other.gradient,
            self.squares + other.squares,
        )


@dataclass(frozen=True)
class Penalty:
    """P in the damping term xᵀPx, as its diagonal or as a matrix."""

    values: Array

    @property
    def diagonal(self) -> Array:
        return self.values if self.values.ndim == 1 else self.values.diagonal()

    def leading(self, count: int) -> "Penalty":
        return Penalty(self.values[(slice(count),) * self.values.ndim])

    def times(self, vectors: Array) -> Array:
        if self.values.ndim == 1:
            return (vectors.T * self.values).T
        return product(self.values, vectors)

    def added_to(self, matrix: Array, damping: float) -> Array:
        """A new matrix + damping · P, in Fortran order."""
        total = np.array(matrix, order="F")
        if self.values.ndim == 1:
            np.fill_diagonal(total, matrix.diagonal() + damping * self.values)
        elif damping:
            for block in blocks(len(total), 256):
                total[:, block] += damping * self.values[:, block]
        return total

    def balance(self, matrix: Array) -> float:
        """The damping at which the penalty weighs as much as the matrix."""
        weight = self.diagonal.sum()
        return float(np.trace(matrix) / weight) if weight > 0 else 1.0


class DampedSystem:
    """The Cholesky factor of AᵀA + damping · P, with the share `ridge` of AᵀA's diagonal added."""

    def __init__(self, matrix: Array, penalty: Penalty, damping: float, ridge: float = 0.0) -> None:
        self.matrix, self.penalty, self.damping = matrix, penalty, damping
        total = penalty.added_to(matrix, damping)
        np.fill_diagonal(total, total.diagonal() + ridge * matrix.diagonal())
        self.factor = semidefinite_cholesky(total)

    def solve(self, equations: Equations) -> Array:
        slope = equations.gradient - self.damping * self.penalty.times(equations.centre)
        return equations.centre + cholesky_solve(self.factor, slope)

    def is_singular(self) -> bool:
        """Whether the matrix is singular to rounding, once scaled to a unit diagonal."""
        sizes = np.sqrt(self.matrix.diagonal() + self.damping * self.penalty.diagonal)
        if not (sizes > 0).all():
            return True
        # The scaled matrix has a norm between 1 and its size.
        reciprocal, _ = lapack.dpocon(self.factor / sizes[:, None], np.sqrt(len(sizes)), uplo="L")
        return bool(reciprocal < _SINGULAR)

    def degrees_of_freedom(self) -> float:
        """The trace of the influence matrix; for a large system, Hutchinson's estimate of it."""
        size = len(self.matrix)
        if not self.damping:
            return float(size)

        def terms(probes: Array) -> Array:
            vectors = solve_lower(self.factor, probes, transposed=True)
            return vectors * product(self.matrix, vectors)

        if size <= _EXACT_TRACE_SIZE:
            return float(np.sum(terms(np.eye(size))))
        return estimated_trace(terms, size, _TRACE_PROBES)

    def noise_root(self) -> Array:
        """R with R Rᵀ = H⁻¹ AᵀA H⁻¹ and H = AᵀA + damping · P: unit noise, propagated."""
        size = len(self.matrix)
        require_memory(24.0 * size**2, "The covariance", "use fewer functions")
        if not self.damping:
            return solve_lower(self.factor, np.eye(size), transposed=True)
        # Scaled to a unit diagonal, so that weakly seen functions keep their precision.
        sizes = np.sqrt(np.maximum(self.matrix.diagonal(), np.finfo(np.float64).tiny))
        scaled = np.asfortranarray(self.matrix / sizes / sizes[:, None])
        factor, order = pivoted_cholesky(scaled, 1e-15)
        return cholesky_solve(self.factor, factor[np.argsort(order)] * sizes[:, None])
