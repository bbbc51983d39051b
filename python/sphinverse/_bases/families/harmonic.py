"""An isotropic random field, as harmonics and as Slepian functions see it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack, qr

from ..._fields.functionals import Functionals
from ..._fields.harmonic_model import model_from_flat
from ..._fields.isotropic import isotropic_variance
from ..._fields.model import Model, model_values
from ..._linalg.dense import (
    cholesky_solve,
    clear_upper,
    mirror_lower,
    product,
    semidefinite_cholesky,
)
from ..._linalg.laws import Law
from ..._support.arrays import Array, Indices
from ..._support.coefficients import flat_degrees
from ..concentrated import ConcentratedBasis
from ..harmonic import HarmonicBasis
from ..prior import Prior, coefficient_variances
from ..spectral import SpectralBasis
from .family import Band, Family, Learned, Spectrum, family_of, is_stated

# Between a crust's magnetic field (-3) and Kaula's rule for gravity (-4). Data soon overrule it.
_USUAL_SLOPE = -3.5
# Beyond the basis a spectrum keeps its last slope, but falls at least this steeply.
_FLATTEST_TAIL = -2.0
# Variances that span more than this lose the smallest in a Cholesky factorisation; QR keeps them
# up to the second figure.
_CHOLESKY_RANGE, _WIDEST_RANGE = 1e8, 1e18


class DegreeFamily(Family):
    """The groups are the internal degrees, and then the external ones."""

    basis: SpectralBasis

    def __init__(self, basis: SpectralBasis, prior: Prior, groups: Indices) -> None:
        inner = np.arange(basis.min_degree, basis.degree + 1.0)
        laws = [Law.smooth(inner, (inner + 0.5) ** _USUAL_SLOPE)]
        if prior is not None:
            usual = coefficient_variances(prior, basis.min_degree, basis.degree)
            laws = [Law.scaled(inner, usual, stated=is_stated(prior))]
        if basis.external_degree:
            outer = np.arange(1.0, basis.external_degree + 1)
            laws.append(Law.smooth(outer, (outer + 0.5) ** _USUAL_SLOPE, external=True))
            if isinstance(prior, Spectrum) and prior.external is not None:
                usual = coefficient_variances(prior.external, 1, basis.external_degree)
                laws[1] = Law.scaled(outer, usual, stated=True)
        super().__init__(basis, laws, groups)

    def _by_degree(self, values: Array) -> tuple[Array, Array]:
        """Spread the groups' values over the degrees from 0, internal and external apart."""
        inner, outer = np.split(values, [len(self.laws[0].degrees)])
        return np.pad(inner, (self.basis.min_degree, 0)), np.pad(outer, (1, 0))

    def _chosen(self, part: str, band: Band) -> Array:
        """1 for each group that is asked for, and otherwise 0."""
        low, high = band or (0, np.inf)
        sides = zip(self.laws, ("internal", "external"), strict=False)
        return np.concatenate(
            [
                1.0 * (part in (side, "total")) * (law.degrees >= low) * (law.degrees <= high)
                for law, side in sides
            ]
        )

    def spectrum(self, variances: Array, freedom: Array) -> Spectrum:
        share = 1.0 if self.basis.region is None else self.basis.region.area / (4 * np.pi)
        found = None
        sides = zip(self.laws, self._by_degree(variances), self._by_degree(freedom), strict=False)
        for law, own, determined in reversed(list(sides)):
            counts, kept = 2 * np.arange(len(own)) + 1, slice(int(law.degrees[0]), None)
            resolution = np.clip(determined / (counts * share), 0, 1)[kept]
            power = own * counts / (4 * np.pi)
            found = Spectrum(law.degrees.copy(), own[kept], resolution, power, found)
        assert found is not None
        return found

    def errors(
        self, functionals: Functionals, mean: Array, prior: Learned, part: str, band: Band
    ) -> tuple[Array, Array]:
        rows = self.rows(functionals)
        rows *= self._chosen(part, band)[self.groups]
        return rows, self._beyond(functionals, prior.variances, part, band)

    def _beyond(self, functionals: Functionals, variances: Array, part: str, band: Band) -> Array:
        """The variance of the band's internal degrees above the basis's."""
        last = self.basis.degree
        if band is None or band[1] <= last or part == "external":
            return np.zeros(functionals.size)
        own, slope = variances[: len(self.laws[0].degrees)], _USUAL_SLOPE
        if len(own) > 1:
            slope = np.log(own[-1] / own[-2]) / np.log((last + 0.5) / (last - 0.5))
        degrees = np.arange(max(last + 1, band[0]), band[1] + 1.0)
        tail = own[-1] * ((degrees + 0.5) / (last + 0.5)) ** min(slope, _FLATTEST_TAIL)
        return isotropic_variance(functionals, degrees, tail, self.basis.radius)


@family_of.register
def _harmonics(basis: HarmonicBasis, prior: Prior) -> Family:
    inner = flat_degrees(basis.degree, basis.min_degree) - basis.min_degree
    outer = flat_degrees(basis.external_degree, 1) + inner[-1]
    return DegreeFamily(basis, prior, np.concatenate([inner, outer]))


