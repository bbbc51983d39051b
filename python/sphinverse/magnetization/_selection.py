"""Solving eq. 4.6, with α and β given or chosen by generalised cross-validation.

Data cannot tell a susceptibility from its silent rivals, so no score sees whether β / α is large
enough to rule those out. Left free, it would give them up for a slightly better fit. The candidates
therefore keep that ratio high, and the data choose the strength.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from .._linalg.dense import cholesky_solve, mirror_lower, semidefinite_cholesky, solve_lower
from .._linalg.filters import scan_and_refine
from .._linalg.iterative import estimated_trace
from .._support.arrays import Array
from .._support.runtime import require_memory
from ._equations import Equations

_RATIO = 1e8
_LEAST_RATIO = 1e4
_LEAST_BETA = 1e-4
# At a small β, a susceptibility outside the support soaks up whatever the kernels cannot represent.
# That can cut the score to a third while ruining the result, so a chosen β below 1 has its score
# multiplied by β to this power.
_HANDICAP = -0.25
_ALPHAS = (1e-12, 1e2)
# Random vectors for the degrees of freedom, whose error is then below √(freedom / 16).
_PROBES = 32
# Nearer to interpolation, a few residuals decide the score.
_MOST_FREEDOM_PER_DATUM = 0.8


@dataclass(frozen=True)
class Solution:
    alpha: float
    beta: float
    amplitudes: Array


def require_matrices(count: int, alpha: float | None, beta: float | None) -> None:
    """Refuse a fit whose matrices would not fit in memory."""
    matrices = 1 if alpha is not None and beta is not None else 4 if alpha or beta else 3
    advice = "use fewer centres" + (", or give alpha and beta" if matrices > 1 else "")
    require_memory(8.0 * matrices * count**2, f"A fit of {count} kernels", advice)


def solve(equations: Equations, alpha: float | None, beta: float | None) -> Solution:
    if alpha is not None and beta is not None:
        matrix, right = equations.normal_equations(alpha, beta)
        return Solution(alpha, beta, cholesky_solve(_factor(matrix), right))
    fixed = np.array([alpha or 0.0, beta or 0.0])
    if alpha is not None:
        lowest = max(_LEAST_RATIO * alpha, _LEAST_BETA)
        direction, bounds = np.array([0.0, 1.0]), (lowest, lowest * _RATIO)
    elif beta is not None:
        direction, bounds = np.array([1.0, 0.0]), _ALPHAS
    else:
        direction, bounds = np.array([1.0, _RATIO]), (_LEAST_BETA / _RATIO, _ALPHAS[1])
    candidates = _Candidates(equations, fixed, direction)
    low, high = np.log10(bounds)
    best = scan_and_refine(candidates.score, low, high, "Choosing alpha and beta")
    return candidates.solutions[best]


def _factor(lower: Array) -> Array:
    return semidefinite_cholesky(mirror_lower(lower))


class _Candidates:
    """The solutions for (α, β) = fixed + 10^exponent × direction."""

    def __init__(self, equations: Equations, fixed: Array, direction: Array) -> None:
        self._equations, self._fixed, self._direction = equations, fixed, direction
        self._normal, self._right = equations.normal_equations()
        self._fixed_penalty = equations.penalty(*fixed) if fixed.any() else None
        self._penalty = equations.penalty(*direction)
        self._work = np.empty_like(self._normal)
        self.solutions: dict[float, Solution] = {}

    def score(self, exponent: float) -> float:
        np.multiply(self._penalty, 10.0**exponent, out=self._work)
        self._work += self._normal
        if self._fixed_penalty is not None:
            self._work += self._fixed_penalty
        factor = _factor(self._work)
        amplitudes = cholesky_solve(factor, self._right)
        alpha, beta = self._fixed + 10.0**exponent * self._direction
        self.solutions[exponent] = Solution(float(alpha), float(beta), amplitudes)

        def terms(probes: Array) -> Array:
            vectors = solve_lower(factor, probes, transposed=True)
            return vectors * blas.dsymm(1.0, self._normal, vectors, lower=True)

        freedom = estimated_trace(terms, len(amplitudes), _PROBES, order="F")
        misfits, model = self._equations.misfits, self._equations.model(amplitudes)
        share = freedom / sum(misfit.data.count for misfit in misfits)
        if share > _MOST_FREEDOM_PER_DATUM:
            return math.inf
        squared = sum(misfit.squared(misfit.residuals(model)) for misfit in misfits)
        handicap = min(beta, 1.0) ** _HANDICAP if self._direction[1] else 1.0
        return handicap * squared / (1 - share) ** 2
