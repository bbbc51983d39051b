"""What scalar and gradient vector Slepian functions share."""

import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._core import bases
from .._fields.functionals import Functionals
from .._fields.harmonic_model import HarmonicModel, flat_coefficients, with_flat
from .._geometry.regions import Region, native_region
from .._linalg.dense import congruence, product
from .._support.arrays import Array, finite_array, positive_number, whole_number
from .._support.diagnostics import Report, reporting, warn
from .basis import Basis, checked_count
from .prior import Prior
from .space import HarmonicSpace, check_sphere
from .spectral import OrderFunctions, SpectralBasis

# Eigenvalues below this share of the largest are lost in the rounding of a normal matrix.
ROUNDING = 1e-14
_COSTLY_DEGREE = 500


class ConcentratedBasis(SpectralBasis):
    """The eigenfunctions of a region's concentration matrix."""

    region: Region
    data_radius: float
    eigenvalues: Array
    """In descending order."""
    altitude_cognizant: bool = True
    _parent: OrderFunctions
    """The functions of the symmetric region, or of the cap that encloses any other."""
    _mixing: Array | None
    """Column j combines the parent's functions into function j; None for a symmetric region."""

    _ranked = True
    _gradient: bool

    def _solve(
        self,
        region: Region,
        space: HarmonicSpace,
        data_radius: float | None,
        tolerance: float,
        count: int | None,
    ) -> None:
        sphere = space.radius if data_radius is None else data_radius
        sphere = check_sphere(sphere, "data_radius", space.radius)
        tolerance = positive_number(tolerance, "tolerance", or_zero=True)
        count = None if count is None else checked_count(count, space.dimension)
        if self.altitude_cognizant and tolerance and sphere > space.radius:
            _warn_if_unseen(space.degree, space.radius / sphere, tolerance)
        with reporting("Slepian functions") as report:
            problem = native_region(region), space.native, self._gradient, sphere
            solved = bases.SlepianBasis(
                *problem, self.altitude_cognizant, tolerance, count or 0, report
            )
            if count and len(solved.eigenvalues) < count:
                solved = bases.SlepianBasis(*problem, self.altitude_cognizant, 0, count, report)
        native = solved.parent
        parent = OrderFunctions(space, native.rotation, native.blocks, native.orders)
        parent._set(_native=native)
        mixing = solved.mixing if solved.mixing.size else None
        self._adopt(region, sphere, solved.eigenvalues, parent, mixing)

    def _adopt(
        self,
        region: Region,
        data_radius: float,
        eigenvalues: Array,
        parent: OrderFunctions,
        mixing: Array | None,
    ) -> Self:
        self._set(region=region, data_radius=data_radius, eigenvalues=eigenvalues)
        self._set(radius=parent.radius, _space=parent._space, _parent=parent, _mixing=mixing)
        return self

    @property
    def size(self) -> int:
        return len(self.eigenvalues)

    @property
    def shannon(self) -> float:
        """The number of harmonics times the region's share of the sphere."""
        return self._space.dimension * self.region.area / (4 * np.pi)

    def function(self, index: int, *, external: bool = False) -> HarmonicModel:
        """One function of the basis, as a model to evaluate at points or on a grid.

        Parameters
        ----------
        index : int
            Its rank, from 0 for the best concentrated.
        external : bool
            Give the function's external part in place of its internal one.

        Returns
        -------
        HarmonicModel

        Raises
        ------
        ValueError
            If there is no such function, or no external part.
        """
        index = whole_number(index, "index", 0, self.size - 1)
        return self.to_harmonics(np.arange(index + 1) == index, external=external)

    def to_harmonics(self, coefficients: ArrayLike, *, external: bool = False) -> HarmonicModel:
        """Turn Slepian coefficients into a model of spherical harmonics.

        Parameters
        ----------
        coefficients : array_like
            One for each of the leading functions; there may be fewer than `size`.
        external : bool
            Give the external part of the sum in place of its internal one.

        Returns
        -------
        HarmonicModel

        Raises
        ------
        ValueError
            If there are too many coefficients, or the basis has no external part.
        """
        given = finite_array(coefficients, "coefficients")
        if given.ndim != 1 or len(given) > self.size:
            raise ValueError(
                f"coefficients must be a vector of at most {self.size} values, one for each "
                f"function; its shape is {given.shape}"
            )
        padded = np.pad(given, (0, self.size - len(given)))
        model = self._external_model(padded, None) if external else self._model(padded, None)
        if model is None:
            raise ValueError("this basis has no external part; build it with external_degree=")
        return model

    def from_harmonics(
        self, model: HarmonicModel, external_model: HarmonicModel | None = None
    ) -> Array:
        """The Slepian coefficients of a model. Degrees outside the basis's range are dropped.

        Parameters
        ----------
        model : HarmonicModel
            The internal field.
        external_model : HarmonicModel, optional
            The external field, for a basis with an `external_degree`.

        Returns
        -------
        ndarray
            Shape (size,). `to_harmonics` turns it back.
        """
        internal = _on_sphere(model, self.degree, self.radius, external=False)
        external = np.zeros((self.external_degree + 1) ** 2)
        if external_model is not None:
            external = _on_sphere(
                external_model, self.external_degree, self.external_radius, external=True
            )
        if self.altitude_cognizant:
            return self._project(internal, external)
        # The classical functions are orthonormal at the data's radius instead.
        dual = self._parent._filtered(*self._squared_norms())
        return self._restrict(dual._project(internal, external))

    def localize(self, model: HarmonicModel, count: int | None = None) -> HarmonicModel:
        """The part of a model that the best concentrated functions hold.

        Parameters
        ----------
        model : HarmonicModel
        count : int, optional
            How many functions to keep; by default the Shannon number.

        Returns
        -------
        HarmonicModel
            Close to the model within the region, and small outside it.

        Raises
        ------
        ValueError
            If `count` exceeds `size`.
        """
        if count is None:
            count = min(self.size, max(1, round(self.shannon)))
        kept = self.from_harmonics(model)[: checked_count(count, self.size)]
        return with_flat(model, flat_coefficients(self.to_harmonics(kept)), self.radius)

    def _squared_norms(self) -> tuple[Array, Array]:
        """The squared norm over the sphere of the internal and external harmonics, by degree."""

        def norms(degree: int, radius: float, external: bool) -> Array:
            l = np.arange(degree + 1.0)
            power = l if external else -(l + 1)
            gradient = np.abs(power) * (2 * l + 1) * (self.radius / self.data_radius) ** 2
            return (self.data_radius / radius) ** (2 * power) * (gradient if self._gradient else 1)

        outer = norms(self.external_degree, self.external_radius, True)
        return norms(self.degree, self.radius, False), outer

    @property
    def _useful_size(self) -> int:
        return int(np.count_nonzero(self.eigenvalues >= ROUNDING * self.eigenvalues[0]))

    def _factors(self) -> tuple[Basis, Array] | None:
        return None if self._mixing is None else (self._parent, self._mixing)

    def _rows(self, functionals: Functionals, columns: slice) -> Array:
        return self._part_rows(functionals, columns, external=None)

    def _part_rows(
        self, functionals: Functionals, columns: slice, *, external: bool | None
    ) -> Array:
        if self._mixing is None:
            return self._parent._part_rows(functionals, columns, external=external)
        rows = self._parent._part_rows(functionals, slice(0, self._parent.size), external=external)
        return product(rows, self._mixing[:, columns])

    def _normal_matrix(self, functionals: Functionals, count: int, report: Report) -> Array | None:
        symmetric = self._mixing is None
        return self._parent._normal_matrix(functionals, count, report) if symmetric else None

    def _restrict(self, of_parent: Array) -> Array:
        return of_parent if self._mixing is None else product(self._mixing.T, of_parent)

    def _expand(self, coefficients: Array) -> tuple[Array, Array]:
        mixed = coefficients if self._mixing is None else product(self._mixing, coefficients)
        return self._parent._expand(mixed)

    def _project(self, internal: Array, external: Array) -> Array:
        return self._restrict(self._parent._project(internal, external))

    def _filtered(self, internal: Array, external: Array) -> Self:
        """The functions with each degree multiplied by its factor; no longer eigenfunctions."""
        filtered = copy.copy(self)
        filtered._set(_parent=self._parent._filtered(internal, external))
        return filtered

    def _parent_of(self, count: int) -> OrderFunctions:
        """The parent's functions that the first `count` functions are made of."""
        return self._parent._leading(count) if self._mixing is None else self._parent

    def _mixed(self, products: Array, count: int) -> Array:
        """Turn products of the functions of `_parent_of(count)` into those of our first `count`."""
        return products if self._mixing is None else congruence(products, self._mixing[:, :count])

    def _spectral_products(self, count: int, internal: Array, external: Array) -> Array:
        parent = self._parent_of(count)
        return self._mixed(parent._spectral_products(parent.size, internal, external), count)

    def _region_products(self, count: int, region: Region) -> Array:
        parent = self._parent_of(count)
        return self._mixed(parent._region_products(parent.size, region), count)

    def _leading_penalty(self, prior: Prior, count: int) -> Array:
        if not (isinstance(prior, str) and prior == "outside"):
            return super()._leading_penalty(prior, count)
        if self._gradient or self.data_radius != self.radius:
            return self._region_products(count, ~self.region)
        return np.maximum(1 - self.eigenvalues[:count], 0)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.region!r}, {self._space}, {self.size} functions, "
            f"Shannon number {self.shannon:.4g})"
        )


