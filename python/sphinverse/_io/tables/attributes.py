"""What the attributes of a variable say, by the CF and ISTP conventions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .table import Column, datum_in

_FILLS = ("_FillValue", "missing_value", "FILLVAL")
_LOWEST, _HIGHEST = ("valid_min", "VALIDMIN"), ("valid_max", "VALIDMAX")
# What netCDF puts in the cells of a real variable that were never written.
_UNWRITTEN = 9.969209968386869e36
_DESCRIPTIONS = ("long_name", "FIELDNAM", "CATDESC", "DESCRIPTION")
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def _text(attributes: Mapping[Any, Any], *names: str) -> str:
    return next((attributes[n].strip() for n in names if isinstance(attributes.get(n), str)), "")


def described_column(name: str, attributes: Mapping[Any, Any], size: int) -> Column:
    unit = _text(attributes, "units", "UNITS", "unit", "Units")
    if _text(attributes, "calendar").lower() not in ("", *_CALENDARS):
        unit = ""
    column = Column.titled(name, unit or None, size)
    standard = _text(attributes, "standard_name")
    described = datum_in(_text(attributes, *_DESCRIPTIONS))
    if standard == "height_above_reference_ellipsoid":
        described = "geodetic"
    direction = _text(attributes, "positive").lower() or ("down" if standard == "depth" else "")
    return replace(column, datum=column.datum or described, is_downward=direction == "down")


def role_by_attributes(attributes: Mapping[Any, Any]) -> str | None:
    """The coordinate that a variable is, whatever its name (CF sections 4.1 to 4.3)."""
    standard = _text(attributes, "standard_name")
    unit = _text(attributes, "units").lower().replace("_", "").replace("degrees", "degree")
    if standard == "latitude" or unit in ("degreenorth", "degreen"):
        return "lat"
    if standard == "longitude" or unit in ("degreeeast", "degreee"):
        return "lon"
    is_vertical = standard in ("altitude", "height", "depth", "height_above_reference_ellipsoid")
    return "height" if is_vertical or _text(attributes, "positive") else None


def valid_cells(
    cells: NDArray[Any], attributes: Mapping[Any, Any], encoding: Mapping[Any, Any]
) -> NDArray[Any]:
    """Unpacked numbers, with NaN for fill values and outside the valid range (CF 2.5.1 and 8.1).

    `encoding` describes the packing that xarray has undone already.
    """
    if cells.dtype.kind not in "iuf":
        return cells
    wrong = np.zeros(cells.shape, dtype=bool)
    if cells.dtype.kind == "f" and cells.dtype.itemsize >= 4:
        wrong |= cells == cells.dtype.type(_UNWRITTEN)
    for name in _FILLS:
        wrong |= np.isin(cells, _as_stored(_numbers(attributes, name), cells))
    ends = _numbers(attributes, "valid_range")
    limits = [(-1, ends[:1]), (1, ends[1:])] if len(ends) == 2 else []
    limits += [(-1, _numbers(attributes, name)) for name in _LOWEST]
    limits += [(1, _numbers(attributes, name)) for name in _HIGHEST]
    for side, limit in limits:
        if len(limit) in (1, *cells.shape[1:][-1:]):
            side, limit = _unpacked_limit(side, limit, encoding)
            limit = _as_stored(limit, cells)
            wrong |= cells > limit if side > 0 else cells < limit
    cells = np.where(wrong, np.nan, cells) if wrong.any() else cells
    scale, offset = _packing(attributes)
    return cells if (scale, offset) == (1, 0) else cells.astype(np.float64) * scale + offset


def _numbers(attributes: Mapping[Any, Any], name: str) -> NDArray[Any]:
    given = np.ravel(attributes.get(name, []))
    return given if given.dtype.kind in "iuf" else np.empty(0)


def _as_stored(numbers: NDArray[Any], cells: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        return numbers.astype(cells.dtype) if cells.dtype.kind == "f" else numbers


def _packing(attributes: Mapping[Any, Any]) -> tuple[float, float]:
    scale = [*_numbers(attributes, "scale_factor"), 1][0]
    return float(scale), float([*_numbers(attributes, "add_offset"), 0][0])


def _unpacked_limit(
    side: int, limit: NDArray[Any], encoding: Mapping[Any, Any]
) -> tuple[int, NDArray[Any]]:
    """A limit is in the packed numbers, unless it is real where those are integers."""
    scale, offset = _packing(encoding)
    is_whole = np.dtype(encoding.get("dtype", float)).kind in "iu"
    if (scale, offset) == (1, 0) or (is_whole and limit.dtype.kind == "f"):
        return side, limit
    # Half a step keeps rounding from excluding the limit itself.
    return side if scale > 0 else -side, (limit + is_whole * side / 2) * scale + offset
