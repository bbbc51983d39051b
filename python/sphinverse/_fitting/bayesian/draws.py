"""Draws from the true posterior, which correct the error bars of the blocks of equal order.

With R the blocks' root and z random, R z is a draw from the blocks' posterior. If H is Rᵀ times the
true precision times R, then R H^-½ z is one from the true posterior. The two differ only as much as
the blocks are wrong, so a few pairs tell what would take hundreds of independent draws.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ..._support.arrays import Array, Indices
from ..._support.diagnostics import Advance, progress
from ..roots import OrderRoot

# Draws are added, so many at a time, until an error bar is known to this share.
_BATCH, _MOST_DRAWS, _WANTED = 8, 128, 0.02
# No batch starts after this many products.
_MOST_PRODUCTS = 2000
_RESIDUAL = 0.01


@dataclass(frozen=True)
class Draws:
    signs: Array
    images: Array
    """The columns z and H^-½ z."""
    groups: Indices
    """The degree of each coefficient, in any numbering."""
    converged: bool

    @classmethod
    def of(
        cls, root: OrderRoot, precision: Callable[[Array], Array], groups: Indices, most_steps: int
    ) -> Self:
        """`precision` multiplies columns by the inverse of the true covariance."""
        rng, products = np.random.default_rng(0), 0
        signs, images = np.empty((2, len(root), 0))

        def whitened(columns: Array) -> Array:
            nonlocal products
            products += columns.shape[1]
            return root.transposed_times(precision(root.times(columns)))

        with progress("Error bars", None) as advance:
            while True:
                batch = rng.choice([-1.0, 1.0], (len(root), _BATCH))
                found, converged = _inverse_root_times(whitened, batch, most_steps, advance)
                signs, images = np.hstack([signs, batch]), np.hstack([images, found])
                draws, count = cls(signs, images, groups, converged), signs.shape[1]
                is_enough = draws.mismatch < _WANTED * np.sqrt(count) or count >= _MOST_DRAWS
                if is_enough or not converged or products > _MOST_PRODUCTS:
                    return draws

    @property
    def mismatch(self) -> float:
        """The share of a draw, in root mean square, that the blocks do not explain."""
        explained = np.sum(self.signs * self.images) ** 2 / np.sum(self.images**2) / self.signs.size
        return float(np.sqrt(max(1 - explained, 0)))

    def corrected(self, root: OrderRoot) -> OrderRoot:
        """With each degree scaled to match the true draws, and the rest of them as extras."""
        scale = self.signs.shape[1] ** -0.5
        controls, draws = root.times(self.signs * scale), root.times(self.images * scale)
        shared, own = (np.bincount(self.groups, (controls * x).sum(1)) for x in (draws, controls))
        factors = np.divide(shared, own, out=np.ones(len(own)), where=own > 0)[self.groups]
        controls *= factors[:, None]
        return replace(root.scaled(factors), controls=controls, extras=draws - controls)


def _inverse_root_times(
    apply: Callable[[Array], Array], columns: Array, most_steps: int, advance: Advance
) -> tuple[Array, bool]:
    """H^-½ columns by Lanczos's method, and whether it converged.

    It stops where conjugate gradients would have solved H x = column.
    """
    sizes = np.linalg.norm(columns, axis=0)
    vectors, before = [columns / sizes], 0 * columns
    diagonal, beside = np.zeros((2, most_steps + 1, len(sizes)))
    pivots, residuals, steps = np.ones(len(sizes)), np.ones(len(sizes)), np.zeros(len(sizes), int)
    for step in range(most_steps):
        if not (active := residuals > _RESIDUAL).any():
            break
        image = np.zeros(columns.shape)
        image[:, active] = apply(vectors[-1][:, active]) - (beside[step] * before)[:, active]
        diagonal[step] = np.einsum("ij,ij->j", image, vectors[-1])
        image -= diagonal[step] * vectors[-1]
        beside[step + 1] = np.linalg.norm(image, axis=0)
        pivots = np.where(active, diagonal[step] - beside[step] ** 2 / pivots, 1.0)
        residuals, steps = residuals * beside[step + 1] / np.abs(pivots), steps + active
        before = vectors[-1]
        vectors.append(image / np.maximum(beside[step + 1], np.finfo(float).tiny))
        advance(1)
    weights = np.zeros((len(vectors), len(sizes)))
    for index, count in enumerate(steps):
        values, axes = eigh_tridiagonal(diagonal[:count, index], beside[1:count, index])
        weights[:count, index] = axes @ (axes[0] / np.sqrt(np.abs(values))) * sizes[index]
    total = sum(vector * weight for vector, weight in zip(vectors, weights, strict=True))
    return np.asarray(total), bool((residuals <= _RESIDUAL).all())
