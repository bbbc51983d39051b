"""Polygon shapefiles (ESRI 1998) with their dBASE attributes, loose or in a zip archive."""

import codecs
import io
import re
import struct
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..text import UNPACKING_ERRORS, FileFormatError, _unpack, read_bytes
from .features import Feature, Ring

MAGIC = b"\x00\x00\x27\x0a"
PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")

_HEADER = 100
_POLYGON_TYPES = (5, 15, 25)
# The code pages of the usual language drivers, for a table without a .cpg file.
_DRIVERS = {1: "cp437", 2: "cp850", 0x4D: "gbk", 0x13: "cp932", 0x65: "cp866"}
_DRIVERS |= {0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253"}

Companion: TypeAlias = Callable[[str], bytes | None]
"""The content of the file with the shapefile's name and this suffix, if there is one."""


def sibling(path: str, suffix: str) -> Path | None:
    """The file of the same shapefile with another suffix, in either case."""
    file = Path(path).expanduser()
    stem = re.sub(r"(?i)(\.(shp|shx|dbf|prj|cpg))?(\.(gz|xz|bz2))?$", "", file.name, count=1)
    names = (
        stem + ending + packed for packed in ("", ".gz") for ending in (suffix, suffix.upper())
    )
    return next((file.parent / name for name in names if (file.parent / name).is_file()), None)


def read_loose(path: str, content: bytes) -> list[Feature]:
    def companion(suffix: str) -> bytes | None:
        file = sibling(path, suffix)
        return None if file is None else read_bytes(file)

    return _features(path, content, companion)


def read_zipped(path: str) -> list[Feature] | None:
    """None unless the file is a zip archive with a shapefile in it."""
    file = Path(path).expanduser()
    if not file.is_file() or not zipfile.is_zipfile(file):
        return None
    packed = file.read_bytes()
    try:
        archive = zipfile.ZipFile(io.BytesIO(packed))
    except UNPACKING_ERRORS:
        return None
    names = {name.lower(): name for name in archive.namelist() if "__MACOSX/" not in name}
    stems = [name.removesuffix(".shp") for name in names if name.endswith(".shp")]
    if len(stems) > 1:
        raise FileFormatError(path, f"it holds {len(stems)} shapefiles; unpack it and name one")
    if not stems:
        return None

    def companion(suffix: str) -> bytes | None:
        name = names.get(stems[0] + suffix)
        return None if name is None else _unpack(packed, lambda _: archive.open(name), path)

    return _features(path, companion(".shp") or b"", companion)


def _features(path: str, content: bytes, companion: Companion) -> list[Feature]:
    _require_degrees(path, (companion(".prj") or b"").decode("latin-1"))
    shapes = _shapes(path, content)
    table = companion(".dbf")
    records = [{}] * len(shapes) if table is None else _records(path, table, companion(".cpg"))
    if len(records) != len(shapes):
        raise FileFormatError(
            path, f"it has {len(shapes)} shapes but its .dbf has {len(records)}; copy both again"
        )
    return [
        Feature(f"shape {number}", record, loose=rings)
        for number, (rings, record) in enumerate(zip(shapes, records, strict=True), 1)
        if record is not None
    ]


def _require_degrees(path: str, system: str) -> None:
    meridian = re.search(r'PRIMEM\[\s*"[^"]*"\s*,\s*([-+.\d]+)', system)
    shifted = meridian is not None and meridian[1].strip("-+.0") != ""
    if re.search(r'(?i)PROJCS|PROJCRS|UNIT\[\s*"(grad|radian)', system) or shifted:
        raise FileFormatError(
            path,
            "its .prj says that the coordinates are not degrees of longitude and latitude; convert "
            "it first, as with ogr2ogr -t_srs EPSG:4326",
        )


def _shapes(path: str, content: bytes) -> list[list[Ring]]:
    if len(content) < _HEADER or not content.startswith(MAGIC):
        raise FileFormatError(path, "the shapefile's header is cut short or damaged")
    size = 2 * struct.unpack_from(">I", content, 24)[0]
    if size > len(content):
        raise FileFormatError(path, f"the file is cut short: {len(content)} of {size} bytes")
    if struct.unpack_from("<i", content, 32)[0] not in _POLYGON_TYPES:
        raise FileFormatError(path, "the shapefile holds points or lines; a region needs polygons")
    shapes: list[list[Ring]] = []
    at = _HEADER
    while at < size:
        try:
            end = at + 8 + 2 * struct.unpack_from(">I", content, at + 4)[0]
            if end > size:
                raise ValueError("the record runs past the end")
            shapes.append(_rings(memoryview(content)[at + 8 : end]))
        except (struct.error, ValueError):
            problem = f"shape {len(shapes) + 1} is damaged; copy the file again"
            raise FileFormatError(path, problem) from None
        at = end
    return shapes


def _rings(record: memoryview) -> list[Ring]:
    (kind,) = struct.unpack_from("<i", record)
    if kind == 0:
        return []
    parts, points = struct.unpack_from("<2I", record, 36)
    starts = np.frombuffer(record, "<u4", parts, 44).astype(np.int64)
    vertices = np.frombuffer(record, "<f8", 2 * points, 44 + 4 * parts).reshape(-1, 2)
    if kind not in _POLYGON_TYPES or starts[:1].any() or (np.diff([*starts, points]) < 0).any():
        raise ValueError("not a polygon")
    return [Ring(ring) for ring in np.split(vertices, starts[1:]) if len(ring)]


def _records(path: str, table: bytes, code_page: bytes | None) -> list[dict[str, Any] | None]:
    """The attributes of each shape; None for one that is marked as deleted."""
    damaged = FileFormatError(path, "its .dbf is cut short or damaged; copy it again")
    if len(table) < 33:
        raise damaged
    count, start, length = struct.unpack_from("<IHH", table, 4)
    if length == 0 or start + count * length > len(table):
        raise damaged
    encoding = _encoding(code_page) or _DRIVERS.get(table[29])
    fields, offset = [], 1
    for at in range(32, start - 32, 32):
        if table[at] == 0x0D:
            break
        name, width = _text(table[at : at + 11].split(b"\0")[0], encoding), table[at + 16]
        fields.append((name, table[at + 11] in b"NF", offset, offset + width))
        offset += width
    if offset > length:
        raise damaged
    rows = (table[at : at + length] for at in range(start, start + count * length, length))
    return [
        None
        if row.startswith(b"*")
        else {
            name: _number(row[first:last]) if numeric else _text(row[first:last], encoding)
            for name, numeric, first, last in fields
        }
        for row in rows
    ]


def _encoding(code_page: bytes | None) -> str | None:
    name = (code_page or b"").decode("ascii", "ignore").strip().removeprefix("ANSI ")
    name = re.sub(r"^8859-?", "iso8859-", name).replace("65001", "utf-8")
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        return None
    return codecs.lookup(name).name


def _text(field: bytes, encoding: str | None) -> str:
    try:
        return field.decode(encoding or "utf-8").strip(" \0")
    except UnicodeError:
        return field.decode(encoding or "cp1252", "replace").strip(" \0")


def _number(field: bytes) -> float | None:
    try:
        return float(field.strip(b" \0"))
    except ValueError:
        return None
