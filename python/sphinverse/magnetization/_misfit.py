"""The first term of eqs. 4.3 and 4.13: data, scaled to the unit sphere and weighted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import transforms
from .._fields.functionals import Functionals
from .._fields.harmonic_model import HarmonicModel
from .._fields.observations import Observations, deviations, measurement_of
from .._geometry.points import Points
from .._linalg.dense import dot
from .._support.arrays import Array, Indices
from ._layout import Lattice

_QUANTITIES = ("potential", "magnetic_field", "total_field_anomaly")
# Radii and weights that differ by less than this share count as equal.
_EQUAL = 1e-6
_FARTHEST = 1000
_GAIN_DEGREES = np.unique(np.geomspace(1, 3000, 40).round())


@dataclass(frozen=True)
class Spectrum:
    """A misfit Σ_l weights[l] Σ_m (c_lm - target_lm)², plus a constant, in a potential's c_lm."""

    weights: Array
    target: Array


@dataclass(frozen=True)
class Misfit:
    """Σ weights × (prediction - values)² over one set of observations, in their own units."""

    data: Observations
    radius: float
    weights: Array
    """Shape (points, components); zero where a value is missing."""
    layout: Lattice | None

    @cached_property
    def values(self) -> Array:
        return np.nan_to_num(self.data.values).reshape(self.weights.shape)

    def spectrum(self, degree: int, least_degree: int) -> Spectrum | None:
        """For data that resolve `least_degree` all over one sphere, and weigh as its area does."""
        if self.layout is None or (grid := self._sphere_grid) is None:
            return None
        degree, present = min(degree, grid.max_degree), self.weights.any(axis=0)
        density = self.weights[:, present] / self.layout.areas[:, None]
        vertical = {"rtp": 0, "ned": 2, "enu": 2, "nwu": 2}.get(self.data.frame)
        only_vertical = list(np.flatnonzero(present)) == [vertical]
        if (
            degree < least_degree
            or np.ptp(density) > _EQUAL * density.max()
            or not (present.all() or only_vertical)
        ):
            return None
        sphere, l = float(self.data.points.radius.mean()), np.arange(degree + 1.0)
        values = self.layout.gridded(self.values)
        if self.data.quantity == "potential":
            values, power = values[:, :, 0], np.ones_like(l)
        elif only_vertical:
            values, power = values[:, :, vertical], ((l + 1) / sphere) ** 2
        else:
            power = (l + 1) * (2 * l + 1) / sphere**2
        model = transforms.to_model(
            values, grid, self.data.quantity, radius=sphere, degree=degree, frame=self.data.frame
        )
        continued = (self.radius / sphere) ** (l + 1)
        weights = density.mean() * power * continued**2
        return Spectrum(weights, model.coefficients / continued[:, None])

    def functionals(self, block: slice) -> tuple[Functionals, Array]:
        """With the flat values; both times the root of the weights."""
        whole, present = measurement_of(self.data).functionals(block), self.weights.any(axis=0)
        roots = np.sqrt(self.weights[block][:, present])
        functionals = Functionals(whole.points, whole.weights[:, present] * roots[:, :, None])
        return functionals, (roots * self.values[block][:, present]).T.ravel()

    def residuals(self, model: HarmonicModel) -> Array:
        """Data minus prediction, in the shape of the values."""
        data = self.data
        if self.layout is None or (grid := self._sphere_grid) is None:
            direction = measurement_of(data).main_direction
            return data.values - model.evaluate(
                data.points, data.quantity, frame=data.frame, main_field=direction
            )
        sphere = float(data.points.radius.mean())
        predicted = transforms.evaluate(model, grid, data.quantity, radius=sphere, frame=data.frame)
        return data.values - predicted[self.layout.rows, self.layout.columns]

    def squared(self, residuals: Array) -> float:
        flat = np.nan_to_num(residuals).reshape(self.weights.shape)
        return float(np.einsum("ic,ic,ic", self.weights, flat, flat))

    def neighbour_correlation(self, residuals: Array) -> float:
        """Between the weighted residuals of each point and those of the nearest other one."""
        flat = np.nan_to_num(residuals).reshape(self.weights.shape) * np.sqrt(self.weights)
        return float(np.sum(flat * flat[self._neighbours]) / (np.sum(flat**2) or 1))

    @cached_property
    def _neighbours(self) -> Indices:
        from scipy.spatial import KDTree

        xyz = self.data.points.xyz
        return np.minimum(KDTree(xyz).query(xyz, [2])[1][:, 0], len(xyz) - 1)

    @cached_property
    def _sphere_grid(self) -> transforms.Grid | None:
        """The grid, where transforms can stand in for the points."""
        points = self.data.points
        if self.layout is None or (grid := self.layout.grid) is None:
            return None
        off_lon = (grid.lon[self.layout.columns] - points.lon + 180) % 360 - 180
        off_lat = grid.lat[self.layout.rows] - points.lat
        usable = (
            np.ptp(points.radius) <= _EQUAL**2 * points.radius.max()
            and np.radians(np.hypot(off_lon, off_lat).max()) <= _EQUAL
            and points.geodetic_lat is None
            and self.data.quantity != "total_field_anomaly"
        )
        return grid if usable else None


