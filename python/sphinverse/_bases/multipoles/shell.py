"""One generation of a frame: wavelets of one scale about many axes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core import geometry, harmonics, wavelets
from ..._fields.synthesis import synthesize_adjoint
from ..._geometry.points import Points, native_points
from ..._support.arrays import Array, finite_number, whole_number
from ..._support.coefficients import degree_of, flat_degrees
from .layers import MANY_MULTIPOLES


def gaussian_taper(degree: int, width: float) -> Array:
    """A Gaussian low-pass filter by degree (Chambodut et al. 2005, eq. 31).

    Parameters
    ----------
    degree : int
        The highest degree.
    width : float
        The degree at which the filter has fallen to exp(-1/2). It is 1 at degree 2.

    Returns
    -------
    ndarray
        A factor for each degree from 0, for `WaveletFrame.filter` and `HarmonicModel.filter`.

    Raises
    ------
    ValueError
        If `width` is 2 or less.

    Examples
    --------
    >>> gaussian_taper(12, width=7)[[2, 7]].round(3)
    array([1.   , 0.607])
    """
    degrees = np.arange(whole_number(degree, "degree", 0, 1_000_000) + 1.0)
    if finite_number(width, "width") <= 2:
        raise ValueError(f"width is a degree, and must exceed 2; it is {width}")
    return np.exp(-(((degrees - 2) / (width - 2)) ** 2) / 2)


@dataclass(frozen=True, eq=False)
class Shell:
    """An infinite scale stands for generation 0, the constant on the sphere."""

    directions: Array
    radius: float
    scale: float
    order: int
    factors: Array | None = None
    """Of a filter, by degree."""

    @property
    def has_closed_form(self) -> bool:
        return self.factors is None and self.scale < np.inf

    @property
    def last_degree(self) -> float:
        if self.scale == np.inf:
            return 0
        return np.inf if self.factors is None else len(self.factors) - 1

    def log_spectrum(self, degrees: Array) -> Array:
        """log s_l, with ψ = Σ s_l P_l on the sphere before any filter (eq. 4)."""
        if self.scale == np.inf:
            return np.where(degrees == 0, -np.log(np.sqrt(4 * np.pi) * self.radius), -np.inf)
        normalisation = wavelets.wavelet_normalisation(self.radius, self.scale, self.order)
        x = self.scale * degrees
        with np.errstate(divide="ignore"):
            return np.log(normalisation * (2 * degrees + 1)) + self.order * np.log(x) - x

    def spectrum(self, degree: int) -> Array:
        """s_l for l from 0 to `degree`, filtered."""
        spectrum = np.exp(self.log_spectrum(np.arange(degree + 1.0)))
        if self.factors is None:
            return spectrum
        return spectrum * np.pad(self.factors, (0, degree + 1))[: degree + 1]

    @cached_property
    def native(self) -> wavelets.Multipoles:
        if self.has_closed_form:
            return wavelets.Multipoles.poisson_wavelets(
                self.directions, self.radius, self.scale, self.order
            )
        return zonal_series(self.directions, self.radius, self.spectrum(int(self.last_degree)))

    @cached_property
    def unit_points(self) -> geometry.Points:
        return native_points(Points.from_cartesian(self.directions).at_radius(1))

    def expand(self, coefficients: Array, degree: int) -> Array:
        """The flat harmonic coefficients of a sum of the wavelets, by the addition theorem."""
        weights = np.ascontiguousarray(coefficients[:, None])
        if len(weights) < MANY_MULTIPOLES:
            sums = harmonics.synthesize_adjoint(degree, 1, False, self.unit_points, weights)
        else:
            points = Points.from_cartesian(self.directions).at_radius(1)
            sums = synthesize_adjoint(degree, 1, False, points, weights)
        return sums * self._harmonic_factors(degree)

    def project(self, flat: Array) -> Array:
        """The transpose of `expand`."""
        weighted = flat * self._harmonic_factors(degree_of(flat))
        return harmonics.synthesize(weighted, 1, False, self.unit_points, 0)[:, 0]

    def _harmonic_factors(self, degree: int) -> Array:
        factors = 4 * np.pi * self.spectrum(degree) / (2 * np.arange(degree + 1) + 1)
        return factors[flat_degrees(degree)]


def zonal_series(directions: Array, radius: float, spectrum: Array) -> wavelets.Multipoles:
    """Σ spectrum[l] (radius/r)^(l+1) P_l about each direction, less its negligible tail."""
    sizes = np.abs(spectrum)
    terms = np.flatnonzero(sizes >= 1e-22 * sizes.max())[-1] + 1
    offsets = np.zeros(len(directions))
    return wavelets.Multipoles(directions, offsets, radius, radius * spectrum[:terms])
