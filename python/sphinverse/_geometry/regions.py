"""Regions of the sphere and their set operations."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core import harmonics, regions
from .._support.arrays import (
    Array,
    Mask,
    Seed,
    finite_array,
    finite_number,
    one_of,
    positive_number,
    whole_number,
)
from .._support.coefficients import to_table
from .._support.diagnostics import warn
from .._support.immutable import Immutable
from .._support.runtime import require_memory
from .latitudes import LATITUDES, as_geocentric, to_geodetic
from .points import WGS84, Points, coordinates, frame_axes, require_points
from .quadrature import gauss_legendre_grid

LARGEST_LOOPS = 0.01
"""The share of its area that an outline may have in loops, where it crosses itself."""
NEGLIGIBLE_LOOPS = 1e-5


class Region(Immutable, ABC):
    """A set of directions. Regions combine with `|`, `&`, `-` and `~`, exactly.

    Attributes
    ----------
    latitude : {"geocentric", "geodetic"}
        The kind of the latitudes that define it; "geodetic" for a combination if any part's are.

    Examples
    --------
    >>> north = Belt(lat_min=0, lat_max=90)
    >>> east = Cap(lon=90, lat=0, angle=90)
    >>> round((north - east).area / np.pi, 12)
    1.0
    """

    latitude: str = "geocentric"

    @abstractmethod
    def _build(self) -> regions.Region: ...

    @cached_property
    def _native(self) -> regions.Region:
        return self._build()

    @staticmethod
    def union(parts: Iterable["Region"]) -> "Region":
        """The union of any number of regions, such as the parts of a country.

        Parameters
        ----------
        parts : iterable of Region

        Returns
        -------
        Region

        Raises
        ------
        ValueError
            If there is no part.
        """
        listed = [require_region(part) for part in parts]
        if not listed:
            raise ValueError("a union needs at least one region")
        return listed[0] if len(listed) == 1 else Combination("|", listed)

    @cached_property
    def area(self) -> float:
        """The area in steradians. Multiply it by radius² for square metres."""
        return self._native.area()

    @cached_property
    def enclosing_cap(self) -> "Cap":
        """A cap that holds the region and is close to the smallest that does."""
        axis, [(_, angle)] = self._native.enclosing_cap()
        centre = Points.from_cartesian(axis)
        return Cap(lon=centre.lon[0], lat=centre.lat[0], angle=angle)

    def contains(
        self,
        points: Points | None = None,
        *,
        lon: ArrayLike | None = None,
        lat: ArrayLike | None = None,
        latitude: str | None = None,
    ) -> Mask:
        """Whether each point, or each `lon` and `lat`, lies inside.

        Parameters
        ----------
        points : Points, optional
            Their directions from the centre count, however they were made.
        lon, lat : array_like, optional
            In degrees, instead of `points`.
        latitude : {"geocentric", "geodetic"}, optional
            The kind of `lat`; by default the region's own.

        Returns
        -------
        ndarray of bool
            A point exactly on the boundary may fall on either side.

        Raises
        ------
        TypeError
            Unless either `points`, or both `lon` and `lat`, are given.
        """
        if points is None and lon is not None and lat is not None:
            kind = self.latitude if latitude is None else one_of(latitude, "latitude", LATITUDES)
            points = Points(lon=lon, lat=as_geocentric(finite_array(lat, "lat"), kind), radius=1)
            return self._native.contains(points._native).reshape(points.shape)
        if lon is not None or lat is not None or latitude is not None:
            raise TypeError("give either points, or both lon= and lat=")
        return self._native.contains(require_points(points)._native)

    def random_points(self, count: int, *, radius: ArrayLike = 1.0, rng: Seed = None) -> Points:
        """Random points, spread evenly over the region's area.

        Parameters
        ----------
        count : int
        radius : array_like
            In metres: one for all points, or one for each.
        rng : int or numpy.random.Generator, optional
            Give a seed to get the same points again.

        Returns
        -------
        Points
        """
        seed = int(np.random.default_rng(rng).integers(2**63))
        directions = self._native.random_directions(whole_number(count, "count"), seed)
        return Points.from_cartesian(directions).at_radius(radius)

    def outline(self, spacing: float = 0.5) -> list[Points]:
        """The boundary as closed lines on the unit sphere, with the inside on their left.

        Parameters
        ----------
        spacing : float
            The largest distance between neighbouring points, in degrees.

        Returns
        -------
        list of Points
            One for each closed line.
        """
        lines = self._native.outline(positive_number(spacing, "spacing"))
        return [Points.from_cartesian(line).at_radius(1) for line in lines]

    def indicator(self, degree: int) -> Array:
        """The spherical harmonics of the function that is 1 inside the region and 0 outside.

        Parameters
        ----------
        degree : int
            The highest degree, L.

        Returns
        -------
        ndarray
            Shape (2, L+1, L+1): the integral of each orthonormal harmonic over the region.
        """
        return to_table(self._native.indicator(whole_number(degree, "degree", 0, 100_000)))

    def quadrature(self, degree: int, *, radius: float = 1.0) -> tuple[Points, Array]:
        """Points and weights that integrate harmonics exactly over the region.

        For caps, rings and belts about one axis, the points lie inside and the weights are
        positive. Otherwise the points cover the sphere and some weights are negative, so the
        integrand must hold no degree above `degree`.

        Parameters
        ----------
        degree : int
            The highest degree of the integrand.
        radius : float
            Of the points, in metres.

        Returns
        -------
        points : Points
        weights : ndarray
            In steradians.

        Raises
        ------
        ValueError
            If the region is empty.
        """
        degree = whole_number(degree, "degree", 0, 100_000)
        symmetric = self._native.zones()
        if symmetric is None:
            grid, weights = gauss_legendre_grid(degree + 1)
            inside = harmonics.synthesize(self._native.indicator(degree), 1, False, grid._native, 0)
            return grid.at_radius(radius), weights * inside[:, 0]
        axis, zones = symmetric
        if not zones:
            raise ValueError("the region is empty")
        require_memory(80.0 * len(zones) * degree**2, "The quadrature", "lower the degree")
        rules = [
            gauss_legendre_grid(degree // 2 + 1, degree + 1, lat_min=90 - outer, lat_max=90 - inner)
            for inner, outer in zones
        ]
        up, south, east = frame_axes(Points.from_cartesian(axis), "xyz")[0].T
        xyz = np.concatenate([grid.xyz for grid, _ in rules]) @ np.stack([south, east, up])
        weights = np.concatenate([weights for _, weights in rules])
        return Points.from_cartesian(xyz).at_radius(radius), weights

    def __or__(self, other: "Region") -> "Region":
        return Combination("|", [self, other]) if isinstance(other, Region) else NotImplemented

    def __and__(self, other: "Region") -> "Region":
        return Combination("&", [self, other]) if isinstance(other, Region) else NotImplemented

    def __sub__(self, other: "Region") -> "Region":
        return Combination("-", [self, other]) if isinstance(other, Region) else NotImplemented

    def __invert__(self) -> "Region":
        return Combination("~", [self])


class Cap(Region):
    """The points within `angle` degrees of a centre; a ring if `inner_angle` is given.

    Parameters
    ----------
    lon, lat : float
        Of the centre, in degrees.
    angle, inner_angle : float
        In degrees, seen from the centre of the body.
    latitude : {"geocentric", "geodetic"}
        The kind of `lat`. Geodetic ones are on the surface of WGS84.
    """

    lon: float
    lat: float
    angle: float
    inner_angle: float

    def __init__(
        self,
        *,
        lon: float,
        lat: float,
        angle: float,
        inner_angle: float = 0.0,
        latitude: str = "geocentric",
    ) -> None:
        self._set(
            lon=finite_number(lon, "lon"),
            lat=finite_number(lat, "lat"),
            angle=finite_number(angle, "angle"),
            inner_angle=finite_number(inner_angle, "inner_angle"),
            latitude=one_of(latitude, "latitude", LATITUDES),
        )
        self._set(_native=self._build())

    def _build(self) -> regions.Region:
        lat = float(as_geocentric(self.lat, self.latitude))
        return regions.Region.cap(self.lon, lat, self.angle, self.inner_angle)

    def __repr__(self) -> str:
        inner = f", inner_angle={self.inner_angle:g}" if self.inner_angle else ""
        return f"Cap(lon={self.lon:g}, lat={self.lat:g}, angle={self.angle:g}{inner}{_kind(self)})"


class Belt(Region):
    """The points between two latitudes.

    Parameters
    ----------
    lat_min, lat_max : float
        In degrees.
    latitude : {"geocentric", "geodetic"}
        The kind of both. Geodetic ones are on the surface of WGS84.
    """

    lat_min: float
    lat_max: float

    def __init__(self, *, lat_min: float, lat_max: float, latitude: str = "geocentric") -> None:
        self._set(
            lat_min=finite_number(lat_min, "lat_min"),
            lat_max=finite_number(lat_max, "lat_max"),
            latitude=one_of(latitude, "latitude", LATITUDES),
        )
        self._set(_native=self._build())

    def _build(self) -> regions.Region:
        return regions.Region.belt(*as_geocentric([self.lat_min, self.lat_max], self.latitude))

    def __repr__(self) -> str:
        return f"Belt(lat_min={self.lat_min:g}, lat_max={self.lat_max:g}{_kind(self)})"


class Polygon(Region):
    """The smaller side of a closed line, whatever its winding.

    Parameters
    ----------
    lon, lat : array_like
        The vertices in degrees; the last joins the first. The line may cross the date line or
        enclose a pole, and may touch itself. Where it crosses itself, loops of up to 1 % of
        the area are repaired with a warning: what it goes round once is inside.
    holes : sequence of Region
        Left out of the polygon. For several parts, use `|` or `Region.union`.
    edges : {"straight", "geodesic"}
        Straight in longitude and latitude and the shorter way in longitude, as in GeoJSON, or
        great circles.
    latitude : {"geocentric", "geodetic"}
        The kind of `lat`. Geodetic ones are on the surface of WGS84.
    """

    lon: Array
    lat: Array
    holes: tuple[Region, ...]
    edges: str

    def __init__(
        self,
        *,
        lon: ArrayLike,
        lat: ArrayLike,
        holes: Iterable[Region] = (),
        edges: str = "straight",
        latitude: str = "geocentric",
    ) -> None:
        ring = self._define(lon, lat, holes, edges, latitude, LARGEST_LOOPS)
        loops = _loops(ring, latitude)
        if loops.area and loops.area > NEGLIGIBLE_LOOPS * ring.area():
            warn(loops.notice(ring.area()))

    def _define(
        self,
        lon: ArrayLike,
        lat: ArrayLike,
        holes: Iterable[Region],
        edges: str,
        latitude: str,
        loop_share: float,
    ) -> regions.Region:
        """Returns the ring without its holes."""
        shape, (lon, lat) = coordinates(lon=lon, lat=lat)
        if len(shape) != 1:
            raise ValueError(f"lon and lat must be one-dimensional; their shape is {shape}")
        self._set(
            lon=lon,
            lat=lat,
            holes=tuple(require_region(hole, "each hole") for hole in holes),
            edges=one_of(edges, "edges", ("straight", "geodesic")),
            latitude=one_of(latitude, "latitude", LATITUDES),
        )
        ring = self._ring(loop_share)
        self._set(_native=self._without_holes(ring))
        return ring

    def _ring(self, loop_share: float) -> regions.Region:
        flattening = WGS84[1] if self.latitude == "geodetic" else 0.0
        return regions.Region.polygon(
            self.lon, self.lat, self.edges == "geodesic", flattening, loop_share
        )

    def _build(self) -> regions.Region:
        return self._without_holes(self._ring(np.inf))

    def _without_holes(self, ring: regions.Region) -> regions.Region:
        return reduce(regions.Region.difference, (hole._native for hole in self.holes), ring)

    def __repr__(self) -> str:
        holes = f", {len(self.holes)} holes" if self.holes else ""
        return f"Polygon({len(self.lon)} vertices{holes}, {self.area:.4g} sr{_kind(self)})"


class Combination(Region):
    """`operands` joined from left to right by "|", "&" or "-", or the complement "~" of one."""

    operator: str
    operands: tuple[Region, ...]

    def __init__(self, operator: str, operands: list[Region]) -> None:
        first = operands[0]
        if isinstance(first, Combination) and first.operator == operator != "~":
            operands = [*first.operands, *operands[1:]]
        self._set(operator=operator, operands=tuple(operands))
        if any(operand.latitude == "geodetic" for operand in operands):
            self._set(latitude="geodetic")

    def _build(self) -> regions.Region:
        natives = [operand._native for operand in self.operands]
        if self.operator == "~":
            return natives[0].complement()
        if self.operator == "|":
            return regions.Region.union_of(natives)
        join = regions.Region.intersection if self.operator == "&" else regions.Region.difference
        return reduce(join, natives)

    def __repr__(self) -> str:
        if self.operator == "~":
            return f"~{self.operands[0]!r}"
        shown = [repr(operand) for operand in self.operands[:3]]
        if len(self.operands) > 3:
            shown.append(f"{len(self.operands) - 3} more")
        return "(" + f" {self.operator} ".join(shown) + ")"


def looped_polygon(
    lon: ArrayLike, lat: ArrayLike, holes: Iterable[Region], edges: str, latitude: str
) -> Polygon:
    """A polygon whose loops, whatever their size, are for the caller to judge."""
    polygon = Polygon.__new__(Polygon)
    polygon._define(lon, lat, holes, edges, latitude, np.inf)
    return polygon


class Loops(NamedTuple):
    """The loops of an outline that crosses itself: their area in steradians, and one crossing."""

    area: float
    lon: float
    lat: float

    @property
    def place(self) -> str:
        return f"near lon {self.lon:.6g}, lat {self.lat:.6g}"

    def notice(self, whole_area: float) -> str:
        return (
            f"the outline crosses itself {self.place}; repaired its loops, which hold "
            f"{100 * self.area / whole_area:.2g} % of the area"
        )


def loops_of(polygon: Polygon) -> Loops:
    """The loops in the outline of a polygon without holes."""
    return _loops(polygon._native, polygon.latitude)


def _loops(ring: regions.Region, latitude: str) -> Loops:
    area, lon, lat = ring.loops()
    return Loops(area, lon, float(to_geodetic(lat)) if latitude == "geodetic" else lat)


def _kind(region: Region) -> str:
    return ", latitude='geodetic'" if region.latitude == "geodetic" else ""


def require_region(region: object, name: str = "region") -> Region:
    if not isinstance(region, Region):
        raise TypeError(
            f"{name} must be a Cap, Belt or Polygon, or a combination of them, "
            f"not {type(region).__name__}"
        )
    return region


def native_region(region: Region) -> regions.Region:
    return require_region(region)._native
