"""Weights for outliers, which are values far from what all the others predict for them.

Each is judged by that held-out error, so correlated noise and a flexible model hide none. An
outlier then gets more white noise of its own, and leaves its neighbours as they were.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import erfc

from ..._linalg.dense import cholesky_solve, product, semidefinite_cholesky
from ..._support.arrays import Array, Mask
from ..robust import robust_deviation, size_histogram

HeldOut: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""From extra variances and values, Q values and the diagonal of Q, their inverse covariance."""

# In standard deviations. Weights start to fall at the first, and the second proves outliers.
_THRESHOLD, _PROOF = 3.0, 4.0
# Rough terrain and polar storms are no outliers, so the threshold follows the values nearby, up to
# this factor.
_NEIGHBOURS, _ROUGHEST = 31, 3.0
_MEDIAN_SIZE = 0.6745
# A worse outlier is also moved towards its prediction, so that no variance swamps the arithmetic.
_LEAST_WEIGHT = 1e-4
_MOST_STEPS = 8
# The weights have settled when no more than this share of the outliers' still move.
_RESTLESS = 0.1


@dataclass(frozen=True)
class Weights:
    weights: Array
    extra: Array
    """The variance that each value gains."""
    values: Array
    """With the worst outliers moved."""
    misses: Array
    """The error of what the other values predict for each."""
    errors: Array
    """The misses, divided by their standard deviations."""


@dataclass(frozen=True)
class Outliers:
    """Weights of 1/|error| (Huber; power 1) or 1/error² beyond the threshold. Beyond twice the
    threshold they fall faster, so that a blunder has no pull at all.
    """

    power: int
    scale: float = np.inf
    """The robust standard deviation of the errors; infinite while there are no outliers."""

    def judged(
        self, histogram: Array, least: float, spare: float = 1.0, *, proven: bool = False
    ) -> "Outliers":
        """For errors of this histogram of sizes, which a fit has left the share `spare` of their
        variance. The scale is no smaller than `least`. `proven` skips the test that there are any.
        """
        scale, count = max(robust_deviation(histogram) / np.sqrt(spare), least), histogram.sum()
        # Few errors give an uncertain scale.
        proof = _PROOF * (1 + 10 / count)
        beyond = histogram[np.argmax(size_histogram(np.array([proof * scale]))) + 1 :].sum()
        chance = count * erfc(proof / np.sqrt(2))
        proven = proven or beyond > chance + 4 * np.sqrt(chance)
        return Outliers(self.power, scale if proven else np.inf)

    def rescaled(self, factor: float) -> "Outliers":
        """For a noise that is `factor` times as large."""
        return self if self.scale == np.inf else Outliers(self.power, self.scale / factor)

    def kept(self, values: Array, covariance: Array, present: Mask) -> Mask:
        """Which values of a short sample are no outliers."""
        if self.scale == np.inf:
            return present
        root = semidefinite_cholesky(np.asfortranarray(covariance + np.diag(~present)))
        return self.kept_by_precision(values, cholesky_solve(root, np.diag(1.0 * present)), present)

    def kept_by_precision(self, values: Array, precision: Array, present: Mask) -> Mask:
        """The worst goes first, since an outlier makes its neighbours look wrong too."""
        kept = present.copy()
        while self.scale < np.inf and kept.sum() > max(present.sum() / 2, 1):
            pulls = product(precision, values * kept)[kept]
            sizes = np.abs(pulls) / np.sqrt(precision.diagonal()[kept]) / self.scale
            if sizes.max() < _PROOF * np.clip(np.median(sizes) / _MEDIAN_SIZE, 1, _ROUGHEST):
                break
            worst = np.flatnonzero(kept)[np.argmax(sizes)]
            precision = precision - np.outer(
                precision[worst], precision[worst] / precision[worst, worst]
            )
            kept[worst] = False
        return kept

    def weights(self, errors: Array, present: Mask, neighbourly: bool) -> Array:
        sizes = np.abs(errors) / self.scale
        if neighbourly and present.any():
            usual = median_filter(sizes[present], _NEIGHBOURS, mode="reflect") / _MEDIAN_SIZE
            sizes[present] /= np.clip(usual, 1, _ROUGHEST)
        excess = np.maximum(sizes / _THRESHOLD, 1)
        return excess**-self.power * np.maximum(excess / 2, 1) ** -3

    def weigh(self, values: Array, present: Mask, held_out: HeldOut, neighbourly: bool) -> Weights:
        """`neighbourly` says that values next to each other in the arrays were measured so."""
        weights, extra, moved = np.ones(len(values)), np.zeros(len(values)), values
        for _ in range(_MOST_STEPS):
            pulls, precisions = held_out(extra, moved)
            total = 1 / np.where(present, precisions, 1.0)
            own = np.maximum(total - extra, total * _LEAST_WEIGHT / 2)
            misses = (values - moved + pulls * total) * present
            errors = misses / np.sqrt(own)
            if self.scale == np.inf:
                break
            before, weights = weights, self.weights(errors, present, neighbourly)
            extra = own * (1 / np.maximum(weights, _LEAST_WEIGHT) - 1)
            moved = values - misses * np.maximum(1 - weights / _LEAST_WEIGHT, 0)
            moving = np.abs(weights - before) > 0.3 * np.maximum(weights, before) + 1e-9
            if moving.sum() <= _RESTLESS * np.count_nonzero(weights < 1):
                break
        return Weights(weights * present, extra, moved, misses, errors)
