"""Values in an order that keeps neighbours in space next to each other."""

from collections.abc import Iterable

import numpy as np

from .._support.arrays import Array, Indices
from .functionals import Functionals, joined_functionals
from .observations import Observations, standardised

ROWS_PER_TILE = 64


def halves(count: int, largest: int) -> list[slice]:
    """range(count), halved until no piece is longer than `largest`: compact runs of rows."""
    pieces = [slice(0, count)]
    while pieces[-1].stop - pieces[-1].start > largest:
        cuts = [(piece.start, (piece.start + piece.stop) // 2, piece.stop) for piece in pieces]
        pieces = [slice(*ends) for a, b, c in cuts for ends in ((a, b), (b, c))]
    return pieces


def spatial_order(xyz: Array) -> Indices:
    """The order of a k-d tree whose cells are `halves`."""
    if len(xyz) <= ROWS_PER_TILE:
        return np.arange(len(xyz))
    order = np.argsort(xyz[:, np.argmax(xyz.std(axis=0))], kind="stable")
    sides = order[: len(xyz) // 2], order[len(xyz) // 2 :]
    return np.concatenate([side[spatial_order(xyz[side])] for side in sides])


def sorted_values(data_sets: Iterable[Observations]) -> tuple[Functionals, Array]:
    """For each value that is present: its functional and itself, both over sigma."""
    parts, values = [], []
    for data in data_sets:
        functionals, measured, present = standardised(data)
        parts.append(functionals.select(present))
        values.append(measured[present])
    every = joined_functionals(parts)
    order = spatial_order(every.points.xyz)
    return every[order], np.concatenate(values)[order]
