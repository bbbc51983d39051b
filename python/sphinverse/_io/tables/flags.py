"""The rows that Swarm's own flags call unusable."""

from .rows import Rows
from .table import Table
from .value_columns import ValueColumns

_UNUSABLE = 255
# Vectors in a fixed frame need the attitude q too.
_FLAGS = {
    "magnetic_field": ("flagsb", "flagsq"),
    "magnetic_intensity": ("flagsf",),
    "total_field_anomaly": ("flagsf",),
}


def flag_columns(table: Table, found: ValueColumns) -> list[int]:
    names = _FLAGS.get(found.quantity.name, ())
    return [i for i, column in enumerate(table.columns) if column.key in names and column.size == 1]


def drop_flagged(rows: Rows, columns: list[int]) -> None:
    for column in columns:
        if column in rows and rows[column].dtype.kind in "fi":
            rows.drop(rows[column] == _UNUSABLE, f"{rows.table.label(column)} = {_UNUSABLE}")
