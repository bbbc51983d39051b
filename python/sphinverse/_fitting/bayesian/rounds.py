"""Learning in model space: the prior, the outliers and the noise in turn, until none changes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from ..._bases.basis import Operator
from ..._bases.families import Family
from ..._linalg.laws import Laws
from ..._support.arrays import Array
from ..data.runners import LocalRunner, Piece
from ..noise.data_sets import DataSets
from ..noise.learning import NoiseSearch
from ..noise.outliers import Outliers
from ..noise.series import Series
from ..noise.whitening import NoiseModel, TrackNoise, covariance_of
from ..noise.windows import MOST_VALUES, HeldOutWindow, as_samples
from .evidence import Estimator, ScaleRule, State, first_guess, keep_stated, learn
from .groups import excess_noise, probes_for
from .outcome import Outcome
from .passes import Totals, Weighing, predictions

_MOST_PASSES = 60
# Noise below this share of the data is lost in the rounding of the normal matrix.
# Where the data determine every unknown without a prior, only the second figure's is.
LEAST_NOISE, _LEAST_IF_DETERMINED = 1e-8, 1e-14
_FIRST_NOISE = 0.03
# Settled: the solution moves by 3 % of its error bars, and the outliers' scale by 5 %.
_SMALL_STEP, _SMALL_DRIFT = 0.03, 0.05
# While weights are moving, the noise is looked at after this many passes, or fewer costly ones.
_PATIENCE = (5, 2)
# A new noise is taken up if it gains this much in -2 log likelihood, and this much for each value.
# The second figure of each pair is for problems whose matrix is costly.
_WORTH, _WORTH_BY_VALUE = 8.0, (0.0005, 0.004)
_TOLERANCE = (0.1, 3.0)
_STALE_WEIGHT = 0.02
# How often the noise may change; the second figure is for trials.
_MOST_NOISES = (4, 2)
_MOST_INFLATIONS = 3
_NO_DOUBT = 1.05


class Solver(Estimator, Protocol):
    """A way to the posterior in the basis's coefficients; `dense` explains each method."""

    name: str
    is_costly: bool

    def assemble(self, weighing: Weighing, signal_to_noise: float) -> Totals: ...
    def sweep(self, weighing: Weighing, label: str) -> Totals: ...
    def is_determined(self) -> bool: ...
    def again(self, estimate: Any) -> Any: ...
    def spreads(self, estimate: Any, windows: list[Series]) -> Iterator[Array]: ...


