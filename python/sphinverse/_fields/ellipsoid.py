"""The level ellipsoid, and the quantities that geodesy measures from it.

The formulas are those of Heiskanen and Moritz (1967), sections 2-7 to 2-9 and 8-3.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import hyp2f1

from .._geometry.points import WGS84, Points, require_points
from .._support.arrays import Array, finite_number, one_of, positive_number
from .._support.immutable import Immutable
from .harmonic_model import HarmonicModel, monopole_gm
from .model import Model
from .quantities import MGAL, warn_if_other_kind

# Semi-major axis, flattening, GM and spin.
_NAMED = {
    "WGS84": (*WGS84, 3.986004418e14, 7.292115e-5),
    "GRS80": (6378137.0, 1 / 298.257222100882711, 3.986005e14, 7.292115e-5),
}
# Beyond it the zonal series converges slowly at the poles, and from 0.29 not at all.
_FLATTEST = 0.25
_ARCSECONDS = 3600 * 180 / math.pi
_MOST_STEPS = 30
_LAST_STEP = 1e-11


class Ellipsoid(Immutable):
    """A rotating ellipsoid whose surface is level. Its gravity is the normal field.

    Its methods take a whole gravity model, from which they remove the normal field, or any model
    of a disturbing potential, such as a fit to disturbances.

    Parameters
    ----------
    major : float
        The semi-major axis in metres.
    flattening : float
        From 0 to 0.25.
    gm : float
        In m³/s².
    spin : float
        The angular velocity in rad/s.

    Raises
    ------
    ValueError
        If a constant is out of range, or the equator would fly off.

    Examples
    --------
    >>> wgs84 = Ellipsoid.named("WGS84")
    >>> round(float(wgs84.normal_gravity(wgs84.points(lon=0, lat=0))[0]), 3)
    978032.534
    """

    major: float
    flattening: float
    gm: float
    spin: float

    def __init__(self, *, major: float, flattening: float, gm: float, spin: float) -> None:
        self._set(major=positive_number(major, "major"), gm=positive_number(gm, "gm"))
        self._set(flattening=positive_number(flattening, "flattening", or_zero=True))
        self._set(spin=finite_number(spin, "spin"))
        if self.flattening > _FLATTEST:
            raise ValueError(
                f"flattening must be at most {_FLATTEST}, as 1 / 298 is, not {flattening:g}"
            )
        if self.spin**2 * self.major**3 >= self.gm:
            raise ValueError("the equator would fly off; give spin in rad/s, and gm in m³/s²")

    @classmethod
    def named(cls, name: str) -> Self:
        """One of the Earth's standard ellipsoids.

        Parameters
        ----------
        name : {"WGS84", "GRS80"}

        Returns
        -------
        Ellipsoid
        """
        major, flattening, gm, spin = _NAMED[one_of(str(name).upper(), "name", _NAMED)]
        return cls(major=major, flattening=flattening, gm=gm, spin=spin)

    @classmethod
    def from_model(cls, model: HarmonicModel, *, spin: float, major: float | None = None) -> Self:
        """A body's own ellipsoid: the one with the GM and the C₂₀ of its gravity model.

        Parameters
        ----------
        model : HarmonicModel
        spin : float
            The body's angular velocity in rad/s.
        major : float, optional
            The semi-major axis in metres; by default the model's reference radius.

        Returns
        -------
        Ellipsoid

        Raises
        ------
        ValueError
            If the model lacks degree 0 or 2, or no ellipsoid has its C₂₀.
        """
        if not isinstance(model, HarmonicModel) or model.degree < 2 or monopole_gm(model) <= 0:
            raise ValueError("an ellipsoid needs a whole gravity model, with degrees 0 to 2")
        low = model.band(0, 2).with_radius(model.radius if major is None else major)
        constants = {"major": low.radius, "gm": monopole_gm(model), "spin": spin}
        j2 = -math.sqrt(5) * low.to_stokes(constants["gm"])[0, 2, 0]

        def excess(flattening: float) -> float:
            return cls(flattening=flattening, **constants).j2 - j2

        if excess(0) > 0 or excess(_FLATTEST) < 0:
            raise ValueError(
                f"no ellipsoid of flattening 0 to {_FLATTEST} has this spin and J2 = {j2:.4g}"
            )
        return cls(flattening=brentq(excess, 0, _FLATTEST, xtol=1e-18, rtol=1e-15), **constants)

    @property
    def _second_eccentricity_squared(self) -> float:
        return self.flattening * (2 - self.flattening) / (1 - self.flattening) ** 2

    @property
    def j2(self) -> float:
        """The dynamic form factor, which is −√5 C₂₀."""
        second = self._second_eccentricity_squared
        m = self.spin**2 * self.major**3 * (1 - self.flattening) / self.gm
        # As hypergeometric series, q₀ and the potential hold for a sphere too.
        return float((second - m / hyp2f1(1.5, 2, 3.5, -second)) / (3 * (1 + second)))

    @property
    def potential(self) -> float:
        """U₀, the potential of gravity on its surface, in m²/s²."""
        series = hyp2f1(0.5, 1, 1.5, -self._second_eccentricity_squared)
        attraction = self.gm / (self.major * (1 - self.flattening)) * series
        return float(attraction + (self.spin * self.major) ** 2 / 3)

    @cached_property
    def model(self) -> HarmonicModel:
        """The ellipsoid's attraction as a harmonic model, without the centrifugal part."""
        second = self._second_eccentricity_squared
        first = second / (1 + second)
        n = np.arange(1, 2 + int(math.log(1e-17) / math.log(max(second, 1e-17))))
        zonal = 3 * (-first) ** (n - 1) * ((1 - n) * first + 5 * n * self.j2)
        stokes = np.zeros((2, 2 * n[-1] + 1, 2 * n[-1] + 1))
        stokes[0, 0, 0] = 1
        stokes[0, 2 * n, 0] = -zonal / ((2 * n + 1) * (2 * n + 3) * np.sqrt(4 * n + 1))
        return HarmonicModel.from_stokes(stokes, self.major, self.gm)

    def points(self, *, lon: ArrayLike, lat: ArrayLike, height: ArrayLike = 0.0) -> Points:
        """Points above this ellipsoid.

        Parameters
        ----------
        lon, lat : array_like
            Longitude and geodetic latitude in degrees.
        height : array_like
            In metres.

        Returns
        -------
        Points
        """
        shape = (self.major, self.flattening)
        return Points.from_geodetic(lon=lon, lat=lat, height=height, ellipsoid=shape)

    def normal_gravity(self, points: Points) -> Array:
        """The magnitude of the ellipsoid's gravity, with the centrifugal part.

        Parameters
        ----------
        points : Points

        Returns
        -------
        ndarray
            In mGal.

        Raises
        ------
        ValueError
            If the points lie deep inside the ellipsoid.
        """
        return MGAL * np.linalg.norm(self._gravity(points), axis=1)

    def disturbing_potential(self, model: Model) -> Any:
        """A model less the normal field. A difference in GM stays in it, as degree 0.

        Parameters
        ----------
        model : Model
            One without the body's whole attraction is a disturbing potential already.

        Returns
        -------
        Model

        Raises
        ------
        ValueError
            If the model is of another body, or has lost degree 0 but kept the flattening.
        """
        if not isinstance(model, Model):
            raise TypeError(f"expected a gravity model, not {type(model).__name__}")
        warn_if_other_kind(model.kind, "gravity", "The normal field")
        if not isinstance(model, HarmonicModel) or model.external:
            return model
        share, stated = monopole_gm(model) / self.gm, (model.gm or self.gm) / self.gm
        if abs(stated - 1) > 0.01 or min(abs(share), abs(share - 1)) > 0.01:
            raise ValueError(
                f"the model's GM is {model.gm or monopole_gm(model):.6g} m³/s² and the ellipsoid's "
                f"{self.gm:.6g}; Ellipsoid.from_model gives another body's own"
            )
        if share > 0.5:
            return (model - self.model).with_details(name=model.name)
        own, normal = (each.band(0, 2).coefficients[0, 2, 0] for each in (model, self.model))
        if abs(own - normal) < 0.1 * abs(normal):
            raise ValueError(
                "this model has the body's flattening but no degree 0; pass the whole model"
            )
        return model

    def geoid_height(
        self, model: Model, *, lon: ArrayLike, lat: ArrayLike, potential: float | None = None
    ) -> Array:
        """The height of a level surface of the model above the ellipsoid, along its normal.

        No mass above that surface is allowed for, so on land this is the geoid of the field
        continued downward in free air.

        Parameters
        ----------
        model : Model
        lon, lat : array_like
            Longitude and geodetic latitude in degrees.
        potential : float, optional
            W₀ of the surface in m²/s²; by default the ellipsoid's own.

        Returns
        -------
        ndarray
            In metres, in the shape of `lon` and `lat`.
        """
        disturbing = self.disturbing_potential(model)
        level = self.potential if potential is None else positive_number(potential, "potential")
        foot = self.points(lon=lon, lat=lat)

        def step(height: Array) -> Array:
            points = self.points(lon=foot.lon, lat=np.asarray(foot.geodetic_lat), height=height)
            excess = self._potential(points) - level + disturbing.evaluate(points)
            return MGAL * excess / self.normal_gravity(points)

        return self._settled(step, len(foot)).reshape(foot.shape)

    def height_anomaly(self, model: Model, points: Points) -> Array:
        """How far each point lies above the place where the normal potential equals its own.

        Parameters
        ----------
        model : Model
        points : Points

        Returns
        -------
        ndarray
            In metres.
        """
        return self._telluroid(self.disturbing_potential(model), points)[0]

    def gravity_disturbance(self, model: Model, points: Points) -> Array:
        """The magnitude of gravity less that of normal gravity at the same point.

        Parameters
        ----------
        model : Model
        points : Points

        Returns
        -------
        ndarray
            In mGal.
        """
        actual = self._gravity(points, self.disturbing_potential(model))
        return MGAL * np.linalg.norm(actual, axis=1) - self.normal_gravity(points)

    def gravity_anomaly(self, model: Model, points: Points) -> Array:
        """Molodensky's free-air anomaly: normal gravity is taken lower by the height anomaly.

        Parameters
        ----------
        model : Model
        points : Points

        Returns
        -------
        ndarray
            In mGal.
        """
        disturbing = self.disturbing_potential(model)
        actual = MGAL * np.linalg.norm(self._gravity(points, disturbing), axis=1)
        return actual - self.normal_gravity(self._telluroid(disturbing, points)[1])

    def deflection(self, model: Model, points: Points) -> Array:
        """The angles by which the zenith of gravity lies north and east of normal gravity's.

        Parameters
        ----------
        model : Model
        points : Points

        Returns
        -------
        ndarray
            Shape (n, 2): ξ and η in seconds of arc.
        """
        up, south, east = -self._gravity(points, self.disturbing_potential(model)).T
        normal_up, normal_south, _ = -self._gravity(points).T
        north = np.arctan2(normal_south, normal_up) - np.arctan2(south, up)
        return _ARCSECONDS * np.column_stack([north, np.arctan2(east, np.hypot(up, south))])

    def _gravity(self, points: Points, disturbing: Model | None = None) -> Array:
        """Gravity in m/s² along up, south and east, with the centrifugal part."""
        if (require_points(points).radius < 0.9 * self.major * (1 - self.flattening)).any():
            raise ValueError(
                "the points lie deep inside the ellipsoid, where normal gravity has no meaning; "
                "check their radii, and that the ellipsoid is this body's"
            )
        lat = np.radians(points.lat)
        outward = np.column_stack([np.cos(lat), np.sin(lat), np.zeros(len(points))])
        gravity = self.model.evaluate(points, "gravity") / MGAL
        gravity += (self.spin**2 * points.radius * np.cos(lat))[:, None] * outward
        return gravity + (
            0 if disturbing is None else disturbing.evaluate(points, "gravity") / MGAL
        )

    def _potential(self, points: Points) -> Array:
        speed = self.spin * points.radius * np.cos(np.radians(points.lat))
        return self.model.evaluate(points) + speed**2 / 2

    def _telluroid(self, disturbing: Model, points: Points) -> tuple[Array, Points]:
        """The height anomalies, and the points so far down along normal gravity."""
        up, south, _ = self._gravity(points).T
        gravity, level = np.hypot(up, south), self._potential(points) + disturbing.evaluate(points)

        def lowered(depth: Array) -> Points:
            along, across = points.radius + depth * up / gravity, depth * south / gravity
            lat = np.clip(points.lat - np.degrees(np.arctan2(across, along)), -90, 90)
            return Points(lon=points.lon, lat=lat, radius=np.hypot(along, across))

        depth = self._settled(
            lambda z: (level - self._potential(lowered(z))) / gravity, len(points)
        )
        return depth, lowered(depth)

    def _settled(self, step: Callable[[Array], Array], count: int) -> Array:
        """The heights that `step` corrects no further."""
        height = np.zeros(count)
        for _ in range(_MOST_STEPS):
            change = step(height)
            height += change
            if (np.abs(change) < _LAST_STEP * self.major).all():
                return height
            if np.abs(height).max() > 0.09 * self.major:
                break
        raise ValueError(
            "the model's level surface lies far from the ellipsoid; check the constants"
        )

    def __repr__(self) -> str:
        return (
            f"Ellipsoid(major={self.major:.10g}, flattening={self.flattening:.12g}, "
            f"gm={self.gm:.10g}, spin={self.spin:.10g})"
        )
