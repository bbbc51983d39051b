"""The noise of values that are sorted by place, and each divided by its white noise."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._support.arrays import Array, Indices, blocks
from .series import Records
from .whitening import NoiseModel, Whitener

_ROWS_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Correlated:
    """One data set whose noise is not white. The arrays are in the order of its tracks."""

    model: NoiseModel
    members: Indices
    records: Records
    units: Array
    """What each value over sigma was divided by."""

    def add_to(self, matrix: Array, rows: Indices, places: Indices) -> None:
        """Adds the covariance, without its white part, of the members at these rising places."""
        records, units = self.records[places], self.units[places]
        # Only values of one track are correlated.
        labels = np.append(0, np.cumsum(np.diff(records.track) | np.diff(records.chunk) != 0))
        labels *= not self.model.in_one_piece
        for own in blocks(len(rows), _ROWS_AT_ONCE):
            near = slice(*np.searchsorted(labels, [labels[own][0], labels[own][-1] + 1]))
            block = self.model.correlated(records[own], records[near])
            matrix[np.ix_(rows[own], rows[near])] += block / np.outer(units[own], units[near])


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

    def added_to(
        self, matrix: Array, rows: Indices | slice = slice(None), white: Array | None = None
    ) -> Array:
        """The matrix plus the covariance of these values, in place; with `white`, for that white
        noise in place of theirs.
        """
        own_white = self.white[rows] + self.extra[rows]
        matrix[np.diag_indices(len(matrix))] += own_white if white is None else white
        for own, every in zip(self.correlated, self._places, strict=True):
            order = np.argsort(places := every[rows])
            order = order[places[order] >= 0]
            own.add_to(matrix, order, places[order])
        return matrix
