"""Rows of n, m, C, S, with or without a header: SHTOOLS text, plain tables and PDS SHADR.

Only SHADR specifies its header: radius (km), GM (km³/s²), GM's error, degree, order,
normalisation (0 none, 1 full), reference longitude and latitude. pyshtools writes "radius, degree"
for magnetic models and "radius, GM, rotation rate, degree" for gravity, in SI units.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from ..._fields.harmonic_model import HarmonicModel
from ..._support.arrays import Array
from ..._support.diagnostics import warn
from .contents import Contents, ModelInfo
from .notes import note_line, read_note
from .source import Source
from .terms import Terms
from .titles import arrange_by_titles, has_titles

_LINES_OF_TITLE = 500
_PYSHTOOLS_NUMBER = re.compile(r"\d\.\d{16}e[+-]\d+")
# No planet's radius in km reaches this.
_SURELY_METRES = 1e5
# GM/R³ = 4πGρ/3, the same in km and in m, for mean densities from 300 to 20,000 kg/m³.
_GM_OVER_CUBE = (8.4e-8, 5.6e-6)
# SHADR says which field is GM, so it need only be no placeholder. A comet's sphere is mostly empty.
_LEAST_SHADR_GM_OVER_CUBE = 1e-9
_LENGTHS = {"m": 1.0, "km": 1e3}
_STRAY_MONOPOLE = 1e-3
_COVARIANCE_FIELDS = 8
_SHADR_NORMALIZATIONS = {0: "unnormalized", 1: None}


def recognises(source: Source) -> bool:
    return _first_term(source) is not None or has_titles(source)


def read(source: Source) -> Contents:
    titled = arrange_by_titles(source)
    first = _first_term(source)
    if first is None:
        raise source.error("no line gives degree, order 0 and a coefficient, as a first row does")
    header = next((row for row in reversed(source.rows[:first]) if _is_numeric(source, row)), None)
    numbers = [] if header is None else source.leading_numbers(header)
    # Lines of words count as comments anywhere; a row lost that way shows as a missing term.
    rows = [row for row in source.rows[first:] if not source.lines[row][0].isalpha()]
    is_shadr = len(numbers) == 8 and all(number.is_integer() for number in numbers[3:6])
    while is_shadr and rows and _is_covariance(source, rows[-1]):
        rows.pop()
    from_pyshtools = header is not None and _is_from_pyshtools(source, header)
    has_degree = is_shadr or from_pyshtools or _ends_in_degree_and_order(source, header)
    degree = int(numbers[3 if is_shadr else -1]) if has_degree else None
    terms, values = _coefficients(source, rows, degree, int(numbers[4]) if is_shadr else None)
    if not titled:
        _warn_of_rates(source, terms)
    note = read_note(source)
    mean = float(np.sum(values.reshape(len(terms.l), -1)[terms.l == 0, 0]))
    constants = _constants(numbers, values, mean, exact=from_pyshtools, is_shadr=is_shadr)
    open_fields = {"kind", "radius", "gm", "unit"} - note.keys()
    guesses = set() if from_pyshtools else {key for key in open_fields if constants.get(key)}
    if (is_shadr and numbers[1] == 1) or (
        constants.get("gm") and (is_shadr or numbers[0] >= _SURELY_METRES)
    ):
        guesses.clear()
    elif is_shadr or (numbers and numbers[0] >= _SURELY_METRES):
        guesses.discard("radius")
    info = ModelInfo(
        format="shadr" if is_shadr else "shtools",
        name=source.stem,
        min_degree=terms.min_degree,
        degree=terms.degree,
        **constants,
    )
    return Contents(
        replace(info, **note),
        lambda epoch: terms.table(values),
        _shadr_normalization(source, header) if is_shadr and header is not None else None,
        defaults=frozenset(open_fields),
        guesses=frozenset(guesses),
    )


def _is_numeric(source: Source, row: int) -> bool:
    return len(source.leading_numbers(row)) == len(source.fields(row))


def _is_covariance(source: Source, row: int) -> bool:
    """A row of SHADR's optional last table: two degrees and orders, and four covariances."""
    fields = source.fields(row)
    return len(fields) == _COVARIANCE_FIELDS and all(map(str.isdecimal, fields[:4]))


