"""Spellings of units, and their factors to degrees, metres, nT, mGal and E."""

import math
import re


def _spellings(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in groups for name in names.split()}


_DEGREES = "deg degree degrees ° º dd decimaldegrees arcdeg"

FACTORS = {
    "angle": _spellings(
        (1.0, _DEGREES),
        (1.0, " ".join(a + b for a in _DEGREES.split() for b in ("n", "north", "e", "east"))),
        (-1.0, " ".join(a + b for a in _DEGREES.split() for b in ("s", "south", "w", "west"))),
        (180 / math.pi, "rad radian radians"),
    ),
    "length": _spellings(
        (1.0, "m metre metres meter meters masl"),
        (1e3, "km kilometre kilometres kilometer kilometers"),
        (1e-2, "cm"),
        (1e-3, "mm"),
        (1e-6, "um"),
        (0.3048, "ft feet foot"),
    ),
    "nT": _spellings(
        (1.0, "nt nanotesla nanoteslas gamma gammas"),
        (1e-3, "pt picotesla"),
        (1e3, "ut microtesla"),
        (1e6, "mt millitesla"),
        (1e9, "t tesla"),
        (1e5, "g gauss"),
        (1e2, "mg milligauss"),
    ),
    "mGal": _spellings(
        (1.0, "mgal mgals milligal milligals"),
        (1e-3, "ugal microgal"),
        (1e3, "gal cm/s2 cms-2"),
        (1e5, "m/s2 ms-2"),
        (0.1, "gu um/s2 ums-2"),
        (1e-4, "nm/s2 nms-2"),
    ),
    "E": _spellings(
        (1.0, "e eo eotvos eötvös"),
        (1e-3, "me"),
        (1e9, "1/s2 /s2 s-2"),
        (10.0, "mgal/km"),
        (1e4, "mgal/m"),
    ),
    # A potential in other units, such as volts, keeps them.
    "potential": _spellings((1.0, "ntm m2/s2 m2s-2 j/kg"), (1e3, "ntkm"), (1e9, "tm")),
}

USUAL = {
    "angle": "deg or rad",
    "length": "m or km",
    "nT": "nT, pT, uT, T or gauss",
    "mGal": "mGal, uGal, Gal or m/s2",
    "E": "E, mE or 1/s2",
    "potential": "nT m or m2/s2",
}

_ENDS_OF_NAMES = ("e", "t", "g", "dd", "ddn", "dde", "pt", "tm", "gauss", "gamma")
_SIGNS = str.maketrans("μµ²⁻−", "uu2--")


def factor_of(unit: str, dimension: str) -> float | None:
    """What turns numbers in `unit` into ours; None unless it is a unit of `dimension`."""
    return FACTORS[dimension].get(_spelling(unit))


def is_unit(text: str, *, as_suffix: bool = False) -> bool:
    """`as_suffix` leaves out the units that could be the end of a name, as in B_E or T_dd."""
    spelling = _spelling(text)
    if as_suffix and spelling in _ENDS_OF_NAMES:
        return False
    return any(spelling in spellings for spellings in FACTORS.values())


def _spelling(unit: str) -> str:
    return re.sub(r"[\s_.^*·()\[\]]", "", unit.casefold().translate(_SIGNS))
