"""Where a grid or a map lies: on a sphere, or at a height above WGS84."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..._geometry.points import Points
from ..._support.arrays import finite_number, positive_number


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

    @property
    def is_geodetic(self) -> bool:
        return self.option == "height"

    def points(self, lon: ArrayLike, lat: ArrayLike) -> Points:
        if self.is_geodetic:
            return Points.from_geodetic(lon=lon, lat=lat, height=self.metres)
        return Points(lon=lon, lat=lat, radius=self.metres)

    def __str__(self) -> str:
        if self.is_geodetic:
            return f"{self.metres:.6g} m above WGS84"
        return f"at radius {self.metres / 1e3:.6g} km"