@family_of.register(ConcentratedBasis)
class SlepianFamily(DegreeFamily):
    """The latent variables are harmonics about the axis of the basis's cap, order by order.

    With G the functions' harmonics and S their variances, the coefficients have the covariance
    GᵀSG. They do not hold the whole field, so `errors` counts what they leave undetermined.
    """

    basis: ConcentratedBasis
    independent = False

    def __init__(self, basis: ConcentratedBasis, prior: Prior) -> None:
        size = basis._useful_size
        # The classical functions are not orthonormal, so their duals extract the coefficients.
        self._dual = basis if basis.altitude_cognizant else basis._filtered(*basis._squared_norms())
        parent, space = self._dual._parent_of(size), basis._space
        self._mixing = None if basis._mixing is None else np.asfortranarray(basis._mixing[:, :size])
        self._width, self._orders = parent.size, []
        inner = np.arange(space.degree + 1.0) - space.min_degree
        outer = np.arange(space.external_degree + 1.0) + inner[-1]
        groups = []
        for entry in np.unique(parent._orders):
            members = np.flatnonzero(parent._orders == entry)
            self._orders.append((members, parent._blocks[abs(entry)][:, : len(members)]))
            groups.append(space.of_order(abs(entry), inner, outer).astype(np.intp))
        super().__init__(basis, prior, np.concatenate(groups))
        self.size = size

    def _each_order(self) -> Iterator[tuple[Indices, Array, slice]]:
        """The parent's functions of each order, their harmonics, and their latent variables."""
        first = 0
        for members, block in self._orders:
            yield members, block, slice(first, first + len(block))
            first += len(block)

    @cached_property
    def _mixing_by_order(self) -> Array:
        assert self._mixing is not None
        rows = np.concatenate([members for members, _ in self._orders])
        return np.ascontiguousarray(self._mixing)[rows]

    def root(self, variances: Array) -> Array:
        deviations = np.sqrt(np.maximum(variances, variances.max() / _WIDEST_RANGE))[self.groups]
        # With S^½ block = Q R for each order, the stacked R M has the same products as S^½ G.
        stacked, first = np.zeros((self._width, self.size)), 0
        for members, block, latent in self._each_order():
            triangle = qr(block * deviations[latent, None], mode="r")[0][: len(members)]
            if self._mixing is None:
                stacked[np.ix_(members, members)] = triangle
            else:
                rows = slice(first, first := first + len(members))
                stacked[rows] = product(self._mixing_by_order[rows].T, triangle.T).T
        if self._mixing is None:
            root = stacked.T
        elif variances.max() < _CHOLESKY_RANGE * variances.min():
            return semidefinite_cholesky(mirror_lower(blas.dsyrk(1.0, stacked.T, lower=True)))
        else:
            packed = lapack.dgeqrt(min(64, self.size), stacked)[0]
            root = clear_upper(np.asfortranarray(packed[: self.size].T))
        root *= np.sign(root.diagonal())
        return root

    def from_latent(self, latent: Array) -> Array:
        parent = np.empty((self._width, latent.shape[1]))
        for members, block, own in self._each_order():
            parent[members] = product(block.T, latent[own])
        return parent if self._mixing is None else product(self._mixing.T, parent)

    def to_latent(self, columns: Array) -> Array:
        parent = columns if self._mixing is None else product(self._mixing, columns)
        return np.vstack([product(block, parent[members]) for members, block in self._orders])

    def errors(
        self, functionals: Functionals, mean: Array, prior: Learned, part: str, band: Band
    ) -> tuple[Array, Array]:
        basis, chosen = self.basis, self._chosen(part, band)
        inner, outer = self._by_degree(prior.variances * chosen)
        left = self._beyond(functionals, prior.variances, part, band)
        left += isotropic_variance(functionals, np.arange(len(inner) + 0.0), inner, basis.radius)
        left += isotropic_variance(
            functionals, np.arange(len(outer) + 0.0), outer, basis.external_radius, external=True
        )
        # Each functional's covariance with the coefficients, and from it its regression on them.
        rows = self._dual._filtered(inner, outer)._rows(functionals, slice(0, self.size))
        options = {"side": 1, "lower": True, "overwrite_b": True}
        rows = blas.dtrsm(1.0, prior.root, rows, trans_a=True, **options)
        left = np.maximum(left - np.einsum("ij,ij->i", rows, rows), 0)
        rows = blas.dtrsm(1.0, prior.root, rows, **options)
        # The model is a sum of the functions, and so lacks what that regression adds beyond them.
        modelled = np.zeros(functionals.size)
        sides = zip(basis._expand(self._padded(mean)), self._by_degree(chosen), strict=True)
        for external, (flat, kept) in enumerate(sides):
            radius = basis.external_radius if external else basis.radius
            flat = flat * kept[flat_degrees(len(kept) - 1)]
            modelled += model_values(model_from_flat(flat, radius, external=external), functionals)
        return rows, left + (product(rows, mean) - modelled) ** 2

    def model(
        self, coefficients: Array, prior: Learned, kind: str | None, rng: np.random.Generator
    ) -> Model:
        variances = [own[flat_degrees(len(own) - 1)] for own in self._by_degree(prior.variances)]
        inner, outer = (rng.standard_normal(len(own)) * np.sqrt(own) for own in variances)
        missing = coefficients - self._dual._project(inner, outer)[: self.size]
        pull = self._dual._expand(self._padded(cholesky_solve(prior.root, missing)))[0]
        return model_from_flat(inner + variances[0] * pull, self.basis.radius, kind=kind)

    def _padded(self, coefficients: Array) -> Array:
        return np.pad(coefficients, (0, self.basis.size - self.size))
