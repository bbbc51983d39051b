"""Tables from pandas and NumPy objects."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import real_array
from ..text import FileFormatError
from .cells import CellError, Notation, parse_cells, vector_parts
from .table import Column, Table


@contextmanager
def library_errors(path: str, format: str) -> Iterator[None]:
    """Turn the errors of any type that libraries raise for a bad file into our own."""
    try:
        yield
    except (FileFormatError, ImportError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:300]
        raise FileFormatError(
            path,
            f"cannot read this {format} file ({type(error).__name__}: {reason}); check that it is "
            "whole, and that other programs open it",
        ) from None


class ArrayTable(Table):
    """Columns that are arrays. `in_file` says that `source` is a path.

    A subclass may fetch them in `_array`; `arrays` then gives only their types.
    """

    format: str | None = None
    """Of the file from which a library fetches the arrays."""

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

    def reading(self) -> AbstractContextManager[None]:
        return nullcontext() if self.format is None else library_errors(self.source, self.format)

    def _array(self, column: int) -> NDArray[Any]:
        return self._arrays[column]

    def _cells(self, column: int) -> NDArray[Any]:
        size = self.columns[column].size
        cells = self._array(column).reshape((-1, size) if size > 1 else -1)
        return np.char.decode(cells, "latin-1") if cells.dtype.kind == "S" else cells

    def load(self, numbers: Collection[int], texts: Collection[int]) -> dict[int, NDArray[Any]]:
        loaded: dict[int, NDArray[Any]] = {index: self._numbers(index) for index in numbers}
        for index in texts:
            cells = self._cells(index)
            kept: dict[str, Any] = {"M": cells.dtype, "i": np.int64, "u": np.int64, "f": np.float64}
            loaded[index] = cells.astype(kept.get(cells.dtype.kind, str))
        return loaded

    def _numbers(self, column: int) -> NDArray[np.float64]:
        cells = self._cells(column)
        if cells.dtype.kind in "biuf":
            return cells.astype(np.float64)
        if cells.dtype.kind not in "OU":
            raise self.error(f"expected real numbers, found {cells.dtype}", None, column)
        notation = Notation(hemispheres=self.hemispheres.get(column, ""))
        try:
            return parse_cells(cells.astype(str).ravel().tolist(), notation).reshape(cells.shape)
        except CellError as error:
            row = error.row // self.columns[column].size
            raise self.error(error.problem, row, column) from None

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
    """A DataFrame, mapping of columns, or structured or 2-D array."""
    label = f"the {type(source).__name__}"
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
    """A table from columns of (name, cells, unit). A single value fills its column."""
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
