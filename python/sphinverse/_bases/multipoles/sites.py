"""Where the data are: their distinct directions, spacing and extent."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from ..._fields.observations import Observations, observation_list
from ..._geometry.points import Points, frame_axes
from ..._geometry.regions import Polygon, Region
from ..._support.arrays import Array
from ..._support.constants import GEOMAGNETIC_RADIUS, LOWEST_EARTH_ORBIT, NEAR_EARTH

Data: TypeAlias = Observations | Points | Sequence[Observations | Points]

# Directions closer than this, in radians, are one site.
SAME_SITE = 1e-9
_NEIGHBOURS = 6
_MOST_NEIGHBOURS = 2000
# Neighbours cover an area, not a line, once their narrower spread is this share of their wider one.
_LEAST_ROUNDNESS = 0.3
_WIDEST_HULL = np.radians(70)


def data_sets(data: Data) -> list[Observations | Points]:
    listed: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if observed := [entry for entry in listed if not isinstance(entry, Points)]:
        observation_list(observed, ", Points")
    return listed


@dataclass(frozen=True)
class Sites:
    directions: Array
    radius: Array
    """The lowest at each site."""
    values: int
    """How many were measured in all."""

    @classmethod
    def of(cls, data: Data) -> Self:
        places, values = [np.empty((0, 3))], 0
        for entry in data_sets(data):
            if isinstance(entry, Points):
                places.append(entry.xyz)
                values += len(entry)
            else:
                missing = np.isnan(entry.values).reshape(len(entry), -1).all(axis=1)
                places.append(entry.points.xyz[~missing])
                values += entry.count
        if not values:
            raise ValueError("there are no data")
        xyz = np.concatenate(places)
        radius = np.linalg.norm(xyz, axis=1)
        return cls(xyz / radius[:, None], radius, values).thinned(SAME_SITE)

    def thinned(self, angle: float) -> Self:
        """The lowest site in each cube of this side, with neighbours close in the sequence."""
        cells = np.round(self.directions / angle)
        order = np.lexsort((self.radius, *cells.T))
        kept = order[np.append(True, np.diff(cells[order], axis=0).any(axis=1))]
        return type(self)(self.directions[kept], self.radius[kept], self.values)

    @property
    def in_earth_orbit(self) -> bool:
        return bool(LOWEST_EARTH_ORBIT < self.radius.min() < NEAR_EARTH[1])

    @property
    def ground(self) -> float | None:
        """The radius of the surface below satellite data, if it is plain which."""
        return GEOMAGNETIC_RADIUS if self.in_earth_orbit else None

    @property
    def centre(self) -> Array:
        total = self.directions.sum(axis=0)
        return total / np.linalg.norm(total) if total.any() else self.directions[0]

    @property
    def extent(self) -> float:
        """The greatest angle from the centre, in radians."""
        chord = np.linalg.norm(self.directions - self.centre, axis=1).max()
        return float(2 * np.arcsin(min(chord / 2, 1)))

    def hull(self, margin: float) -> Region | None:
        """A convex polygon at least `margin` radians around the sites, unless they are global."""
        from scipy.spatial import ConvexHull

        if self.extent + 2 * margin > _WIDEST_HULL:
            return None
        axes = frame_axes(Points.from_cartesian(self.centre), "xyz")[0].T
        local = self.directions @ axes.T
        # Great circles are straight in this projection.
        flat = local[:, 1:] / local[:, :1]
        shifts = margin * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        padded = (flat[:, None] + shifts / local[:, :1, None] ** 2).reshape(-1, 2)
        corners = padded[ConvexHull(padded).vertices]
        ring = Points.from_cartesian(axes[0] + corners @ axes[1:])
        return Polygon(lon=ring.lon, lat=ring.lat, edges="geodesic")


def typical_spacing(directions: Array) -> float:
    """The side of the median area per direction, in radians; 1 if they all coincide."""
    from scipy.spatial import KDTree

    count = min(_NEIGHBOURS, len(directions) - 1)
    sample = directions[:: 1 + len(directions) // 5000]
    distance = np.median(KDTree(directions).query(sample, [count + 1])[0])
    return float(distance * np.sqrt(np.pi / count)) if distance > 0 else 1.0


def coverage_spacing(directions: Array) -> float:
    """As `typical_spacing`, but for sites along tracks about the distance between the tracks."""
    from scipy.spatial import KDTree

    tree, sample = KDTree(directions), directions[:: 1 + len(directions) // 300]
    count = _NEIGHBOURS
    while count < min(len(directions) // 2, _MOST_NEIGHBOURS):
        distance, index = tree.query(sample, count + 1)
        offsets = directions[index] - directions[index].mean(axis=1, keepdims=True)
        spreads = np.linalg.svd(offsets, compute_uv=False)
        if np.median(spreads[:, 1] - _LEAST_ROUNDNESS * spreads[:, 0]) > 0:
            if count == _NEIGHBOURS:
                break
            return float(np.median(distance[:, -1]) * np.sqrt(np.pi / _NEIGHBOURS))
        count += count // 3
    return typical_spacing(directions)
