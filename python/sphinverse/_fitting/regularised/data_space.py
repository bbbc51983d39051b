"""The problem in data space, for when the functions outnumber the data.

With K = A P⁻¹Aᵀ, a damped solution is x = P⁻¹Aᵀα, where (K + damping) α = d.

For many data, `KernelProblem` solves just that, in one square matrix. Otherwise K = F Fᵀ is
factored. With y = Fᵀα the data are F y and the penalty is |y|²: a dense problem with no more
unknowns than data, in which every damping is exact.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._bases.prior import Prior
from ..._fields.ordering import halves
from ..._geometry.points import Points
from ..._linalg.criteria import generalised_cross_validation
from ..._linalg.dense import dot, mirror_lower, pivoted_cholesky, product, solve_lower
from ..._linalg.equations import Penalty
from ..._linalg.filters import Eigenblocks, Trace
from ..._linalg.iterative import conjugate_gradients
from ..._linalg.kernel import Kernel, KernelEquations
from ..._support.arrays import Array, Indices, blocks
from ..data.kernel_rows import KernelRows, require_data_space
from ..data.passes import Pass, Sums, Weighting
from ..data.runners import LocalRunner
from ..result import Curve
from .model_space import DenseProblem
from .selection import Choice, Judge, Request

_ROWS_PER_BLOCK = 1024
_RANK_TOLERANCE = 1e-15
# Entries of A this small have squares far below the rank tolerance.
_BELOW_RANK = 1e-10
# Predictions move by about this share of the data when so small entries of A are left out.
_NEGLIGIBLE = 1e-6
LARGEST_PATCH = 1000
_GUESS_PATCH, _GUESS_PATCHES = 250, 4
# As shares of the mean diagonal of K.
_DAMPINGS = 10.0 ** np.arange(-13, 6, 0.1)
# A new damping costs a factorisation, and within this factor of the best it gains almost nothing.
_CLOSE_DAMPING = 2.0
_REWEIGHTING_STEPS = 12


def factored_problem(
    runner: LocalRunner, size: int, prior: Prior, data_count: int, request: Request
) -> DenseProblem:
    require_data_space(size, data_count, matrices=3)
    rows = _FactorRows(KernelRows(runner.basis, size, prior, runner.data_sets()))
    return DenseProblem(rows, Penalty(np.ones(rows.size)), data_count, request, lift=rows.lift)


class _FactorRows:
    """The rows of F, as one block, in the order of the factorisation's pivots."""

    def __init__(self, rows: KernelRows) -> None:
        self._rows = rows
        self._factor, self._order = pivoted_cholesky(rows.kernel(_BELOW_RANK), _RANK_TOLERANCE)
        self.size = self._factor.shape[1]
        self.values, self.present = rows.values[self._order], np.ones(len(rows.values), dtype=bool)

    def run(self, work: Pass, label: str) -> Sums:
        sums = work([self])
        if sums.matrix is not None:
            mirror_lower(sums.matrix)
        return sums

    def lift(self, solutions: Array) -> Array:
        amplitudes = np.zeros((len(self.values), *solutions.shape[1:]))
        leading = self._factor[: self.size]
        amplitudes[self._order[: self.size]] = solve_lower(leading, solutions, transposed=True)
        return self._rows.coefficients(amplitudes)

    def forward(self, solution: Array) -> Array:
        return product(self._factor, solution)

    def adjoint(self, values: Array) -> Array:
        return product(self._factor.T, values)

    def condensed(self, factors: Array | None, values: Array) -> None:
        """The rows are at hand, so nothing is quicker."""

    def rows(self, factors: Array | None) -> Iterator[tuple[Array, Indices]]:
        if factors is None:
            yield self._factor, np.arange(len(self.values))
            return
        kept = np.flatnonzero(factors)
        for part in blocks(len(kept), _ROWS_PER_BLOCK):
            place = kept[part]
            yield np.asfortranarray(self._factor[place] * factors[place, None]), place

    def row_points(self) -> Points:
        return self._rows.points[self._order]


