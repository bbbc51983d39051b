"""The local power spectrum of one model."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._fields.harmonic_model import HarmonicModel
from .._support.arrays import Array, Indices, finite_array
from ._scatter import freedom
from ._tapers import Places, Tapers
from ._windowing import Field, tapered_spectra


@dataclass(frozen=True, eq=False, repr=False)
class LocalSpectrum:
    """The power of a field within a region, by degree. `localized` makes it.

    Attributes
    ----------
    degrees : ndarray
        From 0 to the model's degree less the bandwidth. Those below the bandwidth are dominated
        by wavelengths longer than the region.
    power : ndarray
        The mean square at each degree, in `units` squared. For a list of caps, a row for each.
    bandwidth : int
    concentration : ndarray
        The share of each taper's energy that lies within the region.
    quantity, units, name : str
        What was tapered, its units, and the model's name.
    """

    degrees: Indices
    power: Array
    bandwidth: int
    concentration: Array
    quantity: str
    units: str
    name: str
    _field: Field = field(kw_only=True)
    _tapers: Tapers = field(kw_only=True)

    @cached_property
    def uncertainty(self) -> Array:
        """The standard deviation of `power` among Gaussian fields with a spectrum of this shape."""
        variances = self._field.variances(self._field.model.degree)
        return self.power * np.sqrt(2 / freedom(self._tapers, variances))

    @property
    def coupling(self) -> Array:
        """The matrix from a global spectrum, up to the model's degree, to the expected `power`."""
        gains = self._field.gains
        return gains[self.degrees, None] * self._tapers.coupling(len(gains) - 1) / gains

    def expected(self, spectrum: ArrayLike | HarmonicModel) -> Array:
        """The local spectrum to expect of an isotropic field, for comparison with `power`.

        Parameters
        ----------
        spectrum : array_like or HarmonicModel
            The global power of the same quantity for each degree from 0, or a model that has it.

        Returns
        -------
        ndarray
            A value for each of `degrees`.

        Raises
        ------
        ValueError
            If the spectrum stops below the degree of the model that was tapered.
        """
        model = self._field.model
        if isinstance(spectrum, HarmonicModel):
            radius = None if spectrum.kind == "surface" else model.radius
            spectrum = spectrum.power_spectrum(self.quantity, radius=radius)
        power = finite_array(spectrum, "spectrum")
        if power.ndim != 1 or len(power) <= model.degree:
            raise ValueError(
                f"spectrum needs one value for each degree from 0 to {model.degree}; its shape is "
                f"{power.shape}"
            )
        return self.coupling @ power[: model.degree + 1]

    def __repr__(self) -> str:
        return f"LocalSpectrum({self.quantity}, {summary(self.power, self.concentration)})"


def summary(power: Array, concentration: Array) -> str:
    caps = f", {len(power)} caps" if power.ndim == 2 else ""
    tapers = "1 taper" if len(concentration) == 1 else f"{len(concentration)} tapers"
    return f"degrees 0 to {power.shape[-1] - 1}, {tapers}{caps}"


def localized(
    model: Any,
    region: Places,
    bandwidth: int,
    count: int | None = None,
    quantity: str | None = None,
    *,
    radius: float | None = None,
) -> LocalSpectrum:
    """The multitaper power spectrum of a model within a region.

    Parameters
    ----------
    model : HarmonicModel or Fit
    region : Region, or a list of Cap
        Caps of one angle share their work, so a list is far faster than a call for each.
    bandwidth : int
        The tapers' highest degree. Each local degree mixes the global ones this far to each side.
    count : int, optional
        The number of tapers. By default, those with 99 % of their energy in the region, or else
        the best one.
    quantity : str, optional
        "potential", "magnetic_field", "gravity", "gravity_disturbance" or "gravity_anomaly". The
        default is that of `power_spectrum`, so a magnetic model gives the local
        Mauersberger-Lowes spectrum in nT². Of a vector, the radial component is tapered.
    radius : float, optional
        Of the sphere, in metres; by default the model's reference radius.

    Returns
    -------
    LocalSpectrum

    Raises
    ------
    ValueError
        If the bandwidth is more than half the model's degree.

    Warns
    -----
    SphinverseWarning
        If a taper has less than 90 % of its energy in the region.

    Examples
    --------
    >>> from sphinverse import Cap
    >>> model = HarmonicModel(np.ones((2, 61, 61)), radius=1)
    >>> localized(model, Cap(lon=90, lat=30, angle=20), bandwidth=17)
    LocalSpectrum(potential, degrees 0 to 43, 3 tapers)
    """
    scalar = Field.of(model, quantity, radius, "potential")
    tapers = Tapers.of(region, bandwidth, count, scalar.model.degree)
    [power] = tapered_spectra([scalar], tapers, scalar.model.degree)
    return LocalSpectrum(
        np.arange(power.shape[-1]),
        power,
        tapers.bandwidth,
        tapers.concentration,
        scalar.quantity,
        scalar.units,
        scalar.model.name,
        _field=scalar,
        _tapers=tapers,
    )
