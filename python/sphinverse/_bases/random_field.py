"""A field with independent coefficients in a basis that is mostly wavelets or point masses.

Such functions are local, so neither its covariance at a few places nor its values at many need a
row for every function. A few wide functions, such as low harmonics, may go with them.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import blas

from .._core import surveys
from .._fields.functionals import Functionals
from .._linalg.dense import mirror_lower
from .._support.arrays import Array, Indices, blocks
from .basis import Basis, Operator
from .basis_sum import BasisSum
from .multipoles.layers import MANY_MULTIPOLES, Layers

_MOST_WIDE = 1000
# With fewer functions, a row for each of them is as quick as finding those that are near.
_MANY_FUNCTIONS, _COLUMNS_PER_BLOCK = 15_000, 4096
_CAREFUL_REACH = 1.5
# Wavelets finer than a point's height by this factor no longer reach it.
_GRAINS_IN_A_HEIGHT = 8.0


def parts_of(basis: Basis) -> list[tuple[Basis, slice]]:
    """Those of a sum, or else the basis itself; each with its functions' numbers."""
    return list(basis._spans()) if isinstance(basis, BasisSum) else [(basis, slice(0, basis.size))]


def is_local(basis: Basis) -> bool:
    """Whether `RandomField` takes the basis."""
    wide = [part for part, _ in parts_of(basis) if not part._is_layered]
    if basis._changes or any(part._ranked for part in wide):
        return False
    return sum(part.size for part in wide) <= min(_MOST_WIDE, basis.size - 1)


def has_fast_sums(basis: Basis) -> bool:
    return any(part._is_layered and part.size >= MANY_MULTIPOLES for part, _ in parts_of(basis))


class RandomField:
    """Every patch of functionals has one at each point."""

    def __init__(
        self, basis: Basis, deviations: Array, *, reach: float = 1.0, negligible: float = 0.0
    ) -> None:
        """Multipoles count within `reach` times their usual range, and their effects on a
        functional unless those are `negligible`.
        """
        self.deviations = deviations
        self._wide = [(Operator(p), span) for p, span in parts_of(basis) if not p._is_layered]
        self._layers: list[tuple[Layers, slice]] = [
            (part._layers, span) for part, span in parts_of(basis) if part._is_layered
        ]
        self._near = [
            surveys.PatchCovariance(layers.trees, deviations[span], reach, negligible)
            for layers, span in self._layers
        ]

    def grains(self, radii: Array) -> Array:
        """In metres, the finest detail that matters to points at these radii."""
        heights = radii - max(layers.top for layers, _ in self._layers)
        coarsest = min(layers.coarsest for layers, _ in self._layers)
        return np.clip(heights, 0, coarsest) / _GRAINS_IN_A_HEIGHT

    def covariances(self, patches: Sequence[Functionals]) -> list[Array]:
        matrices = self.of_multipoles(patches, [np.zeros(patch.size) for patch in patches])
        for matrix, patch in zip(matrices, patches, strict=True):
            add_products(matrix, self.wide_rows(patch))
        return matrices

    def of_multipoles(self, patches: Sequence[Functionals], grains: Sequence[Array]) -> list[Array]:
        """Their share of `covariances`. A functional ignores detail finer than its grain."""
        natives = [patch.native for patch in patches]
        matrices = self._near[0].of(natives, grains)
        for near in self._near[1:]:
            for matrix, more in zip(matrices, near.of(natives, grains), strict=True):
                matrix += more
        return matrices

    def wide_rows(self, functionals: Functionals, part: str = "total") -> Array:
        """Of the other functions, times their deviations."""
        found = [np.empty((functionals.size, 0))]
        for basis, span in self._wide:
            rows = basis.part_rows(functionals, slice(0, basis.size), part)
            found.append(rows * self.deviations[span])
        return np.hstack(found)

    def powers(self, functionals: Functionals, grains: Array) -> Iterator[Array]:
        """The variance that each layer gives each functional; infinite if it is too fine."""
        for near in self._near:
            yield from near.variances(functionals.native, grains).T

    def rows(self, functionals: Functionals, tolerance: float) -> "FastRows":
        """The design matrix, within about `tolerance` for coefficients of the field's size."""
        sums = [
            (surveys.FastSum(own.trees, self.deviations[span], functionals.native, tolerance), span)
            for own, span in self._layers
        ]
        return FastRows(functionals, sums, self._wide, len(self.deviations))


class FastRows:
    def __init__(
        self,
        functionals: Functionals,
        sums: list[tuple[surveys.FastSum, slice]],
        wide: list[tuple[Operator, slice]],
        size: int,
    ) -> None:
        self._sums, self._size = sums, size
        self._wide = [
            (basis, span, rows, functionals[rows])
            for basis, span in wide
            for rows in blocks(functionals.size, basis.points_at_once)
        ]

    def forward(self, coefficients: Array) -> Array:
        values = np.sum([fast.values(coefficients[span]) for fast, span in self._sums], axis=0)
        for basis, span, rows, functionals in self._wide:
            values[rows] += basis.forward(functionals, coefficients[span])
        return values

    def adjoint(self, values: Array) -> Array:
        sums = np.zeros(self._size)
        for fast, span in self._sums:
            sums[span] = fast.adjoint(values)
        for basis, span, rows, functionals in self._wide:
            sums[span] += basis.adjoint(functionals, values[rows])
        return sums


def group_covariances(
    basis: Basis, deviations: Array, groups: Indices, patches: Sequence[Functionals]
) -> list[Array]:
    """For each patch, a stack of the covariance that each group of coefficients gives it."""
    stacks = [np.zeros((groups.max() + 1, own.size, own.size)) for own in patches]
    if is_local(basis) and len(groups) > _MANY_FUNCTIONS:
        for group in np.unique(groups):
            field = RandomField(basis, deviations * (groups == group), reach=_CAREFUL_REACH)
            for stack, matrix in zip(stacks, field.covariances(patches), strict=True):
                stack[group] = matrix
        return stacks
    for stack, patch in zip(stacks, patches, strict=True):
        for columns in blocks(len(groups), _COLUMNS_PER_BLOCK):
            rows, own = Operator(basis).rows(patch, columns), groups[columns]
            rows *= deviations[columns]
            for group in np.unique(own):
                part = rows[:, own == group]
                blas.dsyrk(1.0, part, beta=1.0, c=stack[group].T, lower=True, overwrite_c=True)
        for matrix in stack:
            mirror_lower(matrix.T)
    return stacks


def add_products(matrix: Array, rows: Array) -> None:
    """Adds rows @ rows.T to a symmetric matrix in Fortran order."""
    if rows.size:
        blas.dsyrk(1.0, rows, beta=1.0, c=matrix, lower=True, overwrite_c=True)
        mirror_lower(matrix)
