"""Scores for the candidates of a count or a damping; the lowest wins."""

from collections.abc import Iterator

import numpy as np

from .._core import linalg
from .._support.arrays import Array
from .equations import Equations, Penalty
from .filters import Trace
from .paths import DampingPath
from .truncation import CountPath

# The chords that measure the L-curve's turn, as a share of its length.
_CHORD = 0.03


def generalised_cross_validation(trace: Trace, data_count: int, floor: float) -> Array:
    """n |r|² / (n - degrees of freedom)², or infinity for a candidate that it cannot judge."""
    return linalg.generalised_cross_validation(trace.misfit, trace.freedom, data_count, floor)


def l_curve(trace: Trace, *, ascending: bool) -> Array:
    """Minus the turn of the curve of log misfit against log norm, as regularisation grows.

    The turn is taken between chords of fixed length, which ignores the jitter among near-identical
    solutions. Where nothing turns the right way, the least regularisation wins.
    """
    order = slice(None, None, 1 if ascending else -1)
    tiny = np.finfo(np.float64).tiny
    curve = (np.log(trace.misfit) + 1j * np.log(np.maximum(trace.penalty, tiny)))[order]
    length = np.append(0, np.cumsum(np.abs(np.diff(curve))))
    reach = length[-1] * _CHORD
    before = np.interp(length - reach, length, curve)
    after = np.interp(length + reach, length, curve)
    turn = np.angle((after - curve) * np.conj(curve - before))
    turn[length < reach / 4] = 0
    turn[0] = 0.1
    return -turn[order]


def held_out_counts(folds: list[Equations], penalty: Penalty, path: CountPath) -> Array:
    """For each count, the misfit on each fold of the solution from the others, summed."""
    scores = np.zeros(path.size)
    for held_out, training in _splits(folds):
        trained = CountPath(training.matrix, penalty, path.damping)
        size = min(trained.size, path.size)
        solutions = trained.solutions(training)[:, :size]
        scores[:size] += held_out.leading(trained.size).misfit(solutions)
        scores[size:] = np.inf
    return scores


def held_out_dampings(folds: list[Equations], penalty: Penalty, dampings: Array) -> Array:
    """As `held_out_counts`, for each damping."""
    scores = np.zeros(len(dampings))
    for held_out, training in _splits(folds):
        trained = DampingPath(training.matrix, penalty)
        scores += held_out.misfit(trained.solutions(training, dampings))
        scores[dampings < trained.values[0] / 10] = np.inf
    return scores


def _splits(folds: list[Equations]) -> Iterator[tuple[Equations, Equations]]:
    for index, held_out in enumerate(folds):
        others = folds[:index] + folds[index + 1 :]
        yield held_out, sum(others[1:], others[0])
