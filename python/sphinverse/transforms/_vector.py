"""Transforms of vector fields."""

from numpy.typing import ArrayLike

from .._geometry.points import FRAMES
from .._support.arrays import Array, one_of
from ._calls import checked_tables, checked_values, from_grid, to_grid
from ._frames import change_frame
from ._grid import Grid


def synthesize_vector(coefficients: ArrayLike, grid: Grid, *, frame: str = "rtp") -> Array:
    """The vectors of a field with radial, spheroidal and toroidal parts on a grid.

    Parameters
    ----------
    coefficients : array_like
        Shape (3, 2, L+1, L+1): three tables as for `synthesize`, which multiply the orthonormal
        fields Y r̂, ∇₁Y / √(l(l+1)) and r̂ × ∇₁Y / √(l(l+1)). ∇₁ is the gradient on the unit
        sphere. The last two have no degree 0.
    grid : Grid
        Of any size. At a pole, south and east are those of each column's meridian.
    frame : {"rtp", "ned", "enu", "nwu", "xyz"}

    Returns
    -------
    ndarray of shape `grid.shape + (3,)`

    Examples
    --------
    >>> import numpy as np
    >>> rotation = np.zeros((3, 2, 2, 2))
    >>> rotation[2, 0, 1, 0] = -np.sqrt(8 * np.pi / 3)
    >>> synthesize_vector(rotation, Grid(3, 1, kind="cells"))[:, 0, 2].round(6)  # eastwards
    array([0.5, 1. , 0.5])
    """
    return _to_grid(coefficients, grid, frame, weighted=False)


def analyze_vector(
    values: ArrayLike, grid: Grid, degree: int | None = None, *, frame: str = "rtp"
) -> Array:
    """The radial, spheroidal and toroidal coefficients: the inverse of `synthesize_vector`.

    Parameters
    ----------
    values : array_like
        Shape `grid.shape + (3,)`.
    grid : Grid
    degree : int, optional
        At most `grid.max_degree`, which is the default.
    frame : {"rtp", "ned", "enu", "nwu", "xyz"}

    Returns
    -------
    ndarray of shape (3, 2, degree+1, degree+1)

    Examples
    --------
    >>> grid = Grid.for_degree(4)
    >>> outwards = grid.points().xyz.reshape(*grid.shape, 3)
    >>> radial, spheroidal, toroidal = analyze_vector(outwards, grid, frame="xyz")
    >>> float(radial[0, 0, 0].round(6))  # √(4π)
    3.544908
    """
    return _from_grid(values, grid, degree, frame, weighted=True)


def synthesize_vector_adjoint(
    values: ArrayLike, grid: Grid, degree: int | None = None, *, frame: str = "rtp"
) -> Array:
    """The transpose of `synthesize_vector`: sums over the points, without weights.

    Parameters
    ----------
    values : array_like
        Shape `grid.shape + (3,)`.
    grid : Grid
    degree : int, optional
        The highest degree, L. It is `grid.max_degree` by default, and may be higher.
    frame : {"rtp", "ned", "enu", "xyz"}
        Of the values.

    Returns
    -------
    ndarray
        Shape (3, 2, L+1, L+1): radial, spheroidal and toroidal.

    Raises
    ------
    ValueError
        If the values have another shape.
    """
    return _from_grid(values, grid, degree, frame, weighted=False)


def analyze_vector_adjoint(coefficients: ArrayLike, grid: Grid, *, frame: str = "rtp") -> Array:
    """The transpose of `analyze_vector`.

    Parameters
    ----------
    coefficients : array_like
        Shape (3, 2, L+1, L+1): radial, spheroidal and toroidal.
    grid : Grid
    frame : {"rtp", "ned", "enu", "xyz"}
        Of the result.

    Returns
    -------
    ndarray
        Shape `grid.shape + (3,)`.

    Raises
    ------
    ValueError
        If the coefficients have another shape.
    """
    return _to_grid(coefficients, grid, frame, weighted=True)


def _to_grid(coefficients: ArrayLike, grid: Grid, frame: str, *, weighted: bool) -> Array:
    one_of(frame, "frame", FRAMES)
    tables = checked_tables(coefficients, vector=True)
    return change_frame(to_grid(tables, grid, vector=True, weighted=weighted), grid, "rtp", frame)


def _from_grid(
    values: ArrayLike, grid: Grid, degree: int | None, frame: str, *, weighted: bool
) -> Array:
    local = change_frame(checked_values(values, grid, vector=True), grid, frame, "rtp")
    return from_grid(local, grid, degree, weighted=weighted)
