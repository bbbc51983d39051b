"""Least squares over the positions, with the strengths eliminated (variable projection)."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from .._linalg.dense import product, solve_lower
from .._support.arrays import Array, Indices
from ._layout import SensorArray
from ._point_sources import lengths

# Residuals below this share of the data are rounding.
ROUNDING = 1e-13
_DEPENDENT = 1e-11
# Once steps gain less than this share of the cost, what is left is noise.
_LARGE_RESIDUAL = 0.05


def orthonormalised(columns: Array) -> tuple[Array, Array]:
    """Q and the packed R of the QR decomposition."""
    packed, scales, _, _ = lapack.dgeqrf(columns)
    upper = packed[: columns.shape[1]].copy()
    return lapack.dorgqr(packed, scales, overwrite_a=True)[0], upper


def inside(positions: Array, limit: float) -> Array:
    return positions * (limit / np.maximum(lengths(positions), limit))[:, None]


class Trial:
    """Sources at given positions, with the strengths that best fit each column of `values`."""

    def __init__(self, layout: SensorArray, values: Array, positions: Array) -> None:
        self.layout, self.values, self.positions = layout, values, positions
        self.converged = True
        self.held = False
        """Whether the descent had to be stopped before the sources collapsed."""
        self.residuals = values
        self.cost: float = np.inf
        if not len(positions):
            self.basis, self.cost = np.empty((layout.size, 0)), float(np.sum(values**2))
            return
        self._gains = layout.gains(positions, derivatives=True)
        columns = self._gains[:, :, 0].reshape(-1, layout.size)
        self.basis, self._upper = orthonormalised(columns.T)
        # Sources that coincide, or that sit on a sensor, keep an infinite cost.
        if (np.abs(self._upper.diagonal()) > _DEPENDENT * lengths(columns)).all():
            self._explained = product(self.basis.T, values)
            self.residuals = values - product(self.basis, self._explained)
            self.cost = float(np.einsum("it,it", self.residuals, self.residuals))

    def moved(self, positions: Array) -> "Trial":
        return Trial(self.layout, self.values, inside(positions, self.layout.limit))

    def without(self, source: int) -> "Trial":
        return self.moved(np.delete(self.positions, source, axis=0))

    @property
    def span(self) -> Array:
        """Orthonormal columns for what the strengths and, for one sample, small moves can fit."""
        if not len(self.positions) or self.values.shape[1] > 1:
            return self.basis
        return orthonormalised(np.hstack([self.basis, self.sensitivities[1].T]))[0]

    def unmix(self, explained: Array) -> Array:
        """Strengths, from coordinates in `basis`."""
        return solve_lower(self._upper.T, explained, transposed=True)

    @cached_property
    def strengths(self) -> Array:
        """Shape (n, width, columns)."""
        return self.unmix(self._explained).reshape(len(self.positions), self.layout.width, -1)

    @cached_property
    def sensitivities(self) -> tuple[Array, Array]:
        """The derivatives of the field along each coordinate, split by `basis` into two parts.

        The first, of shape (3n, columns, n width), can be mimicked by the strengths. The second,
        of shape (3n, columns × size), is Kaufman's Jacobian.
        """
        changes = np.einsum("ncjr,nct->njtr", self._gains[:, :, 1:], self.strengths, order="C")
        changes = changes.reshape(-1, self.layout.size).T
        mimicked = product(self.basis.T, changes)
        rest = (changes - product(self.basis, mimicked)).T
        count = self.positions.size
        return mimicked.T.reshape(count, self.values.shape[1], -1), rest.reshape(count, -1)

    def normal_equations(self) -> tuple[Array, Array]:
        """J Jᵀ and J r, for Kaufman's Jacobian J and the residuals r."""
        if self.values.shape[1] == 1:
            jacobian = self.sensitivities[1]
            return product(jacobian, jacobian.T), product(jacobian, self.residuals.ravel())
        strengths = self.strengths.reshape(-1, self.values.shape[1])
        pulls = product(strengths, self.residuals.T).reshape(*self.strengths.shape[:2], -1)
        gradient = np.einsum("ncjr,ncr->nj", self._gains[:, :, 1:], pulls)
        return self.paired_slopes(product(strengths, strengths.T)), gradient.ravel()

    def paired_slopes(self, products: Array) -> Array:
        """J Jᵀ from the products of the strengths' time courses, without a column per sample."""
        slopes = self._gains[:, :, 1:].reshape(-1, self.layout.size).T
        slopes = slopes - product(self.basis, product(self.basis.T, slopes))
        shape = self.strengths.shape[:2]
        pairs = product(slopes.T, slopes).reshape((*shape, 3) * 2)
        normal = np.einsum("ncjmdk,ncmd->njmk", pairs, products.reshape(shape * 2))
        return normal.reshape(self.positions.size, -1)

    @cached_property
    def field_products(self) -> Array:
        """The scalar products of the sources' own fields; shape (n, n)."""
        gains = self._gains[:, :, 0].reshape(-1, self.layout.size)
        strengths = self.strengths.reshape(len(gains), -1)
        products = product(gains, gains.T) * product(strengths, strengths.T)
        return products.reshape(self.strengths.shape[:2] * 2).sum(axis=(1, 3))


