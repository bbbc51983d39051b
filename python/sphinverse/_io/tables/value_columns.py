"""Deciding which columns hold the values and their standard deviations."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import product

from ..._fields.quantities import Quantity, quantity_named
from ..._support.diagnostics import warn
from .names import (
    FIELD_AFFIXES,
    NAMINGS,
    SIGMA_NAMES,
    TIME_NAMES,
    VALUE_NAMES,
    WHOLE_NAMES,
    is_usual_name,
)
from .roles import Stated, claimed, named_column
from .table import Table, plain
from .units import is_unit

_LONGEST_TITLE = 60


@dataclass(frozen=True)
class ValueColumns:
    """`columns` and `sigma` have one entry for each component, or one entry for them all."""

    quantity: Quantity
    frame: str
    columns: list[int | None]
    sigma: list[int | None]


def value_columns(
    table: Table,
    stated: Stated,
    positions: dict[str, int],
    name: str | None,
    frame: str | None,
    *,
    has_main_field: bool,
) -> ValueColumns:
    taken = claimed(stated) | set(positions.values())
    if name is None:
        name = _only_quantity(
            table, taken - set(stated.get("values", [])), stated.get("values"), has_main_field
        )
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
            "'rtp' (up, south, east), 'enu', 'nwu' or 'xyz' (Cartesian)"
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
        columns = [named_column(table, names, taken, "values") for names in naming.components]
        count = len(columns) - columns.count(None)
        if count >= naming.least:
            scored.append((count, columns, naming.frame))
    for index, column in enumerate(table.columns):
        if column.size > 1 and index not in taken and column.key in WHOLE_NAMES.get(quantity, {}):
            scored.append((min(column.size, 6), [index], WHOLE_NAMES[quantity][column.key]))
    most = max((count for count, _, _ in scored), default=0)
    best = [(columns, frame) for count, columns, frame in scored if count == most]
    return (
        best or _vires_matches(table, quantity, taken) or _affixed_matches(table, quantity, taken)
    )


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


def _affixed(title: str) -> Iterator[tuple[str, str]]:
    """The ways to read a title such as N_res or obs_B_r as a name and another word."""
    words = re.split(r"[\s_.\-]+", title[:_LONGEST_TITLE])
    words = words[:-1] if len(words) > 2 and is_unit(words[-1], as_suffix=True) else words
    for cut in range(1, len(words)):
        first, second = plain("".join(words[:cut])), plain("".join(words[cut:]))
        yield from ((first, second), (second, first))


def _affixed_matches(
    table: Table, quantity: str, taken: Collection[int | None]
) -> list[tuple[list[int | None], str | None]]:
    """All components of a vector or tensor, with one word before or after each name."""
    by_affix: dict[str, dict[str, int]] = {}
    for index, column in enumerate(table.columns):
        for name, affix in _affixed(column.title) if index not in taken else ():
            if is_usual_name(name) and not any(word in affix for word in SIGMA_NAMES):
                by_affix.setdefault(affix, {})[name] = index
    found = []
    for (affix, named), naming in product(by_affix.items(), NAMINGS[quantity]):
        columns = [
            next((named[n] for n in named.keys() & names), None) for names in naming.components
        ]
        is_plain = naming.least == 1 or affix.startswith(FIELD_AFFIXES)
        if len(columns) > 1 and None not in columns and is_plain:
            found.append((columns, naming.frame))
    return found


def _only_quantity(
    table: Table, taken: set[int | None], among: list[int | None] | None, has_main_field: bool
) -> str:
    if among is not None:
        taken = {index for index in range(len(table.columns)) if index not in among}
    # The intensity comes with most magnetic vectors and anomalies, which say more.
    last, scalar, vector = "magnetic_intensity", "total_field_anomaly", "magnetic_field"
    matches = {name: _matches(table, name, taken) for name in NAMINGS if name != last}
    if matches[scalar] and matches[vector]:
        # Of F_res and N_res, E_res and C_res, only the first is measured along a main field.
        keys = [table.columns[matches[name][0][0][0] or 0].key for name in (scalar, vector)]
        if keys[0].startswith("fres") and keys[0].removeprefix("f") in keys[1]:
            del matches[vector if has_main_field else scalar]
    found = [name for name in matches if matches[name]]
    usual = [name for name in found if matches[name] != _affixed_matches(table, name, taken)]
    found = usual or found or [last] * bool(_matches(table, last, taken))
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
        index = named_column(table, VALUE_NAMES, taken, "values")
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
    for affixed, frame in _affixed_matches(table, quantity, ()):
        if affixed == columns:
            return frame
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
        own.append(named_column(table, names, taken, "sigma"))
    lacking = [i for i, sigma in zip(columns, own, strict=True) if i is not None and sigma is None]
    if not lacking:
        return own
    if set(own) != {None}:
        raise table.error(
            "this component has no sigma but others have; pass columns= for 'sigma'",
            None,
            lacking[0],
        )
    return [named_column(table, SIGMA_NAMES, taken, "sigma")]
