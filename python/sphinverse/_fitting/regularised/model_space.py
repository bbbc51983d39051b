"""The problem in normal equations: (AᵀA + damping · P) x = Aᵀd."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._linalg.equations import DampedSystem, Equations, Penalty
from ..._support.arrays import Array
from ..._support.runtime import require_memory
from ..data.passes import FoldAssembly, Relief, Rows, Sums, Sweep, Weighting, normal_equations
from .selection import Choice, Request, Selector


class DenseProblem:
    """Robust passes keep the unweighted normal matrix and its factors, and change only the right
    side (Huber's pseudo-data). Each then costs one synthesis and its adjoint, not a new matrix.

    `lift` turns the unknowns of the rows into coefficients, if they are not that already.
    """

    def __init__(
        self,
        rows: Rows,
        penalty: Penalty,
        data_count: int,
        request: Request,
        truncates: bool = False,
        lift: Callable[[Array], Array] | None = None,
    ) -> None:
        self.solver = "data space" if lift else "dense"
        self._rows, self._lift, self._folds = rows, lift, request.folds
        self.first = normal_equations(rows)
        request = replace(request, count=None if truncates else rows.size)
        self._selector = Selector(request, data_count, self.first.squares, penalty)

    def sweep(self, weighting: Weighting, label: str) -> tuple[Equations, Sums]:
        sums = self._rows.run(Sweep(weighting), label)
        scale = weighting.plain_scale(sums)
        gradient, squares = np.asarray(sums.gradient) * scale, sums.squares * scale**2
        return Equations(self.first.matrix, weighting.solution, gradient, squares), sums

    def choose(self, equations: Equations, last: Choice | None) -> Choice:
        return self._selector.choose(equations, last)

    def choose_by_blocks(self, equations: Equations, weighting: Weighting, side: float) -> Choice:
        needed = 8.0 * self._rows.size**2 * (self._folds + 6)
        require_memory(needed, "Cross-validation in blocks", "use criterion='gcv'")
        folds = []
        for fold in range(self._folds):
            work = FoldAssembly(weighting, side, self._folds, fold)
            sums = self._rows.run(work, f"Fold {fold + 1}")
            if sums.matrix is not None:
                gradient = np.asarray(sums.gradient)
                folds.append(Equations(sums.matrix, weighting.solution, gradient, sums.squares))
        if len(folds) < 2:
            raise ValueError(f"all data fall in one fold; use a block_size below {side:.3g}")
        return self._selector.choose(equations, None, folds)

    def solve(self, equations: Equations, choice: Choice) -> Array:
        leading = equations.leading(choice.count)
        return self._padded(self._selector.system(leading, choice.damping).solve(leading))

    def solve_reweighted(self, equations: Equations, choice: Choice, weighting: Weighting) -> Array:
        matrix = self._rows.run(Relief(weighting), "Reweighting").matrix
        if matrix is None:
            return self.solve(equations, choice)
        np.subtract(equations.matrix, matrix, out=matrix)
        matrix /= weighting.slope
        leading = replace(equations, matrix=matrix).leading(choice.count)
        return self._padded(self._selector.factored(leading.matrix, choice.damping).solve(leading))

    def coefficients(self, solution: Array) -> Array:
        return self._lift(solution) if self._lift else solution

    def covariance_root(self, equations: Equations, choice: Choice) -> Callable[[], Array]:
        system = self._selector.system(equations.leading(choice.count), choice.damping)
        return partial(_lifted_root, system, self._lift) if self._lift else system.noise_root

    def _padded(self, solution: Array) -> Array:
        return np.pad(solution, (0, self._rows.size - len(solution)))


def _lifted_root(system: DampedSystem, lift: Callable[[Array], Array]) -> Array:
    return lift(system.noise_root())
