"""The surface on which `sphinverse fit` shows its model."""

import numpy as np

from .._fields.observations import Observations
from .._fitting import Fit
from .._geometry.points import WGS84
from .._io.exports.surface import Surface
from .._support.arrays import Array
from .._support.diagnostics import warn
from .reports import rms

# Metres above or below WGS84: data from the ground, from ships and from aircraft.
_NEAR_GROUND = 15e3
_SAMPLE = 2000


def is_near_ground(data: Observations) -> bool:
    return bool(np.abs(_heights(data)).max() < _NEAR_GROUND)


def _heights(data: Observations) -> Array:
    """Above WGS84, to within 30 m."""
    major, flattening = WGS84
    return data.points.radius - major * (1 - flattening * np.sin(np.radians(data.points.lat)) ** 2)


def surface_for(fit: Fit, data: Observations) -> Surface:
    """The reference sphere, except near the ground, which a sphere misses by up to 20 km."""
    if is_near_ground(data):
        return Surface("height", float(np.median(_heights(data)).round(-2)) + 0.0)
    return Surface("radius", fit.basis.radius)


def at_sites(fit: Fit, data: Observations, quantity: str, surface: Surface | None) -> Array:
    """The model's first component at some of the data's sites, or on `surface` beneath them."""
    sites = data.points[:: 1 + len(data) // _SAMPLE]
    if surface is not None:
        geodetic = np.degrees(np.arctan(np.tan(np.radians(sites.lat)) / (1 - WGS84[1]) ** 2))
        sites = surface.points(sites.lon, geodetic if surface.is_geodetic else sites.lat)
    return fit.model.evaluate(sites, quantity).reshape(len(sites), -1)[:, 0]


def warn_if_unsteady(fit: Fit, data: Observations, quantity: str, surface: Surface) -> None:
    """A coarse basis can follow the terrain by huge vertical gradients, which ruin a map."""
    if not surface.is_geodetic:
        return
    at_data = at_sites(fit, data, quantity, None)
    change, spread = rms(at_sites(fit, data, quantity, surface) - at_data), np.std(at_data)
    if change > 0.5 * spread:
        by_gcv = fit.curve is not None and fit.curve.criterion == "gcv"
        advice = "--criterion blocks, " * by_gcv + "a finer basis or more --damping"
        warn(
            f"the model varies by {spread:.3g} rms among the data, but changes by {change:.3g} "
            f"from their heights to the one shown, {surface}; try {advice}"
        )
