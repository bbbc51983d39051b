"""The covariance of a solution, computed when it is first asked for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._linalg.dense import cholesky_solve, pivoted_cholesky, solve_lower
from .._linalg.equations import DampedSystem
from .._support.arrays import Array
from .._support.runtime import require_memory


@dataclass(frozen=True)
class PendingRoot:
    """Makes R with R Rᵀ = H⁻¹ AᵀA H⁻¹ and H = AᵀA + damping · P: unit noise, propagated."""

    system: DampedSystem
    count: int
    lift: Callable[[Array], Array] | None

    def __call__(self) -> Array:
        size = len(self.system.matrix)
        require_memory(24.0 * self.count * size, "The covariance", "use fewer functions")
        if self.system.damping:
            # Scaled to a unit diagonal, so that weakly seen functions keep their precision.
            sizes = np.sqrt(np.maximum(self.system.matrix.diagonal(), np.finfo(np.float64).tiny))
            scaled = np.asfortranarray(self.system.matrix / sizes / sizes[:, None])
            factor, order = pivoted_cholesky(scaled, 1e-15)
            root = cholesky_solve(self.system.factor, factor[np.argsort(order)] * sizes[:, None])
        else:
            root = solve_lower(self.system.factor, np.eye(size), transposed=True)
        return root if self.lift is None else self.lift(root)
