"""The covariance L Lᵀ of the noise of some records, and the products with L that a fit needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self, TypeAlias

import numpy as np
from scipy.linalg import block_diag, lapack

from ..._core.noise import MarkovNoise
from ..._linalg.dense import product, semidefinite_cholesky, solve_lower
from ..._support.arrays import Array, Indices, Mask, finite_array
from .description import Noise, Term, active_terms, scaled
from .series import Records

# Smooth noise is the difference of two processes that one white noise drives, and of which the
# second fades twice as fast. This is their covariance.
_SMOOTH_STATES = np.array([[6.0, 4.0], [4.0, 3.0]])


class Whitener(Protocol):
    """Missing values whiten to zero."""

    def whiten(self, values: Array) -> Array:
        """L⁻¹ values."""
        ...

    def whiten_rows(self, first: int, places: Indices, rows: Array) -> None:
        """L⁻¹ rows, in place, for the values from `first`; call it for each piece in turn.

        Value first + k has the row places[k].
        """
        ...

    def transposed(self, values: Array) -> Array:
        """L⁻ᵀ values."""
        ...

    def colour(self, white: Array) -> Array:
        """L white."""
        ...

    def colour_transposed(self, values: Array) -> Array:
        """Lᵀ values."""
        ...

    def precision_diagonal(self) -> Array: ...


Whiteners: TypeAlias = Callable[[Array | float], Whitener]
"""Makes the whitener for some extra variance of each value."""


class _Markov:
    def __init__(self, decays: Array, loadings: Array, variances: Array, states: Array) -> None:
        self._native = native = MarkovNoise(decays, loadings, variances, states)
        self.transposed, self.colour = native.whiten_transposed, native.colour
        self.colour_transposed = native.colour_transposed
        self.precision_diagonal = native.precision_diagonal

    def whiten(self, values: Array) -> Array:
        column = np.array(values[:, None], order="F")
        self.whiten_rows(0, np.arange(len(values)), column)
        return column[:, 0]

    def whiten_rows(self, first: int, places: Indices, rows: Array) -> None:
        if not first:
            self._state = np.zeros((self._native.states, rows.shape[1]), order="F")
        self._native.whiten(first, places.tolist(), rows, self._state)


class _Independent:
    def __init__(self, variances: Array) -> None:
        self._factors = variances**-0.5

    def whiten(self, values: Array) -> Array:
        return values * self._factors

    transposed = whiten

    def whiten_rows(self, first: int, places: Indices, rows: Array) -> None:
        rows *= self._factors[first + np.argsort(places), None]

    def colour(self, white: Array) -> Array:
        return np.divide(white, self._factors, out=np.zeros(len(white)), where=self._factors > 0)

    colour_transposed = colour

    def precision_diagonal(self) -> Array:
        return self._factors**2


class _Dense:
    """It takes its rows in one piece."""

    def __init__(self, covariance: Array, present: Mask) -> None:
        covariance[np.diag_indices(len(present))] += ~present
        self._factor, self._present = semidefinite_cholesky(covariance.T), present

    def whiten(self, values: Array) -> Array:
        return solve_lower(self._factor, values) * self._present

    def whiten_rows(self, first: int, places: Indices, rows: Array) -> None:
        rows[places] = solve_lower(self._factor, rows[places])

    def transposed(self, values: Array) -> Array:
        return solve_lower(self._factor, values, transposed=True) * self._present

    def colour(self, white: Array) -> Array:
        return product(self._factor, white) * self._present

    def colour_transposed(self, values: Array) -> Array:
        return product(self._factor.T, values * self._present)

    def precision_diagonal(self) -> Array:
        inverse = lapack.dtrtri(self._factor, lower=True)[0]
        return np.einsum("ij,ij->j", inverse, inverse) * self._present


@dataclass(frozen=True)
class TrackNoise:
    """The covariance that a complete `Noise` describes."""

    description: Noise
    in_one_piece = False

    @property
    def is_white(self) -> bool:
        return not active_terms(self.description)

    def scaled(self, factor: float) -> Self:
        return replace(self, description=scaled(self.description, factor))

    def _growth(self, records: Records) -> Array | float:
        logs = np.log(self.description.polar) * np.ones(3)
        return np.exp(records.polar @ logs) if logs.any() else 1.0

    def white_variances(self, records: Records) -> Array:
        return (_by_component(self.description.white, records) * self._growth(records)) ** 2

    def _loadings(self, term: Term, records: Records, *others: Records) -> Array:
        """The response of each value to each of the term's independent processes, among
        those that they and the `others` have.
        """
        sizes = getattr(self.description, term.size)
        if term.size == "uniform":
            return records.axes * (sizes * np.ones(2))[[0, 0, 1]]
        growth = self._growth(records) if term.is_polar else 1.0
        own = _by_component(sizes, records) * records.scale * growth
        every = (records, *others)
        width = 1 + max(each.component.max() for each in every)
        members = 1 if term.is_shared else 1 + max(each.member.max() for each in every)
        process = records.component + width * (records.member % members)
        return own[..., None] * (process[..., None] == np.arange(width * members))

    def _kept(self, term: Term, a: Records, b: Records) -> Array:
        """The correlation of the term's processes between the two."""
        same = a.passes == b.passes if term.by_pass else a.track == b.track
        memory = getattr(self.description, term.memory) if term.memory else np.inf
        return np.exp(np.abs(a.along - b.along) / -memory) * (same & (a.chunk == b.chunk))

    def variances(self, records: Records) -> Array:
        total = self.white_variances(records)
        for term in active_terms(self.description):
            total = total + np.sum(self._loadings(term, records) ** 2, axis=-1)
        return total

    def correlated(self, a: Records, b: Records) -> Array:
        """The covariance of each of `a` with each of `b`, without the white noise."""
        total, down, across = np.zeros((len(a), len(b))), a[:, None], b[None]
        for term in active_terms(self.description):
            loadings = self._loadings(term, a, b), self._loadings(term, b, a)
            kept = self._kept(term, down, across)
            kept *= 2 - kept if term.is_smooth else 1
            total += product(loadings[0], loadings[1].T) * kept
        return total

    def whiteners(self, records: Records) -> Whiteners:
        variances = np.where(records.present, self.white_variances(records), np.inf)
        if self.is_white:
            return lambda extra: _Independent(variances + extra)
        decays, loadings, states = [], [], []
        for term in active_terms(self.description):
            own = self._loadings(term, records)
            kept = np.append(0, self._kept(term, records[1:], records[:-1]))
            kept, unit = np.broadcast_to(kept[:, None], own.shape), np.eye(own.shape[1])
            decays += [kept, kept**2] if term.is_smooth else [kept]
            loadings += [own, -own] if term.is_smooth else [own]
            states.append(np.kron(_SMOOTH_STATES, unit) if term.is_smooth else unit)
        processes, stationary = (np.hstack(decays), np.hstack(loadings)), block_diag(*states)
        return lambda extra: _Markov(*processes, variances + extra, stationary)


