"""Minimising a smooth score of a few parameters, most of them logarithms."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._support.arrays import Array

Local: TypeAlias = tuple[float, Array, Array]
"""A score, its gradient, and a positive semi-definite stand-in for its Hessian."""

# Keeps the step finite along parameters that the score barely feels.
_LEAST_CURVATURE = 0.02
_SHORTENINGS = 6


def newton(
    score: Callable[[Array], Local],
    start: Array,
    *,
    directions: Array | None = None,
    bounds: tuple[Array, Array] | None = None,
    longest_step: float = 2.0,
    tolerance: float = 0.05,
    most_steps: int = 30,
) -> tuple[Array, float]:
    """The best parameters, and their score. They move from `start` along the columns of
    `directions`, stay within `bounds`, and stop when a step gains less than `tolerance`.
    """
    directions = np.eye(len(start)) if directions is None else directions
    low, high = (start - np.inf, start + np.inf) if bounds is None else bounds
    point, (value, gradient, hessian) = start, score(start)
    for _ in range(most_steps):
        stuck = ((point <= low) & (gradient > 0)) | ((point >= high) & (gradient < 0))
        free = directions[:, ~directions[stuck].any(axis=0)]
        slope, curvature = free.T @ gradient, free.T @ hessian @ free
        stiffness = _LEAST_CURVATURE + np.abs(slope) / longest_step / 2
        for _ in range(_SHORTENINGS):
            step = -np.linalg.lstsq(curvature + np.diag(stiffness), slope, rcond=None)[0]
            if -slope @ step < tolerance:
                return point, value
            step /= max(np.abs(step).max() / longest_step, 1)
            trial = np.clip(point + free @ step, np.minimum(low, point), np.maximum(high, point))
            if (found := score(trial))[0] < value:
                break
            stiffness = 4 * stiffness + curvature.diagonal() / 2
        else:
            break
        gain = value - found[0]
        point, (value, gradient, hessian) = trial, found
        if gain < tolerance:
            break
    return point, value
