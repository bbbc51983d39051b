"""The priors of several bases, each independent of the others."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..._fields.functionals import Functionals
from ..._fields.series_sum import sum_of_fields
from ..._support.arrays import Array
from ..basis_sum import BasisSum
from ..prior import Prior
from .family import Band, Family, Learned, Spectrum, family_of


@family_of.register(BasisSum)
class SumFamily(Family):
    """A part may use only its leading functions; the others get a negligible variance."""

    def __init__(self, basis: BasisSum, prior: Prior) -> None:
        self._parts = list(map(family_of, basis.parts, basis._priors(prior)))
        counts = [sum(len(law.degrees) for law in part.laws) for part in self._parts]
        firsts = np.cumsum([0, *counts])
        groups = [part.groups + first for part, first in zip(self._parts, firsts, strict=False)]
        laws = [law for part in self._parts for law in part.laws]
        super().__init__(basis, laws, np.concatenate(groups))
        self.size, self._firsts = basis.size, firsts
        self.independent = all(part.independent for part in self._parts)

    def _each(self) -> Iterator[tuple[Family, slice, slice, slice]]:
        """Each part, with its coefficients, its groups and its latent variables."""
        first = latent = 0
        for index, part in enumerate(self._parts):
            groups = slice(*self._firsts[index : index + 2])
            own = slice(latent, latent + len(part.groups))
            yield part, slice(first, first + part.size), groups, own
            first, latent = first + part.basis.size, own.stop

    def root(self, variances: Array) -> Array:
        roots = []
        for part, _, groups, _ in self._each():
            root = part.root(variances[groups])
            least = 1e-10 * (root if root.ndim == 1 else root.diagonal()).min()
            roots += [root, np.full(part.basis.size - part.size, least)]
        if self.independent:
            return np.concatenate(roots)
        return np.asfortranarray(block_diag(*(np.diag(r) if r.ndim == 1 else r for r in roots)))

    def from_latent(self, latent: Array) -> Array:
        columns = np.zeros((self.size, latent.shape[1]))
        for part, span, _, own in self._each():
            columns[span] = part.from_latent(latent[own])
        return columns

    def to_latent(self, columns: Array) -> Array:
        return np.vstack([part.to_latent(columns[span]) for part, span, _, _ in self._each()])

    def spectrum(self, variances: Array, freedom: Array) -> tuple[Spectrum, ...]:
        return tuple(
            part.spectrum(variances[own], freedom[own]) for part, _, own, _ in self._each()
        )

    def _learned(self, prior: Learned) -> Iterator[tuple[Family, slice, Learned]]:
        for part, span, groups, _ in self._each():
            root = prior.root[(span,) * prior.root.ndim]
            root = root.diagonal() if part.independent and root.ndim == 2 else root
            yield part, span, Learned(prior.variances[groups], np.asfortranarray(root))

    def errors(
        self, functionals: Functionals, mean: Array, prior: Learned, part: str, band: Band
    ) -> tuple[Array, Array]:
        rows, left = np.zeros((functionals.size, self.size), order="F"), np.zeros(functionals.size)
        for family, span, own in self._learned(prior):
            if functionals.derivative and not family.basis._changes:
                continue
            rows[:, span], more = family.errors(functionals, mean[span], own, part, band)
            left += more
        return rows, left

    def unmodelled(
        self, functionals: Functionals, powers: Iterator[Array], prior: Learned
    ) -> Array:
        parts = [(family, own) for family, _, own in self._learned(prior)]
        return np.sum([part.unmodelled(functionals, powers, own) for part, own in parts], axis=0)

    def model(
        self, coefficients: Array, prior: Learned, kind: str | None, rng: np.random.Generator
    ) -> Any:
        parts = self._learned(prior)
        return sum_of_fields([p.model(coefficients[s], own, kind, rng) for p, s, own in parts])
