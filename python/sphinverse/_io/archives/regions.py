"""Regions, by the shapes and operations that define them."""

from collections.abc import Callable

from ..._geometry.regions import Belt, Cap, Combination, Polygon, Region, looped_polygon
from ..._support.arrays import one_of
from .record import Codec, Record, attributes

_OPERATIONS = {"|": "union", "&": "intersection", "-": "difference", "~": "complement"}
_OPERATORS = {name: operator for operator, name in _OPERATIONS.items()}


def _combination(record: Record) -> Combination:
    operator = _OPERATORS[one_of(record["operation"], "operation", _OPERATORS)]
    operands = list(record.instances("operands", Region))
    if not operands or (operator == "~") != (len(operands) == 1):
        raise ValueError(f"a {record['operation']} cannot have {len(operands)} operands")
    return Combination(operator, operands)


def _shape(kind: type[Region], build: Callable[..., Region], *names: str) -> Codec:
    """The field "latitude" is there only if it is not "geocentric"."""

    def fields(region: Region) -> dict[str, object]:
        return attributes(region, *names, *["latitude"] * (region.latitude != "geocentric"))

    def read(record: Record) -> Region:
        try:
            latitude = record["latitude"]
        except ValueError:
            latitude = "geocentric"
        return build(**record.take(*names), latitude=latitude)

    return Codec(kind.__name__, kind, fields, read)


CODECS = (
    _shape(Cap, Cap, "lon", "lat", "angle", "inner_angle"),
    _shape(Belt, Belt, "lat_min", "lat_max"),
    _shape(Polygon, looped_polygon, "lon", "lat", "holes", "edges"),
    Codec(
        "RegionCombination",
        Combination,
        lambda region: {"operation": _OPERATIONS[region.operator], "operands": region.operands},
        _combination,
    ),
)
