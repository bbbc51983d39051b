"""The bounded extremal problems on a profile, on Gauss-Legendre panels and in singular vectors.

A function on the sample is a vector: its first component at the nodes and then its second, both
times the roots of the weights. In W₀ the unknown is φ', of zero mean, and b₂*φ = (P∗φ', Q∗φ').
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._linalg.filters import Diagonalised
from .._support.arrays import Array
from .._support.runtime import require_memory
from ._checks import Interval
from ._panels import ORDER, WIDTH, Panels, graded_edges, subdivided
from ._piecewise import Piecewise
from ._profile_field import Complex, analytic_kernel, analytic_slope, profile_adjoint

# Relative to the largest squared singular value.
_SMALLEST_DAMPING = 1e-26
_CANDIDATES = np.logspace(-22, 0, 177)


@dataclass(frozen=True)
class ProfileSolution:
    """The last axis of each array runs over the targets."""

    dampings: Array
    norms: Array
    approximation_errors: Array
    changes: Array
    """φ - f at the nodes of the profile."""
    images: Array
    """b₂*φ on the sample."""


class ProfileProblem:
    """One geometry, space and set of targets, for any damping."""

    def __init__(
        self,
        sample: Interval,
        profile: Interval,
        height: float,
        space: str,
        targets: Sequence[Piecewise],
        around: Sequence[Piecewise],
    ) -> None:
        self.sample, self.profile, self.height, self._around = sample, profile, height, around
        overlap = max(0.0, min(sample[1], profile[1]) - max(sample[0], profile[0]))
        require_memory(
            8 * 14 * (ORDER * overlap / (WIDTH * height)) ** 2,
            f"A sample {overlap / height:.0f} heights long",
            "check that the height is in the unit of the intervals",
        )
        self._below = Panels(graded_edges(sample, profile, height))
        self._above = Panels(graded_edges(profile, sample, height))
        self._roots = np.sqrt(np.tile(self._below.weights, 2))[:, None]
        self.targets, self.unseen = self._project(targets)
        self.target_powers = (self.targets**2).sum(axis=0) + np.diag(self.unseen)
        self._centre_images = np.zeros_like(self.targets)
        for column, centre in enumerate(around):
            image = profile_adjoint(centre, self._below.nodes, height=height)
            self._centre_images[:, column] = self._roots[:, 0] * image.T.ravel()

        self._left, values, self._functions = self._decompose(space)
        self._singular_values = values
        wanted = self.targets - self._centre_images
        projections = self._left.T @ wanted
        self.problems = [Diagonalised.of_data(values**2, column) for column in projections.T]
        beyond = ((wanted - self._left @ projections) ** 2).sum(axis=0)
        self._unreachable = np.sqrt(beyond + np.diag(self.unseen))
        self.largest_gain = float(values[0] ** 2)
        self.smallest_damping = _SMALLEST_DAMPING * self.largest_gain

    def _project(self, targets: Sequence[Piecewise]) -> tuple[Array, Array]:
        """The targets as panel polynomials, and the products of what is left of them.

        Fields from above are such polynomials, so no estimator sees the rest.
        """
        breaks = [np.clip(target.edges, *self.sample) for target in targets]
        edges = np.unique(np.concatenate([self._below.edges, *breaks]))
        finer = Panels(subdivided(edges, max(WIDTH * self.height, np.ptp(self.sample) / 1000)))
        values = np.stack([target(finer.nodes) for target in targets], axis=-1)
        projected = [self._below.project(finer, values[:, i]) for i in (0, 1)]
        rest = np.concatenate(
            [values[:, i] - self._below.interpolate(projected[i], finer.nodes) for i in (0, 1)]
        )
        return self._roots * np.concatenate(projected), rest.T * np.tile(finer.weights, 2) @ rest

    def _stacked(self, kernel: Complex) -> Array:
        return self._roots * np.concatenate([kernel.real, kernel.imag])

    def point_images(self, x: Array) -> Array:
        """b₂* of a unit weight at each x, in columns."""
        return self._stacked(analytic_slope(self._below.nodes[:, None] - x, self.height))

    def _decompose(self, space: str) -> tuple[Array, Array, Array]:
        """Singular vectors on the sample, singular values, and singular functions at the nodes."""
        roots = np.sqrt(self._above.weights)
        if space == "L2":
            matrix = self.point_images(self._above.nodes) * roots
        else:
            lags = self._below.nodes[:, None] - self._above.nodes
            matrix = self._stacked(analytic_kernel(lags, self.height)) * roots
            matrix -= np.outer(matrix @ roots, roots / (roots @ roots))
        left, values, right = linalg.svd(matrix, full_matrices=False, overwrite_a=True)
        rank = np.count_nonzero(values > np.finfo(float).eps * values[0])
        functions = right[:rank].T / roots[:, None]
        if space == "W0":
            functions -= self._above.weights @ functions / self._above.weights.sum()
            functions = self._above.primitive(functions)
        return left[:, :rank], values[:rank], functions

    def curve(self, dampings: Array) -> tuple[Array, Array]:
        """Norms and approximation errors, for dampings of shape (..., targets)."""
        pairs = zip(self.problems, np.moveaxis(dampings, -1, 0), strict=True)
        traces = [problem.trace(damping) for problem, damping in pairs]
        norms = np.sqrt(np.stack([trace.penalty for trace in traces], axis=-1))
        misfits = np.sqrt(np.stack([trace.misfit for trace in traces], axis=-1))
        return norms, np.hypot(misfits, self._unreachable)

    def solve(self, dampings: Array) -> ProfileSolution:
        pairs = zip(self.problems, dampings, strict=True)
        coefficients = np.stack([problem.solutions(damping) for problem, damping in pairs], 1)
        images = self._left @ (self._singular_values[:, None] * coefficients)
        changes = self._functions @ coefficients
        return ProfileSolution(
            dampings, *self.curve(dampings), changes, images + self._centre_images
        )

    def _centres(self, x: Array) -> Array:
        if not self._around:
            return np.zeros((len(x), len(self.problems)))
        return np.stack([centre(x) for centre in self._around], axis=1)

    def functions(self, solution: ProfileSolution, x: Array) -> Array:
        """φ at positions on the profile."""
        return self._above.interpolate(solution.changes, x) + self._centres(x)

    def square_norms(self, solution: ProfileSolution) -> Array:
        """‖φ‖² in L², whatever the space."""
        return self._above.weights @ (solution.changes + self._centres(self._above.nodes)) ** 2

    def best_dampings(self, noise_density: float, grain_power: float, moment: Array) -> Array:
        """The dampings of least expected error, for random grains on a uniform part `moment`."""
        candidates = _CANDIDATES * self.largest_gain
        errors = self.curve(np.outer(candidates, np.ones(len(moment))))[1]
        centres = self._centres(self._above.nodes)
        risks = grain_power * errors**2
        for column, problem in enumerate(self.problems):
            coefficients, target = problem.solutions(candidates), self.targets[:, column]
            functions = coefficients @ self._functions.T + centres[:, column]
            captured = coefficients @ (self._singular_values * (target @ self._left))
            captured += target @ self._centre_images[:, column]
            shortfalls = 1 - captured / self.target_powers[column]
            risks[:, column] += noise_density * (functions**2 @ self._above.weights)
            risks[:, column] += (moment[column] * shortfalls) ** 2
        return candidates[risks.argmin(axis=0)]
