"""Means over a Slepian basis's region of products of its functions' internal parts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._fields.quantities import MGAL
from ..._geometry.regions import native_region
from ..._support.arrays import Array, one_of
from ..concentrated import ConcentratedBasis


@dataclass(frozen=True)
class RegionMeans:
    """Each of these quantities is the potential or its gradient, times a factor by degree."""

    basis: ConcentratedBasis
    count: int
    radius: float
    gradient: bool
    factors: Array

    @classmethod
    def of(
        cls, basis: ConcentratedBasis, count: int, quantity: str, radial: bool, radius: float
    ) -> Self:
        degrees = np.arange(basis.degree + 1.0)
        vector = (degrees + 1) / radius if radial else np.full_like(degrees, 1 / basis.radius)
        factors = {
            "potential": np.ones_like(degrees),
            "magnetic_field": vector,
            "gravity": vector * MGAL,
            "gravity_disturbance": (degrees + 1) * MGAL / radius,
            "gravity_anomaly": (degrees - 1) * MGAL / radius,
        }
        is_vector = one_of(quantity, "quantity", factors) in ("magnetic_field", "gravity")
        if radial and not is_vector:
            raise ValueError(f"radial=True picks a vector's component; {quantity!r} has only one")
        return cls(basis, count, radius, is_vector and not radial, factors[quantity])

    def power(self, variances: Array) -> float:
        """The mean square of a random field with these variances of its coefficients."""
        l = np.arange(len(variances))
        ratio = self.basis.radius / self.radius
        gains = ratio ** (2 * l + 2) * ((l + 1) * (2 * l + 1) * ratio**2 if self.gradient else 1)
        return float(np.sum(variances * (2 * l + 1) * gains * self.factors**2) / (4 * np.pi))

    def products(self) -> Array:
        return self.basis._mixed(self._of_parent(np.ones(1)), self.count)

    def products_with_filtered(self, factors: Array) -> Array:
        """The product of each function with a copy whose degrees are multiplied by the factors."""
        scale = factors.max()
        # 4 f g = (f + g)² - (f - g)²
        difference = self._of_parent(1 + factors / scale)
        difference -= self._of_parent(1 - factors / scale)
        return self.basis._mixed(difference, self.count).diagonal() * scale / 4

    def _of_parent(self, factors: Array) -> Array:
        basis = self.basis
        no_external = np.zeros(basis.external_degree + 1)
        parent = basis._parent_of(self.count)._filtered(self.factors * factors, no_external)
        region = native_region(basis.region)
        products = parent._native.concentration_matrix(region, self.gradient, self.radius)
        return products / basis.region.area
