"""The satellite, flight line or station of each row."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Mask
from ..._support.diagnostics import warn
from .cells import Notation
from .names import TRACK_NAMES, TRACK_QUALIFIERS
from .roles import Stated, claimed
from .rows import Rows
from .table import Table

_LARGEST_EXACT = 2.0**53


def track_columns(table: Table, stated: Stated) -> list[int]:
    """The column that labels tracks, after any that tell tracks with one label apart."""
    if "track" in stated:
        return [index for index in stated["track"] if index is not None]
    taken = claimed(stated)
    free = {
        column.key: index
        for index, column in enumerate(table.columns)
        if column.size == 1 and index not in taken
    }
    own = next((name for name in TRACK_NAMES if name in free), None)
    if own is None:
        return []
    return [free[name] for name in TRACK_QUALIFIERS if name in free and name != own] + [free[own]]


def drop_unlabelled(rows: Rows, columns: list[int]) -> None:
    """Drop the rows that lack a track, if the user named its column."""
    for column in columns:
        rows.drop(_gaps(rows[column]), "no track")


def find_tracks(rows: Rows, columns: list[int], *, named: bool) -> NDArray[Any] | None:
    sections = None if named else rows.table.sections()
    if sections is not None:
        return sections[rows.index]
    if not columns:
        return None
    gaps = _gaps(rows[columns[-1]])
    if gaps.any():
        if not gaps.all():
            warn(
                f"{rows.table.source}: the labels in {rows.table.label(columns[-1])!r} are left "
                f"out, as {gaps.sum()} rows have none; to drop those rows instead, name the "
                "column for 'track' in columns="
            )
        return None
    labels = _labels(rows[columns[-1]])
    for column in reversed(columns[:-1]):
        if not _gaps(rows[column]).any():
            joined = np.char.add(_labels(rows[column]).astype(str), " ")
            joined = np.char.add(joined, labels.astype(str))
            labels = joined if named or len(_distinct(joined)) > len(_distinct(labels)) else labels
    return labels


def _distinct(cells: NDArray[Any]) -> NDArray[Any]:
    """Labels come in long runs, of which only the first need be sorted."""
    return np.unique(cells[np.append(True, cells[1:] != cells[:-1])])


def _gaps(cells: NDArray[Any]) -> Mask:
    if cells.dtype.kind in "fiM":
        return ~np.isfinite(cells)
    return np.isin(cells, [cell for cell in _distinct(cells) if Notation().is_missing(cell)])


def _labels(cells: NDArray[Any]) -> NDArray[Any]:
    if cells.dtype.kind != "f":
        return cells if cells.dtype.kind == "i" else cells.astype(str)
    whole = (np.floor(cells) == cells).all() and np.abs(cells).max() <= _LARGEST_EXACT
    return cells.astype(np.int64) if whole else cells
