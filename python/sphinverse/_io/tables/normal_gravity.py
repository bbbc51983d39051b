"""The gravity of the WGS84 ellipsoid, at any height."""

import numpy as np

from ..._fields.quantities import MGAL
from ..._geometry.points import WGS84, Points
from ..._support.arrays import Array

_GM = 3.986004418e14
_SPIN = 7.292115e-5


def normal_gravity(points: Points) -> Array:
    """Its magnitude in mGal, spin included (Heiskanen and Moritz 1967, sections 2-7 and 2-8)."""
    major, flattening = WGS84
    minor = major * (1 - flattening)
    focus = np.sqrt(major**2 - minor**2)
    if points.radius.min() < 0.9 * minor:
        raise ValueError("normal gravity is the Earth's, but the points lie deep inside the Earth")
    # Ellipsoidal coordinates: the semi-axes u and v through the point, and the reduced latitude.
    z = points.radius * np.sin(np.radians(points.lat))
    half = (points.radius**2 - focus**2) / 2
    u = np.sqrt(half + np.hypot(half, focus * z))
    v = np.hypot(u, focus)
    sin, cos = z / u, points.radius * np.cos(np.radians(points.lat)) / v

    def q(axis: Array | float) -> Array:
        return ((1 + 3 * (axis / focus) ** 2) * np.arctan(focus / axis) - 3 * axis / focus) / 2

    q_slope = 3 * (v / focus) ** 2 * (1 - u / focus * np.arctan(focus / u)) - 1
    flattened = (_SPIN * major) ** 2 / q(minor)
    down = (_GM + flattened * focus * q_slope * (sin**2 / 2 - 1 / 6)) / v**2 - _SPIN**2 * u * cos**2
    north = (flattened * q(u) / v - _SPIN**2 * v) * sin * cos
    return MGAL * np.hypot(down, north) * v / np.hypot(u, focus * sin)
