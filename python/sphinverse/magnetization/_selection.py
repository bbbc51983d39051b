"""Solving eq. 4.6 as it stands, and the rules by which α and β are chosen.

The evidence chooses α. But data cannot tell a susceptibility from its silent rivals, so the support
is a stated prior: whatever lies outside makes a field below the noise. That holds once β exceeds
the largest gain from a magnetization to the misfit, and it fixes β / α from the signal and the
noise. The evidence then scales both. It may not take β far below the gain, where magnetization
outside soaks up what the kernels cannot represent, for a slightly better fit and a ruined result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas

from .._linalg.dense import (
    cholesky_solve,
    dot,
    mirror_lower,
    product,
    semidefinite_cholesky,
    solve_lower,
)
from .._linalg.filters import scan_and_refine
from .._linalg.iterative import estimated_trace
from .._support.arrays import Array
from .._support.runtime import require_memory
from ._equations import Equations
from ._misfit import Misfit

# The prior puts the field from outside at a tenth of the noise. The data may raise it to ten times
# the noise, since kernels spill over a sharp edge. This is the square of that factor.
LATITUDE = 100.0
# Of β to α. A sum of two terms in this ratio keeps half the digits of the smaller.
MOST_RATIO = 1e8
_ALPHAS = (1e-12, 1e2)
_PROBES = 32
_MOST_CORRELATION = 0.3


@dataclass(frozen=True)
class Solution:
    alpha: float
    beta: float
    amplitudes: Array
    factor: Array | None = None
    """If α is the evidence's: L, where (L Lᵀ)⁻¹ is the covariance of the amplitudes' error."""
    fit: Any = None
    """In place of that, the `Fit` that made this solution."""


class Trial(NamedTuple):
    solution: Solution
    score: float
    """-2 log evidence."""
    slope: float
    """Of the score, against the log of the penalty's size."""
    variance: float
    """Of the noise, in the units of the misfit."""


def require_matrices(count: int, *, is_given: bool) -> None:
    """Refuse a fit whose matrices would not fit in memory."""
    advice = "use fewer centres" + ("" if is_given else ", or give alpha and beta")
    require_memory(8.0 * (1 if is_given else 6) * count**2, f"A fit of {count} kernels", advice)


def factored(lower: Array) -> Array:
    return semidefinite_cholesky(mirror_lower(lower))


def solve_given(
    equations: Equations, misfits: Sequence[Misfit], alpha: float, beta: float
) -> Solution:
    """In the memory of one matrix."""
    matrix, right = equations.normal_equations(misfits, alpha, beta)
    return Solution(alpha, beta, cholesky_solve(factored(matrix), right))


class WhiteEvidence:
    """Solutions for data whose noise is independent, and of unknown size."""

    def __init__(self, equations: Equations, misfits: Sequence[Misfit]) -> None:
        self._equations, self._misfits = equations, misfits
        self._normal, self._right = equations.normal_equations(misfits)
        self._count = sum(misfit.data.count for misfit in misfits)

    def solve(self, alpha: float, beta: float, root: Array) -> Trial:
        """The penalty is root rootᵀ."""
        factor = factored(blas.dsyrk(1.0, root, beta=1.0, c=self._normal, lower=True))
        amplitudes = cholesky_solve(factor, self._right)
        model, reduced = self._equations.model(amplitudes), product(root.T, amplitudes)
        penalty = dot(reduced, reduced)
        residuals = [(own, own.residuals(model)) for own in self._misfits]
        misfit = sum(own.squared(r) for own, r in residuals)
        variance = max((misfit + penalty) / self._count, np.finfo(np.float64).tiny ** 0.5)
        narrowing = 2 * np.log(factor.diagonal() / root.diagonal()).sum()

        def terms(probes: Array) -> Array:
            vectors = solve_lower(factor, probes, transposed=True)
            return vectors * blas.dsymm(1.0, self._normal, vectors, lower=True)

        slope = penalty / variance - estimated_trace(terms, len(factor), _PROBES, order="F")
        score = self._count * math.log(variance) + narrowing
        # Residuals that are no noise are a field that the kernels lack, so Q's error is unknown.
        is_white = all(own.neighbour_correlation(r) < _MOST_CORRELATION for own, r in residuals)
        errors = factor / math.sqrt(variance) if is_white else None
        return Trial(Solution(alpha, beta, amplitudes, errors), score, slope, variance)

    def for_beta(self, beta: float) -> Solution:
        inside, outside = self._equations.penalty(1, 0), self._equations.penalty(0, beta)

        def solved(exponent: float) -> Trial:
            return self.solve(10.0**exponent, beta, factored(10.0**exponent * inside + outside))

        low, high = np.log10(_ALPHAS)
        return solved(
            scan_and_refine(lambda x: solved(x).score, low, high, "Choosing alpha")
        ).solution
