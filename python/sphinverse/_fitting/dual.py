"""Data space for many data, in one square matrix and one Cholesky factorisation.

With K = A P⁻¹Aᵀ, the solution is P⁻¹Aᵀα where (K + damping) α = d. The unknowns here are α, so
the predictions are Kα and the "gradient" is the residual itself.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import blas, eigh, lapack

from .._bases.basis import Basis
from .._bases.prior import Prior
from .._fields.observations import Observations
from .._fields.ordering import halves
from .._linalg import criteria
from .._linalg.dense import cholesky_solve, dot, mirror_lower, product, solve_lower
from .._linalg.equations import DampedSystem, Equations, Penalty
from .._linalg.paths import Trace
from .._support.arrays import Array, blocks
from .._support.runtime import require_memory
from .iteration import Solver
from .passes import Sums, Weighting
from .problem import Pass
from .robust import Scheme
from .selection import Choice, Selector
from .uncertainty import PendingRoot
from .whitened_rows import WhitenedRows, require_data_space

# Predictions move by about this share of the data when so small entries of A are left out.
_NEGLIGIBLE = 1e-6
_LARGEST_PATCH = 1000
_GUESS_PATCH, _GUESS_PATCHES = 250, 4
# As shares of the mean diagonal of K.
_DAMPINGS = 10.0 ** np.arange(-13, 6, 0.1)
# A new damping costs a factorisation, and within this factor of the best it gains almost nothing.
_CLOSE_DAMPING = 2.0
_TRACE_PROBES = 64
_REWEIGHTING_STEPS = 12


class Kernel:
    """K above the diagonal of one array, and the factor of K + damping on and below it."""

    def __init__(self, lower: Array) -> None:
        self.storage, self.diagonal = mirror_lower(lower), lower.diagonal().copy()
        self._factored: float | None = None

    def times(self, vector: Array) -> Array:
        correction = (self.diagonal - self.storage.diagonal()) * vector
        return blas.dsymv(1.0, self.storage, vector, lower=False) + correction

    def patch(self, rows: slice) -> Array:
        upper = np.triu(self.storage[rows, rows], 1)
        return upper + upper.T + np.diag(self.diagonal[rows])

    def factor(self, damping: float) -> Array:
        """If rounding leaves the sum indefinite, a little more is added, in steps of a hundred."""
        for share in (0, *10.0 ** np.arange(-13, -4, 2)):
            if self._factored == damping:
                break
            if self._factored is not None:
                mirror_lower(self.storage.T)
            np.fill_diagonal(self.storage, self.diagonal * (1 + share) + damping)
            _, info = lapack.dpotrf(self.storage, lower=True, clean=False, overwrite_a=True)
            self._factored = np.nan if info else damping
        if self._factored != damping:
            raise ValueError("the data-space matrix is not finite and positive semi-definite")
        return self.storage


@dataclass(frozen=True)
class DualEquations(Equations):
    kernel: Kernel

    def misfit(self, solutions: Array) -> Array:
        residuals = self.gradient - self.kernel.times(solutions - self.centre)
        return np.asarray(dot(residuals, residuals))

    def movement(self, change: Array) -> float:
        return float(np.linalg.norm(self.kernel.times(change)))

    def leading(self, count: int) -> "DualEquations":
        return self


class DualSystem(DampedSystem):
    def __init__(self, kernel: Kernel, damping: float) -> None:
        self.kernel, self.matrix, self.damping = kernel, kernel.storage, damping

    def inverse_times(self, vectors: Array) -> Array:
        return cholesky_solve(self.kernel.factor(self.damping), vectors)

    def solve(self, equations: Equations) -> Array:
        slope = equations.gradient - self.damping * equations.centre
        return equations.centre + self.inverse_times(slope)

    def degrees_of_freedom(self) -> float:
        """Hutchinson's estimate of the trace of 1 - damping (K + damping)⁻¹."""
        size = len(self.matrix)
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (size, _TRACE_PROBES))
        whitened = solve_lower(self.kernel.factor(self.damping), probes)
        return float(size - self.damping * np.sum(whitened**2) / _TRACE_PROBES)


