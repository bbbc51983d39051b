"""A basin's mass from months of water, by two methods. Sums are in metres times steradians."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from .._bases.slepian import SlepianBasis
from .._fields.harmonic_model import flat_coefficients
from .._geometry.regions import Region
from .._io.regions.buffering import buffered
from .._linalg.dense import cholesky_solve, product, semidefinite_cholesky
from .._support.arrays import Array, Indices
from .._support.coefficients import to_flat
from ._evidence import covariances, learned_logs
from ._loads import SUMS, load_kernels
from ._months import TimeScales, noise_kernels

# The neighbourhood's width in half wavelengths, and the least eigenvalue of a function in use.
_REACH, _LEAST_EIGENVALUE = 3.0, 0.1
_MOST_FUNCTIONS, _NOISE_BANDS = 600, 4
# Standard deviations of log variances beforehand: of all loads, a zone, a patch, and the noise.
# Time scales share a zone's and a patch's departure, but for a part of their own.
_LEVEL, _ZONE, _PATCH, _NOISE, _OWN = 10.0, 3.0, 2.0, 1.0, 0.7
# Months noisier than this share of them have no say in the variances.
_TYPICAL = 0.8


@dataclass(frozen=True)
class Estimate:
    mass: Array
    covariance: Array
    """Of the errors of `mass`, between months."""
    functions: Array
    """The flat coefficients of local functions, a column each."""
    water: Array
    """A row of their amplitudes for each month."""
    kernel: Array
    """The flat coefficients whose product with a trend of water gives the trend of mass."""
    leakage: Array | None = None
    """For each month, what leaks out and what leaks in."""


def _leading(basis: SlepianBasis, count: int) -> Array:
    return np.stack([flat_coefficients(basis.function(i)) for i in range(count)], axis=1)


def truncated(times: Array, water: Array, region: Region, degree: int) -> Estimate:
    """The integral of the region's Shannon number of Slepian functions (Harig and Simons 2012)."""
    basis = SlepianBasis(region, degree)
    functions = _leading(basis, max(1, round(basis.shannon)))
    integrals = product(functions.T, to_flat(region.indicator(degree)))
    local = product(water, functions)
    mass, scales = product(local, integrals), TimeScales.of(times, local)
    scatter = scales.quick(mass[:, None])[:, 0] / scales.noise
    variances = scales.noise**2 * (scatter @ scatter) / scales.free.sum()
    return Estimate(mass, np.diag(variances), functions, local, product(functions, integrals))


def affordable_degree(region: Region, degree: int) -> int:
    """A large region needs less detail, and the cost is cubic in the number of its functions."""
    while (degree + 1) ** 2 * _neighbourhood(region, degree).area > 4 * np.pi * _MOST_FUNCTIONS:
        degree = int(0.9 * degree)
    return degree


def _neighbourhood(region: Region, degree: int) -> Region:
    return buffered(region, min(_REACH * 180 / degree, 89))


