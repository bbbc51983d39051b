"""Slepian functions: the combinations of harmonics that are best concentrated in a region."""

from .._geometry.regions import Region, native_region
from .._support.arrays import positive_number
from .._support.constants import GEOMAGNETIC_RADIUS
from .concentrated import ROUNDING, ConcentratedBasis
from .space import HarmonicSpace, check_sphere

# Up to these degrees every scalar function is kept, as that takes no more than a second or two.
_COMPLETE_DEGREE = 31
_COMPLETE_SYMMETRIC_DEGREE = 360


class SlepianBasis(ConcentratedBasis):
    """Scalar Slepian functions: orthonormal on the sphere and orthogonal on the region.

    Parameters
    ----------
    region : Region
    degree : int
        The bandwidth; the functions hold the degrees from 0.
    radius : float
        Reference radius in metres.
    count : int, optional
        Keep only the leading functions.
    data_radius : float, optional
        Concentrate the functions as they appear on this sphere, for data at altitude. Without it,
        each eigenvalue is the share of its function's energy within the region.
    tolerance : float, optional
        Leave out functions whose eigenvalue is below this share of the largest; 0 keeps all. By
        default all are kept up to degree 31, or 360 for caps and belts; beyond, it is 1e-14.

    Examples
    --------
    >>> from sphinverse import Belt
    >>> basis = SlepianBasis(Belt(lat_min=0, lat_max=90), degree=3)
    >>> round(basis.shannon, 9), round(float(basis.eigenvalues[0]), 8)
    (8.0, 0.99982981)
    """

    _gradient = False

    def __init__(
        self,
        region: Region,
        degree: int,
        radius: float = 1.0,
        count: int | None = None,
        *,
        data_radius: float | None = None,
        tolerance: float | None = None,
    ) -> None:
        space = HarmonicSpace.checked(degree, radius, 0, 0, None)
        if tolerance is None:
            symmetric = native_region(region).zones() is not None
            complete = _COMPLETE_SYMMETRIC_DEGREE if symmetric else _COMPLETE_DEGREE
            tolerance = 0 if space.degree <= complete else ROUNDING
        self._solve(region, space, data_radius, tolerance, count)


class GradientSlepianBasis(ConcentratedBasis):
    """Gradient vector Slepian functions, for vector data (Plattner and Simons 2017).

    Each eigenvalue is radius² times the integral of its function's squared gradient over the
    region's solid angle, at `data_radius`.

    Parameters
    ----------
    region : Region
    degree, min_degree : int
        The highest and lowest internal degree.
    radius : float
        Reference radius in metres.
    data_radius : float, optional
        The data's typical distance from the centre; `radius` by default. Each datum is still
        fitted at its own radius.
    external_degree : int
        Above 0, full-field functions: each has an internal and an external part.
    external_radius : float, optional
        The reference radius of the external part, above the data; `data_radius` by default.
    count : int, optional
        Keep only the leading functions.
    altitude_cognizant : bool
        False gives the classical functions, which weigh all degrees alike at `data_radius`. Their
        eigenvalues are shares of energy within the region.
    tolerance : float
        Leave out functions whose eigenvalue is below this share of the largest; the others'
        eigenvalues move by about as much. 0 keeps every function, by a dense eigensolve.
    """

    _gradient = True

    def __init__(
        self,
        region: Region,
        degree: int,
        radius: float = GEOMAGNETIC_RADIUS,
        data_radius: float | None = None,
        external_degree: int = 0,
        external_radius: float | None = None,
        *,
        min_degree: int = 1,
        count: int | None = None,
        altitude_cognizant: bool = True,
        tolerance: float = 1e-12,
    ) -> None:
        if data_radius is not None:
            data_radius = check_sphere(
                data_radius, "data_radius", positive_number(radius, "radius")
            )
        outer = data_radius if external_radius is None else external_radius
        space = HarmonicSpace.checked(degree, radius, min_degree, external_degree, outer)
        self._set(altitude_cognizant=bool(altitude_cognizant))
        self._solve(region, space, data_radius, tolerance, count)