def _after_label(source: Source) -> int:
    """The position in `source.rows` that follows an attached PDS label."""
    if not any("PDS_VERSION_ID" in source.lines[row] for row in source.rows[:2]):
        return 0
    return next((i + 1 for i, row in enumerate(source.rows) if source.lines[row] == "END"), 0)


def _first_term(source: Source) -> int | None:
    """Its position in `source.rows`."""
    start = _after_label(source)
    for position, row in enumerate(source.rows[start : start + _LINES_OF_TITLE], start):
        numbers = source.leading_numbers(row)
        if len(source.fields(row)) >= 3 and _is_term(numbers) and numbers[1] in (0, -numbers[0]):
            # Where the true first row is damaged or lost, the rest of its degree is no header.
            above = map(source.leading_numbers, reversed(source.rows[:position]))
            return position - len(list(takewhile(partial(_is_term, degree=numbers[0]), above)))
    return None


def _is_term(numbers: list[float], degree: float = np.inf) -> bool:
    """Whether they start with a degree up to `degree`, and one of its orders."""
    if len(numbers) < 2 or not (numbers[0].is_integer() and numbers[1].is_integer()):
        return False
    return abs(numbers[1]) <= numbers[0] <= degree


def _is_from_pyshtools(source: Source, header: int) -> bool:
    *constants, degree = source.fields(header)
    exact = all(map(_PYSHTOOLS_NUMBER.fullmatch, constants[:2]))
    return len(constants) in (1, 3) and degree.isdecimal() and exact


def _ends_in_degree_and_order(source: Source, header: int | None) -> bool:
    """As in "GM, radius, degree, order", the header of NASA's planetary geodesy archive."""
    fields = [] if header is None else source.fields(header)
    return len(fields) == 4 and fields[2] == fields[3] and fields[3].isdecimal()


def _coefficients(
    source: Source, rows: list[int], degree: int | None, order: int | None
) -> tuple[Terms, Array]:
    numbers = source.numbers(rows, 3)
    signed = bool((numbers[:, 1] < 0).any())
    terms = Terms.of(source, rows, numbers, degree=degree, signed=signed)
    # Rows of order 0 may leave out the sine.
    full = terms.rows[terms.m != 0].tolist()
    width = len(source.fields(full[0])) if full else 4
    # With signed orders a row has one value, and perhaps its error.
    source.require_width(full, min(width, 4) if signed else width)
    source.require_width(terms.rows[terms.m == 0].tolist(), *range(3, width + 1))
    terms.require_complete(
        max(terms.min_degree, 2 if order is not None else 0),
        terms.degree if degree is None else degree,
        order,
        signed=signed,
    )
    if signed:
        if width > 3 and (source.numbers(rows, 1, first=3) < 0).any():
            raise source.error(
                "some orders are negative, so a row holds one value and its error, but column 4 is "
                "negative too; correct the order",
                int(terms.rows[terms.m < 0][0]),
            )
        return terms, numbers[:, 2]
    values = np.column_stack([numbers[:, 2], np.zeros(len(rows))])
    values[terms.m > 0, 1] = source.numbers(full, 1, first=3)[:, 0]
    zonal = [row for row in terms.rows[terms.m == 0].tolist() if len(source.fields(row)) == width]
    if source.numbers(zonal, 1, first=3).any():
        warn(
            f"{source.path}: column 4 is read as the sine coefficient, but is not zero at order 0; "
            "check that the columns are n, m, C, S"
        )
    return terms, values


def _warn_of_rates(source: Source, terms: Terms) -> None:
    rows = terms.rows[:_LINES_OF_TITLE]
    if any(field[0] == "-" for row in rows for field in source.fields(row)[4:6]):
        warn(
            f"{source.path}: columns 5 and 6 have negative values, so they are not errors. If they "
            "are yearly rates, they are left out; a COF header would have them applied"
        )


