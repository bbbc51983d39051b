"""The posterior of harmonics without a matrix, by conjugate gradients.

The blocks of equal order stand in for the normal matrix wherever an approximation serves: as the
preconditioner, for the resolution, and for the change of the solution while the spectrum is
learned. That needs no data. Solutions that are handed out, and the error bars, are corrected by
products with the true matrix.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg import lapack, svd

from ..._bases.basis import Operator
from ..._bases.families import Family
from ..._bases.harmonic import HarmonicBasis
from ..._linalg.dense import dot, product, semidefinite_cholesky
from ..._linalg.equations import DampedSystem, Penalty
from ..._linalg.iterative import conjugate_gradients
from ..._linalg.laws import Resolution
from ..._support.arrays import Array, blocks
from ..._support.diagnostics import progress
from ..._support.runtime import require_memory
from ..checks import Check
from ..data.runners import LocalRunner
from ..noise.data_sets import DataSets
from ..noise.series import Series
from ..roots import OrderRoot, as_given
from .dense import is_costly
from .draws import Draws
from .order_blocks import ROW_ENTRIES, OrderBlocks
from .outcome import Outcome
from .passes import Pass, Rows, Totals, Weighing, require_usable, spreads
from .products import ACCURACY, NormalProducts

# Of one solution, and of all that a fit asks for.
MOST_STEPS, _MOST_IN_ALL = 300, 1500
# Solutions are right to this share of their error bars.
_TOLERANCE = 0.005
# The blocks alone may move the solution by this share of the squared residuals.
_TRUSTED = 0.25
# If they leave more of a draw unexplained, the spectrum that they gave is in doubt.
_MOST_MISMATCH = 0.35
# The sets of blocks, and the columns of coefficients, that are in memory at once.
_BLOCK_COPIES, _COLUMNS = 8, 3500


@dataclass(frozen=True)
class _Anchor:
    """A solution, with the exact gradient and the squares of its whitened residuals."""

    solution: Array
    gradient: Array
    squares: float


@dataclass(frozen=True)
class _Factored:
    """The blocks' posterior, for the prior's `deviations` and the noise's `scale`."""

    deviations: Array
    scale: float
    root: OrderRoot
    narrowing: float
    """The logarithm of the prior's determinant over the posterior's."""
    freedom: Array
    squared: Array
    """For each coefficient, as in `Resolution`."""

    def covariance_times(self, columns: Array) -> Array:
        return self.root.times(self.root.transposed_times(columns))

    def pull(self, anchor: _Anchor) -> Array:
        """The gradient of the log posterior."""
        return anchor.gradient / self.scale**2 - anchor.solution / self.deviations**2


@dataclass(frozen=True)
class IterativeEstimate:
    factored: _Factored
    scale: float
    misfit: float
    score: float
    resolution: Resolution
    solve: Callable[[], Array]

    @cached_property
    def mean(self) -> Array:
        """It costs passes over the data, so most estimates are never asked for it."""
        return self.solve()

    def error_root(self) -> OrderRoot:
        return self.factored.root

    def noise_root(self) -> OrderRoot:
        """Of P N P = R (1 - RᵀC⁻¹R) Rᵀ, block by block. It is R where the data resolve all."""
        root, found = self.factored.root, []
        for sides, block in zip(root.members, root.blocks, strict=True):
            reduced = block / self.factored.deviations[sides[0], None]
            _, unresolved, axes = svd(reduced, lapack_driver="gesvd")
            middle = product(axes.T * np.sqrt(np.maximum(1 - unresolved**2, 0)), axes)
            found.append(product(block, middle))
        return OrderRoot.of_blocks(root.orders, found)


