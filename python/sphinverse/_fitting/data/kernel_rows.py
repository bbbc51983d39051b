"""The design matrix in data space: A P^(-1/2), never held whole, and K = A P⁻¹Aᵀ.

The rows are sorted so that neighbours in space are neighbours in the matrix. A block of localised
functions then vanishes at all but a few runs of rows, and only those are multiplied.
"""

from collections.abc import Callable, Iterable
from itertools import combinations_with_replacement, pairwise
from typing import Self

import numpy as np
from scipy.linalg import blas

from ..._bases.basis import Basis, Operator
from ..._bases.prior import Prior
from ..._fields.functionals import Functionals
from ..._fields.observations import Observations
from ..._fields.ordering import ROWS_PER_TILE, halves, sorted_values
from ..._linalg.dense import mirror_lower, product, semidefinite_cholesky, solve_lower
from ..._linalg.equations import Penalty
from ..._support.arrays import Array, Indices, blocks
from ..._support.diagnostics import progress
from ..._support.runtime import require_memory

_COLUMNS_PER_BLOCK = 512
_FAR_MORE_FUNCTIONS = 10
# With more of the rows than this, gathering them and scattering their products saves nothing.
_SPARSE_SHARE = 0.8
# Leaving out a row this small beside √damping moves its prediction by this share of the noise.
_DROWNED = 1e-3
# P must be invertible here. Undamped functions get this much more freedom than the damped ones,
# and a singular matrix gets this share of its diagonal.
_UNDAMPED_FREEDOM = 1e6
_RIDGE = 1e-10
# Beyond this many entries a covariance is sampled, which gives standard deviations to 3.5 %.
_EXACT_ENTRIES, _SAMPLES = 4e7, 400


def require_data_space(size: int, count: int, *, matrices: float = 1.7) -> None:
    """`matrices` is the number of square ones; by default that for one factor of K."""
    require_memory(
        8.0 * count * (matrices * count + 3 * _COLUMNS_PER_BLOCK) + 64.0 * size,
        f"Fitting {size} functions to {count} data",
        "use fewer functions, or thin the data",
    )
    # Such a fit could be streamed, slowly, but could never give its error bars.
    if size > _FAR_MORE_FUNCTIONS * count:
        task = f"The covariance of {size} functions fitted to {count} data"
        require_memory(8.0 * size * count, task, "use fewer functions")