class Rounds:
    def __init__(
        self,
        solver: Solver,
        runner: LocalRunner,
        family: Family,
        sets: DataSets,
        power: int | None,
        hasty: bool,
    ) -> None:
        """`power` is that of the robust weights, if there are to be any. `hasty` is for trials."""
        self._hasty, self._is_hurried = hasty, hasty or solver.is_costly
        self._tolerance, self._least_noise = _TOLERANCE[self._is_hurried], LEAST_NOISE
        self._solver, self._runner, self._family, self._sets = solver, runner, family, sets
        self._basis, self._laws, self._power = Operator(runner.basis), Laws(family.laws), power
        self._acquittals = 0
        self._count = sum(own.count for own in sets.each)
        outliers, zero = Outliers(power or 1), np.zeros(family.size)
        self._weighing = Weighing(tuple(sets.noises), sets.of_chunk, outliers, zero)
        self._windows = [self._sample(number) for number in range(len(sets))]

    def _sample(self, number: int) -> list[Series]:
        """Independent values have few parameters to tell, and many sets must share the time."""
        own = self._sets.each[number]
        share = 1 / min(len(self._sets), 3) if own.unit and not self._hasty else 1 / 3
        return own.windows.leading(int(MOST_VALUES * share))

    def run(self) -> Outcome:
        solver = self._solver
        totals = solver.assemble(self._weighing, np.inf)
        squares = totals.sums.squares or self._count * LEAST_NOISE**2
        parameters = first_guess(solver, self._family, self._laws, squares)
        rule = self._rule()
        state = self._learned(parameters, 1.0 if rule.is_fixed else max(_FIRST_NOISE, rule.least))
        self._assembled, waited, converged = totals.weight, 0, False
        changes_left, patience = _MOST_NOISES[self._hasty], _PATIENCE[self._is_hurried]
        for passes in range(1, _MOST_PASSES + 1):
            state, totals, settled = self._reweighted(state, totals, passes)
            waited += 1
            if not (settled or (changes_left and waited >= patience) or passes == _MOST_PASSES):
                continue
            waited, held_out = 0, self._held_out(state)
            if changes_left and (noises := self._better_noises(state, held_out)):
                state, totals = self._with_noises(state, noises)
                changes_left -= 1
            elif converged := settled:
                break
        is_exact, lost = self._is_exact(state), self._count - totals.weight
        state, inflation = self._inflated(state)
        estimate: Any = (state := keep_stated(solver, self._laws, state)).estimate
        variances, cautious = self._cautious(state)
        return Outcome(
            solver=solver.name,
            mean=estimate.mean,
            parameters=state.parameters,
            freedom=np.maximum(estimate.resolution.freedom, 0),
            resolution=estimate.resolution,
            misfit=estimate.misfit / estimate.scale**2,
            plain_squares=totals.sums.plain_squares,
            noises=self._noises(estimate.scale),
            lost_weight=lost,
            weights=partial(
                _weights, self._runner, replace(self._weighing, solution=estimate.mean)
            ),
            held_out=[window for sample in held_out for window in sample],
            variances=variances,
            error_root=cautious.error_root,
            noise_root=estimate.noise_root,
            is_exact=is_exact,
            is_determined=self._least_noise < LEAST_NOISE,
            passes=passes,
            converged=converged,
            inflation=inflation,
            signal=float(solver.powers(estimate.mean[:, None])[0]) / estimate.scale**2,
            evidence=lambda others: solver.estimate(others, estimate.scale).score,
        )

    def _cautious(self, state: State) -> tuple[Array, Any]:
        """The variances for the error bars, which allow for the doubt in the learned spectrum."""
        variances, now = self._laws.variances(state.parameters), state.estimate
        doubt = self._laws.doubt(state.parameters, now.resolution)
        if self._hasty or doubt.max() < _NO_DOUBT:
            return variances, now
        return variances * doubt, self._solver.estimate(variances * doubt, now.scale)

    def _inflated(self, state: State) -> tuple[State, float | None]:
        """With a learned noise enlarged, and the prior learned again, until groups agree."""
        if self._sets.sizes_are_stated or all(noise.is_white for noise in self._weighing.noises):
            return state, None
        inflation = 1.0
        for _ in range(_MOST_INFLATIONS):
            now: Any = state.estimate
            weighing = replace(self._weighing, solution=now.mean)
            probes = 1 if self._hasty else probes_for(float(now.resolution.freedom.sum()))
            factor = excess_noise(
                self._runner, self._sets, weighing, now.error_root(), now.scale, probes
            )
            if factor == 1:
                break
            inflation, rule = inflation * factor, ScaleRule(now.scale * factor, is_fixed=True)
            estimate = self._solver.estimate(self._laws.variances(state.parameters), rule.least)
            state = learn(
                self._solver, self._laws, State(state.parameters, estimate), rule, self._tolerance
            )
        return state, inflation

    def _rule(self) -> ScaleRule:
        """A stated sigma is a floor for the noise. So is rounding."""
        if self._sets.sizes_are_stated:
            return ScaleRule(1.0, is_fixed=True)
        floors, plain = [], []
        for number, (own, noise) in enumerate(zip(self._sets.each, self._noises(1), strict=True)):
            level = self._sets.level(number, noise)
            rounding = self._least_noise * (self._sets.rms(number) or 1.0)
            floors.append((1.0 if own.has_sigma else rounding) / level)
            plain.append(own.has_sigma and level == 1)
        if any(plain) and not all(plain):
            return ScaleRule(1.0, is_fixed=True)
        return ScaleRule(max(floors), holds=all(plain))

    def _noises(self, scale: float) -> tuple[NoiseModel, ...]:
        return tuple(noise.scaled(scale) for noise in self._weighing.noises)

    def _learned(self, parameters: Array, scale: float) -> State:
        return self._improved(
            parameters, self._solver.estimate(self._laws.variances(parameters), scale)
        )

    def _improved(self, parameters: Array, estimate: Any) -> State:
        return learn(
            self._solver, self._laws, State(parameters, estimate), self._rule(), self._tolerance
        )

    def _signal_to_noise(self, scale: float) -> float:
        pairs = enumerate(self._noises(scale))
        return max(
            self._sets.rms(number) / self._sets.level(number, noise) for number, noise in pairs
        )

    def _is_exact(self, state: State) -> bool:
        ratio = self._signal_to_noise(state.estimate.scale)
        return ratio * LEAST_NOISE > 0.3 or not ratio

    def _reweighted(self, state: State, totals: Totals, passes: int) -> tuple[State, Totals, bool]:
        """One pass, which refines the solution and judges the outliers for the next."""
        before, last = self._weighing.outliers, state.estimate
        if passes < 3 and self._is_exact(state) and self._solver.is_determined():
            self._least_noise = _LEAST_IF_DETERMINED
        self._weighing = replace(self._weighing, solution=last.mean)
        # A costly matrix is kept while few weights change: the passes then correct for it.
        stale = abs(totals.weight - self._assembled) > _STALE_WEIGHT * self._count
        if stale or (before.scale < np.inf and not self._solver.is_costly):
            totals = self._assemble(last.scale)
            state = self._learned(state.parameters, last.scale)
        else:
            totals = self._solver.sweep(self._weighing, f"Residuals, pass {passes}")
            state = self._improved(state.parameters, self._solver.again(last))
        now, after = state.estimate, before
        freedom = float(now.resolution.freedom.sum())
        if self._power and not self._is_exact(state):
            spare = max(1 - freedom / self._count, 1e-3)
            # A borderline outlier could come and go for ever.
            histogram, proven = np.asarray(totals.sums.histogram), self._acquittals > 1
            after = before.judged(histogram, self._rule().least, spare, proven=proven)
            self._acquittals += before.scale < after.scale == np.inf
        self._weighing = replace(self._weighing, outliers=after)
        haste = 5 if self._hasty else 1
        moved = float(self._solver.powers((now.mean - last.mean)[:, None])[0]) / now.scale**2
        steady = (
            after.scale == before.scale
            or abs(after.scale / before.scale - 1) < _SMALL_DRIFT * haste
        )
        # The scale of exact data falls with each refinement, until rounding stops it.
        if self._is_exact(state):
            return state, totals, now.scale > last.scale / 2 and passes > 1
        return state, totals, steady and moved <= (_SMALL_STEP * haste) ** 2 * max(freedom, 25)

    def _held_out(self, state: State) -> list[list[HeldOutWindow]]:
        """For each data set, its windows without their outliers."""
        estimate, found = state.estimate, []
        outliers = self._weighing.outliers.rescaled(estimate.scale)
        for windows, noise in zip(self._windows, self._noises(estimate.scale), strict=True):
            joined = Series.joined(windows)
            residuals = joined.records.values - predictions(self._basis, joined, estimate.mean)
            each = np.split(residuals, np.cumsum([len(w.records) for w in windows])[:-1])
            sample = []
            for window, own, spread in zip(
                windows, each, self._solver.spreads(estimate, windows), strict=True
            ):
                covariance = covariance_of(noise, window.records)
                kept = outliers.kept(own, covariance, window.records.present)
                if kept.any():
                    both = np.ix_(kept, kept)
                    parts = own[kept], spread[both], covariance[both]
                    sample.append(HeldOutWindow.of(window.records[kept], *parts))
            found.append(sample)
        return found

    def _better_noises(
        self, state: State, held_out: list[list[HeldOutWindow]]
    ) -> tuple[NoiseModel, ...] | None:
        if self._is_exact(state) and len(self._sets) == 1:
            return None
        noises = list(self._noises(state.estimate.scale))
        gain, values, rule = 0.0, 0, self._rule()
        for number, request in self._sets.requests.items():
            if not held_out[number]:
                continue
            own, request = (
                self._sets.each[number],
                replace(request, least=LEAST_NOISE * self._sets.rms(number)),
            )
            count = sum(len(window.errors) for window in held_out[number])
            samples, records = as_samples(held_out[number], min(own.count / count, 1.0))
            search = NoiseSearch(samples, records, 0 * records.chunk, {0: request})
            search.start([noises[number].description])
            # The size of a lone set's noise is known better from all its data.
            if len(self._sets) == 1 and not (rule.is_fixed or rule.holds):
                search.rescale()
            gain, values = gain + search.run() - 2, values + count
            noises[number] = TrackNoise(search.noises[0])
        due = _WORTH + _WORTH_BY_VALUE[self._is_hurried] * values
        return tuple(noises) if gain > due else None

    def _with_noises(self, state: State, noises: tuple[NoiseModel, ...]) -> tuple[State, Totals]:
        # Errors under a new noise have about unit size.
        outliers = self._weighing.outliers.rescaled(self._weighing.outliers.scale)
        self._weighing = Weighing(noises, self._sets.of_chunk, outliers, state.estimate.mean)
        totals = self._assemble(1.0)
        return self._learned(state.parameters, 1.0), totals

    def _assemble(self, scale: float) -> Totals:
        totals = self._solver.assemble(self._weighing, self._signal_to_noise(scale))
        self._assembled = totals.weight
        return totals


def _weights(runner: LocalRunner, weighing: Weighing, chunk: int) -> Array:
    basis, data = Operator(runner.basis), runner.data_set(chunk)
    found = []
    for series in weighing.blocks([Piece(data, chunk, 0)]):
        weights = series.records.present.astype(np.float64)
        if weighing.outliers.scale < np.inf:
            residuals = series.records.values - predictions(basis, series, weighing.solution)
            weights = weighing.weigh(series, residuals)[0].weights
        found.append((series.records.place, weights))
    places, weights = map(np.concatenate, zip(*found, strict=True))
    return weights[np.argsort(places)]
