"""The first pass: count the data and check them against the basis, before any heavy work."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..._bases.basis import Basis, Operator
from ..._fields.quantities import QUANTITIES
from ..._geometry.points import unit_vectors
from ..._support.arrays import Array
from ..._support.diagnostics import Advance, warn
from .runners import Piece

_MANY_OUTSIDE = 0.1
_DEFAULT_BLOCKS = 200


@dataclass
class Survey:
    points: int = 0
    values: int = 0
    outside: int = 0
    directions: Array = field(default_factory=lambda: np.zeros(3))
    kinds_of_data: frozenset[tuple[str, bool, bool]] = frozenset()
    """The quantities, each with whether sigma, and whether weights, were given."""

    def __iadd__(self, other: Self) -> Self:
        self.points += other.points
        self.values += other.values
        self.outside += other.outside
        self.directions = self.directions + other.directions
        self.kinds_of_data |= other.kinds_of_data
        return self

    @property
    def sigma_is_stated(self) -> bool:
        return all(stated for _, stated, _ in self.kinds_of_data)

    @property
    def kinds(self) -> set[str]:
        return {kind for name, *_ in self.kinds_of_data if (kind := QUANTITIES[name].kind)}

    @property
    def kind(self) -> str | None:
        return next(iter(self.kinds)) if len(self.kinds) == 1 else None

    @property
    def block_size(self) -> float:
        """Degrees; from the area of the cap whose points have the same mean direction."""
        area = 4 * np.pi * (1 - float(np.linalg.norm(self.directions)) / self.points)
        return float(np.degrees(np.sqrt(max(area, 1e-14) / _DEFAULT_BLOCKS)))

    def report(self) -> None:
        if not self.values:
            raise ValueError("there are no data: the list or iterator is empty")
        if self.outside > _MANY_OUTSIDE * self.points:
            warn(
                f"{self.outside} of {self.points} points lie outside the basis's region, where its "
                "functions cannot follow the data. Select data[region.contains(data.points)], or "
                "enlarge the region"
            )
        if len(self.kinds) > 1:
            warn("magnetic and gravity data are being fitted with one potential; fit them apart")

    def report_unequal_units(self) -> None:
        """For fits that take sigma as it is."""
        unweighted = {
            name for name, stated, weighted in self.kinds_of_data if not (stated or weighted)
        }
        units = {QUANTITIES[name].units for name, *_ in self.kinds_of_data}
        if unweighted and (len(units) > 1 or any(stated for _, stated, _ in self.kinds_of_data)):
            warn(
                f"data of {', '.join(sorted(unweighted))} have no sigma, so they count as having "
                "sigma = 1 beside the other data sets; give every data set a sigma"
            )


def survey(basis: Basis, pieces: Iterable[Piece], advance: Advance) -> Survey:
    total = Survey()
    for data, *_ in pieces:
        Operator(basis).check(data.points)
        inside = len(data) if basis.region is None else basis.region.contains(data.points).sum()
        total += Survey(
            len(data),
            data.count,
            len(data) - int(inside),
            unit_vectors(data.points.lon, data.points.lat).sum(axis=0),
            frozenset({(data.quantity, data.sigma is not None, data.weights is not None)}),
        )
        advance(len(data))
    return total
