"""The expected error of a truncated Slepian fit (Plattner and Simons 2017, sections 9 and 10).

With dense data and white noise, the coefficient of function α carries independent noise of variance
N / λ_α. The functions left out make the bias; with full-field functions, so does the external
field that leaks into those kept.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._fields.harmonic_model import HarmonicModel
from ..._fields.model import require_finite
from ..._fields.quantities import MGAL, MainField, Measurement
from ..._geometry.points import Points
from ..._linalg.dense import product
from ..._support.arrays import Array, Indices, blocks, frozen, one_of, positive_number, whole_number
from ..._support.diagnostics import progress
from ..._support.immutable import Immutable
from ..._support.runtime import require_memory
from ..basis import checked_count, points_per_row_block
from ..concentrated import ConcentratedBasis
from ..space import check_sphere
from .region_means import RegionMeans
from .signal import Signal

Spectrum: TypeAlias = HarmonicModel | ArrayLike | Callable[[Array], ArrayLike]


@dataclass(frozen=True, repr=False)
class ExpectedError:
    """Expected squares of a quantity at some points, each in the shape of `Model.evaluate`.

    Attributes
    ----------
    count : int
        The number of functions kept.
    signal_power : ndarray
        The expected square of the true internal field.
    bias_squared : ndarray
        The expected square of the error due to the functions left out.
    variance : ndarray
        The expected square of the error due to the noise.
    """

    count: int
    signal_power: Array
    """Of the true internal field."""
    bias_squared: Array
    variance: Array

    @property
    def mse(self) -> Array:
        """The mean squared error: `bias_squared` plus `variance`."""
        return self.bias_squared + self.variance

    def __repr__(self) -> str:
        return f"ExpectedError({self.count} functions, shape {self.variance.shape})"


class ErrorAnalysis(Immutable):
    """Bias, variance and mean squared error of the internal field, against the count.

    The data are taken to cover the basis's region densely and evenly at its `data_radius`: vectors
    for gradient functions, the potential for scalar ones. The field is random and isotropic within
    the basis's degrees. Give either `signal_to_noise`, or `spectrum`, `sigma` and `data_count`.

    Parameters
    ----------
    basis : SlepianBasis or GradientSlepianBasis
    signal_to_noise : float
        S/N for a white field whose coefficients have the variance S = 1. A function then brings
        more signal than noise if its eigenvalue times this exceeds 1.
    spectrum, external_spectrum : HarmonicModel, array_like or function of the degree
        The potential's mean square per degree, at the basis's `radius` and `external_radius`.
    sigma : float
        The noise of each component of each datum.
    data_count : int
        The number of points.
    observed : {"magnetic_field", "gravity"}
        What vector data measure, which sets the units of `sigma`.
    quantity : str
        Whose mean over the region to predict; a vector's squared components are summed. `at` also
        takes the tensor and the total-field anomaly.
    radial : bool
        Take only a vector's radial component.
    radius : float, optional
        Of the sphere on which to predict it; the reference radius by default.

    Attributes
    ----------
    counts : ndarray
        From 1, up to the last function whose eigenvalue is above rounding error.
    bias_squared, variance, mse : ndarray
        Means over the region, for each count.
    signal_power : float
        The mean square of the true field, to compare them with.
    best_count : int
        Where `mse` is least.

    Examples
    --------
    >>> from sphinverse import Cap, SlepianBasis
    >>> basis = SlepianBasis(Cap(lon=0, lat=90, angle=40), degree=12)
    >>> best = ErrorAnalysis(basis, signal_to_noise=100).best_count
    >>> best, int(np.sum(basis.eigenvalues > 1 / 100))
    (38, 38)
    """

    basis: ConcentratedBasis
    quantity: str
    counts: Indices
    bias_squared: Array
    variance: Array
    signal_power: float
    _signal: Signal
    _noise: Array
    """The variance of each coefficient due to the noise."""
    _covariance: Array
    """Of the true field's coefficients."""

    def __init__(
        self,
        basis: ConcentratedBasis,
        *,
        signal_to_noise: float | None = None,
        spectrum: Spectrum | None = None,
        external_spectrum: Spectrum | None = None,
        sigma: float | None = None,
        data_count: int | None = None,
        observed: str = "magnetic_field",
        quantity: str = "potential",
        radial: bool = False,
        radius: float | None = None,
    ) -> None:
        if not isinstance(basis, ConcentratedBasis):
            raise TypeError(
                f"the error analysis needs a Slepian basis, not {type(basis).__name__}; for any "
                "other, fit.std gives the error due to the noise"
            )
        stated = [item is not None for item in (spectrum, sigma, data_count, external_spectrum)]
        if signal_to_noise is not None and not any(stated):
            signal = Signal.white(basis)
            noise = 1 / positive_number(signal_to_noise, "signal_to_noise")
        elif signal_to_noise is None and all(stated[:3]):
            signal = Signal.of_spectra(basis, spectrum, external_spectrum)
            noise = _noise_power(basis, sigma, data_count, observed)
        else:
            raise ValueError("give either signal_to_noise, or spectrum, sigma and data_count")
        sphere = basis.radius if radius is None else check_sphere(radius, "radius", basis.radius)
        size = basis._useful_size
        means = RegionMeans.of(basis, size, quantity, radial, sphere)
        require_memory(
            32.0 * basis._parent_of(size).size ** 2,
            f"The error analysis of {size} functions",
            "build the basis with a lower count or degree",
        )
        covariance, products = signal.coefficient_covariance(size), means.products()
        noises = noise / basis.eigenvalues[:size]
        variance = np.cumsum(noises * products.diagonal())
        # E(true - kept)² = E true² - 2 E(true · kept) + E kept², grown one function at a time.
        products *= covariance
        kept = 2 * np.tril(products).sum(axis=1) - products.diagonal()
        power = means.power(signal.internal)
        bias = power + np.cumsum(kept - 2 * means.products_with_filtered(signal.coupling))
        require_finite(bias + variance)
        self._set(basis=basis, quantity=quantity, counts=np.arange(1, size + 1))
        self._set(bias_squared=np.maximum(bias, 0), variance=variance, signal_power=power)
        self._set(_signal=signal, _noise=noises, _covariance=covariance)

    @property
    def mse(self) -> Array:
        """The mean squared error over the region for each count: `bias_squared` plus `variance`."""
        return self.bias_squared + self.variance

    @property
    def best_count(self) -> int:
        """The number of functions for which `mse` is least."""
        return int(self.counts[np.argmin(self.mse)])

    def at(
        self,
        points: Points,
        quantity: str | None = None,
        *,
        count: int | None = None,
        frame: str = "rtp",
        main_field: MainField = None,
    ) -> ExpectedError:
        """The expected errors at any points, within the region or not.

        Parameters
        ----------
        points : Points
        quantity : str, optional
            By default that of the analysis.
        count : int, optional
            The number of functions kept; by default `best_count`.
        frame, main_field
            As for `Observations`.

        Returns
        -------
        ExpectedError
            In the squared units of the quantity.

        Raises
        ------
        ValueError
            If `count` is not among `counts`.
        """
        basis = self.basis
        count = self.best_count if count is None else checked_count(count, len(self.counts))
        measurement = Measurement.of(points, quantity or self.quantity, frame, main_field)
        basis._check(points)
        coupled = basis._filtered(self._signal.coupling, np.zeros(basis.external_degree + 1))
        covariance = np.asfortranarray(self._covariance[:count, :count])
        components, columns = measurement.quantity.components, slice(0, count)
        results = np.empty((3, len(points), components))
        with progress("Expected error", len(points)) as advance:
            for block in blocks(len(points), points_per_row_block(4 * basis.size, components)):
                functionals = measurement.functionals(block)
                rows = basis._part_rows(functionals, columns, external=False)
                power = self._signal.variance(functionals)
                pull = product(rows, covariance) - 2 * coupled._rows(functionals, columns)
                bias = np.maximum(power + np.einsum("ij,ij->i", rows, pull), 0)
                variance = np.einsum("ij,ij,j->i", rows, rows, self._noise[:count])
                results[:, block] = [functionals.unflatten(v) for v in (power, bias, variance)]
                advance(block.stop - block.start)
        require_finite(results)
        return ExpectedError(count, *(frozen(measurement.quantity.unpack(v)) for v in results))

    def __repr__(self) -> str:
        relative = np.sqrt(self.mse.min() / self.signal_power)
        return (
            f"ErrorAnalysis({self.quantity}, best count {self.best_count} of {len(self.counts)}, "
            f"relative RMS error {relative:.3g})"
        )


def _noise_power(
    basis: ConcentratedBasis, sigma: float | None, data_count: int | None, observed: str
) -> float:
    """N, in the units of the eigenvalues: each datum stands for its share of the region."""
    deviation = positive_number(sigma, "sigma")
    if basis._gradient:
        is_gravity = one_of(observed, "observed", ("magnetic_field", "gravity")) == "gravity"
        deviation *= basis.radius / (MGAL if is_gravity else 1)
    return deviation**2 * basis.region.area / whole_number(data_count, "data_count", 1)
