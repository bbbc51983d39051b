"""A random isotropic field, and what a Slepian basis keeps of it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._fields.functionals import Functionals
from ..._fields.harmonic_model import HarmonicModel
from ..._geometry.points import Points
from ..._support.arrays import Array, finite_array, require_all
from ..._support.diagnostics import warn
from ..concentrated import ConcentratedBasis
from ..spectral import OrderFunctions


@dataclass(frozen=True)
class Signal:
    """The variance of one harmonic coefficient of each degree from 0, within the basis's band."""

    basis: ConcentratedBasis
    internal: Array
    external: Array

    @classmethod
    def white(cls, basis: ConcentratedBasis) -> Self:
        internal = (np.arange(basis.degree + 1) >= basis.min_degree).astype(np.float64)
        return cls(basis, internal, np.ones(basis.external_degree + 1))

    @classmethod
    def of_spectra(cls, basis: ConcentratedBasis, internal: Any, external: Any) -> Self:
        if external is None:
            external = np.zeros(1)
        elif not basis.external_degree:
            raise ValueError("external_spectrum needs a full-field basis; pass external_degree=")
        inner = _variances(internal, "spectrum", basis.min_degree, basis.degree, basis.radius)
        if not inner.any():
            raise ValueError("the spectrum has no power within the basis's degrees")
        outer = _variances(
            external, "external_spectrum", 1, basis.external_degree, basis.external_radius
        )
        return cls(basis, inner, outer)

    @property
    def _duals(self) -> tuple[Array, Array]:
        """By degree, what turns a function into the one that extracts its coefficient."""
        if self.basis.altitude_cognizant:
            return np.ones(len(self.internal)), np.ones(len(self.external))
        return self.basis._squared_norms()

    @property
    def coupling(self) -> Array:
        """The filter that makes each function its coefficient's covariance with the field."""
        return self.internal * self._duals[0]

    def coefficient_covariance(self, count: int) -> Array:
        inner, outer = self._duals
        weights = self.internal * inner**2, self.external * outer**2
        return self.basis._spectral_products(count, *weights)

    def variance(self, functionals: Functionals) -> Array:
        """The variance of each functional of the internal field.

        By isotropy each point may be moved to the pole, where only the orders 0 to 2 contribute.
        """
        space, none = self.basis._space, np.zeros(len(self.external))
        roots = [space.of_order(m, np.sqrt(self.internal), none) for m in range(3)]
        roots = [root for root in roots if len(root)]
        signed = range(1 - len(roots), len(roots))
        orders = np.repeat(signed, [len(roots[abs(m)]) for m in signed]).astype(np.int32)
        functions = OrderFunctions(space, np.eye(3), [np.diag(root) for root in roots], orders)
        pole = Points(lon=0, lat=90, radius=functionals.points.radius)
        rows = functions._rows(Functionals(pole, functionals.weights), slice(0, functions.size))
        return np.einsum("ij,ij->i", rows, rows)


def _variances(spectrum: Any, name: str, low: int, high: int, radius: float) -> Array:
    degrees = np.arange(high + 1.0)
    if isinstance(spectrum, HarmonicModel):
        spectrum = spectrum.power_spectrum("potential", radius=radius)
    elif callable(spectrum):
        spectrum = np.append(np.zeros(low), spectrum(degrees[low:]) * np.ones(high + 1 - low))
    power = finite_array(spectrum, name)
    if power.ndim != 1:
        raise ValueError(f"{name} needs one value for each degree from 0, not shape {power.shape}")
    require_all(power >= 0, power, name, "must not be negative")
    if power[:low].any() or power[high + 1 :].any():
        warn(
            f"{name} has power outside the basis's degrees {low} to {high}, which is ignored: the "
            "true error will be larger. Widen the basis, or cut the spectrum to its band"
        )
    power = np.pad(power, (0, high + 1))[: high + 1] * (degrees >= low)
    return 4 * np.pi * power / (2 * degrees + 1)
