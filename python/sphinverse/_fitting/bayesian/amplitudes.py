"""The posterior from one unknown for each datum, however those are solved for.

With Q the inverse of the data's covariance A C Aᵀ + Σ, the mean is C AᵀQ d. The prior and the noise
are learned beforehand from patches, so the large problem is solved once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._bases.families import Family
from ..._fields.functionals import Functionals, joined_functionals
from ..._fields.ordering import spatial_order
from ..._linalg.dense import cholesky_solve, dot, product, semidefinite_cholesky
from ..._linalg.laws import Laws, Resolution
from ..._support.arrays import Array, Indices
from ..checks import Check
from ..data.runners import LocalRunner
from ..noise.data_sets import DataSets
from ..noise.in_space import Correlated, SortedNoise
from ..noise.outliers import Outliers, Weights
from ..noise.series import Records, Series
from ..noise.whitening import covariance_of
from ..noise.windows import HeldOutWindow
from ..robust import size_histogram
from ..roots import Root
from .outcome import Outcome
from .patches import LEAST_NOISE, learn_from_patches

_JUDGED_VALUES = 3000
_MOST_JUDGEMENTS = 4
_CLEARLY, LENIENCE = 1.1, 4.0


def in_spatial_order(runner: LocalRunner) -> tuple[Functionals, Records, Indices]:
    """The values that are present, one to a point, and the place of each among the tracks."""
    functionals, records = [], []
    for series in (Series.of(*piece) for piece in runner.pieces()):
        points, components = np.divmod(np.flatnonzero(series.records.present), series.components)
        functionals.append(series.functionals.single(points, components))
        records.append(series.records[series.records.present])
    every = joined_functionals(functionals)
    order = spatial_order(every.points.xyz)
    return every[order], Records.joined(records)[order], order


class SortedData:
    """All the values, each divided by its white noise, and what patches of them have taught."""

    def __init__(
        self, runner: LocalRunner, family: Family, sets: DataSets, power: int | None
    ) -> None:
        self.basis, self.sets, self.power = runner.basis, sets, power
        functionals, records, order = in_spatial_order(runner)
        self.learned = learn_from_patches(family, functionals, records, sets, power)
        self.variances = Laws(family.laws).variances(self.learned.parameters)
        self.deviations = family.root(self.variances)
        chunks, inverse = np.unique(records.chunk, return_inverse=True)
        numbers = np.array([sets.of_chunk[chunk] for chunk in chunks])[inverse]
        along, correlated = np.argsort(order), []
        self.units, white = np.empty((2, len(numbers)))
        for number, noise in enumerate(self.learned.noises):
            own = records[members := along[numbers[along] == number]]
            variances = noise.white_variances(own)
            self.units[members] = np.sqrt(variances if variances.all() else noise.variances(own))
            white[members] = variances / self.units[members] ** 2
            if not noise.is_white:
                correlated.append(Correlated(noise, members, own, self.units[members]))
        self.noise = SortedNoise(white, np.zeros(len(white)), tuple(correlated))
        self.records, self.functionals = records, functionals.scaled(1 / self.units)
        self.values = records.values / self.units

    @property
    def is_exact(self) -> bool:
        return not 0 < np.sqrt(np.mean(self.values**2)) < 0.1 / LEAST_NOISE


class Solved(NamedTuple):
    mean: Array
    amplitudes: Array
    predictions: Array
    checks: tuple[Check, ...] = ()


class Amplitudes(ABC):
    name: str

    def __init__(self, data: SortedData) -> None:
        self._data, self._scale = data, 1.0

    @abstractmethod
    def _weighed(self) -> tuple[Weights, bool]:
        """The robust weights, which hold from now on, and whether they settled."""

    @abstractmethod
    def _solved(self, values: Array) -> Solved: ...

    @abstractmethod
    def _freedom(self) -> tuple[float, float]:
        """The trace of the resolution matrix, and of its square."""

    @abstractmethod
    def _precisions(
        self, windows: list[Indices], values: Array, amplitudes: Array
    ) -> Iterator[tuple[Array, Array]]:
        """For each window, Q among its values, and their entries of Q values."""

    @abstractmethod
    def _roots(self) -> tuple[Callable[[], Root], Callable[[], Root]]:
        """What makes the roots of the whole error and of the noise's share."""

    def _judged(self, weigh: Callable[[Outliers], Weights]) -> tuple[Outliers, Weights, bool]:
        """The rule for outliers, the weights that it gives, and whether they settled."""
        outliers, tried = Outliers(self._data.power or 1), []
        for _ in range(_MOST_JUDGEMENTS):
            tried.append(weights := weigh(outliers))
            before = outliers.scale
            if self._data.power and not self._data.is_exact:
                outliers = outliers.judged(size_histogram(weights.errors), 1.0)
            if settled := before == outliers.scale or abs(outliers.scale / before - 1) < 0.1:
                break
        # Rugged ground gives large errors that are no blunders. Unless the weights clearly help to
        # predict the unsuspected values, only far larger errors lose weight.
        plain, robust = (
            np.sum(own.misses[weights.weights == 1] ** 2) for own in (tried[0], weights)
        )
        if outliers.scale < np.inf and plain < _CLEARLY * robust:
            weights = weigh(outliers := outliers.rescaled(1 / LENIENCE))
        return outliers, weights, settled

    def run(self) -> Outcome:
        data, sets = self._data, self._data.sets
        weights, converged = self._weighed()
        solved = self._solved(weights.values)
        # Scaling the signal and the noise together leaves the mean as it is.
        squares = dot(solved.amplitudes, weights.values)
        if not sets.sizes_are_stated and not data.is_exact:
            least = 1.0 * any(own.has_sigma for own in sets.each)
            self._scale = max(float(np.sqrt(squares / weights.weights.sum())), least)
        power = float(np.sum((solved.mean / data.deviations) ** 2)) / self._scale**2
        freedom, squared = self._freedom()
        held_out = self._held_out(weights, solved.amplitudes)
        error_root, noise_root = self._roots()
        return Outcome(
            solver=self.name,
            mean=solved.mean,
            parameters=data.learned.parameters + 2 * np.log(self._scale),
            freedom=data.learned.freedom,
            resolution=Resolution(*np.array([[power], [freedom], [squared]])),
            misfit=max(squares / self._scale**2 - power, 0.0),
            plain_squares=float(np.sum(((data.values - solved.predictions) * data.units) ** 2)),
            noises=tuple(noise.scaled(self._scale) for noise in data.learned.noises),
            lost_weight=float(len(data.values) - weights.weights.sum()),
            weights=lambda chunk: self._weights_of(chunk, weights.weights),
            held_out=held_out,
            variances=data.variances * self._scale**2,
            error_root=error_root,
            noise_root=noise_root,
            is_exact=data.is_exact,
            passes=1,
            converged=converged,
            checks=solved.checks,
        )

    def _weights_of(self, chunk: int, weights: Array) -> Array:
        records = self._data.records
        own = records.chunk == chunk
        return np.bincount(records.place[own], weights[own]).astype(np.float64)

    def _held_out(self, weights: Weights, amplitudes: Array) -> list[HeldOutWindow]:
        data, windows, noises, found = self._data, [], [], []
        ranks = np.argsort(keys := _keys(data.records))
        for own, noise in zip(data.sets.each, data.learned.noises, strict=True):
            for window in own.windows.leading(_JUDGED_VALUES // len(data.sets)):
                wanted = _keys(window.records[window.records.present])
                rows = ranks[np.searchsorted(keys, wanted, sorter=ranks)]
                if len(rows := rows[weights.weights[rows] > 0.5]):
                    windows.append(rows)
                    noises.append(noise)
        precisions = self._precisions(windows, weights.values, amplitudes)
        for rows, noise, (precision, pulls) in zip(windows, noises, precisions, strict=True):
            root = semidefinite_cholesky(np.asfortranarray(precision))
            total, sizes = cholesky_solve(root, np.eye(len(rows))), data.units[rows]
            errors = product(total, pulls) * sizes
            records, total = data.records[rows], total * np.outer(sizes, sizes)
            own_noise = covariance_of(noise, records)
            held_out = HeldOutWindow(records, errors, total - own_noise, own_noise)
            found.append(held_out.scaled(self._scale))
        return found


def _keys(records: Records) -> Indices:
    return records.chunk.astype(np.int64) << 40 | records.place