def _constants(
    header: list[float], values: Array, mean: float, *, exact: bool, is_shadr: bool
) -> dict[str, Any]:
    """Kind, radius and GM, as far as the header and the size of the coefficients show them."""
    if exact and min(header[:-1][:2]) > 0:
        gm = header[1] if len(header) == 4 else None
        return {"kind": "gravity" if gm else "magnetic", "radius": header[0], "gm": gm}
    if is_shadr and header[1] == 1 and header[0] > 0:
        # The format marks topography by this constant. A shape's mean shows its unit.
        radius = header[0] * _unit(header[0])
        units = (name for name, metres in _LENGTHS.items() if abs(mean * metres / radius - 1) < 0.5)
        return {"kind": "surface", "radius": radius, "unit": next(units, None)}
    largest = np.abs(values).max()
    if len(header) > 1 and largest <= 1:
        least = _LEAST_SHADR_GM_OVER_CUBE if is_shadr else _GM_OVER_CUBE[0]
        # Some archives put GM first.
        for radius, gm in (header[:2], header[1::-1]):
            if radius > 0 and least < gm / radius / radius / radius < _GM_OVER_CUBE[1]:
                unit = _unit(radius)
                return {"kind": "gravity", "radius": radius * unit, "gm": gm * unit**3}
    radius = header[0] * _unit(header[0]) if header and header[0] > 0 else 0.0
    # Stokes coefficients never exceed 1, and a magnetic field has no degree 0.
    kind = "surface" if abs(mean) > _STRAY_MONOPOLE * largest else "magnetic"
    return {"kind": kind if largest > 1 else None, "radius": radius or None}


def _unit(radius: float) -> float:
    return 1.0 if radius >= _SURELY_METRES else 1e3


def _shadr_normalization(source: Source, header: int) -> str | None:
    state, longitude, latitude = source.leading_numbers(header)[5:]
    if state not in _SHADR_NORMALIZATIONS:
        raise source.error(
            f"the normalisation is {state:g}, neither 0 (none) nor 1 (full); look it up in the "
            "label, remove this line, and pass normalization=, radius= and gm=",
            header,
            5,
        )
    if longitude or latitude:
        warn(
            f"{source.path} refers to longitude {longitude:g}, latitude {latitude:g}; its "
            "coefficients are returned as they stand, without a rotation"
        )
    return _SHADR_NORMALIZATIONS[int(state)]


def lines(model: HarmonicModel, gm: float | None) -> Iterator[str]:
    """The header comes first, as pyshtools expects; for a surface function it expects none."""
    details = {"unit": model.unit, "tide_system": model.tide_system}
    if model.kind == "surface":
        kind, meaning = "surface", "Surface function, 4pi-normalised"
        table = model.coefficients / np.sqrt(4 * np.pi)
    elif gm is not None:
        kind, table, meaning = "gravity", model.to_stokes(gm), "Stokes coefficients, 4pi-normalised"
        yield f"{model.radius:.16e}, {gm:.16e}, {0:.16e}, {model.degree}"
    else:
        if model.kind == "magnetic":
            kind, table, meaning = "magnetic", model.to_gauss(), "Gauss coefficients in nT, Schmidt"
        else:
            kind, table, meaning = "potential", model.coefficients, "Potential, orthonormal"
        yield f"{model.radius:.16e}, {model.degree}"
    yield f"# {meaning}, no Condon-Shortley phase"
    yield note_line(
        name=model.name,
        kind=kind,
        radius=model.radius,
        external=model.external,
        epoch=model.epoch,
        **{key: value for key, value in details.items() if value},
    )
    for l in range(model.degree + 1):
        for m, (cosine, sine) in enumerate(table[:, l, : l + 1].T.tolist()):
            yield f"{l}, {m}, {cosine:.16e}, {sine:.16e}"
