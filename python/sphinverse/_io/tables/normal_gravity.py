"""The gravity of the WGS84 ellipsoid, at any height."""

from ..._fields.ellipsoid import Ellipsoid
from ..._geometry.points import Points
from ..._support.arrays import Array


def normal_gravity(points: Points) -> Array:
    """The magnitude of normal gravity in mGal, with the centrifugal part."""
    return Ellipsoid.named("WGS84").normal_gravity(points)
