"""Geocentric latitudes, and geodetic ones on WGS84. Angles are in degrees."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array
from .points import WGS84

LATITUDES = ("geocentric", "geodetic")

_SQUASH = (1 - WGS84[1]) ** 2
# Each step gains a factor of 300 or more.
_STEPS = 6


def to_geocentric(lat: ArrayLike, height: float = 0.0) -> Array:
    """The latitude of the direction to a point `height` metres above WGS84."""
    return _tangent_scaled(lat, _tangent_ratio(lat, height))


def to_geodetic(lat: ArrayLike, height: float = 0.0) -> Array:
    """The inverse of `to_geocentric`."""
    geodetic = _tangent_scaled(lat, 1 / _SQUASH)
    for _ in range(_STEPS if height else 0):
        geodetic = _tangent_scaled(lat, 1 / _tangent_ratio(geodetic, height))
    return geodetic


def as_geocentric(lat: ArrayLike, latitude: str) -> Array:
    """The geocentric latitudes of places on the ground, from latitudes of the kind `latitude`."""
    return to_geocentric(lat) if latitude == "geodetic" else np.asarray(lat)


def _tangent_ratio(geodetic: ArrayLike, height: float) -> Array | float:
    if not height:
        return _SQUASH
    prime_vertical = WGS84[0] / np.sqrt(1 - (1 - _SQUASH) * np.sin(np.radians(geodetic)) ** 2)
    return (prime_vertical * _SQUASH + height) / (prime_vertical + height)


def _tangent_scaled(lat: ArrayLike, factor: Array | float) -> Array:
    """Poles stay exact, and what is no latitude stays as it is, for the caller to refuse."""
    scaled = np.degrees(np.arctan(factor * np.tan(np.radians(lat))))
    return np.where(np.abs(lat) < 90, scaled, lat)
