"""Cross-spectra, admittance and correlation of two models."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._support.arrays import Array, Indices
from ._power import summary
from ._scatter import freedom
from ._tapers import Places, Tapers
from ._windowing import Field, tapered_spectra


@dataclass(frozen=True, eq=False, repr=False)
class CrossSpectrum:
    """How two fields go together, by degree. `cross_spectrum` and `admittance` make it.

    For a list of caps, arrays have a row for each. Uncertainties are standard deviations, if the
    first field is a multiple of the second plus an unrelated Gaussian field.

    Attributes
    ----------
    degrees : ndarray
        From 0 to the lower of the models' degrees, less the bandwidth.
    power : ndarray
        The mean product of the two fields at each degree.
    first_power, second_power : ndarray
        The mean square of each.
    admittance : ndarray
        `power / second_power`; NaN at degrees where the second field has no power.
    correlation : ndarray
        From -1 to 1; NaN at degrees where either field has no power.
    bandwidth : int
        0 for the whole sphere.
    concentration : ndarray
        The share of each taper's energy that lies within the region.
    units : tuple of str
        Those of the first and the second field.
    """

    degrees: Indices
    power: Array
    first_power: Array
    second_power: Array
    admittance: Array
    correlation: Array
    bandwidth: int
    concentration: Array
    units: tuple[str, str]
    _tapers: Tapers = field(kw_only=True)
    _variances: Array = field(kw_only=True)

    @property
    def uncertainty(self) -> Array:
        """The standard deviation of `power`."""
        return np.sqrt((self.first_power * self.second_power + self.power**2) / self._freedom)

    @property
    def admittance_uncertainty(self) -> Array:
        """The standard deviation of `admittance`; infinite at a degree with one coefficient."""
        return self._regression_error(self.first_power, self.second_power)

    @property
    def correlation_uncertainty(self) -> Array:
        """The standard deviation of `correlation`; infinite at a degree with one coefficient."""
        return self._regression_error(1 - self.correlation**2, 1.0)

    @cached_property
    def _freedom(self) -> Array:
        return freedom(self._tapers, self._variances)

    def _regression_error(self, above: Array, below: Array | float) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = (1 - self.correlation**2) * above / below / (self._freedom - 1)
            return np.where(self._freedom > 1 + 1e-9, np.sqrt(variance), np.inf)

    def __repr__(self) -> str:
        return f"CrossSpectrum({summary(self.power, self.concentration)})"


def cross_spectrum(
    first: Any,
    second: Any,
    region: Places | None = None,
    bandwidth: int | None = None,
    count: int | None = None,
    quantity: str | None = None,
    *,
    radius: float | None = None,
) -> CrossSpectrum:
    """Compare the same quantity of two models by degree, over the sphere or within a region.

    Parameters
    ----------
    first, second : HarmonicModel or Fit
    region : Region, or a list of Cap, optional
        By default the whole sphere, which needs no tapers.
    bandwidth, count, quantity
        As for `localized`.
    radius : float, optional
        Of the sphere, in metres; by default the reference radius of `first`.

    Returns
    -------
    CrossSpectrum

    Raises
    ------
    ValueError
        If only one of region and bandwidth is given, or the bandwidth is more than half the degree.

    Examples
    --------
    >>> from sphinverse import HarmonicModel
    >>> model = HarmonicModel(np.ones((2, 3, 3)), radius=1)
    >>> cross_spectrum(model, -model).correlation.round(9).tolist()
    [-1.0, -1.0, -1.0]
    """
    one = Field.of(first, quantity, radius, "potential")
    other = Field.of(second, quantity, _shared_radius(one, radius), "potential")
    return _compared(one, other, region, bandwidth, count)


def admittance(
    gravity: Any,
    topography: Any,
    region: Places | None = None,
    bandwidth: int | None = None,
    count: int | None = None,
    quantity: str | None = None,
    *,
    radius: float | None = None,
) -> CrossSpectrum:
    """The ratio of gravity to topography by degree, and their correlation.

    Parameters
    ----------
    gravity : HarmonicModel or Fit
    topography : HarmonicModel
        Its values are taken as they are, whatever its radius.
    region : Region, or a list of Cap, optional
        By default the whole sphere, which needs no tapers.
    bandwidth, count
        As for `localized`.
    quantity : str, optional
        Of `gravity`; by default "gravity_disturbance", the radial attraction in mGal.
    radius : float, optional
        Where gravity is taken, in metres; by default its reference radius.

    Returns
    -------
    CrossSpectrum
        Its admittance is in the quantity's units for each unit of topography, such as mGal/m.

    Raises
    ------
    ValueError
        If only one of region and bandwidth is given, or the bandwidth is more than half the degree.
    """
    one = Field.of(gravity, quantity, radius, "gravity_disturbance")
    other = Field.of(topography, "potential", None, "potential")
    if one.model.kind == "surface" and other.model.kind == "gravity":
        raise ValueError("admittance takes gravity first and topography second; swap them")
    return _compared(one, other, region, bandwidth, count)


def _shared_radius(first: Field, radius: float | None) -> float | None:
    return radius if first.model.kind == "surface" else first.model.radius


def _compared(
    first: Field, second: Field, region: Places | None, bandwidth: int | None, count: int | None
) -> CrossSpectrum:
    degree = min(first.model.degree, second.model.degree)
    if region is not None and bandwidth is not None:
        tapers = Tapers.of(region, bandwidth, count, degree)
    elif region is None and bandwidth is None and count is None:
        tapers = Tapers.whole_sphere()
    else:
        raise ValueError("a local spectrum needs region and bandwidth; a global one takes neither")
    one, cross, other = tapered_spectra([first, second], tapers, degree)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio, correlation = cross / other, np.clip(cross / np.sqrt(one) / np.sqrt(other), -1, 1)
    return CrossSpectrum(
        np.arange(cross.shape[-1]),
        cross,
        one,
        other,
        ratio,
        correlation,
        tapers.bandwidth,
        tapers.concentration,
        (first.units, second.units),
        _tapers=tapers,
        _variances=np.sqrt(first.variances(degree) * second.variances(degree)),
    )
