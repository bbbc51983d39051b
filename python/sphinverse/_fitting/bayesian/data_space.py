"""The posterior in data space, for when the functions outnumber the data.

With Q the inverse of the data's covariance A C Aᵀ + Σ, the mean is C AᵀQ d. The prior and the noise
are learned beforehand from patches, so the large matrix is built and factored once.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from ..._bases.families import Family
from ..._fields.functionals import Functionals, joined_functionals
from ..._fields.ordering import spatial_order
from ..._linalg.dense import (
    cholesky_solve,
    dot,
    mirror_lower,
    product,
    semidefinite_cholesky,
)
from ..._linalg.iterative import sign_probes
from ..._linalg.laws import Laws, Resolution
from ..._support.arrays import Array, Indices, blocks
from ..data.kernel_rows import KernelRows, require_data_space
from ..data.runners import LocalRunner
from ..noise.data_sets import DataSets
from ..noise.outliers import Outliers, Weights
from ..noise.series import Records, Series
from ..noise.whitening import NoiseModel, covariance_of
from ..noise.windows import HeldOutWindow
from ..robust import size_histogram
from .outcome import Outcome
from .patches import LEAST_NOISE, learn_from_patches

# Entries of A below this share of the largest are left out, like those that the noise drowns.
_NEGLIGIBLE = 1e-10
# Beyond this many entries the covariance is sampled, which gives standard deviations to 3.5 %.
_EXACT_ENTRIES, _SAMPLES = 4e7, 400
_PROBES, _FEW = 64, 500
_JUDGED_VALUES = 3000
_MOST_JUDGEMENTS = 4
_CLEARLY, _LENIENCE = 1.1, 4.0


class _Precision:
    """Q, from the inverse of the Cholesky factor. Outliers change it by a term of low rank."""

    def __init__(self, lower: Array) -> None:
        factor = semidefinite_cholesky(mirror_lower(lower))
        self._inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self._diagonal = np.einsum("ij,ij->j", self._inverse, self._inverse)
        self._known, self._columns = np.empty(0, np.intp), np.empty((len(factor), 0))
        self._change = self._columns

    def _plain(self, columns: Array) -> Array:
        half = blas.dtrmm(1.0, self._inverse, columns, lower=True)
        return blas.dtrmm(1.0, self._inverse, half, lower=True, trans_a=True, overwrite_b=True)

    def add(self, extra: Array) -> None:
        """From now on, each value has this much more variance than at first."""
        new = np.setdiff1d(np.flatnonzero(extra), self._known)
        if len(new):
            more = blas.dtrmm(1.0, self._inverse, self._inverse[:, new], lower=True, trans_a=True)
            self._known, self._columns = (
                np.append(self._known, new),
                np.hstack([self._columns, more]),
            )
        used = extra[self._known] > 0
        rows, self._change = self._known[used], self._columns[:, used]
        if len(rows):
            inner = np.asfortranarray(self._change[rows] + np.diag(1 / extra[rows]))
            root = semidefinite_cholesky(mirror_lower(inner))
            self._change = blas.dtrsm(1.0, root, self._change, side=1, lower=True, trans_a=True)

    def times(self, columns: Array) -> Array:
        return self._plain(columns) - product(self._change, product(self._change.T, columns))

    def diagonal(self) -> Array:
        return self._diagonal - np.einsum("ij,ij->i", self._change, self._change)

    def among(self, rows: Indices) -> Array:
        columns, change = self._inverse[:, rows], self._change[rows]
        return product(columns.T, columns) - product(change, change.T)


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


class DataSpace:
    """Inside, every value is divided by its white noise."""

    def __init__(
        self, runner: LocalRunner, family: Family, sets: DataSets, power: int | None
    ) -> None:
        require_data_space(family.size, sum(own.count for own in sets.each), matrices=1.7)
        self._sets, self._power = sets, power
        functionals, self._records, self._order = in_spatial_order(runner)
        self._learned = learn_from_patches(family, functionals, self._records, sets, power)
        self._variances = Laws(family.laws).variances(self._learned.parameters)
        self._deviations = family.root(self._variances)
        numbers = np.vectorize(sets.of_chunk.get)(self._records.chunk)
        along = np.argsort(self._order)
        self._members = [along[numbers[along] == number] for number in range(len(sets))]
        """The values of each data set, in the order of their tracks."""
        self._units = np.empty(len(numbers))
        for noise, own, records in self._each():
            white = noise.white_variances(records)
            self._units[own] = np.sqrt(white if white.all() else noise.variances(records))
        functionals = functionals.scaled(1 / self._units)
        self._rows = KernelRows.with_deviations(runner.basis, functionals, self._deviations)
        self._values = self._records.values / self._units
        self._precision = _Precision(self._with_noise(self._rows.kernel(_NEGLIGIBLE, 1.0)))
        self._scale, self._extra = 1.0, np.zeros(len(numbers))

    def _each(self) -> list[tuple[NoiseModel, Indices, Records]]:
        pairs = zip(self._learned.noises, self._members, strict=True)
        return [(noise, own, self._records[own]) for noise, own in pairs]

    def _with_noise(self, kernel: Array) -> Array:
        for noise, own, records in self._each():
            kernel[own, own] += noise.white_variances(records) / self._units[own] ** 2
            labels = np.append(0, np.cumsum(np.diff(records.track) | np.diff(records.chunk) != 0))
            labels *= not noise.in_one_piece
            for rows in () if noise.is_white else blocks(len(own), 256):
                near = slice(*np.searchsorted(labels, [labels[rows][0], labels[rows][-1] + 1]))
                block = noise.correlated(records[rows], records[near])
                sizes = np.outer(self._units[own[rows]], self._units[own[near]])
                kernel[np.ix_(own[rows], own[near])] += block / sizes
        return kernel

    def _noise(self, white: Array) -> Array:
        """Columns of noise, from columns of independent values."""
        found = np.empty(white.shape, order="F")
        for noise, own, records in self._each():
            whitener = noise.whiteners(records)(self._extra[own] * self._units[own] ** 2)
            found[own] = np.transpose([whitener.colour(column) for column in white[own].T])
        return found / self._units[:, None]

    def _weighed(self) -> tuple[Weights, bool]:
        def held_out(extra: Array, values: Array) -> tuple[Array, Array]:
            self._precision.add(extra)
            return self._precision.times(values[:, None])[:, 0], self._precision.diagonal()

        outliers, present = Outliers(self._power or 1), self._records.present
        tried = []
        for _ in range(_MOST_JUDGEMENTS):
            tried.append(weights := outliers.weigh(self._values, present, held_out, True))
            before = outliers.scale
            if self._power and not self._is_exact:
                outliers = outliers.judged(size_histogram(weights.errors), 1.0)
            if settled := before == outliers.scale or abs(outliers.scale / before - 1) < 0.1:
                break
        # Rugged ground gives large errors that are no blunders. Unless the weights clearly help to
        # predict the unsuspected values, only far larger errors lose weight.
        plain, robust = (
            np.sum(own.misses[weights.weights == 1] ** 2) for own in (tried[0], weights)
        )
        if outliers.scale < np.inf and plain < _CLEARLY * robust:
            weights = outliers.rescaled(1 / _LENIENCE).weigh(self._values, present, held_out, True)
        self._precision.add(weights.extra)
        self._extra = weights.extra
        return weights, settled

    @property
    def _is_exact(self) -> bool:
        return not 0 < np.sqrt(np.mean(self._values**2)) < 0.1 / LEAST_NOISE

    def run(self) -> Outcome:
        weights, converged = self._weighed()
        count = len(self._values)
        amplitudes = self._precision.times(weights.values[:, None])[:, 0]
        mean = self._rows.coefficients(amplitudes)
        residuals = self._values - self._rows.predictions(mean[:, None])[:, 0]
        # Scaling the signal and the noise together leaves the mean as it is.
        squares, power = (
            dot(amplitudes, weights.values),
            float(np.sum((mean / self._deviations) ** 2)),
        )
        if not self._sets.sizes_are_stated and not self._is_exact:
            least = 1.0 * any(own.has_sigma for own in self._sets.each)
            self._scale = max(float(np.sqrt(squares / weights.weights.sum())), least)
        freedom, squared = self._freedom()
        power /= self._scale**2
        by_group = self._learned.freedom
        return Outcome(
            solver="data space",
            mean=mean,
            parameters=self._learned.parameters + 2 * np.log(self._scale),
            freedom=by_group,
            resolution=Resolution(*np.array([[power], [freedom], [squared]])),
            misfit=max(squares / self._scale**2 - power, 0.0),
            plain_squares=float(np.sum((residuals * self._units) ** 2)),
            noises=tuple(noise.scaled(self._scale) for noise in self._learned.noises),
            lost_weight=float(count - weights.weights.sum()),
            weights=lambda chunk: self._weights_of(chunk, weights.weights),
            held_out=self._held_out(amplitudes, weights.weights),
            variances=self._variances * self._scale**2,
            error_root=self.error_root,
            noise_root=self.noise_root,
            is_exact=self._is_exact,
            passes=1,
            converged=converged,
        )

    def _weights_of(self, chunk: int, weights: Array) -> Array:
        own = self._records.chunk == chunk
        return np.bincount(self._records.place[own], weights[own]).astype(np.float64)

    def _freedom(self) -> tuple[float, float]:
        """The trace of the resolution matrix, and of its square. With Σ = L Lᵀ, it has the
        eigenvalues of 1 - LᵀQ L.
        """
        count = len(self._values)
        signs = sign_probes(count, _PROBES) / np.sqrt(_PROBES)
        noise = self._noise(np.eye(count) if count <= _FEW else signs)
        pulls = self._precision.times(noise)
        unresolved, squared = float(np.sum(noise * pulls)), 0.0
        for model, own, records in self._each():
            for rows in blocks(len(own), 256):
                sizes = self._units[own[rows]]
                near = covariance_of(model, records[rows]) / np.outer(sizes, sizes)
                squared += float(np.sum(pulls[own[rows]] * product(near, pulls[own[rows]])))
        freedom = max(count - unresolved, 1e-9)
        return freedom, float(
            np.clip(count - 2 * unresolved + squared, freedom**2 / count, freedom)
        )

    def _held_out(self, amplitudes: Array, weights: Array) -> list[HeldOutWindow]:
        keys = self._records.chunk.astype(np.int64) << 40 | self._records.place
        ranks, found = np.argsort(keys), []
        for own, noise in zip(self._sets.each, self._learned.noises, strict=True):
            for window in own.windows.leading(_JUDGED_VALUES // len(self._sets)):
                records = window.records[window.records.present]
                wanted = records.chunk.astype(np.int64) << 40 | records.place
                rows = ranks[np.searchsorted(keys[ranks], wanted)]
                if not len(rows := rows[weights[rows] > 0.5]):
                    continue
                root = semidefinite_cholesky(np.asfortranarray(self._precision.among(rows)))
                total, sizes = cholesky_solve(root, np.eye(len(rows))), self._units[rows]
                errors = product(total, amplitudes[rows]) * sizes
                records, total = self._records[rows], total * np.outer(sizes, sizes)
                own_noise = covariance_of(noise, records)
                held_out = HeldOutWindow(records, errors, total - own_noise, own_noise)
                found.append(held_out.scaled(self._scale))
        return found

    @cached_property
    def _roots(self) -> tuple[Array, Array]:
        """The errors of the mean for fields from the prior without noise, and for noise alone."""
        size, count = len(self._deviations), len(self._values)
        if size * (size + count) <= _EXACT_ENTRIES:
            fields, white = np.diag(self._deviations), np.eye(count)
        else:
            rng, share = np.random.default_rng(0), _SAMPLES**-0.5
            fields = rng.standard_normal((size, _SAMPLES)) * (self._deviations[:, None] * share)
            white = rng.standard_normal((count, _SAMPLES)) * share
        data = np.hstack([self._rows.predictions(fields), self._noise(white)])
        found = self._rows.coefficients(self._precision.times(data)) * self._scale
        found[:, : fields.shape[1]] -= fields * self._scale
        del self._precision
        return found, found[:, fields.shape[1] :]

    def error_root(self) -> Array:
        return self._roots[0]

    def noise_root(self) -> Array:
        return self._roots[1]
