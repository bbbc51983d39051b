"""EEG and MEG channels, whitened and freed of their reference and projections."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._linalg.dense import eigenpairs, product
from .._support.arrays import Array
from ._circles import tangents
from ._layout import SensorArray, side_by_side
from ._point_sources import lengths
from ._recording import Recording
from ._sensors import Electrodes

# Eigenvalues of the noise's correlation below this share of the largest are taken for zeros that
# were stored in single precision.
_NO_NOISE = 1e-7


class RecordingLayout(SensorArray):
    """With `only`, the channels of that one of the recording's sensors."""

    kind, in_head, most_cancelling = "dipole", True, 10.0

    def __init__(self, recording: Recording, limit: float | None, only: int | None = None) -> None:
        self._recording, head = recording, recording.head
        owner = np.repeat(np.arange(len(recording.sensors)), list(map(len, recording.sensors)))
        self._good = ~np.isnan(recording.values[:, 0])
        if only is not None:
            self._good &= owner == only
        self._counts = np.bincount(owner[self._good])
        used = np.flatnonzero(self._counts)
        self._sensors = [recording.sensors[i] for i in used]
        self._fields = [sensors._field(head) for sensors in self._sensors]
        reach = min(sensors._reach(head) for sensors in self._sensors)
        farthest = min(sensors._reach(head, to_scalp=True) for sensors in self._sensors)
        if limit is not None and limit > max(farthest, head.radius or 0) * (1 + 1e-6):
            raise ValueError(
                f"radius must be at most {max(farthest, head.radius or 0):.4g} m for this head and "
                "its sensors"
            )
        self.center, self.limit = head.center, min(limit or reach, farthest)
        self.radius, self.outline = max(reach, self.limit), head.radius or reach
        self.noise_samples = recording.covariance_samples
        covariance = recording.covariance
        if self.noise_samples is None and covariance is not None and np.triu(covariance, 1).any():
            self.noise_samples = 0
        self.knows_noise = recording.sigma is not None or recording.covariance is not None
        self.times = recording.times

        # An unknown reference adds a constant to a set of electrodes.
        sets = {i: part for i in used if isinstance(part := recording.sensors[i], Electrodes)}
        constants = [owner == i for i, part in sets.items() if part.cathodes is None]
        self.width = 3 if sets else 2
        ignored = np.vstack([recording.projections, *constants])[:, self._good]
        whitener, self._cleaner = _whitening(self._noise(), ignored)
        self.size = len(whitener)
        self.values = product(whitener, recording.values[self._good])
        # What lies wholly in the ignored patterns leaves only rounding, which is no signal.
        rounding = 1e-13 * product(np.abs(whitener), np.abs(recording.values[self._good]))
        self.values[:, (np.abs(self.values) <= rounding).all(axis=0)] = 0
        # The lead fields also have columns for the bad channels.
        self._columns = self._good[np.isin(owner, used)]
        self._whitener = np.zeros((self.size, len(self._columns)))
        self._whitener[:, self._columns] = whitener
        sites = np.vstack([sensors.positions for sensors in self._sensors])
        self.sites = sites[self._columns] - head.center

    def _noise(self) -> Array:
        recording, good = self._recording, self._good
        if recording.covariance is not None:
            return recording.covariance[np.ix_(good, good)]
        if recording.sigma is not None:
            return np.diag(recording.sigma[good] ** 2)
        return np.diag((recording._scales[good] / recording._scales[good][0]) ** 2)

    @cached_property
    def sliced(self) -> SensorArray:
        if len(self._sensors) == 1:
            return self
        return RecordingLayout(self._recording, self.limit, int(np.argmax(self._counts)))

    def gains(self, positions: Array, *, derivatives: bool = False) -> Array:
        rows = side_by_side(self._fields, positions, derivatives)
        if self.width == 2:
            rows = self.frames(positions).swapaxes(1, 2) @ rows.reshape(len(positions), 3, -1)
        whitened = product(self._whitener, rows.reshape(-1, len(self._columns)).T).T
        return whitened.reshape(len(positions), self.width, *[4] * derivatives, self.size)

    def frames(self, positions: Array) -> Array:
        if self.width == 3:
            return super().frames(positions)
        # A radial dipole has no magnetic field outside a spherical conductor.
        return tangents(positions).swapaxes(1, 2)

    def harmonic_rows(self, degree: int) -> Iterator[tuple[slice, Array]]:
        [sensors] = self._sensors
        rows = sensors._harmonic_rows(self._recording.head, degree, self.radius)
        yield slice(0, self.size), product(self._whitener, rows)

    def sliced_strengths(self, positions: Array, strengths: Array) -> Array:
        [sensors] = self._sensors
        moments = self.frames(positions) @ strengths
        return sensors._free_moments(self._recording.head, positions, moments)

    def residuals(self, positions: Array, strengths: Array, samples: slice) -> Array:
        residuals = self._recording.values[:, samples].copy()
        gains = side_by_side(self._fields, positions, False)[:, self._columns]
        predicted = product(gains.T, strengths.reshape(-1, residuals.shape[1]))
        residuals[self._good] = product(self._cleaner, residuals[self._good] - predicted)
        return residuals[:, 0] if residuals.shape[1] == 1 else residuals


def _whitening(covariance: Array, ignored: Array) -> tuple[Array, Array]:
    """W with W C Wᵀ = I that annuls the ignored patterns, and the projector that removes them."""
    from scipy.linalg import svd

    scales = np.sqrt(covariance.diagonal())
    if not scales.any():
        raise ValueError("covariance is zero; leave it out to have the noise estimated")
    # A reference electrode has no noise of its own.
    scales = np.where(scales > 0, scales, np.median(scales[scales > 0]))
    patterns = ignored[lengths(ignored) > 0] / scales
    keep = np.eye(len(scales))
    if len(patterns):
        _, sizes, directions = svd(patterns / lengths(patterns)[:, None], full_matrices=False)
        directions = directions[sizes > 1e-5 * sizes[0]]
        keep -= product(directions.T, directions)
    correlation = product(product(keep, covariance / np.outer(scales, scales)), keep)
    variances, vectors = eigenpairs(correlation)
    threshold = _NO_NOISE * max(variances[-1], 1.0)
    if variances[0] < -100 * threshold:
        raise ValueError("covariance must be symmetric and positive semi-definite")
    noisy = variances > threshold
    whitener = product((vectors[:, noisy] / np.sqrt(variances[noisy])).T, keep) / scales
    return whitener, scales[:, None] * keep / scales
