"""Harmonics at scattered points, and the transpose. Every caller goes through here."""

from .._core import harmonics
from .._geometry.points import Points, native_points
from .._support.arrays import Array


def synthesize(flat: Array, radius: float, external: bool, points: Points, order: int) -> Array:
    """The jet at each point, for flat coefficients."""
    return harmonics.synthesize(flat, radius, external, native_points(points), order)


def synthesize_adjoint(
    degree: int, radius: float, external: bool, points: Points, weights: Array
) -> Array:
    """Flat coefficients, from weights on the jet at each point."""
    return harmonics.synthesize_adjoint(degree, radius, external, native_points(points), weights)


def terms_per_point(degree: int) -> int:
    """The work at each point, by which callers size their blocks of points."""
    return (degree + 1) ** 2
