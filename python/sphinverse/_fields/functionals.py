"""Measurements as weighted sums over the jet of a potential.

A jet lists the potential and its derivatives along up (r), south (t) and east (p), in metres:
V; V_r, V_t, V_p; V_rr, V_rt, V_rp, V_tt, V_tp, V_pp. Orders 0, 1 and 2 have 1, 4 and 10 entries.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import geometry
from .._geometry.points import Points, joined_points, native_points
from .._support.arrays import Array, Indices, Mask
from .._support.times import Times, as_decimal_years

JET_WIDTHS = (1, 4, 10)


@dataclass(frozen=True)
class Functionals:
    """`weights[i, c]` turns the jet at point i into component c.

    Flat values and design rows go by component, then by point: number c * len(points) + i.
    """

    points: Points
    weights: Array
    time: Times | None = None
    """Of each point."""
    derivative: int = 0
    """1 for the change in a year."""

    @property
    def order(self) -> int:
        return JET_WIDTHS.index(self.weights.shape[2])

    @cached_property
    def lowest_order(self) -> int:
        """The order of the lowest derivative that has any weight."""
        used = (k for k in range(self.order) if self.weights[:, :, : JET_WIDTHS[k]].any())
        return next(used, self.order)

    @property
    def components(self) -> int:
        return self.weights.shape[1]

    @property
    def size(self) -> int:
        return len(self.points) * self.components

    @cached_property
    def native(self) -> geometry.Functionals:
        flat = self.weights.reshape(len(self.points), self.components * JET_WIDTHS[self.order])
        return geometry.Functionals(native_points(self.points), self.order, flat)

    def __getstate__(self) -> dict[str, Any]:
        """The core's copy cannot be pickled, and is made again when needed."""
        return {name: value for name, value in vars(self).items() if name != "native"}

    def cartesian_weights(self) -> Array:
        """The weights for jets along x, y and z, in the same shape and order."""
        return self.native.cartesian_weights().reshape(self.weights.shape)

    def scaled(self, factors: Array) -> "Functionals":
        """Each functional times its entry in the flat `factors`."""
        return replace(self, weights=self.weights * self.unflatten(factors)[:, :, None])

    def apply(self, jets: Array) -> Array:
        """The flat values for one jet per point."""
        return np.einsum("icj,ij->ci", self.weights, jets).ravel()

    def combine(self, values: Array) -> Array:
        """The transpose of `apply`: weights on the jet at each point."""
        return np.einsum("icj,ic->ij", self.weights, self.unflatten(values))

    def unflatten(self, values: NDArray[Any]) -> NDArray[Any]:
        """Flat values or rows, with the first axis split into (points, components)."""
        return values.reshape(self.components, len(self.points), *values.shape[1:]).swapaxes(0, 1)

    def select(self, rows: Mask) -> "Functionals":
        """The functionals that the flat mask marks, each as the only one at its point."""
        component, point = np.divmod(np.flatnonzero(rows), len(self.points))
        return self.single(point, component)

    def single(self, point: Indices, component: Indices) -> "Functionals":
        """Keep only the given points, and only the given functional at each."""
        return self._at(point, self.weights[point, component][:, None])

    def __getitem__(self, index: Any) -> "Functionals":
        return self._at(index, self.weights[index])

    def _at(self, index: Any, weights: Array) -> "Functionals":
        time = None if self.time is None else self.time[index]
        return Functionals(self.points[index], weights, time, self.derivative)


def joined_functionals(parts: Sequence[Functionals]) -> Functionals:
    """Join functionals that have the same number of components. Their orders may differ."""
    width = max(part.weights.shape[2] for part in parts)
    padded = [np.pad(p.weights, ((0, 0), (0, 0), (0, width - p.weights.shape[2]))) for p in parts]
    times = [part.time for part in parts if part.time is not None]
    if len({time.dtype.kind for time in times}) > 1:
        times = list(map(as_decimal_years, times))
    time = np.concatenate(times) if len(times) == len(parts) else None
    return Functionals(joined_points([p.points for p in parts]), np.concatenate(padded), time)
