"""Deciding which column holds what."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from ..._fields.quantities import Quantity, quantity_named
from ..._support.diagnostics import warn
from .names import NAMINGS, POSITION_NAMES, SIGMA_NAMES, TIME_NAMES, VALUE_NAMES, WHOLE_NAMES
from .table import Column, Table

Columns: TypeAlias = Sequence[str | None] | Mapping[str, Any] | None
Stated: TypeAlias = dict[str, list[int | None]]

ROLES = (*POSITION_NAMES, "xyz", "values", "sigma", "time", "track")
_SEVERAL = ("xyz", "values", "sigma", "time", "track")


@dataclass(frozen=True)
class ValueColumns:
    """`columns` and `sigma` have one entry for each component, or one entry for them all."""

    quantity: Quantity
    frame: str
    columns: list[int | None]
    sigma: list[int | None]


def apply_columns(table: Table, columns: Columns) -> Stated:
    """Rename the table's columns from a list, or look up the roles that a mapping states."""
    if columns is None:
        return {}
    if isinstance(columns, Mapping):
        return {role: _stated(table, role, names) for role, names in columns.items()}
    names = columns.split(",") if isinstance(columns, str) else list(columns)
    if len(names) != len(table.columns):
        raise table.error(
            f"columns= has {len(names)} names for {len(table.columns)} columns; name each one in "
            "order, with '_' for those to skip"
        )
    for index, (name, old) in enumerate(zip(names, table.columns, strict=True)):
        new = Column.titled("" if name is None else str(name), size=old.size)
        table.columns[index] = replace(new, unit=new.unit or old.unit)
    return {}


def _stated(table: Table, role: str, names: Any) -> list[int | None]:
    if role not in ROLES:
        raise ValueError(f"columns= maps {', '.join(ROLES)} to columns; {role!r} is none of them")
    listed = list(names) if isinstance(names, list | tuple) else [names]
    found = [None if name in (None, "_") else table.find(name, "columns=") for name in listed]
    if len(found) != 1 and (role not in _SEVERAL or not found):
        raise ValueError(f"columns= must give one column for {role!r}, not {names!r}")
    return found


def _named(table: Table, names: Collection[str], taken: Collection[int | None], role: str) -> Any:
    """The index of the one free column that has one of these names, or None."""
    found = [i for i, column in enumerate(table.columns) if column.key in names and i not in taken]
    if len(found) > 1:
        titles = " and ".join(repr(table.label(index)) for index in found[:4])
        raise table.error(f"{titles} could each be the {role}; choose with columns= for {role!r}")
    return found[0] if found else None


def _claimed(stated: Stated) -> set[int | None]:
    return {index for indices in stated.values() for index in indices}


def position_columns(table: Table, stated: Stated) -> dict[str, int]:
    """The columns of lon, lat or colat, and radius and height if present; or of x, y and z."""
    if "xyz" in stated:
        if len(stated["xyz"]) != 3 or None in stated["xyz"]:
            raise ValueError("columns= must give three columns for 'xyz'")
        return {axis: i for axis, i in zip("xyz", stated["xyz"], strict=True) if i is not None}
    taken = _claimed(stated)
    found = {role: stated[role][0] for role in POSITION_NAMES if role in stated}
    rivals = {"lon": "", "lat": "colat", "colat": "lat", "radius": "height", "height": "radius"}
    for role, rival in rivals.items():
        if role in stated or stated.get(rival, [None])[0] is not None:
            continue
        if role == "colat" and found.get("lat") is not None:
            continue
        for names in POSITION_NAMES[role]:
            # Beside X, Y or Z, H is the horizontal intensity.
            magnetic = "h" in names and any(
                column.key in ("x", "y", "z") for column in table.columns
            )
            if not magnetic and (index := _named(table, names, taken, role)) is not None:
                found[role] = index
                taken.add(index)
                break
    columns = {role: index for role, index in found.items() if index is not None}
    # Geodesists write lambda for the longitude and phi for the latitude.
    phi = _named(table, ["phi"], taken, "lat")
    if phi is not None and "lon" in columns and not {"lat", "colat"} & set(columns):
        columns["lat"] = phi
    if "lon" in columns and {"lat", "colat"} & set(columns):
        return columns
    cartesian = {axis: _named(table, [axis], taken, "xyz") for axis in "xyz"}
    if not {"lon", "lat", "colat"} & set(columns) and None not in cartesian.values():
        return cartesian
    raise table.error(
        f"found no {'latitude' if 'lon' in columns else 'longitude'}: {table.listing()}. Pass "
        "columns=, either a name for each column in order, such as lon, lat, radius, values, or "
        "the column of each of those roles"
    )


