"""Argument checks that profiles and maps share."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, Mask, finite_array, real_array, require_all
from .._support.diagnostics import warn

Interval: TypeAlias = tuple[float, float]


def checked_interval(ends: ArrayLike, name: str) -> Interval:
    pair = finite_array(ends, name)
    if pair.shape != (2,):
        raise ValueError(f"{name} must be a pair (lower, upper); its shape is {pair.shape}")
    if pair[0] >= pair[1]:
        raise ValueError(
            f"{name} ({pair[0]:g}, {pair[1]:g}) is an empty interval; give (lower, upper) with "
            "lower < upper"
        )
    return float(pair[0]), float(pair[1])


def positive_array(values: ArrayLike, name: str) -> Array:
    array = finite_array(values, name)
    require_all(array > 0, array, name, "must be positive")
    return array


def checked_dampings(dampings: ArrayLike, smallest: float, name: str) -> Array:
    array = positive_array(dampings, name)
    rule = f"must be at least {smallest:.3g} for this geometry, or rounding errors take over"
    require_all(array >= smallest, array, name, rule)
    return array


def checked_regularisation(
    damping: ArrayLike | None, bound: ArrayLike | None, count: int
) -> tuple[Array | None, Array | None]:
    """The damping and the bound of each of `count` targets; at least one of the two is None."""
    if damping is not None and bound is not None:
        raise ValueError("give damping (λ) or bound (M), not both: each determines the other")

    def per_target(values: ArrayLike | None, name: str) -> Array | None:
        if values is None:
            return None
        array = positive_array(values, name)
        if array.shape not in ((), (count,)):
            raise ValueError(
                f"{name} must be one number, or one for each of the {count} moments; "
                f"its shape is {array.shape}"
            )
        return np.broadcast_to(array, (count,)).copy()

    return per_target(damping, "damping"), per_target(bound, "bound")


def checked_sigma(sigma: ArrayLike, used: Mask) -> Array:
    """The noise level in the shape of the data, and zero where they are not used."""
    array = real_array(sigma, "sigma")
    if array.shape not in ((), used.shape):
        raise ValueError(
            f"sigma must be one number, or one per value {used.shape}; its shape is {array.shape}"
        )
    if array.ndim:
        array[~used] = 0.0
    require_all(
        np.isfinite(array) & (array >= 0), array, "sigma", "must be finite and not negative"
    )
    return array * used


def warn_bound_not_reached(bounds: Array, norms: Array) -> None:
    for bound, norm in zip(bounds, norms, strict=True):
        if norm < bound * (1 - 1e-6):
            warn(
                f"the bound {bound:g} is not reached: the norm is {norm:.6g} at the smallest "
                "damping that rounding errors allow, which is used instead"
            )