class DualProblem:
    """It is its own single block, which has sums but no rows."""

    def __init__(
        self,
        basis: Basis,
        size: int,
        prior: Prior,
        data_sets: Iterable[Observations],
        count: int,
        damping: float | None,
    ) -> None:
        require_data_space(size, count, matrices=1.7)
        self._rows = WhitenedRows(basis, size, prior, data_sets)
        if not np.isfinite(dot(self._rows.values, self._rows.values)):
            raise ValueError("the weighted data overflow; check sigma")
        self._kernel = Kernel(self._rows.kernel(_NEGLIGIBLE, damping or self._least_damping()))
        self.size, self.penalty = count, Penalty(np.ones(count))
        self.values, self.present = self._rows.values, np.ones(count, dtype=bool)

    def _least_damping(self) -> float:
        """A cautious guess from a few small patches, before K is there."""
        every = halves(len(self._rows.values), _GUESS_PATCH)
        few = every[:: len(every) // _GUESS_PATCHES or 1]
        matrices = [self._rows.patch(rows) for rows in few]
        if not 0 < sum(np.trace(matrix) for matrix in matrices) < np.inf:
            return 0.0
        trace = Patches(few, matrices).trace(self._rows.values)
        score = criteria.generalised_cross_validation(trace, sum(map(len, matrices)), 0.0)
        return float(trace.values[np.argmin(score)]) / 3

    def start(self) -> tuple[Equations, Sums]:
        squares, kernel = dot(self.values, self.values), self._kernel
        equations = DualEquations(kernel.storage, np.zeros(self.size), self.values, squares, kernel)
        return equations, Sums(squares=squares)

    def run(self, work: Pass, label: str) -> Sums:
        block: Any = self
        return work([block])

    def forward(self, solution: Array) -> Array:
        return self._kernel.times(solution)

    def adjoint(self, values: Array) -> Array:
        return values

    def lift(self, solutions: Array) -> Array:
        return self._rows.coefficients(solutions)


class Patches:
    """Every damping at once, for compact patches of the data that are each fitted alone.

    The best damping is a ratio of noise to signal, so theirs is much the same as the whole's.
    """

    def __init__(self, rows: list[slice], matrices: Iterable[Array]) -> None:
        self._rows = rows
        pairs = [eigh(matrix, driver="evd", check_finite=False) for matrix in matrices]
        signal = np.concatenate([values for values, _ in pairs])
        self._signal, self._vectors = np.maximum(signal, 0), [vectors for _, vectors in pairs]
        # Negative eigenvalues measure the rounding noise, which the damping must outweigh.
        dampings = signal.mean() * _DAMPINGS
        self._dampings = dampings[dampings > -10 * len(pairs) * signal.min()]

    def trace(self, values: Array) -> Trace:
        pairs = zip(self._vectors, self._rows, strict=True)
        rotated = np.concatenate([product(vectors.T, values[rows]) for vectors, rows in pairs])
        signal = self._signal[:, None]
        squares = (rotated[:, None] / (signal + self._dampings)) ** 2
        freedom = np.sum(signal / (signal + self._dampings), axis=0)
        misfit = self._dampings**2 * squares.sum(axis=0)
        return Trace(self._dampings, misfit, freedom, np.sum(signal * squares, axis=0))


class DualSelector(Selector):
    _patches: Patches | None = None

    def choose(self, equations: Equations, last: Choice | None = None) -> Choice:
        assert isinstance(equations, DualEquations)
        choice = Choice(self.data_count, self.damping or 0.0, 0.0)
        if self.damping is None:
            rows = halves(self.data_count, _LARGEST_PATCH)
            self._patches = self._patches or Patches(rows, map(equations.kernel.patch, rows))
            values = equations.kernel.times(equations.centre) + equations.gradient
            trace, floor = self._floored(self._patches.trace(values), equations)
            if self.criterion == "l-curve":
                score = criteria.l_curve(trace, ascending=True)
            else:
                score = criteria.generalised_cross_validation(trace, self.data_count, floor)
            curve = self._curve("damping", trace, score, int(np.argmin(score)))
            if last and abs(np.log(curve.chosen / last.damping)) < np.log(_CLOSE_DAMPING):
                curve = replace(curve, chosen=last.damping)
            choice = replace(choice, damping=curve.chosen, curves=(curve,))
        if last and last.damping == choice.damping:
            return replace(choice, freedom=last.freedom)
        return replace(choice, freedom=self.system(equations, choice.damping).degrees_of_freedom())

    def system(self, equations: Equations, damping: float) -> DualSystem:
        assert isinstance(equations, DualEquations)
        return DualSystem(equations.kernel, damping)


class DualSolver(Solver):
    def _reweighted_step(
        self, equations: Equations, choice: Choice, weighting: Weighting, scheme: Scheme
    ) -> Array:
        """Conjugate gradients on (K + damping / weights) α = d, steered by the plain factor."""
        assert isinstance(equations, DualEquations)
        block: Any = self._problem
        system = DualSystem(equations.kernel, choice.damping)
        residuals, weights, _ = weighting.of(block)
        dampings = choice.damping * scheme.slope / weights
        solution, left = equations.centre, residuals - dampings * equations.centre
        direction, before = np.zeros(len(left)), 1.0
        for _ in range(_REWEIGHTING_STEPS):
            steered = system.inverse_times(left)
            if not (size := dot(left, steered)) > 0:
                break
            direction, before = steered + size / before * direction, size
            image = equations.kernel.times(direction) + dampings * direction
            step = size / dot(direction, image)
            solution, left = solution + step * direction, left - step * image
        return solution


class DualRoot(PendingRoot):
    """Unit noise gives α the covariance (K + damping)⁻²."""

    def __call__(self) -> Array:
        assert isinstance(self.system, DualSystem) and self.lift is not None
        size = len(self.system.matrix)
        require_memory(8.0 * size * (self.count + 2 * size), "The covariance", "use fewer data")
        inverse = np.empty((size, size))
        for part in blocks(size, 1024):
            units = np.eye(size, part.stop - part.start, -part.start)
            inverse[part] = self.system.inverse_times(units).T
        return self.lift(inverse)
