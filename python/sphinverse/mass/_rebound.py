"""The solid Earth's rebound from the last ice age, as the water that it would be taken for."""

import os
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._fields.harmonic_model import HarmonicModel
from .._io.models import read_model
from .._io.text import FileFormatError, read_text
from .._support.atomic import PathLike
from ..transforms import Grid, analyze
from ._grace import fields_of, numeric_rows
from ._water import (
    EARTH_GM,
    EARTH_RADIUS,
    METRES,
    in_metres,
    load_potential,
    require_gravity,
    water_height,
)

_UNIT = re.compile(
    r"\b(mm|cm|m)(?: (?:of )?(?:water|H2O|EWH))? ?(?:/|per |a )(?:yr|year|a)\b", re.I
)
# Metres of water a year. Rebound stays below a fifth of this.
_FASTEST = 1.0


def rebound_rate(rebound: Any, love: ArrayLike | None, degree: int) -> HarmonicModel:
    """The change of the potential in a year.

    It starts at degree 2: the geocentre of TN-13 is free of rebound already.
    """
    if isinstance(rebound, str | os.PathLike):
        rebound = _read(rebound)
    if not isinstance(rebound, HarmonicModel):
        raise TypeError(
            "rebound must be a file, or a HarmonicModel of the change in a year such as "
            f"series.trend(); not {type(rebound).__name__}"
        )
    if rebound.kind == "surface":
        rebound = load_potential(in_metres(rebound).band(0, degree), love=love)
    rate = require_gravity(rebound).band(0, degree).band(2)
    if water_height(rate, love=love).power_spectrum().sum() > _FASTEST**2:
        raise ValueError(
            "rebound must be a change in one year, but this is metres of water; check its units, "
            "or take series.trend() of a model that varies in time"
        )
    return rate


def _read(path: PathLike) -> HarmonicModel:
    """Three columns are a grid; anything else is a file of Stokes coefficients."""
    text = read_text(path)
    if len(fields_of(text.rstrip().rpartition("\n")[2])) != 3:
        return read_model(path, kind="gravity", radius=EARTH_RADIUS, gm=EARTH_GM)
    lines, rows = zip(*[*numeric_rows(path, text), (0, [0.0] * 3)], strict=True)
    stated = _UNIT.search("\n".join(text.splitlines()[: lines[0]]))
    scale = METRES[stated[1].lower() if stated else "mm"]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != 3 or not abs(row[2]) * scale < _FASTEST:
            rule = "a longitude, a latitude, and a rate below a metre of water a year"
            raise FileFormatError(path, f"each row of a rebound grid must hold {rule}", line)
    lon, lat, rates = np.array(rows)[:-1].T
    if np.abs(lon).max(initial=0) <= 90 < np.abs(lat).max(initial=0):
        lon, lat = lat, lon
    (lons, column), (lats, ring) = (np.unique(x, return_inverse=True) for x in (lon, lat))
    if not len(rates) == len(lons) * len(lats) == len(np.unique(ring * len(lons) + column)) > 0:
        raise FileFormatError(path, "a rebound grid must hold each node of a global grid once")
    values = np.empty((len(lats), len(lons)))
    values[ring, column] = rates * scale
    try:
        table = analyze(values, Grid.from_coordinates(lon=lons, lat=lats))
    except ValueError as error:
        raise FileFormatError(path, str(error).partition(". For ")[0]) from None
    return HarmonicModel(table, kind="surface", unit="m")
