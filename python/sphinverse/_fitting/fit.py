"""The one entry to fitting."""

from typing import Any

import numpy as np

from .._bases.basis import Basis, checked_count
from .._bases.prior import Prior
from .._fields.observations import Observations, deviations
from .._linalg.equations import Equations
from .._support.arrays import Array, frozen, one_of, positive_number, whole_number
from .._support.diagnostics import warn
from .chunks import Chunks, Data, Reader
from .data_space import DataSpaceProblem
from .dual import DualProblem, DualRoot, DualSelector, DualSolver
from .iteration import Solver, State
from .passes import Assembly, Sums, Weighting
from .problem import BasisProblem, Problem
from .result import Fit
from .robust import robust_deviation, scheme_named
from .runners import DaskRunner, LocalRunner
from .selection import Selector
from .survey import Survey, survey
from .uncertainty import PendingRoot

# Residuals this many times the stated sigma mean that the error bars cannot be right.
_SUSPECT_MISFIT = 10.0
# So few functions are solved for as they are: that is quick, and refinement makes it more precise
# than working in data space.
_SMALL = 1000
# Beyond this many data, an eigendecomposition in data space takes minutes; see dual.py.
_MANY_DATA = 3000
# The same holds for almost as many functions, such as one mass under each distinct site.
_NEARLY_ALL = 0.9


def fit(
    basis: Basis,
    data: Data,
    *,
    count: int | None = None,
    damping: float | None = None,
    robust: bool | str | None = "huber",
    prior: Prior = None,
    bound: float | None = None,
    criterion: str = "gcv",
    block_size: float | None = None,
    folds: int = 5,
    reader: Reader | None = None,
    client: Any = None,
) -> Fit:
    """Fit a basis to data: minimise Σ (residual / sigma)² + damping · penalty.

    Parameters
    ----------
    basis : Basis
    data : Observations, file name, or a list or iterator of them
        Data sets may hold different quantities. Files and iterators are taken one chunk at a time,
        in memory that does not grow with the data.
    count : int, optional
        How many leading functions to use. For a Slepian basis without `prior` or `bound` it is
        chosen from the data; otherwise all are used.
    damping : float, optional
        The weight of the penalty; 0 for none. Chosen from the data, after the count.
    robust : {"huber", "inverse_residual"} or bool
        Reweight the residuals beyond 1.5 robust standard deviations by 1/|r| (Huber; the default)
        or by 1/r² (Plattner and Simons 2017, eq. 88). False gives plain least squares.
    prior : optional
        The penalty. By default the sum of the squared coefficients. Harmonic and Slepian bases also
        take "kaula"; a spectrum of the potential, as an array or a function of the degree; a
        Region, over which the squared potential is integrated; and for Slepian bases "outside",
        the complement of their own. Other bases list theirs.
    bound : float, optional
        In place of `damping`: the best fit whose square root of the penalty is at most this.
    criterion : {"gcv", "l-curve", "blocks"}
        Generalised cross-validation, the corner of the L-curve, or cross-validation in spatial
        blocks, which suits clustered data and correlated noise.
    block_size : float, optional
        Side of those blocks in degrees; by default the data span about 200.
    folds : int
        The number of groups of blocks, each held out in turn.
    reader : callable, optional
        Turns a file name into Observations; `read_observations` by default.
    client : dask.distributed.Client, optional
        Its workers build the partial sums of each chunk.

    Examples
    --------
    >>> import sphinverse as sv
    >>> points = sv.Belt(lat_min=-90, lat_max=90).random_points(50, radius=1.0, rng=0)
    >>> data = sv.Observations(points, "potential", np.sin(np.radians(points.lat)))
    >>> model = sv.fit(sv.HarmonicBasis(degree=2, radius=1.0), data).model
    >>> float(model.evaluate(sv.Points(lon=0, lat=30, radius=1.0))[0].round(9))
    0.5
    """
    if not isinstance(basis, Basis):
        raise TypeError(f"the first argument must be a basis, not {type(basis).__name__}")
    scheme = scheme_named(robust)
    count = None if count is None else checked_count(count, basis.size)
    damping = None if damping is None else positive_number(damping, "damping", or_zero=True)
    bound = None if bound is None else positive_number(bound, "bound")
    if damping is not None and bound is not None:
        raise ValueError("give damping or bound, not both: the bound determines the damping")
    one_of(criterion, "criterion", ("gcv", "l-curve", "blocks"))
    block_size = None if block_size is None else positive_number(block_size, "block_size")
    folds = whole_number(folds, "folds", 2, 100)

    with Chunks(data, reader, read_files=client is None) as chunks:
        if client is None:
            runner = LocalRunner(basis, chunks, reader)
        else:
            runner = DaskRunner(basis, chunks, reader, client)
        found = runner.run(survey, "Reading")
        found.report()
        runner.points = found.points

        truncates = count is None and basis._ranked and prior is None and bound is None
        # A bound and held-out blocks need every damping exactly, which the dual form lacks.
        dual = bound is None and damping != 0 and criterion != "blocks"
        problem = _problem(runner, count, prior, found.values, damping, truncates, dual)
        if isinstance(problem, DualProblem):
            equations, sums = problem.start()
        else:
            equations, sums = _assemble(problem)
        chooser, iterator = (
            (DualSelector, DualSolver) if isinstance(problem, DualProblem) else (Selector, Solver)
        )
        fixed = None if truncates else problem.size
        selector = chooser(
            problem.penalty, found.values, sums.squares, fixed, damping, criterion, bound
        )
        solver = iterator(problem, selector, scheme, found.sigma_is_stated)
        state = solver.converge(solver.start(equations, sums))
        if criterion == "blocks" and state.choice.curves and bound is None:
            state = solver.cross_validate(state, block_size or found.block_size, folds)
    if damping == 0 and (state.choice.damping or isinstance(problem, DataSpaceProblem)):
        warn(
            "the data do not determine all the functions, so the solution is the one of least "
            f"norm, kept stable by a damping of {state.choice.damping:.3g}. Use fewer functions, "
            "or leave damping at None"
        )

    result = _result(basis, problem, selector, state, found, scheme.name if scheme else None)
    if chunks.in_memory:
        _attach_residuals(result, data, state.weighting)
    return result


