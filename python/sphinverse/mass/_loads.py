"""Covariances of the water in a basin, around it and far away, as local functions see them.

Each kernel is that of the functions' coefficients and then of three sums over the water: the mass
in the basin, what its plain integral over the harmonics loses, and what that gains from outside.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from .._bases.slepian import SlepianBasis
from .._fields.harmonic_model import HarmonicModel
from .._fields.ordering import ROWS_PER_TILE, halves, spatial_order
from .._geometry.points import Points, frame_axes
from .._geometry.regions import Region
from .._linalg.dense import product
from .._support.arrays import Array, Mask
from .._support.coefficients import degree_of, flat_degrees
from .._support.runtime import require_memory

SUMS = 3
# Lengths are in half wavelengths of the highest degree.
_SPACING, _RIM, _SMOOTH = 0.4, 0.8, (1.5, 5.0)
_FEWEST_CELLS, _MOST_PATCHES = 100, 32
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True)
class Cells:
    """Even points in the basin and its neighbourhood, on the unit sphere."""

    xyz: Array
    areas: Array
    inside: Mask

    @classmethod
    def of(cls, basin: Region, neighbourhood: Region, spacing: float) -> Self:
        inner = _lattice(basin, min(spacing**2, basin.area / _FEWEST_CELLS))
        outer = _lattice(neighbourhood, spacing**2)
        outer = outer[~basin.contains(Points.from_cartesian(outer))]
        inside = np.arange(len(inner) + len(outer)) < len(inner)
        areas = np.where(inside, basin.area / len(inner), spacing**2)
        return cls(np.vstack([inner, outer]), areas, inside)


def _lattice(region: Region, area: float) -> Array:
    """A Fibonacci spiral with this area for each point."""
    cap = region.enclosing_cap
    count = np.ceil(cap.area / area)
    require_memory(150 * count, "The cells of this region", "take its distant parts one by one")
    steps = np.arange(count)
    height = np.maximum(1 - (steps + 0.5) * area / (2 * np.pi), -1)
    around = np.sqrt(1 - height**2) * np.exp(1j * _GOLDEN_ANGLE * steps)
    axes = frame_axes(Points(lon=cap.lon, lat=cap.lat, radius=1), "xyz")[0]
    xyz = np.stack([height, around.real, around.imag], axis=1) @ axes.T
    return xyz[region.contains(Points.from_cartesian(xyz))]


def load_kernels(basin: Region, basis: SlepianBasis, functions: Array) -> dict[str, list[Array]]:
    """The kernels of each zone. `functions` holds the flat coefficients of the leading ones."""
    resolution, count = np.pi / basis.degree, functions.shape[1]
    cells = Cells.of(basin, basis.region, _SPACING * resolution)
    points, inside = Points.from_cartesian(cells.xyz).at_radius(1), cells.inside
    blurred = HarmonicModel(basin.indicator(basis.degree), 1).evaluate(points)
    sums = np.stack([inside, inside * (1 - blurred), ~inside * blurred], axis=1)
    rows = np.hstack([basis.design_matrix(points)[:, :count], sums])
    rows *= np.sqrt(cells.areas)[:, None]

    zones: dict[str, Mask] = {}
    for name, side in (("basin", inside), ("neighbours", ~inside)):
        # Whose the water is can only be in doubt near the outline, so the rims are zones too.
        rim = KDTree(cells.xyz[~side]).query(cells.xyz)[0] < _RIM * resolution
        zones |= {name: side & ~rim, f"rim of {name}": side & rim}
    kernels: dict[str, list[Array]] = {"across": []}
    largest = max(ROWS_PER_TILE, len(rows) // _MOST_PATCHES)
    for zone, chosen in zones.items():
        members = np.flatnonzero(chosen)[spatial_order(cells.xyz[chosen])]
        patches = [rows[members[piece]] for piece in halves(len(members), largest)]
        kernels[zone] = [product(patch.T, patch) for patch in patches if len(patch)]
    for width in _SMOOTH:
        bumps = _bumps(cells, width * resolution)
        parts = {zone: product(rows[chosen].T, bumps[chosen]) for zone, chosen in zones.items()}
        within = parts["basin"] + parts["rim of basin"]
        across = within + parts["neighbours"] + parts["rim of neighbours"]
        for zone, part in [*parts.items(), ("basin", within), ("across", across)]:
            kernels[zone].append(product(part, part.T))
    outside = 1 - np.minimum(basis.eigenvalues[:count], 1)
    red = functions * outside / (flat_degrees(degree_of(functions[:, 0]))[:, None] + 1)
    far = np.diag(outside), product(red.T, red) * basis.degree**2 / 4
    kernels["far"] = [np.pad(kernel, (0, SUMS)) for kernel in far]
    return kernels


def _bumps(cells: Cells, width: float) -> Array:
    """Gaussians whose random sum is a smooth field, with the power of a white one at long waves."""
    _, first, box = np.unique(
        np.round(cells.xyz / (width / 2)), axis=0, return_index=True, return_inverse=True
    )
    shares = np.bincount(box.ravel(), cells.areas)
    bumps = np.exp((product(cells.xyz, cells.xyz[first].T) - 1) * (2 / width**2))
    return bumps * np.sqrt(np.outer(cells.areas, shares)) / (np.pi * width**2)