class Scales:
    """What α and β are measured against, summed over the data sets as they go by."""

    def __init__(self, radius: float, min_degree: int) -> None:
        self._radius, self._weight, self._moment = radius, 0.0, 0.0
        self._degrees = min_degree - 1 + _GAIN_DEGREES
        self._gains = np.zeros(len(_GAIN_DEGREES))
        self._has_sigma: set[bool] = set()
        self._stated, self._relative = 0.0, 0.0
        self.squares = 0.0
        """Of the values over sigma."""

    def weighed(self, data: Observations) -> Observations:
        """Checks and counts a data set. The points of a grid get the weight of their areas."""
        _check(data, self._radius)
        data = _with_areas(data)
        stated, relative = _stated_weights(data), _relative_weights(data, self._radius)
        by_point = relative.sum(1) / np.maximum((relative > 0).sum(1), 1)
        radii = data.points.radius / self._radius
        self._weight += by_point.sum()
        self._moment += dot(by_point, radii)
        self._stated += stated.sum()
        self._relative += relative.sum() * _length(data, self._radius) ** 2
        self._has_sigma.add(data.sigma is not None)
        self.squares += float(
            np.sum(stated * np.nan_to_num(data.values).reshape(stated.shape) ** 2)
        )
        # A magnetization of degree l and unit norm makes a coefficient of √(l / (2l + 1)).
        l, slopes = self._degrees, data.quantity != "potential"
        each = relative.sum(1) / radii ** (2 * slopes)
        gains = [dot(each, radii ** (-2 * degree - 2)) for degree in l]
        self._gains += np.array(gains) * (l * (l + 1) / 3 if slopes else l / (2 * l + 1))
        return data

    @property
    def _factor(self) -> float:
        """Makes the weights sum to the area of the data's sphere, if `radius` were 1."""
        return 4 * np.pi * self._moment**2 / self._weight**3

    @property
    def gain(self) -> float:
        """The misfit of the unit magnetization that the data see best, over all its placings."""
        return float(self._gains.max() * self._factor / (4 * np.pi))

    def likely_alpha(self, variance: float) -> float:
        """Roughly the α whose prior explains the data's size, for noise of this variance."""
        gains = self._gains * self._factor / (4 * np.pi)
        # About half of an induced magnetization is seen from outside.
        total = dot(gains * (2 * self._degrees + 1), np.gradient(self._degrees)) / 2
        return total * variance / (self.squares * self.per_sigma or 1)

    @property
    def per_sigma(self) -> float:
        """The weight in the misfit of a squared residual over sigma."""
        return self._factor * self._relative / self._stated

    def misfits(self, sets: Sequence[Observations]) -> list[Misfit]:
        """Of data sets that `weighed` has returned."""
        if len(self._has_sigma) > 1:
            raise ValueError("give sigma for every set of observations or for none, to weigh them")
        radius, found = self._radius, []
        for data in sets:
            weights = _relative_weights(data, radius) * self._factor * _length(data, radius) ** 2
            found.append(Misfit(data, radius, weights, Lattice.of(data.points)))
        return found


def gridded_misfit(functionals: Functionals, radius: float) -> Misfit | None:
    """One with the normal matrix of these functionals, if they lie on a whole grid."""
    layout, rows = Lattice.of(functionals.points), functionals.weights
    if layout is None or layout.grid is None or functionals.order > 1:
        return None
    products = np.einsum("icj,ick->ijk", rows, rows)
    squares = np.einsum("ijj->ij", products).copy()
    squares[squares < _EQUAL**2 * squares.max()] = 0
    mixed = np.abs(np.triu(products, 1)).max() > _EQUAL * squares.max()
    if mixed or (functionals.order and squares[:, 0].any()):
        return None
    quantity, weights = _QUANTITIES[functionals.order], squares[:, functionals.order :]
    zeros = np.zeros(weights.shape if functionals.order else len(weights))
    return Misfit(Observations(functionals.points, quantity, zeros), radius, weights, layout)


def _length(data: Observations, radius: float) -> float:
    """What the values are multiplied by when the sphere shrinks to radius 1."""
    return 1.0 if data.quantity == "potential" else radius


def _stated_weights(data: Observations) -> Array:
    return np.nan_to_num(deviations(data) ** -2.0).reshape(len(data), -1)


def _relative_weights(data: Observations, radius: float) -> Array:
    """For values on the unit sphere."""
    return _stated_weights(data) / (1.0 if data.sigma is None else _length(data, radius) ** 2)


def _with_areas(data: Observations) -> Observations:
    if data.weights is not None or (layout := Lattice.of(data.points)) is None:
        return data
    areas = (layout.areas / layout.areas.mean()).reshape(-1, *[1] * (data.values.ndim - 1))
    return Observations(
        data.points,
        data.quantity,
        data.values,
        None if data.sigma is None else data.sigma / np.sqrt(areas),
        weights=areas * np.ones(data.values.shape) if data.sigma is None else None,
        frame=data.frame,
        main_field=measurement_of(data).main_direction,
        time=data.time,
        track=data.track,
    )


def check_outside(points: Points, radius: float) -> None:
    if (lowest := points.radius.min(initial=np.inf)) <= radius * (1 + 1e-12):
        raise ValueError(
            f"the points must lie outside the magnetized sphere of radius {radius:.10g}, not on "
            f"or inside it; the lowest is at {lowest:.10g}. Give distances from the centre, "
            "not heights, or lower radius="
        )


def _check(data: Observations, radius: float) -> None:
    if data.quantity not in _QUANTITIES:
        raise ValueError(
            f"a magnetization makes no {data.quantity!r}: give one of {_QUANTITIES}. For the "
            "radial derivative alone, give 'magnetic_field' with NaN in the other components"
        )
    check_outside(data.points, radius)
    if (lowest := data.points.radius.min()) > _FARTHEST * radius:
        raise ValueError(
            f"the data, at {lowest:g} and beyond, are too far from a sphere of radius "
            f"{radius:g}: pass radius=, that of the magnetized sphere, in metres"
        )
