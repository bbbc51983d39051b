"""What every format of outlines holds, and choosing among it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Array, Mask
from ..tables.selection import satisfies, summary
from ..text import FileFormatError

DEEPEST_NESTING = 64
"""Of collections, or of elements of XML."""


@dataclass(frozen=True)
class Ring:
    vertices: Array
    """Longitude and latitude, shape (n, 2)."""
    line: int | None = None


@dataclass(frozen=True)
class Feature:
    """Each of `polygons` is an outer ring and its holes. Among `loose` rings, nesting tells."""

    label: str
    attributes: Mapping[str, Any]
    polygons: Sequence[Sequence[Ring]] = ()
    loose: Sequence[Ring] = ()
    latitude: str | None = None
    """The kind of its latitudes, if the file states it."""


def cell_value(text: str) -> str | float | None:
    """An attribute that a file keeps as text. Codes with leading zeros stay text."""
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", text):
        return float(text) if "." in text else int(text)
    return text or None


def select(
    path: str, features: list[Feature], name: str | None, where: Mapping[str, Any] | None
) -> list[Feature]:
    """The features that satisfy `where` and have `name` as the value of some attribute."""
    if where is not None and not isinstance(where, Mapping):
        raise TypeError(f"where= maps attributes to conditions, as {{'name': 'Peru'}}: {where!r}")
    if name is not None and not isinstance(name, str):
        raise TypeError(f"name must be text, not {name!r}; select by number with where=")
    keys = attribute_names(features)
    if not keys and (where or name is not None):
        raise FileFormatError(path, "it has no attributes to select by (a shapefile's are in .dbf)")
    for key, condition in (where or {}).items():
        cells = _column(features, _key(path, keys, key))
        try:
            chosen = satisfies(cells, condition)
        except ValueError as error:
            raise FileFormatError(path, f"cannot apply where= to {key!r}: {error}") from None
        if not chosen.any():
            hint = _nearest(condition, cells) or f"the features hold {summary(cells)}"
            raise FileFormatError(path, f"no feature has {key} = {condition!r}; {hint}")
        features = _kept(features, chosen)
    return features if name is None else _named(path, features, keys, name)


def attribute_names(features: list[Feature]) -> list[str]:
    return list(dict.fromkeys(key for feature in features for key in feature.attributes))


def _named(path: str, features: list[Feature], keys: list[str], name: str) -> list[Feature]:
    texts = {key: cells for key in keys if (cells := _column(features, key)).dtype == object}
    matches = {
        key: found for key, cells in texts.items() if (found := satisfies(cells, name)).any()
    }
    if not matches:
        hint = _nearest(name, np.concatenate([[], *texts.values()]))
        raise FileFormatError(
            path, f"no feature is named {name!r}; {hint or 'the attributes are ' + ', '.join(keys)}"
        )
    # A country is also the sovereign of its territories; its own name comes first.
    own = [found for key, found in matches.items() if key.casefold() == "name"]
    choices = own or list(matches.values())
    if any((found != choices[0]).any() for found in choices):
        counts = ", ".join(f"{key} ({found.sum()} features)" for key, found in matches.items())
        raise FileFormatError(path, f"{name!r} could be {counts}; choose the attribute with where=")
    return _kept(features, choices[0])


def _kept(features: list[Feature], chosen: Mask) -> list[Feature]:
    return [features[index] for index in np.flatnonzero(chosen)]


def _key(path: str, keys: list[str], wanted: object) -> str:
    for key in sorted(keys, key=lambda key: key != wanted):
        if key.casefold() == str(wanted).casefold():
            return key
    raise FileFormatError(path, f"no attribute is named {wanted!r}; there are {', '.join(keys)}")


def _column(features: list[Feature], key: str) -> NDArray[Any]:
    values = [feature.attributes.get(key) for feature in features]
    if all(
        value is None or (type(value) in (int, float) and abs(value) < 1e308) for value in values
    ):
        return np.array(values, dtype=np.float64)
    return np.array(["" if value is None else str(value) for value in values], dtype=object)


def _nearest(wanted: object, cells: NDArray[Any]) -> str:
    if not isinstance(wanted, str) or cells.dtype != object:
        return ""
    known = {str(cell).casefold(): str(cell) for cell in cells}
    close = [key for key in known if wanted.casefold() in key][:3]
    close = close or get_close_matches(wanted.casefold(), known)
    return f"did you mean {' or '.join(repr(known[key]) for key in close)}?" if close else ""
