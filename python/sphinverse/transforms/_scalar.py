"""Transforms of scalar fields."""

from numpy.typing import ArrayLike

from .._support.arrays import Array
from ._calls import checked_tables, checked_values, from_grid, to_grid
from ._grid import Grid


def synthesize(coefficients: ArrayLike, grid: Grid) -> Array:
    """The values of Σ c_lm Y_lm on a grid.

    Parameters
    ----------
    coefficients : array_like
        Shape (2, L+1, L+1), indexed [cosine or sine, l, m], for real orthonormal harmonics without
        the Condon-Shortley phase. Entries with m > l, and sines of order 0, are ignored.
    grid : Grid
        Of any size: the values are exact also where it is too coarse to recover the coefficients.

    Returns
    -------
    ndarray of shape `grid.shape`

    Examples
    --------
    >>> synthesize([[[1.0]], [[0.0]]], Grid(1, 2)).round(4)
    array([[0.2821, 0.2821]])
    """
    return to_grid(checked_tables(coefficients, vector=False), grid, vector=False, weighted=False)


def analyze(values: ArrayLike, grid: Grid, degree: int | None = None) -> Array:
    """The coefficients of a field on a grid: the inverse of `synthesize`.

    They are exact if the field has no degree above `grid.max_degree`; higher ones alias.

    Parameters
    ----------
    values : array_like
        Shape `grid.shape`. A repeated column is averaged with the first.
    grid : Grid
    degree : int, optional
        At most `grid.max_degree`, which is the default.

    Returns
    -------
    ndarray of shape (2, degree+1, degree+1)

    Examples
    --------
    >>> grid = Grid.equiangular(30)
    >>> height = grid.points().xyz[:, 2].reshape(grid.shape)
    >>> float(analyze(height, grid)[0, 1, 0].round(6))  # √(4π/3)
    2.046653
    """
    return from_grid(checked_values(values, grid, vector=False), grid, degree, weighted=True)


def synthesize_adjoint(values: ArrayLike, grid: Grid, degree: int | None = None) -> Array:
    """The transpose of `synthesize`: the sum of values × Y_lm over the points, without weights.

    Parameters
    ----------
    values : array_like
        Shape `grid.shape`.
    grid : Grid
    degree : int, optional
        The highest degree, L. It is `grid.max_degree` by default, and may be higher.

    Returns
    -------
    ndarray
        Shape (2, L+1, L+1).

    Raises
    ------
    ValueError
        If the values have another shape.
    """
    return from_grid(checked_values(values, grid, vector=False), grid, degree, weighted=False)


def analyze_adjoint(coefficients: ArrayLike, grid: Grid) -> Array:
    """The transpose of `analyze`.

    Parameters
    ----------
    coefficients : array_like
        Shape (2, L+1, L+1).
    grid : Grid

    Returns
    -------
    ndarray
        Shape `grid.shape`.

    Raises
    ------
    ValueError
        If the coefficients have another shape.
    """
    return to_grid(checked_tables(coefficients, vector=False), grid, vector=False, weighted=True)
