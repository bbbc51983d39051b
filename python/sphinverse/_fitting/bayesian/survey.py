"""The posterior of a large survey, by iteration. Each value is judged within a patch around it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, replace
from functools import partial

import numpy as np

from ..._linalg.dense import cholesky_solve, product, semidefinite_cholesky
from ..._support.arrays import Array, Indices
from ..._support.diagnostics import progress
from ..noise.outliers import Outliers, Weights
from ..robust import robust_deviation, size_histogram
from ..roots import Root, as_given
from ..surveys.choice import LEAST_ITERATED_NOISE
from ..surveys.equations import SurveyEquations, batches
from ..surveys.errors import SurveyRoot
from ..surveys.neighbours import Block, Surroundings, spread_over
from .amplitudes import LENIENCE, Amplitudes, Solved, SortedData
from .precision import Precision

_PATCH = 256
# Of each value's nearest, and of all a patch's neighbours.
_NEAREST, _MOST_NEIGHBOURS = 40, 320
# The patches that set the rule for outliers.
_SAMPLED_PATCHES = 64


class SurveySolver(Amplitudes):
    name = "iterative"

    def __init__(self, data: SortedData) -> None:
        super().__init__(data)
        # Exact data have the least noise that rounding allows, but iteration needs more.
        least = LEAST_ITERATED_NOISE**2 * np.mean(data.values**2)
        floor = least * (data.is_exact and not data.sets.sizes_are_stated)
        noise = data.noise.with_extra(np.full(len(data.values), floor))
        self._equations = SurveyEquations(data.basis, data.deviations, data.functionals, noise)
        self._surroundings = Surroundings(data.functionals.points.xyz)

    def _covariances(self, groups: Iterable[Indices]) -> Iterator[tuple[Block, Array]]:
        blocks = (self._surroundings.around(own, _NEAREST, _MOST_NEIGHBOURS) for own in groups)
        for batch in batches(blocks):
            yield from zip(batch, self._equations.covariances(batch), strict=True)

    def _patches(self, groups: Iterable[Indices]) -> Iterator[Callable[[Outliers], Weights]]:
        """For each group, what weighs its values."""
        for block, matrix in self._covariances(groups):
            order = np.argsort(block.members)
            precision = Precision(np.asfortranarray(matrix[np.ix_(order, order)]))
            values, own = self._data.values[block.members[order]], np.argsort(order)[-block.own :]
            yield partial(_weigh_patch, precision, values, own)

    def _weighed(self) -> tuple[Weights, bool]:
        data, count = self._data, len(self._data.values)
        if not data.power or data.is_exact:
            return Weights(
                np.ones(count), 0 * data.values, data.values, *np.zeros((2, count))
            ), True
        groups = self._surroundings.compact(_PATCH)
        chosen = np.isin(np.arange(len(groups)), spread_over(len(groups), _SAMPLED_PATCHES))
        sampled, others = ([groups[k] for k in np.flatnonzero(own)] for own in (chosen, ~chosen))
        patches = list(self._patches(sampled))
        rule, weights, settled = self._judged(lambda own: _joined([p(own) for p in patches]))
        patches.clear()
        if rule.scale == np.inf:
            # A sample without outliers does not rule out a rare blunder elsewhere.
            typical = max(robust_deviation(size_histogram(weights.errors)), 1.0)
            rule = replace(rule, scale=LENIENCE * typical)
        found = [weights]
        with progress("Outliers", len(others)) as advance:
            for patch in self._patches(others):
                found.append(patch(rule))
                advance(1)
        weights = _taken(_joined(found), np.argsort(np.concatenate(sampled + others)))
        self._equations = self._equations.with_noise(data.noise.with_extra(weights.extra))
        return weights, settled

    def _solved(self, values: Array) -> Solved:
        solution = self._equations.solve(values)
        mean = self._equations.coefficients(solution.amplitudes)
        predictions = self._equations.rows.forward(mean)
        return Solved(mean, solution.amplitudes, predictions, (solution.check(),))

    def _freedom(self) -> tuple[float, float]:
        return self._equations.freedom()

    def _precisions(
        self, windows: list[Indices], values: Array, amplitudes: Array
    ) -> Iterator[tuple[Array, Array]]:
        """As the neighbours alone have them."""
        for (members, count), matrix in self._covariances(windows):
            own = np.eye(len(members), count, count - len(members))
            columns = cholesky_solve(semidefinite_cholesky(matrix), own)
            yield columns[-count:], product(columns.T, values[members])

    def _roots(self) -> tuple[Callable[[], Root], Callable[[], Root]]:
        self._equations.release()
        whole, noise = (SurveyRoot(self._equations, own, self._scale) for own in (True, False))
        return partial(as_given, whole), partial(as_given, noise)


def _weigh_patch(precision: Precision, values: Array, own: Indices, rule: Outliers) -> Weights:
    return _taken(precision.weigh(rule, values), own)


def _taken(weights: Weights, rows: Indices) -> Weights:
    return Weights(*(getattr(weights, field.name)[rows] for field in fields(Weights)))


def _joined(parts: list[Weights]) -> Weights:
    return Weights(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Weights)))
