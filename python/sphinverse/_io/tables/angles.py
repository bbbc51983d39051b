"""Angles as navigators write them: 10.5N, or 10°30'15" S."""

import re

from ..text import excerpt

_NUMBER = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[+\-\u2212])?(?P<degrees>{_NUMBER})"
    rf"(?:(?:\s*(?:[°º˚:d]|deg)\s*|[\s\-]+)(?P<minutes>{_NUMBER})"
    rf"(?:(?:\s*['′’:m]\s*|[\s\-]+)(?P<seconds>{_NUMBER})(?:\s*(?:[\"″”]|''|′′)|(?-i:s))?"
    r"|\s*['′’m])?|\s*(?:[°º˚]|deg))?\s*(?P<after>[NSEW])?",
    re.IGNORECASE,
)
_MARKED = re.compile(r"[NSEW°º˚]|^[+-]\d+:|\dd\d+m")
_LONGEST = 40


def is_angle(cell: str) -> bool:
    """Whether a cell is plainly one: 10:30:15 could be a time."""
    return len(cell) < _LONGEST and bool(_MARKED.search(cell) and _ANGLE.fullmatch(cell))


def parse_angle(cell: str, hemispheres: str) -> float | None:
    """Degrees, or None for another form. `hemispheres` has the positive letter, then the other."""
    match = _ANGLE.fullmatch(cell) if len(cell) < _LONGEST else None
    if match is None:
        return None
    letter = ((match["before"] or "") + (match["after"] or "")).upper()
    if letter and (letter not in tuple(hemispheres) or match["sign"]):
        raise ValueError(
            f"in {excerpt(cell)} expected either a sign or one of {' and '.join(hemispheres)}; if "
            "longitude and latitude are swapped, pass columns="
        )
    given = filter(None, match.group("degrees", "minutes", "seconds"))
    parts = [float(part.replace(",", ".")) for part in given]
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        raise ValueError(f"{excerpt(cell)} is not whole degrees with minutes and seconds up to 60")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if letter == hemispheres[1] or match["sign"] in ("-", "\u2212") else size
