"""Whether the data hold degrees above the basis's, which it would fold into its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import eval_legendre

from .._bases.basis import Operator
from .._bases.spectral import SpectralBasis
from .._fields.observations import Observations
from .._geometry.points import unit_vectors
from .._linalg.dense import product
from .._support.arrays import Array, Indices, blocks
from .bayesian.passes import predictions
from .checks import Check
from .noise.series import Series
from .noise.whitening import NoiseModel
from .planning import Planner, first_advice
from .result import Fit

# The residuals are searched in a patch of at least so many wavelengths' radius and points.
_WAVELENGTHS, _POINTS = 4.0, 2000
# Of the degrees that are looked for, to the basis's. A regional fit can absorb the first band.
_NEXT_DEGREES = np.linspace([1.05, 1.4], [1.4, 1.9], 8).T
# A pattern this many standard errors strong is worth a trial fit.
_SUSPECT = 4.0


def degree_check(
    fit: Fit, basis: SpectralBasis, data: list[Observations], noises: Sequence[NoiseModel] | None
) -> list[Check]:
    """`noises` has one for each chunk, if the fit knows them."""
    largest = int(np.argmax([own.count for own in data]))
    strength = _pattern(
        fit, basis.degree, data[largest], noises[min(largest, len(noises) - 1)] if noises else None
    )
    better, harms = basis.degree, False
    if strength > _SUSPECT:
        advice = first_advice(data, basis.min_degree, basis.radius, basis.external_degree)
        advice = replace(advice, external_radius=basis.external_radius)
        better, harms = Planner(data, basis.region, advice).better_degree(basis.degree)
    if better <= basis.degree:
        return [Check("degree", basis.degree, True, f"no field shows above degree {basis.degree}")]
    if not harms:
        text = f"the data sense up to degree {better}, but the rest is weak and counts as noise"
        return [Check("degree", better, True, text)]
    text = (
        f"the basis's degree of {basis.degree} is too low: the data sense the field up to about "
        f"degree {better}, and what the basis leaves out corrupts the model and its error bars. "
        f"Use degree={better}, or for_data"
    )
    return [Check("degree", better, False, text)]


def _pattern(fit: Fit, degree: int, data: Observations, noise: NoiseModel | None) -> float:
    """How many standard errors the residuals of different passes agree at the next degrees."""
    directions = unit_vectors(data.points.lon, data.points.lat)
    present = ~np.isnan(data.values).reshape(len(data), -1).all(axis=1)
    centre = directions[present][np.argmax(directions[present] @ directions[present].sum(axis=0))]
    angles = np.arccos(np.clip(directions @ centre, -1, 1))
    fullest = np.sort(angles[present])[: 10 * _POINTS]
    reach = max(_WAVELENGTHS * 2 * np.pi / (degree + 1), fullest[:_POINTS][-1])
    patch = np.flatnonzero(present & (angles <= reach))
    series = Series.of(data[patch[: 20 * _POINTS]], 0)
    pulls = series.records.values - predictions(Operator(fit.basis), series, fit.coefficients)
    if noise is not None and not noise.in_one_piece:
        whitener = noise.whiteners(series.records)(0.0)
        sizes = np.sqrt(np.maximum(whitener.precision_diagonal(), 1e-300))
        pulls = whitener.transposed(whitener.whiten(pulls)) / sizes
    # Outliers that kept their weight are balanced by the model around them, so they must stay.
    limit = 4 * np.median(np.abs(pulls[series.records.present])) if fit.robust else np.inf
    chosen = np.sort(np.random.default_rng(0).permutation(len(series))[:_POINTS])
    points = series.functionals.points[chosen]
    by_point = np.clip(pulls, -limit, limit).reshape(len(series), -1)[chosen]
    # Under white noise, neighbours along a pass count like any others.
    is_white = noise is not None and noise.is_white
    passes = chosen if is_white else series.records.passes[:: series.components][chosen]
    if len(np.unique(passes)) == 1:
        passes = chosen
    leverage = fit.degrees_of_freedom / max(fit.data_count - fit.degrees_of_freedom, 1)
    return _agreement(unit_vectors(points.lon, points.lat), by_point, passes, degree, leverage)


def _agreement(
    directions: Array, values: Array, passes: Indices, degree: int, leverage: float
) -> float:
    """The score test for a random field of the next degrees.

    A fit leaves its residuals rich in all that it lacks, by the share `leverage` of their squares.
    """
    chords = np.linspace(0, min(2.0, 40 / (degree + 1)), 400)
    degrees = np.maximum(np.round(degree * _NEXT_DEGREES), degree + 1).astype(int)
    kernels = np.pad(
        eval_legendre(degrees[..., None], 1 - chords**2 / 2).mean(axis=1), ((0, 0), (0, 1))
    )
    totals, variances = np.full(len(kernels), -leverage * np.sum(values**2)), np.zeros(len(kernels))
    for rows in blocks(len(values), 64):
        # Each pair is taken once, and counts twice.
        later, own = slice(rows.start, None), np.arange(rows.stop - rows.start)
        apart = np.sqrt(np.maximum(2 - 2 * product(directions[rows], directions[later].T), 0))
        steps = (apart * ((len(chords) - 1) / chords[-1]) + 0.5).astype(np.intp)
        steps[passes[rows, None] == passes[later]] = len(chords)
        steps[:, : len(own)][own[:, None] > own] = len(chords)
        for band, weights in enumerate(kernels.take(steps, axis=1, mode="clip")):
            totals[band] += 2 * np.sum(values[rows] * product(weights, values[later]))
            squares = product(weights**2, values[later] ** 2)
            variances[band] += 4 * np.sum(values[rows] ** 2 * squares)
    return float(np.max(totals / np.sqrt(variances))) if variances.all() else 0.0
