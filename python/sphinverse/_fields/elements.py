"""The magnetic elements: declination, inclination and the strengths of the field."""

from typing import Any, NamedTuple

import numpy as np

from .._geometry.points import Points
from .._support.arrays import Array
from .model import Model
from .series import ModelSeries


class MagneticElements(NamedTuple):
    """The magnetic field at some points, as observatories give it.

    Attributes
    ----------
    declination, inclination : ndarray
        D east of north, and I below the horizontal, in degrees.
    horizontal, intensity : ndarray
        H and F in nT.
    north, east, down : ndarray
        X, Y and Z in nT.
    """

    declination: Array
    inclination: Array
    horizontal: Array
    intensity: Array
    north: Array
    east: Array
    down: Array


def magnetic_elements(
    model: Model | ModelSeries, points: Points, *, time: Any = None, rate: bool = False
) -> MagneticElements:
    """D, I, H and F, and X, Y and Z, of any magnetic model.

    Parameters
    ----------
    model : Model or ModelSeries
    points : Points
        At those made by `Points.from_geodetic`, the horizontal is that of the ellipsoid.
    time : array_like, optional
        For a series: decimal years or dates, one for all points or one for each.
    rate : bool
        For a series: give each element's change in a year instead.

    Returns
    -------
    MagneticElements

    Raises
    ------
    ValueError
        If a series has no `time`, a static model has one, or a rate is asked where H is zero.

    Examples
    --------
    >>> from sphinverse import HarmonicModel
    >>> dipole = HarmonicModel.from_gauss([[[0, 0], [-30000, 0]], [[0, 0], [0, 0]]])
    >>> magnetic_elements(dipole, Points(lon=0, lat=45, radius=6371.2e3)).inclination.round(2)
    array([63.43])
    """
    if not isinstance(model, Model | ModelSeries):
        raise TypeError(f"expected a model or a series, not {type(model).__name__}")
    if isinstance(model, Model) and (rate or time is not None):
        raise ValueError("this model does not change in time; read_series gives one that does")
    options: dict[str, Any] = {"frame": "ned"} | ({} if time is None else {"time": time})
    x, y, z = model.evaluate(points, "magnetic_field", **options).T
    h = np.hypot(x, y)
    f = np.hypot(h, z)
    if not rate:
        angles = np.degrees([np.arctan2(y, x), np.arctan2(z, h)])
        return MagneticElements(angles[0], angles[1], h, f, x, y, z)
    if not h.all():
        raise ValueError("the horizontal field vanishes at a point, so its direction has no rate")
    dx, dy, dz = model.evaluate(points, "magnetic_field", **options | {"derivative": 1}).T
    dh = (x * dx + y * dy) / h
    angles = np.degrees([(x * dy - y * dx) / h**2, (h * dz - z * dh) / f**2])
    return MagneticElements(angles[0], angles[1], dh, (h * dh + z * dz) / f, dx, dy, dz)
