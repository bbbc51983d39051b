"""Truncation and damping, given or chosen by a criterion, as in the papers."""

from typing import Any

import numpy as np

from ..._bases.basis import Operator
from ..._bases.prior import Prior
from ..._linalg.equations import Penalty
from ..._support.diagnostics import warn
from ..data.blocks import BasisRows
from ..data.runners import LocalRunner
from ..data.survey import Survey
from ..result import Fit, attach_residuals
from ..robust import Scheme, robust_deviation
from ..surveys.choice import NEARLY_ALL, affords_matrix, prefers_survey
from ..surveys.equations import require_survey
from .data_space import KernelProblem, factored_problem
from .iteration import Iteration, Problem, State
from .model_space import DenseProblem
from .selection import Request
from .survey import SurveyProblem

__all__ = ["Request", "solve"]

# Residuals this many times the stated sigma mean that the error bars cannot be right.
_SUSPECT_MISFIT = 10.0
# So few functions are solved for as they are: that is quick, and refinement makes it more precise
# than working in data space.
_SMALL = 1000
# Beyond this many data, an eigendecomposition in data space takes minutes.
_MANY_DATA = 3000


def solve(
    runner: LocalRunner, found: Survey, prior: Prior, scheme: Scheme | None, request: Request
) -> Fit:
    """Fit the runner's basis to its data, of which `found` is the survey."""
    found.report_unequal_units()
    problem = _problem(runner, found.values, prior, request)
    iteration = Iteration(problem, scheme, found)
    state = iteration.converge(iteration.start())
    chose = bool(state.choice.curves) and request.bound is None
    if chose and request.criterion == "blocks":
        state = iteration.cross_validate(state, request.block_size or found.block_size)
    choice = state.choice
    if request.damping == 0 and (choice.damping or problem.solver == "data space"):
        warn(
            "the data do not determine all the functions, so the solution is the one of least "
            f"norm, kept stable by a damping of {choice.damping:.3g}. Use fewer functions, "
            "or leave damping at None"
        )
    if chose and found.sigma_is_stated:
        typical = robust_deviation(np.asarray(state.sums.histogram))
        if typical > _SUSPECT_MISFIT:
            warn(
                f"the residuals are {typical:.3g} times sigma, so the error bars are too small: "
                "raise sigma or leave it out, or use a basis that can follow the data"
            )
    squares = float(state.equations.misfit(state.solution))
    plain_squares = state.sums.plain_squares if state.sums.clipped else squares
    is_solved = not isinstance(problem, SurveyProblem) or problem.converged
    result = Fit(
        basis=runner.basis,
        coefficients=problem.coefficients(state.solution[: choice.count]),
        damping=choice.damping,
        curves=choice.curves,
        data_count=found.values,
        degrees_of_freedom=float(choice.freedom),
        misfit=float(np.sqrt(plain_squares / found.values)),
        noise_scale=_noise_scale(state, squares, found),
        robust=scheme.name if scheme else None,
        passes=state.passes,
        converged=state.converged and is_solved,
        solver=problem.solver,
        _kind=found.kind,
        _root_source=problem.covariance_root(state.equations, choice),
    )
    if runner.chunks.in_memory:
        attach_residuals(
            result, runner.chunks.given, lambda _, errors: state.weighting.weights(errors)
        )
    return result


def _problem(runner: LocalRunner, data_count: int, prior: Prior, request: Request) -> Problem[Any]:
    """The cheapest form of the problem that can do what is asked."""
    if survey := _survey_problem(runner, data_count, prior, request):
        return survey
    basis, asked = Operator(runner.basis), request.solver
    truncates = basis.ranked and request.count is None and prior is None and request.bound is None
    if truncates and asked != "data space":
        size = min(basis.useful_size, data_count)
    else:
        size = request.count or max(basis.useful_size, min(basis.size, _SMALL))
        is_square = asked != "dense" and (asked or size >= NEARLY_ALL * data_count)
        if is_square and request.has_one_factor and data_count > _MANY_DATA:
            return KernelProblem(runner, size, prior, data_count, request)
        if is_square and (asked or size > max(data_count, _SMALL)):
            return factored_problem(runner, size, prior, data_count, request)
    rows = BasisRows(runner, size, data_count)
    return DenseProblem(rows, Penalty(basis.penalty(prior, size)), data_count, request, truncates)


def _survey_problem(
    runner: LocalRunner, data_count: int, prior: Prior, request: Request
) -> SurveyProblem | None:
    basis, is_asked = runner.basis, request.solver == "iterative"
    if not is_asked and (request.solver or not prefers_survey(basis, data_count)):
        return None
    if request.may_iterate(basis, prior):
        require_survey(basis.size, data_count)
        penalty = Operator(basis).penalty(prior, basis.size)
        if penalty.ndim == 1 and (penalty > 0).all():
            problem = SurveyProblem(runner, penalty, request)
            is_slow = problem.is_nearly_exact and affords_matrix(basis, data_count)
            return problem if is_asked or not is_slow else None
    if is_asked:
        raise ValueError(
            "with damping, the iterative solver needs wavelets or point masses, their default "
            "penalty or a spectrum, and no count, bound, blocks or damping of 0; leave "
            "solver at None"
        )
    return None


def _noise_scale(state: State[Any], squares: float, found: Survey) -> float | None:
    if found.sigma_is_stated:
        scheme = state.weighting.scheme
        return float(np.sqrt(scheme.variance)) if scheme and state.sums.clipped else 1.0
    spare = found.values - state.choice.freedom
    return float(np.sqrt(squares / spare)) if spare >= 0.5 else None