class AmplitudeProblem(ABC):
    """The unknowns are α. The damping is chosen on compact patches of the data, each fitted alone:
    the best damping is a ratio of noise to signal, so theirs is much the same as the whole's.
    """

    solver: str
    _kernel: Any
    """It has `times` and `degrees_of_freedom`, as a `Kernel` does."""
    _places: list[slice]
    _patches: Eigenblocks
    _least_share = 0.0
    """No damping is chosen below this share of the mean diagonal of K."""
    _left_to_later = 0.0
    """While weights move, a pass may leave this share of its correction to the next."""

    def __init__(self, values: Array, request: Request) -> None:
        if not np.isfinite(squares := dot(values, values)):
            raise ValueError("the weighted data overflow; check sigma")
        self._values, self._damping = values, request.damping
        self._judge = Judge(request, len(values), squares)

    @abstractmethod
    def _steer(self, damping: float, right: Array) -> Array:
        """About (K + damping)⁻¹ right."""

    @cached_property
    def first(self) -> KernelEquations:
        start = np.zeros(len(self._values))
        return KernelEquations(self._kernel.times, start, self._values, self._judge.data_squares)

    def sweep(self, weighting: Weighting, label: str) -> tuple[KernelEquations, Sums]:
        pseudo, sums = weighting.measure(self._residuals(weighting), slice(None))
        pseudo = pseudo * weighting.plain_scale(sums)
        squares = dot(pseudo, pseudo)
        return KernelEquations(self._kernel.times, weighting.solution, pseudo, squares), sums

    def _residuals(self, weighting: Weighting) -> Array:
        return self._values - self._kernel.times(weighting.solution)

    def _curve(self, values: Array, squares: float) -> Curve:
        trace = _trace(self._patches, (values[rows] for rows in self._places), self._least_share)
        more = len(values) / len(self._patches.gains)  # The patches may be a sample.
        trace = Trace(trace.values, more * trace.misfit, more * trace.freedom, more * trace.penalty)
        trace, score = self._judge.scored("damping", trace, squares)
        return self._judge.curve("damping", trace, score, int(np.argmin(score)))

    def choose(self, equations: KernelEquations, last: Choice | None) -> Choice:
        choice = Choice(len(equations.centre), self._damping or 0.0, 0.0)
        if self._damping is None:
            values = self._kernel.times(equations.centre) + equations.residuals
            curve = self._curve(values, equations.squares)
            if last and abs(np.log(curve.chosen / last.damping)) < np.log(_CLOSE_DAMPING):
                curve = replace(curve, chosen=last.damping)
            choice = replace(choice, damping=curve.chosen, curves=(curve,))
        if last and last.damping == choice.damping:
            return replace(choice, freedom=last.freedom)
        return replace(choice, freedom=self._kernel.degrees_of_freedom(choice.damping))

    def choose_by_blocks(
        self, equations: KernelEquations, weighting: Weighting, side: float
    ) -> Choice:
        raise ValueError("held-out blocks need the factored problem")

    def solve_reweighted(
        self, equations: KernelEquations, choice: Choice, weighting: Weighting
    ) -> Array:
        """A few steps on (K + damping / weights) α = d, steered as for the plain data."""
        residuals = self._residuals(weighting)
        dampings = choice.damping * weighting.slope / weighting.weights(residuals)
        left = residuals - dampings * equations.centre
        enough = self._left_to_later**2 * dot(left, left)
        return conjugate_gradients(
            lambda direction: self._kernel.times(direction) + dampings * direction,
            equations.centre,
            left,
            precondition=partial(self._steer, choice.damping),
            most_steps=_REWEIGHTING_STEPS,
            stop=lambda residual, fall: dot(residual, residual) < enough,
        )[0]


class KernelProblem(AmplitudeProblem):
    """K is held whole, and factored once for each damping."""

    solver = "data space"
    _kernel: Kernel

    def __init__(
        self, runner: LocalRunner, size: int, prior: Prior, data_count: int, request: Request
    ) -> None:
        require_data_space(size, data_count)
        self._rows = rows = KernelRows(runner.basis, size, prior, runner.data_sets())
        super().__init__(rows.values, request)
        self._kernel = Kernel(rows.kernel(_NEGLIGIBLE, request.damping or self._least_damping()))
        self._places = halves(data_count, LARGEST_PATCH) if request.damping is None else []
        self._patches = Eigenblocks(map(self._kernel.patch, self._places))

    def _least_damping(self) -> float:
        """A cautious guess from a few small patches, before K is there."""
        every = halves(len(self._values), _GUESS_PATCH)
        few = every[:: len(every) // _GUESS_PATCHES or 1]
        matrices = [self._rows.patch(rows) for rows in few]
        if not 0 < sum(np.trace(matrix) for matrix in matrices) < np.inf:
            return 0.0
        trace = _trace(Eigenblocks(matrices), (self._values[rows] for rows in few))
        score = generalised_cross_validation(trace, sum(map(len, matrices)), 0.0)
        return float(trace.values[np.argmin(score)]) / 3

    def _steer(self, damping: float, right: Array) -> Array:
        return self._kernel.solve(damping, right)

    def solve(self, equations: KernelEquations, choice: Choice) -> Array:
        left = equations.residuals - choice.damping * equations.centre
        return equations.centre + self._kernel.solve(choice.damping, left)

    def coefficients(self, solution: Array) -> Array:
        return self._rows.coefficients(solution)

    def covariance_root(self, equations: KernelEquations, choice: Choice) -> Callable[[], Array]:
        return partial(_kernel_root, self._rows, self._kernel, choice.damping)


def _trace(patches: Eigenblocks, values: Iterable[Array], least: float = 0.0) -> Trace:
    # Negative eigenvalues measure the rounding noise, which the damping must outweigh.
    dampings = patches.gains.mean() * _DAMPINGS[least <= _DAMPINGS]
    dampings = dampings[dampings > -10 * len(patches) * patches.gains.min()]
    return patches.diagonalised(values).trace(dampings)


def _kernel_root(rows: KernelRows, kernel: Kernel, damping: float) -> Array:
    """Unit noise gives α the covariance (K + damping)⁻²."""
    return rows.coefficients(kernel.inverse(damping))
