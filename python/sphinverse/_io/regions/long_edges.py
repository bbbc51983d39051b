"""Which way an edge goes whose ends are over 180 degrees of longitude apart.

GeoJSON, shapefiles and WKT draw every edge straight across the map, and cut shapes at the date
line. But many files are not cut, and mean such an edge to cross that line, as text and KML do.
"""

import numpy as np

from ..._geometry.regions import LARGEST_LOOPS, NEGLIGIBLE_LOOPS
from ..._support.arrays import Array, Mask
from .rings import ring_region

# The sign of an outer ring's area on the map, in the formats that draw on one.
_OUTER_WINDING = {"GeoJSON": 1, "WKT": 1, "shapefile": -1}
# Degrees. A step across the date line is plain; a stride needs other evidence.
_STEP, _STRIDE = 10.0, 90.0
_SLIVER_WIDTH_OVER_HEIGHT = 1 / 3


class LongEdges:
    """Decides for the rings of one file. `doubts` holds a sentence for each way that was taken."""

    def __init__(self, format: str) -> None:
        self.doubts: dict[str, str] = {}
        self._format, self._winding = format, _OUTER_WINDING.get(format)
        self._across_map: bool | None = None

    def begin_shape(self) -> None:
        """The rings of one shape are read alike, so that its holes stay inside it."""
        self._across_map = None

    def resolved(self, vertices: Array, is_hole: bool) -> Array:
        """The ring, with vertices added to the edges that go the longer way."""
        vertices = _divided(vertices, _full_turns(vertices))
        along_pole = (np.abs(vertices[:, 1]) == 90) & (_steps(vertices)[:, 1] == 0)
        long = _is_long(vertices)
        drawn, long = _divided(vertices, long), long & ~along_pole
        if not long.any():
            return vertices if self._format == "text" else drawn
        span = float(np.abs(_steps(vertices)[long, 0]).min())
        is_valid = self._format != "text" and _is_simple(drawn, NEGLIGIBLE_LOOPS)
        if self._winding and self._across_map is None:
            self._across_map = self._is_drawn(vertices, drawn, 360 - span, is_hole, is_valid)
        if self._across_map:
            self.doubts["longer"] = (
                f"an edge of {span:g} degrees of longitude was taken straight across the map, as "
                f"{self._format} defines it; add a vertex midway to confirm that, or write "
                "longitudes past 180 to cross the date line"
            )
            return drawn
        if is_valid or 360 - span > (_STRIDE if self._format == "text" else _STEP):
            self.doubts["shorter"] = (
                f"an edge of {span:g} degrees of longitude was taken the shorter way, "
                f"{360 - span:g} degrees; add a vertex midway to say which way it goes"
            )
        return vertices

    def _is_drawn(
        self, vertices: Array, drawn: Array, shorter: float, is_hole: bool, is_valid: bool
    ) -> bool:
        """Across the map, unless the ring is no polygon there or only steps over the date line."""
        east = np.cumsum((_steps(vertices)[:, 0] + 180) % 360 - 180)
        circles_pole = abs(east[-1]) > 180
        is_wound_well = is_hole or _signed_area(vertices) * (self._winding or 0) > 0
        if circles_pole:
            crosses = shorter == 0 or (shorter < _STRIDE and not is_wound_well)
        else:
            is_sliver = np.ptp(east) < _SLIVER_WIDTH_OVER_HEIGHT * np.ptp(vertices[:, 1])
            crosses = not is_sliver and shorter < (_STEP if is_wound_well else _STRIDE)
        if is_valid:
            return not crosses or not _is_simple(vertices, LARGEST_LOOPS)
        # A coast that straddles the date line is a long band with small loops on the map.
        could_cross = shorter < _STRIDE and _is_simple(vertices, NEGLIGIBLE_LOOPS)
        return not crosses and not could_cross and _is_simple(drawn, LARGEST_LOOPS)


def _steps(vertices: Array) -> Array:
    return np.roll(vertices, -1, axis=0) - vertices


def _is_long(vertices: Array) -> Mask:
    return np.abs(_steps(vertices)[:, 0]) > 180


def _signed_area(vertices: Array) -> float:
    steps = _steps(vertices)
    return -float(steps[:, 0] @ (vertices[:, 1] + steps[:, 1] / 2))


def _is_simple(vertices: Array, loop_share: float) -> bool:
    try:
        region, loops = ring_region(vertices, "straight", "geocentric")
        return loops.area <= loop_share * region.area
    except ValueError:
        return False


def _full_turns(vertices: Array) -> Mask:
    """An edge from -180 to 180 goes round the globe if it is the top or bottom of a cut ring."""
    steps = _steps(vertices)
    before, after = np.roll(steps, 1, axis=0), np.roll(steps, -1, axis=0)
    are_upright = (before[:, 0] == 0) & (after[:, 0] == 0)
    return (np.abs(steps[:, 0]) == 360) & are_upright & (before[:, 1] * after[:, 1] < 0)


def _divided(vertices: Array, edges: Mask) -> Array:
    """The ring with the chosen edges cut into quarters."""
    quarters = np.array([0.25, 0.5, 0.75])[:, None]
    added = vertices[edges, None] + quarters * _steps(vertices)[edges, None]
    return np.insert(
        vertices, np.repeat(np.flatnonzero(edges) + 1, 3), added.reshape(-1, 2), axis=0
    )
