"""How certain least-squares sources are, to first order in the noise."""

import numpy as np

from .._linalg.dense import product
from .._support.arrays import Array
from ._point_sources import lengths
from ._refinement import Trial

_SINGULAR = 1e-14
# For independent samples, tr K² is estimated with a relative scatter of 2 / channels.
_PLAIN = 8


def independent_samples(trial: Trial, samples: int) -> float:
    """How many independent samples the residuals are worth: filtering correlates neighbours.

    For a correlation matrix K between the samples this is (tr K)² / tr K² (Satterthwaite), less
    the bias of estimating K from few channels. It is `samples` unless the correlation is plain.
    """
    channels = trial.layout.size - trial.basis.shape[1]
    if samples == 1 or not 0 < trial.cost < np.inf:
        return samples
    scaled = trial.residuals / np.sqrt(trial.cost)
    tall = scaled if len(scaled) > scaled.shape[1] else scaled.T
    share = float(np.sum(product(tall.T, tall) ** 2)) - 1 / channels
    return max(1, 1 / share) if share * samples > 1 + _PLAIN / channels else samples


def correlated_freedom(trial: Trial) -> int | None:
    """With correlated samples, the degrees of freedom of the noise along one time course."""
    samples = trial.values.shape[1]
    correlated = independent_samples(trial, samples) < samples
    return trial.layout.size - trial.basis.shape[1] - 3 if correlated else None


def covariances(trial: Trial) -> tuple[Array, Array] | None:
    """The covariance matrix, and each strength's variance in the shape (n, components, samples).

    Both are for noise of variance 1. The matrix holds the positions and, for a single sample, then
    the strengths. None if the data leave some combination of the positions open.
    """
    from scipy.linalg import block_diag

    layout, (count, _, samples) = trial.layout, trial.strengths.shape
    mimicked, jacobian = trial.sensitivities
    normal = product(jacobian, jacobian.T)
    scales = np.sqrt(normal.diagonal().reshape(-1, 3).sum(axis=1).repeat(3))
    if not scales.all():
        return None
    eigenvalues, vectors = np.linalg.eigh(normal / np.outer(scales, scales))
    if eigenvalues[0] < _SINGULAR * eigenvalues[-1]:
        return None
    position_root = vectors / np.sqrt(eigenvalues) / scales[:, None]
    if left := correlated_freedom(trial):
        # The sandwich estimate, with the correlation in time that the residuals show.
        seen = product(trial.strengths.reshape(-1, samples), trial.residuals.T)
        scale = samples / trial.cost * (left + 3) / left
        middle = trial.paired_slopes(scale * product(seen, seen.T))
        factors, turn = np.linalg.eigh(position_root.T @ middle @ position_root)
        position_root = position_root @ turn * np.sqrt(np.maximum(factors, 1))

    # A strength errs by its own noise, and independently by following the errors of the positions.
    frames = layout.frames(trial.positions)
    own_root = block_diag(*frames) @ trial.unmix(np.eye(count * layout.width))
    following = -np.einsum("sw,ptw->tsp", own_root, mimicked)
    if layout.width < frames.shape[1]:
        # The visible part of a moment stays at right angles to the radius as the source moves.
        pairs = zip(trial.positions, frames @ trial.strengths, strict=True)
        for i, (position, moments) in enumerate(pairs):
            turning = np.einsum("s,pt->tsp", position / lengths(position) ** 2, moments)
            following[:, 3 * i : 3 * i + 3, 3 * i : 3 * i + 3] -= turning
    followed_root = following @ position_root
    variances = np.sum(followed_root**2, axis=2) + np.sum(own_root**2, axis=1)
    root = position_root
    if samples == 1:
        corner = np.zeros((len(root), own_root.shape[1]))
        root = np.block([[root, corner], [followed_root[0], own_root]])
    return root @ root.T, variances.T.reshape(count, -1, samples)


def support(trial: Trial, rivals: list[Trial]) -> Array:
    """The squared t statistic of what `trial` adds to each rival, where the noise may be uneven.

    Each value's noise is taken to be its residual had it been left out of the fit (HC3).
    """
    leverages = lengths(trial.span)[:, None] ** 2
    left_out = trial.residuals / np.maximum(1 - leverages, _SINGULAR)
    added = np.array([rival.residuals - trial.residuals for rival in rivals]) ** 2
    return added.sum(axis=(1, 2)) ** 2 / (added * left_out**2).sum(axis=(1, 2))
