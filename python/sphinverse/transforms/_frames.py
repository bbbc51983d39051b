"""Changing the frame of vectors and tensors on a grid."""

import numpy as np

from .._geometry.points import Points, frame_axes
from .._support.arrays import Array, finite_array
from .._support.runtime import require_memory
from ._grid import Grid


def change_frame(values: Array, grid: Grid, source: str, target: str) -> Array:
    """Turn vectors of shape `grid.shape + (3,)`, or tensors, from one frame into another."""
    if source == target:
        return values
    require_memory(2.0 * values.nbytes, f"Changing to the frame {target!r}", "use a coarser grid")
    values = finite_array(values, "values")
    # The change at a point is that on the meridian 0 and a turn about the axis, in either order.
    meridian = Points(lon=0, lat=grid.lat, radius=1)
    by_row = frame_axes(meridian, target) @ frame_axes(meridian, source).swapaxes(1, 2)
    steps = [(values, by_row)]
    if "xyz" in (source, target):
        equator = frame_axes(Points(lon=grid.lon, lat=0, radius=1), "xyz")
        by_column = equator @ frame_axes(Points(lon=0, lat=0, radius=1), "xyz")[0].T
        if target == "xyz":
            steps.append((values.swapaxes(0, 1), by_column))
        else:
            steps.insert(0, (values.swapaxes(0, 1), by_column.swapaxes(1, 2)))
    for lines, turns in steps:
        for line, turn in zip(lines, turns, strict=True):
            matrix = turn if values.ndim == 3 else np.kron(turn, turn)
            line[...] = (line.reshape(len(line), -1) @ matrix.T).reshape(line.shape)
    return values
