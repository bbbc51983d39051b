"""The names that columns usually have, in the form that `table.plain` gives."""

from dataclasses import dataclass
from itertools import product


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _of_datum(angle: str, datums: str) -> tuple[str, ...]:
    pairs = product(_words(datums), (angle, angle + "itude"))
    return tuple(name for datum, word in pairs for name in (datum + word, word + datum))


ELLIPSOIDAL_HEIGHTS = _words(
    "geodeticheight geodeticaltitude gdalt ellipsoidalheight ellipsoidheight heightellipsoid "
    "heightgeometric heightaboveellipsoid hae"
)

# Each role lists groups of names. A later group counts only if no column is in an earlier one.
POSITION_NAMES = {
    "lon": (
        _words("lon long longitude lng elon eastlongitude londd longdd longitudedd"),
        _words("glon geolon geocentriclon geocentriclongitude geodeticlon geodeticlongitude gdlon"),
        _words("lambda planetocentriclon planetocentriclongitude areocentriclongitude"),
        _words("phi"),
    ),
    "lat": (
        _words("lat latitude latdd latitudedd"),
        _words("glat geolat") + _of_datum("lat", "geocentric gc planetocentric areocentric"),
        _of_datum("lat", "geodetic gd"),
    ),
    "colat": (
        _words("colat colatitude"),
        _words("theta"),
        _of_datum("colat", "geocentric gc planetocentric areocentric"),
        _of_datum("colat", "geodetic gd"),
    ),
    "radius": (_words("radius geocentricradius radialdistance"), _words("r rad")),
    "height": (
        ELLIPSOIDAL_HEIGHTS,
        _words("height altitude alt elevation elev hgt heightsealevel"),
        _words("h upward"),
        _words("heightell ellheight"),
    ),
}
TIME_NAMES = _words("time timestamp year decimalyear epoch date datetime utc")
OTHER_TIME_NAMES = _words(
    "t ut timeutc utctime datetimeutc dateutc utcdate timestamputc isotime decyear decimaldate "
    "dyear unixtime unix posixtime epochtime cdfepoch gpstime obstime obsdate flightdate"
)
EPOCHS_BY_NAME = {
    **dict.fromkeys(_words("mjd modifiedjuliandate modifiedjulianday"), "days since 1858-11-17"),
    **dict.fromkeys(_words("mjd2000 md2000 timemjd2000"), "days since 2000-01-01"),
}
CALENDAR_NAMES = {
    name: names.split()[0]
    for names in (
        *("year yr yyyy", "month mon", "day dd", "doy dayofyear"),
        *("hour hr hh", "min minute", "sec second seconds ss"),
    )
    for name in names.split()
}
# An earlier name is preferred.
TRACK_QUALIFIERS = _words("spacecraft satellite sat satelliteid satid survey surveyid linetype")
TRACK_NAMES = (
    *(
        name + end
        for name in _words("track line flightline profile spacecraft satellite sat flight cruise")
        for end in ("", "number", "no", "num", "id", "name")
    ),
    *_words("flt station stationid stationcode stationname iagacode observatory site code"),
)
SIGMA_NAMES = _words("sigma std stdev stddev sd uncertainty error err")
# Words that make N, E and C, or X, Y and Z, a magnetic field and no position.
FIELD_AFFIXES = _words("res anom obs meas diff delta corr mod pred calc crust lith core")
VALUE_NAMES = _words("values value data")

_SCALARS = {
    "potential": _words("potential pot v disturbingpotential"),
    "gravity_disturbance": _words("gravitydisturbance disturbance"),
    "gravity_anomaly": _words("gravityanomaly freeairanomaly freeair faa anomaly"),
    "total_field_anomaly": _words(
        "totalfieldanomaly tfa magneticanomaly tmianomaly deltaf df fres anomaly"
    ),
    "magnetic_intensity": _words(
        "f magneticintensity totalintensity totalfield totalmagneticintensity tmi btotal btot"
    ),
}
_PREFIXES = {
    "magnetic_field": _words("b db magneticfield mag"),
    "gravity": _words("g gravity"),
    "gradient_tensor": _words("t v g gradienttensor"),
}
_BARE_COMPONENTS = (
    ("ned", "x y z"),
    ("ned", "dx dy dz"),
    ("ned", "north east down"),
    ("nec", "n e c"),
)
_NORTH, _EAST = _words("n north northward"), _words("e east eastward")
_AXES = {
    "rtp": (_words("r radial radius"), _words("t th theta"), _words("p ph phi")),
    "nec": (_words("n necn nec0"), _words("e nece nec1"), _words("c necc nec2 centre center")),
    "ned": (_NORTH, _EAST, _words("d down downward")),
    "enu": (_EAST, _NORTH, _words("u up upward")),
    "nwu": (_NORTH, _words("w west westward"), _words("u up upward")),
    None: (("x",), ("y",), ("z",)),
}


@dataclass(frozen=True)
class Naming:
    """One way to name a quantity: the names of each column, and the frame that they imply.

    The frame "nec" is north, east and centre, which ignores the ellipsoid. None leaves it open.
    """

    frame: str | None
    components: tuple[frozenset[str], ...]
    least: int = 1
    """How many components must be present, for names that could mean something else."""


def _namings(quantity: str) -> list[Naming]:
    if quantity in _SCALARS:
        return [Naming("rtp", (frozenset(_SCALARS[quantity]),))]
    namings = []
    for frame, axes in _AXES.items():
        ends: list[list[tuple[str, ...]]] = [[axis] for axis in axes]
        if quantity == "gradient_tensor":
            pairs = [(i, j) for i in range(3) for j in range(i, 3)]
            both = [{*product(axes[i], axes[j]), *product(axes[j], axes[i])} for i, j in pairs]
            ends = [[tuple(map("".join, names))] for names in both]
        components = [frozenset(map("".join, product(_PREFIXES[quantity], *end))) for end in ends]
        namings.append(Naming(frame, tuple(components)))
    if quantity == "magnetic_field":
        for frame, names in _BARE_COMPONENTS:
            namings.append(Naming(frame, tuple(frozenset([name]) for name in names.split()), 2))
    return namings


NAMINGS = {quantity: _namings(quantity) for quantity in (*_PREFIXES, *_SCALARS)}

# Columns that hold a whole vector or tensor in each cell, and their frames.
WHOLE_NAMES: dict[str, dict[str, str | None]] = {
    quantity: {
        prefix + (frame or ""): None if frame == "xyz" else frame
        for prefix in prefixes
        for frame in (*_AXES, "xyz")
    }
    for quantity, prefixes in _PREFIXES.items()
}

_USUAL = frozenset().union(
    *(group for groups in POSITION_NAMES.values() for group in groups),
    *(
        names
        for quantity, namings in NAMINGS.items()
        if quantity != "magnetic_intensity"
        for naming in namings
        for names in naming.components
    ),
    *WHOLE_NAMES.values(),
    TIME_NAMES,
    SIGMA_NAMES,
    VALUE_NAMES,
)


def is_usual_name(key: str) -> bool:
    return key in _USUAL
