"""From a problem to its solution: choose, solve, look at the residuals, and repeat."""

from dataclasses import dataclass, replace

import numpy as np

from .._linalg.equations import DampedSystem, Equations
from .._support.arrays import Array
from .._support.diagnostics import warn
from .._support.runtime import require_memory
from .passes import FoldAssembly, Relief, Sums, Sweep, Weighting
from .problem import Problem
from .robust import Scheme, robust_deviation
from .selection import Choice, Selector

_MOST_PASSES = 60
# The count and the damping follow the weights for this many steps, and then stay.
_ADAPTING_STEPS = 20
# Converged: no prediction moves by a tenth of its standard deviation, or the whole solution by a
# hundredth of its own.
_SINGLE_STEP = 0.1
_OVERALL_STEP = 0.01
_SETTLED_DRIFT = 0.02
_USABLE_DRIFT = 0.3
# Steps that shrink more slowly than this call for the exactly reweighted matrix.
_STALLED = 0.7
# Residuals below this share of the data are rounding errors, never outliers.
_LEAST_SCALE = 1e-7


@dataclass(frozen=True)
class State:
    """A solution, and the equations of the latest pass, which it solves."""

    equations: Equations
    choice: Choice
    solution: Array
    weighting: Weighting
    sums: Sums
    passes: int = 0
    converged: bool = True


class Solver:
    """Robust passes keep the unweighted normal matrix and its factors, and change only the right
    side (Huber's pseudo-data). Each then costs one synthesis and its adjoint, not a new matrix.
    """

    def __init__(
        self, problem: Problem, selector: Selector, scheme: Scheme | None, sigma_is_stated: bool
    ) -> None:
        self._problem, self._selector, self._scheme = problem, selector, scheme
        data_size = np.sqrt(selector.data_squares / selector.data_count)
        self._least_scale = max(_LEAST_SCALE * data_size, float(sigma_is_stated), 1e-150)

    def start(self, equations: Equations, sums: Sums) -> State:
        choice = self._selector.choose(equations)
        solution = self._solve(equations, choice)
        return State(equations, choice, solution, Weighting(solution), sums)

    def converge(self, state: State, *, adapt: bool = True) -> State:
        """The first pass refines the solution and measures the residuals; later ones reweight."""
        weighting = state.weighting
        steps: list[float] = []
        exact = False
        for _ in range(_MOST_PASSES):
            weighting = replace(weighting, solution=state.solution)
            sums = self._problem.run(Sweep(weighting), f"Residuals, pass {state.passes + 1}")
            state = replace(state, passes=state.passes + 1)
            if self._scheme is None:
                return self._advance(state, weighting, sums, adapt, exact)
            # A pass weighs by the last one's scale, and is repeated if that proves unfit.
            scale = self._scale(sums, state.choice)
            drift = abs(np.log(scale / weighting.scale)) if weighting.scheme else 0.0
            if drift < _USABLE_DRIFT or (scale < weighting.scale and sums.clipped):
                adapting = adapt and len(steps) < _ADAPTING_STEPS
                state = self._advance(state, weighting, sums, adapting, exact)
                if weighting.scheme:
                    moved = state.equations.movement(state.solution - weighting.solution)
                    steps.append(moved / scale)
                    enough = max(_SINGLE_STEP, _OVERALL_STEP * np.sqrt(state.choice.freedom))
                    if drift < _SETTLED_DRIFT and (steps[-1] <= enough or not sums.clipped):
                        return state
                    exact = exact or (len(steps) > 3 and steps[-1] > _STALLED**2 * steps[-3])
            weighting = Weighting(state.solution, self._scheme, scale)
        warn(
            f"the robust weights did not settle in {_MOST_PASSES} passes; look for a cluster of "
            "bad data, or pass robust=False"
        )
        return replace(state, converged=False)

    def cross_validate(self, state: State, block_size: float, folds: int) -> State:
        """Choose again, by holding out spatial blocks of the robustly cleaned data."""
        size = self._problem.size
        require_memory(
            8.0 * size**2 * (folds + 6), "Cross-validation in blocks", "use criterion='gcv'"
        )
        weighting = replace(state.weighting, solution=state.solution)
        for fold in range(folds):
            work = FoldAssembly(weighting, block_size, folds, fold)
            sums = self._problem.run(work, f"Fold {fold + 1}")
            if sums.matrix is not None:
                gradient = np.asarray(sums.gradient)
                self._selector.folds.append(
                    Equations(sums.matrix, state.solution, gradient, sums.squares)
                )
        if len(self._selector.folds) < 2:
            raise ValueError(f"all data fall in one fold; use a block_size below {block_size:.3g}")
        choice = self._selector.choose(state.equations)
        self._selector.folds.clear()
        state = replace(state, choice=choice, solution=self._solve(state.equations, choice))
        return self.converge(state, adapt=False)

    def _scale(self, sums: Sums, choice: Choice) -> float:
        """The noise's robust standard deviation; the fit has taken its share from the residuals."""
        spare = max(1 - choice.freedom / self._selector.data_count, 1e-3)
        measured = robust_deviation(np.asarray(sums.histogram)) / np.sqrt(spare)
        return float(max(measured, self._least_scale))

    def _advance(
        self, state: State, weighting: Weighting, sums: Sums, adapt: bool, exact: bool
    ) -> State:
        # With no outlier there is nothing to reweight, and the fit is plain least squares.
        unscale = weighting.scheme.slope if weighting.scheme and not sums.clipped else 1.0
        gradient, squares = np.asarray(sums.gradient) * unscale, sums.squares * unscale**2
        equations = replace(
            state.equations, centre=state.solution, gradient=gradient, squares=squares
        )
        choice = self._selector.choose(equations, state.choice) if adapt else state.choice
        if exact and weighting.scheme and choice.count == state.choice.count:
            solution = self._reweighted_step(equations, choice, weighting, weighting.scheme)
        else:
            solution = self._solve(equations, choice)
        return State(equations, choice, solution, weighting, sums, state.passes)

    def _solve(self, equations: Equations, choice: Choice) -> Array:
        leading = equations.leading(choice.count)
        return self._padded(self._selector.system(leading, choice.damping).solve(leading))

    def _reweighted_step(
        self, equations: Equations, choice: Choice, weighting: Weighting, scheme: Scheme
    ) -> Array:
        """A step of iteratively reweighted least squares, which outliers of high leverage need."""
        matrix = self._problem.run(Relief(weighting), "Reweighting").matrix
        if matrix is None:
            return self._solve(equations, choice)
        np.subtract(equations.matrix, matrix, out=matrix)
        matrix /= scheme.slope
        leading = replace(equations, matrix=matrix).leading(choice.count)
        penalty = self._problem.penalty.leading(choice.count)
        return self._padded(DampedSystem(leading.matrix, penalty, choice.damping).solve(leading))

    def _padded(self, solution: Array) -> Array:
        return np.pad(solution, (0, self._problem.size - len(solution)))
