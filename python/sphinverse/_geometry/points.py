"""Positions around a sphere, and the frames of vectors there."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core import geometry
from .._support.arrays import Array, finite_array, frozen, one_of, positive_number, require_all
from .._support.immutable import Immutable

FRAME_COMPONENTS = {
    "rtp": ("r", "theta", "phi"),
    "ned": ("north", "east", "down"),
    "enu": ("east", "north", "up"),
    "xyz": ("x", "y", "z"),
    "nwu": ("north", "west", "up"),
}
FRAMES = tuple(FRAME_COMPONENTS)
WGS84 = (6378137.0, 1 / 298.257223563)


class Points(Immutable):
    """Positions in geocentric spherical coordinates.

    Parameters
    ----------
    lon, lat : array_like
        Longitude and geocentric latitude in degrees.
    radius : array_like
        Distance from the centre in metres.

    Scalars are repeated and arrays with the same number of dimensions are broadcast. The result is
    flattened; `shape` remembers the layout, for reshaping values onto a grid.

    Examples
    --------
    >>> points = Points(lon=[0, 90], lat=45, radius=6371.2e3)
    >>> len(points), len(points[points.lon > 0])
    (2, 1)
    """

    lon: Array
    lat: Array
    radius: Array
    shape: tuple[int, ...]
    geodetic_lat: Array | None
    """Latitude of the ellipsoid's normal, for points made by `from_geodetic`."""

    def __init__(self, *, lon: ArrayLike, lat: ArrayLike, radius: ArrayLike) -> None:
        shape, (lon, lat, radius) = coordinates(lon=lon, lat=lat, radius=radius)
        require_all(radius > 0, radius, "radius", "must be positive: the distance from the centre")
        self._set(lon=lon, lat=lat, radius=radius, shape=shape, geodetic_lat=None)

    @classmethod
    def from_geodetic(
        cls,
        *,
        lon: ArrayLike,
        lat: ArrayLike,
        height: ArrayLike,
        ellipsoid: tuple[float, float] = WGS84,
    ) -> Self:
        """Points given by their geodetic latitude and their height above an ellipsoid.

        At these points the frames "ned" and "enu" follow the ellipsoid's normal.

        Parameters
        ----------
        lon, lat : array_like
            In degrees. They broadcast with `height`.
        height : array_like
            In metres.
        ellipsoid : (float, float)
            The semi-major axis in metres, and the flattening; WGS84 by default.

        Returns
        -------
        Points

        Raises
        ------
        ValueError
            If a coordinate is not finite or is out of range.
        """
        shape, (lon, lat, height) = coordinates(lon=lon, lat=lat, height=height)
        major = positive_number(ellipsoid[0], "the semi-major axis")
        flattening = positive_number(ellipsoid[1], "the flattening", or_zero=True)
        if flattening >= 1:
            raise ValueError(f"the flattening must be below 1; did you mean 1 / {flattening:g}?")
        squashed = (1 - flattening) ** 2
        require_all(height > -major * squashed, height, "height", "must stay above the centre")
        cos, sin = np.cos(np.radians(lat)), np.sin(np.radians(lat))
        prime_vertical = major / np.sqrt(cos**2 + squashed * sin**2)
        axial, z = (prime_vertical + height) * cos, (prime_vertical * squashed + height) * sin
        points = cls(lon=lon, lat=np.degrees(np.arctan2(z, axial)), radius=np.hypot(axial, z))
        points._set(shape=shape, geodetic_lat=lat)
        return points

    @classmethod
    def from_cartesian(cls, xyz: ArrayLike) -> Self:
        """Points given by their Cartesian coordinates.

        Parameters
        ----------
        xyz : array_like
            Shape (n, 3), in metres. z points north, and x to longitude 0.

        Returns
        -------
        Points

        Raises
        ------
        ValueError
            If the array has another shape, or is not finite.
        """
        xyz = finite_array(xyz, "xyz")
        if xyz.shape[-1:] != (3,):
            raise ValueError(f"xyz must have shape (n, 3), not {xyz.shape}")
        x, y, z = np.moveaxis(xyz, -1, 0)
        axial = np.hypot(x, y)
        lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, axial))
        return cls(lon=lon, lat=lat, radius=np.hypot(axial, z))

    @cached_property
    def xyz(self) -> Array:
        """Cartesian coordinates in metres, shape (n, 3)."""
        return frozen(unit_vectors(self.lon, self.lat) * self.radius[:, None])

    def at_radius(self, radius: ArrayLike) -> "Points":
        """The points in the same directions at another radius.

        Parameters
        ----------
        radius : array_like
            In metres: one for all points, or one for each.

        Returns
        -------
        Points
        """
        moved = Points(lon=self.lon, lat=self.lat, radius=np.ravel(radius))
        if len(moved) == len(self):
            moved._set(shape=self.shape)
        return moved

    @cached_property
    def _native(self) -> geometry.Points:
        return geometry.Points(self.lon, self.lat, self.radius)

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, index: Any) -> "Points":
        part = Points(lon=self.lon[index], lat=self.lat[index], radius=self.radius[index])
        if self.geodetic_lat is not None:
            part._set(geodetic_lat=np.ravel(self.geodetic_lat[index]))
        return part

    def __repr__(self) -> str:
        if not len(self):
            return "Points(0)"
        spans = (
            f"{name} {values.min():.7g} to {values.max():.7g}"
            for name, values in (("lon", self.lon), ("lat", self.lat), ("radius", self.radius))
        )
        return f"Points({len(self)}, {', '.join(spans)})"


