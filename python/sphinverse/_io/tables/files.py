"""Opening a table of any kind, recognised by its content."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..text import decode, read_bytes, unpacked
from . import cdf, netcdf
from .arrays import table_of
from .datasets import DatasetTable
from .delimited import TextTable
from .iaga import iaga_table, is_iaga
from .table import Table

_OPENERS = dict.fromkeys(cdf.MAGIC, cdf.open_cdf) | dict.fromkeys(netcdf.MAGIC, netcdf.open_netcdf)
_MAGIC_LENGTH = 4


def open_table(
    source: Any,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    missing: Iterable[str] = (),
) -> Table:
    """The options apply to text. Use the table in a `with` block, which closes its file."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter not in " \t,;|:&~^@"
    ):
        raise ValueError(f"delimiter must be a tab, a space or one of ,;|:&~^@ not {delimiter!r}")
    if isinstance(source, str | os.PathLike):
        path, file = os.fspath(source), Path(source).expanduser()
        if (magic := _magic_of(file)) in _OPENERS:
            return _OPENERS[magic](file.resolve(), path, magic)
        content = read_bytes(source)
    elif hasattr(source, "read"):
        path, content = str(getattr(source, "name", "the stream")), source.read()
        content = content.encode() if isinstance(content, str) else unpacked(content, path)
    else:
        return _object_table(source)
    if content[:_MAGIC_LENGTH] in _OPENERS:
        return _through_a_copy(path, content)
    text = decode(content, path)
    del content
    if is_iaga(text):
        return iaga_table(path, text, missing)
    return TextTable(path, text, delimiter=delimiter, decimal=decimal, missing=missing)


def _magic_of(file: Path) -> bytes:
    if not file.is_file():
        return b""
    with file.open("rb") as stream:
        return stream.read(_MAGIC_LENGTH)


def _object_table(source: Any) -> Table:
    label = f"the {type(source).__name__}"
    if hasattr(source, "to_dataset") and hasattr(source, "dims"):
        source = source.to_dataset(name="values" if source.name is None else source.name)
    return DatasetTable(source, label) if hasattr(source, "data_vars") else table_of(source)


def _through_a_copy(path: str, content: bytes) -> Table:
    """The libraries want a plain file, and the user's was packed or is a stream."""
    folder, magic = tempfile.TemporaryDirectory(ignore_cleanup_errors=True), content[:_MAGIC_LENGTH]
    try:
        copy = Path(folder.name, "table.cdf" if magic in cdf.MAGIC else "table.nc")
        copy.write_bytes(content)
        table = _OPENERS[magic](copy, path, magic)
    except BaseException:
        folder.cleanup()
        raise
    table.on_close(folder.cleanup)
    return table
