"""Choosing the count and the damping."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._bases.basis import Basis
from ..._bases.prior import Prior
from ..._bases.random_field import is_local
from ..._linalg import criteria
from ..._linalg.equations import DampedSystem, Equations, Penalty
from ..._linalg.filters import Diagonalised, Trace
from ..._linalg.paths import DampingPath
from ..._linalg.truncation import CountPath
from ..._support.arrays import Array, frozen
from ..result import Curve
from ..surveys.choice import has_diagonal_penalty

# Misfits are known no better than these shares of the squares at the centre, and of the data's.
_MISFIT_ROUNDING = 1e-14
_DATA_ROUNDING = 1e-30
# A choice stands while its score is within this many degrees of freedom's worth of the best.
_HYSTERESIS = 2.0
_RESCUE_DAMPING = 1e-13


@dataclass(frozen=True)
class Request:
    """The arguments of `fit` that say how to regularise, once checked."""

    count: int | None
    damping: float | None
    bound: float | None
    criterion: str
    block_size: float | None
    folds: int
    solver: str | None = None

    @property
    def has_one_factor(self) -> bool:
        """A bound and held-out blocks need every damping exactly, which one factorisation lacks."""
        return self.bound is None and self.damping != 0 and self.criterion != "blocks"

    def may_iterate(self, basis: Basis, prior: Prior) -> bool:
        whole = self.count in (None, basis.size)
        return (
            self.has_one_factor and whole and is_local(basis) and has_diagonal_penalty(basis, prior)
        )


@dataclass(frozen=True)
class Choice:
    count: int
    damping: float
    freedom: float
    curves: tuple[Curve, ...] = ()


@dataclass(frozen=True)
class Judge:
    """Scores candidates by the criterion that was asked for."""

    request: Request
    data_count: int
    data_squares: float

    def floor(self, squares: float) -> float:
        """The least misfit that can be told from zero, about a centre with these squares."""
        floor = _MISFIT_ROUNDING * squares + _DATA_ROUNDING * self.data_squares
        return floor + float(np.finfo(np.float64).tiny)

    def scored(self, parameter: str, trace: Trace, squares: float) -> tuple[Trace, Array]:
        trace = replace(trace, misfit=np.maximum(trace.misfit, floor := self.floor(squares)))
        if self.request.bound is not None:
            return trace, np.abs(np.sqrt(trace.penalty) - self.request.bound)
        if self.request.criterion == "l-curve":
            return trace, criteria.l_curve(trace, ascending=parameter == "damping")
        return trace, criteria.generalised_cross_validation(trace, self.data_count, floor)

    def best(self, trace: Trace, score: Array, last: float | None) -> int:
        """The lowest score; but the last choice if it is about as good, so that passes settle."""
        best = int(np.argmin(score))
        for kept in np.flatnonzero(trace.values == last):
            if score[kept] <= score[best] + abs(score[best]) * _HYSTERESIS / self.data_count:
                return int(kept)
        return best

    def curve(self, parameter: str, trace: Trace, score: Array, best: int) -> Curve:
        norms = np.sqrt(trace.misfit), np.sqrt(np.maximum(trace.penalty, 0))
        columns = (frozen(np.array(column)) for column in (trace.values, score, *norms))
        values, score, residual_norm, solution_norm = columns
        criterion = self.request.criterion if self.request.bound is None else "bound"
        chosen = float(trace.values[best])
        return Curve(parameter, criterion, values, score, residual_norm, solution_norm, chosen)


class Selector:
    """Fills in a count or a damping left at None, keeping factorisations between calls.

    Every call must bring equations with the same matrix.
    """

    def __init__(self, request: Request, data_count: int, squares: float, penalty: Penalty) -> None:
        self.request, self.data_count, self.penalty = request, data_count, penalty
        self._judge = Judge(request, data_count, squares)
        self._counts: CountPath | None = None
        self._dampings: tuple[int, DampingPath] | None = None
        self._system: DampedSystem | None = None
        self._singular: dict[int, bool] = {}

    def choose(
        self, equations: Equations, last: Choice | None, folds: Sequence[Equations] = ()
    ) -> Choice:
        """With `folds`, by holding out each in turn."""
        count, damping, curves = self.request.count, self.request.damping, []
        if count is None:
            curves.append(self._choose_count(equations, last, list(folds)))
            count = int(curves[0].chosen)
        equations = equations.leading(count)
        if damping is None:
            held_out = [fold.leading(count) for fold in folds]
            curve, freedom = self._choose_damping(equations, last, held_out)
            return Choice(count, curve.chosen, freedom, (*curves, curve))
        if damping == 0 and self._is_singular(equations):
            damping = _RESCUE_DAMPING * self.penalty.leading(count).balance(equations.matrix)
        if last is not None and (last.count, last.damping) == (count, damping):
            return replace(last, curves=tuple(curves))
        freedom = self.system(equations, damping).degrees_of_freedom()
        return Choice(count, damping, freedom, tuple(curves))

    def system(self, equations: Equations, damping: float) -> DampedSystem:
        """The factored system of equations that are already cut to the count."""
        count, known = len(equations.centre), self._system
        if known is None or (len(known.matrix), known.damping) != (count, damping):
            self._system = known = None  # Frees the old factor first.
            self._system = known = self.factored(equations.matrix, damping)
        return known

    def factored(self, matrix: Array, damping: float) -> DampedSystem:
        """A chosen damping is applied with the same ridge with which it was chosen."""
        ridge = self._dampings[1].ridge if self._dampings and damping else 0.0
        return DampedSystem(matrix, self.penalty.leading(len(matrix)), damping, ridge)

    def _is_singular(self, equations: Equations) -> bool:
        count = len(equations.centre)
        if count not in self._singular:
            too_many = count > self.data_count
            self._singular[count] = too_many or self.system(equations, 0.0).is_singular()
        return self._singular[count]

    def _choose_count(
        self, equations: Equations, last: Choice | None, folds: list[Equations]
    ) -> Curve:
        if self._counts is None:
            self._counts = CountPath(equations.matrix, self.penalty, self.request.damping or 0.0)
        trace, score = self._judge.scored("count", self._counts.trace(equations), equations.squares)
        if folds:
            score = criteria.held_out_counts(folds, self.penalty, self._counts)
        best = self._judge.best(trace, score, last.count if last else None)
        return self._judge.curve("count", trace, score, best)

    def _choose_damping(
        self, equations: Equations, last: Choice | None, folds: list[Equations]
    ) -> tuple[Curve, float]:
        count, judge = len(equations.centre), self._judge
        if self._dampings is None or self._dampings[0] != count:
            self._dampings = count, DampingPath(equations.matrix, self.penalty.leading(count))
        path = self._dampings[1]
        diagonal = path.diagonalised(equations)
        trace, score = judge.scored("damping", diagonal.trace(path.values), equations.squares)
        if (bound := self.request.bound) is not None:
            damping, freedom = self._meet_bound(diagonal, path.values, equations, bound)
            return replace(judge.curve("damping", trace, score, 0), chosen=damping), freedom
        if folds:
            score = criteria.held_out_dampings(folds, self.penalty.leading(count), trace.values)
        best = judge.best(trace, score, last.damping if last else None)
        # Damping that changes nothing, or that exact data do not need, is applied as none.
        exact = trace.misfit[0] <= judge.floor(equations.squares)
        negligible = trace.freedom[best] > count - 1e-3 or best == 0 or exact
        if negligible and count < self.data_count and not self._is_singular(equations):
            return replace(judge.curve("damping", trace, score, 0), chosen=0.0), count
        return judge.curve("damping", trace, score, best), float(trace.freedom[best])

    def _meet_bound(
        self, diagonal: Diagonalised, dampings: Array, equations: Equations, bound: float
    ) -> tuple[float, float]:
        """The damping that keeps the norm within the bound, and its degrees of freedom."""
        damping = diagonal.damping_for(bound, float(dampings[0]), dampings[-1] * np.exp(60))
        if damping == dampings[0] and not self._is_singular(equations):
            return 0.0, len(equations.centre)
        return damping, float(diagonal.trace(damping).freedom)
