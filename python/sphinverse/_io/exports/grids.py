"""A model on a regular grid, as a CF-conforming xarray Dataset."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._fields.harmonic_model import HarmonicModel
from ..._fields.model import Model
from ..._fields.quantities import MainField
from ..._geometry.points import FRAMES
from ..._geometry.regions import Region
from ..._support.arrays import Array, Mask, one_of, positive_number
from ..._support.diagnostics import optional_import
from ..._support.runtime import require_memory
from .extent import GLOBE, Bounds, bounds_of_region, checked_bounds
from .subject import Subject, components
from .surface import Surface

# UDUNITS, which CF follows, has no eötvös.
_CF_UNITS = {"E": "1e-9 s-2", "": "1"}
_BYTES_PER_NODE = 250.0


def grid(
    source: Any,
    quantity: str | None = None,
    *,
    spacing: float = 1.0,
    radius: float | None = None,
    height: float | None = None,
    region: Region | None = None,
    bounds: ArrayLike | None = None,
    mask: bool = True,
    frame: str = "rtp",
    main_field: MainField = None,
    std: bool = False,
    uncertainty: bool = False,
) -> Any:
    """Evaluate a model or a fit on a regular grid; `.to_netcdf(path)` gives a file for GMT.

    Parameters
    ----------
    source : Model or Fit
    quantity : str, optional
        By default "magnetic_field", "gravity_disturbance" or "potential", by the model's kind.
    spacing : float
        In degrees.
    radius : float, optional
        Of the sphere, in metres; by default the model's reference radius.
    height : float, optional
        In metres above WGS84, instead of `radius`. The latitudes are then geodetic, those of
        `bounds` too.
    region : Region, optional
        By default that of a fit's basis.
    bounds : (west, east, south, north), optional
        The outermost nodes, in degrees; by default the multiples of `spacing` that enclose the
        region, or the globe. Across the date line the longitudes go on past 180.
    mask : bool
        Whether nodes outside the region are NaN.
    frame, main_field
        As for `Model.evaluate`.
    std : bool
        For a fit, add each variable's standard deviation due to the noise, as `<variable>_std`.
    uncertainty : bool
        For a Bayesian fit, add each variable's whole error, as `<variable>_uncertainty`.

    Returns
    -------
    xarray.Dataset
        A variable on (lat, lon) for each component, such as `magnetic_field_r`.

    Raises
    ------
    ValueError
        If no node lies in the region, or error bars are asked of a model.
    ImportError
        If xarray is not installed.

    Examples
    --------
    >>> dipole = HarmonicModel.from_gauss([[[0, 0], [-30000, 0]], [[0, 0], [0, 0]]])
    >>> field = grid(dipole, spacing=30)
    >>> list(field), round(float(field.magnetic_field_r.sel(lat=90, lon=0)))
    (['magnetic_field_r', 'magnetic_field_theta', 'magnetic_field_phi'], -60000)
    """
    xarray = optional_import("xarray", "xarray", "grid")
    subject = Subject.of(source, quantity, region)
    one_of(frame, "frame", FRAMES)
    if (std or uncertainty) and subject.fit is None:
        raise ValueError("a model has no error bars; pass the fit itself for std or uncertainty")
    level = subject.surface(radius, height)
    lon, lat = _axes(subject.region, level, bounds, positive_number(spacing, "spacing"))
    points = level.points(lon[None, :], lat[:, None])
    inside = np.ones(len(points), bool)
    if mask and subject.region is not None:
        inside = subject.region.contains(points)
        if not inside.any():
            raise ValueError("no node lies in the region; lower spacing=, or check bounds=")
    options: dict[str, Any] = {"frame": frame, "main_field": main_field}
    name = subject.quantity.name
    if main_field is None and _is_oversampled(subject.model, inside, len(lat)):
        values = _by_fourier_series(subject, lon, lat, level, frame)[inside]
    else:
        values = subject.model.evaluate(points[inside], name, **options)
    nodes = inside.reshape(points.shape)
    variables = _variables(subject, frame, values, nodes)
    for kind, title in [("std", "standard deviation")] * std + [("uncertainty",) * 2] * uncertainty:
        errors = getattr(subject.fit, kind)(points[inside], name, **options)
        for key, (dims, array, attributes) in _variables(subject, frame, errors, nodes).items():
            attributes["long_name"] = f"{title} of {attributes['long_name']}"
            others = variables[key][2].get("ancillary_variables", "")
            variables[key][2]["ancillary_variables"] = f"{others} {key}_{kind}".strip()
            variables[f"{key}_{kind}"] = dims, array, attributes
    dataset = xarray.Dataset(
        variables, _coordinates(lon, lat, level.is_geodetic), _description(subject, level)
    )
    for axis in ("lon", "lat"):
        dataset[axis].encoding["_FillValue"] = None  # CF allows no missing coordinates.
    return dataset


def _axes(
    region: Region | None, level: Surface, bounds: ArrayLike | None, spacing: float
) -> tuple[Array, Array]:
    if bounds is not None:
        box = checked_bounds(bounds)
    else:
        box = GLOBE if region is None else _snapped(bounds_of_region(region, level), spacing)
    steps = np.array([box.east - box.west, box.north - box.south]) / spacing
    require_memory(_BYTES_PER_NODE * float(np.prod(steps + 1)), "The grid", "raise spacing=")
    if bounds is not None and np.abs(steps - steps.round()).max() > 1e-6:
        raise ValueError(f"the width and height of bounds must be multiples of spacing {spacing:g}")
    columns, rows = np.floor(steps + 1e-6).astype(int)
    if min(columns, rows) < 1:
        raise ValueError(f"spacing is in degrees, and {spacing:g} exceeds the grid's extent")
    # Rounding makes .sel(lon=0.3) find its node.
    lon = (box.west + spacing * np.arange(columns + 1)).round(11)
    return lon, np.minimum((box.south + spacing * np.arange(rows + 1)).round(11), 90)


def _snapped(box: Bounds, spacing: float) -> Bounds:
    west, south = np.floor(np.array([box.west, box.south]) / spacing + 1e-9) * spacing
    east, north = np.ceil(np.array([box.east, box.north]) / spacing - 1e-9) * spacing
    return Bounds(west, min(east, west + 360), max(south, -90), min(north, 90))


def _ring_size(model: HarmonicModel) -> int:
    """Enough samples for any component along a parallel; Cartesian tensors add two orders."""
    return 2 * (model.degree + 2) + 1


def _is_oversampled(model: Model, inside: Mask, rings: int) -> bool:
    return isinstance(model, HarmonicModel) and inside.sum() > 1.5 * rings * _ring_size(model)


def _by_fourier_series(
    subject: Subject, lon: Array, lat: Array, level: Surface, frame: str
) -> Array:
    """Along a parallel a harmonic model is a Fourier series, which few samples give exactly."""
    assert isinstance(subject.model, HarmonicModel)
    count = _ring_size(subject.model)
    samples = np.arange(count) * 360 / count
    coarse = subject.model.evaluate(
        level.points(samples[None, :], lat[:, None]), subject.quantity.name, frame=frame
    )
    waves = np.exp(1j * np.outer(np.arange(count // 2 + 1), np.radians(lon)))
    interpolation = np.fft.irfft(waves.conj(), count, axis=0)
    fine = np.tensordot(coarse.reshape(len(lat), count, -1), interpolation, (1, 0))
    return fine.swapaxes(1, 2).reshape(-1, *coarse.shape[1:])


def _variables(subject: Subject, frame: str, values: Array, inside: Mask) -> dict[str, Any]:
    variables = {}
    for component, index in components(subject.quantity, frame).items():
        array = np.full(inside.shape, np.nan)
        array[inside] = values.T[index]
        attributes = {
            "long_name": subject.title + (f", {component} component" if component else ""),
            "units": _CF_UNITS.get(subject.units, subject.units),
            "actual_range": np.array([np.nanmin(array), np.nanmax(array)]),
        }
        name = f"{subject.quantity.name}_{component}".rstrip("_")
        variables[name] = ("lat", "lon"), array, attributes
    return variables


def _coordinates(lon: Array, lat: Array, geodetic: bool) -> dict[str, Any]:
    def axis(values: Array, name: str, long_name: str, units: str, letter: str) -> dict[str, Any]:
        names = {"standard_name": name, "long_name": long_name, "units": units, "axis": letter}
        return names | {"actual_range": values[[0, -1]]}

    latitude = "geodetic latitude" if geodetic else "geocentric latitude"
    return {
        "lat": ("lat", lat, axis(lat, "latitude", latitude, "degrees_north", "Y")),
        "lon": ("lon", lon, axis(lon, "longitude", "longitude", "degrees_east", "X")),
    }


def _description(subject: Subject, level: Surface) -> dict[str, Any]:
    name, epoch = getattr(subject.model, "name", ""), getattr(subject.model, "epoch", None)
    return {
        "Conventions": "CF-1.8",
        "title": f"{name}: {subject.title}" if name else subject.title,
        "source": f"sphinverse {_core.version}",
        "node_offset": np.int32(0),  # GMT's gridline registration.
        f"{level.option}_m": level.metres,
        **({} if epoch is None else {"epoch": epoch}),
    }
