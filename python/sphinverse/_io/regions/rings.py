"""From rings drawn on a longitude-latitude map to regions of the sphere."""

from collections.abc import Sequence

import numpy as np

from ..._geometry.points import Points
from ..._geometry.regions import Belt, Polygon, Region
from ..._support.arrays import Array

# Degrees. Map data miss the date line and the poles by rounding, or by a metre on purpose.
_SNAP = 2e-5
_LARGEST_LONGITUDE = 720


def tidied(vertices: Array) -> Array:
    """The vertices without repeats, and exactly on the date line or a pole where nearly so."""
    lon, lat = vertices.T
    valid = (np.abs(lon) <= _LARGEST_LONGITUDE) & (np.abs(lat) <= 90 + _SNAP)
    if not valid.all():
        x, y = vertices[valid.argmin()]
        raise ValueError(
            f"({x:.9g}, {y:.9g}) is not a longitude and a latitude in degrees; are they swapped, "
            "or projected?"
        )
    limits = np.array([180.0, 90.0])
    near = np.abs(np.abs(vertices) - limits) <= _SNAP
    vertices = np.where(near, np.copysign(limits, vertices), vertices)
    return vertices[(vertices != np.roll(vertices, 1, axis=0)).any(axis=1)]


def ring_region(vertices: Array, edges: str) -> Region:
    """The smaller side of a ring, except that a ring which fits on the map is its inside there."""
    vertices = _with_full_turns_divided(vertices) if edges == "straight" else vertices
    lon, lat = vertices.T
    step, rise = np.radians(np.roll(vertices, -1, axis=0) - vertices).T
    on_map = edges == "straight" and np.abs(step).max() <= np.pi
    area = abs(np.sum(step * np.sin(np.radians(lat) + rise / 2) * np.sinc(rise / (2 * np.pi))))
    if on_map and abs(area - 4 * np.pi) < 1e-12:
        return Belt(lat_min=-90, lat_max=90)
    polygon = Polygon(lon=lon, lat=lat, edges=edges)
    if on_map and area > 2 * np.pi - 1e-9 and not polygon.contains(_inner_point(vertices))[0]:
        return ~polygon
    return polygon


def longest_wrapped_edge(vertices: Array) -> float:
    """The degrees of longitude of the longest edge that leaves the map to go the shorter way."""
    lon, lat = vertices.T
    span = np.abs(np.roll(lon, -1) - lon)
    along_pole = (np.abs(lat) == 90) & (np.roll(lat, -1) == lat)
    return float(np.max(360 - span[(span > 180) & ~along_pole], initial=0))


def _with_full_turns_divided(vertices: Array) -> Array:
    """An edge from -180 to 180 goes round the globe if it is the top or bottom of a cut ring.

    Otherwise it only joins the two ends of a line around a pole.
    """
    before, end, after = (np.roll(vertices, shift, axis=0) for shift in (1, -1, -2))
    full = np.flatnonzero(
        (np.abs(end[:, 0] - vertices[:, 0]) == 360)
        & (before[:, 0] == vertices[:, 0])
        & (after[:, 0] == end[:, 0])
        & ((before[:, 1] - vertices[:, 1]) * (after[:, 1] - end[:, 1]) > 0)
    )
    quarters = np.array([0.25, 0.5, 0.75])[:, None]
    added = vertices[full, None] + quarters * (end - vertices)[full, None]
    return np.insert(vertices, np.repeat(full + 1, 3), added.reshape(-1, 2), axis=0)


def _inner_point(vertices: Array) -> Points:
    """Midway between the first two edges that a parallel meets on the map."""
    levels = np.unique(vertices[:, 1])
    widest = np.diff(levels).argmax()
    lat = levels[widest : widest + 2].mean()
    (x0, y0), (x1, y1) = vertices.T, np.roll(vertices, -1, axis=0).T
    met = (y0 < lat) != (y1 < lat)
    crossings = np.sort(x0[met] + (lat - y0[met]) / (y1 - y0)[met] * (x1 - x0)[met])
    return Points(lon=crossings[:2].mean(), lat=lat, radius=1)


def with_holes(outer: Region, holes: Sequence[Region]) -> Region:
    if holes and isinstance(outer, Polygon):
        return Polygon(lon=outer.lon, lat=outer.lat, holes=holes, edges=outer.edges)
    return outer - Region.union(holes) if holes else outer


def nested(rings: Sequence[Region], *, may_overlap: bool) -> list[Region]:
    """The outer rings with their holes: a ring is a hole if the next around it is an outer ring."""
    if len(rings) < 2:
        return list(rings)
    rings = sorted(rings, key=lambda ring: -ring.area)
    probes = Points.from_cartesian([ring.random_points(1, rng=0).xyz[0] for ring in rings])
    parents = [-1] * len(rings)
    for outer, ring in enumerate(rings[:-1]):
        for inner in outer + 1 + np.flatnonzero(ring.contains(probes)[outer + 1 :]):
            area = rings[inner].area
            if area > (1 - 1e-9) * ring.area:
                continue
            if not may_overlap or (rings[inner] - ring).area < 1e-6 * area:
                parents[inner] = outer
    holes: dict[int, list[Region]] = {}
    for index, parent in enumerate(parents):
        if parent in holes:
            holes[parent].append(rings[index])
        else:
            holes[index] = []
    return [with_holes(rings[index], inside) for index, inside in holes.items()]
