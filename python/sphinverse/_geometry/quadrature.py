"""Gauss-Legendre rules on intervals and latitude belts."""

import numpy as np

from .._core import geometry
from .._support.arrays import Array, finite_number, whole_number
from .._support.runtime import require_memory
from .points import Points


def gauss_legendre(count: int, lower: float = -1.0, upper: float = 1.0) -> tuple[Array, Array]:
    """The Gauss-Legendre rule on an interval.

    Parameters
    ----------
    count : int
        The number of nodes. The rule is exact for polynomials up to degree 2 · count - 1.
    lower, upper : float
        The ends of the interval.

    Returns
    -------
    nodes, weights : ndarray
        Shape (count,). The nodes ascend.

    Examples
    --------
    >>> nodes, weights = gauss_legendre(2, 0, 3)
    >>> round(float(weights @ nodes**2), 12)
    9.0
    """
    return geometry.gauss_legendre(
        whole_number(count, "count", 1),
        finite_number(lower, "lower"),
        finite_number(upper, "upper"),
    )


def gauss_legendre_grid(
    rings: int,
    longitudes: int | None = None,
    *,
    radius: float = 1.0,
    lat_min: float = -90.0,
    lat_max: float = 90.0,
) -> tuple[Points, Array]:
    """A quadrature over the sphere, or over a belt of latitudes.

    Parameters
    ----------
    rings : int
        The number of latitudes. They run from north to south.
    longitudes : int, optional
        The number of points on each ring, from longitude 0. With the default, 2 · rings - 1,
        products of two harmonics of degree below `rings` are integrated exactly.
    radius : float
        Of the points, in metres.
    lat_min, lat_max : float
        The edges of the belt, in degrees.

    Returns
    -------
    points : Points
    weights : ndarray
        In steradians, one for each point.

    Raises
    ------
    ValueError
        If the latitudes are out of range or out of order.
    """
    rings = whole_number(rings, "rings", 1)
    longitudes = 2 * rings - 1 if longitudes is None else whole_number(longitudes, "longitudes", 1)
    if not -90 <= finite_number(lat_min, "lat_min") < finite_number(lat_max, "lat_max") <= 90:
        raise ValueError(f"need -90 <= lat_min < lat_max <= 90; found {lat_min} and {lat_max}")
    require_memory(40.0 * rings * longitudes, "The grid", "use fewer rings or longitudes")
    cos_theta, sin_theta, weights = geometry.gauss_legendre_rings(rings, 90 - lat_max, 90 - lat_min)
    lat = np.degrees(np.arctan2(cos_theta, sin_theta))
    lon = np.arange(longitudes) * 360 / longitudes
    points = Points(lon=lon[None, :], lat=lat[:, None], radius=radius)
    return points, np.repeat(weights * 2 * np.pi / longitudes, longitudes)
