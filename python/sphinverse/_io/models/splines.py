"""Coefficients that are polynomials between given times, as B-splines."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..._fields.time_functions import Splines
from ..._support.arrays import Array
from ..._support.epochs import EPOCH_TOLERANCE
from .contents import InTime


def as_splines(
    table: Callable[[float], Array],
    breaks: ArrayLike,
    order: int,
    span: tuple[float, float],
    *,
    julian_years: bool = False,
) -> InTime:
    """Each interval has splines of its own, so the file's polynomials are kept, jumps and all."""
    edges = np.union1d(np.clip(breaks, *span), span)
    if order == 1 and span[1] in np.asarray(breaks):
        # The last step may hold for the last moment alone.
        edges = np.union1d(edges, max(span[1] - EPOCH_TOLERANCE, span[0]))
    splines = Splines.from_knots(np.repeat(edges, order), order, julian_years=julian_years)
    nodes = (1 - np.cos(np.pi * (np.arange(order) + 0.5) / order)) / 2

    def tables() -> Iterator[Array]:
        for i, (start, end) in enumerate(pairwise(edges)):
            years = start + (end - start) * nodes
            values = splines.rows(years)[:, i * order : (i + 1) * order].toarray()
            samples = np.array([table(year) for year in years])
            yield from np.linalg.solve(values, samples.reshape(order, -1)).reshape(samples.shape)

    return splines, tables()
