"""Polygon shapefiles (ESRI 1998) with their dBASE attributes, loose or in a zip archive."""

import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..._support.diagnostics import warn
from ..text import FileFormatError, read_bytes
from .dbase import read_records
from .features import Feature, Ring
from .systems import latitude_of_system
from .zipped import members

MAGIC = b"\x00\x00\x27\x0a"
PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")

_HEADER = 100
_POLYGON_TYPES = (5, 15, 25)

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
    """Read a zipped shapefile, or return None if the file is not one."""
    names = members(path)
    stems = [name.removesuffix(".shp") for name in names if name.endswith(".shp")]
    if len(stems) > 1:
        raise FileFormatError(path, f"it holds {len(stems)} shapefiles; unpack it and name one")
    if not stems:
        return None

    def companion(suffix: str) -> bytes | None:
        content = names.get(stems[0] + suffix)
        return None if content is None else content()

    return _features(path, companion(".shp") or b"", companion)


def _features(path: str, content: bytes, companion: Companion) -> list[Feature]:
    system = (companion(".prj") or b"").replace(b"\0", b"").decode("latin-1")
    latitude = latitude_of_system(path, system, "its .prj")
    if len(content) < _HEADER or not content.startswith(MAGIC):
        raise FileFormatError(path, "the .shp does not start with a shapefile's 100-byte header")
    if struct.unpack_from("<i", content, 32)[0] not in _POLYGON_TYPES:
        raise FileFormatError(
            path, "the shapefile holds patches, points or lines; a region needs polygons"
        )
    table = companion(".dbf")
    records = None if table is None else read_records(path, table, companion(".cpg"))
    shapes = _indexed(content, companion(".shx") or b"")
    if shapes is None or (records is not None and len(records) != len(shapes)):
        shapes = _in_sequence(path, content, None if records is None else len(records))
    return [
        Feature(f"shape {number}", record, loose=rings, latitude=latitude)
        for number, (rings, record) in enumerate(
            zip(shapes, records or [{}] * len(shapes), strict=True), 1
        )
        if record is not None
    ]


def _indexed(content: bytes, index: bytes) -> list[list[Ring]] | None:
    """The shapes that the .shx points to, or None if it does not belong to this file.

    An edit in place leaves old records and gaps in the .shp, which only the index tells apart.
    """
    if len(index) <= _HEADER or not index.startswith(MAGIC):
        return None
    size = min(len(index), 2 * struct.unpack_from(">I", index, 24)[0])
    entries = np.frombuffer(index, ">u4", 2 * max((size - _HEADER) // 8, 0), _HEADER)
    shapes, room = [], len(content)
    try:
        for at in (2 * entries[::2].astype(np.int64)).tolist():
            # Some editors mark a deleted shape by an offset of zero.
            rings, end = _record(content, at) if at else ([], at)
            room -= end - at
            if room < 0 or 0 < at < _HEADER:
                return None
            shapes.append(rings)
    except (struct.error, ValueError):
        return None
    return shapes or None


def _in_sequence(path: str, content: bytes, count: int | None) -> list[list[Ring]]:
    """`count` is the number of shapes that the .dbf expects."""
    size = 2 * struct.unpack_from(">I", content, 24)[0]
    if size > len(content):
        raise FileFormatError(path, f"the file is cut short: {len(content)} of {size} bytes")
    advice = "if it was edited in place, it needs the .shx that was saved with it"
    shapes: list[list[Ring]] = []
    at, numbers = _HEADER, set()
    while at < size:
        numbers.add(content[at : at + 4])
        try:
            rings, at = _record(content, at)
        except (struct.error, ValueError):
            problem = f"shape {len(shapes) + 1}, at byte {at}, is not a whole polygon; {advice}"
            raise FileFormatError(path, problem) from None
        shapes.append(rings)
    if count not in (None, len(shapes)):
        problem = f"it has {len(shapes)} shapes but its .dbf has {count}; {advice}"
        raise FileFormatError(path, problem)
    if count is None and len(numbers) < len(shapes):
        warn(f"{path}: some shapes have the same number, and all were taken; {advice}")
    return shapes


def _record(content: bytes, at: int) -> tuple[list[Ring], int]:
    """The rings of the record that starts there, and where it ends."""
    end = at + 8 + 2 * struct.unpack_from(">I", content, at + 4)[0]
    if end > len(content):
        raise ValueError("the record runs past the end")
    return _rings(memoryview(content)[at + 8 : end]), end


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
