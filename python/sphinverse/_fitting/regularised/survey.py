"""The problem in data space without its matrix, for a large survey by wavelets or point masses."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._bases.basis import Basis
from ..._bases.random_field import RandomField
from ..._fields.functionals import Functionals
from ..._fields.ordering import halves, sorted_values
from ..._linalg.filters import Eigenblocks
from ..._linalg.kernel import KernelEquations
from ..._support.arrays import Array
from ..._support.diagnostics import warn
from ..data.passes import Sums, Weighting
from ..data.runners import LocalRunner
from ..noise.in_space import SortedNoise
from ..roots import Root, as_given
from ..surveys.choice import LEAST_ITERATED_NOISE
from ..surveys.equations import SurveyEquations, require_signal
from ..surveys.errors import SurveyRoot
from ..surveys.neighbours import spread_over
from .data_space import LARGEST_PATCH, AmplitudeProblem
from .selection import Choice, Request

_MOST_PATCHES = 16


class _IteratedKernel:
    """K, and solutions with K + damping. That is the damping times the covariance of data whose
    noise is of unit size.
    """

    def __init__(self, basis: Basis, deviations: Array, functionals: Functionals) -> None:
        self._basis, self._deviations, self._functionals = basis, deviations, functionals
        self._damping, self._last = np.nan, (np.empty(0), np.empty(0))
        self.converged = True

    def equations(self, damping: float) -> SurveyEquations:
        if damping != self._damping:
            deviations, count = self._deviations / np.sqrt(damping), self._functionals.size
            noise = SortedNoise.of_unit_size(count)
            self._equations = SurveyEquations(self._basis, deviations, self._functionals, noise)
            self._damping = damping
        return self._equations

    def times(self, vector: Array) -> Array:
        """A pass asks for the same product several times."""
        if not vector.any():
            return np.zeros(len(vector))
        if not np.array_equal(vector, self._last[0]):
            self._last = vector, self._equations.signal_times(vector) * self._damping
        return self._last[1]

    def steer(self, damping: float, right: Array) -> Array:
        return self.equations(damping).inverse.times(right) / damping

    def solve(self, damping: float, right: Array, data: Array, share: float) -> Array:
        solution = self.equations(damping).solve(right, data, share)
        if self.converged and not solution.converged:
            self.converged = False
            warn(solution.check().text)
        return solution.amplitudes / damping

    def degrees_of_freedom(self, damping: float) -> float:
        return self.equations(damping).freedom()[0]

    def coefficients(self, amplitudes: Array) -> Array:
        return self._equations.coefficients(amplitudes) * self._damping


class SurveyProblem(AmplitudeProblem):
    solver = "iterative"
    _kernel: _IteratedKernel
    _is_reweighted = False
    _left_to_later = 0.1
    _least_share = LEAST_ITERATED_NOISE**2

    def __init__(self, runner: LocalRunner, penalty: Array, request: Request) -> None:
        functionals, values = sorted_values(runner.data_sets())
        super().__init__(values, request)
        deviations, places = penalty**-0.5, halves(len(values), LARGEST_PATCH)
        chosen = spread_over(len(places), _MOST_PATCHES if request.damping is None else 1)
        self._places = [places[k] for k in chosen]
        patches = [functionals[rows] for rows in self._places]
        matrices = RandomField(runner.basis, deviations).covariances(patches)
        self._gain = float(np.mean([matrix.diagonal().mean() for matrix in matrices]))
        require_signal(self._gain)
        self._patches = Eigenblocks(matrices if request.damping is None else [])
        self._kernel = _IteratedKernel(runner.basis, deviations, functionals)

    @property
    def is_nearly_exact(self) -> bool:
        damping = self._damping or self._curve(self._values, self.first.squares).chosen
        return damping < 2 * self._least_share * self._gain

    @property
    def converged(self) -> bool:
        return self._kernel.converged

    def sweep(self, weighting: Weighting, label: str) -> tuple[KernelEquations, Sums]:
        equations, sums = super().sweep(weighting, label)
        self._is_reweighted = bool(sums.clipped)
        return equations, sums

    def _steer(self, damping: float, right: Array) -> Array:
        return self._kernel.steer(damping, right)

    def solve(self, equations: KernelEquations, choice: Choice) -> Array:
        left = equations.residuals - choice.damping * equations.centre
        data = equations.residuals + self._kernel.times(equations.centre)
        share = self._left_to_later * self._is_reweighted
        return equations.centre + self._kernel.solve(choice.damping, left, data, share)

    def coefficients(self, solution: Array) -> Array:
        return self._kernel.coefficients(solution)

    def covariance_root(self, equations: KernelEquations, choice: Choice) -> Callable[[], Root]:
        (found := self._kernel.equations(choice.damping)).release()
        return partial(as_given, SurveyRoot(found, whole=False))
