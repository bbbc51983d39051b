"""The potential of a magnetized sphere (Gerhards 2015, eq. 2.1)."""

from typing import NamedTuple

import numpy as np

from .._fields.harmonic_model import HarmonicModel
from .._geometry.regions import Region, require_region
from .._support.arrays import Array, one_of, positive_number, whole_number
from ..transforms import Grid, analyze, analyze_vector, synthesize, synthesize_vector
from ._inducing import Inducing, InducingField, restricted
from ._vectors import Field, analysed, fine_grid_for, hardy_weights, on_grid, resized, to_hardy

# From each unit to nT·m: μ₀ is 400π nT·m/A, to a part in 1e9.
_UNITS = {"A": 400 * np.pi, "nT m": 1.0}


class ShellField(NamedTuple):
    """The potential of a magnetized sphere on either side of it, in nT·m."""

    outside: HarmonicModel
    inside: HarmonicModel
    """Its sources lie beyond the points where it holds, so it is an external model."""


def shell_field(tables: Array, radius: float) -> ShellField:
    """For the vector coefficients of μ₀m."""
    (a, b), (first, second, _) = hardy_weights(tables), to_hardy(tables)
    return ShellField(
        HarmonicModel(b * second, radius, kind="magnetic"),
        HarmonicModel(-a * first, radius, external=True, kind="magnetic"),
    )


def induced_tables(susceptibility: Array, inducing: Inducing, degree: int | None = None) -> Array:
    """The vector coefficients of Q v, exactly; by default all of them."""
    whole = susceptibility.shape[-1] - 1 + inducing.degree
    degree = whole if degree is None else degree
    grid = Grid.for_degree(max(degree, (degree + whole) // 2))
    values = synthesize(susceptibility, grid)[:, :, None] * inducing.on(grid)
    return analyze_vector(values, grid, degree)


def unit_factor(units: str | None, radius: float) -> float:
    if units is None:
        units = "nT m" if radius == 1 else "A"
    return _UNITS[one_of(units, "units", _UNITS)]


def forward(
    magnetization: Field,
    grid: Grid | None = None,
    *,
    radius: float = 1.0,
    units: str | None = None,
    support: Region | None = None,
    degree: int | None = None,
    frame: str = "rtp",
) -> ShellField:
    """The potential of a vertically integrated magnetization, outside and inside its sphere.

    Parameters
    ----------
    magnetization : array_like or function
        Vectors of shape `grid.shape + (3,)`, or a function from `Points` to shape (n, 3).
    grid : transforms.Grid, optional
        A function is by default sampled on the Gauss-Legendre grid for degree 128, or for `degree`
        if that is higher.
    radius : float
        Of the magnetized sphere, in metres.
    units : {"A", "nT m"}, optional
        "A" is A/m times thickness. "nT m" is that times μ₀, for which eq. 2.1 of Gerhards (2015)
        holds with no constant: the default on the unit sphere. At any other radius it is "A".
    support : Region, optional
        The magnetization is cut off outside it, exactly along the boundary.
    degree : int, optional
        Of the models; by default `grid.max_degree`.
    frame : {"rtp", "ned", "enu", "nwu", "xyz"}

    Returns
    -------
    ShellField
        The models `outside` and `inside`.

    Examples
    --------
    >>> shell = forward(lambda points: [0, 0, 40e3], radius=6371.2e3, degree=2, frame="xyz")
    >>> float(shell.outside.to_gauss()[0, 1, 0].round(3))  # μ₀ m / radius, in nT
    7.889
    """
    radius = positive_number(radius, "radius")
    factor = unit_factor(units, radius)
    grid = fine_grid_for(magnetization, grid, degree, "magnetization")
    degree = grid.max_degree if degree is None else whole_number(degree, "degree")
    _, _, tables = analysed(magnetization, grid, None, radius, frame, "magnetization")
    return shell_field(factor * _within(tables, support, degree), radius)


def induced_field(
    susceptibility: Field,
    grid: Grid | None = None,
    *,
    inducing_field: InducingField,
    radius: float = 1.0,
    support: Region | None = None,
    degree: int | None = None,
) -> ShellField:
    """The potential of the magnetization that a field induces, outside and inside its sphere.

    Parameters
    ----------
    susceptibility : float, array_like or function
        Vertically integrated, in SI × m: one number, an array of shape `grid.shape`, or a function
        from `Points` to shape (n,).
    inducing_field : model or function
        In nT. A function takes `Points` and returns shape (n, 3) in the frame "rtp".
    grid, radius, support, degree
        As for `forward`. On the unit sphere, this is eq. 2.1 for m = susceptibility × field.

    Returns
    -------
    ShellField

    Raises
    ------
    ValueError
        If an array comes without its grid, or has another shape.

    Examples
    --------
    A uniform shell is silent in a field from within (Runcorn 1975).

    >>> dipole = HarmonicModel.from_gauss([[[0, 0], [-30000, 0]], [[0, 0], [0, 0]]])
    >>> shell = induced_field(500, inducing_field=dipole, radius=6371.2e3, degree=4)
    >>> bool(np.abs(shell.outside.to_gauss()).max() < 1e-12)
    True
    """
    radius = positive_number(radius, "radius")
    grid = fine_grid_for(susceptibility, grid, degree, "susceptibility")
    degree = grid.max_degree if degree is None else whole_number(degree, "degree")
    table = analyze(on_grid(susceptibility, grid, radius, (), "susceptibility"), grid)
    tables = induced_tables(table, Inducing.of(inducing_field, radius))
    return shell_field(_within(tables, support, degree), radius)


def _within(tables: Array, support: Region | None, degree: int) -> Array:
    """The vector coefficients, to `degree`, of the field cut off outside the support."""
    if support is None:
        return resized(tables, degree)
    product_degree = tables.shape[-1] - 1 + degree
    grid = Grid.for_degree(product_degree)
    region = require_region(support, "support")
    values = restricted(synthesize_vector(tables, grid), grid, region, product_degree)
    return analyze_vector(values, grid, degree)
