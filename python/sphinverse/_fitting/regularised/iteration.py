"""From a problem to its solution: choose, solve, look at the residuals, and repeat."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from ..._linalg.equations import Equations
from ..._linalg.kernel import KernelEquations
from ..._support.arrays import Array
from ..._support.diagnostics import warn
from ..data.passes import Sums, Weighting
from ..data.survey import Survey
from ..robust import Scheme, robust_deviation
from ..roots import Root
from .selection import Choice

E = TypeVar("E", bound=Equations | KernelEquations)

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


class Problem(Protocol[E]):
    """Each kind of problem supplies its own equations, selection, solution and covariance."""

    solver: str

    @property
    def first(self) -> E:
        """The equations of the plain data, about zero."""

    def sweep(self, weighting: Weighting, label: str) -> tuple[E, Sums]:
        """A pass over the data: the equations about a solution, and its residuals' statistics."""

    def choose(self, equations: E, last: Choice | None) -> Choice: ...
    def choose_by_blocks(self, equations: E, weighting: Weighting, side: float) -> Choice: ...
    def solve(self, equations: E, choice: Choice) -> Array: ...
    def solve_reweighted(self, equations: E, choice: Choice, weighting: Weighting) -> Array:
        """A step of iteratively reweighted least squares, which outliers of high leverage need."""

    def coefficients(self, solution: Array) -> Array: ...
    def covariance_root(self, equations: E, choice: Choice) -> Callable[[], Root]:
        """What computes R, with R Rᵀ the coefficients' covariance for unit noise."""


@dataclass(frozen=True)
class State(Generic[E]):
    """A solution, and the equations of the latest pass, which it solves."""

    equations: E
    choice: Choice
    solution: Array
    weighting: Weighting
    sums: Sums
    passes: int = 0
    converged: bool = True


class Iteration(Generic[E]):
    def __init__(self, problem: Problem[E], scheme: Scheme | None, found: Survey) -> None:
        self._problem, self._scheme, self._data_count = problem, scheme, found.values
        data_size = np.sqrt(problem.first.squares / found.values)
        self._least_scale = max(_LEAST_SCALE * data_size, float(found.sigma_is_stated), 1e-150)

    def start(self) -> State[E]:
        equations = self._problem.first
        choice = self._problem.choose(equations, None)
        solution = self._problem.solve(equations, choice)
        return State(equations, choice, solution, Weighting(solution), Sums())

    def converge(self, state: State[E], *, adapt: bool = True) -> State[E]:
        """The first pass refines the solution and measures the residuals; later ones reweight."""
        weighting = state.weighting
        steps: list[float] = []
        exact = False
        for _ in range(_MOST_PASSES):
            weighting = replace(weighting, solution=state.solution)
            equations, sums = self._problem.sweep(weighting, f"Residuals, pass {state.passes + 1}")
            state = replace(state, passes=state.passes + 1)
            swept = replace(state, equations=equations, weighting=weighting, sums=sums)
            if self._scheme is None:
                return self._advance(swept, adapt, exact)
            # A pass weighs by the last one's scale, and is repeated if that proves unfit.
            scale = self._scale(sums, state.choice)
            drift = abs(np.log(scale / weighting.scale)) if weighting.scheme else 0.0
            if drift < _USABLE_DRIFT or (scale < weighting.scale and sums.clipped):
                adapting = adapt and len(steps) < _ADAPTING_STEPS
                state = self._advance(swept, adapting, exact)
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

    def cross_validate(self, state: State[E], block_size: float) -> State[E]:
        """Choose again, by holding out spatial blocks of the robustly cleaned data."""
        weighting = replace(state.weighting, solution=state.solution)
        choice = self._problem.choose_by_blocks(state.equations, weighting, block_size)
        solution = self._problem.solve(state.equations, choice)
        return self.converge(replace(state, choice=choice, solution=solution), adapt=False)

    def _scale(self, sums: Sums, choice: Choice) -> float:
        """The noise's robust standard deviation; the fit has taken its share from the residuals."""
        spare = max(1 - choice.freedom / self._data_count, 1e-3)
        measured = robust_deviation(np.asarray(sums.histogram)) / np.sqrt(spare)
        return float(max(measured, self._least_scale))

    def _advance(self, state: State[E], adapt: bool, exact: bool) -> State[E]:
        problem, equations = self._problem, state.equations
        choice = problem.choose(equations, state.choice) if adapt else state.choice
        if exact and choice.count == state.choice.count:
            solution = problem.solve_reweighted(equations, choice, state.weighting)
        else:
            solution = problem.solve(equations, choice)
        return replace(state, choice=choice, solution=solution, converged=True)
