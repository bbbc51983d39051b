"""The matrices of eq. 4.7."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from .._fields.harmonic_model import HarmonicModel
from .._geometry.regions import Region
from .._linalg.dense import dot, product
from .._support.arrays import Array, blocks
from .._support.coefficients import to_flat, to_table
from .._support.diagnostics import reporting
from ..transforms import Grid, analyze, synthesize, synthesize_vector
from ._forward import induced_tables, shell_field
from ._inducing import Inducing, restricted
from ._kernels import AbelPoissonKernels
from ._misfit import Misfit, Spectrum
from ._vectors import from_hardy, hardy_weights

# Kernels are cut where h^l is this small, and this small beside the finest detail they resolve.
_KERNEL_TAIL = 1e-5
_DETAIL_TAIL = 1e-2
# Their fields are cut where that of any combination has fallen this far at the lowest datum.
_FIELD_TAIL = 1e-6
# Detail for which h^l is smaller than this is lost to rounding, however dense the centres.
_LOST_DETAIL = 1e-8
# A grid stands for its whole sphere if fields of its highest degree have fallen this far there.
_ALIASED_TAIL = 3e-3
_NEIGHBOURS = 24
_ROW_BLOCK_BYTES = 6e8


class Equations:
    """The functional for Q = Σ amplitudes[n] K_n. Matrices hold their lower triangles only."""

    def __init__(
        self,
        misfits: list[Misfit],
        kernels: AbelPoissonKernels,
        inducing: Inducing,
        support: Region,
    ) -> None:
        self.misfits, self.kernels = misfits, kernels
        self.inducing, self.support = inducing, support
        self.radius = misfits[0].radius
        self.resolved = min(_resolved_degree(kernels), kernels._degree_where(_LOST_DETAIL))
        self.degree = max(
            kernels._degree_where(_KERNEL_TAIL), self.resolved + kernels._degree_where(_DETAIL_TAIL)
        )
        self._native = kernels._cut_at(self.degree)
        self._inducing_columns = np.stack([to_flat(table) for table in inducing.tables]).T

    def normal_equations(self, alpha: float = 0.0, beta: float = 0.0) -> tuple[Array, Array]:
        """The matrix and the right side of eq. 4.6."""
        matrix, right = self.kernels._empty_matrix(), np.zeros(len(self.kernels))
        weight = self._weight(alpha, beta) if alpha or beta else np.zeros(0)
        for misfit in self.misfits:
            degree = self._field_degree(misfit)
            spectrum = misfit.spectrum(degree, min(degree, self._least_grid_degree(misfit)))
            if spectrum is None:
                self._add_rows(misfit, degree, matrix, right)
                continue
            with reporting("Assembling") as report:
                self._native.add_normal_matrix(
                    self._inducing_columns, spectrum.weights, weight, matrix, report
                )
            right += self._right_side(spectrum)
            weight = np.zeros(0)
        return self._with_gram(matrix, weight), right

    def penalty(self, alpha: float, beta: float) -> Array:
        return self._with_gram(self.kernels._empty_matrix(), self._weight(alpha, beta))

    def susceptibility(self, amplitudes: Array) -> Array:
        return to_table(self._native.expand(amplitudes))

    def model(self, amplitudes: Array) -> HarmonicModel:
        tables = induced_tables(self.susceptibility(amplitudes), self.inducing)
        return shell_field(tables, self.radius).outside

    def leakage(self, susceptibility: Array) -> float:
        """The norm of Q v outside the support, over its whole norm."""
        grid = Grid.for_degree(2 * self.degree)
        squared = to_flat(analyze(synthesize(susceptibility, grid) ** 2, grid))
        everywhere, outside = (dot(weight, squared) for weight in self._squared_field)
        return math.sqrt(max(outside, 0) / everywhere) if everywhere else 0.0

    def _with_gram(self, matrix: Array, weight: Array) -> Array:
        if len(weight):
            with reporting("Integrating kernels") as report:
                self._native.add_gram(weight, matrix, report)
        return matrix

    def _weight(self, alpha: float, beta: float) -> Array:
        everywhere, outside = self._squared_field
        return alpha * everywhere + beta * outside

    @cached_property
    def _squared_field(self) -> tuple[Array, Array]:
        """The coefficients of |v|², and of what lies outside the support."""
        product_degree = 2 * (self.degree + self.inducing.degree)
        grid = Grid.for_degree(product_degree)
        squared = np.square(self.inducing.on(grid)).sum(axis=2)
        outside = squared - restricted(squared, grid, self.support, product_degree)
        first, second = (to_flat(analyze(x, grid, 2 * self.degree)) for x in (squared, outside))
        return first, second

    def _field_degree(self, misfit: Misfit) -> int:
        l = np.arange(self.degree + self.inducing.degree + 1)
        strength = (self.radius / misfit.data.points.radius.min()) ** l
        strength *= self.kernels.h ** np.maximum(l - self.resolved, 0)
        return int(np.count_nonzero(strength >= _FIELD_TAIL * strength[1])) - 1

    def _least_grid_degree(self, misfit: Misfit) -> int:
        decay = math.log(self.radius / misfit.data.points.radius.min())
        return int(min(1.2 * self.resolved, math.log(_ALIASED_TAIL) / decay))

    def _add_rows(self, misfit: Misfit, degree: int, matrix: Array, right: Array) -> None:
        components = int(misfit.weights.any(axis=0).sum())
        # Each block repeats the kernels' transforms, so few and large is best.
        rows_at_once = max(int(_ROW_BLOCK_BYTES / 8 / len(right)), 2 * len(right))
        for block in blocks(len(misfit.data), rows_at_once // components):
            functionals, values = misfit.functionals(block)
            with reporting("Assembling") as report:
                rows = self._native.design_rows(
                    self._inducing_columns, degree, functionals.native, report
                )
            blas.dsyrk(1.0, rows, beta=1.0, c=matrix, trans=True, lower=True, overwrite_c=True)
            right += product(rows.T, values)
            del rows

    def _right_side(self, spectrum: Spectrum) -> Array:
        """Eq. 4.9, by the transpose of the forward model."""
        seen = np.zeros((3, *spectrum.target.shape))
        seen[1] = hardy_weights(seen)[1] * spectrum.weights[:, None] * spectrum.target
        grid = Grid.for_degree(self.degree + self.inducing.degree)
        field = synthesize_vector(from_hardy(seen), grid)
        along = np.einsum("ijc,ijc->ij", field, self.inducing.on(grid))
        return self._native.project(to_flat(analyze(along, grid, self.degree)))


def _resolved_degree(kernels: AbelPoissonKernels) -> int:
    """The degree that has as many harmonics as the sphere would have centres at their spacing."""
    from scipy.spatial import KDTree

    whole_sphere = math.sqrt(len(kernels))
    if len(kernels) <= _NEIGHBOURS:
        return math.ceil(whole_sphere)
    # The disc out to the j-th neighbour holds about j + 1/2 centres, each with a spacing squared.
    xyz = kernels.centres.xyz
    discs = np.pi * KDTree(xyz).query(xyz, _NEIGHBOURS + 1)[0][:, 1:] ** 2
    spacing = max(math.sqrt(np.median(discs.mean(axis=1)) / (_NEIGHBOURS / 2 + 1)), 1e-6)
    return round(max(whole_sphere, math.sqrt(4 * math.pi) / spacing))