class KernelRows:
    """`points` and `values` (over sigma) belong to the rows."""

    def __init__(
        self, basis: Basis, size: int, prior: Prior, data_sets: Iterable[Observations]
    ) -> None:
        self._functionals, self.values = sorted_values(data_sets)
        self.points = self._functionals.points
        self._basis, self.size = Operator(basis), size
        self._kept: list[tuple[slice, Indices]] = []
        penalty = self._basis.penalty(prior, size)
        if penalty.ndim == 1:
            self._root = np.sqrt(self._without_zeros(penalty))
        else:
            require_memory(
                8.0 * size * (size + 3 * len(self.values)),
                f"A prior that couples {size} functions",
                "use fewer functions, or the default prior",
            )
            ridge = Penalty(
                self._without_zeros(penalty.diagonal()) - (1 - _RIDGE) * penalty.diagonal()
            )
            self._root = semidefinite_cholesky(ridge.added_to(penalty, 1.0))

    @classmethod
    def with_deviations(cls, basis: Basis, functionals: Functionals, deviations: Array) -> Self:
        """For functionals in spatial order, and coefficients of these standard deviations."""
        rows = object.__new__(cls)
        rows.points, rows._functionals = functionals.points, functionals
        rows._basis, rows.size, rows._root = Operator(basis), len(deviations), 1 / deviations
        return rows

    def _without_zeros(self, diagonal: Array) -> Array:
        free = diagonal <= 0
        if free.all() or not free.any():
            return np.where(free, 1.0, diagonal)
        every = self._functionals
        plain = (self._basis.rows(every, part) for part in blocks(self.size, _COLUMNS_PER_BLOCK))
        seen = np.concatenate([np.einsum("ij,ij->j", rows, rows) for rows in plain])
        typical = np.sum(seen[~free] / diagonal[~free]) / len(self.values)
        return np.where(free, (seen + seen.max() * 1e-30) / (_UNDAMPED_FREEDOM * typical), diagonal)

    def _scaled(self, functionals: Functionals, columns: slice) -> Array:
        rows = self._basis.rows(functionals, columns)
        if self._root.ndim == 1:
            return np.multiply(rows, 1 / self._root[columns], out=rows)
        return blas.dtrsm(1.0, self._root, rows, side=1, lower=True, trans_a=True, overwrite_b=True)

    def _column_blocks(self) -> Iterable[slice]:
        return blocks(self.size, _COLUMNS_PER_BLOCK if self._root.ndim == 1 else self.size)

    def patch(self, rows: slice) -> Array:
        """K among a few rows."""
        functionals = self._functionals[rows]
        patch = np.zeros((functionals.size, functionals.size), order="F")
        for columns in self._column_blocks():
            scaled = self._scaled(functionals, columns)
            blas.dsyrk(1.0, scaled, beta=1.0, c=patch, lower=True, overwrite_c=True)
        return mirror_lower(patch)

    def kernel(self, precision: float, damping: float = 0.0) -> Array:
        """The lower triangle of K, in Fortran order.

        In each block of columns, rows under `precision` times the largest count as zero. So do
        small rows that the damping drowns.
        """
        count, every = len(self.points), self._functionals
        kernel = np.zeros((count, count), order="F")
        scratch = np.empty(int(_SPARSE_SHARE * count + 1) ** 2)
        self._kept = []
        with progress("Data-space matrix", self.size) as advance:
            for columns in self._column_blocks():
                rows = self._scaled(every, columns)
                kept = _significant(rows, precision, damping)
                if len(kept) == count:
                    blas.dsyrk(1.0, rows, beta=1.0, c=kernel, lower=True, overwrite_c=True)
                else:
                    _add_scattered(kernel, rows, kept, scratch)
                self._kept.append((columns, kept))
                advance(rows.shape[1])
        if not np.isfinite(kernel.diagonal()).all() or not kernel.diagonal().any():
            raise ValueError("the basis overflows or vanishes at the data; check the radii")
        return kernel

    def predictions(self, coefficients: Array) -> Array:
        """A times each column, for a diagonal P, with the very rows that made K."""
        total = np.zeros((len(self.points), coefficients.shape[1]))
        for columns, kept in self._kept:
            rows = self._basis.rows(self._functionals[kept], columns)
            total[kept] += product(rows, coefficients[columns])
        return total

    def errors(
        self, solve: Callable[[Array], Array], colour: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """Roots of the covariance of a Bayesian mean's whole error, and of its noise's share.

        The columns are its errors for fields from the prior, and then for noise alone.
        `solve` applies the inverse of the data's covariance, and `colour` a root of the noise's.
        """
        deviations, count = 1 / self._root, len(self.points)
        if self.size * (self.size + count) <= _EXACT_ENTRIES:
            fields, white = np.diag(deviations), np.eye(count)
        else:
            rng, share = np.random.default_rng(0), _SAMPLES**-0.5
            fields = rng.standard_normal((self.size, _SAMPLES)) * (deviations[:, None] * share)
            white = rng.standard_normal((count, _SAMPLES)) * share
        found = self.coefficients(solve(np.hstack([self.predictions(fields), colour(white)])))
        found[:, : fields.shape[1]] -= fields
        return found, found[:, fields.shape[1] :]

    def coefficients(self, amplitudes: Array) -> Array:
        """P⁻¹Aᵀα, for a vector α or for each column, with the very rows that made K."""
        if amplitudes.ndim == 2:
            needed = 8.0 * self.size * amplitudes.shape[1] * self._root.ndim
            require_memory(needed, "The covariance", "use fewer functions or data")
        scaled = np.empty((self.size, *amplitudes.shape[1:]))
        for columns, kept in self._kept:
            rows = self._scaled(self._functionals[kept], columns)
            used = amplitudes if len(kept) == len(amplitudes) else amplitudes[kept]
            scaled[columns] = product(rows.T, used)
        if self._root.ndim == 1:
            return np.divide(scaled.T, self._root, out=scaled.T).T
        return solve_lower(self._root, scaled, transposed=True)


def _significant(rows: Array, precision: float, damping: float) -> Indices:
    starts = np.array([tile.start for tile in halves(len(rows), ROWS_PER_TILE)])
    squares = np.maximum.reduceat(np.einsum("ij,ij->i", rows, rows), starts)
    largest = squares.max()
    negligible = squares < max(precision**2 * largest, _DROWNED**2 * min(damping, largest))
    kept = np.flatnonzero(np.repeat(~negligible, np.diff(starts, append=len(rows))))
    dense = len(kept) > _SPARSE_SHARE * len(rows) or not np.isfinite(largest)
    return np.arange(len(rows)) if dense else kept


def _add_scattered(kernel: Array, rows: Array, kept: Indices, scratch: Array) -> None:
    """Adds the products of the kept rows to the lower triangle, one pair of runs at a time."""
    cuts = [0, *(np.flatnonzero(np.diff(kept) > 1) + 1), len(kept)]
    runs = [
        (slice(start, stop), slice(kept[start], kept[stop - 1] + 1))
        for first, last in pairwise(cuts)
        for start, stop in ((first + p.start, first + p.stop) for p in blocks(last - first, 1024))
    ]
    gathered = np.empty((len(kept), rows.shape[1]), order="F")
    for here, there in runs:
        gathered[here] = rows[there]
    products = scratch[: len(kept) ** 2].reshape(len(kept), len(kept), order="F")
    blas.dsyrk(1.0, gathered, c=products, lower=True, overwrite_c=True)
    for (left, left_place), (low, low_place) in combinations_with_replacement(runs, 2):
        block = products[low, left]
        kernel[low_place, left_place] += np.triu(block.T).T if low == left else block
