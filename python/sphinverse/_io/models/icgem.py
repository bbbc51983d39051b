"""ICGEM 1.0 and 2.0 (.gfc): keywords up to "end_of_head", then a keyed row per term.

A coefficient is gfct + trnd·τ + Σ (acos·cos(2πτ/period) + asin·sin(2πτ/period)), τ = t − t0 in
years. In version 1.0 the gfct row gives t0. In 2.0 each row holds from its own t0 until its t1.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._fields.harmonic_model import HarmonicModel
from ..._fields.time_functions import Pieces, Trend
from ..._support.arrays import Array
from ..._support.epochs import EPOCH_TOLERANCE
from ..text import excerpt
from .contents import ALWAYS, Contents, InTime, ModelInfo
from .epochs import date_field
from .notes import note_line, read_note
from .source import CUT_SHORT, Source, leading_numbers
from .terms import Terms

_CONSTANT, _TREND, _COSINE, _SINE = range(4)
_TIME_KEYS = {"gfct": _CONSTANT, "trnd": _TREND, "dot": _TREND, "acos": _COSINE, "asin": _SINE}
_NORMS = {"fully_normalized": "4pi", "unnormalized": "unnormalized"}
_MARKER = re.compile(r"(begin_of_head|end_of_head|product_type)", re.IGNORECASE)
_VERSION_2 = re.compile(r"icgem\s*2", re.IGNORECASE)
# What these keywords are followed by, where they do not just start a sentence.
_VALUES = {"norm": "fully|un|[a-z_]+$", "format": "icgem", "radius": r"[^a-z]|\S+$"}
_LINES_OF_HEADER = 2000
# Models converted from ellipsoidal harmonics, such as EGM2008, stop at this order.
_ELLIPSOIDAL_ORDER = 2159


@dataclass(frozen=True)
class _TimeRows:
    """One entry per row. `start` and `end` are infinite in version 1.0."""

    role: Array
    origin: Array
    start: Array
    end: Array
    period: Array

    def factors(self, epoch: float) -> Array:
        """What multiplies each row; zero outside its interval. The last interval has its end."""
        moment = min(epoch + EPOCH_TOLERANCE, self.end.max() - EPOCH_TOLERANCE)
        elapsed = epoch - self.origin
        phase = 2 * np.pi * elapsed / self.period
        factors = np.choose(self.role.astype(int), [1.0, elapsed, np.cos(phase), np.sin(phase)])
        return np.where((self.start <= moment) & (moment < self.end), factors, 0.0)

    def trends(self) -> list[Trend]:
        """One for each interval within which no row starts or ends."""
        periods = np.unique(self.period[self.role >= _COSINE])
        if np.isinf(self.start).all():
            return [Trend(epoch=self.origin[self.role.argmin()], periods=periods)]
        edges = pairwise(np.union1d(self.start, self.end))
        return [Trend(epoch=start, periods=periods, start=start, stop=end) for start, end in edges]

    def shares(self, trend: Trend) -> Iterator[Array]:
        """What each row adds to each of the trend's functions."""
        holds = (self.start <= trend.start) & (trend.stop <= self.end)
        elapsed = trend.epoch - self.origin
        yield holds * np.choose(self.role.astype(int), [1.0, elapsed, 0.0, 0.0])
        yield holds * (self.role == _TREND) * 1.0
        for period in trend.periods:
            cos, sin = np.cos(2 * np.pi * elapsed / period), np.sin(2 * np.pi * elapsed / period)
            for waves in ([cos, sin], [-sin, cos]):
                yield (
                    holds
                    * (self.period == period)
                    * np.choose(self.role.astype(int), [0, 0, *waves])
                )


def recognises(source: Source) -> bool:
    return any(_MARKER.match(source.lines[row]) for row in source.rows[:_LINES_OF_HEADER])


