"""The likelihood of Gaussian samples whose covariance is a sum of scaled parts.

Samples are independent and of one length; arrays have them along their first axis. Scores are -2
log likelihood, and their curvature is the average of the observed and the expected information.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._support.arrays import Array, Indices, Mask
from .dense import semidefinite_cholesky
from .newton import Local


@dataclass(frozen=True)
class Part:
    """D pattern D, where log D = design @ parameters[used] for each value.

    With `lags`, the pattern also fades as exp(-lags / exp(parameters[memory])). A pattern with one
    entry for each value is a diagonal.
    """

    pattern: Array
    design: Array
    used: Indices
    lags: Array | None = None
    memory: int = 0

    def covariance(self, parameters: Array) -> Array:
        sizes = np.exp(self.design @ parameters[self.used])
        if self.pattern.ndim == 2:
            return self.pattern * sizes**2
        covariance = self.pattern * sizes[:, None]
        covariance *= sizes[:, :, None]
        if self.lags is not None:
            covariance *= np.exp(self.lags * -np.exp(-parameters[self.memory]))
        return covariance


@dataclass(frozen=True)
class Kernels:
    """Σ exp(design @ parameters[used])[k] · matrices[:, k]."""

    matrices: Array
    design: Array
    used: Indices


@dataclass(frozen=True)
class Samples:
    values: Array
    present: Mask
    known: Array | None = None
    """The part of the covariance that has no parameters."""
    kernels: Kernels | None = None
    weight: float = 1.0
    """Below one if the samples count some data more than once."""

    def covariance(self, covariances: list[Array], parameters: Array) -> Array:
        """With the parts' `covariances`. Absent values stand apart, with unit variance."""
        count, length = self.values.shape
        total = np.zeros((count, length, length)) if self.known is None else self.known.copy()
        if kernels := self.kernels:
            sizes = np.exp(kernels.design @ parameters[kernels.used])
            total += np.einsum("k,skij->sij", sizes, kernels.matrices)
        diagonal = np.einsum("sii->si", total)
        for covariance in covariances:
            target = diagonal if covariance.ndim == 2 else total
            target += covariance
        total[~self.present] = total.swapaxes(1, 2)[~self.present] = 0
        diagonal[~self.present] = 1
        return total

    def precision(self, covariances: list[Array], parameters: Array) -> tuple[Array, float]:
        """The inverse of `covariance`, and the sum of its log determinants."""
        matrices, determinant = self.covariance(covariances, parameters), 0.0
        for matrix in matrices:
            factor = semidefinite_cholesky(matrix.T)
            determinant += 2 * np.log(factor.diagonal()).sum()
            matrix[:] = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
        matrices += matrices.swapaxes(1, 2)
        diagonal = np.einsum("sii->si", matrices)
        diagonal *= self.present / 2
        return matrices, determinant

    def score(self, parts: list[Part], parameters: Array) -> Local:
        covariances = [part.covariance(parameters) for part in parts]
        precision, determinant = self.precision(covariances, parameters)
        amplitudes = precision @ self.values[:, :, None]
        slopes = precision - amplitudes * amplitudes.swapaxes(1, 2)
        gradient = np.zeros(len(parameters))
        # The change of the covariance with each parameter, times the amplitudes.
        moves = np.zeros((*self.values.shape, len(parameters)))
        for part, covariance in zip(parts, covariances, strict=True):
            if covariance.ndim == 2:
                sums = np.einsum("sii,si->si", slopes, covariance)
                moves[:, :, part.used] += 2 * part.design * covariance[:, :, None] * amplitudes
            else:
                sums = np.einsum("sij,sij->si", slopes, covariance)
                moves[:, :, part.used] += part.design * (covariance @ amplitudes)
                moves[:, :, part.used] += covariance @ (part.design * amplitudes)
            gradient[part.used] += 2 * np.einsum("si,sij->j", sums, part.design)
            if part.lags is not None:
                covariance *= part.lags
                rate = np.exp(-parameters[part.memory])
                gradient[part.memory] += rate * np.einsum("sij,sij", slopes, covariance)
                moves[:, :, part.memory] += rate * (covariance @ amplitudes)[:, :, 0]
        if kernels := self.kernels:
            design = kernels.design * np.exp(kernels.design @ parameters[kernels.used])[:, None]
            gradient[kernels.used] += np.einsum("sij,skij->k", slopes, kernels.matrices) @ design
            images = np.einsum("skij,sj->sik", kernels.matrices, amplitudes[:, :, 0])
            moves[:, :, kernels.used] += images @ design
        hessian = (moves.swapaxes(1, 2) @ (precision @ moves)).sum(axis=0)
        value = determinant + float(np.sum(amplitudes[:, :, 0] * self.values))
        return self.weight * value, self.weight * gradient, self.weight * hessian
