"""Spellings of units, and their factors to degrees, metres, nT, mGal and E."""

import math
import re

from .udunits import in_base_units


def _spellings(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in groups for name in names.split()}


_DEGREES = (
    "deg degree degrees ° º dd decimaldegrees arcdeg arcdegree arcdegrees angulardegree "
    "angulardegrees"
)

FACTORS = {
    "angle": _spellings(
        (1.0, _DEGREES),
        (1.0, " ".join(a + b for a in _DEGREES.split() for b in ("n", "north", "e", "east"))),
        (-1.0, " ".join(a + b for a in _DEGREES.split() for b in ("s", "south", "w", "west"))),
        (180 / math.pi, "rad radian radians"),
        (1 / 60, "arcmin arcminute arcminutes angularminute angularminutes"),
        (1 / 3600, "arcsec arcsecond arcseconds angularsecond angularseconds"),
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
    "potential": _spellings((1.0, "ntm m2/s2 m2s-2 j/kg jkg-1"), (1e3, "ntkm"), (1e9, "tm")),
}

USUAL = {
    "angle": "deg or rad",
    "length": "m or km",
    "nT": "nT, pT, uT, T or gauss",
    "mGal": "mGal, uGal, Gal or m/s2",
    "E": "E, mE or 1/s2",
    "potential": "nT m or m2/s2",
}

# The powers of metre, second and tesla in our units, and their size in those.
_OURS = {
    "length": ((1, 0, 0), 1.0),
    "nT": ((0, 0, 1), 1e-9),
    "mGal": ((1, -2, 0), 1e-5),
    "E": ((0, -2, 0), 1e-9),
}
_ENDS_OF_NAMES = ("e", "t", "g", "dd", "ddn", "dde", "pt", "tm", "gauss", "gamma")
_SIGNS = str.maketrans("μµ²⁻−", "uu2--")


def factor_of(unit: str, dimension: str) -> float | None:
    """What turns numbers in `unit` into ours; None unless it is a unit of `dimension`."""
    factor = FACTORS[dimension].get(_spelling(unit))
    if factor is None and (product := in_base_units(unit)) and dimension in _OURS:
        powers, size = _OURS[dimension]
        factor = float(f"{product[0] / size:.15g}") if product[1] == powers else None
    return factor


def is_unit(text: str, *, as_suffix: bool = False) -> bool:
    """`as_suffix` leaves out the units that could be the end of a name, as in B_E or T_dd."""
    spelling = _spelling(text)
    if as_suffix:
        return spelling not in _ENDS_OF_NAMES and any(
            spelling in spellings for spellings in FACTORS.values()
        )
    return any(factor_of(text, dimension) is not None for dimension in FACTORS)


def _spelling(unit: str) -> str:
    return re.sub(r"[\s_.^*·()\[\]]", "", unit.casefold().translate(_SIGNS))
