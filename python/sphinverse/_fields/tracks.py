"""Which points follow each other: tracks, and the passes into which gaps cut them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.arrays import Array, Indices, Mask
from .._support.times import elapsed_seconds
from .observations import Observations

# Unlabelled rows follow each other if their usual step is under this share of the data's extent.
_CLOSE = 0.15
# Such a track ends at a step this many times the usual one, and needs this many points on average.
_JUMP, _SHORTEST = 4.0, 3.0
# A pass ends at a gap this many times the usual step, if that is also longer than a usual pass.
_GAP = 20.0


@dataclass(frozen=True)
class Tracks:
    """The points in the sequence `order`, track by track. The other arrays follow that sequence."""

    order: Indices
    along: Array
    """The place along the track, in `unit`."""
    track: Indices
    passes: Indices
    unit: str | None
    """"s" or "m"; None if every point stands alone."""

    @classmethod
    def of(cls, data: Observations) -> Self:
        xyz, rows = data.points.xyz, np.arange(len(data))
        seconds = None if data.time is None else elapsed_seconds(data.time)
        if data.track is not None:
            labels = np.unique(data.track, return_inverse=True)[1]
            order = np.lexsort((rows if seconds is None else seconds, labels))
            return cls._along(xyz, seconds, order, np.diff(labels[order]) != 0)
        if len(data) < 2 * _SHORTEST:
            return cls.absent(len(data))
        steps = _steps(xyz)
        usual = np.median(steps)
        close = usual <= _CLOSE * np.sqrt(xyz.var(axis=0).sum())
        if seconds is not None and 2 * len(np.unique(seconds)) > len(data) and not close:
            return cls._along(xyz, seconds, np.argsort(seconds, kind="stable"), steps < 0)
        if not close:
            return cls.absent(len(data))
        if seconds is not None and np.median(lags := np.diff(seconds)) > 0:
            # A step too long for its time leads to another instrument.
            leaps = steps > _JUMP * usual * np.maximum(lags / np.median(lags), 1)
            return cls._along(xyz, seconds, rows, (lags < 0) | leaps)
        return cls._along(xyz, None, rows, steps > _JUMP * usual)

    @classmethod
    def absent(cls, count: int) -> Self:
        rows = np.arange(count)
        return cls(rows, np.zeros(count), rows, rows, None)

    @classmethod
    def _along(cls, xyz: Array, seconds: Array | None, order: Indices, ends: Mask) -> Self:
        if ends.all():
            return cls.absent(len(order))
        steps = _steps(xyz[order])
        lags, unit = steps, "m"
        if seconds is not None and np.median(np.diff(seconds[order])[~ends]) > 0:
            lags, unit = np.diff(seconds[order]), "s"
        lags = np.where(ends, 0, lags)
        along = np.append(0, np.cumsum(lags))
        gaps = (lags > _GAP * np.median(lags[~ends])) & (np.median(steps[~ends]) > 0)
        lengths = np.bincount(_numbered(ends | gaps)[1:], lags * ~gaps)
        gaps &= lags > np.median(lengths)
        return cls(order, along, _numbered(ends), _numbered(ends | gaps), unit)


def _steps(xyz: Array) -> Array:
    return np.linalg.norm(np.diff(xyz, axis=0), axis=1)


def _numbered(ends: Mask) -> Indices:
    return np.append(0, np.cumsum(ends))