def _problem(
    runner: LocalRunner,
    count: int | None,
    prior: Prior,
    data_count: int,
    damping: float | None,
    truncates: bool,
    dual: bool,
) -> Problem:
    basis = runner.basis
    if truncates:
        return BasisProblem(runner, min(basis._useful_size, data_count), prior, data_count)
    size = count or max(basis._useful_size, min(basis.size, _SMALL))
    if dual and data_count > _MANY_DATA and size >= _NEARLY_ALL * data_count:
        return DualProblem(basis, size, prior, runner.data_sets(), data_count, damping)
    if size > max(data_count, _SMALL):
        return DataSpaceProblem(basis, size, prior, runner.data_sets(), data_count)
    return BasisProblem(runner, size, prior, data_count)


def _assemble(problem: Problem) -> tuple[Equations, Sums]:
    sums = problem.run(Assembly(), "Normal equations")
    if sums.matrix is None or not np.isfinite(sums.squares + np.trace(sums.matrix)):
        raise ValueError("the weighted data or rows overflow; check sigma and the radii")
    if not np.trace(sums.matrix) > 0:
        raise ValueError("the data do not depend on any function of the basis")
    zero = np.zeros(problem.size)
    return Equations(sums.matrix, zero, np.asarray(sums.gradient), sums.squares), sums


def _result(
    basis: Basis,
    problem: Problem,
    selector: Selector,
    state: State,
    found: Survey,
    robust: str | None,
) -> Fit:
    choice, clipped = state.choice, state.sums.clipped
    coefficients = problem.lift(state.solution[: choice.count])
    system = selector.system(state.equations.leading(choice.count), choice.damping)
    lift = problem.lift if isinstance(problem, DataSpaceProblem | DualProblem) else None
    root = DualRoot if isinstance(problem, DualProblem) else PendingRoot
    squares = float(state.equations.misfit(state.solution))
    spare = found.values - choice.freedom
    noise_scale = float(np.sqrt(squares / spare)) if spare >= 0.5 else None
    if found.sigma_is_stated:
        scheme = state.weighting.scheme
        noise_scale = float(np.sqrt(scheme.variance)) if scheme and clipped else 1.0
        typical = robust_deviation(np.asarray(state.sums.histogram))
        if typical > _SUSPECT_MISFIT and choice.curves and selector.bound is None:
            warn(
                f"the residuals are {typical:.3g} times sigma, so the error bars are too small: "
                "raise sigma or leave it out, or use a basis that can follow the data"
            )
    return Fit(
        basis=basis,
        coefficients=coefficients,
        damping=choice.damping,
        curves=choice.curves,
        data_count=found.values,
        degrees_of_freedom=float(choice.freedom),
        misfit=float(np.sqrt((state.sums.plain_squares if clipped else squares) / found.values)),
        noise_scale=noise_scale,
        robust=robust,
        passes=state.passes,
        converged=state.converged,
        _kind=next(iter(found.kinds)) if len(found.kinds) == 1 else None,
        _residuals=None,
        _weights=None,
        _root_source=root(system, len(coefficients), lift),
    )


def _attach_residuals(result: Fit, data: Any, weighting: Weighting) -> None:
    def of(chunk: Observations) -> tuple[Array, Array]:
        residuals = chunk.values - result.predict(chunk)
        weights = np.where(np.isnan(residuals), 0.0, 1.0)
        if weighting.scheme is not None:
            standard = np.nan_to_num(residuals / deviations(chunk))
            weights *= weighting.scheme.weights(standard, weighting.scale)
        return frozen(residuals), frozen(weights)

    single = isinstance(data, Observations)
    residuals, weights = of(data) if single else zip(*map(of, data), strict=True)
    result._set(_residuals=residuals, _weights=weights)
