"""Opening a table of any kind, recognised by its content."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._support.diagnostics import optional_import
from ..text import FileFormatError, decode, read_bytes
from .arrays import dataset_table, named_table, table_of
from .dates import counted_dates
from .delimited import TextTable
from .table import Table

_CDF_MAGIC = (b"\xcd\xf3\x00\x01", b"\xcd\xf2\x60\x02", b"\x00\x00\xff\xff")
_NETCDF_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_CDF_TIMES = ("CDF_EPOCH", "CDF_EPOCH16", "CDF_TIME_TT2000")


def open_table(
    source: Any,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    missing: Iterable[str] = (),
) -> Table:
    """The options apply to text."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter not in " \t,;|:&~^@"
    ):
        raise ValueError(f"delimiter must be a tab, a space or one of ,;|:&~^@ not {delimiter!r}")
    if isinstance(source, str | os.PathLike):
        path, content = os.fspath(source), read_bytes(source)
    elif hasattr(source, "read"):
        path, content = str(getattr(source, "name", "the stream")), source.read()
        content = content.encode() if isinstance(content, str) else content
    else:
        return table_of(source)
    if content.startswith(_CDF_MAGIC + _NETCDF_MAGIC):
        return _binary_table(path, content)
    text = decode(content, path)
    del content
    return TextTable(path, text, delimiter=delimiter, decimal=decimal, missing=missing)


def _binary_table(path: str, content: bytes) -> Table:
    is_cdf = content.startswith(_CDF_MAGIC)
    kind, package, read = ("CDF", "cdflib", _cdf) if is_cdf else ("netCDF", "xarray", _netcdf)
    library = optional_import(package, package, f"Reading {kind}")
    # The libraries want a plain file, and the user's may be compressed.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "table.cdf" if is_cdf else "table.nc")
        copy.write_bytes(content)
        try:
            return read(library, copy, path)
        except FileFormatError:
            raise
        except Exception as error:  # On a damaged file they raise errors of every type.
            reason = " ".join(str(error).replace(str(copy), path).split())[:300]
            raise FileFormatError(
                path,
                f"cannot read this {kind} file ({type(error).__name__}: {reason}); "
                "if it is damaged or cut short, download it again",
            ) from None


def _netcdf(xarray: Any, copy: Path, path: str) -> Table:
    with xarray.open_dataset(copy) as dataset:
        return dataset_table(dataset, path, in_file=True)


def _cdf(cdflib: Any, copy: Path, path: str) -> Table:
    """The variables that have as many records as the positions; FILLVAL becomes NaN."""
    file = cdflib.CDF(copy, string_encoding="latin-1")
    contents = file.cdf_info()
    details = {name: file.varinq(name) for name in contents.zVariables + contents.rVariables}
    records = {name: detail.Last_Rec + 1 for name, detail in details.items()}
    placed = [count for name, count in records.items() if name.lower().startswith(("lat", "lon"))]
    count = max(placed or records.values(), default=0)
    # Even compressed, a record takes some room; a larger claim would only allocate memory.
    if not 0 < count <= 1000 * copy.stat().st_size:
        raise FileFormatError(path, f"the file claims {count} records, so it is empty or damaged")
    named = []
    for name, detail in details.items():
        if records[name] != count:
            continue
        attributes = file.varattsget(name)
        cells = np.asarray(file.varget(name)).reshape(count, -1)
        cells = cells[:, 0] if cells.shape[1] == 1 else cells
        if detail.Data_Type_Description in _CDF_TIMES:
            cells = _cdf_dates(cdflib, cells, detail.Data_Type_Description)
        elif cells.dtype.kind in "iuf" and "FILLVAL" in attributes:
            cells = np.where(cells == np.ravel(attributes["FILLVAL"])[0], np.nan, cells)
        unit = attributes.get("UNITS")
        named.append((name, cells, unit if isinstance(unit, str) else None))
    return named_table(path, named, in_file=True)


def _cdf_dates(cdflib: Any, cells: Any, kind: str) -> Any:
    if kind != "CDF_EPOCH":
        return np.asarray(cdflib.cdfepoch.to_datetime(cells))
    # Milliseconds since the year 0; cdflib's own conversion is far slower than the reading.
    return counted_dates(np.where(cells > 0, cells, np.nan), "ms since 0000-01-01")
