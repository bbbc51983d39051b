"""Rectangles in longitude and latitude."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._geometry.regions import Region
from ..._support.arrays import Array, finite_array
from .surface import Surface

_NEAR_POLE = 90 - 1e-6
# A gap in longitude narrower than this lies between two points of one line.
_SMALLEST_GAP = 20.0


class Bounds(NamedTuple):
    """A box in degrees, with west < east <= west + 360: across the date line `east` passes 180."""

    west: float
    east: float
    south: float
    north: float

    def padded(self, fraction: float) -> "Bounds":
        width, height = self.east - self.west, self.north - self.south
        margin = fraction * max(width, height) or 1.0
        sideways = min(margin, (360 - width) / 2)
        south, north = max(self.south - margin, -90), min(self.north + margin, 90)
        return Bounds(self.west - sideways, self.east + sideways, south, north)


GLOBE = Bounds(-180.0, 180.0, -90.0, 90.0)


def checked_bounds(bounds: ArrayLike) -> Bounds:
    values = finite_array(bounds, "bounds")
    if values.shape == (4,):
        west, east, south, north = values.tolist()
        east += 360 * (east < west)
        if 0 < east - west <= 360 and -90 <= south < north <= 90:
            return Bounds(west, east, south, north)
    raise ValueError(f"bounds must be (west, east, south, north) in degrees, not {bounds!r}")


def bounds_of_points(lon: Array, lat: Array) -> Bounds:
    """Longitudes span the circle without its widest gap."""
    around = np.sort((lon[np.abs(lat) < _NEAR_POLE] + 180) % 360 - 180)
    south, north = float(lat.min()), float(lat.max())
    gaps = np.diff(around, append=around[:1] + 360)
    if not len(gaps) or gaps.max() < _SMALLEST_GAP:
        return GLOBE._replace(south=south, north=north)
    widest = int(np.argmax(gaps))
    west, east = around[(widest + 1) % len(around)], around[widest]
    return Bounds(float(west), float(east + 360 * (east < west)), south, north)


def bounds_of_region(region: Region, level: Surface | None = None) -> Bounds:
    """The box around a region, in the latitudes of `level` or else in the region's own."""
    lines = region.outline(0.1)
    if not lines:
        return GLOBE
    lon, lat = np.concatenate([[line.lon, line.lat] for line in lines], axis=1)
    bounds = bounds_of_points(lon, (level or Surface.of_region(region)).from_geocentric(lat))
    ring = np.arange(0.5, 360, 10)
    for side, pole in (("south", -90.0), ("north", 90.0)):
        if region.contains(lon=ring, lat=np.sign(pole) * _NEAR_POLE).all():
            bounds = bounds._replace(west=-180.0, east=180.0, **{side: pole})
    return bounds
