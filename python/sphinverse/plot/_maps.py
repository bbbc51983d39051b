"""Maps of fields, of their uncertainty, of values at points and of outlines."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._fields.quantities import MainField
from .._fitting.result import has_uncertainty
from .._geometry.points import FRAMES, Points, require_points
from .._geometry.regions import Region, require_region
from .._io.exports.subject import Subject, components
from .._io.exports.surface import Surface
from .._support.arrays import Array, one_of, real_array
from .._support.axes import Axes, with_units
from ._canvas import Canvas, latitudes_on, level_of

# A few extreme pixels should not set the colours of the rest.
_COLOUR_PERCENTILES = (0.2, 99.8)


def field_map(
    source: Any,
    quantity: str | None = None,
    *,
    component: str | None = None,
    radius: float | None = None,
    height: float | None = None,
    main_field: MainField = None,
    region: Region | None = None,
    mask: bool | None = None,
    projection: str | None = None,
    bounds: ArrayLike | None = None,
    resolution: int = 360,
    label: str | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Map one component of a field, with the region's outline.

    Parameters
    ----------
    source : Model, Fit or function
        A function takes `Points` and returns one number for each.
    quantity : str, optional
        By default "magnetic_field", "gravity_disturbance" or "potential", by the model's kind.
    component : str, optional
        Of a vector: "r" (the default), "theta", "phi", "north", "east", "west", "down", "up",
        "x", "y", "z" or "magnitude". Of the tensor: two letters of a frame, as "rr" or "nw".
    radius : float, optional
        In metres; by default the model's reference radius, and 1 for a function.
    height : float, optional
        In metres above WGS84, instead of `radius`. A new map's latitudes are then geodetic.
    main_field : Model or array_like, optional
        For "total_field_anomaly".
    region : Region, optional
        Frames the map and sets the range of its colours; by default that of a fit's basis.
    mask : bool, optional
        Leave the map blank outside the region; by default only for a fit.
    projection : {"lonlat", "azimuthal", "hammer"}, optional
        By default "azimuthal" for a region near a pole, and otherwise "lonlat", whose data
        coordinates are degrees. Axes that hold a map already keep their view.
    bounds : (west, east, south, north), optional
        The view of "lonlat", in degrees. It may cross the date line.
    resolution : int
        Values computed along the map's longer side.
    label : str, optional
        Of the colour bar.
    colorbar : bool
    ax : matplotlib Axes, optional
    **style
        For `imshow`, such as `cmap`, `vmin`, `vmax` or `norm`.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    ValueError
        If the quantity has no such component, or the projection is unknown.

    Examples
    --------
    >>> from sphinverse import HarmonicModel
    >>> dipole = HarmonicModel.from_gauss([[[0, 0], [-30000, 0]], [[0, 0], [0, 0]]])
    >>> field_map(dipole, component="down").images[0].colorbar.ax.get_ylabel()
    'magnetic field, down [nT]'
    """
    if callable(source):
        if quantity is not None or component is not None:
            raise ValueError("a function gives one value per point; drop quantity and component=")
        function, name, is_fit = source, "", False
        level = Surface.of(radius, height, 1.0)
        region = None if region is None else require_region(region)
    else:
        subject = Subject.of(source, quantity, region)
        function, name = _component(subject, subject.model.evaluate, component, main_field)
        level = subject.surface(radius, height)
        region, is_fit = subject.region, subject.fit is not None
    canvas = Canvas.on(ax, region, projection, bounds, level)
    mask = is_fit if mask is None else mask
    name = name if label is None else label
    return _paint(
        canvas, function, level, region, mask, resolution, name if colorbar else None, style
    )


def uncertainty_map(
    fit: Any,
    quantity: str | None = None,
    *,
    component: str | None = None,
    radius: float | None = None,
    height: float | None = None,
    main_field: MainField = None,
    region: Region | None = None,
    mask: bool = True,
    projection: str | None = None,
    bounds: ArrayLike | None = None,
    resolution: int = 90,
    label: str | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
    band: tuple[int, int] | None = None,
    **style: Any,
) -> Axes:
    """Map `fit.uncertainty` for one component, or `fit.std` for a fit by truncation or damping.

    Parameters
    ----------
    fit : Fit
    quantity, component, radius, height, main_field, region, mask, projection, bounds
        As for `field_map`.
    resolution, label, colorbar, ax, **style
        As for `field_map`. Errors cost far more than a field, so the resolution is lower.
    band : (int, int), optional
        As for `Fit.uncertainty`.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    TypeError
        If given a model, which has no error bars.
    """
    subject = Subject.of(fit, quantity, region)
    if subject.fit is None:
        raise TypeError("a model has no error bars; pass the fit itself")
    if component == "magnitude":
        raise ValueError("a fit gives the errors of components, not of the magnitude")
    errors: Callable[..., Array]
    errors, title = subject.fit.std, "σ"
    if band is not None or has_uncertainty(subject.fit):
        errors, title = partial(subject.fit.uncertainty, band=band), "uncertainty"
    function, name = _component(subject, errors, component, main_field)
    level, name = subject.surface(radius, height), f"{title} of {name}" if label is None else label
    canvas = Canvas.on(ax, subject.region, projection, bounds, level)
    return _paint(
        canvas, function, level, subject.region, mask, resolution, name if colorbar else None, style
    )


