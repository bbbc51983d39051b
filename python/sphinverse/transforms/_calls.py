"""Checking the arrays of a transform and handing them to the core."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._core import transforms
from .._support.arrays import Array, finite_array, real_array, whole_number
from .._support.diagnostics import by_fraction, progress
from .._support.runtime import require_memory
from ._grid import LARGEST_SIZE, Grid, require_grid

# Rings times degree squared, from which a transform is long enough to report and to interrupt.
_LONG_WORK = 10**10


def as_doubles(values: ArrayLike, name: str) -> Array:
    """As `real_array`, but an array that is ready is not copied. The core finds NaN on its way."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return np.require(values, requirements=["C", "A"])
    return real_array(values, name)


def checked_values(values: ArrayLike, grid: Grid, *, vector: bool) -> Array:
    shape = require_grid(grid).shape + ((3,) if vector else ())
    array = as_doubles(values, "values")
    if array.shape != shape:
        raise ValueError(
            f"values must have shape {shape}, a row for each latitude and a column for each "
            f"longitude of the grid{', then the components' * vector}; not {array.shape}"
        )
    return array


def checked_tables(coefficients: ArrayLike, *, vector: bool) -> Array:
    array = as_doubles(coefficients, "coefficients")
    leading = (3, 2) if vector else (2,)
    if array.shape[:-2] != leading or not array.shape[-2] == array.shape[-1] > 0:
        wanted = ", ".join(map(str, leading))
        raise ValueError(f"coefficients must have shape ({wanted}, L+1, L+1), not {array.shape}")
    return array


def to_grid(coefficients: Array, grid: Grid, *, vector: bool, weighted: bool) -> Array:
    """Synthesis, or the adjoint of analysis if `weighted`, of tables or of flat vectors."""
    tables = coefficients.ndim > 2
    degree = (coefficients.shape[-1] if tables else math.isqrt(coefficients.shape[-1])) - 1
    values = _allocate(require_grid(grid).shape + ((3,) if vector else ()), "use a coarser grid")
    transform = transforms.Transform(degree, vector, weighted, tables)
    _run(transforms.to_grid, grid, transform, degree, coefficients, "coefficients", values)
    return values


def from_grid(values: Array, grid: Grid, degree: int | None, *, weighted: bool) -> Array:
    """Analysis if `weighted`, or the adjoint of synthesis, into tables."""
    degree = grid.max_degree if degree is None else whole_number(degree, "degree", 0, LARGEST_SIZE)
    if weighted:
        grid._native.require_degree(degree)
    tables = _allocate((*values.shape[2:], 2, degree + 1, degree + 1), "lower the degree")
    transform = transforms.Transform(degree, values.ndim == 3, weighted, True)
    _run(transforms.from_grid, grid, transform, degree, values, "values", tables)
    return tables


def _allocate(shape: tuple[int, ...], advice: str) -> Array:
    require_memory(8.0 * math.prod(shape), f"A result of shape {shape}", advice)
    return np.empty(shape)


def _run(
    direction: Callable[..., None],
    grid: Grid,
    transform: transforms.Transform,
    degree: int,
    source: Array,
    name: str,
    target: Array,
) -> None:
    arguments = (grid._native, transform, source.reshape(-1), target.reshape(-1))
    try:
        if grid.rings * degree**2 < _LONG_WORK:
            return direction(*arguments, None)
        with progress("Transforming", 1.0) as advance:
            return direction(*arguments, by_fraction(advance, 1.0))
    except ValueError as error:
        failure = error
    # If the cause is an entry that is not finite, show which.
    finite_array(source, name)
    raise failure
