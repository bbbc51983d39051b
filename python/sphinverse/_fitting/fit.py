"""The one entry to fitting."""

from dataclasses import dataclass
from typing import Any

from .._bases.basis import Basis, checked_count
from .._bases.families import is_spectrum
from .._bases.prior import Prior
from .._support.arrays import one_of, positive_number, whole_number
from . import bayesian, intensity, judging, regularised
from .data.chunks import Chunks, Data, Reader
from .data.runners import DaskRunner, LocalRunner
from .data.survey import Survey, survey
from .result import Fit, attach_checks
from .robust import Scheme, scheme_named
from .surveys.choice import affordable

CRITERIA = ("evidence", "gcv", "l-curve", "blocks")


def fit(
    basis: Basis,
    data: Data,
    *,
    count: int | None = None,
    damping: float | None = None,
    robust: bool | str | None = "huber",
    prior: Prior = None,
    bound: float | None = None,
    criterion: str | None = None,
    block_size: float | None = None,
    folds: int = 5,
    reader: Reader | None = None,
    client: Any = None,
    noise: Any = None,
    solver: str | None = None,
) -> Fit:
    """Fit a basis to data.

    By default the fit is Bayesian. It learns the field's spectrum and the noise, with its
    correlation along tracks, by the evidence. `count`, `damping`, `bound` or another `criterion`
    asks for truncation and damping instead, which minimise
    Σ (residual / sigma)² + damping · penalty.

    Parameters
    ----------
    basis : Basis
    data : Observations, file name, or a list or iterator of them
        Data sets may hold different quantities. Files and iterators are taken one chunk at a time,
        in memory that does not grow with the data, unless the functions are about as many.
    count : int, optional
        How many leading functions to use. For a Slepian basis without `prior` or `bound`, the
        criterion chooses it; otherwise all are used.
    damping : float, optional
        The weight of the penalty; 0 for none. The criterion chooses it, after the count.
    robust : {"huber", "inverse_residual"} or bool
        Outliers lose weight as 1/|r| (Huber; the default) or as 1/r² (Plattner and Simons 2017,
        eq. 88). That starts at 3 robust standard deviations in a Bayesian fit, and otherwise at
        1.5. False gives every value its full weight.
    prior : optional
        "kaula", or a spectrum of the potential: an array from degree 0, a function of the degree,
        or the `spectrum` of another fit. It fixes the shape; its size stands unless the data reject
        it. Other priors are penalties, for damping: a Region, over which the squared potential is
        integrated; "outside", for the complement of a Slepian basis's own; and those that wavelets
        list. The default penalty is the sum of the squared coefficients.
    bound : float, optional
        In place of `damping`: the best fit whose square root of the penalty is at most this.
    criterion : {"evidence", "gcv", "l-curve", "blocks"}, optional
        The marginal likelihood, generalised cross-validation, the corner of the L-curve, or
        cross-validation in spatial blocks. By default the first, but "gcv" where `count`,
        `damping`, `bound` or a penalty is given.
    block_size : float, optional
        Side of those blocks in degrees; by default the data span about 200.
    folds : int
        The number of groups of blocks, each held out in turn.
    reader : callable, optional
        Turns a file name into Observations; `read_observations` by default.
    client : dask.distributed.Client, optional
        Its workers build the partial sums of each chunk.
    noise : Noise, "white", float, array_like, or a list with one for each data set, optional
        For a Bayesian fit, what is known of the noise. "white" leaves only its level to be learned,
        and a number states that too. A matrix is the covariance of `values.ravel()`.
    solver : {"dense", "data space", "iterative"}, optional
        By default the quickest that fits in memory. "iterative" needs no matrix. It is for
        wavelets and point masses, and in a Bayesian fit for a `HarmonicBasis` with data at all
        longitudes.

    Returns
    -------
    Fit
        The model, with its error bars and the choices that were made.

    Raises
    ------
    TypeError, ValueError
        If an argument is of the wrong kind or out of range, or the data do not suit the basis.
    MemoryError
        If the fit would not fit in memory.

    Warns
    -----
    SphinverseWarning
        For each check of `Fit.report` that fails.

    Examples
    --------
    >>> import numpy as np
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
    is_steered = (count, damping, bound) != (None, None, None)
    is_damped = is_steered or not is_spectrum(prior)
    criterion = one_of(criterion or ("gcv" if is_damped else "evidence"), "criterion", CRITERIA)
    if criterion == "evidence" and is_damped:
        raise ValueError(
            "the evidence learns a prior, in place of count, damping, bound or a penalty; leave "
            "those out, or leave criterion at None"
        )
    if criterion != "evidence" and noise is not None:
        raise ValueError(
            "models of the noise belong to the Bayesian fit; leave out count, damping, bound, "
            "criterion and any penalty, or describe the noise by the observations' sigma"
        )
    solver = None if solver is None else one_of(solver, "solver", bayesian.SOLVERS)
    block_size = None if block_size is None else positive_number(block_size, "block_size")
    folds = whole_number(folds, "folds", 2, 100)
    request = regularised.Request(count, damping, bound, criterion, block_size, folds, solver)

    with Chunks(data, reader, read_files=client is None) as chunks:

        def runner_for(functions: Basis) -> LocalRunner:
            if client is None:
                return LocalRunner(functions, chunks, reader)
            return DaskRunner(functions, chunks, reader, client)

        runner = runner_for(basis)
        found = runner.run(survey, "Reading")
        found.report()
        if solver is None and count is None:
            may_iterate = criterion == "evidence" or request.may_iterate(basis, prior)
            chosen = affordable(basis, found.values, may_iterate=may_iterate)
            runner = runner if chosen is basis else runner_for(chosen)
        runner.points = found.points
        method = _Method(prior, scheme, request, noise)
        result, findings = intensity.iterate(method, runner, found)
        attach_checks(result, judging.checks(result, runner, findings, is_steered))
    return result


@dataclass(frozen=True)
class _Method:
    prior: Prior
    scheme: Scheme | None
    request: regularised.Request
    noise: Any

    def __call__(self, runner: LocalRunner, found: Survey) -> tuple[Fit, bayesian.Findings | None]:
        if self.request.criterion != "evidence":
            return regularised.solve(runner, found, self.prior, self.scheme, self.request), None
        return bayesian.solve(
            runner, found, self.prior, self.scheme, self.noise, self.request.solver
        )
