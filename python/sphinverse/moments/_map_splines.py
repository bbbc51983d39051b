"""A map reduced to its products with about a thousand smooth functions.

The functions are products of splines along y and x, with knots that crowd where the net moment
shows. Covariances of the products are exact, so the reduction loses detail but adds no bias.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline

from .._linalg.dense import product
from .._support.arrays import Array

_DEGREE = 5
_FEWEST_GAPS = 12
# Knots are this many depths apart at a landmark, and further by this share of their distance.
_FINEST_GAP, _GROWTH = 0.35, 0.25


@dataclass(frozen=True)
class Lines:
    """Ascending positions of rows or columns, and orthonormal functions; the first is constant."""

    positions: Array
    knots: Array
    functions: Array

    @classmethod
    def around(cls, positions: Array, landmarks: Array, depth: float, most: int) -> Self:
        width, step = np.ptp(positions), positions[1] - positions[0]
        distances = np.abs(positions[:, None] - landmarks).min(axis=1)
        gaps = np.minimum(_FINEST_GAP * depth + _GROWTH * distances, width / _FEWEST_GAPS)
        density = step / np.maximum(gaps, step)
        counts = np.concatenate([[0], np.cumsum(density[1:] + density[:-1]) / 2])
        count = min(round(counts[-1]), most - _DEGREE)
        knots = np.interp(np.linspace(0, counts[-1], count + 1), counts, positions)
        splines = BSpline.design_matrix(positions, np.pad(knots, _DEGREE, "edge"), _DEGREE)
        span = linalg.orth(splines.toarray(), 1e-8)
        turn = linalg.qr(span.sum(axis=0)[:, None])[0]
        return cls(positions, knots, span @ turn)

    def covariance(self, between_lines: Array) -> Array:
        return product(self.functions.T, product(between_lines, self.functions))


@dataclass(frozen=True)
class Splines:
    """The product of the two constants is left out, so that an offset changes nothing."""

    rows: Lines
    columns: Lines

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.functions.shape[1], self.columns.functions.shape[1]

    def reduce(self, pixels: Array) -> Array:
        return product(self.rows.functions.T, product(pixels, self.columns.functions)).ravel()[1:]

    def expand(self, values: Array) -> Array:
        table = np.concatenate([[0], values]).reshape(self.shape)
        return product(product(self.rows.functions, table), self.columns.functions.T)

    def kronecker_sum(self, along_y: Array, along_x: Array) -> Array:
        """Σ along_y[k] ⊗ along_x[k]."""
        rows, columns = self.shape
        total = product(along_y.reshape(-1, rows**2).T, along_x.reshape(-1, columns**2))
        square = total.reshape(rows, rows, columns, columns).swapaxes(1, 2)
        return square.reshape(rows * columns, -1)[1:, 1:]

    def independent(self, variances: Array) -> Array:
        """The covariance that independent pixels give."""
        y, x = (
            (lines.functions[:, :, None] * lines.functions[:, None]).reshape(
                len(lines.positions), -1
            )
            for lines in (self.rows, self.columns)
        )
        return self.kronecker_sum(y, product(variances, x))
