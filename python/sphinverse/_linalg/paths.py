"""Every damping from one factorisation."""

import numpy as np

from .._core import linalg
from .._support.arrays import Array
from .dense import product, solve_lower
from .equations import Equations, Penalty
from .filters import Diagonalised


class DampingPath:
    """The generalised eigenvectors of AᵀA and P diagonalise the problem for every damping.

    Both are whitened by their balanced sum, so either may be singular. Direction i then has the
    share `_seen[i]` of its weight from the data, and the rest from the penalty.
    """

    def __init__(self, matrix: Array, penalty: Penalty) -> None:
        pencil = linalg.pencil(matrix, penalty.values)
        self._balance, self.ridge, self._factor, seen, self._vectors, self.values = pencil
        self._seen = np.clip(seen, 0, 1)

    def diagonalised(self, equations: Equations) -> Diagonalised:
        centre = product(self._vectors.T, product(self._factor.T, equations.centre))
        gradient = product(self._vectors.T, solve_lower(self._factor, equations.gradient))
        costs = (1 - self._seen) / self._balance
        return Diagonalised(self._seen, gradient, equations.squares, centre, costs)

    def solutions(self, equations: Equations, dampings: Array) -> Array:
        """One column for each damping."""
        rotated = self.diagonalised(equations).solutions(dampings).T
        return solve_lower(self._factor, product(self._vectors, rotated), transposed=True)
