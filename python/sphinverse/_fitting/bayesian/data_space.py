"""The posterior in data space, with the data's covariance built and factored whole."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from ..._linalg.iterative import sign_probes
from ..._support.arrays import Array, Indices
from ..data.kernel_rows import KernelRows
from ..noise.outliers import Weights
from ..roots import Root
from .amplitudes import Amplitudes, Solved, SortedData
from .precision import Precision

# Entries of A below this share of the largest are left out, like those that the noise drowns.
_NEGLIGIBLE = 1e-10
_PROBES, _FEW = 64, 500


class DataSpace(Amplitudes):
    name = "data space"

    def __init__(self, data: SortedData) -> None:
        super().__init__(data)
        self._noise = data.noise
        self._rows = KernelRows.with_deviations(data.basis, data.functionals, data.deviations)
        self._precision = Precision(data.noise.added_to(self._rows.kernel(_NEGLIGIBLE, 1.0)))

    def _weighed(self) -> tuple[Weights, bool]:
        values = self._data.values
        _, weights, settled = self._judged(lambda rule: self._precision.weigh(rule, values))
        self._precision.add(weights.extra)
        self._noise = self._noise.with_extra(weights.extra)
        return weights, settled

    def _solved(self, values: Array) -> Solved:
        amplitudes = self._precision.times(values[:, None])[:, 0]
        mean = self._rows.coefficients(amplitudes)
        return Solved(mean, amplitudes, self._rows.predictions(mean[:, None])[:, 0])

    def _freedom(self) -> tuple[float, float]:
        """With Σ = L Lᵀ, the resolution matrix has the eigenvalues of 1 - LᵀQ L."""
        count = len(self._data.values)
        signs = sign_probes(count, _PROBES) / np.sqrt(_PROBES)
        noise = self._noise.colour(np.eye(count) if count <= _FEW else signs)
        pulls = self._precision.times(noise)
        unresolved = float(np.sum(noise * pulls))
        squared = sum(float(np.sum(pull * self._noise.times(pull))) for pull in pulls.T)
        freedom = max(count - unresolved, 1e-9)
        return freedom, float(
            np.clip(count - 2 * unresolved + squared, freedom**2 / count, freedom)
        )

    def _precisions(
        self, windows: list[Indices], values: Array, amplitudes: Array
    ) -> Iterator[tuple[Array, Array]]:
        return ((self._precision.among(rows), amplitudes[rows]) for rows in windows)

    def _roots(self) -> tuple[Callable[[], Root], Callable[[], Root]]:
        return self._error_root, self._noise_root

    @cached_property
    def _errors(self) -> tuple[Array, Array]:
        whole, noise = self._rows.errors(self._precision.times, self._noise.colour)
        del self._precision
        whole *= self._scale  # The noise's columns are among these.
        return whole, noise

    def _error_root(self) -> Array:
        return self._errors[0]

    def _noise_root(self) -> Array:
        return self._errors[1]
