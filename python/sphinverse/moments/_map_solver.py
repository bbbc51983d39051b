"""The critical point equation (b b* + λ) φ = b e on a map, in the units of `MapOperator`."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._linalg.filters import Diagonalised
from .._linalg.iterative import conjugate_gradients
from .._support.arrays import Array
from .._support.diagnostics import progress, warn
from .._support.runtime import require_memory
from ._map_grid import PixelMap, Support
from ._map_operator import Axis, MapOperator
from ._map_residuals import Residuals
from ._preconditioner import MOST_PINNED, Inverse, Preconditioner
from ._separable import MOST_SNAPSHOTS

SMALLEST_DAMPING = 1e-11
"""In 1/height². Below it, rounding errors in the normal equations stall the descent."""

_MOST_ITERATIONS = 2000
_FEWEST_IN_WINDOW = 5
_FIRST_DAMPING = 1e-6
_LONGEST_STEP = 100.0


@dataclass(frozen=True)
class Solution:
    """The first axis of each array runs over the three components."""

    dampings: Array
    functions: Array
    norms: Array
    residual_products: Array
    shortfalls: Array
    """The fraction that each estimator loses of a uniform magnetization along its axis."""
    sample_area: float

    @property
    def approximation_errors(self) -> Array:
        return np.sqrt(np.diag(self.residual_products))


def require_solver_memory(rows: Axis, columns: Axis, masked: int) -> None:
    axes = (rows, columns)
    padded = math.prod(float(axis.count + axis.nodes_per_phase) for axis in axes)
    spectra = (4 * rows.phases * columns.phases + 30) * padded
    one_axis = max(
        30.0 * axis.count * (axis.phases * axis.nodes_per_phase + axis.count) for axis in axes
    )
    coarse, pins = min(MOST_SNAPSHOTS**2, rows.count * columns.count), min(masked, MOST_PINNED)
    require_memory(
        8 * (spectra + one_axis + (coarse + pins) ** 2),
        f"A map of {rows.count} × {columns.count} pixels with this sample",
        "average neighbouring pixels, and check that all lengths are in metres",
    )


class MapSolver:
    """Finds the functions φ that vanish on masked pixels and are orthogonal to the background."""

    def __init__(self, operator: MapOperator, support: Support, tolerance: float) -> None:
        self.operator, self._support, self._tolerance = operator, support, tolerance
        self.fields = operator.uniform_fields()
        self._residuals = Residuals(operator)
        self._preconditioner = Preconditioner(operator, support.used)

    def _solve(self, components: list[int], damping: float) -> list[Array]:
        inverse = Inverse(self._preconditioner, damping)
        guess = self._support.constrained(inverse.first_guess)
        precondition = self._support.constrained(inverse)
        return [self._descend(i, damping, precondition, guess(self.fields[i])) for i in components]

    def _descend(self, component: int, damping: float, inverse: PixelMap, start: Array) -> Array:
        """Conjugate gradients, until the criterion ‖b*φ - e‖² + λ‖φ‖² stops falling."""

        def apply(pixels: Array) -> Array:
            return self._support.admissible(self.operator.normal(pixels)) + damping * pixels

        field, image = self._support.admissible(self.fields[component]), apply(start)
        length = np.vdot(start, field) / np.vdot(start, image)
        function, residual = length * start, field - length * image
        criteria = [self.operator.sample_area - np.vdot(function, field + residual)]

        def has_settled(residual: Array, fall: Array) -> bool:
            criteria.append(criteria[-1] - fall[0])
            advance(1)
            # A slow descent is judged over a longer stretch.
            steps = len(criteria) - 1
            window = max(_FEWEST_IN_WINDOW, steps // 4)
            return steps >= window and bool(
                criteria[steps - window] - criteria[-1] <= self._tolerance * abs(criteria[-1])
            )

        with progress(f"Estimator of m_{'xyz'[component]}", None) as advance:
            function, converged = conjugate_gradients(
                apply,
                function,
                residual,
                precondition=inverse,
                most_steps=_MOST_ITERATIONS,
                stop=has_settled,
                floor=float(np.finfo(float).eps) ** 2 * self.operator.sample_area,
            )
        if not converged:
            warn(
                f"the estimator has not converged in {_MOST_ITERATIONS} iterations; its errors "
                "are reported correctly but are not the smallest. Raise the damping or mask fewer "
                "pixels"
            )
        return function

    def for_dampings(self, dampings: Array) -> Solution:
        functions = np.empty((3, *self._support.used.shape))
        for damping in np.unique(dampings):
            components = np.flatnonzero(dampings == damping).tolist()
            functions[components] = self._solve(components, damping)
        return self._solution(dampings, functions)

    def for_bounds(self, bounds: Array) -> Solution:
        dampings, functions = zip(*map(self._for_bound, range(3), bounds), strict=True)
        return self._solution(np.array(dampings), np.array(functions))

    def _solution(self, dampings: Array, functions: Array) -> Solution:
        area = self.operator.sample_area
        return Solution(
            dampings=dampings,
            functions=functions,
            norms=np.sqrt((functions**2).sum(axis=(1, 2))),
            residual_products=self._residuals.products(functions),
            shortfalls=1 - (functions * self.fields).sum(axis=(1, 2)) / area,
            sample_area=area,
        )

    def _for_bound(self, component: int, bound: float) -> tuple[float, Array]:
        """The damping and the function of norm `bound`.

        The solutions found so far span a small space, in which the bounded problem is solved
        exactly. That proposes the next damping, until it proposes the last one again.
        """
        shape = self._support.used.shape
        span, images = np.empty((0, self._support.used.size)), []
        damping = _FIRST_DAMPING
        while True:
            (found,) = self._solve([component], damping)
            size = np.linalg.norm(found)
            for _ in range(2):
                found = self._support.admissible(
                    found - (span @ found.ravel() @ span).reshape(shape)
                )
            if np.linalg.norm(found) > 1e-10 * size:
                found /= np.linalg.norm(found)
                span = np.vstack([span, found.ravel()])
                images.append(self.operator.normal(found).ravel())
            gains, vectors = linalg.eigh(span @ np.transpose(images))
            pull = vectors.T @ (span @ self.fields[component].ravel())
            small = Diagonalised(np.maximum(gains, np.finfo(float).eps), pull, 0.0)
            proposed = small.damping_for(bound, SMALLEST_DAMPING)
            if abs(np.log(proposed / damping)) < 0.05:
                return proposed, (vectors @ small.solutions(proposed) @ span).reshape(shape)
            damping = max(proposed, damping / _LONGEST_STEP)
