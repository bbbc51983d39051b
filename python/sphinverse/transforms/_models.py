"""Between harmonic models and their quantities on grids."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import transforms
from .._fields.harmonic_model import (
    HarmonicModel,
    flat_coefficients,
    radial_powers,
    warn_if_unreduced,
)
from .._fields.quantities import (
    MainField,
    Measurement,
    Quantity,
    quantity_named,
    warn_if_other_kind,
)
from .._geometry.points import FRAMES, Points
from .._support.arrays import Array, finite_array, one_of, positive_number, require_all
from .._support.coefficients import flat_degrees
from .._support.runtime import require_memory
from ._calls import as_doubles, to_grid
from ._frames import change_frame
from ._grid import Grid, require_grid
from ._scalar import analyze
from ._vector import analyze_vector

# Where V, V_r and V_rr stand in a jet.
_VALUE, _SLOPE, _CURVATURE = 0, 1, 4


def evaluate(
    model: HarmonicModel,
    grid: Grid,
    quantity: str = "potential",
    *,
    radius: float | None = None,
    frame: str = "rtp",
    main_field: MainField = None,
) -> Array:
    """A model's quantity on a grid: `model.evaluate(grid.points(radius), ...)` by fast transform.

    Parameters
    ----------
    model : HarmonicModel
    grid : Grid
        Of any size.
    quantity : str
        Any quantity of `Observations`, in its units.
    radius : float, optional
        Of the grid's sphere, in metres; by default the model's reference radius.
    frame : {"rtp", "ned", "enu", "nwu", "xyz"}
    main_field : model or array_like, optional
        For "total_field_anomaly": a model, or vectors in `frame` of shape (3,) or
        `grid.shape + (3,)`.

    Returns
    -------
    ndarray of shape `grid.shape`, followed by (3,) for a vector and (3, 3) for the tensor

    Raises
    ------
    TypeError
        If the model is not one of spherical harmonics.

    Examples
    --------
    >>> gauss = np.zeros((2, 2, 2))
    >>> gauss[0, 1, 0] = -30000
    >>> field = evaluate(HarmonicModel.from_gauss(gauss), Grid.equiangular(30), "magnetic_field")
    >>> field.shape, float(field[0, 0, 0].round())
    ((7, 12, 3), -60000.0)
    """
    if not isinstance(model, HarmonicModel):
        raise TypeError(
            f"fast transforms need a HarmonicModel, not {type(model).__name__}; "
            "other models take model.evaluate(grid.points(radius))"
        )
    require_grid(grid)
    one_of(frame, "frame", FRAMES)
    known = quantity_named(quantity)
    warn_if_other_kind(model.kind, known.kind, repr(quantity))
    warn_if_unreduced(model, quantity)
    if radius is not None:
        model = model.with_radius(radius)
    if known.along_main_field and main_field is not None:
        direction = _main_direction(main_field, grid, model.radius, frame)
        field = _vectors(model, grid, quantity_named("magnetic_field"))
        return np.einsum("...c,...c", change_frame(field, grid, "rtp", frame), direction)
    weights = _jet_weights(quantity, model.radius, main_field)
    if known.shape == (3,):
        return change_frame(_vectors(model, grid, known), grid, "rtp", frame)
    if known.shape == (3, 3):
        return change_frame(_hessians(model, grid, weights[_CURVATURE]), grid, "xyz", frame)
    factors = _radial_factors(weights, radial_powers(model), model.radius)
    flat = flat_coefficients(model) * factors[flat_degrees(model.degree)]
    return to_grid(flat, grid, vector=False, weighted=False)


def to_model(
    values: ArrayLike,
    grid: Grid,
    quantity: str = "potential",
    *,
    radius: float,
    degree: int | None = None,
    frame: str = "rtp",
    external: bool = False,
    kind: str | None = None,
    gm: float | None = None,
) -> HarmonicModel:
    """The model whose quantity has these values on a grid: the inverse of `evaluate`.

    Degrees that leave no trace in the quantity are zero: degree 1 for "gravity_anomaly", and for
    external sources degree 0 of first derivatives and degrees 0 and 1 of the tensor.

    Parameters
    ----------
    values : array_like
        Shape `grid.shape`: a scalar quantity, or the vertical component of a vector (up, but down
        in "ned") or of the tensor. Or whole vectors, of shape `grid.shape + (3,)`, from which the
        internal or the external part is separated.
    grid : Grid
    quantity : str
        Any quantity of `Observations` but "total_field_anomaly", in its units.
    radius : float
        Of the grid's sphere, in metres. It becomes the model's reference radius.
    degree : int, optional
        At most `grid.max_degree`, which is the default.
    frame : {"rtp", "ned", "enu", "nwu", "xyz"}
    external, kind, gm
        As for `HarmonicModel`. `kind` follows from any quantity but "potential".

    Returns
    -------
    HarmonicModel

    Raises
    ------
    ValueError
        If the values do not have the grid's shape, or no transform inverts the quantity.

    Examples
    --------
    >>> grid = Grid.equiangular(30)
    >>> upward = -60000 * grid.points().xyz[:, 2].reshape(grid.shape)
    >>> model = to_model(upward, grid, "magnetic_field", radius=6371.2e3)
    >>> float(model.to_gauss()[0, 1, 0].round(6))
    -30000.0
    """
    known = quantity_named(quantity)
    one_of(frame, "frame", FRAMES)
    radius = positive_number(radius, "radius")
    values = as_doubles(values, "values")
    if known.along_main_field:
        raise ValueError(f"no transform inverts {quantity!r}; use sphinverse.fit")
    warn_if_other_kind(kind, known.kind, repr(quantity))
    weights = _jet_weights(quantity, radius)
    if known.shape == (3,) and values.ndim == 3:
        radial, spheroidal, _ = analyze_vector(values, grid, degree, frame=frame)
        powers = _radial_powers(radial.shape[1] - 1, external)
        up, along = (factors[:, None] for factors in _gradient_factors(weights, powers, radius))
        # Internal and external fields are orthogonal on a sphere, so projection separates them.
        table, response = up * radial + along * spheroidal, up**2 + along**2
    else:
        if known.shape and (frame == "xyz" or values.ndim > 2):
            raise ValueError(
                f"give the vertical component of {quantity!r}, one number at each point, in the "
                f"frame 'rtp', 'ned', 'enu' or 'nwu'; found the shape {values.shape} in {frame!r}"
            )
        table = analyze(values, grid, degree)
        sign = (-1) ** len(known.shape) if frame == "ned" else 1
        powers = _radial_powers(table.shape[1] - 1, external)
        response = sign * _radial_factors(weights, powers, radius)[:, None]
    table *= np.divide(1, response, out=np.zeros_like(response), where=response != 0)
    return HarmonicModel(table, radius, external=external, kind=kind or known.kind, gm=gm)


def _radial_powers(degree: int, external: bool) -> Array:
    degrees = np.arange(degree + 1.0)
    return degrees if external else -(degrees + 1)


def _jet_weights(quantity: str, radius: float, main_field: MainField = None) -> Array:
    """The weights of V and its derivatives in the quantity's first component in "rtp"."""
    point = Points(lon=0, lat=0, radius=radius)
    weights = Measurement.of(point, quantity, "rtp", main_field).functionals().weights[0, 0]
    return np.pad(weights, (0, 10 - len(weights)))


