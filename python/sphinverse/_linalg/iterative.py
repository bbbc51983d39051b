"""Solutions and traces of operators that are known only by their products."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from .._support.arrays import Array


def conjugate_gradients(
    apply: Callable[[Array], Array],
    start: Array,
    residual: Array,
    *,
    precondition: Callable[[Array], Array],
    most_steps: int,
    stop: Callable[[Array, Array], bool] = lambda residual, fall: False,
    floor: Array | float = 0.0,
    many: bool = False,
) -> tuple[Array, bool]:
    """Solve H x = b from `start`, whose `residual` is b - H start; and say whether it converged.

    After each step, `stop` gets the new residual and the fall of xᵀHx - 2bᵀx, and says whether that
    is enough. So is a residual with rᵀ precondition(r) ≤ `floor`. Unknowns may have any shape. With
    `many`, their last axis runs over right sides, each with its own steps, fall and floor.
    """

    def inner(a: Array, b: Array) -> Array:
        shape = (-1, a.shape[-1] if many else 1)
        return np.einsum("ij,ij->j", a.reshape(shape), b.reshape(shape))

    solution, direction, before = start, np.zeros_like(residual), np.ones(1)
    for _ in range(most_steps):
        steered = precondition(residual)
        size = inner(residual, steered)
        if not (active := size > floor).any():
            return solution, bool(np.isfinite(size).all())
        direction, before = steered + size / before * direction, np.where(active, size, np.inf)
        image = apply(direction)
        length = np.divide(size, inner(direction, image), out=np.zeros(len(size)), where=active)
        solution, residual = solution + length * direction, residual - length * image
        if stop(residual, length * size):
            return solution, True
    return solution, False


def sign_probes(*shape: int) -> Array:
    """Random signs for Hutchinson's trace estimates, seeded so that results repeat."""
    return np.random.default_rng(0).choice([-1.0, 1.0], shape)


def estimated_trace(
    terms: Callable[[Array], Array], size: int, probes: int, order: Literal["C", "F"] = "C"
) -> float:
    """Hutchinson's estimate of tr M, where `terms(Z)` sums to tr ZᵀMZ; its error is below
    √(2 / probes) of M's Frobenius norm. Z holds the same random signs each time, laid in `order`.
    """
    signs = sign_probes(size * probes)
    return float(np.sum(terms(signs.reshape((size, probes), order=order)))) / probes
