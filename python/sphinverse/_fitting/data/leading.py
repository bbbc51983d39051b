"""The first chunks of the data, for steps that need some of them at hand."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from ..._bases.basis import Basis
from ..._fields.observations import Observations
from ..._support.diagnostics import Advance
from .runners import LocalRunner, Piece

_MOST_POINTS = 100_000


@dataclass
class _Leading:
    """Also a job, which keeps the chunks of `quantity`, or of any, until it has enough."""

    quantity: str | None
    chunks: list[Observations] = field(default_factory=list)

    def __iadd__(self, other: Self) -> Self:
        if sum(map(len, self.chunks)) < _MOST_POINTS:
            self.chunks += other.chunks
        return self

    def __call__(self, basis: Basis, pieces: Iterable[Piece], advance: Advance) -> "_Leading":
        found = _Leading(self.quantity)
        for data, *_ in pieces:
            if self.quantity in (None, data.quantity):
                found.chunks.append(data)
            if sum(map(len, found.chunks)) >= _MOST_POINTS:
                break
        return found


def leading_chunks(runner: LocalRunner, quantity: str | None = None) -> list[Observations]:
    """All the data in memory; of a stream, as many as may be kept."""
    if runner.chunks.in_memory:
        return [data for data in runner.data_sets() if quantity in (None, data.quantity)]
    return runner.run(_Leading(quantity), "Sampling").chunks
