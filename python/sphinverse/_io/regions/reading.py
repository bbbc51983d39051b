"""Regions from people's own outlines."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..._geometry.latitudes import LATITUDES
from ..._geometry.regions import Region
from ..._support.arrays import one_of
from ..tables.roles import Columns
from ..text import FileFormatError, decode, read_bytes
from . import shapefiles
from .buffering import buffered
from .building import united
from .features import Feature, select
from .geojson import features_of, is_json, parse_geojson
from .kml import is_xml, parse_kml, read_kmz
from .outlines import parse_outline
from .systems import latitude_of_system
from .wkt import is_wkt, parse_wkt


def read_region(
    source: Any,
    name: str | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    buffer: float = 0.0,
    edges: str = "straight",
    columns: Columns = None,
    latitude: str | None = None,
) -> Region:
    """Read the union of the polygons in GeoJSON, a shapefile, KML, WKT or a list of vertices.

    Shared borders vanish, and so do cuts at the date line and at a pole. Where an outline
    crosses itself, loops of up to 1 % of the area are repaired with a warning.

    Parameters
    ----------
    source : path, GeoJSON dictionary, WKT string, or object with `__geo_interface__`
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
    latitude : {"geodetic", "geocentric"}, optional
        The kind of the outline's latitudes. By default those of a list of vertices are geocentric,
        and the others geodetic on WGS84, unless the file names a sphere or another body.

    Returns
    -------
    Region

    Raises
    ------
    FileFormatError
        If the source holds no usable polygon, or is not in degrees from Greenwich.

    Examples
    --------
    >>> octant = {"type": "Polygon", "coordinates": [[[0, 0], [90, 0], [90, 90], [0, 90], [0, 0]]]}
    >>> round(read_region(octant).area, 6)
    1.570796
    >>> read_region(octant, buffer=2).contains(lon=[-1.9, -2.1], lat=0).tolist()
    [True, False]
    """
    one_of(edges, "edges", ("straight", "geodesic"))
    if latitude is not None:
        one_of(latitude, "latitude", LATITUDES)
    path, format, features = read_features(source, columns)
    try:
        features = select(path, features, name, where)
    except RecursionError:
        raise FileFormatError(path, "an attribute nests too deeply to select by") from None
    return buffered(united(path, format, features, edges, latitude), buffer)


def read_features(source: Any, columns: Columns = None) -> tuple[str, str, list[Feature]]:
    """A name for messages, the format, and the features."""
    mapping = getattr(source, "__geo_interface__", source)
    if isinstance(mapping, Mapping):
        path = "the GeoJSON object"
        # GeoPandas leaves its system out of the mapping.
        latitude = latitude_of_system(path, str(getattr(source, "crs", "")), "its crs")
        return path, "GeoJSON", features_of(path, [mapping], latitude)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a file name or GeoJSON, not {type(source).__name__}")
    if isinstance(source, str) and is_wkt(source) and not os.path.exists(source):
        return "the WKT string", "WKT", parse_wkt("the WKT string", source)
    path = os.fspath(source)
    if Path(path).suffix.lower() in shapefiles.PARTS[1:] or not Path(path).expanduser().exists():
        path = os.fspath(shapefiles.sibling(path, ".shp") or path)
    if (features := shapefiles.read_zipped(path)) is not None:
        return path, "shapefile", features
    if (features := read_kmz(path)) is not None:
        return path, "KML", features
    content = read_bytes(path)
    if content.startswith(shapefiles.MAGIC):
        return path, "shapefile", shapefiles.read_loose(path, content)
    text = decode(content, path)
    if is_json(text):
        return path, "GeoJSON", parse_geojson(path, text)
    if is_xml(text):
        return path, "KML", parse_kml(path, content)
    if is_wkt(text):
        return path, "WKT", parse_wkt(path, text)
    return path, "text", parse_outline(path, text, columns)


def is_outline(text: str) -> bool:
    """Whether the text can only be meant as a region."""
    return is_json(text) or is_xml(text) or is_wkt(text) or text.lstrip().startswith(">")
