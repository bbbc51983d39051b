"""The circles along which the unit sphere is sliced, and where a source is singular in each."""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core import harmonics, sources
from .._fields.functionals import Functionals
from .._geometry.points import Points, native_points
from .._support.arrays import Array
from ._point_sources import lengths

Complex: TypeAlias = NDArray[np.complex128]

_GOLDEN = (1 + 5**0.5) / 2
ICOSAHEDRAL_AXES = np.array(
    [np.roll([0, sign, _GOLDEN], shift) for shift in range(3) for sign in (1, -1)]
)
_HIGHEST_SLICE = 0.85


def tangents(vectors: Array) -> Array:
    """Shape (n, 2, 3): unit vectors that make a right-handed frame with each vector."""
    return sources.tangent_frames(vectors).reshape(-1, 2, 3)


class Circles:
    """Arrays go by axis, then by slice. A pole is a complex number in its circle's unit disk."""

    def __init__(self, axes: Array, slices: int, samples: int) -> None:
        self.axes = axes / lengths(axes)[:, None]
        self.heights = _HIGHEST_SLICE * np.arange(1 - slices, slices, 2) / (slices - 1)
        self.radii = np.sqrt(1 - self.heights**2)
        self.samples = samples
        across = tangents(self.axes)
        self.planes: Complex = across[:, 0] + 1j * across[:, 1]
        """x @ planes[axis] is the complex coordinate of x in that axis's slices."""
        self.shape = (len(axes), slices)

    def to_space(self, poles: Complex) -> Array:
        """Cartesian positions, along a new last axis, of points of shape (axes, slices, n)."""
        flat = (self.radii[:, None] * poles)[..., None] * self.planes.conj()[:, None, None]
        return flat.real + self.heights[:, None, None] * self.axes[:, None, None]

    def singularities(self, positions: Array) -> Complex:
        """Shape (axes, slices, n): where each source's squared potential has its pole."""
        across = self.radii[:, None] * (self.planes @ positions.T)[:, None]
        along = self.heights[:, None] * (self.axes @ positions.T)[:, None]
        mean = 1 + lengths(positions) ** 2 - 2 * along
        return 2 * across / (mean + np.sqrt(np.maximum(mean**2 - 4 * np.abs(across) ** 2, 0)))

    @cached_property
    def points(self) -> Points:
        turn = np.exp(2j * np.pi * np.arange(self.samples) / self.samples)
        return Points.from_cartesian(self.to_space(np.broadcast_to(turn, (*self.shape, len(turn)))))

    def harmonic_values(self, coefficients: Array) -> Array:
        """Shape (columns, points), for columns of coefficients."""
        native = native_points(self.points)
        return np.array(
            [harmonics.synthesize(c.copy(), 1.0, False, native, 0)[:, 0] for c in coefficients.T]
        )

    def source_values(self, positions: Array, strengths: Array) -> Array:
        """Shape (n, columns, points), for strengths of shape (n, 1 or 3, columns)."""
        count, components, _ = strengths.shape
        potential = Functionals(self.points, np.ones((len(self.points), 1, 1)))
        gains = sources.FreeSpaceField(potential.native, components == 3).evaluate(positions, False)
        return np.einsum("ncp,nct->ntp", gains.reshape(count, components, -1), strengths)

    def series(self, values: Array, terms: int) -> Complex:
        """One row per circle: the coefficients of z⁰, z⁻¹, ... in the sum of the squared values."""
        squares = np.einsum("tp,tp->p", values, values).reshape(-1, self.samples)
        return np.fft.rfft(squares, norm="forward")[:, :terms].conj()
