"""Every truncation, or every damping, from one factorisation."""

import numpy as np
from scipy.linalg import eigh, lapack

from .._support.arrays import Array
from .._support.runtime import require_memory
from .dense import (
    clear_upper,
    dot,
    mirror_lower,
    product,
    rounding_ridge,
    semidefinite_cholesky,
    solve_lower,
)
from .equations import Equations, Penalty
from .filters import Diagonalised
from .filters import Trace as Trace

# Truncations stop where the scaled leading block's condition number would pass this.
_LARGEST_CONDITION = 1e13
_LEAST_DAMPING = 1e-14
_MOST_DAMPING = 1e6
_STEPS_PER_DECADE = 10


class CountPath:
    """Nested truncations share one Cholesky factor: the solutions are its partial sums."""

    def __init__(self, matrix: Array, penalty: Penalty, damping: float) -> None:
        self.damping = damping
        size, info = len(matrix), 1
        while info and size:
            damped = penalty.leading(size).added_to(matrix[:size, :size], damping)
            sizes = np.sqrt(np.abs(damped.diagonal()))
            factor, info = lapack.dpotrf(damped, lower=True, clean=False, overwrite_a=True)
            size = info - 1 if info else size
        if not size:
            raise ValueError(
                "the data do not depend on the basis's first function; check the points"
            )
        inverse, _ = lapack.dtrtri(clear_upper(factor), lower=True)
        growth = np.cumsum(np.einsum("ij,ij,j->i", inverse, inverse, sizes**2))
        self.size = max(1, int(np.count_nonzero(growth < _LARGEST_CONDITION)))
        self.values = np.arange(1.0, self.size + 1)
        self._factor = np.asfortranarray(factor[: self.size, : self.size])
        self._inverse = np.asfortranarray(inverse[: self.size, : self.size])
        self._penalty = penalty.leading(self.size)
        self._whitened: Array | None = None

    def _whitened_penalty(self) -> Array:
        """The lower triangle of L⁻¹ P L⁻ᵀ."""
        if self._whitened is None:
            self._whitened = np.tril(product(self._inverse, self._penalty.times(self._inverse.T)))
        return self._whitened

    def _amplitudes(self, equations: Equations) -> tuple[Array, float]:
        """L⁻¹Aᵀd, and the least value of the damped misfit."""
        equations = equations.leading(self.size)
        pull = self.damping * self._penalty.times(equations.centre)
        step = product(self._inverse, equations.gradient - pull)
        least = equations.squares + dot(equations.centre, pull) - dot(step, step)
        return product(self._factor.T, equations.centre) + step, least

    def trace(self, equations: Equations) -> Trace:
        z, least = self._amplitudes(equations)
        omitted = np.append(np.cumsum(z[:0:-1] ** 2)[::-1], 0)
        whitened = self._whitened_penalty()
        penalty = np.cumsum(z * (2 * product(whitened, z) - whitened.diagonal() * z))
        freedom = np.cumsum(1 - self.damping * whitened.diagonal())
        return Trace(self.values, least + omitted - self.damping * penalty, freedom, penalty)

    def solutions(self, equations: Equations) -> Array:
        """One column for each count."""
        return np.cumsum(self._inverse.T * self._amplitudes(equations)[0], axis=1)


class DampingPath:
    """The generalised eigenvectors of AᵀA and P diagonalise the problem for every damping.

    Both are whitened by their balanced sum, so either may be singular. Direction i then has the
    share `_seen[i]` of its weight from the data, and the rest from the penalty.
    """

    def __init__(self, matrix: Array, penalty: Penalty) -> None:
        size = len(matrix)
        require_memory(
            32.0 * size**2,
            f"Choosing the damping of {size} functions",
            "pass damping=, or use fewer functions",
        )
        self._balance = penalty.balance(matrix)
        # Rounding gives the null space of a redundant frame eigenvalues of either sign, which a
        # weak penalty magnifies. A ridge that outweighs it makes them the same on every processor.
        self.ridge = ridge = rounding_ridge(matrix)
        if ridge:
            matrix = Penalty(matrix.diagonal()).added_to(matrix, ridge)
        self._factor = semidefinite_cholesky(penalty.added_to(matrix, self._balance))
        whitened, _ = lapack.dsygst(matrix, self._factor, lower=True, overwrite_a=bool(ridge))
        seen, self._vectors = eigh(
            mirror_lower(whitened), driver="evd", overwrite_a=True, check_finite=False
        )
        self._seen = np.clip(seen, 0, 1)
        least = max(_LEAST_DAMPING, ridge)
        steps = np.arange(*np.ceil(_STEPS_PER_DECADE * np.log10([least, _MOST_DAMPING])))
        self.values = self._balance * 10 ** (steps / _STEPS_PER_DECADE)

    def diagonalised(self, equations: Equations) -> Diagonalised:
        centre = product(self._vectors.T, product(self._factor.T, equations.centre))
        gradient = product(self._vectors.T, solve_lower(self._factor, equations.gradient))
        costs = (1 - self._seen) / self._balance
        return Diagonalised(self._seen, gradient, equations.squares, centre, costs)

    def solutions(self, equations: Equations, dampings: Array) -> Array:
        """One column for each damping."""
        rotated = self.diagonalised(equations).solutions(dampings).T
        return solve_lower(self._factor, product(self._vectors, rotated), transposed=True)
