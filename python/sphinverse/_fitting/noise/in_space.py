"""The noise of values that are sorted by place, and each divided by its white noise."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._support.arrays import Array, Indices, blocks
from .series import Records
from .whitening import NoiseModel, Whitener


@dataclass(frozen=True, eq=False)
class Correlated:
    """One data set whose noise is not white. The arrays are in the order of its tracks."""

    model: NoiseModel
    members: Indices
    records: Records
    units: Array
    """What each value over sigma was divided by."""

    def among(self, a: Any, b: Any) -> Array:
        """The covariance without its white part."""
        sizes = np.outer(self.units[a], self.units[b])
        return self.model.correlated(self.records[a], self.records[b]) / sizes


@dataclass(frozen=True, eq=False)
class SortedNoise:
    white: Array
    """The variance of each value's independent noise."""
    extra: Array
    """What outliers have beside that."""
    correlated: tuple[Correlated, ...] = ()

    @classmethod
    def of_unit_size(cls, count: int) -> Self:
        return cls(np.ones(count), np.zeros(count))

    def with_extra(self, extra: Array) -> Self:
        return replace(self, extra=extra)

    def __getstate__(self) -> dict[str, Any]:
        """The core's whiteners cannot be pickled, and are made again when needed."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @cached_property
    def _whiteners(self) -> list[tuple[Correlated, Whitener]]:
        return [
            (own, own.model.whiteners(own.records)(self.extra[own.members] * own.units**2))
            for own in self.correlated
        ]

    @cached_property
    def _places(self) -> list[Indices]:
        """For each correlated set, each value's place among its members, or -1."""
        places = np.full((len(self.correlated), len(self.white)), -1)
        for row, own in zip(places, self.correlated, strict=True):
            row[own.members] = np.arange(len(own.members))
        return list(places)

    def colour(self, white: Array) -> Array:
        """Columns of noise, from columns of independent values."""
        found = np.asfortranarray(white * np.sqrt(self.white + self.extra)[:, None])
        for own, whitener in self._whiteners:
            columns = [whitener.colour(column) / own.units for column in white[own.members].T]
            found[own.members] = np.transpose(columns)
        return found

    def times(self, values: Array) -> Array:
        """The product with the covariance."""
        found = values * (self.white + self.extra)
        for own, whitener in self._whiteners:
            half = whitener.colour_transposed(values[own.members] / own.units)
            found[own.members] = whitener.colour(half) / own.units
        return found

    def among(self, rows: Indices, white: Array | None = None) -> Array:
        """The covariance of a few values; with `white`, for that white noise in place of theirs."""
        matrix = np.diag(self.white[rows] + self.extra[rows] if white is None else white).T
        for own, places in zip(self.correlated, self._places, strict=True):
            inside = np.flatnonzero(places[rows] >= 0)
            if len(inside) == len(rows):
                matrix += own.among(places[rows], places[rows])
            elif len(inside):
                matrix[np.ix_(inside, inside)] += own.among(*[places[rows[inside]]] * 2)
        return matrix

    def added_to_all(self, matrix: Array) -> Array:
        """The matrix plus the covariance of all the values, in place."""
        matrix[np.diag_indices(len(matrix))] += self.white + self.extra
        for own in self.correlated:
            records, members = own.records, own.members
            # Only values of one track are correlated.
            labels = np.append(0, np.cumsum(np.diff(records.track) | np.diff(records.chunk) != 0))
            labels *= not own.model.in_one_piece
            for rows in blocks(len(members), 256):
                near = slice(*np.searchsorted(labels, [labels[rows][0], labels[rows][-1] + 1]))
                matrix[np.ix_(members[rows], members[near])] += own.among(rows, near)
        return matrix
