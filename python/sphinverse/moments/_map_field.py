"""The vertical field of dipoles in a plane, on a map above it."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, finite_array, positive_number
from .._support.diagnostics import progress
from .._support.runtime import require_memory

NANOTESLA = 200 * np.pi
"""μ₀/2 in nT per A/m: B_z is this times b, which is scaled as in the paper."""

# Below this size, in heights, the mean over a sensor loses more to rounding than it changes.
_POINT_SENSOR = 1e-3


def dipole_kernel(x: Array, y: Array, height: float, sensor_size: float) -> Array:
    """b = 2B_z/μ₀ at (x, y, height) of unit dipoles at the origin along x, y, z (first axis)."""
    if sensor_size < _POINT_SENSOR * height:
        squared = x * x + (y * y + height**2)
        scale = 1 / (2 * np.pi * squared * squared * np.sqrt(squared))
        return np.stack(
            [3 * height * x * scale, 3 * height * y * scale, (3 * height**2 - squared) * scale]
        )
    half = sensor_size / 2
    corners = (
        i * j * _kernel_primitive(x + i * half, y + j * half, height)
        for i in (1, -1)
        for j in (1, -1)
    )
    return np.asarray(sum(corners)) / (2 * np.pi * sensor_size**2)


def _kernel_primitive(x: Array, y: Array, height: float) -> Array:
    """A primitive in both x and y of ∇ ∂_z (1/r)."""
    across_x, across_y = x * x + height**2, y * y + height**2
    distance = np.sqrt(across_x + y * y)
    along_x, along_y = x / (across_y * distance), y / (across_x * distance)
    return np.stack([-height * along_y, -height * along_x, x * along_y + y * along_x])


def dipole_map(
    positions: ArrayLike,
    moments: ArrayLike,
    *,
    x: ArrayLike,
    y: ArrayLike,
    height: float,
    sensor_size: float = 0.0,
) -> Array:
    """The map of B_z, in nT, that point dipoles produce.

    Parameters
    ----------
    positions : array_like, shape (n, 2) or (n, 3)
        In metres. Without a third column the dipoles lie in the plane z = 0.
    moments : array_like, shape (n, 3)
        In A·m².
    x, y : array_like
        The positions of the columns and of the rows of the map, in metres.
    height : float
        The z of the map, in metres.
    sensor_size : float
        The side, in metres, of the square over which each pixel averages the field.

    Returns
    -------
    ndarray, shape (len(y), len(x))

    Raises
    ------
    ValueError
        If the shapes do not match, or a dipole does not lie below the map.

    Examples
    --------
    >>> dipole_map([[0, 0]], [[0, 0, 1e-12]], x=[0], y=[0], height=1e-4).round(6)
    array([[200.]])
    """
    height = positive_number(height, "height")
    sensor_size = positive_number(sensor_size, "sensor_size", or_zero=True)
    positions = np.atleast_2d(finite_array(positions, "positions"))
    moments = np.atleast_2d(finite_array(moments, "moments"))
    if positions.shape[1:] not in ((2,), (3,)) or moments.shape != (len(positions), 3):
        raise ValueError(
            "positions must have shape (n, 2) or (n, 3) and moments (n, 3); "
            f"found {positions.shape} and {moments.shape}"
        )
    x, y = finite_array(x, "x"), finite_array(y, "y")
    if x.ndim != 1 or y.ndim != 1:
        raise ValueError("x and y must be one-dimensional: the positions of the columns and rows")
    depths = height - positions[:, 2:].sum(axis=1)
    if (depths <= 0).any():
        raise ValueError(f"the dipoles must lie below the map, at z < height = {height:g}")
    require_memory(160.0 * len(x) * len(y), "The map", "use fewer pixels")
    field = np.zeros((len(y), len(x)))
    with progress("Dipoles", len(positions)) as advance:
        for position, depth, moment in zip(positions, depths, moments, strict=True):
            kernel = dipole_kernel(x - position[0], y[:, None] - position[1], depth, sensor_size)
            field += np.tensordot(moment, kernel, 1)
            advance(1)
    return NANOTESLA * field
