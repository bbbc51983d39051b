"""Points from the columns of a table, asking about whatever is ambiguous."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._geometry.points import WGS84, Points
from ..._support.arrays import Array, finite_number, positive_number
from .names import GEODETIC_NAMES
from .rows import Rows
from .table import Table

Surface: TypeAlias = str | float | tuple[float, float] | None

# In km this would be beyond the orbit of the Moon and the surface of the Sun.
_SURELY_METRES = 1e6
_LARGEST_LONGITUDE = 720


@dataclass(frozen=True)
class Level:
    """The user's options on the third coordinate."""

    radius: float | None = None
    height: float | None = None
    height_above: Surface = None

    def choose(self, table: Table, columns: dict[str, int]) -> dict[str, int]:
        """The position columns without the radius or height that will not be used."""
        if self.radius is not None and (self.height is not None or self.height_above is not None):
            raise ValueError("pass either radius=, or height= and height_above=, not both")
        if "x" in columns:
            if self != Level():
                raise table.error("radius= and height= do not apply to Cartesian positions")
            return columns
        if self.radius is not None or self.height is not None:
            unused = {"radius", "height"}
        elif "height" in columns and (self.height_above or _geodetic(table, columns, "lat")):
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
        return {role: index for role, index in columns.items() if role not in unused}


def _geodetic(table: Table, columns: dict[str, int], role: str) -> bool:
    return role in columns and table.columns[columns[role]].key in GEODETIC_NAMES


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
    if level.radius is not None or "radius" in columns:
        if _geodetic(table, columns, "lat"):
            raise table.error("a geodetic latitude needs a height, not a radius; pass height=")
        if level.radius is not None:
            return Points(lon=lon, lat=lat, radius=positive_number(level.radius, "radius"))
        column = columns["radius"]
        problem = "a radius must be positive; if this is a height, say so in columns="
        table.refuse(rows[column] <= 0, rows.index, column, problem)
        return Points(lon=lon, lat=lat, radius=_metres(rows, column, _SURELY_METRES))
    if level.height is not None:
        height = np.full(len(lon), finite_number(level.height, "height"))
    else:
        height = _metres(rows, columns["height"])
    major, flattening = _surface(table, columns, level.height_above)
    below = height <= -major * (1 - flattening) ** 2
    table.refuse(below, rows.index, columns.get("height"), "the height is below the centre")
    if flattening == 0:
        return Points(lon=lon, lat=lat, radius=major + height)
    return Points.from_geodetic(lon=lon, lat=lat, height=height, ellipsoid=(major, flattening))


def directions(rows: Rows, columns: dict[str, int]) -> tuple[Array, Array]:
    """Longitude and latitude in degrees."""
    table, east = rows.table, columns["lon"]
    role = "lat" if "lat" in columns else "colat"
    north = columns[role]
    factors = [rows.factor(east, "angle"), rows.factor(north, "angle")]
    greek = {table.columns[east].key, table.columns[north].key} & {"theta", "phi", "lambda"}
    small = np.abs(rows[east]).max() <= 6.3 and np.abs(rows[north]).max() <= 3.15
    if factors == [None, None] and greek and small:
        raise table.error(
            "the angles could be in radians or degrees; pass units='rad' or units='deg'",
            None,
            north,
        )
    known = abs(factors[0] or factors[1] or 1)
    lon, angle = rows.scaled(east, factors[0] or known), rows.scaled(north, factors[1] or known)
    lat = angle if role == "lat" else 90 - angle
    # Radians rounded to a few digits overshoot the pole.
    slack = 0.0 if known == 1 else 5e-3
    rule = (
        "a latitude lies between -90 and 90" if role == "lat" else "a colatitude lies in 0 to 180"
    )
    problem = f"{rule} degrees; if the column holds something else, pass columns="
    table.refuse(np.abs(lat) > 90 + slack, rows.index, north, problem)
    problem = "this is no longitude in degrees; projected coordinates must be converted first"
    table.refuse(np.abs(lon) > _LARGEST_LONGITUDE, rows.index, east, problem)
    return lon, np.clip(lat, -90, 90)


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
    named = _geodetic(table, columns, "lat") or _geodetic(table, columns, "height")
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
