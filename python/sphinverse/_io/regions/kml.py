"""The polygons of KML (OGC 12-007r2). Links to other files are not followed."""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

import numpy as np

from ..text import FileFormatError, decode
from .features import DEEPEST_NESTING, Feature, Ring, cell_value
from .zipped import members

_KEPT_TEXT = ("name", "coordinates", "value", "SimpleData")
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]+)")


def is_xml(text: str) -> bool:
    return re.match(r"\s*<", text) is not None


def parse_kml(path: str, content: bytes) -> list[Feature]:
    """A feature for each placemark, with its name, its folder's name and its extended data."""
    text = _decoded(path, content)
    body = text.lstrip()
    reader = _Reader(path, text.count("\n", 0, len(text) - len(body)))
    reader.read(body)
    return reader.features


def read_kmz(path: str) -> list[Feature] | None:
    """Read every KML member of a zip file, since GDAL writes one for each layer; None if none."""
    layers = [content() for name, content in members(path).items() if name.endswith(".kml")]
    if not layers:
        return None
    return [feature for content in layers for feature in parse_kml(path, content)]


def _decoded(path: str, content: bytes) -> str:
    """Editors save as UTF-8 and leave the declaration, so that counts only for other bytes."""
    text, declared = decode(content, path), _DECLARED.match(content)
    if declared and not text.isascii() and "\ufffd" in content.decode(errors="replace"):
        try:
            return content.decode(declared[1].decode())
        except (LookupError, ValueError):
            pass
    return text


@dataclass
class _Element:
    tag: str
    line: int
    name: str = ""
    text: list[str] = field(default_factory=list)


class _Reader:
    def __init__(self, path: str, lines_before: int) -> None:
        self.features: list[Feature] = []
        self._path, self._lines_before = path, lines_before
        self._open: list[_Element] = []
        self._attributes: dict[str, Any] = {}
        self._polygons: list[list[Ring]] = []
        self._outer: list[Ring] = []
        self._inner: list[Ring] = []
        self._parser = expat.ParserCreate()

    def read(self, text: str) -> None:
        parser = self._parser
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._characters, self._entity
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            problem = f"this is not well-formed XML ({expat.ErrorString(error.code)})"
            raise FileFormatError(self._path, problem, self._line) from None
        if self._polygons:
            self._finish_feature()

    @property
    def _line(self) -> int:
        return self._lines_before + self._parser.CurrentLineNumber

    def _entity(self, *_: Any) -> None:
        problem = "it defines XML entities, which KML has no use for; remove its DOCTYPE"
        raise FileFormatError(self._path, problem, self._line)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self._open and tag not in ("kml", "Document", "Folder", "Placemark", "Polygon"):
            problem = f"this is XML (<{tag[:40]}>) but not KML; convert it to GeoJSON first"
            raise FileFormatError(self._path, problem)
        if len(self._open) > DEEPEST_NESTING:
            problem = f"its elements nest more than {DEEPEST_NESTING} deep"
            raise FileFormatError(self._path, problem, self._line)
        if tag == "Placemark":
            self._attributes = {"id": attributes["id"]} if "id" in attributes else {}
        self._open.append(_Element(tag, self._line, attributes.get("name", "")))

    def _characters(self, text: str) -> None:
        if self._open[-1].tag in _KEPT_TEXT:
            self._open[-1].text.append(text)

    def _end(self, _: str) -> None:
        element = self._open.pop()
        parent = self._open[-1] if self._open else element
        text = "".join(element.text).strip()
        match element.tag, parent.tag:
            case "name", "Placemark":
                self._attributes["name"] = text
            case "name", "Folder":
                parent.name = text
            case ("value", "Data") | ("SimpleData", _):
                self._attributes.setdefault(element.name or parent.name, cell_value(text))
            case "coordinates", "LinearRing" if text:
                is_hole = any(around.tag == "innerBoundaryIs" for around in self._open)
                (self._inner if is_hole else self._outer).append(self._ring(text, element.line))
            case ("Polygon", _) | ("LinearRing", "Placemark" | "MultiGeometry"):
                self._polygons += [[outer, *self._inner] for outer in self._outer]
                self._outer, self._inner = [], []
            case "Placemark", _:
                self._finish_feature()

    def _finish_feature(self) -> None:
        if folders := [around.name for around in self._open if around.tag == "Folder"]:
            self._attributes.setdefault("folder", folders[-1])
        label = f"placemark {len(self.features) + 1}"
        self.features.append(Feature(label, self._attributes, self._polygons))
        self._attributes, self._polygons = {}, []

    def _ring(self, text: str, line: int) -> Ring:
        """Spaces separate positions, but Google Earth also allows them beside a comma."""
        joined = ",".join(part.strip() for part in text.split(","))
        positions = [position.split(",") for position in joined.split()]
        try:
            if all(len(position) in (2, 3) for position in positions):
                return Ring(np.array([position[:2] for position in positions], np.float64), line)
        except ValueError:
            pass
        problem = "coordinates must be longitude,latitude[,altitude], with spaces between positions"
        raise FileFormatError(self._path, problem, line)
