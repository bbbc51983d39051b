"""The error bars of a survey, place by place.

The variance of a functional is what remains of the prior's once the data are known. Each place
is conditioned on its own view of the survey.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import islice
from typing import Self, TypeAlias

import numpy as np

from ..._bases.random_field import add_products
from ..._core.surveys import cluster_order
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
from .views import View, Viewer

_PLACES_AT_ONCE = 16_384
# A first look is enough if its clusters lower the variance by less than this share. The second
# figure is for correlated noise, which distant values help to tell however they are grouped.
_MINOR = (0.08, 0.6)
_MOST_CLOSER_VIEWS = 40
# The asked functionals are in units of their own, so they are enlarged until no effect on them is
# negligible. A power of two leaves their digits alone.
_SEEN = 2.0**100
_NEGLIGIBLE_IN_A_MATRIX = 1e-10


Unmodelled: TypeAlias = Callable[[Functionals, Iterator[Array]], Array]
"""A further variance of functionals, from the prior's variance of them in each layer."""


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
        """A root of the same covariance, by the dense solution. A large whole one is sampled."""
        equations, count = self.equations, len(self.equations)
        require_memory(
            8.0 * count * (2 * count if self.whole else 4 * count + 2 * len(self)),
            f"The covariance of {len(self)} functions fitted to {count} data",
            "use std, uncertainty without a band, or the scatter of samples",
        )
        rows = KernelRows.with_deviations(
            equations.basis, equations.functionals, equations.deviations
        )
        total = equations.noise.added_to(rows.kernel(_NEGLIGIBLE_IN_A_MATRIX))
        solve = partial(cholesky_solve, semidefinite_cholesky(mirror_lower(total)))
        if self.whole:
            return rows.errors(solve, equations.noise.colour)[0] * self.scale
        return rows.coefficients(solve(equations.noise.colour(np.eye(count)))) * self.scale

    @cached_property
    def _viewer(self) -> Viewer:
        return Viewer(self.equations)

    def variances(
        self, functionals: Functionals, part: str, more: Unmodelled | None = None
    ) -> Array:
        """Of the error of each functional of one part of the field, with any `more` added."""
        every = functionals.select(np.ones(functionals.size, dtype=bool))
        xyz, field = every.points.xyz, self.equations.field
        order, grains = cluster_order(xyz, 1), field.grains(every.points.radius)
        left, found, whole, lowered = np.zeros((4, every.size))
        for block in blocks(every.size, _PLACES_AT_ONCE):
            if more is not None:
                own = every[rows := order[block]]
                powers = field.powers(_enlarged(own), grains[rows])
                left[rows] = more(own, (power * (self.scale / _SEEN) ** 2 for power in powers))

        def look_at(views: Iterable[View], count: int, each: int) -> None:
            with progress("Error bars", count) as advance:
                for batch in batches(views, each):
                    for view, matrix in self._covariances(batch, every, grains, part):
                        rows = view.asked
                        found[rows], whole[rows], lowered[rows] = self._conditioned(view, matrix)
                        advance(len(rows))

        look_at(self._viewer.views(order, xyz, closer=False), len(order), 4)
        roughness = lowered / np.maximum(whole + left, np.finfo(float).tiny)
        closer = self._closer_views(order, xyz, roughness)
        look_at(closer, sum(len(view.asked) for view in closer), 1)
        return np.maximum(found, 0) + left

    def _closer_views(self, order: Indices, xyz: Array, roughness: Array) -> list[View]:
        """For the places that owe most to clusters, as many as a bounded effort allows."""
        # Gains that are a little off hardly change the whole error, but they do change its parts.
        least = _MINOR[bool(self.equations.noise.correlated)] * self.whole
        while True:
            order = order[roughness[order] > least]
            views = self._viewer.views(order, xyz, closer=True)
            if len(first := list(islice(views, _MOST_CLOSER_VIEWS + 1))) <= _MOST_CLOSER_VIEWS:
                return first
            least = float(np.median(roughness[order]))

    def _covariances(
        self, views: list[View], every: Functionals, grains: Array, part: str
    ) -> Iterator[tuple[View, Array]]:
        """The prior's, of each view's stand-ins and then of what it asks."""
        field, seen = self.equations.field, part != "external"
        pairs = [(self.equations.functionals[view.rows], every[view.asked]) for view in views]
        matrices = field.of_multipoles(
            [joined_functionals([data, _enlarged(asked, seen)]) for data, asked in pairs],
            [np.append(view.grains, grains[view.asked]) for view in views],
        )
        for view, (data, asked), matrix in zip(views, pairs, matrices, strict=True):
            matrix[data.size :] /= _SEEN
            matrix[:, data.size :] /= _SEEN
            add_products(matrix, np.vstack([field.wide_rows(data), field.wide_rows(asked, part)]))
            yield view, matrix

    def _conditioned(self, view: View, matrix: Array) -> list[Array]:
        """The variances, those of the whole error, and what the clusters have taken from those."""
        count, noise = len(view.rows), self.equations.noise
        total = noise.added_to(np.array(matrix[:count, :count], order="F"), view.rows, view.white)
        factor = semidefinite_cholesky(total, keep_upper=True)
        explained = solve_lower(factor, matrix[:count, count:])
        wanted = whole = matrix.diagonal()[count:] - np.einsum("ij,ij->j", explained, explained)
        if not self.whole:
            gains = solve_lower(factor, explained, transposed=True)
            covariance = noise.added_to(np.zeros((count, count)), view.rows, view.white)
            wanted = np.einsum("ij,ij->j", gains, product(covariance, gains))
        lowered = np.sum(explained[view.grains > 0] ** 2, axis=0)
        return [squares * self.scale**2 for squares in (wanted, whole, lowered)]


def _enlarged(functionals: Functionals, kept: bool = True) -> Functionals:
    return functionals.scaled(np.full(functionals.size, _SEEN * kept))