def _by_component(sizes: Any, records: Records) -> Array:
    return np.take(np.ravel(sizes), records.component, mode="clip")


@dataclass(frozen=True)
class GivenNoise:
    """A user's covariance of the values of one data set, in their own order and units."""

    description: Array
    is_white = False
    in_one_piece = True

    @classmethod
    def checked(cls, covariance: Any, count: int) -> Self:
        matrix = finite_array(covariance, "noise")
        if matrix.shape != (count, count):
            raise ValueError(
                f"a covariance of the noise needs a row and a column for each of the {count} "
                f"values, missing ones included, in the order of values.ravel(); its shape is "
                f"{matrix.shape}. Give standard deviations as the observations' sigma"
            )
        sizes = np.sqrt(np.abs(matrix.diagonal()))
        if (np.abs(matrix - matrix.T) > 1e-8 * sizes * sizes[:, None]).any():
            raise ValueError("the covariance of the noise is not symmetric")
        if failed := lapack.dpotrf(matrix, lower=True)[1]:
            raise ValueError(
                f"the covariance of the noise is not positive definite, from row {failed - 1} on; "
                "check it, or add the variance of some white noise to its diagonal"
            )
        return cls(matrix)

    def scaled(self, factor: float) -> Self:
        return self if factor == 1 else replace(self, description=self.description * factor**2)

    def white_variances(self, records: Records) -> Array:
        return np.zeros(records.values.shape)

    def variances(self, records: Records) -> Array:
        return self.description.diagonal()[records.place] * records.scale**2

    def correlated(self, a: Records, b: Records) -> Array:
        return self.description[np.ix_(a.place, b.place)] * np.outer(a.scale, b.scale)

    def whiteners(self, records: Records) -> Whiteners:
        covariance = self.correlated(records, records)
        return lambda extra: _Dense(covariance + extra * np.eye(len(records)), records.present)


NoiseModel = TrackNoise | GivenNoise


def covariance_of(noise: NoiseModel, records: Records) -> Array:
    return noise.correlated(records, records) + np.diag(noise.white_variances(records))
