"""Sets of multipoles, and their sums at many points by the fast multipole method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core import surveys, wavelets
from ..._fields.functionals import JET_WIDTHS, Functionals
from ..._geometry.points import Points, native_points
from ..._support.arrays import Array, blocks
from ..._support.diagnostics import progress

# With fewer multipoles or points, summing every pair is quicker.
MANY_MULTIPOLES, _MANY_POINTS = 20_000, 1000
# The tolerance of a pair of clusters, as a share of the field's size.
_TOLERANCE = 2e-10
_SAMPLED_POINTS = 32
# Few enough that Ctrl-C does not wait long.
_POINTS_AT_ONCE = 32_768


def terms_at_a_point(size: int) -> int:
    """For `Model._terms`. Fast sums want all the points, which they then take in compact groups."""
    return size if size < MANY_MULTIPOLES else 1


@dataclass(frozen=True, eq=False)
class Layers:
    sets: list[wavelets.Multipoles]
    counts: tuple[int, ...]
    top: float
    """The radius of the highest multipole."""
    coarsest: float
    """The length of the coarsest wavelets, in metres."""

    @cached_property
    def trees(self) -> surveys.MultipoleLayers:
        return surveys.MultipoleLayers(self.sets)

    def jets(self, coefficients: Array, points: Points, order: int) -> Array:
        """Of the sum with these coefficients, by the quicker way."""
        if len(coefficients) < MANY_MULTIPOLES or len(points) < _MANY_POINTS:
            return self.jets_pair_by_pair(coefficients, points, order)
        sample = points[:: len(points) // _SAMPLED_POINTS]
        squares = np.mean(self.jets_pair_by_pair(coefficients, sample, order) ** 2, axis=0)
        # Each order of derivatives is held to its own size.
        firsts = [0, *JET_WIDTHS[:order]]
        sizes, weights = np.sqrt(np.add.reduceat(squares, firsts)), np.zeros(len(squares))
        if not (np.isfinite(sizes) & (sizes > 0)).all():
            return self.jets_pair_by_pair(coefficients, points, order)
        weights[firsts] = 1 / sizes
        jets, nearby = (
            np.empty((len(points), len(weights))),
            surveys.cluster_order(points.xyz, 1024),
        )
        with progress("Summing", len(points)) as advance:
            for block in blocks(len(points), _POINTS_AT_ONCE):
                own = points[nearby[block]]
                bounds = Functionals(own, np.broadcast_to(weights, (len(own), 1, len(weights))))
                fast = surveys.FastSum(self.trees, coefficients, bounds.native, _TOLERANCE)
                jets[nearby[block]] = fast.jets(coefficients)
                advance(len(own))
        return jets

    def jets_pair_by_pair(self, coefficients: Array, points: Points, order: int) -> Array:
        native, parts = native_points(points), np.split(coefficients, np.cumsum(self.counts)[:-1])
        each = zip(self.sets, parts, strict=True)
        return np.sum([own.synthesize(part, native, order) for own, part in each], axis=0)
