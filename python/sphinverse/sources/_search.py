"""The best sources for each count, and the choice among the counts."""

from collections.abc import Callable, Iterable

import numpy as np

from .._support.arrays import Array
from ._layout import SensorArray
from ._rational import RationalStage, Slicer
from ._refinement import ROUNDING, Trial, at_limit, by_cost, refined
from ._scan import Scanner
from ._uncertainty import independent_samples, support

# A start is followed until a step would gain this many noise variances; the winner goes further.
_ROUGH, _FINE = 1e-2, 1e-6
_ROUGH_ITERATIONS = 30
_PEAKS = 3
# The chance that noise alone adds a source.
_FALSE_ALARM = 0.002
# Values may have been stored in single precision, so a source must exceed this share of them.
_FAINTEST = 1e-7
# Most imitations of simulated uneven noise have a support below 2, and most true sources over 20.
_LEAST_SUPPORT = 10.0
# A source that leaves less than this share of the cost needs no further evidence.
_DECISIVE = 0.2
# Sources cancel when their own fields hold this many times the power of their sum.
_CANCELLING = 30.0
# Independent tries at imitating a source that noise gets for each value, from simulated noise at
# 50 and 400 points.
_TRIES_PER_VALUE = {"monopole": 0.05, "dipole": 0.5}


def principal_columns(values: Array) -> Array:
    """At most as many columns as rows, largest first, with the same cost for any positions."""
    if values.shape[1] == 1:
        return values
    from scipy.linalg import svd

    vectors, sizes, _ = svd(values, full_matrices=False)
    return vectors * sizes


def freedom(layout: SensorArray, samples: float, count: int) -> float:
    """The number of values less that of the unknowns."""
    return layout.size * samples - count * (3 + layout.width * samples)


class Search:
    """`best[n]` is the best trial with n sources so far. Without a scanner nothing is refined."""

    def __init__(
        self,
        layout: SensorArray,
        samples: slice,
        slicer: Slicer,
        scanner: Scanner | None,
        steps: int,
    ) -> None:
        self._layout, self._scanner, self._steps = layout, scanner, steps
        self._samples = layout.values[:, samples].shape[1]
        self.stage = RationalStage(slicer, principal_columns(slicer.layout.values[:, samples]))
        values = principal_columns(layout.values[:, samples])
        self.best = [Trial(layout, values, np.empty((0, 3)))]
        self._floor = ROUNDING**2 * self.best[0].cost
        self._faintest = _FAINTEST**2 * self.best[0].cost

    def with_count(self, count: int) -> Trial:
        while len(self.best) <= count:
            self._grow(in_passing=len(self.best) < count)
        return self._finished(count)

    def with_chosen_count(self, most: int) -> Trial:
        reached = 0
        while len(self.best) <= most and self.best[reached].cost > self._faintest:
            # Several sources may show only together, so one count that fails does not end it.
            patience = 1 if self._within_noise(reached) else 2
            if len(self.best) > reached + patience:
                break
            self._grow()
            if self._last(self._significant) > reached:
                self._shrink()
            reached = self._last(self._significant)
        return self._finished(self._last(self._credible))

    def _grow(self, *, in_passing: bool = False) -> None:
        fewer = self.best[-1]
        if self._scanner is None:
            positions = self.stage.positions if in_passing else self.stage.repeated
            self.best.append(fewer.moved(positions(len(self.best))))
            return
        starts = [self.stage.positions(len(self.best))]
        if np.isfinite(fewer.cost):
            peaks = self._scanner.peaks(fewer, _PEAKS if len(fewer.positions) else 1)
            starts += [np.vstack([fewer.positions, peak]) for peak in peaks]
        self.best.append(self._best_of(starts))

    def _shrink(self) -> None:
        """A new source may only have made up for a local minimum: try without each in turn."""
        positions = self.best[-1].positions
        if self._scanner is not None and len(positions) > 2:
            starts = [np.delete(positions, i, axis=0) for i in range(len(positions))]
            self.best[-2] = self._best_of(starts, self.best[-2])

    def _finished(self, count: int) -> Trial:
        if self._scanner is None or not count or not np.isfinite(self.best[count].cost):
            return self.best[count]
        for source in range(count if count > 1 else 0):
            self._relocate(count, source, self._scanner)
        self.best[count] = refined(self.best[count], _FINE, self._steps)
        return self.best[count]

    def _relocate(self, count: int, source: int, scanner: Scanner) -> None:
        """Take one source out, and put it where it does most good."""
        present = self.best[count]
        if present.cost > self._floor:
            others = present.without(source)
            start = np.vstack([others.positions, *scanner.peaks(others, 1)])
            self.best[count] = self._best_of([start], present)

    def _best_of(self, starts: Iterable[Array], best: Trial | None = None) -> Trial:
        steps = min(self._steps, _ROUGH_ITERATIONS)
        for trial in sorted(map(self.best[0].moved, starts), key=by_cost):
            if best is None or best.cost > self._floor:
                trial = refined(trial, _ROUGH, steps, best)
                best = trial if best is None or trial.cost < best.cost else best
        assert best is not None
        return best if best.converged else refined(best, _ROUGH, self._steps)

    def _last(self, improves: Callable[[int, int], bool]) -> int:
        chosen = 0
        for count in range(1, len(self.best)):
            if improves(chosen, count):
                chosen = count
        return chosen

    def _significant(self, fewer: int, more: int) -> bool:
        """Whether noise alone would rarely let the added sources gain as much."""
        from scipy.special import chdtrc, fdtrc

        before, after = (max(self.best[count].cost, self._floor) for count in (fewer, more))
        if not after < before - self._faintest:
            return False
        samples = independent_samples(self.best[more], self._samples)
        left = freedom(self._layout, samples, more)
        spent = freedom(self._layout, samples, fewer) - left
        if self._within_noise(more):
            chance = chdtrc(spent, (before - after) * samples / self._samples)
        else:
            chance = fdtrc(spent, left, (before - after) / spent / (after / left))
        tries = max(1, self._layout.size * _TRIES_PER_VALUE[self._layout.kind])
        return bool(chance < (_FALSE_ALARM / tries) ** (more - fewer))

    def _credible(self, fewer: int, more: int) -> bool:
        """Significant, and unless the last source is decisive, free of two signs of an artefact."""
        trial = self.best[more]
        if not self._significant(fewer, more):
            return False
        if trial.cost < _DECISIVE * self.best[more - 1].cost:
            return True
        # Sources that cancel or leave the ball mostly make up for errors of the forward model.
        cancel = trial.powers.sum() > _CANCELLING * (self.best[0].cost - trial.cost)
        if more > 1 and (cancel or not trial.converged or len(at_limit(trial))):
            return False
        if self._layout.knows_noise:
            return True
        # Noise of unknown size may be uneven, and a shallow source can imitate its few largest.
        rivals = [self.best[fewer], *map(trial.without, range(more))]
        return bool(support(trial, rivals).min() > _LEAST_SUPPORT)

    def _within_noise(self, count: int) -> bool:
        from scipy.special import chdtrc

        if not self._layout.knows_noise:
            return False
        samples = independent_samples(self.best[count], self._samples)
        cost = self.best[count].cost * samples / self._samples
        return bool(chdtrc(freedom(self._layout, samples, count), cost) > 0.01)
