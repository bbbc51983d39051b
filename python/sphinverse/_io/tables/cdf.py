"""NASA's Common Data Format, through cdflib."""

import gzip
import io
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..._support.diagnostics import optional_import
from ..._support.runtime import require_memory
from .. import packing
from ..text import FileFormatError, unpacking
from .arrays import ArrayTable, library_errors
from .attributes import described_column, valid_cells
from .dates import NO_DATE, counted_dates
from .table import Table

_VERSION_3 = b"\xcd\xf3\x00\x01"
MAGIC = (_VERSION_3, b"\xcd\xf2\x60\x02", b"\x00\x00\xff\xff")

_TIMES = ("CDF_EPOCH", "CDF_EPOCH16", "CDF_TIME_TT2000")
_PACKED_FILE, _PACKED_VALUES = 10, 13
_BYTES_PER_CELL = 32.0


class _CdfTable(ArrayTable):
    """The variables that have as many records as the positions, or one that holds for all."""

    def __init__(self, cdflib: Any, file: Path, path: str) -> None:
        self._cdflib, self._file = cdflib, cdflib.CDF(file, string_encoding="latin-1")
        contents = self._file.cdf_info()
        details = {n: self._file.varinq(n) for n in contents.zVariables + contents.rVariables}
        records = {name: detail.Last_Rec + 1 for name, detail in details.items()}
        placed = [n for name, n in records.items() if name.lower().startswith(("lat", "lon"))]
        self._count = count = max(placed or records.values(), default=0)
        # Even compressed, a record takes some room; a larger claim would only allocate memory.
        if not 0 < count <= 1000 * file.stat().st_size:
            raise FileFormatError(path, f"the file claims {count} records, which it cannot hold")
        self._variables, columns, kinds = [], [], []
        for name, detail in details.items():
            size = math.prod(
                n for n, varies in zip(detail.Dim_Sizes, detail.Dim_Vary, strict=False) if varies
            )
            if records[name] == count or (records[name], size, detail.Rec_Vary) == (1, 1, False):
                attributes, kind = self._file.varattsget(name), detail.Data_Type_Description
                self._variables.append((name, records[name], kind, attributes))
                columns.append(described_column(name, attributes, size))
                kinds.append(np.empty(0, _dtype(kind)))
        super().__init__(path, columns, kinds, in_file=True)
        self.format = "CDF"

    def _array(self, column: int) -> NDArray[Any]:
        name, records, kind, attributes = self._variables[column]
        size = _BYTES_PER_CELL * self._count * self.columns[column].size
        require_memory(size, f"Reading {name!r} of {self.source}", "split the file")
        with self.reading():
            cells = np.asarray(self._file.varget(name)).reshape(records, self.columns[column].size)
            if kind == "CDF_EPOCH":
                # cdflib's own conversion is far slower than the reading.
                cells = counted_dates(np.where(cells > 0, cells, np.nan), "ms since 0000-01-01")
            elif kind in _TIMES:
                dates = self._cdflib.cdfepoch.to_datetime(cells.ravel())
                cells = np.asarray(dates).reshape(cells.shape)
        cells = valid_cells(cells, attributes, {})
        return np.broadcast_to(cells, (self._count, cells.shape[1]))


def _dtype(kind: str) -> Any:
    return NO_DATE.dtype if kind in _TIMES else str if "CHAR" in kind else np.float64


def open_cdf(file: Path, path: str, magic: bytes) -> Table:
    """`path` is the user's name for `file`."""
    cdflib = optional_import("cdflib", "cdflib", "Reading CDF")
    with unpacking(path), file.open("rb") as stream:
        _require_limited(stream, 8 if magic == _VERSION_3 else 4, path)
    with library_errors(path, "CDF"):
        return _CdfTable(cdflib, file, path)


def _require_limited(stream: IO[bytes], width: int, path: str) -> None:
    """cdflib unpacks without a bound. A gzip stream is measured before it gets there."""
    packed_size, total = stream.seek(0, os.SEEK_END), 0
    pending = [(stream, packed_size)]
    while pending:
        for kind, block in _packed_blocks(*pending.pop(), width):
            with gzip.open(io.BytesIO(block)) as unpacker:
                content = packing.read_within_limits(unpacker, packed_size, path, is_text=False)
            total += len(content)
            packing.require_within_limit(total, packed_size)
            if kind == _PACKED_FILE:
                pending.append((io.BytesIO(bytes(8) + content), 8 + len(content)))


def _packed_blocks(stream: IO[bytes], end: int, width: int) -> Iterator[tuple[int, bytes]]:
    """Each record starts with its size, in `width` bytes, and its kind (CDF internal format)."""
    headers = {_PACKED_FILE: 3 * width + 8, _PACKED_VALUES: 2 * width + 8}
    at = 8
    while at < end:
        stream.seek(at)
        size, kind = int.from_bytes(stream.read(width)), int.from_bytes(stream.read(4))
        if not headers.get(kind, width + 4) <= size <= end - at:
            return
        if kind in headers:
            stream.seek(at + headers[kind] - width)
            length = int.from_bytes(stream.read(width)) if kind == _PACKED_VALUES else size
            stream.seek(at + headers[kind])
            block = stream.read(min(length, size - headers[kind]))
            if block.startswith(b"\x1f\x8b"):
                yield kind, block
        at += size
