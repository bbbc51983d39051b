"""(K + Σ) α = d by conjugate gradients, where K = A C Aᵀ is the field's covariance at the data.

A product with K is two fast sums. Steps are steered by a sparse inverse of K + Σ, in which each
block of values is predicted from its neighbours alone.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TypeVar

import numpy as np

from ..._bases.basis import Basis
from ..._bases.random_field import FastRows, RandomField
from ..._core.surveys import InverseFactor
from ..._fields.functionals import Functionals
from ..._linalg.dense import dot
from ..._linalg.iterative import conjugate_gradients, sign_probes
from ..._support.arrays import Array
from ..._support.diagnostics import progress, reporting
from ..._support.immutable import Immutable
from ..._support.runtime import require_memory, thread_count
from ..checks import Check
from ..noise.in_space import SortedNoise
from .neighbours import USUAL, WIDE, Block, coarse_to_fine

Item = TypeVar("Item")

MOST_STEPS = 300
# Solved: the equations are met within this share of the noise. That bounds the solution's error
# in units of its error bars, but for the root of the number of values to each degree of freedom.
_TOLERANCE = 3e-3
# Of a pair of clusters in a fast sum, and of a multipole's effect within a patch, in noise units.
_SUM_TOLERANCE, _NEGLIGIBLE = 0.03, 0.03
# Neither is asked to be below this share of the field, where no expansion would do.
_FINEST = 1e-9
_SAMPLED_VALUES = 64
_BLOCKS_FOR_A_THREAD = 8
_BYTES_PER_VALUE, _BYTES_PER_FUNCTION = 2800.0, 350.0
# More neighbours take about as long to prepare as this many steps, and halve those that remain.
_WORTH_WIDENING, _JUDGED_STEPS, _BYTES_TO_WIDEN = 40, 4, 1500.0
_TRACE_PROBES, _TRACE_VALUES = 32, 500_000
_TRACE_TOLERANCE = 0.003


def require_survey(size: int, count: int) -> None:
    require_memory(
        _BYTES_PER_VALUE * count + _BYTES_PER_FUNCTION * size,
        f"Fitting {size} functions to {count} data by iteration",
        "use fewer functions, or fit smaller regions",
    )


def batches(items: Iterable[Item], each: int = _BLOCKS_FOR_A_THREAD) -> Iterator[list[Item]]:
    """Enough at a time to keep the threads busy."""
    remaining = iter(items)
    while batch := list(islice(remaining, each * thread_count())):
        yield batch


def require_signal(variance: float) -> None:
    if not 0 < variance < np.inf:
        raise ValueError("the basis overflows or vanishes at the data; check the radii")


def _steps_to_come(squares: list[float], enough: float) -> float:
    """At the rate of the last few steps; none while there have been too few to tell."""
    if len(squares) <= 2 * _JUDGED_STEPS:
        return 0.0
    rate = np.log(squares[-1 - _JUDGED_STEPS] / squares[-1]) / _JUDGED_STEPS
    return float(np.log(squares[-1] / enough) / max(rate, 1e-9))


@dataclass(frozen=True)
class Solution:
    amplitudes: Array
    steps: int
    converged: bool

    def check(self) -> Check:
        text = f"conjugate gradients took {self.steps} steps"
        if not self.converged:
            text = (
                f"the iterative solver did not converge: {text}. Allow for more noise or damping, "
                "or fit smaller regions"
            )
        return Check("iteration", self.steps, self.converged, text)


class SurveyEquations(Immutable):
    """The functionals are in units of their noise, one at each point."""

    basis: Basis
    deviations: Array
    """Of the coefficients under the prior."""
    functionals: Functionals
    noise: SortedNoise
    _is_wide = False

    def __init__(
        self, basis: Basis, deviations: Array, functionals: Functionals, noise: SortedNoise
    ) -> None:
        self._set(basis=basis, deviations=deviations, functionals=functionals, noise=noise)

    def with_noise(self, noise: SortedNoise) -> "SurveyEquations":
        return SurveyEquations(self.basis, self.deviations, self.functionals, noise)

    def __len__(self) -> int:
        return self.functionals.size

    @cached_property
    def _least(self) -> float:
        sample = self.functionals[:: len(self) // _SAMPLED_VALUES or 1]
        powers = sum(RandomField(self.basis, self.deviations).powers(sample, np.zeros(sample.size)))
        require_signal(variance := float(np.mean(powers)))
        return _FINEST * variance**0.5

    @cached_property
    def field(self) -> RandomField:
        return RandomField(self.basis, self.deviations, negligible=max(_NEGLIGIBLE, self._least))

    @cached_property
    def rows(self) -> FastRows:
        return self.field.rows(self.functionals, max(_SUM_TOLERANCE, self._least))

    def covariances(self, blocks: list[Block]) -> list[Array]:
        """K + Σ among the members of each."""
        matrices = self.field.covariances([self.functionals[block.members] for block in blocks])
        pairs = zip(matrices, blocks, strict=True)
        return [self.noise.added_to(matrix, block.members) for matrix, block in pairs]

    @cached_property
    def inverse(self) -> InverseFactor:
        """Near that of K + Σ."""
        inverse, xyz = InverseFactor(len(self)), self.functionals.points.xyz
        with progress("Neighbourhoods", len(self)) as advance:
            for blocks in batches(coarse_to_fine(xyz, WIDE if self._is_wide else USUAL)):
                members, counts = zip(*blocks, strict=True)
                inverse.add(members, counts, self.covariances(blocks))
                advance(sum(counts))
        return inverse

    def _widen(self) -> None:
        """Take more neighbours from now on, if there is room."""
        with suppress(MemoryError):
            require_memory(_BYTES_TO_WIDEN * len(self), "More neighbours", "")
            vars(self).pop("inverse")
        self._set(_is_wide=True)

    def release(self) -> None:
        """Free the memory that solving takes. It is taken again if there is more to solve."""
        for name in ("rows", "inverse"):
            vars(self).pop(name, None)

    def coefficients(self, amplitudes: Array) -> Array:
        """C Aᵀα."""
        return self.deviations**2 * self.rows.adjoint(amplitudes)

    def signal_times(self, amplitudes: Array) -> Array:
        """K α."""
        return self.rows.forward(self.coefficients(amplitudes))

    def _times(self, amplitudes: Array) -> Array:
        return self.signal_times(amplitudes) + self.noise.times(amplitudes)

    def solve(self, right: Array, data: Array | None = None, share: float = 0.0) -> Solution:
        """If `right` is what an earlier solution left of some `data`, those tell their noise. A
        residual of this `share` of `right` is enough in any case.
        """
        data = right if data is None else data
        weights = 1 / np.maximum(self.noise.white + self.noise.extra, 1)
        squares, residual = [dot(right, right * weights)], right
        enough = max(_TOLERANCE**2 * dot(data, self.inverse.times(data)), share**2 * squares[0])
        amplitudes, widens = np.zeros(len(self)), True

        def stop(left: Array, fall: Array) -> bool:
            nonlocal residual, widens
            residual = left
            squares.append(max(dot(left, left * weights), enough))
            report(np.log(squares[0] / squares[-1]) / np.log(squares[0] / enough))
            widens = not self._is_wide and _steps_to_come(squares, enough) > _WORTH_WIDENING
            return widens or squares[-1] <= enough

        with reporting("Solving") as report:
            while squares[-1] > enough and widens:
                widens = False
                amplitudes, _ = conjugate_gradients(
                    self._times,
                    amplitudes,
                    residual,
                    precondition=self.inverse.times,
                    most_steps=MOST_STEPS + 1 - len(squares),
                    stop=stop,
                )
                if widens:
                    self._widen()
        return Solution(amplitudes, len(squares) - 1, squares[-1] <= enough)

    def freedom(self) -> tuple[float, float]:
        """The trace of the resolution matrix, and of its square. With Σ = L Lᵀ and Q the inverse
        of K + Σ, that matrix has the eigenvalues of 1 - LᵀQ L.

        Probes find them for the sparse inverse. A few true steps on one probe correct the first.
        """
        count = len(self)
        probes = int(np.clip(_TRACE_VALUES // count, 2, _TRACE_PROBES))
        noises = self.noise.colour(sign_probes(count, probes)).T
        pulls = [self.inverse.times(noise) for noise in noises]
        each = [dot(noise, pull) for noise, pull in zip(noises, pulls, strict=True)]
        squared = np.mean([dot(pull, self.noise.times(pull)) for pull in pulls])
        falls: list[float] = []

        def is_known(residual: Array, fall: Array) -> bool:
            falls.append(float(fall[0]))
            return falls[-1] < _TRACE_TOLERANCE * max(count - sum(falls), 1)

        conjugate_gradients(
            self._times,
            np.zeros(count),
            noises[0],
            precondition=self.inverse.times,
            most_steps=MOST_STEPS,
            stop=is_known,
        )
        rough = count - float(np.mean(each))
        freedom = float(np.clip(rough + each[0] - sum(falls), 1e-9, count))
        share = (2 * rough - count + squared) / max(rough, 1e-9)
        return freedom, float(np.clip(share * freedom, freedom**2 / count, freedom))
