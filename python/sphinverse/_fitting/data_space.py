"""The problem in data space, for when the functions outnumber the data.

A damped solution is x = P⁻¹Aᵀα. With A P⁻¹Aᵀ = F Fᵀ and y = Fᵀα, the data are F y and the penalty
is |y|²: an ordinary problem with no more unknowns than data, which the usual solver takes over.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from .._bases.basis import Basis
from .._bases.prior import Prior
from .._fields.observations import Observations
from .._geometry.points import Points
from .._linalg.dense import mirror_lower, pivoted_cholesky, product, solve_lower
from .._linalg.equations import Penalty
from .._support.arrays import Array, Indices, blocks
from .passes import Sums
from .problem import Pass
from .whitened_rows import WhitenedRows, require_data_space

_ROWS_PER_BLOCK = 1024
_RANK_TOLERANCE = 1e-15
# Entries of A this small have squares far below the rank tolerance.
_NEGLIGIBLE = 1e-10


class DataSpaceProblem:
    """It is its own single block of rows, in the order of the factorisation's pivots."""

    def __init__(
        self, basis: Basis, size: int, prior: Prior, data_sets: Iterable[Observations], count: int
    ) -> None:
        require_data_space(size, count, matrices=3)
        self._rows = WhitenedRows(basis, size, prior, data_sets)
        kernel = self._rows.kernel(_NEGLIGIBLE)
        self._factor, self._order = pivoted_cholesky(kernel, _RANK_TOLERANCE)
        self.size = self._factor.shape[1]
        self.penalty = Penalty(np.ones(self.size))
        self.values = self._rows.values[self._order]
        self.present = np.ones(count, dtype=bool)

    def run(self, work: Pass, label: str) -> Sums:
        sums = work([self])
        if sums.matrix is not None:
            mirror_lower(sums.matrix)
        return sums

    def lift(self, solutions: Array) -> Array:
        amplitudes = np.zeros((len(self.values), *solutions.shape[1:]))
        leading = self._factor[: self.size]
        amplitudes[self._order[: self.size]] = solve_lower(leading, solutions, transposed=True)
        return self._rows.coefficients(amplitudes)

    def forward(self, solution: Array) -> Array:
        return product(self._factor, solution)

    def adjoint(self, values: Array) -> Array:
        return product(self._factor.T, values)

    def rows(self, factors: Array | None) -> Iterator[tuple[Array, Indices]]:
        if factors is None:
            yield self._factor, np.arange(len(self.values))
            return
        kept = np.flatnonzero(factors)
        for part in blocks(len(kept), _ROWS_PER_BLOCK):
            place = kept[part]
            yield np.asfortranarray(self._factor[place] * factors[place, None]), place

    def row_points(self) -> Points:
        return self._rows.points[self._order]