def time_column(table: Table, stated: Stated) -> int | None:
    if "time" in stated:
        return stated["time"][0]
    return next((i for i, column in enumerate(table.columns) if column.key in TIME_NAMES), None)


def value_columns(
    table: Table, stated: Stated, positions: dict[str, int], name: str | None, frame: str | None
) -> ValueColumns:
    taken = _claimed(stated) | set(positions.values())
    if name is None:
        name = _only_quantity(table, taken - set(stated.get("values", [])), stated.get("values"))
    quantity = quantity_named(name)
    if "values" in stated:
        columns = stated["values"]
        implied = _frame_of(table, name, columns)
    else:
        columns, implied = _best_naming(table, quantity, taken)
    _check_shape(table, quantity, columns, "values")
    if not quantity.shape:
        implied = "rtp"
    elif implied is None and "x" in positions:
        implied = "xyz"
    if frame is None and implied is None:
        titles = ", ".join(repr(table.label(i)) for i in columns if i is not None)
        raise table.error(
            f"the frame of {titles} is not known; pass frame='ned' (north, east, down), "
            "'rtp' (up, south, east), 'enu' or 'xyz' (Cartesian)"
        )
    sigma = stated.get("sigma") or _sigma_columns(table, columns, taken | set(columns))
    if len(sigma) > 1 or (sigma[0] is not None and table.columns[sigma[0]].size > 1):
        _check_shape(table, quantity, sigma, "sigma")
    return ValueColumns(quantity, frame or implied or "rtp", columns, sigma)


def _matches(
    table: Table, quantity: str, taken: Collection[int | None]
) -> list[tuple[list[int | None], str | None]]:
    """The namings that cover the most components, each as its columns and frame."""
    scored: list[tuple[int, list[int | None], str | None]] = []
    for naming in NAMINGS[quantity]:
        columns = [_named(table, names, taken, "values") for names in naming.components]
        count = len(columns) - columns.count(None)
        if count >= naming.least:
            scored.append((count, columns, naming.frame))
    for index, column in enumerate(table.columns):
        if column.size > 1 and index not in taken and column.key in WHOLE_NAMES.get(quantity, {}):
            scored.append((min(column.size, 6), [index], WHOLE_NAMES[quantity][column.key]))
    most = max((count for count, _, _ in scored), default=0)
    best = [(columns, frame) for count, columns, frame in scored if count == most]
    return best or _vires_matches(table, quantity, taken)


def _vires_matches(
    table: Table, quantity: str, taken: Collection[int | None]
) -> list[tuple[list[int | None], str | None]]:
    """Residuals and model values, whose titles hold a model's name: B_NEC_res_CHAOS."""
    free = {column.title: i for i, column in enumerate(table.columns) if i not in taken}
    if quantity == "total_field_anomaly":
        return [([i], "rtp") for title, i in free.items() if title.startswith("F_res_")]
    found: list[tuple[list[int | None], str | None]] = []
    for title, index in free.items() if quantity == "magnetic_field" else ():
        if title.startswith("B_NEC_") and table.columns[index].size == 3:
            found.append(([index], "nec"))
        elif expanded := re.fullmatch("(B_NEC_.+_)N", title):
            found.append(([free.get(expanded[1] + axis) for axis in "NEC"], "nec"))
    return found


