"""Square roots R of a covariance R Rᵀ: plain matrices, blocks of equal order, or a survey."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from .._linalg.dense import product
from .._support.arrays import Array, Indices
from .surveys.errors import SurveyRoot

# The draws change a functional's variance once their evidence exceeds this many squared errors.
_CONVINCING = 4.0


def members_by_order(orders: Indices) -> list[list[Indices]]:
    """For each order from 0, the places of its cosines and of any sines (negative orders)."""
    return [
        [np.flatnonzero(orders == signed) for signed in sorted({order, -order}, reverse=True)]
        for order in range(int(orders.max()) + 1)
    ]


@dataclass(frozen=True, eq=False)
class OrderRoot:
    """R = [blocks, extras]: a square block for each order, and a few columns for what they miss.

    Each column of `controls` is a draw from the blocks alone. With that of `extras` it makes a
    draw from the true distribution. Both are divided by the square root of their number.
    """

    orders: Indices
    blocks: tuple[Array, ...]
    controls: Array
    extras: Array

    @classmethod
    def of_blocks(cls, orders: Indices, blocks: list[Array]) -> Self:
        return cls(orders, tuple(blocks), *np.empty((2, len(orders), 0)))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self) + self.extras.shape[1]

    def __len__(self) -> int:
        return len(self.orders)

    def __mul__(self, factor: float) -> Self:
        return self.scaled(np.full(len(self), factor))

    def scaled(self, factors: Array) -> Self:
        """Each row times its factor, which a cosine shares with its sine."""
        pairs = zip(self.members, self.blocks, strict=True)
        return replace(
            self,
            blocks=tuple(block * factors[sides[0], None] for sides, block in pairs),
            controls=self.controls * factors[:, None],
            extras=self.extras * factors[:, None],
        )

    @cached_property
    def members(self) -> list[list[Indices]]:
        return members_by_order(self.orders)

    def _each(self) -> Iterator[tuple[Indices, Array]]:
        for sides, block in zip(self.members, self.blocks, strict=True):
            yield from ((members, block) for members in sides)

    def times(self, columns: Array) -> Array:
        total = product(self.extras, columns[len(self) :])
        for members, block in self._each():
            total[members] += product(block, columns[members])
        return total

    def transposed_times(self, columns: Array) -> Array:
        total = np.empty((self.shape[1], *columns.shape[1:]))
        for members, block in self._each():
            own = columns[members]
            total[members] = product(own.T, block).T if own.ndim > 1 else product(block.T, own)
        total[len(self) :] = product(self.extras.T, columns)
        return total

    def mean_squares(self, rows: Array) -> Array:
        """Where the true draws are steadily larger or smaller than their controls, the blocks'
        variance follows them. What remains of their difference adds to it.
        """
        squares = sum(_squares(product(rows[:, members], block)) for members, block in self._each())
        if not (count := self.extras.shape[1]):
            return np.asarray(squares)
        controls, extras = product(rows, self.controls), product(rows, self.extras)
        size = np.maximum(_squares(controls), np.finfo(float).tiny)
        slope = np.einsum("ij,ij->i", controls, extras) / size
        explained = slope**2 * size
        chance = _CONVINCING * np.maximum(_squares(extras) - explained, 0) / (count - 1)
        slope *= np.divide(explained, explained + chance, out=0 * size, where=explained > 0)
        return (1 + slope) ** 2 * squares + _squares(extras - slope[:, None] * controls)


Root: TypeAlias = Array | OrderRoot | SurveyRoot


def as_given(root: Root) -> Root:
    """With `partial`, for where a root is made on demand."""
    return root


def times(root: Root, columns: Array) -> Array:
    """R columns."""
    return product(root, columns) if isinstance(root, np.ndarray) else root.times(columns)


def transposed_times(root: Root, columns: Array) -> Array:
    """Rᵀ columns."""
    if isinstance(root, OrderRoot):
        return root.transposed_times(columns)
    return product(as_matrix(root).T, columns)


def mean_squares(rows: Array, root: Root) -> Array:
    """The variance of each row's product with the coefficients."""
    if isinstance(root, OrderRoot):
        return root.mean_squares(rows)
    return _squares(product(rows, as_matrix(root)))


def as_matrix(root: Root) -> Array:
    if isinstance(root, SurveyRoot):
        return root.matrix
    return root.times(np.eye(root.shape[1])) if isinstance(root, OrderRoot) else root


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)
