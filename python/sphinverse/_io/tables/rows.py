"""The selected rows of a table, in our units, with missing values as NaN."""

import numbers
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Array, Mask
from ..._support.diagnostics import warn
from ..text import parse_number
from .dates import is_time_unit
from .roles import ROLES
from .selection import satisfies, summary
from .table import Table
from .units import USUAL, factor_of, is_unit

Codes: TypeAlias = float | str | Iterable[float | str]
Missing: TypeAlias = Codes | Mapping[str, Codes] | None
Units: TypeAlias = str | Iterable[str] | Mapping[str, str] | None
Where: TypeAlias = Mapping[Any, Any] | None

_USUAL_CODES = np.array(
    [
        sign * code
        for sign in (1, -1)
        for digits in ("9999", "99999", "999999", "9999999", "88888")
        for code in (float(digits + end) for end in ("", f".{digits[0]}", f".{digits[:2]}"))
    ]
    + [-999, -999.9, -999.99, 999.9, 999.99, 999.999, 888.888, -32768, -32767]
)
_HUGE = 1e30


def split_codes(missing: Any) -> tuple[list[float], list[str]]:
    """The numbers and the words among missing-value codes."""
    if isinstance(missing, Mapping):
        missing = [code for given in missing.values() for code in chain(*split_codes(given))]
    elif missing is None or isinstance(missing, str | numbers.Real):
        missing = [] if missing is None else [missing]
    codes, words = [], []
    for code in missing:
        if not isinstance(code, str | numbers.Real):
            raise TypeError(f"missing= takes numbers and words, not {code!r}")
        try:
            codes.append(parse_number(code) if isinstance(code, str) else float(code))
        except ValueError:
            words.append(str(code))
    return codes, words


def _number_or_gap(cell: str) -> float:
    try:
        return parse_number(cell.replace(",", "."))
    except ValueError:
        return np.nan


