"""From rings drawn on a longitude-latitude map to regions of the sphere."""

from collections.abc import Sequence

import numpy as np

from ..._geometry.points import Points
from ..._geometry.regions import Belt, Loops, Polygon, Region, looped_polygon, loops_of
from ..._support.arrays import Array
from ..._support.runtime import require_memory

# Degrees. Map data miss the date line and the poles by rounding, or by a metre on purpose.
_SNAP = 2e-5
_LARGEST_LONGITUDE = 720
_DEGREES_PER_PIECE, _BYTES_PER_PIECE, _FEW_PIECES = 2, 1000.0, 10_000
# Among points in no order, about one pair of edges in five crosses.
_SAMPLED_EDGES, _MOST_CROSSING_PAIRS = 200, 0.005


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


def require_drawable(vertices: Array) -> None:
    """Refuses what would take hours to trace: points in no order, such as a table of stations."""
    steps = (np.roll(vertices, -1, axis=0) - vertices + 180) % 360 - 180
    pieces = len(vertices) + np.abs(steps).sum() / _DEGREES_PER_PIECE
    if pieces > _FEW_PIECES:
        require_memory(_BYTES_PER_PIECE * pieces, "The outline", "simplify it")
    if len(vertices) < 2 * _SAMPLED_EDGES:
        return
    chosen = np.random.default_rng(0).choice(len(vertices), _SAMPLED_EDGES, replace=False)
    start, step = vertices[chosen] @ [1, 1j], steps[chosen] @ [1, 1j]
    apart = start - start[:, None]
    apart += (apart.real + 180) % 360 - 180 - apart.real
    sides = [(step.conj()[:, None] * end).imag for end in (apart, apart + step)]
    straddles = sides[0] * sides[1] < -1e-18
    if np.mean(straddles & straddles.T) > _MOST_CROSSING_PAIRS:
        raise ValueError(
            "the polygon is self-crossing all over. Give the vertices in order along the outline"
        )


def ring_region(vertices: Array, edges: str, latitude: str) -> tuple[Region, Loops]:
    """The smaller side of a ring, except that a ring which fits on the map is its inside there."""
    lon, lat = vertices.T
    step, rise = np.radians(np.roll(vertices, -1, axis=0) - vertices).T
    on_map = edges == "straight" and np.abs(step).max() <= np.pi
    area = abs(np.sum(step * np.sin(np.radians(lat) + rise / 2) * np.sinc(rise / (2 * np.pi))))
    if on_map and abs(area - 4 * np.pi) < 1e-12:
        return Belt(lat_min=-90, lat_max=90, latitude=latitude), Loops(0, 0, 0)
    polygon = looped_polygon(lon, lat, (), edges, latitude)
    if on_map and area > 2 * np.pi - 1e-9:
        x, y = _inner_point(vertices)
        if not polygon.contains(lon=x, lat=y)[0]:
            return ~polygon, loops_of(polygon)
    return polygon, loops_of(polygon)


def _inner_point(vertices: Array) -> tuple[float, float]:
    """Midway between the first two edges that a parallel meets on the map."""
    levels = np.unique(vertices[:, 1])
    widest = np.diff(levels).argmax()
    lat = levels[widest : widest + 2].mean()
    (x0, y0), (x1, y1) = vertices.T, np.roll(vertices, -1, axis=0).T
    met = (y0 < lat) != (y1 < lat)
    crossings = np.sort(x0[met] + (lat - y0[met]) / (y1 - y0)[met] * (x1 - x0)[met])
    return crossings[:2].mean(), lat


def with_holes(outer: Region, holes: Sequence[Region]) -> Region:
    if holes and isinstance(outer, Polygon):
        return looped_polygon(outer.lon, outer.lat, holes, outer.edges, outer.latitude)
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
