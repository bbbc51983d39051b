"""A field that changes: each mode in time is a field of its own, independent of the others."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._fields.combination import combined
from ..._fields.functionals import Functionals
from ..._fields.series import ModelSeries
from ..._support.arrays import Array
from ..in_time import BasisInTime
from ..prior import Prior
from .family import Band, Family, Learned, Spectrum, family_of


@dataclass(frozen=True, repr=False, eq=False)
class SpectrumInTime(Spectrum):
    """The spectrum of a field's constant part. `changes` has one for each further band of modes."""

    changes: tuple[Spectrum, ...] = ()


@family_of.register(BasisInTime)
class TimeFamily(Family):
    """Each band of modes has the groups and the laws of the spatial basis.

    A spectrum that the user gives describes the constant part, unless it was learned in time.
    """

    basis: BasisInTime

    def __init__(self, basis: BasisInTime, prior: Prior) -> None:
        self._bands = basis._modes.bands
        priors: list[Prior] = [prior, *[None] * self._bands[-1]]
        if isinstance(prior, SpectrumInTime):
            if len(prior.changes) != self._bands[-1]:
                raise ValueError("this spectrum was learned for other functions of time")
            priors[1:] = prior.changes
        # Families for different priors differ only in their laws.
        self._spatial = own = family_of(basis.spatial, prior)
        laws = [law for each in priors for law in family_of(basis.spatial, each).laws]
        self._group_count = sum(len(law.degrees) for law in own.laws)
        groups = own.groups[:, None] + self._bands * self._group_count
        super().__init__(basis, laws, groups.ravel())
        self.size, self.independent = basis.size, own.independent

    def _by_band(self, values: Array) -> Array:
        return values.reshape(-1, self._group_count)

    def root(self, variances: Array) -> Array:
        roots = list(map(self._spatial.root, self._by_band(variances)))
        whole = np.zeros((self.size,) * roots[0].ndim, order="F")
        for mode, band in enumerate(self._bands):
            whole[(slice(mode, None, len(self._bands)),) * whole.ndim] = roots[band]
        return whole

    def from_latent(self, latent: Array) -> Array:
        columns = self._spatial.from_latent(latent.reshape(len(self._spatial.groups), -1))
        return columns.reshape(-1, latent.shape[1])

    def to_latent(self, columns: Array) -> Array:
        latent = self._spatial.to_latent(columns.reshape(self._spatial.size, -1))
        return latent.reshape(-1, columns.shape[1])

    def spectrum(self, variances: Array, freedom: Array) -> SpectrumInTime:
        by_mode = self._by_band(freedom) / np.bincount(self._bands)[:, None]
        constant, *changes = map(self._spatial.spectrum, self._by_band(variances), by_mode)
        return SpectrumInTime(**vars(constant), changes=tuple(changes))

    def _learned(self, prior: Learned) -> Iterator[tuple[slice, Learned]]:
        """Each mode's coefficients, and its prior."""
        for mode, variances in enumerate(self._by_band(prior.variances)[self._bands]):
            own = slice(mode, None, len(self._bands))
            yield own, Learned(variances, np.asfortranarray(prior.root[(own,) * prior.root.ndim]))

    def errors(
        self, functionals: Functionals, mean: Array, prior: Learned, part: str, band: Band
    ) -> tuple[Array, Array]:
        rows, left = np.empty((functionals.size, self.size), order="F"), np.zeros(functionals.size)
        modes = self.basis._mode_values(functionals)
        for factors, (span, own) in zip(modes.T, self._learned(prior), strict=True):
            spatial, more = self._spatial.errors(functionals, mean[span], own, part, band)
            rows[:, span] = spatial * factors[:, None]
            left += more * factors**2
        return rows, left

    def model(
        self, coefficients: Array, prior: Learned, kind: str | None, rng: np.random.Generator
    ) -> Any:
        draw = self._spatial.model
        modes = [draw(coefficients[span], own, kind, rng) for span, own in self._learned(prior)]
        models = [combined(modes, weights, None, "") for weights in self.basis._modes.mixing]
        return ModelSeries(self.basis.functions, models)