class Rows:
    """`roles` gives the columns to read for each role. `time` is the column that `where=`
    means by that word. The `optional` columns are read as far as they can be.

    `index` holds the number in the table of each row that is still kept.
    """

    def __init__(
        self,
        table: Table,
        roles: Mapping[str, Collection[int | None]],
        *,
        where: Where,
        missing: Missing,
        units: Units,
        time: int | None = None,
        optional: Mapping[str, Collection[int]] | None = None,
    ) -> None:
        if where is not None and not isinstance(where, Mapping):
            raise TypeError(f"where= maps columns to conditions, as {{'time': 2015}}: {where!r}")
        self.table = table
        self._roles = {role: [i for i in found if i is not None] for role, found in roles.items()}
        used = {column for columns in self._roles.values() for column in columns}
        self._roles |= {role: list(found) for role, found in (optional or {}).items()}
        spare = {column for found in (optional or {}).values() for column in found}
        self._roles["time"] = self._roles.get("time", [])[:1] if time is None else [time]
        self._set_units(units)
        conditions = [
            (column, condition)
            for name, condition in (where or {}).items()
            for column in self._columns(name, "where=")
        ]
        self.selected_by = {column for column, _ in conditions}
        others = self.selected_by - used
        texts = {column for column in others if not table.holds_numbers(column)}
        table.focus({role: self._roles[role] for role in roles} | {"where": self.selected_by})
        spare = set(filter(table.spans_rows, spare))
        self._cells = self._load((used | others) - texts, texts, spare - used - others)
        self.index = np.arange(len(next(iter(self._cells.values()))))
        if not len(self.index):
            raise table.error("there are no rows")
        self._blank_out(missing)
        for column, condition in conditions:
            self._select(column, condition)
        self._selected = len(self.index)
        self._dropped: list[str] = []
        for column in sorted(used):
            table.refuse(np.isinf(self[column]), self.index, column, "the value is infinite")
            if missing is None or any(split_codes(missing)):
                self._look_for_codes(column, refuse=missing is None)

    def __getitem__(self, column: int) -> NDArray[Any]:
        return self._cells[column]

    def __contains__(self, column: int) -> bool:
        return column in self._cells

    def _load(self, numbers: set[int], texts: set[int], spare: set[int]) -> dict[int, NDArray[Any]]:
        table = self.table
        numeric = {i for i in spare if table.holds_numbers(i) and not table.holds_integers(i)}
        if numeric:
            with suppress(ValueError):
                return table.load(numbers | numeric, texts | (spare - numeric))
        cells = table.load(numbers, texts | spare)
        for column in numeric.difference(self._roles.get("track", ())):
            if cells[column].dtype.kind != "f":
                cells[column] = np.array([_number_or_gap(cell) for cell in cells[column]])
        return cells

    def _columns(self, name: Any, option: str) -> list[int]:
        """The columns meant by a column's name or, failing that, by a role."""
        if name in ROLES and self._roles.get(name) and not self.table.matching(name):
            return self._roles[name]
        return [self.table.find(name, option)]

    def _set_units(self, units: Units) -> None:
        self._unit_of: dict[int, str] = {}
        self._general_units: list[str] = []
        if isinstance(units, Mapping):
            for name, unit in units.items():
                self._unit_of.update(dict.fromkeys(self._columns(name, "units="), unit))
        elif units is not None:
            self._general_units = units.split(",") if isinstance(units, str) else list(units)
        for unit in (*self._unit_of.values(), *self._general_units):
            if not isinstance(unit, str) or not (is_unit(unit) or is_time_unit(unit)):
                raise ValueError(f"units= takes {'; '.join(USUAL.values())}; not {unit!r}")

    def _blank_out(self, missing: Missing) -> None:
        if isinstance(missing, Mapping):
            pairs = [(i, c) for name, c in missing.items() for i in self._columns(name, "missing=")]
        else:
            labels = set(self._roles.get("track", ())) - self.selected_by
            pairs = [(column, missing) for column in self._cells if column not in labels]
        for column, given in pairs:
            codes = split_codes(given)[0]
            if codes and column in self._cells and self[column].dtype.kind == "f":
                # A code that was stored in single precision is rounded.
                with np.errstate(over="ignore"):
                    rounded = np.array(codes, dtype=np.float32).tolist()
                self[column][np.isin(self[column], codes + rounded)] = np.nan

    def _select(self, column: int, condition: Any) -> None:
        try:
            chosen = satisfies(
                self._as_bits(column) if callable(condition) else self[column], condition
            )
        except ValueError as error:
            raise self.table.error(f"cannot apply where=: {error}", None, column) from None
        if not chosen.any():
            held = summary(self[column])
            raise self.table.error(
                f"where= asks for {condition!r}, but the rows left hold {held}", None, column
            )
        self._keep(chosen)

    def _as_bits(self, column: int) -> NDArray[Any]:
        """Flags as integers, so that a function can test their bits."""
        cells = self[column]
        is_flag = "flag" in self.table.columns[column].key and cells.dtype.kind == "f"
        is_whole = is_flag and (np.abs(cells) < 2**53).all() and not (cells % 1).any()
        return cells.astype(np.int64) if is_whole else cells

    def _look_for_codes(self, column: int, *, refuse: bool) -> None:
        """A usual code that lies outside the other values is hardly a measurement."""
        cells = self[column]
        extremes = np.array([np.fmin.reduce(cells, axis=None), np.fmax.reduce(cells, axis=None)])
        for code in extremes[np.isin(extremes, _USUAL_CODES) | (np.abs(extremes) >= _HUGE)]:
            found = (cells == code).reshape(len(cells), -1).any(axis=1)
            shown = repr(float(code)).removesuffix(".0")
            error = self.table.error(
                f"{shown} looks like a code for no value ({found.sum()} rows have it); pass "
                f"missing={shown}, or missing=[] if it is a real value",
                int(self.index[found.argmax()]),
                column,
            )
            if refuse:
                raise error
            warn(str(error))

    def _keep(self, chosen: Mask) -> None:
        if not chosen.all():
            self.index = self.index[chosen]
            self._cells = {column: cells[chosen] for column, cells in self._cells.items()}

    def drop(self, unusable: Any, reason: str) -> None:
        """Leave out rows, for a reason such as "no position", to be told by `report`."""
        if unusable.any():
            first = self.table.place(int(self.index[unusable.argmax()]))
            self._dropped.append(f"{unusable.sum()} with {reason} (the first is {first})")
            self._keep(~unusable)
        if not len(self.index):
            raise self.table.error(f"no row is usable: {' and '.join(self._dropped)}")

    def report(self) -> None:
        if self._dropped:
            warn(
                f"{self.table.source}: dropped {self._selected - len(self.index)} of "
                f"{self._selected} rows: {' and '.join(self._dropped)}"
            )

    def unit(self, column: int) -> str | None:
        """The unit that the user gave this column, or else the table."""
        return self._unit_of.get(column, self.table.columns[column].unit)

    def factor(self, column: int, dimension: str) -> float | None:
        """What turns a column into our units; None if neither the user nor the table says."""
        unit = self._unit_of.get(column)
        general = [unit for unit in self._general_units if factor_of(unit, dimension) is not None]
        if unit is None and len(general) > 1:
            raise ValueError(
                f"units= has both {general[0]!r} and {general[1]!r}; give it by column"
            )
        written = self.table.columns[column].unit
        if unit is None and general:
            unit = general[0]
            if written and factor_of(written, dimension) not in (None, factor_of(unit, dimension)):
                raise self.table.error(
                    f"the table says {written!r} and units= says {unit!r}; to overrule the table, "
                    "give units= for this column by name",
                    None,
                    column,
                )
        unit = unit or written
        factor = None if unit is None else factor_of(unit, dimension)
        if unit is not None and factor is None and dimension != "potential":
            raise self.table.error(
                f"expected {USUAL[dimension]}, but the unit is {unit!r}; pass units=", None, column
            )
        return factor

    def scaled(self, column: int, factor: float | None) -> Array:
        if factor is None or factor == 1:
            return self[column]
        with np.errstate(over="ignore"):
            cells = self[column] * factor
        self.table.refuse(np.isinf(cells), self.index, column, "the value is too large")
        return cells
