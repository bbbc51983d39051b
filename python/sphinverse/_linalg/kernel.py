"""The equations of data space, (K + damping) α = d, in the memory of one square matrix."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from .._support.arrays import Array, blocks
from .._support.runtime import require_memory
from .dense import cholesky_solve, dot, mirror_lower, semidefinite_cholesky, solve_lower
from .iterative import estimated_trace

_TRACE_PROBES = 64


class Kernel:
    """K above the diagonal of one array, and the factor of K + damping on and below it."""

    def __init__(self, lower: Array) -> None:
        self._storage, self._diagonal = mirror_lower(lower), lower.diagonal().copy()
        self._factored: float | None = None

    def times(self, vector: Array) -> Array:
        correction = (self._diagonal - self._storage.diagonal()) * vector
        return blas.dsymv(1.0, self._storage, vector, lower=False) + correction

    def patch(self, rows: slice) -> Array:
        upper = np.triu(self._storage[rows, rows], 1)
        return upper + upper.T + np.diag(self._diagonal[rows])

    def _factor(self, damping: float) -> Array:
        if self._factored != damping:
            if self._factored is not None:
                mirror_lower(self._storage.T)
            self._factored = np.nan  # Until the factorisation has finished.
            np.fill_diagonal(self._storage, self._diagonal + damping)
            self._storage = semidefinite_cholesky(self._storage, keep_upper=True)
            self._factored = damping
        return self._storage

    def solve(self, damping: float, right: Array) -> Array:
        return cholesky_solve(self._factor(damping), right)

    def inverse(self, damping: float) -> Array:
        size = len(self._diagonal)
        require_memory(16.0 * size**2, "The covariance", "use fewer data")
        inverse = np.empty((size, size))
        for part in blocks(size, 1024):
            inverse[part] = self.solve(damping, np.eye(size, part.stop - part.start, -part.start)).T
        return inverse

    def degrees_of_freedom(self, damping: float) -> float:
        """An estimate of the trace of 1 - damping (K + damping)⁻¹."""
        size, factor = len(self._diagonal), self._factor(damping)
        inverse = estimated_trace(lambda z: solve_lower(factor, z) ** 2, size, _TRACE_PROBES)
        return size - damping * inverse


@dataclass(frozen=True)
class KernelEquations:
    """The misfit |d - Kα|², from the residuals at `centre` and the sum of their squares."""

    times: Callable[[Array], Array]
    """The product with K."""
    centre: Array
    residuals: Array
    squares: float

    def misfit(self, solutions: Array) -> Array:
        residuals = self.residuals - self.times(solutions - self.centre)
        return np.asarray(dot(residuals, residuals))

    def movement(self, change: Array) -> float:
        return float(np.linalg.norm(self.times(change)))
