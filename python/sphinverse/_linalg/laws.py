"""Smooth laws for the variances of groups of unknowns, and their choice by the evidence.

Scores are -2 log probability throughout.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from .._support.arrays import Array
from .newton import Local, newton

# Of each knot's degree to the one before.
_KNOT_RATIO = 1.3
# Slopes are those of log variance against log degree, less the usual one. They and their changes
# from knot to knot follow Cauchy's law with these widths, which lets a spectrum break sharply, as
# that of a core and a crust does.
_BEND, _SLOPE = 0.7, 2.0
_SLOPE_WEIGHT = 0.7
# How far one update may move a log variance.
_FURTHEST = 12.0
# Laplace's method overstates the tails, so it may raise a log variance by this much at most.
_MOST_DOUBT = 1.0


@dataclass(frozen=True)
class Law:
    """log variances = usual + design @ parameters, for some groups of unknowns."""

    degrees: Array
    usual: Array
    design: Array
    slopes: Array
    """Turns the parameters into the slopes between knots."""
    external: bool = False
    stated: bool = False
    """Whether the user means the usual variances in size as well as in shape."""

    @classmethod
    def smooth(cls, degrees: Array, usual: Array, *, external: bool = False) -> Self:
        """Departs from the variances `usual` by a broken line against the log of the degree."""
        places = np.log(degrees + 0.5)
        intervals = int(np.ceil((places[-1] - places[0]) / np.log(_KNOT_RATIO)))
        wanted = np.linspace(places[0], places[-1], intervals + 1)
        knots = np.unique(places[np.abs(places[:, None] - wanted).argmin(axis=0)])
        design = np.stack([np.interp(places, knots, unit) for unit in np.eye(len(knots))], axis=1)
        slopes = np.diff(np.eye(len(knots)), axis=0) / np.diff(knots)[:, None]
        return cls(degrees, np.log(usual), design, slopes, external)

    @classmethod
    def scaled(cls, degrees: Array, usual: Array, *, stated: bool = False) -> Self:
        """Keeps the shape of `usual`, and leaves only its size free."""
        ones = np.ones((len(degrees), 1))
        return cls(degrees, np.log(usual), ones, np.empty((0, 1)), stated=stated)


@dataclass(frozen=True)
class Resolution:
    """What a solution says of each group, in units of its prior variance.

    With R the resolution matrix of the scaled unknowns, these are the sums over the group of the
    squared solution, of R's diagonal, and of the diagonal of R².
    """

    power: Array
    freedom: Array
    squared: Array

    def evidence(self, changes: Array) -> tuple[Array, Array, Array]:
        """For each group, if its log variance changes: the change of score, slope and curvature.

        The group counts as so many equally resolved unknowns. That is exact in the slope at no
        change, so repeating the update finds the true optimum.
        """
        count, share, ratio, growth = self._equivalent(changes)
        seen, left = share * np.exp(changes) / (1 + growth), ratio / (1 + growth)
        score = count * (np.log1p(growth) - left * growth)
        return score, count * seen * (1 - left), count * seen**2 * np.maximum(left, 1)

    def norms(self, changes: Array) -> tuple[Array, Array]:
        """Summed over the groups: the change of the misfit, and the solution's new power."""
        count, _, ratio, growth = self._equivalent(changes)
        power = self.power * (np.exp(changes) / (1 + growth)) ** 2
        misfit = self.power - power / np.exp(changes) - count * ratio * growth / (1 + growth)
        return misfit.sum(axis=-1), power.sum(axis=-1)

    def _equivalent(self, changes: Array) -> tuple[Array, Array, Array, Array]:
        squared = np.maximum(self.squared, 1e-100)
        freedom = np.maximum(self.freedom, squared)
        share = squared / freedom
        growth = np.maximum(share * np.expm1(changes), 1e-12 - 1)
        return freedom / share, share, self.power / freedom, growth


class Laws:
    """Several laws side by side: their groups, and their parameters, follow one another."""

    def __init__(self, laws: Sequence[Law]) -> None:
        self.each = tuple(laws)
        self.usual = np.concatenate([law.usual for law in laws])
        self.design = block_diag(*(law.design for law in laws))
        self.members = block_diag(*(np.ones((law.design.shape[1], 1)) for law in laws))
        """Column j marks the parameters of law j."""
        self.stated = self.members @ np.array([law.stated for law in laws]) > 0
        edges = np.cumsum([0, *(len(law.degrees) for law in laws)])
        self.groups = [slice(int(a), int(b)) for a, b in pairwise(edges)]
        bends = block_diag(*(np.diff(law.slopes, axis=0) for law in laws)) / _BEND
        slopes = block_diag(*(law.slopes for law in laws)) / _SLOPE
        self._departures = np.vstack([bends, slopes])
        self._weights = np.repeat([2.0, _SLOPE_WEIGHT], [len(bends), len(slopes)])

    def variances(self, parameters: Array) -> Array:
        return np.exp(self.usual + self.design @ parameters)

    def penalty(self, parameters: Array) -> Local:
        """Beside the slopes and bends, it makes every size of standard deviation equally likely.

        So where the data show no signal, a variance settles at what their noise could hide.
        """
        departures = self._departures @ parameters
        pull = self.members @ (1 / self.members.sum(axis=0))
        stiffness = 2 * self._weights / (1 + departures**2)
        return (
            float(self._weights @ np.log1p(departures**2) - pull @ parameters),
            (stiffness * departures) @ self._departures - pull,
            (self._departures.T * stiffness) @ self._departures,
        )

    def _score(self, parameters: Array, resolution: Resolution, trial: Array) -> Local:
        values, slopes, curvatures = resolution.evidence(self.design @ (trial - parameters))
        value, gradient, hessian = self.penalty(trial)
        hessian = hessian + (self.design.T * curvatures) @ self.design
        return value + float(values.sum()), gradient + slopes @ self.design, hessian

    def improved(self, parameters: Array, resolution: Resolution) -> tuple[Array, float]:
        """Better parameters, from the resolution under these; and the gain that they promise."""
        score = partial(self._score, parameters, resolution)
        bounds = parameters - _FURTHEST, parameters + _FURTHEST
        best, value = newton(score, parameters, bounds=bounds, longest_step=4, tolerance=0.003)
        return best, self.penalty(parameters)[0] - value

    def doubt(self, parameters: Array, resolution: Resolution) -> Array:
        """For each group, its expected variance over its likeliest, by Laplace's method.

        It is 1 where the data tell the variance, and where the user stated it.
        """
        spread = 2 * np.linalg.pinv(self._score(parameters, resolution, parameters)[2])
        squares = np.einsum("gi,ij,gj->g", self.design, spread, self.design)
        stated = self.design @ self.stated > 0
        return np.where(stated, 1.0, np.exp(np.clip(squares / 2, 0, _MOST_DOUBT)))
