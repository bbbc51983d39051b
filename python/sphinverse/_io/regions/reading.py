"""Regions from people's own outlines."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..._geometry.regions import Region
from ..._support.arrays import one_of
from ..._support.diagnostics import warn
from ..tables.roles import Columns
from ..text import FileFormatError, decode, read_bytes
from . import shapefiles
from .buffering import buffered
from .features import Feature, Ring, select
from .geojson import features_of, is_json, parse_geojson
from .outlines import parse_outline
from .rings import longest_wrapped_edge, nested, ring_region, tidied, with_holes

# Degrees. A short edge across the date line is plain; a long one may be meant the other way round.
_DOUBTFUL_EDGE = {"text": 90.0, "map": 10.0}


def read_region(
    source: Any,
    name: str | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    buffer: float = 0.0,
    edges: str = "straight",
    columns: Columns = None,
) -> Region:
    """Read the union of the polygons in a GeoJSON file, a shapefile or a list of vertices.

    Shared borders vanish, and so do cuts at the date line and at a pole.

    Parameters
    ----------
    source : path, GeoJSON dictionary, or object with `__geo_interface__`
        A file is recognised by its content and may be compressed. In text, a ring ends at a ">"
        line, at a row of NaN or where it closes, and a ring inside another is a hole.
    name : str, optional
        Keeps the features that have this value, in any case, for some attribute.
    where : dict, optional
        Keeps the features whose attributes satisfy these conditions, as in `read_observations`.
    buffer : float
        Degrees of arc by which to grow the region, or to shrink it if negative. The new outline
        is at that distance from the old to within 0.3 %.
    edges : {"straight", "geodesic"}
        As for `Polygon`.
    columns : list or dict, optional
        For text, as in `read_observations`. Columns without names are longitude and latitude.

    Examples
    --------
    >>> octant = {"type": "Polygon", "coordinates": [[[0, 0], [90, 0], [90, 90], [0, 90], [0, 0]]]}
    >>> round(read_region(octant).area, 6)
    1.570796
    >>> read_region(octant, buffer=2).contains(lon=[-1.9, -2.1], lat=0).tolist()
    [True, False]
    """
    one_of(edges, "edges", ("straight", "geodesic"))
    path, kind, features = read_features(source, columns)
    features = select(path, features, name, where)
    builder = _Builder(path, kind, edges)
    parts = [part for feature in features for part in builder.parts(feature)]
    if not parts:
        raise FileFormatError(path, "found no polygon with three or more distinct vertices")
    builder.report()
    region = Region.union(parts)
    try:
        region.area  # noqa: B018 (traces the outline, so that a failure names the file)
    except ValueError as error:
        raise FileFormatError(path, str(error)) from None
    return buffered(region, buffer)


def read_features(source: Any, columns: Columns = None) -> tuple[str, str, list[Feature]]:
    """A name for messages, the format, and the features."""
    source = getattr(source, "__geo_interface__", source)
    if isinstance(source, Mapping):
        return "the GeoJSON object", "GeoJSON", features_of("the GeoJSON object", [source])
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a file name or GeoJSON, not {type(source).__name__}")
    path = os.fspath(source)
    if Path(path).suffix.lower() in shapefiles.PARTS[1:] or not Path(path).expanduser().exists():
        path = os.fspath(shapefiles.sibling(path, ".shp") or path)
    if (features := shapefiles.read_zipped(path)) is not None:
        return path, "shapefile", features
    content = read_bytes(path)
    if content.startswith(shapefiles.MAGIC):
        return path, "shapefile", shapefiles.read_loose(path, content)
    text = decode(content, path)
    if is_json(text):
        return path, "GeoJSON", parse_geojson(path, text)
    if text.lstrip().startswith("<"):
        raise FileFormatError(path, "this is KML or other XML; convert it to GeoJSON first")
    if re.match(r"(?i)\s*(SRID=\d+;)?(MULTI)?POLYGON\s*[ZM]*\s*\(", text):
        raise FileFormatError(path, "this is well-known text (WKT); convert it to GeoJSON first")
    return path, "text", parse_outline(path, text, columns)


class _Builder:
    """Turns features into regions, and remembers what the user should hear of."""

    def __init__(self, path: str, kind: str, edges: str) -> None:
        self._path, self._is_text, self._edges = path, kind == "text", edges
        self._skipped: list[str] = []
        self._wrapped = 0.0

    def parts(self, feature: Feature) -> list[Region]:
        if not feature.polygons and not feature.loose:
            self._skipped.append(feature.label)
        loose = [region for ring in feature.loose for region in self._regions(feature, ring)]
        parts = nested(loose, may_overlap=self._is_text)
        for outer, *inner in feature.polygons:
            holes = [hole for ring in inner for hole in self._regions(feature, ring)]
            parts += [with_holes(region, holes) for region in self._regions(feature, outer)]
        return parts

    def _regions(self, feature: Feature, ring: Ring) -> list[Region]:
        """One region, or none if the ring is only a point or a line."""
        try:
            vertices = tidied(ring.vertices)
            if len(vertices) < 3:
                self._skipped.append(f"line {ring.line}" if ring.line else feature.label)
                return []
            self._wrapped = max(self._wrapped, longest_wrapped_edge(vertices))
            return [ring_region(vertices, self._edges)]
        except ValueError as error:
            place = "the ring that starts here" if ring.line else feature.label
            raise FileFormatError(self._path, f"in {place}, {error}", ring.line) from None

    def report(self) -> None:
        if self._skipped:
            warn(
                f"{self._path}: skipped {len(self._skipped)} points, lines or empty shapes, which "
                f"have no area (the first is {self._skipped[0]})"
            )
        doubtful = _DOUBTFUL_EDGE["text" if self._is_text else "map"]
        if self._edges == "straight" and self._wrapped > doubtful:
            warn(
                f"{self._path}: an edge of {360 - self._wrapped:g} degrees of longitude was taken "
                f"the shorter way, {self._wrapped:g} degrees; add a vertex midway to say which way "
                "it goes"
            )
