"""Choosing the count and the damping."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import brentq

from .._linalg import criteria
from .._linalg.equations import DampedSystem, Equations, Penalty
from .._linalg.paths import CountPath, DampingPath, Trace
from .._support.arrays import Array, frozen

# Misfits are known no better than these shares of the squares at the centre, and of the data's.
_MISFIT_ROUNDING = 1e-14
_DATA_ROUNDING = 1e-30
# A choice stands while its score is within this many degrees of freedom's worth of the best.
_HYSTERESIS = 2.0
_RESCUE_DAMPING = 1e-13


@dataclass(frozen=True, repr=False)
class Curve:
    """How a count or a damping was chosen: the candidates `values`, and for each its figures."""

    parameter: str
    """"count" or "damping"."""
    criterion: str
    """"gcv", "l-curve", "blocks" or "bound"."""
    values: Array
    score: Array
    """What the criterion minimises."""
    residual_norm: Array
    """Of the residuals divided by their sigma."""
    solution_norm: Array
    """The square root of the penalty."""
    chosen: float

    def __repr__(self) -> str:
        return (
            f"Curve({self.parameter} {self.chosen:.4g} by {self.criterion}, "
            f"among {len(self.values)} candidates)"
        )


@dataclass(frozen=True)
class Choice:
    count: int
    damping: float
    freedom: float
    curves: tuple[Curve, ...] = ()


@dataclass
class Selector:
    """Fills in a count or a damping left at None, keeping factorisations between calls.

    Every call must bring equations with the same matrix.
    """

    penalty: Penalty
    data_count: int
    data_squares: float
    count: int | None
    damping: float | None
    criterion: str
    bound: float | None
    folds: list[Equations] = field(default_factory=list)
    _counts: CountPath | None = None
    _dampings: tuple[int, DampingPath] | None = None
    _system: DampedSystem | None = None
    _singular: dict[int, bool] = field(default_factory=dict)

    def choose(self, equations: Equations, last: Choice | None = None) -> Choice:
        count, curves = self.count, []
        if count is None:
            curves.append(self._choose_count(equations, last))
            count = int(curves[0].chosen)
        equations = equations.leading(count)
        if self.damping is None:
            curve, freedom = self._choose_damping(equations, last)
            return Choice(count, curve.chosen, freedom, (*curves, curve))
        damping = self.damping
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
            known = DampedSystem(equations.matrix, self.penalty.leading(count), damping)
            self._system = known
        return known

    def _is_singular(self, equations: Equations) -> bool:
        count = len(equations.centre)
        if count not in self._singular:
            too_many = count > self.data_count
            self._singular[count] = too_many or self.system(equations, 0.0).is_singular()
        return self._singular[count]

    def _floored(self, trace: Trace, equations: Equations) -> tuple[Trace, float]:
        floor = _MISFIT_ROUNDING * equations.squares + _DATA_ROUNDING * self.data_squares
        floor += np.finfo(np.float64).tiny
        return replace(trace, misfit=np.maximum(trace.misfit, floor)), floor

    def _choose_count(self, equations: Equations, last: Choice | None) -> Curve:
        if self._counts is None:
            self._counts = CountPath(equations.matrix, self.penalty, self.damping or 0.0)
        trace, floor = self._floored(self._counts.trace(equations), equations)
        if self.folds:
            score = criteria.held_out_counts(self.folds, self.penalty, self._counts)
        elif self.criterion == "l-curve":
            score = criteria.l_curve(trace, ascending=False)
        else:
            score = criteria.generalised_cross_validation(trace, self.data_count, floor)
        return self._curve(
            "count", trace, score, self._best(trace, score, last.count if last else None)
        )

    def _choose_damping(self, equations: Equations, last: Choice | None) -> tuple[Curve, float]:
        count = len(equations.centre)
        if self._dampings is None or self._dampings[0] != count:
            self._dampings = count, DampingPath(equations.matrix, self.penalty.leading(count))
        path = self._dampings[1]
        if self.bound is not None:
            return self._meet_bound(path, equations, self.bound)
        trace, floor = self._floored(path.trace(equations), equations)
        if self.folds:
            folds = [fold.leading(count) for fold in self.folds]
            score = criteria.held_out_dampings(folds, self.penalty.leading(count), trace.values)
        elif self.criterion == "l-curve":
            score = criteria.l_curve(trace, ascending=True)
        else:
            score = criteria.generalised_cross_validation(trace, self.data_count, floor)
        best = self._best(trace, score, last.damping if last else None)
        # Damping that changes nothing, or that exact data do not need, is applied as none.
        negligible = trace.freedom[best] > count - 1e-3 or best == 0 or trace.misfit[0] <= floor
        if negligible and count < self.data_count and not self._is_singular(equations):
            return replace(self._curve("damping", trace, score, 0), chosen=0.0), count
        return self._curve("damping", trace, score, best), float(trace.freedom[best])

    def _meet_bound(
        self, path: DampingPath, equations: Equations, bound: float
    ) -> tuple[Curve, float]:
        """The bounded extremal problem: the least damping that keeps the norm within the bound."""

        def excess(exponent: float) -> float:
            return float(np.sqrt(path.trace(equations, np.exp([exponent])).penalty[0]) - bound)

        lowest, highest = np.log(path.values[0]), np.log(path.values[-1]) + 60
        if excess(highest) > 0:
            raise ValueError(f"bound = {bound:g} is too small to be met; check its units")
        binds = excess(lowest) > 0
        damping = float(np.exp(brentq(excess, lowest, highest, xtol=1e-13) if binds else lowest))
        freedom = float(path.trace(equations, np.array([damping])).freedom[0])
        if not binds and not self._is_singular(equations):
            damping, freedom = 0.0, len(equations.centre)
        trace, _ = self._floored(path.trace(equations), equations)
        curve = self._curve("damping", trace, np.abs(np.sqrt(trace.penalty) - bound), 0)
        return replace(curve, criterion="bound", chosen=damping), freedom

    def _best(self, trace: Trace, score: Array, last: float | None) -> int:
        """The lowest score; but the last choice if it is about as good, so that passes settle."""
        best = int(np.argmin(score))
        for kept in np.flatnonzero(trace.values == last):
            if score[kept] <= score[best] + abs(score[best]) * _HYSTERESIS / self.data_count:
                return int(kept)
        return best

    def _curve(self, parameter: str, trace: Trace, score: Array, best: int) -> Curve:
        norms = np.sqrt(trace.misfit), np.sqrt(np.maximum(trace.penalty, 0))
        columns = (frozen(np.array(column)) for column in (trace.values, score, *norms))
        values, score, residual_norm, solution_norm = columns
        chosen = float(trace.values[best])
        return Curve(parameter, self.criterion, values, score, residual_norm, solution_norm, chosen)
