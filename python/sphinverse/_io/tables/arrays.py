"""Tables from pandas, xarray and NumPy objects."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import real_array
from ..._support.runtime import require_memory
from ..text import FileFormatError
from .cells import CellError, Notation, parse_cells, vector_parts
from .table import Column, Table, plain

_COMPONENT_AXES = ("nec", "component")
_CF_AXES = {"degreeseast": "lon", "degreeeast": "lon", "degreesnorth": "lat", "degreenorth": "lat"}
# The attributes in which `grid` records its level.
_GRID_LEVELS = {"radius_m": "radius_m", "height_m": "geodetic_height_m"}


class ArrayTable(Table):
    """Columns that are in memory already. `in_file` says that `source` is a path."""

    def __init__(
        self,
        source: str,
        columns: Sequence[Column],
        arrays: Sequence[NDArray[Any]],
        *,
        in_file: bool = False,
    ) -> None:
        dated = [
            replace(column, is_dated=True) if array.dtype.kind == "M" else column
            for column, array in zip(columns, arrays, strict=True)
        ]
        super().__init__(source, dated)
        self._arrays, self._in_file = arrays, in_file

    def load(self, numbers: Collection[int], texts: Collection[int]) -> dict[int, NDArray[Any]]:
        loaded: dict[int, NDArray[Any]] = {index: self._numbers(index) for index in numbers}
        for index in texts:
            array = self._arrays[index].ravel()
            kept: dict[str, Any] = {"M": array.dtype, "i": np.int64, "u": np.int64}
            if array.dtype.kind == "S":
                array = np.char.decode(array, "latin-1")
            loaded[index] = array.astype(kept.get(array.dtype.kind, str))
        return loaded

    def _numbers(self, column: int) -> NDArray[np.float64]:
        array, size = self._arrays[column], self.columns[column].size
        cells = array.reshape((-1, size) if size > 1 else -1)
        if cells.dtype.kind in "biuf":
            return cells.astype(np.float64)
        if cells.dtype.kind not in "OUS":
            raise self.error(f"expected real numbers, found {cells.dtype}", None, column)
        try:
            return parse_cells(cells.astype(str).ravel().tolist(), Notation()).reshape(cells.shape)
        except CellError as error:
            raise self.error(error.problem, error.row // size, column) from None

    def holds_numbers(self, column: int) -> bool:
        return self._arrays[column].dtype.kind in "biuf"

    def holds_integers(self, column: int) -> bool:
        return self._arrays[column].dtype.kind in "iu"

    def error(self, problem: str, row: int | None = None, column: int | None = None) -> ValueError:
        where = [] if row is None else [self.place(row)]
        where += [] if column is None else [f"column {self.label(column)!r}"]
        if self._in_file:
            return FileFormatError(self.source, ", ".join(where) + ": " * bool(where) + problem)
        return ValueError(f"{', '.join([self.source, *where])}: {problem}")


def table_of(source: Any) -> Table:
    """A DataFrame, Dataset, DataArray, mapping of columns, or structured or 2-D array."""
    label = f"the {type(source).__name__}"
    if hasattr(source, "to_dataset") and hasattr(source, "dims"):
        source = source.to_dataset(name="values" if source.name is None else source.name)
    if hasattr(source, "data_vars"):
        return dataset_table(source, label)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        levels = [name for name in source.index.names if name not in (None, *source.columns)]
        named = list(source.items()) + [(n, source.index.get_level_values(n)) for n in levels]
        return named_table(label, [(name, _from_pandas(series), None) for name, series in named])
    if isinstance(source, Mapping):
        return named_table(label, [(name, cells, None) for name, cells in source.items()])
    if isinstance(source, np.ndarray) and source.dtype.names:
        return named_table(label, [(name, source[name], None) for name in source.dtype.names])
    if isinstance(source, np.ndarray) and source.ndim == 2:
        return named_table(label, [("", cells, None) for cells in source.T])
    raise TypeError(
        "expected one file name, DataFrame, Dataset, dictionary of columns or two-dimensional "
        f"array, not {type(source).__name__}"
    )


def named_table(
    label: str, named: Sequence[tuple[Any, Any, str | None]], *, in_file: bool = False
) -> Table:
    """From (name, cells, unit). A single value is repeated."""
    arrays = [_as_array(cells) for _, cells, _ in named]
    lengths = {len(array) for array in arrays if array.ndim}
    if len(lengths) != 1:
        raise ValueError(f"{label}: expected columns of one length, found {sorted(lengths)}")
    arrays = [array if array.ndim else np.broadcast_to(array, tuple(lengths)) for array in arrays]
    columns = [
        Column.titled(str(name), unit, max(1, math.prod(array.shape[1:])))
        for (name, _, unit), array in zip(named, arrays, strict=True)
    ]
    return ArrayTable(label, columns, arrays, in_file=in_file)


def dataset_table(dataset: Any, label: str, *, in_file: bool = False) -> Table:
    """One row for each node of a track or grid. Axes that label components stay in the cells."""
    variables = dict(dataset.variables)
    of_components = _component_axes(dataset)
    candidates = [dataset[name].variable for name in dataset.data_vars] or list(variables.values())
    extents = [{d: n for d, n in v.sizes.items() if d not in of_components} for v in candidates]
    rows = max(extents, key=lambda sizes: math.prod(sizes.values()), default={})
    if not rows:
        raise ValueError(f"{label}: it holds no arrays")
    require_memory(100.0 * math.prod(rows.values()), f"Reading {label}", "select a part of it")
    columns, arrays = [], []
    for name, variable in variables.items():
        inner = {d: n for d, n in variable.sizes.items() if d not in rows}
        if name in of_components or not set(inner) <= of_components:
            continue
        unit = variable.attrs.get("units", variable.attrs.get("UNITS"))
        size = math.prod(inner.values())
        column = Column.titled(str(name), unit if isinstance(unit, str) else None, size)
        # GMT calls the axes x and y, which their CF units explain, and the values z.
        if column.key in ("x", "y"):
            column = replace(column, key=_CF_AXES.get(plain(column.unit or ""), column.key))
        elif column.key == "z" and list(dataset.data_vars) == [name]:
            column = replace(column, key="values")
        columns.append(column)
        arrays.append(variable.set_dims(rows | inner).transpose(*rows, *inner).values)
    if str(dataset.attrs.get("source")).startswith("sphinverse"):
        for attribute in _GRID_LEVELS.keys() & dataset.attrs.keys():
            columns.append(Column.titled(_GRID_LEVELS[attribute]))
            arrays.append(np.broadcast_to(dataset.attrs[attribute], tuple(rows.values())))
    return ArrayTable(label, columns, arrays, in_file=in_file)


def _component_axes(dataset: Any) -> set[Any]:
    """Axes of three entries, along which no coordinate or position varies."""
    placed = {
        axis
        for name, variable in dataset.variables.items()
        if plain(str(name)).startswith(("lat", "lon", "colat", "theta", "phi", "time", "rad"))
        or (name in dataset.coords and variable.dtype.kind in "fM")
        for axis in variable.dims
    }
    return {
        axis
        for axis, length in dataset.sizes.items()
        if length == 3 and (axis not in placed or plain(str(axis)).startswith(_COMPONENT_AXES))
    }


def _from_pandas(series: Any) -> NDArray[Any]:
    if series.dtype.kind == "M":
        return series.to_numpy(dtype=getattr(series.dtype, "base", "datetime64[us]"))
    if series.dtype.kind == "i" and not series.hasnans:
        return series.to_numpy(dtype=np.int64)
    if series.dtype.kind in "biuf":
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    return series.to_numpy(dtype=object)


def _as_array(cells: Any) -> NDArray[Any]:
    if isinstance(cells, np.ma.MaskedArray) and cells.dtype.kind in "iuf":
        return real_array(cells, "a column")
    array = np.asarray(cells)
    if array.dtype.kind not in "OU" or array.ndim != 1:
        return array
    # viresclient puts a vector in each cell, and pandas leaves VirES's "{N;E;C}" as text.
    first = next((cell for cell in array if isinstance(cell, str) or np.ndim(cell)), None)
    if isinstance(first, str):
        if vector_parts(first, ".") is None:
            return array
        rows = [vector_parts(str(cell), ".") or [cell] for cell in array]
    elif first is not None:
        rows = [np.ravel(cell) for cell in array]  # type: ignore[misc]
    else:
        return array
    size = max(map(len, rows))
    rows = [list(row) * size if len(row) == 1 else row for row in rows]
    return np.array(rows) if all(len(row) == size for row in rows) else array