def read(source: Source) -> Contents:
    header, body = _split(source)
    words = {key: source.fields(row)[1] for key, row in header.items()}
    product = words.get("product_type", "gravity_field").lower()
    if not product.endswith(("gravity_field", "topography")):
        problem = f"this is a model of {excerpt(product)}, not of a gravity field or of topography"
        raise source.error(problem, header["product_type"])
    norm = words.get("norm", "fully_normalized").lower().replace("ised", "ized")
    if norm not in _NORMS:
        raise source.error(f"norm must be {' or '.join(_NORMS)}", header["norm"], 1)
    stated = source.whole(header["max_degree"], 1, "max_degree") if "max_degree" in header else None
    static, varying = _by_key(source, body)
    numbers = source.numbers(static + varying, 4, first=1)
    terms = Terms.of(source, static + varying, numbers, field=1, degree=stated)
    is_static = np.arange(len(numbers)) < len(static)
    version_2 = "format" in header and bool(_VERSION_2.search(source.lines[header["format"]]))
    times = _time_rows(source, terms[~is_static], version_2) if varying else None
    _require_complete(terms, is_static, times, terms.degree if stated is None else stated)

    def table(epoch: float) -> Array:
        factors = np.ones(len(numbers))
        if times is not None:
            factors[~is_static] = times.factors(epoch)
            _require_one_constant(terms[~is_static], times, factors[~is_static], epoch)
        return terms.table(numbers[:, 2:] * factors[:, None])

    def tables(times: _TimeRows, trends: list[Trend]) -> Iterator[Array]:
        for trend in trends:
            _require_one_constant(terms[~is_static], times, times.factors(trend.epoch), trend.epoch)
            for constant, shares in zip(trend.constant, times.shares(trend), strict=True):
                factors = np.concatenate([np.full(len(static), constant), shares])
                yield terms.table(numbers[:, 2:] * factors[:, None])

    def in_time() -> InTime:
        assert times is not None
        trends = times.trends()
        return Pieces(trends) if len(trends) > 1 else trends[0], tables(times, trends)

    gm_key = next((key for key in header if key.endswith("gravity_constant")), None)
    info = ModelInfo(
        format="icgem",
        name=words.get("modelname", source.stem),
        kind="surface" if product.endswith("topography") else "gravity",
        min_degree=terms.min_degree,
        degree=terms.degree,
        radius=source.positive(header["radius"], 1, "radius") if "radius" in header else None,
        gm=source.positive(header[gm_key], 1, gm_key) if gm_key else None,
        time_dependent=times is not None,
        epoch=float(times.origin[times.role.argmin()]) if times and not version_2 else None,
        epoch_range=(float(times.start.min()), float(times.end.max()))
        if times and version_2
        else None,
        tide_system="_".join(source.fields(header["tide_system"])[1:3])
        if words.get("tide_system", "").lower() in ("tide", "zero", "mean")
        else words.get("tide_system"),
    )
    return Contents(replace(info, **read_note(source)), table, _NORMS[norm], in_time=in_time)


def _split(source: Source) -> tuple[dict[str, int], list[int]]:
    """The row of each keyword that has a value, and the rows after the header."""
    header: dict[str, int] = {}
    for position, row in enumerate(source.rows):
        key, *values = source.lines[row].lower().split()
        if key.startswith("end_of_head"):
            return header, source.rows[position + 1 :]
        if key.startswith("begin_of_head"):
            header.clear()
        # Free text may start with a keyword too, but goes on in words.
        elif not re.match(_VALUES.get(key, "."), " ".join(values)):
            continue
        elif len(values) == 1 or key not in header or leading_numbers(values):
            header[key] = row
    raise source.error(f"the line end_of_head is missing: {CUT_SHORT}")


def _by_key(source: Source, body: list[int]) -> tuple[list[int], list[int]]:
    static, varying = [], []
    for row in body:
        fields = source.lines[row].split()
        key = fields[0].lower()
        if key == "gfc":
            if len(fields) not in (5, 7, 9):
                _time_fields(source, row, 0)
            static.append(row)
        elif key in _TIME_KEYS:
            varying.append(row)
        elif len(leading_numbers(fields[1:])) >= 3:
            # Other lines are comments, but skipping this one would lose a term.
            known = ", ".join(["gfc", *_TIME_KEYS])
            raise source.error(f"the key {excerpt(key)} is none of {known}", row, 0)
    return static, varying


def _time_fields(source: Source, row: int, count: int) -> int:
    """The first of the `count` fields that follow L, M, C, S and none, two or four errors."""
    found = len(leading_numbers(source.fields(row)[1:]))
    if found - count not in (4, 6, 8):
        source.numbers([row], 4, first=1)
        raise source.error(
            f"expected {4 + count}, {6 + count} or {8 + count} numbers after the key but found "
            f"{found}: mend the line, or see if the header's format (icgem1.0 or 2.0) is wrong",
            row,
        )
    return 1 + found - count


