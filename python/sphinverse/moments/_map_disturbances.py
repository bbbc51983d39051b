"""The covariances of what a map holds besides the fields of dipoles, each up to its size."""

from collections.abc import Iterator

import numpy as np

from .._support.arrays import Array
from ._map_splines import Lines, Splines

# In widths of the map. Sums of these Gaussians make rough backgrounds as well as smooth ones.
_BACKGROUND_LENGTHS = (0.6, 0.25, 0.1, 0.04)
_DRIFT_LENGTH = 0.3


def backgrounds(splines: Splines) -> Iterator[Array]:
    """A plane, and smooth random fields of several lengths."""
    axes = rows, columns = splines.rows, splines.columns
    slopes = np.meshgrid(columns.positions, rows.positions)
    plane = np.array([splines.reduce(slope) for slope in slopes])
    yield plane.T @ plane
    width = max(np.ptp(lines.positions) for lines in axes)
    for length in _BACKGROUND_LENGTHS:
        squares = [np.minimum((_lags(lines) / (length * width)) ** 2, 200) for lines in axes]
        yield splines.kronecker_sum(
            rows.covariance(np.exp(-squares[0] / 2)), columns.covariance(np.exp(-squares[1] / 2))
        )


def drifts(splines: Splines) -> Iterator[Array]:
    """Lines whose offsets jump or wander from one to the next, or which wander along themselves.

    Either axis may be that of the scan, and a camera has stripes along both.
    """

    def patterns(lines: Lines) -> tuple[Array, Array, Array]:
        lags = _lags(lines)
        wandering = lines.covariance(np.exp(-lags / (_DRIFT_LENGTH * lags.max())))
        return np.eye(len(wandering)), wandering, lines.covariance(np.ones_like(lags))

    along_y, along_x = patterns(splines.rows), patterns(splines.columns)
    for across, along in ((0, 2), (1, 2), (0, 1)):
        yield splines.kronecker_sum(along_y[across], along_x[along])
        yield splines.kronecker_sum(along_y[along], along_x[across])


def _lags(lines: Lines) -> Array:
    return np.abs(lines.positions[:, None] - lines.positions)
