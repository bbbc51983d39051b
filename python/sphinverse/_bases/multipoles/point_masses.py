"""Point masses as a basis: equivalent sources."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._core import harmonics, wavelets
from ..._fields.functionals import Functionals
from ..._fields.harmonic_model import HarmonicModel, model_from_flat
from ..._fields.model import check_radii, require_finite
from ..._fields.model_sum import LinearModel
from ..._fields.observations import Observations
from ..._fields.quantities import KINDS, warn_if_other_kind
from ..._geometry.points import Points, native_points, require_points, unit_vectors
from ..._geometry.regions import Region, require_region
from ..._support.arrays import (
    Array,
    finite_number,
    frozen,
    one_of,
    positive_number,
    require_all,
)
from ..._support.coefficients import flat_degrees
from ..._support.constants import GRAVITATIONAL_CONSTANT
from ..advice import ADVISERS
from ..basis import Basis
from ..prior import Prior, coefficient_variances
from ..space import check_sphere
from .generations import ROUNDING
from .layers import Layers, terms_at_a_point
from .model import checked_coefficients, checked_degree
from .sites import SAME_SITE, Data, Sites, coverage_spacing, data_sets, typical_spacing

_DEPTH_IN_SPACINGS = 2.0
_MOST_STACKED = 8
# Fewer values cannot tell a depth.
_FEWEST_VALUES = 30


class PointMasses(Basis):
    """The potentials 1 / distance from given positions. `for_data` puts one under each datum.

    A coefficient is G times the mass, in m³/s², or for magnetic data the strength of a monopole in
    nT m². The default penalty is the sum of their squares; `fit` also takes "kaula" or a spectrum
    as its `prior`, which scale that sum to match other bases.

    Parameters
    ----------
    positions : Points
    radius : float, optional
        The reference radius in metres, for maps and harmonics. By default it lies two spacings of
        the masses above the highest.
    region : Region, optional
        The area that they are meant to model, for maps.

    Examples
    --------
    >>> masses = PointMasses(Points(lon=0, lat=0, radius=6000e3))
    >>> masses.design_matrix(Points(lon=0, lat=0, radius=6500e3)).round(12)
    array([[2.e-06]])
    """

    positions: Points

    _prior_in_sums = "kaula"
    _is_layered = True

    def __init__(
        self, positions: Points, radius: float | None = None, region: Region | None = None
    ) -> None:
        if not len(require_points(positions)):
            raise ValueError("positions is empty; give at least one point")
        self._set(positions=positions, region=None if region is None else require_region(region))
        if radius is None:
            radius = positions.radius.max() * (1 + min(_DEPTH_IN_SPACINGS * self._spacing, 0.5))
        self._set(radius=positive_number(radius, "radius"))

    @classmethod
    def for_data(
        cls,
        data: Data,
        *,
        depth: float | None = None,
        spacing: float | None = None,
        radius: float | None = None,
    ) -> Self:
        """One mass under each site of the data.

        Parameters
        ----------
        data : Observations, Points, or a list of them
        depth : float, optional
            In metres below the site. By default the depth that makes observations most likely; for
            bare points, twice the typical spacing of the masses, or of the tracks that they follow.
        spacing : float, optional
            In degrees: keep about one mass in each square of this side.
        radius : float, optional
            Of the surface, for data taken above it: `depth` then counts from there. By default
            6371.2 km for satellites of the Earth.

        Returns
        -------
        PointMasses

        Raises
        ------
        ValueError
            If the depth is not positive, or reaches the centre.
        """
        sites = Sites.of(data)
        if spacing is not None:
            sites = sites.thinned(np.radians(positive_number(spacing, "spacing")))
        level = float(np.median(sites.radius))
        surface = sites.ground if radius is None else check_sphere(radius, "radius", level)
        tops = sites.radius if surface is None else np.minimum(sites.radius, surface)
        angle = coverage_spacing(sites.directions)
        directions, region = Points.from_cartesian(sites.directions), sites.hull(angle)

        def under(deep: float) -> Any:
            return cls(directions.at_radius(tops - deep), surface or level, region)

        if depth is None:
            spacings, observed = (
                _DEPTH_IN_SPACINGS,
                [own for own in data_sets(data) if isinstance(own, Observations)],
            )
            if sum(own.count for own in observed) >= _FEWEST_VALUES:
                spacings = ADVISERS[0].depth(
                    observed, lambda n: under(tops.min() * -np.expm1(-n * angle))
                )
            depth = tops.min() * -np.expm1(-spacings * angle)
        if positive_number(depth, "depth") >= tops.min():
            raise ValueError(f"depth = {depth:g} reaches the centre; the data are at {level:g}")
        return under(depth)

    @property
    def size(self) -> int:
        return len(self.positions)

    @cached_property
    def _directions(self) -> Array:
        return unit_vectors(self.positions.lon, self.positions.lat)

    @cached_property
    def _spacing(self) -> float:
        return typical_spacing(self._directions)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._directions)

    @cached_property
    def _native(self) -> wavelets.Multipoles:
        return wavelets.Multipoles(self._directions, self.positions.radius, 1.0, np.ones(1))

    @cached_property
    def _layers(self) -> Layers:
        return Layers([self._native], (self.size,), float(self.positions.radius.max()), np.inf)

    def _rows(self, functionals: Functionals, columns: slice) -> Array:
        rows = np.empty((functionals.size, columns.stop - columns.start), order="F")
        if rows.size:
            self._native.fill_rows(functionals.native, columns.start, rows)
        return rows

    def _forward(self, functionals: Functionals, coefficients: Array) -> Array:
        jets = self._layers.jets(coefficients, functionals.points, functionals.order)
        return functionals.apply(jets)

    def _adjoint(self, functionals: Functionals, values: Array) -> Array:
        return self._native.adjoint(functionals.native, values)

    def _model(self, coefficients: Array, kind: str | None) -> "PointMassModel":
        return PointMassModel(self, coefficients, kind)

    def _penalty(self, prior: Prior) -> Array:
        """A spectrum is matched at the degree that masses at the default depth express best."""
        if prior is None:
            return np.ones(self.size)
        if not (callable(prior) or isinstance(prior, str | list | tuple | np.ndarray)):
            raise ValueError(f"point masses have no prior {prior!r}; use 'kaula' or a spectrum")
        degree = max(round(1 / (_DEPTH_IN_SPACINGS * self._spacing)), 1)
        response = 4 * np.pi / ((2 * degree + 1) * self.radius * self._spacing * np.e)
        return np.full(self.size, response**2 / coefficient_variances(prior, degree, degree)[0])

    def _check(self, points: Points) -> None:
        """Masses follow the terrain, so each point is compared with those most nearly below it."""
        check_radii(points, self.radius)
        if not len(points) or points.radius.min() > self.positions.radius.max() * (1 + ROUNDING):
            return
        ranks = np.arange(min(self.size, _MOST_STACKED)) + 1
        distance, index = self._tree.query(unit_vectors(points.lon, points.lat), ranks)
        nearest = distance <= distance[:, :1] + SAME_SITE
        highest = np.max(self.positions.radius[index] * nearest, axis=1)
        rule = "must lie above the nearest point mass: raise the points, or put the masses deeper"
        require_all(points.radius > highest * (1 + ROUNDING), points.radius, "radius", rule)

    def __repr__(self) -> str:
        low, high = self.positions.radius.min(), self.positions.radius.max()
        return f"PointMasses({self.size}, at radius {low:.7g} to {high:.7g})"


class PointMassModel(LinearModel):
    """The potential Σ coefficient / distance of some point masses.

    Parameters
    ----------
    basis : PointMasses
    coefficients : array_like
        G times each mass, in m³/s².
    kind : {"magnetic", "gravity"}, optional
    """

    basis: PointMasses
    coefficients: Array

    def __init__(
        self, basis: PointMasses, coefficients: ArrayLike, kind: str | None = None
    ) -> None:
        if not isinstance(basis, PointMasses):
            raise TypeError(f"basis must be PointMasses, not {type(basis).__name__}")
        self._set(
            basis=basis,
            coefficients=checked_coefficients(coefficients, basis.size),
            kind=None if kind is None else one_of(kind, "kind", KINDS),
        )

    @property
    def radius(self) -> float:
        """The reference radius of the basis, in metres."""
        return self.basis.radius

    @property
    def positions(self) -> Points:
        """Where the masses lie."""
        return self.basis.positions

    @property
    def masses(self) -> Array:
        """The mass of each point, in kg."""
        warn_if_other_kind(self.kind, "gravity", "masses")
        return frozen(self.coefficients / GRAVITATIONAL_CONSTANT)

    def to_harmonics(self, degree: int) -> HarmonicModel:
        """Expand the model in spherical harmonics.

        Parameters
        ----------
        degree : int
            The highest degree. The coefficients up to it are exact, and finer detail is dropped.

        Returns
        -------
        HarmonicModel
        """
        degree = checked_degree(degree)
        sums = harmonics.synthesize_adjoint(
            degree, self.radius, True, native_points(self.positions), self.coefficients[:, None]
        )
        require_finite(sums)
        flat = sums * 4 * np.pi / (self.radius * (2 * flat_degrees(degree) + 1))
        return model_from_flat(flat, self.radius, kind=self.kind)

    def _jets(self, points: Points, order: int) -> Array:
        return self.basis._layers.jets(self.coefficients, points, order)

    @property
    def _terms(self) -> int:
        return terms_at_a_point(self.basis.size)

    def _check(self, points: Points) -> None:
        self.basis._check(points)

    def __mul__(self, factor: float) -> Self:
        scaled = self.coefficients * finite_number(factor, "the factor")
        return type(self)(self.basis, scaled, self.kind)

    def __repr__(self) -> str:
        return f"PointMassModel({f'{self.kind}, ' if self.kind else ''}{self.basis!r})"
