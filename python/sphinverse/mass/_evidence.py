"""The sizes of covariance kernels that make groups of samples most probable."""

import numpy as np
from scipy.linalg import inv

from .._linalg.dense import cholesky_solve, product, semidefinite_cholesky
from .._linalg.newton import Local, newton
from .._support.arrays import Array

# The curvature only guides the steps, so a few samples of a large group stand for all.
_PROBES = 6


def covariances(kernels: Array, logs: Array) -> Array:
    """Σ exp(logs[g, k]) kernels[k], for each group g."""
    flat = product(kernels.reshape(len(kernels), -1).T, np.exp(logs).T).T
    return flat.reshape(len(logs), *kernels.shape[1:])


def learned_logs(
    kernels: Array, groups: list[Array], usual: Array, spread: Array
) -> tuple[Array, Array]:
    """The most probable log sizes, by group and kernel, and their flat covariance.

    A group holds independent samples as rows; unlike those of `Samples`, they share one covariance
    and so one factor. The logs are Gaussian beforehand, about `usual` with covariance `spread`.
    Kernels may have more rows than the samples have values; those take no part.
    """
    stiffness, (count, full, _) = inv(spread), kernels.shape
    size = groups[0].shape[1]

    def score(point: Array) -> Local:
        logs, pull = point.reshape(usual.shape), stiffness @ (point - usual.ravel())
        value, hessian = float(pull @ (point - usual.ravel())), 2 * stiffness
        slopes, probes, factors = np.zeros((len(groups), full, full)), [], []
        for g, covariance in enumerate(covariances(kernels, logs)):
            samples, factor = groups[g], semidefinite_cholesky(covariance[:size, :size].copy("F"))
            precision = cholesky_solve(factor, np.eye(size))
            amplitudes = product(samples, precision)
            value += 2 * len(samples) * np.log(factor.diagonal()).sum()
            value += np.sum(amplitudes * samples)
            slopes[g, :size, :size] = len(samples) * precision - product(amplitudes.T, amplitudes)
            probes.append(amplitudes[:: -(-len(samples) // _PROBES)])
            factors.append(precision)
        gradient = product(kernels.reshape(count, -1), slopes.reshape(len(groups), -1).T).T
        padded = np.pad(np.vstack(probes), ((0, 0), (0, full - size)))
        images = product(kernels.reshape(-1, full), padded.T).T.reshape(-1, count, full)
        edges = np.cumsum([len(probe) for probe in probes])[:-1]
        for g, moves in enumerate(np.split(images[:, :, :size], edges)):
            block, weight = slice(g * count, (g + 1) * count), len(groups[g]) / len(moves)
            for move in moves * np.exp(logs[g])[:, None]:
                hessian[block, block] += weight * product(product(move, factors[g]), move.T)
        return value, (gradient * np.exp(logs)).ravel() + 2 * pull, hessian

    best, _ = newton(score, usual.ravel(), longest_step=3, tolerance=0.3, most_steps=40)
    return np.reshape(best, (len(groups), count)), inv(score(best)[2] / 2)
