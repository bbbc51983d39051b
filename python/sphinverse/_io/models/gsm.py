"""GRACE and GRACE-FO Level-2 files (GSM, and GAA to GAD): GRCOF2 rows and GRDOTA rates.

Up to release 5 the header is the records FIRST, EARTH and SHM; from release 6 it is YAML.
"""

import re
from typing import Any

from ..._fields.time_functions import Trend
from ..._support.arrays import Array
from ..text import excerpt
from .contents import Contents, InTime, ModelInfo
from .epochs import date_field
from .source import Source, leading_numbers
from .terms import Terms

_MARKER = re.compile(r"GRCOF2\s|GRCOEF\s|FIRST\s.*\sSHM\s|earth_gravity_param\s*:")
_LINES_OF_HEADER = 2000
_FIRST_DATE = 7


def recognises(source: Source) -> bool:
    return any(_MARKER.match(source.lines[row]) for row in source.rows[:_LINES_OF_HEADER])


def read(source: Source) -> Contents:
    rows, rate_rows, header_rows = _by_key(source)
    if rate_rows and not rows:
        raise source.error("this file holds only yearly rates (GRDOTA), and no field", rate_rows[0])
    header = _yaml(source, header_rows) | _records(source, header_rows)
    degree, order = header.pop("degree", None), header.pop("order", None)
    numbers = source.numbers(rows, 6, first=1)
    terms = Terms.of(source, rows, numbers, field=1, degree=degree)
    terms.require_complete(2, terms.degree if degree is None else degree, order)
    rates = source.numbers(rate_rows, 4, first=1)
    origins = [date_field(source, row, _FIRST_DATE) for row in rate_rows]
    if rate_rows:
        rate_terms = Terms.of(source, rate_rows, rates, field=1, degree=terms.degree)
        rate_terms.require_distinct()
        header |= {"time_dependent": True, "epoch": origins[0]}
    elif _has_dates(source, rows[-1]):
        start, end = (date_field(source, rows[-1], _FIRST_DATE + i) for i in range(2))
        header |= {"epoch": (start + end) / 2, "epoch_range": (start, end)}

    def table(epoch: float) -> Array:
        result = terms.table(numbers[:, 2:4])
        if rate_rows:
            elapsed = [[epoch - origin] for origin in origins]
            result += rate_terms.table(rates[:, 2:] * elapsed, terms.degree)
        return result

    def in_time() -> InTime:
        rate = rate_terms.table(rates[:, 2:], terms.degree)
        return Trend(epoch=origins[0]), [table(origins[0]), rate]

    normalization = header.pop("normalization", "4pi")
    info = ModelInfo(
        format="gsm",
        kind="gravity",
        min_degree=terms.min_degree,
        degree=terms.degree,
        **{"name": source.stem} | header,
    )
    return Contents(info, table, normalization, in_time=in_time)


def _has_dates(source: Source, row: int) -> bool:
    """Mean fields leave the dates blank."""
    key, *fields = source.fields(row)
    return key == "GRCOF2" and len(leading_numbers(fields)) >= _FIRST_DATE


def _by_key(source: Source) -> tuple[list[int], list[int], list[int]]:
    """The rows of coefficients, of rates and of the header."""
    rows, rates, header = [], [], []
    for row in source.rows:
        key, *rest = source.fields(row)
        if key in ("GRCOF2", "GRCOEF"):
            rows.append(row)
        elif key == "GRDOTA":
            rates.append(row)
        elif not rows:
            header.append(row)
        elif key != "CMMNT" and len(leading_numbers(rest)) >= 3:
            raise source.error(f"the key {excerpt(key)} is none of GRCOF2, GRCOEF, GRDOTA", row, 0)
    return rows, rates, header


def _records(source: Source, rows: list[int]) -> dict[str, Any]:
    header: dict[str, Any] = {}
    for row in rows:
        key, *rest = source.fields(row)
        if key == "FIRST" and rest and rest[0] != "SHM":
            header["name"] = rest[0]
        elif key == "EARTH":
            header["gm"] = source.positive(row, 1, "GM")
            header["radius"] = source.positive(row, 2, "the radius")
        elif key == "SHM":
            header["degree"] = source.whole(row, 1, "the degree")
            header["order"] = source.whole(row, 2, "the order")
            header |= _conventions(source.lines[row])
    return header


def _yaml(source: Source, rows: list[int]) -> dict[str, Any]:
    """The few entries that matter; a constant's "value" follows the line with its name."""
    header: dict[str, Any] = {}
    constant = None
    for row in rows:
        key, _, value = (part.strip() for part in source.lines[row].partition(":"))
        last = len(source.fields(row)) - 1
        if key in ("degree", "order") and value:
            header.setdefault(key, source.whole(row, last, f"the {key}"))
        elif key in ("earth_gravity_param", "mean_equator_radius"):
            constant = "gm" if key == "earth_gravity_param" else "radius"
        elif key == "value" and constant:
            header[constant], constant = source.positive(row, last, constant), None
        elif key in ("normalization", "permanent_tide_flag"):
            header |= _conventions(value)
    return header


def _conventions(text: str) -> dict[str, str]:
    meanings = {
        "un-?normali": ("normalization", "unnormalized"),
        "inclusive": ("tide_system", "zero_tide"),
        "exclusive": ("tide_system", "tide_free"),
    }
    return dict(entry for word, entry in meanings.items() if re.search(word, text, re.IGNORECASE))