def learned(times: Array, water: Array, region: Region, degree: int) -> Estimate:
    """The mean and covariance of the mass given the months, under variances learned from them."""
    basis = SlepianBasis(_neighbourhood(region, degree), degree)
    size = max(1, int(np.count_nonzero(basis.eigenvalues > _LEAST_EIGENVALUE)))
    functions, scales = _leading(basis, size), TimeScales.of(times, water)
    loads = load_kernels(region, basis, functions)
    residuals = scales.quick(water) / (scales.noise * np.sqrt(scales.free.mean()))[:, None]
    noises = noise_kernels(residuals, functions, _NOISE_BANDS)
    local = product(water, functions)
    # No data are fitted to the last digit, least of all by cells.
    noises.append(np.eye(size) * 1e-8 * np.mean(local**2))
    zones = np.repeat(np.arange(len(loads)), [len(zone) for zone in loads.values()])
    kernels = np.array(
        [k for zone in loads.values() for k in zone] + [np.pad(k, (0, SUMS)) for k in noises]
    )
    del loads
    is_load = np.arange(len(kernels)) < len(zones)

    amplitudes, quick = scales.amplitudes(local), scales.quick(local)
    typical = scales.noise <= np.quantile(scales.noise, _TYPICAL)
    level = np.mean(scales.noise[typical] ** 2)
    groups = [amplitudes[group] for group in scales.groups]
    groups.append(quick[typical] / np.sqrt(scales.free[typical, None]))
    # The noise's upper bands would swamp a mean over all functions.
    usual = np.array([np.where(is_load, np.log(np.mean(g**2) / 4), 0) for g in groups])
    usual[-1, ~is_load] = np.log(level)
    spread = _spread(zones, len(kernels), len(groups))
    logs, doubt = learned_logs(kernels, groups, usual, spread)
    signals = covariances(kernels[: len(zones)], logs[:, is_load])
    noise = covariances(kernels[len(zones) :], logs[:, ~is_load])[:, :size, :size]

    found, variances = np.zeros((len(amplitudes), size + SUMS)), np.zeros(len(amplitudes))
    for g, group in enumerate(scales.groups):
        factor = semidefinite_cholesky(signals[g, :size, :size] + noise[g])
        gains, weights = (cholesky_solve(factor, x) for x in (signals[g, :size], groups[g].T))
        found[group] = product(groups[g], gains)
        # How each estimate moves with each log variance, which is itself in doubt.
        error = np.concatenate([-gains[:, size], [1, 0, 0]])
        images = product(kernels.reshape(-1, size + SUMS), error).reshape(len(kernels), -1)
        moves = product(images[:, :size], weights) * np.exp(logs[g])[:, None]
        block = slice(g * len(kernels), (g + 1) * len(kernels))
        # The mean of a variance in doubt lies above its mode, to second order by this much.
        means = np.exp(logs[g]) * (1 + doubt.diagonal()[block] / 2)
        variances[group] = means @ (images @ error)
        variances[group] += np.einsum("ks,kl,ls->s", moves, doubt[block, block], moves)
        if g == 0:
            kernel = product(functions, gains[:, size])
    monthly, spreads = _each_month(quick, signals[-1], noise[-1], scales.noise**2 / level)
    shapes, leaving = scales.functions * scales.noise[:, None], scales.quick(np.eye(len(times)))
    total = product(shapes, found) + product(leaving, monthly)
    covariance = (shapes * variances) @ shapes.T + (leaving * spreads) @ leaving.T
    return Estimate(
        total[:, size], covariance, functions, total[:, :size], kernel, total[:, size + 1 :]
    )


def _spread(zones: Indices, kernels: int, groups: int) -> Array:
    """The covariance of the log variances beforehand. The noise's kernels come last."""
    loads, shared, level = len(zones), np.eye(kernels) * _NOISE**2, np.zeros((kernels, kernels))
    shared[:loads, :loads] = _ZONE**2 * (zones[:, None] == zones) + _PATCH**2 * np.eye(loads)
    level[:loads, :loads] = _LEVEL**2
    return np.kron(np.ones((groups, groups)), shared) + np.kron(
        np.eye(groups), _OWN**2 * shared + level
    )


def _each_month(values: Array, signal: Array, noise: Array, sizes: Array) -> tuple[Array, Array]:
    """The estimates, and the variance of the mass, under `noise` times each month's size."""
    size = len(noise)
    shares, vectors = eigh(signal[:size, :size], signal[:size, :size] + noise)
    shares = np.clip(shares, 0, 1)
    totals, seen = shares + np.outer(sizes, 1 - shares), product(vectors.T, signal[:size])
    variances = signal[size, size] - (seen[:, size] ** 2 / totals).sum(axis=1)
    return product(product(values, vectors) / totals, seen), np.maximum(variances, 0)
