"""The variance of each generation, estimated from samples of the data."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from ..._fields.observations import Observations
from ..._fields.ordering import halves, sorted_values
from ..._linalg.dense import cholesky_solve, dot, mirror_lower, semidefinite_cholesky
from ..._linalg.filters import Eigenblocks
from ..._support.arrays import Array
from ..random_field import group_covariances
from .generations import Generations
from .priors import power_law_variances
from .sites import Data, data_sets

_FEWEST_VALUES = 30
_WIDE_SAMPLE = 400
_PATCH_SIZE = 250
_PATCHES = 16
_STARTING_SLOPES = (3.0, 4.5, 7.0, 12.0)
_NOISE_SHARES = 10.0 ** np.arange(-12, 2.1, 0.5)
# The expected departure of a generation's log variance from the line through its neighbours'.
_BEND = 0.5
_WIDEST_MOVE = 40.0
# The signal's variance may exceed the data's mean square by about this factor. Unchecked, gravity
# that follows the terrain is explained by vast long waves that cancel on the ground and not above.
_MOST_SIGNAL = 10.0
_SIGNAL_STIFFNESS = 1000.0
# In a sum of bases, no generation is freer than Kaula's rule by more than this.
_MOST_FREEDOM = 1e4


@dataclass(frozen=True)
class _Sample:
    values: Array
    kernels: Array
    """Their covariance if the coefficients of one generation have unit variance, for each."""

    def covariance(self, variances: Array) -> Array:
        return np.einsum("j,jab->ab", variances, self.kernels).T


def likeliest_variances(frame: Generations, data: Data) -> Array:
    """Maximum likelihood, held near a power law wherever the samples say little."""
    observed = [entry for entry in data_sets(data) if isinstance(entry, Observations)]
    for entry in observed:
        frame._check(entry.points)
    if sum(entry.count for entry in observed) < _FEWEST_VALUES or len(frame.generations) < 2:
        return frame.variances
    if not (samples := _samples(frame, observed)):
        return frame.variances
    starts = [_scaled(power_law_variances(frame, slope), samples) for slope in _STARTING_SLOPES]
    _, variances, noise = min(starts, key=lambda start: start[0])
    variances = _likeliest(samples, variances, noise)
    freedom = variances / frame.variances
    return variances / max(np.median(freedom), freedom.max() / _MOST_FREEDOM)


def _samples(frame: Generations, observed: list[Observations]) -> list[_Sample]:
    """One across all the data for the coarse scales, and compact patches for the fine ones.

    They are treated as independent. Together, their values have a mean square of one.
    """
    functionals, values = sorted_values(observed)
    every = np.arange(len(values))
    chosen = [every]
    if len(values) > _WIDE_SAMPLE:
        rng, patches = np.random.default_rng(0), halves(len(values), _PATCH_SIZE)
        chosen = [rng.choice(every, _WIDE_SAMPLE, replace=False)]
        chosen += [every[patch] for patch in patches[:: max(len(patches) // _PATCHES, 1)]]
    used = values[np.concatenate(chosen)]
    if not (largest := np.abs(used).max()):
        return []
    size = largest * np.sqrt(np.mean((used / largest) ** 2))
    groups = np.repeat(np.arange(len(frame.counts)), frame.counts)
    kernels = group_covariances(
        frame, np.ones(frame.size), groups, [functionals[k] for k in chosen]
    )
    return [_Sample(values[rows] / size, own) for rows, own in zip(chosen, kernels, strict=True)]


def _scaled(variances: Array, samples: list[_Sample]) -> tuple[float, Array, float]:
    """-2 log likelihood at the best sizes of signal and noise, and the variances of both there."""
    groups = Eigenblocks(sample.covariance(variances) for sample in samples)
    dampings, most = groups.gains.mean() * _NOISE_SHARES, _MOST_SIGNAL / groups.gains.mean()
    problem = groups.diagonalised(sample.values for sample in samples)
    scores, noise = problem.evidence(dampings, len(groups.gains), most_signal=most)
    best = np.argmin(scores)
    return scores[best], variances * noise[best] / dampings[best], noise[best]


def _unlikeliness(sample: _Sample, variances: Array, noise: float) -> tuple[float, Array]:
    """-2 log likelihood, and its derivatives by the variances and then by the noise."""
    covariance = sample.covariance(variances)
    np.fill_diagonal(covariance, covariance.diagonal() + noise)
    root = semidefinite_cholesky(covariance)
    weights = cholesky_solve(root, sample.values)
    total = 2 * np.log(root.diagonal()).sum() + dot(weights, sample.values)
    inverse = mirror_lower(lapack.dpotri(root, lower=True, overwrite_c=True)[0])
    slopes = blas.dger(-1.0, weights, weights, a=inverse, overwrite_a=True).T
    return total, np.append(np.einsum("jab,ab->j", sample.kernels, slopes), np.trace(slopes))


def _likeliest(samples: list[_Sample], start: Array, noise: float) -> Array:
    from scipy.optimize import minimize

    powers = np.hstack([np.einsum("jaa->ja", sample.kernels) for sample in samples]).mean(axis=1)
    bends = np.diff(np.eye(len(start)), 2, axis=0) / _BEND

    def score(logs: Array) -> tuple[float, Array]:
        unknowns = np.append(start, noise) * np.exp(logs)
        signal = dot(unknowns[:-1], powers)
        # Noise that goes with the signal keeps the covariance of exact data invertible.
        white = unknowns[-1] + _NOISE_SHARES[0] * signal
        totals, slopes = zip(
            *(_unlikeliness(s, unknowns[:-1], white) for s in samples), strict=True
        )
        excess, gradient = max(np.log(signal / _MOST_SIGNAL), 0), np.sum(slopes, axis=0)
        by_signal = _NOISE_SHARES[0] * gradient[-1] + 2 * _SIGNAL_STIFFNESS * excess / signal
        gradient[:-1] += by_signal * powers
        gradient *= unknowns
        # Cauchy's law for the bends lets a spectrum break sharply, as that of core and crust does.
        bent = bends @ logs[:-1]
        gradient[:-1] += 4 * bent / (1 + bent**2) @ bends
        return sum(totals) + _SIGNAL_STIFFNESS * excess**2 + 2 * np.log1p(bent**2).sum(), gradient

    zeros = np.zeros(len(start) + 1)
    bounds = [(-_WIDEST_MOVE, _WIDEST_MOVE)] * len(zeros)
    options = {"maxfun": 50, "ftol": 1e-6, "gtol": 0.5}
    found = minimize(score, zeros, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return start * np.exp(found.x[:-1])
