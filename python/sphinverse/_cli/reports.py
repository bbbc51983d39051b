"""The lines that describe data and fits."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._fields.observations import Observations, measurement_of
from .._fitting import Fit
from .._fitting.report import findings
from .._io.exports.extent import bounds_of_points
from .._io.exports.subject import components
from .._support.arrays import Array


def of_data(data: Observations, times: Array | None) -> dict[str, object]:
    points, box = data.points, bounds_of_points(data.points.lon, data.points.lat)
    frame = f" in {data.frame}" if data.values.ndim > 1 else ""
    known = np.empty(0) if times is None else times[~np.isnan(times)]
    return {
        "data": f"{data.count} values of {data.quantity}{frame} at {len(data)} points",
        "longitude": f"{box.west:.5g} to {box.east:.5g}",
        "latitude": f"{box.south:.5g} to {box.north:.5g}",
        "radius": f"{points.radius.min():.8g} to {points.radius.max():.8g} m",
        "time": f"{known.min():.7g} to {known.max():.7g}" if len(known) else None,
        "data rms": by_component(rms, data.values, data),
    }


def of_fit(fit: Fit) -> dict[str, object]:
    return dict(findings(fit))


def rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


def by_component(statistic: Callable[[Array], Any], values: Array, data: Observations) -> str:
    """`values` have the shape and the units of the data's."""
    quantity = measurement_of(data).quantity
    columns = {name: values.T[index] for name, index in components(quantity, data.frame).items()}
    parts = [
        f"{name} {statistic(column):.5g}".strip()
        for name, column in columns.items()
        if not np.isnan(column).all()
    ]
    return f"{', '.join(parts)} {quantity.units}".strip()
