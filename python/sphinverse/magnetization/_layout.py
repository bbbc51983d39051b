"""Recognising points that lie on a grid of longitudes and latitudes, in any order."""

from dataclasses import dataclass

import numpy as np

from .._geometry.points import Points
from .._support.arrays import Array, Indices
from ..transforms import Grid

# Degrees within which coordinates count as equal; single precision rounds by less.
_SAME = 5e-5


@dataclass(frozen=True)
class Lattice:
    """Point i lies on row `rows[i]` from the south, and on column `columns[i]`."""

    rows: Indices
    columns: Indices
    areas: Array
    """For each point, in proportion to the solid angle that it stands for."""
    grid: Grid | None
    """Where the points fill a global grid that has transforms."""

    @classmethod
    def of(cls, points: Points) -> "Lattice | None":
        """None for scattered points. A grid may have gaps, or repeat its first longitude."""
        lat, rows = _distinct(points.lat)
        lon, columns = _distinct((points.lon + _SAME) % 360 - _SAME)
        if min(len(lat), len(lon)) < 3 or len(lat) * len(lon) > 4 * len(points):
            return None
        cells = rows * len(lon) + columns
        visits = np.bincount(cells, minlength=len(lat) * len(lon))
        try:
            grid = Grid.from_coordinates(lon=lon, lat=lat)
        except ValueError:
            edges = np.concatenate([[1.5 * lat[0] - lat[1] / 2], (lat[1:] + lat[:-1]) / 2])
            edges = np.append(edges, 1.5 * lat[-1] - lat[-2] / 2).clip(-90, 90)
            bands = np.diff(np.sin(np.radians(edges)))
            return cls(rows, columns, bands[rows] / visits[cells], None)
        areas = grid.weights[rows, columns] / visits[cells]
        return cls(rows, columns, areas, grid if visits.all() else None)

    def gridded(self, values: Array) -> Array:
        """One value or vector for each point, as an array over the grid. Repeats are averaged."""
        shape = (self.rows.max() + 1, self.columns.max() + 1)
        cells = np.ravel_multi_index((self.rows, self.columns), shape)
        sums = [np.bincount(cells, column) for column in values.reshape(len(cells), -1).T]
        means = np.stack(sums, axis=1) / np.bincount(cells)[:, None]
        return means.reshape(shape + values.shape[1:])


def _distinct(angles: Array) -> tuple[Array, Indices]:
    """The ascending distinct values, and which of them each angle is."""
    values, inverse = np.unique(angles, return_inverse=True)
    new = np.diff(values, prepend=-np.inf) > _SAME
    return values[new], (np.cumsum(new) - 1)[inverse]
