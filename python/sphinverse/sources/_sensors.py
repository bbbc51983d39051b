"""EEG electrodes and MEG coils, and what they measure of a current dipole."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._bases.basis import Operator
from .._bases.harmonic import HarmonicBasis
from .._core import sources
from .._fields.quantities import QUANTITIES, Measurement
from .._geometry.points import Points
from .._support.arrays import Array, Indices, finite_array, require_all, whole_number
from .._support.coefficients import flat_degrees
from .._support.immutable import Immutable
from .._support.runtime import require_memory
from ._head import Head, require_head
from ._layout import LeadField
from ._point_sources import checked_vectors, lengths

_MU0_OVER_4PI = 1e-7
# Dipoles stay within these shares of the distance to the electrodes and to the nearest coil.
_UNDER_ELECTRODES, _UNDER_COILS = 0.99, 0.95


class Sensors(Immutable, ABC):
    positions: Array

    def __len__(self) -> int:
        return len(self.positions)

    def lead_field(self, head: Head, positions: ArrayLike) -> Array:
        """What each channel reads for a unit current dipole at each position, along x, y and z.

        Parameters
        ----------
        head : Head
        positions : array_like
            Shape (n, 3), in metres.

        Returns
        -------
        ndarray
            Shape (channels, n, 3), in the channel's unit (V, T or T/m) per A·m.

        Raises
        ------
        ValueError
            If a position lies outside the brain.
        """
        relative = checked_vectors(positions, "positions") - require_head(head).center
        reach = self._reach(head)
        if (lengths(relative) > reach).any():
            raise ValueError(
                f"dipoles must lie in the brain, within {reach:.4g} m of the head's centre; "
                f"one is {lengths(relative).max():.4g} m from it"
            )
        require_memory(48.0 * len(self) * len(relative), "This lead field", "take fewer positions")
        gains = self._field(head).evaluate(relative, False)
        return self._referenced(gains.T.reshape(len(self), len(relative), 3))

    def measure(self, head: Head, positions: ArrayLike, moments: ArrayLike) -> Array:
        """What each channel reads for some current dipoles together, without noise.

        Parameters
        ----------
        head : Head
        positions : array_like
            Shape (n, 3), in metres.
        moments : array_like
            Shape (n, 3) or (n, 3, samples), in A·m.

        Returns
        -------
        ndarray
            Shape (channels,) or (channels, samples), in V, T or T/m.

        Raises
        ------
        ValueError
            If a position lies outside the brain, or the shapes do not match.
        """
        gains = self.lead_field(head, positions)
        moments = np.atleast_2d(finite_array(moments, "moments"))
        if moments.shape[:2] != gains.shape[1:] or moments.ndim > 3:
            raise ValueError(
                f"moments must have shape {gains.shape[1:]}, with or without a last axis of "
                f"samples, not {moments.shape}"
            )
        return np.tensordot(gains, moments, 2)

    def _referenced(self, values: Array) -> Array:
        return values

    @abstractmethod
    def _field(self, head: Head) -> LeadField: ...

    @abstractmethod
    def _reach(self, head: Head, *, to_scalp: bool = False) -> float:
        """How far from the centre a dipole may lie: in the brain, or anywhere under the scalp."""

    @abstractmethod
    def _harmonic_rows(self, head: Head, degree: int, radius: float) -> Array:
        """The channels' values for each harmonic, at `radius`, of the function that is sliced."""

    @abstractmethod
    def _free_moments(self, head: Head, positions: Array, moments: Array) -> Array:
        """Of the dipoles in free space whose potential that function is; shape (n, 3, samples)."""


