"""Units as products of powers, as CF files write them: 1e-5 m s-2, or meter/second^2."""

import math
import re

_PREFIXES = {
    name: size
    for size, names in (
        (1e-15, "f femto"), (1e-12, "p pico"), (1e-9, "n nano"), (1e-6, "u micro"),
        (1e-3, "m milli"), (1e-2, "c centi"), (0.1, "d deci"), (1e3, "k kilo"),
    )
    for name in names.split()
} | {"": 1.0}  # fmt: skip
# The size of each, and its powers of metre, second, tesla and kilogram.
_UNITS = {
    name: (size, powers)
    for size, powers, names in (
        (1.0, (1, 0, 0, 0), "m meter meters metre metres"),
        (0.3048, (1, 0, 0, 0), "ft foot feet international_foot international_feet"),
        (1.0, (0, 1, 0, 0), "s sec second seconds"),
        (1.0, (0, 0, 1, 0), "T tesla teslas Tesla"),
        (1e-4, (0, 0, 1, 0), "gauss Gauss"),
        (1.0, (2, 0, 1, 0), "Wb weber webers"),
        (1e-2, (1, -2, 0, 0), "Gal gal gals galileo galileos"),
        (1e-9, (0, -2, 0, 0), "Eotvos eotvos"),
        (1.0, (0, 0, 0, 1), "kg kilogram kilograms"),
        (1.0, (1, -2, 0, 1), "N newton newtons"),
        (1.0, (0, -2, -1, 1), "A ampere amperes"),
    )
    for name in names.split()
}
_SCALE = re.compile(r"10(?:\^|\*\*|(?=-))\(?([+-]?\d\d?)\)?|\d*\.?\d+(?:[eE][+-]?\d\d?)?")
_FACTOR = re.compile(r"[\s.*·]*(/|per\b)?\s*([A-Za-z_]+)(?:\^|\*\*)?[({]?([+-]?\d)?[)}]?")
_SIGNS = str.maketrans("μµ¹²³⁻−", "uu123--")
_LONGEST = 60


def in_base_units(unit: str) -> tuple[float, tuple[int, ...]] | None:
    """The size of a unit, and its powers of metre, second and tesla. None if it is no such unit.

    >>> in_base_units("1e-3 km/s/s")
    (1.0, (1, -2, 0))
    """
    text = unit.translate(_SIGNS).strip()
    size, total, at = 1.0, [0, 0, 0, 0], 0
    if scale := _SCALE.match(text):
        size, at = float(f"1e{scale[1]}" if scale[1] else scale[0]), scale.end()
    while at < len(text) < _LONGEST and (factor := _FACTOR.match(text, at)):
        prefix = next(
            (
                p
                for p in _PREFIXES
                if factor[2].removeprefix(p) in _UNITS and factor[2].startswith(p)
            ),
            None,
        )
        if prefix is None:
            return None
        own, powers = _UNITS[factor[2].removeprefix(prefix)]
        power = int(factor[3] or 1) * (-1 if factor[1] else 1)
        size *= (_PREFIXES[prefix] * own) ** power
        total = [so_far + power * more for so_far, more in zip(total, powers, strict=True)]
        at = factor.end()
    return (
        (size, tuple(total[:3]))
        if at == len(text) and not total[3] and 0 < size < math.inf
        else None
    )
