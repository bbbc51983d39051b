"""The search for a damping. Once a problem is diagonal, every damping is a filter that costs
almost nothing: its `Trace` goes to a score of `criteria`, or its evidence or a bound decides.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import brentq

from .._core import linalg
from .._support.arrays import Array
from .._support.diagnostics import progress
from .dense import eigenpairs, product

# In decades: a scan, then two refinements around its best.
_SCAN_STEPS = (2.0, 1.0, 0.5)


@dataclass(frozen=True)
class Trace:
    """Candidates, with the misfit, the degrees of freedom and the penalty xᵀPx of each."""

    values: Array
    misfit: Array
    freedom: Array
    penalty: Array


@dataclass(frozen=True)
class Diagonalised:
    """The misfit squares + Σ step (gains · step - 2 gradient), with step = x - centre, and the
    penalty Σ costs · x². Dampings may have any shape, and unknowns run along a further, last axis.
    """

    gains: Array
    gradient: Array | float
    squares: float
    centre: Array | float = 0.0
    costs: Array | float = 1.0

    @classmethod
    def of_data(cls, gains: Array, data: Array) -> Self:
        """|√gains · x - data|², about its undamped solution, where no small misfit loses digits."""
        gains = np.maximum(gains, max(1e-100 * gains.max(), np.finfo(np.float64).tiny))
        return cls(gains, 0.0, 0.0, data / np.sqrt(gains))

    def _pulls(self, dampings: Array | float) -> Array:
        return np.asarray(dampings)[..., None] * self.costs

    def solutions(self, dampings: Array | float) -> Array:
        return (self.gains * self.centre + self.gradient) / (self.gains + self._pulls(dampings))

    def trace(self, dampings: Array | float) -> Trace:
        values = np.asarray(dampings)
        costs, centre, gradient = (
            np.full(len(self.gains), term) for term in (self.costs, self.centre, self.gradient)
        )
        columns = linalg.filter_trace(
            self.gains, costs, centre, gradient, self.squares, values.ravel()
        )
        return Trace(values, *(column.reshape(values.shape) for column in columns))

    def evidence(
        self, dampings: Array, data_count: int, *, floor: float = 0.0, most_signal: float = np.inf
    ) -> tuple[Array, Array]:
        """-2 log marginal likelihood, and the variance of the noise that makes it least.

        Damped misfits count as `floor` at least. The signal's variance, noise / damping, may be
        `most_signal` at most.
        """
        trace = self.trace(dampings)
        unexplained = np.maximum(trace.misfit + dampings * trace.penalty, floor)
        noise = np.minimum(unexplained / data_count, most_signal * dampings)
        determinant = np.log1p(self.gains / self._pulls(dampings)).sum(axis=-1)
        return data_count * np.log(noise) + unexplained / noise + determinant, noise

    def damping_for(self, bound: float, least: float, most: float | None = None) -> float:
        """The bounded extremal problem: the least damping from `least` up with √penalty ≤ bound.

        Where some costs are zero, `most` must end the search.
        """

        def excess(exponent: float) -> float:
            return float(np.sqrt(self.trace(np.exp(exponent)).penalty) / bound - 1)

        if excess(np.log(least)) <= 0:
            return least
        if most is None:
            pull = (self.gains * self.centre + self.gradient) / np.sqrt(self.costs)
            most = 2 * float(np.linalg.norm(pull)) / bound
        if excess(np.log(most)) > 0:
            raise ValueError(f"bound = {bound:g} is too small to be met; check its units")
        return max(float(np.exp(brentq(excess, np.log(least), np.log(most), xtol=1e-13))), least)


class Eigenblocks:
    """Diagonalises data in independent groups, from the covariance of the signal in each."""

    def __init__(self, matrices: Iterable[Array]) -> None:
        self._pairs = [eigenpairs(matrix, check_finite=False) for matrix in matrices]
        self.gains = np.concatenate([[], *(values for values, _ in self._pairs)])

    def __len__(self) -> int:
        return len(self._pairs)

    def diagonalised(self, groups: Iterable[Array]) -> Diagonalised:
        rotated = [product(pair[1].T, data) for pair, data in zip(self._pairs, groups, strict=True)]
        return Diagonalised.of_data(self.gains, np.concatenate(rotated))


def scan_and_refine(score: Callable[[float], float], low: float, high: float, label: str) -> float:
    """The power of ten where a costly score is lowest; among equals, the highest."""
    scores: dict[float, float] = {}
    trials = np.arange(low, high + 0.01, _SCAN_STEPS[0]).tolist()
    with progress(label, len(trials) + 2 * len(_SCAN_STEPS[1:])) as advance:
        for step in (*_SCAN_STEPS[1:], 0.0):
            for exponent in trials:
                scores[exponent] = score(exponent)
                advance(1)
            best = min(scores, key=lambda exponent: (scores[exponent], -exponent))
            trials = [x for x in (best - step, best + step) if low <= x <= high]
    return best