def _only_quantity(table: Table, taken: set[int | None], among: list[int | None] | None) -> str:
    if among is not None:
        taken = {index for index in range(len(table.columns)) if index not in among}
    # The intensity comes with most magnetic vectors and anomalies, which say more.
    last = "magnetic_intensity"
    found = [name for name in NAMINGS if name != last and _matches(table, name, taken)]
    found = found or [last] * bool(_matches(table, last, taken))
    if len(found) == 1:
        return found[0]
    cause = "several quantities" if found else "no usual name of a quantity"
    choices = ", ".join(map(repr, found or NAMINGS))
    raise table.error(f"found {cause}: {table.listing()}. Pass quantity=, one of {choices}")


def _best_naming(
    table: Table, quantity: Quantity, taken: set[int | None]
) -> tuple[list[int | None], str | None]:
    matches = _matches(table, quantity.name, taken)
    if not matches:
        index = _named(table, VALUE_NAMES, taken, "values")
        if index is None:
            raise table.error(
                f"found no values of {quantity.name!r}: {table.listing()}. Pass columns= with "
                f"the column{'s' * bool(quantity.shape)} for 'values'"
            )
        return [index], None
    choices = {tuple(sorted(i for i in columns if i is not None)) for columns, _ in matches}
    if len(choices) > 1:
        sets = [", ".join(str(table.label(i)) for i in choice) for choice in sorted(choices)]
        raise table.error(
            f"{' and '.join(f'({names})' for names in sets)} could each be the values; choose "
            "with columns= for 'values'"
        )
    # North and east without a third component are the local ones.
    columns, frame = next((match for match in matches if match[1] == "ned"), matches[0])
    unread = [
        repr(column.title)
        for index, column in enumerate(table.columns)
        if index not in {*taken, *columns} and column.key and table.holds_numbers(index)
        if column.key not in TIME_NAMES and not any(word in column.key for word in SIGMA_NAMES)
    ]
    if None in columns and unread:
        found = ", ".join(repr(table.label(index)) for index in columns if index is not None)
        warn(
            f"{table.source}: the only components found are {found}; if {', '.join(unread[:6])} "
            "hold others, or to confirm that they do not, pass columns= for 'values'"
        )
    return columns, frame


def _frame_of(table: Table, quantity: str, columns: list[int | None]) -> str | None:
    """The frame that the names of stated columns imply, if they are in its order."""
    keys = [None if index is None else table.columns[index].key for index in columns]
    if (columns, "nec") in _vires_matches(table, quantity, ()):
        return "nec"
    if len(keys) == 1 and keys[0]:
        return "nec" if keys[0].startswith("bnec") else WHOLE_NAMES.get(quantity, {}).get(keys[0])
    for naming in NAMINGS[quantity]:
        if len(keys) == len(naming.components) and all(
            key is None or key in names for key, names in zip(keys, naming.components, strict=True)
        ):
            return naming.frame
    return None


def _check_shape(table: Table, quantity: Quantity, columns: list[int | None], role: str) -> None:
    sizes = [1 if index is None else table.columns[index].size for index in columns]
    whole = sizes == [3 ** len(quantity.shape)]
    if (whole or sizes == [1] * quantity.components) and set(columns) != {None}:
        return
    order = " (the upper triangle, row by row)" if len(quantity.shape) == 2 else ""
    absent = ", with '_' for absent ones" if quantity.shape else ""
    raise table.error(
        f"{quantity.name!r} takes {quantity.components} numbers a row for {role!r}{order}, not "
        f"{sum(sizes)}; list the columns in columns={absent}"
    )


def _sigma_columns(
    table: Table, columns: list[int | None], taken: set[int | None]
) -> list[int | None]:
    """Columns such as sigma_Br, Br_err or sigma_r; failing that, one for all components."""
    own: list[int | None] = []
    for index in columns:
        key = "" if index is None else table.columns[index].key
        stems = {key, key[1:]} - {""} if len(columns) > 1 else {key}
        names = {name for s in stems for word in SIGMA_NAMES for name in (word + s, s + word)}
        own.append(_named(table, names, taken, "sigma"))
    lacking = [i for i, sigma in zip(columns, own, strict=True) if i is not None and sigma is None]
    if not lacking:
        return own
    if set(own) != {None}:
        raise table.error(
            "this component has no sigma but others have; pass columns= for 'sigma'",
            None,
            lacking[0],
        )
    return [_named(table, SIGMA_NAMES, taken, "sigma")]