class Electrodes(Sensors):
    """EEG electrodes. Each is taken to lie on the scalp, in its direction from the centre.

    Parameters
    ----------
    positions : array_like
        In metres; shape (n, 3).
    reference : "average", int or None
        What `lead_field` and `measure` subtract: the electrodes' mean, the electrode with this
        index, or nothing. Locating needs no reference and is the same for all.
    cathodes : array_like, optional
        For bipolar channels, in metres; shape (n, 3). Channel i reads the potential at
        `positions[i]` less that at `cathodes[i]`, and `reference` plays no part.

    Examples
    --------
    >>> electrodes = Electrodes([[0, 0, 0.09], [0.09, 0, 0]], reference=1)
    >>> volts = electrodes.measure(Head(), [[0, 0, 0.05]], [[0, 0, 1e-8]])
    >>> (volts * 1e6).round(1).tolist()
    [2.3, 0.0]
    """

    reference: str | int | None
    cathodes: Array | None = None

    def __init__(
        self,
        positions: ArrayLike,
        reference: str | int | None = "average",
        *,
        cathodes: ArrayLike | None = None,
    ) -> None:
        positions = checked_vectors(positions, "positions")
        if not len(positions):
            raise ValueError("there are no electrodes: positions is empty")
        if isinstance(reference, str):
            if reference != "average":
                raise ValueError(f"reference must be 'average', an index or None: {reference!r}")
        elif reference is not None:
            reference = whole_number(reference, "reference", -len(positions), len(positions) - 1)
        if cathodes is not None:
            cathodes, reference = checked_vectors(cathodes, "cathodes"), None
            if cathodes.shape != positions.shape or not lengths(cathodes - positions).all():
                raise ValueError(
                    f"give one cathode for each of the {len(positions)} positions, apart from it"
                )
        self._set(positions=positions, reference=reference, cathodes=cathodes)

    @property
    def _contacts(self) -> Array:
        """The positions, and then any cathodes."""
        if self.cathodes is None:
            return self.positions
        return np.vstack([self.positions, self.cathodes])

    def _referenced(self, values: Array) -> Array:
        if self.reference is None:
            return values
        index = self.reference
        return values - (values.mean(axis=0) if isinstance(index, str) else values[index])

    def _radii(self, head: Head) -> Array:
        distances = lengths(self._contacts - head.center)
        radius = distances.mean() if head.radius is None else head.radius
        on_scalp = (distances > radius / 2) & (distances < 2 * radius)
        rule = f"must be near the scalp's radius, {radius:.4g}: check the units and the centre"
        require_all(on_scalp, distances, "electrode_distances", rule)
        return radius * head.relative_radii

    def _field(self, head: Head) -> LeadField:
        relative = self._contacts - head.center
        field = sources.ElectrodeField(relative, self._radii(head), head.conductivities)
        return field if self.cathodes is None else _BipolarField(field)

    def _reach(self, head: Head, *, to_scalp: bool = False) -> float:
        radii = self._radii(head)
        return float(min(radii[-1 if to_scalp else 0], _UNDER_ELECTRODES * radii[-1]))

    def _transfer(self, head: Head, degree: int, shell: int) -> Array:
        factors = sources.shell_transfer(self._radii(head), head.conductivities, degree, shell)
        return factors[flat_degrees(degree)]

    def _harmonic_rows(self, head: Head, degree: int, radius: float) -> Array:
        radii = self._radii(head)
        scalp = Points.from_cartesian(self._contacts - head.center).at_radius(radii[-1])
        rows = HarmonicBasis(degree, min_degree=0, radius=radius).design_matrix(scalp)
        if self.cathodes is not None:
            rows = rows[: len(self)] - rows[len(self) :]
        return rows * self._transfer(head, degree, len(radii) - 1)

    def _free_moments(self, head: Head, positions: Array, moments: Array) -> Array:
        return moments / (4 * np.pi * head.conductivities[0])

    def __repr__(self) -> str:
        wiring = f"reference {self.reference!r}" if self.cathodes is None else "bipolar"
        return f"Electrodes({len(self)}, {wiring})"


class _BipolarField:
    """The first half of a field's channels less the second."""

    def __init__(self, field: LeadField) -> None:
        self._field = field

    def evaluate(self, positions: Array, derivatives: bool, /) -> Array:
        anodes, cathodes = np.hsplit(self._field.evaluate(positions, derivatives), 2)
        return anodes - cathodes


