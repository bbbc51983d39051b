"""The matrices of eq. 4.7."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from .._bases import HarmonicBasis
from .._bases.basis import Operator
from .._core import magnetization
from .._fields.functionals import Functionals
from .._fields.harmonic_model import HarmonicModel
from .._geometry.points import Points
from .._geometry.regions import Region
from .._linalg.dense import dot, product
from .._support.arrays import Array, blocks
from .._support.coefficients import to_flat, to_table
from .._support.diagnostics import reporting
from .._support.immutable import Immutable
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


class Equations(Immutable):
    """The functional for Q = Σ amplitudes[n] K_n. Matrices hold their lower triangles only.

    Its fields lack the degrees below `min_degree`, as the data do.
    """

    kernels: AbelPoissonKernels
    inducing: Inducing
    support: Region
    radius: float
    min_degree: int
    resolved: int
    degree: int

    def __init__(
        self,
        kernels: AbelPoissonKernels,
        inducing: Inducing,
        support: Region,
        radius: float,
        min_degree: int,
    ) -> None:
        resolved = min(_resolved_degree(kernels), kernels._degree_where(_LOST_DETAIL))
        degree = max(
            kernels._degree_where(_KERNEL_TAIL), resolved + kernels._degree_where(_DETAIL_TAIL)
        )
        if min_degree > resolved:
            raise ValueError(
                f"these kernels resolve degree {resolved}, which is below min_degree = "
                f"{min_degree}; use more centres"
            )
        self._set(kernels=kernels, inducing=inducing, support=support, radius=radius)
        self._set(min_degree=min_degree, resolved=resolved, degree=degree)
        self._set(_native=kernels._cut_at(degree))  # Now, as it refuses too high a degree.

    @cached_property
    def _native(self) -> magnetization.AbelPoissonKernels:
        return self.kernels._cut_at(self.degree)

    @cached_property
    def _inducing_columns(self) -> Array:
        return np.stack([to_flat(table) for table in self.inducing.tables]).T

    def normal_equations(
        self, misfits: Sequence[Misfit], alpha: float = 0.0, beta: float = 0.0
    ) -> tuple[Array, Array]:
        """The matrix and the right side of eq. 4.6."""
        matrix, right = self.kernels._empty_matrix(), np.zeros(len(self.kernels))
        weight = self._weight(alpha, beta) if alpha or beta else np.zeros(0)
        for misfit in misfits:
            if (spectrum := self._spectrum(misfit)) is None:
                self._add_rows(misfit, matrix, right)
                continue
            self._add_spectrum(spectrum, weight, matrix)
            right += self._projected(spectrum.weights[:, None] * spectrum.target)
            weight = np.zeros(0)
        return self._with_gram(matrix, weight), right

    def gridded_matrix(self, misfit: Misfit) -> Array | None:
        """The data's share of that matrix, if transforms can stand in for their rows."""
        if (spectrum := self._spectrum(misfit)) is None:
            return None
        return self._add_spectrum(spectrum, np.zeros(0), self.kernels._empty_matrix())

    def rows(self, functionals: Functionals) -> Array:
        """Of the kernels' fields, in Fortran order."""
        points, order = functionals.points, functionals.order
        if order > 1:
            raise ValueError("induced kernels give the potential and the field, but no tensor")
        # On the unit sphere, a potential is the same and a gradient is `radius` times as large.
        weights = functionals.weights / np.array([1, *[self.radius] * 3])[: 1 + 3 * order]
        scaled = Functionals(points.at_radius(points.radius / self.radius), weights).native

        def up_to(degree: int) -> Array:
            with reporting("Assembling") as report:
                return self._native.design_rows(self._inducing_columns, degree, scaled, report)

        rows = up_to(self.field_degree(points))
        if self.min_degree > 1:
            rows -= up_to(self.min_degree - 1)
        return rows

    def adjoint(self, functionals: Functionals, values: Array) -> Array:
        """The transpose of the rows, times the flat values."""
        harmonics = HarmonicBasis(self.field_degree(functionals.points), 0, self.radius)
        pulls = Operator(harmonics).adjoint(functionals, values)
        pulls[: self.min_degree**2] = 0
        return self._projected(to_table(pulls))

    def penalty(self, alpha: float, beta: float) -> Array:
        return self._with_gram(self.kernels._empty_matrix(), self._weight(alpha, beta))

    def susceptibility(self, amplitudes: Array) -> Array:
        return to_table(self._native.expand(amplitudes))

    def model(self, amplitudes: Array, degree: int | None = None) -> HarmonicModel:
        tables = induced_tables(self.susceptibility(amplitudes), self.inducing, degree)
        model = shell_field(tables, self.radius).outside
        return model.band(self.min_degree, model.degree) if self.min_degree > 1 else model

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

    def field_degree(self, points: Points) -> int:
        """Beyond it, no field of the kernels reaches the points."""
        l = np.arange(self.degree + self.inducing.degree + 1)
        strength = (self.radius / points.radius.min()) ** l
        strength *= self.kernels.h ** np.maximum(l - self.resolved, 0)
        return int(np.count_nonzero(strength >= _FIELD_TAIL * strength[self.min_degree])) - 1

    def _spectrum(self, misfit: Misfit) -> Spectrum | None:
        points = misfit.data.points
        decay, degree = math.log(self.radius / points.radius.min()), self.field_degree(points)
        least = int(min(1.2 * self.resolved, math.log(_ALIASED_TAIL) / decay))
        spectrum = misfit.spectrum(degree, min(degree, least))
        if spectrum is not None and self.min_degree > 1:
            spectrum.weights[: self.min_degree] = 0
        return spectrum

    def _add_spectrum(self, spectrum: Spectrum, weight: Array, matrix: Array) -> Array:
        with reporting("Assembling") as report:
            self._native.add_normal_matrix(
                self._inducing_columns, spectrum.weights, weight, matrix, report
            )
        return matrix

    def _add_rows(self, misfit: Misfit, matrix: Array, right: Array) -> None:
        components = int(misfit.weights.any(axis=0).sum())
        # Each block repeats the kernels' transforms, so few and large is best.
        rows_at_once = max(int(_ROW_BLOCK_BYTES / 8 / len(right)), 2 * len(right))
        for block in blocks(len(misfit.data), rows_at_once // components):
            functionals, values = misfit.functionals(block)
            rows = self.rows(functionals)
            blas.dsyrk(1.0, rows, beta=1.0, c=matrix, trans=True, lower=True, overwrite_c=True)
            right += product(rows.T, values)
            del rows

    def _projected(self, potential: Array) -> Array:
        """The transpose of the way from amplitudes to a potential's coefficients (eq. 4.9)."""
        seen = np.zeros((3, *potential.shape))
        seen[1] = hardy_weights(seen)[1] * potential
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
