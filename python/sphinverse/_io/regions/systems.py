"""What a named coordinate system says: whether it is degrees from Greenwich, and its latitude."""

import math
import re

from ..._geometry.points import WGS84
from ..text import FileFormatError

# The runs of geographic systems in degrees from Greenwich, in the EPSG Dataset 11.022 (IOGP).
_EPSG_GEOGRAPHIC = """
3819-3824 3888-3889 3906 4001-4025 4027-4036 4040-4047 4052-4055 4074-4081 4120-4216 4218-4388
4463-4466 4469-4470 4472 4475-4483 4490 4555-4558 4600-4646 4657-4765 4823-4824 4883-4900 4907-5013
5132 5228 5233 5245-5246 5251-5252 5263-5264 5323-5324 5340-5342 5353-5354 5359-5360 5364-5365
5370-5381 5392-5393 5451 5464 5467 5488-5489 5498 5524-5527 5545-5546 5560-5561 5592-5593 5681 5830
5885-5886 6134-6135 6207 6310-6311 6318-6325 6364-6365 6667-6668 6705-6706 6782-6783 6881-6883
6892-6894 6979-6983 6986-6990 7034-7042 7072-7073 7084-7088 7133-7139 7372-7373 7657-7686 7797-7798
7816 7843-7844 7880-7881 7885-7886 7900-7931 8085-8086 8231-8255 8351 8399-8431 8449 8542-8545
8684-8685 8694-8699 8817-8818 8860-8902 8906-8907 8916-8949 8972-9019 9053-9140 9147-9148 9152-9153
9183-9184 9248 9251 9253 9267 9293-9294 9299 9308-9309 9332-9333 9364 9372 9379-9384 9403 9453
9469-9470 9474-9475 9518 9546-9547 9695-9696 9701-9702 9705 9707 9739 9754-9758 9763 9776-9784 9866
9871 9893 9939 9964 9969 9974 9989-10158 10175-10178 10185 10191 10196 10204 10209 10214 10219 10224
10229 10237 10249 10252 10256 10260 10265 10268 10272 10277 10283-10284 10298-10305 10307-10312
10327-10328 10345-10414 10468 10474-10475 10570-10571 10605-10606 10623 10628 10670-10673
20033-20041 20045-20046
"""
_SPHERES = "4035 4047 4052-4055 10346 37008 104047 104128"
_ESRI_EARTH = "37001-37224 37226-37260 104000-104024 104027-104138 104141-104871"
_ESRI_OTHER_BODIES = "104872-104879 104897-104989 104993-104999"
# Every ellipsoid of the Earth has a semi-major axis within this share of WGS84's.
_EARTH_SIZED = 1e-3
_LONGEST_TEXT = 20_000

_NOT_DEGREES = "says that the coordinates are not degrees of longitude and latitude"
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)"
_NAMED = r'\s*[\[(]\s*"[^"]*"\s*,'


def latitude_of_system(path: str, system: str, source: str) -> str | None:
    """The kind of latitude, if the system tells; refuses all but degrees east of Greenwich.

    `system` is well-known text, a PROJ string or a code, and `source` where the file keeps it.
    """
    system = system[:_LONGEST_TEXT].upper()
    try:
        if re.search(r"(CS|CRS)\s*[\[(]", system):
            return _of_text(system)
        # ArcInfo's older form.
        if re.search(r"\b(PROJECTION +(?!GEOGRAPHIC)|UNITS +(?!DD))\w", system):
            raise ValueError(_NOT_DEGREES)
        return _of_proj(system) if "+PROJ=" in system else _of_code(system)
    except ValueError as error:
        raise FileFormatError(
            path, f"{source} {error}; convert the file first, as with ogr2ogr -t_srs EPSG:4326"
        ) from None


def _of_text(system: str) -> str | None:
    if re.search(r"PROJCS|PROJ(ECTED)?CRS|GEOCCS|LOCAL_CS|ENGCRS|CONVERSION|CARTESIAN", system):
        raise ValueError(_NOT_DEGREES)
    # Heights and the target of a datum shift have units of their own.
    system = re.split(r"VERT_?CS|VERT(?:ICAL)?CRS|TARGETCRS", system)[0]
    meridian = re.search(r"PRIME?M(?:ERIDIAN)?" + _NAMED + _NUMBER, system)
    if meridian and float(meridian[1]):
        raise ValueError(f"counts longitudes from the meridian {meridian[1]}, not from Greenwich")
    for name, size in re.findall(r'\b(?:ANGLE)?UNIT\s*[\[(]\s*"([^"]*)"\s*,' + _NUMBER, system):
        is_length = re.match("MET(ER|RE)|F[OE]+T", name)
        if not is_length and not math.isclose(float(size), math.radians(1), rel_tol=1e-4):
            raise ValueError(f"says that the coordinates are in {name.lower()!r}, not degrees")
    if re.search("AXIS" + _NAMED + r"\s*(WEST|SOUTH)", system):
        raise ValueError("counts longitudes to the west or latitudes to the south")
    if "CS[SPHERICAL" in system.replace(" ", ""):
        return "geocentric"
    shape = re.search("(?:SPHEROID|ELLIPSOID)" + _NAMED + _NUMBER + r"\s*," + _NUMBER, system)
    if shape is None:
        return None
    # Some ellipsoids are stated in feet.
    is_earth = _is_earth(float(shape[1])) or _is_earth(0.3048 * float(shape[1]))
    return "geodetic" if is_earth and float(shape[2]) else "geocentric"


def _of_proj(system: str) -> str | None:
    settings = dict(re.findall(r"\+(\w+)=([^\s'\"]+)", system))
    is_plain = settings.get("PM", "0") in ("0", "GREENWICH") and settings.get("AXIS", "E")[0] == "E"
    if not is_plain or not re.match("LON|LAT", settings.get("PROJ", "")):
        raise ValueError("says that the coordinates are not degrees east of Greenwich")
    is_other_body = "A" in settings and not _is_earth(float(settings["A"]))
    return "geocentric" if is_other_body or "R" in settings else None


def _of_code(system: str) -> str | None:
    found = re.search(r"(EPSG|ESRI|IAU)(?:_?\d{4}(?=\D+\d))?\D*(?:[\d.]+[:/])?(\d{4,9})\b", system)
    if found is None:
        return None
    authority, code = found[1], int(found[2])
    if authority != "IAU" and _is_among(code, _EPSG_GEOGRAPHIC + _ESRI_EARTH):
        return "geocentric" if _is_among(code, _SPHERES) else "geodetic"
    # The IAU's codes end in 00 for a sphere, and in 02 for planetocentric coordinates.
    if code % 100 in (0, 2) if authority == "IAU" else _is_among(code, _ESRI_OTHER_BODIES):
        return "geocentric"
    raise ValueError(
        f"is {authority}:{code}, not longitude and latitude in degrees from Greenwich as far as is "
        "known (if they are, remove it)"
    )


def _is_earth(major: float) -> bool:
    return math.isclose(major, WGS84[0], rel_tol=_EARTH_SIZED)


def _is_among(code: int, runs: str) -> bool:
    ends = (run.split("-") for run in runs.split())
    return any(int(run[0]) <= code <= int(run[-1]) for run in ends)