def _time_rows(source: Source, terms: Terms, version_2: bool) -> _TimeRows:
    rows, keys = terms.rows.tolist(), terms.keys.tolist()
    roles = [_TIME_KEYS[source.fields(row)[0].lower()] for row in rows]
    columns = np.empty((len(rows), 5))
    origins = {}
    # The format sets no order of rows, so those that give t0 are taken first.
    for i in np.argsort(roles, kind="stable").tolist():
        row, key, role = rows[i], keys[i], roles[i]
        periodic = role in (_COSINE, _SINE)
        # Some writers of version 1.0 repeat t0 after a trend.
        is_dated = role == _TREND and len(leading_numbers(source.fields(row)[1:])) % 2 == 1
        dates = 2 if version_2 else int(role == _CONSTANT or is_dated)
        first = _time_fields(source, row, dates + periodic)
        times = [date_field(source, row, first + i) for i in range(dates)]
        period = source.positive(row, first + dates, "the period") if periodic else 1.0
        if role == _CONSTANT:
            origins[key] = times[0]
        elif key not in origins:
            raise source.error("this time term has no gfct row", row)
        origin = times[0] if times else origins[key]
        columns[i] = role, origin, *(times if version_2 else ALWAYS), period
    identities = np.column_stack([terms.keys, columns])
    firsts = np.unique(identities, axis=0, return_index=True)[1]
    for repeated in np.delete(terms.rows, firsts)[:1]:
        raise source.error("this time term was already given; keep one of the two", repeated)
    return _TimeRows(*columns.T)


def _require_complete(
    terms: Terms, is_static: np.ndarray, times: _TimeRows | None, degree: int
) -> None:
    listed = is_static.copy()
    firsts = np.unique(terms[~is_static].keys, return_index=True)[1]
    listed[len(terms[is_static].rows) + firsts] = True
    order = _ELLIPSOIDAL_ORDER if terms.m.max() == _ELLIPSOIDAL_ORDER else None
    terms[listed].require_complete(max(terms.min_degree, 2), degree, order)
    if times is None or terms.source.allow_missing:
        return
    # A cut among the last coefficient's time terms leaves it fewer rows than its neighbours.
    last = int(np.argmax(terms.rows))
    counts = np.bincount(terms.m[terms.l == terms.l[last]])
    others = np.delete(counts, terms.m[last])
    if not is_static[last] and len(others) and counts[terms.m[last]] < others.min():
        raise terms.source.error(
            f"the last coefficient lacks time terms that the others have: {CUT_SHORT}. Pass "
            "allow_missing=True if it leaves out zeros",
            terms.rows[last],
        )


def _require_one_constant(terms: Terms, times: _TimeRows, factors: Array, epoch: float) -> None:
    current = terms[(times.role == _CONSTANT) & (factors != 0)]
    current.require_distinct()
    for i in np.flatnonzero(~np.isin(terms.keys, current.keys))[:1]:
        raise terms.source.error(
            f"degree {terms.l[i]}, order {terms.m[i]} has no gfct row for {epoch:.9g}; pass "
            "epoch= within one of its intervals",
            terms.rows[i],
        )


def lines(model: HarmonicModel, gm: float) -> Iterator[str]:
    stokes = model.to_stokes(gm)
    yield note_line(name=model.name, epoch=model.epoch)
    yield "begin_of_head " + "=" * 50
    # One word, first and without underscores: some readers look for keywords anywhere in a line.
    header = {
        "modelname": re.sub(r"[^A-Za-z0-9.+]+", "-", model.name) or "unnamed",
        "product_type": "gravity_field",
        "earth_gravity_constant": f"{gm:.16e}",
        "radius": f"{model.radius:.16e}",
        "max_degree": model.degree,
        "norm": "fully_normalized",
        **({"tide_system": model.tide_system} if model.tide_system else {}),
        "errors": "no",
        "format": "icgem1.0",
    }
    yield from (f"{key:24}{value}" for key, value in header.items())
    yield f"key {'L':>5} {'M':>5} {'C':>23} {'S':>23}"
    yield "end_of_head " + "=" * 52
    for l in range(model.degree + 1):
        for m, (cosine, sine) in enumerate(stokes[:, l, : l + 1].T.tolist()):
            yield f"gfc {l:5d} {m:5d} {cosine:23.16e} {sine:23.16e}"
