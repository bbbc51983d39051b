"""Longitudes and latitudes in degrees, from the columns of a table."""

import numpy as np

from ..._support.arrays import Array
from ..._support.diagnostics import warn
from .rows import Rows
from .table import HEMISPHERES, Table

_LARGEST_LONGITUDE = 720
_FEWEST_ANGLES = 10
# Columns such as lat_min and lat_hemisphere that complete a column of whole degrees.
_PARTS = {
    "minutes": ("min", "minute", "minutes", "arcmin"),
    "seconds": ("sec", "second", "seconds", "arcsec"),
    "hemisphere": ("hem", "hemi", "hemisphere", "dir", "direction", "ref", "ns", "ew"),
}
_BARE_HEMISPHERES = {"lon": "ew", "lat": "ns"}


def angle_parts(table: Table, role: str, column: int) -> dict[str, int]:
    """The other columns of an angle that is spread over several."""
    keys = {other.key: index for index, other in enumerate(table.columns) if other.size == 1}
    stem, found = table.columns[column].key, {}
    for part, ends in _PARTS.items() if stem and role in HEMISPHERES else ():
        names = [stem + end for end in ends] + [_BARE_HEMISPHERES[role]] * (part == "hemisphere")
        index = next((keys[name] for name in names if name in keys), None)
        if index is not None and table.holds_numbers(index) != (part == "hemisphere"):
            found[part] = index
    # Beside lat_max, lat_min is the edge of a cell.
    return {} if stem + "max" in keys else found


def _joined(rows: Rows, role: str, column: int, degrees: Array) -> Array:
    table = rows.table
    parts = {part: i for part, i in angle_parts(table, role, column).items() if i in rows}
    if "minutes" in parts and not (degrees % 1).any():
        size = np.abs(degrees)
        for part, share in (("minutes", 60), ("seconds", 3600)):
            if part in parts:
                cells = rows[parts[part]]
                problem = f"{part} of arc lie between 0 and 60"
                table.refuse(~((cells >= 0) & (cells <= 60)), rows.index, parts[part], problem)
                size = size + cells / share
        degrees = np.copysign(size, degrees)
    if "hemisphere" in parts:
        letters = np.char.upper(rows[parts["hemisphere"]].astype("U1"))
        degrees = np.where(letters == HEMISPHERES[role][1], -np.abs(degrees), degrees)
    return degrees


def directions(rows: Rows, columns: dict[str, int]) -> tuple[Array, Array]:
    """Longitude and latitude in degrees."""
    table, east = rows.table, columns["lon"]
    role = "lat" if "lat" in columns else "colat"
    north = columns[role]
    factors = [rows.factor(east, "angle"), rows.factor(north, "angle")]
    greek = {table.columns[east].key, table.columns[north].key} & {"theta", "phi", "lambda"}
    if greek and _may_be_radians(rows, east, north, np.pi):
        raise table.error(
            "the angles could be in radians or degrees; pass units='rad' or units='deg'",
            None,
            north,
        )
    # A unit that one column states holds for the other, but not its direction.
    known = abs(factors[0] or factors[1] or 1)
    lon = _joined(rows, "lon", east, rows.scaled(east, factors[0] or known))
    angle = _joined(rows, role, north, rows.scaled(north, factors[1] or known))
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


def _may_be_radians(rows: Rows, east: int, north: int, largest: float) -> bool:
    if rows.factor(east, "angle") or rows.factor(north, "angle"):
        return False
    return bool(np.abs(rows[east]).max() <= 6.3 and np.abs(rows[north]).max() <= largest + 0.01)


def warn_of_radians(rows: Rows, columns: dict[str, int]) -> None:
    """Warn of small angles: as degrees they would lie in the Gulf of Guinea or at the pole."""
    east, north = columns["lon"], columns.get("lat", columns.get("colat", 0))
    if _may_be_radians(rows, east, north, np.pi / 2 if "lat" in columns else np.pi):
        # Round numbers are degrees, and a few points may be small by chance.
        twentieths = 20 * np.concatenate([rows[east], rows[north]])
        unround = twentieths[np.abs(twentieths - twentieths.round()) > 1e-4]
        if len(np.unique(unround)) >= _FEWEST_ANGLES:
            warn(
                f"{rows.table.source}: the angles have no unit and were taken as degrees, but are "
                "all small enough to be radians; pass units='rad' or units='deg'"
            )
