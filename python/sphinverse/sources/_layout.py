"""What the search needs to know of the sensors, whatever they measure."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from .._bases.basis import Operator
from .._bases.harmonic import HarmonicBasis
from .._core import sources
from .._fields.functionals import Functionals
from .._fields.observations import Observations, measurement_of, standardised
from .._support.arrays import Array, blocks, frozen
from ._point_sources import VALUES_PER_BLOCK, PointSources

# Sources stay this share of the radius inside the nearest sensor.
_CLEARANCE = 1e-6

Residuals: TypeAlias = Array | tuple[Array, ...]


class LeadField(Protocol):
    def evaluate(self, positions: Array, derivatives: bool, /) -> Array: ...


def side_by_side(fields: Sequence[LeadField], positions: Array, derivatives: bool) -> Array:
    parts = [field.evaluate(positions, derivatives) for field in fields]
    return parts[0] if len(parts) == 1 else np.hstack(parts)


class SensorArray(ABC):
    """Sensors, whitened: their `size` values have independent noise of equal variance.

    Positions are measured from `center`. A source has `width` strengths that the sensors can see.
    """

    kind: str
    size: int
    width: int
    center: Array
    sites: Array
    """Where the sensors are."""
    radius: float
    """Of the sphere that is sliced."""
    limit: float
    """Of the ball that holds the sources."""
    knows_noise: bool
    """Whether that variance is 1."""
    values: Array
    """Shape (size, samples)."""
    times: Array | None = None
    in_head = False
    """Whether the sources lie in a head: one that is no sphere, and has activity of its own."""
    noise_samples: int | None = None
    """How many samples the noise was estimated from: 0 if unknown, None if it was not estimated."""
    most_cancelling = 30.0
    """Sources cancel when their own fields hold this many times the power of their sum."""
    outline: float
    """The radius of the sphere that plots show."""

    @abstractmethod
    def gains(self, positions: Array, *, derivatives: bool = False) -> Array:
        """Shape (n, width, size), or (n, width, 4, size) with the derivatives along x, y, z."""

    @abstractmethod
    def harmonic_rows(self, degree: int) -> Iterator[tuple[slice, Array]]:
        """Blocks of the matrix from the sliced function's harmonic coefficients to the values."""

    @abstractmethod
    def residuals(self, positions: Array, strengths: Array, samples: slice) -> Residuals:
        """As the user gave the data, for strengths of shape (n, components, samples)."""

    @property
    def sliced(self) -> "SensorArray":
        """The sensors that the rational stage uses."""
        return self

    def frames(self, positions: Array) -> Array:
        """Shape (n, components, width): from the visible strengths to those that users see."""
        return np.broadcast_to(np.eye(self.width), (len(positions), self.width, self.width))

    def sliced_strengths(self, positions: Array, strengths: Array) -> Array:
        """Of the sources in free space whose potential is the sliced function."""
        return strengths

    def model(self, positions: Array, strengths: Array) -> PointSources | None:
        return None


class ObservationLayout(SensorArray):
    """Any quantities of a potential; the sliced function is the potential itself."""

    def __init__(self, parts: list[Observations], kind: str, limit: float | None) -> None:
        self.kind, self.width = kind, 3 if kind == "dipole" else 1
        self.center = np.zeros(3)
        self.sites = np.concatenate([part.points.xyz for part in parts])
        self.radius = float(min(part.points.radius.min() for part in parts))
        self.outline = self.radius
        self.limit = self.radius * (1 - _CLEARANCE) if limit is None else limit
        self.knows_noise = parts[0].sigma is not None
        if any((part.sigma is not None) != self.knows_noise for part in parts):
            raise ValueError("give sigma for every data set or for none")
        physics = {measurement_of(part).quantity.kind for part in parts} - {None}
        if len(physics) > 1:
            raise ValueError("magnetic and gravity data do not share a potential; locate each")
        self._physics = physics.pop() if physics else None
        self._parts = parts
        self._functionals: list[Functionals] = []
        values = []
        for part in parts:
            functionals, flat, present = standardised(part)
            self._functionals.append(functionals if present.all() else functionals.select(present))
            values.append(flat[present])
        self.values = np.concatenate(values)[:, None]
        self.size = len(self.values)
        self._fields = [
            sources.FreeSpaceField(functionals.native, kind == "dipole")
            for functionals in self._functionals
        ]

    def gains(self, positions: Array, *, derivatives: bool = False) -> Array:
        rows = side_by_side(self._fields, positions, derivatives)
        return rows.reshape(len(positions), self.width, *[4] * derivatives, self.size)

    def harmonic_rows(self, degree: int) -> Iterator[tuple[slice, Array]]:
        basis = HarmonicBasis(degree, min_degree=0, radius=self.radius)
        first = 0
        for functionals in self._functionals:
            count = len(functionals.points)
            for component in range(functionals.components):
                for block in blocks(count, VALUES_PER_BLOCK // basis.size):
                    weights = functionals.weights[block, component : component + 1]
                    part = Functionals(functionals.points[block], weights)
                    rows = Operator(basis).rows(part, slice(0, basis.size))
                    yield slice(first + block.start, first + block.stop), rows
                first += count

    def model(self, positions: Array, strengths: Array) -> PointSources:
        return PointSources(positions, strengths, kind=self._physics)

    def residuals(self, positions: Array, strengths: Array, samples: slice) -> Residuals:
        model = self.model(positions, strengths[:, 0, 0] if self.width == 1 else strengths[..., 0])
        each = [
            part.values
            - model.evaluate(
                part.points,
                part.quantity,
                frame=part.frame,
                main_field=measurement_of(part).main_direction,
            )
            for part in self._parts
        ]
        return each[0] if len(each) == 1 else tuple(map(frozen, each))