def stored_functions(basis: ConcentratedBasis) -> dict[str, object]:
    parent = basis._parent
    layout = {"rotation": parent._rotation, "orders": parent._orders, "blocks": parent._blocks}
    return {**layout, "mixing": basis._mixing}


def restored_basis(
    kind: type[ConcentratedBasis],
    region: Region,
    data_radius: float,
    altitude_cognizant: bool,
    eigenvalues: Array,
    parent: OrderFunctions,
    mixing: Array | None,
) -> ConcentratedBasis:
    parent._native  # noqa: B018 (the core checks the blocks against the orders)
    basis = object.__new__(kind)
    basis._set(altitude_cognizant=altitude_cognizant)
    return basis._adopt(region, data_radius, eigenvalues, parent, mixing)


def _warn_if_unseen(degree: int, ratio: float, tolerance: float) -> None:
    """A degree's power falls by ratio^(2 degree) on the way up to the data."""
    highest = np.log(tolerance) / (2 * np.log(ratio))
    if tolerance < 1 and degree > max(2 * highest, _COSTLY_DEGREE):
        warn(
            f"degrees above about {highest:.0f} fade below the tolerance at data_radius, so "
            f"degree={degree} mostly costs time; lower it"
        )


def _on_sphere(model: HarmonicModel, degree: int, radius: float, *, external: bool) -> Array:
    if not isinstance(model, HarmonicModel) or model.external != external:
        side = "external" if external else "internal"
        raise TypeError(f"expected an {side} HarmonicModel, not {model!r}")
    return flat_coefficients(model.band(0, degree).with_radius(radius))
