"""Associated Legendre functions."""

import numpy as np
from numpy.typing import ArrayLike

from .._core import harmonics
from .._support.arrays import Array, finite_array, require_all, whole_number
from .._support.runtime import require_memory


def legendre(degree: int, order: int, *, colatitude: ArrayLike) -> tuple[Array, Array]:
    """The associated Legendre functions P_lm of one order, and their derivatives.

    P_lm cos mφ and P_lm sin mφ are orthonormal, without the Condon-Shortley phase.

    Parameters
    ----------
    degree : int
        The highest l.
    order : int
        m, from 0 to `degree`.
    colatitude : array_like
        In degrees, from 0 to 180.

    Returns
    -------
    values, derivatives : ndarray
        The shape of `colatitude`, followed by an axis for l from 0 to `degree`. The derivatives are
        by the colatitude in radians.

    Raises
    ------
    ValueError
        If the order or a colatitude is out of range.

    Examples
    --------
    >>> values, _ = legendre(2, 0, colatitude=0)
    >>> (4 * np.pi * values**2).round(12).tolist()
    [1.0, 3.0, 5.0]
    """
    degree = whole_number(degree, "degree", 0, 10_000_000)
    order = whole_number(order, "order", 0, degree)
    angles = finite_array(colatitude, "colatitude")
    require_all(np.abs(angles - 90) <= 90, angles, "colatitude", "must lie from 0 to 180 degrees")
    require_memory(16.0 * angles.size * (degree + 1), "These functions", "take fewer at a time")
    values, slopes = np.zeros((2, *angles.shape, degree + 1))
    for place, angle in np.ndenumerate(angles):
        values[place][order:], slopes[place][order:] = harmonics.legendre(degree, order, angle)
    return values, slopes
