"""The one entry to fitting."""

from typing import Any

from .._bases.basis import Basis, checked_count
from .._bases.prior import Prior
from .._support.arrays import one_of, positive_number, whole_number
from . import regularised
from .data.chunks import Chunks, Data, Reader
from .data.runners import DaskRunner, LocalRunner
from .data.survey import survey
from .result import Fit
from .robust import scheme_named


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
    one_of(criterion, "criterion", ("gcv", "l-curve", "blocks"))
    block_size = None if block_size is None else positive_number(block_size, "block_size")
    folds = whole_number(folds, "folds", 2, 100)
    request = regularised.Request(count, damping, bound, criterion, block_size, folds)

    with Chunks(data, reader, read_files=client is None) as chunks:
        if client is None:
            runner = LocalRunner(basis, chunks, reader)
        else:
            runner = DaskRunner(basis, chunks, reader, client)
        found = runner.run(survey, "Reading")
        found.report()
        runner.points = found.points
        return regularised.solve(runner, found, prior, scheme, request)
