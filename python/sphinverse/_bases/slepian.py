"""Slepian functions: the combinations of harmonics that are best concentrated in a region."""

from collections.abc import Sequence
from typing import Self

from .._fields.observations import Observations
from .._geometry.regions import Region, native_region, require_region
from .._support.arrays import positive_number
from .._support.constants import GEOMAGNETIC_RADIUS
from .advice import advised
from .concentrated import ROUNDING, ConcentratedBasis
from .space import HarmonicSpace, check_sphere

# Up to these degrees every scalar function is kept, as that takes no more than a second or two.
_COMPLETE_DEGREE = 31
_COMPLETE_SYMMETRIC_DEGREE = 360
_GRADIENT_TOLERANCE = 1e-12


def _usual_tolerance(region: Region, space: HarmonicSpace) -> float:
    symmetric = native_region(region).zones() is not None
    complete = _COMPLETE_SYMMETRIC_DEGREE if symmetric else _COMPLETE_DEGREE
    return 0 if space.degree <= complete else ROUNDING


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
        tolerance = _usual_tolerance(region, space) if tolerance is None else tolerance
        self._solve(region, space, data_radius, tolerance, count)

    @classmethod
    def for_data(
        cls,
        data: Observations | Sequence[Observations],
        region: Region,
        *,
        degree: int | None = None,
        min_degree: int | None = None,
        radius: float | None = None,
    ) -> Self:
        """Functions to suit the data: whatever is left at None is chosen from them by trial fits.

        Parameters
        ----------
        data : Observations or a list of them
        region : Region
        degree : int, optional
            By default the highest that the data sense.
        min_degree : int, optional
            By default 1 for magnetic data, and 0 for others, which may have a mean.
        radius : float, optional
            The reference radius in metres. By default the Earth's for data near it, and otherwise
            that of the lowest datum: give it for satellites of other planets.

        Returns
        -------
        SlepianBasis

        Raises
        ------
        TypeError, ValueError
            If `data` are no observations within the region, or an argument is out of range.
        """
        degrees = {"degree": degree, "min_degree": min_degree, "external_degree": 0}
        found, basis = advised(data, require_region(region), radius, **degrees), object.__new__(cls)
        space = HarmonicSpace.checked(found.degree, found.radius, found.min_degree, 0, None)
        # Data may be gradients, which see the high degrees better than the potential does.
        tolerance = found.tolerance and max(found.tolerance / 1e3, ROUNDING)
        tolerance = tolerance or _usual_tolerance(region, space)
        basis._solve(region, space, found.data_radius, tolerance, None)
        return basis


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
        tolerance: float = _GRADIENT_TOLERANCE,
    ) -> None:
        if data_radius is not None:
            data_radius = check_sphere(
                data_radius, "data_radius", positive_number(radius, "radius")
            )
        outer = data_radius if external_radius is None else external_radius
        space = HarmonicSpace.checked(degree, radius, min_degree, external_degree, outer)
        self._set(altitude_cognizant=bool(altitude_cognizant))
        self._solve(region, space, data_radius, tolerance, count)

    @classmethod
    def for_data(
        cls,
        data: Observations | Sequence[Observations],
        region: Region,
        *,
        degree: int | None = None,
        min_degree: int | None = None,
        radius: float | None = None,
        external_degree: int | None = None,
    ) -> Self:
        """Functions to suit the data: whatever is left at None is chosen from them by trial fits.

        The data also set `data_radius`, and a `tolerance` that leaves out what they cannot see.

        Parameters
        ----------
        data : Observations or a list of them
        region : Region
        degree : int, optional
            By default the highest that the data sense.
        min_degree : int, optional
            By default 1 for magnetic data, and 0 for others, which may have a mean. Give 16 for
            data from which a model of the core field was subtracted.
        radius : float, optional
            The reference radius in metres. By default the Earth's for data near it, and otherwise
            that of the lowest datum: give it for satellites of other planets.
        external_degree : int, optional
            By default 10 if magnetic vectors show a steady external field, and otherwise 0.

        Returns
        -------
        GradientSlepianBasis

        Raises
        ------
        TypeError, ValueError
            If `data` are no observations within the region, or an argument is out of range.
        """
        degrees = {"degree": degree, "min_degree": min_degree, "external_degree": external_degree}
        found = advised(data, require_region(region), radius, **degrees)
        radii = found.radius, found.data_radius, found.external_degree, found.external_radius
        return cls(
            region,
            found.degree,
            *radii,
            min_degree=found.min_degree,
            tolerance=found.tolerance or _GRADIENT_TOLERANCE,
        )
