"""Months taken apart by time scale, and the noise that their quick changes reveal."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import qr

from .._fields.time_functions import Trend
from .._linalg.dense import product
from .._support.arrays import Array, Indices
from .._support.coefficients import degree_of, flat_degrees

SEASONS = (1.0, 0.5)
# Years. Slower changes are told from the month-to-month ones, which hold most of the noise.
_SHORTEST_SLOW_PERIOD = 2.0


@dataclass(frozen=True)
class TimeScales:
    """Orthonormal functions of time for months that are divided by their `noise`."""

    noise: Array
    """Of each month, relative to the median one."""
    functions: Array
    """The columns are the constant, the trend, the seasons, and slow changes."""
    groups: list[Indices]
    """The columns of those last three, where there are any."""

    @classmethod
    def of(cls, times: Array, water: Array) -> Self:
        """`water` has a row of flat coefficients for each month."""
        span, count = np.ptp(times), len(times)
        line = Trend(epoch=times.mean(), periods=SEASONS if span > 2 and count > 15 else ())
        slow = np.arange(2, min(int(2 * span / _SHORTEST_SLOW_PERIOD), count // 4) + 1)
        waves = np.cos(np.pi * np.outer((times - times[0]) / span, slow))
        design = np.hstack([line.rows(times).toarray(), waves])
        groups = np.split(np.arange(design.shape[1]), [1, 2, line.count])[1:]
        scales = cls(np.ones(count), qr(design, mode="economic")[0], [g for g in groups if len(g)])
        # A bad month spoils its neighbours' residuals until it has lost its weight.
        for _ in range(3):
            squares = scales.quick(water) ** 2
            usual = (squares / scales.noise[:, None] ** 2).mean(axis=0)
            sizes = (squares / np.where(usual > 0, usual, 1)).mean(axis=1) / scales.free
            noise = np.sqrt(np.maximum(sizes / (np.median(sizes) or 1), 0.1))
            scales = cls(noise, qr(design / noise[:, None], mode="economic")[0], scales.groups)
        return scales

    @property
    def free(self) -> Array:
        """The share of each month's variance that the functions leave."""
        return np.maximum(1 - (self.functions**2).sum(axis=1), 1e-3)

    def amplitudes(self, values: Array) -> Array:
        """Of each function, for values that have a row for each month."""
        return product(self.functions.T / self.noise, values)

    def quick(self, values: Array) -> Array:
        """What the functions leave of the values."""
        return values - product(self.functions * self.noise[:, None], self.amplitudes(values))


def noise_kernels(residuals: Array, functions: Array, bands: int) -> list[Array]:
    """The covariance of `residuals @ functions`, in bands of degree, and then without stripes.

    Near-polar orbits correlate the errors of one order and parity of degree, which draws stripes
    (Swenson and Wahr 2006). Keeping only those correlations pools the whole sphere's residuals.
    """
    degree = degree_of(residuals[0])
    degrees = flat_degrees(degree)
    places = np.sqrt(degrees / degree) * (bands - 1)
    shares = np.sqrt(np.maximum(1 - np.abs(places - np.arange(bands)[:, None]), 0))
    banded = [functions * share[:, None] for share in shares]
    images = [np.zeros_like(functions) for _ in banded]
    for order in range(degree + 1):
        for first in range(order, min(order + 2, degree + 1)):
            l = np.arange(first, degree + 1, 2)
            cosines, sines = l * (l + 1) + order, l * (l + 1) - order
            pooled = np.vstack([residuals[:, cosines], residuals[:, sines]])
            block = pooled.T @ pooled / len(pooled)
            for image, band in zip(images, banded, strict=True):
                image[cosines], image[sines] = block @ band[cosines], block @ band[sines]
    by_degree = np.bincount(degrees, (residuals**2).mean(axis=0)) / np.bincount(degrees)
    pairs = [*zip(banded, images, strict=True), (functions, functions * by_degree[degrees, None])]
    return [product(band.T, image) for band, image in pairs]
