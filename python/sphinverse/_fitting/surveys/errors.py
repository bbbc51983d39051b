"""The error bars of a survey, place by place.

The variance of a functional is what remains of the prior's once the data are known. Nearby values
count one by one. Further away a single value stands for a cluster, with the weight of all its
members, and the field there is taken to be as coarse as those stand-ins are sparse.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ..._bases.random_field import add_products
from ..._core.surveys import StandIns, cluster_order
from ..._fields.functionals import Functionals, joined_functionals
from ..._linalg.dense import (
    cholesky_solve,
    mirror_lower,
    product,
    semidefinite_cholesky,
    solve_lower,
)
from ..._support.arrays import Array, Indices, blocks
from ..._support.diagnostics import progress, warn
from ..._support.runtime import require_memory
from ..data.kernel_rows import KernelRows
from .equations import SurveyEquations, batches

# The most that a cluster's radius may be of its distance, and the field's grain there in radii.
_OPENING, _GRAIN = 0.2, 3.0
_MOST_STAND_INS, _MOST_PLACES = 1100, 256
_WIDENING = 1.2
_PLACES_AT_ONCE = 16_384
# The asked functionals are in units of their own, so they are enlarged until no effect on them is
# negligible. A power of two leaves their digits alone.
_SEEN = 2.0**100
_NEGLIGIBLE_IN_A_MATRIX = 1e-10


Unmodelled: TypeAlias = Callable[[Functionals, Iterator[Array]], Array]
"""A further variance of functionals, from the prior's variance of them in each layer."""


class _View(NamedTuple):
    """The survey as some of the functionals see it."""

    asked: Indices
    rows: Indices
    white: Array
    grains: Array


class _Kind:
    """Values that measure much the same thing, so that one can stand for its neighbours."""

    def __init__(self, equations: SurveyEquations, rows: Indices, sizes: Array) -> None:
        noise, self._rows, self._squares = equations.noise, rows, sizes**2
        weights = self._squares / np.maximum(noise.white[rows] + noise.extra[rows], 1)
        self._lacks_white = noise.white[rows] == 0
        self._tree = StandIns(equations.functionals.points[rows].xyz, weights)

    def seen_from(self, places: Array, opening: float) -> tuple[Indices, Array, Array]:
        """Stand-ins, their white noise and their clusters' radii; none if they are too many."""
        chosen, weights, radii = self._tree.seen_from(places, opening, _MOST_STAND_INS)
        white = self._squares[chosen] / weights * ~self._lacks_white[chosen]
        return self._rows[chosen], white, radii


