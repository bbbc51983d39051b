"""Spherical harmonics as a basis."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from .._core import bases
from .._fields.observations import Observations
from .._geometry.regions import Region, native_region
from .._support.arrays import Array
from .._support.coefficients import flat_degrees
from .._support.constants import GEOMAGNETIC_RADIUS
from .advice import advised
from .space import HarmonicSpace, check_sphere
from .spectral import OrderFunctions


class HarmonicBasis(OrderFunctions):
    """Real orthonormal solid harmonics, for data that cover the sphere.

    Parameters
    ----------
    degree, min_degree : int
        The highest and lowest internal degree. Use min_degree=0 for a potential that has a mean.
    radius : float
        Reference radius in metres.
    external_degree : int
        The highest degree of an external field, fitted from degree 1; 0 for none.
    external_radius : float, optional
        Its reference radius; `radius` by default.

    The functions go by degree, the internal ones first. Within a degree they go by order from -l to
    l, where a negative order is a sine.

    Examples
    --------
    >>> HarmonicBasis(degree=13, external_degree=1).size
    198
    """

    def __init__(
        self,
        degree: int,
        min_degree: int = 1,
        radius: float = GEOMAGNETIC_RADIUS,
        external_degree: int = 0,
        *,
        external_radius: float | None = None,
    ) -> None:
        space = HarmonicSpace.checked(degree, radius, min_degree, external_degree, external_radius)
        self._set(radius=space.radius, _space=space)

    @classmethod
    def for_data(
        cls,
        data: Observations | Sequence[Observations],
        *,
        degree: int | None = None,
        min_degree: int | None = None,
        radius: float | None = None,
        external_degree: int | None = None,
    ) -> Self:
        """Harmonics to suit the data: whatever is left at None is chosen from them by trial fits.

        Parameters
        ----------
        data : Observations or a list of them
        degree : int, optional
            By default the highest that the data sense.
        min_degree : int, optional
            By default 1 for magnetic data, and 0 for others, which may have a mean.
        radius : float, optional
            The reference radius in metres. By default the Earth's for data near it, and otherwise
            that of the lowest datum: give it for satellites of other planets.
        external_degree : int, optional
            By default that of any steady external field that magnetic vectors show, up to 10.

        Returns
        -------
        HarmonicBasis

        Raises
        ------
        TypeError, ValueError
            If `data` are no observations, or an argument is out of range.
        """
        degrees = {"degree": degree, "min_degree": min_degree, "external_degree": external_degree}
        found = advised(data, None, radius, **degrees)
        return cls(found.degree, found.min_degree, found.radius, found.external_degree)

    @cached_property
    def _native(self) -> bases.OrderBasis:
        return bases.OrderBasis(self._space.native)

    @property
    def size(self) -> int:
        return self._space.dimension

    def concentration_matrix(
        self, region: Region, *, gradient: bool = False, data_radius: float | None = None
    ) -> Array:
        """∫ f g over the region's solid angle for each pair of functions, exact to rounding.

        Parameters
        ----------
        region : Region
        gradient : bool
            Give radius² ∫ ∇f·∇g instead (Plattner and Simons 2017, eqs. 34 and 54).
        data_radius : float, optional
            Of the sphere on which the functions are taken, in metres; by default `radius`.

        Returns
        -------
        ndarray
            Shape (size, size).
        """
        sphere = self.radius if data_radius is None else data_radius
        sphere = check_sphere(sphere, "data_radius", self.radius)
        return self._native.concentration_matrix(native_region(region), gradient, sphere)

    def _spectral_products(self, count: int, internal: Array, external: Array) -> Array:
        inner = flat_degrees(self.degree, self.min_degree)
        outer = flat_degrees(self.external_degree, 1)
        return np.concatenate([internal[inner], external[outer]])[:count]

    def _region_products(self, count: int, region: Region) -> Array:
        return self.concentration_matrix(region)[:count, :count]

    def __repr__(self) -> str:
        return f"HarmonicBasis({self._space}, {self.size} functions)"
