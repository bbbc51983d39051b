"""Deciding which columns hold the position, and finding those that the user names."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from .names import POSITION_NAMES, TIME_NAMES
from .table import Column, Table

Columns: TypeAlias = Sequence[str | None] | Mapping[str, Any] | None
Stated: TypeAlias = dict[str, list[int | None]]

ROLES = (*POSITION_NAMES, "xyz", "values", "sigma", "time", "track")
_SEVERAL = ("xyz", "values", "sigma", "time", "track")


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
        table.columns[index] = replace(
            new,
            unit=new.unit or old.unit,
            datum=new.datum or old.datum,
            is_downward=old.is_downward,
        )
    return {}


def _stated(table: Table, role: str, names: Any) -> list[int | None]:
    if role not in ROLES:
        raise ValueError(f"columns= maps {', '.join(ROLES)} to columns; {role!r} is none of them")
    listed = list(names) if isinstance(names, list | tuple) else [names]
    found = [None if name in (None, "_") else table.find(name, "columns=") for name in listed]
    if len(found) != 1 and (role not in _SEVERAL or not found):
        raise ValueError(f"columns= must give one column for {role!r}, not {names!r}")
    if role in ("time", "track") and any(
        i is not None and table.columns[i].size > 1 for i in found
    ):
        raise table.error(f"the {role} must be one entry in each row, and {names!r} has several")
    return found


def named_column(
    table: Table, names: Collection[str], taken: Collection[int | None], role: str
) -> Any:
    """The index of the one free column that has one of these names, or None."""
    found = [i for i, column in enumerate(table.columns) if column.key in names and i not in taken]
    if len(found) > 1:
        titles = " and ".join(repr(table.label(index)) for index in found[:4])
        raise table.error(f"{titles} could each be the {role}; choose with columns= for {role!r}")
    return found[0] if found else None


def claimed(stated: Stated) -> set[int | None]:
    return {index for indices in stated.values() for index in indices}


def position_columns(table: Table, stated: Stated) -> dict[str, int]:
    """The columns of lon, lat or colat, and radius and height if present; or of x, y and z."""
    if "xyz" in stated:
        if len(stated["xyz"]) != 3 or None in stated["xyz"]:
            raise ValueError("columns= must give three columns for 'xyz'")
        return {axis: i for axis, i in zip("xyz", stated["xyz"], strict=True) if i is not None}
    taken = claimed(stated)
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
            if not magnetic and (index := named_column(table, names, taken, role)) is not None:
                found[role] = index
                taken.add(index)
                break
    columns = {role: index for role, index in found.items() if index is not None}
    # Geodesists write lambda for the longitude and phi for the latitude.
    phi = named_column(table, ["phi"], taken, "lat")
    if phi is not None and "lon" in columns and not {"lat", "colat"} & set(columns):
        columns["lat"] = phi
    if "lon" in columns and {"lat", "colat"} & set(columns):
        return columns
    cartesian = {axis: named_column(table, [axis], taken, "xyz") for axis in "xyz"}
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