class IterativeSolver:
    name = "iterative"

    def __init__(self, runner: LocalRunner, family: Family, sets: DataSets) -> None:
        if not isinstance(basis := runner.basis, HarmonicBasis):
            raise ValueError(
                "the iterative solver needs a HarmonicBasis, or unfiltered wavelets or point "
                f"masses, not this {type(basis).__name__}; leave solver at None"
            )
        entries = (max(basis.degree, basis.external_degree) + 1) * family.size / 3
        require_memory(
            8.0 * (_BLOCK_COPIES * entries + _COLUMNS * family.size),
            f"Fitting {family.size} functions",
            "lower the degree, or use a regional basis",
        )
        self._runner, self._basis, self._family = runner, basis, family
        self._orders = OrderBlocks(runner, basis, sets)
        self._count = sum(own.count for own in sets.each)
        self.weight, self.is_costly = float(self._count), is_costly(self._count, family.size)
        self._products: NormalProducts | None = None
        self._steps, self._converged = 0, True

    def assemble(self, weighing: Weighing, signal_to_noise: float) -> Totals:
        if self._products is None or weighing.noises is not self._products.weighing.noises:
            self._products = None
            self._matrix = OrderRoot.of_blocks(self._orders.orders, self._orders.of(weighing))
        totals = self.sweep(weighing, "Residuals")
        require_usable(totals.sums.squares, sum(map(np.trace, self._matrix.blocks)))
        return totals

    def sweep(self, weighing: Weighing, label: str) -> Totals:
        if self._products is None or not self._products.serves(weighing):
            self._products = NormalProducts(self._runner, self._basis, weighing, self._count)
        totals = self._runner.run(Pass(weighing), label)
        gradient, squares = np.asarray(totals.sums.gradient), totals.sums.squares
        self._anchor = _Anchor(weighing.solution, gradient, squares)
        self.weight, self._least_misfit = totals.weight, ACCURACY * squares
        return totals

    def is_determined(self) -> bool:
        systems = (DampedSystem(b, Penalty(np.zeros(len(b))), 0.0) for b in self._matrix.blocks)
        return self._count >= self._family.size and not any(s.is_singular() for s in systems)

    def powers(self, columns: Array) -> Array:
        images = self._matrix.times(columns)
        return np.einsum("ij,ij->j", columns, images) * self.weight / self._count

    def estimate(self, variances: Array, scale: float) -> IterativeEstimate:
        return self._estimated(self._factored(variances, scale))

    def again(self, estimate: IterativeEstimate) -> IterativeEstimate:
        return self._estimated(estimate.factored)

    def spreads(self, estimate: IterativeEstimate, windows: list[Series]) -> Iterator[Array]:
        basis, rows = Operator(self._basis), Rows(self._family.size, keep=False)
        for some in blocks(
            len(windows), max(ROW_ENTRIES // (basis.size * len(windows[0].records)), 1)
        ):
            yield from spreads(basis, rows, windows[some], estimate.error_root())

    def _factored(self, variances: Array, scale: float) -> _Factored:
        deviations, share = self._family.root(variances), self.weight / self._count
        freedom, squared = np.empty((2, len(deviations)))
        roots, narrowing = [], 0.0
        for sides, block in zip(self._orders.members, self._matrix.blocks, strict=True):
            own, unit = deviations[sides[0]], np.eye(len(block))
            factor = semidefinite_cholesky(block * np.outer(own, own * share / scale**2) + unit)
            narrowing += 2 * len(sides) * np.log(factor.diagonal()).sum()
            inverse = lapack.dtrtri(factor, lower=True)[0]
            resolution = unit - product(inverse.T, inverse)
            freedom[sides,], squared[sides,] = resolution.diagonal(), np.sum(resolution**2, axis=0)
            roots.append(own[:, None] * inverse.T)
        root = OrderRoot.of_blocks(self._orders.orders, roots)
        return _Factored(deviations, scale, root, narrowing, freedom, squared)

    def _estimated(self, factored: _Factored) -> IterativeEstimate:
        step = factored.covariance_times(factored.pull(self._anchor))
        if (moved := float(self.powers(step[:, None])[0])) > _TRUSTED * self._anchor.squares:
            self._solution(factored)
            step, moved = 0 * step, 0.0
        anchor, scale = self._anchor, factored.scale
        misfit = max(anchor.squares - 2 * dot(step, anchor.gradient) + moved, self._least_misfit)
        power = ((anchor.solution + step) / factored.deviations) ** 2
        score = (
            misfit / scale**2 + power.sum() + factored.narrowing + 2 * self.weight * np.log(scale)
        )
        parts = power, factored.freedom, factored.squared
        resolution = Resolution(*np.array([np.bincount(self._family.groups, p) for p in parts]))
        solve = partial(self._solution, factored)
        return IterativeEstimate(factored, scale, misfit, score, resolution, solve)

    def _precision_times(self, factored: _Factored, columns: Array) -> Array:
        assert self._products is not None
        prior = columns / factored.deviations[:, None] ** 2
        return self._products(columns) / factored.scale**2 + prior

    def _solution(self, factored: _Factored) -> Array:
        """The posterior mean, to which the anchor moves."""
        anchor, self._scale = self._anchor, factored.scale
        left = factored.pull(anchor)

        def apply(column: Array) -> Array:
            self._steps += 1
            advance(1)
            return self._precision_times(factored, column[:, None])[:, 0]

        def note(residual: Array, fall: Array) -> bool:
            nonlocal left
            left = residual
            return False

        with progress("Conjugate gradients", None) as advance:
            solution, self._converged = conjugate_gradients(
                apply,
                anchor.solution,
                left,
                precondition=factored.covariance_times,
                most_steps=min(MOST_STEPS, _MOST_IN_ALL - self._steps),
                stop=note,
                floor=_TOLERANCE**2 * max(factored.freedom.sum(), 1),
            )
        gradient = (left + solution / factored.deviations**2) * factored.scale**2
        squares = anchor.squares - dot(solution - anchor.solution, anchor.gradient + gradient)
        self._anchor = _Anchor(solution, gradient, max(squares, self._least_misfit))
        return solution

    def concluded(self, outcome: Outcome) -> Outcome:
        """With corrected error bars, for which the data must still be at hand."""
        factored = self._factored(outcome.variances, self._scale)
        precision = partial(self._precision_times, factored)
        draws = Draws.of(factored.root, precision, self._family.groups, MOST_STEPS)
        self._products, noise_root = None, outcome.noise_root()
        assert isinstance(noise_root, OrderRoot)
        return replace(
            outcome,
            error_root=partial(as_given, draws.corrected(factored.root)),
            noise_root=partial(as_given, draws.corrected(noise_root)),
            checks=tuple(self._checks(draws)),
        )

    def _checks(self, draws: Draws) -> Iterator[Check]:
        advice = "Use solver='dense', a lower degree, or a regional basis"
        text = f"conjugate gradients took {self._steps} steps in all"
        if not (converged := self._converged and draws.converged):
            text = f"the iterative solver did not converge: {text}. {advice}"
        yield Check("iteration", self._steps, converged, text)
        text = f"the blocks of equal order miss {draws.mismatch:.0%} of a posterior draw"
        if not (is_even := draws.mismatch < _MOST_MISMATCH):
            text = (
                f"the data cover the longitudes unevenly: {text}, so the iterative solver's "
                f"spectrum, std and samples are rough. {advice}"
            )
        yield Check("longitudes", draws.mismatch, is_even, text)
