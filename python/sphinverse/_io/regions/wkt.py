"""Well-known text (OGC 06-103r4): bare geometries, or a column of them in a delimited table."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..text import FileFormatError, excerpt
from .features import DEEPEST_NESTING, Feature, Ring, cell_value
from .systems import latitude_of_system

_NO_AREA = ("POINT", "MULTIPOINT", "LINESTRING", "MULTILINESTRING")
_AREAS = ("POLYGON", "MULTIPOLYGON", "GEOMETRYCOLLECTION")
_CURVED = "CURVEPOLYGON|MULTISURFACE|POLYHEDRALSURFACE|TRIANGLE|TIN"
_GEOMETRY = re.compile(
    rf"(?:SRID=(\d+)\s*;\s*)?\b({'|'.join(_NO_AREA + _AREAS)}|{_CURVED})\s*+(?:ZM|Z|M)?\s*+"
    r"(?=\(\s*+(?:[-+.\d(]|[A-Z]+\s*+[ZM]*\s*+(?:\(|EMPTY))|EMPTY\b)",
    re.IGNORECASE,
)
_AREA = re.compile(r"POLYGON\s*+(?:ZM|Z|M)?\s*+\(\s*+\(", re.IGNORECASE)
_POSITIONS = re.compile(r"\(([^()]*+)\)")
_EMPTY = re.compile("EMPTY", re.IGNORECASE)
_SPACE = re.compile(r"\s*")
_BETWEEN = re.compile(r"(?:[\s,;\"']|#.*)*+")
_QUOTE = re.compile(' *"? *')
_SNIFFED = 2**16


def is_wkt(text: str) -> bool:
    start = re.sub(r"(?m)^ *[#%>].*", "", text[:_SNIFFED])
    return bool(_GEOMETRY.match(start, _skip(_BETWEEN, start, 0)) or _AREA.search(start))


def parse_wkt(path: str, text: str) -> list[Feature]:
    """A table has a line of titles, and its other columns become attributes."""
    reader = _Reader(path, text)
    if not _GEOMETRY.match(text, _skip(_BETWEEN, text, 0)):
        return list(reader.rows())
    features: list[Feature] = []
    while reader.skip(_BETWEEN) < len(text):
        features.append(reader.feature(f"geometry {len(features) + 1}"))
    return features


def _skip(pattern: re.Pattern[str], text: str, at: int) -> int:
    found = pattern.match(text, at)
    return found.end() if found else at


class _Reader:
    def __init__(self, path: str, text: str) -> None:
        self._path, self._text, self._at = path, text, 0

    def skip(self, pattern: re.Pattern[str] = _SPACE) -> int:
        self._at = _skip(pattern, self._text, self._at)
        return self._at

    def feature(self, label: str) -> Feature:
        found = _GEOMETRY.match(self._text, self.skip())
        code = f"EPSG:{found[1]}" if found and found[1] else ""
        latitude = latitude_of_system(self._path, code, "its SRID")
        return Feature(label, {}, self._polygons(0), latitude=latitude)

    def rows(self) -> Iterator[Feature]:
        text = self._text
        start = self.skip(re.compile(r"(?:[\s,;]*\n|#.*\n|sep=.\n)*+"))
        delimiter = max(",;\t|", key=text[start:].partition("\n")[0].count)
        titles, geometry = self._row(delimiter, "")
        if geometry is not None:
            self._at, titles = start, []
        number = 0
        while self.skip(re.compile(r"(?:[ ,;\t|]*(?:\n|\Z))*+")) < len(text):
            number += 1
            cells, geometry = self._row(delimiter, f"row {number}")
            names = titles or [f"column{i + 1}" for i in range(len(cells))]
            attributes = {
                name: cell_value(cell)
                for name, cell in zip(names, cells, strict=False)
                if cell is not None
            }
            geometry = geometry or Feature(f"row {number}", {})
            yield Feature(geometry.label, attributes, geometry.polygons, (), geometry.latitude)

    def _row(self, delimiter: str, label: str) -> tuple[list[Any], Feature | None]:
        """The cells, with None for a geometry, which may hold delimiters without being quoted."""
        plain = re.compile(rf' *"((?:[^"]|"")*+)" *|([^\n{delimiter}]*)')
        cells: list[str | None] = []
        geometry = None
        while True:
            start = self._at
            if _GEOMETRY.match(self._text, self.skip(_QUOTE)):
                found = self.feature(label)
                geometry = geometry if geometry and geometry.polygons else found
                cells.append(None)
                self.skip(_QUOTE)
            elif cell := plain.match(self._text, start):
                cells.append(cell[2].strip() if cell[1] is None else cell[1].replace('""', '"'))
                self._at = cell.end()
            following = self._text[self._at : self._at + 1]
            if following not in (delimiter, "\n", ""):
                raise self._expected(f"{delimiter!r} or the end of the row")
            self._at += len(following)
            if following != delimiter:
                return cells, geometry

    def _polygons(self, depth: int) -> list[list[Ring]]:
        found = _GEOMETRY.match(self._text, self.skip())
        if found is None or found[2].upper() not in _NO_AREA + _AREAS:
            raise self._expected("POLYGON (( or MULTIPOLYGON ((( with straight edges")
        if depth > DEEPEST_NESTING:
            raise self._expected(f"at most {DEEPEST_NESTING} collections inside each other")
        self._at, kind = found.end(), found[2].upper()
        if kind == "GEOMETRYCOLLECTION":
            return [polygon for _ in self._items() for polygon in self._polygons(depth + 1)]
        if kind in _NO_AREA:
            self.skip(re.compile(r"(?i)EMPTY|\((?:[^()]++|\([^()]*+\))*+\)"))
            return []
        parts = self._items() if kind == "MULTIPOLYGON" else [None]
        return [rings for _ in parts if (rings := [self._ring() for _ in self._items()])]

    def _items(self) -> Iterator[None]:
        """Stops before each item of a list in brackets, for the caller to read it."""
        start = self.skip()
        if self.skip(_EMPTY) > start:
            return
        if not self._takes("("):
            raise self._expected("(")
        yield
        while self._takes(","):
            yield
        if not self._takes(")"):
            raise self._expected(", or )")

    def _takes(self, mark: str) -> bool:
        is_next = self._text.startswith(mark, self.skip())
        self._at += is_next
        return is_next

    def _ring(self) -> Ring:
        found = _POSITIONS.match(self._text, self.skip())
        try:
            vertices = np.array([p.split() for p in found[1].split(",")] if found else [], float)
        except ValueError:
            vertices = np.empty(0)
        if found is None or vertices.shape[1:] not in ((2,), (3,), (4,)):
            raise self._expected("a ring, as (lon lat, lon lat, ...)")
        self._at = found.end()
        return Ring(vertices[:, :2])

    def _expected(self, what: str) -> FileFormatError:
        rest = self._text[self._at : self._at + 80]
        found = excerpt(rest) if rest.strip() else "the end of the text"
        line = self._text.count("\n", 0, self._at) + 1
        return FileFormatError(self._path, f"in the WKT, expected {what}; found {found}", line)
