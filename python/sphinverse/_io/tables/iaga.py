"""IAGA-2002, in which observatories publish. The header gives the position of every row."""

import re
from collections.abc import Iterable

import numpy as np

from ..._support.arrays import Array
from ..._support.diagnostics import warn
from ..text import FileFormatError, excerpt, parse_number
from .arrays import named_table
from .dates import dates_or_gaps
from .delimited import TextTable
from .table import Table

_START = re.compile(r"(?i)\s*Format\s+IAGA-?2002")
_TITLES = re.compile(r"(?im)^ *DATE +TIME +DOY +(.*?)[ |]*$")
_POSITION = {
    "geodetic_lat [deg]": "Geodetic Latitude",
    "lon [deg]": "Geodetic Longitude",
    "height [m]": "Elevation",
}
# 88888 is "not recorded", and 99999 "missing".
_NO_VALUE = 88888
_RADIANS_PER_MINUTE = np.pi / (180 * 60)
_FIRST_ELEMENT = 3


def is_iaga(text: str) -> bool:
    return _START.match(text) is not None


def iaga_table(path: str, text: str, missing: Iterable[str]) -> Table:
    """An IAGA-2002 file as a table of time, station, position, and what it gives of X, Y, Z, F."""
    titles = _TITLES.search(text)
    if titles is None:
        raise FileFormatError(path, "IAGA-2002 needs a line of titles that starts DATE TIME DOY")
    header, names = text[: titles.start()], titles[1].upper().split()
    # Empty lines in place of the header keep the numbers of the others.
    body = "\n" * header.count("\n") + f"date time doy {' '.join(names)}" + text[titles.end() :]
    table = TextTable(path, body, delimiter=" ", decimal=".", missing=missing)
    if len(table.columns) != _FIRST_ELEMENT + len(names):
        raise FileFormatError(path, f"the IAGA-2002 rows do not hold {len(names)} elements")
    cells = table.load(range(_FIRST_ELEMENT, len(table.columns)), (0, 1))
    elements = {
        name[-1]: np.where(cells[column] >= _NO_VALUE, np.nan, cells[column])
        for column, name in enumerate(names, _FIRST_ELEMENT)
    }
    if _field(header, "Data Type").lower().startswith("v"):
        warn(f"{path}: these IAGA-2002 data are variations, whose baselines are arbitrary")
    times = dates_or_gaps(np.char.add(np.char.add(cells[0].astype(str), "T"), cells[1].astype(str)))
    columns = {"time": times, "station": _field(header, "IAGA CODE")} | _cartesian(elements)
    for title, name in _POSITION.items():
        try:
            columns[title] = parse_number(_field(header, name))
        except ValueError:
            if name != "Elevation":
                found = excerpt(_field(header, name))
                raise FileFormatError(
                    path, f"IAGA-2002's {name} must be a number, not {found}"
                ) from None
    return named_table(
        path, [(title, cells, None) for title, cells in columns.items()], in_file=True
    )


def _field(header: str, name: str) -> str:
    found = re.search(rf"(?im)^ *{name}\b([^|\n]*)", header)
    return found[1].strip() if found else ""


def _cartesian(elements: dict[str, Array]) -> dict[str, Array]:
    """D and I are in minutes of arc, and G is the vector's length less the measured F."""
    found = dict(elements)
    with np.errstate(all="ignore"):
        if {"I", "F"} <= found.keys():
            dip = _RADIANS_PER_MINUTE * found["I"]
            found = {"H": found["F"] * np.cos(dip), "Z": found["F"] * np.sin(dip)} | found
        if {"H", "D"} <= found.keys():
            angle = _RADIANS_PER_MINUTE * found["D"]
            found = {"X": found["H"] * np.cos(angle), "Y": found["H"] * np.sin(angle)} | found
        if {"X", "Y", "Z", "G"} <= found.keys():
            found["F"] = np.hypot(np.hypot(found["X"], found["Y"]), found["Z"]) - found["G"]
    return {f"{name} [nT]": found[name] for name in "XYZF" if name in found}
