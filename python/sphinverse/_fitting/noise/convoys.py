"""Data sets that were measured side by side, and so must be whitened as one."""

from collections.abc import Sequence

import numpy as np

from ..._fields.observations import Observations, joined
from ..._fields.tracks import Tracks


def convoys(data: Sequence[Observations]) -> list[list[int]]:
    """The numbers of the data sets, in groups whose tracks accompany each other."""
    groups: list[list[int]] = []
    for number, own in enumerate(data):
        group = next((group for group in groups if _accompany(data[group[0]], own)), None)
        if group is None:
            groups.append([number])
        else:
            group.append(number)
    return groups


def _accompany(a: Observations, b: Observations) -> bool:
    def kind(data: Observations) -> tuple[object, ...]:
        absent = data.sigma is None, data.weights is None, data.points.geodetic_lat is None
        return data.quantity, data.frame, absent, data.time is not None and data.time.dtype.kind

    if kind(a) != kind(b) or a.time is None or b.time is None:
        return False
    if a.time.max() < b.time.min() or b.time.max() < a.time.min():
        return False
    tracks = Tracks.of(joined([a, b]))
    of_a = tracks.order < len(a)
    return bool(np.intersect1d(tracks.track[of_a], tracks.track[~of_a]).size)
