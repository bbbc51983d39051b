"""A series as numbers: at points that each have their own time, or as a table of coefficients."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._support.arrays import Array, blocks
from .._support.diagnostics import optional_import, progress
from .functionals import JET_WIDTHS, Functionals
from .harmonic_model import HarmonicModel
from .model import Model, points_per_block
from .quantities import Measurement, require_finite
from .time_functions import TimeFunctions


def values_in_time(models: Sequence[Model], functionals: Functionals, rows: Any) -> Array:
    """The flat values of the functionals. `rows[i, j]` is the weight of model j at point i."""
    columns = sparse.csc_array(rows)
    columns.eliminate_zeros()
    jets = np.zeros((len(functionals.points), JET_WIDTHS[functionals.order]))
    for j in np.flatnonzero(np.diff(columns.indptr)).tolist():
        entries = slice(columns.indptr[j], columns.indptr[j + 1])
        used = columns.indices[entries]
        points = functionals.points if len(used) == len(jets) else functionals.points[used]
        models[j]._check(points)
        jets[used] += columns.data[entries, None] * models[j]._jets(points, functionals.order)
    return functionals.apply(jets)


def evaluate_in_time(
    functions: TimeFunctions,
    models: Sequence[Model],
    measurement: Measurement,
    time: Any,
    derivative: int,
) -> Array:
    """The values of a series at each point's own time, in the shape of `Model.evaluate`."""
    points = measurement.points
    if not measurement.quantity.is_linear:
        if derivative:
            raise ValueError(
                "the rate of the intensity is that of the field along itself; ask for "
                "'total_field_anomaly' with main_field=series"
            )
        vectors = Measurement.of(points, "magnetic_field", measurement.frame)
        field = evaluate_in_time(functions, models, vectors, time, 0)
        known = measurement.background
        return np.linalg.norm(field if known is None else field + known, axis=1)
    years = functions.years(time)
    if np.ndim(time) and len(years) != len(points):
        raise ValueError(
            f"time needs one value for each of the {len(points)} points; it has {len(years)}"
        )
    years = np.broadcast_to(years, len(points))
    # In order of time, a block of points meets few of the models.
    order = np.argsort(years, kind="stable")
    found = np.empty((len(points), measurement.quantity.components))
    most = points_per_block(functions.order * max(model._terms for model in models))
    with progress("Evaluating", len(found)) as advance:
        for block in blocks(len(found), most):
            functionals = measurement.functionals(order[block])
            rows = functions.rows(years[order[block]], derivative)
            found[order[block]] = functionals.unflatten(values_in_time(models, functionals, rows))
            advance(len(functionals.points))
    require_finite(found)
    return measurement.quantity.unpack(found)


def as_dataset(models: Sequence[Model], dates: NDArray[Any], name: str) -> Any:
    """The coefficients of a model for each date."""
    xarray = optional_import("xarray", "xarray", "to_xarray")
    harmonic = [model for model in models if isinstance(model, HarmonicModel)]
    if not models or len(harmonic) < len(models):
        raise TypeError(
            "to_xarray needs one or more times, and harmonic models; convert others with "
            "series.map(lambda model: model.to_harmonics(degree))"
        )
    first, degree = harmonic[0], max(model.degree for model in harmonic)
    alike = [model.band(0, degree).with_radius(first.radius) for model in harmonic]
    details = {"title": name, "radius_m": first.radius, "external": int(first.external)}
    if first.kind == "magnetic":
        names, tables = ("g", "h"), [model.to_gauss() for model in alike]
        attributes = {"units": "nT", "normalization": "schmidt"}
    elif first.kind == "gravity" and first.gm:
        names, tables = ("C", "S"), [model.to_stokes(first.gm) for model in alike]
        attributes, details["gm_m3_s-2"] = {"units": "1", "normalization": "4pi"}, first.gm
    else:
        names, tables = ("cosine", "sine"), [model.coefficients for model in alike]
        attributes = {"units": first.unit, "normalization": "orthonormal"}
    variables = {
        label: (("time", "degree", "order"), table, attributes)
        for label, table in zip(names, np.stack(tables, axis=1), strict=True)
    }
    axes = {
        "time": dates,
        "epoch": ("time", [model.epoch for model in alike]),
        "degree": np.arange(degree + 1),
        "order": np.arange(degree + 1),
    }
    return xarray.Dataset(variables, axes, details)