def scatter_map(
    points: Points,
    values: ArrayLike | None = None,
    *,
    region: Region | None = None,
    projection: str | None = None,
    bounds: ArrayLike | None = None,
    label: str | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Mark points on a new or an existing map, coloured by one value each if given.

    Parameters
    ----------
    points : Points
    values : array_like, optional
        One number for each point.
    region, projection, bounds, label, colorbar, ax
        As for `field_map`.
    **style
        For `scatter`.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    ValueError
        If there are no points, or `values` has another length.

    Examples
    --------
    >>> stations = Points(lon=[170, -170], lat=[0, 10], radius=1)
    >>> scatter_map(stations, [1.0, -1.0]).collections[0].get_offsets()[:, 0].tolist()
    [170.0, 190.0]
    """
    if not len(require_points(points)):
        raise ValueError("there are no points to draw")
    defaults: dict[str, Any] = {"s": float(np.clip(2e4 / len(points), 1, 25))}
    if values is not None:
        values = real_array(values, "values")
        if values.shape not in ((len(points),), points.shape):
            raise ValueError(f"values must have one number per point, not shape {values.shape}")
        values = values.ravel()
        defaults |= {"c": values, "linewidths": 0} | colours(values, style)
    else:
        defaults["label"] = label
    focus = points if region is None else require_region(region)
    canvas = Canvas.on(ax, focus, projection, bounds, level_of(points))
    marks = canvas.ax.scatter(
        *canvas.projection.forward(points.lon, latitudes_on(canvas.level, points)),
        **defaults | style,
    )
    marks.set_clip_path(canvas.edge)
    if region is not None:
        canvas.outline(region)
    if values is not None and colorbar:
        canvas.colorbar(marks, label or "", values)
    return canvas.ax


def outline(
    region: Region,
    *,
    projection: str | None = None,
    bounds: ArrayLike | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw a region's boundary on a new or an existing map.

    Parameters
    ----------
    region : Region
    projection, bounds, ax
        As for `field_map`.
    **style
        For matplotlib's `plot`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from sphinverse import Cap
    >>> len(outline(Cap(lon=180, lat=0, angle=20), color="red").lines)
    1
    """
    canvas = Canvas.on(ax, region, projection, bounds, Surface.of_region(require_region(region)))
    canvas.outline(region, **style)
    return canvas.ax


def _component(
    subject: Subject, evaluate: Callable[..., Array], component: str | None, main_field: MainField
) -> tuple[Callable[[Points], Array], str]:
    """A function that gives the component at points, and its label."""
    known = {
        name: (frame, index)
        for frame in reversed(FRAMES)
        for name, index in components(subject.quantity, frame).items()
    }
    if not subject.quantity.shape and component is not None:
        raise ValueError(f"{subject.quantity.name!r} has no components; drop component=")
    if len(subject.quantity.shape) == 1:
        known["magnitude"] = ("rtp", ())
    name = next(iter(components(subject.quantity, "rtp"))) if component is None else component
    frame, index = known[one_of(name, "component", known)]

    def function(points: Points) -> Array:
        values = evaluate(points, subject.quantity.name, frame=frame, main_field=main_field)
        return np.linalg.norm(values, axis=1) if name == "magnitude" else values.T[index]

    return function, with_units(
        f"{subject.title}, {name}" if name else subject.title, subject.units
    )


def _paint(
    canvas: Canvas,
    function: Callable[[Points], Array],
    level: Surface,
    region: Region | None,
    mask: bool,
    resolution: int,
    label: str | None,
    style: dict[str, Any],
) -> Axes:
    def at(lon: Array, lat: Array) -> Array:
        if level.is_geodetic != canvas.level.is_geodetic:
            lat = level.from_geocentric(canvas.level.to_geocentric(lat))
        values = real_array(function(level.points(lon, lat)), "the mapped values")
        if values.shape != lon.shape:
            raise ValueError(f"the function must give one number per point, not {values.shape}")
        return values

    values, inside = canvas.sample(at, resolution, region, mask)
    image = canvas.image(values, **colours(values[inside], style) | style)
    if region is not None:
        canvas.outline(region)
    if label is not None:
        canvas.colorbar(image, label, values)
    return canvas.ax


def colours(values: Array, style: dict[str, Any]) -> dict[str, Any]:
    """Diverging about zero for values of both signs, and otherwise sequential."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        raise ValueError("there is nothing to draw: every value is NaN or infinite")
    low, high = np.percentile(finite, _COLOUR_PERCENTILES, method="nearest")
    diverging = low < 0 < high
    chosen: dict[str, Any] = {"cmap": "RdBu_r" if diverging else "viridis"}
    if "norm" in style:
        return chosen
    if diverging:
        high = style.get("vmax") or max(high, -low)
        low = -abs(high)
    return chosen | {
        "vmin": min(low, style.get("vmax") or low),
        "vmax": max(high, style.get("vmin") or high),
    }
