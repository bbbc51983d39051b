"""The posterior from the normal matrix: (AᵀΣ⁻¹A + C⁻¹) x = AᵀΣ⁻¹d."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..._bases.basis import Operator
from ..._bases.families import Family
from ..._linalg.dense import cholesky_solve, dot, mirror_lower, product, solve_lower
from ..._linalg.equations import DampedSystem, Equations, Penalty
from ..._linalg.iterative import sign_probes
from ..._linalg.laws import Resolution
from ..._support.arrays import Array
from ..._support.runtime import require_memory
from ..data.runners import LocalRunner
from ..noise.series import Series
from .passes import Pass, Rows, Totals, Weighing, require_usable, spreads

# Random probes give the resolution to a seventh of its statistical scatter; few unknowns need none.
_PROBES, _FEW = 48, 200
# The misfit is known no better than this share of the squares about which it was summed.
_ROUNDING = 1e-13
# A matrix of other weights is not trusted to lower the squares by more than this.
_MOST_REFINED = 0.5
# Rows in single precision serve while the data are less than this many times their noise.
_SINGLE_PRECISION = 1e4
# Multiply-adds of a normal matrix that is worth avoiding.
_COSTLY = 3e9
# With fewer data than this for each function, each weight matters to the matrix.
_FEW_DATA = 5


@dataclass(frozen=True)
class _Factored:
    """What the posterior owes to the prior and the matrix, but not to the values."""

    family: Family
    variances: Array
    root: Array
    system: DampedSystem

    def reduced(self, columns: Array, *, transposed: bool = False) -> Array:
        """L⁻¹ columns or L⁻ᵀ columns, where C = L Lᵀ."""
        if self.root.ndim == 1:
            return (columns.T / self.root).T
        return solve_lower(self.root, columns, transposed=transposed)

    def latent(self, duals: Array) -> Array:
        """The latent variables in units of their prior, for each column C⁻¹x."""
        return self.family.to_latent(duals) * np.sqrt(self.variances)[self.family.groups, None]

    def by_group(self, a: Array, b: Array) -> Array:
        sums = np.bincount(self.family.groups, np.einsum("ij,ij->i", a, b), len(self.variances))
        return sums.astype(np.float64)

    @cached_property
    def resolved(self) -> tuple[Array, Array]:
        size = len(self.root)
        probes = sign_probes(size, _PROBES) / np.sqrt(_PROBES)
        duals = self.reduced(np.eye(size) if size <= _FEW else probes, transposed=True)
        unresolved = cholesky_solve(self.system.factor, duals) * self.system.damping
        images = self.latent(duals - self.reduced(self.reduced(unresolved), transposed=True))
        return self.by_group(self.latent(duals), images), self.by_group(images, images)


@dataclass(frozen=True)
class DenseEstimate:
    factored: _Factored
    mean: Array
    scale: float
    misfit: float
    score: float

    @cached_property
    def resolution(self) -> Resolution:
        own = self.factored
        latent = own.latent(own.reduced(own.reduced(self.mean), transposed=True)[:, None])
        return Resolution(own.by_group(latent, latent), *own.resolved)

    def error_root(self) -> Array:
        return lapack.dtrtri(self.factored.system.factor, lower=True)[0].T * self.scale

    def noise_root(self) -> Array:
        return self.factored.system.noise_root() * self.scale


def is_costly(data_count: int, size: int) -> bool:
    return data_count * size**2 / 2 > _COSTLY and data_count > _FEW_DATA * size


class DenseSolver:
    name = "dense"

    def __init__(self, runner: LocalRunner, family: Family, data_count: int) -> None:
        self._runner, self._family, self._basis = runner, family, Operator(runner.basis)
        self._rows = Rows(family.size, keep=runner.keeps_data)
        require_memory(
            self.bytes_needed(self._basis, family),
            f"Fitting {family.size} functions",
            "lower the degree, or use a regional basis",
        )
        self.weight = float(data_count)
        self.is_costly = is_costly(data_count, family.size)

    @staticmethod
    def bytes_needed(basis: Operator, family: Family) -> float:
        width = Rows(family.size, keep=False).width(basis)
        return 8.0 * (width**2 + (3 if family.independent else 7) * family.size**2)

    def assemble(self, weighing: Weighing, signal_to_noise: float) -> Totals:
        """Take up a new noise, or new weights."""
        self._rows.single = self.is_costly and signal_to_noise < _SINGLE_PRECISION
        totals = self._runner.run(Pass(weighing, self._rows), "Normal equations")
        matrix = totals.matrix(self._runner.basis, self._family.size)
        require_usable(totals.sums.squares, np.trace(matrix))
        self._least_misfit = _ROUNDING * totals.sums.squares
        return self._about(matrix, weighing, replace(totals, parent=Totals().parent))

    def sweep(self, weighing: Weighing, label: str) -> Totals:
        """Take up new residuals and weights, but keep the matrix."""
        totals = self._runner.run(Pass(weighing), label)
        self._least_misfit = _MOST_REFINED * totals.sums.squares
        return self._about(self._equations.matrix, weighing, totals)

    def _about(self, matrix: Array, weighing: Weighing, totals: Totals) -> Totals:
        gradient, squares = np.asarray(totals.sums.gradient), totals.sums.squares
        self._equations: Equations = Equations(matrix, weighing.solution, gradient, squares)
        self.weight, totals.sums.matrix = totals.weight, None
        return totals

    def is_determined(self) -> bool:
        """Whether the data alone determine every unknown."""
        nothing = Penalty(np.zeros(self._family.size))
        return not DampedSystem(self._equations.matrix, nothing, 0.0).is_singular()

    def powers(self, columns: Array) -> Array:
        return np.einsum("ij,ij->j", columns, product(self._equations.matrix, columns))

    def estimate(self, variances: Array, scale: float) -> DenseEstimate:
        root = self._family.root(variances)
        precision = (
            root**-2.0 if root.ndim == 1 else mirror_lower(lapack.dpotri(root, lower=True)[0])
        )
        system = DampedSystem(self._equations.matrix, Penalty(precision), scale**2)
        return self._solved(_Factored(self._family, variances, root, system), scale)

    def again(self, estimate: DenseEstimate) -> DenseEstimate:
        """After a sweep, with the same factors."""
        return self._solved(estimate.factored, estimate.scale)

    def _solved(self, factored: _Factored, scale: float) -> DenseEstimate:
        equations, root = self._equations, factored.root
        mean = factored.system.solve(equations)
        misfit = max(float(equations.misfit(mean)), self._least_misfit)
        reduced = factored.reduced(mean)
        widths = root if root.ndim == 1 else root.diagonal()
        narrowing = 2 * np.log(factored.system.factor.diagonal() * widths / scale).sum()
        score = misfit / scale**2 + dot(reduced, reduced) + narrowing
        return DenseEstimate(factored, mean, scale, misfit, score + 2 * self.weight * np.log(scale))

    def spreads(self, estimate: DenseEstimate, windows: list[Series]) -> Iterator[Array]:
        """The posterior covariance of the predictions in each window."""
        return spreads(self._basis, self._rows, windows, estimate.error_root())
