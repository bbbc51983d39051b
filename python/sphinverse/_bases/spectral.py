"""Bases whose functions are combinations of spherical harmonics."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._core import bases
from .._fields.functionals import Functionals
from .._fields.harmonic_model import HarmonicModel, model_from_flat
from .._fields.model import points_per_block
from .._fields.synthesis import FunctionalsPlan, terms_per_point
from .._geometry.regions import Region, native_region
from .._support.arrays import Array
from .._support.diagnostics import Report
from .basis import Basis
from .prior import Prior, coefficient_variances
from .space import HarmonicSpace

# The fast synthesis has a fixed cost, which large blocks spread.
_MOST_POINTS = 2**20


class SpectralBasis(Basis):
    """Sums and transposed products go through the harmonics, which needs no design rows."""

    _space: HarmonicSpace

    @abstractmethod
    def _expand(self, coefficients: Array) -> tuple[Array, Array]:
        """The flat internal and external harmonic coefficients of a sum of the functions."""

    @abstractmethod
    def _project(self, internal: Array, external: Array) -> Array:
        """The transpose of `_expand`."""

    @abstractmethod
    def _spectral_products(self, count: int, internal: Array, external: Array) -> Array:
        """Σ weight_l f_lm g_lm for each pair of the first `count` functions; weights by degree."""

    @abstractmethod
    def _region_products(self, count: int, region: Region) -> Array:
        """∫ f g over a region of the reference sphere, for each pair of the first `count`."""

    @property
    def degree(self) -> int:
        """The highest degree of the internal field."""
        return self._space.degree

    @property
    def min_degree(self) -> int:
        """The lowest degree of the internal field."""
        return self._space.min_degree

    @property
    def external_degree(self) -> int:
        """The highest degree of the external field, or 0 if there is none."""
        return self._space.external_degree

    @property
    def external_radius(self) -> float:
        """The reference radius of the external field, in metres."""
        return self._space.external_radius

    @property
    def _points_at_once(self) -> int:
        return points_per_block(terms_per_point(self.degree), _MOST_POINTS)

    def _model(self, coefficients: Array, kind: str | None) -> HarmonicModel:
        return model_from_flat(self._expand(coefficients)[0], self.radius, kind=kind)

    def _external_model(self, coefficients: Array, kind: str | None) -> HarmonicModel | None:
        if not self.external_degree:
            return None
        vector = self._expand(coefficients)[1]
        return model_from_flat(vector, self.external_radius, external=True, kind=kind)

    def _forward(self, functionals: Functionals, coefficients: Array) -> Array:
        internal, external = self._expand(coefficients)
        values = FunctionalsPlan(self.degree, self.radius, False, functionals).forward(internal)
        if self.external_degree:
            plan = FunctionalsPlan(self.external_degree, self.external_radius, True, functionals)
            values += plan.forward(external)
        return values

    def _adjoint(self, functionals: Functionals, values: Array) -> Array:
        internal = FunctionalsPlan(self.degree, self.radius, False, functionals).adjoint(values)
        external = np.zeros(1)
        if self.external_degree:
            plan = FunctionalsPlan(self.external_degree, self.external_radius, True, functionals)
            external = plan.adjoint(values)
        return self._project(internal, external)

    def _penalty(self, prior: Prior) -> Array:
        return self._leading_penalty(prior, self.size)

    def _leading_penalty(self, prior: Prior, count: int) -> Array:
        if prior is None:
            return np.ones(count)
        if isinstance(prior, Region):
            return self._region_products(count, prior)
        # A spectrum describes the internal field. The external one is left as free as any degree.
        weights = np.zeros(self.degree + 1)
        weights[self.min_degree :] = 1 / coefficient_variances(prior, self.min_degree, self.degree)
        external = np.full(self.external_degree + 1, weights[self.min_degree :].min())
        return self._spectral_products(count, weights, external)


class OrderFunctions(SpectralBasis):
    """Functions of one order each about an axis; see OrderBasis in the core for the layout."""

    _rotation: Array
    _blocks: tuple[Array, ...]
    _orders: NDArray[np.int32]

    def __init__(
        self,
        space: HarmonicSpace,
        rotation: Array,
        blocks: Sequence[Array],
        orders: NDArray[np.int32],
    ) -> None:
        self._set(radius=space.radius, _space=space)
        self._set(_rotation=rotation, _blocks=tuple(blocks), _orders=orders)

    @cached_property
    def _native(self) -> bases.OrderBasis:
        return bases.OrderBasis(self._space.native, self._rotation, self._blocks, self._orders)

    @property
    def size(self) -> int:
        return len(self._orders)

    def _leading(self, count: int) -> "OrderFunctions":
        if count == self.size:
            return self
        return OrderFunctions(self._space, self._rotation, self._blocks, self._orders[:count])

    def _filtered(self, internal: Array, external: Array) -> "OrderFunctions":
        """The functions with each degree multiplied by its factor."""
        blocks = [
            block * self._space.of_order(order, internal, external)[:, None]
            for order, block in enumerate(self._blocks)
        ]
        return OrderFunctions(self._space, self._rotation, blocks, self._orders)

    def _rows(self, functionals: Functionals, columns: slice) -> Array:
        return self._part_rows(functionals, columns, external=None)

    def _part_rows(
        self, functionals: Functionals, columns: slice, *, external: bool | None
    ) -> Array:
        rows = np.empty((functionals.size, columns.stop - columns.start), order="F")
        if rows.size:
            self._native.fill_rows(functionals.native, columns.start, external, rows)
        return rows

    def _normal_matrix(self, functionals: Functionals, count: int, report: Report) -> Array | None:
        return self._native.condensed_normal_matrix(count, functionals.native, report)

    def _expand(self, coefficients: Array) -> tuple[Array, Array]:
        return self._native.expand(coefficients)

    def _project(self, internal: Array, external: Array) -> Array:
        return self._native.project(internal, external)

    def _spectral_products(self, count: int, internal: Array, external: Array) -> Array:
        return self._native.spectral_products(count, internal, external)

    def _region_products(self, count: int, region: Region) -> Array:
        return self._leading(count)._native.concentration_matrix(
            native_region(region), False, self.radius
        )
