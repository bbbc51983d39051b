"""Tables from xarray, with a row for each node of the axes along which the used variables vary."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from ..._support.runtime import require_memory
from .arrays import ArrayTable
from .attributes import described_column, role_by_attributes, valid_cells
from .names import POSITION_NAMES
from .table import Column, plain

_COMPONENT_AXES = ("nec", "component")
# The attributes in which `grid` records its level.
_GRID_LEVELS = {"radius_m": "radius_m", "height_m": "geodetic_height_m"}
_BYTES_PER_ROW, _BYTES_PER_CELL = 60.0, 24.0


class DatasetTable(ArrayTable):
    """A variable is read only if it is loaded. Axes that label components stay in the cells."""

    def __init__(self, dataset: Any, label: str, *, in_file: bool = False) -> None:
        if str(dataset.attrs.get("source")).startswith("sphinverse"):
            levels = _GRID_LEVELS.keys() & dataset.attrs.keys()
            dataset = dataset.assign_coords({_GRID_LEVELS[n]: dataset.attrs[n] for n in levels})
        self._of_components = _component_axes(dataset)
        variables = {n: v for n, v in dataset.variables.items() if n not in self._of_components}
        if not any(map(self._axes, variables.values())):
            raise ValueError(f"{label}: it holds no arrays")
        columns = self._beside_positions(variables, self._columns(dataset, variables))
        self._variables = [variables[name] for name in columns]
        self._rows: dict[Any, int] = {}
        super().__init__(label, list(columns.values()), self._variables, in_file=in_file)

    def _axes(self, variable: Any) -> dict[Any, int]:
        return {d: n for d, n in variable.sizes.items() if d not in self._of_components}

    def _columns(self, dataset: Any, variables: Mapping[Any, Any]) -> dict[Any, Column]:
        columns = {}
        for name, variable in variables.items():
            size = math.prod(n for d, n in variable.sizes.items() if d in self._of_components)
            columns[name] = described_column(str(name), variable.attrs, size)
        for name, variable in variables.items():
            role = role_by_attributes(variable.attrs)
            rivals = {"lat": ("lat", "colat"), "height": ("height", "radius")}.get(
                role or "", ("lon",)
            )
            # A variable with a direction may as well be the depth of the sea bed below the data.
            if role and (role != "height" or name in dataset.coords):
                if not any(_has_role(column, *rivals) for column in columns.values()):
                    columns[name] = replace(columns[name], key=role)
            # GMT calls the values z.
            elif columns[name].key == "z" and list(dataset.data_vars) == [name]:
                columns[name] = replace(columns[name], key="values")
        return columns

    def _beside_positions(
        self, variables: Mapping[Any, Any], columns: dict[Any, Column]
    ) -> dict[Any, Column]:
        """Without the variables on axes that nothing links to a longitude."""
        axes = {name: set(self._axes(variable)) for name, variable in variables.items()}
        placed = set().union(*(axes[n] for n, c in columns.items() if _has_role(c, "lon")))
        linked = set().union(*(own for own in axes.values() if own & placed))
        return {n: c for n, c in columns.items() if not placed or axes[n] <= linked}

    def focus(self, roles: Mapping[str, Collection[int]]) -> None:
        super().focus(roles)
        used = [self._axes(self._variables[i]) for i in sorted(set().union(*roles.values()))]
        measured = [self._axes(self._variables[i]) for i in roles.get("values", ())]
        sizes = {axis: length for axes in used for axis, length in axes.items()}
        for column, axes in zip(roles.get("values", ()), measured, strict=True):
            if others := [a for a, length in sizes.items() if a not in axes and length > 1]:
                raise self.error(
                    f"it does not vary along {others[0]!r} as other variables in use do, so each "
                    "value would be repeated; select one entry of that axis, or pass columns=",
                    None,
                    column,
                )
        largest = measured or map(self._axes, self._variables)
        order = max(largest, key=lambda axes: math.prod(axes.values()))
        self._rows = {axis: sizes[axis] for axis in (*order, *sizes) if axis in sizes}

    def spans_rows(self, column: int) -> bool:
        axes = self._axes(self._variables[column])
        return all(axis in self._rows or length == 1 for axis, length in axes.items())

    def load(self, numbers: Collection[int], texts: Collection[int]) -> dict[int, NDArray[Any]]:
        used = (*numbers, *texts)
        cells = sum(self.columns[index].size for index in used)
        size = math.prod(self._rows.values()) * (_BYTES_PER_ROW + _BYTES_PER_CELL * cells)
        chunks = (self._variables[index].encoding.get("chunksizes") or () for index in used)
        size += 8.0 * max(map(math.prod, chunks), default=0)
        require_memory(size, f"Reading {self.source}", "select a part of it with xarray")
        return super().load(numbers, texts)

    def _array(self, column: int) -> NDArray[Any]:
        variable = self._variables[column]
        inner = {d: n for d, n in variable.sizes.items() if d not in self._rows}
        with self.reading():
            ordered = variable.compute().transpose(..., *inner)
        cells = ordered.copy(data=valid_cells(ordered.values, variable.attrs, variable.encoding))
        return cells.set_dims(self._rows | inner).transpose(*self._rows, *inner).values


def _has_role(column: Column, *roles: str) -> bool:
    return any(column.key in names for role in roles for names in POSITION_NAMES[role])


def _component_axes(dataset: Any) -> set[Any]:
    """Axes of three entries, along which no coordinate or position varies."""
    placed = {
        axis
        for name, variable in dataset.variables.items()
        if plain(str(name)).startswith(("lat", "lon", "colat", "theta", "phi", "time", "rad"))
        or _has_role(Column.titled(str(name)), "lon", "lat")
        or role_by_attributes(variable.attrs) in ("lon", "lat")
        or (name in dataset.coords and variable.dtype.kind in "fM")
        for axis in variable.dims
    }
    return {
        axis
        for axis, length in dataset.sizes.items()
        if length == 3 and (axis not in placed or plain(str(axis)).startswith(_COMPONENT_AXES))
    }