def _radial_factors(weights: Array, powers: Array, radius: float) -> Array:
    """What a sum of V, V_r and V_rr makes of each degree, for which V goes as r^power."""
    terms = np.array(
        [
            np.full_like(powers, weights[_VALUE]),
            weights[_SLOPE] * powers / radius,
            weights[_CURVATURE] * powers * (powers - 1) / radius**2,
        ]
    )
    factors = terms.sum(axis=0)
    # Terms that cancel, as for degree 1 of the gravity anomaly, must leave no rounding error.
    return np.where(np.abs(factors) > 1e-14 * np.abs(terms).sum(axis=0), factors, 0.0)


def _gradient_factors(weights: Array, powers: Array, radius: float) -> tuple[Array, Array]:
    """The factors from each degree of the potential to a vector's radial and spheroidal parts."""
    scale = weights[_SLOPE] / radius
    return scale * powers, scale * np.sqrt(powers * (powers + 1))


def _vectors(model: HarmonicModel, grid: Grid, quantity: Quantity) -> Array:
    weights = _jet_weights(quantity.name, model.radius)
    degrees = flat_degrees(model.degree)
    parts = np.zeros((3, len(degrees)))
    for part, factors in enumerate(_gradient_factors(weights, radial_powers(model), model.radius)):
        np.multiply(flat_coefficients(model), factors[degrees], out=parts[part])
    return to_grid(parts, grid, vector=True, weighted=False)


def _hessians(model: HarmonicModel, grid: Grid, factor: float) -> Array:
    """The second derivatives on the grid in "xyz", where each component is itself a potential."""
    require_memory(80.0 * math.prod(grid.shape), "The tensors", "use a coarser grid")
    scaled = flat_coefficients(model) * (factor / model.radius**2)
    hessians = np.empty((*grid.shape, 3, 3))
    for i in range(3):
        slope = transforms.differentiate(scaled, model.external, i)
        for j in range(i, 3):
            flat = transforms.differentiate(slope, model.external, j)
            component = to_grid(flat, grid, vector=False, weighted=False)
            hessians[:, :, i, j] = hessians[:, :, j, i] = component
    return hessians


def _main_direction(main_field: Any, grid: Grid, radius: float, frame: str) -> Array:
    """Unit vectors in `frame` that broadcast against the grid."""
    if isinstance(main_field, HarmonicModel):
        main_field = evaluate(main_field, grid, "magnetic_field", radius=radius, frame=frame)
    elif hasattr(main_field, "evaluate"):
        at_points = main_field.evaluate(grid.points(radius), "magnetic_field", frame=frame)
        main_field = at_points.reshape(*grid.shape, 3)
    vectors = finite_array(main_field, "main_field")
    if vectors.shape not in ((3,), (*grid.shape, 3)):
        raise ValueError(f"main_field must have shape (3,) or {(*grid.shape, 3)}: {vectors.shape}")
    strength = np.linalg.norm(vectors, axis=-1, keepdims=True)
    require_all(strength > 0, strength, "main_field", "must not vanish")
    return vectors / strength
