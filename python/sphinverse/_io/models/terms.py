"""Degrees and orders: checking that a file lists each once, and arranging its values by them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Array, Mask
from ..._support.runtime import require_memory
from .source import CUT_SHORT, Source

LARGEST_DEGREE = 1_000_000
_TABLE_COPIES = 4


@dataclass(frozen=True)
class Terms:
    """The degree and order of some rows. Where orders are signed, a negative one marks a sine."""

    source: Source
    rows: NDArray[np.intp]
    l: NDArray[np.intp]
    m: NDArray[np.intp]

    @classmethod
    def of(
        cls,
        source: Source,
        rows: Sequence[int],
        pairs: Array,
        *,
        field: int = 0,
        degree: int | None = None,
        signed: bool = False,
    ) -> Self:
        """Take degrees and orders from `pairs`, read from `field` on; `degree` is the header's."""
        if not len(rows):
            raise source.error(f"there are no coefficients: {CUT_SHORT}")
        l, m = pairs[:, 0], pairs[:, 1]
        highest = LARGEST_DEGREE if degree is None else min(degree, LARGEST_DEGREE)
        bad_degree = (l % 1 != 0) | (l < 0) | (l > highest)
        bad_order = (m % 1 != 0) | (np.abs(m) > l) | ((m < 0) & (not signed))
        if (bad_degree | bad_order).any():
            i = int(np.argmax(bad_degree | bad_order))
            if bad_degree[i]:
                problem = f"the degree must be a whole number from 0 to {highest}, not {l[i]:g}"
                raise source.error(problem, rows[i], field)
            raise source.error(f"degree {l[i]:g} has no order {m[i]:g}", rows[i], field + 1)
        return cls(source, np.asarray(rows), l.astype(np.intp), m.astype(np.intp))

    def __getitem__(self, chosen: Mask | NDArray[np.intp]) -> Self:
        return type(self)(self.source, self.rows[chosen], self.l[chosen], self.m[chosen])

    @property
    def degree(self) -> int:
        return int(self.l.max())

    @property
    def min_degree(self) -> int:
        return int(self.l.min())

    @property
    def keys(self) -> NDArray[np.intp]:
        """A number for each degree and order, which sorts by both."""
        return self.l * self.l + self.l + self.m

    def distinct(self) -> Self:
        return self[np.unique(self.keys, return_index=True)[1]]

    def require_distinct(self) -> None:
        ordered = self[np.argsort(self.keys, kind="stable")]
        for i in np.flatnonzero(np.diff(ordered.keys) == 0)[:1]:
            raise self.source.error(
                f"degree {ordered.l[i]}, order {ordered.m[i]} was already given on line "
                f"{ordered.rows[i] + 1}; keep one of the two",
                ordered.rows[i + 1],
            )

    def require_complete(
        self, min_degree: int, degree: int, order: int | None = None, *, signed: bool = False
    ) -> None:
        """Every term of these degrees, up to `order`, is there once.

        Nothing of the size that the header claims is allocated.
        """
        self.require_distinct()
        if self.source.allow_missing or degree < min_degree:
            return
        order = min(degree if order is None else order, LARGEST_DEGREE)
        found = self[(self.l >= min_degree) & (np.abs(self.m) <= order)].distinct()
        ends_degree = found.m == np.minimum(found.l, order)
        next_l = np.append(min(min_degree, LARGEST_DEGREE + 1), found.l + ends_degree)
        first_m = -np.minimum(next_l, order) * signed
        next_m = np.where(np.append(True, ends_degree), first_m, np.append(0, found.m + 1))
        differs = (next_l[:-1] != found.l) | (next_m[:-1] != found.m)
        gap = int(np.argmax(np.append(differs, True)))
        if int(next_l[gap]) <= degree:
            raise self.source.error(
                f"degree {next_l[gap]}, order {next_m[gap]} is missing from a model of degree "
                f"{degree}: {CUT_SHORT}. Pass allow_missing=True if it leaves out zeros",
                found.rows[gap - 1] if gap else self.rows[0],
            )

    def table(self, values: Array, degree: int | None = None) -> Array:
        """Shape (2, L+1, L+1), from a cosine and a sine per row, or one value per signed order.

        Rows of the same term add up.
        """
        table = empty_table(self.degree if degree is None else degree)
        if values.ndim == 1:
            np.add.at(table, ((self.m < 0).astype(np.intp), self.l, np.abs(self.m)), values)
        else:
            np.add.at(table[0], (self.l, self.m), values[:, 0])
            np.add.at(table[1], (self.l, self.m), values[:, 1])
        return table


def negate_repeated_orders(numbers: Array) -> None:
    """Older files repeat the order for h, where newer ones negate it. Rows start with n and m."""
    if len(numbers) and (numbers[:, 1] >= 0).all():
        repeats = np.append(False, (numbers[1:, :2] == numbers[:-1, :2]).all(axis=1))
        numbers[repeats, 1] *= -1


def empty_table(degree: int) -> Array:
    size = _TABLE_COPIES * 16.0 * (degree + 1) ** 2
    require_memory(size, f"A model of degree {degree}", "use a file of lower degree")
    return np.zeros((2, degree + 1, degree + 1))
