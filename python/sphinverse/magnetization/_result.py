"""What `fit_susceptibility` returns."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._bases.basis import points_per_row_block
from .._fields.harmonic_model import HarmonicModel
from .._fitting import Fit
from .._fitting.result import error_root, without_covariance
from .._geometry.points import Points, require_points
from .._geometry.regions import Region
from .._linalg.dense import product, solve_lower
from .._support.arrays import Array, blocks, frozen
from ._equations import Equations
from ._kernels import AbelPoissonKernels
from ._selection import Solution
from ._susceptibility import Susceptibility


class SusceptibilityFit(Susceptibility):
    """What `fit_susceptibility` returns. `evaluate(points)` gives the susceptibility."""

    alpha: float
    beta: float
    chosen: tuple[str, ...]
    """Which of "alpha" and "beta" were chosen from the data."""
    support: Region
    kernels: AbelPoissonKernels
    amplitudes: Array
    """Of the kernels, each cut at `degree`: γ in eq. 4.4."""
    misfit: float
    """The weighted norm of the residuals over that of the data."""
    leakage: float
    """The norm of the magnetization outside the support over its whole norm."""
    field_fit: Fit | None
    """The fit of the field, with its noise, weights, report and error bars. None if α or β was
    given, or if the data are so precise that α is the least that keeps the support.
    """
    _equations: Equations
    _solution: Solution
    _residuals: Array | tuple[Array, ...] | None

    def __init__(
        self,
        equations: Equations,
        solution: Solution,
        chosen: tuple[str, ...],
        misfit: float,
        residuals: Array | tuple[Array, ...] | None,
    ) -> None:
        coefficients = equations.susceptibility(solution.amplitudes)
        super().__init__(coefficients, equations.inducing, equations.radius)
        self._set(
            alpha=solution.alpha,
            beta=solution.beta,
            chosen=chosen,
            support=equations.support,
            kernels=equations.kernels,
            amplitudes=solution.amplitudes,
            misfit=float(misfit),
            leakage=equations.leakage(coefficients),
            field_fit=solution.fit,
            _equations=equations,
            _solution=solution,
            _residuals=tuple(map(frozen, residuals)) if isinstance(residuals, tuple) else residuals,
        )

    @cached_property
    def model(self) -> HarmonicModel:
        """The potential outside, from the fit's `min_degree` up. `field` has every degree."""
        return self._equations.model(self.amplitudes)

    @property
    def residuals(self) -> Array | tuple[Array, ...]:
        """Data minus prediction, in the shape of the values; a tuple for a list of data."""
        if self._residuals is None:
            raise AttributeError(
                "a streamed fit keeps nothing for each datum; compute "
                "chunk.values - fit.field_fit.predict(chunk) for each chunk"
            )
        return self._residuals

    def uncertainty(self, points: Points) -> Array:
        """The error of `evaluate`, as a standard deviation: noise, and what the data do not see.

        It leaves out detail that is finer than the kernels.

        Parameters
        ----------
        points : Points
            Only their directions count.

        Returns
        -------
        ndarray
            Shape (n,), in SI × m.

        Raises
        ------
        ValueError
            If α was given, the residuals are a field that the kernels lack and no noise, or the
            fit was saved without its error bars.
        """
        require_points(points)
        fit: Any = self.field_fit
        factor = self._solution.factor if fit is None else fit.basis.factor
        if factor is None:
            raise ValueError(
                "this fit has no error bars: alpha was given, or the data are more precise than "
                "the kernels can follow, or it was saved with covariance=False. Fit again without "
                "alpha, or with more centres"
            )
        squares = np.empty(len(points))
        for block in blocks(len(points), points_per_row_block(3 * len(factor), 1)):
            spread = solve_lower(factor, self.kernels.evaluate(points[block]).T)
            spread = spread if fit is None else product(error_root(fit).T, spread)
            squares[block] = np.einsum("ij,ij->j", spread, spread)
        return np.sqrt(squares)

    def __repr__(self) -> str:
        parameters = ", ".join(
            f"{name} {getattr(self, name):.3g}{' (chosen)' * (name in self.chosen)}"
            for name in ("alpha", "beta")
        )
        return (
            f"SusceptibilityFit({len(self.kernels)} kernels of h {self.kernels.h:.3g}, "
            f"{parameters}, misfit {self.misfit:.3g}, leakage {self.leakage:.2g})"
        )


def parts_of(fit: SusceptibilityFit) -> tuple[Equations, Solution, tuple[str, ...], float, Any]:
    """The arguments that built it."""
    return fit._equations, fit._solution, fit.chosen, fit.misfit, fit._residuals


def without_errors(fit: SusceptibilityFit) -> SusceptibilityFit:
    equations, solution, *others = parts_of(fit)
    bare = replace(solution, factor=None, fit=solution.fit and without_covariance(solution.fit))
    return SusceptibilityFit(equations, bare, fit.chosen, fit.misfit, others[-1])
