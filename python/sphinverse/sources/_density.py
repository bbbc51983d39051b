"""Densities in the ball that have a given outer potential (Nicu 2012, sections 5.1 and 5.4)."""

import numpy as np
from numpy.typing import ArrayLike

from .._fields.harmonic_model import HarmonicModel, flat_coefficients, model_from_flat
from .._fields.quantities import warn_if_other_kind
from .._geometry.points import Points
from .._support.arrays import Array, finite_array, positive_number, require_all
from .._support.coefficients import flat_degrees
from .._support.constants import GRAVITATIONAL_CONSTANT
from .._support.diagnostics import warn
from .._support.immutable import Immutable
from ._point_sources import PointSources, checked_vectors, counted, lengths
from ._result import SourceFit


def _cartesian(points: Points | ArrayLike) -> Array:
    return points.xyz if isinstance(points, Points) else checked_vectors(points, "points")


class HarmonicDensity(Immutable):
    """The density of least L² norm, among all in a ball whose outer potential is the model's.

    It is the only harmonic one; what other densities add to it has no field outside.

    Parameters
    ----------
    model : HarmonicModel
        The potential V = constant · ∫ ρ(y) / |x − y| dy.
    radius : float, optional
        Of the ball, in metres; by default the model's.
    constant : float
        G, which gives kg/m³ for a potential in m²/s². Use 1 for the convention of `PointSources`.

    Attributes
    ----------
    mass : float
    norm : float
        The square root of the integral of ρ² over the ball.

    Examples
    --------
    >>> ball = PointSources([[0, 0, 0]], [4 * np.pi / 3]).to_harmonics(2, radius=1.0)
    >>> HarmonicDensity(ball, constant=1).evaluate([[0.2, 0, 0.5]]).round(9)
    array([1.])
    """

    radius: float
    mass: float
    norm: float
    _expansion: HarmonicModel

    def __init__(
        self,
        model: HarmonicModel,
        radius: float | None = None,
        *,
        constant: float = GRAVITATIONAL_CONSTANT,
    ) -> None:
        if not isinstance(model, HarmonicModel):
            raise TypeError(
                f"model must be a HarmonicModel, not {type(model).__name__}; "
                "PointSources.to_harmonics makes one"
            )
        if model.external:
            raise ValueError("the model's sources are external, so no density in the ball has it")
        warn_if_other_kind(model.kind, "gravity", "HarmonicDensity")
        model = model if radius is None else model.with_radius(radius)
        l, radius = flat_degrees(model.degree), model.radius
        scale = 4 * np.pi * positive_number(constant, "constant") * radius**2
        vector = flat_coefficients(model) * (2 * l + 1) * (2 * l + 3) / scale
        self._set(
            radius=radius,
            mass=float(vector[0] * np.sqrt(4 * np.pi) * radius**3 / 3),
            norm=float(np.sqrt(radius**3 * np.sum(vector**2 / (2 * l + 3)))),
            _expansion=model_from_flat(vector, radius, external=True),
        )

    @property
    def coefficients(self) -> Array:
        """Of ρ = Σ d_lm (r / radius)^l Y_lm, laid out as in `HarmonicModel`."""
        return self._expansion.coefficients

    def evaluate(self, points: Points | ArrayLike) -> Array:
        """The density at some points. It is zero outside the ball.

        Parameters
        ----------
        points : Points or array_like
            An array is Cartesian, of shape (n, 3), in metres.

        Returns
        -------
        ndarray
            Shape (n,); in kg/m³ with the default `constant`.
        """
        xyz = _cartesian(points)
        within = lengths(xyz) <= self.radius * (1 + 1e-12)
        inner = xyz[within]
        # Points cannot hold the centre; a shift far below rounding changes nothing.
        inner[lengths(inner) == 0, 0] = 1e-30 * self.radius
        density = np.zeros(len(xyz))
        density[within] = self._expansion._jets(Points.from_cartesian(inner), 0)[:, 0]
        return density

    def __repr__(self) -> str:
        degree = self._expansion.degree
        return f"HarmonicDensity(degree {degree}, radius {self.radius:.10g}, mass {self.mass:.6g})"


class Inclusions(Immutable):
    """Small uniform balls whose outer field is that of point masses.

    The field fixes only each ball's volume times its density contrast, so give one of the two.

    Parameters
    ----------
    masses : SourceFit or PointSources
        Monopoles, from data out of which the background's field was taken.
    contrast : array_like, optional
        Density less that of the background: one number, or one for each mass, with its sign.
    radii : array_like, optional
        In place of `contrast`, in metres.
    constant : float
        As for `HarmonicDensity`.

    Attributes
    ----------
    centers, radii, contrasts, masses : ndarray

    Examples
    --------
    >>> mass = PointSources([[0, 0, 0.5]], [4 * np.pi / 3 * 0.1**3 * 50])
    >>> Inclusions(mass, contrast=50, constant=1).radii.round(9)
    array([0.1])
    """

    centers: Array
    radii: Array
    contrasts: Array
    masses: Array

    def __init__(
        self,
        masses: SourceFit | PointSources,
        *,
        contrast: ArrayLike | None = None,
        radii: ArrayLike | None = None,
        constant: float = GRAVITATIONAL_CONSTANT,
    ) -> None:
        model = masses.model if isinstance(masses, SourceFit) else masses
        if not isinstance(model, PointSources) or model._dipoles:
            raise TypeError(
                "masses must be monopoles, from locate(data, 'monopole') or PointSources"
            )
        excess = model.strengths / positive_number(constant, "constant")
        if contrast is not None and radii is None:
            contrasts = _for_each(contrast, "contrast", len(model))
            require_all(contrasts * excess > 0, contrasts, "contrast", "must have its mass's sign")
            sizes = np.cbrt(excess / contrasts / (4 * np.pi / 3))
        elif radii is not None and contrast is None:
            sizes = _for_each(radii, "radii", len(model))
            require_all(sizes > 0, sizes, "radii", "must be positive")
            contrasts = excess / (4 * np.pi / 3 * sizes**3)
        else:
            raise ValueError("give either contrast or radii: the field fixes only the mass")
        sections = masses.sections if isinstance(masses, SourceFit) else None
        if sections is not None and (lengths(model.positions) + sizes > sections.radius).any():
            warn("an inclusion reaches above the lowest datum; check its size and `constant`")
        self._set(centers=model.positions, radii=sizes, contrasts=contrasts, masses=excess)

    def evaluate(self, points: Points | ArrayLike) -> Array:
        """The density contrast at some points. Where balls overlap, their contrasts add.

        Parameters
        ----------
        points : Points or array_like
            An array is Cartesian, of shape (n, 3), in metres.

        Returns
        -------
        ndarray
            Shape (n,); in kg/m³ with the default `constant`.
        """
        xyz = _cartesian(points)
        density = np.zeros(len(xyz))
        for center, radius, contrast in zip(self.centers, self.radii, self.contrasts, strict=True):
            density[lengths(xyz - center) <= radius] += contrast
        return density

    def __repr__(self) -> str:
        radii = ", ".join(f"{radius:.4g}" for radius in self.radii)
        return f"Inclusions({counted(len(self.radii), 'ball')}, radii [{radii}])"


def _for_each(values: ArrayLike, name: str, count: int) -> Array:
    array = finite_array(values, name)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} must be one number or {count}, not of shape {array.shape}")
    return np.broadcast_to(array, count).copy()
