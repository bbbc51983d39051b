"""The regularisers of a wavelet frame (Chambodut et al. 2005, section 4)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..._geometry.regions import Region
from ..._linalg.dense import mirror_lower, semidefinite_cholesky
from ..._support.arrays import Array, positive_number
from ..prior import Prior, coefficient_variances
from .generations import Generations
from .meshes import node_count
from .products import DegreeWeights

_COVARIANCES = {"kaula": DegreeWeights(-4), "kaula_anomaly": DegreeWeights(-4, (1.0, 2.0, 1.0))}
# A redundant frame's covariance is singular. This share of its diagonal makes it invertible.
_COVARIANCE_RIDGE = 1e-6
# Keeps a penalty finite where a steep spectrum would forbid a generation outright.
_WIDEST_LOG_RATIO = 200.0


@dataclass(frozen=True)
class SpectralWeighting:
    """A prior for `fit`: the squared potential over the sphere, degree l weighted by l^exponent.

    Parameters
    ----------
    exponent : float
        From 0 to 30. Chambodut et al. (2005, eq. 15) take 7. A whole exponent has a closed form;
        any other is summed degree by degree.

    Raises
    ------
    ValueError
        If the exponent is out of range.
    """

    exponent: float

    def __post_init__(self) -> None:
        if positive_number(self.exponent, "exponent", or_zero=True) > 30:
            raise ValueError(f"exponent must be at most 30, not {self.exponent}")

    def _spectrum(self, radius: float) -> Callable[[Array], Array]:
        """The same penalty, as a spectrum for harmonics of this reference radius."""
        return lambda l: (2 * l + 1) / (4 * np.pi * radius**2 * np.maximum(l, 1) ** self.exponent)


@dataclass(frozen=True)
class RadialFieldNorm:
    """A prior for `fit`: the squared radial field over a sphere (Chambodut et al. 2005, eq. 26).

    Parameters
    ----------
    radius : float, optional
        In metres. By default it is each frame's `reference_radius`, so that a core frame is
        smoothed on the core and a crustal frame at the surface.

    Raises
    ------
    ValueError
        If the radius is not positive.
    """

    radius: float | None = None

    def __post_init__(self) -> None:
        if self.radius is not None:
            positive_number(self.radius, "radius")

    def _spectrum(self, radius: float) -> Callable[[Array], Array]:
        """The same penalty, as a spectrum for harmonics of this reference radius."""
        ratio = (self.radius or radius) / radius
        return lambda l: (2 * l + 1) / (4 * np.pi * (l + 1) ** 2) * ratio ** (2 * l + 2)


def frame_penalty(frame: Generations, prior: Prior) -> Array:
    """A filter belongs to the measurement, so the penalty is that of the unfiltered wavelets."""
    plain = frame._with(factors=None)
    if isinstance(prior, SpectralWeighting):
        return plain.gram_matrix(prior.exponent)
    if isinstance(prior, RadialFieldNorm):
        return plain.radial_gram_matrix(prior.radius)
    if isinstance(prior, str) and prior in _COVARIANCES:
        return _inverse(plain._products(_COVARIANCES[prior])) / frame.radius**2
    if isinstance(prior, str | Region):
        raise ValueError(
            f"a wavelet frame has no prior {prior!r}; use 'kaula', 'kaula_anomaly', "
            "SpectralWeighting(exponent), RadialFieldNorm(radius) or a spectrum"
        )
    if prior is None:
        return np.repeat(1 / frame.variances, frame.counts)
    peaks = peak_degrees(frame).astype(int)
    low, high = int(peaks.min()), int(peaks.max())
    wanted = np.log(coefficient_variances(prior, low, high)[peaks - low])
    return np.repeat(1 / _matching_variances(frame, wanted), frame.counts)


def power_law_variances(frame: Generations, slope: float) -> Array:
    """The variances by generation that give degree l the variance l^-slope at reference_radius."""
    peaks, continuation = peak_degrees(frame), np.log(frame.reference_radius / frame.radius)
    wanted = (2 * peaks + 2) * continuation - slope * np.log(np.maximum(peaks, 1))
    return _matching_variances(frame, wanted)


def peak_degrees(frame: Generations) -> Array:
    """The degree at which each generation peaks, on the reference sphere."""
    scales = frame.scales + np.log(frame.reference_radius / frame.radius)
    return np.where(scales == np.inf, 0, np.maximum(np.round(frame.order / scales), 1))


def _matching_variances(frame: Generations, wanted: Array) -> Array:
    """For each generation, the variance of independent coefficients that make a spectrum.

    `wanted` is the log variance of a harmonic at each generation's peak degree.
    """
    peaks = peak_degrees(frame)
    # given[j, k]: log of the variance at peak k from unit variance in the whole of generation j.
    given = np.array(
        [
            np.log(4 * np.pi * node_count(frame.mesh, generation))
            + 2 * (shell.log_spectrum(peaks) - np.log(2 * peaks + 1))
            for generation, shell in zip(frame.generations, frame._shells, strict=True)
        ]
    )
    alone = wanted - given.diagonal()
    together = alone + wanted - np.logaddexp.reduce(alone[:, None] + given, axis=0)
    return np.exp(np.maximum(together, together.max() - _WIDEST_LOG_RATIO))


def _inverse(covariance: Array) -> Array:
    np.fill_diagonal(covariance, covariance.diagonal() * (1 + _COVARIANCE_RIDGE))
    inverse, _ = lapack.dpotri(semidefinite_cholesky(covariance), lower=True, overwrite_c=True)
    return mirror_lower(inverse)
