"""A susceptibility by the one `fit`, with the support stated as `_selection.py` explains."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._fields.observations import Observations
from .._fitting import fit
from .._fitting.data.chunks import Chunks
from .._fitting.robust import scheme_named
from .._support.arrays import Array
from .._support.diagnostics import warn
from ._basis import InducedKernels
from ._equations import Equations
from ._layout import Lattice
from ._misfit import Misfit, Scales
from ._selection import LATITUDE, MOST_RATIO, Solution, WhiteEvidence, factored

# The noise as a share of the data, where nothing else tells it.
_USUAL_NOISE = 0.03


class Learning:
    """Unless `is_confined`, β is zero."""

    def __init__(
        self, equations: Equations, scales: Scales, is_confined: bool, robust: Any, noise: Any
    ) -> None:
        scheme_named(robust)
        self._equations, self._scales, self._is_confined = equations, scales, is_confined
        self._robust, self._noise = robust, noise

    def from_memory(self, misfits: Sequence[Misfit], *, listed: bool) -> Solution:
        sets, variance = [misfit.data for misfit in misfits], self._scales.per_sigma
        if self._is_confined and sets[0].sigma is None:
            # The strictest prior tells the size of the noise.
            root = self._strictest * math.sqrt(alpha := self._scales.gain / MOST_RATIO)
            trial = WhiteEvidence(self._equations, misfits).solve(alpha, self._scales.gain, root)
            variance = trial.variance
            # Precise data that ask for a still smaller α hold no blunders, and no noise to learn.
            if trial.slope >= 0 and self._ratio(variance) == MOST_RATIO and self._noise is None:
                return trial.solution
            del trial, root
        solution = self._fitted(sets if listed else sets[0], sets, variance)
        if solution.beta >= self._least_beta:
            return solution
        weights = solution.fit.weights if listed else [solution.fit.weights]
        pairs = zip(misfits, weights, strict=True)
        kept = [replace(m, weights=m.weights * np.reshape(w, m.weights.shape)) for m, w in pairs]
        return WhiteEvidence(self._equations, kept).for_beta(self._least_beta)

    def from_stream(self, stream: Iterator[Observations]) -> Solution:
        with Chunks(stream, None, read_files=True) as chunks:
            # The scales need a whole pass, which also spools the stream for the fit.
            kinds: dict[bool, Any] = {_is_grid(chunk): chunk for chunk in chunks}
            some = next(iter(kinds.values()))
            guess = _USUAL_NOISE**2 * np.nanmean(some.values**2) if some.sigma is None else 1
            variance = guess * self._scales.per_sigma
            solution = self._fitted(iter(chunks), list(kinds.values()), variance)
        if solution.beta < self._least_beta:
            warn(
                "these data are more precise than the kernels, so magnetization outside the "
                "support may have taken up the difference; give them as a list of Observations"
            )
        return solution

    @property
    def _least_beta(self) -> float:
        return self._scales.gain / LATITUDE * self._is_confined

    @cached_property
    def _strictest(self) -> Array:
        return self._factor(MOST_RATIO)

    def _factor(self, ratio: float) -> Array:
        return factored(self._equations.penalty(1, ratio))

    def _ratio(self, variance: float) -> float:
        """β / α, for noise of this variance in the units of the misfit."""
        alpha = max(self._scales.likely_alpha(variance), 1e-300)
        ratio = np.clip(LATITUDE * self._scales.gain / alpha, LATITUDE, MOST_RATIO)
        return float(ratio) * self._is_confined

    def _fitted(self, data: Any, known: Sequence[Observations], variance: float) -> Solution:
        noise = "white" if self._noise is None and all(map(_is_grid, known)) else self._noise
        ratio = self._ratio(variance)
        factor = self._strictest if ratio == MOST_RATIO else self._factor(ratio)
        basis = InducedKernels(self._equations, factor)
        with basis.keeping_rows():
            found = fit(basis, data, robust=self._robust, noise=noise, solver="dense")
        alpha = found.damping * self._scales.per_sigma
        return Solution(alpha, ratio * alpha, basis.amplitudes(found.coefficients), fit=found)


def _is_grid(data: Any) -> bool:
    """Its rows follow each other closely, but are no tracks."""
    return data.time is None and data.track is None and Lattice.of(data.points) is not None
