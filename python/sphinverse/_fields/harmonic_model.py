"""A potential given by spherical-harmonic coefficients."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core import harmonics
from .._geometry.points import Points
from .._geometry.regions import Region, native_region
from .._support.arrays import (
    Array,
    finite_array,
    finite_number,
    frozen,
    one_of,
    positive_number,
    whole_number,
)
from .._support.coefficients import checked_table, degree_of, flat_degrees, to_flat, to_table
from .._support.constants import GEOMAGNETIC_RADIUS
from .._support.diagnostics import warn
from .._support.runtime import require_memory
from .model import Model, check_radii, require_finite
from .quantities import EOTVOS, KINDS, MGAL, MainField, warn_if_other_kind
from .synthesis import synthesize, terms_per_point

TIDE_SYSTEMS = ("tide_free", "zero_tide", "mean_tide")


class HarmonicModel(Model):
    """V = Σ c_lm (radius/r)^(l+1) Y_lm, or Σ c_lm (r/radius)^l Y_lm for external sources.

    A surface function, such as topography, is Σ c_lm Y_lm. Its only quantity is "potential", which
    is that value at any radius.

    Parameters
    ----------
    coefficients : array_like
        Shape (2, L+1, L+1), indexed [cosine or sine, l, m], for real orthonormal harmonics without
        the Condon-Shortley phase. Entries with m > l, and sines of order 0, are ignored.
        `from_gauss` and `from_stokes` take the usual geomagnetic and geodetic coefficients.
    radius : float
        Reference radius in metres. A surface function needs none, and then has 1.
    external : bool
        Whether the sources lie outside.
    kind : {"magnetic", "gravity", "surface"}, optional
    gm : float, optional
        GM of the body in m³/s², for Stokes coefficients.
    epoch : float, optional
        Decimal year for which the model holds.
    name : str
    unit : str
        Of a surface function's values, such as "m".
    tide_system : {"tide_free", "zero_tide", "mean_tide"}, optional
        How a gravity model treats the permanent tide. It is recorded, and changes no value.

    Models add, subtract and scale: `(a - b) * 2`, `sum(models) / len(models)`.

    Examples
    --------
    >>> gauss = np.zeros((2, 2, 2))
    >>> gauss[0, 1, 0] = -30000
    >>> pole = Points(lon=0, lat=90, radius=6371.2e3)
    >>> float(HarmonicModel.from_gauss(gauss).evaluate(pole, "magnetic_field")[0, 0].round())
    -60000.0
    """

    radius: float
    external: bool
    gm: float | None
    epoch: float | None
    name: str
    unit: str = ""
    tide_system: str | None = None
    _vector: Array

    def __init__(
        self,
        coefficients: ArrayLike,
        radius: float | None = None,
        *,
        external: bool = False,
        kind: str | None = None,
        gm: float | None = None,
        epoch: float | None = None,
        name: str = "",
        unit: str = "",
        tide_system: str | None = None,
    ) -> None:
        if kind == "surface":
            radius = 1.0 if radius is None else radius
            if external:
                raise ValueError("a surface function has no sources; drop external=")
        elif unit:
            raise ValueError("unit= goes with kind='surface'; a potential has fixed units")
        self._set(
            _vector=to_flat(checked_table(coefficients, "coefficients")),
            radius=positive_number(radius, "radius"),
            external=bool(external),
            kind=None if kind is None else one_of(kind, "kind", (*KINDS, "surface")),
            gm=None if gm is None else positive_number(gm, "gm"),
            epoch=None if epoch is None else finite_number(epoch, "epoch"),
            name=str(name),
            unit=str(unit),
            tide_system=None
            if tide_system is None
            else one_of(tide_system, "tide_system", TIDE_SYSTEMS),
        )

    @classmethod
    def from_gauss(
        cls,
        coefficients: ArrayLike,
        radius: float = GEOMAGNETIC_RADIUS,
        *,
        external: bool = False,
        epoch: float | None = None,
        name: str = "",
    ) -> Self:
        """A magnetic model from Gauss coefficients.

        Parameters
        ----------
        coefficients : array_like
            Schmidt semi-normalised, in nT. Shape (2, L+1, L+1), indexed [g or h, l, m].
        radius : float
            The reference radius, in metres.
        external, epoch, name
            As for `HarmonicModel`.

        Returns
        -------
        HarmonicModel

        Raises
        ------
        ValueError
            If the coefficients have another shape, or are not finite.
        """
        table = checked_table(coefficients, "coefficients")
        table *= _gauss_scale(table.shape[1] - 1, positive_number(radius, "radius"))
        return cls(table, radius, external=external, kind="magnetic", epoch=epoch, name=name)

    @classmethod
    def from_stokes(
        cls,
        coefficients: ArrayLike,
        radius: float,
        gm: float,
        *,
        epoch: float | None = None,
        name: str = "",
        tide_system: str | None = None,
    ) -> Self:
        """A gravity model from Stokes coefficients.

        Parameters
        ----------
        coefficients : array_like
            Fully (4π) normalised, without units. Shape (2, L+1, L+1), indexed [C or S, l, m].
        radius : float
            The reference radius, in metres.
        gm : float
            GM of the body, in m³/s².
        epoch, name, tide_system
            As for `HarmonicModel`.

        Returns
        -------
        HarmonicModel

        Raises
        ------
        ValueError
            If the coefficients have another shape, or are not finite.
        """
        table = checked_table(coefficients, "coefficients")
        table *= _stokes_scale(positive_number(gm, "gm"), positive_number(radius, "radius"))
        return cls(
            table, radius, kind="gravity", gm=gm, epoch=epoch, name=name, tide_system=tide_system
        )

    def _with(self, vector: Array, **changes: Any) -> Self:
        model = object.__new__(type(self))
        model._set(**(self.__getstate__() | changes | {"_vector": vector}))
        return model

    def to_gauss(self) -> Array:
        """The Gauss coefficients at `radius`.

        Returns
        -------
        ndarray
            Schmidt semi-normalised, in nT. Shape (2, L+1, L+1), indexed [g or h, l, m].
        """
        warn_if_other_kind(self.kind, "magnetic", "to_gauss")
        return self.coefficients / _gauss_scale(self.degree, self.radius)

    def to_stokes(self, gm: float | None = None) -> Array:
        """The Stokes coefficients at `radius`.

        Parameters
        ----------
        gm : float, optional
            The GM that scales them, in m³/s²; by default the model's own.

        Returns
        -------
        ndarray
            Fully (4π) normalised. Shape (2, L+1, L+1), indexed [C or S, l, m].

        Raises
        ------
        ValueError
            If no GM is known.
        """
        warn_if_other_kind(self.kind, "gravity", "to_stokes")
        if gm is None and self.gm is None:
            raise ValueError("Stokes coefficients need the body's GM; pass gm= in m³/s²")
        gm = positive_number(self.gm if gm is None else gm, "gm")
        return self.coefficients / _stokes_scale(gm, self.radius)

    @cached_property
    def coefficients(self) -> Array:
        """Orthonormal coefficients of the potential at `radius`, shape (2, L+1, L+1)."""
        return frozen(to_table(self._vector))

    @property
    def degree(self) -> int:
        """The highest degree, L."""
        return degree_of(self._vector)

    @property
    def min_degree(self) -> int:
        """The lowest degree with a coefficient other than zero."""
        return int(np.sqrt(np.argmax(self._vector != 0)))

    def band(self, min_degree: int, max_degree: int | None = None) -> Self:
        """Keep a range of degrees, with both ends included.

        Parameters
        ----------
        min_degree : int
        max_degree : int, optional
            By default the model's own. Degrees beyond that are filled with zeros.

        Returns
        -------
        HarmonicModel
            Of degree `max_degree`.

        Raises
        ------
        ValueError
            If `min_degree` exceeds `max_degree` or the model's degree.
        """
        low = whole_number(min_degree, "min_degree", 0, self.degree)
        high = self.degree if max_degree is None else whole_number(max_degree, "max_degree", low)
        require_memory(8.0 * (high + 1) ** 2, f"A model of degree {high}", "lower max_degree")
        vector = np.zeros((high + 1) ** 2)
        kept = slice(low**2, (min(high, self.degree) + 1) ** 2)
        vector[kept] = self._vector[kept]
        return self._with(vector)

    def with_radius(self, radius: float) -> Self:
        """The same potential, with its coefficients referred to another radius.

        Parameters
        ----------
        radius : float
            The new reference radius, in metres.

        Returns
        -------
        HarmonicModel

        Raises
        ------
        ValueError
            If the radius is so far from the old one that the coefficients overflow.
        """
        radius = positive_number(radius, "radius")
        self._check(Points(lon=0, lat=0, radius=radius))
        with np.errstate(over="ignore", invalid="ignore"):
            factors = (radius / self.radius) ** radial_powers(self)
            vector = self._vector * factors[flat_degrees(self.degree)]
        require_finite(vector)
        return self._with(vector, radius=radius)

    def with_details(
        self,
        *,
        name: str | None = None,
        epoch: float | None = None,
        kind: str | None = None,
        gm: float | None = None,
        unit: str | None = None,
        tide_system: str | None = None,
    ) -> Self:
        """The same coefficients with other details, such as the name and epoch that files record.

        Parameters
        ----------
        name, epoch, kind, gm, unit, tide_system : optional
            As for `HarmonicModel`. Those left at None keep their values.

        Returns
        -------
        HarmonicModel
        """
        changes: dict[str, Any] = {"name": name, "epoch": epoch, "kind": kind, "gm": gm}
        changes |= {"tide_system": tide_system, "unit": unit}
        if unit is None and kind not in (None, "surface"):
            changes["unit"] = ""
        details = {key: getattr(self, key) if new is None else new for key, new in changes.items()}
        return type(self)(self.coefficients, self.radius, external=self.external, **details)

    def filter(self, factors: ArrayLike) -> Self:
        """Multiply each degree by its factor, to smooth a field or to apply load Love numbers.

        Parameters
        ----------
        factors : array_like
            One for each degree from 0, up to the model's degree at least.

        Returns
        -------
        HarmonicModel

        Raises
        ------
        ValueError
            If there are too few factors.
        """
        factors = finite_array(factors, "factors")
        if factors.ndim != 1 or len(factors) <= self.degree:
            raise ValueError(
                f"factors needs one value for each degree from 0 to {self.degree}; "
                f"its shape is {factors.shape}"
            )
        return self._with(self._vector * factors[flat_degrees(self.degree)])

    def integrate(self, region: Region) -> float:
        """The exact integral of the potential over a region of the reference sphere.

        Parameters
        ----------
        region : Region

        Returns
        -------
        float
            In the units of the potential times m².
        """
        indicator = native_region(region).indicator(self.degree)
        return float(indicator @ self._vector) * self.radius**2

    def rotate(self, rotation: Any) -> Self:
        """The model turned with its body: what was at x is now at `rotation @ x`.

        Parameters
        ----------
        rotation : array_like or scipy.spatial.transform.Rotation
            A 3 × 3 rotation matrix, on the axes of `Points.xyz`.

        Returns
        -------
        HarmonicModel

        Raises
        ------
        ValueError
            If the matrix is not a rotation.
        """
        matrix = rotation.as_matrix() if hasattr(rotation, "as_matrix") else rotation
        matrix = finite_array(matrix, "rotation")
        if matrix.shape != (3, 3):
            raise ValueError(f"rotation must have shape (3, 3), not {matrix.shape}")
        return self._with(harmonics.rotate(self._vector, matrix))

    def power_spectrum(self, quantity: str | None = None, *, radius: float | None = None) -> Array:
        """The mean square of a quantity over a sphere, for each degree from 0.

        Parameters
        ----------
        quantity : str, optional
            "potential", "magnetic_field", "gravity", "gravity_disturbance", "gravity_anomaly" or
            "gradient_tensor". A magnetic model takes "magnetic_field" by default, which gives the
            Lowes-Mauersberger spectrum, and any other takes "potential".
        radius : float, optional
            Of the sphere, in metres; by default the reference radius.

        Returns
        -------
        ndarray
            Shape (L+1,), in the squared units of the quantity, such as nT².

        Raises
        ------
        ValueError
            If the quantity has no spectrum.
        """
        model = self if radius is None else self.with_radius(radius)
        l, n, r = np.arange(self.degree + 1.0), radial_powers(self), model.radius
        gradient = np.abs(n) * (2 * l + 1) / r**2
        factors = {
            "potential": np.ones_like(l),
            "magnetic_field": gradient,
            "gravity": gradient * MGAL**2,
            "gravity_disturbance": (n * MGAL / r) ** 2,
            "gravity_anomaly": ((n + 2) * MGAL / r) ** 2,
            "gradient_tensor": gradient * np.abs((n - 1) * (2 * n - 1)) * (EOTVOS / r) ** 2,
        }
        if quantity is None:
            quantity = "magnetic_field" if self.kind == "magnetic" else "potential"
        if self.kind == "surface":
            one_of(quantity, "the quantity of a surface function", ["potential"])
        squares = np.bincount(flat_degrees(self.degree), model._vector**2)
        return factors[one_of(quantity, "quantity", factors)] * squares / (4 * np.pi)

    def evaluate(
        self,
        points: Points,
        quantity: str = "potential",
        *,
        frame: str = "rtp",
        main_field: MainField = None,
    ) -> Array:
        """The value of a quantity at each point.

        It warns if a gravity disturbance or anomaly is asked of a model that still holds the normal
        field; see `Ellipsoid.disturbing_potential`.

        Parameters
        ----------
        points : Points
        quantity, frame, main_field
            As for `Observations`.

        Returns
        -------
        ndarray
            In the quantity's units: shape (n,), or (n, 3) for a vector and (n, 3, 3) for the
            tensor.

        Raises
        ------
        ValueError
            If the quantity is unknown, or the points are so far from `radius` that the series
            overflows.
        """
        warn_if_unreduced(self, quantity)
        return super().evaluate(points, quantity, frame=frame, main_field=main_field)

    def _jets(self, points: Points, order: int) -> Array:
        if self.kind == "surface":
            points = points.at_radius(self.radius)
        return synthesize(self._vector, self.radius, self.external, points, order)

    @property
    def _terms(self) -> int:
        return terms_per_point(self.degree)

    def _check(self, points: Points) -> None:
        if self.kind != "surface":
            check_radii(points, self.radius, external=self.external)

    def __add__(self, other: "HarmonicModel") -> Self:
        if not isinstance(other, HarmonicModel):
            return NotImplemented
        if other.external != self.external:
            raise ValueError("an internal and an external model do not add; evaluate each instead")
        warn_if_other_kind(other.kind, self.kind, "The sum")
        if self.unit and other.unit and self.unit != other.unit:
            raise ValueError(
                f"values in {self.unit} and in {other.unit} do not add; scale one, and rename its "
                "unit with with_details(unit=)"
            )
        tides = {self.tide_system, other.tide_system} - {None}
        if len(tides) > 1:
            warn(
                f"one model is {self.tide_system} and the other {other.tide_system}, so the result "
                "holds a part of the permanent tide in degree 2, order 0"
            )
        degree = max(self.degree, other.degree)
        total = (
            self.band(0, degree)._vector + other.with_radius(self.radius).band(0, degree)._vector
        )
        epoch = self.epoch if other.epoch in (None, self.epoch) else None
        return self._with(
            total,
            kind=self.kind or other.kind,
            gm=self.gm or other.gm,
            epoch=epoch,
            name="",
            unit=self.unit or other.unit,
            tide_system=tides.pop() if len(tides) == 1 else None,
        )

    def __radd__(self, other: int) -> Self:
        """`sum` starts from 0."""
        return self if isinstance(other, int | float) and other == 0 else NotImplemented

    def __sub__(self, other: "HarmonicModel") -> Self:
        return self + other * -1 if isinstance(other, HarmonicModel) else NotImplemented

    def __mul__(self, factor: float) -> Self:
        return self._with(self._vector * finite_number(factor, "the factor"))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        return self * (1 / finite_number(divisor, "the divisor"))

    def __neg__(self) -> Self:
        return self * -1

    def __repr__(self) -> str:
        details = [
            repr(self.name) if self.name else "",
            (self.kind or "") + (f" in {self.unit}" if self.unit else ""),
            "external" if self.external else "",
            f"degrees {self.min_degree} to {self.degree}",
            f"radius {self.radius:.10g}",
            "" if self.epoch is None else f"epoch {self.epoch:g}",
        ]
        return f"HarmonicModel({', '.join(filter(None, details))})"


def flat_coefficients(model: HarmonicModel) -> Array:
    """The coefficients as a vector: by degree, and within a degree by order from -l to l."""
    return model._vector


def model_from_flat(vector: Array, radius: float, **details: Any) -> HarmonicModel:
    return HarmonicModel(np.zeros((2, 1, 1)), radius, **details)._with(vector)


def with_flat(model: HarmonicModel, vector: Array, radius: float, **changes: Any) -> HarmonicModel:
    """Other coefficients, with the details of `model` but for the changes."""
    return model._with(vector, radius=radius, **changes)


def monopole_gm(model: HarmonicModel) -> float:
    """The GM that degree 0 stands for, in m³/s²."""
    return 0.0 if model.external else float(model._vector[0] * model.radius / np.sqrt(4 * np.pi))


def warn_if_unreduced(model: Model, quantity: str) -> None:
    is_reduced = quantity in ("gravity_disturbance", "gravity_anomaly")
    if not (is_reduced and isinstance(model, HarmonicModel) and model.gm):
        return
    if abs(monopole_gm(model) / model.gm - 1) < 0.01:
        warn(
            f"no normal field is removed, so this {quantity.replace('_', ' ')} holds the body's "
            "whole attraction; Ellipsoid.disturbing_potential removes one"
        )


def radial_powers(model: HarmonicModel) -> Array:
    degrees = np.arange(model.degree + 1.0)
    if model.kind == "surface":
        return np.zeros_like(degrees)
    return degrees if model.external else -(degrees + 1)


def _gauss_scale(degree: int, radius: float) -> Array:
    return radius * np.sqrt(4 * np.pi / (2 * np.arange(degree + 1.0)[:, None] + 1))


def _stokes_scale(gm: float, radius: float) -> float:
    return gm / radius * np.sqrt(4 * np.pi)