def by_cost(trial: Trial) -> float:
    return trial.cost


def refined(
    trial: Trial,
    tolerance: float,
    iterations: int,
    rival: Trial | None = None,
    forbidden: Callable[[Trial], bool] | None = None,
) -> Trial:
    """Levenberg-Marquardt, until a full step would gain less than `tolerance` noise variances.

    The descent is given up once it plainly heads for `rival`, a minimum that is already known.
    It takes no step to a trial that is `forbidden`.
    """
    if not np.isfinite(trial.cost):
        return trial
    floor = ROUNDING**2 * float(np.sum(trial.values**2))
    damping, growth, converged = 1e-3, 2.0, False
    normal, gradient = _equations(trial)
    curvature = normal
    for _ in range(iterations):
        negligible = float(max(tolerance * trial.cost / trial.values.size, 1e-3 * floor))
        step = _step(curvature, gradient, damping)
        promised = float(step @ (2 * gradient - curvature @ step))
        if promised <= negligible and gradient @ _step(normal, gradient, 1e-12) <= negligible:
            converged = True
            break
        if rival is not None and _heads_for(trial, step.reshape(-1, 3), rival):
            break
        moved = trial.moved(trial.positions + step.reshape(-1, 3))
        gained = trial.cost - moved.cost
        if gained > 0 and not (forbidden and forbidden(moved)):
            damping *= max(0.1, 1 - (2 * gained / promised - 1) ** 3)
            step = (moved.positions - trial.positions).ravel()
            trial, growth, before = moved, 2.0, gradient
            normal, gradient = _equations(trial)
            curvature = normal
            if gained < _LARGE_RESIDUAL * trial.cost:
                curvature = _with_secant(normal, step, before - gradient)
        elif promised <= negligible or trial.cost <= floor:
            # Rounding hides any further gain.
            converged = True
            break
        else:
            damping, growth, curvature = max(damping, 1e-9) * growth, 2 * growth, normal
    trial.converged = converged
    return trial


def _with_secant(normal: Array, step: Array, change: Array) -> Array:
    """Along the last step, the curvature that was met: Gauss-Newton leaves out the residual's."""
    expected = normal @ step
    met, modelled = step @ change, step @ expected
    if not 0.1 * modelled < met < 10 * modelled:
        return normal
    return normal + change[:, None] * (change / met) - expected[:, None] * (expected / modelled)


def _heads_for(trial: Trial, step: Array, rival: Trial) -> bool:
    if trial.cost < rival.cost:
        return False
    distances = lengths(trial.positions[:, None] - rival.positions)
    nearest = distances.argmin(axis=1)
    left = trial.positions + step - rival.positions[nearest]
    distinct = len(set(nearest)) == len(nearest)
    return distinct and bool(lengths(left).max() < 0.3 * distances.min(axis=1).max())


def at_limit(trial: Trial) -> Indices:
    """The indices of the sources on the boundary of the ball."""
    return np.flatnonzero(lengths(trial.positions) >= trial.layout.limit * (1 - 1e-12))


def _equations(trial: Trial) -> tuple[Array, Array]:
    """Gauss-Newton, with sources that press against the boundary held to it."""
    normal, gradient = trial.normal_equations()
    for source in at_limit(trial):
        outward = np.zeros_like(trial.positions)
        outward[source] = trial.positions[source] / trial.layout.limit
        if gradient @ outward.ravel() > 0:
            held = np.outer(outward, outward)
            free = np.eye(len(held)) - held
            normal, gradient = free @ normal @ free + np.sum(held * normal) * held, free @ gradient
    return normal, gradient


def _step(normal: Array, gradient: Array, damping: float) -> Array:
    # One scale for the three coordinates of a source, so that no frame is preferred.
    damped = normal.copy()
    damped.flat[:: len(normal) + 1] += (
        normal.diagonal().reshape(-1, 3).sum(1).repeat(3) * damping / 3
    )
    _, step, failed = lapack.dposv(damped, gradient)
    return np.zeros_like(gradient) if failed else step
