"""GeoJSON (RFC 7946), and sequences of GeoJSON texts (RFC 8142)."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..text import FileFormatError
from .features import DEEPEST_NESTING, Feature, Ring
from .systems import latitude_of_system

_BETWEEN_TEXTS = re.compile(r"[\s\x1e]*")
_NO_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")


def is_json(text: str) -> bool:
    return re.match(r"(```.*|//.*)?[\s\x1e]*(\[\s*)?\{", text) is not None


def parse_geojson(path: str, text: str) -> list[Feature]:
    decoder, objects, at = json.JSONDecoder(), [], 0
    while (gap := _BETWEEN_TEXTS.match(text, at)) and gap.end() < len(text):
        try:
            found, at = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            cut = "; is the file cut short?" if error.pos >= len(text.rstrip()) else ""
            problem = f"this is not valid JSON ({error.msg}){cut}"
            raise FileFormatError(path, problem, error.lineno, error.colno) from None
        except (RecursionError, ValueError):
            raise FileFormatError(path, "the JSON nests too deeply or has a huge number") from None
        objects += found if isinstance(found, list) else [found]
    return features_of(path, objects)


def features_of(path: str, objects: list[Any], latitude: str | None = None) -> list[Feature]:
    """The features in any GeoJSON objects. `latitude` holds unless they state their own kind."""
    members: list[tuple[Any, str | None]] = []
    for item in objects:
        is_collection = _type(path, item, "the file") == "FeatureCollection"
        stated = _latitude(path, item) or latitude
        parts = _list(path, item, "features", "the collection") if is_collection else [item]
        members += [(part, stated) for part in parts]
    features = []
    for number, (member, stated) in enumerate(members, 1):
        label, attributes, geometry = f"feature {number}", {}, member
        if _type(path, member, label) == "Feature":
            geometry = member.get("geometry")
            if member.get("id") is not None:
                attributes["id"] = member["id"]
            if isinstance(member.get("properties"), Mapping):
                attributes |= {str(key): value for key, value in member["properties"].items()}
        polygons = [] if geometry is None else _polygons(path, geometry, label, 0)
        stated = _latitude(path, geometry) or _latitude(path, member) or stated
        features.append(Feature(label, attributes, polygons, latitude=stated))
    return features


def _latitude(path: str, item: Any) -> str | None:
    """Files older than RFC 7946, and those of GDAL, may name another system in "crs"."""
    system = item.get("crs") if isinstance(item, Mapping) else None
    if isinstance(system, Mapping):
        named = system.get("properties")
        values = named.values() if isinstance(named, Mapping) else [named]
        words = (str(v) for v in (system.get("type"), *values) if isinstance(v, str | int))
        system = " ".join(words)
    return latitude_of_system(path, system, 'its "crs"') if isinstance(system, str) else None


def _type(path: str, item: Any, label: str) -> str:
    if not isinstance(item, Mapping) or not isinstance(item.get("type"), str):
        raise FileFormatError(path, f'{label} is not GeoJSON: expected an object with a "type"')
    return item["type"]


def _list(path: str, item: Mapping[str, Any], key: str, label: str) -> list[Any]:
    if not isinstance(item.get(key), list | tuple):
        raise FileFormatError(path, f'{label} needs an array "{key}"')
    return list(item[key])


def _polygons(path: str, geometry: Any, label: str, depth: int) -> list[list[Ring]]:
    kind = _type(path, geometry, f"the geometry of {label}")
    if kind in _NO_AREA:
        return []
    if kind == "GeometryCollection":
        if depth >= DEEPEST_NESTING:
            raise FileFormatError(path, f"{label} nests collections over {DEEPEST_NESTING} deep")
        parts = _list(path, geometry, "geometries", label)
        return [polygon for part in parts for polygon in _polygons(path, part, label, depth + 1)]
    if kind not in ("Polygon", "MultiPolygon"):
        raise FileFormatError(
            path, f"{label} has the type {kind[:40]!r}; expected GeoJSON's Polygon or MultiPolygon"
        )
    coordinates = _list(path, geometry, "coordinates", label)
    try:
        polygons = [coordinates] if kind == "Polygon" else coordinates
        return [[_ring(ring) for ring in polygon] for polygon in polygons if len(polygon)]
    except (TypeError, ValueError, LookupError, OverflowError):
        levels = "rings" if kind == "Polygon" else "polygons, each an array of rings"
        raise FileFormatError(
            path,
            f"the coordinates of {label} must be an array of {levels}, each an array of "
            "[longitude, latitude]",
        ) from None


def _ring(positions: Any) -> Ring:
    vertices = np.array([position[:2] for position in positions], dtype=np.float64)
    if vertices.shape[1:] != (2,):
        raise ValueError("not a ring")
    return Ring(vertices)