@dataclass(frozen=True, eq=False)
class SurveyRoot:
    """R, with R Rᵀ the covariance of the coefficients' error, or of the noise's share of it.

    With the gain G = C Aᵀ(K + Σ)⁻¹, its columns are (G A - 1) √C, if it is `whole`, and G √Σ.
    """

    equations: SurveyEquations
    whole: bool
    scale: float = 1.0

    def __len__(self) -> int:
        return len(self.equations.deviations)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self) * self.whole + len(self.equations)

    def __mul__(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)

    def __getstate__(self) -> dict[str, object]:
        """What is cached is made again when needed."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def times(self, column: Array) -> Array:
        """Each product takes a solution of the equations."""
        equations, first = self.equations, len(self) * self.whole
        field = column[:first] * equations.deviations if self.whole else np.zeros(len(self))
        data = equations.rows.forward(field) + equations.noise.colour(column[first:, None])[:, 0]
        solution = equations.solve(data)
        if not solution.converged:
            warn(f"the iterative solver did not converge on a sample in {solution.steps} steps")
        return (equations.coefficients(solution.amplitudes) - field) * self.scale

    @cached_property
    def matrix(self) -> Array:
        """R itself, by the dense solution."""
        equations, count = self.equations, len(self.equations)
        require_memory(
            8.0 * (2 * len(self) * self.shape[1] + count * (2 * count + self.shape[1])),
            f"The covariance of {len(self)} functions fitted to {count} data",
            "use std, uncertainty without a band, or the scatter of samples",
        )
        rows = KernelRows.with_deviations(
            equations.basis, equations.functionals, equations.deviations
        )
        total = equations.noise.added_to_all(rows.kernel(_NEGLIGIBLE_IN_A_MATRIX))
        factor, data = semidefinite_cholesky(mirror_lower(total)), np.eye(count)
        data = equations.noise.colour(data)
        if self.whole:
            data = np.hstack([rows.predictions(np.diag(equations.deviations)), data])
        root = rows.coefficients(cholesky_solve(factor, data))
        root[np.diag_indices(len(self) * self.whole)] -= equations.deviations[: len(self) * self.whole]
        return root * self.scale

    @cached_property
    def _kinds(self) -> list[_Kind]:
        weights = np.abs(self.equations.functionals.weights[:, 0])
        leading, sizes = weights.argmax(axis=1), np.linalg.norm(weights, axis=1)
        groups = (np.flatnonzero((leading == own) & (sizes > 0)) for own in np.unique(leading))
        return [_Kind(self.equations, rows, sizes[rows]) for rows in groups if len(rows)]

    def _views(self, asked: Indices, xyz: Array, opening: float) -> Iterator[_View]:
        """`asked` is in spatial order, and is halved until each part needs few enough stand-ins."""
        if len(asked) <= _MOST_PLACES:
            seen = [kind.seen_from(xyz[asked], opening) for kind in self._kinds]
            rows, white, radii = map(np.concatenate, zip(*seen, strict=True))
            if all(len(own[0]) for own in seen) and len(rows) <= _MOST_STAND_INS * len(seen) ** 0.5:
                yield _View(asked, rows, white, _GRAIN * radii)
                return
        if (xyz[asked] == xyz[asked[0]]).all() and len(asked) <= _MOST_PLACES:
            yield from self._views(asked, xyz, opening * _WIDENING)
            return
        for half in np.array_split(asked, 2):
            yield from self._views(half, xyz, opening)

    def variances(self, functionals: Functionals, part: str, more: Unmodelled | None = None) -> Array:
        """Of the error of each functional of one part of the field, with any `more` added."""
        every, field = functionals.select(np.ones(functionals.size, dtype=bool)), self.equations.field
        xyz, found = every.points.xyz, np.empty(every.size)
        order, grains = cluster_order(xyz, 1), field.grains(every.points.radius)
        with progress("Error bars", len(found)) as advance:
            for views in batches(self._views(order, xyz, _OPENING)):
                for view, variances in zip(
                    views, self._variances(views, every, grains, part), strict=True
                ):
                    found[view.asked] = variances
                    advance(len(variances))
        found = np.maximum(found, 0) * self.scale**2
        for block in blocks(len(found), _PLACES_AT_ONCE):
            if more is not None:
                rows = order[block]
                own = every[rows]
                powers = field.powers(own.scaled(np.full(own.size, _SEEN)), grains[rows])
                found[rows] += more(own, (power * (self.scale / _SEEN) ** 2 for power in powers))
        return found

    def _variances(
        self, views: list[_View], every: Functionals, grains: Array, part: str
    ) -> Iterator[Array]:
        equations, field = self.equations, self.equations.field
        pairs = [(equations.functionals[view.rows], every[view.asked]) for view in views]
        matrices = field.of_multipoles(
            [
                joined_functionals([data, asked.scaled(np.full(asked.size, _SEEN * (part != "external")))])
                for data, asked in pairs
            ],
            [np.append(view.grains, grains[view.asked]) for view in views],
        )
        for view, (data, asked), matrix in zip(views, pairs, matrices, strict=True):
            count = data.size
            matrix[count:] /= _SEEN
            matrix[:, count:] /= _SEEN
            add_products(matrix, np.vstack([field.wide_rows(data), field.wide_rows(asked, part)]))
            noise = equations.noise.among(view.rows, view.white)
            factor = semidefinite_cholesky(matrix[:count, :count] + noise)
            explained = solve_lower(factor, matrix[:count, count:])
            if self.whole:
                yield matrix.diagonal()[count:] - np.einsum("ij,ij->j", explained, explained)
            else:
                gains = solve_lower(factor, explained, transposed=True)
                yield np.einsum("ij,ij->j", gains, product(noise, gains))
