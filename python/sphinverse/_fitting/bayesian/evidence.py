"""Choosing the prior's variances, and the noise's overall size, by the evidence."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..._bases.families import Family
from ..._linalg.iterative import sign_probes
from ..._linalg.laws import Laws, Resolution
from ..._support.arrays import Array
from ..._support.diagnostics import progress

_MOST_STEPS = 40
_SHORTENINGS = (1.0, 0.4, 0.1)
# A stated size stands unless the data reject it by three standard deviations.
_REJECTED = 9.0
_REJECTED_SIGMA = 3.5
# The first guess of the signal is generous, since a solution that is too free shows its true size.
_GENEROUS = 10.0
_GUESS_PROBES = 8


class Estimate(Protocol):
    """The posterior for some variances, with the noise `scale` times that of the last pass."""

    @property
    def mean(self) -> Array: ...
    @property
    def scale(self) -> float: ...
    @property
    def misfit(self) -> float:
        """The sum of the squared whitened residuals, before `scale`."""
        ...

    @property
    def score(self) -> float:
        """-2 log evidence, up to a constant of the pass."""
        ...

    @property
    def resolution(self) -> Resolution: ...


class Estimator(Protocol):
    weight: float
    """The number of values, less what outliers have lost."""

    def estimate(self, variances: Array, scale: float) -> Estimate: ...
    def powers(self, columns: Array) -> Array:
        """The sum of the squared whitened predictions of each column of coefficients."""
        ...


@dataclass(frozen=True)
class ScaleRule:
    """The noise's size is at least `least`. With `holds`, it stays there unless clearly larger."""

    least: float
    holds: bool = False
    is_fixed: bool = False

    def __call__(self, misfit: float, spare: float) -> float:
        if self.is_fixed:
            return self.least
        # One datum fewer gives every size of the noise the same prior weight, as for the signal.
        spare = max(spare - 1, spare / 2, 1e-9)
        found = float(np.sqrt(misfit / spare))
        margin = 1 + self.holds * _REJECTED_SIGMA / np.sqrt(2 * spare)
        return found if found > self.least * margin else self.least


@dataclass(frozen=True)
class State:
    parameters: Array
    estimate: Estimate


def first_guess(estimator: Estimator, family: Family, laws: Laws, squares: float) -> Array:
    """Parameters under which each law alone would more than explain the data's `squares`."""
    signs = sign_probes(len(family.groups), _GUESS_PROBES)
    sizes = []
    for groups in laws.groups:
        deviations = np.zeros(len(laws.usual))
        deviations[groups] = np.exp(laws.usual[groups] / 2)
        power = estimator.powers(family.from_latent(signs * deviations[family.groups, None])).mean()
        sizes.append(np.log(_GENEROUS * squares / power) if power > 0 else 0.0)
    return laws.members @ np.array(sizes)


def learn(
    estimator: Estimator, laws: Laws, state: State, rule: ScaleRule, tolerance: float
) -> State:
    """Update both until a step promises less than `tolerance` in -2 log evidence."""

    def total(candidate: State) -> float:
        return candidate.estimate.score + laws.penalty(candidate.parameters)[0]

    with progress("Learning the spectrum", None) as advance:
        for _ in range(_MOST_STEPS):
            now = state.estimate
            parameters, promised = laws.improved(state.parameters, now.resolution)
            spare = estimator.weight - float(now.resolution.freedom.sum())
            scale = rule(now.misfit, spare)
            promised += 2 * max(spare, 1) * np.log(scale / now.scale) ** 2
            # A floor or a stated size is not the evidence's to overrule.
            forced = scale != now.scale and scale == rule.least
            if promised < tolerance and not forced:
                break
            for share in _SHORTENINGS:
                trial = state.parameters + share * (parameters - state.parameters)
                size = scale if forced else now.scale * (scale / now.scale) ** share
                found = State(trial, estimator.estimate(laws.variances(trial), size))
                advance(1)
                if forced or total(found) < total(state):
                    break
                if share * promised < 3 * tolerance:
                    return state
            else:
                break
            gain, state = total(state) - total(found), found
            if gain < tolerance and not forced:
                break
    return state


def keep_stated(estimator: Estimator, laws: Laws, state: State) -> State:
    """Give the spectra that the user stated their own size, if the data allow it."""
    stated = laws.stated
    if not stated.any():
        return state
    parameters = np.where(stated, 0.0, state.parameters)
    estimate = estimator.estimate(laws.variances(parameters), state.estimate.scale)
    return (
        State(parameters, estimate) if estimate.score < state.estimate.score + _REJECTED else state
    )
