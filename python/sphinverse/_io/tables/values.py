"""Values and their standard deviations from the columns of a table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._fields.model import Model
from ..._fields.observations import Observations
from ..._fields.quantities import MainField, Quantity, quantity_named
from ..._fields.series import ModelSeries
from ..._geometry.points import Points
from ..._support.arrays import Array
from ..._support.diagnostics import warn
from ..._support.times import Times
from .known_fields import Removed
from .normal_gravity import normal_gravity
from .rows import Rows
from .value_columns import ValueColumns

# mGal: between the largest anomalies of any planet and the Earth's absolute gravity.
_ABSOLUTE_GRAVITY = 5e5


def _gathered(
    rows: Rows, quantity: Quantity, columns: list[int | None], factor: Any = None
) -> Array:
    """Shape (n, components), or (n, 1) for one number a row. `factor` is for want of a unit."""
    parts = []
    for column in columns:
        if column is None:
            parts.append(np.full((len(rows.index), 1), np.nan))
            continue
        cells = rows.scaled(column, rows.factor(column, quantity.units or "potential") or factor)
        whole = cells.ndim > 1
        parts.append(quantity.pack(cells.reshape(-1, *quantity.shape)) if whole else cells[:, None])
    return np.concatenate(parts, axis=1)


def _values_and_sigma(rows: Rows, found: ValueColumns) -> tuple[Array, Array | None]:
    """A unit that only some of the columns state holds for the others too."""
    dimension = found.quantity.units or "potential"
    factors = (rows.factor(column, dimension) for column in found.columns if column is not None)
    factor = next(filter(None, factors), None)
    values = _gathered(rows, found.quantity, found.columns, factor)
    if set(found.sigma) == {None}:
        return values, None
    sigma = np.broadcast_to(_gathered(rows, found.quantity, found.sigma, factor), values.shape)
    return values, sigma


def drop_unmeasured(rows: Rows, found: ValueColumns) -> None:
    values, sigma = _values_and_sigma(rows, found)
    measured = ~np.isnan(values)
    if sigma is not None:
        for component in range(values.shape[1]):
            wrong = measured[:, component] & ~(sigma[:, component] > 0)
            problem = "sigma must be positive beside a value; correct it, or pass one sigma="
            rows.table.refuse(wrong, rows.index, found.sigma[component % len(found.sigma)], problem)
    rows.drop(~measured.any(axis=1), "no value")


def make_observations(
    rows: Rows,
    found: ValueColumns,
    points: Points,
    sigma: Any,
    main_field: MainField,
    subtract: Removed,
    time: Times | None,
    track: NDArray[Any] | None,
) -> Observations:
    quantity, frame = found.quantity, found.frame
    packed, packed_sigma = _values_and_sigma(rows, found)
    values = quantity.unpack(packed)
    if packed_sigma is not None:
        sigma = quantity.unpack(packed_sigma)
    if frame == "nec":
        frame = "ned"
        if points.geodetic_lat is not None:
            # At geodetic points "ned" would follow the ellipsoid's normal, and NEC does not.
            points = Points(lon=points.lon, lat=points.lat, radius=points.radius)
    when: dict[str, Any] = {"time": time} if isinstance(subtract, ModelSeries) else {}
    if isinstance(subtract, Model | ModelSeries) and not quantity.is_linear:
        if main_field is not None:
            raise ValueError("for an intensity, pass either subtract= or main_field=, not both")
        main_field = subtract.evaluate(points, "magnetic_field", frame=frame, **when)
        values = values - np.linalg.norm(main_field, axis=1)
        quantity = quantity_named("total_field_anomaly")
    elif isinstance(subtract, Model | ModelSeries):
        if isinstance(main_field, ModelSeries):
            main_field = main_field.evaluate(points, "magnetic_field", time=time, frame=frame)
        values = values - subtract.evaluate(
            points, quantity.name, frame=frame, main_field=main_field, **when
        )
    elif isinstance(subtract, str) and subtract == "normal_gravity":
        if quantity.name != "gravity_disturbance":
            raise ValueError("subtract='normal_gravity' gives quantity='gravity_disturbance'")
        if np.median(values) < _ABSOLUTE_GRAVITY:
            raise rows.table.error(
                "subtract='normal_gravity' needs absolute gravity, about 980000 mGal; these values "
                "are reduced already, or need units=",
                None,
                found.columns[0],
            )
        values = values - normal_gravity(points)
    elif subtract is not None:
        raise TypeError(
            f"subtract must be a model, a series, a path or 'normal_gravity', not {subtract!r}"
        )
    elif quantity.units == "mGal" and not quantity.shape and np.median(values) > _ABSOLUTE_GRAVITY:
        warn(
            f"{rows.table.source}: the values look like absolute gravity; pass "
            "quantity='gravity_disturbance' and subtract='normal_gravity' to reduce them"
        )
    return Observations(
        points,
        quantity.name,
        values,
        sigma,
        frame=frame,
        main_field=main_field,
        time=time,
        track=track,
    )
