"""Recovering an induced susceptibility of known support (Gerhards 2015, section 4)."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from .._fields.observations import Observations
from .._fitting.data.chunks import Data, load
from .._geometry.points import Points
from .._geometry.regions import Region, require_region
from .._support.arrays import positive_number, whole_number
from .._support.diagnostics import warn
from ._centres import choose_kernels
from ._equations import Equations
from ._inducing import Inducing, InducingField, inducing_vectors
from ._learning import Learning
from ._misfit import Scales
from ._result import SusceptibilityFit
from ._selection import LATITUDE, WhiteEvidence, require_matrices, solve_given

# In steradians.
_NO_AREA = 1e-12
# Uniqueness fails only if the field is tangential over an area: a dip equator is harmless.
_SAMPLES = 4000
_LEAST_DIP = 1e-3
_TANGENTIAL_SHARE = 0.02


def fit_susceptibility(
    data: Data,
    inducing_field: InducingField,
    support: Region,
    radius: float = 1.0,
    alpha: float | None = None,
    beta: float | None = None,
    *,
    centres: int | Points | None = None,
    h: float | None = None,
    min_degree: int = 1,
    robust: bool | str = "huber",
    noise: Any = None,
) -> SusceptibilityFit:
    """The susceptibility Q, confined to a region, whose induced magnetization explains the data.

    It minimises ‖prediction - data‖² + α ‖Q v‖² + β ‖Q v‖² outside the support, over sums of
    Abel-Poisson kernels (Gerhards 2015, eqs. 4.3 and 4.13). Lengths are taken in units of `radius`,
    so α and β have no units. The first norm is the L² norm over the data's sphere: its area times
    the weighted mean of the squared residuals. Points on a grid weigh as their areas do, unless
    they bring `weights` of their own, of which only the ratios count; `sigma` weighs on top.

    Parameters
    ----------
    data : Observations, file name, or a list or iterator of them
        "potential", "magnetic_field" or "total_field_anomaly", anywhere outside the sphere. For the
        radial derivative alone, give the field with NaN in its other components. Files and
        iterators are streamed, unless alpha or beta is given; their first chunk sets the kernels.
    inducing_field : model or function
        v, in nT. A function takes `Points` and returns shape (n, 3) in the frame "rtp".
    support : Region
        Q is to vanish outside it. It may be larger than the true support.
    radius : float
        Of the magnetized sphere, in metres.
    alpha, beta : float, optional
        Zero or positive. By default `sphinverse.fit` learns α and the noise by the evidence. β
        states the support: it is so large that any field from outside is lost in the noise.
    centres : int or Points, optional
        A number spreads that many over the sphere. The default is 2,500; but a support of up to a
        quarter of the sphere gets centres around it alone, as dense as the data's altitude
        warrants, unless beta is 0.
    h : float, optional
        Between 0 and 1: by default 0.9, and higher for those denser centres.
    min_degree : int
        The lowest degree that the data hold, such as 16 for a crustal model. Lower ones are left
        out of the prediction too.
    robust, noise
        As for `sphinverse.fit`, if neither alpha nor a positive beta is given. On a grid without
        times or tracks, the noise is by default white.

    Returns
    -------
    SusceptibilityFit
        Q is in SI × m.

    Raises
    ------
    TypeError, ValueError
        If an argument is of the wrong kind or out of range, or data lie inside the sphere.

    Warns
    -----
    SphinverseWarning
        If Q is not unique: the support is the whole sphere, or v is tangential over part of it.
        Also for each check of `Fit.report` that fails.

    Examples
    --------
    >>> from sphinverse import Belt
    >>> from sphinverse.magnetization import fibonacci_points, induced_field
    >>> def truth(points):
    ...     return np.minimum(points.xyz[:, 2], 0) ** 4
    >>> def up_and_north(points):
    ...     return np.stack([points.radius, -np.cos(np.radians(points.lat)), 0 * points.lat], 1)
    >>> model = induced_field(truth, inducing_field=up_and_north).outside
    >>> points = fibonacci_points(1000, radius=1.1)
    >>> data = Observations(points, "potential", model.evaluate(points))
    >>> south = Belt(lat_min=-90, lat_max=0)
    >>> fit = fit_susceptibility(data, up_and_north, south, centres=300, h=0.7)
    >>> fit.evaluate(Points(lon=0, lat=[-90, -45], radius=1)).round(2)
    array([1.  , 0.25])
    """
    radius = positive_number(radius, "radius")
    alpha = None if alpha is None else positive_number(alpha, "alpha", or_zero=True)
    beta = None if beta is None else positive_number(beta, "beta", or_zero=True)
    if noise is not None and (alpha is not None or beta):
        raise ValueError("noise belongs to the fit by the evidence; leave out alpha and beta")
    scales = Scales(radius, min_degree := whole_number(min_degree, "min_degree", 1))
    stream = map(scales.weighed, _data_sets(data))
    in_memory = isinstance(data, Observations) or (
        isinstance(data, list | tuple) and all(isinstance(each, Observations) for each in data)
    )
    is_streamed = not in_memory and alpha is None and not beta
    sets = [next(stream)] if is_streamed else list(stream)
    if require_region(support, "support").area <= _NO_AREA:
        raise ValueError("the support is empty; give the region where the magnetization lies")
    everywhere = support.area >= 4 * np.pi - _NO_AREA
    if everywhere and beta is None:
        beta = 0.0
    radii = np.concatenate([each.points.radius for each in sets])
    altitude = float(np.median(radii)) / radius - 1
    kernels = choose_kernels(centres, h, None if beta == 0 else support, altitude)
    require_matrices(len(kernels), is_given=alpha is not None)
    inducing = Inducing.of(inducing_field, radius)
    if everywhere:
        warn(
            "the support is the whole sphere, so the susceptibility is not unique: the result is "
            "one of many with the same field outside. Give a support that leaves out some area"
        )
    _warn_if_tangential(inducing_field, support, radius)
    equations = Equations(kernels, inducing, support, radius, min_degree)
    chosen = tuple(name for name, given in (("alpha", alpha), ("beta", beta)) if given is None)
    misfits = [] if is_streamed else scales.misfits(sets)
    if alpha is not None:
        beta = LATITUDE * max(alpha, scales.gain) if beta is None else beta
        solution = solve_given(equations, misfits, alpha, beta)
    elif beta:
        solution = WhiteEvidence(equations, misfits).for_beta(beta)
    else:
        learning = Learning(equations, scales, beta is None, robust, noise)
        if is_streamed:
            solution = learning.from_stream(chain(sets, stream))
            ratio = solution.fit.misfit**2 * solution.fit.data_count / (scales.squares or 1)
            return SusceptibilityFit(equations, solution, chosen, np.sqrt(ratio), None)
        solution = learning.from_memory(misfits, listed=not isinstance(data, Observations))
    model = equations.model(solution.amplitudes)
    residuals = tuple(misfit.residuals(model) for misfit in misfits)
    left = sum(m.squared(r) for m, r in zip(misfits, residuals, strict=True))
    ratio = left / (sum(m.squared(m.values) for m in misfits) or 1)
    kept = residuals[0] if isinstance(data, Observations) else residuals
    return SusceptibilityFit(equations, solution, chosen, np.sqrt(ratio), kept)


def _data_sets(data: Any) -> Iterator[Observations]:
    count = 0
    for chunk in data if isinstance(data, Iterable) and not isinstance(data, str) else [data]:
        count += 1
        yield load(chunk, None)
    if not count:
        raise TypeError("data must hold Observations, but the list or iterator is empty")


def _warn_if_tangential(field: InducingField, support: Region, radius: float) -> None:
    vectors = inducing_vectors(field, support.random_points(_SAMPLES, radius=radius, rng=0))
    share = np.mean(np.abs(vectors[:, 0]) <= _LEAST_DIP * np.linalg.norm(vectors, axis=1))
    if share > _TANGENTIAL_SHARE:
        warn(
            f"the inducing field is tangential to the sphere over {share:.0%} of the support, so "
            "the susceptibility is not unique there (Gerhards 2015, Corollary 3.3)"
        )
