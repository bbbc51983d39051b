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
from .constants import SURELY_METRES, from_header, radius_in_titles
from .contents import Contents, ModelInfo
from .letters import arrange_by_letters, has_letters
from .notes import note_line, read_note
from .source import Source
from .terms import Terms, negate_repeated_orders
from .titles import arrange_by_titles, has_titles

_LINES_OF_TITLE = 500
_PYSHTOOLS_NUMBER = re.compile(r"\d\.\d{16}e[+-]\d+")
_COVARIANCE_FIELDS = 8
_SHADR_NORMALIZATIONS = {0: "unnormalized", 1: None}


def recognises(source: Source) -> bool:
    return _first_term(source) is not None or has_titles(source) or has_letters(source)


def read(source: Source) -> Contents:
    lettered = has_letters(source)
    outer = arrange_by_letters(source) if lettered else []
    titled = lettered or arrange_by_titles(source)
    first = _first_term(source, any_order=lettered)
    if first is None:
        raise source.error("no line gives degree, order 0 and a coefficient, as a first row does")
    header = next((row for row in reversed(source.rows[:first]) if _is_numeric(source, row)), None)
    # Lines of words count as comments anywhere; a row lost that way shows as a missing term.
    rows = [row for row in source.rows[first:] if not source.lines[row][0].isalpha()]
    while _is_shadr(source, header) and rows and _is_covariance(source, rows[-1]):
        rows.pop()
    outer = outer or rows[_restart(source, rows) :]
    inner = sorted(set(rows) - set(outer))
    contents = _table(source, header, inner or outer, titled)
    if not inner:
        return replace(contents, info=replace(contents.info, external=True))

    def external() -> Contents:
        terms, values = _coefficients(source, outer, None, None)
        info = replace(contents.info, min_degree=terms.min_degree, degree=terms.degree)
        return replace(contents, info=info, table=lambda epoch: terms.table(values))

    return replace(contents, external=(outer[0], external)) if outer else contents


def _restart(source: Source, rows: list[int]) -> int:
    """Where the terms begin again from degree 1, as external ones do; else the number of rows."""
    pairs = source.numbers(rows, 2)
    firsts = np.flatnonzero((pairs == (1, 0)).all(axis=1))
    if len(firsts) != 2 or firsts[1] == firsts[0] + 1:
        return len(rows)
    # The row above may be degree 0, or order -1, in both parts.
    start = int(firsts[1])
    start -= int(firsts[0] == 1 and (pairs[start - 1] == pairs[0]).all())
    return start if pairs[start:, 0].max() <= pairs[:start, 0].max() else len(rows)


def _table(source: Source, header: int | None, rows: list[int], titled: bool) -> Contents:
    numbers = [] if header is None else source.leading_numbers(header)
    is_shadr = _is_shadr(source, header)
    from_pyshtools = header is not None and _is_from_pyshtools(source, header)
    has_degree = is_shadr or from_pyshtools or _ends_in_degree_and_order(source, header)
    degree = int(numbers[3 if is_shadr else -1]) if has_degree else None
    terms, values = _coefficients(source, rows, degree, int(numbers[4]) if is_shadr else None)
    if not titled:
        _warn_of_rates(source, terms)
    constants: dict[str, Any]
    guesses: set[str] = set()
    if from_pyshtools and min(numbers[:-1][:2]) > 0:
        gm = numbers[1] if len(numbers) == 4 else None
        constants = {"kind": "gravity" if gm else "magnetic", "radius": numbers[0], "gm": gm}
    else:
        constants, guesses = _inferred(source, numbers, terms, values, is_shadr)
    note = read_note(source)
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
        defaults=frozenset({"kind", "radius", "gm", "unit"} - note.keys()),
        guesses=frozenset(guesses - note.keys()),
    )


def _inferred(
    source: Source, header: list[float], terms: Terms, values: Array, is_shadr: bool
) -> tuple[dict[str, Any], set[str]]:
    """Kind, radius and GM, and which of them are guesses."""
    mean = float(np.sum(values.reshape(len(terms.l), -1)[terms.l == 0, 0]))
    degrees = (0, 1, terms.min_degree, terms.degree)
    constants = from_header(header, np.abs(values).max(), mean, degrees, is_shadr=is_shadr)
    guesses = {key for key in ("kind", "radius", "gm") if constants.get(key)}
    in_metres = constants["radius"] in header and constants["radius"] >= SURELY_METRES
    if is_shadr or in_metres:
        is_sure = constants.get("gm") or (is_shadr and header[1] == 1)
        return constants, set() if is_sure else guesses - {"radius"}
    if not constants.get("gm") and (stated := radius_in_titles(source)):
        radius, is_reference = stated
        is_sure = is_reference or radius == constants["radius"]
        return constants | {"radius": radius}, guesses - {"radius"} | (
            set() if is_sure else {"radius"}
        )
    return constants, guesses


def _is_shadr(source: Source, header: int | None) -> bool:
    numbers = [] if header is None else source.leading_numbers(header)
    return len(numbers) == 8 and all(number.is_integer() for number in numbers[3:6])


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


def _first_term(source: Source, *, any_order: bool = False) -> int | None:
    """The position of the first coefficient in `source.rows`."""
    start = _after_label(source)
    for position, row in enumerate(source.rows[start : start + _LINES_OF_TITLE], start):
        numbers = source.leading_numbers(row)
        is_term = len(source.fields(row)) >= 3 and _is_term(numbers)
        if is_term and (any_order or numbers[1] in (0, -numbers[0])):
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
    if all(len(source.fields(row)) == 3 for row in rows[:_LINES_OF_TITLE]):
        negate_repeated_orders(numbers)
    signed = bool((numbers[:, 1] < 0).any())
    terms = Terms.of(source, rows, numbers, degree=degree, signed=signed)
    # Rows of order 0 may leave out the sine.
    full = terms.rows[terms.m != 0].tolist()
    width = len(source.fields(full[0])) if full else 4
    # With signed orders a row has one value, and perhaps its error.
    source.require_width(full, min(width, 4) if signed else width)
    source.require_width(terms.rows[terms.m == 0].tolist(), *range(3, width + 1))
    terms.require_complete(
        # Gravity models about the centre of mass leave out degree 1.
        max(terms.min_degree, 2 if order is not None or 1 not in terms.l else 0),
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
