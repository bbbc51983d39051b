"""What is read from the pixels themselves: the main anomaly, rough spots, and holes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, ndimage, sparse, special
from scipy.sparse.linalg import spsolve

from .._support.arrays import Array, Mask
from ._map_sources import SHALLOWEST

_SCALE_STEP = 2**0.5
_STANDS_OUT = 5.0
# The band-pass of a dipole's field is strongest at about this share of its depth.
_SCALE_PER_DEPTH = 0.4
_ROUGH_PIXELS = 3.0
ROUGH_REACH = 4 * _ROUGH_PIXELS
# Not even a dipole one pixel below the sensor has so sharp a peak.
_HOT_CONTRAST = 15.0
# Of the map's standard deviation: the fields of the model are no more exact.
_LEAST_NOISE = 1e-4


@dataclass(frozen=True)
class Scene:
    """A map with ascending axes, and what was read from its pixels."""

    x: Array
    y: Array
    sample: Array
    sensor_size: float
    field: Array
    variances: Array
    hole_variances: Array
    roughness: Array
    anomaly: Array

    @classmethod
    def of(
        cls,
        field: Array,
        used: Mask,
        variances: Array,
        axes: tuple[Array, Array],
        sample: Array,
        sensor_size: float,
    ) -> Self:
        """For a field in units of its standard deviation, and lengths in pixels."""
        field, holes = filled(field, used)
        if (hot := hot_pixels(field, used)).any():
            field, holes = filled(field, used & ~hot)
        variances = np.where(used, variances, variances[used].mean())
        variances = np.maximum(variances, _LEAST_NOISE**2)
        anomaly = main_anomaly(field, *axes, sample)
        return cls(*axes, sample, sensor_size, field, variances, holes, roughness(field), anomaly)

    @property
    def limits(self) -> Array:
        """Of a dipole's x, y and depth."""
        deepest = max(min(np.ptp(self.x), np.ptp(self.y)) / 2, 2 * SHALLOWEST)
        reach = np.array([self.x[[0, -1]], self.y[[0, -1]]]) + np.array([-0.2, 0.2]) * deepest
        return np.vstack([reach, [SHALLOWEST, deepest]])


def hot_pixels(field: Array, used: Mask) -> Mask:
    """Pixels that lie far outside the range of their eight neighbours."""
    ring = np.arange(9).reshape(3, 3) != 4
    high = ndimage.maximum_filter(field, footprint=ring, mode="mirror")
    low = ndimage.minimum_filter(field, footprint=ring, mode="mirror")
    spread = np.maximum(high - low, np.median((high - low)[used]))
    return used & (np.maximum(field - high, low - field) > _HOT_CONTRAST * spread)


def filled(field: Array, used: Mask) -> tuple[Array, Array]:
    """The map with its holes bridged by least curvature, and the pattern of their variance."""
    if used.all():
        return field, np.zeros_like(field)

    def second_differences(count: int) -> sparse.sparray:
        slopes = sparse.csr_array(np.diff(np.eye(count), axis=0))
        return slopes.T @ slopes

    rows, columns = field.shape
    laplacian = sparse.csc_array(
        sparse.kronsum(second_differences(columns), second_differences(rows))
    )
    whole, holes = np.where(used, field, 0.0), laplacian[:, np.flatnonzero(~used)]
    whole[~used] = spsolve(holes.T @ holes, -(holes.T @ (laplacian @ whole.ravel())))
    curvature = ndimage.gaussian_filter((laplacian @ whole.ravel()).reshape(field.shape) ** 2, 2)
    distances, nearest = ndimage.distance_transform_edt(~used, return_indices=True)
    # Errors grow with the distance from data, and are shared by as many pixels as its square.
    return whole, curvature[*nearest] * distances**4


def roughness(field: Array) -> Array:
    """The local power of detail a few pixels wide, beyond what most of the map has."""
    detail = field
    for axis in (0, 1):
        detail = detail - ndimage.gaussian_filter1d(detail, _ROUGH_PIXELS, axis, mode="nearest")
    power = ndimage.gaussian_filter(detail**2, _ROUGH_PIXELS / 2)
    return np.maximum(power - 2 * np.median(power), 0)


def main_anomaly(field: Array, x: Array, y: Array, sample: Array) -> Array:
    """Roughly (x, y, depth) of the anomaly in the rectangle that holds the most flux."""
    field = field - np.median(field, axis=1, keepdims=True)
    field = field - np.median(field, axis=0)
    count = max(int(np.log(min(field.shape) / 6) / np.log(_SCALE_STEP)), 1) + 2
    scales = 0.7 * _SCALE_STEP ** np.arange(count + 1)
    along_y, along_x = ((np.pi * np.arange(size) / size) ** 2 for size in field.shape)
    spectrum, squares = fft.dctn(field), along_y[:, None] + along_x
    blurred = [fft.idctn(spectrum * np.exp(-np.minimum(squares * s**2 / 2, 100))) for s in scales]
    bands = np.abs(np.diff(blurred, axis=0))
    levels = np.median(bands, axis=(1, 2), keepdims=True) / special.ndtri(0.75)
    contrasts = bands / np.maximum(levels, 1e-9 * bands.max() + np.finfo(float).tiny)
    inside = distances_from(sample, x, y) <= distances_from(sample, x, y).min()
    peaks = (bands == ndimage.maximum_filter(bands, 3)) & inside & (contrasts > _STANDS_OUT)
    # The widest band has no wider one to be compared with.
    peaks[-1] = False
    flux = bands * scales[:-1, None, None] ** 2
    merit = flux * peaks if peaks.any() else (1 + contrasts) * inside
    band, row, column = np.unravel_index(merit.argmax(), merit.shape)
    return np.array([x[column], y[row], scales[band] / _SCALE_PER_DEPTH])


def distances_from(rectangle: Array, x: Array, y: Array) -> Array:
    """Of each pixel."""
    return np.hypot(x - np.clip(x, *rectangle[0]), (y - np.clip(y, *rectangle[1]))[:, None])
