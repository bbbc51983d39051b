"""The best sources for each count."""

from collections.abc import Iterable

import numpy as np

from .._support.arrays import Array
from ._cancelling import cancels, collapsed
from ._count import FAINTEST, Counter
from ._layout import SensorArray
from ._rational import RationalStage, Slicer
from ._refinement import ROUNDING, Trial, by_cost, refined
from ._scan import Scanner

# A start is followed until a step would gain this many noise variances; the winner goes further.
_ROUGH, _FINE = 1e-2, 1e-6
_ROUGH_ITERATIONS = 30
_PEAKS = 3
_SPARE_PEAKS = 12
# Sources that had to be held apart must leave less than this share of the cost of free ones.
_HELD_SHARE = 0.5


def principal_columns(values: Array) -> Array:
    """At most as many columns as rows, largest first, with the same cost for any positions."""
    if values.shape[1] == 1:
        return values
    from scipy.linalg import svd

    vectors, sizes, _ = svd(values, full_matrices=False)
    return vectors * sizes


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
        self._series = layout.values[:, samples]
        self.stage = RationalStage(slicer, principal_columns(slicer.layout.values[:, samples]))
        values = principal_columns(self._series)
        self.best = [Trial(layout, values, np.empty((0, 3)))]
        self._floor = ROUNDING**2 * self.best[0].cost

    def with_count(self, count: int) -> Trial:
        while len(self.best) <= count:
            self._grow(in_passing=len(self.best) < count)
        return self._finished(count)

    def with_chosen_count(self, most: int) -> tuple[Trial, Array]:
        """Also the probability of each count that was tried."""
        counter, reached = Counter(self.best, self._series), 0
        faintest = FAINTEST**2 * self.best[0].cost
        while len(self.best) <= most and self.best[reached].cost > faintest:
            # Several sources may show only together, so one count that fails does not end it.
            patience = 1 if counter.within_noise(reached) else 2
            if len(self.best) > reached + patience:
                break
            self._grow()
            if counter.last_promising() > reached:
                self._shrink()
            reached = counter.last_promising()
        count, probabilities = counter.chosen()
        return self._finished(count), probabilities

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
        best = self._best_of(starts)
        if best.held and np.isfinite(fewer.cost):
            peaks = self._scanner.peaks(fewer, _SPARE_PEAKS)[_PEAKS:]
            best = self._best_of([np.vstack([fewer.positions, peak]) for peak in peaks], best)
        self.best.append(best)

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
        self.best[count] = self._refined(self.best[count], _FINE, self._steps)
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
                trial = self._refined(trial, _ROUGH, steps, None if best and best.held else best)
                best = trial if best is None else min(best, trial, key=_rank)
        assert best is not None
        return best if best.converged else self._refined(best, _ROUGH, self._steps)

    def _refined(
        self, start: Trial, tolerance: float, steps: int, rival: Trial | None = None
    ) -> Trial:
        """A descent that ends in a collapse is made again, and stopped before sources cancel."""
        trial = refined(start, tolerance, steps, rival)
        if rival is not None and trial.cost >= rival.cost:
            return trial
        if not collapsed(trial, self.best[len(start.positions) - 1]):
            return trial
        trial = refined(start, tolerance, steps, forbidden=cancels)
        trial.held = True
        return trial


def _rank(trial: Trial) -> tuple[bool, float]:
    """A start that cancels already cannot be held apart, and comes last."""
    return trial.held and cancels(trial), trial.cost / (_HELD_SHARE if trial.held else 1)