def joined_points(parts: "list[Points]") -> Points:
    lon, lat, radius = np.hstack([[part.lon, part.lat, part.radius] for part in parts])
    points = Points(lon=lon, lat=lat, radius=radius)
    normals = [part.geodetic_lat for part in parts if part.geodetic_lat is not None]
    if len(normals) == len(parts):
        points._set(geodetic_lat=np.concatenate(normals))
    return points


def require_points(points: object) -> Points:
    if not isinstance(points, Points):
        raise TypeError(
            f"points must be Points(lon=, lat=, radius=), not {type(points).__name__}; "
            "Points.from_cartesian converts an (n, 3) array"
        )
    return points


def coordinates(**named: ArrayLike) -> tuple[tuple[int, ...], list[Array]]:
    """Check and flatten coordinates that include `lat`; also return their common shape."""
    arrays = {name: finite_array(values, name) for name, values in named.items()}
    lat = arrays["lat"]
    require_all(
        np.abs(lat) <= 90,
        lat,
        "lat",
        "is a latitude between -90 and 90 degrees (swapped with lon, or a colatitude?)",
    )
    shapes = [array.shape for array in arrays.values()]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        shape = None
    # A column against a flat array would broadcast into a grid that nobody meant.
    if shape is None or len({array.ndim for array in arrays.values() if array.size != 1}) > 1:
        found = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"coordinates must have the same shape or be scalars; found {found}")
    return shape or (1,), [np.broadcast_to(array, shape).flatten() for array in arrays.values()]


def unit_vectors(lon: Array, lat: Array) -> Array:
    """Cartesian unit vectors, along a new last axis, for angles in degrees."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def frame_axes(points: Points, frame: str) -> Array:
    """axes[i, c] is the unit vector of the frame's component c at point i, in "rtp"."""
    if one_of(frame, "frame", FRAMES) == "rtp":
        return np.broadcast_to(np.eye(3), (len(points), 3, 3))
    if frame == "xyz":
        up = unit_vectors(points.lon, points.lat)
        south = unit_vectors(points.lon, points.lat - 90)
        east = unit_vectors(points.lon + 90, np.zeros(len(points)))
        return np.stack([up, south, east], axis=2)
    normal_lat = points.lat if points.geodetic_lat is None else points.geodetic_lat
    tilt = np.radians(normal_lat - points.lat)
    zero, cos, sin = np.zeros(len(points)), np.cos(tilt), np.sin(tilt)
    up = np.stack([cos, -sin, zero], axis=1)
    north = np.stack([-sin, -cos, zero], axis=1)
    east = np.stack([zero, zero, zero + 1], axis=1)
    axes = {"north": north, "east": east, "west": -east, "up": up, "down": -up}
    return np.stack([axes[name] for name in FRAME_COMPONENTS[frame]], axis=1)


def native_points(points: Points) -> geometry.Points:
    return require_points(points)._native
