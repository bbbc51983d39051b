"""The operator from a sample's magnetization to a map, and its adjoint, by FFT.

Lengths are in heights. Pixel values are scaled by the root of the pixel's area, so that their dot
products are the L² products of the paper.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._support.arrays import Array, Mask
from .._support.runtime import thread_count
from ._checks import Interval
from ._map_field import dipole_kernel

Spectrum: TypeAlias = NDArray[np.complex128]

LARGEST_GAIN = 2 / math.e**2
"""The peak of the symbol 2k² exp(-2k) of b b*, at k = 1."""

# With coarser nodes the solver fits the target at the nodes and misses it between them.
_NODES_PER_HEIGHT = 3
_FEWEST_NODES = 8
_MOST_PHASES = 6


@dataclass(frozen=True)
class Axis:
    """The pixels along one direction, and a lattice of quadrature nodes that covers the sample.

    The lattice is `phases` times finer than the pixels, so that each of its interleaved
    sub-lattices acts on the map by a convolution.
    """

    first: float
    step: float
    count: int
    sample: Interval

    @property
    def phases(self) -> int:
        density = max(_NODES_PER_HEIGHT, _FEWEST_NODES / (self.sample[1] - self.sample[0]))
        return min(math.ceil(self.step * density * (1 - 1e-9)), _MOST_PHASES)

    @property
    def spacing(self) -> float:
        return self.step / self.phases

    @property
    def _gaps(self) -> int:
        return math.ceil((self.sample[1] - self.sample[0]) / self.spacing * (1 - 1e-9))

    @property
    def first_node(self) -> float:
        return (self.sample[0] + self.sample[1] - self._gaps * self.spacing) / 2

    @property
    def nodes_per_phase(self) -> int:
        return self._gaps // self.phases + 1

    @property
    def fft_size(self) -> int:
        return int(fft.next_fast_len(self.count + self.nodes_per_phase - 1, real=True))

    @cached_property
    def root_weights(self) -> Array:
        """Roots of the integrals over the sample of each node's hat function."""
        nodes = np.arange(self.nodes_per_phase * self.phases)
        ends = (np.array(self.sample)[:, None] - self.first_node) / self.spacing - nodes
        ends = np.clip(ends, -1, 1)
        lower, upper = ends - ends * np.abs(ends) / 2
        return np.sqrt(np.maximum(upper - lower, 0) * self.spacing)

    @property
    def distances(self) -> Array:
        """From each pixel to the sample."""
        pixels = self.first + self.step * np.arange(self.count)
        return np.abs(pixels - np.clip(pixels, *self.sample))

    def lags(self, steps: NDArray[np.int_]) -> Array:
        """Pixel minus node, where phases * (the pixel's index) - (the node's index) is `steps`."""
        return self.first - self.first_node + self.spacing * steps.astype(np.float64)

    def wrapped_lags(self, phase: int) -> Array:
        index = np.arange(self.fft_size)
        return self.lags(
            self.phases * np.where(index < self.count, index, index - len(index)) - phase
        )


class MapOperator:
    """b and b* on arrays (rows, columns) of pixels, with the magnetization never stored whole."""

    def __init__(self, rows: Axis, columns: Axis, sensor_size: float) -> None:
        self.rows, self.columns, self.sensor_size = rows, columns, sensor_size
        self.sample_area = float(np.ptp(rows.sample) * np.ptp(columns.sample))
        self._phases: list[tuple[Spectrum, Array]] = []
        for j, i in np.ndindex(rows.phases, columns.phases):
            kernels = self.kernel(columns.wrapped_lags(i), rows.wrapped_lags(j)[:, None])
            roots = rows.root_weights[j :: rows.phases], columns.root_weights[i :: columns.phases]
            self._phases.append((self._transform(kernels), np.outer(*roots) ** 2))

    def kernel(self, x: Array, y: Array) -> Array:
        root_area = math.sqrt(self.rows.step * self.columns.step)
        return root_area * dipole_kernel(x, y, 1.0, self.sensor_size)

    def _transform(self, values: Array) -> Spectrum:
        # One axis at a time, to skip the rows that are only padding.
        half = fft.rfft(values, self.columns.fft_size, axis=-1, workers=thread_count())
        return fft.fft(half, self.rows.fft_size, axis=-2, overwrite_x=True, workers=thread_count())

    def _restore(self, spectrum: Spectrum, shape: tuple[int, ...]) -> Array:
        """The first `shape` values of the inverse transform; `spectrum` is overwritten."""
        half = fft.ifft(spectrum, axis=-2, overwrite_x=True, workers=thread_count())
        values = fft.irfft(half[..., : shape[0], :], self.columns.fft_size, workers=thread_count())
        return values[..., : shape[1]]

    def _pixels(self, spectrum: Spectrum) -> Array:
        return self._restore(spectrum, (self.rows.count, self.columns.count))

    def normal(self, pixels: Array) -> Array:
        """b b* φ."""
        spectrum = self._transform(pixels)
        total = np.zeros_like(spectrum)
        for kernels, weights in self._phases:
            for kernel in kernels:
                product = kernel.conj()
                product *= spectrum
                product = self._transform(weights * self._restore(product, weights.shape))
                product *= kernel
                total += product
        return self._pixels(total)

    def uniform_fields(self) -> Array:
        """b e for the three unit magnetizations e."""
        parts = (kernels * self._transform(weights) for kernels, weights in self._phases)
        return self._pixels(np.asarray(sum(parts))).copy()

    def trace(self, used: Mask) -> float:
        """The trace of b b* over the pixels `used`: the power of a white magnetization's map."""
        total = np.zeros_like(self._phases[0][0][0])
        for kernels, weights in self._phases:
            values = self._restore(kernels.copy(), (self.rows.fft_size, self.columns.fft_size))
            total += self._transform((values**2).sum(axis=0)) * self._transform(weights)
        return float(self._pixels(total)[used].sum())
