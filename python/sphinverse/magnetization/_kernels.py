"""Abel-Poisson kernels and their centres (Gerhards 2015, eqs. 4.4 and 4.5)."""

import math

import numpy as np

from .._core import magnetization
from .._geometry.points import Points, native_points
from .._geometry.regions import Region, require_region
from .._linalg.dense import mirror_lower
from .._support.arrays import Array, finite_number, whole_number
from .._support.coefficients import to_flat
from .._support.diagnostics import reporting
from .._support.immutable import Immutable
from .._support.runtime import require_memory

_GRAM_TOLERANCE = 1e-12
_MOST_POINTS = 10**9


def fibonacci_points(count: int, *, radius: float = 1.0) -> Points:
    """Any number of near-uniform points on a sphere, from north to south.

    Parameters
    ----------
    count : int
    radius : float
        In metres.

    Returns
    -------
    Points

    Examples
    --------
    >>> fibonacci_points(2).lat.round(9)
    array([ 30., -30.])
    """
    count = whole_number(count, "count", 1, _MOST_POINTS)
    cos_theta, sin_theta, cos_phi, sin_phi = magnetization.fibonacci_points(count)
    lon, lat = np.degrees([np.arctan2(sin_phi, cos_phi), np.arctan2(cos_theta, sin_theta)])
    return Points(lon=lon, lat=lat, radius=finite_number(radius, "radius"))


class AbelPoissonKernels(Immutable):
    """The functions K(η·ξ) = (1 - h²) / (1 + h² - 2h η·ξ)^(3/2) of a direction η, for centres ξ.

    Parameters
    ----------
    centres : int or Points
        A number gives that many `fibonacci_points`.
    h : float
        Between 0 and 1. A kernel falls to half its peak about 0.77 (1 - h) radians from its centre.

    Examples
    --------
    >>> kernels = AbelPoissonKernels(100, h=0.5)
    >>> float(kernels.evaluate(kernels.centres)[0, 0].round(9))  # (1 + h) / (1 - h)²
    6.0
    """

    centres: Points
    h: float

    def __init__(self, centres: int | Points, h: float = 0.9) -> None:
        if not 0 < finite_number(h, "h") < 1:
            raise ValueError(
                f"h must lie strictly between 0 and 1, not {h}; nearer 1, the kernels are narrower"
            )
        if not isinstance(centres, Points):
            centres = fibonacci_points(whole_number(centres, "centres", 1))
        if not len(centres):
            raise ValueError("centres is empty; there must be at least one kernel")
        self._set(centres=centres.at_radius(1), h=float(h))

    def evaluate(self, points: Points) -> Array:
        """The value of each kernel in the direction of each point.

        Parameters
        ----------
        points : Points
            Their radii are ignored.

        Returns
        -------
        ndarray
            Shape (len(points), len(self)).
        """
        native = native_points(points)
        return magnetization.abel_poisson_values(native_points(self.centres), self.h, native)

    def gram(self, region: Region | None = None) -> Array:
        """The integral ∫ K_n K_m over a region of the unit sphere, for each pair of kernels.

        Parameters
        ----------
        region : Region, optional
            By default the whole sphere.

        Returns
        -------
        ndarray
            Shape (len(self), len(self)). The error is below 1e-10 of the integral of one squared
            kernel over the sphere.
        """
        if region is None:
            centres = native_points(self.centres)
            matrix = magnetization.abel_poisson_values(centres, self.h**2, centres)
            matrix *= 4 * np.pi
            return matrix
        require_region(region)
        degree = self._degree_where(_GRAM_TOLERANCE)
        native, matrix = self._cut_at(degree), self._empty_matrix()
        with reporting("Integrating kernels") as report:
            native.add_gram(to_flat(region.indicator(2 * degree)), matrix, report)
        return mirror_lower(matrix)

    def _degree_where(self, decay: float) -> int:
        """Where the spectrum h^l has fallen to `decay`."""
        return math.ceil(math.log(decay) / math.log(self.h))

    def _cut_at(self, degree: int) -> magnetization.AbelPoissonKernels:
        # The core refuses such a degree, but could not be told of one beyond its integers.
        return magnetization.AbelPoissonKernels(
            native_points(self.centres), self.h, min(degree, 10**6)
        )

    def _empty_matrix(self) -> Array:
        require_memory(8.0 * len(self) ** 2, f"The matrix of {len(self)} kernels", "use fewer")
        return np.zeros((len(self), len(self)), order="F")

    def __len__(self) -> int:
        return len(self.centres)

    def __repr__(self) -> str:
        return f"AbelPoissonKernels({len(self)}, h={self.h:.4g})"
