"""Growing or shrinking a region by an angle.

Equal discs on closely spaced points of the outline cover a band along it. The band's edge is made
of arcs of their rims, which meet only between neighbours in the points' Delaunay triangulation.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._geometry.latitudes import to_geodetic
from ..._geometry.points import Points
from ..._geometry.regions import Belt, Polygon, Region
from ..._support.arrays import Array, finite_number
from ..._support.runtime import require_memory
from .rings import nested

_SMALLEST, _LARGEST = 1e-3, 89.0
# With discs a fifth of their radius apart, and chords of a fifth of a radian on their rims, the
# edge falls short by 0 to 0.5 %. Discs that are larger by half of that centre the error.
_STEP = 0.2
_OVERSIZE = 1 + _STEP**2 / 16
_COARSEST = 2.0
_BYTES_PER_DISC = 1500


def buffered(region: Region, degrees: float) -> Region:
    """The points within `degrees` of the region; if negative, those that deep inside it."""
    degrees = finite_number(degrees, "buffer")
    if degrees == 0:
        return region
    if not _SMALLEST <= abs(degrees) <= _LARGEST:
        raise ValueError(
            f"buffer is an angle of {_SMALLEST} to {_LARGEST:g} degrees, of either sign, "
            f"not {degrees:g}"
        )
    grows, radius = degrees > 0, np.radians(abs(degrees)) * _OVERSIZE
    centres = _centres(region, abs(degrees))
    if not len(centres):
        return region
    rings: list[Region] = []
    for line in _band_edges(centres, radius):
        points = Points.from_cartesian(line)
        is_speck = np.ptp(line, axis=0).max() < 2e-3 * radius
        if not is_speck and region.contains(points[:1])[0] != grows:
            lat = to_geodetic(points.lat) if region.latitude == "geodetic" else points.lat
            rings.append(
                Polygon(lon=points.lon, lat=lat, edges="geodesic", latitude=region.latitude)
            )
    if not rings:
        if grows:
            return Belt(lat_min=-90, lat_max=90, latitude=region.latitude)
        raise ValueError(f"buffer={degrees:g} leaves nothing of the region")
    result = Region.union(nested(rings, may_overlap=False))
    # The old outline lies inside a grown region and outside a shrunk one.
    return result if result.contains(Points.from_cartesian(centres[:1]))[0] == grows else ~result


def _centres(region: Region, degrees: float) -> Array:
    """Unit vectors along the outline, nudged so that no four lie on one circle."""
    coarse = [line.xyz for line in region.outline(_COARSEST)]
    if not coarse:
        return np.empty((0, 3))
    spacing, radius = min(_STEP * degrees, _COARSEST), np.radians(degrees)
    length = sum(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in coarse)
    require_memory(_BYTES_PER_DISC * length / np.radians(spacing), "The buffer", "make it wider")
    lines = [line.xyz for line in region.outline(spacing)]
    dense = np.concatenate(lines)
    _, distinct = np.unique(np.round(dense / (3e-4 * radius)), axis=0, return_index=True)
    # An islet must keep several discs, for its edge to have corners.
    centres = np.concatenate([dense[distinct], *(line[[0, 0, 0]] for line in lines)])
    centres += 1e-4 * radius * np.random.default_rng(0).uniform(-1, 1, centres.shape)
    return _unit(centres)


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _corners(centres: Array, radius: float) -> tuple[Array, NDArray[np.intp]]:
    """The points where two rims cross and no disc covers, each with its two discs.

    Going anticlockwise, the edge arrives along the first rim and leaves along the second.
    """
    from scipy.spatial import ConvexHull, KDTree

    hull = ConvexHull(centres)
    sides = np.sort(hull.simplices[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
    keys = np.unique(sides[:, 0].astype(np.int64) * len(centres) + sides[:, 1])
    pairs = np.stack(np.divmod(keys, len(centres)), axis=1)
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    half_chord = np.linalg.norm(centres[pairs[:, 1]] - centres[pairs[:, 0]], axis=1) / 2
    close = half_chord < np.sin(radius)
    pairs, half_chord = pairs[close], half_chord[close, None]
    first, second = centres[pairs[:, 0]], centres[pairs[:, 1]]
    aside = np.sqrt(np.sin(radius) ** 2 - half_chord**2)
    right = _unit(np.cross(second - first, first))
    corners = _unit(np.cos(radius) * _unit(first + second) + aside * right)
    nearest = hull.vertices[KDTree(centres[hull.vertices]).query(corners)[1]]
    bare = (nearest[:, None] == pairs).any(axis=1)
    return corners[bare], pairs[bare]


def _band_edges(centres: Array, radius: float) -> Iterator[Array]:
    """The closed lines that bound the union of the discs, as unit vectors."""
    corners, pairs = _corners(centres, radius)
    across = _unit(np.cross(centres, np.eye(3)[np.abs(centres).argmin(axis=1)]))
    axes = np.stack([across, np.cross(centres, across)], axis=1)

    def bearings(discs: NDArray[np.intp]) -> Array:
        x, y = np.einsum("nij,nj->in", axes[discs], corners - centres[discs])
        return np.arctan2(y, x)

    arrival, departure = bearings(pairs[:, 0]), bearings(pairs[:, 1])
    ends: dict[int, list[int]] = {}
    for corner, disc in enumerate(pairs[:, 0].tolist()):
        ends.setdefault(disc, []).append(corner)
    unvisited = set(range(len(corners)))
    while unvisited:
        start = corner = min(unvisited)
        discs, angles = [], []
        while corner in unvisited:
            unvisited.remove(corner)
            disc, leaves = int(pairs[corner, 1]), departure[corner]
            turns = [((arrival[end] - leaves) % (2 * np.pi), end) for end in ends.get(disc, [])]
            turn, corner = min(turns, default=(0.0, -1))
            steps = int(turn / (1.01 * _STEP)) + 1
            discs += [disc] * steps
            angles += [leaves + turn * step / steps for step in range(steps)]
        if corner != start:
            raise ValueError("the buffer's edge does not close; change the buffer very slightly")
        if len(discs) >= 3:
            rim = np.einsum("in,nij->nj", [np.cos(angles), np.sin(angles)], axes[discs])
            yield np.cos(radius) * centres[discs] + np.sin(radius) * rim
