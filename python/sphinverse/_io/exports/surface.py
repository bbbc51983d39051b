"""Where a grid or a map lies: on a sphere, or at a height above WGS84."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._geometry.latitudes import to_geocentric, to_geodetic
from ..._geometry.points import Points
from ..._geometry.regions import Region
from ..._support.arrays import Array, finite_number, positive_number


@dataclass(frozen=True)
class Surface:
    """`option` is "radius" or "height", as the public functions name it."""

    option: str
    metres: float

    @classmethod
    def of(cls, radius: float | None, height: float | None, default: float | None) -> "Surface":
        """`default` is the radius to take if neither is given."""
        if height is not None:
            if radius is not None:
                raise ValueError("give radius= for a sphere or height= for the ellipsoid, not both")
            return cls("height", finite_number(height, "height"))
        if radius is None and default is None:
            raise ValueError("this model has no reference radius; pass radius= in metres")
        return cls("radius", positive_number(default if radius is None else radius, "radius"))

    @classmethod
    def of_region(cls, region: Region) -> "Surface":
        """One with the kind of latitude that defines the region."""
        return GROUND if region.latitude == "geodetic" else UNIT_SPHERE

    @property
    def is_geodetic(self) -> bool:
        return self.option == "height"

    def points(self, lon: ArrayLike, lat: ArrayLike) -> Points:
        if self.is_geodetic:
            return Points.from_geodetic(lon=lon, lat=lat, height=self.metres)
        return Points(lon=lon, lat=lat, radius=self.metres)

    def to_geocentric(self, lat: ArrayLike) -> Array:
        """The latitudes of the directions to this surface's own latitudes."""
        return to_geocentric(lat, self.metres) if self.is_geodetic else np.asarray(lat)

    def from_geocentric(self, lat: ArrayLike) -> Array:
        """This surface's own latitudes, where directions meet it."""
        return to_geodetic(lat, self.metres) if self.is_geodetic else np.asarray(lat)

    def __str__(self) -> str:
        if self.is_geodetic:
            return f"{self.metres:.6g} m above WGS84"
        return f"at radius {self.metres / 1e3:.6g} km"


GROUND = Surface("height", 0.0)
UNIT_SPHERE = Surface("radius", 1.0)
