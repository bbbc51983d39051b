"""The likelihood of Gaussian samples whose covariance is a sum of scaled parts.

Samples are independent and of one length; arrays have them along their first axis. Scores are -2
log likelihood, and their curvature is the average of the observed and the expected information.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._support.arrays import Array, Indices, Mask, blocks
from .dense import semidefinite_cholesky
from .newton import Local

_ENTRIES_IN_CACHE = 40_000
_FADED = 60.0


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
    is_smooth: bool = False
    """If so, with e that exponential, it fades as 2e - e²."""

    def covariance(self, parameters: Array) -> Array:
        return self._with_slope(parameters, slice(None))[0]

    def _with_slope(self, parameters: Array, some: slice) -> tuple[Array, Array | None]:
        """For some samples: the covariance, and its derivative by the log of the memory."""
        sizes = np.exp(self.design[some] @ parameters[self.used])
        if self.pattern.ndim == 2:
            return self.pattern[some] * sizes**2, None
        covariance = self.pattern[some] * sizes[:, None]
        covariance *= sizes[:, :, None]
        if self.lags is None:
            return covariance, None
        # Far tails are cut, since subnormal numbers are slow.
        lags = np.minimum(self.lags[some] * np.exp(-parameters[self.memory]), _FADED)
        kept = np.exp(-lags)
        covariance *= kept
        lags *= covariance
        return (
            (covariance * (2 - kept), 2 * lags * (1 - kept))
            if self.is_smooth
            else (covariance, lags)
        )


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
    used: int | None = None
    """If given, `score` takes only so many of the first samples."""

    def precision(self, parts: list[Part], parameters: Array) -> Array:
        """The inverse of each sample's covariance, with zeros for absent values."""
        covariances = [part.covariance(parameters) for part in parts]
        return self._inverted(covariances, parameters, slice(None))[0]

    def _inverted(
        self, covariances: list[Array], parameters: Array, some: slice
    ) -> tuple[Array, float]:
        """Also the sum of the log determinants."""
        present = self.present[some]
        shape = (*present.shape, present.shape[1])
        total = np.zeros(shape) if self.known is None else self.known[some].copy()
        if kernels := self.kernels:
            sizes = np.exp(kernels.design @ parameters[kernels.used])
            total += np.einsum("k,skij->sij", sizes, kernels.matrices[some])
        diagonal, determinant = np.einsum("sii->si", total), 0.0
        for covariance in covariances:
            target = diagonal if covariance.ndim == 2 else total
            target += covariance
        total[~present] = total.swapaxes(1, 2)[~present] = 0
        diagonal[~present] = 1
        for matrix in total:
            factor = semidefinite_cholesky(matrix.T)
            determinant += 2 * np.log(factor.diagonal()).sum()
            matrix[:] = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
        total = total + total.swapaxes(1, 2)
        np.einsum("sii->si", total)[:] *= present / 2
        return total, determinant

    def score(self, parts: list[Part], parameters: Array) -> Local:
        batches = blocks(
            self.used or len(self.values), _ENTRIES_IN_CACHE // self.values.shape[1] ** 2
        )
        each = [self._score(parts, parameters, some) for some in batches]
        value, gradient, hessian = (self.weight * sum(terms) for terms in zip(*each, strict=True))
        return value, np.asarray(gradient), np.asarray(hessian)

    def _score(self, parts: list[Part], parameters: Array, some: slice) -> Local:
        pairs, values = [part._with_slope(parameters, some) for part in parts], self.values[some]
        precision, determinant = self._inverted([pair[0] for pair in pairs], parameters, some)
        amplitudes = precision @ values[:, :, None]
        slopes = precision - amplitudes * amplitudes.swapaxes(1, 2)
        gradient = np.zeros(len(parameters))
        # The change of the covariance with each parameter, times the amplitudes.
        moves = np.zeros((*values.shape, len(parameters)))
        for part, (covariance, fading) in zip(parts, pairs, strict=True):
            design = part.design[some]
            if covariance.ndim == 2:
                sums = np.einsum("sii,si->si", slopes, covariance)
                moves[:, :, part.used] += 2 * design * covariance[:, :, None] * amplitudes
            else:
                sums = np.einsum("sij,sij->si", slopes, covariance)
                own = design * (covariance @ amplitudes) + covariance @ (design * amplitudes)
                moves[:, :, part.used] += own
            gradient[part.used] += 2 * np.einsum("si,sij->j", sums, design)
            if fading is not None:
                gradient[part.memory] += np.einsum("sij,sij", slopes, fading)
                moves[:, :, part.memory] += (fading @ amplitudes)[:, :, 0]
        if kernels := self.kernels:
            design = kernels.design * np.exp(kernels.design @ parameters[kernels.used])[:, None]
            matrices = kernels.matrices[some]
            gradient[kernels.used] += np.einsum("sij,skij->k", slopes, matrices) @ design
            moves[:, :, kernels.used] += (
                np.einsum("skij,sj->sik", matrices, amplitudes[:, :, 0]) @ design
            )
        hessian = (moves.swapaxes(1, 2) @ (precision @ moves)).sum(axis=0)
        return determinant + float(np.sum(amplitudes[:, :, 0] * values)), gradient, hessian
