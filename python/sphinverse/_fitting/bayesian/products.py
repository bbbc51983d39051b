"""Products with the whitened normal matrix of harmonics, each by one pass over the data."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..._bases.basis import Basis, Operator
from ..._bases.harmonic import HarmonicBasis
from ..._fields.synthesis import FunctionalsPlan
from ..._support.arrays import Array
from ..._support.diagnostics import Advance
from ..data.runners import LocalRunner, Piece
from ..noise.series import Series
from .passes import Weighing, predictions

# Products only steer: the residuals' own passes are exact, and correct for this.
ACCURACY = 1e-5
# Up to this many values in memory keep their plans and their whitening, of 100 to 400 bytes each.
_MOST_KEPT = 5_000_000


class _Block:
    """Some points, ready for any number of products."""

    def __init__(self, basis: HarmonicBasis, series: Series, weighing: Weighing) -> None:
        self.points, self._components = len(series), series.components
        sides = [(basis.min_degree, basis.degree, basis.radius, False)]
        if basis.external_degree:
            sides.append((1, basis.external_degree, basis.external_radius, True))
        self._plans, first = [], 0
        for lowest, degree, radius, external in sides:
            plan = FunctionalsPlan(degree, radius, external, series.functionals, accuracy=ACCURACY)
            span = slice(first, first := first + (degree + 1) ** 2 - lowest**2)
            self._plans.append((plan, lowest**2, span))
        if weighing.outliers.scale == np.inf:
            self._whitener = weighing.noise_of(series).whiteners(series.records)(0.0)
        else:
            predicted = predictions(Operator(basis), series, weighing.solution)
            self._whitener = weighing.weigh(series, series.records.values - predicted)[1]

    def times(self, column: Array) -> Array:
        flat = sum(plan.forward(np.pad(column[own], (skip, 0))) for plan, skip, own in self._plans)
        values = np.reshape(flat, (self._components, -1)).T.ravel()
        pulls = self._whitener.transposed(self._whitener.whiten(values))
        flat = pulls.reshape(-1, self._components).T.ravel()
        return np.concatenate([plan.adjoint(flat)[skip:] for plan, skip, _ in self._plans])


def _summed(blocks: Iterable[_Block], columns: Array, advance: Advance) -> Array:
    total = np.zeros(columns.shape)
    for block in blocks:
        for index, column in enumerate(columns.T):
            total[:, index] += block.times(column)
            advance(block.points / columns.shape[1])
    return total


@dataclass(frozen=True)
class _Multiplying:
    weighing: Weighing
    columns: Array

    def __call__(self, basis: Basis, pieces: Iterable[Piece], advance: Advance) -> Array:
        assert isinstance(basis, HarmonicBasis)
        blocks = (_Block(basis, series, self.weighing) for series in self.weighing.blocks(pieces))
        return _summed(blocks, self.columns, advance)


class NormalProducts:
    """AᵀΣ⁻¹A times columns, for the noise and the outliers of one weighing."""

    def __init__(
        self, runner: LocalRunner, basis: HarmonicBasis, weighing: Weighing, data_count: int
    ) -> None:
        self._runner, self._basis, self.weighing = runner, basis, weighing
        self._keeps = runner.keeps_data and data_count <= _MOST_KEPT
        self._kept: list[_Block] = []

    def serves(self, other: Weighing) -> bool:
        """Without outliers, the matrix does not depend on the solution."""
        own = self.weighing
        return own.noises is other.noises and own.outliers.scale == other.outliers.scale == np.inf

    def __call__(self, columns: Array) -> Array:
        if not self._keeps:
            return self._runner.run(_Multiplying(self.weighing, columns), "One step")
        if not self._kept:
            every = self.weighing.blocks(self._runner.pieces())
            self._kept = [_Block(self._basis, series, self.weighing) for series in every]
        return _summed(self._kept, columns, lambda points: None)
