"""Regions, by the shapes and operations that define them."""

from ..._geometry.regions import Belt, Cap, Combination, Polygon, Region
from ..._support.arrays import one_of
from .record import Codec, Record

_OPERATIONS = {"|": "union", "&": "intersection", "-": "difference", "~": "complement"}
_OPERATORS = {name: operator for operator, name in _OPERATIONS.items()}


def _combination(record: Record) -> Combination:
    operator = _OPERATORS[one_of(record["operation"], "operation", _OPERATORS)]
    operands = list(record.instances("operands", Region))
    if not operands or (operator == "~") != (len(operands) == 1):
        raise ValueError(f"a {record['operation']} cannot have {len(operands)} operands")
    return Combination(operator, operands)


CODECS = (
    Codec.by_arguments("Cap", Cap, "lon", "lat", "angle", "inner_angle"),
    Codec.by_arguments("Belt", Belt, "lat_min", "lat_max"),
    Codec.by_arguments("Polygon", Polygon, "lon", "lat", "holes", "edges"),
    Codec(
        "RegionCombination",
        Combination,
        lambda region: {"operation": _OPERATIONS[region.operator], "operands": region.operands},
        _combination,
    ),
)
