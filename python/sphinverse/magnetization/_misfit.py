"""The first term of eqs. 4.3 and 4.13: data, scaled to the unit sphere and weighted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import transforms
from .._fields.functionals import Functionals
from .._fields.harmonic_model import HarmonicModel
from .._fields.observations import Observations, deviations, measurement_of, observation_list
from .._geometry.points import Points
from .._support.arrays import Array
from ._layout import Lattice

_QUANTITIES = ("potential", "magnetic_field", "total_field_anomaly")
# Radii and weights that differ by less than this share count as equal.
_EQUAL = 1e-6
_FARTHEST = 1000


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
        """On the unit sphere, and the flat values; both times the root of the weights."""
        whole, present = measurement_of(self.data).functionals(block), self.weights.any(axis=0)
        roots, points = np.sqrt(self.weights[block][:, present]), whole.points
        weights = whole.weights[:, present] * roots[:, :, None] / self.radius**whole.order
        scaled = Points(lon=points.lon, lat=points.lat, radius=points.radius / self.radius)
        return Functionals(scaled, weights), (roots * self.values[block][:, present]).T.ravel()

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


def misfits_of(data: Observations | Sequence[Observations], radius: float) -> list[Misfit]:
    """Weights that sum over all points to the area of the data's sphere, if `radius` were 1."""
    sets = _checked_sets(data, radius)
    layouts = [Lattice.of(each.points) for each in sets]
    relative = [_relative_weights(*pair, radius) for pair in zip(sets, layouts, strict=True)]
    by_point = np.concatenate([w.sum(1) / np.maximum((w > 0).sum(1), 1) for w in relative])
    radii = np.concatenate([each.points.radius for each in sets]) / radius
    scale = 4 * np.pi * np.average(radii, weights=by_point) ** 2 / by_point.sum()
    return [
        Misfit(each, radius, weights * scale * _length(each, radius) ** 2, layout)
        for each, weights, layout in zip(sets, relative, layouts, strict=True)
    ]


def _length(data: Observations, radius: float) -> float:
    """What the values are multiplied by when the sphere shrinks to radius 1."""
    return 1.0 if data.quantity == "potential" else radius


def _relative_weights(data: Observations, layout: Lattice | None, radius: float) -> Array:
    """For values on the unit sphere."""
    weights = np.nan_to_num(deviations(data) ** -2.0).reshape(len(data), -1)
    if data.sigma is not None:
        weights /= _length(data, radius) ** 2
    if data.weights is None and layout is not None:
        weights *= (layout.areas / layout.areas.mean())[:, None]
    return weights


def _checked_sets(data: Any, radius: float) -> list[Observations]:
    sets = observation_list(data)
    for each in sets:
        if each.quantity not in _QUANTITIES:
            raise ValueError(
                f"a magnetization makes no {each.quantity!r}: give one of {_QUANTITIES}. For the "
                "radial derivative alone, give 'magnetic_field' with NaN in the other components"
            )
        lowest = each.points.radius.min()
        if lowest <= radius * (1 + 1e-12):
            raise ValueError(
                f"the data must lie outside the magnetized sphere of radius {radius:.10g}, not on "
                f"or inside it; the lowest is at {lowest:.10g}. Give distances from the centre, "
                "not heights, or lower radius="
            )
        if lowest > _FARTHEST * radius:
            raise ValueError(
                f"the data, at {lowest:g} and beyond, are too far from a sphere of radius "
                f"{radius:g}: pass radius=, that of the magnetized sphere, in metres"
            )
    if len({each.sigma is None for each in sets}) > 1:
        raise ValueError("give sigma for every set of observations or for none, to weigh them")
    return sets
