"""Which points follow each other: tracks, and the passes into which gaps cut them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.arrays import Array, Indices, Mask
from .._support.times import elapsed_seconds
from .observations import Observations

# Unlabelled rows follow each other if their usual step is under this share of the data's extent.
_CLOSE = 0.15
# With no times either, each step must be within this share of the last, as those of a moving
# instrument are. Stations that are merely listed by district have no noise in common.
_STEADY = 0.2
# Such a track ends at a step this many times the usual one, and needs this many points on average.
_JUMP, _SHORTEST = 4.0, 3.0
# A pass ends at a gap this many times the usual step, if that is also longer than a usual pass.
_GAP = 20.0
# Moving tracks accompany each other if they stay within this share of their extent.
_BESIDE = 0.1
_MOST_MEMBERS = 3
# The longest tracks are searched for companions, each at this many moments.
_SEARCHED_TRACKS, _SEARCHED_MOMENTS = 12, 200


@dataclass(frozen=True)
class Tracks:
    """The points in the sequence `order`, track by track. The other arrays follow that sequence."""

    order: Indices
    along: Array
    """The place along the track, in `unit`."""
    track: Indices
    passes: Indices
    member: Indices
    """Tracks that accompany each other count as one; this tells them apart, from 0."""
    unit: str | None
    """"s" or "m"; None if every point stands alone."""

    @classmethod
    def of(cls, data: Observations) -> Self:
        xyz, rows = data.points.xyz, np.arange(len(data))
        seconds = None if data.time is None else elapsed_seconds(data.time)
        if data.track is not None:
            labels = np.unique(data.track, return_inverse=True)[1]
            labels, members = (
                (labels, 0 * rows) if seconds is None else _convoys(xyz, seconds, labels)
            )
            order = np.lexsort((rows if seconds is None else seconds, labels))
            return cls._along(xyz, seconds, order, np.diff(labels[order]) != 0, members[order])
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
            labels, members = _convoys(xyz, seconds, _numbered((lags < 0) | leaps))
            order = np.lexsort((seconds, labels))
            return cls._along(xyz, seconds, order, np.diff(labels[order]) != 0, members[order])
        if np.median(np.abs(np.diff(steps)) - _STEADY * steps[1:]) > 0:
            return cls.absent(len(data))
        return cls._along(xyz, None, rows, steps > _JUMP * usual)

    @classmethod
    def absent(cls, count: int) -> Self:
        rows = np.arange(count)
        return cls(rows, np.zeros(count), rows, rows, 0 * rows, None)

    @classmethod
    def _along(
        cls,
        xyz: Array,
        seconds: Array | None,
        order: Indices,
        ends: Mask,
        members: Indices | None = None,
    ) -> Self:
        if ends.all():
            return cls.absent(len(order))
        steps = _steps(xyz[order])
        members = 0 * order if members is None else members
        lags, unit = steps, "m"
        if seconds is not None and (members.any() or np.median(np.diff(seconds[order])[~ends]) > 0):
            lags, unit = np.diff(seconds[order]), "s"
        lags = np.where(ends, 0, lags)
        along = np.append(0, np.cumsum(lags))
        usual = np.quantile(lags[~ends], 0.9 if members.any() else 0.5)
        gaps = (lags > _GAP * usual) & (np.median(steps[~ends]) > 0)
        lengths = np.bincount(_numbered(ends | gaps)[1:], lags * ~gaps)
        gaps &= lags > np.median(lengths)
        return cls(order, along, _numbered(ends), _numbered(ends | gaps), members, unit)


def _convoys(xyz: Array, seconds: Array, labels: Indices) -> tuple[Indices, Indices]:
    """The labels with those of companions made one, and each point's member of its convoy."""
    counts = np.bincount(labels)
    leaders, members = np.arange(len(counts)), np.zeros(len(counts), np.intp)
    paths: dict[int, tuple[Array, Array]] = {}
    for label in np.argsort(-counts, kind="stable")[:_SEARCHED_TRACKS]:
        rows = np.flatnonzero(labels == label)
        rows = rows[np.argsort(seconds[rows], kind="stable")]
        own = seconds[rows], xyz[rows]
        for leader, path in paths.items():
            size = np.count_nonzero(leaders == leader)
            if size < _MOST_MEMBERS and _accompanies(*own, *path):
                leaders[label], members[label] = leader, size
                break
        else:
            paths[label] = own
    return leaders[labels], members[labels]


def _accompanies(times: Array, xyz: Array, other_times: Array, other_xyz: Array) -> bool:
    step = np.median(np.diff(other_times)) if len(other_times) > 1 else 0
    some = slice(None, None, 1 + len(times) // _SEARCHED_MOMENTS)
    after = np.minimum(np.searchsorted(other_times, times[some]), len(other_times) - 1)
    at_once = np.abs(other_times[after] - times[some]) <= step
    if not step > 0 or at_once.mean() < 0.5:
        return False
    apart = np.median(np.linalg.norm(other_xyz[after] - xyz[some], axis=1)[at_once])
    return bool(apart < _BESIDE * np.sqrt(xyz.var(axis=0).sum()) + np.median(_steps(other_xyz)))


def _steps(xyz: Array) -> Array:
    return np.linalg.norm(np.diff(xyz, axis=0), axis=1)


def _numbered(ends: Mask) -> Indices:
    return np.append(0, np.cumsum(ends))
