"""Vector fields on a sphere: from what users give to coefficients, and back to points.

"Tables" are the radial, spheroidal and toroidal coefficients of `transforms.analyze_vector`.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._fields.harmonic_model import HarmonicModel
from .._geometry.points import FRAMES, Points, frame_axes, require_points
from .._support.arrays import Array, finite_array, one_of, whole_number
from ..transforms import Grid, analyze_vector
from ..transforms._grid import require_grid

Field: TypeAlias = ArrayLike | Callable[[Points], ArrayLike]
"""Values on a grid, or a function of `Points`."""

_DEFAULT_DEGREE = 128


def grid_for(field: Any, grid: Grid | None, degree: int | None, name: str) -> Grid:
    """The user's grid, or one on which to sample a function."""
    if grid is not None:
        return require_grid(grid)
    if not callable(field) and np.ndim(field) > 0:
        raise ValueError(
            f"{name} is an array, so pass its grid too; "
            "transforms.Grid.from_coordinates(lon=, lat=) recognises one from its axes"
        )
    return Grid.for_degree(_DEFAULT_DEGREE if degree is None else whole_number(degree, "degree"))


def fine_grid_for(field: Any, grid: Grid | None, degree: int | None, name: str) -> Grid:
    """As `grid_for`, but a low degree does not coarsen it: finer detail would alias."""
    if degree is not None:
        degree = max(whole_number(degree, "degree"), _DEFAULT_DEGREE)
    return grid_for(field, grid, degree, name)


def on_grid(field: Field, grid: Grid, radius: float, each: tuple[int, ...], name: str) -> Array:
    """Values of shape `grid.shape + each`, from such an array, a flat one or a function."""
    values = finite_array(field(grid.points(radius)) if callable(field) else field, name)
    flat = (grid.shape[0] * grid.shape[1], *each)
    if values.shape == each:
        return np.broadcast_to(values, grid.shape + each).copy()
    if values.shape not in (grid.shape + each, flat):
        raise ValueError(
            f"{name} must {'return' if callable(field) else 'have'} the shape "
            f"{grid.shape + each} or {flat}, for the grid's points row by row; not {values.shape}"
        )
    return values.reshape(grid.shape + each)


def analysed(
    field: Field, grid: Grid | None, degree: int | None, radius: float, frame: str, name: str
) -> tuple[Grid, Array, Array]:
    """The grid, the vectors there and their tables."""
    grid = grid_for(field, grid, degree, name)
    values = on_grid(field, grid, radius, (3,), name)
    return grid, values, analyze_vector(values, grid, degree, frame=frame)


def degrees_of(tables: Array) -> Array:
    """A column of degrees, to broadcast against the tables."""
    return np.arange(tables.shape[-1], dtype=np.float64)[:, None]


def over(numerator: Array, denominator: Array) -> Array:
    """The quotient, or zero where the denominator is."""
    return numerator / np.where(denominator == 0, np.inf, denominator)


def resized(tables: Array, degree: int) -> Array:
    """Cut, or filled with zeros."""
    result = np.zeros((*tables.shape[:-2], degree + 1, degree + 1))
    kept = min(degree + 1, tables.shape[-1])
    result[..., :kept, :kept] = tables[..., :kept, :kept]
    return result


def hardy_weights(tables: Array) -> tuple[Array, Array]:
    """(a, b) in ỹ¹ = a radial - b spheroidal and ỹ² = b radial + a spheroidal (eqs. 2.14, 2.15)."""
    l = degrees_of(tables)
    return np.sqrt((l + 1) / (2 * l + 1)), np.sqrt(l / (2 * l + 1))


def to_hardy(tables: Array) -> Array:
    """The coefficients of ỹ¹, ỹ² and ỹ³."""
    (a, b), (radial, spheroidal, toroidal) = hardy_weights(tables), tables
    return np.stack([a * radial - b * spheroidal, b * radial + a * spheroidal, toroidal])


def from_hardy(coefficients: Array) -> Array:
    """The inverse of `to_hardy`, and its transpose."""
    (a, b), (first, second, toroidal) = hardy_weights(coefficients), coefficients
    return np.stack([a * first + b * second, a * second - b * first, toroidal])


def scalars_at(table: Array, points: Points) -> Array:
    """Σ c_lm Y_lm in the points' directions."""
    return HarmonicModel(table, 1.0).evaluate(require_points(points).at_radius(1))


def vectors_at(tables: Array, points: Points, frame: str) -> Array:
    """The field in the points' directions, shape (n, 3)."""
    one_of(frame, "frame", FRAMES)
    directions, l = require_points(points).at_radius(1), degrees_of(tables)
    local = np.zeros((len(points), 3))
    local[:, 0] = scalars_at(tables[0], directions)
    for table, turn in zip(tables[1:], ([[1, 0], [0, 1]], [[0, 1], [-1, 0]]), strict=True):
        if table.any():
            model = HarmonicModel(over(table, np.sqrt(l * (l + 1))), 1.0)
            local[:, 1:] -= model.evaluate(directions, "magnetic_field")[:, 1:] @ np.array(turn)
    return np.einsum("ncj,nj->nc", frame_axes(points, frame), local)
