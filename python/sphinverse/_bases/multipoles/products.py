"""Scalar products of wavelets, weighted by degree."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations_with_replacement, pairwise

import numpy as np

from ..._core import geometry, wavelets
from ..._linalg.dense import mirror_lower
from ..._support.arrays import Array
from .shell import Shell, zonal_series


@dataclass(frozen=True)
class DegreeWeights:
    """l^power · polynomial(l) · exp(-decay l). A negative power leaves degree 0 as it is."""

    power: float = 0
    polynomial: tuple[float, ...] = (1.0,)
    decay: float = 0.0

    def log(self, degrees: Array) -> Array:
        base = np.maximum(degrees, 1) if self.power <= 0 else degrees
        with np.errstate(divide="ignore"):
            logs = self.power * np.log(base) + np.log(np.polyval(self.polynomial[::-1], degrees))
        return logs - self.decay * degrees


def products(shells: Sequence[Shell], weights: DegreeWeights) -> Array:
    """∫ (Kψ) ψ' dσ over the wavelets' sphere for each pair, K weighting each degree (eq. 15)."""
    ends = [0, *accumulate(len(shell.directions) for shell in shells)]
    spans = [slice(*pair) for pair in pairwise(ends)]
    matrix = np.empty((ends[-1], ends[-1]), order="F")
    for column, row in combinations_with_replacement(range(len(shells)), 2):
        matrix[spans[row], spans[column]] = _block(shells[row], shells[column], weights)
    if not np.isfinite(mirror_lower(matrix).diagonal()).all():
        raise ValueError("the wavelets' products overflow; lower the exponent or the order")
    return matrix


def _block(rows: Shell, columns: Shell, weights: DegreeWeights) -> Array:
    block = np.empty((len(rows.directions), len(columns.directions)), order="F")
    power = rows.order + columns.order + weights.power
    if rows.has_closed_form and columns.has_closed_form and power >= 0 and power % 1 == 0:
        first, second = (
            wavelets.WaveletShell(shell.directions, shell.scale, shell.order)
            for shell in (rows, columns)
        )
        polynomial = np.array(weights.polynomial)
        wavelets.fill_wavelet_products(
            first, second, int(weights.power), polynomial, weights.decay, block
        )
        return block
    degree = min(rows.last_degree, columns.last_degree)
    if degree:
        # Where l^power exp(-scale l) has fallen to rounding.
        reach = 45 + 3 * max(power + len(weights.polynomial), 0)
        degree = min(degree, reach / (rows.scale + columns.scale + weights.decay) + 2)
    l = np.arange(int(degree) + 1.0)
    spectrum = np.exp(rows.log_spectrum(l) + columns.log_spectrum(l) + weights.log(l))
    spectrum *= 4 * np.pi * rows.radius**2 / (2 * l + 1)
    if rows.factors is not None:
        spectrum *= rows.factors[: len(l)] ** 2
    values = geometry.Functionals(rows.unit_points, 0, np.ones((len(block), 1)))
    zonal_series(columns.directions, 1.0, spectrum).fill_rows(values, 0, block)
    return block