class Coils(Sensors):
    """MEG channels, each a weighted sum of the field along normals at some points.

    Parameters
    ----------
    points, normals : array_like
        In metres; shape (points, 3). The normals' lengths are ignored.
    weights : array_like
        One number, or one for each point.
    channels : array_like, optional
        The channel of each point, from 0. By default each is its own: a point magnetometer.

    Attributes
    ----------
    positions : ndarray
        The mean of each channel's points.
    """

    points: Array
    normals: Array
    weights: Array
    channels: Indices

    def __init__(
        self,
        points: ArrayLike,
        normals: ArrayLike,
        weights: ArrayLike = 1.0,
        channels: ArrayLike | None = None,
    ) -> None:
        points, normals = checked_vectors(points, "points"), checked_vectors(normals, "normals")
        count = len(points)
        weights = finite_array(weights, "weights")
        labels = np.arange(count) if channels is None else finite_array(channels, "channels")
        if len(normals) != count or labels.shape != (count,) or weights.shape not in ((), (count,)):
            raise ValueError(f"give one normal, weight and channel for each of the {count} points")
        require_all(lengths(normals) > 0, lengths(normals), "normals", "must not vanish")
        numbers, sizes = np.unique(labels, return_counts=True)
        if not count or not np.array_equal(numbers, np.arange(len(numbers))):
            raise ValueError("channels must count from 0, with at least one point in each")
        order = np.argsort(labels, kind="stable")
        self._set(
            points=points[order],
            normals=(normals / lengths(normals)[:, None])[order],
            weights=np.broadcast_to(weights, count)[order],
            channels=labels[order].astype(np.intp),
            positions=np.add.reduceat(points[order], np.cumsum(sizes) - sizes) / sizes[:, None],
        )

    @classmethod
    def magnetometers(cls, positions: ArrayLike, normals: ArrayLike) -> Self:
        """Point sensors of the magnetic field along their normals, in T.

        Parameters
        ----------
        positions : array_like
            Shape (n, 3), in metres.
        normals : array_like
            Shape (n, 3).

        Returns
        -------
        Coils
        """
        return cls(positions, normals)

    @classmethod
    def gradiometers(cls, positions: ArrayLike, normals: ArrayLike, baselines: ArrayLike) -> Self:
        """Pairs of point sensors, which read the change of the field along a baseline, in T/m.

        Parameters
        ----------
        positions, normals : array_like
            As for `magnetometers`. A position is the middle of its pair.
        baselines : array_like
            Shape (n, 3), in metres, from one sensor to the other: along the normal for an axial
            gradiometer, and across it for a planar one.

        Returns
        -------
        Coils

        Raises
        ------
        ValueError
            If a baseline is missing or zero.
        """
        middle, steps = cls(positions, normals), checked_vectors(baselines, "baselines")
        if len(steps) != len(middle) or not lengths(steps).all():
            raise ValueError(f"give a baseline other than zero for each of {len(middle)} positions")
        return cls(
            np.vstack([middle.points + steps / 2, middle.points - steps / 2]),
            np.tile(middle.normals, (2, 1)),
            np.concatenate([1 / lengths(steps), -1 / lengths(steps)]),
            np.tile(middle.channels, 2),
        )

    @property
    def _starts(self) -> Indices:
        return np.searchsorted(self.channels, np.arange(len(self) + 1))

    def _field(self, head: Head) -> LeadField:
        normals = self.normals * self.weights[:, None]
        return sources.CoilField(self.points - head.center, normals, self._starts.tolist())

    def _reach(self, head: Head, *, to_scalp: bool = False) -> float:
        distances = lengths(self.points - head.center)
        if distances.min() < 0.1 * np.median(distances) or not distances.any():
            raise ValueError("a coil lies at the centre of the head; check the positions")
        brain = np.inf if head.radius is None else head.radius * head.relative_radii[-to_scalp]
        if distances.min() > 50 * brain < np.inf:
            raise ValueError("the coils are far from the head: give both in metres")
        return float(min(brain, _UNDER_COILS * distances.min()))

    def _harmonic_rows(self, head: Head, degree: int, radius: float) -> Array:
        # The sliced function is r·B, which for B = -∇U has l + 1 times the coefficients of U.
        basis = HarmonicBasis(degree, min_degree=0, radius=radius)
        points = Points.from_cartesian(self.points - head.center)
        along = Measurement(points, QUANTITIES["total_field_anomaly"], "xyz", self.normals)
        rows = Operator(basis).rows(along.functionals().scaled(self.weights), slice(0, basis.size))
        return np.add.reduceat(rows, self._starts[:-1]) / (flat_degrees(degree) + 1)

    def _free_moments(self, head: Head, positions: Array, moments: Array) -> Array:
        return _MU0_OVER_4PI * np.cross(positions[:, :, None], moments, axis=1)

    def __repr__(self) -> str:
        return f"Coils({len(self)} channels, {len(self.points)} points)"
