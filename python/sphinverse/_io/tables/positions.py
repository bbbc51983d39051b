"""Points from the columns of a table, asking about whatever is ambiguous."""

import numbers
from collections.abc import Collection
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._geometry.points import WGS84, Points
from ..._support.arrays import Array, finite_number, positive_number
from .directions import directions as directions
from .directions import warn_of_radians
from .names import ELLIPSOIDAL_HEIGHTS, POSITION_NAMES
from .rows import Rows
from .table import Table

Surface: TypeAlias = str | float | tuple[float, float] | None

# In km this would be beyond the orbit of the Moon and the surface of the Sun.
_SURELY_METRES = 1e6
# Each step gains a factor of 150 or more.
_STEPS = 7


@dataclass(frozen=True)
class Level:
    """The user's options on the third coordinate."""

    radius: float | None = None
    height: float | None = None
    height_above: Surface = None

    def choose(
        self, table: Table, columns: dict[str, int], stated: Collection[str]
    ) -> dict[str, int]:
        """The position columns without the radius or height that will not be used."""
        if self.radius is not None and (self.height is not None or self.height_above is not None):
            raise ValueError("pass either radius=, or height= and height_above=, not both")
        if "x" in columns:
            if self != Level():
                raise table.error("radius= and height= do not apply to Cartesian positions")
            return columns
        if self.radius is not None or self.height is not None:
            unused = {"radius", "height"}
        elif "height" in columns and (self.height_above or _datum(table, columns) == "geodetic"):
            unused = {"radius"}
        elif "radius" in columns:
            unused = {"height"}
        elif "height" in columns:
            unused = set()
        else:
            raise table.error(
                f"found no radius or height: {table.listing()}. Name the column in columns=, or "
                "pass one radius= or height= in metres for all rows"
            )
        columns = {role: index for role, index in columns.items() if role not in unused}
        on_sphere = "radius" in columns or self.radius is not None
        on_sphere = on_sphere or isinstance(self.height_above, numbers.Real)
        role = "lat" if "lat" in columns else "colat"
        wanted = "geocentric" if on_sphere else "geodetic"
        if role not in stated and _datum(table, columns) != wanted:
            # Of several latitudes, the one that goes with the level.
            names = {name for group in POSITION_NAMES[role] for name in group}
            for index, column in enumerate(table.columns):
                if column.key in names and column.datum == wanted:
                    return columns | {role: index}
        return columns


def _datum(table: Table, columns: dict[str, int]) -> str | None:
    return table.columns[columns["lat" if "lat" in columns else "colat"]].datum


def drop_unplaced(rows: Rows, columns: dict[str, int]) -> None:
    for column in columns.values():
        if rows[column].ndim > 1:
            raise rows.table.error("a coordinate must be one number in each row", None, column)
    rows.drop(np.any([np.isnan(rows[i]) for i in columns.values()], axis=0), "no position")


def make_points(rows: Rows, columns: dict[str, int], level: Level) -> Points:
    table = rows.table
    if "x" in columns:
        xyz = np.stack([_metres(rows, columns[axis]) for axis in "xyz"], axis=1)
        table.refuse(~xyz.any(axis=1), rows.index, columns["x"], "the point is at the centre")
        return Points.from_cartesian(xyz)
    lon, lat = directions(rows, columns)
    warn_of_radians(rows, columns)
    if level.radius is not None:
        radius = np.full(len(lon), positive_number(level.radius, "radius"))
        return _at_radius(table, columns, lon, lat, radius)
    if "radius" in columns:
        column = columns["radius"]
        problem = "a radius must be positive; if this is a height, say so in columns="
        table.refuse(rows[column] <= 0, rows.index, column, problem)
        return _at_radius(table, columns, lon, lat, _metres(rows, column, _SURELY_METRES))
    if level.height is not None:
        height = np.full(len(lon), finite_number(level.height, "height"))
    else:
        height = _metres(rows, columns["height"])
        height = -height if table.columns[columns["height"]].is_downward else height
    major, flattening = _surface(table, columns, level.height_above)
    below = height <= -major * (1 - flattening) ** 2
    table.refuse(below, rows.index, columns.get("height"), "the height is below the centre")
    if flattening == 0:
        if _is_outside_the_earth(major + height):
            return _at_radius(table, columns, lon, lat, major + height)
        return Points(lon=lon, lat=lat, radius=major + height)
    if _datum(table, columns) == "geocentric":
        return _from_geocentric(lon, lat, height, (major, flattening))
    return Points.from_geodetic(lon=lon, lat=lat, height=height, ellipsoid=(major, flattening))


def _from_geocentric(
    lon: Array, lat: Array, height: Array, ellipsoid: tuple[float, float]
) -> Points:
    """The points in these directions from the centre that have this height above the ellipsoid."""
    geodetic = lat
    for _ in range(_STEPS):
        points = Points.from_geodetic(lon=lon, lat=geodetic, height=height, ellipsoid=ellipsoid)
        geodetic = np.clip(geodetic + lat - points.lat, -90, 90)
    return Points(lon=lon, lat=lat, radius=points.radius)


def _at_radius(
    table: Table, columns: dict[str, int], lon: Array, lat: Array, radius: Array
) -> Points:
    if _datum(table, columns) != "geodetic":
        return Points(lon=lon, lat=lat, radius=radius)
    if not _is_outside_the_earth(radius):
        raise table.error("a geodetic latitude needs a height, not a radius; pass height=")
    height = radius - WGS84[0]
    for _ in range(_STEPS):
        points = Points.from_geodetic(lon=lon, lat=lat, height=height)
        height = height + radius - points.radius
    return points


def _is_outside_the_earth(radius: Array | float) -> bool:
    return bool(np.min(radius) > 0.99 * WGS84[0])


def _metres(rows: Rows, column: int, surely_metres: float = np.inf) -> Array:
    factor, cells = rows.factor(column, "length"), rows[column]
    if factor is None and cells.any() and cells.min() < surely_metres:
        raise rows.table.error(
            f"the lengths ({cells.min():.7g} to {cells.max():.7g}) have no unit; "
            "pass units='km' or units='m'",
            None,
            column,
        )
    return rows.scaled(column, factor)


def _surface(table: Table, columns: dict[str, int], surface: Surface) -> tuple[float, float]:
    """The semi-major axis and flattening of what heights are measured from."""
    named = _datum(table, columns) == "geodetic"
    if "height" in columns:
        height = table.columns[columns["height"]]
        named = named or height.key in ELLIPSOIDAL_HEIGHTS or height.datum == "geodetic"
    if surface is None and not named:
        raise table.error(
            "the height could be geodetic or geocentric; pass height_above='wgs84' (the latitude "
            "is then geodetic), or height_above= the radius of a sphere in metres",
            None,
            columns.get("height"),
        )
    if surface is None or (isinstance(surface, str) and surface.casefold() == "wgs84"):
        return WGS84
    if isinstance(surface, tuple | list) and len(surface) == 2:
        major = positive_number(surface[0], "the semi-major axis")
        return major, positive_number(surface[1], "the flattening", or_zero=True)
    if isinstance(surface, str | tuple | list):
        raise ValueError(
            "height_above must be 'wgs84', the radius of a sphere in metres, or (semi-major axis, "
            f"flattening), not {surface!r}"
        )
    return positive_number(surface, "height_above"), 0.0
