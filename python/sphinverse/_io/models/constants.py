"""Kind, radius and GM of a table that has no keywords for them, from its header and titles."""

import re
from collections.abc import Collection
from typing import Any

from ..._support.constants import GEOMAGNETIC_RADIUS
from .source import Source

# No planet's radius in km reaches this.
SURELY_METRES = 1e5
# GM/R³ = 4πGρ/3, the same in km and in m, for mean densities from 300 to 20,000 kg/m³.
_GM_OVER_CUBE = (8.4e-8, 5.6e-6)
# SHADR says which field is GM, so it need only be no placeholder. A comet's sphere is mostly empty.
_LEAST_SHADR_GM_OVER_CUBE = 1e-9
_LENGTHS = {"m": 1.0, "km": 1e3}
_STRAY_MONOPOLE = 1e-3
# No body's radius in km lies between those of Io and of Callisto.
_YEARS = (1850, 2300)
_NUMBER = r"(\d{1,3}(?:,\d{3})+(?:\.\d*)?|\d+(?:[.,]\d*)?(?:[ed][-+]?\d+)?)"
_UNIT = r"(km|m|kilomet\w+|met(?:er|re)s?)\b"
_NAME = r"\b(ref\w*\.?[ _-]?radius|(?:\w+ )?radius|r_?(?:0|ref|[a-z])?(?= ?=)|a(?= ?=))"
_STATED_RADIUS = re.compile(
    rf"{_NAME}[^\d\n]{{0,25}}?(?:[(\[]{_UNIT}[)\]][\s:=]*{_NUMBER}|(?<![\w.]){_NUMBER}\s*{_UNIT})"
)
_OF_SOMETHING_ELSE = re.compile(r"core|cmb|orbit|source|dynamo|cap|polar")


def from_header(
    header: list[float], largest: float, mean: float, degrees: Collection[int], *, is_shadr: bool
) -> dict[str, Any]:
    """Guess the constants from a table's header, its largest value and its degree 0."""
    if is_shadr and header[1] == 1 and header[0] > 0:
        # The format marks topography by this constant. A shape's mean shows its unit.
        radius = header[0] * _unit(header[0])
        units = (name for name, metres in _LENGTHS.items() if abs(mean * metres / radius - 1) < 0.5)
        return {"kind": "surface", "radius": radius, "unit": next(units, None)}
    if len(header) > 1 and largest <= 1:
        least = _LEAST_SHADR_GM_OVER_CUBE if is_shadr else _GM_OVER_CUBE[0]
        # Some archives put GM first.
        for radius, gm in (header[:2], header[1::-1]):
            fits = radius > 0 and least < gm / radius / radius / radius < _GM_OVER_CUBE[1]
            if fits and (is_shadr or not (_is_date(radius) or _is_date(gm))):
                unit = _unit(radius)
                return {"kind": "gravity", "radius": radius * unit, "gm": gm * unit**3}
    sizes = [n for n in header if is_shadr or not (n in degrees or _is_date(n))]
    radius = sizes[0] * _unit(sizes[0]) if sizes and sizes[0] > 0 else 0.0
    return {"kind": kind_by_size(largest, mean), "radius": radius or None}


def kind_by_size(largest: float, mean: float) -> str | None:
    """Stokes coefficients never exceed 1, and a magnetic field has no degree 0."""
    if largest <= 1:
        return None
    return "surface" if abs(mean) > _STRAY_MONOPOLE * largest else "magnetic"


def radius_in_titles(source: Source) -> tuple[float, bool] | None:
    """The one radius that the words of a file state, and whether they call it the reference."""
    found: dict[bool, set[float]] = {True: set(), False: set()}
    for line in source.titles:
        for match in _STATED_RADIUS.finditer(line.lower()):
            name, unit, number = match[1], match[2] or match[5], match[3] or match[4]
            has_thousands = re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d*)?", number)
            value = float(number.replace(",", "" if has_thousands else ".").replace("d", "e"))
            if 0 < value < 1e12 and not _OF_SOMETHING_ELSE.search(match[0]):
                found[name.startswith("ref")].add(value * (1e3 if unit[0] == "k" else 1.0))
    radii = found[True] or found[False]
    return (min(radii), bool(found[True])) if len(radii) == 1 else None


def geomagnetic_radius(source: Source) -> float:
    """SHC and COF imply the Earth's, unless a title states another reference radius."""
    radius, is_reference = radius_in_titles(source) or (0.0, False)
    return radius if is_reference and abs(radius - GEOMAGNETIC_RADIUS) > 500 else GEOMAGNETIC_RADIUS


def _is_date(number: float) -> bool:
    """A year, or yyyymmdd."""
    is_day = number.is_integer() and 1 <= number // 100 % 100 <= 12 and 1 <= number % 100 <= 31
    return _YEARS[0] <= (number / 1e4 if is_day and number > 1e7 else number) < _YEARS[1]


def _unit(radius: float) -> float:
    return 1.0 if radius >= SURELY_METRES else 1e3
