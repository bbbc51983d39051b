"""SHC, the format of Swarm products, CHAOS and IGRF: snapshots of a piecewise polynomial in time.

A block is a header (lowest and highest degree, number of times, spline order, snapshots per
interval, and optionally the first and last valid time), a line of times, and a line per term.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._core import tables
from ..._fields.harmonic_model import HarmonicModel, flat_coefficients
from ..._fields.snapshots import Snapshots
from ..._fields.time_functions import HIGHEST_ORDER
from ..._support.arrays import Array
from ..._support.coefficients import to_flat
from ..._support.constants import GEOMAGNETIC_RADIUS
from ..._support.diagnostics import warn
from .constants import geomagnetic_radius
from .contents import ALWAYS, Contents, InTime, ModelInfo, Piece, Timeline
from .notes import note_line, read_note
from .source import CUT_SHORT, Source
from .splines import as_splines
from .terms import Terms, empty_table, negate_repeated_orders

_HEADER = (
    "the lowest degree",
    "the highest degree",
    "the number of times",
    "the order",
    "the step",
)
_LEAP_YEARS = re.compile(r"Leap years are accounted for.*(True|False)")
_LINES_OF_TITLE = 200
# A radius within this fraction of 6371.2 km is one of the Earth's.
_EARTHLY = 0.1
_NOMINAL_EPOCH = 2000.0


@dataclass(frozen=True)
class _Block:
    row: int
    terms: Terms
    times: Array
    values: Array
    order: int
    step: int
    span: tuple[float, float]

    @property
    def breaks(self) -> Array:
        """The times at which one polynomial may give way to another."""
        return self.times[:: self.step] if self.step == self.order - 1 else self.times

    def table(self, epoch: float) -> Array:
        """The polynomial through the snapshots of the interval that holds `epoch`."""
        weights = tables.snapshot_weights(self.times, self.order, self.step, epoch)
        used = weights != 0
        return self.terms.table(self.values[:, used] @ weights[used])


def recognises(source: Source) -> bool:
    return _first_header(source) is not None


def read(source: Source) -> Contents:
    blocks = list(_blocks(source))
    timelines = [_timeline(source, group) for group in _by_degrees(blocks)]
    span = max(line.span[0] for line in timelines), min(line.span[1] for line in timelines)
    if span[0] > span[1]:
        raise source.error("its blocks have no time in common; put each in a file of its own")
    degree = max(block.terms.degree for block in blocks)
    varies = len(blocks) > len(timelines) or any(len(block.times) > 1 for block in blocks)

    def table(epoch: float) -> Array:
        total = empty_table(degree)
        for part in (line.table(epoch) for line in timelines):
            total[:, : part.shape[1], : part.shape[1]] += part
        return total

    info = ModelInfo(
        format="shc",
        name=source.stem,
        kind="magnetic",
        min_degree=min(block.terms.min_degree for block in blocks),
        degree=degree,
        radius=geomagnetic_radius(source),
        time_dependent=varies,
        epoch=None if varies else float(blocks[0].times[0]),
        epoch_range=None if span == ALWAYS else span,
    )
    note = read_note(source)
    comments = "\n".join(source.comments.values())
    stated = _LEAP_YEARS.search(comments)
    julian = stated[1] == "False" if stated else bool(re.search(r"\bCHAOS", comments))

    def in_time() -> InTime:
        if all(len(block.times) == 1 and block.span == ALWAYS for block in blocks):
            epochs = np.unique(np.clip([block.times[0] for block in blocks], *span))
            return Snapshots(epochs), map(table, epochs)
        breaks = np.concatenate([*(b.breaks for b in blocks), *(t.breaks for t in timelines)])
        order = max(min(block.order, len(block.times)) for block in blocks)
        return as_splines(table, breaks, order, span, julian_years=julian)

    return Contents(
        replace(info, **note),
        table,
        "schmidt",
        defaults=frozenset({"radius"} - note.keys()),
        julian_years=julian,
        in_time=in_time,
    )


def _is_header(numbers: list[float]) -> bool:
    if len(numbers) not in (5, 6, 7) or not all(number.is_integer() for number in numbers[:5]):
        return False
    return 0 <= numbers[0] <= numbers[1] and min(numbers[1:3]) >= 1 and numbers[3] >= 0


def _first_header(source: Source) -> int | None:
    """The position of the first header line in `source.rows`."""
    for position, row in enumerate(source.rows[:_LINES_OF_TITLE]):
        numbers = source.leading_numbers(row)
        if len(numbers) > 1:
            return position if _is_header(numbers) else None
    return None


def _blocks(source: Source) -> Iterator[_Block]:
    rows = source.rows[_first_header(source) or 0 :]
    if not rows:
        raise source.error(f"there are no coefficients: {CUT_SHORT}")
    while rows:
        header, rest = rows[0], rows[2:]
        if not _is_header(source.leading_numbers(header)):
            raise source.error(f"expected the end of the file or {', '.join(_HEADER)}", header)
        low, high, count, order, step = (source.whole(header, *item) for item in enumerate(_HEADER))
        if order > HIGHEST_ORDER:
            raise source.error(f"the spline order {order} is above {HIGHEST_ORDER}", header, 3)
        if not rest:
            raise source.error(f"there are no coefficients: {CUT_SHORT}", rows[-1])
        times = _times(source, rows[1], count)
        size = (high + 1) ** 2 - low**2
        terms, values = _coefficients(source, rest[:size], count, low, high)
        if order == 0 and count > 1:
            raise source.error("a model of several times needs a spline order from 1", header, 3)
        stated = source.leading_numbers(header)[5:]
        valid = [*stated, *(times[[0, -1]] if count > 1 else ALWAYS)[len(stated) :]]
        if valid[0] > valid[1]:
            raise source.error("the model's validity ends before it starts", header, 5)
        span = float(valid[0]), float(valid[1])
        yield _Block(
            header, terms, times, values, max(order, 1), int(np.clip(step, 1, count)), span
        )
        rows = rest[size:]


def _times(source: Source, row: int, count: int) -> Array:
    source.require_width([row], count)
    times = source.numbers([row], count)[0]
    for field in np.flatnonzero(times[1:] <= times[:-1])[:1]:
        raise source.error("the times must increase", row, int(field) + 1)
    return times


def _coefficients(
    source: Source, rows: list[int], count: int, low: int, high: int
) -> tuple[Terms, Array]:
    source.require_width(rows, count + 2)
    numbers = source.numbers(rows, count + 2)
    negate_repeated_orders(numbers)
    terms = Terms.of(source, rows, numbers, degree=high, signed=True)
    terms.require_complete(low, high, signed=True)
    return terms, numbers[:, 2:]


def _by_degrees(blocks: list[_Block]) -> list[list[_Block]]:
    """Blocks that share degrees follow each other in time; the others add up."""
    groups: list[list[_Block]] = []
    highest = -1
    for block in sorted(blocks, key=lambda block: block.terms.min_degree):
        if block.terms.min_degree > highest:
            groups.append([])
        groups[-1].append(block)
        highest = max(highest, block.terms.degree)
    return groups


def _timeline(source: Source, group: list[_Block]) -> Timeline:
    pieces = []
    for block in group:
        is_snapshot = block.span == ALWAYS and len(group) > 1
        start, end = (float(block.times[0]),) * 2 if is_snapshot else block.span
        pieces.append(Piece(start, end, block.table, block.row))
    for earlier, later in pairwise(sorted(pieces, key=lambda piece: piece.start)):
        if later.start < earlier.end or later.start == earlier.start:
            raise source.error(
                f"this block and the one on line {earlier.row + 1} give the same degrees for the "
                "same time; put each in a file of its own",
                later.row,
            )
    return Timeline(source, pieces)


def lines(
    models: Sequence[HarmonicModel], order: int = 2, julian_years: bool | None = None
) -> Iterator[str]:
    """One model, or snapshots of splines: at each knot, and `order` - 2 more between two knots."""
    first = models[0]
    radius = first.radius
    if abs(radius / GEOMAGNETIC_RADIUS - 1) < _EARTHLY:
        radius = GEOMAGNETIC_RADIUS
    else:
        warn(
            f"SHC has no field for the radius: {radius:.10g} m goes into a comment, and other "
            "programs will assume 6371.2 km. SHTOOLS text (.sh) states the radius"
        )
    if any(
        model.min_degree == 0 and flat_coefficients(model)[0] and not model.external
        for model in models
    ):
        raise ValueError(
            "SHC starts at degree 1, and this model has a monopole; write model.band(1) to drop "
            "it, or SHTOOLS text (.sh) to keep it"
        )
    high = max(1, *(model.degree for model in models))
    low = max(1, min(model.min_degree for model in models))
    snapshots = (model.band(0, high).with_radius(radius).to_gauss() for model in models)
    gauss = np.stack([to_flat(table) for table in snapshots], -1)
    times = [_NOMINAL_EPOCH if model.epoch is None else model.epoch for model in models]
    epoch = first.epoch if len(models) == 1 else None
    side = "External" if first.external else "Internal"
    yield f"# {side} Gauss coefficients in nT, Schmidt semi-normalised, at {radius / 1e3:.10g} km"
    yield note_line(name=first.name, radius=radius, external=first.external, epoch=epoch)
    if julian_years is not None:
        # ChaosMagPy's words, by which its files tell their kind of year.
        yield f"# Leap years are accounted for in decimal years format ({not julian_years})."
    yield f"{low} {high} {len(models)} {min(len(models), order)} {max(order - 1, 1)}"
    yield " " * 10 + "".join(f" {time!r:>23}" for time in times)
    yield from tables.shc_rows(gauss, low).splitlines()
